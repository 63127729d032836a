//! The regions in which a player can move freely for no reward, which a search for a bound merges first.
//!
//! An end component is a largest set of states that can be stayed in forever, and in which each can
//! reach every other. The standard algorithm (de Alfaro) drops each row that may leave its strongly
//! connected component, and repeats until none does.

use std::convert::Infallible;

use super::game::Game;
use super::search::{Search, Strategies};
use crate::graph::Components;
use crate::math::double_double::DoubleDouble;
use crate::real::Real;

/// What is not found in so many rounds is left for the search to find, one cycle at a time.
const MAX_ROUNDS: usize = 32;
/// Values count as equal if they differ by up to so many epsilons.
const FLAT_EPSILONS: f64 = 1e3;

impl<T: Real> Search<'_, '_, T> {
    /// Merges the end components of the rows that have no reward and keep the value, where staying is no
    /// better than that value. They are the rows of `all_choices`, or else of the chosen ones. Unless the
    /// regions must be `closed`, any strongly connected one is merged.
    pub(super) fn merge_flat_cycles(&mut self, all_choices: bool, closed: bool) {
        let (Some(margins), Strategies { game, chosen, policy }) =
            (&mut self.margins, &self.strategies)
        else {
            return;
        };
        let (task, mut rows) = (self.oracle.task, Vec::new());
        for state in (0..game.states())
            .filter(|&it| self.gains.get(it).is_none_or(|gain| gain.rounded() == 0.0))
        {
            let own = margins.base[state];
            if !task.settings.endless.allows_staying(margins.side, own.rounded()) {
                continue;
            }
            let slack = FLAT_EPSILONS * task.epsilon() * own.rounded().abs();
            let is_flat =
                |next: usize| next < game.states() && margins.base[next].minus(own).abs() <= slack;
            let chosen = chosen[state] as usize;
            for choice in if all_choices && policy.is_empty() {
                game.choices(state)
            } else {
                chosen..chosen + 1
            } {
                let row = game.row(choice);
                if row.reward == 0.0 && row.links.iter().all(|link| is_flat(link.next as usize)) {
                    rows.push((state as u32, choice as u32));
                }
            }
        }
        for members in regions(game, rows, closed) {
            margins
                .merge(&members, true, false)
                .for_each(|state| self.values[state] = DoubleDouble::ZERO);
            self.is_analysed = false;
        }
    }
}

/// The components of more than one state, in the graph of these `(state, choice)`, which are in order.
fn regions(game: &Game, mut rows: Vec<(u32, u32)>, closed: bool) -> Vec<Vec<u32>> {
    let targets = |row: &(u32, u32)| game.row(row.1 as usize).links.iter().map(|link| link.next);
    for _ in 0..MAX_ROUNDS {
        if rows.is_empty() {
            break;
        }
        let (edges, mut firsts): (Vec<u32>, _) =
            (rows.iter().flat_map(targets).collect(), vec![0; game.states() + 1]);
        rows.iter().for_each(|row| firsts[row.0 as usize + 1] += targets(row).len() as u32);
        (0..game.states()).for_each(|state| firsts[state + 1] += firsts[state]);
        let (mut regions, mut region_of) = (Vec::new(), vec![None; game.states()]);
        let roots = rows.iter().map(|row| row.0 as usize);
        let Ok(()) = Components::new(firsts.into_iter()).for_each(
            roots,
            |edge| edges[edge],
            |members| {
                if members.len() > 1 {
                    members
                        .iter()
                        .for_each(|&state| region_of[state as usize] = Some(regions.len() as u32));
                    regions.push(members.to_vec());
                }
                Ok::<(), Infallible>(())
            },
        );
        let before = rows.len();
        rows.retain(|row| {
            let own = region_of[row.0 as usize];
            own.is_some() && targets(row).all(|next| region_of[next as usize] == own)
        });
        if !closed || rows.len() == before {
            return regions;
        }
    }
    Vec::new()
}

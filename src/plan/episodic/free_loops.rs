//! An upper bound where the agent can wander for nothing, as in FrozenLake.
//!
//! Nature's present choices are frozen, which can only help the agent. Each region in which it can
//! then move freely and forever becomes one state, with all the region's ways out and a way to stop.
//! That model has no free loop left.

use super::bounds::enclose;
use super::graph::{Arrivals, for_each_component};
use super::search::{Pace, Search};
use super::settle;
use crate::error::Result;
use crate::model::{Mdp, MdpBuilder};
use crate::operator::Nominal;
use crate::operator::blockwise::InBlocks;
use crate::operator::sweep::Sweeper;
use crate::plan::iterate::{Goal, Run};
use crate::real::Real;

const MOST_ROUNDS: usize = 100;
const MOST_ITERATIONS: usize = 1_000;

pub(super) fn upper_bound<T: Real>(search: &mut Search<T>) -> Result<Option<Vec<f64>>> {
    if !search.run.sweeper.promises.is_plain() {
        return Ok(None);
    }
    let saved = (search.run.policy.clone(), search.chain.clone());
    let frozen = freeze(search);
    (search.run.policy, search.chain) = saved;
    let Some(frozen) = frozen? else { return Ok(None) };
    let Some((inner, leaders)) = regions(&frozen) else { return Ok(None) };
    let merged = merge(&frozen, &inner, &leaders)?;
    let operator = Nominal::new(&merged, 1.0)?;
    let backups = InBlocks(&operator);
    let mut run = Run::new(Sweeper::new(&backups), None, None);
    let pace = &mut Pace { iterations: 0, cap: MOST_ITERATIONS, observe: &mut |_| false };
    let Ok((mut merged, None)) = settle(&mut run, Goal::Optimize, false, pace) else {
        return Ok(None);
    };
    let upper = enclose(&mut merged, Goal::Optimize, 1.0);
    Ok(upper.map(|upper| leaders.iter().map(|&leader| upper[leader as usize]).collect()))
}

/// The ordinary model of what nature does to each action at the present values. A reward that is only
/// known roughly is rounded up.
fn freeze<T: Real>(search: &mut Search<T>) -> Result<Option<Mdp>> {
    let model = search.run.sweeper.model;
    let (mut builder, mut best) = (Mdp::builder(model.states()), vec![f64::MIN; model.states()]);
    for action in 0..model.extent().most_actions {
        for (_, pairs) in
            model.layout().within(0..model.states()).filter(|state| !state.1.is_empty())
        {
            search.run.policy[pairs.clone()].fill(T::zero());
            search.run.policy[pairs.start + action.min(pairs.len() - 1)] = T::one();
        }
        search.gap = search.gap.max(search.run.checked_sweep(Goal::Evaluate)?.gap);
        search.switched.fill(true);
        search.renew_rows()?;
        let blur = search.blur();
        for state in
            (0..model.states()).filter(|&s| action < model.actions(s) && !search.chain.ends[s])
        {
            let reward = search.chain.rewards[state];
            let exact = match search.own_rows {
                true => {
                    reward == 0.0
                        && model.successors(state, action).all(|step| step.reward == T::zero())
                }
                false => reward == model.reward(state, action).as_f64(),
            };
            add(
                &mut builder,
                state,
                action,
                search.chain.row(state),
                if exact { reward } else { reward + 2.0 * blur },
            );
            best[state] = best[state].max(search.run.next[state].as_f64() + 2.0 * blur);
        }
    }
    // An operator that only borrowed its promises from a plain one would show it here.
    search.run.checked_sweep(Goal::Optimize)?;
    let plain = (0..best.len())
        .all(|state| search.chain.ends[state] || search.run.next[state].as_f64() <= best[state]);
    Ok(builder.build().ok().filter(|_| plain))
}

/// The maximal end components of the actions that pay nothing: whether each pair stays within one,
/// and a leader for each state that stands for its component. `None` if the search is too long.
fn regions(model: &Mdp) -> Option<(Vec<bool>, Vec<u32>)> {
    let (states, arrivals) = (model.states(), Arrivals::of(model));
    let mut inner: Vec<bool> = model.rewards().iter().map(|&reward| reward == 0.0).collect();
    let (mut leaders, successors) = (vec![0; states], |pair: usize| model.rows().row(pair).0);
    for _ in 0..MOST_ROUNDS {
        // A state that cannot move on is a region by itself, so moves to it are no one's inner ones.
        let moves = |state: usize, pair: usize| successors(pair) != [state as u32];
        let count = |state: usize| {
            model.layout().pairs(state).filter(|&p| inner[p] && moves(state, p)).count()
        };
        let mut left: Vec<usize> = (0..states).map(count).collect();
        let mut stuck: Vec<usize> = (0..states).filter(|&state| left[state] == 0).collect();
        while let Some(state) = stuck.pop() {
            for (source, pair) in arrivals.at(state).filter(|arrival| arrival.0 != state) {
                if std::mem::take(&mut inner[pair]) {
                    left[source] -= 1;
                    stuck.extend((left[source] == 0).then_some(source));
                }
            }
        }
        let links = |state| {
            model.layout().pairs(state).filter(|&pair| inner[pair]).flat_map(successors).copied()
        };
        for_each_component(states, links, |members| {
            members.iter().for_each(|&member| leaders[member as usize] = members[0]);
        });
        let mut changed = false;
        for (pair, (state, _)) in model.each_pair().enumerate() {
            if inner[pair]
                && successors(pair).iter().any(|&next| leaders[next as usize] != leaders[state])
            {
                (inner[pair], changed) = (false, true);
            }
        }
        if !changed {
            return Some((inner, leaders));
        }
    }
    None
}

/// Each leader has its region's actions, and the last state is where a stop leads.
fn merge(model: &Mdp, inner: &[bool], leaders: &[u32]) -> Result<Mdp> {
    let (mut builder, end) = (Mdp::builder(model.states() + 1), model.states());
    let mut stops = vec![false; end];
    for (pair, (state, action)) in model.each_pair().enumerate() {
        let leader = leaders[state] as usize;
        if !inner[pair] {
            let row = model
                .successors(state, action)
                .map(|step| (leaders[step.next_state] as usize, step.probability));
            add(&mut builder, leader, pair, row, model.rewards()[pair]);
        } else if !std::mem::replace(&mut stops[leader], true) {
            builder.transition(leader, pair, end, 1.0, 0.0);
        }
    }
    builder.build()
}

fn add(
    builder: &mut MdpBuilder,
    state: usize,
    action: usize,
    row: impl Iterator<Item = (usize, f64)>,
    reward: f64,
) {
    for (next, probability) in row {
        builder.transition(state, action, next, probability, reward);
    }
}

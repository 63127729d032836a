//! Carrying an improvement along a long path.
//!
//! A step of policy iteration takes good news back by one state. Backups in place, the largest rise
//! first, take it all the way, in whatever order the states are numbered.

use std::collections::BinaryHeap;

use super::search::Search;
use crate::real::Real;

/// The work allowed, in sweeps.
const BUDGET: usize = 12;

/// Starts from the states that have just switched, whose greedy backups are in the run's `next`.
pub(super) fn spread<T: Real>(search: &mut Search<T>) {
    let Some(arrivals) = search.arrivals.take() else { return };
    let model = search.run.sweeper.model;
    let value_norm = search.run.sweeper.input(&search.run.values).value_norm;
    // The bits of positive floats are ordered as they are. 0 is no rise.
    let (mut queue, mut pending) = (BinaryHeap::new(), vec![0u64; model.states()]);
    for state in (0..model.states()).filter(|&state| search.switched[state]) {
        pending[state] =
            (search.run.next[state] - search.run.values[state]).as_f64().abs().to_bits();
        queue.push((pending[state], state));
    }
    let (mut work, mut candidate) = (0, vec![T::zero(); model.extent().most_actions]);
    while let Some((priority, state)) = queue.pop().filter(|_| work < BUDGET * model.transitions())
    {
        if priority != pending[state] {
            continue;
        }
        pending[state] = 0;
        let (pairs, threshold) = (model.layout().pairs(state), search.threshold(state));
        let (run, candidate) = (&mut *search.run, &mut candidate[..pairs.len()]);
        let input = run.sweeper.input_with(&run.values, value_norm);
        let mut backup = run.sweeper.evaluate_at(&input, state, &run.policy[pairs.clone()]);
        let best = run.sweeper.greedy_at(&input, state, candidate).value();
        drop(input);
        if (best - backup).as_f64() > threshold {
            run.policy[pairs.clone()].copy_from_slice(candidate);
            (backup, search.switched[state]) = (best, true);
        }
        work += model.rows().start(pairs.end) - model.rows().start(pairs.start);
        let value = (backup.as_f64() + search.bonus) / (1.0 + search.leak);
        let rise = value - run.values[state].as_f64();
        if rise > threshold && T::of(value).is_finite() {
            run.values[state] = T::of(value);
            work += arrivals.at(state).len() / 4;
            for (source, _) in arrivals.at(state).filter(|arrival| !search.chain.ends[arrival.0]) {
                if rise.to_bits() > pending[source] {
                    pending[source] = rise.to_bits();
                    queue.push((pending[source], source));
                }
            }
        }
    }
    search.arrivals = Some(arrivals);
}

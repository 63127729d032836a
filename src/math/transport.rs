//! The cheapest way to move one distribution onto another, by successive shortest paths.

/// A way to move mass from an entry of the supply to an entry of the demand, and its cost for each unit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Arc {
    pub(crate) from: usize,
    pub(crate) to: usize,
    pub(crate) cost: f64,
}

/// Moves as much as the `arcs` allow. Returns the least cost of that, and the supply that is left.
pub(crate) fn transport(mut supply: Vec<f64>, mut demand: Vec<f64>, arcs: &[Arc]) -> (f64, f64) {
    let mut flows = vec![0.0; arcs.len()];
    for _ in 0..4 * (arcs.len() + demand.len()) {
        let (arrivals, departures) = shortest_paths(&supply, demand.len(), arcs, &flows);
        let open = (0..demand.len()).filter(|&to| demand[to] > 0.0 && arrivals[to].arc.is_some());
        let Some(end) = open.min_by(|&a, &b| arrivals[a].cost.total_cmp(&arrivals[b].cost)) else {
            break;
        };
        // The path, from its end: arcs that gain flow take turns with arcs that lose some.
        let before = |&(arc, gains): &(usize, bool)| match gains {
            true => departures[arcs[arc].from].arc.map(|arc| (arc, false)),
            false => arrivals[arcs[arc].to].arc.map(|arc| (arc, true)),
        };
        let path = std::iter::successors(arrivals[end].arc.map(|arc| (arc, true)), before);
        let path: Vec<_> = path.take(2 * supply.len() + 1).collect();
        let start = arcs[path[path.len() - 1].0].from;
        let undone = path.iter().filter(|step| !step.1).map(|step| flows[step.0]);
        let mass = undone.fold(supply[start].min(demand[end]), f64::min);
        path.iter().for_each(|&(arc, gains)| flows[arc] += if gains { mass } else { -mass });
        (supply[start], demand[end]) = (supply[start] - mass, demand[end] - mass);
    }
    (arcs.iter().zip(flows).map(|(arc, flow)| arc.cost * flow).sum(), supply.iter().sum())
}

/// The cost of the cheapest path to an entry, and the path's last arc.
#[derive(Clone, Copy)]
struct Reached {
    cost: f64,
    arc: Option<usize>,
}

/// Bellman and Ford's method, from the supply that is left. Returns the paths to each entry of the demand
/// and of the supply.
fn shortest_paths(
    supply: &[f64],
    demands: usize,
    arcs: &[Arc],
    flows: &[f64],
) -> (Vec<Reached>, Vec<Reached>) {
    let start =
        |left: f64| Reached { cost: if left > 0.0 { 0.0 } else { f64::INFINITY }, arc: None };
    let mut departures: Vec<Reached> = supply.iter().copied().map(start).collect();
    let mut arrivals = vec![start(0.0); demands];
    // Without this margin, rounding could make a cycle look profitable.
    let margin = 64.0 * f64::EPSILON * arcs.iter().fold(0f64, |most, arc| most.max(arc.cost));
    for _ in 0..=supply.len() {
        let mut changed = false;
        let mut relax = |known: &mut Reached, cost: f64, arc: usize| {
            if cost < known.cost - margin {
                (*known, changed) = (Reached { cost, arc: Some(arc) }, true);
            }
        };
        for (index, &Arc { from, to, cost }) in arcs.iter().enumerate() {
            relax(&mut arrivals[to], departures[from].cost + cost, index);
        }
        for (index, &Arc { from, to, cost }) in arcs.iter().enumerate() {
            if flows[index] > 0.0 && supply[from] <= 0.0 {
                relax(&mut departures[from], arrivals[to].cost - cost, index);
            }
        }
        if !changed {
            break;
        }
    }
    (arrivals, departures)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::Random;

    #[test]
    fn on_a_line_the_cost_is_that_of_matching_in_order() {
        let mut random = Random::new(0);
        for _ in 0..200 {
            // Eight units on each side, in six places.
            let [mut starts, mut ends] = [(); 2].map(|()| [(); 8].map(|()| random.below(6)));
            let mass = |units: &[usize; 8]| {
                (0..6).map(|at| units.iter().filter(|&&unit| unit == at).count() as f64).collect()
            };
            let cost = |from: usize, to: usize| from.abs_diff(to).pow(2) as f64;
            let arc = |index: usize| Arc {
                from: index / 6,
                to: index % 6,
                cost: cost(index / 6, index % 6),
            };
            let found =
                transport(mass(&starts), mass(&ends), &(0..36).map(arc).collect::<Vec<_>>());
            starts.sort_unstable();
            ends.sort_unstable();
            assert_eq!(found, (starts.iter().zip(ends).map(|(&a, b)| cost(a, b)).sum(), 0.0));
        }
    }
}

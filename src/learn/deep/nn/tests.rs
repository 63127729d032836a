//! The processor's kernels against dfdx's own operations, and the gradient against finite differences.

use super::device::Device;
use super::device_networks::DeviceNetworks;
use super::layers::Layers;
use super::loss::Minibatch;
use super::networks::{AdamStep, Network, Networks, Parameters};
use super::threaded_networks::ThreadedNetworks;
use crate::math::Random;

const ROWS: usize = 9;

fn normals(count: usize, random: &mut Random) -> Vec<f32> {
    (0..count).map(|_| random.normal() as f32).collect()
}

fn batch(features: usize, actions: usize, random: &mut Random) -> Minibatch {
    Minibatch {
        inputs: normals(features * ROWS, random),
        targets: normals(ROWS, random),
        actions: (0..ROWS).map(|_| random.below(actions)).collect(),
        weights: (0..ROWS).map(|_| random.uniform() as f32).collect(),
        huber: None,
    }
}

fn assert_close(ours: &[f32], theirs: &[f32], tolerance: f32, what: &str) {
    assert_eq!(ours.len(), theirs.len(), "{what}");
    let size = theirs.iter().fold(0f32, |size, x| size.max(x.abs()));
    for (ours, theirs) in ours.iter().zip(theirs) {
        assert!((ours - theirs).abs() <= tolerance * size, "{what}: {ours} and {theirs}");
    }
}

/// Trains the processor's networks beside those from `load`, which are reloaded halfway as from a
/// checkpoint.
fn agrees_with_the_processor(load: impl Fn(&Layers, Parameters) -> Box<dyn Networks + Send>) {
    // Together, these widths use every panel size of the matrix kernel.
    for (hidden, actions) in [(&[][..], 2), (&[151, 21], 3), (&[64, 6, 17], 1)] {
        let (layers, random) =
            (Layers::new(5, hidden, actions, ROWS).unwrap(), &mut Random::new(1));
        let start = Parameters::untrained(layers.initial_weights(random));
        let mut ours = Device::Cpu.load(&layers, start.clone()).unwrap();
        let mut theirs = load(&layers, start.clone());
        for count in 1..=12 {
            let batch =
                Minibatch { huber: (count % 3 == 0).then_some(0.5), ..batch(5, actions, random) };
            let step = AdamStep {
                learning_rate: 1e-3,
                count,
                max_gradient_norm: (count % 4 == 0).then_some(0.1),
            };
            let (next, policies) =
                (&normals(5 * 2 * ROWS, random), &normals(actions * 2 * ROWS, random));
            let [ours_found, theirs_found] = [&mut ours, &mut theirs].map(|networks| {
                if count % 5 > 0 {
                    networks.prefetch(&batch.inputs, next).unwrap();
                }
                let mut found = Vec::new();
                for network in [Network::Online, Network::Target] {
                    let q = [&batch.inputs[..], next, &next[..5]]
                        .map(|it| networks.q_values(network, it).unwrap());
                    found.extend([
                        q.concat(),
                        networks.input_gradients(network, next, policies).unwrap(),
                    ]);
                }
                let fit = networks.gradient_step(&batch, step).unwrap();
                found.extend([
                    vec![fit.loss],
                    fit.errors,
                    networks.q_values(Network::Online, next).unwrap(),
                ]);
                networks.polyak_update(0.3).unwrap();
                found
            });
            for (index, (ours, theirs)) in ours_found.iter().zip(&theirs_found).enumerate() {
                assert_close(ours, theirs, 1e-4, &format!("result {index} of update {count}"));
            }
            if count == 6 {
                theirs = load(&layers, theirs.parameters().unwrap());
            }
        }
        let (ours, theirs) = (ours.parameters().unwrap(), theirs.parameters().unwrap());
        let moved = |weights: &[f32]| -> Vec<f32> {
            weights.iter().zip(&start.online).map(|(now, before)| now - before).collect()
        };
        assert_close(&moved(&ours.online), &moved(&theirs.online), 1e-2, "online");
        assert_close(&moved(&ours.target), &moved(&theirs.target), 1e-2, "target");
        assert_close(&ours.moments[0], &theirs.moments[0], 1e-4, "first moment");
        assert_close(&ours.moments[1], &theirs.moments[1], 1e-4, "second moment");
    }
}

#[test]
fn the_fast_route_agrees_with_dfdx() {
    agrees_with_the_processor(|layers, parameters| {
        let layers = layers.clone();
        let make = move || DeviceNetworks::new(dfdx::tensor::Cpu::default(), &layers, &parameters);
        Box::new(ThreadedNetworks::new(make).unwrap())
    });
}

#[cfg(feature = "cuda")]
#[test]
fn the_gpu_agrees_with_the_processor() {
    agrees_with_the_processor(|layers, parameters| Device::Cuda.load(layers, parameters).unwrap());
}

#[test]
fn the_gradient_matches_finite_differences_of_a_naive_network() {
    let (layers, random) = (Layers::new(3, &[6], 2, ROWS).unwrap(), &mut Random::new(2));
    let weights = layers.initial_weights(random);
    for (huber, max_gradient_norm) in [(None, None), (Some(0.5), Some(100.0)), (None, Some(0.01))] {
        let batch = Minibatch { huber, ..batch(3, 2, random) };
        let loss = |w: &[f64]| {
            let of_row = |row: usize| {
                let (input, action) =
                    (|i: usize| f64::from(batch.inputs[3 * row + i]), batch.actions[row]);
                let unit =
                    |j: usize| w[18 + j] + (0..3).map(|i| input(i) * w[6 * i + j]).sum::<f64>();
                let terms = (0..6).map(|j| unit(j).max(0.0) * w[24 + 2 * j + action]);
                let error =
                    (w[36 + action] + terms.sum::<f64>() - f64::from(batch.targets[row])).abs();
                f64::from(batch.weights[row])
                    * match huber.map(f64::from) {
                        None => error * error,
                        Some(threshold) if error <= threshold => 0.5 * error * error,
                        Some(threshold) => threshold * (error - 0.5 * threshold),
                    }
            };
            (0..ROWS).map(of_row).sum::<f64>() / ROWS as f64
        };
        let perturbed_loss = |index: usize, by: f64| {
            let mut weights: Vec<f64> = weights.iter().map(|&w| w.into()).collect();
            weights[index] += by;
            loss(&weights)
        };
        let slopes = Vec::from_iter(
            (0..38).map(|i| (perturbed_loss(i, 1e-6) - perturbed_loss(i, -1e-6)) / 2e-6),
        );
        let scale = max_gradient_norm
            .map_or(1.0, |limit: f64| (limit / crate::math::Norm::L2.of(&slopes)).min(1.0));
        let expected = Vec::from_iter(slopes.iter().map(|slope| (scale * slope) as f32));

        let mut networks =
            Device::Cpu.load(&layers, Parameters::untrained(weights.clone())).unwrap();
        let fit = networks
            .gradient_step(&batch, AdamStep { learning_rate: 0.0, count: 1, max_gradient_norm });
        assert_close(&[fit.unwrap().loss], &[perturbed_loss(0, 0.0) as f32], 1e-6, "loss");
        let gradient =
            Vec::from_iter(networks.parameters().unwrap().moments[0].iter().map(|m| 10.0 * m));
        assert_close(&gradient, &expected, 1e-5, "gradient");
    }
}

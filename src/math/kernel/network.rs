//! The parts of training a network that need no gradient.

use super::simd;

/// Writes bias + ⟨input, weights⟩ for each row of `inputs`. The `layer` has a row for each input,
/// and then the bias.
///
/// Inputs that are 0 are skipped, and so are negative ones if `rectify`: after a ReLU that is about
/// half of them.
pub(crate) fn affine(layer: &[f32], width: usize, inputs: &[f32], rectify: bool, out: &mut [f32]) {
    let length = layer.len() / width - 1;
    let (weights, bias) = layer.split_at(length * width);
    let mut listed = vec![(0u32, 0.0); length];
    simd(
        #[inline(always)]
        || {
            for (input, out) in inputs.chunks_exact(length).zip(out.chunks_exact_mut(width)) {
                let mut count = 0;
                for (index, &value) in input.iter().enumerate() {
                    listed[count] = ((index * width) as u32, value);
                    // NaN is kept, so that it shows.
                    count += usize::from(!((value == 0.0) | (rectify & (value < 0.0))));
                }
                let active = &listed[..count];
                out.copy_from_slice(bias);
                let mut done = panels::<64>(weights, active, 0, out);
                done = panels::<16>(weights, active, done, out);
                done = panels::<4>(weights, active, done, out);
                done = panels::<3>(weights, active, done, out);
                done = panels::<2>(weights, active, done, out);
                panels::<1>(weights, active, done, out);
            }
        },
    );
}

/// Adds the active rows to the columns from `first` on, `N` at a time so that their sums stay in
/// registers. Returns the first column that is left.
#[inline(always)]
fn panels<const N: usize>(
    weights: &[f32],
    active: &[(u32, f32)],
    mut first: usize,
    out: &mut [f32],
) -> usize {
    for panel in out[first..].as_chunks_mut::<N>().0 {
        let mut sums = *panel;
        for &(start, value) in active {
            let row = &weights[start as usize + first..][..N];
            for column in 0..N {
                sums[column] += value * row[column];
            }
        }
        (*panel, first) = (sums, first + N);
    }
    first
}

pub(crate) const ADAM_DECAYS: [f64; 2] = [0.9, 0.999];
pub(crate) const ADAM_EPSILON: f64 = 1e-8;

/// Step number `count` of Adam, counted from 1.
pub(crate) fn adam(
    rate: f64,
    count: u64,
    gradient: &[f32],
    weights: &mut [f32],
    [means, squares]: [&mut [f32]; 2],
) {
    let [mean_bias, square_bias] = ADAM_DECAYS.map(|decay| 1.0 - decay.powf(count as f64));
    let (rate, unbias) = ((rate / mean_bias) as f32, square_bias.recip() as f32);
    let ([mean_decay, square_decay], epsilon) =
        (ADAM_DECAYS.map(|x| x as f32), ADAM_EPSILON as f32);
    // A dead unit's moments decay into subnormal numbers, which are many times slower.
    let flush = |moment: f32| if moment.abs() < 1e-30 { 0.0 } else { moment };
    simd(
        #[inline(always)]
        || {
            let moments = means.iter_mut().zip(squares);
            for ((weight, &slope), (mean, square)) in weights.iter_mut().zip(gradient).zip(moments)
            {
                *mean = flush(mean_decay * *mean + (1.0 - mean_decay) * slope);
                *square = flush(square_decay * *square + (1.0 - square_decay) * (slope * slope));
                *weight -= rate * *mean / ((*square * unbias).sqrt() + epsilon);
            }
        },
    );
}

/// Moves `follower` this `share` of the way to `leader`.
pub(crate) fn follow(follower: &mut [f32], leader: &[f32], share: f32) {
    simd(
        #[inline(always)]
        || {
            for (follower, &leader) in follower.iter_mut().zip(leader) {
                *follower = (1.0 - share) * *follower + share * leader;
            }
        },
    );
}

//! The matrix I − γP^π + b·uᵀ.

use std::ops::Range;

use super::transitions::{Block, Stencil};
use crate::math::kernel::{LANES, simd, vector};
use crate::math::parallel::{Blocks, Split};
use crate::model::Mdp;
use crate::real::Real;

/// The work of a block, in gathered entries.
const GRAIN: usize = 1 << 14;

pub(in crate::plan) struct System<W> {
    pub(super) blocks: Blocks,
    pub(super) states: usize,
    parts: Vec<Block<W>>,
    stencil: Stencil,
    /// b and u. Empty if there is no value term.
    slopes: Vec<W>,
    gradient: Vec<W>,
    pub(super) discount: f64,
    /// The cost of a product for each row, in gathered entries.
    pub(super) row_cost: f64,
}

impl<W: Real> System<W> {
    /// An empty system, with blocks that suit policies like this one.
    pub(in crate::plan) fn new<T: Real>(model: &Mdp<T>, policy: &[T]) -> Self {
        let states = model.states();
        let (stencil, row_cost) = Stencil::observe(model, policy, T::zero());
        let blocks = Blocks::new(states, LANES, super::knob("GRAIN", GRAIN as f64) as usize, |state| (state as f64 * (row_cost + 1.0)) as usize);
        let parts = (0..blocks.len()).map(|_| Block::new(states, model.rows().is_streamed())).collect();
        Self { blocks, states, parts, stencil, slopes: Vec::new(), gradient: Vec::new(), discount: 0.0, row_cost }
    }

    pub(in crate::plan) fn set_policy<T: Real>(&mut self, model: &Mdp<T>, discount: T, policy: &[T]) {
        // Mass that a row lacks acts as a lower discount, so it must be small against 1 − γ.
        let negligible = T::of(1e-3) * (T::one() - discount);
        (self.stencil, self.row_cost) = Stencil::observe(model, policy, negligible);
        self.discount = discount.as_f64();
        let weight = |pair: usize| if policy[pair] > negligible { discount * policy[pair] } else { T::zero() };
        Blocks::singly(self.parts.len()).each(&mut self.parts[..], |block, part| {
            part[0].fill(model, &self.stencil, self.blocks.range(block.start), weight);
        });
    }

    /// Sets b and u from `entries(state)`.
    pub(in crate::plan) fn set_coupling<T: Real>(&mut self, entries: impl Fn(usize) -> (T, T) + Sync) {
        self.slopes.resize(self.states, W::zero());
        self.gradient.resize(self.states, W::zero());
        self.blocks.each([&mut self.slopes[..], &mut self.gradient[..]], |states, [slopes, gradient]| {
            for (state, (slope, gradient)) in states.zip(slopes.iter_mut().zip(gradient)) {
                let entries = entries(state);
                (*slope, *gradient) = (W::of(entries.0.as_f64()), W::of(entries.1.as_f64()));
            }
        });
    }

    /// Runs `work` on every block with the widest instructions, and sums the results.
    #[inline]
    pub(super) fn pass<D: Split, const N: usize>(
        &self,
        data: D,
        work: impl Fn(Rows<W>, D) -> [W; N] + Sync,
    ) -> [f64; N] {
        self.blocks.sum(data, |block, range, data| {
            let sums = simd(
                #[inline(always)]
                || work(Rows { system: self, block, range }, data),
            );
            sums.map(W::as_f64)
        })
    }
}

/// One block of a system's rows.
pub(super) struct Rows<'a, W> {
    system: &'a System<W>,
    block: usize,
    range: Range<usize>,
}

impl<W: Real> Rows<'_, W> {
    #[inline(always)]
    pub(super) fn range(&self) -> Range<usize> {
        self.range.clone()
    }

    /// This block's part of a whole vector.
    #[inline(always)]
    pub(super) fn of<'v>(&self, whole: &'v [W]) -> &'v [W] {
        &whole[self.range()]
    }

    /// This block's share of ⟨u, x⟩, given its part of x.
    #[inline(always)]
    pub(super) fn coupling(&self, x: &[W]) -> W {
        self.system.gradient.get(self.range()).map_or(W::zero(), |gradient| vector::dot(gradient, x))
    }

    /// Writes this block's part of (γP^π − b·uᵀ)·x, given `coupling` = ⟨u, x⟩.
    #[inline(always)]
    pub(super) fn jacobian(&self, x: &[W], coupling: f64, out: &mut [W]) {
        self.system.parts[self.block].multiply(self.range.start, &self.system.stencil, x, out);
        if let Some(slopes) = self.system.slopes.get(self.range()) {
            vector::add_scaled(out, W::of(-coupling), slopes);
        }
    }

    /// Writes this block's part of the system's product with `x`.
    #[inline(always)]
    pub(super) fn apply(&self, x: &[W], coupling: f64, out: &mut [W]) {
        self.jacobian(x, coupling, out);
        out.iter_mut().zip(self.of(x)).for_each(|(out, &x)| *out = x - *out);
    }
}

//! A compact copy of γP^π, in whichever layout multiplies fastest.

use std::ops::Range;

use crate::math::kernel::sparse::SparseRows;
use crate::math::kernel::stencil::StencilRows;
use crate::model::Mdp;
use crate::plan::accelerate::sample;
use crate::real::Real;

/// A diagonal costs about this share of what gathering one entry in each row does.
const DIAGONAL_COST: f64 = 0.15;
/// Rows longer than this are left to the sparse kernel, which has a dense path.
const LONGEST_STENCIL_ROW: usize = 128;

/// The diagonals on which a policy's transitions often lie, as in chains, bands and grids.
#[derive(Debug, Default)]
pub(super) struct Stencil {
    pub(super) offsets: Vec<isize>,
    /// For each offset from the first to the last, its diagonal, or `u16::MAX`.
    diagonals: Vec<u16>,
}

impl Stencil {
    /// Chooses diagonals from a sample of states, and estimates the cost of a row's product.
    pub(super) fn observe<T: Real>(model: &Mdp<T>, policy: &[T], negligible: T) -> (Self, f64) {
        let (mut states, mut entries, mut seen, mut of_state) = (0, 0, Vec::new(), Vec::new());
        for state in sample(model.states()) {
            of_state.clear();
            for pair in model.layout().pairs(state).filter(|&pair| policy[pair] > negligible) {
                let columns = model.rows().row(pair).0;
                entries += columns.len();
                if columns.len() <= LONGEST_STENCIL_ROW {
                    of_state.extend(columns.iter().map(|&column| column as isize - state as isize));
                }
            }
            entries -= of_state.len();
            of_state.sort_unstable();
            of_state.dedup();
            seen.extend_from_slice(&of_state);
            states += 1;
            if seen.len() > 4096 && states >= 32 {
                break;
            }
        }
        seen.sort_unstable();
        let (mut stencil, mut gathered) = (Self::default(), entries);
        for same in seen.chunk_by(|a, b| a == b) {
            let worthwhile = same.len() as f64 > DIAGONAL_COST * f64::from(states);
            if worthwhile && stencil.offsets.len() < usize::from(u16::MAX) {
                stencil.offsets.push(same[0]);
            } else {
                gathered += same.len();
            }
        }
        if let (Some(&first), Some(&last)) = (stencil.offsets.first(), stencil.offsets.last()) {
            stencil.diagonals = vec![u16::MAX; last.abs_diff(first) + 1];
            for (diagonal, offset) in stencil.offsets.iter().enumerate() {
                stencil.diagonals[offset.abs_diff(first)] = diagonal as u16;
            }
        }
        let cost = DIAGONAL_COST * stencil.offsets.len() as f64 + gathered as f64 / f64::from(states);
        (stencil, cost)
    }

    #[inline]
    fn diagonal(&self, state: usize, column: u32) -> Option<usize> {
        let index = (column as usize).wrapping_sub(state).wrapping_add_signed(-self.offsets[0]);
        self.diagonals.get(index).filter(|&&diagonal| diagonal != u16::MAX).map(|&d| usize::from(d))
    }
}

/// A block of rows: the entries on the stencil, and the rest.
#[derive(Debug)]
pub(super) struct Block<W> {
    on_stencil: StencilRows<W>,
    rest: SparseRows<W>,
    /// For each row of `rest`, its row in the block.
    rest_rows: Vec<u32>,
}

impl<W: Real> Block<W> {
    pub(super) fn new(states: usize, streamed: bool) -> Self {
        let mut rest = SparseRows::empty(states);
        rest.set_streamed(streamed);
        Self { on_stencil: StencilRows::default(), rest, rest_rows: Vec::new() }
    }

    /// Fills the block with the rows `states`, in which a pair has the weight `weight(pair)`.
    pub(super) fn fill<T: Real>(
        &mut self,
        model: &Mdp<T>,
        stencil: &Stencil,
        states: Range<usize>,
        weight: impl Fn(usize) -> T,
    ) {
        self.on_stencil.reset(states.len(), stencil.offsets.len());
        self.rest.clear();
        self.rest_rows.clear();
        for (row, state) in states.enumerate() {
            for pair in model.layout().pairs(state) {
                let weight = weight(pair);
                if weight == T::zero() {
                    continue;
                }
                let (columns, probabilities) = model.rows().row(pair);
                if stencil.offsets.is_empty() || columns.len() > LONGEST_STENCIL_ROW {
                    self.add_row(model.rows(), pair, weight);
                    continue;
                }
                for (&column, &probability) in columns.iter().zip(probabilities) {
                    let entry = W::of((weight * probability).as_f64());
                    match stencil.diagonal(state, column) {
                        Some(diagonal) => *self.on_stencil.entry(row, diagonal) += entry,
                        None => self.rest.push(column, entry),
                    }
                }
            }
            if !self.rest.open_row().0.is_empty() {
                self.rest.close_row();
                self.rest_rows.push(row as u32);
            }
        }
    }

    /// Adds a pair's row, merging it if the state's earlier actions have the same successors.
    #[inline]
    fn add_row<T: Real>(&mut self, rows: &SparseRows<T>, pair: usize, weight: T) {
        let ((columns, probabilities), (open_columns, open)) = (rows.row(pair), self.rest.open_row());
        if open_columns == columns {
            open.iter_mut().zip(probabilities).for_each(|(sum, &p)| *sum += W::of((weight * p).as_f64()));
        } else {
            self.rest.push_row(rows, pair, weight);
        }
    }

    /// Writes the block's product with `x`. Call it inside [`simd`](crate::math::kernel::simd).
    #[inline(always)]
    pub(super) fn multiply(&self, first: usize, stencil: &Stencil, x: &[W], out: &mut [W]) {
        if stencil.offsets.is_empty() {
            out.fill(W::zero());
        } else {
            self.on_stencil.multiply(first, &stencil.offsets, x, out);
        }
        self.add_rest(x, out);
    }

    /// Kept out of the widened code, where it would be compiled to slower hardware gathers.
    #[inline(never)]
    fn add_rest(&self, x: &[W], out: &mut [W]) {
        self.rest.multiply(0..self.rest.len(), x, self.rest_rows.iter(), |&row, product| {
            out[row as usize] += product;
        });
    }
}

//! Rows that a user makes, to call a set alone or from another set.

use super::interface::UncertaintySet;
use super::nature::Nature;
use super::properties::SetProperties;
use super::relative_value::relative_value;
use super::row::Row;
use super::row_buffer::{RowBuffer, RowHeader};
use super::rows::Rows;
use super::sweep_context::{SweepContext, Workspace};
use crate::error::{Error, Result, check_discount_up_to_one, finite};
use crate::math::kernel::entrywise;
use crate::math::scratch::with_scratch;
use crate::math::simplex::renormalize;
use crate::model::Mdp;
use crate::real::Real;

impl<'a, T: Real> Row<'a, T> {
    /// Runs `work` on a row with these `nominal` probabilities and `values`, to try a set by hand.
    ///
    /// ```
    /// # use r2mdp::prelude::*;
    /// let (ball, mut worst) = (Ball::new(Norm::L1, 0.5), [0.0; 2]);
    /// let q = Row::with(&[0.5, 0.5], &[7.0, 3.0], |row| {
    ///     row.offset() + ball.worst_case(row, &mut worst).value()
    /// })?;
    /// assert_eq!((worst, q), ([0.25, 0.75], 4.0));
    /// # Ok::<(), r2mdp::Error>(())
    /// ```
    ///
    /// The row is that of action 0 in state 0, and entry i leads to state i. Its least value moves into
    /// the [`offset`](Self::offset). It has no [`nearby`](Self::nearby) entries. A set that names those, is
    /// [tied to a model](UncertaintySet::is_tied_to_model) or has a
    /// [`signed_bound`](UncertaintySet::signed_bound) needs [`Rows::with`].
    ///
    /// Fails unless `nominal` is a distribution with one finite value for each entry, or if the set calls
    /// [`fail`](Self::fail).
    pub fn with<R>(nominal: &[T], values: &[T], work: impl FnOnce(&Row<T>) -> R) -> Result<R> {
        if nominal.len() != values.len() {
            let (entries, values) = (nominal.len(), values.len());
            let reason = format!("the row has {entries} probabilities and {values} values");
            return Err(Error::mismatch(reason));
        }
        values.iter().try_for_each(|&value| finite("value", value).map(drop))?;
        let mut nominal = nominal.to_vec();
        renormalize("transition", &mut nominal)?;
        let steps = || nominal.iter().enumerate().map(|(next, &p)| (next, p, T::zero()));
        let model = Mdp::from_fn(nominal.len(), 1, |state, _| steps().filter(move |_| state == 0))?;
        standalone(&model, T::one(), values, |sweep| {
            let mut buffer = RowBuffer::default();
            buffer.push_given(sweep, &nominal);
            work(&Rows::new(&buffer, sweep).get(0))
        })
    }

    /// This row with other nominal probabilities, for a set that asks another set about them.
    ///
    /// Panics unless there is one for each entry.
    #[must_use]
    pub fn with_nominal(&self, nominal: &'a [T]) -> Self {
        assert_eq!(nominal.len(), self.nominal.len(), "a row has one probability for each entry");
        Self { nominal, ..*self }
    }

    /// Runs `work` on this row with other `values`, for a set that asks another set about them. The least
    /// of them is added to the new row's [`offset`](Self::offset), so that its least value is 0.
    ///
    /// Panics unless there is one for each entry.
    pub fn with_values<R>(&self, values: &[T], work: impl FnOnce(&Row<T>) -> R) -> R {
        assert_eq!(values.len(), self.values.len(), "a row has one value for each entry");
        let (least, largest) = entrywise::extremes(values);
        let header = RowHeader {
            offset: self.header.offset + least,
            max_abs_value: relative_value(largest, least, T::one()),
            // The other states keep their values, so they cannot be compared with these.
            partial: false,
            ..self.header.clone()
        };
        with_scratch(values.len(), |relative: &mut [T]| {
            entrywise::fill(relative, [values], |[value]| relative_value(value, least, T::one()));
            work(&Row { values: relative, header: &header, ..*self })
        })
    }
}

impl<T: Real> Rows<'_, T> {
    /// Runs `work` on the rows that `set` has in one `state` of a model, if the states are worth `values`.
    /// There is a row for each action, and it lists every state that nature may lead to.
    ///
    /// ```
    /// # use r2mdp::prelude::*;
    /// let coin = Mdp::builder(3).transition(0, 0, 1, 0.5, 1.0).transition(0, 0, 2, 0.5, 0.0).build()?;
    /// let (set, mut worst) = (Intervals::new(&coin, |_, _, _| (0.25, 0.75))?, [0.0; 2]);
    /// Rows::with(&coin, 0.9, &set, 0, &[0.0; 3], |rows| set.worst_case(&rows.get(0), &mut worst))?;
    /// assert_eq!(worst, [0.25, 0.75]);
    /// # Ok::<(), r2mdp::Error>(())
    /// ```
    ///
    /// Fails if the set does not fit the model, the state has no actions, a state lacks a finite value, or
    /// the set calls [`Row::fail`].
    pub fn with<R>(
        model: &Mdp<T>,
        discount: T,
        set: &(impl UncertaintySet<T> + ?Sized),
        state: usize,
        values: &[T],
        work: impl FnOnce(&Rows<T>) -> R,
    ) -> Result<R> {
        set.check(model)?;
        model.check_one_each("value", values, finite)?;
        if state >= model.states() || model.is_terminal(state) {
            return Err(Error::mismatch("there is no such state with actions").at_state(state));
        }
        standalone(model, check_discount_up_to_one(discount)?, values, |sweep| {
            let properties = SetProperties::of(set, model);
            Nature::with((set, properties), sweep, state, |nature| work(&nature.full_rows()))
        })
    }
}

fn standalone<T: Real, R>(
    model: &Mdp<T>,
    discount: T,
    values: &[T],
    work: impl FnOnce(&SweepContext<T>) -> R,
) -> Result<R> {
    match SweepContext::standalone(model, discount, values, &Workspace::default(), work) {
        (result, None) => Ok(result),
        (_, Some(failure)) => Err(failure),
    }
}

//! The parts of q-learning that a user gives without naming their types.

use std::rc::Rc;
use std::sync::{Arc, Mutex, PoisonError};

use crate::real::Real;
use crate::uncertainty::UncertaintySet;

/// The progress of a run, which an [observer](crate::learn::QLearning::observer) receives at the end of
/// each episode.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Episode<'a, T = f64> {
    /// The number of episodes so far, this one included.
    pub episodes: u64,
    /// The number of steps so far, in all episodes.
    pub steps: u64,
    /// The number of steps in this episode.
    pub length: u64,
    /// The sum of this episode's rewards, with no discount and no penalty.
    pub total_reward: T,
    /// Each state's value, as of its last update.
    pub values: &'a [T],
    /// The current estimate of N(v), if the regularizer has a value term.
    pub value_norm: Option<T>,
}

/// The hooks as a run uses them.
pub struct Borrowed<'a, T: Real> {
    pub(super) set: Option<&'a dyn UncertaintySet<T>>,
    pub(super) initial_q: &'a dyn Fn(usize, usize) -> T,
    pub(super) observer: &'a dyn Fn(&Episode<T>),
}

/// Other crates cannot name this trait.
pub trait Hooks<T: Real> {
    fn borrowed(&self) -> Borrowed<'_, T>;
}

/// What the hooks `H` can take as this `Part`. Other crates cannot name this trait either.
pub trait Fits<H, Part> {
    fn put_in(self, hooks: &mut H);
}

pub struct Set;
pub struct InitialQ;
pub struct Observer;

/// Declares a kind of hooks, whose clones share them.
macro_rules! hooks {
    ($(#[$doc:meta])* $name:ident, $pointer:ident $(, $bound:ident)*) => {
        $(#[$doc])*
        #[derive(Clone)]
        pub struct $name<'a, T: Real = f64> {
            set: Option<$pointer<dyn UncertaintySet<T> $(+ $bound)* + 'a>>,
            initial_q: $pointer<dyn Fn(usize, usize) -> T $(+ $bound)* + 'a>,
            observer: $pointer<dyn Fn(&Episode<T>) $(+ $bound)* + 'a>,
        }

        impl<T: Real> $name<'_, T> {
            pub(super) fn new() -> Self {
                Self { set: None, initial_q: $pointer::new(|_, _| T::zero()), observer: $pointer::new(|_| ()) }
            }
        }

        impl<'a, T: Real, S: UncertaintySet<T> $(+ $bound)* + 'a> Fits<$name<'a, T>, Set> for S {
            fn put_in(self, hooks: &mut $name<'a, T>) {
                hooks.set = Some($pointer::new(self));
            }
        }

        impl<'a, T: Real, F> Fits<$name<'a, T>, InitialQ> for F
        where
            F: Fn(usize, usize) -> T $(+ $bound)* + 'a,
        {
            fn put_in(self, hooks: &mut $name<'a, T>) {
                hooks.initial_q = $pointer::new(self);
            }
        }

        impl<'a, T: Real, F> Fits<$name<'a, T>, Observer> for F
        where
            F: FnMut(&Episode<T>) + 'a,
            Mutex<F>: Sized $(+ $bound)*,
        {
            fn put_in(self, hooks: &mut $name<'a, T>) {
                let observer = Mutex::new(self);
                hooks.observer = $pointer::new(move |episode| {
                    observer.lock().unwrap_or_else(PoisonError::into_inner)(episode)
                });
            }
        }

        impl<T: Real> Hooks<T> for $name<'_, T> {
            fn borrowed(&self) -> Borrowed<'_, T> {
                let set = self.set.as_deref().map(|set| set as &dyn UncertaintySet<T>);
                Borrowed { set, initial_q: &*self.initial_q, observer: &*self.observer }
            }
        }
    };
}

hooks! {
    /// The set and the closures of a [`QLearning`](crate::learn::QLearning) that stays on its thread.
    LocalHooks, Rc
}

hooks! {
    /// The set and the closures of a [`QLearning::sendable`](crate::learn::QLearning::sendable).
    SendHooks, Arc, Send, Sync
}

//! One type for every environment, so that the deep learner is compiled once.

use std::any::Any;

use r2mdp::prelude::*;
use r2mdp::problem::{ControlEnvironment, EnvironmentVisitor};

type AnyState = Box<dyn Any + Send>;

pub struct AnyEnvironment(Box<dyn Cloneable>);

trait Cloneable: Observable<State = AnyState> + Send + Sync {
    fn clone_box(&self) -> Box<dyn Cloneable>;
}

impl<E: ControlEnvironment + 'static> Cloneable for Boxing<E> {
    fn clone_box(&self) -> Box<dyn Cloneable> {
        Box::new(Self(self.0.clone()))
    }
}

impl Clone for AnyEnvironment {
    fn clone(&self) -> Self {
        Self(self.0.clone_box())
    }
}

pub struct Erase;

impl EnvironmentVisitor for Erase {
    type Output = AnyEnvironment;

    fn visit(self, environment: impl ControlEnvironment + 'static) -> AnyEnvironment {
        AnyEnvironment(Box::new(Boxing(environment)))
    }
}

pub fn map_state<A, B>(step: Step<A>, map: impl FnOnce(A) -> B) -> Step<B> {
    let mut mapped = Step::new(map(step.next_state), step.reward);
    (mapped.terminated, mapped.truncated) = (step.terminated, step.truncated);
    mapped
}

/// An environment with its states in boxes.
struct Boxing<E>(E);

fn unboxed<S: 'static>(state: &AnyState) -> &S {
    state.downcast_ref().expect("a state goes back to the environment that made it")
}

/// Implements the traits by the inner environment, with these conversions of its states.
macro_rules! forward {
    ([$($generics:tt)*] $wrapper:ty, $wrap:expr, $unwrap:expr) => {
        impl<$($generics)*> Environment for $wrapper {
            type State = AnyState;

            fn actions(&self) -> usize {
                self.0.actions()
            }

            fn start(&self, random: &mut Random) -> AnyState {
                $wrap(self.0.start(random))
            }

            fn step(&self, state: &AnyState, action: usize, random: &mut Random) -> Step<AnyState> {
                map_state(self.0.step($unwrap(state), action, random), $wrap)
            }

            fn time_limit(&self) -> Option<u64> {
                self.0.time_limit()
            }

            fn parameters(&self) -> Vec<(&str, f64)> {
                self.0.parameters()
            }

            fn set_parameter(&mut self, name: &str, value: f64) -> r2mdp::Result<()> {
                self.0.set_parameter(name, value)
            }
        }

        impl<$($generics)*> Observable for $wrapper {
            fn features(&self) -> usize {
                self.0.features()
            }

            fn observe(&self, state: &AnyState, features: &mut [f64]) {
                self.0.observe($unwrap(state), features);
            }

            fn feature_range(&self, feature: usize) -> Option<(f64, f64)> {
                self.0.feature_range(feature)
            }
        }
    };
}

forward!([E: ControlEnvironment + 'static] Boxing<E>, |state| Box::new(state) as AnyState, unboxed);
forward!([] AnyEnvironment, std::convert::identity, std::convert::identity);

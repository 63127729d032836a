//! A plug-in that a front end has made, inside a description.

use std::fmt;
use std::sync::Arc;

use crate::regularizer::Regularizer;
use crate::uncertainty::UncertaintySet;

/// Two are equal if they share their plug-in.
pub struct Own<P: ?Sized>(pub Arc<P>);

pub type OwnRegularizer = Own<dyn Regularizer + Send>;
pub type OwnSet = Own<dyn UncertaintySet + Send>;

impl<P: ?Sized> Clone for Own<P> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<P: ?Sized> PartialEq for Own<P> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<P: ?Sized> fmt::Debug for Own<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Own(..)")
    }
}

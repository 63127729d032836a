//! Boxed plug-ins that can be cloned.

/// Declares a form of a trait whose boxes can be cloned.
macro_rules! cloneable {
    ($name:ident $(<$real:ident>)?: $plug_in:path) => {
        pub(crate) trait $name $(<$real: Real>)?: $plug_in + Send {
            fn clone_box<'b>(&self) -> Box<dyn $name $(<$real>)? + 'b>
            where
                Self: 'b;
        }

        impl<$($real: Real,)? P: $plug_in + Clone + Send> $name $(<$real>)? for P {
            fn clone_box<'b>(&self) -> Box<dyn $name $(<$real>)? + 'b>
            where
                Self: 'b,
            {
                Box::new(self.clone())
            }
        }

        impl<$($real: Real)?> Clone for Box<dyn $name $(<$real>)? + '_> {
            fn clone(&self) -> Self {
                (**self).clone_box()
            }
        }
    };
}

pub(super) use cloneable;

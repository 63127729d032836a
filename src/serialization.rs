//! What the serde forms of results share.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::real::Real;

/// A number that may be infinite. JSON has no such numbers, so text formats get the words `inf` and `-inf`.
#[derive(Clone, Copy)]
pub(crate) struct Extended<T>(pub(crate) T);

impl<T: Real + Serialize> Serialize for Extended<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match serializer.is_human_readable() && !self.0.is_finite() {
            true => serializer.collect_str(&self.0),
            false => self.0.serialize(serializer),
        }
    }
}

impl<'de, T: Real + Deserialize<'de>> Deserialize<'de> for Extended<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "a number, `inf` or `-inf`")]
        enum Text<T> {
            Number(T),
            Word(String),
        }
        if !deserializer.is_human_readable() {
            return T::deserialize(deserializer).map(Self);
        }
        match Text::deserialize(deserializer)? {
            Text::Number(number) => Ok(Self(number)),
            Text::Word(word) => {
                word.parse().map(|number| Self(T::of(number))).map_err(D::Error::custom)
            }
        }
    }
}

/// Stores a struct as the listed fields, which are all that it has. Reading fails unless the condition holds.
macro_rules! store_fields {
    ($name:ident $(<$real:ident>)? { $($field:ident: $type:ty),* $(,)? } where |$it:ident| $fits:expr) => {
        const _: () = {
            use serde::{Deserialize, Deserializer, Serialize, Serializer};

            #[derive(Serialize, Deserialize)]
            #[serde(deny_unknown_fields)]
            struct Stored $(<$real: $crate::Real>)? { $($field: $type),* }

            impl $(<$real: $crate::Real + Serialize>)? Serialize for $name $(<$real>)? {
                fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
                    let Self { $($field),* } = self.clone();
                    Stored { $($field),* }.serialize(serializer)
                }
            }

            impl<'de $(, $real: $crate::Real + Deserialize<'de>)?> Deserialize<'de> for $name $(<$real>)? {
                fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
                    let Stored { $($field),* } = Stored::deserialize(deserializer)?;
                    let $it = Self { $($field),* };
                    let fits: bool = $fits;
                    fits.then_some($it).ok_or_else(|| serde::de::Error::custom($crate::serialization::MISFIT))
                }
            }
        };
    };
}

pub(crate) use store_fields;

pub(crate) const MISFIT: &str = "the result's lists do not fit together";

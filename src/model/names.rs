//! Names, as numbers that the rest of the model can sort and compare.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::Label;
use super::labels::Id;
use crate::error::{Error, Result};

/// The code of the first name. So names come after numbers, in the order in which they were met.
const FIRST: i64 = i64::MAX - (1 << 32);
const LONGEST: usize = 4096;

/// An accent may be a character of its own, as on macOS, and still spell the same name.
fn composed(name: &str) -> Cow<'_, str> {
    if name.is_ascii() || is_nfc(name) { name.into() } else { name.nfc().collect() }
}

/// A number is its own code.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Names {
    list: Vec<Arc<str>>,
    codes: HashMap<Arc<str>, i64>,
    /// Whether a number has been met that a name's code could be taken for.
    has_huge: bool,
}

impl Names {
    pub(crate) fn code(&mut self, label: &Label) -> Result<i64> {
        match &label.0 {
            Id::Number(number) => self.of_number(*number),
            Id::Name(name) => self.of_name(name),
        }
    }

    #[inline]
    pub(crate) fn of_number(&mut self, number: i64) -> Result<i64> {
        self.has_huge |= number >= FIRST;
        self.check().map(|()| number)
    }

    pub(crate) fn of_name(&mut self, name: &str) -> Result<i64> {
        let name = &*composed(name);
        if let Some(&code) = self.codes.get(name) {
            return Ok(code);
        } else if name.is_empty() || name.len() > LONGEST || name.contains(char::is_control) {
            let reason = format!(
                "a name must have 1 to {LONGEST} bytes, and no line break or control character"
            );
            return Err(Error::format(reason));
        }
        let (name, code) = (Arc::<str>::from(name), FIRST.saturating_add(self.list.len() as i64));
        self.list.push(name.clone());
        self.codes.insert(name, code);
        self.check().map(|()| code)
    }

    pub(crate) fn find(&self, label: &Label) -> Option<i64> {
        match &label.0 {
            Id::Number(number) => Some(*number).filter(|&n| n < FIRST || self.list.is_empty()),
            Id::Name(name) => self.codes.get(&*composed(name)).copied(),
        }
    }

    pub(crate) fn label(&self, code: i64) -> Label {
        let name = Self::place(code).and_then(|place| self.list.get(place));
        Label(name.map_or(Id::Number(code), |name| Id::Name(name.clone())))
    }

    /// Takes in `other`'s names, and changes `codes` from its codes to these.
    pub(super) fn absorb<'a>(
        &mut self,
        other: &Self,
        codes: impl Iterator<Item = &'a mut i64>,
    ) -> Result<()> {
        self.has_huge |= other.has_huge;
        if !other.list.is_empty() {
            let own =
                other.list.iter().map(|name| self.of_name(name)).collect::<Result<Vec<_>>>()?;
            codes.for_each(|code| *code = Self::place(*code).map_or(*code, |place| own[place]));
        }
        self.check()
    }

    pub(crate) fn all(&self) -> &[Arc<str>] {
        &self.list
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.list.iter().map(|name| name.len() + 64).sum()
    }

    fn place(code: i64) -> Option<usize> {
        usize::try_from(code.checked_sub(FIRST)?).ok()
    }

    #[inline]
    fn check(&self) -> Result<()> {
        match self.has_huge && !self.list.is_empty() {
            true => {
                Err(Error::unsupported(format!("ids from {FIRST} up cannot be mixed with names")))
            }
            false => Ok(()),
        }
    }
}

/// The names of a model's states, and of its actions.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Vocabulary {
    pub(crate) states: Names,
    pub(crate) actions: Names,
}

impl Vocabulary {
    pub(crate) fn codes(&mut self, [state, action, next_state]: [Label; 3]) -> Result<[i64; 3]> {
        Ok([self.states.code(&state)?, self.actions.code(&action)?, self.states.code(&next_state)?])
    }

    /// Puts names in place of the codes in an error's place.
    pub(crate) fn decode(&self, mut error: Error) -> Error {
        let place = error.place_mut();
        let states = [&mut place.state, &mut place.next_state].map(|id| (id, &self.states));
        for (id, names) in states.into_iter().chain([(&mut place.action, &self.actions)]) {
            if let Some(code) = id.as_ref().and_then(|id| id.parse().ok()) {
                *id = Some(names.label(code).to_string());
            }
        }
        error
    }
}

//! Interning names as integer codes, which the rest of the model can sort and compare.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::labels::{END, FIRST_NAME_CODE, Id, Label, padded_number};
use crate::error::{Error, Result};

const MAX_NAME_BYTES: usize = 4096;

/// Normalizes a name to Unicode's NFC, so that it matches whether its accents are composed or are
/// separate characters, as on macOS.
fn to_nfc(name: &str) -> Cow<'_, str> {
    if name.is_ascii() || is_nfc(name) { name.into() } else { name.nfc().collect() }
}

/// Maps labels to codes and back. A numeric label is its own code, and each name gets a new one.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Names {
    list: Vec<Arc<str>>,
    codes: HashMap<Arc<str>, i64>,
    /// Whether some numeric label is so large that it could collide with a name's code.
    has_number_in_name_range: bool,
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
        self.has_number_in_name_range |= number >= FIRST_NAME_CODE;
        self.check_no_collision().map(|()| number)
    }

    pub(crate) fn of_name(&mut self, name: &str) -> Result<i64> {
        let name = &*to_nfc(name);
        if let Some(&code) = self.codes.get(name) {
            return Ok(code);
        } else if name.is_empty() || name.len() > MAX_NAME_BYTES || name.contains(char::is_control)
        {
            let reason = format!(
                "a name must have 1 to {MAX_NAME_BYTES} bytes, and no line break or control character"
            );
            return Err(Error::format(reason));
        }
        let (name, code) =
            (Arc::<str>::from(name), FIRST_NAME_CODE.saturating_add(self.list.len() as i64));
        self.list.push(name.clone());
        self.codes.insert(name, code);
        self.check_no_collision().map(|()| code)
    }

    pub(crate) fn find(&self, label: &Label) -> Option<i64> {
        match &label.0 {
            Id::Number(number) => {
                Some(*number).filter(|&n| n < FIRST_NAME_CODE || self.list.is_empty())
            }
            Id::Name(name) => self.codes.get(&*to_nfc(name)).copied().or_else(|| {
                let number = padded_number(name).filter(|_| !self.has_padded_numbers())?;
                self.find(&number.into())
            }),
        }
    }

    pub(crate) fn label(&self, code: i64) -> Label {
        let name = Self::name_index(code).and_then(|index| self.list.get(index));
        Label(name.map_or(Id::Number(code), |name| Id::Name(name.clone())))
    }

    /// The code of an id that a user gives for a file's state or action, which is added if it is new.
    pub(crate) fn find_or_add(&mut self, label: &Label) -> Result<i64> {
        match self.find(label) {
            Some(code) if label.as_name().is_some() => Ok(code),
            _ => self.code(label),
        }
    }

    /// The code of a name that is made up for an added state or action: `end`, or else `end 2`, ….
    pub(crate) fn add_end(&mut self) -> Result<i64> {
        let numbered = (2..self.list.len() + 3).map(|number| format!("{END} {number}"));
        let mut candidates = [END.to_owned()].into_iter().chain(numbered);
        let name = candidates.find(|name| !self.codes.contains_key(&**name)).unwrap_or_default();
        self.of_name(&name)
    }

    /// Adds the names of `other`. Returns the translation of its codes to those of `self`.
    pub(crate) fn merge(&mut self, other: &Self) -> Result<Recoding> {
        self.has_number_in_name_range |= other.has_number_in_name_range;
        let codes = other.list.iter().map(|name| self.of_name(name)).collect::<Result<Vec<_>>>()?;
        self.check_no_collision().map(|()| Recoding(codes))
    }

    pub(crate) fn has_padded_numbers(&self) -> bool {
        self.list.iter().any(|name| padded_number(name).is_some())
    }

    /// Turns names such as `007` into numbers, unless two of the ids that are `used` would then be the
    /// same. Returns the translation of the old codes to the new.
    pub(crate) fn unpad(&mut self, mut used: impl Iterator<Item = i64>) -> Result<Recoding> {
        let mut numbers = HashSet::new();
        let mut padded = self.list.iter().filter_map(|name| padded_number(name));
        if !padded.all(|number| numbers.insert(number))
            || numbers.is_empty()
            || used.any(|code| numbers.contains(&code))
        {
            return Ok(Recoding(Vec::new()));
        }
        let names = std::mem::take(&mut self.list);
        self.codes.clear();
        let recode = |name: &Arc<str>| match padded_number(name) {
            Some(number) => self.of_number(number),
            None => self.of_name(name),
        };
        names.iter().map(recode).collect::<Result<_>>().map(Recoding)
    }

    pub(crate) fn all(&self) -> &[Arc<str>] {
        &self.list
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.list.iter().map(|name| name.len() + 64).sum()
    }

    fn name_index(code: i64) -> Option<usize> {
        usize::try_from(code.checked_sub(FIRST_NAME_CODE)?).ok()
    }

    #[inline]
    fn check_no_collision(&self) -> Result<()> {
        match self.has_number_in_name_range && !self.list.is_empty() {
            true => Err(Error::unsupported(format!(
                "ids from {FIRST_NAME_CODE} up cannot be mixed with names"
            ))),
            false => Ok(()),
        }
    }
}

/// The new code of each name, after names were merged or changed. Numbers keep their codes.
pub(crate) struct Recoding(Vec<i64>);

impl Recoding {
    #[inline]
    pub(crate) fn of(&self, code: i64) -> i64 {
        *Names::name_index(code).and_then(|index| self.0.get(index)).unwrap_or(&code)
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

    /// Replaces the codes in an error's place by their labels.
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

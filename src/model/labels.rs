//! The ids that a model's source, such as a file, gives to its states and actions.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

/// The id of a state or an action, as its source wrote it: a whole number, or a name.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Label(pub(super) Id);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Id {
    Number(i64),
    Name(Arc<str>),
}

/// The code of the first name. It is large so that names sort after numbers, in order of
/// appearance.
pub(super) const FIRST_NAME_CODE: i64 = i64::MAX - (1 << 32);

/// The name of a state that is added for episodes to end in, and of an action that is added to lead
/// there. Further such states are `end 2`, `end 3`, and so on.
pub(crate) const END: &str = "end";

/// The number that `text` stands for, if it is digits with a leading zero, such as `007`.
pub(crate) fn padded_number(text: &str) -> Option<i64> {
    (text.len() > 1 && text.starts_with('0')).then(|| text.parse().ok())?
}

impl Label {
    /// The id with this text, which stays a name even if it is digits with a leading zero.
    ///
    /// A file in which `0` and `00` are two states has the name `00`, and only this finds it.
    /// `Label::from("00")` is the number 0.
    pub fn verbatim(text: &str) -> Self {
        match padded_number(text.trim()) {
            Some(_) => Self(Id::Name(text.trim().into())),
            None => text.into(),
        }
    }

    /// Whether this is a name such as `end` or `end 2`.
    pub(crate) fn is_end(&self) -> bool {
        let rest = self.as_name().and_then(|name| name.strip_prefix(END));
        rest.is_some_and(|rest| rest.is_empty() || rest.trim_start().parse::<u32>().is_ok())
    }

    /// The id, if it is a number.
    pub fn as_number(&self) -> Option<i64> {
        if let Id::Number(number) = self.0 { Some(number) } else { None }
    }

    /// The id, if it is a name.
    pub fn as_name(&self) -> Option<&str> {
        if let Id::Name(name) = &self.0 { Some(name) } else { None }
    }
}

impl From<i64> for Label {
    fn from(id: i64) -> Self {
        Self(Id::Number(id))
    }
}

/// Surrounding whitespace is ignored, and text such as `"3"` becomes a number.
impl From<&str> for Label {
    fn from(text: &str) -> Self {
        Self(text.trim().parse().map_or_else(|_| Id::Name(text.trim().into()), Id::Number))
    }
}

impl From<String> for Label {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Id::Number(number) => number.fmt(f),
            Id::Name(name) => name.fmt(f),
        }
    }
}

/// Lists ids for a message, and writes three or more consecutive ones as a range.
pub fn list_ids(ids: impl IntoIterator<Item = Label>) -> String {
    const MAX_RANGES: usize = 8;
    let ids: Vec<Label> = ids.into_iter().collect();
    let follows = |a: &Label, b: &Label| {
        a.as_number().zip(b.as_number()).is_some_and(|(a, b)| a.checked_add(1) == Some(b))
    };
    let shown = ids.chunk_by(follows).take(MAX_RANGES).map(|range| match range {
        [first, _, .., last] => format!("{first} to {last}"),
        _ => range.iter().map(Label::to_string).collect::<Vec<_>>().join(", "),
    });
    let hidden: usize = ids.chunk_by(follows).skip(MAX_RANGES).map(<[Label]>::len).sum();
    shown.chain((hidden > 0).then(|| format!("and {hidden} more"))).collect::<Vec<_>>().join(", ")
}

/// An increasing list of ids, in which names appear as their [codes](super::Names). Consecutive ids
/// are stored as only the first.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Ids {
    From(i64),
    Listed(Vec<i64>),
}

impl Ids {
    pub(super) fn new(mut ids: Vec<i64>) -> Self {
        match (ids.first(), ids.last()) {
            (Some(&first), Some(&last)) if last.abs_diff(first) >= ids.len() as u64 => {
                ids.shrink_to_fit();
                Self::Listed(ids)
            }
            (first, _) => Self::From(first.copied().unwrap_or(0)),
        }
    }

    pub(super) fn code(&self, index: usize) -> i64 {
        match self {
            Self::From(first) => first + index as i64,
            Self::Listed(ids) => ids[index],
        }
    }

    /// The position of `id` among the first `len` ids.
    #[inline]
    pub(super) fn index(&self, id: i64, len: usize) -> Option<usize> {
        let index = match self {
            Self::From(first) => usize::try_from(id.checked_sub(*first)?).ok()?,
            Self::Listed(ids) => ids.binary_search(&id).ok()?,
        };
        (index < len).then_some(index)
    }

    pub(super) fn heap_bytes(&self) -> usize {
        match self {
            Self::From(_) => 0,
            Self::Listed(ids) => 8 * ids.capacity(),
        }
    }
}

/// Each state's action ids. States that number their actions alike share one list.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ActionIds {
    lists: Vec<Ids>,
    /// Each state's index into `lists`. Empty if there is only one list.
    list_of_state: Vec<u32>,
}

impl ActionIds {
    /// `ids` has one id for each pair, and `starts` each state's first pair.
    pub(super) fn new(ids: &[i64], starts: &[u32]) -> Self {
        let of_state = |ends: &[u32]| &ids[ends[0] as usize..ends[1] as usize];
        let longest = starts.windows(2).map(of_state).max_by_key(|list| list.len()).unwrap_or(&[]);
        let mut lists = vec![Ids::new(longest.to_vec())];
        let mut list_of_state = Vec::new();
        if !starts.windows(2).all(|ends| longest.starts_with(of_state(ends))) {
            let mut known = HashMap::from([(longest, 0)]);
            list_of_state.extend(starts.windows(2).map(of_state).map(|list| {
                *known.entry(list).or_insert_with(|| {
                    lists.push(Ids::new(list.to_vec()));
                    lists.len() as u32 - 1
                })
            }));
        }
        Self { lists, list_of_state }
    }

    /// The id of a state's action if it is a number, and otherwise the index of its name.
    pub(crate) fn number(&self, state: usize, action: usize) -> usize {
        let code = self.of_state(state).code(action);
        (if code >= FIRST_NAME_CODE { code - FIRST_NAME_CODE } else { code }) as usize
    }

    pub(super) fn of_state(&self, state: usize) -> &Ids {
        &self.lists[self.list_of_state.get(state).map_or(0, |&list| list as usize)]
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let lists: usize = self.lists.iter().map(Ids::heap_bytes).sum();
        lists + size_of::<Ids>() * self.lists.capacity() + 4 * self.list_of_state.capacity()
    }
}

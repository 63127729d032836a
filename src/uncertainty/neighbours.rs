//! A row's nominal successors, and the entries that are near each.

/// Which entries are near each successor of the loaded rows.
#[derive(Debug, Default)]
pub(super) struct Neighbours {
    /// Positions within a row, for one successor after another.
    pub(super) entries: Vec<u32>,
    /// Where each successor's positions start in `entries`. Each row adds one more, for its end.
    pub(super) starts: Vec<u32>,
    /// A state's position in the row that is being built. It counts only if the row has that state there,
    /// so nothing needs to be erased between rows.
    pub(super) positions: Vec<u32>,
    pub(super) named: Vec<usize>,
}

impl Neighbours {
    #[inline]
    pub(super) fn clear(&mut self) {
        self.entries.clear();
        self.starts.clear();
    }

    /// The positions near a row's `entry`, where the row has this `span` of the starts.
    #[inline]
    pub(super) fn of(&self, span: [u32; 2], entry: usize) -> &[u32] {
        match self.starts[span[0] as usize..span[1] as usize].get(entry..entry + 2) {
            Some(ends) => &self.entries[ends[0] as usize..ends[1] as usize],
            None => &[],
        }
    }
}

/// One of an action's nominal successors.
pub(super) struct Outcome<T> {
    pub(super) state: u32,
    pub(super) probability: T,
    pub(super) reward: T,
    pub(super) value: T,
}

//! Finding the header, and from it and the first rows, how the file is written.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use csv::ByteRecord;

use super::chunks::quotes;
use super::numbers::Marks;
use super::{Chunk, excerpt};
use crate::error::{Error, Result};

const DELIMITERS: [u8; 5] = *b",;\t| ";
const IDS: [&str; 5] = ["idstatefrom", "idaction", "idstateto", "idstate", "idoutcome"];
const NUMBERS: [&str; 8] = [
    "probability",
    "reward",
    "lower",
    "upper",
    "weight",
    "transitionradius",
    "rewardradius",
    "value",
];
/// The lines among which the header is sought, blank ones apart.
const MOST_TITLES: usize = 100;
const MOST_COLUMNS: usize = 100_000;

pub(in crate::io) struct Header {
    /// In lower case, with letters and digits only.
    keys: Vec<String>,
    pub(super) record: ByteRecord,
    line: u64,
    pub(in crate::io) delimiter: u8,
    pub(super) marks: Marks,
    /// Set once a name turns out not to be UTF-8.
    pub(super) legacy: Arc<AtomicBool>,
}

impl Header {
    /// The header in a chunk that is not blank, and where its line ends.
    pub(super) fn find(chunk: &Chunk, legacy: Arc<AtomicBool>) -> Result<(Self, usize)> {
        let text = &chunk.text[..];
        let titles: Vec<Range<usize>> = lines(text).take(MOST_TITLES).collect();
        let mut likely: Vec<_> =
            titles.iter().filter(|line| key(&text[(*line).clone()]).contains("idstate")).collect();
        likely.extend(titles.first());
        let mut best = (None, 0..0, b',', ByteRecord::new());
        let likely = likely.into_iter().map(|line| whole_header(text, line.clone()));
        for (line, delimiter) in likely.flat_map(|line| DELIMITERS.map(|it| (line.clone(), it))) {
            if memchr::memchr_iter(delimiter, &text[line.clone()]).count() >= MOST_COLUMNS {
                let reason = format!("a file has at most {MOST_COLUMNS} columns");
                return Err(Error::unsupported(reason).at_line(chunk.line_at(line.start)));
            }
            let record = records(&text[line.clone()], delimiter).next().unwrap_or_default();
            let is_known = |key: &String| IDS.contains(&&**key) || NUMBERS.contains(&&**key);
            let known = Some(record.iter().map(key).filter(is_known).count());
            if known > best.0 {
                best = (known, line.clone(), delimiter, record);
            }
        }
        let (_, line, delimiter, record) = best;
        let mut keys: Vec<String> = record.iter().map(key).collect();
        let sample: Vec<ByteRecord> =
            records(&text[line.end..], delimiter).filter(|row| !is_blank(row)).collect();
        if has_row_names(&sample, keys.len(), text[line.end..].trim_ascii_start()) {
            keys.insert(0, String::new());
        }
        let numeric: Vec<usize> =
            (0..keys.len()).filter(|&column| NUMBERS.contains(&&*keys[column])).collect();
        let fields =
            sample.iter().flat_map(|row| numeric.iter().filter_map(|&column| row.get(column)));
        let marks = Marks::seen_in(fields, delimiter);
        Ok((
            Self { keys, record, line: chunk.line_at(line.start), delimiter, marks, legacy },
            line.end,
        ))
    }

    pub(in crate::io) fn len(&self) -> usize {
        self.keys.len()
    }

    /// The fields that a row needs: those of unnamed columns at the end may be left out.
    pub(super) fn least_len(&self) -> usize {
        self.keys.iter().rposition(|key| !key.is_empty()).map_or(0, |last| last + 1)
    }

    /// Whether a bare number means what it does to a program.
    pub(in crate::io) fn has_plain_numbers(&self) -> bool {
        self.marks.point_is_decimal()
    }

    /// As the file has it.
    pub(super) fn name(&self, column: usize) -> String {
        excerpt(self.record[column + self.record.len() - self.len()].trim_ascii(), 40)
    }

    pub(in crate::io) fn optional(&self, name: &str) -> Result<Option<usize>> {
        let wanted = key(name.as_bytes());
        let mut matches = (0..self.len()).filter(|&column| self.keys[column] == wanted);
        match (matches.next(), matches.next()) {
            (first, None) => Ok(first),
            _ => Err(self.fault(format!("the header has two columns called `{name}`"))),
        }
    }

    pub(in crate::io) fn required(&self, name: &str) -> Result<usize> {
        self.optional(name)?.ok_or_else(|| {
            let found = excerpt(&self.record.iter().collect::<Vec<_>>().join(&self.delimiter), 100);
            self.fault(format!("the header has no `{name}` column (it is `{found}`)"))
        })
    }

    /// Like [`optional`](Self::optional), but refuses to ignore a column that starts like `name`.
    pub(in crate::io) fn optional_unless_misspelt(&self, name: &str) -> Result<Option<usize>> {
        let column = self.optional(name)?;
        match self.keys.iter().position(|found| column.is_none() && found.starts_with(&name[..4])) {
            Some(found) => Err(self.fault(format!(
                "the header has `{}`; if that is `{name}`, rename it, and otherwise remove it",
                self.name(found)
            ))),
            None => Ok(column),
        }
    }

    pub(in crate::io) fn fault(&self, reason: impl Into<String>) -> Error {
        Error::format(reason).at_line(self.line)
    }
}

pub(super) fn csv_reader(text: &[u8], delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text)
}

/// Some programs end a file with Ctrl-Z.
pub(super) fn is_blank(record: &ByteRecord) -> bool {
    matches!(record.as_slice().trim_ascii(), [] | [0x1A])
}

fn records(text: &[u8], delimiter: u8) -> impl Iterator<Item = ByteRecord> {
    csv_reader(text, delimiter).into_byte_records().map_while(|record| record.ok())
}

/// Those that hold more than space and delimiters.
pub(super) fn lines(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let ends = memchr::memchr2_iter(b'\n', b'\r', text).chain([text.len()]);
    let all = ends.scan(0, |start, end| Some(std::mem::replace(start, end + 1)..end));
    all.filter(|line| text[line.clone()].iter().any(|byte| !DELIMITERS.contains(byte)))
}

/// Without the `# ` that NumPy puts before it, and with the lines that a quoted name goes on for.
fn whole_header(text: &[u8], line: Range<usize>) -> Range<usize> {
    let ends = memchr::memchr2_iter(b'\n', b'\r', &text[line.end..]).map(|end| line.end + end);
    let end = ends.take(MOST_TITLES).find(|&end| quotes(&text[line.start..end]).is_multiple_of(2));
    line.start + 2 * usize::from(text[line.clone()].starts_with(b"# i"))..end.unwrap_or(line.end)
}

/// A percent sign stays, because it changes what the numbers mean.
fn key(name: &[u8]) -> String {
    String::from_utf8_lossy(name)
        .to_lowercase()
        .replace(|c: char| !c.is_alphanumeric() && c != '%' && c != '\u{fffd}', "")
}

/// R's `write.table` starts each row with a name, for which the header has no column. Bare decimal
/// commas make rows too long as well, so the names must look like R's: quoted, or counting from 1.
fn has_row_names(sample: &[ByteRecord], columns: usize, body: &[u8]) -> bool {
    let is_longer =
        |row: &ByteRecord| row.len() == columns + 1 && !row[columns].trim_ascii().is_empty();
    let counts = sample.len() > 2
        && sample.iter().zip(1u64..).all(|(row, n)| row[0] == *n.to_string().as_bytes());
    sample.iter().all(is_longer) && (counts || body.starts_with(b"\""))
}

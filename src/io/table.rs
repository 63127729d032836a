//! A CSV file with a header, read in chunks of whole rows. Every reader gets its text from here.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use csv::ByteRecord;

use crate::error::{Error, Result};
use crate::real::Real;

/// The bytes read at a time: few enough to stay in cache until they are parsed.
const CHUNK: usize = 1 << 18;
/// The longest row, which keeps a file with no line ends from filling memory.
const LONGEST_ROW: usize = 1 << 24;

/// An open file whose header has been read.
pub(super) struct Table {
    pub(super) header: Header,
    pub(super) source: Source,
}

impl Table {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let mut source = Source { file: File::open(path)?, unread: Vec::new(), line: 1 };
        let mut chunk = Chunk::default();
        while source.next(&mut chunk)? {
            if chunk.text.starts_with(&[0xFF, 0xFE])
                || chunk.text.iter().take(64).any(|&byte| byte == 0)
            {
                return Err(Error::format("this is not UTF-8 text; save it as \"CSV UTF-8\""));
            }
            let (mut reader, mut record) = (chunk.reader(), ByteRecord::new());
            while reader.read_byte_record(&mut record).map_err(std::io::Error::from)? {
                if !is_blank(&record) {
                    let name = |field: &[u8]| {
                        String::from_utf8_lossy(field)
                            .trim()
                            .to_lowercase()
                            .replace([' ', '-'], "_")
                    };
                    let header = Header {
                        names: record.iter().map(name).collect(),
                        line: chunk.line_of(&record),
                    };
                    let (head, body) = chunk.text.split_at(reader.position().byte() as usize);
                    // A carriage return that ends the header may still be followed by its line feed.
                    let pending = u64::from(head.ends_with(b"\r") && body.starts_with(b"\n"));
                    source.line = chunk.line + line_ends(head) - pending;
                    source.unread.splice(..0, body.iter().copied());
                    return Ok(Self { header, source });
                }
            }
        }
        Err(Error::format("the file is empty"))
    }

    /// Calls `visit` on every row that is not blank, and adds the line to its errors.
    pub(super) fn for_each_row(mut self, mut visit: impl FnMut(&Row) -> Result<()>) -> Result<()> {
        let mut chunk = Chunk::default();
        while self.source.next(&mut chunk)? {
            chunk.for_each_row(&self.header, &mut visit)?;
        }
        Ok(())
    }
}

/// The columns' names, in lower case and with underscores between words.
pub(super) struct Header {
    names: Vec<String>,
    line: u64,
}

impl Header {
    pub(super) fn len(&self) -> usize {
        self.names.len()
    }

    pub(super) fn optional(&self, name: &str) -> Result<Option<usize>> {
        let mut matches = (0..self.len()).filter(|&column| self.names[column] == name);
        match (matches.next(), matches.next()) {
            (first, None) => Ok(first),
            _ => Err(self.fault(format!("the header has two columns called `{name}`"))),
        }
    }

    pub(super) fn required(&self, name: &str) -> Result<usize> {
        self.optional(name)?.ok_or_else(|| {
            let hint = match self.names.iter().any(|found| found.contains([';', '\t', '|'])) {
                true => "; columns must be separated by commas",
                false => "",
            };
            let found = excerpt(self.names.join(",").as_bytes(), 100);
            self.fault(format!("the header has no `{name}` column (it is `{found}`){hint}"))
        })
    }

    /// Like [`optional`](Self::optional), but refuses to ignore a column that starts like `name`.
    pub(super) fn optional_unless_misspelt(&self, name: &str) -> Result<Option<usize>> {
        let column = self.optional(name)?;
        match self.names.iter().find(|found| column.is_none() && found.starts_with(&name[..4])) {
            Some(found) => Err(self.fault(format!(
                "the header has `{}`; if that is `{name}`, rename it, and otherwise remove it",
                excerpt(found.as_bytes(), 40)
            ))),
            None => Ok(column),
        }
    }

    pub(super) fn fault(&self, reason: impl Into<String>) -> Error {
        Error::format(reason).at_line(self.line)
    }
}

/// The part of a file that is still to be read.
pub(super) struct Source {
    file: File,
    unread: Vec<u8>,
    line: u64,
}

impl Source {
    /// Fills `chunk` with the next whole rows. Returns false at the end of the file.
    pub(super) fn next(&mut self, chunk: &mut Chunk) -> Result<bool> {
        let text = &mut chunk.text;
        text.clear();
        text.append(&mut self.unread);
        let end = loop {
            let wanted = CHUNK.max(text.len());
            text.reserve(wanted);
            if (&mut self.file).take(wanted as u64).read_to_end(text)? < wanted {
                break text.len();
            } else if let Some(end) = end_of_last_row(text) {
                break end;
            } else if text.len() > LONGEST_ROW {
                let reason = "a row is longer than 16 MiB, or a quotation mark is never closed";
                return Err(Error::format(reason).at_line(self.line));
            }
        };
        self.unread.extend_from_slice(&text[end..]);
        text.truncate(end);
        chunk.line = self.line;
        self.line += line_ends(text);
        Ok(!text.is_empty())
    }
}

/// Whole rows, and the line on which they start.
#[derive(Default)]
pub(super) struct Chunk {
    pub(super) text: Vec<u8>,
    line: u64,
}

impl Chunk {
    /// Calls `visit` on every row that is not blank, and adds the line to its errors.
    pub(super) fn for_each_row(
        &self,
        header: &Header,
        mut visit: impl FnMut(&Row) -> Result<()>,
    ) -> Result<()> {
        let (mut reader, mut row) = (self.reader(), Row { header, record: ByteRecord::new() });
        let mut consumed = 0;
        while reader.read_byte_record(&mut row.record).map_err(std::io::Error::from)? {
            let raw = &self.text[consumed..reader.position().byte() as usize];
            consumed += raw.len();
            if !is_blank(&row.record) {
                let checked = row.check_shape(raw).and_then(|()| visit(&row));
                checked.map_err(|error| error.at_line(self.line_of(&row.record)))?;
            }
        }
        Ok(())
    }

    fn reader(&self) -> csv::Reader<&[u8]> {
        csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(&self.text[..])
    }

    fn line_of(&self, record: &ByteRecord) -> u64 {
        // A record's position is before the empty lines that lead up to it.
        let start = record.position().map_or(0, |position| position.byte() as usize);
        let empty = self.text[start..].iter().take_while(|byte| b"\r\n".contains(byte)).count();
        self.line + line_ends(&self.text[..start + empty])
    }
}

/// One row, with a field for every column.
pub(super) struct Row<'a> {
    header: &'a Header,
    record: ByteRecord,
}

impl Row<'_> {
    /// A whole number, which may be written like `3.0`.
    pub(super) fn id(&self, column: usize) -> Result<i64> {
        let text = std::str::from_utf8(self.field(column)).unwrap_or_default();
        let zeros =
            text.split_once('.').filter(|(_, fraction)| fraction.bytes().all(|byte| byte == b'0'));
        zeros
            .map_or(text, |(whole, _)| whole)
            .parse()
            .map_err(|_| self.not_a(column, "whole number"))
    }

    pub(super) fn number<T: Real>(&self, column: usize) -> Result<T> {
        fast_float2::parse(self.field(column)).map(T::of).map_err(|_| self.not_a(column, "number"))
    }

    fn field(&self, column: usize) -> &[u8] {
        self.record[column].trim_ascii()
    }

    fn not_a(&self, column: usize, kind: &str) -> Error {
        let name = &self.header.names[column];
        Error::format(match self.field(column) {
            [] => format!("`{name}` is empty"),
            field => format!("`{name}` is `{}`, which is not a {kind}", excerpt(field, 40)),
        })
    }

    fn check_shape(&self, raw: &[u8]) -> Result<()> {
        let (found, wanted) = (self.record.len(), self.header.len());
        let surplus_is_blank =
            self.record.iter().skip(wanted).all(|field| field.trim_ascii().is_empty());
        if found < wanted || !surplus_is_blank {
            return Err(Error::format(format!(
                "the row has {found} fields, but the header has {wanted}"
            )));
        }
        // An open quotation would swallow the rows after it without a word.
        let spans_lines = self.record.as_slice().iter().any(|byte| b"\r\n".contains(byte));
        if spans_lines && quotes(raw) % 2 == 1 {
            return Err(Error::format("a quotation mark is never closed"));
        }
        Ok(())
    }
}

fn is_blank(record: &ByteRecord) -> bool {
    record.as_slice().trim_ascii().is_empty()
}

/// The position after the last line end that is not within quotation marks.
fn end_of_last_row(text: &[u8]) -> Option<usize> {
    // The last byte may be the first half of a two-byte line end.
    let mut before = text.strip_suffix(b"\r").unwrap_or(text);
    let mut open = quotes(before);
    while let Some(end) = memchr::memrchr2(b'\n', b'\r', before) {
        open -= quotes(&before[end..]);
        if open.is_multiple_of(2) {
            return Some(end + 1);
        }
        before = &before[..end];
    }
    None
}

fn quotes(text: &[u8]) -> usize {
    memchr::memchr_iter(b'"', text).count()
}

/// Counts line feeds or, in a text that has none, carriage returns.
fn line_ends(text: &[u8]) -> u64 {
    match memchr::memchr_iter(b'\n', text).count() {
        0 => memchr::memchr_iter(b'\r', text).count() as u64,
        feeds => feeds as u64,
    }
}

/// Text from a file, made short and safe to print.
fn excerpt(text: &[u8], most: usize) -> String {
    let text = String::from_utf8_lossy(text);
    let shown: String = text.chars().take(most).flat_map(char::escape_debug).collect();
    if text.chars().nth(most).is_some() { shown + "…" } else { shown }
}

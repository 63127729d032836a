//! From bytes to rows of ids and numbers, and back. Every CSV file passes through here.

mod chunks;
mod content;
mod header;
mod labels;
mod numbers;
mod output;
mod table;

pub(super) use chunks::{Chunk, Source};
pub(super) use content::{Content, Seekable};
pub(super) use header::Header;
pub(super) use labels::Field;
pub(super) use output::{has_extension, write_bytes, write_text};
pub(super) use table::{Row, Table};

/// Text from a file, made short and safe to print.
pub(super) fn excerpt(text: &[u8], most: usize) -> String {
    let text = String::from_utf8_lossy(text);
    let shown: String = text.chars().take(most).flat_map(char::escape_debug).collect();
    if text.chars().nth(most).is_some() { shown + "…" } else { shown }
}

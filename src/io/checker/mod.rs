//! The files of the model checkers PRISM and Storm: UMB, DRN, and their explicit text files.
//!
//! Each reader fills a [`CheckerModel`], which is then built as any other model's rows are.

mod drn;
mod explicit;
mod lines;
mod model;
mod umb;
mod write;

use std::io::{Cursor, Read};
use std::path::Path;

pub(super) use model::CheckerModel;
pub(super) use write::{write_drn, write_umb};

use super::read_state::ReadState;
use super::text::{Content, has_extension};
use crate::error::{Error, Result};

/// How much of a text is looked at to tell its format.
const HEAD_BYTES: u64 = 1 << 14;

/// Reads the file if it is a model checker's, and otherwise gives its content back.
pub(super) fn read(
    content: Content,
    path: &Path,
    read_state: &mut ReadState,
) -> Result<std::result::Result<CheckerModel, Content>> {
    let mut text = match content {
        Content::Tar(archive) => return umb::read(archive, read_state).map(Ok),
        Content::Text(text) => text,
        other => return Ok(Err(other)),
    };
    let mut head = Vec::new();
    text.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
    let start = String::from_utf8_lossy(&head).to_lowercase();
    let text: Box<dyn Read> = Box::new(Cursor::new(head).chain(text));
    let mut lines =
        start.lines().map(str::trim).filter(|it| !it.is_empty() && !it.starts_with(['#', '/']));
    let (first, second) = (lines.next().unwrap_or_default(), lines.next().unwrap_or_default());
    // A table may have any title, so its second line must fit as well.
    let has_counts = first.split_whitespace().all(|word| word.parse::<u64>().is_ok());
    let is_row =
        second.split_whitespace().take(2).filter(|word| word.parse::<u64>().is_ok()).count() == 2;
    let is_shorter = first.split_whitespace().count() < second.split_whitespace().count();
    let is_source = ["prism", "pm", "nm", "jani"].iter().any(|end| has_extension(path, end));
    if first.starts_with('@') && start.contains("@type") {
        drn::read(text, read_state).map(Ok)
    } else if is_row
        && is_shorter
        && (has_counts || explicit::is_model_type(first))
        && !start.contains("idstate")
    {
        explicit::read(text, path, read_state).map(Ok)
    } else if is_source && (start.contains("module") || start.contains("jani-version")) {
        Err(Error::unsupported(
            "this is a model's source; have PRISM or Storm export it as UMB or DRN first",
        ))
    } else {
        Ok(Err(Content::Text(text)))
    }
}

//! Feeds the readers of UMB, DRN and explicit files. Any input may be refused, but none may panic, hang,
//! or take much memory.
//!
//!     cargo fuzz run --fuzz-dir .ci/fuzz --sanitizer none checker_files CORPUS -- -malloc_limit_mb=512 -timeout=5
//!
//! An input that starts with `#files` is split at each 0xFF into a `.tra`, `.lab`, `.srew` and `.trew`.

#![no_main]

use std::fs;
use std::sync::LazyLock;

use tempfile::TempDir;

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

/// Anything else would go to the reader of tables, and use up the time there.
fn may_be_a_checkers(file: &[u8]) -> bool {
    let text = String::from_utf8_lossy(file);
    let mut lines = text.lines().filter(|line| !line.is_empty() && !line.starts_with(['#', '/']));
    let [first, second] = [0; 2].map(|_| lines.next().unwrap_or_default());
    let words = |line: &str| line.split_whitespace().count();
    let is_number = |word: &str| word.parse::<u64>().is_ok();
    let is_head = matches!(first, "mdp" | "dtmc") || first.split(' ').all(is_number);
    let is_row = second.split(' ').take(2).all(is_number) && words(second) > words(first);
    let is_text = first.starts_with("@type") || (is_head && is_row);
    (is_text && !file.contains(&0)) || file.get(257..262) == Some(b"ustar")
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let path = |extension: &str| FOLDER.path().join("model").with_extension(extension);
    let parts: Vec<&[u8]> = match input.strip_prefix(b"#files") {
        Some(files) => files.split(|&byte| byte == 0xFF).collect(),
        None => vec![input],
    };
    if !may_be_a_checkers(parts[0]) {
        return;
    }
    for (index, extension) in ["tra", "lab", "srew", "trew"].into_iter().enumerate() {
        match parts.get(index) {
            Some(part) => fs::write(path(extension), part).unwrap(),
            None => drop(fs::remove_file(path(extension))),
        }
    }
    let _ = r2mdp::io::read_model_file::<f64>(path("tra"));
});

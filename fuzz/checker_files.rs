//! Feeds the readers of UMB, DRN and explicit files. Any input may be refused, but none may panic, hang,
//! or take much memory.
//!
//!     cargo fuzz run --sanitizer none checker_files CORPUS -- -malloc_limit_mb=512 -timeout=5
//!
//! An input that starts with `#files` is split at each 0xFF into a `.tra`, `.lab`, `.srew` and `.trew`.

#![no_main]

use std::fs;
use std::sync::LazyLock;

use tempfile::TempDir;

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let path = |extension: &str| FOLDER.path().join("model").with_extension(extension);
    let parts: Vec<&[u8]> = match input.strip_prefix(b"#files") {
        Some(files) => files.split(|&byte| byte == 0xFF).collect(),
        None => vec![input],
    };
    for (index, extension) in ["tra", "lab", "srew", "trew"].into_iter().enumerate() {
        match parts.get(index) {
            Some(part) => fs::write(path(extension), part).unwrap(),
            None => drop(fs::remove_file(path(extension))),
        }
    }
    let _ = r2mdp::io::read_model_file::<f64>(path("tra"));
});

//! The command's own files, which are written whole and then renamed.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use crate::failure::Failure;

pub fn write_whole(path: &Path, content: &[u8]) -> Result<(), Failure> {
    let name = path.file_name().unwrap_or_default().display();
    let temporary = path.with_file_name(format!(".{name}-{}.tmp", std::process::id()));
    let written = File::create(&temporary).and_then(|mut file| {
        file.write_all(content)?;
        file.sync_all().and_then(|()| fs::rename(&temporary, path))
    });
    written.map_err(|cause| {
        fs::remove_file(&temporary).ok();
        Failure::in_file(path, cause)
    })
}

pub fn make_folder(path: &Path) -> Result<(), Failure> {
    fs::create_dir_all(path).map_err(|cause| Failure::in_file(path, cause))
}

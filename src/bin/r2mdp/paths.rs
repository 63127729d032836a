//! Guards against writing over an input, or writing two results to one file.

use std::path::{Path, PathBuf};

use crate::failure::Failure;

/// `outputs` are flags, each with its path if it was given.
pub fn check_outputs<'a, const N: usize>(
    inputs: impl IntoIterator<Item = &'a PathBuf>,
    outputs: [(&str, Option<&PathBuf>); N],
) -> Result<(), Failure> {
    let mut taken: Vec<PathBuf> =
        inputs.into_iter().filter(|path| path.is_file()).map(|path| resolve(path)).collect();
    for (flag, path) in outputs {
        if path.is_some_and(|path| path == Path::new("-")) {
            return Err(Failure::usage(format!(
                "{flag} needs a file, since the result goes to standard output"
            )));
        }
        // A device, such as the null one, loses nothing.
        let Some(path) = path.filter(|path| path.is_file() || !path.exists()) else { continue };
        if resolve(path).parent().is_some_and(|folder| !folder.is_dir()) {
            // Found now, it costs no solve, and leaves no file without its partner.
            return Err(Failure::in_file(path, "its folder does not exist"));
        }
        if taken.contains(&resolve(path)) {
            let path = path.display();
            return Err(Failure::usage(format!(
                "{flag} would overwrite {path}, which this command also uses"
            )));
        }
        taken.push(resolve(path));
    }
    Ok(())
}

/// One name for a file, which need not exist yet.
fn resolve(path: &Path) -> PathBuf {
    let beside = || {
        let path = std::path::absolute(path).ok()?;
        Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
    };
    path.canonicalize().ok().or_else(beside).unwrap_or_else(|| path.to_owned())
}

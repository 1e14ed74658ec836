//! Private files without a name, which go with the process.

use std::fs::File;
use std::io;
use std::path::PathBuf;

/// The system's temporary folder. An empty `TMPDIR` counts as unset, and not as the working folder.
pub(crate) fn folder() -> PathBuf {
    Some(std::env::temp_dir()).filter(|it| !it.as_os_str().is_empty()).unwrap_or("/tmp".into())
}

pub(crate) fn file() -> io::Result<File> {
    tempfile::tempfile_in(folder())
}

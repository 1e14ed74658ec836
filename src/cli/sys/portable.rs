//! What the standard library alone can do, for Windows. No signal is caught, owners do not carry
//! over, no file gets holes, and idle input goes unnoticed.

use std::ffi::OsStr;
use std::fs::{File, Metadata};
use std::io;
use std::os::windows::io::AsHandle;
use std::path::Path;
use std::time::Duration;

pub fn prepare() {}

pub fn max_temporary_files() -> usize {
    128
}

pub struct RemovalOnDeath;

impl RemovalOnDeath {
    pub fn new(_path: &Path) -> Self {
        Self
    }
}

pub fn uninterrupted<T>(steps: impl FnOnce() -> T) -> T {
    steps()
}

pub fn end_for_closed_pipe() -> ! {
    std::process::exit(1)
}

pub fn stdin() -> io::Result<File> {
    Ok(io::stdin().as_handle().try_clone_to_owned()?.into())
}

pub fn stdout() -> io::Result<File> {
    Ok(io::stdout().as_handle().try_clone_to_owned()?.into())
}

pub fn close(_file: File) -> io::Result<()> {
    Ok(())
}

pub fn name_from_bytes(bytes: &[u8]) -> Option<&OsStr> {
    str::from_utf8(bytes).ok().map(OsStr::new)
}

/// Without file numbers, files that agree in size and both times are taken for the same.
pub fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    let state = |file: &Metadata| (file.len(), file.created().ok(), file.modified().ok());
    state(a) == state(b)
}

pub fn holds_data(file: &Metadata) -> bool {
    file.is_file()
}

pub fn is_pipe(_file: &Metadata) -> bool {
    false
}

pub fn has_other_names(_file: &Metadata) -> bool {
    false
}

pub fn sets_ids(_file: &Metadata) -> bool {
    false
}

pub fn release_idle_memory() {}

pub fn local_time(_seconds: i64, _format: &std::ffi::CStr) -> Option<String> {
    None
}

pub fn is_unchanged(before: &Metadata, after: &Metadata) -> bool {
    is_same_file(before, after)
}

pub fn can_leave_holes(_file: &File) -> bool {
    false
}

pub fn widen_pipe(_pipe: &File) {}

pub fn await_input(_file: &File, _patience: Duration) -> io::Result<bool> {
    Ok(true)
}

pub fn await_room(_file: impl AsHandle) -> io::Result<()> {
    Ok(())
}

pub fn open_descriptor(_folder: &Path, _name: &OsStr) -> Option<io::Result<File>> {
    None
}

pub fn create_private(path: &Path) -> io::Result<File> {
    File::create_new(path)
}

pub fn rename_exclusively(_from: &Path, _to: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn copy_access(source: &File, file: &File) -> io::Result<()> {
    file.set_permissions(source.metadata()?.permissions())
}

pub fn sync_folder(_folder: &Path) -> io::Result<()> {
    Ok(())
}

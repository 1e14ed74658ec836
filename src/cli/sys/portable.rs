//! What the standard library alone can do. No signal is caught, and owners do not carry over.

use std::fs::{File, Metadata};
use std::io;
#[cfg(target_os = "wasi")]
use std::os::fd::{AsFd as AsHandle, BorrowedFd as BorrowedHandle};
#[cfg(windows)]
use std::os::windows::io::{AsHandle, BorrowedHandle};
use std::path::Path;

pub fn prepare() {}

pub fn before_fatal_signal<T: 'static>(_clean_up: fn() -> T) -> io::Result<()> {
    Ok(())
}

pub fn end_for_closed_pipe() -> ! {
    std::process::exit(1)
}

fn duplicate(stream: impl AsHandle) -> io::Result<File> {
    #[cfg(windows)]
    let handle: BorrowedHandle = stream.as_handle();
    #[cfg(target_os = "wasi")]
    let handle: BorrowedHandle = stream.as_fd();
    Ok(handle.try_clone_to_owned()?.into())
}

pub fn stdin() -> io::Result<File> {
    duplicate(io::stdin())
}

pub fn stdout() -> io::Result<File> {
    duplicate(io::stdout())
}

pub fn close(_file: File) -> io::Result<()> {
    Ok(())
}

/// Without file numbers, files that agree in size and both times are taken for the same.
pub fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    let state = |file: &Metadata| (file.len(), file.created().ok(), file.modified().ok());
    state(a) == state(b)
}

pub fn holds_data(file: &Metadata) -> bool {
    file.is_file()
}

pub fn is_unchanged(before: &Metadata, after: &Metadata) -> bool {
    is_same_file(before, after)
}

pub fn copy_access(source: &Metadata, file: &File) -> io::Result<()> {
    file.set_permissions(source.permissions())
}

pub fn follow_umask(_file: &File) -> io::Result<()> {
    Ok(())
}

pub fn sync_folder(_folder: &Path) -> io::Result<()> {
    Ok(())
}

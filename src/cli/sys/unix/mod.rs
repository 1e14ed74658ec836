#![allow(unsafe_code)]

mod access;
mod acl;
mod death;
mod process;

use std::ffi::OsStr;
use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt};
use std::path::Path;

pub use access::copy_access;
pub use death::{end_for_closed_pipe, remove_on_death, uninterrupted};
pub use process::{close, prepare, stdin, stdout};

pub fn strip_suffix<'a>(name: &'a OsStr, suffix: &str) -> Option<&'a OsStr> {
    name.as_bytes().strip_suffix(suffix.as_bytes()).map(OsStr::from_bytes)
}

pub fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

/// Whether what is written to a file can be read back from it, unlike a terminal or a socket.
pub fn holds_data(file: &Metadata) -> bool {
    !file.file_type().is_char_device() && !file.file_type().is_socket()
}

/// Whether nothing has been written to a file between two looks at it.
pub fn is_unchanged(before: &Metadata, after: &Metadata) -> bool {
    let state = |file: &Metadata| {
        (file.len(), file.mtime(), file.mtime_nsec(), file.ctime(), file.ctime_nsec())
    };
    is_same_file(before, after) && state(before) == state(after)
}

/// Gives `file` the mode that a shell's `>` would.
pub fn follow_umask(file: &File) -> io::Result<()> {
    // SAFETY: `umask` cannot fail. No other thread creates a file before it is put back.
    let umask = unsafe {
        let umask = libc::umask(0o077);
        libc::umask(umask);
        umask
    };
    file.set_permissions(Permissions::from_mode(0o666 & !u64::from(umask) as u32))
}

/// Puts a folder's entries on disk.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    File::open(folder)?.sync_all()
}

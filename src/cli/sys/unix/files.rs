//! What kind of file something is, and the operations on files that the standard library lacks.

use std::ffi::OsStr;
use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::Path;
use std::time::Duration;

use bitwring::Live;
use rustix::event::{PollFd, PollFlags, poll};
use rustix::fs::{OFlags, fcntl_getfl};
use rustix::io::retry_on_intr;

use super::access::{SET_GROUP, SET_USER};
use super::process::output;

pub fn name_from_bytes(bytes: &[u8]) -> Option<&OsStr> {
    Some(OsStr::from_bytes(bytes))
}

pub fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

/// Whether what is written to a file can be read back from it, unlike a terminal or a socket.
pub fn holds_data(file: &Metadata) -> bool {
    !file.file_type().is_char_device() && !file.file_type().is_socket()
}

/// Whether another program is at the other end. Some shells make their pipes of sockets.
pub fn is_pipe(file: &Metadata) -> bool {
    file.file_type().is_fifo() || file.file_type().is_socket()
}

pub fn has_other_names(file: &Metadata) -> bool {
    file.nlink() > 1
}

/// Whether it would run as its owner or as its group.
pub fn sets_ids(file: &Metadata) -> bool {
    file.mode() & (SET_USER | SET_GROUP) != 0
}

/// Whether nothing has been done to a file between two looks at it.
pub fn is_unchanged(before: &Metadata, after: &Metadata) -> bool {
    let state = |file: &Metadata| {
        (file.len(), file.mtime(), file.mtime_nsec(), file.ctime(), file.ctime_nsec())
    };
    is_same_file(before, after) && state(before) == state(after)
}

/// Whether a seek past the end of `file` leaves zeros behind the next write.
pub fn can_leave_holes(file: &File) -> bool {
    fcntl_getfl(file).is_ok_and(|flags| !flags.contains(OFlags::APPEND))
}

/// Lets a pipe hold more, where the system allows that. Each read then brings more, and each is
/// preceded by a look at whether the pipe is idle. A larger size would use up a user's allowance.
pub fn widen_pipe(pipe: &File) {
    #[cfg(target_os = "linux")]
    {
        use rustix::pipe::{fcntl_getpipe_size, fcntl_setpipe_size};
        const SIZE: usize = 256 << 10;
        if fcntl_getpipe_size(pipe).is_ok_and(|size| size < SIZE) {
            let _ = fcntl_setpipe_size(pipe, SIZE);
        }
    }
    #[cfg(not(target_os = "linux"))]
    let _ = pipe;
}

pub fn await_input(mut file: &File, patience: Duration) -> io::Result<bool> {
    file.await_input(patience)
}

/// Waits until `file` takes more output.
pub fn await_room(file: impl AsFd) -> io::Result<()> {
    retry_on_intr(|| poll(&mut [PollFd::new(&file, PollFlags::OUT)], None))?;
    Ok(())
}

/// Opens for writing the descriptor that `name` in `folder` stands for, if it stands for one, as in
/// `/dev/fd/3`. What the file holds is kept.
pub fn open_descriptor(folder: &Path, name: &OsStr) -> Option<io::Result<File>> {
    let descriptor = name.to_str()?.parse().ok()?;
    let here = fs::metadata(folder).ok()?;
    let [dev, proc] = ["/dev/fd", "/proc/self/fd"].map(|own| fs::metadata(own).ok());
    if [&dev, &proc].into_iter().flatten().any(|own| is_same_file(own, &here)) {
        return Some(output(descriptor));
    }
    // Another process's descriptor cannot be shared, only opened anew.
    (proc?.dev() == here.dev()).then(|| File::options().append(true).open(folder.join(name)))
}

/// Creates a file that only its owner can use, whatever its folder hands down.
pub fn create_private(path: &Path) -> io::Result<File> {
    File::options().write(true).create_new(true).mode(0o600).open(path)
}

/// Renames a file unless `to` exists, in one step, where the system and the file system can.
pub fn rename_exclusively(from: &Path, to: &Path) -> io::Result<()> {
    #[cfg(any(target_os = "linux", target_vendor = "apple"))]
    {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        Ok(renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE)?)
    }
    #[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
    {
        let _ = (from, to);
        Err(ErrorKind::Unsupported.into())
    }
}

/// Puts a folder's entries on disk, unless its file system has no such step.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    match File::open(folder)?.sync_all() {
        Err(error) if matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => {
            Ok(())
        }
        outcome => outcome,
    }
}

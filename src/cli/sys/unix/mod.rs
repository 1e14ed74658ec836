#![allow(unsafe_code)]

mod access;
mod acl;

use std::ffi::OsStr;
use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::fd::{AsFd, IntoRawFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt};
use std::path::Path;

use signal_hook::consts::{SIGHUP, SIGINT, SIGPIPE, SIGTERM, SIGXCPU};
use signal_hook::low_level::emulate_default_handler;

pub use access::copy_access;

/// Makes a file size limit fail the write that meets it, instead of ending the process.
pub fn prepare() {
    // SAFETY: ignoring a signal installs no handler.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
    // Left to itself, glibc comes to keep freed buffers of up to 32 MiB, which breaks memory limits.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: these calls take no pointers, and there is no other thread yet.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 2 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 4 << 20);
    }
}

fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

/// Calls `clean_up` before a signal ends the process, and keeps what it returns until the end.
/// Signals that are ignored, as under `nohup`, stay so.
pub fn before_fatal_signal<T: 'static>(clean_up: fn() -> T) -> io::Result<()> {
    let fatal =
        [SIGINT, SIGTERM, SIGHUP, SIGXCPU].into_iter().filter(|&signal| !is_ignored(signal));
    let (sender, ready) = std::sync::mpsc::channel();
    // The handlers are installed by the thread, so that they never exist without it.
    let thread = std::thread::Builder::new().stack_size(64 << 10).spawn(move || {
        let signals = signal_hook::iterator::Signals::new(fatal);
        let _ = sender.send(());
        if let Some(signal) = signals.ok().and_then(|mut signals| signals.forever().next()) {
            let _guard = clean_up();
            let _ = emulate_default_handler(signal);
        }
    });
    thread.map(|_| ready.recv().unwrap_or(()))
}

/// Ends the process silently, as any program that writes to a closed pipe does.
pub fn end_for_closed_pipe() -> ! {
    let _ = emulate_default_handler(SIGPIPE);
    std::process::exit(128 + SIGPIPE)
}

/// Standard input, unbuffered.
pub fn stdin() -> io::Result<File> {
    Ok(io::stdin().as_fd().try_clone_to_owned()?.into())
}

/// Standard output, unbuffered.
pub fn stdout() -> io::Result<File> {
    Ok(io::stdout().as_fd().try_clone_to_owned()?.into())
}

/// Closes `file`. Some file systems report a failed write only now.
pub fn close(file: File) -> io::Result<()> {
    // SAFETY: `into_raw_fd` gave up the descriptor, so nothing else closes or uses it.
    if unsafe { libc::close(file.into_raw_fd()) } == 0 {
        Ok(())
    } else {
        Err(io::Error::last_os_error())
    }
}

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

//! Sets the process up, and reaches the descriptors and the time zone that it was given.
#![allow(unsafe_code)]

use std::ffi::CStr;
use std::fs::File;
use std::io;
use std::os::fd::{FromRawFd, IntoRawFd, RawFd};

use rustix::fs::{OFlags, fcntl_getfl};
use rustix::io::Errno;

pub fn prepare() {
    // A file size limit is to fail the write that meets it, instead of ending the process.
    // SAFETY: ignoring a signal installs no handler.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    super::glibc::prepare_heap();
}

/// Rust's runtime opens `/dev/null` on a standard descriptor that is closed, and output to it would
/// vanish without an error. This runs earlier and opens it the wrong way round, so that using it fails.
#[used]
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
static KEEP_CLOSED: extern "C" fn() = {
    extern "C" fn keep_closed() {
        for (descriptor, way) in
            [(libc::STDIN_FILENO, libc::O_WRONLY), (libc::STDOUT_FILENO, libc::O_RDONLY)]
        {
            // SAFETY: the path is a C string. `open` takes the lowest free descriptor: this one.
            unsafe {
                if libc::fcntl(descriptor, libc::F_GETFD) == -1 {
                    libc::open(c"/dev/null".as_ptr(), way);
                }
            }
        }
    }
    keep_closed
};

/// Standard input, unbuffered.
pub fn stdin() -> io::Result<File> {
    duplicate(libc::STDIN_FILENO)
}

/// Standard output, unbuffered.
pub fn stdout() -> io::Result<File> {
    output(libc::STDOUT_FILENO)
}

/// A [`duplicate`] of `descriptor`, which must be open for writing even if nothing is written.
pub fn output(descriptor: RawFd) -> io::Result<File> {
    let file = duplicate(descriptor)?;
    let is_writable = fcntl_getfl(&file)?.intersects(OFlags::WRONLY | OFlags::RDWR);
    if is_writable { Ok(file) } else { Err(Errno::BADF.into()) }
}

/// Another handle to whatever is open as `descriptor`, with the same position and flags.
fn duplicate(descriptor: RawFd) -> io::Result<File> {
    // SAFETY: the call takes no pointer, and fails on a descriptor that is not open.
    match unsafe { libc::fcntl(descriptor, libc::F_DUPFD_CLOEXEC, libc::STDERR_FILENO + 1) } {
        -1 => Err(io::Error::last_os_error()),
        // SAFETY: the descriptor is new, so nothing else owns it.
        new => Ok(unsafe { File::from_raw_fd(new) }),
    }
}

/// Lets go of the free part of the heap, and of the pages of the program's own code. The system maps many of those
/// around each that is used, so the ones that only parsed the arguments come to megabytes. Any that are used again
/// come back, for a fraction of a millisecond in all.
pub fn release_idle_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    super::glibc::trim_heap();
    #[cfg(target_os = "linux")]
    {
        unsafe extern "C" {
            static __executable_start: u8;
            static etext: u8;
        }
        let (start, end) = (&raw const __executable_start, &raw const etext);
        let len = end.addr() - start.addr();
        // SAFETY: the linker puts only code and constants between the two. They are never written to, so they are read
        // from the program's file again as they were.
        unsafe { libc::madvise(start.cast_mut().cast(), len, libc::MADV_DONTNEED) };
        // A fault may map up to 2 MiB of a cached file, but only within one mapping. So the code is cut into stripes, by advice that every other one gets.
        const STRIPE: usize = 64 << 10;
        for offset in (0..len.saturating_sub(STRIPE)).step_by(2 * STRIPE) {
            // SAFETY: the range is within the same code, and this advice only leaves it out of a core dump.
            unsafe {
                libc::madvise(
                    start.cast_mut().wrapping_add(offset).cast(),
                    STRIPE,
                    libc::MADV_DONTDUMP,
                )
            };
        }
    }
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

/// The local time that many `seconds` after 1970, in a `format` of `strftime` that gives fewer than 32 bytes.
pub fn local_time(seconds: i64, format: &CStr) -> Option<String> {
    let seconds = i128::from(seconds).try_into().ok()?;
    let mut text = [0u8; 32];
    // SAFETY: all zeros is a valid `tm`, the pointers are to live values, the format is a C string, and
    // `strftime` is told how much room it has.
    let len = unsafe {
        let mut fields = std::mem::zeroed();
        let fields = libc::localtime_r(&seconds, &mut fields).as_ref()?;
        libc::strftime(text.as_mut_ptr().cast(), text.len(), format.as_ptr(), fields)
    };
    Some(String::from_utf8_lossy(&text[..len]).into_owned())
}

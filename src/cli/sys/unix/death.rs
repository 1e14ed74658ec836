//! Removes the temporary files when a signal ends the process, or its memory runs out.
//!
//! Neither leaves room to allocate or to take a lock. A thread that waited for signals could do
//! both, but would itself take address space that a tight limit does not have.
#![allow(unsafe_code)]

#[cfg(not(target_os = "linux"))]
use std::alloc::System as Inner;
use std::alloc::{GlobalAlloc, Layout};
use std::ffi::{CString, c_char, c_int};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering::SeqCst};
use std::{mem, ptr};

#[cfg(target_os = "linux")]
use super::aligned::Aligned as Inner;

use rustix::process::{Resource, getrlimit};

/// The most temporary files at a time.
const SLOTS: usize = 256;

/// The paths to remove. Each is null, or from `CString::into_raw`.
static DOOMED: [AtomicPtr<c_char>; SLOTS] = [const { AtomicPtr::new(ptr::null_mut()) }; SLOTS];
/// Set before `DOOMED` is read. From then on, no path is freed.
static IS_DYING: AtomicBool = AtomicBool::new(false);

/// The signals that end a process. Those of a bad memory access are the runtime's.
fn fatal_signals() -> impl Iterator<Item = c_int> {
    use libc::*;
    let requests = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2];
    let timers = [SIGALRM, SIGVTALRM, SIGPROF, SIGXCPU];
    let faults = [SIGABRT, SIGILL, SIGFPE, SIGTRAP, SIGSYS];
    let signals = requests.into_iter().chain(timers).chain(faults);
    #[cfg(target_os = "linux")]
    let signals = signals.chain([SIGIO, SIGPWR, SIGSTKFLT]).chain(SIGRTMIN()..=SIGRTMAX());
    signals
}

/// How many temporary files may be kept open, beside one that is being written.
pub fn max_temporary_files() -> usize {
    let descriptors = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
    (descriptors / 8).min(SLOTS as u64 - 1) as usize
}

/// While it exists, a file is removed if the process dies.
pub struct RemovalOnDeath(&'static AtomicPtr<c_char>);

impl RemovalOnDeath {
    pub fn new(path: &Path) -> Self {
        static HANDLERS: Once = Once::new();
        HANDLERS.call_once(|| fatal_signals().for_each(catch));
        let path =
            CString::new(path.as_os_str().as_bytes()).map_or(ptr::null_mut(), CString::into_raw);
        let mut slots = DOOMED.iter();
        let slot =
            slots.find(|slot| slot.compare_exchange(ptr::null_mut(), path, SeqCst, SeqCst).is_ok());
        Self(slot.expect("there are never more temporary files than slots"))
    }
}

impl Drop for RemovalOnDeath {
    fn drop(&mut self) {
        let path = self.0.swap(ptr::null_mut(), SeqCst);
        if !path.is_null() && !IS_DYING.load(SeqCst) {
            // SAFETY: it came from `into_raw`. Whoever reads `DOOMED` sets `IS_DYING` first, and so
            // will find the slot empty.
            drop(unsafe { CString::from_raw(path) });
        }
    }
}

fn remove_doomed() {
    IS_DYING.store(true, SeqCst);
    for path in DOOMED.iter().map(|slot| slot.load(SeqCst)).filter(|path| !path.is_null()) {
        // SAFETY: the path is a C string that is no longer freed.
        unsafe { libc::unlink(path) };
    }
}

/// Makes `signal` call [`die_of`]. One that is ignored, as under `nohup`, stays so.
fn catch(signal: c_int) {
    // SAFETY: all zeros is a valid `sigaction`, and the handler makes only calls that a handler may.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        if libc::sigaction(signal, ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_DFL
        {
            action.sa_sigaction = die_of as extern "C" fn(c_int) -> ! as libc::sighandler_t;
            action.sa_flags = libc::SA_NODEFER;
            libc::sigaction(signal, &action, ptr::null_mut());
        }
    }
}

/// Ends the process as `signal` would have. The first process of a container survives that, and exits.
extern "C" fn die_of(signal: c_int) -> ! {
    remove_doomed();
    // SAFETY: none of these takes a pointer, and a signal handler may call each.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
        libc::_exit(128 + signal)
    }
}

/// Ends the process silently, as any program that writes to a closed pipe does.
pub fn end_for_closed_pipe() -> ! {
    die_of(libc::SIGPIPE)
}

/// Runs `steps` with signals put off until they are over. No other thread may be running.
pub fn uninterrupted<T>(steps: impl FnOnce() -> T) -> T {
    // SAFETY: all zeros is a valid set of signals, and the pointers are to live ones.
    let before = unsafe {
        let (mut all, mut before) = (mem::zeroed(), mem::zeroed());
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_BLOCK, &all, &mut before);
        before
    };
    let result = steps();
    // SAFETY: the same.
    unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &before, ptr::null_mut()) };
    result
}

/// The system's allocator, but running out is an error like any other and not an abort. Work is
/// refused beforehand by estimate, so this is for what no estimate can know.
struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

#[cold]
fn end_for_lack_of_memory() -> ! {
    static HAS_BEEN_SAID: AtomicBool = AtomicBool::new(false);
    remove_doomed();
    if !HAS_BEEN_SAID.swap(true, SeqCst) {
        let message = b"wring: out of memory; --memory or a smaller -b makes it take less\n";
        let _ = rustix::io::write(rustix::stdio::stderr(), message);
        // SAFETY: it takes no pointer.
        unsafe { libc::_exit(1) }
    }
    loop {
        std::thread::sleep(std::time::Duration::MAX);
    }
}

fn granted(memory: *mut u8) -> *mut u8 {
    if memory.is_null() { end_for_lack_of_memory() } else { memory }
}

// SAFETY: every call is passed on to `Inner` as it came, and none unwinds.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are the same.
        granted(unsafe { Inner.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are the same.
        granted(unsafe { Inner.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        // SAFETY: the caller's promises are the same.
        granted(unsafe { Inner.realloc(memory, layout, new_size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are the same.
        unsafe { Inner.dealloc(memory, layout) }
    }
}

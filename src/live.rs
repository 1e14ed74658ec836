//! Input that may fall idle, and waiting for it while other threads work.

use std::io::{self, Read};
use std::time::Duration;

use crate::{Error, Result};

/// How long a finished block may lie unnoticed while the input is idle. Input wakes at once.
const TICK: Duration = Duration::from_millis(2);

/// A reader that can tell whether a read would have to wait, such as a pipe or a socket.
///
/// With one, [`Encoder::read_live`](crate::Encoder::read_live) and
/// [`Decoder::live`](crate::Decoder::live) keep every thread busy while input flows, and hold
/// nothing back when it stops. On Unix, every reader that has a file descriptor is one.
pub trait Live: Read {
    /// Waits until a read would return at once, but no longer than `patience`. Says whether it would.
    fn await_input(&mut self, patience: Duration) -> io::Result<bool>;
}

#[cfg(unix)]
impl<T: Read + std::os::fd::AsFd> Live for T {
    fn await_input(&mut self, patience: Duration) -> io::Result<bool> {
        use rustix::event::{PollFd, PollFlags, poll};

        let watched = &mut [PollFd::new(self, PollFlags::IN)];
        let timeout = patience.try_into().ok();
        Ok(rustix::io::retry_on_intr(|| poll(watched, timeout.as_ref()))? > 0)
    }
}

/// Waits until `await_input` succeeds or other work `is_done`, and says whether there is input.
pub(crate) fn await_input_or(
    mut await_input: impl FnMut(Duration) -> io::Result<bool>,
    mut is_done: impl FnMut() -> bool,
) -> Result<bool> {
    let mut patience = Duration::ZERO;
    while !await_input(patience).map_err(Error::Read)? {
        if is_done() {
            return Ok(false);
        }
        patience = TICK;
    }
    Ok(true)
}

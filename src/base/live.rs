//! Input that may fall idle, and waiting for it while other threads work.

use std::io::{self, Read};
use std::time::Duration;

use super::error::{Error, Result};

/// How long a finished block may lie unnoticed while the input is idle. Input wakes at once.
pub(crate) const TICK: Duration = Duration::from_millis(2);

/// Reads once into `room`, again if a signal interrupts. Returns 0 only at the end of the input.
pub(crate) fn read_some(reader: &mut (impl Read + ?Sized), room: &mut [u8]) -> Result<usize> {
    loop {
        match reader.read(room) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result.map_err(Error::Read),
        }
    }
}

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

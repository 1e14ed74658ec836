//! A caller's reader, with whatever else it can do, behind one trait.

use std::io::{self, Read, Seek, SeekFrom};
use std::time::Duration;

use crate::base::live::Live;

/// Where compressed bytes come from. Formats see only this, so each is compiled once.
pub(crate) trait Input: Read {
    /// Moves forwards by up to `distance` if that can be done by seeking, and returns how far.
    fn seek_ahead(&mut self, distance: u64) -> u64;
    /// Whether it is sure to end, as one that can seek is.
    fn has_end(&mut self) -> bool;
    /// Whether it can tell that a read would have to wait.
    fn is_live(&self) -> bool;
    /// As [`Live::await_input`]. An input that is not live always seems to have more.
    fn has_more_within(&mut self, patience: Duration) -> io::Result<bool>;
}

/// Moves a reader forwards by up to a distance, and returns how far it got.
type Seeker<R> = fn(&mut R, u64) -> io::Result<u64>;
/// [`Live::await_input`].
type Waiter<R> = fn(&mut R, Duration) -> io::Result<bool>;

/// A reader as an [`Input`].
pub(crate) struct Supplier<R> {
    pub reader: R,
    seeker: Option<Seeker<R>>,
    waiter: Option<Waiter<R>>,
}

impl<R> Supplier<R> {
    pub(crate) fn new(reader: R) -> Self {
        Self { reader, seeker: None, waiter: None }
    }

    /// Skips by seeking from now on, wherever that works.
    pub(crate) fn allow_seeking(&mut self)
    where
        R: Seek,
    {
        self.seeker = Some(|reader, distance| {
            let start = reader.stream_position()?;
            let end = reader.seek(SeekFrom::End(0))?.clamp(start, start + distance);
            Ok(reader.seek(SeekFrom::Start(end))? - start)
        });
    }

    /// Asks the reader from now on whether a read would wait.
    pub(crate) fn allow_waiting(&mut self)
    where
        R: Live,
    {
        self.waiter = Some(R::await_input);
    }
}

impl<R: Read> Read for Supplier<R> {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        self.reader.read(room)
    }
}

impl<R: Read> Input for Supplier<R> {
    fn seek_ahead(&mut self, distance: u64) -> u64 {
        let moved = self.seeker.and_then(|seek| seek(&mut self.reader, distance).ok());
        moved.unwrap_or_else(|| {
            self.seeker = None;
            0
        })
    }

    fn has_end(&mut self) -> bool {
        self.seek_ahead(0);
        self.seeker.is_some()
    }

    fn is_live(&self) -> bool {
        self.waiter.is_some()
    }

    fn has_more_within(&mut self, patience: Duration) -> io::Result<bool> {
        self.waiter.map_or(Ok(true), |wait| wait(&mut self.reader, patience))
    }
}

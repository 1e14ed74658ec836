//! A caller's reader, with whatever else it can do, behind one trait.

use std::io::{self, Read, Seek, SeekFrom};
use std::time::Duration;

use crate::base::live::Live;

/// Where compressed bytes come from. Formats see only this, so each is compiled once.
pub(crate) trait Input: Read {
    /// How many bytes are left, if it can seek.
    fn remaining(&mut self) -> Option<u64>;
    /// Moves by `offset`, which is within it, and says whether it could.
    fn seek_by(&mut self, offset: i64) -> bool;
    /// Whether it is sure to end, as one that can seek is.
    fn has_end(&mut self) -> bool;
    /// Whether it can tell that a read would have to wait.
    fn is_live(&self) -> bool;
    /// As [`Live::await_input`]. An input that is not live always seems to have more.
    fn has_more_within(&mut self, patience: Duration) -> io::Result<bool>;
}

/// [`Seek::seek`].
pub(crate) type Seeker<R> = fn(&mut R, SeekFrom) -> io::Result<u64>;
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
        self.seeker = Some(R::seek);
    }

    /// Seeks, and returns the position. After a failure, it never does again.
    fn seek(&mut self, target: SeekFrom) -> Option<u64> {
        let position = self.seeker?(&mut self.reader, target).ok();
        self.seeker = self.seeker.filter(|_| position.is_some());
        position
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
    fn remaining(&mut self) -> Option<u64> {
        let (start, end) = (self.seek(SeekFrom::Current(0))?, self.seek(SeekFrom::End(0))?);
        self.seek(SeekFrom::Start(start)).map(|_| end.saturating_sub(start))
    }

    fn seek_by(&mut self, offset: i64) -> bool {
        self.seek(SeekFrom::Current(offset)).is_some()
    }

    fn has_end(&mut self) -> bool {
        self.remaining().is_some()
    }

    fn is_live(&self) -> bool {
        self.waiter.is_some()
    }

    fn has_more_within(&mut self, patience: Duration) -> io::Result<bool> {
        self.waiter.map_or(Ok(true), |wait| wait(&mut self.reader, patience))
    }
}

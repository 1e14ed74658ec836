//! A caller's reader, which can be read again from its start with its damage mended.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::time::Duration;

use super::spool::Spool;
use crate::base::buffer::Buffer;
use crate::base::error::{Error, Result};
use crate::base::limits::{Limits, Memory};
use crate::base::os;
use crate::format::input::{Input, Seeker, Supplier};
use crate::format::reading::ReadingOf;
use crate::format::{Format, Mender};
use crate::parity::random_access::{DamagedFile, Medium, Window};

/// Where the whole input can be read at any place.
enum Store<R> {
    Nowhere,
    /// In the reader, where it starts at `origin`.
    Reader {
        seek: Seeker<R>,
        origin: u64,
    },
    /// In a copy that grows as the input is read, and so is not whole yet.
    Spooling(Spool),
    Spooled(Spool),
}

pub(super) struct Mendable<R> {
    pub supplier: Supplier<R>,
    store: Store<R>,
    len: u64,
    window: Window,
    /// What reads go through, once mending has begun.
    pub mender: Option<Mender>,
}

impl<R: Read> Medium for (&mut R, &Store<R>) {
    fn read_at(&mut self, at: u64, room: &mut [u8]) -> io::Result<()> {
        match self {
            (reader, Store::Reader { seek, origin }) => {
                seek(reader, SeekFrom::Start(origin + at))?;
                reader.read_exact(room)
            }
            (_, store) => {
                let (file, _) = store.copy().ok_or(io::ErrorKind::NotSeekable)?;
                os::read_at(file, at, room)
            }
        }
    }
}

/// Reads a file in order.
struct FromStart<'a> {
    file: DamagedFile<'a>,
    position: u64,
}

impl Read for FromStart<'_> {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        let len = self.file.bytes(self.position..self.position + room.len() as u64).read(room)?;
        self.position += len as u64;
        Ok(len)
    }
}

impl<R> Store<R> {
    /// The whole input in a temporary file, and its length.
    fn copy(&self) -> Option<(&File, u64)> {
        if let Self::Spooled(spool) = self { spool.copy() } else { None }
    }
}

impl<R: Read> Mendable<R> {
    pub(super) fn new(reader: R) -> Self {
        let supplier = Supplier::new(reader);
        Self { supplier, store: Store::Nowhere, len: 0, window: Window::default(), mender: None }
    }

    /// Takes note of where the input starts, if the reader can seek.
    pub(super) fn allow_mending(&mut self)
    where
        R: Seek,
    {
        if let Ok(origin) = self.supplier.reader.stream_position() {
            self.store = Store::Reader { seek: R::seek, origin };
        }
    }

    /// Whether it can be read again.
    pub(super) fn is_stored(&self) -> bool {
        matches!(self.store, Store::Reader { .. }) || self.store.copy().is_some()
    }

    pub(super) fn is_spooling(&self) -> bool {
        matches!(self.store, Store::Spooling(_))
    }

    /// Unless the reader can seek, keeps the `start` that has been read in a temporary file, and all
    /// that is read from now on.
    pub(super) fn start_spooling(&mut self, start: &[u8]) {
        if matches!(self.store, Store::Nowhere) {
            self.store = Store::Spooling(Spool::new(start));
        }
    }

    /// Adds all the rest to that file, if there is one. Reading goes on where it was, even if that fails.
    pub(super) fn finish_spooling(&mut self) -> Result<()> {
        self.store = match std::mem::replace(&mut self.store, Store::Nowhere) {
            Store::Spooling(mut spool) => {
                spool.fill(&mut self.supplier).map(|()| Store::Spooled(spool))?
            }
            other => other,
        };
        Ok(())
    }

    /// Fails if that file could not be written.
    pub(super) fn check_spool(&mut self) -> Result<()> {
        if let Store::Spooled(spool) = &mut self.store { spool.check() } else { Ok(()) }
    }

    /// Whether it can be read again and passes a `test`. Reading goes on where it was.
    pub(super) fn probe(&mut self, test: impl FnOnce(&mut DamagedFile) -> bool) -> Result<bool> {
        let Self { supplier: Supplier { reader, .. }, store, len, window, .. } = self;
        let &mut Store::Reader { seek, origin } = store else {
            let Some((_, copied)) = store.copy() else { return Ok(false) };
            *len = copied;
            return Ok(test(&mut DamagedFile {
                medium: &mut (reader, &*store),
                len: *len,
                window,
            }));
        };
        let position = seek(reader, SeekFrom::Current(0)).map_err(Error::Read)?;
        *len = seek(reader, SeekFrom::End(0)).map_or(0, |end| end.saturating_sub(origin));
        let passes =
            test(&mut DamagedFile { medium: &mut (&mut *reader, &*store), len: *len, window });
        seek(reader, SeekFrom::Start(position)).map(|_| passes).map_err(Error::Read)
    }

    /// From now on, gives the mended input from its start. It must have passed a [probe](Self::probe).
    /// Returns what that leaves of the `limits`.
    pub(super) fn mend(&mut self, limits: Limits) -> Result<Limits> {
        let limits = limits.reserving(Memory::shared(Mender::memory(self.len)));
        limits
            .admit(Memory::default())
            .map_err(|refusal| self.refusal_of_blocks(limits).unwrap_or(refusal))?;
        self.mender = Some(Mender::new(self.len, limits));
        Ok(limits)
    }

    /// If mending has begun, starts it anew under the `limits` that it has left, and says so.
    pub(super) fn mend_again(&mut self, limits: Limits) -> bool {
        self.mender.as_mut().map(|mender| *mender = Mender::new(self.len, limits)).is_some()
    }

    /// What decoding is told under `limits` that leave it nothing. That names the need of its blocks
    /// too, as far as their headers are intact.
    fn refusal_of_blocks(&mut self, limits: Limits) -> Option<Error> {
        let Self { supplier: Supplier { reader, .. }, store, len, window, .. } = self;
        let file = DamagedFile { medium: &mut (reader, &*store), len: *len, window };
        let input = Supplier::new(FromStart { file, position: 0 });
        let reading = &mut ReadingOf { limits, needs_base: false, ..ReadingOf::new(input) };
        let outcome = (Format::Wr.entry().reader)(reading).ok()?.next(reading, &mut Buffer::new());
        outcome.err().filter(|error| matches!(error, Error::Memory { .. }))
    }

    /// Whether the next read comes from a file, whatever the reader is.
    fn is_ahead(&self) -> bool {
        self.mender.is_some() || matches!(&self.store, Store::Spooled(spool) if spool.is_ahead())
    }
}

impl<R: Read> Read for Mendable<R> {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        let Self { supplier, store, len, window, mender } = self;
        match (mender, store) {
            (Some(mender), store) => {
                let medium = &mut (&mut supplier.reader, &*store);
                Ok(mender.read(&mut DamagedFile { medium, len: *len, window }, room)?)
            }
            (None, Store::Spooling(spool) | Store::Spooled(spool)) => spool.read(supplier, room),
            (None, _) => supplier.read(room),
        }
    }
}

impl<R: Read> Input for Mendable<R> {
    fn remaining(&mut self) -> Option<u64> {
        if self.is_ahead() { None } else { self.supplier.remaining() }
    }

    fn seek_by(&mut self, offset: i64) -> bool {
        !self.is_ahead() && self.supplier.seek_by(offset)
    }

    fn has_end(&mut self) -> bool {
        self.mender.is_some() || self.supplier.has_end()
    }

    fn is_live(&self) -> bool {
        self.is_ahead() || self.supplier.is_live()
    }

    fn has_more_within(&mut self, patience: Duration) -> io::Result<bool> {
        if self.is_ahead() { Ok(true) } else { self.supplier.has_more_within(patience) }
    }
}

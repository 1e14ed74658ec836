//! A caller's reader, which can be read again from its start with its damage mended.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::time::Duration;

use crate::base::error::{Error, Result};
use crate::base::limits::Limits;
use crate::base::os;
use crate::base::temporary;
use crate::format::Mender;
use crate::format::input::{Input, Supplier, read_some};
use crate::parity::tape::{Medium, Tape, Window};

/// [`Seek::seek`].
type Seeker<R> = fn(&mut R, SeekFrom) -> io::Result<u64>;

/// Where the whole input can be read at any place.
enum Store<R> {
    /// In the reader, where it starts at `origin`.
    Reader {
        seek: Seeker<R>,
        origin: u64,
    },
    Temporary(File),
}

pub(super) struct Mendable<R> {
    pub supplier: Supplier<R>,
    store: Option<Store<R>>,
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
            (_, Store::Temporary(file)) => os::read_at(file, at, room),
        }
    }
}

impl<R: Read> Mendable<R> {
    pub(super) fn new(reader: R) -> Self {
        let supplier = Supplier::new(reader);
        Self { supplier, store: None, len: 0, window: Window::default(), mender: None }
    }

    /// Takes note of where the input starts, if the reader can seek.
    pub(super) fn allow_mending(&mut self)
    where
        R: Seek,
    {
        let origin = self.supplier.reader.stream_position().ok();
        self.store = origin.map(|origin| Store::Reader { seek: R::seek, origin });
    }

    /// Whether it can be read again.
    pub(super) fn is_stored(&self) -> bool {
        self.store.is_some()
    }

    /// Keeps the `start` that has been read, and all the rest, in a temporary file.
    pub(super) fn store(&mut self, start: &[u8]) -> Result<()> {
        let mut file = temporary::file().map_err(Error::temporary)?;
        let (mut rest, mut room) = (start.chain(&mut self.supplier), vec![0; 64 << 10]);
        while let len @ 1.. = read_some(&mut rest, &mut room)? {
            file.write_all(&room[..len]).map_err(Error::temporary)?;
            self.len += len as u64;
        }
        self.store = Some(Store::Temporary(file));
        Ok(())
    }

    /// Whether it can be read again and passes a `test`. Reading goes on where it was.
    pub(super) fn probe(&mut self, test: impl FnOnce(&mut Tape) -> bool) -> Result<bool> {
        let Self { supplier: Supplier { reader, .. }, store, len, window, .. } = self;
        let Some(store) = store else { return Ok(false) };
        let &mut Store::Reader { seek, origin } = store else {
            return Ok(test(&mut Tape { medium: &mut (reader, &*store), len: *len, window }));
        };
        let position = seek(reader, SeekFrom::Current(0)).map_err(Error::Read)?;
        *len = seek(reader, SeekFrom::End(0)).map_or(0, |end| end.saturating_sub(origin));
        let passes = test(&mut Tape { medium: &mut (&mut *reader, &*store), len: *len, window });
        seek(reader, SeekFrom::Start(position)).map(|_| passes).map_err(Error::Read)
    }

    /// From now on, gives the mended input from its start. It must have passed a [probe](Self::probe).
    /// Returns what that leaves of the `limits`.
    pub(super) fn mend(&mut self, limits: Limits) -> Result<Limits> {
        let limits = limits.reserving(Mender::memory(self.len));
        self.mender = Some(Mender::new(self.len, limits));
        limits.admit(0).map(|()| limits)
    }
}

impl<R: Read> Read for Mendable<R> {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        let Self { supplier, store: Some(store), len, window, mender: Some(mender) } = self else {
            return self.supplier.read(room);
        };
        let medium = &mut (&mut supplier.reader, &*store);
        Ok(mender.read(&mut Tape { medium, len: *len, window }, room)?)
    }
}

impl<R: Read> Input for Mendable<R> {
    fn seek_ahead(&mut self, distance: u64) -> u64 {
        if self.mender.is_some() { 0 } else { self.supplier.seek_ahead(distance) }
    }

    fn has_end(&mut self) -> bool {
        self.mender.is_some() || self.supplier.has_end()
    }

    fn is_live(&self) -> bool {
        self.mender.is_some() || self.supplier.is_live()
    }

    fn has_more_within(&mut self, patience: Duration) -> io::Result<bool> {
        if self.mender.is_some() { Ok(true) } else { self.supplier.has_more_within(patience) }
    }
}

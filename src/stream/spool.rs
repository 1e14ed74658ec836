//! A copy of an input that cannot seek, in a temporary file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use crate::base::error::{Error, Result};
use crate::base::live::read_some;
use crate::base::{os, temporary};

/// How much is copied at a time.
const CHUNK: usize = 64 << 10;

/// The input is read through it. If the file cannot be written, reading goes on without a copy.
pub(super) struct Spool {
    /// Until it has failed, and all that is in it has been read.
    file: Option<File>,
    failure: Option<io::Error>,
    /// How many bytes are in the file, and how many of them have been read.
    len: u64,
    position: u64,
    /// The bytes after those, which were taken from the input and did not fit.
    unsaved: io::Cursor<Vec<u8>>,
}

impl Spool {
    /// For an input of which this `start` has been read.
    pub(super) fn new(start: &[u8]) -> Self {
        let (file, failure) = match temporary::file() {
            Ok(file) => (Some(file), None),
            Err(error) => (None, Some(error)),
        };
        let mut spool = Self { file, failure, len: 0, position: 0, unsaved: Default::default() };
        spool.append(start);
        spool.position = spool.len;
        spool
    }

    /// Adds `bytes` to the file, and says whether that worked.
    fn append(&mut self, bytes: &[u8]) -> bool {
        let (Some(file), None) = (&mut self.file, &self.failure) else { return false };
        match file.seek(SeekFrom::Start(self.len)).and_then(|_| file.write_all(bytes)) {
            Ok(()) => self.len += bytes.len() as u64,
            Err(error) => self.failure = Some(error),
        }
        self.failure.is_none()
    }

    /// Copies the rest of the `input`, as far as that works.
    pub(super) fn fill(&mut self, input: &mut impl Read) -> Result<()> {
        let mut room = vec![0; CHUNK];
        while self.failure.is_none()
            && let len @ 1.. = read_some(input, &mut room)?
        {
            if !self.append(&room[..len]) {
                self.unsaved.get_mut().extend(&room[..len]);
            }
        }
        Ok(())
    }

    /// The file and its length, unless it lacks some of the input.
    pub(super) fn copy(&self) -> Option<(&File, u64)> {
        self.file.as_ref().filter(|_| self.failure.is_none()).map(|file| (file, self.len))
    }

    /// Fails if there is no such copy. Nothing may be read after that.
    pub(super) fn check(&mut self) -> Result<()> {
        self.failure.take().map_or(Ok(()), |cause| Err(Error::temporary(cause)))
    }

    /// Whether the next read needs nothing from the input.
    pub(super) fn is_ahead(&self) -> bool {
        self.position < self.len || self.unsaved.position() < self.unsaved.get_ref().len() as u64
    }

    /// As [`Read::read`] on the `input`.
    pub(super) fn read(&mut self, input: &mut impl Read, room: &mut [u8]) -> io::Result<usize> {
        if let Some(file) = self.file.as_ref().filter(|_| self.position < self.len) {
            let len = (self.len - self.position).min(room.len() as u64) as usize;
            os::read_at(file, self.position, &mut room[..len])?;
            self.position += len as u64;
            return Ok(len);
        }
        let len = (&mut self.unsaved).chain(input).read(room)?;
        if !self.append(&room[..len]) {
            self.file = None;
        }
        self.position = self.len;
        Ok(len)
    }
}

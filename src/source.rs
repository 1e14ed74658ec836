//! Compressed input, with a position and room to look ahead.

use std::io::{self, Read, Seek, SeekFrom};

use crate::{Buffer, Error, Result};

/// How much is read beyond what was asked for, to spare system calls.
const READ_AHEAD: usize = 4096;

/// Reads once into `room`, again if a signal interrupts. Returns 0 only at the end of the input.
pub(crate) fn read_some(reader: &mut (impl Read + ?Sized), room: &mut [u8]) -> Result<usize> {
    loop {
        match reader.read(room) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result.map_err(Error::Read),
        }
    }
}

/// Moves a reader forwards by up to a distance, and returns how far it got.
type Seeker<R> = fn(&mut R, u64) -> io::Result<u64>;

pub(crate) struct Source<R> {
    reader: R,
    seeker: Option<Seeker<R>>,
    buffer: Buffer,
    /// How much of the buffer has been consumed.
    consumed: usize,
    position: u64,
    /// A terminal says that it has ended only once, so it must not be asked again.
    ended: bool,
}

impl<R: Read> Source<R> {
    pub(crate) fn new(reader: R) -> Self {
        Self { reader, seeker: None, buffer: Buffer::new(), consumed: 0, position: 0, ended: false }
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

    /// How many bytes have been consumed.
    pub(crate) fn position(&self) -> u64 {
        self.position
    }

    /// The bytes ahead: at least `len` of them, unless the input ends sooner.
    pub(crate) fn peek(&mut self, len: usize) -> Result<&[u8]> {
        while self.buffer.len() - self.consumed < len && !self.ended {
            self.read_more(len)?;
        }
        Ok(&self.buffer[self.consumed..])
    }

    /// The bytes ahead. If few are at hand, this reads once more, for up to `len` of them.
    pub(crate) fn peek_ahead(&mut self, len: usize) -> Result<&[u8]> {
        if self.buffer.len() - self.consumed < len / 4 && !self.ended {
            self.read_more(len)?;
        }
        Ok(&self.buffer[self.consumed..])
    }

    fn read_more(&mut self, len: usize) -> Result<()> {
        let kept = self.buffer.len() - self.consumed;
        // Moving only when more has been consumed than is kept makes the cost of moving linear.
        if self.consumed >= kept {
            self.buffer.copy_within(self.consumed.., 0);
            self.buffer.truncate(kept);
            self.consumed = 0;
        }
        let read = read_some(&mut self.reader, self.buffer.spare(len - kept + READ_AHEAD))?;
        self.buffer.commit(read);
        self.ended = read == 0;
        Ok(())
    }

    /// Consumes up to `len` of the bytes that have been peeked at, and returns them.
    pub(crate) fn consume(&mut self, len: usize) -> &[u8] {
        let (start, len) = (self.consumed, len.min(self.buffer.len() - self.consumed));
        self.consumed += len;
        self.position += len as u64;
        &self.buffer[start..start + len]
    }

    /// Replaces the content of `target` by the next `len` bytes, or by as many as there are.
    pub(crate) fn read_into(&mut self, target: &mut Buffer, len: usize) -> Result<()> {
        target.lend::<u8>(len);
        target.extend_from_slice(self.consume(len));
        while target.len() < len && !self.ended {
            let missing = len - target.len();
            let read = read_some(&mut self.reader, target.spare(missing))?;
            target.commit(read);
            self.position += read as u64;
            self.ended = read == 0;
        }
        Ok(())
    }

    /// Skips `len` bytes, and says whether there were that many.
    pub(crate) fn skip(&mut self, len: usize) -> Result<bool> {
        let mut left = len - self.consume(len).len();
        if left > 0
            && let Some(seek) = self.seeker
        {
            match seek(&mut self.reader, left as u64) {
                Ok(moved) => {
                    self.position += moved;
                    left -= moved as usize;
                }
                Err(_) => self.seeker = None,
            }
        }
        while left > 0 && !self.peek(left.min(1 << 16))?.is_empty() {
            left -= self.consume(left).len();
        }
        Ok(left == 0)
    }

    /// Skips zeros until there have been at least `limit`, and returns how many there were.
    pub(crate) fn skip_zeros(&mut self, limit: u64) -> Result<u64> {
        let start = self.position;
        while self.position - start < limit {
            let zeros = self.peek(1)?.iter().take_while(|&&byte| byte == 0).count();
            if self.consume(zeros).is_empty() {
                break;
            }
        }
        Ok(self.position - start)
    }

    /// The error for an input that has ended in `place`.
    pub(crate) fn truncated(&self, place: &'static str) -> Error {
        Error::Truncated { at: self.position + (self.buffer.len() - self.consumed) as u64, place }
    }
}

//! Compressed input, with a position and room to look ahead.

use std::io;
use std::time::Duration;

use super::input::Input;
use crate::base::buffer::Buffer;
use crate::base::error::{Error, Result};
use crate::base::live::{TICK, read_some};

/// How much is read beyond what was asked for, to spare system calls. A `BufReader` passes a read
/// this long straight on, and so does not give the short reads that look like idle input.
const READ_AHEAD: usize = 8 << 10;
/// How much is read at a time of what is skipped, where the input cannot seek.
const SKIP_LEN: usize = 64 << 10;

/// About how much is read at a time of a stream that is decoded as it comes.
const STREAMED_LEN: usize = 128 << 10;

/// A [`SourceOf`] any input.
pub(crate) type Source<'a> = SourceOf<dyn Input + 'a>;

pub(crate) struct SourceOf<I: ?Sized> {
    buffer: Buffer,
    /// How much of the buffer has been consumed.
    consumed: usize,
    position: u64,
    /// A terminal says that it has ended only once, so it must not be asked again.
    ended: bool,
    /// Whether the last read gave less than it was asked for.
    ran_dry: bool,
    /// It comes last, so that its type can be erased.
    pub input: I,
}

impl<I: Input + ?Sized> SourceOf<I> {
    pub(crate) fn new(input: I) -> Self
    where
        I: Sized,
    {
        Self {
            buffer: Buffer::new(),
            consumed: 0,
            position: 0,
            ended: false,
            ran_dry: false,
            input,
        }
    }

    /// Forgets all that was read, since the input starts again.
    pub(crate) fn rewind(&mut self) {
        self.buffer.clear();
        (self.consumed, self.position, self.ended, self.ran_dry) = (0, 0, false, false);
    }

    /// The length of the input, if it can seek.
    pub(crate) fn len(&mut self) -> Option<u64> {
        Some(self.position + self.at_hand().len() as u64 + self.input.remaining()?)
    }

    /// Goes on from `position`, which is within an input that can seek.
    pub(crate) fn seek_to(&mut self, position: u64) -> Result<()> {
        let read = self.position + self.at_hand().len() as u64;
        if (self.position..=read).contains(&position) {
            self.consume((position - self.position) as usize);
            return Ok(());
        } else if !self.input.seek_by(position.wrapping_sub(read) as i64) {
            return Err(Error::Read(io::ErrorKind::NotSeekable.into()));
        }
        self.rewind();
        self.position = position;
        Ok(())
    }

    pub(crate) fn is_live(&self) -> bool {
        self.input.is_live()
    }

    /// Whether a read would return without waiting. A live reader is waited for until other work
    /// `is_done`. Any other is taken to be idle after a short read.
    pub(crate) fn is_flowing(&mut self, mut is_done: impl FnMut() -> bool) -> Result<bool> {
        if self.ended || !self.is_live() {
            return Ok(self.ended || !self.ran_dry);
        }
        let mut patience = Duration::ZERO;
        while self.stays_idle(patience)? {
            if is_done() {
                return Ok(false);
            }
            patience = TICK;
        }
        Ok(true)
    }

    /// Whether the reader is live, and has nothing more within `patience`.
    pub(crate) fn stays_idle(&mut self, patience: Duration) -> Result<bool> {
        Ok(!self.input.has_more_within(patience).map_err(Error::Read)?)
    }

    /// Whether the bytes at hand are the last.
    pub(crate) fn has_ended(&self) -> bool {
        self.ended
    }

    /// The bytes that have been read and not consumed.
    pub(crate) fn at_hand(&self) -> &[u8] {
        &self.buffer[self.consumed..]
    }

    /// Whether those are only the start of one of the `magics`, so that it takes more to tell.
    pub(crate) fn is_short_of<'a>(&self, mut magics: impl Iterator<Item = &'a [u8]>) -> bool {
        let start = self.at_hand();
        magics.any(|magic| magic.len() > start.len() && magic.starts_with(start))
    }

    /// How many bytes have been consumed.
    pub(crate) fn position(&self) -> u64 {
        self.position
    }

    /// The bytes ahead: at least `len` of them, unless the input ends sooner.
    pub(crate) fn peek(&mut self, len: usize) -> Result<&[u8]> {
        while self.at_hand().len() < len && !self.ended {
            self.read_more(len - self.at_hand().len())?;
        }
        Ok(self.at_hand())
    }

    /// The bytes at hand. If there are none, this reads once, for about `len` of them.
    pub(crate) fn peek_some(&mut self, len: usize) -> Result<&[u8]> {
        if self.at_hand().is_empty() {
            self.read_more(len)?;
        }
        Ok(self.at_hand())
    }

    /// Reads once, for about `len` more bytes.
    pub(crate) fn read_more(&mut self, len: usize) -> Result<()> {
        if self.ended {
            return Ok(());
        }
        let kept = self.at_hand().len();
        // Moving only when more has been consumed than is kept makes the cost of moving linear.
        if self.consumed >= kept {
            self.buffer.copy_within(self.consumed.., 0);
            self.buffer.truncate(kept);
            self.consumed = 0;
        }
        let read = read_some(&mut self.input, self.buffer.spare(len + READ_AHEAD))?;
        self.buffer.commit(read);
        (self.ended, self.ran_dry) = (read == 0, read < len + READ_AHEAD);
        Ok(())
    }

    /// The next `len` bytes, which are not consumed. If the input ends sooner, it is cut in this `place`.
    pub(crate) fn expect(&mut self, len: usize, place: &'static str) -> Result<&[u8]> {
        while self.at_hand().len() < len {
            self.expect_more(place)?;
        }
        Ok(&self.at_hand()[..len])
    }

    /// Reads once, unless the input has ended, and so is cut in this `place`.
    pub(crate) fn expect_more(&mut self, place: &'static str) -> Result<()> {
        if self.ended { Err(self.truncated(place)) } else { self.read_more(STREAMED_LEN) }
    }

    /// Consumes up to `len` of the bytes that have been peeked at, and returns them.
    pub(crate) fn consume(&mut self, len: usize) -> &[u8] {
        let (start, len) = (self.consumed, len.min(self.at_hand().len()));
        self.consumed += len;
        self.position += len as u64;
        &self.buffer[start..start + len]
    }

    /// Appends up to `len` bytes to `target`, with one read at most, and says whether there were any.
    pub(crate) fn move_some(&mut self, target: &mut Buffer, len: usize) -> Result<bool> {
        if !self.at_hand().is_empty() || len <= READ_AHEAD || self.ended {
            self.peek_some(len)?;
            let bytes = self.consume(len);
            target.extend_from_slice(bytes);
            return Ok(!bytes.is_empty());
        }
        // The last byte is left to a read that goes further, and so shows whether more has come.
        let room = target.spare(len - 1);
        let read = read_some(&mut self.input, room)?;
        (self.ended, self.ran_dry) = (read == 0, read < room.len());
        target.commit(read);
        self.position += read as u64;
        Ok(read > 0)
    }

    /// Skips `len` bytes, and says whether there were that many.
    pub(crate) fn skip(&mut self, mut len: usize) -> Result<bool> {
        while len > 0 {
            match self.skip_some(len)? {
                0 => return Ok(false),
                skipped => len -= skipped,
            }
        }
        Ok(true)
    }

    /// Skips up to `len` bytes, with one read at most, and returns how many. None is the end.
    pub(crate) fn skip_some(&mut self, len: usize) -> Result<usize> {
        if self.at_hand().is_empty() {
            let moved = self.input.remaining().unwrap_or(0).min(len as u64);
            if moved > 0 && self.input.seek_by(moved as i64) {
                self.position += moved;
                return Ok(moved as usize);
            }
            self.read_more(len.min(SKIP_LEN))?;
        }
        Ok(self.consume(len).len())
    }

    /// Skips zeros until there have been at least `limit`, and returns how many there were.
    pub(crate) fn skip_zeros(&mut self, limit: u64) -> Result<u64> {
        let start = self.position;
        while self.position - start < limit {
            let bytes = self.peek_some(SKIP_LEN)?;
            let words = bytes.as_chunks::<16>().0.iter().take_while(|&&word| word == [0; 16]);
            let whole = 16 * words.count();
            let zeros = whole + bytes[whole..].iter().take_while(|&&byte| byte == 0).count();
            if self.consume(zeros).is_empty() {
                break;
            }
        }
        Ok(self.position - start)
    }

    /// The error for an input that has ended in `place`.
    pub(crate) fn truncated(&self, place: &'static str) -> Error {
        Error::Truncated { at: self.position + self.at_hand().len() as u64, place }
    }
}

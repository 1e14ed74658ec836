//! Moves a decoder to any byte of the original, by starting again with a range.
//!
//! A seek does not say how much will be read, and with far copies the rest of the input may depend on
//! everything. So the range is a short **window**, and each time that reading reaches its end, a longer
//! one follows.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use super::{Decoder, State, too_late};
use crate::base::error::{Error, Result};
use crate::base::limits::Memory;
use crate::far::spill_buffer::SpillBuffer;
use crate::format::Format;
use crate::format::reading::ReadingOf;

const FIRST_WINDOW: u64 = 64 << 10;
/// How many times as long each window is as the one before. Each decodes anew what it depends on.
const WINDOW_GROWTH: u64 = 16;
/// How much of the last bytes is written at a time.
const WRITE_LEN: u64 = 256 << 10;

/// Positions are those in the original. A seek in a `.wr` input costs the blocks that the next bytes
/// depend on. In any other format, one that goes back decodes from the start, and one from the end decodes
/// all of it once. After a seek, the [report](Decoder::report) may leave out what came before.
///
/// ```
/// use std::io::{Cursor, Read, Seek, SeekFrom};
///
/// let compressed = bitwring::compress(b"to be or not to be", &Default::default())?;
/// let (mut decoder, mut word) = (bitwring::Decoder::new(Cursor::new(compressed)), [0; 3]);
/// decoder.seek(SeekFrom::End(-9))?;
/// decoder.read_exact(&mut word)?;
/// assert_eq!(&word, b"not");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
impl<R: Read + Seek> Seek for Decoder<R> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.reading.source.input.supplier.allow_seeking();
        let position = match target {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
            SeekFrom::End(offset) => self.original_len()?.checked_add_signed(offset),
        };
        let position =
            position.ok_or(Error::Invalid("a seek goes before the start or too far".into()))?;
        if self.can_read_on_to(position) {
            self.position = position;
        } else {
            self.restart_at(position, FIRST_WINDOW)?;
        }
        Ok(position)
    }

    fn stream_position(&mut self) -> io::Result<u64> {
        Ok(self.position)
    }
}

impl<R: Read> Decoder<R> {
    /// Writes the last `len` bytes of the original to `writer`, or all if there are fewer, and flushes it.
    /// Returns how many bytes that was. Nothing may have been read yet.
    ///
    /// Unless the input is `.wr` and [seekable](Self::seekable), all of it is decoded. That takes 24 MiB more,
    /// and a private temporary file if `len` is over 8 MiB.
    pub fn write_last_to(&mut self, len: u64, mut writer: impl Write) -> Result<u64> {
        if !matches!(self.state, State::Undetected) {
            return Err(too_late("write_last_to"));
        }
        if self.has_cheap_ranges()? {
            let start = self.original_len()?.saturating_sub(len);
            self.restart_at(start, u64::MAX)?;
            return self.write_to(writer);
        }
        let mut last = SpillBuffer::new(len.min(u64::MAX / 2));
        last.allow(SpillBuffer::MEMORY)?;
        self.reading.limits =
            self.reading.limits.reserving(Memory::shared(2 * SpillBuffer::MEMORY));
        while let bytes @ [_, ..] = self.take_bytes()? {
            last.append(bytes)?;
        }
        let (start, mut bytes) = (last.len().saturating_sub(len), Vec::new());
        for at in (start..last.len()).step_by(WRITE_LEN as usize) {
            bytes.resize((last.len() - at).min(WRITE_LEN) as usize, 0);
            last.read(at, &mut bytes)?;
            writer.write_all(&bytes).map_err(Error::Write)?;
        }
        writer.flush().map(|()| last.len() - start).map_err(Error::Write)
    }

    /// Whether a range costs only its own blocks. The input must be at its start.
    fn has_cheap_ranges(&mut self) -> Result<bool> {
        let ReadingOf { source, recovers, .. } = &mut self.reading;
        let is_wr = source.peek(1)?.first() == Format::Wr.entry().magic.first();
        Ok(is_wr && !self.is_plain && !*recovers && source.len().is_some())
    }

    /// Whether getting to `position` from the current chunk is no more work than starting again.
    fn can_read_on_to(&mut self, position: u64) -> bool {
        let is_near = position < self.chunk_end() + self.chunk.len() as u64;
        let would_gain = !is_near
            && self.reading.report.format == Format::Wr
            && self.reading.source.len().is_some();
        matches!(self.state, State::Reading(_))
            && self.chunk_start <= position
            && self.reading.range.start <= self.chunk_end()
            && !would_gain
    }

    /// Finds how long the original is, and leaves the decoder at its position.
    fn original_len(&mut self) -> Result<u64> {
        if let Some(len) = self.len {
            return Ok(len);
        }
        let position = self.position;
        let end = std::mem::replace(&mut self.end, u64::MAX);
        let read = self.restart_at(u64::MAX - 1, 1).and_then(|()| self.next_bytes().map(drop));
        let len = self.reading.report.original_bytes;
        self.end = end;
        read.and(self.restart_at(position, FIRST_WINDOW)).map(|()| *self.len.insert(len))
    }

    /// Goes on with the next window.
    pub(super) fn widen_window(&mut self) -> Result<()> {
        let Range { start, end } = self.reading.range;
        let damage = std::mem::take(&mut self.reading.damage);
        let window = end.saturating_sub(start).saturating_mul(WINDOW_GROWTH);
        self.restart_at(self.position, window.max(FIRST_WINDOW))?;
        self.reading.damage = damage;
        Ok(())
    }

    /// Starts again for the original from `position` on, with a `window` of that many bytes if it helps.
    pub(super) fn restart_at(&mut self, position: u64, window: u64) -> Result<()> {
        if let State::Misused(method) = self.state {
            return Err(too_late(method));
        }
        self.reading.restart()?;
        self.stop(State::Undetected);
        let end = if self.has_cheap_ranges()? {
            self.end.min(position.saturating_add(window))
        } else {
            self.end
        };
        (self.position, self.reading.range) = (position, position..end);
        Ok(())
    }
}

//! What follows the streams of a `.gz` or `.bz2` input.
//!
//! gzip and bzip2 ignore whatever does not start like another stream, and so lose all the rest of a
//! file to one flipped bit. Here such bytes are ignored only once a search has found no sign of
//! compressed data in them. The search takes linear time, and keeps about 150 KiB.

use super::damage::Damage;
use super::reading::{Concatenated, Reading, StreamReader};
use super::{bz2, foreign, frames, gz, wr, z};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Error, Result};

/// How many bytes are searched at a time. Each needs [`gz::LOOK_AHEAD`] more after it.
const STEP: usize = 64 << 10;
/// This many bytes tell whether a stream starts, in either format.
const MAGIC_LEN: usize = 4;

const STRAY_STREAM: Corrupt =
    Corrupt("more compressed data follows, but it is damaged or in another format");

/// Reads streams, and deals with the bytes between and after them.
pub(super) struct WithTrailing<R> {
    streams: R,
    /// The plain data that is being copied, if that has begun.
    plain: Option<Plain>,
}

struct Plain {
    /// Where it starts in the input.
    at: u64,
    /// How many of its leading zeros are still to be handed out.
    zeros: u64,
}

impl<R: Concatenated> WithTrailing<R> {
    pub(super) fn new(streams: R) -> Self {
        Self { streams, plain: None }
    }

    /// Passes what follows a stream, and says whether there is more to hand out.
    fn pass(&mut self, reading: &mut Reading) -> Result<bool> {
        let at = reading.source.position();
        if reading.ends_after_padding()? {
            return Ok(false);
        }
        let zeros = reading.source.position() - at;
        if R::claims(reading.source.peek(MAGIC_LEN)?) {
            if reading.recovers {
                reading.note_cut();
                reading.note_unreadable(at);
            } else {
                reading.report.framing_bytes += zeros;
                reading.note_once(Damage::Zeros(at));
            }
            return Ok(true);
        }
        let error = match refusal_of_start(reading, at)? {
            Some(error) => error,
            None if reading.copies_plain_input && !reading.recovers => {
                self.plain = Some(Plain { at, zeros });
                return Ok(true);
            }
            None if holds_stream(reading)? => STRAY_STREAM.at(at),
            None => {
                reading.ignore_from(at);
                return Ok(false);
            }
        };
        if !reading.recovers {
            return Err(error);
        }
        self.streams.resume(reading)?;
        reading.note_cut();
        reading.note_unreadable(at);
        Ok(true)
    }
}

impl<R: Concatenated> StreamReader for WithTrailing<R> {
    fn next(&mut self, reading: &mut Reading, chunk: &mut Buffer) -> Result<Option<u64>> {
        loop {
            if let Some(plain) = &mut self.plain {
                return plain.next(reading, chunk);
            } else if let Some(start) = self.streams.next(reading, chunk)? {
                return Ok(Some(start));
            } else if !self.pass(reading)? {
                return Ok(None);
            }
        }
    }

    fn owes_check(&self) -> bool {
        self.streams.owes_check()
    }
}

impl Plain {
    /// As [`StreamReader::next`].
    fn next(&mut self, reading: &mut Reading, chunk: &mut Buffer) -> Result<Option<u64>> {
        chunk.clear();
        if self.zeros > 0 {
            chunk.append(self.zeros.min(STEP as u64) as usize).fill(0);
            self.zeros -= chunk.len() as u64;
        } else {
            let len = plain_len(reading)?.ok_or(STRAY_STREAM.at(self.at))?;
            chunk.extend_from_slice(reading.source.consume(len));
        }
        let start = reading.report.original_bytes;
        reading.report.original_bytes += chunk.len() as u64;
        Ok((!chunk.is_empty()).then_some(start))
    }
}

/// The error for trailing data from byte `at` on, if its next bytes start a stream. These signs are
/// too short to be sought anywhere else.
fn refusal_of_start(reading: &mut Reading, at: u64) -> Result<Option<Error>> {
    let position = reading.source.position();
    let bytes = reading.source.peek(gz::LOOK_AHEAD)?;
    let is_stream = bytes.starts_with(&z::MAGIC)
        || frames::format_at(bytes).is_some()
        || gz::starts_without_magic(bytes);
    Ok(foreign::refusal(bytes, position).or(is_stream.then(|| STRAY_STREAM.at(at))))
}

/// Searches the rest of the input, and stops before the first sign of a stream.
fn holds_stream(reading: &mut Reading) -> Result<bool> {
    let end = reading.source.position().saturating_add(reading.search_limit());
    while reading.source.position() < end {
        match plain_len(reading)? {
            None => return Ok(true),
            Some(0) => return Ok(false),
            Some(len) => _ = reading.source.consume(len),
        }
    }
    reading.report.has_unread_input = true;
    Ok(false)
}

/// The length of the next stretch of the input, unless a stream shows in it. It is 0 at the end.
fn plain_len(reading: &mut Reading) -> Result<Option<usize>> {
    let bytes = reading.source.peek(STEP + gz::LOOK_AHEAD)?;
    let len = bytes.len().min(STEP);
    let has_stream =
        gz::holds_member(bytes, len) || bz2::holds_block(bytes) || wr::holds_header(bytes);
    Ok((!has_stream).then_some(len))
}

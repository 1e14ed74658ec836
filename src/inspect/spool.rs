//! Runs a method with far copies or parity over a whole input, which is kept for that.
//!
//! Side by side, each such method would need a history or a code of its own.

use std::io::{self, BufRead, Read, Write};
use std::time::Instant;

use super::outcome::Outcome;
use crate::base::error::{Error, Result, require};
use crate::base::limits::{Limits, Memory};
use crate::far::spill_buffer::SpillBuffer;
use crate::format::options::Options;
use crate::stream::decoder::Decoder;
use crate::stream::encoder::Encoder;

/// More than any disk holds.
const ENDLESS: u64 = 1 << 60;
/// A spool takes one in this many parts of the memory that there is.
const SHARE: u64 = 8;

/// Bytes that are written once and read again, from memory or else from a temporary file.
pub(super) struct Spool {
    bytes: SpillBuffer,
    memory: u64,
}

impl Spool {
    pub(super) fn new(limits: Limits) -> Result<Self> {
        let (mut bytes, spare) =
            (SpillBuffer::new(ENDLESS), limits.threads(1).left_over(0, Memory::default()) / SHARE);
        bytes.allow(spare).map(|()| Self { bytes, memory: SpillBuffer::MEMORY + spare })
    }

    pub(super) fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.bytes.append(bytes)
    }

    fn reader(&mut self) -> Reader<'_> {
        Reader { bytes: &mut self.bytes, at: 0 }
    }

    /// Compresses its bytes with `options` on one thread, and restores them.
    pub(super) fn race(&mut self, options: &Options) -> Result<Outcome> {
        let mut packed = Self::new(options.limits)?;
        let limits =
            options.limits.threads(1).reserving(Memory::shared(self.memory + packed.memory));
        let started = Instant::now();
        let mut encoder = Encoder::new(&mut packed, &options.clone().limits(limits).verify(false))?;
        encoder.read_from(self.reader())?;
        let report = encoder.finish()?.1;
        let mut outcome =
            Outcome { report, compress_time: started.elapsed(), ..Outcome::default() };

        let decoder = Decoder::new(packed.reader()).limits(limits);
        let decoder = options.dictionary.iter().fold(decoder, Decoder::dictionary);
        let mut decoder = options.base.iter().fold(decoder, Decoder::patch_from);
        let (mut original, mut expected) = (self.reader(), vec![0; 64 << 10]);
        loop {
            let started = Instant::now();
            let restored = decoder.fill_buf().map_err(Error::Read)?;
            outcome.decompress_time += started.elapsed();
            let wanted = restored.len().clamp(1, expected.len());
            let len = original.read(&mut expected[..wanted]).map_err(Error::Read)?;
            let is_same =
                restored.starts_with(&expected[..len]) && restored.is_empty() == (len == 0);
            require(is_same, "the round trip failed").map_err(|cause| cause.at(0))?;
            if len == 0 {
                return Ok(outcome);
            }
            decoder.consume(len);
        }
    }
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(self.append(bytes).map(|()| bytes.len())?)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct Reader<'a> {
    bytes: &'a mut SpillBuffer,
    at: u64,
}

impl Read for Reader<'_> {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        let len = (self.bytes.len() - self.at).min(room.len() as u64);
        self.bytes.read(self.at, &mut room[..len as usize])?;
        self.at += len;
        Ok(len as usize)
    }
}

//! What reading an archive takes of a decoder: a look at its input, and leaving out most of the original.

use std::fs::File;
use std::io::{Read, Seek, Write};

use super::{Decoder, State};
use crate::base::error::{Error, Result};
use crate::base::limits::Limits;
use crate::base::meter::Meter;
use crate::base::temporary;
use crate::far::ranges::Ranges;
use crate::format::Format;
use crate::format::plain::Copier;
use crate::format::reading::{ReadingOf, StreamReader};
use crate::format::source::Source;

impl<R: Read> Decoder<R> {
    /// The input, of which nothing has been decoded yet. It must be left at its start.
    pub(crate) fn source(&mut self) -> Result<&mut Source<'_>> {
        match self.state {
            State::Undetected => Ok(&mut self.reading.source),
            _ => Err(Error::Invalid("an archive needs a decoder that has not been read".into())),
        }
    }

    pub(crate) fn given_limits(&self) -> Limits {
        self.reading.limits
    }

    pub(crate) fn given_meter(&self) -> Meter {
        self.reading.meter.clone()
    }

    /// What the input probably is, should its start be lost.
    pub(crate) fn expected_format(&self) -> Format {
        self.expected
    }

    pub(crate) fn recovers(&self) -> bool {
        self.reading.recovers
    }

    /// One with the same settings that can seek, as all of the input goes to a temporary file.
    pub(crate) fn spooled(&mut self) -> Result<Decoder<File>> {
        let mut file = temporary::file().map_err(Error::temporary)?;
        let (mut chunk, reading) = (Default::default(), &mut self.reading);
        while Copier.next(reading, &mut chunk)?.is_some() {
            file.write_all(&chunk).map_err(Error::temporary)?;
        }
        file.rewind().map_err(Error::temporary)?;
        let mut other = Decoder::new(file).seekable().meter(&reading.meter);
        other = if self.repairs { other.repair() } else { other };
        let ReadingOf { limits, recovers, checks_parity, needs_base, .. } = *reading;
        let (base, dictionary) = (reading.base.take(), reading.dictionary.take());
        other.reading = ReadingOf {
            limits,
            recovers,
            checks_parity,
            needs_base,
            base,
            dictionary,
            ..other.reading
        };
        Ok(Decoder { expected: self.expected, is_plain: self.is_plain, ..other })
    }

    /// Takes the input for the original.
    pub(crate) fn take_as_plain(&mut self) {
        self.is_plain = true;
    }

    pub(crate) fn is_plain(&self) -> bool {
        self.is_plain
    }

    /// Promises that no other bytes will be read than those that are `wanted`, up to `end`.
    pub(crate) fn keep_to(&mut self, wanted: Option<Ranges>, end: u64) {
        (self.reading.wanted, self.reading.range.end, self.end) = (wanted, end, end);
    }

    /// That of the next byte, in the original.
    pub(crate) fn position(&self) -> u64 {
        self.position
    }

    /// Goes on from `position`, which is not before the current one.
    pub(crate) fn skip_to(&mut self, position: u64) {
        (self.position, self.reading.range.start) = (position, position);
    }

    /// Where the lost bytes end, if the next ones that are at hand are lost.
    pub(crate) fn lost_until(&self) -> Option<u64> {
        (self.position < self.chunk_start).then_some(self.chunk_start)
    }

    /// Starts again, in an input that can seek.
    pub(crate) fn rewind_to_start(&mut self) -> Result<()> {
        self.restart_at(0, u64::MAX)
    }
}

//! Reads members, one after the other.

use std::cell::OnceCell;

use super::bgzf::ReadAhead;
use super::{Digest, MAGIC, METHOD, TRAILER_LEN, recovery};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Result};
use crate::base::limits::Memory;
use crate::bits::load;
use crate::format::damage::Damage;
use crate::format::reading::{Concatenated, Reading, StreamReader};
use crate::format::source::Source;
use crate::parts::deflate::decode::{Decoder, Pause, keep_window};
use crate::parts::headers::gzip;
use crate::simd::Cpu;

/// The most memory that reading takes, and recovering.
const MEMORY: u64 = 1 << 20;
const RECOVERY_MEMORY: u64 = 8 << 20;
/// A damaged member can run on into the next ones before it breaks a rule. So recovery keeps this much
/// of the input, to look for them there.
const LOOK_BACK: usize = 1 << 20;

enum Place {
    BeforeMember,
    InBody,
    BeforeTrailer,
}

pub(crate) struct Reader {
    place: Place,
    decoder: Decoder,
    /// How many of the bits at hand have been decoded.
    position: usize,
    /// Where the member starts in the input.
    start: u64,
    digest: Digest,
    /// No member is sought before this byte of the input, so none of it is gone over more than twice.
    searched: u64,
    /// Whether the latest member is a block of BGZF.
    is_bgzf: bool,
    /// It is made at the first such block, if there are threads for it.
    read_ahead: OnceCell<Option<ReadAhead>>,
}

impl StreamReader for Reader {
    /// The chunk starts with the end of the last, which is the window that copies come from.
    fn next(&mut self, reading: &mut Reading, chunk: &mut Buffer) -> Result<Option<u64>> {
        let goes_on = match self.advance(reading, chunk) {
            Err(error) if reading.recovers && error.is_damage() => {
                chunk.clear();
                self.pass_damage(reading).map(|()| true)?
            }
            outcome => outcome?,
        };
        Ok(goes_on.then(|| reading.report.original_bytes - chunk.len() as u64))
    }

    fn owes_check(&self) -> bool {
        !matches!(self.place, Place::BeforeMember)
    }
}

impl Concatenated for Reader {
    fn claims(bytes: &[u8]) -> bool {
        bytes.starts_with(&MAGIC)
    }

    fn resume(&mut self, reading: &mut Reading) -> Result<()> {
        recovery::seek_member(&mut reading.source, &mut self.decoder)
    }
}

impl Reader {
    pub(crate) fn new(reading: &Reading) -> Result<Self> {
        let memory = if reading.recovers { RECOVERY_MEMORY } else { MEMORY };
        reading.limits.admit(Memory::per_thread(memory))?;
        Ok(Self {
            place: Place::BeforeMember,
            decoder: Decoder::new(Cpu::detect()),
            position: 0,
            start: 0,
            digest: Digest::default(),
            searched: 0,
            is_bgzf: false,
            read_ahead: OnceCell::new(),
        })
    }

    /// Reads a some bytes or a trailer, and says whether there was one.
    fn advance(&mut self, reading: &mut Reading, chunk: &mut Buffer) -> Result<bool> {
        match self.place {
            Place::BeforeMember => {
                chunk.clear();
                return Ok(self.read_batch(reading, chunk)? || self.start_member(reading)?);
            }
            Place::InBody => self.decode(reading, chunk)?,
            Place::BeforeTrailer => self.end_member(reading)?,
        }
        Ok(true)
    }

    /// Reads some whole members of BGZF, if threads have any ready, and says whether it did.
    fn read_batch(&mut self, reading: &mut Reading, chunk: &mut Buffer) -> Result<bool> {
        if !self.is_bgzf || self.digest.len == 0 || reading.recovers {
            return Ok(false);
        }
        self.read_ahead.get_or_init(|| ReadAhead::new(reading.limits, MEMORY));
        let Some(Some(read_ahead)) = self.read_ahead.get_mut() else { return Ok(false) };
        let Some((members, tally)) = read_ahead.next(&mut reading.source, chunk)? else {
            return Ok(false);
        };
        let report = &mut reading.report;
        (0..members).for_each(|_| report.add_stream(METHOD.into()));
        report.framing_bytes += (members * (gzip::BGZF_HEADER_LEN + TRAILER_LEN)) as u64;
        report.original_bytes += chunk.len() as u64;
        report.blocks += tally.blocks;
        report.stored_blocks += tally.stored_blocks;
        Ok(true)
    }

    fn start_member(&mut self, reading: &mut Reading) -> Result<bool> {
        // BGZF ends with an empty block, since a file that is cut between two others is valid gzip.
        let needs_more = std::mem::take(&mut self.is_bgzf) && self.digest.len > 0;
        (self.start, self.digest) = (reading.source.position(), Digest::default());
        let has_member = match reading.source.peek(MAGIC.len())? {
            next if next.starts_with(&MAGIC) || next == &MAGIC[..1] => true,
            // Only recovery takes an input for `.gz` that does not start like it.
            _ if self.start == 0 => return Err(Corrupt("the gzip header is missing").at(0)),
            _ => false,
        };
        if has_member {
            self.read_header(reading)?;
        }
        if needs_more && !self.is_bgzf {
            reading.note_once(Damage::NoEndBlock(self.start));
        }
        Ok(has_member)
    }

    fn read_header(&mut self, reading: &mut Reading) -> Result<()> {
        let (source, mut parser) = (&mut reading.source, gzip::Parser::default());
        loop {
            let len = parser.feed(source.at_hand()).map_err(|cause| cause.at(self.start))?;
            if parser.is_done() {
                self.position = 8 * len;
                break;
            }
            source.consume(len);
            source.expect_more("in a gzip header")?;
        }
        reading.report.framing_bytes += source.position() + self.position as u64 / 8 - self.start;
        reading.report.add_stream(METHOD.into());
        self.decoder.restart();
        (self.place, self.is_bgzf) = (Place::InBody, parser.is_bgzf());
        reading.report.gzip_header.get_or_insert_with(|| parser.header());
        Ok(())
    }

    /// Adds some bytes to `chunk`, or gets to the end of the body.
    fn decode(&mut self, reading: &mut Reading, chunk: &mut Buffer) -> Result<()> {
        let (source, report) = (&mut reading.source, &mut reading.report);
        let look_back = if reading.recovers { LOOK_BACK } else { 0 };
        keep_window(chunk);
        let known = chunk.len();
        loop {
            let outcome = self.decoder.decode(source.at_hand(), &mut self.position, chunk);
            self.position -=
                8 * source.consume((self.position / 8).saturating_sub(look_back)).len();
            let tally = std::mem::take(&mut self.decoder.tally);
            report.blocks += tally.blocks;
            report.stored_blocks += tally.stored_blocks;
            // What came before a fault goes out first. The next call meets that fault again.
            if chunk.len() > known {
                self.digest.update(&chunk[known..]);
                report.original_bytes += (chunk.len() - known) as u64;
                return Ok(());
            }
            if outcome.map_err(|cause| cause.at(self.byte(source)))? == Pause::End {
                self.place = Place::BeforeTrailer;
                return Ok(());
            }
            source.expect_more("in the middle of a gzip member")?;
        }
    }

    fn end_member(&mut self, reading: &mut Reading) -> Result<()> {
        let (source, at) = (&mut reading.source, self.position.div_ceil(8));
        source.expect(at + TRAILER_LEN, "in a gzip trailer")?;
        self.position = 8 * (at + TRAILER_LEN);
        self.digest.check(&load(source.at_hand(), at)).map_err(|cause| cause.at(self.start))?;
        source.consume(at + TRAILER_LEN);
        reading.report.framing_bytes += TRAILER_LEN as u64;
        (self.place, self.position) = (Place::BeforeMember, 0);
        Ok(())
    }

    /// The byte of the input that decoding has got to.
    fn byte(&self, source: &Source) -> u64 {
        source.position() + self.position as u64 / 8
    }

    /// Gives up on the member, and moves to the next or to the end of the input.
    fn pass_damage(&mut self, reading: &mut Reading) -> Result<()> {
        let (met_at, end) = (self.byte(&reading.source), reading.report.original_bytes);
        if self.digest.len > 0 {
            reading.damage.push(Damage::Unchecked(end - self.digest.len..end));
        }
        reading.note_cut();
        let from = self.searched.max(self.start + 1);
        reading.source.consume(from.saturating_sub(reading.source.position()) as usize);
        recovery::seek_member(&mut reading.source, &mut self.decoder)?;
        reading.note_unreadable(met_at);
        (self.place, self.position, self.is_bgzf) = (Place::BeforeMember, 0, false);
        self.searched = self.searched.max(met_at);
        Ok(())
    }
}

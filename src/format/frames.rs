//! Reads a row of Zstandard, xz and LZ4 frames.
//!
//! Zstandard and LZ4 share their skippable frames, so the first bytes of an input do not always say
//! which it is. Each frame is therefore known by its own magic, and the three may be mixed. Whatever
//! follows a frame and is neither another nor zeros is an error, so that no damage can hide one.

use super::Format;
use super::damage::Damage;
use super::frame::{FrameDecoder, LZ4_LEGACY_MAGIC, LZ4_MAGIC, XZ_MAGIC, ZSTD_MAGIC};
use super::reading::{Reading, StreamReader};
use super::source::Source;
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Error, Result};
use crate::bits::load;

const MAGICS: [(&[u8], Format); 4] = [
    (&ZSTD_MAGIC, Format::Zst),
    (&XZ_MAGIC, Format::Xz),
    (&LZ4_MAGIC, Format::Lz4),
    (&LZ4_LEGACY_MAGIC, Format::Lz4),
];

/// A skippable frame is one of these, and the length of the rest in four bytes.
static SKIPPABLE_MAGICS: [[u8; 4]; 16] = {
    let (mut magics, mut index) = ([[0; 4]; 16], 0);
    while index < magics.len() {
        magics[index] = (0x184d_2a50 + index as u32).to_le_bytes();
        index += 1;
    }
    magics
};

/// The zeros that may follow a stream of xz come in groups of this many.
const XZ_PADDING_UNIT: u64 = 4;
/// How many bytes are searched for a frame at a time, after damage.
const SEARCH_STEP: usize = 64 << 10;

pub(super) fn magics() -> impl Iterator<Item = &'static [u8]> + Clone {
    let skippable = SKIPPABLE_MAGICS.iter().map(|magic| &magic[..]);
    MAGICS.into_iter().map(|(magic, _)| magic).chain(skippable)
}

fn is_skippable(bytes: &[u8]) -> bool {
    SKIPPABLE_MAGICS.iter().any(|magic| bytes.starts_with(magic))
}

/// The format of the frame that `bytes` start with. A skippable one is taken for Zstandard's.
pub(super) fn format_at(bytes: &[u8]) -> Option<Format> {
    let known = MAGICS.into_iter().find(|(magic, _)| bytes.starts_with(magic));
    known.map(|(_, format)| format).or(is_skippable(bytes).then_some(Format::Zst))
}

/// A decoder for the frame in this `format` that starts `at` some byte.
fn decoder_for(format: Format, at: u64) -> Result<Box<dyn FrameDecoder>> {
    let foreign = |format, program| Err(Error::Foreign { at, format, program });
    match format {
        #[cfg(feature = "zstd")]
        Format::Zst => Ok(Box::new(super::zst::Decoder::default())),
        #[cfg(feature = "xz")]
        Format::Xz => Ok(Box::new(super::xz::Decoder::default())),
        #[cfg(feature = "lz4")]
        Format::Lz4 => Ok(Box::new(super::lz4::Decoder::default())),
        _ if format == Format::Zst => foreign("zstd", "zstd -d"),
        _ if format == Format::Xz => foreign("xz", "xz -d"),
        _ => foreign("lz4", "lz4 -d"),
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Place {
    #[default]
    BetweenFrames,
    InFrame {
        has_checksum: bool,
    },
}

#[derive(Default)]
pub(super) struct Frames {
    place: Place,
    /// That of the latest frame, which is kept for the next.
    decoder: Option<(Format, Box<dyn FrameDecoder>)>,
    /// Where the latest frame starts in the input, and in the original.
    start: u64,
    original_start: u64,
    /// It waits while the bytes before it are handed out.
    fault: Option<Error>,
}

impl StreamReader for Frames {
    fn next(&mut self, reading: &mut Reading, chunk: &mut Buffer) -> Result<Option<u64>> {
        chunk.clear();
        let start = reading.report.original_bytes;
        let outcome = self.fault.take().map_or_else(|| self.advance(reading, chunk), Err);
        reading.report.original_bytes += chunk.len() as u64;
        match outcome {
            Ok(goes_on) => return Ok(goes_on.then_some(start)),
            Err(error) if !chunk.is_empty() => self.fault = Some(error),
            Err(error) if reading.recovers && error.is_damage() => self.pass_damage(reading)?,
            Err(error) => return Err(error),
        }
        Ok(Some(start))
    }

    fn owes_check(&self) -> bool {
        self.place == Place::InFrame { has_checksum: true }
    }
}

impl Frames {
    /// Reads some of a frame, and says whether there was one.
    fn advance(&mut self, reading: &mut Reading, chunk: &mut Buffer) -> Result<bool> {
        let (Place::InFrame { .. }, Some((_, decoder))) = (self.place, &mut self.decoder) else {
            return self.start_frame(reading);
        };
        if !decoder.decode(reading, chunk)? {
            self.place = Place::BetweenFrames;
        }
        Ok(true)
    }

    fn start_frame(&mut self, reading: &mut Reading) -> Result<bool> {
        (self.start, self.original_start) =
            (reading.source.position(), reading.report.original_bytes);
        if self.ends_after_zeros(reading)? {
            return Ok(false);
        }
        let (source, report) = (&mut reading.source, &mut reading.report);
        self.start = source.position();
        while source.is_short_of(magics()) {
            source.expect_more("in the magic of a frame")?;
        }
        if is_skippable(source.at_hand()) {
            report.framing_bytes += skip_frame(source)?;
            report.skippable_frames += 1;
            return Ok(true);
        }
        let stray = Corrupt("no frame starts here; it is damaged, or in another format");
        let format = format_at(source.at_hand()).ok_or(stray.at(self.start))?;
        if report.streams == 0 {
            report.format = format;
        }
        let (_, decoder) = match self.decoder.take().filter(|(known, _)| *known == format) {
            Some(known) => self.decoder.insert(known),
            None => self.decoder.insert((format, decoder_for(format, self.start)?)),
        };
        let checksum = decoder.start(reading)?;
        if !reading.report.checksums.contains(&checksum) {
            reading.report.checksums.push(checksum);
        }
        self.place = Place::InFrame { has_checksum: checksum.is_some() };
        Ok(true)
    }

    /// Passes any zeros that follow a frame, and says whether the input ends with them.
    ///
    /// They are part of xz. In the other two they may fill a tape's last record, or be a frame that
    /// was wiped out, so they are never passed in silence.
    fn ends_after_zeros(&self, reading: &mut Reading) -> Result<bool> {
        let has_ended = reading.ends_after_padding()?;
        let (zeros, is_noted) =
            (reading.source.position() - self.start, reading.report.trailing_from.is_some());
        if zeros == 0 || is_noted {
            return Ok(has_ended);
        }
        let follows_xz = matches!(self.decoder, Some((Format::Xz, _)));
        match (follows_xz, has_ended) {
            (true, _) if !zeros.is_multiple_of(XZ_PADDING_UNIT) => {
                return Err(
                    Corrupt("the padding of xz is no multiple of four bytes").at(self.start)
                );
            }
            (true, true) => {}
            (true, false) => reading.report.framing_bytes += zeros,
            (false, true) => {
                reading.report.framing_bytes -= zeros;
                reading.ignore_from(self.start);
            }
            (false, false) => {
                return Err(Corrupt("zeros stand where a frame should").at(self.start));
            }
        }
        Ok(has_ended)
    }

    /// Gives up on the frame, and moves to the next magic or to the end of the input.
    fn pass_damage(&mut self, reading: &mut Reading) -> Result<()> {
        let (met_at, end) = (reading.source.position(), reading.report.original_bytes);
        if self.original_start < end {
            reading.damage.push(Damage::Unchecked(self.original_start..end));
        }
        reading.note_cut();
        reading.source.consume(usize::from(met_at == self.start));
        seek_frame(&mut reading.source)?;
        reading.note_unreadable(met_at);
        self.place = Place::BetweenFrames;
        Ok(())
    }
}

/// Passes the skippable frame that is next, and returns its length.
fn skip_frame(source: &mut Source) -> Result<u64> {
    const HEADER_LEN: usize = 8;
    const PLACE: &str = "in a skippable frame";
    let len = u32::from_le_bytes(load(source.expect(HEADER_LEN, PLACE)?, 4));
    source.consume(HEADER_LEN);
    match source.skip(len as usize)? {
        true => Ok(HEADER_LEN as u64 + u64::from(len)),
        false => Err(source.truncated(PLACE)),
    }
}

/// Moves to the next magic of a frame with content, or else to the end of the input.
fn seek_frame(source: &mut Source) -> Result<()> {
    let starts_frame = |bytes: &[u8]| MAGICS.iter().any(|(magic, _)| bytes.starts_with(magic));
    loop {
        source.peek(SEARCH_STEP)?;
        let (bytes, is_last) = (source.at_hand(), source.has_ended());
        let end = if is_last { bytes.len() } else { bytes.len() - XZ_MAGIC.len() };
        let found = (0..end).find(|&at| starts_frame(&bytes[at..]));
        source.consume(found.unwrap_or(end));
        if found.is_some() || is_last {
            return Ok(());
        }
    }
}

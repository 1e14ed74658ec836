//! The framing of damaged streams. It finds their blocks by searching for intact headers.
//!
//! Each header has a check and states its offset in the original, and no payload holds a header. So any
//! that is found can be trusted, and says how many bytes are missing before it. What is left to guess is
//! where one stream ends and the next starts, when their ends are lost: an offset that goes back, or a
//! change of version, is taken for that. `docs/format/container.md` has the rules.

use super::framing::{Framing, Located, MAX_ORIGINAL, StreamStart};
use crate::base::buffer::Buffer;
use crate::base::error::{Error, Result};
use crate::format::damage::Damage;
use crate::format::features::Features;
use crate::format::reading::{BlockDigest, Reading};
use crate::format::report::Report;
use crate::format::source::Source;
use crate::format::wr::records::{
    CatalogHeader, Fault, Header, IndexHeader, ParityHeader, STREAM_HEADER_LEN, SYNC, Totals,
    Version, parse_stream_header, peek_header,
};
use crate::level::method::Method;

/// How much is searched at a time.
const WINDOW: usize = 1 << 16;
/// A header that claims more than this was lost before it is taken for damage itself.
const MAX_GAP: u64 = 1 << 40;

#[derive(Default)]
pub(super) struct Search {
    stream_start: StreamStart,
    /// The blocks so far, if a stream has started and not ended. Its `len` includes lost ones.
    stream: Option<Totals>,
    /// Whether bytes were skipped since the last header that was used.
    has_skipped: bool,
    /// Whether a block of the current stream was lost, which spoils its digest.
    has_gaps: bool,
}

impl Framing for Search {
    /// `report.original_bytes` follows the end of what is known to have existed.
    fn next(&mut self, reading: &mut Reading) -> Result<Option<Located>> {
        while !self.is_at_end(reading)? {
            let Reading { source, report, damage, .. } = reading;
            let at = source.position();
            if let Ok((version, method)) = peek_header(source, parse_stream_header)? {
                source.consume(STREAM_HEADER_LEN);
                report.add_stream(Method::name_of(method));
                self.start_stream(at, version, report, damage);
                continue;
            }
            let (header, len) = match peek_header(source, Header::parse)? {
                Ok(parsed) => parsed,
                Err(Fault::Unknown(feature)) => return Err(Error::Unsupported { at, feature }),
                Err(_) => {
                    self.skip_damage(source, damage)?;
                    continue;
                }
            };
            let offset = match &header {
                Header::Block(block) => block.offset,
                Header::End(end) => end.len,
                &Header::Features { offset, .. } => offset,
                &Header::Notice(percent) => {
                    report.add_parity(percent, source.consume(len).len() as u64);
                    continue;
                }
                &Header::Parity(ParityHeader { payload_len, .. }) => {
                    report.parity_bytes += (source.consume(len).len() + payload_len) as u64;
                    skip_up_to_header(source, payload_len)?;
                    continue;
                }
                &(Header::Index(IndexHeader { payload_len, .. })
                | Header::Catalog(CatalogHeader {
                    payload: IndexHeader { payload_len, .. },
                    ..
                })
                | Header::Skippable { payload_len }) => {
                    source.consume(len);
                    skip_up_to_header(source, payload_len)?;
                    continue;
                }
            };
            if !self.move_to(at, offset, &header, report, damage) {
                self.skip_damage(source, damage)?;
                // What was skipped is intact, so it hides no start of a stream.
                self.has_skipped = false;
                continue;
            }
            source.consume(len);
            let totals = self.stream.get_or_insert_default();
            match header {
                Header::End(end) => {
                    if end != totals.end_mark() && !self.has_gaps {
                        damage.push(Damage::Unreadable(at..source.position()));
                    }
                    self.stream = None;
                }
                Header::Block(header) => {
                    totals.add(header.extent(), header.checksum.value());
                    let block = Located {
                        header,
                        at,
                        start: self.stream_start.start + offset,
                        stream_start: self.stream_start,
                        digest: BlockDigest::default(),
                        partial: None,
                    };
                    report.original_bytes = block.end();
                    return Ok(Some(block));
                }
                Header::Features { features, .. } => {
                    reading.open(features)?;
                    self.stream_start.features = Some(features);
                }
                Header::Notice(_)
                | Header::Parity(_)
                | Header::Index(_)
                | Header::Catalog(_)
                | Header::Skippable { .. } => {}
            }
        }
        if self.stream.take().is_some() {
            reading.damage.push(Damage::Cut(reading.report.original_bytes));
        }
        Ok(None)
    }

    fn read_payload(
        &mut self,
        reading: &mut Reading,
        block: &Located,
        data: &mut Buffer,
    ) -> Result<bool> {
        let bytes = self.take_some(reading, block, data.len())?;
        data.extend_from_slice(bytes);
        Ok(!bytes.is_empty())
    }

    fn skip_payload(&mut self, reading: &mut Reading, block: &Located) -> Result<()> {
        let mut taken = 0;
        loop {
            let len = self.take_some(reading, block, taken)?.len();
            taken += len;
            if len == 0 || taken == block.header.payload_len {
                return Ok(());
            }
        }
    }
}

impl Search {
    /// Whether no more than padding is left. Zeros between two streams are skipped as damage.
    fn is_at_end(&mut self, reading: &mut Reading) -> Result<bool> {
        let at = reading.source.position();
        if self.stream.is_some() || at == 0 {
            return Ok(reading.source.peek(1)?.is_empty());
        }
        let is_at_end = reading.ends_after_padding()?;
        if !is_at_end && reading.source.position() > at {
            reading.damage.push(Damage::Unreadable(at..reading.source.position()));
            self.has_skipped = true;
        }
        Ok(is_at_end)
    }

    /// More of the payload of `block`, after the first `taken` bytes, or nothing if it breaks off.
    /// No payload holds a header, so if one starts within it, bytes have gone missing.
    fn take_some<'a>(
        &mut self,
        reading: &'a mut Reading,
        block: &Located,
        taken: usize,
    ) -> Result<&'a [u8]> {
        let missing = block.header.payload_len - taken;
        let len = len_before_header(&mut reading.source, missing)?;
        if len == missing {
            reading.report.blocks += 1;
        } else if len == 0 {
            reading.damage.push(Damage::Unreadable(block.at..reading.source.position()));
            self.has_skipped = true;
        }
        Ok(reading.source.consume(len))
    }

    fn start_stream(
        &mut self,
        at: u64,
        version: Version,
        report: &Report,
        damage: &mut Vec<Damage>,
    ) {
        if self.stream.is_some() {
            damage.push(Damage::Cut(report.original_bytes));
        }
        let stream_start =
            StreamStart { at, start: report.original_bytes, version, features: None };
        *self = Self { stream_start, stream: Some(Totals::new(version)), ..Self::default() };
    }

    /// Follows the `header` that is `at` in the input to `offset` in its stream, unless that makes
    /// no sense.
    fn move_to(
        &mut self,
        at: u64,
        offset: u64,
        header: &Header,
        report: &mut Report,
        damage: &mut Vec<Damage>,
    ) -> bool {
        let reached = self.stream.map(|totals| totals.len);
        let goes_back = reached.is_some_and(|reached| offset < reached);
        // A stream of version 1 goes on in version 2 after a feature record, which may have been lost.
        let may_be_late = match header {
            Header::Features { features, .. } if !self.has_skipped => {
                *features == Features::PARCELS
            }
            _ => self.has_skipped && offset > 0,
        };
        let is_upgraded = may_be_late
            && (self.stream_start.version, header.version()) == (Version::One, Version::Two);
        let starts_stream = reached.is_none()
            || goes_back && (self.has_skipped || offset == 0)
            || header.version() != self.stream_start.version && !is_upgraded;
        let from = if starts_stream { 0 } else { reached.unwrap_or(0) };
        let is_within_reach = report.original_bytes < MAX_ORIGINAL;
        if !(from..=from + MAX_GAP).contains(&offset) || !is_within_reach {
            return false;
        }
        if starts_stream {
            if reached.is_none() && !self.has_skipped {
                damage.push(Damage::Cut(report.original_bytes));
            }
            self.start_stream(at, header.version(), report, damage);
        }
        self.has_gaps |= offset > from || is_upgraded && self.has_skipped;
        (self.has_skipped, self.stream_start.version) = (false, header.version());
        let totals = self.stream.get_or_insert_default();
        (totals.len, totals.version) = (offset, header.version());
        report.original_bytes = self.stream_start.start + offset;
        true
    }

    /// Skips at least one byte, up to the next intact header.
    fn skip_damage(&mut self, source: &mut Source, damage: &mut Vec<Damage>) -> Result<()> {
        let start = source.position();
        source.consume(1);
        skip_up_to_header(source, usize::MAX)?;
        damage.push(Damage::Unreadable(start..source.position()));
        self.has_skipped = true;
        // A lost block of literals leaves no gap in the offsets.
        self.has_gaps |= self.stream_start.version == Version::Two;
        Ok(())
    }
}

/// Skips `limit` bytes, or those before an intact header if they are fewer.
fn skip_up_to_header(source: &mut Source, mut limit: usize) -> Result<()> {
    while let len @ 1.. = len_before_header(source, limit)? {
        limit -= source.consume(len).len();
    }
    Ok(())
}

/// How many of the next `limit` bytes are known to come before any intact header. That is none only
/// if one is next, or the input has ended.
fn len_before_header(source: &mut Source, limit: usize) -> Result<usize> {
    let bytes = source.peek_some(WINDOW)?;
    let limit = limit.min(bytes.len());
    let may_be_header =
        |&at: &usize| !matches!(Header::parse(&bytes[at..]), Err(Fault::Damaged(_)));
    match memchr::memchr_iter(SYNC[0], &bytes[..limit]).find(may_be_header) {
        Some(0) => match peek_header(source, Header::parse)? {
            Ok(_) | Err(Fault::Unknown(_)) => Ok(0),
            Err(_) => Ok(1),
        },
        found => Ok(found.unwrap_or(limit)),
    }
}

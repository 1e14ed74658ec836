//! The framing of intact streams. It hops from header to header, and refuses anything out of place.

use super::framing::{Framing, Located, MAX_ORIGINAL, StreamStart, starts_block};
use super::parity::ParitySkipper;
use super::payload::{extend_payload, skip_payload};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Error, Result, require};
use crate::format::catalog::MAX_PAGE_LEN;
use crate::format::damage::Damage;
use crate::format::features::Features;
use crate::format::reading::{BlockDigest, Reading};
use crate::format::report::Report;
use crate::format::wr::records::{
    BlockHeader, EndMark, Fault, Header, IndexHeader, MAX_INDEX_LEN, MIN_INDEXED, NO_STREAM, Role,
    STREAM_HEADER_LEN, SYNC, Totals, Version, parse_stream_header, read_header, read_index,
    read_payload,
};
use crate::level::method::Method;
use crate::parity::group::Percent;

const OUT_OF_ORDER: &str = "a block is missing, repeated or out of order";

pub(super) struct Walk {
    /// The blocks so far, if a stream has started and not ended.
    stream: Option<Totals>,
    stream_start: StreamStart,
    parity_skipper: ParitySkipper,
    /// There is none once blocks have been passed unseen.
    digest: Option<BlockDigest>,
    /// Whether some of those were in this stream, so that its own digest cannot be checked.
    has_jumped: bool,
}

impl Default for Walk {
    fn default() -> Self {
        Self {
            stream: None,
            stream_start: StreamStart::default(),
            parity_skipper: ParitySkipper::default(),
            digest: Some(BlockDigest::default()),
            has_jumped: false,
        }
    }
}

impl Framing for Walk {
    fn next(&mut self, reading: &mut Reading) -> Result<Option<Located>> {
        loop {
            while self.pass_parity(reading)? {}
            let at = reading.source.position();
            let Some(totals) = &mut self.stream else {
                if reading.ends_after_padding()? {
                    return reading.retrace(self.digest.unwrap_or_default(), true).map(|()| None);
                } else if reading.source.position() > at {
                    // Zeros between two streams may be all that is left of a third.
                    return Err(NO_STREAM.at(at));
                }
                self.start_stream(reading)?;
                continue;
            };
            let header = match read_header(reading, "before the end mark", Header::parse) {
                // Parity mends an index as it does all else.
                Err(error @ Error::Corrupt { .. }) if self.parity_skipper.percent.is_none() => {
                    pass_damaged_index(totals, self.has_jumped, reading)?
                        .then_some(())
                        .ok_or(error)?;
                    continue;
                }
                header => header?,
            };
            let check = |rule, cause| require(rule, cause).map_err(|cause| cause.at(at));
            if let Header::Features { offset, features: Features::PARCELS } = header
                && totals.version == Version::One
            {
                check(offset == totals.len, OUT_OF_ORDER)?;
                self.upgrade();
                continue;
            }
            check(
                header.version() == totals.version
                    || matches!(header, Header::Notice(_) | Header::Parity(_)),
                "a header is of another version than its stream",
            )?;
            let Reading { source, report, .. } = reading;
            match header {
                Header::Block(header) => {
                    check(header.offset == totals.len, OUT_OF_ORDER)?;
                    check(report.original_bytes < MAX_ORIGINAL, "the original is too long")?;
                    totals.add(header.extent(), header.checksum.value());
                    self.digest.iter_mut().for_each(|digest| digest.add(header.checksum.value()));
                    let (stream_start, digest) =
                        (self.stream_start, self.digest.unwrap_or_default());
                    let start = report.original_bytes;
                    let block = Located { header, at, start, stream_start, digest, partial: None };
                    count(&block, report);
                    return reading.retrace(digest, false).map(|()| Some(block));
                }
                Header::End(end) => {
                    check(
                        fits(end, totals, self.has_jumped),
                        "the end mark does not match the blocks before it",
                    )?;
                    self.parity_skipper.end(reading, at)?;
                    (self.stream, self.has_jumped) = (None, false);
                }
                Header::Notice(percent) => self.parity_skipper.notice(reading, percent, at),
                Header::Parity(first) => self.parity_skipper.enter(reading, first, at)?,
                Header::Index(index) => {
                    let is_intact = read_index(source, index)?.is_some();
                    count_index(index, at, is_intact, reading);
                }
                Header::Catalog(page) => {
                    let is_intact = read_payload(source, page.payload)?.is_some();
                    *report.members.get_or_insert(0) += u64::from(page.members);
                    count_index(page.payload, at, is_intact, reading);
                }
                Header::Skippable { payload_len } if source.skip(payload_len)? => {
                    report.framing_bytes += payload_len as u64;
                }
                Header::Skippable { .. } => {
                    return Err(source.truncated("in the middle of a record"));
                }
                Header::Features { .. } => return Err(Corrupt("a stream opens twice").at(at)),
            }
        }
    }

    fn read_payload(
        &mut self,
        reading: &mut Reading,
        block: &Located,
        data: &mut Buffer,
    ) -> Result<bool> {
        extend_payload(&mut reading.source, &block.header, data).map(|()| true)
    }

    fn skip_payload(&mut self, reading: &mut Reading, block: &Located) -> Result<()> {
        skip_payload(&mut reading.source, &block.header)
    }

    fn is_in_parity(&self) -> bool {
        self.parity_skipper.is_in_run()
    }

    fn pass_parity(&mut self, reading: &mut Reading) -> Result<bool> {
        if self.parity_skipper.is_in_run() {
            return self.parity_skipper.step(reading).map(|()| true);
        }
        let Reading { source, report, .. } = reading;
        let (at, next) = (source.position(), Header::parse(source.at_hand()));
        let (Some(_), Ok((Header::Parity(first), len))) = (self.stream, next) else {
            return Ok(false);
        };
        report.framing_bytes += source.consume(len).len() as u64;
        self.parity_skipper.enter(reading, first, at).map(|()| true)
    }

    fn can_step(&self, bytes: &[u8]) -> Result<bool, Fault> {
        if let Ok((Header::Parity(_), _)) = Header::parse(bytes) {
            Ok(true)
        } else {
            starts_block(bytes)
        }
    }
}

impl Walk {
    /// That of the parity in the current stream.
    pub(super) fn parity(&self) -> Option<Percent> {
        self.parity_skipper.percent
    }

    /// Goes on at a header of this `version` that the input has been moved to. It is at `offset` in the
    /// original of the current stream.
    pub(super) fn jump(&mut self, offset: u64, version: Version, report: &mut Report) {
        if version != self.stream_start.version {
            self.upgrade();
        }
        self.stream.iter_mut().for_each(|totals| totals.len = offset);
        report.original_bytes = self.stream_start.start + offset;
        (self.digest, self.has_jumped) = (None, true);
    }

    /// Takes a stream of version 1 to version 2.
    fn upgrade(&mut self) {
        self.stream.iter_mut().for_each(|totals| totals.version = Version::Two);
        (self.stream_start.version, self.stream_start.features) =
            (Version::Two, Some(Features::PARCELS));
    }

    /// Reads a stream header, and the feature record that follows that of version 2.
    fn start_stream(&mut self, reading: &mut Reading) -> Result<()> {
        const PLACE: &str = "in a stream header";
        let (at, start) = (reading.source.position(), reading.report.original_bytes);
        let (version, method) = read_header(reading, PLACE, |bytes| {
            parse_stream_header(bytes).map(|header| (header, STREAM_HEADER_LEN))
        })?;
        reading.report.add_stream(Method::name_of(method));
        (self.stream, self.parity_skipper) = (Some(Totals::new(version)), ParitySkipper::new(at));
        self.stream_start = StreamStart { at, start, version, features: None };
        if version == Version::Two {
            let Header::Features { offset: 0, features } =
                read_header(reading, PLACE, Header::parse)?
            else {
                return Err(Corrupt("a stream lacks its feature record").at(at));
            };
            reading.open(features)?;
            self.stream_start.features = Some(features);
        }
        Ok(())
    }
}

/// Whether an `end` mark is that of the blocks in `totals`. After a jump, only their length is known.
fn fits(end: EndMark, totals: &Totals, has_jumped: bool) -> bool {
    end == totals.end_mark() || has_jumped && end.len == totals.len
}

/// Counts an `index` or a page of a catalog, which starts `at` this byte and has just been read.
fn count_index(index: IndexHeader, at: u64, is_intact: bool, reading: &mut Reading) {
    let Reading { source, report, .. } = reading;
    report.framing_bytes += index.payload_len as u64;
    report.index_bytes += source.position() - at;
    if !is_intact {
        reading.note_once(Damage::Index(at));
    }
}

/// Where a header is damaged, moves to the next page of a catalog or to the end mark, if that says that
/// all blocks are among the `totals`. Only an index, a page, and the feature record before those can then
/// have been there. Says whether it did.
fn pass_damaged_index(
    totals: &mut Totals,
    has_jumped: bool,
    reading: &mut Reading,
) -> Result<bool> {
    /// Enough for the last page and an index, with their headers.
    const REACH: usize = MAX_PAGE_LEN + MAX_INDEX_LEN + 512;
    let mut upgraded = *totals;
    upgraded.version = Version::Two;
    let Reading { source, report, .. } = reading;
    let mut has_index = totals.blocks >= MIN_INDEXED || has_jumped || report.members.is_some();
    // An input that may never end is waited for only if there must be one.
    let (at, may_wait) = (source.position(), has_index || source.input.has_end());
    let bytes = source.peek(if may_wait { REACH } else { 0 })?;
    let near = &bytes[..bytes.len().min(REACH)];
    let next = memchr::memmem::find_iter(near, &SYNC).find_map(|len| {
        match Header::parse(&near[len..]).ok()?.0 {
            Header::Block(_) => Some((len, false)),
            Header::Catalog(page) => Some((len, page.offset == totals.len)),
            header @ Header::End(end) => {
                let is_last = header.version() == Version::Two && fits(end, &upgraded, has_jumped);
                Some((len, has_index && is_last))
            }
            other => {
                has_index |= matches!(other, Header::Index(_));
                None
            }
        }
    });
    let Some((len, true)) = next else { return Ok(false) };
    reading.report.framing_bytes += reading.source.consume(len).len() as u64;
    reading.note_once(Damage::Index(at));
    *totals = upgraded;
    Ok(true)
}

/// Counts a `block` in the `report`.
fn count(block: &Located, report: &mut Report) {
    let BlockHeader { role, len, chain, .. } = &block.header;
    report.original_bytes = block.end();
    report.blocks += 1;
    report.stored_blocks += u64::from(*len > 0 && chain.stages().is_empty());
    match role {
        Role::Original | Role::ParcelCommands => {}
        Role::Label(label) => {
            report.add_parcel(label);
            report.copied_bytes += label.len as u64;
        }
        Role::Commands { span_len } => report.copied_bytes += span_len,
        Role::Literals { .. } => {
            report.copied_bytes = report.copied_bytes.saturating_sub(*len as u64)
        }
    }
}

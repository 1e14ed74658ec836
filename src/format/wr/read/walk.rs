//! Hops from header to header of intact `.wr` streams, and refuses anything out of place.

use super::parity::ParitySkipper;
use crate::base::error::{Corrupt, Result, require};
use crate::format::features::Features;
use crate::format::reading::{BlockDigest, Reading};
use crate::format::report::Report;
use crate::format::wr::records::{
    BlockHeader, Header, NO_STREAM, Role, STREAM_HEADER_LEN, Totals, Version, parse_stream_header,
    read_header,
};
use crate::level::method::Method;

/// Keeps positions in the original from overflowing, however many spans claim to be long.
pub(super) const MAX_ORIGINAL: u64 = 1 << 62;

const OUT_OF_ORDER: &str = "a block is missing, repeated or out of order";

/// How a stream began.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct StreamStart {
    /// Where it starts in the compressed input, and in the original.
    pub at: u64,
    pub start: u64,
    pub version: Version,
    /// That of version 2, unless it was lost.
    pub features: Option<Features>,
}

/// A block whose payload is next in the source.
#[derive(Clone, Debug)]
pub(super) struct Located {
    pub header: BlockHeader,
    /// Where its header starts in the compressed input.
    pub at: u64,
    /// Where it starts in the original, counting earlier streams.
    pub start: u64,
    pub stream_start: StreamStart,
    /// The blocks of the input up to and with it.
    pub digest: BlockDigest,
}

impl Located {
    pub(super) fn end(&self) -> u64 {
        self.start + self.header.extent()
    }

    /// Whether its stream may have copies.
    pub(super) fn has_history(&self) -> bool {
        self.stream_start.version == Version::Two
            && self.stream_start.features.is_none_or(|it| it.has_far_copies())
    }

    /// The same for parcels.
    pub(super) fn may_have_parcels(&self) -> bool {
        self.stream_start.features.is_none_or(|features| features.has_parcels)
    }

    fn add_to(&self, report: &mut Report) {
        let BlockHeader { role, len, chain, .. } = &self.header;
        report.original_bytes = self.end();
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
}

#[derive(Default)]
pub(super) struct Walk {
    /// The blocks so far, if a stream has started and not ended.
    stream: Option<Totals>,
    stream_start: StreamStart,
    parity_skipper: ParitySkipper,
    digest: BlockDigest,
}

impl Walk {
    /// Reads up to the payload of the next block, if there is one, and adds it to the report.
    pub(super) fn next(&mut self, reading: &mut Reading) -> Result<Option<Located>> {
        loop {
            while self.pass_parity(reading)? {}
            let at = reading.source.position();
            let Some(totals) = &mut self.stream else {
                if reading.ends_after_padding()? {
                    return reading.retrace(self.digest, true).map(|()| None);
                } else if reading.source.position() > at {
                    // Zeros between two streams may be all that is left of a third.
                    return Err(NO_STREAM.at(at));
                }
                self.start_stream(reading)?;
                continue;
            };
            let header = read_header(reading, "before the end mark", Header::parse)?;
            let check = |rule, cause| require(rule, cause).map_err(|cause| cause.at(at));
            if let Header::Features { offset, features: features @ Features::PARCELS } = header
                && totals.version == Version::One
            {
                check(offset == totals.len, OUT_OF_ORDER)?;
                totals.version = Version::Two;
                self.stream_start = StreamStart {
                    version: Version::Two,
                    features: Some(features),
                    ..self.stream_start
                };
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
                    self.digest.add(header.checksum.value());
                    let Self { stream_start, digest, .. } = *self;
                    let block =
                        Located { header, at, start: report.original_bytes, stream_start, digest };
                    block.add_to(report);
                    return reading.retrace(digest, false).map(|()| Some(block));
                }
                Header::End(end) => {
                    check(
                        end == totals.end_mark(),
                        "the end mark does not match the blocks before it",
                    )?;
                    self.parity_skipper.end(reading, at)?;
                    self.stream = None;
                }
                Header::Notice(percent) => self.parity_skipper.notice(reading, percent, at),
                Header::Parity(first) => self.parity_skipper.enter(reading, first, at)?,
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

    pub(super) fn is_in_parity(&self) -> bool {
        self.parity_skipper.is_in_run()
    }

    /// Takes a step through any parity that is next, with one read at most, and says whether it did.
    pub(super) fn pass_parity(&mut self, reading: &mut Reading) -> Result<bool> {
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

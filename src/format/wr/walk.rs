//! Hops from header to header of intact `.wr` streams, and refuses anything out of place.

use super::Tally;
use super::header::{BlockHeader, Fault, Header, NO_STREAM, parse_stream_header};
use crate::base::error::{Error, Result, require};
use crate::format::reading::Reading;
use crate::format::source::Source;
use crate::level::method::Method;

/// A block whose payload is next in the source.
#[derive(Clone, Debug)]
pub(super) struct Located {
    pub header: BlockHeader,
    /// Where its header starts in the compressed input.
    pub at: u64,
    /// Where it starts in the original, counting earlier streams.
    pub start: u64,
}

impl Located {
    pub(super) fn end(&self) -> u64 {
        self.start + self.header.len as u64
    }
}

/// Parses a header, reading no further than it must, so as not to wait on a slow pipe.
pub(super) fn peek_header<T>(
    source: &mut Source,
    parse: impl Fn(&[u8]) -> Result<T, Fault>,
) -> Result<Result<T, Fault>> {
    let mut wanted = 1;
    loop {
        let bytes = source.peek(wanted)?;
        match parse(bytes) {
            Err(Fault::Incomplete) if bytes.len() >= wanted => wanted = bytes.len() + 1,
            result => return Ok(result),
        }
    }
}

#[derive(Default)]
pub(super) struct Walk {
    /// The blocks so far, if a stream has started and not ended.
    stream: Option<Tally>,
}

impl Walk {
    /// Reads up to the payload of the next block, if there is one, and adds it to the report.
    pub(super) fn next(&mut self, reading: &mut Reading) -> Result<Option<Located>> {
        loop {
            let at = reading.source.position();
            if self.stream.is_none() && reading.ends_after_padding()? {
                return Ok(None);
            }
            let Reading { source, report, .. } = reading;
            let explain = |fault, source: &Source, place| match fault {
                Fault::Incomplete => source.truncated(place),
                Fault::Damaged(cause) => cause.at(at),
                Fault::Unknown(feature) => Error::Unsupported { at, feature },
            };
            let Some(tally) = &mut self.stream else {
                // Zeros between two streams may be all that is left of a third.
                if source.position() > at {
                    return Err(NO_STREAM.at(at));
                }
                let method = peek_header(source, parse_stream_header)?
                    .map_err(|fault| explain(fault, source, "in a stream header"))?;
                report.add_stream(Method::name_of(method));
                report.framing_bytes +=
                    source.consume(super::header::STREAM_HEADER_LEN).len() as u64;
                self.stream = Some(Tally::default());
                continue;
            };
            let (header, len) = peek_header(source, Header::parse)?
                .map_err(|fault| explain(fault, source, "before the end mark"))?;
            report.framing_bytes += source.consume(len).len() as u64;
            match header {
                Header::Block(header) => {
                    require(
                        header.offset == tally.len,
                        "a block is missing, repeated or out of order",
                    )
                    .map_err(|cause| cause.at(at))?;
                    tally.add(header.len as u64, header.checksum);
                    let block = Located { header, at, start: report.original_bytes };
                    report.original_bytes = block.end();
                    report.blocks += 1;
                    report.stored_blocks += u64::from(block.header.chain.stages().is_empty());
                    return Ok(Some(block));
                }
                Header::End(end) => {
                    require(
                        end == tally.end_mark(),
                        "the end mark does not match the blocks before it",
                    )
                    .map_err(|cause| cause.at(at))?;
                    self.stream = None;
                }
            }
        }
    }
}

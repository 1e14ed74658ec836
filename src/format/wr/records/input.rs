//! Takes headers and indexes from the input.

use super::header::Fault;
use super::index::{self, IndexHeader, SeekPoint};
use super::mask;
use crate::base::error::{Error, Result, checks_out};
use crate::format::reading::Reading;
use crate::format::source::Source;

/// Parses a header, reading no further than it must, so as not to wait on a slow pipe.
pub(crate) fn peek_header<T>(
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

/// Parses and consumes the header that is next, which is `place` in its stream.
pub(crate) fn read_header<T>(
    reading: &mut Reading,
    place: &'static str,
    parse: impl Fn(&[u8]) -> Result<(T, usize), Fault>,
) -> Result<T> {
    let Reading { source, report, .. } = reading;
    let at = source.position();
    let (header, len) = peek_header(source, parse)?.map_err(|fault| match fault {
        Fault::Incomplete => source.truncated(place),
        Fault::Damaged(cause) => cause.at(at),
        Fault::Unknown(feature) => Error::Unsupported { at, feature },
    })?;
    report.framing_bytes += source.consume(len).len() as u64;
    Ok(header)
}

/// Consumes the payload of an index with this `header`, and returns its seek points unless it is damaged.
pub(crate) fn read_index(
    source: &mut Source,
    header: IndexHeader,
) -> Result<Option<Vec<SeekPoint>>> {
    if source.peek(header.payload_len)?.len() < header.payload_len {
        return Err(source.truncated("in the middle of its index"));
    }
    let mut payload = source.consume(header.payload_len).to_vec();
    let is_intact = checks_out(header.crc, crc32fast::hash(&payload));
    header.mask.inspect(|&key| mask::toggle(&mut payload, key));
    Ok(index::parse(&payload).ok().filter(|_| is_intact))
}

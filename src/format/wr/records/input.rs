//! Takes headers and indexes from the input.

use super::header::{Fault, Header};
use super::index::{self, IndexHeader, SeekPoint};
use super::mask;
use super::stream_header::{STREAM_HEADER_LEN, parse_stream_header};
use crate::base::error::{Error, Result, checks_out};
use crate::format::reading::Reading;
use crate::format::source::Source;
use crate::parity::group::Percent;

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

/// The percentage of parity in the stream that starts next, if it has any.
pub(crate) fn announced_parity(source: &mut Source) -> Result<Option<Percent>> {
    let header = peek_header(source, |bytes| {
        parse_stream_header(bytes)?;
        match Header::parse(&bytes[STREAM_HEADER_LEN..])? {
            (Header::Features { .. }, len) => Header::parse(&bytes[STREAM_HEADER_LEN + len..]),
            first => Ok(first),
        }
    })?;
    Ok(if let Ok((Header::Notice(percent), _)) = header { Some(percent) } else { None })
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
    Ok(read_payload(source, header)?.and_then(|payload| index::parse(&payload).ok()))
}

/// Consumes the payload that a `header` describes, and returns it unless it is damaged.
pub(crate) fn read_payload(source: &mut Source, header: IndexHeader) -> Result<Option<Vec<u8>>> {
    if source.peek(header.payload_len)?.len() < header.payload_len {
        return Err(source.truncated("in the middle of its index"));
    }
    let mut payload = source.consume(header.payload_len).to_vec();
    let is_intact = checks_out(header.crc, crc32fast::hash(&payload));
    header.mask.inspect(|&key| mask::toggle(&mut payload, key));
    Ok(is_intact.then_some(payload))
}

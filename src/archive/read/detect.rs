//! Tells what an archive is from its first bytes.

use std::io::Read;

use crate::archive::tar::{END_MARK, starts_header};
use crate::archive::zip::starts_zip;
use crate::base::error::Result;
use crate::format::Format;
use crate::format::detect::format_of;
use crate::parts::headers::tar::BLOCK;
use crate::stream::decoder::Decoder;

/// How much of an input with a damaged start is searched for the headers of a plain tar.
const MAX_SEARCHED: usize = 4 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Container {
    Tar,
    CompressedTar,
    Zip,
}

/// What the input of a `decoder` is. A tar is asked for first, since its first name may start like anything.
pub(super) fn detect<R: Read>(decoder: &mut Decoder<R>) -> Result<Container> {
    let (recovers, expected) = (decoder.recovers(), decoder.expected_format());
    let source = decoder.source()?;
    let start = source.peek(BLOCK)?;
    if starts_header(start) {
        return Ok(Container::Tar);
    } else if starts_zip(start) {
        return Ok(Container::Zip);
    } else if format_of(start).is_ok() || !recovers && start.first() != Some(&0) {
        return Ok(Container::CompressedTar);
    }
    let more = source.peek(MAX_SEARCHED)?;
    let is_empty_tar =
        (END_MARK.len()..MAX_SEARCHED).contains(&more.len()) && more.iter().all(|&byte| byte == 0);
    let is_tar = is_empty_tar || recovers && more.chunks(BLOCK).any(starts_header);
    Ok(match expected {
        Format::Zip if recovers => Container::Zip,
        _ if is_tar || recovers && expected == Format::Tar => Container::Tar,
        _ => Container::CompressedTar,
    })
}

//! The first bytes of a stream, and back.

use super::envelope::check;
use super::header::Fault;
use super::version::Version;
use crate::base::error::Corrupt;
use crate::bits::ByteReader;

pub(crate) const MAGIC: [u8; 3] = *b"\xb7WR";
pub(crate) const STREAM_HEADER_LEN: usize = 6;

pub(crate) const NO_STREAM: Corrupt = Corrupt("what follows the end mark is not another stream");

fn stream_check(version: u8, method: u8) -> u8 {
    check(&[&MAGIC[..], &[version, method]].concat())[0]
}

pub(crate) fn stream_header(version: Version, method: u8) -> Vec<u8> {
    [&MAGIC[..], &[version as u8, method, stream_check(version as u8, method)]].concat()
}

/// Returns the version, and the method's id.
pub(crate) fn parse_stream_header(bytes: &[u8]) -> Result<(Version, u8), Fault> {
    if !bytes.iter().zip(&MAGIC).all(|(byte, magic)| byte == magic) {
        return Err(NO_STREAM.into());
    }
    let header: [u8; STREAM_HEADER_LEN] = ByteReader::new(bytes).array()?;
    let [.., version, method, stored] = header;
    let passes_as = |version| stored == stream_check(version, method);
    match [Version::One, Version::Two].into_iter().find(|&known| passes_as(known as u8)) {
        Some(known) if known as u8 == version => Ok((known, method)),
        None if version > Version::Two as u8 && passes_as(version) => {
            Err(Fault::Unknown(format!("format version {version}")))
        }
        _ => Err(Corrupt("the stream header fails its check").into()),
    }
}

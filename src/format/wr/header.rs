//! The three kinds of header, to bytes and back.

use crate::base::error::{Corrupt, checks_out, require};
use crate::base::limits::MAX_BLOCK_SIZE;
use crate::bits::{ByteReader, write_varint};
use crate::chain::Chain;

pub(crate) const MAGIC: [u8; 3] = *b"\xb7WR";
const VERSION: u8 = 1;
pub(super) const STREAM_HEADER_LEN: usize = 6;

/// Starts each block header and end mark.
pub(super) const SYNC: [u8; 2] = [0xd7, 0x9b];
const CHECK_LEN: usize = 3;

const END_MARK: u8 = 0x80;
const MASKED: u8 = 0x20;
const CHAIN_LEN: u8 = 0x1f;
const HAS_DIGEST: u8 = 0x01;

const _: () = assert!(2 * crate::chain::MAX_STAGES <= CHAIN_LEN as usize);

pub(super) const NO_STREAM: Corrupt = Corrupt("what follows the end mark is not another stream");

/// Why some bytes are not a header that can be used.
#[derive(Debug)]
pub(super) enum Fault {
    Incomplete,
    Damaged(Corrupt),
    /// The header is intact, but has the named feature of a later version.
    Unknown(String),
}

impl From<Corrupt> for Fault {
    fn from(cause: Corrupt) -> Self {
        if cause == Corrupt::ENDS_EARLY { Self::Incomplete } else { Self::Damaged(cause) }
    }
}

fn check(bytes: &[u8]) -> [u8; CHECK_LEN] {
    crate::bits::load(&crc32fast::hash(bytes).to_le_bytes(), 0)
}

fn stream_check(version: u8, method: u8) -> u8 {
    check(&[&MAGIC[..], &[version, method]].concat())[0]
}

pub(super) fn stream_header(method: u8) -> Vec<u8> {
    [&MAGIC[..], &[VERSION, method, stream_check(VERSION, method)]].concat()
}

/// Returns the method's id.
pub(super) fn parse_stream_header(bytes: &[u8]) -> Result<u8, Fault> {
    if !bytes.iter().zip(&MAGIC).all(|(byte, magic)| byte == magic) {
        return Err(NO_STREAM.into());
    }
    let header: [u8; STREAM_HEADER_LEN] = ByteReader::new(bytes).array()?;
    let [.., version, method, stored] = header;
    let checks_out_as = |version| stored == stream_check(version, method);
    // The next version was never promised to keep the check. Any after it will.
    let is_later = version == VERSION + 1 || version > VERSION && checks_out_as(version);
    match checks_out_as(VERSION) {
        true if version == VERSION => Ok(method),
        false if is_later => Err(Fault::Unknown(format!("format version {version}"))),
        _ => Err(Corrupt("the stream header fails its check").into()),
    }
}

#[derive(Clone, Debug)]
pub(super) struct BlockHeader {
    /// Where the block starts in its stream's original.
    pub offset: u64,
    pub len: usize,
    pub payload_len: usize,
    pub chain: Chain,
    /// What the payload was combined with, if anything.
    pub mask: Option<[u8; 4]>,
    /// The CRC-32 of the original bytes.
    pub checksum: u32,
}

impl BlockHeader {
    /// Fails unless the `decoded` bytes have the block's checksum.
    pub(super) fn verify(&self, decoded: &[u8]) -> Result<(), Corrupt> {
        require(checks_out(self.checksum, crc32fast::hash(decoded)), "a block fails its checksum")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct EndMark {
    pub len: u64,
    pub digest: Option<u32>,
}

#[derive(Clone, Debug)]
pub(super) enum Header {
    Block(BlockHeader),
    End(EndMark),
}

fn push_varint(bytes: &mut Vec<u8>, value: u64) {
    let mut room = [0; 10];
    let len = write_varint(&mut room, 0, value);
    bytes.extend(&room[..len]);
}

impl Header {
    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = SYNC.to_vec();
        match self {
            Self::Block(block) => {
                let chain = block.chain.to_bytes();
                bytes.push(chain.len() as u8 | block.mask.map_or(0, |_| MASKED));
                for number in [block.offset, block.len as u64, block.payload_len as u64] {
                    push_varint(&mut bytes, number);
                }
                bytes.extend(chain);
                bytes.extend(block.mask.iter().flatten());
                bytes.extend(block.checksum.to_le_bytes());
            }
            Self::End(end) => {
                bytes.push(END_MARK | end.digest.map_or(0, |_| HAS_DIGEST));
                push_varint(&mut bytes, end.len);
                bytes.extend(end.digest.iter().flat_map(|digest| digest.to_le_bytes()));
            }
        }
        bytes.extend(check(&bytes));
        bytes
    }

    /// Reads the header that starts `bytes`, and returns its length too.
    pub(super) fn parse(bytes: &[u8]) -> Result<(Self, usize), Fault> {
        let mut fields = ByteReader::new(bytes);
        if fields.array()? != SYNC {
            return Err(Corrupt("a block header lacks its sync mark").into());
        }
        let flags = fields.byte()?;
        let verify = |mut fields: ByteReader, known_flags: u8| {
            let len = bytes.len() - fields.rest().len();
            let number = |[a, b, c]: [u8; CHECK_LEN]| u32::from_le_bytes([a, b, c, 0]);
            if !checks_out(number(fields.array()?), number(check(&bytes[..len]))) {
                return Err(Corrupt("a header fails its check").into());
            } else if flags & !known_flags != 0 {
                return Err(Fault::Unknown("a reserved header bit".into()));
            }
            Ok(len + CHECK_LEN)
        };

        if flags & END_MARK != 0 {
            let len = fields.varint()?;
            let digest = (flags & HAS_DIGEST != 0).then(|| fields.array()).transpose()?;
            let end = EndMark { len, digest: digest.map(u32::from_le_bytes) };
            return Ok((Self::End(end), verify(fields, END_MARK | HAS_DIGEST)?));
        }
        let (offset, len, payload_len) = (fields.varint()?, fields.varint()?, fields.varint()?);
        let chain = fields.take(usize::from(flags & CHAIN_LEN))?;
        let mask = (flags & MASKED != 0).then(|| fields.array()).transpose()?;
        let checksum = u32::from_le_bytes(fields.array()?);
        let header_len = verify(fields, MASKED | CHAIN_LEN)?;

        let payload_fits = if chain.is_empty() { payload_len == len } else { payload_len < len };
        if !(1..=MAX_BLOCK_SIZE as u64).contains(&len) || !payload_fits {
            return Err(Corrupt("a block's sizes are out of range").into());
        }
        let chain = Chain::from_bytes(chain).map_err(Fault::Unknown)?;
        let (len, payload_len) = (len as usize, payload_len as usize);
        Ok((
            Self::Block(BlockHeader { offset, len, payload_len, chain, mask, checksum }),
            header_len,
        ))
    }
}

/// Whether an intact block header or end mark lies wholly within `bytes`.
pub(crate) fn holds_header(bytes: &[u8]) -> bool {
    memchr::memmem::find_iter(bytes, &SYNC)
        .any(|at| matches!(Header::parse(&bytes[at..]), Ok(_) | Err(Fault::Unknown(_))))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn resealed(change: impl FnOnce(&mut Vec<u8>)) -> Result<(Header, usize), Fault> {
        let chain = "rle".parse().unwrap();
        let block =
            BlockHeader { offset: 0, len: 9, payload_len: 5, chain, mask: None, checksum: 7 };
        let mut bytes = Header::Block(block).to_bytes();
        bytes.truncate(bytes.len() - CHECK_LEN);
        change(&mut bytes);
        bytes.extend(check(&bytes));
        Header::parse(&bytes)
    }

    #[test]
    fn later_features_are_told_from_damage() {
        assert!(resealed(|_| {}).is_ok());
        assert!(matches!(resealed(|bytes| bytes[2] |= 0x40), Err(Fault::Unknown(_))));
        assert!(matches!(resealed(|bytes| bytes[6] = 200), Err(Fault::Unknown(_))));
        assert!(matches!(resealed(|bytes| bytes[7] = 200), Err(Fault::Unknown(_))));
        assert!(matches!(resealed(|bytes| bytes[4] = 0), Err(Fault::Damaged(_))));
        assert!(matches!(resealed(|bytes| bytes[5] = 9), Err(Fault::Damaged(_))));
    }
}

//! What block headers and records start with: the fields that say where they are, under a check.

use crate::base::error::{Corrupt, checks_out, require};
use crate::base::limits::MAX_BLOCK_SIZE;
use crate::bits::{ByteReader, write_varint};

/// Starts each block header and end mark.
pub(crate) const SYNC: [u8; 2] = [0xd7, 0x9b];
pub(super) const CHECK_LEN: usize = 3;

pub(super) const END_MARK: u8 = 0x80;
const RESERVED: u8 = 0x40;
const MASKED: u8 = 0x20;
const CHAIN_LEN: u8 = 0x1f;

pub(super) const OUT_OF_RANGE: Corrupt = Corrupt("a record's fields are out of range");

const _: () = assert!(2 * crate::chain::MAX_STAGES <= CHAIN_LEN as usize);

/// The fields of a version 1 block header, which are also those that start a record.
#[derive(Clone, Copy, Default)]
pub(super) struct Envelope<'a> {
    pub is_reserved: bool,
    pub offset: u64,
    pub len: u64,
    pub payload_len: u64,
    /// The chain of a block, or what a record is.
    pub label: &'a [u8],
    pub mask: Option<[u8; 4]>,
    /// Of a block's original bytes, or a record's own fields.
    pub crc: u32,
}

pub(super) fn push_varint(bytes: &mut Vec<u8>, value: u64) {
    let mut room = [0; 10];
    let len = write_varint(&mut room, 0, value);
    bytes.extend(&room[..len]);
}

pub(super) fn check(bytes: &[u8]) -> [u8; CHECK_LEN] {
    crate::bits::load(&crc32fast::hash(bytes).to_le_bytes(), 0)
}

pub(super) fn with_check(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(check(&bytes));
    bytes
}

/// Reads the check that follows the `fields` so far, which start `bytes`.
pub(super) fn read_check(bytes: &[u8], fields: &mut ByteReader) -> Result<(), Corrupt> {
    let number = |[a, b, c]: [u8; CHECK_LEN]| u32::from_le_bytes([a, b, c, 0]);
    let computed = check(&bytes[..bytes.len() - fields.rest().len()]);
    require(checks_out(number(fields.array()?), number(computed)), "a header fails its check")
}

impl<'a> Envelope<'a> {
    pub(super) fn to_bytes(self) -> Vec<u8> {
        let reserved = if self.is_reserved { RESERVED } else { 0 };
        let mut bytes = SYNC.to_vec();
        bytes.push(reserved | self.mask.map_or(0, |_| MASKED) | self.label.len() as u8);
        for number in [self.offset, self.len, self.payload_len] {
            push_varint(&mut bytes, number);
        }
        bytes.extend(self.label);
        bytes.extend(self.mask.iter().flatten());
        bytes.extend(self.crc.to_le_bytes());
        with_check(bytes)
    }

    /// Reads what lies between its `flags` and its check.
    pub(super) fn parse(flags: u8, fields: &mut ByteReader<'a>) -> Result<Self, Corrupt> {
        Ok(Self {
            is_reserved: flags & RESERVED != 0,
            offset: fields.varint()?,
            len: fields.varint()?,
            payload_len: fields.varint()?,
            label: fields.take(usize::from(flags & CHAIN_LEN))?,
            mask: (flags & MASKED != 0).then(|| fields.array()).transpose()?,
            crc: u32::from_le_bytes(fields.array()?),
        })
    }

    /// The sizes of a block that decodes to `len` bytes, and of its payload, if they can be.
    pub(super) fn sizes(&self, len: u64, is_stored: bool) -> Result<(usize, usize), Corrupt> {
        let payload_fits = if is_stored { self.payload_len == len } else { self.payload_len < len };
        let is_in_range = (1..=MAX_BLOCK_SIZE as u64).contains(&len) && payload_fits;
        require(is_in_range, "a block's sizes are out of range")?;
        Ok((len as usize, self.payload_len as usize))
    }
}

/// Whether `bytes`, which start with a sync mark, start with the intact envelope of a record.
pub(super) fn starts_envelope(bytes: &[u8]) -> bool {
    let mut fields = ByteReader::new(&bytes[SYNC.len()..]);
    let flags = fields.byte().ok().filter(|flags| flags & (END_MARK | RESERVED) == RESERVED);
    flags.is_some_and(|flags| Envelope::parse(flags, &mut fields).is_ok())
        && read_check(bytes, &mut fields).is_ok()
}

//! The header of a record of parity.

use super::envelope::{Envelope, OUT_OF_RANGE};
use crate::base::error::{Corrupt, checks_out, require};
use crate::bits::ByteReader;
use crate::parity::code::Code;
use crate::parity::group::Group;
use crate::parity::layout::RunLayout;
use crate::parity::sizes::{MAX_PAYLOAD_LEN, record_len};

/// The longest record of a run.
pub(crate) const MAX_PARITY_LEN: usize = record_len(MAX_PAYLOAD_LEN);

/// What comes before the payload in a record of a run. Each has all there is to know of the run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ParityHeader {
    pub group: Group,
    /// Its place in the [`RunLayout`].
    pub number: usize,
    pub payload_len: usize,
    pub key: [u8; 4],
    /// Of the payload as it stands.
    checksum: u32,
}

impl ParityHeader {
    pub(super) fn parse(envelope: &Envelope, mut fields: ByteReader) -> Result<Self, Corrupt> {
        let start = u64::from_le_bytes(fields.array()?);
        let [len, distance] = [fields.array()?, fields.array()?].map(u32::from_le_bytes);
        let [places, recovery] = [fields.array()?, fields.array()?].map(u16::from_le_bytes);
        let [shard_shift, rows_shift, copies, last] = fields.array()?;
        let power =
            |shift: u8| 1_u16.checked_shl(shift.into()).map(usize::from).ok_or(OUT_OF_RANGE);
        let group = Group {
            start,
            len: len as usize,
            is_last: last == 1,
            at: start.saturating_add(distance.into()),
            code: Code { shard_len: power(shard_shift)?, rows: power(rows_shift)? },
            places: places.into(),
            recovery: recovery.into(),
            copies: copies.into(),
            digest: u64::from_le_bytes(fields.array()?),
        };
        let number = u16::from_le_bytes(fields.array()?).into();
        let checksum = u32::from_le_bytes(fields.array()?);
        fields.finish()?;
        let is_in_range = envelope.offset == 0 && envelope.payload_len <= MAX_PAYLOAD_LEN as u64;
        require(is_in_range && last <= 1 && group.is_valid(), OUT_OF_RANGE.0)?;
        let (payload_len, key) =
            (envelope.payload_len as usize, envelope.mask.ok_or(OUT_OF_RANGE)?);
        Ok(Self { group, number, payload_len, key, checksum })
    }

    /// The length of the whole record.
    pub(crate) fn record_len(&self) -> usize {
        record_len(self.payload_len)
    }

    /// Whether the `layout` of its group has such a record.
    pub(crate) fn fits(&self, layout: &RunLayout) -> bool {
        layout.slots.get(self.number).is_some_and(|slot| slot.payload_len == self.payload_len)
    }

    /// Whether `bytes` start with its payload, intact.
    pub(crate) fn is_followed_by(&self, bytes: &[u8]) -> bool {
        let payload = bytes.get(..self.payload_len);
        payload.is_some_and(|payload| checks_out(self.checksum, crc32fast::hash(payload)))
    }
}

//! The notice that a stream has parity, and the records of a run, to bytes and back.

use super::super::envelope::Envelope;
use super::super::mask;
use super::super::record::{NOTICE, OUT_OF_RANGE, PARITY, seal};
use crate::base::error::{Corrupt, checks_out, require};
use crate::bits::ByteReader;
use crate::parity::code::Code;
use crate::parity::group::{Group, Percent};
use crate::parity::layout::RunLayout;
use crate::parity::sizes::{MAX_PAYLOAD_LEN, record_len};

/// The longest record of a run.
pub(super) const MAX_LEN: usize = record_len(MAX_PAYLOAD_LEN);

/// What comes before the payload in a record of a run. Each has all there is to know of the run.
#[derive(Clone, Copy, Debug)]
pub(in super::super) struct ParityHeader {
    pub(super) group: Group,
    /// Its place in the [`RunLayout`].
    pub(super) number: usize,
    pub payload_len: usize,
    key: [u8; 4],
    /// Of the payload as it stands.
    checksum: u32,
}

pub(super) fn notice(percent: Percent) -> Vec<u8> {
    seal(NOTICE, Envelope::default(), &[percent.get()])
}

pub(in super::super) fn parse_notice(mut fields: ByteReader) -> Result<Percent, Corrupt> {
    let percent = Percent::new(fields.byte()?);
    fields.finish().and(percent.ok_or(OUT_OF_RANGE))
}

/// A whole record of the run of a `group`.
pub(super) fn record(group: &Group, number: usize, mut payload: Vec<u8>) -> Vec<u8> {
    // There always is a key, so that the group alone says how long its records are.
    let mask = Some(mask::hide_headers(&mut payload).unwrap_or_default());
    let Code { shard_len, rows } = group.code;
    let fields = [
        &group.start.to_le_bytes()[..],
        &(group.len as u32).to_le_bytes(),
        &((group.at - group.start) as u32).to_le_bytes(),
        &(group.places as u16).to_le_bytes(),
        &(group.recovery as u16).to_le_bytes(),
        &[shard_len.ilog2() as u8, rows.ilog2() as u8, group.copies as u8, group.is_last.into()],
        &group.digest.to_le_bytes(),
        &(number as u16).to_le_bytes(),
        &crc32fast::hash(&payload).to_le_bytes(),
    ];
    let envelope = Envelope { payload_len: payload.len() as u64, mask, ..Envelope::default() };
    [seal(PARITY, envelope, &fields.concat()), payload].concat()
}

impl ParityHeader {
    pub(in super::super) fn parse(
        envelope: &Envelope,
        mut fields: ByteReader,
    ) -> Result<Self, Corrupt> {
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
    pub(super) fn record_len(&self) -> usize {
        record_len(self.payload_len)
    }

    /// Whether the `layout` of its group has such a record.
    pub(super) fn fits(&self, layout: &RunLayout) -> bool {
        layout.slots.get(self.number).is_some_and(|slot| slot.payload_len == self.payload_len)
    }

    /// Whether `bytes` start with its payload, intact.
    pub(super) fn is_followed_by(&self, bytes: &[u8]) -> bool {
        let payload = bytes.get(..self.payload_len);
        payload.is_some_and(|payload| checks_out(self.checksum, crc32fast::hash(payload)))
    }

    pub(super) fn unmasked(&self, payload: &[u8]) -> Vec<u8> {
        let mut payload = payload.to_vec();
        mask::toggle(&mut payload, self.key);
        payload
    }
}

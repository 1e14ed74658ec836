//! Turns headers of both versions into bytes.

use super::codes::{
    BLOCK, CATALOG, COMMANDS, END, FEATURES, HAS_BASE, HAS_DIGEST, HAS_PARCELS, INDEX,
    INFLATES_BASE, LABEL, LITERALS, LONG_LABEL, MARKER, NOTICE, PARITY,
};
use super::envelope::{END_MARK, Envelope, SYNC, push_varint, with_check};
use super::header::{BlockHeader, EndMark, Role};
use super::index::{self, SeekPoint};
use super::mask;
use super::version::Checksum;
use crate::format::catalog::CatalogPage;
use crate::format::features::Features;
use crate::parity::code::Code;
use crate::parity::group::{Group, Percent};

impl BlockHeader {
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let crc = match self.checksum {
            Checksum::Crc(crc) => crc,
            Checksum::Xxh3(checksum) => return block(self, checksum),
        };
        let (offset, mask, label) = (self.offset, self.mask, &self.chain.to_bytes());
        let (len, payload_len) = (self.len as u64, self.payload_len as u64);
        Envelope { is_reserved: false, offset, len, payload_len, label, mask, crc }.to_bytes()
    }
}

impl EndMark {
    pub(crate) fn to_bytes(self) -> Vec<u8> {
        let crc = match self.digest {
            None => None,
            Some(Checksum::Crc(crc)) => Some(crc),
            Some(Checksum::Xxh3(digest)) => return end(self.len, digest),
        };
        let mut bytes = [&SYNC[..], &[END_MARK | crc.map_or(0, |_| HAS_DIGEST)]].concat();
        push_varint(&mut bytes, self.len);
        bytes.extend(crc.iter().flat_map(|crc| crc.to_le_bytes()));
        with_check(bytes)
    }
}

pub(crate) fn feature_record(
    offset: u64,
    Features { has_parcels, window, base, inflates_base }: Features,
) -> Vec<u8> {
    let flag = |is_set: bool, flag: u8| if is_set { flag } else { 0 };
    let mut fields = vec![
        flag(base.is_some(), HAS_BASE)
            | flag(has_parcels, HAS_PARCELS)
            | flag(inflates_base, INFLATES_BASE),
    ];
    push_varint(&mut fields, window);
    if let Some(base) = base {
        push_varint(&mut fields, base.len);
        fields.extend(base.blake3);
    }
    seal(FEATURES, Envelope { offset, ..Envelope::default() }, &fields)
}

fn block(block: &BlockHeader, checksum: u64) -> Vec<u8> {
    let mut fields = checksum.to_le_bytes().to_vec();
    let (kind, sizes) = match block.role {
        Role::Original => (BLOCK, vec![]),
        Role::Label(it) => {
            let mut sizes = vec![it.len, it.manifest_len, it.inner_len, it.streams as usize];
            let is_long = it.texts.is_some() || it.pictures.is_some();
            sizes.extend(is_long.then(|| it.texts.map_or(0, |count| 1 + count as usize)));
            if let Some(it) = it.pictures {
                sizes.extend([it.codes_len, it.count as usize, it.row_len, it.model as usize]);
            }
            (if is_long { LONG_LABEL } else { LABEL }, sizes)
        }
        Role::Commands { .. } | Role::ParcelCommands => (COMMANDS, vec![block.len]),
        Role::Literals { first } => (LITERALS, vec![block.len, first]),
    };
    sizes.into_iter().for_each(|size| push_varint(&mut fields, size as u64));
    fields.extend(block.chain.to_bytes());
    let BlockHeader { offset, payload_len, mask, .. } = *block;
    let (len, payload_len) = (block.extent(), payload_len as u64);
    seal(kind, Envelope { offset, len, payload_len, mask, ..Envelope::default() }, &fields)
}

fn end(len: u64, digest: u64) -> Vec<u8> {
    seal(END, Envelope { offset: len, ..Envelope::default() }, &digest.to_le_bytes())
}

fn seal(kind: u8, envelope: Envelope, fields: &[u8]) -> Vec<u8> {
    let (label, crc) = ([MARKER, kind, fields.len() as u8], crc32fast::hash(fields));
    [&Envelope { label: &label, crc, is_reserved: true, ..envelope }.to_bytes(), fields].concat()
}

/// A whole index of these `points`.
pub(crate) fn index_record(points: &[SeekPoint]) -> Vec<u8> {
    with_payload(INDEX, 0, &[], index::payload(points))
}

/// A whole record for the `page` with this `number`, after `offset` original bytes.
pub(crate) fn catalog_record(offset: u64, number: u32, page: CatalogPage) -> Vec<u8> {
    let fields = [number, page.members].map(u32::to_le_bytes).concat();
    with_payload(CATALOG, offset, &fields, page.payload)
}

/// A record whose fields are the CRC of its `payload`, and then `more`.
fn with_payload(kind: u8, offset: u64, more: &[u8], mut payload: Vec<u8>) -> Vec<u8> {
    let (mask, payload_len) = (mask::hide_headers(&mut payload), payload.len() as u64);
    let fields = [&crc32fast::hash(&payload).to_le_bytes(), more].concat();
    [seal(kind, Envelope { offset, payload_len, mask, ..Envelope::default() }, &fields), payload]
        .concat()
}

pub(crate) fn notice(percent: Percent) -> Vec<u8> {
    seal(NOTICE, Envelope::default(), &[percent.get()])
}

/// A whole record of the run of a `group`.
pub(crate) fn parity_record(group: &Group, number: usize, mut payload: Vec<u8>) -> Vec<u8> {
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

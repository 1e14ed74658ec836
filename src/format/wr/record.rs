//! The records of version 2, to bytes and back.
//!
//! Each starts with an envelope that has the shape of a version 1 block header with its reserved bit
//! set. So every encoder there has been keeps records out of its payloads, and one search finds both.

use super::envelope::{Envelope, push_varint};
use super::header::{BlockHeader, EndMark, Fault, Features, Header, Role};
use super::parity::record::{ParityHeader, parse_notice};
use super::version::Checksum;
use crate::base::error::{Corrupt, checks_out, require};
use crate::base::identity::BaseId;
use crate::base::limits::MAX_BLOCK_SIZE;
use crate::bits::ByteReader;
use crate::chain::Chain;
use crate::far::MAX_WINDOW;
use crate::parcel::Label;

/// Comes first where a block header has its chain. No stage has this id.
const MARKER: u8 = 0;
/// The bit of a kind which says that a reader may pass over it.
const SKIPPABLE: u8 = 0x80;

const FEATURES: u8 = 1;
const BLOCK: u8 = 2;
const COMMANDS: u8 = 3;
const LITERALS: u8 = 4;
const END: u8 = 5;
const LABEL: u8 = 6;
pub(super) const NOTICE: u8 = SKIPPABLE;
pub(super) const PARITY: u8 = SKIPPABLE + 1;

/// In the features of a feature record.
const HAS_BASE: u8 = 0x01;
const HAS_PARCELS: u8 = 0x02;
/// The longest span, and the longest base.
const MAX_LEN: u64 = 1 << 48;

/// Whether an envelope with this in the place of a chain is that of a record.
pub(super) fn is_label(bytes: &[u8]) -> bool {
    matches!(bytes, [MARKER, _, _])
}

pub(super) fn features(&Features { offset, has_parcels, window, base }: &Features) -> Vec<u8> {
    let mut fields = vec![base.map_or(0, |_| HAS_BASE) | if has_parcels { HAS_PARCELS } else { 0 }];
    push_varint(&mut fields, window);
    if let Some(base) = base {
        push_varint(&mut fields, base.len);
        fields.extend(base.blake3);
    }
    seal(FEATURES, Envelope { offset, ..Envelope::default() }, &fields)
}

pub(super) fn block(block: &BlockHeader, checksum: u64) -> Vec<u8> {
    let mut fields = checksum.to_le_bytes().to_vec();
    let (kind, sizes) = match block.role {
        Role::Original => (BLOCK, vec![]),
        Role::Label(it) => {
            (LABEL, vec![it.len, it.manifest_len, it.inner_len, it.streams as usize])
        }
        Role::Commands { .. } => (COMMANDS, vec![block.len]),
        Role::Literals { first } => (LITERALS, vec![block.len, first]),
    };
    sizes.into_iter().for_each(|size| push_varint(&mut fields, size as u64));
    fields.extend(block.chain.to_bytes());
    let BlockHeader { offset, payload_len, mask, .. } = *block;
    let (len, payload_len) = (block.extent(), payload_len as u64);
    seal(kind, Envelope { offset, len, payload_len, mask, ..Envelope::default() }, &fields)
}

pub(super) fn end(len: u64, digest: u64) -> Vec<u8> {
    seal(END, Envelope { offset: len, ..Envelope::default() }, &digest.to_le_bytes())
}

pub(super) fn seal(kind: u8, envelope: Envelope, fields: &[u8]) -> Vec<u8> {
    let (label, crc) = ([MARKER, kind, fields.len() as u8], crc32fast::hash(fields));
    [&Envelope { label: &label, crc, is_reserved: true, ..envelope }.to_bytes(), fields].concat()
}

/// Reads the fields that follow an intact `envelope` from the start of `rest`.
pub(super) fn parse(envelope: &Envelope, rest: &mut ByteReader) -> Result<Header, Fault> {
    let &[_, kind, fields_len] = envelope.label else { unreachable!("it is a label") };
    let fields = rest.take(fields_len.into())?;
    require(checks_out(envelope.crc, crc32fast::hash(fields)), "a record fails its check")?;
    let is_bare = envelope.len == 0 && envelope.payload_len == 0 && envelope.mask.is_none();
    let fields = ByteReader::new(fields);
    let header = match kind {
        FEATURES if is_bare => parse_features(envelope.offset, fields),
        END if is_bare => parse_end(envelope.offset, fields),
        LABEL if envelope.payload_len == 0 && envelope.mask.is_none() => {
            parse_label(envelope, fields)
        }
        FEATURES | END | LABEL => Err(OUT_OF_RANGE.into()),
        BLOCK | COMMANDS | LITERALS => parse_block(kind, envelope, fields),
        NOTICE if is_bare => parse_notice(fields).map(Header::Notice).map_err(Fault::from),
        PARITY if envelope.len == 0 => {
            ParityHeader::parse(envelope, fields).map(Header::Parity).map_err(Fault::from)
        }
        NOTICE | PARITY => Err(OUT_OF_RANGE.into()),
        SKIPPABLE.. if envelope.len == 0 && envelope.payload_len <= MAX_BLOCK_SIZE as u64 => {
            Ok(Header::Skippable { payload_len: envelope.payload_len as usize })
        }
        SKIPPABLE.. => Err(OUT_OF_RANGE.into()),
        _ => Err(Fault::Unknown(format!("a record of kind {kind}"))),
    };
    // More input would not mend fields that are too short.
    header.map_err(
        |fault| if matches!(fault, Fault::Incomplete) { OUT_OF_RANGE.into() } else { fault },
    )
}

pub(super) const OUT_OF_RANGE: Corrupt = Corrupt("a record's fields are out of range");

fn parse_features(offset: u64, mut fields: ByteReader) -> Result<Header, Fault> {
    let features = fields.byte()?;
    if features & !(HAS_BASE | HAS_PARCELS) != 0 {
        return Err(Fault::Unknown("a reserved feature".into()));
    }
    let window = fields.varint()?;
    let mut base = None;
    if features & HAS_BASE != 0 {
        base = Some(BaseId { len: fields.varint()?, blake3: fields.array()? });
    }
    fields.finish()?;
    let is_in_range = window <= MAX_WINDOW && base.is_none_or(|base| base.len <= MAX_LEN);
    let features = Features { offset, has_parcels: features & HAS_PARCELS != 0, window, base };
    let may_be_here = offset == 0 || features.may_be_late();
    (is_in_range && may_be_here).then_some(Header::Features(features)).ok_or(OUT_OF_RANGE.into())
}

fn parse_label(envelope: &Envelope, mut fields: ByteReader) -> Result<Header, Fault> {
    let checksum = Checksum::Xxh3(u64::from_le_bytes(fields.array()?));
    require((1..=MAX_BLOCK_SIZE as u64).contains(&envelope.len), OUT_OF_RANGE.0)?;
    let len = fields.size(MAX_BLOCK_SIZE)?;
    let label = Label {
        original_len: envelope.len as usize,
        len,
        manifest_len: fields.size(len)?,
        inner_len: fields.size(MAX_BLOCK_SIZE)?,
        streams: fields.size(len)? as u64,
    };
    fields.finish()?;
    require(label.manifest_len > 0, OUT_OF_RANGE.0)?;
    Ok(Header::Block(BlockHeader::of_parcel(label, envelope.offset, checksum)))
}

fn parse_end(len: u64, mut fields: ByteReader) -> Result<Header, Fault> {
    let digest = Some(Checksum::Xxh3(u64::from_le_bytes(fields.array()?)));
    fields.finish()?;
    Ok(Header::End(EndMark { len, digest }))
}

fn parse_block(kind: u8, envelope: &Envelope, mut fields: ByteReader) -> Result<Header, Fault> {
    let checksum = Checksum::Xxh3(u64::from_le_bytes(fields.array()?));
    let len = if kind == BLOCK { envelope.len } else { fields.varint()? };
    let role = match (kind, envelope.len) {
        (BLOCK, _) => Role::Original,
        (COMMANDS, span_len @ ..=MAX_LEN) => Role::Commands { span_len },
        (LITERALS, 0) => Role::Literals { first: fields.size(MAX_BLOCK_SIZE)? },
        _ => return Err(OUT_OF_RANGE.into()),
    };
    let (len, payload_len) = envelope.sizes(len, fields.rest().is_empty())?;
    let chain = Chain::from_bytes(fields.rest()).map_err(Fault::Unknown)?;
    let Envelope { offset, mask, .. } = *envelope;
    Ok(Header::Block(BlockHeader { role, offset, len, payload_len, chain, mask, checksum }))
}

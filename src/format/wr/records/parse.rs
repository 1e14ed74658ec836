//! Reads headers of both versions, and refuses those that break a rule.

use super::catalog::CatalogHeader;
use super::codes::{
    BLOCK, CATALOG, COMMANDS, END, FEATURES, HAS_BASE, HAS_DIGEST, HAS_PARCELS, INDEX,
    INFLATES_BASE, LABEL, LITERALS, LONG_LABEL, MARKER, NOTICE, PARITY, SKIPPABLE,
};
use super::envelope::{END_MARK, Envelope, OUT_OF_RANGE, SYNC, read_check, starts_envelope};
use super::header::{BlockHeader, EndMark, Fault, Header, Role};
use super::index::{IndexHeader, MAX_INDEX_LEN};
use super::parity::ParityHeader;
use super::version::Checksum;
use crate::base::error::{Corrupt, checks_out, require};
use crate::base::identity::BaseId;
use crate::base::limits::MAX_BLOCK_SIZE;
use crate::bits::{ByteReader, load};
use crate::chain::Chain;
use crate::far::MAX_WINDOW;
use crate::format::catalog::MAX_PAGE_LEN;
use crate::format::features::Features;
use crate::parcel::{Label, ModelKind, Pictures};
use crate::parity::group::Percent;
use crate::parts::jpeg::MAX_ROW_BLOCKS;

/// The longest span, and the longest base.
const MAX_LEN: u64 = 1 << 48;

impl Header {
    /// Reads the header that starts `bytes`, and returns its length too.
    pub(crate) fn parse(bytes: &[u8]) -> Result<(Self, usize), Fault> {
        let mut fields = ByteReader::new(bytes);
        if fields.array()? != SYNC {
            return Err(Corrupt("a block header lacks its sync mark").into());
        }
        let flags = fields.byte()?;
        let header = if flags & END_MARK != 0 {
            let len = fields.varint()?;
            let digest = (flags & HAS_DIGEST != 0).then(|| fields.array()).transpose()?;
            read_check(bytes, &mut fields)?;
            if flags & !(END_MARK | HAS_DIGEST) != 0 {
                return Err(reserved_bit());
            }
            Self::End(EndMark { len, digest: digest.map(u32::from_le_bytes).map(Checksum::Crc) })
        } else {
            let envelope = Envelope::parse(flags, &mut fields)?;
            read_check(bytes, &mut fields)?;
            match envelope.is_reserved {
                false => Self::Block(BlockHeader::from_envelope(envelope)?),
                true if is_label(envelope.label) => parse_record(&envelope, &mut fields)?,
                true => return Err(reserved_bit()),
            }
        };
        Ok((header, bytes.len() - fields.rest().len()))
    }
}

/// Whether an intact block header, end mark or envelope lies wholly within `bytes`.
pub(crate) fn holds_header(bytes: &[u8]) -> bool {
    memchr::memmem::find_iter(bytes, &SYNC).any(|at| {
        starts_envelope(&bytes[at..])
            || matches!(Header::parse(&bytes[at..]), Ok(_) | Err(Fault::Unknown(_)))
    })
}

fn reserved_bit() -> Fault {
    Fault::Unknown("a reserved header bit".into())
}

impl BlockHeader {
    fn from_envelope(envelope: Envelope) -> Result<Self, Fault> {
        let (len, payload_len) = envelope.sizes(envelope.len, envelope.label.is_empty())?;
        let chain = Chain::from_bytes(envelope.label).map_err(Fault::Unknown)?;
        let (Envelope { offset, mask, .. }, checksum) = (envelope, Checksum::Crc(envelope.crc));
        Ok(Self { role: Role::Original, offset, len, payload_len, chain, mask, checksum })
    }
}

/// Whether an envelope with this in the place of a chain is that of a record.
fn is_label(bytes: &[u8]) -> bool {
    matches!(bytes, [MARKER, _, _])
}

/// Reads the fields that follow an intact `envelope` from the start of `rest`.
fn parse_record(envelope: &Envelope, rest: &mut ByteReader) -> Result<Header, Fault> {
    let &[_, kind, fields_len] = envelope.label else { unreachable!("it is a label") };
    let fields = rest.take(fields_len.into())?;
    require(checks_out(envelope.crc, crc32fast::hash(fields)), "a record fails its check")?;
    let is_bare = envelope.len == 0 && envelope.payload_len == 0 && envelope.mask.is_none();
    let fields = ByteReader::new(fields);
    let header = match kind {
        FEATURES if is_bare => parse_features(envelope.offset, fields),
        END if is_bare => parse_end(envelope.offset, fields),
        LABEL | LONG_LABEL if envelope.payload_len == 0 && envelope.mask.is_none() => {
            parse_label(kind, envelope, fields)
        }
        FEATURES | END | LABEL | LONG_LABEL => Err(OUT_OF_RANGE.into()),
        BLOCK | COMMANDS | LITERALS => parse_block(kind, envelope, fields),
        NOTICE if is_bare => parse_notice(fields).map(Header::Notice).map_err(Fault::from),
        PARITY if envelope.len == 0 => {
            ParityHeader::parse(envelope, fields).map(Header::Parity).map_err(Fault::from)
        }
        NOTICE | PARITY => Err(OUT_OF_RANGE.into()),
        // One that breaks these rules is passed over, like any record of a later kind.
        INDEX
            if envelope.len == 0
                && envelope.payload_len <= MAX_INDEX_LEN as u64
                && fields_len == 4 =>
        {
            Ok(Header::Index(checked_payload(envelope, fields.rest())))
        }
        CATALOG
            if envelope.len == 0
                && envelope.payload_len <= MAX_PAGE_LEN as u64
                && fields_len == 12 =>
        {
            let (fields, offset) = (fields.rest(), envelope.offset);
            let [number, members] = [4, 8].map(|at| u32::from_le_bytes(load(fields, at)));
            let payload = checked_payload(envelope, fields);
            Ok(Header::Catalog(CatalogHeader { offset, number, members, payload }))
        }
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

/// For a record whose `fields` start with the CRC of its payload.
fn checked_payload(&Envelope { payload_len, mask, .. }: &Envelope, fields: &[u8]) -> IndexHeader {
    IndexHeader {
        payload_len: payload_len as usize,
        mask,
        crc: u32::from_le_bytes(load(fields, 0)),
    }
}

fn parse_features(offset: u64, mut fields: ByteReader) -> Result<Header, Fault> {
    let flags = fields.byte()?;
    let known = HAS_BASE | HAS_PARCELS | if flags & HAS_BASE != 0 { INFLATES_BASE } else { 0 };
    if flags & !known != 0 {
        return Err(Fault::Unknown("a reserved feature".into()));
    }
    let window = fields.varint()?;
    let mut base = None;
    if flags & HAS_BASE != 0 {
        base = Some(BaseId { len: fields.varint()?, blake3: fields.array()? });
    }
    fields.finish()?;
    let is_in_range = window <= MAX_WINDOW && base.is_none_or(|base| base.len <= MAX_LEN);
    let [has_parcels, inflates_base] = [HAS_PARCELS, INFLATES_BASE].map(|flag| flags & flag != 0);
    let features = Features { has_parcels, window, base, inflates_base };
    let may_be_here = offset == 0 || features == Features::PARCELS;
    (is_in_range && may_be_here)
        .then_some(Header::Features { offset, features })
        .ok_or(OUT_OF_RANGE.into())
}

fn parse_label(kind: u8, envelope: &Envelope, mut fields: ByteReader) -> Result<Header, Fault> {
    let checksum = Checksum::Xxh3(u64::from_le_bytes(fields.array()?));
    require((1..=MAX_BLOCK_SIZE as u64).contains(&envelope.len), OUT_OF_RANGE.0)?;
    let len = fields.size(MAX_BLOCK_SIZE)?;
    let mut label = Label {
        original_len: envelope.len as usize,
        len,
        manifest_len: fields.size(len)?,
        inner_len: fields.size(MAX_BLOCK_SIZE)?,
        streams: fields.size(len)? as u64,
        texts: if kind == LONG_LABEL { (fields.size(len)? as u64).checked_sub(1) } else { None },
        pictures: None,
    };
    if kind == LONG_LABEL && !fields.rest().is_empty() {
        let (codes_len, count) = (fields.size(len - label.manifest_len)?, fields.size(len)? as u64);
        let row_len = fields.size(MAX_ROW_BLOCKS)?;
        let model = ModelKind::with_number(fields.varint()?)
            .ok_or(Fault::Unknown("a model of pictures".into()))?;
        label.pictures = Some(Pictures { count, codes_len, row_len, model });
    }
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
        (COMMANDS, 0) => Role::ParcelCommands,
        (COMMANDS, span_len @ ..=MAX_LEN) => Role::Commands { span_len },
        (LITERALS, 0) => Role::Literals { first: fields.size(MAX_BLOCK_SIZE)? },
        _ => return Err(OUT_OF_RANGE.into()),
    };
    let (len, payload_len) = envelope.sizes(len, fields.rest().is_empty())?;
    let chain = Chain::from_bytes(fields.rest()).map_err(Fault::Unknown)?;
    let Envelope { offset, mask, .. } = *envelope;
    Ok(Header::Block(BlockHeader { role, offset, len, payload_len, chain, mask, checksum }))
}

fn parse_notice(mut fields: ByteReader) -> Result<Percent, Corrupt> {
    let percent = Percent::new(fields.byte()?);
    fields.finish().and(percent.ok_or(OUT_OF_RANGE))
}

#[cfg(test)]
mod tests {
    use super::super::envelope::{CHECK_LEN, check};
    use super::*;

    fn resealed(change: impl FnOnce(&mut Vec<u8>)) -> Result<(Header, usize), Fault> {
        let chain = "rle".parse().unwrap();
        let (role, checksum) = (Role::Original, Checksum::Crc(7));
        let block =
            BlockHeader { role, offset: 0, len: 9, payload_len: 5, chain, mask: None, checksum };
        let mut bytes = block.to_bytes();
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

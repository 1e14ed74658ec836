//! The kinds of header, and those of version 1 to bytes and back.

use super::envelope::{
    END_MARK, Envelope, SYNC, push_varint, read_check, starts_envelope, with_check,
};
use super::parity::record::ParityHeader;
use super::record;
use super::version::{Checksum, Version};
use crate::base::error::{Corrupt, checks_out, require};
use crate::base::identity::BaseId;
use crate::bits::ByteReader;
use crate::chain::Chain;
use crate::parcel::Label;
use crate::parity::group::Percent;

/// In the flags of an end mark.
const HAS_DIGEST: u8 = 0x01;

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

/// What the decoded bytes of a block are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Original,
    /// It has none. It says that the records after it make a parcel, and has the checksum of the
    /// original bytes which that stands for.
    Label(Label),
    /// How to make so many original bytes, from copies and the literals that follow. With none, it
    /// makes the last parcel instead.
    Commands {
        span_len: u64,
    },
    /// Those of the last command list, or else of the last parcel, from number `first` on.
    Literals {
        first: usize,
    },
}

impl Role {
    pub(super) fn is_commands(self) -> bool {
        matches!(self, Self::Commands { .. })
    }

    /// Whether it stands for no original bytes, and only serves a record before it.
    pub(super) fn is_dependent(self) -> bool {
        matches!(self, Self::Commands { span_len: 0 } | Self::Literals { .. })
    }
}

#[derive(Clone, Debug)]
pub(super) struct BlockHeader {
    pub role: Role,
    /// How much of its stream's original the blocks before it stand for.
    pub offset: u64,
    /// Of the decoded bytes.
    pub len: usize,
    pub payload_len: usize,
    pub chain: Chain,
    /// What the payload was combined with, if anything.
    pub mask: Option<[u8; 4]>,
    /// Of the decoded bytes.
    pub checksum: Checksum,
}

impl BlockHeader {
    /// That of a parcel at `offset`, whose original bytes have this `checksum`.
    pub(super) fn of_parcel(label: Label, offset: u64, checksum: Checksum) -> Self {
        let (role, chain) = (Role::Label(label), Chain::stored());
        Self { role, offset, len: 0, payload_len: 0, chain, mask: None, checksum }
    }

    /// How many original bytes it stands for.
    pub(super) fn extent(&self) -> u64 {
        match self.role {
            Role::Original => self.len as u64,
            Role::Label(label) => label.original_len as u64,
            Role::Commands { span_len } => span_len,
            Role::Literals { .. } => 0,
        }
    }

    /// Fails unless the `decoded` bytes have the block's checksum.
    pub(super) fn verify(&self, decoded: &[u8]) -> Result<(), Corrupt> {
        let computed = Checksum::of(decoded, self.checksum.version());
        require(checks_out(self.checksum.value(), computed.value()), "a block fails its checksum")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct EndMark {
    pub len: u64,
    pub digest: Option<Checksum>,
}

/// What a stream says before its first record of version 2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Features {
    /// How much of the original came before it, in blocks of version 1.
    pub offset: u64,
    pub has_parcels: bool,
    /// How far back a copy may reach.
    pub window: u64,
    pub base: Option<BaseId>,
}

impl Features {
    /// Whether it may stand in a stream that began in version 1, which has no history.
    pub(super) fn may_be_late(&self) -> bool {
        self.has_parcels && self.window == 0 && self.base.is_none()
    }
}

#[derive(Clone, Debug)]
pub(super) enum Header {
    Features(Features),
    Block(BlockHeader),
    /// It says that the stream has so much parity.
    Notice(Percent),
    Parity(ParityHeader),
    /// A record of a later kind, which the original can do without.
    Skippable {
        payload_len: usize,
    },
    End(EndMark),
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

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let crc = match self.checksum {
            Checksum::Crc(crc) => crc,
            Checksum::Xxh3(checksum) => return record::block(self, checksum),
        };
        let (offset, mask, label) = (self.offset, self.mask, &self.chain.to_bytes());
        let (len, payload_len) = (self.len as u64, self.payload_len as u64);
        Envelope { is_reserved: false, offset, len, payload_len, label, mask, crc }.to_bytes()
    }
}

impl EndMark {
    pub(super) fn to_bytes(self) -> Vec<u8> {
        let crc = match self.digest {
            None => None,
            Some(Checksum::Crc(crc)) => Some(crc),
            Some(Checksum::Xxh3(digest)) => return record::end(self.len, digest),
        };
        let mut bytes = [&SYNC[..], &[END_MARK | crc.map_or(0, |_| HAS_DIGEST)]].concat();
        push_varint(&mut bytes, self.len);
        bytes.extend(crc.iter().flat_map(|crc| crc.to_le_bytes()));
        with_check(bytes)
    }
}

impl Header {
    /// The version whose streams have it, or the later of those.
    pub(super) fn version(&self) -> Version {
        match self {
            Self::Block(block) => block.checksum.version(),
            Self::End(end) => end.digest.map_or(Version::One, Checksum::version),
            Self::Features(_) | Self::Notice(_) | Self::Parity(_) | Self::Skippable { .. } => {
                Version::Two
            }
        }
    }

    /// Reads the header that starts `bytes`, and returns its length too.
    pub(super) fn parse(bytes: &[u8]) -> Result<(Self, usize), Fault> {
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
                true if record::is_label(envelope.label) => record::parse(&envelope, &mut fields)?,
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

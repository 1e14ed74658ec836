//! The kinds of header, and what each says.

use super::catalog::CatalogHeader;
use super::index::IndexHeader;
use super::parity::ParityHeader;
use super::version::{Checksum, Version};
use crate::base::error::{Corrupt, checks_out, require};
use crate::chain::Chain;
use crate::format::features::Features;
use crate::parcel::Label;
use crate::parity::group::Percent;

/// Why some bytes are not a header that can be used.
#[derive(Debug)]
pub(crate) enum Fault {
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
pub(crate) enum Role {
    Original,
    /// It has none. It says that the records after it make a parcel, and has the checksum of the
    /// original bytes which that stands for.
    Label(Label),
    /// How to make `span_len` original bytes, from far copies and the literals that follow.
    Commands {
        span_len: u64,
    },
    /// The same for the bytes of the last parcel.
    ParcelCommands,
    /// Those of the last command list, or else of the last parcel, from number `first` on.
    Literals {
        first: usize,
    },
}

impl Role {
    pub(crate) fn is_commands(self) -> bool {
        matches!(self, Self::Commands { .. } | Self::ParcelCommands)
    }

    /// Whether it stands for no original bytes, and only serves a record before it.
    pub(crate) fn is_dependent(self) -> bool {
        matches!(self, Self::ParcelCommands | Self::Literals { .. })
    }

    /// How many original bytes a block stands for that decodes to `len` bytes.
    pub(crate) fn extent(self, len: usize) -> u64 {
        match self {
            Self::Original => len as u64,
            Self::Label(label) => label.original_len as u64,
            Self::Commands { span_len } => span_len,
            Self::ParcelCommands | Self::Literals { .. } => 0,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct BlockHeader {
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
    pub(crate) fn of_parcel(label: Label, offset: u64, checksum: Checksum) -> Self {
        let (role, chain) = (Role::Label(label), Chain::stored());
        Self { role, offset, len: 0, payload_len: 0, chain, mask: None, checksum }
    }

    /// How many original bytes it stands for.
    pub(crate) fn extent(&self) -> u64 {
        self.role.extent(self.len)
    }

    /// Fails unless the `decoded` bytes have the block's checksum.
    pub(crate) fn verify(&self, decoded: &[u8]) -> Result<(), Corrupt> {
        let computed = Checksum::of(decoded, self.checksum.version());
        require(checks_out(self.checksum.value(), computed.value()), "a block fails its checksum")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct EndMark {
    pub len: u64,
    pub digest: Option<Checksum>,
}

#[derive(Clone, Debug)]
pub(crate) enum Header {
    /// It comes before a stream's first record of version 2, after `offset` original bytes.
    Features {
        offset: u64,
        features: Features,
    },
    Block(BlockHeader),
    /// It says that the stream has this percentage of parity.
    Notice(Percent),
    Parity(ParityHeader),
    Index(IndexHeader),
    Catalog(CatalogHeader),
    /// A record of a later kind, which the original can do without.
    Skippable {
        payload_len: usize,
    },
    End(EndMark),
}

impl Header {
    /// The version whose streams have it, or the later of those.
    pub(crate) fn version(&self) -> Version {
        match self {
            Self::Block(block) => block.checksum.version(),
            Self::End(end) => end.digest.map_or(Version::One, Checksum::version),
            Self::Features { .. }
            | Self::Notice(_)
            | Self::Parity(_)
            | Self::Index(_)
            | Self::Catalog(_)
            | Self::Skippable { .. } => Version::Two,
        }
    }
}

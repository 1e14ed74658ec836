//! The versions of the container, and the checksum that each has.

use crate::base::identity;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Version {
    /// Independent blocks.
    #[default]
    One = 1,
    /// Records, which may depend on each other.
    Two = 2,
}

/// A checksum, of the kind that each version has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Checksum {
    Crc(u32),
    Xxh3(u64),
}

impl Checksum {
    pub(crate) fn of(bytes: &[u8], version: Version) -> Self {
        match version {
            Version::One => Self::Crc(crc32fast::hash(bytes)),
            Version::Two => Self::Xxh3(identity::checksum(bytes)),
        }
    }

    pub(crate) fn version(self) -> Version {
        match self {
            Self::Crc(_) => Version::One,
            Self::Xxh3(_) => Version::Two,
        }
    }

    pub(crate) fn value(self) -> u64 {
        match self {
            Self::Crc(crc) => crc.into(),
            Self::Xxh3(hash) => hash,
        }
    }
}

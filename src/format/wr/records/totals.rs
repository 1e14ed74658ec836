//! The length and the digest of a stream, for its end mark.

use super::header::EndMark;
use super::version::{Checksum, Version};

/// What an end mark knows about the blocks of its stream.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Totals {
    pub version: Version,
    /// Original bytes.
    pub len: u64,
    pub blocks: u64,
    /// A checksum of the blocks' checksums, which tells when a block is from another stream.
    digest: u64,
}

impl Totals {
    pub(crate) fn new(version: Version) -> Self {
        Self { version, ..Self::default() }
    }

    pub(crate) fn add(&mut self, len: u64, checksum: u64) {
        let digest = match self.version {
            Version::One => {
                let mut digest = crc32fast::Hasher::new_with_initial(self.digest as u32);
                digest.update(&(checksum as u32).to_le_bytes());
                digest.finalize().into()
            }
            Version::Two => {
                let both = [self.digest, checksum].map(u64::to_le_bytes);
                Checksum::of(both.as_flattened(), self.version).value()
            }
        };
        *self = Self { len: self.len + len, blocks: self.blocks + 1, digest, ..*self };
    }

    pub(crate) fn end_mark(&self) -> EndMark {
        let digest = match self.version {
            Version::One => (self.blocks > 1).then_some(Checksum::Crc(self.digest as u32)),
            Version::Two => Some(Checksum::Xxh3(self.digest)),
        };
        EndMark { len: self.len, digest }
    }
}

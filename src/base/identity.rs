//! What identifies data: checksums against accidents, and a hash against mistaken identity.

use std::fmt;

/// The 64-bit checksum of version 2 of the container, which is XXH3.
pub(crate) fn checksum(bytes: &[u8]) -> u64 {
    twox_hash::XxHash3_64::oneshot(bytes)
}

/// How a patch names its [base](crate::Base).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BaseId {
    /// Its length in bytes.
    pub len: u64,
    /// Its BLAKE3 hash, which `b3sum` prints.
    pub blake3: [u8; 32],
}

impl BaseId {
    pub(crate) fn of(hasher: &blake3::Hasher) -> Self {
        Self { len: hasher.count(), blake3: hasher.finalize().into() }
    }

    /// The hash in hexadecimal.
    pub fn hex(&self) -> String {
        blake3::Hash::from(self.blake3).to_string()
    }
}

impl fmt::Display for BaseId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} bytes with BLAKE3 {:.16}", self.len, self.hex())
    }
}

//! The `.wr` format, as `docs/format.md` specifies it: a stream header, blocks, and an end mark.

mod envelope;
mod expander;
mod fallback;
mod header;
mod listing;
mod mask;
mod packing;
mod parcels;
pub(super) mod parity;
mod payload;
mod reader;
mod record;
mod recovery;
mod spans;
mod stream_header;
mod unpacking;
mod version;
mod walk;
mod writer;

use header::EndMark;
pub(crate) use header::holds_header;
pub(crate) use listing::list;
pub(crate) use reader::Reader;
pub(crate) use stream_header::MAGIC;
use version::{Checksum, Version};
pub(crate) use writer::Writer;

/// What an end mark knows about the blocks of its stream.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Totals {
    version: Version,
    /// Original bytes.
    len: u64,
    blocks: u64,
    /// A checksum of the blocks' checksums, which tells when a block is from another stream.
    digest: u64,
}

impl Totals {
    fn new(version: Version) -> Self {
        Self { version, ..Self::default() }
    }

    fn add(&mut self, len: u64, checksum: u64) {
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

    fn end_mark(&self) -> EndMark {
        let digest = match self.version {
            Version::One => (self.blocks > 1).then_some(Checksum::Crc(self.digest as u32)),
            Version::Two => Some(Checksum::Xxh3(self.digest)),
        };
        EndMark { len: self.len, digest }
    }
}

//! The `.wr` format, as `docs/format.md` specifies it: a stream header, independent blocks, and an
//! end mark.

mod header;
mod listing;
mod mask;
mod packing;
mod payload;
mod reader;
mod recovery;
mod walk;
mod writer;

pub(crate) use header::{MAGIC, holds_header};
pub(crate) use listing::list;
pub(crate) use reader::Reader;
pub(crate) use writer::Writer;

/// What an end mark knows about the blocks of its stream.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Tally {
    /// Original bytes.
    len: u64,
    blocks: u64,
    /// The CRC-32 of the blocks' checksums, which tells when a block is from another stream.
    digest: u32,
}

impl Tally {
    fn add(&mut self, len: u64, checksum: u32) {
        let mut digest = crc32fast::Hasher::new_with_initial(self.digest);
        digest.update(&checksum.to_le_bytes());
        *self = Self { len: self.len + len, blocks: self.blocks + 1, digest: digest.finalize() };
    }

    fn end_mark(&self) -> header::EndMark {
        header::EndMark { len: self.len, digest: (self.blocks > 1).then_some(self.digest) }
    }
}

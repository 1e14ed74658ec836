//! The `.gz` format of gzip (RFC 1952). A file is a row of **members**, each of which is a header, a
//! DEFLATE stream, and a trailer with the CRC-32 and the length of what that holds.

mod bgzf;
mod reader;
mod recovery;
mod writer;

use crc32fast::Hasher;
pub(crate) use reader::Reader;
pub(crate) use recovery::{LOOK_AHEAD, claims_damaged, holds_member, starts_without_magic};
pub(crate) use writer::Writer;

use crate::base::error::{Corrupt, checks_out, require};
use crate::bits::load;
pub(crate) use crate::parts::headers::gzip::MAGIC;

const TRAILER_LEN: usize = 8;

/// What reports call it.
const METHOD: &str = "deflate";

/// What a trailer says of some bytes.
#[derive(Default)]
struct Digest {
    crc: Hasher,
    len: u64,
}

impl Digest {
    fn update(&mut self, bytes: &[u8]) {
        self.crc.update(bytes);
        self.len += bytes.len() as u64;
    }

    /// Adds `len` bytes that have this `crc`.
    fn append(&mut self, crc: u32, len: u64) {
        self.crc.combine(&Hasher::new_with_initial_len(crc, len));
        self.len += len;
    }

    /// The CRC, and the length modulo 2^32.
    fn fields(&self) -> [u32; 2] {
        [self.crc.clone().finalize(), self.len as u32]
    }

    fn trailer(&self) -> Vec<u8> {
        self.fields().map(u32::to_le_bytes).concat()
    }

    fn check(&self, trailer: &[u8; TRAILER_LEN]) -> Result<(), Corrupt> {
        let ([crc, len], stored) = (self.fields(), |at| u32::from_le_bytes(load(trailer, at)));
        require(checks_out(stored(0), crc), "the gzip member that starts here fails its CRC")?;
        require(checks_out(stored(4), len), "the gzip member that starts here has a wrong length")
    }
}

//! The frames of LZ4, whose blocks `lz4_flex` decodes.
//!
//! A frame is a header, blocks that each start with their size, a size of 0, and perhaps a checksum. A
//! **linked** block may copy from the 64 KiB before it. A legacy frame is only a magic and blocks of 8 MiB.
//! The crate's own reader of frames knows no dictionaries, and would wait for input while it has output.

use std::hash::Hasher;

use twox_hash::XxHash32;

use super::dictionary::Dictionary;
use super::frame::{FrameDecoder, LZ4_LEGACY_MAGIC, LZ4_MAGIC};
use super::reading::Reading;
use super::source::Source;
use crate::base::buffer::{Buffer, last};
use crate::base::error::{Corrupt, Result, checks_out, require};
use crate::base::limits::Memory;
use crate::bits::load;

/// What reports call it.
const METHOD: &str = "lz4";
const WINDOW: usize = 64 << 10;
/// A size or a checksum.
const WORD: usize = size_of::<u32>();
/// This bit of its size marks a block that is stored.
const STORED: u32 = 1 << 31;
const LEGACY_BLOCK_LEN: usize = 8 << 20;
/// The most that such a block takes. Any larger size is the magic of another frame.
const MAX_LEGACY_SIZE: usize = LEGACY_BLOCK_LEN + LEGACY_BLOCK_LEN / 255 + 16;

const PLACE: &str = "in the middle of an LZ4 frame";

#[derive(Clone, Copy, Default)]
struct Header {
    is_legacy: bool,
    is_linked: bool,
    has_block_checksums: bool,
    has_checksum: bool,
    content_len: Option<u64>,
    /// The most that a block holds.
    block_len: usize,
}

impl Header {
    /// Consumes the header that `source` is at.
    fn read(source: &mut Source) -> Result<Self> {
        const PLACE: &str = "in the header of an LZ4 frame";
        let at = source.position();
        if source.at_hand().starts_with(&LZ4_LEGACY_MAGIC) {
            source.consume(WORD);
            return Ok(Self { is_legacy: true, block_len: LEGACY_BLOCK_LEN, ..Self::default() });
        }
        // The two bytes of flags may be followed by a length and an ID, and then there is a check byte.
        let flags = source.expect(LZ4_MAGIC.len() + 1, PLACE)?[LZ4_MAGIC.len()];
        let len = LZ4_MAGIC.len() + 3 + usize::from(flags & 8) + WORD * usize::from(flags & 1);
        let header = Self::parse(&source.expect(len, PLACE)?[LZ4_MAGIC.len()..]);
        header.inspect(|_| _ = source.consume(len)).map_err(|cause| cause.at(at))
    }

    /// `descriptor` is all that follows the magic.
    fn parse(descriptor: &[u8]) -> Result<Self, Corrupt> {
        let (fields, check) = descriptor.split_at(descriptor.len() - 1);
        let is_intact = checks_out(check[0], (XxHash32::oneshot(0, fields) >> 8) as u8);
        require(is_intact, "an LZ4 header fails its checksum")?;
        let (flags, size_code) = (fields[0], fields[1]);
        let is_known = flags & 0b1100_0010 == 0b0100_0000 && size_code & 0b1100_1111 == 0b0100_0000;
        require(is_known, "an LZ4 header has a version or a flag of no known kind")?;
        let has = |bit: u32| flags >> bit & 1 == 1;
        Ok(Self {
            is_legacy: false,
            is_linked: !has(5),
            has_block_checksums: has(4),
            has_checksum: has(2),
            content_len: has(3).then(|| u64::from_le_bytes(load(fields, 2))),
            block_len: 1 << (8 + 2 * (size_code >> 4)),
        })
    }
}

#[derive(Default)]
pub(super) struct Decoder {
    header: Header,
    /// What the next block may copy from.
    window: Vec<u8>,
    /// Of the content so far.
    digest: XxHash32,
    len: u64,
}

impl FrameDecoder for Decoder {
    fn start(&mut self, reading: &mut Reading) -> Result<Option<&'static str>> {
        let at = reading.source.position();
        let header = Header::read(&mut reading.source)?;
        let dictionary = reading.dictionary.as_ref().map_or(&[][..], Dictionary::as_ref);
        // A block is there as output, and as input in a buffer that may have had to grow.
        let memory = 6 * header.block_len + (1 << 20) + dictionary.len();
        reading.limits.admit(Memory::shared(memory as u64))?;
        *self = Self { header, ..Self::default() };
        self.extend_window(dictionary);
        reading.report.add_stream(METHOD.into());
        reading.report.framing_bytes += reading.source.position() - at;
        Ok(header.has_checksum.then_some("XXH32"))
    }

    fn decode(&mut self, reading: &mut Reading, chunk: &mut Buffer) -> Result<bool> {
        let Reading { source, report, .. } = reading;
        let (header, at) = (self.header, source.position());
        if header.is_legacy && source.peek(1)?.is_empty() {
            return Ok(false);
        }
        let word = u32::from_le_bytes(load(source.expect(WORD, PLACE)?, 0));
        if header.is_legacy && !(1..=MAX_LEGACY_SIZE).contains(&(word as usize)) {
            return Ok(false);
        } else if word == 0 {
            let len = WORD + if header.has_checksum { WORD } else { 0 };
            self.check_end(&source.expect(len, PLACE)?[WORD..]).map_err(|cause| cause.at(at))?;
            report.framing_bytes += source.consume(len).len() as u64;
            return Ok(false);
        }
        let (size, is_stored) = ((word & !STORED) as usize, word & STORED != 0);
        if size > header.block_len && !header.is_legacy {
            return Err(Corrupt("an LZ4 block is longer than its frame allows").at(at));
        }
        let framing = WORD + if header.has_block_checksums { WORD } else { 0 };
        let (block, checksum) = source.expect(framing + size, PLACE)?[WORD..].split_at(size);
        self.decode_block(block, is_stored, checksum, chunk).map_err(|cause| cause.at(at))?;
        source.consume(framing + size);
        report.blocks += 1;
        report.stored_blocks += u64::from(is_stored);
        report.framing_bytes += framing as u64;
        Ok(true)
    }
}

impl Decoder {
    /// Puts the content of a `block` in `chunk`. Its `checksum` may be empty.
    fn decode_block(
        &mut self,
        block: &[u8],
        is_stored: bool,
        checksum: &[u8],
        chunk: &mut Buffer,
    ) -> Result<(), Corrupt> {
        require(
            agrees(checksum, || XxHash32::oneshot(0, block)),
            "an LZ4 block fails its checksum",
        )?;
        if is_stored {
            chunk.extend_from_slice(block);
        } else {
            let room = chunk.spare(self.header.block_len);
            let len = match &self.window[..] {
                [] => lz4_flex::block::decompress_into(block, room),
                window => lz4_flex::block::decompress_into_with_dict(block, room, window),
            };
            chunk.commit(
                len.map_err(|_| Corrupt("an LZ4 block is damaged, or needs a dictionary"))?,
            );
        }
        if self.header.has_checksum {
            self.digest.write(chunk);
        }
        if self.header.is_linked {
            self.extend_window(chunk);
        }
        self.len += chunk.len() as u64;
        Ok(())
    }

    fn extend_window(&mut self, bytes: &[u8]) {
        self.window.extend(last(bytes, WINDOW));
        // Dropping the old bytes only now and then keeps short blocks from taking long.
        if self.window.len() >= 2 * WINDOW {
            self.window.drain(..self.window.len() - WINDOW);
        }
    }

    /// Checks the whole content against its length and its `checksum`, which may be empty.
    fn check_end(&self, checksum: &[u8]) -> Result<(), Corrupt> {
        let has_its_len = self.header.content_len.is_none_or(|len| len == self.len);
        require(has_its_len, "the LZ4 frame that ends here has a wrong length")?;
        let is_intact = agrees(checksum, || self.digest.finish_32());
        require(is_intact, "the LZ4 frame that ends here fails its checksum")
    }
}

/// Whether a `stored` checksum is empty, or is the one that is computed.
fn agrees(stored: &[u8], compute: impl FnOnce() -> u32) -> bool {
    stored.first_chunk().is_none_or(|&word| checks_out(u32::from_le_bytes(word), compute()))
}

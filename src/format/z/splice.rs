//! Notices a second stream after the first, as `cat a.Z b.Z` makes it.
//!
//! Nothing ends the first, so the second is read as more of its codes. Those mostly break a rule, but
//! once the dictionary is full, any code is valid. What gives the second away is its header, and
//! then codes that each name a byte or one of the few phrases so far. Valid codes look like that by
//! chance in fewer than one of 2^28 files, and even those are decoded to their end first.

use memchr::memmem;

use super::{BITS_MASK, CLEAR, HAS_CLEAR_CODE, MAGIC, MAX_WIDTH, MIN_WIDTH};
use crate::bits::LsbReader;

const HEADER_LEN: usize = MAGIC.len() + 1;
/// How many codes are looked at. A stream that ends sooner must have the second number of them.
const CODES: usize = 128;
const MIN_CODES: usize = 2;
const LOOK_AHEAD: usize = HEADER_LEN + CODES * MIN_WIDTH as usize / 8;

/// Is shown all the codes of an input.
#[derive(Default)]
pub(super) struct Watch {
    /// The latest bytes, in which a stream may start.
    recent: Vec<u8>,
    has_found: bool,
}

impl Watch {
    pub(super) fn feed(&mut self, bytes: &[u8]) {
        self.recent.extend_from_slice(bytes);
        let end = self.recent.len().saturating_sub(LOOK_AHEAD);
        self.has_found |= self.holds_stream(end);
        self.recent.drain(..end);
    }

    /// Whether the input, which has ended, holds a second stream.
    pub(super) fn has_found(&self) -> bool {
        self.has_found || self.holds_stream(self.recent.len())
    }

    fn holds_stream(&self, end: usize) -> bool {
        let mut starts = memmem::find_iter(&self.recent, &MAGIC).take_while(|&at| at < end);
        starts.any(|at| starts_stream(&self.recent[at..self.recent.len().min(at + LOOK_AHEAD)]))
    }
}

/// Whether `bytes`, which start with the magic, go on as a stream does.
fn starts_stream(bytes: &[u8]) -> bool {
    let Some((&[.., flags], codes)) = bytes.split_first_chunk::<HEADER_LEN>() else { return false };
    let (bits, width) = (8 * codes.len(), MIN_WIDTH as usize);
    let (count, padding, mut reader) = (bits / width, bits % width, LsbReader::new(codes));
    flags & !BITS_MASK == HAS_CLEAR_CODE
        && (MIN_WIDTH..=MAX_WIDTH).contains(&u32::from(flags & BITS_MASK))
        && count >= MIN_CODES
        && (0..count as u64).all(|phrases| reader.read(MIN_WIDTH) <= u64::from(CLEAR) + phrases)
        && reader.read(padding as u32) == 0
}

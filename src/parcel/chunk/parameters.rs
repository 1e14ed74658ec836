//! The settings under which the predictor imitates an encoder. Each chunk states its own.

use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{ByteReader, put_varint};
use crate::parts::deflate::{REACH, WINDOW};

/// The most candidates that one search looks at.
pub(super) const MAX_DEPTH: usize = 4096;
pub(super) const MAX_HASH_BITS: usize = 16;
const MIN_HASH_BITS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct EncoderParameters {
    /// How many bytes are hashed, 3 or 4, and to how many bits.
    pub key_len: usize,
    pub hash_bits: usize,
    /// How many candidates a search looks at, and how far back.
    pub depth: usize,
    pub reach: usize,
    /// The same reach for a copy of three bytes.
    pub triple_reach: usize,
    pub shortest: usize,
    /// A search ends at a copy that is this long.
    pub nice_length: usize,
    /// A copy that is shorter than this gives way to a longer one at the next byte.
    pub max_lazy: usize,
    /// If it is this long, that one is sought at a quarter of the depth.
    pub good_length: usize,
    /// The positions within a copy that is longer than this are not entered, but for this many at its end.
    pub entered_up_to: usize,
    pub entered_last: usize,
}

impl EncoderParameters {
    /// Whether some positions are never entered.
    pub(super) fn leaves_gaps(&self) -> bool {
        self.entered_up_to < REACH.max_len
    }

    pub(super) fn write(&self, output: &mut Buffer) {
        let search = [self.key_len, self.hash_bits, self.depth, self.reach, self.triple_reach];
        let lens = [self.shortest, self.nice_length, self.max_lazy, self.good_length];
        let gaps = [self.entered_up_to, self.entered_last];
        search.into_iter().chain(lens).chain(gaps).for_each(|field| put_varint(output, field));
    }

    pub(super) fn read(fields: &mut ByteReader) -> Result<Self, Corrupt> {
        let parameters = Self {
            key_len: fields.size(4)?,
            hash_bits: fields.size(MAX_HASH_BITS)?,
            depth: fields.size(MAX_DEPTH)?,
            reach: fields.size(WINDOW)?,
            triple_reach: fields.size(WINDOW)?,
            shortest: fields.size(REACH.max_len)?,
            nice_length: fields.size(REACH.max_len)?,
            max_lazy: fields.size(REACH.max_len)?,
            good_length: fields.size(REACH.max_len)?,
            entered_up_to: fields.size(REACH.max_len)?,
            entered_last: fields.size(REACH.max_len)?,
        };
        let is_sound = (REACH.min_len..=parameters.shortest).contains(&parameters.key_len)
            && parameters.hash_bits >= MIN_HASH_BITS;
        require(is_sound, "a predictor's settings are out of range").map(|()| parameters)
    }
}

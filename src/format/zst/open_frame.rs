//! What a writer remembers of the frame that it is in.

use std::collections::VecDeque;
use std::hash::Hasher;

use twox_hash::XxHash64;

use super::CHECKSUM_LEN;
use crate::base::buffer::last;
use crate::base::error::Result;
use crate::far::matcher::{ExactCopy, Matcher};
use crate::parts::zstandard::{FarMatch, WINDOW};

/// A shorter far copy costs more than it saves. With 32, three releases of a program are 2% larger.
const MIN_FAR_LEN: usize = 12;
/// A copy that the parser could reach is left to it, as it may know a nearer source. Taking them all makes an
/// SQL dump 6% larger. But one of this length can lose nothing, and a quick parser might miss it.
const SURE_LEN: usize = 16 << 10;

pub(super) struct OpenFrame {
    /// How many bytes are still to come, if the header gives a length.
    pub left: Option<u64>,
    digest: XxHash64,
    /// The end of any dictionary and of the content so far.
    history: VecDeque<u8>,
    matcher: Option<Matcher>,
}

impl OpenFrame {
    /// One that comes after some `history`. With a `matcher`, it finds far copies.
    pub(super) fn new(content_len: Option<u64>, history: &[u8], matcher: Option<Matcher>) -> Self {
        let history = last(history, WINDOW).to_vec().into();
        Self { left: content_len, digest: XxHash64::default(), history, matcher }
    }

    /// Up to `len` of the bytes that come before the next piece.
    pub(super) fn overlap(&self, len: usize) -> Vec<u8> {
        let (front, back) = self.history.as_slices();
        [last(front, len.saturating_sub(back.len())), last(back, len)].concat()
    }

    /// The far copies in the next `piece`, whose parser gets an overlap of this length.
    pub(super) fn far_matches(&mut self, piece: &[u8], overlap: usize) -> Result<Vec<FarMatch>> {
        let mut found = Vec::new();
        let Some(matcher) = &mut self.matcher else { return Ok(found) };
        matcher.find(piece, |ExactCopy { start, len, distance }| {
            let is_in_reach = distance <= (overlap + start).min(WINDOW - 1) as u64;
            if len >= if is_in_reach { SURE_LEN } else { MIN_FAR_LEN } {
                found.push(FarMatch {
                    at: start as u32,
                    len: len as u32,
                    distance: distance as u32,
                });
            }
        })?;
        Ok(found)
    }

    /// Moves on past a `piece`, and keeps up to `kept` bytes for the next.
    pub(super) fn advance(&mut self, piece: &[u8], kept: usize) {
        self.digest.write(piece);
        self.left = self.left.map(|left| left - piece.len() as u64);
        let newest = last(piece, kept);
        self.history.drain(..self.history.len().saturating_sub(kept - newest.len()));
        // Doubling would take more memory than was allowed for.
        self.history.reserve_exact(kept - self.history.len());
        self.history.extend(newest);
    }

    /// That of the content so far.
    pub(super) fn checksum(&self) -> [u8; CHECKSUM_LEN] {
        (self.digest.finish() as u32).to_le_bytes()
    }
}

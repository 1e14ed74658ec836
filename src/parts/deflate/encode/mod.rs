//! Encodes a stream a piece at a time. Nothing here is part of the format.
//!
//! A parser turns the piece into tokens, which are cut into blocks and then written. A piece may copy
//! from the bytes before it, but owes nothing to how those were coded, and ends on a whole byte. So
//! pieces can be coded in any order.

mod blocks;
mod greedy;
mod lazy;
mod optimal;
mod prices;
mod rival;
mod text;
mod tokens;
mod write;

use super::WINDOW;
use crate::base::buffer::Buffer;
use crate::parts::lz::ladder::BATCH;

/// Some bytes to encode.
#[derive(Clone, Copy)]
pub(crate) struct Piece<'a> {
    /// Up to a window of what came before them, they, and then [`Self::PADDING`].
    padded: &'a [u8],
    start: usize,
    end: usize,
    /// Whether the stream ends with them.
    is_last: bool,
}

impl<'a> Piece<'a> {
    /// The quick parsers read on past the end, and what they find there is dropped. This is room for a
    /// batch or a copy that starts at the end, and for what is loaded after it.
    const PADDING: usize = BATCH;

    /// The `bytes` that follow a `window`, put together in `room`. There must be some.
    pub(crate) fn new(window: &[u8], bytes: &[u8], is_last: bool, room: &'a mut Buffer) -> Self {
        assert!(!bytes.is_empty() && window.len() <= WINDOW);
        let (start, end) = (window.len(), window.len() + bytes.len());
        let padded = room.lend(end + Self::PADDING);
        padded[..start].copy_from_slice(window);
        padded[start..end].copy_from_slice(bytes);
        padded[end..].fill(0);
        Self { padded, start, end, is_last }
    }

    /// The window and the bytes.
    fn input(self) -> &'a [u8] {
        &self.padded[..self.end]
    }
}

//! Reads the bits of a chunk, a batch at a time.

use super::Token;
use super::batch::Outline;
use crate::base::error::Corrupt;
use crate::bits::LsbReader;
use crate::parts::deflate::block::{Block, Body};
use crate::parts::deflate::codes::{Codes, Header};
use crate::parts::deflate::decode::{Item, Tables};
use crate::parts::deflate::{DYNAMIC, FIXED, STORED, TYPE_BITS};

/// The bits of a chunk, which a decoder has accepted. They end after a token, or a stored byte, or
/// where a block or its header does.
#[derive(Clone)]
pub(in crate::parcel) struct Source<'a> {
    pub bytes: &'a [u8],
    pub bits: std::ops::Range<usize>,
    /// The one that they start in, unless they start with a header.
    pub block: Option<Block>,
}

/// A batch as it was read, but for its tokens.
pub(super) struct Batch {
    /// It has a count, and nothing that depends on the forecasts.
    pub outline: Outline,
    /// Those of its own.
    pub codes: Option<Box<Codes>>,
    pub header: Option<Header>,
}

impl Source<'_> {
    pub(super) fn is_empty(&self) -> bool {
        self.bits.is_empty()
    }

    /// Reads the next batch, and replaces `tokens` by its own, which are up to `most`.
    #[inline(always)]
    pub(super) fn next(&mut self, tokens: &mut Vec<Token>, most: usize) -> Result<Batch, Corrupt> {
        tokens.clear();
        let mut reader = LsbReader::at(self.bytes, self.bits.start as u64);
        let (mut start, lacks_start) = (reader, self.block.is_some());
        let mut block = self.block.take().map_or_else(|| Block::read(&mut reader), Ok)?;
        let mut outline = Outline { is_last: block.is_last, lacks_start, ..Outline::default() };
        let (mut codes, mut header) = (None, None);
        self.bits.start = reader.position() as usize;
        (outline.kind, outline.lacks_end) = match &mut block.body {
            Body::Stored { left } => {
                let count = (*left).min(self.bits.len() / 8);
                (*left, self.bits.start) = (*left - count, self.bits.start + 8 * count);
                (outline.count, outline.beyond) = (Some(count), *left);
                (STORED, *left > 0)
            }
            Body::Fixed => (FIXED, self.read_tokens(&Codes::fixed(), tokens, most)?),
            Body::Dynamic(own) => {
                start.consume(1 + TYPE_BITS);
                header = (!lacks_start).then(|| Header::read(&mut start)).transpose()?;
                codes = Some(own.clone());
                (DYNAMIC, self.read_tokens(own, tokens, most)?)
            }
        };
        outline.count.get_or_insert(tokens.len());
        self.block = outline.lacks_end.then_some(block);
        Ok(Batch { outline, codes, header })
    }

    /// Says whether the block goes on after them.
    #[inline(always)]
    fn read_tokens(
        &mut self,
        codes: &Codes,
        tokens: &mut Vec<Token>,
        most: usize,
    ) -> Result<bool, Corrupt> {
        let tables = Tables::new(codes)?;
        let (mut reader, mut goes_on) = (LsbReader::at(self.bytes, self.bits.start as u64), true);
        while goes_on && tokens.len() < most && reader.position() < self.bits.end as u64 {
            reader.refill();
            match tables.take(&mut reader)? {
                Item::Literal(_) => tokens.push(Token::LITERAL),
                Item::Copy { len, distance } => tokens.push(Token::copy(len, distance)),
                Item::End => goes_on = false,
            }
        }
        self.bits.start = reader.position() as usize;
        Ok(goes_on)
    }
}

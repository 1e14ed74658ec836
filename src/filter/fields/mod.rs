//! Takes the fields out of tables, JSON, SQL dumps, logs and lists, and codes each by what the
//! fields before it say.
//!
//! The format knows none of those. It has **columns**: a column's fields follow the same text, its
//! **lead**, and hold numbers of one [`Picture`](picture::Picture), or words. What is no field stays
//! in the **text**, with a mark where a column takes over. A column may name the next, so a regular
//! table needs one mark in all. Only the encoder [finds the fields](syntax), and where it is wrong
//! that costs size alone.
//!
//! ```text
//! {"id": 107, "city": "Oslo"}, {"id": 108, "city": "Oslo"}, {"id": 110, "city": "Bern"}
//! text:  {"id": 107 <mark> "Oslo"\n "Bern"\n }
//! codes: new; +108; same; +2; new; absent
//! ```
//!
//! The layout is the size of the codes as a `u32`, the [`ColumnLayout`], the text, and the codes.
//! Those are range-coded, and are this stage's **tail**: they go past the stages that follow. A
//! long block has two [`parts`].

mod entropy_coder;
mod join;
mod layout;
mod logits;
mod model;
mod parts;
mod picture;
mod proposal;
mod split;
mod syntax;

use std::sync::Arc;

use layout::ColumnLayout;
use parts::Part;
pub(crate) use proposal::{Look, MIN_COVERED, Proposal, propose};
pub(crate) use syntax::{Newline, Region, Syntax, regions};

use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::codec::{Codec, Scratch};
use crate::parts::tail;

/// The field filter.
#[derive(Clone, Default)]
pub(crate) struct Fields {
    /// What to take out, if that is known already.
    scheme: Option<Arc<Scheme>>,
}

/// A layout, and how the encoder finds the fields of its columns.
#[derive(Default)]
struct Scheme {
    layout: ColumnLayout,
    regions: Vec<Region>,
    /// The slot of each column, in ascending order.
    slots: Vec<syntax::Slot>,
}

/// What ends a new word in the text. No field holds one.
const WORD_END: u8 = b'\n';

impl Codec for Fields {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let proposed =
            || propose(input, &regions(input), Look::Close)?.candidates(scratch).next()?.scheme;
        let scheme = self.scheme.clone().or_else(proposed).unwrap_or_default();
        let parts = parts::cut(input, &scheme.regions);
        let parts = Vec::from_iter(parts.iter().map(|(input, regions)| (*input, &regions[..])));
        parts::encode(&scheme, &parts, output, scratch)
    }

    fn decode(
        &self,
        input: &[u8],
        mut output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        let len = output.len();
        let (layout, parts) = parts::parse(input, len)?;
        let jobs = parts
            .iter()
            .map(|part| (part, output.split_off_mut(..part.len).expect("the lengths add up")));
        let join = |(part, output): (&Part, _), scratch: &mut Scratch| {
            join::join(&layout, part.text, part.codes, output, scratch)
        };
        scratch.map(len, jobs, join).into_iter().collect()
    }

    fn tail_len(&self, coded: &[u8]) -> usize {
        tail::len(coded)
    }

    fn tables(&self, input: &[u8], len: usize) -> Result<Vec<String>, Corrupt> {
        let (layout, parts) = parts::parse(input, len)?;
        let columns =
            (1..).zip(&layout.columns).map(|(number, column)| format!("column {number} {column}"));
        Ok(columns
            .chain(parts.iter().map(|part| format!("{} bytes of codes", part.codes.len())))
            .collect())
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        split::memory(len).max(proposal::memory(len)) as u64
    }

    fn decoding_memory(&self, len: usize) -> u64 {
        model::memory(len) as u64
    }
}

#[cfg(test)]
mod tests;

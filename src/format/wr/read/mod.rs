//! Reads `.wr` streams, through the stack of [`write`](super::write) upside down.
//!
//! Each layer pulls blocks from the next, undoes those that are its own, and passes the others up
//! unchanged. A stream announces its features as it goes, so every layer is always there.

mod blocks;
mod budget;
mod deduplication;
mod framing;
mod listing;
mod parity;
mod payload;
mod recompression;
mod recovery;
mod seeking;
mod walk;

use blocks::Blocks;
use budget::Budget;
use deduplication::Deduplication;
use framing::Framing;
pub(crate) use listing::list;
use recompression::Recompression;
pub(super) use recompression::unpack;
use recovery::Search;
use seeking::Seeking;
pub(crate) use seeking::find_catalog;

use crate::format::reading::{Reading, StreamReader};

/// Builds the stack for a `reading`, from the bottom up.
pub(crate) fn reader(reading: &Reading) -> impl StreamReader + use<> {
    let framing: Box<dyn Framing> =
        if reading.recovers { Box::new(Search::default()) } else { Box::new(Seeking::default()) };
    let budget = Budget::beside(&[Deduplication::memory, Recompression::memory]);
    Recompression::new(Deduplication::new(Blocks::new(framing, budget)))
}

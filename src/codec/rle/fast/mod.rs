//! Run-length coding as files get it. [`Pairs`] and [`BitRuns`] write the bytes of the plain
//! version.
//!
//! - **Runs are found 64 positions at a time.** Comparing the input with itself, moved by one,
//!   gives a mask of the places where it changes. The loops visit only those.
//! - **A run is written back with wide stores,** which may go past its end, as the next run
//!   overwrites that.
//! - **The default is [`Packets`],** which codes only runs of four or more, and copies what lies
//!   between. Pairs double a text that has no runs, while packets add a few bytes to it.

mod bit_runs;
mod packets;
mod pairs;

pub(crate) use bit_runs::BitRuns;
pub(crate) use packets::Packets;
pub(crate) use pairs::Pairs;

const PAST_THE_END: &str = "a run goes past the end of the block";

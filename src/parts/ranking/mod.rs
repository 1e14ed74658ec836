//! Turns Burrows-Wheeler output into runs with ranks, and back.
//!
//! The input is taken as runs of equal bytes. A list holds the bytes in the order in which they
//! will next occur, so its front is the byte of the coming run. For each run two things are coded:
//! the rank to which its byte then drops back, and its length. This is move-to-front run backwards,
//! as in Ghido's QLFC. Its merit is that the byte is known first, and can predict the other two.

pub(crate) mod classes;

use super::copy::fill_run;
use super::runs::run_end_mask;
use crate::base::error::{Corrupt, require};
use crate::bits::load_padded;
use crate::simd::{Isa, RecencyList, SetBits, ascending};

/// A run of equal bytes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Run {
    pub byte: u8,
    /// That of the run after it, or any if there is none.
    pub next_byte: u8,
    /// How many other bytes occur before this one does again; 1 or more.
    pub rank: u32,
    pub len: u32,
}

/// Fills the end of `ranks` with the rank of each run. Returns those, and the list at the start.
#[inline(always)]
pub(crate) fn rank_runs<'a>(
    isa: impl Isa,
    input: &[u8],
    ranks: &'a mut [u8],
) -> (&'a [u8], Vec<u8>) {
    let mut list = isa.list(ascending());
    let (mut first, mut seen) = (ranks.len(), 0);
    for at in (0..input.len()).step_by(64).rev() {
        for before_end in SetBits(run_end_mask(isa, input, at).reverse_bits()) {
            let rank = u32::from(list.promote_symbol(input[at + 63 - before_end]));
            // A byte that never comes again need only drop behind those that do.
            first -= 1;
            ranks[first] = rank.min(seen) as u8;
            seen += u32::from(rank >= seen);
        }
    }
    (&ranks[first..], list.order()[..seen as usize].to_vec())
}

/// Shows `visit` each run of `input`, given their `ranks`.
#[inline(always)]
pub(crate) fn for_each_run(isa: impl Isa, input: &[u8], ranks: &[u8], mut visit: impl FnMut(Run)) {
    let (mut start, mut number) = (0, 0);
    for at in (0..input.len()).step_by(64) {
        for last in SetBits(run_end_mask(isa, input, at)) {
            let end = at + last + 1;
            visit(Run {
                byte: input[start],
                next_byte: input.get(end).copied().unwrap_or(0),
                rank: ranks[number].max(1).into(),
                len: (end - start) as u32,
            });
            (start, number) = (end, number + 1);
        }
    }
}

/// Fills `output` with runs, starting from the list `order`. `complete` gives each its rank and its
/// length.
#[inline(always)]
pub(crate) fn expand_runs(
    isa: impl Isa,
    order: &[u8],
    output: &mut [u8],
    mut complete: impl FnMut(Run) -> Result<Run, Corrupt>,
) -> Result<(), Corrupt> {
    let mut list = isa.list(load_padded(order, 0));
    let mut at = 0;
    while at < output.len() {
        let [byte, next_byte] = list.front();
        let run = complete(Run { byte, next_byte, ..Run::default() })?;
        require(run.rank < 256, "a rank is out of range")?;
        require(run.len as usize <= output.len() - at, "a run goes past the end of the block")?;
        fill_run(output, at, run.len as usize, run.byte);
        at += run.len as usize;
        list.demote_front(run.rank as u8);
    }
    Ok(())
}

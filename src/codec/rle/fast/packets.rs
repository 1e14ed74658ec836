//! A packet copies some literal bytes, then repeats the last of them.
//!
//! Its control byte has the number of literals less one in the high nibble, and the number of
//! repeats less three in the low one. A nibble of 15 has a varint added to it. The layout is the
//! size of the controls as a varint, the controls, and the literals. Those left over after the last
//! packet end the block. Kept apart, controls and literals suit a later entropy coder.

use super::PAST_THE_END;
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{ByteReader, put_varint};
use crate::codec::{Codec, Scratch};
use crate::parts::capped;
use crate::parts::copy::{copy_literals, fill_run};
use crate::parts::runs::run_mask;
use crate::simd::{Isa, dispatch};

/// Runs and literal stretches.
pub(crate) struct Packets;

const MIN_REPEATS: usize = 3;
const EXTENDED: usize = 15;
/// How many bytes are searched for runs before their packets are written.
const BATCH: usize = 4096;

/// Lists where [`run_mask`] changes in the batch at `start`, and returns how many places that is.
#[inline(always)]
fn find_edges(
    isa: impl Isa,
    input: &[u8],
    start: usize,
    mut in_run: u64,
    edges: &mut [u32],
) -> usize {
    let mut count = 0;
    for at in (start..input.len().min(start + BATCH)).step_by(64) {
        let runs = run_mask(isa, input, at);
        let mut changes = runs ^ (runs << 1 | in_run);
        in_run = runs >> 63;
        let end = count + changes.count_ones() as usize;
        // Writing eight at a time, wanted or not, makes the loop's length predictable.
        while changes != 0 {
            for edge in &mut edges[count..count + 8] {
                *edge = at as u32 + changes.trailing_zeros();
                changes &= changes.wrapping_sub(1);
            }
            count += 8;
        }
        count = end;
    }
    count
}

/// Fills `controls` and `literals`, and returns how much of each it used.
#[inline(always)]
fn encode(isa: impl Isa, input: &[u8], controls: &mut [u8], literals: &mut [u8]) -> (usize, usize) {
    let mut edges = [0; BATCH / 2 + 16];
    let (mut controls_len, mut literals_len, mut done) = (0, 0, 0);
    // 1 if the first edge is the start of a run that the last batch left open.
    let mut open = 0;
    for start in (0..input.len()).step_by(BATCH) {
        let count = open + find_edges(isa, input, start, open as u64, &mut edges[open..]);
        for &[first, stop] in edges[..count].as_chunks().0 {
            let (copied, extra) = (first as usize - done, (stop - first - 1) as usize);
            copy_literals(input, done, literals, literals_len, copied + 1);
            literals_len += copied + 1;
            done = stop as usize + MIN_REPEATS;

            controls[controls_len] = (copied.min(EXTENDED) << 4 | extra.min(EXTENDED)) as u8;
            controls_len += 1;
            controls_len = capped::write::<EXTENDED>(copied, controls, controls_len);
            controls_len = capped::write::<EXTENDED>(extra, controls, controls_len);
        }
        open = count % 2;
        edges[0] = edges[count - open];
    }
    copy_literals(input, done, literals, literals_len, input.len() - done);
    (controls_len, literals_len + input.len() - done)
}

#[inline(always)]
fn decode(controls: &[u8], literals: &[u8], output: &mut [u8]) -> Result<(), Corrupt> {
    let (mut next, mut from, mut to) = (0, 0, 0);
    while let Some(&control) = controls.get(next) {
        next += 1;
        let copied = capped::read::<EXTENDED>(control >> 4, controls, &mut next)? + 1;
        let repeats = capped::read::<EXTENDED>(control & 15, controls, &mut next)? + MIN_REPEATS;
        let &last = literals.get(from + copied - 1).ok_or(Corrupt::ENDS_EARLY)?;
        require(copied + repeats <= output.len() - to, PAST_THE_END)?;
        copy_literals(literals, from, output, to, copied);
        fill_run(output, to + copied, repeats, last);
        (from, to) = (from + copied, to + copied + repeats);
    }
    let rest = ByteReader::new(&literals[from..]).exactly(output.len() - to)?;
    output[to..].copy_from_slice(rest);
    Ok(())
}

impl Codec for Packets {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let memory = scratch.memory.lend(self.encoding_memory(input.len()) as usize);
        let (literals, controls) = memory.split_at_mut(input.len());
        let (controls_len, literals_len) =
            dispatch!(scratch.cpu, |isa| encode(isa, input, controls, literals));
        put_varint(output, controls_len);
        output.extend_from_slice(&controls[..controls_len]);
        output.extend_from_slice(&literals[..literals_len]);
        0
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        let mut fields = ByteReader::new(input);
        let (controls, literals) = (fields.sized()?, fields.rest());
        dispatch!(scratch.cpu, |_| decode(controls, literals, output))
    }

    /// Each byte of control stands for at least four of input.
    fn encoding_memory(&self, len: usize) -> u64 {
        (len + len / 4 + 16) as u64
    }
}

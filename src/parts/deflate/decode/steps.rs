//! The quick loop, which has no branch on whether a literal or a copy is next.
//!
//! No processor predicts that, so every **step** does the same work. It looks up a [`Head`], and
//! then a [`Tail`] in the table that the head names:
//!
//! | Head | Tail |
//! |---|---|
//! | a length, with its extra bits, and perhaps a literal before it | the distance |
//! | one or two literals | up to two more |
//!
//! It then stores the literals of both, and copies a whole vector, however little of that counts.
//! What is rare, and all that is wrong, ends the loop before the step that meets it.

use super::shortcuts::{HEAD_BITS, Head, STRIDE, Shortcuts, Tail};
use super::{MIN_ROOM, OUTPUT_LEN, Progress};
use crate::bits::{load, store};
use crate::parts::copy::{copy_in_steps, copy_period};
use crate::simd::{BitField, Cpu, Isa, dispatch};

/// Takes steps for as long as it can. It is kept apart so that it has all the registers.
#[inline(never)]
pub(super) fn run(
    cpu: Cpu,
    shortcuts: &Shortcuts,
    input: &[u8],
    output: &mut [u8; OUTPUT_LEN],
    from: Progress,
) -> Progress {
    if shortcuts.are_copies_rare {
        dispatch!(cpu, |isa| take_steps::<true>(isa, shortcuts, input, output, from))
    } else {
        dispatch!(cpu, |isa| take_steps::<false>(isa, shortcuts, input, output, from))
    }
}

/// Where copies are `RARE`, a branch on them is predicted after all, and spares the idle copy.
#[inline(always)]
fn take_steps<const RARE: bool>(
    isa: impl Isa,
    shortcuts: &Shortcuts,
    input: &[u8],
    output: &mut [u8; OUTPUT_LEN],
    mut done: Progress,
) -> Progress {
    let Shortcuts { heads, head_links, tails, tail_links, .. } = shortcuts;
    let Some(last) = input.len().checked_sub(size_of::<u64>()) else { return done };
    // At least 57 bits, which last for a step and the first look-up of the next.
    let bits_at = |position: usize| {
        (position / 8 <= last)
            .then(|| u64::from_le_bytes(load(input, position / 8)) >> (position % 8))
    };
    // What is left of the last step's bits serves for look-ups while the next ones are loaded.
    let Some(mut rest) = bits_at(done.bits) else { return done };
    let mut slot = rest as usize % (1 << HEAD_BITS);
    while done.bytes <= OUTPUT_LEN - MIN_ROOM
        && let Some(mut bits) = bits_at(done.bits)
    {
        let mut taken = 0;
        let Some(head) = heads.get(slot) else { break };
        let link = &head_links[slot];
        let tail_slot = usize::from(link.table) + isa.extract(rest, link.field) as usize;
        let Some(tail) = tails.get(tail_slot) else { break };
        bits = skip(bits, link.field, &mut taken);
        let distance = usize::from(tail.base) + isa.extract(bits, tail.extra) as usize;
        slot = isa.extract(bits, tail_links[tail_slot]) as usize;
        rest = skip(bits, tail_links[tail_slot], &mut taken);
        let Some(end) = write::<RARE>(output, done.bytes, head, tail, distance) else { break };
        done = Progress { bits: done.bits + usize::from(taken as u8), bytes: end };
    }
    done
}

/// Drops the bits that come before `field`, and adds their number to the low byte of `taken`.
#[inline(always)]
fn skip(bits: u64, field: BitField, taken: &mut u32) -> u64 {
    *taken += u32::from(field.0);
    bits.wrapping_shr(field.0.into())
}

/// Writes what a step stands for and returns where that ends, unless it is no real step.
#[inline(always)]
fn write<const RARE: bool>(
    output: &mut [u8; OUTPUT_LEN],
    mut at: usize,
    head: &Head,
    tail: &Tail,
    distance: usize,
) -> Option<usize> {
    store(output, at, head.literals);
    at += usize::from(head.count);
    store(output, at, tail.literals);
    at += usize::from(tail.count);
    if RARE && head.len == 0 {
        return Some(at);
    }
    let (from, len) = (at.checked_sub(distance)?, usize::from(head.len));
    let bytes = load::<STRIDE>(output, from);
    store(output, at, bytes);
    if head.len > tail.max_len {
        if head.len == Head::UNKNOWN.len || distance == 0 {
            return None;
        } else if distance >= STRIDE {
            copy_in_steps::<STRIDE>(output, from + STRIDE, at + STRIDE, len.saturating_sub(STRIDE));
        } else {
            copy_period(output, from, at, at + len);
        }
    }
    Some(at + len)
}

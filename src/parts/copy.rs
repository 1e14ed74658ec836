//! The copies that decoders spend their time in.
//!
//! A copy of a fixed size is a load and a store, where one of any size is a call with branches. So
//! most of these write more than was asked for, where there is room, and count on the next copy to
//! overwrite the excess. To put `ab` and then `cde`, with steps of 4 in place of 32:
//!
//! ```text
//! ab??....    the first step also writes the two bytes after `ab` in its source
//! abcde?..    the second starts where `ab` ends
//! ```

use std::ops::Range;

use crate::base::error::{Corrupt, require};
use crate::bits::{load, store};

/// Copies `len` bytes, which must be in range. It may overwrite 32 more.
#[inline(always)]
pub(crate) fn copy_literals(source: &[u8], from: usize, target: &mut [u8], to: usize, len: usize) {
    if len <= 32 && from + 32 <= source.len() && to + 32 <= target.len() {
        store::<32>(target, to, load(source, from));
    } else {
        target[to..to + len].copy_from_slice(&source[from..from + len]);
    }
}

/// Fills `len` bytes at `at`, which must be in range. It may overwrite 32 more.
#[inline(always)]
pub(crate) fn fill_run(output: &mut [u8], at: usize, len: usize, byte: u8) {
    if len <= 32 && at + 32 <= output.len() {
        store(output, at, [byte; 32]);
    } else {
        output[at..at + len].fill(byte);
    }
}

/// Copies `len` bytes from `from` to `to`, where `from + len <= to`. It may overwrite 32 more.
#[inline(always)]
pub(crate) fn copy_phrase(output: &mut [u8], from: usize, to: usize, len: usize) {
    if to + len + 32 > output.len() {
        return output.copy_within(from..from + len, to);
    }
    copy_in_steps::<32>(output, from, to, len);
}

/// Copies `len` bytes from `from` to `to`, `N` at a time, and needs room for `N` more. Where the two
/// overlap they must be at least `N` apart, so that each step reads only what earlier ones wrote.
#[inline(always)]
pub(crate) fn copy_in_steps<const N: usize>(output: &mut [u8], from: usize, to: usize, len: usize) {
    let (distance, mut at) = (to - from, to);
    loop {
        let bytes = load::<N>(output, at - distance);
        store(output, at, bytes);
        at += N;
        if at >= to + len {
            break;
        }
    }
}

/// Fills `target` with the bytes from `distance` before each. The two may overlap.
pub(crate) fn copy_back(output: &mut [u8], target: Range<usize>, distance: usize) {
    let (from, mut to) = (target.start - distance, target.start);
    while to < target.end {
        let len = (to - from).min(target.end - to);
        output.copy_within(from..from + len, to);
        to += len;
    }
}

/// Moves `len` bytes from the front of `literals` to `to`, and returns where they end. It may
/// overwrite 32 more.
#[inline(always)]
pub(crate) fn take_literals(
    literals: &mut &[u8],
    output: &mut [u8],
    to: usize,
    len: usize,
) -> Result<usize, Corrupt> {
    if len <= 32 && literals.len() >= 32 && to + 32 <= output.len() {
        store::<32>(output, to, load(literals, 0));
        *literals = &literals[len..];
    } else {
        let bytes = literals.split_off(..len).ok_or(Corrupt::ENDS_EARLY)?;
        require(to + len <= output.len(), "literals run past the end of the block")?;
        output[to..to + len].copy_from_slice(bytes);
    }
    Ok(to + len)
}

/// Copies `len` bytes to `to` from `distance` before it, which is not 0, and returns where they end.
/// It may overwrite 32 more.
#[inline(always)]
pub(crate) fn copy_match(
    output: &mut [u8],
    to: usize,
    len: usize,
    distance: usize,
) -> Result<usize, Corrupt> {
    // A single step reads all that it needs before it writes, however near its source is.
    if distance >= len.min(32) && distance <= to && to + len + 32 <= output.len() {
        store::<32>(output, to, load(output, to - distance));
        if len > 32 {
            copy_in_steps::<32>(output, to + 32 - distance, to + 32, len - 32);
        }
    } else {
        copy_carefully(output, to..to + len, distance)?;
    }
    Ok(to + len)
}

/// [`copy_match`], where the source is so near that the bytes repeat, or there is no room for more.
#[cold]
#[inline(never)]
fn copy_carefully(output: &mut [u8], target: Range<usize>, distance: usize) -> Result<(), Corrupt> {
    let Range { start, end } = target;
    require(distance <= start, "a match points before the start of the block")?;
    require(end <= output.len(), "a match runs past the end of the block")?;
    if distance == 1 {
        fill_run(output, start, end - start, output[start - 1]);
    } else if end + 32 <= output.len() {
        copy_period(output, start - distance, start, end);
    } else {
        copy_back(output, target, distance);
    }
    Ok(())
}

/// Repeats the bytes between `from` and `to` up to `end`, and needs room for 32 more.
#[inline(always)]
pub(crate) fn copy_period(output: &mut [u8], from: usize, mut to: usize, end: usize) {
    // Each step doubles the stretch that holds whole periods.
    while to < end && to - from < 32 {
        store::<32>(output, to, load(output, from));
        to += to - from;
    }
    if to < end {
        copy_in_steps::<32>(output, from, to, end - to);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    #[test]
    fn a_match_is_copied_as_if_byte_by_byte_or_else_refused() {
        let (before, to) = (noise(160), 50);
        for (distance, len) in
            (1..=to + 1).flat_map(|distance| (0..=111).map(move |len| (distance, len)))
        {
            let (mut output, mut expected) = (before.clone(), before.clone());
            let outcome = copy_match(&mut output, to, len, distance);
            if distance > to || to + len > before.len() {
                assert!(outcome.is_err(), "{distance}, {len}");
                continue;
            }
            (to..to + len).for_each(|at| expected[at] = expected[at - distance]);
            assert_eq!((outcome, &output[..to + len]), (Ok(to + len), &expected[..to + len]));
        }
    }
}

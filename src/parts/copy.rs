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

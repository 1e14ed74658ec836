//! The first step of bzip2: four equal bytes are followed by how many more there are, up to 251.

use crate::base::buffer::Buffer;
use crate::bits::store;
use crate::parts::copy::{copy_literals, fill_run};
use crate::parts::runs::run_mask;
use crate::simd::Isa;

/// Where the first four equal bytes from `at` on start, or else `end`.
#[inline(always)]
fn next_run(isa: impl Isa, bytes: &[u8], mut at: usize, end: usize) -> usize {
    while at < end {
        match run_mask(isa, bytes, at) {
            0 => at += 64,
            runs => return end.min(at + runs.trailing_zeros() as usize),
        }
    }
    end
}

/// Codes as much of `input` as fits in `limit` bytes. Returns how much that is, and its coding.
#[inline(always)]
pub(super) fn shorten(isa: impl Isa, input: &[u8], limit: usize) -> (usize, Vec<u8>) {
    let limit = limit.min(input.len() + input.len() / 4 + 5);
    let mut text = vec![0; limit];
    let (mut at, mut len) = (0, 0);
    loop {
        let run = next_run(isa, input, at, input.len().min(at + limit - len));
        copy_literals(input, at, &mut text, len, run - at);
        (at, len) = (run, len + run - at);
        if at == input.len() || len + 5 > limit {
            text.truncate(len);
            return (at, text);
        }
        let more = crate::bits::common_len(&input[at..], &input[at + 4..input.len().min(at + 255)]);
        store(&mut text, len, [input[at], input[at], input[at], input[at], more as u8]);
        (at, len) = (at + 4 + more, len + 5);
    }
}

/// Puts about `wanted` more original bytes in `output`, from `text[at..]`. Returns where it got to.
#[inline(always)]
pub(super) fn lengthen(
    isa: impl Isa,
    text: &[u8],
    mut at: usize,
    output: &mut Buffer,
    wanted: usize,
) -> usize {
    let room = output.lend(wanted + text.len() + 512);
    let mut len = 0;
    while at < text.len() && len < wanted {
        let end = text.len().min(next_run(isa, text, at, text.len()) + 4);
        copy_literals(text, at, room, len, end - at);
        len += end - at;
        if let Some(&more) = text.get(end) {
            fill_run(room, len, more.into(), text[end - 1]);
            len += usize::from(more);
        }
        at = end + 1;
    }
    output.commit(len);
    at
}

//! Finds members among damaged bytes.
//!
//! The first bytes of a header turn up by chance once in 128 MiB. So a member counts only if the start
//! of its body decodes too.

use memchr::memmem;

use super::{Digest, MAGIC};
use crate::base::buffer::Buffer;
use crate::base::error::Result;
use crate::format::reading::DamagedInput;
use crate::format::source::Source;
use crate::parts::deflate::decode::{Decoder, Pause};
use crate::parts::headers::gzip::{START, header_len};
use crate::simd::Cpu;

/// The longest header that is found: a full extra field, and a little more.
const MAX_HEADER: usize = 68 << 10;
/// How much of a body is tried. Noise all but surely breaks a rule long before.
const TRIED: usize = 512;
/// How many bytes it takes to tell whether a member starts.
pub(crate) const LOOK_AHEAD: usize = MAX_HEADER + TRIED;

/// A file of another format can store a `.gz` file, so members alone settle nothing until it ends.
pub(crate) fn claims_damaged(damaged: &DamagedInput) -> bool {
    damaged.is_expected || damaged.is_whole && holds_member(damaged.start, damaged.start.len())
}

/// Whether a member starts in `bytes` before `end`.
pub(crate) fn holds_member(bytes: &[u8], end: usize) -> bool {
    first_member(bytes, end, &mut Decoder::new(Cpu::detect())).is_some()
}

/// Whether `bytes` start with a member whose magic is wrong, or is missing in part or whole.
pub(crate) fn starts_without_magic(bytes: &[u8]) -> bool {
    let (mut decoder, mut output) = (Decoder::new(Cpu::detect()), Buffer::new());
    let mut rests = (0..=MAGIC.len()).filter_map(|wrong| bytes.get(wrong..));
    rests.any(|rest| starts_member(&[&MAGIC, rest].concat(), &mut decoder, &mut output))
}

/// Moves to the next member, or else to the end of the input.
pub(super) fn seek_member(source: &mut Source, decoder: &mut Decoder) -> Result<()> {
    loop {
        let len = source.peek(2 * LOOK_AHEAD)?.len();
        let end = if source.has_ended() { len } else { len - LOOK_AHEAD };
        let found = first_member(source.at_hand(), end, decoder);
        source.consume(found.unwrap_or(end));
        if found.is_some() || source.has_ended() {
            return Ok(());
        }
    }
}

/// Where the first member in `bytes` starts, if that is before `end`.
fn first_member(bytes: &[u8], end: usize, decoder: &mut Decoder) -> Option<usize> {
    let mut output = Buffer::new();
    let mut starts = memmem::find_iter(bytes, &START).take_while(|&at| at < end);
    starts.find(|&at| starts_member(&bytes[at..], decoder, &mut output))
}

fn starts_member(bytes: &[u8], decoder: &mut Decoder, output: &mut Buffer) -> bool {
    let Some(len) = header_len(&bytes[..bytes.len().min(MAX_HEADER)]) else { return false };
    let body = &bytes[len..];
    let mut position = 0;
    output.clear();
    decoder.restart();
    match decoder.decode(&body[..body.len().min(TRIED)], &mut position, output) {
        // Noise can make a short last block, but not its trailer.
        Ok(Pause::End) => body[position.div_ceil(8)..].first_chunk().is_none_or(|trailer| {
            let mut digest = Digest::default();
            digest.update(output);
            digest.check(trailer).is_ok()
        }),
        outcome => outcome.is_ok(),
    }
}

//! Rewrites a block in stretches that do not depend on each other, so that idle threads can help.

use crate::base::buffer::Buffer;
use crate::base::crew::Crew;

/// What one thread takes at a time. The cuts do not move with the number of threads.
const STRETCH: usize = 1 << 20;
/// What all take together, which bounds the room for their results.
pub(crate) const ROUND: usize = 4 * STRETCH;
/// Lets a short piece be stored as if it were a long one.
const SLACK: usize = 64;

fn room(len: usize) -> usize {
    2 * len + SLACK
}

/// How much memory it borrows for `len` bytes.
pub(crate) fn memory(len: usize) -> usize {
    room(len.min(STRETCH)) * len.min(ROUND).div_ceil(STRETCH)
}

/// Appends what `rewrite` makes of each stretch of `input`. That gets room for twice as much and a little
/// more, and says how much it has filled.
pub(crate) fn in_stretches(
    (crew, memory): (&Crew, &mut Buffer),
    input: &[u8],
    output: &mut Buffer,
    rewrite: impl Fn(&[u8], &mut [u8]) -> usize + Sync,
) {
    for round in input.chunks(ROUND) {
        let rooms = memory.lend(self::memory(round.len())).chunks_mut(room(STRETCH));
        let results = crew.map(round.chunks(STRETCH).zip(rooms), |(stretch, room)| {
            let len = rewrite(stretch, room);
            &room[..len]
        });
        results.iter().for_each(|result| output.extend_from_slice(result));
    }
}

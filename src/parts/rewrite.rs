//! Rewrites a block in stretches that do not depend on each other, so that idle threads can help.

use crate::base::buffer::Buffer;
use crate::base::idle_threads::IdleThreads;

/// What one thread takes at a time. The cuts do not move with the number of threads.
pub(crate) const STRETCH: usize = 1 << 20;
/// How many are taken together at most, which bounds the room for their results.
const MAX_ROUND: usize = 4;
/// Lets a short piece be stored as if it were a long one.
const SLACK: usize = 64;

fn room(len: usize) -> usize {
    2 * len + SLACK
}

/// Appends what `rewrite` makes of each stretch of `input`. That gets room for twice as much and a little
/// more, and says how much it has filled. Only helpers take any `memory`.
pub(crate) fn in_stretches(
    (idle_threads, memory): (&IdleThreads, &mut Buffer),
    input: &[u8],
    output: &mut Buffer,
    rewrite: impl Fn(&[u8], &mut [u8]) -> usize + Sync,
) {
    for round in input.chunks(STRETCH * idle_threads.available().min(MAX_ROUND)) {
        let stretches = round.chunks(STRETCH);
        let own = output.spare(room(round.len().min(STRETCH)));
        let others = memory.lend((stretches.len() - 1) * room(STRETCH));
        let rooms = std::iter::once(own).chain(others.chunks_mut(room(STRETCH)));
        let lens = idle_threads.map(stretches.zip(rooms), |(stretch, room)| rewrite(stretch, room));
        output.commit(lens[0]);
        for (room, &len) in others.chunks(room(STRETCH)).zip(&lens[1..]) {
            output.extend_from_slice(&room[..len]);
        }
    }
}

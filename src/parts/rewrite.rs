//! Rewrites a block, and expands it again, in stretches that do not depend on each other, so that
//! idle threads can help.

use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::base::idle_threads::IdleThreads;
use crate::bits::load;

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

/// Turns codes back into what they stand for.
pub(crate) trait Expander: Sync {
    /// Whether what follows these two bytes can be expanded without anything `before` it.
    fn may_cut(&self, before: [u8; 2]) -> bool;

    fn expanded_len(&self, coded: &[u8]) -> Result<usize, Corrupt>;

    /// Fills `output` exactly.
    fn expand(&self, coded: &[u8], output: &mut [u8]) -> Result<(), Corrupt>;
}

/// Fills `output` with what `coded` stands for. Each thread takes a stretch, and finds its place in
/// the output by the lengths of those before it.
pub(crate) fn expand(
    idle_threads: &IdleThreads,
    expander: &impl Expander,
    mut coded: &[u8],
    mut output: &mut [u8],
) -> Result<(), Corrupt> {
    let cut = |coded: &[u8], from: usize| {
        (from..coded.len()).find(|&at| expander.may_cut(load(coded, at - 2)))
    };
    let threads = idle_threads.available().min(coded.len().div_ceil(STRETCH));
    let (mut stretches, share) = (Vec::new(), coded.len() / threads.max(1));
    for _ in 1..threads {
        stretches.extend(cut(coded, share).and_then(|cut| coded.split_off(..cut)));
    }
    // Nothing needs the length of the last, so the others are measured in halves to keep its thread
    // busy.
    let halves = stretches
        .iter()
        .flat_map(|it| <[_; 2]>::from(it.split_at(cut(it, it.len() / 2).unwrap_or(0))));
    let lens = idle_threads.map(halves, |half| expander.expanded_len(half));
    let mut jobs = Vec::new();
    for (stretch, lens) in stretches.iter().zip(lens.chunks(2)) {
        jobs.push((
            *stretch,
            output.split_off_mut(..lens[0]? + lens[1]?).ok_or(Corrupt::LEFT_OVER)?,
        ));
    }
    jobs.push((coded, output));
    idle_threads.map(jobs, |(coded, output)| expander.expand(coded, output)).into_iter().collect()
}

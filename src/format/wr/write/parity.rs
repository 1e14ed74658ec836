//! Makes the parity of a stream as its bytes pass.

use std::collections::VecDeque;

use crate::base::buffer::Buffer;
use crate::format::wr::records::{notice, parity_record};
use crate::parity::accumulator::{Accumulator, GroupSums};
use crate::parity::code::{MAX_SHARD_LEN, ROWS_MEMORY, TABLE_MEMORY};
use crate::parity::group::{FULL_CODE, Group, Percent};
use crate::parity::layout::RunLayout;

/// A stream of up to this many bytes is coded once it has ended, and then takes a smaller code.
const SHORT: usize = ROWS_MEMORY as usize;
/// The most that the checksums and hashes of two groups take, while they grow.
const LISTS_MEMORY: u64 = 3 << 19;
/// The longest run of a group that is not the last.
const RUN_MEMORY: u64 = 9 << 19;

/// A group's run waits until the next group is full too. If the stream ends sooner, the two become
/// one, so no group is too short to stand a long burst.
pub(crate) struct ParityEncoder {
    percent: Percent,
    /// The bytes that are in no accumulator yet: all of a short stream, and else less than a shard.
    rest: Buffer,
    /// How many are.
    done: u64,
    accumulator: Accumulator,
    /// The full group before that of the accumulator.
    waiting: Option<GroupSums>,
    /// Where the first group starts that has no run yet.
    start: u64,
    /// The runs that are due.
    runs: VecDeque<Vec<u8>>,
    /// The length of all records so far.
    len: u64,
}

impl ParityEncoder {
    pub(crate) fn new(percent: Percent) -> Self {
        Self {
            percent,
            rest: Buffer::new(),
            done: 0,
            accumulator: Accumulator::new(FULL_CODE),
            waiting: None,
            start: 0,
            runs: VecDeque::new(),
            len: 0,
        }
    }

    /// The most that it takes: a batch, two sums, and the runs that become due within one block.
    pub(crate) fn memory(percent: Percent, block_size: usize) -> u64 {
        let runs = 1 + block_size / (percent.group_shards() * MAX_SHARD_LEN);
        TABLE_MEMORY + 3 * ROWS_MEMORY + LISTS_MEMORY + runs as u64 * RUN_MEMORY
    }

    pub(crate) fn percent(&self) -> Percent {
        self.percent
    }

    /// How many bytes it has added to the stream.
    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    /// The `header` of the stream, and then the notice that it has parity.
    pub(crate) fn begin(&mut self, header: &[u8]) -> Vec<u8> {
        let notice = notice(self.percent);
        self.pass(&[header, &notice]);
        self.len += notice.len() as u64;
        [header, &notice].concat()
    }

    /// Takes the `parts` of the next record. Runs may be due after it.
    pub(crate) fn pass(&mut self, parts: &[&[u8]]) {
        let at = self.position() + parts.iter().map(|part| part.len() as u64).sum::<u64>();
        parts.iter().for_each(|part| self.take(part, at));
    }

    pub(crate) fn next_run(&mut self) -> Option<Vec<u8>> {
        self.runs.pop_front()
    }

    /// The last runs, and then the `end_mark`, which they protect too.
    pub(crate) fn end(&mut self, end_mark: &[u8]) -> Vec<u8> {
        let at = self.position();
        self.take(end_mark, at);
        let (end, rest) = (self.position(), std::mem::take(&mut self.rest));
        let group = if self.done == 0 {
            let group = Group::of_short_stream(self.percent, rest.len(), at);
            self.accumulator = Accumulator::new(group.code);
            let shards = rest.chunks(group.code.shard_len).enumerate();
            shards.for_each(|(place, shard)| self.accumulator.add(place, shard));
            group
        } else {
            rest.chunks(MAX_SHARD_LEN).for_each(|shard| self.add_shard(shard, at));
            Group::new(self.percent, self.start..end, at, true)
        };
        let mut sums =
            std::mem::replace(&mut self.accumulator, Accumulator::new(FULL_CODE)).close();
        if let Some(mut waiting) = self.waiting.take() {
            waiting.extend(sums);
            sums = waiting;
        }
        self.add_run(group, sums);
        self.runs.push_back(end_mark.to_vec());
        std::mem::take(&mut self.runs).make_contiguous().concat()
    }

    fn position(&self) -> u64 {
        self.done + self.rest.len() as u64
    }

    /// Takes some `bytes` of the bare stream. Any run that becomes due will stand `at` that offset.
    fn take(&mut self, mut bytes: &[u8], at: u64) {
        if self.done == 0 && self.rest.len() + bytes.len() <= SHORT {
            // Pages that are not touched cost nothing, and moving would.
            self.rest.spare(SHORT - self.rest.len());
            return self.rest.extend_from_slice(bytes);
        }
        let mut held = std::mem::take(&mut self.rest);
        let filling = bytes.len().min(held.len().next_multiple_of(MAX_SHARD_LEN) - held.len());
        held.extend_from_slice(&bytes[..filling]);
        bytes = &bytes[filling..];
        for part in [&held, bytes] {
            let (shards, rest) = part.as_chunks::<MAX_SHARD_LEN>();
            shards.iter().for_each(|shard| self.add_shard(shard, at));
            self.rest.extend_from_slice(rest);
        }
    }

    fn add_shard(&mut self, shard: &[u8], at: u64) {
        let shards = self.percent.group_shards();
        if self.accumulator.shards() == shards
            && let Some(sums) = self.waiting.replace(self.accumulator.close())
        {
            let end = self.start + (shards * MAX_SHARD_LEN) as u64;
            self.add_run(Group::new(self.percent, self.start..end, at, false), sums);
        }
        let place = self.done / MAX_SHARD_LEN as u64 % (2 * shards) as u64;
        self.accumulator.add(place as usize, shard);
        self.done += shard.len() as u64;
    }

    fn add_run(&mut self, group: Group, sums: GroupSums) {
        let group = Group { digest: sums.digest(), ..group };
        let mut run = Vec::with_capacity(RunLayout::of(&group).len());
        sums.each_payload(&group, |number, payload| {
            run.extend(parity_record(&group, number, payload))
        });
        (self.start, self.len) = (group.end(), self.len + run.len() as u64);
        self.runs.push_back(run);
    }
}

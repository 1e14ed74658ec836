//! The layer that adds repair data to a stream as its bytes pass.

use super::framing::{Output, Unprotected};
use crate::base::buffer::Buffer;
use crate::base::error::Result;
use crate::base::limits::Memory;
use crate::format::wr::records::{notice, parity_record};
use crate::format::writing::Sink;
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
pub(super) struct ParityEncoder {
    percent: Percent,
    block_size: usize,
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
    runs: Vec<Vec<u8>>,
}

impl Output for ParityEncoder {
    /// A batch, two sums, and the runs that become due within one block.
    fn memory(&self) -> Memory {
        let runs = 1 + self.block_size / (self.percent.group_shards() * MAX_SHARD_LEN);
        Memory::shared(TABLE_MEMORY + 3 * ROWS_MEMORY + LISTS_MEMORY + runs as u64 * RUN_MEMORY)
    }

    fn write_header(&mut self, header: &[u8], sink: &mut Sink) -> Result<()> {
        let notice = notice(self.percent);
        sink.write_framing(header)?;
        self.write(&notice, sink)?;
        self.protect(&[header, &notice], sink)
    }

    fn write_record(&mut self, parts: &[&[u8]], sink: &mut Sink) -> Result<()> {
        Unprotected.write_record(parts, sink)?;
        self.protect(parts, sink)
    }

    fn write_end_mark(&mut self, end_mark: &[u8], sink: &mut Sink) -> Result<()> {
        self.finish(end_mark);
        self.write_runs(sink)?;
        sink.write_framing(end_mark)
    }
}

impl ParityEncoder {
    pub(super) fn new(percent: Percent, block_size: usize) -> Self {
        Self {
            percent,
            block_size,
            rest: Buffer::new(),
            done: 0,
            accumulator: Accumulator::new(FULL_CODE),
            waiting: None,
            start: 0,
            runs: Vec::new(),
        }
    }

    /// Writes a record of its own.
    fn write(&self, record: &[u8], sink: &mut Sink) -> Result<()> {
        sink.report.add_parity(self.percent, record.len() as u64);
        sink.write_framing(record)
    }

    /// Takes the `parts` of the next record, and writes any runs that are due after it.
    fn protect(&mut self, parts: &[&[u8]], sink: &mut Sink) -> Result<()> {
        let at = self.position() + parts.iter().map(|part| part.len() as u64).sum::<u64>();
        parts.iter().for_each(|part| self.take(part, at));
        self.write_runs(sink)
    }

    fn write_runs(&mut self, sink: &mut Sink) -> Result<()> {
        std::mem::take(&mut self.runs).into_iter().try_for_each(|run| self.write(&run, sink))
    }

    /// Makes the last runs, which protect the `end_mark` too.
    fn finish(&mut self, end_mark: &[u8]) {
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
        self.start = group.end();
        self.runs.push(run);
    }
}

//! Which bytes a run protects and how, and how much of that a percentage buys.

use std::ops::Range;

use super::code::{Code, MAX_PLACES, MAX_ROWS, MAX_SHARD_LEN, MIN_SHARD_LEN};
use super::sizes::{self, MAX_COPIES, MAX_FILLER_LEN, MIN_COPIES};

/// The code of every stream that does not fit in one batch.
pub(crate) const FULL_CODE: Code = Code { shard_len: MAX_SHARD_LEN, rows: MAX_ROWS };

/// The fewest shards of a group that shares its stream. Part of the format, which thereby keeps the
/// cost of a repair in proportion to the input.
const MIN_SHARDS: usize = MAX_ROWS / 2;
pub(crate) const MIN_LEN: u64 = (MIN_SHARDS * MAX_SHARD_LEN) as u64;
/// Keeps offsets from overflowing.
const MAX_START: u64 = 1 << 62;

/// The thousandths of a group that its run may take beyond the percentage.
const EXTRA_THOUSANDTHS: usize = 2;
/// And the bytes, if it is the only one. With the stream's notice, that is within 4 KiB.
const EXTRA_BYTES: usize = 4000;
/// A short stream gets shorter shards, until it can afford to lose this many.
const FEW: usize = 4;

/// How much parity is asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Percent(u8);

impl Percent {
    pub(crate) fn new(percent: u8) -> Option<Self> {
        (1..=100).contains(&percent).then_some(Self(percent))
    }

    pub(crate) fn get(self) -> u8 {
        self.0
    }

    /// How many shards make a group. The last takes in what would be too short to stand alone, so it
    /// has up to twice as many, and must still fit the code.
    pub(crate) fn group_shards(self) -> usize {
        (MIN_SHARDS * 100 / usize::from(self.0)).min(MAX_PLACES / 2)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Group {
    /// Its bytes of the bare stream.
    pub start: u64,
    pub len: usize,
    pub is_last: bool,
    /// Where in the bare stream its run stands.
    pub at: u64,
    pub code: Code,
    /// The stream's shards take this many places in the code, in turn.
    pub places: usize,
    /// How many recovery shards the run has, and how many copies of the index.
    pub recovery: usize,
    pub copies: usize,
    /// Of its shards.
    pub digest: u64,
}

impl Group {
    /// The group for some `bytes` of the bare stream, in the [`FULL_CODE`]. It has no digest yet.
    pub(crate) fn new(percent: Percent, bytes: Range<u64>, at: u64, is_last: bool) -> Self {
        let (start, len) = (bytes.start, (bytes.end - bytes.start) as usize);
        // Less parity can stand less damage, which is less likely to hit every copy.
        let copies = (MIN_COPIES + usize::from(percent.0) - 1).min(MAX_COPIES);
        let places = 2 * percent.group_shards();
        Self { start, len, is_last, at, code: FULL_CODE, places, recovery: 0, copies, digest: 0 }
            .funded(percent)
    }

    /// The same for a whole stream that fits in one batch, in the least code that it needs.
    pub(crate) fn of_short_stream(percent: Percent, len: usize, at: u64) -> Self {
        let full = Self::new(percent, 0..len as u64, at, true);
        let with =
            |shard_len| Self { code: Code { shard_len, ..FULL_CODE }, ..full }.funded(percent);
        let lengths = (MIN_SHARD_LEN.ilog2()..=MAX_SHARD_LEN.ilog2()).rev().map(|shift| 1 << shift);
        let mut group = (lengths.map(with).find(|group| group.recovery >= FEW))
            .unwrap_or_else(|| with(MIN_SHARD_LEN));
        group.code.rows = group.recovery.next_power_of_two();
        group
    }

    /// With all the recovery shards that `percent` leaves room for.
    fn funded(mut self, percent: Percent) -> Self {
        let thousandths = 10 * usize::from(percent.0) + EXTRA_THOUSANDTHS;
        let mut room = self.len / 1000 * thousandths;
        if self.is_alone() {
            (room, self.places) = (room + EXTRA_BYTES, self.shards());
        }
        let filler = if self.is_last { 0 } else { MAX_FILLER_LEN };
        let left = room.saturating_sub(self.copies * sizes::index_len(self.shards()) + filler);
        let recovery = left / sizes::record_len(self.code.shard_len);
        Self { recovery: recovery.min(self.shards()).min(MAX_ROWS), ..self }
    }

    /// Whether it keeps the rules of the format. Its shard length and its rows are powers of two.
    pub(crate) fn is_valid(&self) -> bool {
        let Code { shard_len, rows } = self.code;
        let is_in_range = (MIN_SHARD_LEN..=MAX_SHARD_LEN).contains(&shard_len)
            && (self.recovery..=MAX_ROWS).contains(&rows)
            && (1..=self.shards()).contains(&self.recovery)
            && (self.shards()..=MAX_PLACES).contains(&self.places)
            && (MIN_COPIES..=MAX_COPIES).contains(&self.copies)
            && self.start < MAX_START
            && self.start.is_multiple_of(shard_len as u64);
        let suits_its_length = if self.is_alone() {
            self.places == self.shards() && rows < 2 * self.shards()
        } else {
            self.code == FULL_CODE && self.shards() >= MIN_SHARDS
        };
        let is_followed = || self.at >= self.end() && self.len.is_multiple_of(shard_len);
        is_in_range
            && suits_its_length
            && if self.is_last { self.holds(self.at) } else { is_followed() }
    }

    /// Whether it is all of its stream.
    fn is_alone(&self) -> bool {
        self.start == 0 && self.is_last
    }

    pub(crate) fn end(&self) -> u64 {
        self.start + self.len as u64
    }

    /// Whether it has the byte at `offset` in the bare stream.
    pub(crate) fn holds(&self, offset: u64) -> bool {
        (self.start..self.end()).contains(&offset)
    }

    pub(crate) fn shards(&self) -> usize {
        self.len.div_ceil(self.code.shard_len)
    }

    /// The bytes of the bare stream that one of its shards has.
    pub(crate) fn shard(&self, number: usize) -> Range<u64> {
        let start = self.start + (number * self.code.shard_len) as u64;
        start..self.end().min(start + self.code.shard_len as u64)
    }

    /// The number of its shard that has the byte at `offset`.
    pub(crate) fn shard_at(&self, offset: u64) -> usize {
        (offset - self.start) as usize / self.code.shard_len
    }

    /// The place of one of its shards in the code.
    pub(crate) fn place(&self, number: usize) -> usize {
        ((self.start / self.code.shard_len as u64 + number as u64) % self.places as u64) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parity::layout::RunLayout;

    fn each_percent() -> impl Iterator<Item = Percent> {
        (0..=u8::MAX).filter_map(Percent::new)
    }

    #[track_caller]
    fn assert_within(group: Group, percent: Percent, extra_bytes: usize) {
        let allowed = group.len as f64 * (f64::from(percent.0) + 0.2) / 100.0 + extra_bytes as f64;
        assert!(group.is_valid() && RunLayout::of(&group).len() as f64 <= allowed, "{group:?}");
    }

    #[test]
    fn every_group_is_valid_and_its_run_within_the_percentage() {
        let mut random = fastrand::Rng::with_seed(1);
        for percent in each_percent() {
            for shift in 5..=23 {
                let len = random.usize(1 << (shift - 1)..=1 << shift);
                assert_within(Group::of_short_stream(percent, len, 9), percent, EXTRA_BYTES);
            }
            let len = (percent.group_shards() * MAX_SHARD_LEN) as u64;
            assert_within(Group::new(percent, len..2 * len, 3 * len, false), percent, 0);
            for end in [2 * len + 1, 3 * len] {
                assert_within(Group::new(percent, len..end, end - 9, true), percent, 0);
            }
        }
    }

    #[test]
    fn five_percent_stands_the_bursts_that_the_manual_states() {
        let five = Percent(5);
        // A burst may start and end within a shard.
        let longest_burst = |group: &Group| (group.recovery - 1) * MAX_SHARD_LEN;
        let len = (five.group_shards() * MAX_SHARD_LEN) as u64;
        assert_eq!(len, 80 << 20);
        assert!(longest_burst(&Group::new(five, 0..len, 2 * len, false)) > 37 * (1 << 20) / 10);
        for len in (4_500_000..2 * len).step_by(100_003) {
            let group = Group::new(five, 0..len, len - 9, true);
            let file_len = group.len + RunLayout::of(&group).len();
            assert!(longest_burst(&group) as f64 > 0.044 * file_len as f64, "{group:?}");
        }
    }
}

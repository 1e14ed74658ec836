//! Finds the intact shards of a group in a damaged input, by their checksums.
//!
//! Each is looked for right after the one before. Where that fails, bytes may have been inserted or
//! dropped, so every window is tried until a shard turns up, and the rest are expected after that.
//! In repetitive data, that may be a copy of the shard which was written. It serves as well, but hides
//! the shards whose place it takes, so a search that falls short goes over everything once more.

use std::ops::Range;

use super::group::Group;
use super::random_access::DamagedFile;
use super::rolling::Rolling;

/// The most windows near one place that are looked into, and shards with one checksum.
const MAX_HITS: usize = 8;
/// The bits of a checksum by which nearly all windows are turned down.
const FILTER_BITS: u32 = 19;

/// A run that stands among the shards of a group.
#[derive(Clone, Debug)]
pub(crate) struct Gap {
    /// Where, in the bare stream and in the input.
    pub at: u64,
    pub place: Range<u64>,
}

/// What is looked for.
pub(crate) struct Wanted<'a> {
    pub group: &'a Group,
    /// The checksums that the index still has.
    pub checksums: &'a [Option<u32>],
    pub gaps: &'a [Gap],
    /// How many shards can be done without.
    pub spare: usize,
}

impl Wanted<'_> {
    /// The bytes of the input that make a shard which starts at `start`.
    pub(crate) fn extents(&self, number: usize, mut start: u64) -> Vec<Range<u64>> {
        let (mut shard, mut extents) = (self.group.shard(number), Vec::new());
        let first_gap = self.gaps.partition_point(|gap| gap.at < shard.start);
        for gap in self.gaps[first_gap..].iter().take_while(|gap| gap.at < shard.end) {
            extents.extend((gap.at > shard.start).then(|| start..start + (gap.at - shard.start)));
            (shard.start, start) = (gap.at, gap.place.end);
        }
        extents.push(start..start + (shard.end - shard.start));
        extents
    }

    /// Where a shard that starts at `start` ends.
    pub(crate) fn end(&self, number: usize, start: u64) -> u64 {
        self.extents(number, start).last().map_or(start, |last| last.end)
    }

    /// Whether a shard starts at `start`, unless its checksum is lost.
    pub(crate) fn is_at(&self, file: &mut DamagedFile, number: usize, start: u64) -> Option<bool> {
        let (checksum, extents) = ((*self.checksums.get(number)?)?, self.extents(number, start));
        let is_inside = extents.iter().all(|extent| extent.end <= file.len);
        let crc = extents.into_iter().fold(0, |crc, it| crc32c::crc32c_append(crc, file.bytes(it)));
        Some(is_inside && crc == checksum)
    }

    /// Where each shard starts that is found from the start of `region` on. No more than
    /// `allowance` bytes are searched, and those are taken from it.
    pub(crate) fn locate(
        &self,
        file: &mut DamagedFile,
        region: Range<u64>,
        allowance: &mut u64,
    ) -> Vec<Option<u64>> {
        let shards = self.group.shards();
        let mut search = Search {
            wanted: self,
            starts: vec![None; shards],
            missing: shards,
            next: 0,
            has_moved: false,
            doubts: Vec::new(),
            finder: None,
        };
        let end = search.follow(file, region.clone(), allowance);
        search.look_beside_runs(file);
        if search.missing > self.spare {
            // The group before may have ended in such a copy, among the shards of this one.
            let overlap = self.group.start.min(self.group.len as u64);
            search.follow(file, region.start.saturating_sub(overlap)..end, allowance);
        }
        search.settle_doubts()
    }
}

/// A shard that may be at a place, though nothing confirms it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Doubt {
    /// From where it was expected. Among so many windows, some have a right checksum by chance.
    distance: u64,
    number: usize,
    start: u64,
}

struct Search<'a> {
    wanted: &'a Wanted<'a>,
    starts: Vec<Option<u64>>,
    missing: usize,
    /// The shard after the one that was found last.
    next: usize,
    /// Whether any was not where it was expected.
    has_moved: bool,
    doubts: Vec<Doubt>,
    /// It is made when a shard is first not where it should be.
    finder: Option<ShardFinder>,
}

impl Search<'_> {
    /// Returns how far it went.
    fn follow(&mut self, file: &mut DamagedFile, region: Range<u64>, allowance: &mut u64) -> u64 {
        let wanted = self.wanted;
        let (shard_len, shards) = (wanted.group.code.shard_len as u64, self.starts.len());
        let (mut number, mut start) = (0, region.start);
        while self.missing > 0 && start < region.end && *allowance >= shard_len {
            *allowance -= shard_len;
            // What lies further on is most likely the next group.
            if number >= shards && !wanted.group.is_last && !self.is_worth_more() {
                break;
            }
            let next = match self.take(file, number, start) {
                Some(true) => Some((number + 1, wanted.end(number, start))),
                None if number < shards => {
                    let end = wanted.end(number, start);
                    self.doubt(Doubt { distance: 0, number, start }, end <= file.len);
                    self.slide(file, number, start).or(Some((number + 1, end)))
                }
                _ if self.take(file, number + 1, start + shard_len) == Some(true) => {
                    Some((number + 2, wanted.end(number + 1, start + shard_len)))
                }
                _ => self.slide(file, number, start),
            };
            (number, start) = next.unwrap_or((number + 1, start + shard_len));
        }
        start.min(region.end)
    }

    /// Whether too many shards are missing, and some may have moved.
    fn is_worth_more(&self) -> bool {
        self.missing > self.wanted.spare && (self.has_moved || self.next < self.starts.len())
    }

    /// Notes a shard if it is missing and at `start`, and says whether, unless its checksum is lost.
    fn take(&mut self, file: &mut DamagedFile, number: usize, start: u64) -> Option<bool> {
        let is_found =
            self.starts.get(number)?.is_none() && self.wanted.is_at(file, number, start)?;
        if is_found {
            (self.starts[number], self.missing) = (Some(start), self.missing - 1);
            self.next = number + 1;
        }
        Some(is_found)
    }

    fn doubt(&mut self, doubt: Doubt, is_possible: bool) {
        if is_possible && self.doubts.len() < 2 * self.starts.len() {
            self.doubts.push(doubt);
        }
    }

    /// A missing shard that starts soon after `from`, where shard `expected` was not, and that is
    /// followed by the next. Of several, it is the one that skips the fewest.
    fn slide(
        &mut self,
        file: &mut DamagedFile,
        expected: usize,
        from: u64,
    ) -> Option<(usize, u64)> {
        let wanted = self.wanted;
        let shard_len = wanted.group.code.shard_len as u64;
        let finder = self.finder.get_or_insert_with(|| ShardFinder::new(wanted));
        let (mut hits, mut end) = (Vec::new(), from + shard_len);
        for (start, crc) in (from..).zip(finder.rolling.crcs(file.bytes(from..end + 2 * shard_len)))
        {
            if start == end {
                break;
            } else if let Some(number) = finder.missing(crc, &self.starts) {
                // If that is a copy, the shard that was written here starts within its length.
                end = if hits.is_empty() { start + shard_len } else { end };
                hits.push((number, start));
            }
        }
        hits.sort_by_key(|(number, _)| number.wrapping_sub(self.next));
        for (number, start) in hits.into_iter().take(MAX_HITS) {
            if wanted.is_at(file, number, start) != Some(true) {
                continue;
            } else if wanted.is_at(file, number + 1, wanted.end(number, start)) == Some(true) {
                self.has_moved = true;
                return Some((number, start));
            }
            let distance = number.abs_diff(expected) as u64 * shard_len + (start - from);
            self.doubt(Doubt { distance, number, start }, true);
        }
        None
    }

    /// No window holds a shard that a run parts, or the short one that ends a stream. But the run
    /// says where they are.
    fn look_beside_runs(&mut self, file: &mut DamagedFile) {
        let group = self.wanted.group;
        for Gap { at, place } in self.wanted.gaps {
            let number = group.shard_at(*at);
            let start = place.start.saturating_sub(at - group.shard(number).start);
            let next = (number + 1, self.wanted.end(number, start));
            for (number, start) in [(number, start), next] {
                if self.take(file, number, start).is_none() && number < self.starts.len() {
                    let is_possible = self.wanted.end(number, start) <= file.len;
                    self.doubt(Doubt { distance: 0, number, start }, is_possible);
                }
            }
        }
    }

    /// Trusts as many doubtful shards as it takes, the likeliest first. The digest is their check.
    fn settle_doubts(mut self) -> Vec<Option<u64>> {
        self.doubts.sort_unstable();
        for Doubt { number, start, .. } in self.doubts {
            if self.missing > self.wanted.spare && self.starts[number].is_none() {
                (self.starts[number], self.missing) = (Some(start), self.missing - 1);
            }
        }
        self.starts
    }
}

/// Finds shards by their checksums.
struct ShardFinder {
    rolling: Rolling,
    filter: Vec<bool>,
    /// Checksums and numbers, in order.
    shards: Vec<(u32, usize)>,
}

impl ShardFinder {
    fn new(wanted: &Wanted) -> Self {
        let known =
            wanted.checksums.iter().zip(0..).filter_map(|(crc, number)| Some(((*crc)?, number)));
        let mut shards: Vec<_> = known.collect();
        shards.sort_unstable();
        let mut filter = vec![false; 1 << FILTER_BITS];
        shards.iter().for_each(|&(crc, _)| filter[Self::slot(crc)] = true);
        Self { rolling: Rolling::new(wanted.group.code.shard_len), filter, shards }
    }

    fn slot(crc: u32) -> usize {
        (crc >> (u32::BITS - FILTER_BITS)) as usize
    }

    /// The first shard with this `crc` that has none of the `starts`, among the first few.
    #[inline]
    fn missing(&self, crc: u32, starts: &[Option<u64>]) -> Option<usize> {
        if !self.filter[Self::slot(crc)] {
            return None;
        }
        let alike = self.shards[self.shards.partition_point(|&(other, _)| other < crc)..].iter();
        let numbers = alike.take_while(|&&(other, _)| other == crc).map(|&(_, number)| number);
        numbers.take(MAX_HITS).find(|&number| starts[number].is_none())
    }
}

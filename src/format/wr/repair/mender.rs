//! Reads a damaged input as it was written, as far as its parity allows.
//!
//! It mends one group at a time. Whatever lies in none that can be mended is handed on unchanged, for
//! a decoder to judge.

use std::collections::VecDeque;
use std::io::{self, Read};

use super::displaced::RebuiltHeaders;
use super::edges::{Edge, after_last_end_mark, next_stream, search_start};
use super::rebuild::{Piece, Rebuilt, checksums, rebuild, recovery_records};
use super::scan::{Run, Scan};
use crate::base::error::{Error, Result};
use crate::base::limits::{Limits, Memory};
use crate::format::damage::Repair;
use crate::parity::code::{ROWS_MEMORY, TABLE_MEMORY};
use crate::parity::group::{Group, MIN_LEN};
use crate::parity::locate::{Gap, Wanted};
use crate::parity::random_access::DamagedFile;

/// How many times its length an input is searched for shards, at most. A file that is merely damaged
/// needs less, and one that is built to mislead gets no more.
const EFFORT: u64 = 16;
/// What is known of each shard and of the open runs, and the windows that are searched.
const LISTS_MEMORY: u64 = 7 << 20;

/// What is set aside for mended runs that wait. Only two do, unless a block spans groups.
const WAITING_MEMORY: u64 = 8 << 20;

/// A mended run, until the stream has reached it.
struct Waiting {
    gap: Gap,
    pieces: Vec<Piece>,
}

pub(crate) struct Mender {
    limits: Limits,
    scan: Scan,
    /// How many more bytes may be searched.
    allowance: u64,
    /// Where in the input the next group is sought.
    floor: u64,
    /// Up to where the input is accounted for.
    done: u64,
    /// Where the next group starts in its bare stream, if the latest was mended and not the last.
    next_start: Option<u64>,
    waiting: VecDeque<Waiting>,
    /// The run of the latest group that was mended, and what that had lost of its headers.
    latest: Option<(Run, RebuiltHeaders)>,
    /// What is to be read next, and how much there has been before.
    ready: VecDeque<Piece>,
    output_len: u64,
    repair: Option<Repair>,
    has_doubts: bool,
    /// What is left of the latest piece.
    current: io::Cursor<Vec<u8>>,
}

impl Mender {
    /// The most that it takes for an input of `len` bytes, unless many damaged runs wait. A group needs
    /// the code's batch and sum, and its lost shards.
    pub(crate) fn memory(len: u64) -> u64 {
        TABLE_MEMORY + LISTS_MEMORY + (3 * ROWS_MEMORY + WAITING_MEMORY).min(len.saturating_mul(8))
    }

    /// For an input of `len` bytes. The `limits` have its [memory](Self::memory) reserved.
    pub(crate) fn new(len: u64, limits: Limits) -> Self {
        Self {
            limits,
            scan: Scan::default(),
            // Even a stream of which little is left may be all there.
            allowance: len.saturating_mul(EFFORT).max(ROWS_MEMORY),
            floor: 0,
            done: 0,
            next_start: None,
            waiting: VecDeque::new(),
            latest: None,
            ready: VecDeque::new(),
            output_len: 0,
            repair: None,
            has_doubts: false,
            current: io::Cursor::default(),
        }
    }

    /// What it has changed so far, if anything.
    pub(crate) fn repair(&self) -> Option<Repair> {
        self.repair
    }

    /// Whether all that it has given are whole streams that have passed their digests.
    pub(crate) fn vouches(&self) -> bool {
        self.output_len > 0 && !self.has_doubts && self.next_start.is_none()
    }

    /// As [`Read::read`].
    pub(crate) fn read(&mut self, file: &mut DamagedFile, room: &mut [u8]) -> Result<usize> {
        let mut len = 0;
        loop {
            len += self.current.read(&mut room[len..]).map_err(Error::Read)?;
            if len == room.len() {
                return Ok(len);
            }
            let bytes = match self.ready.pop_front() {
                None if len == 0 && self.plan(file)? => continue,
                None => return Ok(len),
                Some(Piece::Rebuilt(bytes)) => bytes,
                Some(Piece::Found(place, crc)) => {
                    let bytes = Some(file.bytes(place)).filter(|&it| crc32fast::hash(it) == crc);
                    let changed = || io::Error::other("the input changed while it was repaired");
                    bytes.ok_or_else(changed).map_err(Error::Read)?.to_vec()
                }
                Some(Piece::Unknown(place)) => {
                    let (bytes, rest) = file.start_of(place).map_err(Error::Read)?;
                    rest.into_iter().for_each(|rest| self.ready.push_front(Piece::Unknown(rest)));
                    bytes
                }
            };
            self.current = io::Cursor::new(bytes);
        }
    }

    /// Makes more pieces ready, and says whether there were any.
    fn plan(&mut self, file: &mut DamagedFile) -> Result<bool> {
        while let Some(run) = self.scan.next(file) {
            let is_done = self.latest.as_ref().is_some_and(|(latest, _)| run.continues(latest));
            if !is_done && let Some(rebuilt) = self.mend(file, &run) {
                self.accept(file, run, rebuilt);
                let held = self.waiting.iter().flat_map(|run| &run.pieces);
                let held = held.map(|piece| size_of::<Piece>() as u64 + piece.rebuilt_len());
                return self
                    .limits
                    .admit(Memory::per_thread(held.sum::<u64>().saturating_sub(WAITING_MEMORY)))
                    .map(|()| true);
            }
        }
        self.hand_on(file, file.len, &RebuiltHeaders::default());
        if self.output_len != file.len {
            let stray_bytes = file.len.saturating_sub(self.output_len);
            self.repair.get_or_insert_default().stray_bytes = stray_bytes;
            // Between two groups, so many could hide the end of one stream and the start of another.
            self.has_doubts |= stray_bytes >= MIN_LEN;
        }
        Ok(!self.ready.is_empty())
    }

    /// The group of a `run`, if enough of it is left.
    fn mend(&mut self, file: &mut DamagedFile, run: &Run) -> Option<Rebuilt> {
        let group = &run.group;
        self.allowance = self.allowance.checked_sub(group.len as u64)?;
        let own = Gap { at: group.at, place: run.place.clone() };
        let earlier = self.waiting.iter().map(|run| run.gap.clone());
        let earlier = earlier.filter(|gap| group.start > 0 && gap.at <= group.at);
        let gaps: Vec<Gap> = earlier.chain([own]).filter(|gap| group.holds(gap.at)).collect();
        let (checksums, spare) = (checksums(file, run), recovery_records(run).count());
        let wanted = Wanted { group, checksums: &checksums, gaps: &gaps, spare };

        let start = if group.start == 0 {
            search_start(file, self.floor, run, &wanted)
        } else {
            self.floor
        };
        let starts = wanted.locate(file, start..run.seen.start, &mut self.allowance);
        if let Some(number) = starts.iter().rposition(Option::is_some).filter(|_| !group.is_last) {
            self.floor = starts[number].map_or(self.floor, |start| wanted.end(number, start));
        }
        rebuild(file, run, &wanted, &starts)
    }

    /// Makes a group ready, after whatever lies before it.
    fn accept(&mut self, file: &mut DamagedFile, run: Run, rebuilt: Rebuilt) {
        let group = &run.group;
        let gap = Gap { at: group.at, place: run.place.clone() };
        self.waiting
            .retain(|run| group.start > 0 && (group.start..=group.at).contains(&run.gap.at));
        self.waiting.push_back(Waiting { gap, pieces: rebuilt.run });
        let mut pieces = self.with_runs(group, rebuilt.shards);
        let [head, tail] = Edge::both(&pieces, self.done);
        let headers = RebuiltHeaders::of(&pieces);

        if self.next_start != Some(group.start) {
            self.has_doubts |= self.next_start.is_some() || group.start > 0;
            let start = if group.start == 0 {
                head.stream_start(file, self.done, &run)
            } else {
                head.start()
            };
            self.hand_on(file, start, &headers);
        }
        if group.is_last && tail.is_wiped_onwards(file) {
            // Without its end mark, the stream is read as one that more may have followed.
            pieces.pop();
        }
        pieces.into_iter().for_each(|piece| self.push(piece));
        self.next_start = (!group.is_last).then(|| group.end());
        if group.is_last {
            (self.floor, self.done) = (tail.seam, tail.stream_end(file, &run));
        } else {
            self.done = tail.end();
        }
        self.latest = Some((run, headers));
    }

    /// The `shards` of a `group`, with the runs that stand among them.
    fn with_runs(&mut self, group: &Group, shards: Vec<Piece>) -> Vec<Piece> {
        let (mut pieces, mut offset) = (Vec::new(), group.start);
        for shard in shards {
            while self.waiting.front().is_some_and(|run| run.gap.at == offset) {
                pieces.extend(self.waiting.pop_front().into_iter().flat_map(|run| run.pieces));
            }
            offset += shard.len();
            pieces.push(shard);
        }
        pieces
    }

    /// Makes the input ready as it is, up to `end`. What it has of the group before, or of the `next`
    /// one, is left out, as far as no other stream lies in between.
    fn hand_on(&mut self, file: &mut DamagedFile, end: u64, next: &RebuiltHeaders) {
        if self.done >= end {
            return;
        }
        let before = self.done..next_stream(file, self.done..end).unwrap_or(end);
        let of_latest = self.latest.as_ref().and_then(|(_, headers)| headers.leading(file, before));
        let after = after_last_end_mark(file, self.done..end).unwrap_or(self.done)..end;
        for left_out in
            of_latest.into_iter().chain(next.trailing(file, after)).chain(Some(end..end))
        {
            if self.done < left_out.start {
                self.push(Piece::Unknown(self.done..left_out.start));
            }
            self.done = self.done.max(left_out.end);
        }
        self.has_doubts = true;
    }

    fn push(&mut self, piece: Piece) {
        if piece.place().is_none_or(|place| place.start != self.output_len) {
            self.repair.get_or_insert_default().rebuilt_bytes += piece.rebuilt_len();
        }
        self.output_len += piece.len();
        self.ready.push_back(piece);
    }
}

//! Finds what is left of the runs in a damaged input.

use std::collections::VecDeque;
use std::ops::Range;

use crate::format::wr::records::{Header, MAX_PARITY_LEN, ParityHeader, SYNC, mask};
use crate::parity::group::Group;
use crate::parity::layout::RunLayout;
use crate::parity::random_access::DamagedFile;

/// How far beyond the latest record of a run more are sought. No run is this long.
const PATIENCE: u64 = 16 << 20;
/// The most runs that are kept open, where records of several are mixed.
const MAX_OPEN: usize = 16;

/// The intact records of a run. There is at least one.
pub(super) struct Run {
    pub group: Group,
    pub layout: RunLayout,
    /// Where each is in the input, by its number.
    pub records: Vec<Option<u64>>,
    /// From the first of them to the end of the last.
    pub seen: Range<u64>,
    /// The whole run, as those two have it.
    pub place: Range<u64>,
    /// Whether its stream has ended since.
    is_closed: bool,
}

impl Run {
    fn new(at: u64, header: &ParityHeader) -> Option<Self> {
        let layout = Some(RunLayout::of(&header.group)).filter(|layout| header.fits(layout))?;
        let start = at.saturating_sub(layout.slots[header.number].start as u64);
        let records = vec![None; layout.slots.len()];
        let mut run = Self {
            group: header.group,
            layout,
            records,
            seen: at..at,
            place: start..at,
            is_closed: false,
        };
        run.add(at, header);
        Some(run)
    }

    /// Where the run would end, by a record of it.
    fn end_by(&self, at: u64, header: &ParityHeader) -> u64 {
        at + (self.layout.len() - self.layout.slots[header.number].start) as u64
    }

    /// Whether a record is one of its own, and not that of the same stream once more.
    fn has(&self, at: u64, header: &ParityHeader) -> bool {
        header.group == self.group
            && !self.is_closed
            && header.fits(&self.layout)
            && self.end_by(at, header) < self.place.end + self.stream_len() / 2
    }

    /// How long its group and it are together.
    pub(super) fn stream_len(&self) -> u64 {
        (self.group.len + self.layout.len()) as u64
    }

    /// Whether it is the rest of an `earlier` one, which inserted bytes have parted it from. A run of
    /// the same stream once more would be a whole number of streams further on.
    pub(super) fn continues(&self, earlier: &Self) -> bool {
        let first = self.records.iter().position(Option::is_some);
        self.group == earlier.group
            && first > earlier.records.iter().rposition(Option::is_some)
            && !self.place.end.abs_diff(earlier.place.end).is_multiple_of(self.stream_len())
    }

    fn add(&mut self, at: u64, header: &ParityHeader) {
        if self.records[header.number].is_none() {
            self.records[header.number] = Some(at);
            self.seen.end = at + header.record_len() as u64;
            self.place.end = self.end_by(at, header);
        }
    }

    /// The payload of a record, if it is intact.
    pub(super) fn payload(&self, file: &mut DamagedFile, number: usize) -> Option<Vec<u8>> {
        let at = self.records[number]?;
        let bytes = file.bytes(at..at + self.layout.slots[number].len() as u64);
        let header = intact_record(bytes).filter(|header| header.record_len() == bytes.len())?;
        let mut payload = bytes[bytes.len() - header.payload_len..].to_vec();
        mask::toggle(&mut payload, header.key);
        Some(payload)
    }
}

/// What a scan looks for.
enum Sign {
    Record(ParityHeader),
    /// One stream has ended, or another begun.
    Border,
}

impl Sign {
    fn parse(bytes: &[u8]) -> Option<Self> {
        match Header::parse(bytes).ok()? {
            (Header::Parity(header), len) => {
                header.is_followed_by(&bytes[len..]).then_some(Self::Record(header))
            }
            (Header::End(_) | Header::Notice(_), _) => Some(Self::Border),
            _ => None,
        }
    }
}

/// Gives the runs in the order in which they start.
#[derive(Default)]
pub(super) struct Scan {
    position: u64,
    open: VecDeque<Run>,
}

impl Scan {
    pub(super) fn next(&mut self, file: &mut DamagedFile) -> Option<Run> {
        while self.open.len() < MAX_OPEN {
            let end = match self.open.front() {
                Some(run) if run.is_closed || run.seen.end == run.place.end => break,
                Some(run) => run.seen.end + PATIENCE,
                None => file.len,
            };
            let Some((at, sign)) =
                file.find(self.position..end, &SYNC, MAX_PARITY_LEN, Sign::parse)
            else {
                self.position = self.position.max(end);
                break;
            };
            let Sign::Record(header) = sign else {
                self.position = at + 1;
                self.open.iter_mut().for_each(|run| run.is_closed = true);
                continue;
            };
            self.position = at + header.record_len() as u64;
            match self.open.iter_mut().rfind(|run| run.has(at, &header)) {
                Some(run) => run.add(at, &header),
                None => self.open.extend(Run::new(at, &header)),
            }
        }
        self.open.pop_front()
    }
}

/// The header of the record of a run that starts `bytes`, if all of that is intact.
fn intact_record(bytes: &[u8]) -> Option<ParityHeader> {
    if let Sign::Record(header) = Sign::parse(bytes)? { Some(header) } else { None }
}

fn find_record(file: &mut DamagedFile, range: Range<u64>) -> Option<(u64, ParityHeader)> {
    file.find(range, &SYNC, MAX_PARITY_LEN, intact_record)
}

/// Whether an intact record of a run starts before byte `end`.
pub(crate) fn holds_run(file: &mut DamagedFile, end: u64) -> bool {
    find_record(file, 0..end).is_some()
}

/// Whether the input ends just where a stream with parity does, by one of its last records.
pub(crate) fn ends_with_run(file: &mut DamagedFile) -> bool {
    let last = find_record(file, file.len.saturating_sub(4 * MAX_PARITY_LEN as u64)..file.len);
    let run = last.and_then(|(at, header)| Run::new(at, &header));
    run.is_some_and(|Run { group, place, .. }| {
        group.is_last && place.end + (group.end() - group.at) == file.len
    })
}

//! Where a damaged stream starts and ends among what else the input has.
//!
//! The intact pieces nearest to an edge say where it should be, unless bytes were inserted or dropped
//! in between. No bytes are given up here that show any sign of being another stream.

use std::ops::Range;

use super::rebuild::Piece;
use super::scan::Run;
use crate::format::wr::records::{
    Header, MAGIC, STREAM_HEADER_LEN, SYNC, holds_header, parse_stream_header,
};
use crate::parity::group::Group;
use crate::parity::locate::Wanted;
use crate::parity::random_access::DamagedFile;

/// The most bytes at an edge that are searched for an insertion.
const MAX_SEARCHED: u64 = 1 << 20;
/// This much of its start tells a stream from others, since it reaches a block's checksum.
const TELLTALE_LEN: usize = 64;
/// No end mark is longer, nor any header in a run.
const MAX_HEADER_LEN: usize = 64;

/// The pieces of a group that lie beyond the outermost one that was found.
pub(super) struct Edge {
    /// Where they meet it in the input.
    pub seam: u64,
    len: u64,
    /// Their bytes, if all were rebuilt and they are few enough to search.
    bytes: Option<Vec<u8>>,
}

impl Edge {
    /// That of the `outer` pieces.
    fn new(seam: u64, outer: &[Piece]) -> Self {
        let len = outer.iter().map(Piece::len).sum();
        let parts = outer.iter().map(|piece| piece.rebuilt().filter(|_| len <= MAX_SEARCHED));
        Self { seam, len, bytes: parts.collect::<Option<Vec<_>>>().map(|parts| parts.concat()) }
    }

    /// The start and the end of some `pieces`. If all were rebuilt, they are taken to start `at` this byte.
    pub(super) fn both(pieces: &[Piece], at: u64) -> [Self; 2] {
        let found = (0..).zip(pieces).filter_map(|(number, piece)| Some((number, piece.place()?)));
        let first = found.clone().min_by_key(|(_, place)| place.start);
        match first.zip(found.max_by_key(|(_, place)| place.end)) {
            Some(((before, first), (after, last))) => [
                Self::new(first.start, &pieces[..before]),
                Self::new(last.end, &pieces[after + 1..]),
            ],
            None => [Self::new(at, &[]), Self::new(at, pieces)],
        }
    }

    /// Where it should be, if it is a start.
    pub(super) fn start(&self) -> u64 {
        self.seam.saturating_sub(self.len)
    }

    pub(super) fn end(&self) -> u64 {
        self.seam + self.len
    }

    /// Where its stream starts, at the earliest `from` here. The group of its first `run` has been mended.
    pub(super) fn stream_start(&self, file: &mut DamagedFile, from: u64, run: &Run) -> u64 {
        let nominal = self.start().max(from);
        let start = after_last_end_mark(file, nominal..self.seam);
        let telltale = self.bytes.as_ref().and_then(|own| own.get(..TELLTALE_LEN));
        let is_own = self.has_insertion(file, from..self.seam, run)
            || telltale == Some(file.bytes(from..from + TELLTALE_LEN as u64))
                && may_be_own(file, from..nominal, &run.group);
        start.unwrap_or(if is_own { from } else { nominal })
    }

    /// Where its stream ends. The group of its last `run` has been mended.
    pub(super) fn stream_end(&self, file: &mut DamagedFile, run: &Run) -> u64 {
        if let Some(at) = next_stream(file, self.seam..self.end() + 1) {
            at
        } else if self.has_insertion(file, self.seam..file.len, run) {
            file.len
        } else {
            self.end().min(file.len)
        }
    }

    /// Whether zeros have taken its last byte that is no zero itself, and go on to the end of the input.
    /// They would pass for padding, but are as likely a stream that was wiped out with it.
    pub(super) fn is_wiped_onwards(&self, file: &mut DamagedFile) -> bool {
        let is_near = (self.end() + 1..=self.end() + MAX_SEARCHED).contains(&file.len);
        let own_zeros =
            self.bytes.iter().flatten().rev().take_while(|&&byte| byte == 0).count() as u64;
        self.len > 0
            && is_near
            && file
                .bytes(self.end().saturating_sub(own_zeros + 1)..file.len)
                .iter()
                .all(|&byte| byte == 0)
    }

    /// Whether `range` holds its bytes, with some put in that are no stream's.
    fn has_insertion(&self, file: &mut DamagedFile, range: Range<u64>, run: &Run) -> bool {
        let len = range.end.saturating_sub(range.start);
        // Then the outer bytes could as well be those of the same stream once again.
        let is_whole_copies =
            self.len > 0 && len > self.len && (len - self.len).is_multiple_of(run.stream_len());
        let own = self.bytes.as_ref().filter(|_| len <= MAX_SEARCHED && !is_whole_copies);
        own.is_some_and(|own| is_insertion(file.bytes(range), own))
    }
}

/// Where to seek the first group of a stream, at the earliest from `floor` on. By its `run`, it
/// starts later if something else comes before it, but also if bytes were inserted into it.
pub(super) fn search_start(file: &mut DamagedFile, floor: u64, run: &Run, wanted: &Wanted) -> u64 {
    let (group, shard_len) = (&run.group, run.group.code.shard_len as u64);
    let by_run = run.place.start.saturating_sub(group.at).max(floor);
    let starts_at_floor = by_run > floor
        && wanted.is_at(file, 0, by_run) == Some(false)
        && (0..=wanted.spare).any(|number| {
            wanted.is_at(file, number, floor + number as u64 * shard_len) == Some(true)
        })
        && may_be_own(file, floor..by_run, group);
    if starts_at_floor { floor } else { by_run }
}

/// Whether a `surplus` before a `group`, which starts as that does, is not an earlier stream that did.
fn may_be_own(file: &mut DamagedFile, surplus: Range<u64>, group: &Group) -> bool {
    let ends_stream = |bytes: &[u8]| {
        matches!(Header::parse(bytes), Ok((Header::End(_) | Header::Parity(_), _))).then_some(())
    };
    surplus.end - surplus.start < group.len as u64
        && file.find(surplus, &SYNC, MAX_HEADER_LEN, ends_stream).is_none()
}

/// Where the last end mark ends that starts in `range`.
pub(super) fn after_last_end_mark(file: &mut DamagedFile, range: Range<u64>) -> Option<u64> {
    let len_of_end_mark = |bytes: &[u8]| match Header::parse(bytes) {
        Ok((Header::End(_), len)) => Some(len as u64),
        _ => None,
    };
    let mut end = None;
    while let Some((at, len)) =
        file.find(end.unwrap_or(range.start)..range.end, &SYNC, MAX_HEADER_LEN, len_of_end_mark)
    {
        end = Some(at + len);
    }
    end
}

/// Where the first stream header in `range` starts.
pub(super) fn next_stream(file: &mut DamagedFile, range: Range<u64>) -> Option<u64> {
    let is_header = |bytes: &[u8]| parse_stream_header(bytes).ok();
    file.find(range, &MAGIC, STREAM_HEADER_LEN, is_header).map(|(at, _)| at)
}

fn is_insertion(found: &[u8], own: &[u8]) -> bool {
    let head = found.iter().zip(own).take_while(|(found, own)| found == own).count();
    found[head..].strip_suffix(&own[head..]).is_some_and(|inserted| {
        // Beside a stream, these may be one that is cut or wiped out, or else padding.
        let is_suspect = inserted.iter().zip(MAGIC).all(|(&byte, magic)| byte == magic)
            || inserted.iter().all(|&byte| byte == 0);
        !(holds_header(inserted) || own.is_empty() && is_suspect)
    })
}

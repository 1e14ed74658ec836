//! Finds the index of a stream, from the end of the input.
//!
//! No payload holds a header, so the last intact one before a place is that of the record which ends
//! there. An index says how long its stream is, and so where the stream before it ends.

use crate::base::error::Result;
use crate::format::reading::MAX_PADDING;
use crate::format::source::Source;
use crate::format::wr::read::framing::Located;
use crate::format::wr::records::{
    Header, MAX_INDEX_LEN, SYNC, SeekPoint, Version, notice, read_index,
};
use crate::parity::group::Percent;
use crate::parity::layout::{RunLayout, runs_len_before};

/// How much is searched for a header at first, and by what factor that grows.
const FIRST_SEARCHED: u64 = 4 << 10;
const GROWTH: u64 = 8;
/// No header is longer.
const MAX_HEADER_LEN: u64 = 1 << 9;
/// The indexes of earlier streams than this many from the end are not used.
const MAX_STREAMS: usize = 1 << 16;

/// Where the last streams of an input start, as far back as each has an index. The last comes first.
#[derive(Default)]
pub(super) struct Indexes {
    starts: Vec<u64>,
    is_exhausted: bool,
}

impl Indexes {
    /// The seek points in the stream that has this `first` block and this `parity`, counted from the start of
    /// an input of `len` bytes.
    pub(super) fn of(
        &mut self,
        first: &Located,
        parity: Option<Percent>,
        len: u64,
        source: &mut Source,
    ) -> Result<Option<Vec<SeekPoint>>> {
        let start = first.stream_start.at;
        loop {
            let later = self.starts.partition_point(|&later| later > start);
            let is_new = later == self.starts.len();
            if is_new && self.is_exhausted || !is_new && self.starts[later] != start {
                return Ok(None);
            }
            let end = later.checked_sub(1).map_or(len, |next| self.starts[next]);
            let found = stream_before(end, parity, source)?;
            self.is_exhausted |= found.is_none() || later >= MAX_STREAMS;
            let Some((found_start, points)) = found else { return Ok(None) };
            if is_new {
                self.starts.push(found_start);
            }
            if found_start == start || !is_new {
                return Ok(Some(points).filter(|points| points[0].at == first.at));
            }
        }
    }
}

/// Where the stream starts that ends at `end`, and its points, if it has an index. If it has parity, that
/// is taken to be of this `percent`. A wrong guess gives a start that no stream has.
fn stream_before(
    end: u64,
    percent: Option<Percent>,
    source: &mut Source,
) -> Result<Option<(u64, Vec<SeekPoint>)>> {
    let (mut at, mut parity) = match last_header(end, MAX_PADDING, source)? {
        Some((at, end @ Header::End(_))) if end.version() == Version::Two => (at, None),
        _ => return Ok(None),
    };
    let mut points = loop {
        match last_header(at, MAX_INDEX_LEN as u64, source)? {
            Some((start, Header::Parity(record))) => {
                let slot = RunLayout::of(&record.group).slots.get(record.number).copied();
                (at, parity) =
                    (start.saturating_sub(slot.map_or(0, |slot| slot.start as u64)), percent);
            }
            Some((start, Header::Index(header))) => {
                source.seek_to(at.saturating_sub(header.payload_len as u64))?;
                at = start;
                break read_index(source, header)?.unwrap_or_default();
            }
            _ => return Ok(None),
        }
    };
    if let Some(percent) = parity {
        let notice_len = notice(percent).len() as u64;
        points
            .iter_mut()
            .for_each(|it| it.at += notice_len + runs_len_before(it.at + notice_len, percent));
    }
    let Some(start) = points.last().and_then(|index| at.checked_sub(index.at)) else {
        return Ok(None);
    };
    points.iter_mut().for_each(|point| point.at += start);
    Ok(Some((start, points)))
}

/// The last header before `end`, and where it starts, if no more than `max_gap` bytes lie between them.
fn last_header(end: u64, max_gap: u64, source: &mut Source) -> Result<Option<(u64, Header)>> {
    let (mut len, max_len) = (FIRST_SEARCHED, end.min(max_gap + MAX_HEADER_LEN));
    loop {
        let start = end - len.min(max_len);
        source.seek_to(start)?;
        let bytes = source.peek((end - start) as usize)?;
        let bytes = &bytes[..bytes.len().min((end - start) as usize)];
        let parse = |at: usize| Some((start + at as u64, Header::parse(&bytes[at..]).ok()?.0));
        let found = memchr::memmem::rfind_iter(bytes, &SYNC).find_map(parse);
        if found.is_some() || len >= max_len {
            return Ok(found);
        }
        len *= GROWTH;
    }
}

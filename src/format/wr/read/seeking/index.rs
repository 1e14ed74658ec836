//! Finds the index of a stream, and any catalog before it, from the end of the input.
//!
//! No payload holds a header, so the last intact one before a place is that of the record which ends
//! there. An index says how long its stream is, and so where the stream before it ends.

use std::ops::Range;

use crate::base::error::Result;
use crate::base::limits::{Limits, Memory};
use crate::format::catalog::{CatalogPage, MAX_PAGE_LEN};
use crate::format::reading::MAX_PADDING;
use crate::format::source::Source;
use crate::format::wr::read::framing::Located;
use crate::format::wr::records::{
    Header, MAX_INDEX_LEN, SYNC, SeekPoint, Version, announced_parity, notice, read_index,
    read_payload,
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

/// The pages of the catalog, if the input can seek, is one stream, and has them all intact. It must be at
/// its start, and is left anywhere.
pub(crate) fn find_catalog(
    source: &mut Source,
    limits: Limits,
) -> Result<Option<Vec<CatalogPage>>> {
    let Some(len) = source.len() else { return Ok(None) };
    let Some((0, points)) = stream_before(len, announced_parity(source)?, source)? else {
        return Ok(None);
    };
    let (mut end, mut pages, mut size) = (points[points.len() - 1].at, Vec::new(), 0);
    let mut last_number = None;
    while last_number != Some(0) {
        let Some((place, Header::Catalog(header))) = record_before(end, source)? else {
            return Ok(None);
        };
        size += place.end - place.start;
        let is_next = last_number.is_none_or(|last| last - 1 == header.number);
        let fits = limits.admit(Memory::shared(2 * size)).is_ok();
        source.seek_to(place.end.saturating_sub(header.payload.payload_len as u64))?;
        let Some(payload) = read_payload(source, header.payload)?.filter(|_| is_next && fits)
        else {
            return Ok(None);
        };
        pages.push(CatalogPage { members: header.members, payload });
        (end, last_number) = (place.start, Some(header.number));
    }
    pages.reverse();
    Ok(Some(pages))
}

/// Where the stream starts that ends at `end`, and its points, if it has an index. If it has parity, that
/// is taken to be of this `percent`. A wrong guess gives a start that no stream has.
fn stream_before(
    end: u64,
    percent: Option<Percent>,
    source: &mut Source,
) -> Result<Option<(u64, Vec<SeekPoint>)>> {
    let end_mark = match last_header(end, MAX_PADDING, source)? {
        Some((at, end @ Header::End(_))) if end.version() == Version::Two => at,
        _ => return Ok(None),
    };
    let Some((Range { start: at, end }, Header::Index(header))) = record_before(end_mark, source)?
    else {
        return Ok(None);
    };
    source.seek_to(end.saturating_sub(header.payload_len as u64))?;
    let mut points = read_index(source, header)?.unwrap_or_default();
    if let Some(percent) = percent.filter(|_| end < end_mark) {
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

/// The last record before `end` that is not parity, and where it lies.
fn record_before(mut end: u64, source: &mut Source) -> Result<Option<(Range<u64>, Header)>> {
    loop {
        match last_header(end, MAX_INDEX_LEN.max(MAX_PAGE_LEN) as u64, source)? {
            Some((start, Header::Parity(record))) => {
                let slot = RunLayout::of(&record.group).slots.get(record.number).copied();
                end = start.saturating_sub(slot.map_or(0, |slot| slot.start as u64));
            }
            last => return Ok(last.map(|(start, header)| (start..end, header))),
        }
    }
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

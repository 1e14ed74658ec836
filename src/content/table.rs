//! A row for each kind of content: how to find it, and which filter it is handed to.

use std::ops::RangeInclusive;

use super::{Content, Effort, Form, Region};
use crate::base::fraction::Fraction;
use crate::chain::Stage;
use crate::chain::kind::Kind;
use crate::codec::Scratch;
use crate::filter::pixels::{self, Picture, Pixels};
use crate::filter::repeats::{KnownRepeats, Repeat, Repeats};
use crate::filter::{Sqlite, Utf16, fields, sqlite, utf16};
use crate::parts::survey::survey;

pub(super) struct Recogniser {
    /// When it is asked.
    pub forms: &'static [Form],
    pub efforts: RangeInclusive<Effort>,
    pub find: fn(&[u8], &mut Scratch) -> Vec<Region>,
    /// Its regions count only if they are more than this share of the bytes.
    pub min_share: Fraction,
    /// Makes the filter that rewrites the whole, if that is what its regions call for. Otherwise
    /// a level tries filters on each region.
    pub rewriting: Option<fn(&[Region]) -> Stage>,
}

const ALWAYS: RangeInclusive<Effort> = Effort::FastDecode..=Effort::Best;
const WITH_SLOW_FILTERS: RangeInclusive<Effort> = Effort::Normal..=Effort::Best;
const ANY: Fraction = Fraction(0, 1);

/// Earlier rows are asked first.
pub(super) static RECOGNISERS: &[Recogniser] = &[
    Recogniser {
        forms: &[Form::Original],
        efforts: Effort::Best..=Effort::Best,
        find: find_pictures,
        min_share: Fraction(1, 16),
        rewriting: Some(pixel_filter),
    },
    Recogniser {
        forms: &[Form::Original],
        efforts: ALWAYS,
        find: find_utf16,
        min_share: ANY,
        rewriting: Some(utf16_filter),
    },
    Recogniser {
        forms: &[Form::Original],
        efforts: WITH_SLOW_FILTERS,
        find: find_pages,
        min_share: Fraction(1, 8),
        rewriting: Some(sqlite_filter),
    },
    // A block with many long copies stays whole, since a cut between a copy and its source would lose
    // the copy. A higher share loses more copies that way, and a lower one sorts more tables and
    // noise along with everything else.
    Recogniser {
        forms: &[Form::Original],
        efforts: WITH_SLOW_FILTERS,
        find: find_repeats,
        min_share: Fraction(1, 32),
        rewriting: Some(repeat_filter),
    },
    // LZ77 finds most of a copy even after a filter has changed it, and taking copies out costs the
    // decoder another pass.
    Recogniser {
        forms: &[Form::Original],
        efforts: Effort::FastDecode..=Effort::FastDecode,
        find: find_repeats,
        min_share: Fraction(1, 8),
        rewriting: Some(repeat_filter),
    },
    Recogniser {
        forms: &[Form::Original, Form::Rewritten],
        efforts: ALWAYS,
        find: find_classes,
        min_share: ANY,
        rewriting: None,
    },
    Recogniser {
        forms: &[Form::Filtered],
        efforts: ALWAYS,
        find: find_fields,
        min_share: fields::MIN_COVERED,
        rewriting: None,
    },
];

pub(super) fn find_pictures(bytes: &[u8], _: &mut Scratch) -> Vec<Region> {
    let region = |Picture { region, width, channels }| Region {
        range: region,
        content: Content::Picture { width, channels },
    };
    pixels::pictures(bytes).into_iter().map(region).collect()
}

fn pixel_filter(regions: &[Region]) -> Stage {
    let pictures = regions.iter().filter_map(|it| match it.content {
        Content::Picture { width, channels } => {
            Some(Picture { region: it.range.clone(), width, channels })
        }
        _ => None,
    });
    Stage::with_encoder(Kind::Pixels, Pixels { pictures: Some(pictures.collect()) })
}

fn find_utf16(bytes: &[u8], _: &mut Scratch) -> Vec<Region> {
    let content = utf16::is_big_endian(bytes).map(|is_big_endian| Content::Utf16 { is_big_endian });
    Vec::from_iter(content.map(|content| Region { range: 0..bytes.len(), content }))
}

fn utf16_filter(regions: &[Region]) -> Stage {
    let is_big_endian = regions[0].content == Content::Utf16 { is_big_endian: true };
    Stage::with_encoder(Kind::Utf16, Utf16 { is_big_endian: Some(is_big_endian) })
}

pub(super) fn find_pages(bytes: &[u8], _: &mut Scratch) -> Vec<Region> {
    let region =
        |sqlite::PageRun { range, stride }| Region { range, content: Content::Pages { stride } };
    sqlite::find_pages(bytes).into_iter().map(region).collect()
}

fn sqlite_filter(regions: &[Region]) -> Stage {
    let ranges = regions.iter().map(|it| it.range.clone());
    Stage::with_encoder(Kind::Sqlite, Sqlite { regions: Some(ranges.collect()) })
}

fn find_repeats(bytes: &[u8], scratch: &mut Scratch) -> Vec<Region> {
    let region =
        |Repeat { range, distance }| Region { range, content: Content::Repeat { distance } };
    Repeats::LONG.find_all(bytes, scratch).into_iter().map(region).collect()
}

fn repeat_filter(regions: &[Region]) -> Stage {
    let repeats = regions.iter().filter_map(|it| match it.content {
        Content::Repeat { distance } => Some(Repeat { range: it.range.clone(), distance }),
        _ => None,
    });
    Stage::with_encoder(Kind::Repeats, KnownRepeats(repeats.collect()))
}

/// Text, machine code, records and noise, which one pass over the bytes tells apart.
fn find_classes(bytes: &[u8], scratch: &mut Scratch) -> Vec<Region> {
    let stretches = survey(scratch.cpu, bytes).into_iter();
    stretches.map(|it| Region { range: it.range, content: Content::Bytes(it.content) }).collect()
}

pub(super) fn find_fields(bytes: &[u8], _: &mut Scratch) -> Vec<Region> {
    let region = |fields::Region { range, syntax, newline }| Region {
        range,
        content: Content::Fields { syntax, newline },
    };
    fields::regions(bytes).into_iter().map(region).collect()
}

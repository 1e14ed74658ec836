//! Draws schemes for a block from a sample of its fields. Nothing here is part of the format.

mod column;
mod costs;
mod neighbours;
mod pictures;
mod sample;
mod series;

use std::sync::Arc;

use column::Analysis;
pub(crate) use sample::Look;
use sample::Sample;
use series::Series;

use super::layout::{Column, ColumnLayout, MAX_COLUMNS, MAX_LEAD, max_words};
use super::syntax::{Region, Slot, Syntax};
use super::{Fields, Scheme, parts, split};
use crate::base::buffer::Buffer;
use crate::base::fraction::Fraction;
use crate::codec::Scratch;
use crate::parts::{excerpts, histogram};

/// Regions must make up this much of a block.
pub(crate) const MIN_COVERED: Fraction = Fraction(1, 4);
/// A column must have this many fields in the sample, and about this many in all.
const MIN_SAMPLED: usize = 8;
const MIN_FIELDS: usize = 32;
/// A field that lacks its column's lead stays in the text. This share of them may.
const WITHOUT_LEAD: Fraction = Fraction(1, 64);
/// A column names the next if that follows this share of its fields. Each other one costs a code.
const FOLLOWED: Fraction = Fraction(1, 2);

/// The escape is the rarest byte among about this many, in excerpts of this length.
const COUNTED: usize = 512 << 10;
const EXCERPT: usize = 256;

/// About the most that proposing takes, for `len` bytes.
pub(super) fn memory(len: usize) -> usize {
    sample::max_fields(len) * series::MEMORY_EACH + split::memory(sample::max_len(len))
}

/// What a sample says about the fields of a block.
pub(crate) struct Proposal {
    /// Whether no candidate may leave a column in the text.
    pub takes_all: bool,
    regions: Vec<Region>,
    sample: Sample,
    series: Vec<Series>,
    escape: u8,
    len: usize,
}

/// Samples the fields in the `regions` of `block`.
pub(crate) fn propose(block: &[u8], regions: &[Region], look: Look) -> Option<Proposal> {
    let covered: usize = regions.iter().map(|region| region.range.len()).sum();
    if covered <= MIN_COVERED.of(block.len()) {
        return None;
    }
    let sample = Sample::of(block, regions, covered, look);
    let least = MIN_SAMPLED.max(MIN_FIELDS / sample.scale);
    let series = Series::all(&sample, least, MAX_COLUMNS);
    let looked_at = if look == Look::Glance { &sample.bytes } else { block };
    let excerpts = Vec::from_iter(excerpts::spread(looked_at, EXCERPT, COUNTED));
    let counts = histogram::count(&excerpts.concat());
    let escape = (0..=u8::MAX).min_by_key(|&byte| counts[usize::from(byte)])?;
    (!series.is_empty()).then_some(Proposal {
        takes_all: false,
        regions: regions.to_vec(),
        sample,
        series,
        escape,
        len: block.len(),
    })
}

impl Proposal {
    /// Whether it is mostly text with numbers in it, and no table of any kind.
    pub(crate) fn is_free(&self) -> bool {
        let is_free = |region: &&Region| region.syntax == Syntax::Free;
        let free: usize = self.regions.iter().filter(is_free).map(|it| it.range.len()).sum();
        2 * free > self.regions.iter().map(|it| it.range.len()).sum()
    }

    /// Excerpts from the regions that have fields.
    pub(crate) fn sample(&self) -> &[u8] {
        &self.sample.bytes
    }

    pub(crate) fn block_len(&self) -> usize {
        self.len
    }

    /// How many fields the sample has.
    pub(crate) fn field_count(&self) -> usize {
        self.sample.fields.len()
    }

    /// About how many bytes of the block there are for each of the sample.
    pub(crate) fn scale(&self) -> usize {
        self.sample.scale
    }

    /// What `candidate` makes of the sample, and how much of that is tables.
    pub(crate) fn try_out(&self, candidate: &Fields, scratch: &mut Scratch) -> (Buffer, usize) {
        let (scheme, mut output) = (candidate.scheme.clone().unwrap_or_default(), Buffer::new());
        let tables = parts::encode(
            &scheme,
            &[(self.sample(), &self.sample.fields[..])],
            &mut output,
            scratch,
        );
        (output, tables)
    }

    /// One that takes out all that it can, and one that takes only what clearly gains.
    pub(crate) fn candidates(&self, scratch: &Scratch) -> impl Iterator<Item = Fields> + use<> {
        let threads = &scratch.idle_threads.for_len(self.len);
        let all: Vec<&Series> = self.series.iter().collect();
        let analyses = column::analyse(&all, &self.sample, threads);
        let clear = all.iter().zip(&analyses).filter(|(_, analysis)| analysis.gains_clearly);
        let clear: Vec<&Series> = clear.map(|(series, _)| *series).collect();
        let modest = (!self.takes_all && !clear.is_empty() && clear.len() < all.len())
            .then(|| self.scheme(&clear, column::analyse(&clear, &self.sample, threads)));
        let schemes = [Some(self.scheme(&all, analyses)), modest];
        schemes.into_iter().flatten().map(|scheme| Fields { scheme: Some(Arc::new(scheme)) })
    }

    fn scheme(&self, series: &[&Series], analyses: Vec<Analysis>) -> Scheme {
        let slots: Vec<Slot> = series.iter().map(|series| series.slot).collect();
        let mut columns: Vec<Column> = analyses.into_iter().map(|it| it.column).collect();
        self.link(&mut columns, &slots);
        let mut layout = ColumnLayout { escape: self.escape, columns };
        while layout.words() > max_words(self.len) {
            let most = layout.columns.iter().map(|column| column.word_bits).max().unwrap_or(0);
            layout.columns.iter_mut().for_each(|it| it.word_bits = it.word_bits.min(most - 1));
        }
        Scheme { layout, regions: self.regions.clone(), slots }
    }

    /// Gives each column its lead, and the next.
    fn link(&self, columns: &mut [Column], slots: &[Slot]) {
        let mut gaps: Vec<Vec<&[u8]>> = vec![Vec::new(); columns.len()];
        let mut steps = Vec::new();
        let mut last: Option<(usize, usize)> = None;
        for field in &self.sample.fields {
            let Ok(column) = slots.binary_search(&field.slot) else { continue };
            if let Some((before, end)) = last.replace((column, field.range().end)) {
                let gap = &self.sample.bytes[end..field.range().start];
                gaps[column].push(gap);
                steps.push((before as u32, column as u32, gap.len() as u32));
            }
        }
        for (column, gaps) in columns.iter_mut().zip(&gaps) {
            column.lead = common_ending(gaps.clone());
        }
        steps.retain(|&(_, next, gap)| gap as usize == columns[next as usize].lead.len());
        steps.sort_unstable();
        for alike in steps.chunk_by(|a, b| a == b) {
            let (column, next) = (alike[0].0 as usize, alike[0].1 as usize);
            if alike.len() > FOLLOWED.of(gaps[column].len()) {
                columns[column].next = Some(next);
            }
        }
    }
}

/// The longest that nearly all of `gaps` end with.
fn common_ending(mut gaps: Vec<&[u8]>) -> Vec<u8> {
    let least = (gaps.len() - WITHOUT_LEAD.of(gaps.len())).max(1);
    let mut ending = Vec::new();
    while ending.len() < MAX_LEAD {
        let byte_of = |gap: &[u8]| gap.iter().rev().nth(ending.len()).copied();
        let Some(byte) = gaps.get(gaps.len() / 2).and_then(|gap| byte_of(gap)) else { break };
        gaps.retain(|gap| byte_of(gap) == Some(byte));
        if gaps.len() < least {
            break;
        }
        ending.push(byte);
    }
    ending.reverse();
    ending
}

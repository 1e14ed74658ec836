//! Decides, from the content alone, which filters each part of a block gets and where to split it.
//!
//! The survey proposes. Where a filter can do harm, a trial on a small sample disposes.

use std::ops::Range;

use crate::base::buffer::Buffer;
use crate::chain::Stage;
use crate::chain::kind::{ArithModel, Kind, RanksEffort};
use crate::codec::{Codec, Scratch};
use crate::filter::repeats::Repeats;
use crate::filter::{Columns, columns, delta};
use crate::parts::histogram::BIT;
use crate::parts::survey::{Content, Machine, Section, survey};

/// What is to be done to a section.
#[derive(Clone, Debug)]
pub(super) enum Treatment {
    Text,
    Code(Machine),
    Numbers(delta::Layout),
    /// Delta coding, and then this coder instead of sorting.
    Signal(delta::Layout, Kind),
    Table(columns::Layout),
    /// Sorting would gain nothing.
    Incompressible,
}

/// A stretch of a block that gets a chain of its own.
#[derive(Clone, Debug, Default)]
pub(super) struct Piece {
    pub range: Range<usize>,
    /// In order, and counted from the start of the piece.
    pub treatments: Vec<(Range<usize>, Treatment)>,
    /// Whether it has long repeats that must go before the treatments are chosen.
    pub has_copies: bool,
}

impl Piece {
    pub(super) fn is_incompressible(&self) -> bool {
        matches!(self.treatments[..], [(ref range, Treatment::Incompressible)] if range.len() == self.range.len())
    }
}

/// A section is given a block of its own from this size on, or if it is most of the input.
const MIN_SPLIT: usize = 512 << 10;
/// Less than this is not worth a trial.
const MIN_TRIED: usize = 8 << 10;

/// Runs stages on samples.
struct Trial<'a> {
    scratch: &'a mut Scratch,
    sorter: [Stage; 2],
    buffers: [Buffer; 2],
}

impl Trial<'_> {
    fn sorted_len(&mut self, sample: &[u8]) -> usize {
        let [column, coded] = &mut self.buffers;
        column.clear();
        coded.clear();
        self.sorter[0].codec().encode(sample, column, self.scratch);
        let tables = self.sorter[1].codec().encode(column, coded, self.scratch);
        coded.len() - tables
    }

    fn filtered(&mut self, codec: &dyn Codec, sample: &[u8]) -> (Buffer, usize) {
        let mut output = Buffer::new();
        let tables = codec.encode(sample, &mut output, self.scratch);
        (output, tables)
    }

    fn numbers(
        &mut self,
        block: &[u8],
        section: Range<usize>,
        stride: usize,
    ) -> Option<(Range<usize>, Treatment)> {
        let delta::plan::Plan { region, layout, line, cost } =
            delta::plan::plan(self.scratch.cpu, block, section, stride)?;
        let rows = sample(&block[region.clone()], line);
        let mut planes = vec![0; rows.len()];
        layout.split(self.scratch.cpu, &rows, &mut planes);
        let plain = self.sorted_len(&rows);
        if ((cost * rows.len() as u64) / (8 * BIT)) as usize > 5 * plain / 2 {
            return None;
        }
        let mut best = (self.sorted_len(&planes), Treatment::Numbers(layout.clone()));
        // Each of these is several times as fast as the one before, which is worth a few bytes.
        for coder in [Kind::Arith(ArithModel::Order1), Kind::Arith(ArithModel::Static)]
            .into_iter()
            .filter(|_| stands_alone(&region, block))
        {
            let (coded, tables) = self.filtered(Stage::of(coder).codec(), &planes);
            if coded.len() - tables / 2 <= best.0 + best.0 / 24 {
                best = (coded.len().min(best.0), Treatment::Signal(layout.clone(), coder));
            }
        }
        // Sorting does better on the whole than on a sample, as more of the rows have been seen.
        let margin = match plain * 4 / rows.len() {
            _ if region.len() < MIN_SPLIT => 30,
            3.. => 31,
            _ => 29,
        };
        (best.0 < plain * margin / 32).then_some((region, best.1))
    }

    fn table(&mut self, text: &[u8]) -> Option<Treatment> {
        let layouts = columns::plan::layouts(text);
        let pieces = pieces(text, 1).filter(|_| !layouts.is_empty()).map(whole_lines);
        let lines = pieces.collect::<Vec<_>>().concat();
        let plain = self.sorted_len(&lines);
        let tried = layouts.into_iter().map(|layout| {
            let (streams, tables) =
                self.filtered(&Columns { layout: Some(layout.clone()) }, &lines);
            let size = self.sorted_len(&streams[tables..]);
            (size, layout)
        });
        let (size, layout) = tried.min_by_key(|(size, _)| *size)?;
        (size * 32 < plain * 31).then_some(Treatment::Table(layout))
    }

    fn is_incompressible(&mut self, bytes: &[u8]) -> bool {
        let sample = sample(bytes, 1);
        let sample = &sample[..sample.len().min(64 << 10)];
        self.sorted_len(sample) >= sample.len() - sample.len() / 128
    }

    fn treat(
        &mut self,
        block: &[u8],
        Section { range, content }: Section,
    ) -> Option<(Range<usize>, Treatment)> {
        let bytes = &block[range.clone()];
        let treatment = match content {
            Content::Code(machine) => Treatment::Code(machine),
            Content::Text | Content::Table(_) if stands_alone(&range, block) => {
                self.table(bytes).unwrap_or(Treatment::Text)
            }
            Content::Text | Content::Table(_) => Treatment::Text,
            Content::Records(stride) if range.len() >= MIN_TRIED => {
                return self.numbers(block, range, stride);
            }
            Content::Noise if stands_alone(&range, block) && self.is_incompressible(bytes) => {
                Treatment::Incompressible
            }
            _ => return None,
        };
        Some((range, treatment))
    }
}

fn stands_alone(section: &Range<usize>, block: &[u8]) -> bool {
    section.len() >= MIN_SPLIT.max(block.len() / 32)
        || section.len() >= MIN_TRIED.max(block.len() / 4 * 3)
}

/// A few stretches from all over `bytes`, each starting and ending at a multiple of `unit`.
fn pieces(bytes: &[u8], unit: usize) -> impl Iterator<Item = &[u8]> {
    let total = (bytes.len() / 48).clamp(MIN_TRIED, 192 << 10);
    let count = (total / (8 * unit).max(16 << 10)).clamp(1, 4);
    let (units, taken) =
        (bytes.len() / unit, (total / count).div_ceil(unit).min(bytes.len() / unit));
    (0..count).map(move |index| {
        &bytes[(units - taken) * (2 * index + 1) / (2 * count) * unit..][..taken * unit]
    })
}

fn sample(bytes: &[u8], unit: usize) -> Vec<u8> {
    pieces(bytes, unit).collect::<Vec<_>>().concat()
}

fn whole_lines(text: &[u8]) -> &[u8] {
    let [first, last] = [memchr::memchr(b'\n', text), memchr::memrchr(b'\n', text)]
        .map(|at| at.map_or(0, |at| at + 1));
    &text[first..last]
}

/// The treatments for the sections of `block` that need one.
pub(super) fn treatments(block: &[u8], scratch: &mut Scratch) -> Vec<(Range<usize>, Treatment)> {
    let sections = survey(scratch.cpu, block);
    let sorter = [Kind::Bwt, Kind::Ranks(RanksEffort::Normal)].map(Stage::of);
    let mut trial = Trial { scratch, sorter, buffers: Default::default() };
    sections.into_iter().filter_map(|section| trial.treat(block, section)).collect()
}

/// Splits `block` where its content changes so much that it needs another chain.
pub(super) fn split(block: &[u8], scratch: &mut Scratch) -> Vec<Piece> {
    let copied: usize =
        Repeats::LONG.find(block, scratch).iter().map(|repeat| repeat.range.len()).sum();
    if copied > block.len() / 32 {
        return vec![Piece { range: 0..block.len(), treatments: Vec::new(), has_copies: true }];
    }
    let mut pieces: Vec<Piece> = Vec::new();
    let mut open = Piece::default();
    for (range, treatment) in treatments(block, scratch) {
        let is_special = matches!(
            treatment,
            Treatment::Table(_) | Treatment::Incompressible | Treatment::Signal(..)
        );
        let is_alone = is_special && stands_alone(&range, block);
        // A header or a trailer goes along with what it belongs to.
        let scrap = range.len() / 64;
        if is_alone && range.start - open.range.start > scrap {
            open.range.end = range.start;
            pieces.push(std::mem::replace(
                &mut open,
                Piece { range: range.start..range.start, ..Piece::default() },
            ));
        }
        open.treatments
            .push((range.start - open.range.start..range.end - open.range.start, treatment));
        if is_alone && block.len() - range.end > scrap {
            open.range.end = range.end;
            pieces.push(std::mem::replace(
                &mut open,
                Piece { range: range.end..range.end, ..Piece::default() },
            ));
        }
    }
    open.range.end = block.len();
    pieces.push(open);
    pieces
}

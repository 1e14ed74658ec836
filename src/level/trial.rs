//! Decides, from the content alone, which filter each section of a block gets.
//!
//! The survey proposes. Where a filter can do harm, a trial on a small sample disposes: the sample
//! is coded with the filter and without, in the way that the level will code the whole.

use std::ops::Range;

use crate::base::buffer::Buffer;
use crate::base::fraction::Fraction;
use crate::chain::kind::{ArithModel, Kind, LzAnsEffort, RanksEffort};
use crate::codec::{Codec, Scratch};
use crate::filter::{Columns, columns, delta};
use crate::parts::histogram::BIT;
use crate::parts::survey::{Content, Machine, Section, survey};

/// A section can have a block of its own from this size on. Each costs a model that starts from
/// nothing.
const MIN_ALONE: usize = 512 << 10;
/// It must be this much of its block too, which bounds the number of pieces.
const MIN_ALONE_SHARE: Fraction = Fraction(1, 32);
/// The same where matches are sought. A cut parts those on one side from their sources on the other,
/// and their frames adapt to a change of content anyway.
const MIN_ALONE_AMONG_MATCHES: Fraction = Fraction(1, 2);
/// Less than this is not worth a trial. It is also the shortest sample.
const MIN_TRIED: usize = 8 << 10;

/// How much of a section is tried, up to [`MAX_SAMPLE`]. More judges better, and takes longer.
const SAMPLED: Fraction = Fraction(1, 48);
const MAX_SAMPLE: usize = 192 << 10;
/// A sample is up to so many excerpts. More cover the section better, but the shorter they are, the
/// less sorting finds in them.
const MAX_EXCERPTS: usize = 4;
const MIN_EXCERPT: usize = 16 << 10;
const MIN_EXCERPT_LINES: usize = 8;

/// Differences that an order-0 coder would make this much of the sorted sample get no trial.
const HOPELESS: Fraction = Fraction(5, 2);
/// How much larger a faster coder of signals may be, and still win.
const SPEED_ALLOWANCE: Fraction = Fraction(1, 24);
/// What `columns` must bring a sample under.
const TABLE_TARGET: Fraction = Fraction(31, 32);

/// Noise is what sorting cannot take this much off, in a sample of up to [`NOISE_SAMPLE`] bytes.
const NOISE_SAVING: Fraction = Fraction(1, 128);
const NOISE_SAMPLE: usize = 64 << 10;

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

impl Treatment {
    /// Whether it works on a whole piece, and not on a region within one.
    pub(super) fn needs_own_chain(&self) -> bool {
        matches!(self, Self::Table(_) | Self::Incompressible | Self::Signal(..))
    }
}

/// A section and its treatment.
#[derive(Clone, Debug)]
pub(super) struct Treated {
    pub range: Range<usize>,
    pub treatment: Treatment,
}

/// The kind of coding that filters are to prepare for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Judge {
    Sorting,
    /// Finding matches, with nothing before it that is slow to decode.
    Matching,
}

impl Judge {
    /// Whether `section` is worth a block of its own: it is long, or three quarters of a short block.
    pub(super) fn stands_alone(self, section: &Range<usize>, block: &[u8]) -> bool {
        let least_share = match self {
            Self::Sorting => MIN_ALONE_SHARE,
            Self::Matching => MIN_ALONE_AMONG_MATCHES,
        };
        section.len() >= MIN_ALONE.max(least_share.of(block.len()))
            || section.len() >= MIN_TRIED.max(3 * (block.len() / 4))
    }

    /// The fewest bytes of records for which `delta` is tried. Matching codes literals as differences
    /// by itself, and learns to do so better than it can show on a short sample.
    fn min_records(self) -> usize {
        match self {
            Self::Sorting => MIN_TRIED,
            Self::Matching => MIN_ALONE,
        }
    }

    /// Coders that do without it, each several times as fast as the one before.
    fn signal_coders(self) -> &'static [Kind] {
        match self {
            Self::Sorting => &[Kind::Arith(ArithModel::Order1), Kind::Arith(ArithModel::Static)],
            Self::Matching => &[Kind::Arith(ArithModel::Static), Kind::Huffman],
        }
    }
}

/// The sections of `block` that need a treatment, in order.
pub(super) fn treatments(block: &[u8], judge: Judge, scratch: &mut Scratch) -> Vec<Treated> {
    let sections = survey(scratch.cpu, block);
    // Samples are no progress.
    let gauge = std::mem::take(&mut scratch.gauge);
    let mut trial = Trial { judge, scratch, column: Buffer::new(), coded: Buffer::new() };
    let treated = sections.into_iter().filter_map(|section| trial.treat(block, section)).collect();
    scratch.gauge = gauge;
    treated
}

/// Runs stages on samples.
struct Trial<'a> {
    judge: Judge,
    scratch: &'a mut Scratch,
    column: Buffer,
    coded: Buffer,
}

impl Trial<'_> {
    fn treat(&mut self, block: &[u8], Section { range, content }: Section) -> Option<Treated> {
        let (bytes, is_alone) = (&block[range.clone()], self.judge.stands_alone(&range, block));
        let treatment = match content {
            Content::Code(machine) => Treatment::Code(machine),
            Content::Text | Content::Table(_) if is_alone && self.judge == Judge::Sorting => {
                self.table(bytes).map_or(Treatment::Text, Treatment::Table)
            }
            Content::Text | Content::Table(_) => Treatment::Text,
            Content::Records(stride) if is_alone || range.len() >= self.judge.min_records() => {
                return self.numbers(block, range, stride);
            }
            Content::Noise if is_alone && self.is_incompressible(bytes) => {
                Treatment::Incompressible
            }
            Content::Records(_) | Content::Noise | Content::Other => return None,
        };
        Some(Treated { range, treatment })
    }

    /// The best way to code the records of `section` as differences, if that beats sorting them.
    fn numbers(&mut self, block: &[u8], section: Range<usize>, stride: usize) -> Option<Treated> {
        let delta::Proposal { region, mut layout, line, cost } =
            delta::propose(self.scratch.cpu, block, section, stride)?;
        if self.judge == Judge::Matching {
            layout.drop_taps();
        }
        let rows = sample(&block[region.clone()], line);
        let unfiltered = self.judged_len(&rows);
        let order0_len = (cost * rows.len() as u64 / (8 * BIT)) as usize;
        if order0_len > HOPELESS.of(unfiltered) {
            return None;
        }

        let mut planes = vec![0; rows.len()];
        layout.split(self.scratch.cpu, &rows, &mut planes);
        let (mut least, mut treatment) =
            (self.judged_len(&planes), Treatment::Numbers(layout.clone()));
        let is_alone = self.judge.stands_alone(&region, block);
        for coder in self.judge.signal_coders().iter().copied().filter(|_| is_alone) {
            // Tables weigh less on the whole than on a sample, so half of them is forgiven.
            let (coded, tables) = self.encoded(&*coder.codec(), &planes);
            if coded.len() - tables / 2 <= least + SPEED_ALLOWANCE.of(least) {
                least = least.min(coded.len());
                treatment = Treatment::Signal(layout.clone(), coder);
            }
        }
        let target = numbers_target(self.judge, region.len(), rows.len(), unfiltered);
        (least < target.of(unfiltered)).then_some(Treated { range: region, treatment })
    }

    /// The best way to take the lines of `text` apart, if that beats sorting them whole.
    fn table(&mut self, text: &[u8]) -> Option<columns::Layout> {
        let layouts = columns::layouts(text);
        if layouts.is_empty() {
            return None;
        }
        let lines = excerpts(text, 1).map(whole_lines).collect::<Vec<_>>().concat();
        let unfiltered = self.judged_len(&lines);
        let tried = layouts.into_iter().map(|layout| {
            let (streams, tables) = self.encoded(&Columns { layout: Some(layout.clone()) }, &lines);
            (self.judged_len(&streams[tables..]), layout)
        });
        let (size, layout) = tried.min_by_key(|(size, _)| *size)?;
        TABLE_TARGET.exceeds(size, unfiltered).then_some(layout)
    }

    fn is_incompressible(&mut self, bytes: &[u8]) -> bool {
        let mut sample = sample(bytes, 1);
        sample.truncate(NOISE_SAMPLE);
        self.judged_len(&sample) >= sample.len() - NOISE_SAVING.of(sample.len())
    }

    /// The size of `sample` once it is sorted or matched, and coded, without tables.
    fn judged_len(&mut self, sample: &[u8]) -> usize {
        let Self { judge, scratch, column, coded } = self;
        column.clear();
        coded.clear();
        let tables = match judge {
            Judge::Sorting => {
                Kind::Bwt.codec().encode(sample, column, scratch);
                Kind::Ranks(RanksEffort::Normal).codec().encode(column, coded, scratch)
            }
            Judge::Matching => {
                Kind::LzAns(LzAnsEffort::Five).codec().encode(sample, coded, scratch)
            }
        };
        coded.len() - tables
    }

    /// What `codec` makes of `sample`, and how much of that is tables.
    fn encoded(&mut self, codec: &dyn Codec, sample: &[u8]) -> (Buffer, usize) {
        let mut output = Buffer::new();
        let tables = codec.encode(sample, &mut output, self.scratch);
        (output, tables)
    }
}

/// What differences must bring a sample under, which the judge alone takes to `judged_len`.
///
/// The judge does better on the whole than on a sample, as it has seen more rows, and differences do
/// not. So the more it stands to gain that way, the clearer their lead must be.
fn numbers_target(
    judge: Judge,
    region_len: usize,
    sample_len: usize,
    judged_len: usize,
) -> Fraction {
    const CODES_BADLY: Fraction = Fraction(3, 4);
    const FOR_SHORT_REGIONS: Fraction = Fraction(30, 32);
    const WHERE_THE_JUDGE_PAYS: Fraction = Fraction(29, 32);
    const WHERE_IT_HARDLY_DOES: Fraction = Fraction(31, 32);
    /// Matching can do about as well on such numbers, but only by modelling each byte as a literal,
    /// which takes twice as long to decode.
    const WHERE_IT_SPARES_TIME: Fraction = Fraction(65, 64);
    if region_len < MIN_ALONE {
        FOR_SHORT_REGIONS
    } else if CODES_BADLY.exceeds(judged_len, sample_len) {
        WHERE_THE_JUDGE_PAYS
    } else if judge == Judge::Matching {
        WHERE_IT_SPARES_TIME
    } else {
        WHERE_IT_HARDLY_DOES
    }
}

/// A few stretches from all over `bytes`, each made of whole lines of `line_len` bytes.
fn excerpts(bytes: &[u8], line_len: usize) -> impl Iterator<Item = &[u8]> {
    let total = SAMPLED.of(bytes.len()).clamp(MIN_TRIED, MAX_SAMPLE);
    let count = (total / MIN_EXCERPT.max(MIN_EXCERPT_LINES * line_len)).clamp(1, MAX_EXCERPTS);
    let lines = bytes.len() / line_len;
    let taken = (total / count).div_ceil(line_len).min(lines);
    (0..count).map(move |index| {
        // Each starts in the middle of its share of the places where one could.
        let first = Fraction(2 * index as u64 + 1, 2 * count as u64).of(lines - taken);
        &bytes[first * line_len..][..taken * line_len]
    })
}

fn sample(bytes: &[u8], line_len: usize) -> Vec<u8> {
    excerpts(bytes, line_len).collect::<Vec<_>>().concat()
}

fn whole_lines(text: &[u8]) -> &[u8] {
    let after = |newline: Option<usize>| newline.map_or(0, |at| at + 1);
    &text[after(memchr::memchr(b'\n', text))..after(memchr::memrchr(b'\n', text))]
}

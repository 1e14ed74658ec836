//! The filters that levels 1 to 3 can afford. There is no time for a survey or for trials on every
//! block, so a few kilobytes decide whether to look any closer.

use std::ops::Range;

use super::pieces::Piece;
use super::plan::smaller;
use super::stages::filters;
use super::trial::{Assignment, Strategy};
use crate::base::buffer::Buffer;
use crate::base::fraction::Fraction;
use crate::chain::kind::{Kind, Lz77Effort};
use crate::chain::{Draft, Encoded, Stage, Workspace};
use crate::codec::Scratch;
use crate::filter::floats::{self, Size};
use crate::filter::repeats::Repeats;
use crate::parts::excerpts;
use crate::parts::histogram::{self, BIT};
use crate::parts::survey::{Class, survey};

/// A shorter block is not searched for numbers.
const MIN_FILTERED: usize = 32 << 10;
/// The first look is at about this much, in excerpts of this length.
const GLANCE: usize = 4 << 10;
const GLANCE_EXCERPT: usize = 256;
/// Numbers have a byte that is noise and one that is not. In the glance, those differ by this many
/// bits.
const MIN_CONTRAST: u64 = BIT;
/// The same for the second look.
const SAMPLE: usize = 32 << 10;
const SAMPLE_EXCERPT: usize = 8 << 10;
/// What planes must bring that under, beside matching.
const FLOATS_TARGET: Fraction = Fraction(63, 64);
/// Planes are coded without matches, and converted calls disguise them. So a block of which more
/// than this is long copies gets no filter.
const MAX_COPIED: Fraction = Fraction(1, 32);
const COPIES: Repeats = Repeats { min_len: 2 << 10, spacing: 64, unit: 1 };
/// Machine code is converted if it is more than this of a block, as that takes a pass when
/// decoding.
const MIN_CODE: Fraction = Fraction(1, 8);

/// Planes are made of this much at a time, so that they stay in the cache.
const FLOATS_PIECE: usize = 256 << 10;
/// A filter takes a second buffer, which half a block of level 3 leaves room for.
const CODE_PIECE: usize = 7 << 19;

/// What a level looks for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cheap {
    Floats,
    FloatsAndCode,
}

impl Cheap {
    /// What its filters add to the one buffer of a block of `len` bytes.
    pub(super) fn memory(self, len: usize) -> u64 {
        let of_code = if self == Self::FloatsAndCode {
            (2 * len.min(CODE_PIECE)).saturating_sub(len)
        } else {
            0
        };
        of_code.max(len.min(FLOATS_PIECE)) as u64
    }

    /// The pieces of `block`, which cover it in order.
    pub(super) fn split(self, block: &[u8], workspace: &mut Workspace) -> Vec<Piece> {
        let scratch = &mut workspace.scratch;
        let found = match numbers(block, scratch) {
            Some(floats::Region { range, size }) => {
                Some((vec![Assignment { range, strategy: Strategy::Floats(size) }], FLOATS_PIECE))
            }
            None if self == Self::FloatsAndCode => {
                machine_code(block, scratch).map(|code| (code, CODE_PIECE))
            }
            None => None,
        };
        let is_mostly_new =
            |_: &_| COPIES.repeated_len(block, scratch) <= MAX_COPIED.of(block.len());
        let Some((assignments, max_len)) = found.filter(is_mostly_new) else {
            return vec![Piece::plain(0..block.len())];
        };
        let len = block.len().div_ceil(block.len().div_ceil(max_len)).next_multiple_of(4);
        let piece = |start: usize| {
            let range = start..block.len().min(start + len);
            Piece {
                assignments: assignments.iter().filter_map(|it| within(it, &range)).collect(),
                ..Piece::plain(range)
            }
        };
        (0..block.len()).step_by(len).map(piece).collect()
    }
}

/// Codes `input`, which is `piece`, with its filters and then with `matcher` or the coder that they
/// call for.
pub(super) fn encode(
    input: &[u8],
    piece: &Piece,
    matcher: Kind,
    workspace: &mut Workspace,
) -> Encoded {
    let is_floats = piece.assignments.iter().any(|it| matches!(it.strategy, Strategy::Floats(_)));
    let mut draft = Draft::new(input);
    // The buffers of whole blocks and of filtered halves would be too much together.
    if !is_floats {
        workspace.spares.keep(usize::from(piece.assignments.is_empty()));
    }
    filters(&piece.assignments).for_each(|stage| draft.apply(&stage, workspace));
    draft.apply(&Stage::of(if is_floats { Kind::Huffman } else { matcher }), workspace);
    draft.finish()
}

/// The same for a `piece` that is a whole block. If that is short, there is time to try it without
/// its filters too, and a sample says least about it.
pub(super) fn encode_block(
    input: &[u8],
    piece: &Piece,
    matcher: Kind,
    workspace: &mut Workspace,
) -> Encoded {
    let filtered = encode(input, piece, matcher, workspace);
    if piece.assignments.is_empty() || input.len() > FLOATS_PIECE {
        return filtered;
    }
    let plain = encode(input, &Piece::plain(piece.range.clone()), matcher, workspace);
    smaller(filtered, plain, workspace)
}

/// The part of `assignment` that is in `piece`, counted from the start of that. It keeps whole
/// words.
fn within(Assignment { range, strategy }: &Assignment, piece: &Range<usize>) -> Option<Assignment> {
    let start = range.start + piece.start.saturating_sub(range.start).next_multiple_of(4);
    let len = range.end.min(piece.end).checked_sub(start)? / 4 * 4;
    (len > 0).then(|| Assignment {
        range: start - piece.start..start - piece.start + len,
        strategy: strategy.clone(),
    })
}

/// The floating-point numbers that fill `block`, if planes code them better than matches do.
fn numbers(block: &[u8], scratch: &mut Scratch) -> Option<floats::Region> {
    let size = size_of_numbers(block)?;
    let region = floats::propose(block, 0..block.len(), size as usize)?;
    let sample =
        Vec::from_iter(excerpts::spread(&block[region.range.clone()], SAMPLE_EXCERPT, SAMPLE))
            .concat();
    let mut matched = Buffer::new();
    let tables = Kind::Lz77(Lz77Effort::Fast).codec().encode(&sample, &mut matched, scratch);
    FLOATS_TARGET.exceeds(size.cost(&sample), matched.len() - tables).then_some(region)
}

/// Goes by how predictable the bytes at each of four positions are. Numbers of two bytes have two
/// alike.
fn size_of_numbers(block: &[u8]) -> Option<Size> {
    if block.len() < MIN_FILTERED {
        return None;
    }
    let (mut counts, mut words) = ([[0; 256]; 4], 0);
    for excerpt in excerpts::spread(block, GLANCE_EXCERPT, GLANCE) {
        for word in excerpt.as_chunks::<4>().0 {
            word.iter().zip(&mut counts).for_each(|(&byte, counts)| counts[usize::from(byte)] += 1);
            words += 1;
        }
    }
    let bits = counts.map(|counts| histogram::cost(&counts) / words);
    let least = (0..bits.len()).min_by_key(|&position| bits[position])?;
    let stands_out =
        |other: usize| bits[(least + other) % bits.len()] >= bits[least] + MIN_CONTRAST;
    (stands_out(1) && stands_out(3)).then(|| if stands_out(2) { Size::Four } else { Size::Two })
}

fn machine_code(block: &[u8], scratch: &mut Scratch) -> Option<Vec<Assignment>> {
    let code = survey(scratch.cpu, block).into_iter().filter_map(|stretch| match stretch.content {
        Class::Code(machine) => {
            Some(Assignment { range: stretch.range, strategy: Strategy::Code(machine) })
        }
        _ => None,
    });
    let code = Vec::from_iter(code);
    (code.iter().map(|it| it.range.len()).sum::<usize>() > MIN_CODE.of(block.len())).then_some(code)
}

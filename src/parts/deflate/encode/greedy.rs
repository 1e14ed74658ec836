//! The quickest parser. It takes the first match that one table has, unless one probe finds a longer.

use std::ops::Range;

use super::Piece;
use super::blocks::Parse;
use super::rival::{Rival, measure};
use super::text::is_text;
use super::tokens::Tokens;
use crate::base::buffer::Buffer;
use crate::bits::load;
use crate::parts::deflate::{REACH, WINDOW};
use crate::parts::lz::backwards_len;
use crate::parts::lz::table::{NearTable, Probe};
use crate::simd::{Cpu, Isa, dispatch};

/// The length of a key. In text, five bytes give the same size, but more and shorter copies, and take a
/// tenth longer. In programs they are 1.5% smaller.
const TEXT_KEY: u32 = 6;
const BINARY_KEY: u32 = 5;
/// Half as many are 0.7% larger and 3% faster.
const SLOTS: usize = 1 << 15;
/// How many positions a step looks at. With two or four, the size is 0.4% more.
const WIDTH: usize = 3;
/// A step goes one position further for each 2^this that have had no match.
const HURRY: u32 = 6;
/// A match is shorter than this only if the table was mistaken.
const MIN_LEN: usize = 4;
/// How far before the end of a match the probe starts.
const PROBE: usize = 3;
/// This many of a match's last positions are entered. Each gains 0.5%.
const TAIL: usize = 2;
/// How many bytes are parsed between looks at whether a short block is full.
const STRETCH: usize = 8 << 10;

pub(super) const MEMORY: usize = SLOTS * size_of::<u32>();

pub(super) fn parse(cpu: Cpu, piece: Piece, memory: &mut Buffer, parse: &mut Parse) {
    let Piece { padded: input, start: mut at, end, .. } = piece;
    let vote = |start| if dispatch!(cpu, |isa| is_text(isa, input, start)) { 1 } else { -1 };
    let votes: i32 = (at..end).step_by(STRETCH).map(vote).sum();
    let mut table =
        NearTable::new(memory.lend(SLOTS), if votes > 0 { TEXT_KEY } else { BINARY_KEY });
    (0..at).step_by(2).for_each(|at| table.enter(input, at));
    while at < end {
        let (range, tokens) = (at..end.min(at + STRETCH), &mut parse.tokens);
        at = dispatch!(cpu, |isa| parse_stretch(isa, input, range, table.reborrow(), tokens));
        parse.end_short_block_if_full(at);
    }
    parse.finish(input, at);
}

/// Returns where its tokens end, which may be after `range`.
#[inline(always)]
fn parse_stretch(
    isa: impl Isa,
    input: &[u8],
    Range { start: mut at, end }: Range<usize>,
    mut table: NearTable<SLOTS>,
    sink: &mut Tokens,
) -> usize {
    let (mut tokens, mut anchor) = (std::mem::take(sink), at);
    while at < end {
        let (delay, mut distance) = table.first_hit::<WIDTH>(input, at, WINDOW);
        if distance == 0 {
            at += WIDTH + ((at - anchor) >> HURRY);
            continue;
        }
        at += delay;
        let mut len = measure(isa, input, at, distance);
        if len < MIN_LEN {
            at += 1;
            continue;
        }
        let probed = at + len - PROBE;
        let rival = Rival::at(isa, input, at, table.exchange(load(input, probed), probed));
        if rival.len > len {
            // This must stay a branch, so that the next step need not wait for the probe.
            std::hint::black_box(());
            (at, len, distance) = (at + rival.delay, rival.len, rival.distance);
        }
        let back = backwards_len(input, at, distance).min(at - anchor).min(REACH.max_len - len);
        tokens.put_literals(input, anchor, at - back - anchor);
        tokens.put_copy(back + len, distance as u32);
        (at, anchor) = (at + len, at + len);
        let tail = u64::from_le_bytes(load(input, at - TAIL));
        for skipped in 0..TAIL {
            table.exchange((tail >> (8 * skipped)).to_le_bytes(), at - TAIL + skipped);
        }
    }
    tokens.put_literals(input, anchor, end.saturating_sub(anchor));
    *sink = tokens;
    anchor.max(end)
}

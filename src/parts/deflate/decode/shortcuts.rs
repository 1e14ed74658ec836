//! The tables of the quick loop, in which one slot may stand for two symbols.

use bytemuck::{Pod, Zeroable};

use super::plain::Tables;
use crate::parts::deflate::symbols::{DISTANCES, END_OF_BLOCK, FIRST_LENGTH, LENGTHS};
use crate::parts::prefix::fill_by_doubling;
use crate::simd::BitField;

/// How many bits each table looks at. More would miss fewer words, but take longer to fill, and
/// push the window out of the cache.
pub(super) const HEAD_BITS: u32 = 10;
const LITERAL_BITS: u32 = 8;
const DISTANCE_BITS: u32 = LITERAL_BITS;
const TAILS: usize = (1 << LITERAL_BITS) + (1 << DISTANCE_BITS);
/// How many bytes every step copies.
pub(super) const STRIDE: usize = 32;
/// Where a step without a copy copies from: far enough back that no store there is still pending.
const IDLE_DISTANCE: u16 = 128;
/// Copies are rare if literals start this many of the heads.
const NEARLY_ALL: usize = (1 << HEAD_BITS) / 16 * 15;

/// What the first look-up of a step finds.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Head {
    /// How many of the literals are real.
    pub count: u8,
    /// Of the copy that follows them, or 0.
    pub len: u8,
    pub literals: [u8; 2],
}

impl Head {
    /// Where the next word is too long for the table, or has no place in it.
    pub(super) const UNKNOWN: Self = Self { count: 0, len: u8::MAX, literals: [0; 2] };
}

/// Where a head's tail is found: a `field` of the bits picks a slot, counted from `table`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Link {
    pub field: BitField,
    pub table: u16,
}

/// What the second look-up finds. Where a distance is unknown, it is all zeros.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, align(8))]
pub(super) struct Tail {
    pub count: u8,
    /// The longest copy that one stride is sure to get right.
    pub max_len: u8,
    pub literals: [u8; 2],
    /// The distance is the sum of these.
    pub base: u16,
    pub extra: BitField,
}

/// The links are all that the next look-up waits for. Kept apart, they are likelier to be cached.
#[derive(Zeroable)]
pub(super) struct Shortcuts {
    pub heads: [Head; 1 << HEAD_BITS],
    pub head_links: [Link; 1 << HEAD_BITS],
    /// The literals, and then the distances.
    pub tails: [Tail; TAILS],
    /// The bits that pick the next head.
    pub tail_links: [BitField; TAILS],
    pub are_copies_rare: bool,
}

/// One or two symbols, in fields that can be added: their bits, how many are literals, the length
/// of a copy, and the literals.
#[derive(Clone, Copy, Default)]
struct Draft(u32);

impl Draft {
    const COUNT_SHIFT: u32 = 6;
    const LEN_SHIFT: u32 = 8;
    const LITERALS_SHIFT: u32 = 16;

    fn literal(bits: u32, byte: u8) -> Self {
        Self(bits | 1 << Self::COUNT_SHIFT | u32::from(byte) << Self::LITERALS_SHIFT)
    }

    fn length(bits: u32, len: u8) -> Self {
        Self(bits | u32::from(len) << Self::LEN_SHIFT)
    }

    /// This single symbol, as it is added to a literal that comes before it.
    #[inline(always)]
    fn as_second(self) -> u32 {
        let literals = self.0 >> Self::LITERALS_SHIFT << Self::LITERALS_SHIFT;
        self.0 - literals + (literals << u8::BITS)
    }

    #[inline(always)]
    fn bits(self) -> u8 {
        (self.0 % (1 << Self::COUNT_SHIFT)) as u8
    }

    #[inline(always)]
    fn head(self) -> Head {
        let fields = self.0 & !u32::from(u8::MAX) | u32::from(self.0 as u8 >> Self::COUNT_SHIFT);
        bytemuck::cast(fields.to_le_bytes())
    }
}

/// By their number of bits, the symbols that fit a head, each with those bits.
type Words = [Vec<(usize, Draft)>; HEAD_BITS as usize + 1];

/// Fills [`Shortcuts`], in memory that it keeps from block to block.
pub(super) struct Builder {
    literals: Words,
    lengths: Words,
    drafts: Box<[Draft; 1 << HEAD_BITS]>,
}

impl Builder {
    pub(super) fn new() -> Self {
        let drafts = Box::new([Draft::default(); _]);
        Self { literals: Words::default(), lengths: Words::default(), drafts }
    }

    #[inline(always)]
    pub(super) fn build(&mut self, tables: &Tables, shortcuts: &mut Shortcuts) {
        self.list_words(tables);
        let slots = (0..).zip(&self.literals).map(|(bits, words)| words.len() << HEAD_BITS >> bits);
        shortcuts.are_copies_rare = slots.sum::<usize>() >= NEARLY_ALL;
        self.fill_heads(shortcuts);
        self.fill_literal_tails(shortcuts);
        fill_distance_tails(tables, shortcuts);
    }

    #[inline(always)]
    fn list_words(&mut self, tables: &Tables) {
        self.literals.iter_mut().chain(&mut self.lengths).for_each(Vec::clear);
        for bits in 1..=HEAD_BITS {
            for (symbol, word) in tables.litlen.words(bits) {
                let (symbol, word) = (usize::from(symbol), word as usize);
                if symbol < END_OF_BLOCK {
                    self.literals[bits as usize].push((word, Draft::literal(bits, symbol as u8)));
                } else if let Some(bucket) = LENGTHS.get(symbol.wrapping_sub(FIRST_LENGTH))
                    && let Ok(base) = u8::try_from(bucket.base)
                    && let total = bits + u32::from(bucket.extra_bits)
                    && let Some(words) = self.lengths.get_mut(total as usize)
                {
                    let lens = (0..1 << bucket.extra_bits).zip(base..Head::UNKNOWN.len);
                    words.extend(
                        lens.map(|(extra, len)| (word | extra << bits, Draft::length(total, len))),
                    );
                }
            }
        }
    }

    #[inline(always)]
    fn fill_heads(&mut self, shortcuts: &mut Shortcuts) {
        fill_by_doubling(&mut self.drafts[..], |slots, bits| {
            place(slots, bits, &self.literals, &self.literals);
            place(slots, bits, &self.literals, &self.lengths);
        });
        let slots = shortcuts.heads.iter_mut().zip(&mut shortcuts.head_links);
        for ((head, link), draft) in slots.zip(&*self.drafts) {
            let table = if draft.head().len == 0 { 0 } else { 1 << LITERAL_BITS };
            *link = Link { field: BitField::new(draft.bits(), DISTANCE_BITS as u8), table };
            *head = if draft.bits() == 0 { Head::UNKNOWN } else { draft.head() };
        }
    }

    #[inline(always)]
    fn fill_literal_tails(&mut self, shortcuts: &mut Shortcuts) {
        let drafts = &mut self.drafts[..1 << LITERAL_BITS];
        fill_by_doubling(drafts, |slots, bits| place(slots, bits, &self.literals, &self.literals));
        let slots = shortcuts.tails.iter_mut().zip(&mut shortcuts.tail_links);
        for ((tail, link), draft) in slots.zip(&*drafts) {
            let Head { count, literals, .. } = draft.head();
            *tail = Tail { count, literals, base: IDLE_DISTANCE, ..Tail::default() };
            *link = BitField::new(draft.bits(), HEAD_BITS as u8);
        }
    }
}

/// Enters what takes exactly this many `bits`: one of the `words`, alone or after one of the `literals`.
#[inline(always)]
fn place(slots: &mut [Draft], bits: u32, literals: &Words, words: &Words) {
    let bits = bits as usize;
    for &(word, draft) in &words[bits] {
        slots[word] = draft;
    }
    for lead in (1..bits).filter(|&lead| !literals[lead].is_empty()) {
        for &(word, draft) in &words[bits - lead] {
            for &(first_word, first) in &literals[lead] {
                slots[first_word | word << lead] = Draft(first.0 + draft.as_second());
            }
        }
    }
}

#[inline(always)]
fn fill_distance_tails(tables: &Tables, shortcuts: &mut Shortcuts) {
    let tails = &mut shortcuts.tails[1 << LITERAL_BITS..];
    fill_by_doubling(tails, |slots, bits| {
        for (symbol, word) in tables.distance.words(bits) {
            if let Some(bucket) = DISTANCES.get(usize::from(symbol)) {
                slots[word as usize] = Tail {
                    max_len: bucket.base.min(STRIDE as u16) as u8,
                    base: bucket.base,
                    extra: BitField::new(bits as u8, bucket.extra_bits),
                    ..Tail::default()
                };
            }
        }
    });
    for (link, tail) in shortcuts.tail_links[1 << LITERAL_BITS..].iter_mut().zip(tails) {
        *link = BitField::new(tail.extra.end(), HEAD_BITS as u8);
    }
}

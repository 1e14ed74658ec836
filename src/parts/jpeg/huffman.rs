//! JPEG's Huffman tables. Unlike those of `prefix`, they list equally long words in any order.

use crate::bits::{BitReader, ByteReader, REGISTER_BITS};

const MAX_LENGTH: u32 = 16;
/// Words of up to this many bits are looked up, and the others are searched for.
const LOOKUP_BITS: u32 = 10;

/// A refill takes longer than a symbol does. Few symbols take more than a third of one.
pub(super) const SYMBOLS_FOR_REFILL: u32 = 3;

/// An AC symbol is a count of zeros, and the size in bits of the coefficient after them. With a size of 0,
/// this one is sixteen zeros, and the others end the band.
pub(super) const ZERO_RUN: u8 = 0xf0;

/// A table as a header has it. The default has no words.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Table<'a> {
    /// How many words have each length, from 1 on.
    counts: [u8; MAX_LENGTH as usize],
    symbols: &'a [u8],
}

#[derive(Clone, Copy, Default)]
pub(super) struct Word {
    pub bits: u16,
    /// 0 for a symbol that has no word.
    pub len: u16,
}

impl<'a> Table<'a> {
    /// Reads one, unless it is cut or has more words than there can be.
    pub(super) fn read(fields: &mut ByteReader<'a>) -> Option<Self> {
        let counts: [u8; MAX_LENGTH as usize] = fields.array().ok()?;
        let space = counts.iter().fold(0, |space, &count| 2 * space + u32::from(count));
        let symbols = fields.take(counts.iter().map(|&count| usize::from(count)).sum()).ok()?;
        (space <= 1 << MAX_LENGTH && symbols.len() <= 256).then_some(Self { counts, symbols })
    }

    pub(super) fn is_empty(self) -> bool {
        self.symbols.is_empty()
    }

    /// Each symbol with its word, from the shortest.
    fn words(self) -> impl Iterator<Item = (u8, Word)> {
        let lengths = (1..).zip(self.counts).flat_map(|(len, count)| (0..count).map(move |_| len));
        self.symbols.iter().zip(lengths).scan(0u32, |space, (&symbol, len)| {
            let unused = MAX_LENGTH - u32::from(len);
            let bits = (*space >> unused) as u16;
            *space += 1 << unused;
            Some((symbol, Word { bits, len }))
        })
    }

    /// The word of each symbol. One that is listed twice has its first.
    pub(super) fn encoder(self) -> [Word; 256] {
        let mut words = [Word::default(); 256];
        for (symbol, word) in self.words() {
            if words[usize::from(symbol)].len == 0 {
                words[usize::from(symbol)] = word;
            }
        }
        words
    }

    /// The longest end-of-band run that its symbols reach.
    pub(super) fn max_run(self) -> u16 {
        let ends = self.symbols.iter().filter(|&&symbol| symbol % 16 == 0 && symbol != ZERO_RUN);
        (2 << ends.max().map_or(0, |symbol| symbol / 16)) - 1
    }
}

/// A symbol, and the bits that follow its word: as many as its low half says.
#[derive(Clone, Copy, Default)]
struct Entry {
    symbol: u8,
    /// Of the word and those bits. It is 0 where no word fits.
    len: u8,
}

pub(super) struct Decoder {
    short: [Entry; 1 << LOOKUP_BITS],
    /// The longer words in order, each with the first string of [`MAX_LENGTH`] bits that is past it.
    long: Vec<(u32, Entry)>,
}

impl Decoder {
    pub(super) fn new(table: Table) -> Self {
        let mut this = Self { short: [Entry::default(); _], long: Vec::new() };
        for (symbol, Word { bits, len }) in table.words() {
            let entry = Entry { symbol, len: len as u8 + symbol % 16 };
            match LOOKUP_BITS.checked_sub(len.into()) {
                Some(free) => this.short[usize::from(bits) << free..][..1 << free].fill(entry),
                None => {
                    this.long.push(((u32::from(bits) + 1) << (MAX_LENGTH - u32::from(len)), entry))
                }
            }
        }
        this
    }

    /// Reads a symbol, and the signed number that follows it. One refill of the `reader` lasts for [`SYMBOLS_FOR_REFILL`] of them.
    #[inline(always)]
    pub(super) fn read(&self, reader: &mut BitReader) -> Option<(u8, i16)> {
        let mut entry = self.short[reader.peek(LOOKUP_BITS) as usize];
        let is_long = !(1..=(REGISTER_BITS / SYMBOLS_FOR_REFILL) as u8).contains(&entry.len);
        if is_long {
            reader.refill();
            entry = self.search(entry, reader.peek(MAX_LENGTH) as u32)?;
        }
        let all_ones = (1 << (entry.symbol % 16)) - 1;
        let bits = reader.peek(entry.len.into()) as i32 & all_ones;
        reader.consume(entry.len.into());
        if is_long {
            reader.refill();
        }
        // A negative number starts with a zero, as it is written less one.
        Some((entry.symbol, (bits - if 2 * bits < all_ones { all_ones } else { 0 }) as i16))
    }

    /// The entry for these `bits`, unless that is the `short` one.
    #[cold]
    fn search(&self, short: Entry, bits: u32) -> Option<Entry> {
        let long = || self.long.iter().find(|&&(end, _)| bits < end).map(|&(_, entry)| entry);
        if short.len > 0 { Some(short) } else { long() }
    }
}

//! Decodes one block.

use super::encode::first_order;
use super::{Crc, GROUP, MARK_BITS, MAX_BLOCK, MAX_SYMBOLS, MAX_TABLES, rotations, runs};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, checks_out, require};
use crate::bits::BitReader;
use crate::chain::Workspace;
use crate::parts::copy::fill_run;
use crate::parts::histogram;
use crate::simd::{Cpu, Isa, RecencyList, dispatch};

pub(super) const RANDOMISED: Corrupt = Corrupt("the block is randomised");

/// How much of a block is expanded at a time. Runs can make the whole fifty times its text.
pub(super) const PIECE: usize = 1 << 20;

/// How many walks undo the transform at once. More hide more cache misses, and take more memory.
#[derive(Clone, Copy)]
pub(super) enum Walks {
    Fastest = 16,
    /// As many as fit in the memory that compressing the block took.
    Lean = 3,
}

const MAX_LENGTH: u32 = 20;
/// Words up to this long are decoded by one look-up.
const QUICK_BITS: u32 = 10;

/// A block that has passed its CRC.
pub(super) struct Block {
    /// Its size in bits.
    pub bits: u64,
    pub crc: u32,
    /// Its bytes with their runs shortened, and how far those have been expanded.
    pub text: Buffer,
    expanded: usize,
    /// Its first original bytes, which are usually all.
    pub piece: Buffer,
}

impl Block {
    /// Puts the original bytes that follow those so far in `output`, and says whether there were any.
    pub(super) fn expand(&mut self, cpu: Cpu, output: &mut Buffer) -> bool {
        let (text, at) = (&self.text, self.expanded);
        if at < text.len() {
            self.expanded = dispatch!(cpu, |isa| runs::lengthen(isa, text, at, output, PIECE));
        }
        at < text.len()
    }
}

/// A Huffman table for decoding. The format does not demand that it be complete.
struct Table {
    /// A symbol over five bits of length, or 0 for a longer word.
    quick: [u16; 1 << QUICK_BITS],
    /// For each length, where its words end among the strings of [`MAX_LENGTH`] bits, and how many
    /// symbols have a word that long or shorter.
    ends: [(u32, usize); MAX_LENGTH as usize + 1],
    /// In the order of their words.
    symbols: Vec<u16>,
}

impl Table {
    fn read(reader: &mut BitReader, alphabet: usize) -> Result<Self, Corrupt> {
        let (mut lengths, mut length) = ([0; MAX_SYMBOLS], reader.read(5) as u32);
        for slot in &mut lengths[..alphabet] {
            loop {
                require((1..=MAX_LENGTH).contains(&length), "a code length is out of range")?;
                if reader.read(1) == 0 {
                    break;
                }
                length = length + 1 - 2 * reader.take(1) as u32;
            }
            *slot = length;
        }
        let mut symbols: Vec<u16> = (0..alphabet as u16).collect();
        symbols.sort_by_key(|&symbol| lengths[usize::from(symbol)]);
        let mut table = Self { quick: [0; 1 << QUICK_BITS], ends: Default::default(), symbols };
        let mut end = 0;
        for (count, &symbol) in (1..).zip(&table.symbols) {
            let length = lengths[usize::from(symbol)];
            let start = end;
            end = start + (1 << (MAX_LENGTH - length));
            table.ends[length as usize..].fill((end, count));
            // Words that overflow the code space can never be met.
            let slots = (start >> (MAX_LENGTH - QUICK_BITS)) as usize
                ..(end >> (MAX_LENGTH - QUICK_BITS)) as usize;
            if let Some(slots) = table.quick.get_mut(slots).filter(|_| length <= QUICK_BITS) {
                slots.fill(symbol << 5 | length as u16);
            }
        }
        Ok(table)
    }

    #[inline(always)]
    fn take(&self, reader: &mut BitReader) -> Result<usize, Corrupt> {
        reader.refill();
        let entry = self.quick[reader.peek(QUICK_BITS) as usize];
        if entry != 0 {
            reader.consume(u32::from(entry % 32));
            return Ok(usize::from(entry >> 5));
        }
        let bits = reader.peek(MAX_LENGTH) as u32;
        let length =
            (QUICK_BITS + 1..=MAX_LENGTH).find(|&length| bits < self.ends[length as usize].0);
        let length = length.ok_or(Corrupt("a code word is not in its table"))?;
        let (end, count) = self.ends[length as usize];
        reader.consume(length);
        Ok(usize::from(
            self.symbols[count - 1 - ((end - 1 - bits) >> (MAX_LENGTH - length)) as usize],
        ))
    }
}

fn read_used_bytes(reader: &mut BitReader) -> [bool; 256] {
    let (rows, mut is_used) = (reader.read(16), [false; 256]);
    for (row, flags) in is_used.chunks_mut(16).enumerate() {
        let bits = if rows >> (15 - row) & 1 == 1 { reader.read(16) } else { 0 };
        flags.iter_mut().enumerate().for_each(|(byte, flag)| *flag = bits >> (15 - byte) & 1 == 1);
    }
    is_used
}

/// There may be more of them than the block has groups.
fn read_selectors(reader: &mut BitReader, tables: usize) -> Result<Vec<u8>, Corrupt> {
    let mut order: [u8; MAX_TABLES] = std::array::from_fn(|table| table as u8);
    let selectors = (0..reader.read(15)).map(|_| {
        reader.refill();
        let rank = ((reader.peek(8) as u8).leading_ones()) as usize;
        require(rank < tables, "a selector names no table")?;
        reader.consume(rank as u32 + 1);
        order[..=rank].rotate_right(1);
        Ok(order[0])
    });
    selectors.collect()
}

/// Reads the tables and the symbols into the last column, and returns its length.
#[inline(always)]
fn read_column(isa: impl Isa, reader: &mut BitReader, column: &mut [u8]) -> Result<usize, Corrupt> {
    let is_used = read_used_bytes(reader);
    let end_of_block = is_used.iter().filter(|&&is_used| is_used).count() + 1;
    let table_count = reader.read(3) as usize;
    require(
        end_of_block > 1 && (2..=MAX_TABLES).contains(&table_count),
        "a block's tables are malformed",
    )?;
    let selectors = read_selectors(reader, table_count)?;
    let tables: Vec<Table> = (0..table_count)
        .map(|_| Table::read(reader, end_of_block + 1))
        .collect::<Result<_, _>>()?;

    let mut list = isa.list(first_order(|byte| is_used[usize::from(byte)]));
    let (mut len, mut place, mut local) = (0, 0, *reader);
    let outcome = 'block: {
        for table in selectors.iter().map(|&table| &tables[usize::from(table)]) {
            for _ in 0..GROUP {
                let symbol = match table.take(&mut local) {
                    Ok(symbol) if symbol != end_of_block => symbol,
                    end => break 'block end.map(|_| len),
                };
                // A digit of a zero run is rank 0 many times over, so both kinds take one path.
                let is_digit = symbol < 2;
                let count = std::hint::select_unpredictable(is_digit, (symbol + 1) << place, 1);
                place = std::hint::select_unpredictable(is_digit, place + 1, 0);
                if len + count > column.len() {
                    break 'block Err(Corrupt("a block is too long"));
                }
                fill_run(column, len, count, list.promote_rank(symbol.saturating_sub(1) as u8));
                len += count;
            }
        }
        Err(Corrupt("a block has too few selectors"))
    };
    *reader = local;
    outcome
}

/// Decodes the block whose mark starts `skipped` bits into `input`, reusing two buffers.
pub(super) fn decode(
    input: &[u8],
    skipped: u64,
    [mut text, mut piece]: [Buffer; 2],
    walks: Walks,
    workspace: &mut Workspace,
) -> Result<Block, Corrupt> {
    let Workspace { scratch, back, .. } = workspace;
    let cpu = scratch.cpu;
    let mut reader = BitReader::at(input, skipped + u64::from(MARK_BITS));
    let (crc, is_randomised, origin) =
        (reader.read(32) as u32, reader.take(1) == 1, reader.read(24) as usize);
    let len = dispatch!(cpu, |isa| read_column(isa, &mut reader, text.lend(MAX_BLOCK)));
    if reader.is_overrun() {
        return Err(Corrupt::ENDS_EARLY);
    }
    text.commit(len?);
    require(origin < text.len(), "a block's start row is out of range")?;
    let counts = dispatch!(cpu, |_| histogram::count(&text));
    dispatch!(cpu, |isa| rotations::inverse(
        isa,
        &mut text,
        &counts,
        origin,
        walks as usize,
        &mut scratch.memory
    ));

    let mut check = Crc::default();
    let mut expand = |at, output: &mut Buffer| {
        let end = dispatch!(cpu, |isa| runs::lengthen(isa, &text, at, output, PIECE));
        check.update(cpu, output);
        end
    };
    let expanded = expand(0, &mut piece);
    let mut at = expanded;
    while at < text.len() {
        at = expand(at, back);
    }
    match (is_randomised, checks_out(crc, check.finish())) {
        (false, true) => {}
        (true, false) => return Err(RANDOMISED),
        (false, false) => return Err(Corrupt("a block fails its CRC")),
        (true, true) => return Err(Corrupt("a block is wrongly marked as randomised")),
    }
    Ok(Block { bits: reader.position() - skipped, crc, text, expanded, piece })
}

//! Decodes one block.

use super::encode::first_order;
use super::rotations::Walks;
use super::{Crc, GROUP, MARK_BITS, MAX_BLOCK, MAX_SYMBOLS, MAX_TABLES, rotations, runs};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, checks_out, require};
use crate::bits::BitReader;
use crate::chain::Workspace;
use crate::parts::copy::fill_run;
use crate::parts::histogram;
use crate::parts::prefix::{Code, TwoStepTable};
use crate::simd::{Cpu, Isa, RecencyList, dispatch};

pub(super) const RANDOMISED: Corrupt = Corrupt("the block is randomised");

/// How much of a block is expanded at a time. Runs can make the whole fifty times its text.
pub(super) const CHUNK: usize = 1 << 20;

const MAX_LENGTH: u8 = 20;
/// Words of up to ten bits are decoded by one look-up. Six such tables stay in the nearest cache.
type Table = TwoStepTable<MAX_SYMBOLS, { 1 << 10 }>;

/// A block that has passed its CRC.
pub(super) struct Block {
    /// Its size in bits.
    pub bits: u64,
    pub crc: u32,
    /// Its bytes with their runs shortened, and how far those have been expanded.
    pub text: Buffer,
    expanded: usize,
    /// Its first original bytes, which are usually all.
    pub chunk: Buffer,
}

impl Block {
    /// Puts the original bytes that follow those so far in `output`, and says whether there were any.
    pub(super) fn expand(&mut self, cpu: Cpu, output: &mut Buffer) -> bool {
        let (text, at) = (&self.text, self.expanded);
        if at < text.len() {
            self.expanded = dispatch!(cpu, |isa| runs::lengthen(isa, text, at, output, CHUNK));
        }
        at < text.len()
    }
}

/// The format does not demand that a code be complete.
fn read_table(reader: &mut BitReader, alphabet: usize) -> Result<Table, Corrupt> {
    let (mut lengths, mut length) = ([0; MAX_SYMBOLS], reader.read(5) as u8);
    for slot in &mut lengths[..alphabet] {
        loop {
            require((1..=MAX_LENGTH).contains(&length), "a code length is out of range")?;
            if reader.read(1) == 0 {
                break;
            }
            length = length + 1 - 2 * reader.take(1) as u8;
        }
        *slot = length;
    }
    Ok(Table::new(&Code { lengths }))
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
    let tables: Vec<Table> =
        (0..table_count).map(|_| read_table(reader, end_of_block + 1)).collect::<Result<_, _>>()?;

    let mut list = isa.list(first_order(|byte| is_used[usize::from(byte)]));
    let (mut len, mut place, mut local) = (0, 0, *reader);
    let outcome = 'block: {
        for table in selectors.iter().map(|&table| &tables[usize::from(table)]) {
            for _ in 0..GROUP {
                let symbol = match table.read(&mut local).map(usize::from) {
                    Some(symbol) if symbol != end_of_block => symbol,
                    Some(_) => break 'block Ok(len),
                    None => break 'block Err(Corrupt("a code word is not in its table")),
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
    [mut text, mut chunk]: [Buffer; 2],
    walks: Walks,
    workspace: &mut Workspace,
) -> Result<Block, Corrupt> {
    let Workspace { scratch, spares, .. } = workspace;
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
        let end = dispatch!(cpu, |isa| runs::lengthen(isa, &text, at, output, CHUNK));
        check.update(cpu, output);
        end
    };
    let expanded = expand(0, &mut chunk);
    let (mut at, mut overflow) = (expanded, spares.take());
    while at < text.len() {
        at = expand(at, &mut overflow);
    }
    spares.give(overflow);
    match (is_randomised, checks_out(crc, check.finish())) {
        (false, true) => {}
        (true, false) => return Err(RANDOMISED),
        (false, false) => return Err(Corrupt("a block fails its CRC")),
        (true, true) => return Err(Corrupt("a block is wrongly marked as randomised")),
    }
    Ok(Block { bits: reader.position() - skipped, crc, text, expanded, chunk })
}

//! Codes one block.

use super::tables::{Code, Tables};
use super::{BLOCK_MARK, FRAMING_LEN, GROUP, MARK_BITS, MAX_TABLES, rotations};
use crate::base::buffer::Buffer;
use crate::bits::BitWriter;
use crate::chain::Workspace;
use crate::parts::histogram::{self, Counts};
use crate::parts::prefix::EncodingTable;
use crate::parts::runs::run_end_mask;
use crate::simd::{Isa, RecencyList, SetBits, ascending, dispatch};

/// The list that move-to-front starts from: the bytes that occur, then the others.
pub(super) fn first_order(is_used: impl Fn(u8) -> bool) -> [u8; 256] {
    let mut order = ascending();
    order.sort_by_key(|&byte| !is_used(byte));
    order
}

/// Fills `symbols` with the ranks of `column`, each plus one. A run of zeros becomes its length in
/// bijective base 2, with 0 and 1 for digits. Returns how many symbols that makes.
#[inline(always)]
fn rank(isa: impl Isa, column: &[u8], counts: &Counts, symbols: &mut [u16]) -> usize {
    let mut list = isa.list(first_order(|byte| counts[usize::from(byte)] != 0));
    let (mut start, mut len) = (0, 0);
    for at in (0..column.len()).step_by(64) {
        for last in SetBits(run_end_mask(isa, column, at)) {
            let rank = list.promote_symbol(column[start]);
            symbols[len] = u16::from(rank) + 1;
            len += usize::from(rank != 0);
            // The digits are the bits of one more than the number of zeros, less its first.
            let number = at + last + 1 - start + usize::from(rank == 0);
            let digits = number.ilog2() as usize;
            symbols[len..len + 4]
                .copy_from_slice(&[0, 1, 2, 3].map(|digit| (number >> digit & 1) as u16));
            for digit in 4..digits {
                symbols[len + digit] = (number >> digit & 1) as u16;
            }
            (start, len) = (at + last + 1, len + digits);
        }
    }
    len
}

fn write_used_bytes(writer: &mut BitWriter, counts: &Counts) {
    let as_bits =
        |flags: [bool; 16]| flags.iter().fold(0, |bits, &flag| bits << 1 | u64::from(flag));
    let rows: [u64; 16] = std::array::from_fn(|row| {
        as_bits(std::array::from_fn(|byte| counts[16 * row + byte] != 0))
    });
    writer.write(as_bits(rows.map(|row| row != 0)), 16);
    rows.iter().filter(|&&row| row != 0).for_each(|&row| writer.write(row, 16));
}

/// Each is its move-to-front rank, in unary.
fn write_selectors(writer: &mut BitWriter, selectors: &[u8]) {
    writer.write(selectors.len() as u64, 15);
    let mut order: [u8; MAX_TABLES] = std::array::from_fn(|table| table as u8);
    for selector in selectors {
        let rank = order.iter().position(|table| table == selector).expect("every table is listed");
        order[..=rank].rotate_right(1);
        writer.write((2 << rank) - 2, rank as u32 + 1);
    }
}

/// Each length is reached from the last by steps of `10` up and `11` down, and ends in `0`.
fn write_lengths(writer: &mut BitWriter, lengths: &[u8]) {
    let mut current = lengths[0];
    writer.write(current.into(), 5);
    for &length in lengths {
        (0..length.abs_diff(current))
            .for_each(|_| writer.write(if length > current { 2 } else { 3 }, 2));
        writer.write(0, 1);
        current = length;
    }
}

/// Codes `text`, a block with its runs shortened, in place of what `output` holds. Returns its size
/// in bits, and how many of those are tables.
pub(super) fn encode(
    text: Vec<u8>,
    crc: u32,
    output: &mut Buffer,
    workspace: &mut Workspace,
) -> (u64, u64) {
    let Workspace { scratch, spares, .. } = workspace;
    let mut spare = spares.take();
    let (counts, column) = (histogram::count(&text), spare.lend(text.len()));
    let origin = rotations::forward(text, &counts, column, &mut scratch.memory);
    let alphabet = counts.iter().filter(|&&count| count != 0).count() + 2;
    let symbols = scratch.memory.lend::<u16>(column.len() + 8);
    let len = dispatch!(scratch.cpu, |isa| rank(isa, column, &counts, symbols));
    symbols[len] = alphabet as u16 - 1;
    let symbols = &symbols[..=len];
    let Tables { codes, selectors } =
        dispatch!(scratch.cpu, |isa| Tables::new(isa, symbols, alphabet));

    spares.give(spare);

    output.clear();
    let mut table_bits = 0;
    let bits = BitWriter::append(output, 18 * symbols.len() as u64 + (1 << 16), |writer| {
        writer.write(BLOCK_MARK, MARK_BITS);
        writer.write(crc.into(), 32);
        // The first of these bits would say that the block is randomised.
        writer.write(origin as u64, 1 + 24);
        write_used_bytes(writer, &counts);
        writer.write(codes.len() as u64, 3);
        write_selectors(writer, &selectors);
        codes.iter().for_each(|code| write_lengths(writer, &code.lengths[..alphabet]));
        table_bits = writer.position() - 8 * FRAMING_LEN as u64;
        dispatch!(scratch.cpu, |_| write_symbols(writer, symbols, &codes, &selectors));
    });
    (bits, table_bits)
}

#[inline(always)]
fn write_symbols(writer: &mut BitWriter, symbols: &[u16], codes: &[Code], selectors: &[u8]) {
    let tables: Vec<_> = codes.iter().map(EncodingTable::new).collect();
    for (group, &selector) in symbols.chunks(GROUP).zip(selectors) {
        let table = &tables[usize::from(selector)];
        for (words, bits) in group.chunks(2).map(|pair| table.join(pair)) {
            writer.write(words, bits);
        }
    }
}

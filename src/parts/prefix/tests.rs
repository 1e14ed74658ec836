use std::collections::HashMap;

use super::tree::code_lengths;
use super::*;
use crate::base::buffer::Buffer;
use crate::bits::{BitReader, BitWriter, LsbReader, LsbWriter};
use crate::parts::histogram;

const MAX_LENGTH: u8 = 11;

fn total_bits<const N: usize>(counts: [u32; N], limit: u8) -> u64 {
    let lengths = code_lengths(&counts, limit);
    counts.iter().zip(lengths).map(|(&count, length)| u64::from(count) * u64::from(length)).sum()
}

#[test]
fn textbook_totals() {
    assert_eq!(total_bits([45, 65, 13, 45, 18, 53, 22], MAX_LENGTH), 696);
    assert_eq!(total_bits([5, 7, 10, 15, 20, 45], MAX_LENGTH), 228);
    assert_eq!(total_bits([10, 15, 12, 3, 4, 13, 1], MAX_LENGTH), 146);
    assert_eq!(code_lengths(&[4, 2, 1, 1], MAX_LENGTH), [1, 2, 3, 3]);
    assert_eq!(total_bits(histogram::count(b"bananas"), MAX_LENGTH), 13);
}

/// The least cost of giving `weights`, heaviest first, the `free` nodes of this level or deeper ones.
fn best_cost(
    weights: &[u32],
    free: usize,
    levels: u8,
    known: &mut HashMap<(usize, usize, u8), u64>,
) -> u64 {
    if weights.is_empty() {
        return 0;
    } else if free == 0 {
        return u64::MAX / 2;
    } else if let Some(&cost) = known.get(&(weights.len(), free, levels)) {
        return cost;
    }
    let mut cost = best_cost(&weights[1..], free - 1, levels, known);
    if levels > 0 {
        let deeper = best_cost(weights, (2 * free).min(weights.len()), levels - 1, known);
        cost = cost.min(deeper + weights.iter().map(|&weight| u64::from(weight)).sum::<u64>());
    }
    known.insert((weights.len(), free, levels), cost);
    cost
}

#[test]
fn limited_codes_are_optimal_and_complete() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..500 {
        let range = random.u32(1..20);
        let mut counts: [u32; 16] = std::array::from_fn(|_| {
            let scale = random.u32(0..=range);
            random.u32(1..=1 << scale)
        });
        counts.sort_unstable_by(|a, b| b.cmp(a));
        let limit = random.u8(4..10);
        let lengths = code_lengths(&counts, limit);
        assert_eq!(lengths.iter().map(|length| 1 << (limit - length)).sum::<u32>(), 1 << limit);
        assert_eq!(total_bits(counts, limit), best_cost(&counts, 1, limit, &mut HashMap::new()));
    }
}

/// Counts that halve from one group of symbols to the next, so that the longest words are as long
/// as they may be.
fn steep_code<const SYMBOLS: usize>(max_length: u8) -> Code<SYMBOLS> {
    let counts = std::array::from_fn(|symbol| 1 << (24 * symbol / SYMBOLS));
    let code = Code::optimal(&counts, max_length);
    assert_eq!(code.lengths.iter().max(), Some(&max_length));
    code
}

/// Writes every symbol of `code`, and expects `read` to give them back.
fn check_table<const SYMBOLS: usize>(code: &Code<SYMBOLS>, read: impl Fn(&mut BitReader) -> u16) {
    let (table, mut coded) = (EncodingTable::new(code), Buffer::new());
    let symbols: Vec<u16> = (0..SYMBOLS as u16).collect();
    BitWriter::append(&mut coded, 32 * SYMBOLS as u64, |writer| {
        for (words, bits) in symbols.chunks(2).map(|pair| table.join(pair)) {
            writer.write(words, bits);
        }
    });
    let mut reader = BitReader::new(&coded);
    assert!(symbols.into_iter().all(|symbol| read(&mut reader) == symbol));
    assert_eq!(reader.finish(), Ok(()));
}

fn check_both_tables<const SYMBOLS: usize, const SLOTS: usize>() {
    let code = steep_code::<SYMBOLS>(SLOTS.ilog2() as u8);
    let table = DecodingTable::<SYMBOLS, SLOTS>::new(&code);
    check_table(&code, |reader| {
        reader.refill();
        table.take(reader)
    });
    let code = steep_code::<SYMBOLS>(20);
    let table = TwoStepTable::<SYMBOLS, SLOTS>::new(&code);
    check_table(&code, |reader| table.read(reader).unwrap());
}

#[test]
fn tables_take_any_alphabet_and_any_limit() {
    check_both_tables::<30, 128>();
    check_both_tables::<256, 2048>();
    check_both_tables::<286, 32_768>();
    check_both_tables::<1024, 4096>();
}

#[test]
fn mirrored_words_are_read_whether_or_not_they_fit_the_table() {
    let (code, mut coded) = (steep_code::<286>(15), Buffer::new());
    LsbWriter::append(&mut coded, 286 * 15, |writer| {
        for (word, length) in code.words().into_iter().zip(code.lengths.map(u32::from)) {
            writer.write(mirrored(word, length).into(), length);
        }
    });
    let (table, mut reader) = (LsbTable::<_, 256>::new(&code).unwrap(), LsbReader::new(&coded));
    for symbol in 0..286 {
        reader.refill();
        assert_eq!(table.take(&mut reader), Some(symbol));
    }
    let is_complete = |lengths| LsbTable::<3, 4>::new(&Code { lengths }).map(|it| it.is_complete());
    assert_eq!([[1, 2, 2], [1, 0, 9], [1, 1, 9]].map(is_complete), [Some(true), Some(false), None]);
}

#[test]
fn a_code_may_leave_space_unused_or_overflow_it() {
    let read = |lengths, byte| {
        TwoStepTable::<3, 4>::new(&Code { lengths }).read(&mut BitReader::new(&[byte]))
    };
    assert_eq!([0x00, 0x80, 0x90].map(|byte| read([4, 0, 1], byte)), [Some(2), Some(0), None]);
    assert_eq!([0x00, 0xff].map(|byte| read([1, 1, 1], byte)), [Some(0), Some(1)]);
}

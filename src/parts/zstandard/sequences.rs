//! The sequences of a block: their number, a table for each field, and one stream that is read from its end.

use super::fse::{Distribution, EncodingTable, RARE};
use super::symbols::{CodeCounts, FIELDS, LITERAL_LEN, MATCH_LEN, OFFSET, Spelled};
use crate::base::buffer::Buffer;
use crate::bits::{LsbWriter, REGISTER_BITS};
use crate::parts::histogram::BIT;
use crate::simd::{Cpu, dispatch};

/// For each field, how many codes it has, and the log of the most states that its table may have.
pub(super) const CODES_OF: [usize; FIELDS] = [36, 32, 53];
pub(super) const MAX_LOGS: [u32; FIELDS] = [9, 8, 9];

/// The most bytes that a sequence takes: 26 bits for its states, and 63 extra bits.
const MAX_SEQUENCE_SIZE: usize = 12;

/// The tables that the format has for each field.
#[rustfmt::skip]
pub(super) static PREDEFINED: [Distribution; FIELDS] = [
    Distribution::new(6, &[
        4, 3, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 3, 2, 1, 1, 1, 1, 1,
        RARE, RARE, RARE, RARE,
    ]),
    Distribution::new(5, &[
        1, 1, 1, 1, 1, 1, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, RARE, RARE, RARE, RARE, RARE,
    ]),
    Distribution::new(6, &[
        1, 4, 3, 2, 2, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1,
        1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, RARE, RARE, RARE, RARE, RARE, RARE, RARE,
    ]),
];

/// How a block gives the table of a field.
#[derive(Clone, Copy)]
enum Mode {
    Predefined,
    /// There is only one code, which follows.
    Rle,
    Described,
    Repeat,
}

/// Appends the `sequences`, and returns the bytes of their tables.
///
/// Each field uses its `last` table again or replaces it, whichever is better for the `planned` codes.
/// Those are these, and any that are to share their table.
pub(super) fn write(
    cpu: Cpu,
    sequences: &[Spelled],
    planned: &[CodeCounts; FIELDS],
    last: &mut [Option<Distribution>; FIELDS],
    output: &mut Buffer,
) -> usize {
    const LONG_COUNT: usize = 0x7f00;
    match sequences.len() {
        count @ ..0x80 => output.push(count as u8),
        count @ ..LONG_COUNT => output.extend_from_slice(&(0x8000 | count as u16).to_be_bytes()),
        count => {
            output.push(u8::MAX);
            output.extend_from_slice(&((count - LONG_COUNT) as u16).to_le_bytes());
        }
    }
    let Some((final_sequence, earlier)) = sequences.split_last() else { return 0 };
    let modes_at = output.len();
    output.push(0);
    let tables: [EncodingTable; FIELDS] = std::array::from_fn(|field| {
        let (mode, distribution) = choose(field, &planned[field], last[field].take());
        output[modes_at] |= (mode as u8) << (6 - 2 * field);
        match mode {
            Mode::Rle => output.push(final_sequence.codes[field]),
            Mode::Described => distribution.write(output),
            Mode::Predefined | Mode::Repeat => {}
        }
        EncodingTable::new(last[field].insert(distribution))
    });
    let tables_len = output.len() - modes_at - 1;
    let room = output.spare(sequences.len() * MAX_SEQUENCE_SIZE + LsbWriter::SLACK);
    let size = dispatch!(cpu, |_| write_stream(earlier, final_sequence, &tables, room));
    output.commit(size);
    tables_len
}

/// The cheapest table for a `field` whose codes have these `counts`. In a tie, it is the quicker to decode.
fn choose(field: usize, counts: &CodeCounts, last: Option<Distribution>) -> (Mode, Distribution) {
    let fresh = if counts.iter().filter(|&&count| count > 0).count() == 1 {
        let shares = counts.map(|count| i16::from(count > 0));
        (8 * BIT, Mode::Rle, Distribution { log: 0, shares })
    } else {
        let (distribution, cost) = Distribution::best(counts, MAX_LOGS[field]);
        (cost, Mode::Described, distribution)
    };
    let known = [(Mode::Repeat, last), (Mode::Predefined, Some(PREDEFINED[field].clone()))];
    let known =
        known.into_iter().filter_map(|(mode, it)| Some((it.as_ref()?.cost(counts)?, mode, it?)));
    let (_, mode, distribution) =
        known.chain([fresh]).min_by_key(|(cost, ..)| *cost).expect("there is a fresh one");
    (mode, distribution)
}

/// Writes the `last` sequence and then the `earlier` ones backwards, and returns the size of that.
#[inline(always)]
fn write_stream(
    earlier: &[Spelled],
    last: &Spelled,
    tables: &[EncodingTable; FIELDS],
    room: &mut [u8],
) -> usize {
    /// The most extra bits that fit in the register after those of the three states.
    const FITTING: u32 = REGISTER_BITS - MAX_LOGS[0] - MAX_LOGS[1] - MAX_LOGS[2];
    let write_apart = |writer: &mut LsbWriter, Spelled { extra, extra_bits, .. }: Spelled| {
        let low_bits = u32::from(extra_bits).min(FITTING);
        writer.write(extra & !(u64::MAX << low_bits), low_bits);
        writer.write(extra >> low_bits, u32::from(extra_bits) - low_bits);
    };
    let mut writer = LsbWriter::new(room);
    let mut states: [u32; FIELDS] =
        std::array::from_fn(|field| tables[field].start(last.codes[field]));
    write_apart(&mut writer, *last);
    for sequence in earlier.iter().rev() {
        for field in [OFFSET, MATCH_LEN, LITERAL_LEN] {
            let (bits, count) = tables[field].step(&mut states[field], sequence.codes[field]);
            writer.put(bits, count);
        }
        if u32::from(sequence.extra_bits) <= FITTING {
            writer.write(sequence.extra, sequence.extra_bits.into());
        } else {
            write_apart(&mut writer, *sequence);
        }
    }
    for field in [MATCH_LEN, OFFSET, LITERAL_LEN] {
        tables[field].finish(states[field], &mut writer);
    }
    writer.write(1, 1);
    writer.finish()
}

//! The literals of a block: as they are, as a run, or in one or four Huffman streams.
//!
//! A code is described by a **weight** for each byte: 0 if it has no word, and otherwise the more the
//! shorter that is. The last weight is left out, as the others imply it.

use super::fse::{self, Distribution};
use super::symbols::CODES;
use crate::base::buffer::Buffer;
use crate::bits::{LsbWriter, REGISTER_BITS, store};
use crate::parts::histogram::Counts;
use crate::parts::prefix::{self, EncodingTable};
use crate::simd::{Cpu, dispatch};

pub(super) type Code = prefix::Code<256>;

pub(super) const MAX_LENGTH: u8 = 11;
/// The table for the weights has up to 2^this states.
pub(super) const MAX_WEIGHTS_LOG: u32 = 6;
/// A description that starts with this or more has its weights in four bits each. Any less is the
/// size of the weights under FSE.
pub(super) const PLAIN_WEIGHTS: usize = 128;
/// More literals than this must be in four streams, which start with the sizes of the first three.
const MAX_SINGLE: usize = 1023;
const JUMP_TABLE_LEN: usize = 6;

#[derive(Clone, Copy)]
enum Kind {
    Raw,
    Rle,
    Described,
    /// In the last code that was described.
    Treeless,
}

/// A code and its description.
struct Described {
    code: Code,
    description: Buffer,
}

/// Appends the `literals`, which have these `counts`, and returns the bytes of any description.
///
/// It uses the `last` code again or replaces it, whichever is better for the `planned` literals. Those
/// are these, and any that are to share their code.
pub(super) fn write(
    cpu: Cpu,
    literals: &[u8],
    [counts, planned]: [&Counts; 2],
    last: &mut Option<Code>,
    output: &mut Buffer,
) -> usize {
    if let [first, _, ..] = *literals
        && counts[usize::from(first)] as usize == literals.len()
    {
        write_plain_header(Kind::Rle, literals.len(), output);
        output.push(first);
        return 0;
    }
    if literals.is_empty() {
        write_plain_header(Kind::Raw, 0, output);
        return 0;
    }
    // A code that this block cannot pay for alone may still be worth it for those after it.
    let raw_len = planned.iter().sum::<u32>() as usize;
    let reused = last.as_ref().and_then(|code| Some((coded_len(code, planned)?, code)));
    let reused = reused.filter(|&(len, _)| pays(len, raw_len));
    let fresh = Described::best(planned).filter(|(len, _)| {
        pays(*len, raw_len) && reused.is_none_or(|(reused_len, _)| *len < reused_len)
    });
    if let Some((_, Described { code, description })) = fresh {
        if write_coded(cpu, literals, &code, &description, output) {
            *last = Some(code);
            return description.len();
        }
    } else if reused.is_some_and(|(_, code)| write_coded(cpu, literals, code, &[], output)) {
        return 0;
    }
    write_plain_header(Kind::Raw, literals.len(), output);
    output.extend_from_slice(literals);
    0
}

/// Whether coding `raw_len` literals in `len` bytes is worth the longer header, and the time to decode them.
fn pays(len: usize, raw_len: usize) -> bool {
    len + 2 + raw_len / 128 < raw_len
}

/// The bytes that literals with these `counts` take in a `code`, unless one of them has no word.
fn coded_len(code: &Code, counts: &Counts) -> Option<usize> {
    let pairs = || counts.iter().zip(code.lengths);
    let lacks_word =
        pairs().fold(false, |lacks, (&count, length)| lacks | (count > 0) & (length == 0));
    let bits: u32 = pairs().map(|(&count, length)| count * u32::from(length)).sum();
    (!lacks_word).then_some(bits.div_ceil(8) as usize)
}

impl Described {
    /// The best for `counts`, and the bytes that it takes with those literals. It needs two different ones.
    fn best(counts: &Counts) -> Option<(usize, Self)> {
        /// With fewer literals, shorter words may save more in the description than they cost.
        const FEW: u32 = 8 << 10;
        let present = counts.iter().filter(|&&count| count > 0).count();
        let (least, is_few) =
            (present.next_power_of_two().ilog2(), counts.iter().sum::<u32>() < FEW);
        let within = |max_length| {
            let code = Code::optimal(counts, max_length);
            let description = describe(&code)?;
            Some((description.len() + coded_len(&code, counts)?, Self { code, description }))
        };
        let mut best = (present > 1).then(|| within(MAX_LENGTH))??;
        while is_few && u32::from(longest(&best.1.code)) > least {
            match within(longest(&best.1.code) - 1) {
                Some(shorter) if shorter.0 < best.0 => best = shorter,
                _ => break,
            }
        }
        Some(best)
    }
}

fn longest(code: &Code) -> u8 {
    code.lengths.into_iter().fold(0, u8::max)
}

/// The shorter of the two forms of its weights, unless neither can hold them.
fn describe(code: &Code) -> Option<Buffer> {
    let longest = longest(code);
    let weights = code.lengths.map(|length| if length == 0 { 0 } else { longest + 1 - length });
    let weights = &weights[..weights.iter().rposition(|&weight| weight > 0)?];
    let mut description = Buffer::new();
    description.push(0);
    if weights.len() > 2 {
        write_weights(weights, &mut description);
    }
    let size = description.len() - 1;
    if weights.len() <= PLAIN_WEIGHTS && !(1..weights.len().div_ceil(2)).contains(&size) {
        description.clear();
        description.push((PLAIN_WEIGHTS - 1 + weights.len()) as u8);
        weights
            .chunks(2)
            .for_each(|pair| description.push(pair[0] << 4 | pair.get(1).unwrap_or(&0)));
    } else {
        description[0] = size as u8;
    }
    (description.len() <= PLAIN_WEIGHTS).then_some(description)
}

/// Two states take turns. The decoder stops when it runs out of bits, so it needs no count.
fn write_weights(weights: &[u8], output: &mut Buffer) {
    let mut counts = [0; CODES];
    weights.iter().for_each(|&weight| counts[usize::from(weight)] += 1);
    // A weight that is alone would take no bits, and the decoder would never run out.
    if counts[usize::from(weights[0])] as usize == weights.len() {
        counts[usize::from(weights[0] == 0)] = 1;
    }
    let (distribution, _) = Distribution::best(&counts, MAX_WEIGHTS_LOG);
    distribution.write(output);
    let (table, mut states) = (fse::EncodingTable::new(&distribution), [0; 2]);
    LsbWriter::append(output, 8 * weights.len() as u64, |writer| {
        for (index, &weight) in weights.iter().enumerate().rev() {
            if index + states.len() >= weights.len() {
                states[index % 2] = table.start(weight);
            } else {
                let (bits, count) = table.step(&mut states[index % 2], weight);
                writer.write(bits, count);
            }
        }
        states.into_iter().rev().for_each(|state| table.finish(state, writer));
        writer.write(1, 1);
    });
}

fn write_plain_header(kind: Kind, len: usize, output: &mut Buffer) {
    let (header, header_len) = match len {
        ..32 => (len << 3, 1),
        32..4096 => (len << 4 | 1 << 2, 2),
        _ => (len << 4 | 3 << 2, 3),
    };
    output.extend_from_slice(&(header | kind as usize).to_le_bytes()[..header_len]);
}

/// Appends a header, any `description`, and the streams, and says whether it could. The header has no
/// room for a size much above the number of `literals`.
fn write_coded(
    cpu: Cpu,
    literals: &[u8],
    code: &Code,
    description: &[u8],
    output: &mut Buffer,
) -> bool {
    // The form of the header, and the bits for each of the two sizes in it.
    let (form, size_bits) = match literals.len() {
        ..=MAX_SINGLE => (0, 10),
        len if len < 1 << 14 => (2, 14),
        _ => (3, 18),
    };
    let (start, header_len) = (output.len(), (4 + 2 * size_bits) / 8);
    output.append(header_len);
    output.extend_from_slice(description);
    let table = EncodingTable::with_words(code, &words(code));
    if literals.len() <= MAX_SINGLE {
        write_stream(cpu, literals, &table, output);
    } else {
        let jump_table = output.len();
        output.append(JUMP_TABLE_LEN);
        for (place, quarter) in (0..).step_by(2).zip(literals.chunks(literals.len().div_ceil(4))) {
            let size = write_stream(cpu, quarter, &table, output);
            if place < JUMP_TABLE_LEN {
                store(output, jump_table + place, (size as u16).to_le_bytes());
            }
        }
    }
    let size = (output.len() - start - header_len) as u64;
    if size >> size_bits > 0 {
        output.truncate(start);
        return false;
    }
    let kind = if description.is_empty() { Kind::Treeless } else { Kind::Described };
    let header = (size << size_bits | literals.len() as u64) << 4 | form << 2 | kind as u64;
    output[start..][..header_len].copy_from_slice(&header.to_le_bytes()[..header_len]);
    true
}

/// The longest words come first here. So these are the usual words of the bytes in reverse, inverted.
fn words(code: &Code) -> [u32; 256] {
    let mut reversed = code.clone();
    reversed.lengths.reverse();
    let usual = reversed.words();
    std::array::from_fn(|byte| usual[255 - byte] ^ ((1 << code.lengths[byte]) - 1))
}

/// A stream is read from its end, where a set bit marks the start. Returns its size.
fn write_stream(
    cpu: Cpu,
    literals: &[u8],
    table: &EncodingTable<256>,
    output: &mut Buffer,
) -> usize {
    const TURN: usize = (REGISTER_BITS / MAX_LENGTH as u32) as usize;
    let room = output.spare(literals.len() * usize::from(MAX_LENGTH) / 8 + LsbWriter::SLACK);
    let size = dispatch!(cpu, |_| {
        let (mut writer, (first, turns)) = (LsbWriter::new(room), literals.as_rchunks::<TURN>());
        for turn in turns.iter().rev() {
            let (words, bits) = table.join(turn);
            writer.write(words, bits);
        }
        if !first.is_empty() {
            let (words, bits) = table.join(first);
            writer.write(words, bits);
        }
        writer.write(1, 1);
        writer.finish()
    });
    output.commit(size);
    size
}

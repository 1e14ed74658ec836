//! Reads a trained dictionary: a magic, an ID, tables as a block would describe them, three repeats, and content.
//!
//! It allocates nothing, and looks at no more than the first 512 bytes.

use super::REACH;
use super::block::Inherited;
use super::fse::Distribution;
use super::literals::{Code, MAX_LENGTH, MAX_WEIGHTS_LOG, PLAIN_WEIGHTS};
use super::sequences::{CODES_OF, MAX_LOGS};
use super::symbols::{LITERAL_LEN, MATCH_LEN, OFFSET, Repeats};
use crate::base::error::{Corrupt, require};
use crate::bits::{ByteReader, LsbReader};

/// libzstd takes words of one bit more than the format has, and some dictionaries use that.
const MAX_READ_LENGTH: u8 = MAX_LENGTH + 1;

/// The weights of a code, and how many of them have been read.
struct Weights([u8; 256], usize);

impl Weights {
    fn push(&mut self, weight: u8) -> Result<(), Corrupt> {
        require(
            self.1 < self.0.len() - 1 && weight <= MAX_READ_LENGTH,
            "a code has wrong weights",
        )?;
        self.0[self.1] = weight;
        self.1 += 1;
        Ok(())
    }
}

/// What the first block of a frame gets from a trained `dictionary`, and the content of that.
pub(crate) fn parse_trained(dictionary: &[u8]) -> Result<(Inherited, &[u8]), Corrupt> {
    let (mut reader, mut inherited) = (ByteReader::new(dictionary), Inherited::default());
    reader.array::<8>()?;
    let is_usable = |code: &Code| code.lengths.iter().all(|&length| length <= MAX_LENGTH);
    inherited.code = Some(read_code(&mut reader)?).filter(is_usable);
    let mut rest = reader.rest();
    for field in [OFFSET, MATCH_LEN, LITERAL_LEN] {
        let distribution = Distribution::read(&mut rest, MAX_LOGS[field], CODES_OF[field])?;
        inherited.distributions[field] = Some(distribution);
    }
    let mut reader = ByteReader::new(rest);
    let repeats = [reader.array()?, reader.array()?, reader.array()?].map(u32::from_le_bytes);
    let content = reader.rest();
    let is_within = |&distance: &u32| (1..=content.len()).contains(&(distance as usize));
    require(repeats.iter().all(is_within), "a repeat is outside the content")?;
    inherited.repeats = Repeats(repeats.map(|it| if it as usize <= REACH.window { it } else { 0 }));
    Ok((inherited, content))
}

fn read_code(reader: &mut ByteReader) -> Result<Code, Corrupt> {
    let (first, mut weights) = (usize::from(reader.byte()?), Weights([0; _], 0));
    if let Some(count) = first.checked_sub(PLAIN_WEIGHTS - 1).filter(|&count| count > 0) {
        let nibbles =
            reader.take(count.div_ceil(2))?.iter().flat_map(|byte| [byte >> 4, byte & 15]);
        nibbles.take(count).try_for_each(|weight| weights.push(weight))?;
    } else {
        read_weights(reader.take(first)?, &mut weights)?;
    }
    // The last weight fills the code space up to a power of two.
    let Weights(mut weights, count) = weights;
    let space: u32 = weights.iter().map(|&weight| (1 << weight) / 2).sum();
    let whole = (space + 1).next_power_of_two();
    let (longest, last) = (whole.ilog2() as u8, whole - space);
    weights[count] = last.ilog2() as u8 + 1;
    let is_valid = space > 0 && last.is_power_of_two() && longest <= MAX_READ_LENGTH;
    require(is_valid && weights.contains(&1), "a code has wrong weights")?;
    Ok(Code { lengths: weights.map(|weight| if weight == 0 { 0 } else { longest + 1 - weight }) })
}

/// Decodes a table and a stream of FSE with two states, which ends where its bits run out.
fn read_weights(mut bytes: &[u8], weights: &mut Weights) -> Result<(), Corrupt> {
    let distribution =
        Distribution::read(&mut bytes, MAX_WEIGHTS_LOG, usize::from(MAX_READ_LENGTH) + 1)?;
    let (codes, log) = (distribution.spread(), distribution.log);
    let mark = bytes.last().and_then(|last| last.checked_ilog2()).ok_or(Corrupt::ENDS_EARLY)?;
    let mut position = 8 * (bytes.len() as u64 - 1) + u64::from(mark);
    let mut read = |count: u32| {
        position = position.checked_sub(count.into())?;
        Some(LsbReader::at(bytes, position).read(count) as usize)
    };
    let (mut state, mut other) = read(log).zip(read(log)).ok_or(Corrupt::ENDS_EARLY)?;
    loop {
        let code = codes[state];
        weights.push(code)?;
        // The states of a code are numbered from its share on, and each is shifted up into the table.
        let rank = codes[..state].iter().filter(|&&earlier| earlier == code).count();
        let number = usize::from(distribution.shares[usize::from(code)].unsigned_abs()) + rank;
        let count = log - number.ilog2();
        let Some(bits) = read(count) else { return weights.push(codes[other]) };
        (state, other) = (other, (number << count) - (1 << log) + bits);
    }
}

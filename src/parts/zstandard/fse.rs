//! Finite State Entropy, which is Yann Collet's form of Jarek Duda's tabled asymmetric numeral systems.
//!
//! A table has 2^`log` states, and each code owns some of them. The decoder's state names a code, and says
//! how many bits to read for the next state. The encoder goes through the codes backwards, and writes
//! what the decoder will read. A code that owns `n` states then costs about `log - log2(n)` bits.

use super::symbols::{CODES, CodeCounts};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{LsbReader, LsbWriter, bit_width};
use crate::parts::histogram::{BIT, log2};

/// The least `log` that can be described, and the most that any table has.
pub(super) const MIN_LOG: u32 = 5;
const MAX_STATES: usize = 1 << 9;

/// The share of a code that is rarer than one state in the table. It gets one of those that are visited least.
pub(super) const RARE: i16 = -1;

/// How many states each code owns.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Distribution {
    pub log: u32,
    pub shares: [i16; CODES],
}

impl Distribution {
    pub(super) const fn new(log: u32, first_shares: &[i16]) -> Self {
        let mut shares = [0; CODES];
        shares.split_at_mut(first_shares.len()).0.copy_from_slice(first_shares);
        Self { log, shares }
    }

    /// The one for two or more codes with these `counts` that costs least, with its description.
    pub(super) fn best(counts: &CodeCounts, max_log: u32) -> (Self, u64) {
        let (total, present) = (counts.iter().sum::<u32>(), counts.iter().filter(|&&it| it > 0));
        let least = present.count().next_power_of_two().ilog2().max(MIN_LOG);
        let most = bit_width(total.into()).clamp(least, max_log);
        // With many codes to a state, a smaller table never wins.
        let least = if total >> most >= 8 { most } else { least };
        let mut candidates = (least..=most).rev().map(|log| {
            let distribution = Self::fitted(counts, log);
            let cost = distribution.cost(counts).expect("each code has a share");
            let described = cost + distribution.description_bits().next_multiple_of(8) * BIT;
            (distribution, described)
        });
        let mut best = candidates.next().expect("the range is not empty");
        while let Some(better) = candidates.next().filter(|(_, cost)| *cost < best.1) {
            best = better;
        }
        best
    }

    /// Rounds each share, and then adds or takes single states where that does most good or least harm.
    fn fitted(counts: &CodeCounts, log: u32) -> Self {
        let total = u64::from(counts.iter().sum::<u32>());
        let scale = (1 << (32 + log)) / total;
        let rounded = |count: u32| ((u64::from(count) * scale + (1 << 31)) >> 32) as u32;
        let mut shares = counts.map(|count| rounded(count).max(count.min(1)));
        let excess = shares.iter().sum::<u32>() as i32 - (1 << log);
        let step = -excess.signum();
        let gain = |count: u32, share: u32| match share.saturating_add_signed(step) {
            0 => i64::MIN,
            _ if count == 0 => i64::MIN,
            next => i64::from(count) * (log2(next) as i64 - log2(share) as i64),
        };
        let mut gains: [i64; CODES] = std::array::from_fn(|code| gain(counts[code], shares[code]));
        for _ in 0..excess.abs() {
            let code = (0..CODES).max_by_key(|&code| gains[code]).expect("there are codes");
            shares[code] = shares[code].saturating_add_signed(step);
            gains[code] = gain(counts[code], shares[code]);
        }
        let is_rare = |code: usize| shares[code] == 1 && u64::from(counts[code]) << log < total;
        let shares =
            std::array::from_fn(|code| if is_rare(code) { RARE } else { shares[code] as i16 });
        Self { log, shares }
    }

    /// What codes with these `counts` take in units of [`BIT`], unless one of them has no share.
    pub(super) fn cost(&self, counts: &CodeCounts) -> Option<u64> {
        let mut present = counts.iter().zip(self.shares).filter(|&(&count, _)| count > 0);
        present.try_fold(0, |sum, (&count, share)| {
            let each = u64::from(self.log) * BIT - log2(share.unsigned_abs().into());
            (share != 0).then_some(sum + u64::from(count) * each)
        })
    }

    /// Shows `put` each field of the description, and its number of bits.
    ///
    /// After the log come the shares plus one, until no state is left. Each is in the truncated binary
    /// code for as many values as are still possible. A zero is followed by the number of further
    /// zeros, as a sum of two-bit fields.
    fn describe(&self, mut put: impl FnMut(u32, u32)) {
        put(self.log - MIN_LOG, 4);
        let (mut left, mut shares) = (1u32 << self.log, &self.shares[..]);
        while let Some(&share) = shares.split_off_first().filter(|_| left > 0) {
            let (value, (bits, short)) = ((share + 1) as u32, truncated_binary(left));
            match value {
                _ if value < short => put(value, bits - 1),
                _ if value < 1 << (bits - 1) => put(value, bits),
                _ => put(value + short, bits),
            }
            left -= u32::from(share.unsigned_abs());
            if share == 0 {
                let zeros = shares.iter().take_while(|&&share| share == 0).count();
                (0..zeros / 3).for_each(|_| put(3, 2));
                put(zeros as u32 % 3, 2);
                shares = &shares[zeros..];
            }
        }
    }

    fn description_bits(&self) -> u64 {
        let mut total = 0;
        self.describe(|_, bits| total += u64::from(bits));
        total
    }

    pub(super) fn write(&self, output: &mut Buffer) {
        LsbWriter::append(output, 16 * CODES as u64, |writer| {
            self.describe(|value, bits| writer.write(value.into(), bits));
        });
    }

    /// Takes a description of up to 2^`max_log` states and this many `codes` from the front of `bytes`.
    pub(super) fn read(bytes: &mut &[u8], max_log: u32, codes: usize) -> Result<Self, Corrupt> {
        let mut reader = LsbReader::new(bytes);
        let mut this = Self::new(MIN_LOG + reader.read(4) as u32, &[]);
        require(this.log <= max_log, "a table has too many states")?;
        let (mut left, mut code) = (1u32 << this.log, 0);
        while left > 0 {
            require(code < codes, "a table has too many codes")?;
            let (bits, short) = truncated_binary(left);
            let mut value = reader.read(bits - 1) as u32;
            if value >= short && reader.read(1) == 1 {
                value += (1 << (bits - 1)) - short;
            }
            this.shares[code] = value as i16 - 1;
            left -= u32::from(this.shares[code].unsigned_abs());
            code += 1;
            let mut counts_zeros = value == 1;
            while counts_zeros && code < codes {
                let zeros = reader.read(2) as usize;
                (code, counts_zeros) = (code + zeros, zeros == 3);
            }
        }
        *bytes = &bytes[reader.position().div_ceil(8).min(bytes.len() as u64) as usize..];
        if reader.is_overrun() { Err(Corrupt::ENDS_EARLY) } else { Ok(this) }
    }

    /// The code of each state. The rare ones come last, and the others are spread by a fixed stride.
    pub(super) fn spread(&self) -> [u8; MAX_STATES] {
        let (states, mut codes) = (1 << self.log, [0; MAX_STATES]);
        let (mut common, mut state) = (states, 0);
        for (code, _) in (0..).zip(self.shares).filter(|&(_, share)| share == RARE) {
            common -= 1;
            codes[common] = code;
        }
        let stride = states / 2 + states / 8 + 3;
        for (code, share) in (0..).zip(self.shares) {
            for _ in 0..share {
                while state >= common {
                    state = (state + stride) & (states - 1);
                }
                codes[state % MAX_STATES] = code;
                state = (state + stride) & (states - 1);
            }
        }
        codes
    }
}

/// For the share that follows when `left` states are left: the bits of a long word, and how many are short.
fn truncated_binary(left: u32) -> (u32, u32) {
    let bits = bit_width((left + 1).into());
    (bits, (1 << bits) - (left + 2))
}

/// What encoding one code does to a state, which counts from the size of the table here.
#[derive(Clone, Copy, Default)]
struct Transition {
    /// Added to the state, it gives the number of bits to shift out in its upper half. What is left of the
    /// state is then from the code's share up to twice that.
    bits: u32,
    /// Added to that, it gives the place of the next state.
    place: u32,
}

pub(super) struct EncodingTable {
    log: u32,
    transitions: [Transition; CODES],
    /// The states of each code in turn, in ascending order.
    states: [u16; MAX_STATES],
    /// Where those of each code start.
    starts: [u16; CODES],
}

impl EncodingTable {
    pub(super) fn new(distribution: &Distribution) -> Self {
        let Distribution { log, shares } = *distribution;
        let mut this =
            Self { log, transitions: [Transition::default(); _], states: [0; _], starts: [0; _] };
        let mut start = 0;
        for (code, share) in shares.into_iter().enumerate().filter(|&(_, share)| share != 0) {
            let share = u32::from(share.unsigned_abs());
            let most = log - share.ilog2();
            let bits = (most << 16).wrapping_sub(share << most);
            this.transitions[code] = Transition { bits, place: u32::wrapping_sub(start, share) };
            this.starts[code] = start as u16;
            start += share;
        }
        let mut next = this.starts;
        for (state, code) in (1 << log..2 << log).zip(distribution.spread()) {
            let place = &mut next[usize::from(code) % CODES];
            this.states[usize::from(*place) % MAX_STATES] = state;
            *place += 1;
        }
        this
    }

    /// The state for the last code, which takes no bits. It is the one after which a decoder reads the most.
    #[inline(always)]
    pub(super) fn start(&self, code: u8) -> u32 {
        self.states[usize::from(self.starts[usize::from(code)])].into()
    }

    /// Moves a `state` to one of the `code` before it, and returns the bits that lead back, with their number.
    #[inline(always)]
    pub(super) fn step(&self, state: &mut u32, code: u8) -> (u64, u32) {
        let Transition { bits, place } = self.transitions[usize::from(code) % CODES];
        let count = state.wrapping_add(bits) >> 16;
        let next = self.states[(*state >> count).wrapping_add(place) as usize % MAX_STATES];
        ((std::mem::replace(state, next.into()) & !(u32::MAX << count)).into(), count)
    }

    /// Writes the `state` of the first code, which the decoder starts from.
    #[inline(always)]
    pub(super) fn finish(&self, state: u32, writer: &mut LsbWriter) {
        writer.write((state - (1 << self.log)).into(), self.log);
    }
}

//! Predicts the codes of a block and the header that describes them, and codes where they differ.
//! All of it is part of the format.

use super::batch::Uses;
use super::corrections::{CorrectionCoder, Question};
use super::tree::expected_code;
use crate::parts::deflate::codes::{
    COUNTS, Codes, FIRST_RUN, HEADER_ORDER, HEADER_SYMBOLS, Header, Listed, MAX_HEADER_WORD,
    MAX_WORD, RUNS, trimmed,
};
use crate::parts::logits::Coder;
use crate::parts::prefix::Code;
use crate::simd::Isa;

/// Has the last word on each thing that is predicted.
pub(super) trait Corrector {
    /// The lengths of the words of a code, whose symbols have these `uses`.
    fn words<const N: usize>(
        &mut self,
        uses: &[u32; N],
        expected: Code<N>,
        real: Option<&Code<N>>,
    ) -> Code<N>;
    /// One of [`COUNTS`].
    fn count(&mut self, which: usize, expected: usize, real: Option<usize>) -> usize;
    /// What is next in the list, where the next `run` words are all of this `length`.
    fn listed(&mut self, length: u8, run: usize, expected: Listed, real: Option<Listed>) -> Listed;
}

/// Takes all as it is predicted, and notes whether that was right.
pub(super) struct Trust {
    pub is_deserved: bool,
}

impl Corrector for Trust {
    fn words<const N: usize>(
        &mut self,
        _: &[u32; N],
        expected: Code<N>,
        real: Option<&Code<N>>,
    ) -> Code<N> {
        self.is_deserved &= real.is_some_and(|real| real.lengths == expected.lengths);
        expected
    }

    fn count(&mut self, _: usize, expected: usize, real: Option<usize>) -> usize {
        self.is_deserved &= real == Some(expected);
        expected
    }

    fn listed(&mut self, _: u8, _: usize, expected: Listed, real: Option<Listed>) -> Listed {
        self.is_deserved &= real == Some(expected);
        expected
    }
}

/// The answer for a difference modulo 16, such that 0, 1, -1, 2 and -2 come first.
fn fold(difference: u8) -> usize {
    match usize::from(difference % 16) {
        0 => 0,
        more @ ..=8 => 2 * more - 1,
        less => 2 * (16 - less),
    }
}

fn inflate(answer: usize) -> u8 {
    (if answer % 2 == 1 { answer.div_ceil(2) } else { 16 - answer / 2 }) as u8 % 16
}

impl<I: Isa, C: Coder> Corrector for CorrectionCoder<'_, I, C> {
    fn words<const N: usize>(
        &mut self,
        uses: &[u32; N],
        expected: Code<N>,
        real: Option<&Code<N>>,
    ) -> Code<N> {
        /// Ties are between symbols that are equally rare.
        const RARE: usize = 32;
        let (mut code, mut last_by_uses, mut last_length) = (expected, [0; RARE + 1], 0_u8);
        for (symbol, length) in code.lengths.iter_mut().enumerate() {
            let answer = real.map_or(0, |real| fold(real.lengths[symbol].wrapping_sub(*length)));
            let (uses, expected) = (RARE.min(uses[symbol] as usize), usize::from(*length));
            let like = |other: u8| if other == 0 { 16 } else { fold(other.wrapping_sub(*length)) };
            let contexts = [
                [uses.min(1), 0, 0],
                [N, uses.min(4), 0],
                [N, expected, 0],
                [uses.min(1), like(last_length), 0],
                [uses / RARE, like(last_by_uses[uses]), uses.min(1)],
            ];
            *length = (*length + inflate(self.ask(Question::Word, contexts, answer))) % 16;
            (last_length, last_by_uses[uses]) = (*length, *length);
        }
        code
    }

    fn count(&mut self, which: usize, expected: usize, real: Option<usize>) -> usize {
        let (base, bits) = (usize::from(COUNTS[which].base), COUNTS[which].extra_bits.into());
        match self.ask(Question::Count, [[which, 0, 0]; _], (real != Some(expected)).into()) {
            0 => expected,
            _ => base + self.coder.raw(bits, real.map_or(0, |real| real - base) as u32) as usize,
        }
    }

    fn listed(&mut self, length: u8, run: usize, expected: Listed, real: Option<Listed>) -> Listed {
        const AS_EXPECTED: usize = 0;
        const ALONE: usize = 1;
        const FIRST: usize = 2;
        let (symbol, count) = real.unwrap_or(expected);
        let answer = match symbol.checked_sub(FIRST_RUN) {
            _ if (symbol, count) == expected => AS_EXPECTED,
            None => ALONE,
            Some(run) => FIRST + run,
        };
        let kind = expected.0.saturating_sub(FIRST_RUN - 1);
        let contexts =
            [0, 1, 2, 4, 16].map(|most| [kind, usize::from(length.min(1)), run.min(most)]);
        match self.ask(Question::Listed, contexts, answer) {
            AS_EXPECTED => expected,
            ALONE => (length.into(), 1),
            answer => {
                let run = (answer - FIRST).min(RUNS.len() - 1);
                let (base, bits) = (usize::from(RUNS[run].base), RUNS[run].extra_bits.into());
                let extra = self.coder.raw(bits, count.saturating_sub(base) as u32);
                (FIRST_RUN + run, base + extra as usize)
            }
        }
    }
}

/// The codes of a block whose symbols have these `uses`. An encoder gives the `real` ones.
pub(super) fn codes(corrector: &mut impl Corrector, uses: &Uses, real: Option<&Codes>) -> Codes {
    let Uses { litlen, distance } = uses;
    Codes {
        litlen: corrector.words(litlen, expected_code(litlen, MAX_WORD), real.map(|it| &it.litlen)),
        distance: corrector.words(
            distance,
            expected_code(distance, MAX_WORD),
            real.map(|it| &it.distance),
        ),
    }
}

/// The header for `codes`. An encoder gives the `real` one.
pub(super) fn header(
    corrector: &mut impl Corrector,
    codes: &Codes,
    real: Option<&Header>,
) -> Header {
    let litlen = those_listed(corrector, 0, &codes.litlen.lengths, real);
    let distance = those_listed(corrector, 1, &codes.distance.lengths, real);

    let (lengths, mut done) = ([litlen, distance].concat(), 0);
    let (mut list, mut uses) = (Vec::new(), [0; HEADER_SYMBOLS]);
    while done < lengths.len() {
        let (own, at) = done.checked_sub(litlen.len()).map_or((litlen, done), |at| (distance, at));
        let run = lengths[done..].iter().take_while(|&&it| it == lengths[done]).count();
        let real = real.and_then(|it| it.list.get(list.len()).copied());
        let (symbol, count) = corrector.listed(own[at], run, expected_next(own, at), real);
        list.push((symbol, count));
        uses[symbol] += 1;
        done += count;
    }

    let expected = expected_code(&uses, MAX_HEADER_WORD);
    let mut code = corrector.words(&uses, expected, real.map(|it| &it.code));
    code.lengths.iter_mut().for_each(|length| *length = MAX_HEADER_WORD.min(*length));
    let own = HEADER_ORDER.map(|symbol| code.lengths[symbol]);
    let counts = [litlen, distance, those_listed(corrector, 2, &own, real)].map(<[u8]>::len);
    Header { counts, code, list }
}

/// As many of `lengths` as one of [`COUNTS`] says.
fn those_listed<'a>(
    corrector: &mut impl Corrector,
    which: usize,
    lengths: &'a [u8],
    real: Option<&Header>,
) -> &'a [u8] {
    let expected = trimmed(lengths, COUNTS[which]).len();
    &lengths[..corrector.count(which, expected, real.map(|it| it.counts[which]))]
}

/// The longest run that fits `at` a place in the `lengths` of one code, or else that length alone.
fn expected_next(lengths: &[u8], at: usize) -> Listed {
    let length = lengths[at];
    let equal = lengths[at..].iter().take_while(|&&it| it == length).count();
    let runs: &[usize] = match length {
        0 => &[2, 1],
        _ if lengths[..at].last() == Some(&length) => &[0],
        _ => &[],
    };
    let run = runs.iter().find(|&&run| equal >= RUNS[run].base.into());
    run.map_or((length.into(), 1), |&run| (FIRST_RUN + run, equal.min(RUNS[run].last())))
}

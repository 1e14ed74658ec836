//! Finds the phrases of a text by Gage's byte pair encoding: in a sample, the most common neighbours are
//! joined, again and again.

use std::cmp::Reverse;
use std::hint::select_unpredictable;

use super::book::{Book, MAX_PHRASES, Phrase};
use crate::base::fraction::Fraction;
use crate::parts::excerpts;

/// About this much is sampled, in short excerpts. Twice as much gains nothing on most texts.
const SAMPLE: usize = 64 << 10;
const EXCERPT: usize = 256;
/// A pair must be this much of the sample. At twice that, a tenth more is left to sort.
const MIN_SHARE: Fraction = Fraction(1, 1024);
/// A phrase that occurs less often than this in the sample is there by chance.
const MIN_USES: u32 = 3;
/// A round joins pairs that are at least this common, beside its best. Lowering it takes fewer rounds,
/// and makes more phrases that overlap, which sort worse.
const NEAR_THE_BEST: Fraction = Fraction(1, 2);
const MAX_ROUNDS: usize = 48;
/// The other codes are kept for single bytes.
const MAX_JOINED: usize = 220;
/// A pair takes the code of a byte only if it is this many times as common.
const ESCAPE_COST: u32 = 4;

/// A byte, or above those a pair of symbols. Many pairs are only a step towards a longer phrase.
type Symbol = u16;
const BYTES: usize = 256;
const SYMBOLS: usize = 512;

/// Something for each pair of symbols.
type PairTable = [[u16; SYMBOLS]; SYMBOLS];

pub(super) const MEMORY: usize = size_of::<PairTable>() + size_of::<Symbol>() * (SAMPLE + EXCERPT);

/// A book, and how much it leaves of a sample.
pub(super) fn train(text: &[u8]) -> (Book, Fraction) {
    let mut trainer = Trainer {
        phrases: (0..=u8::MAX).filter_map(|byte| Phrase::new(&[byte])).collect(),
        sample: excerpts::spread(text, EXCERPT, SAMPLE)
            .flatten()
            .map(|&byte| byte.into())
            .collect(),
        table: bytemuck::zeroed_box(),
    };
    let (len, first_uses) = (trainer.sample.len(), trainer.uses());
    for _ in 0..MAX_ROUNDS {
        let pairs = trainer.choose_pairs();
        if pairs.is_empty() {
            break;
        }
        trainer.join(&pairs);
    }
    (trainer.book(&first_uses), Fraction(trainer.sample.len() as u64, len.max(1) as u64))
}

struct Trainer {
    /// What each symbol stands for.
    phrases: Vec<Phrase>,
    sample: Vec<Symbol>,
    /// All zeros between uses.
    table: Box<PairTable>,
}

/// The modulus changes no symbol, and spares a check.
fn index(symbol: Symbol) -> usize {
    usize::from(symbol) % SYMBOLS
}

fn entry(table: &mut PairTable, [left, right]: [Symbol; 2]) -> &mut u16 {
    &mut table[index(left)][index(right)]
}

impl Trainer {
    fn uses(&self) -> [u32; SYMBOLS] {
        let mut uses = [0; SYMBOLS];
        self.sample.iter().for_each(|&symbol| uses[index(symbol)] += 1);
        uses
    }

    fn phrase(&self, pair: [Symbol; 2]) -> Option<Phrase> {
        Phrase::new(&pair.map(|symbol| self.phrases[index(symbol)].bytes()).concat())
    }

    /// The pairs that could be phrases, with their counts, from the most common.
    fn common_pairs(&mut self) -> Vec<(u16, [Symbol; 2])> {
        let least = MIN_SHARE.of(self.sample.len()).max(MIN_USES as usize);
        let mut common = Vec::new();
        for (&left, &right) in self.sample.iter().zip(self.sample.iter().skip(1)) {
            let count = entry(&mut self.table, [left, right]);
            *count = count.saturating_add(1);
            if usize::from(*count) == least {
                common.push([left, right]);
            }
        }
        common.retain(|&pair| self.phrase(pair).is_some());
        let mut counted: Vec<_> =
            common.into_iter().map(|pair| (*entry(&mut self.table, pair), pair)).collect();
        bytemuck::fill_zeroes(&mut self.table[..self.phrases.len()]);
        counted.sort_unstable_by_key(|&it| Reverse(it));
        counted
    }

    /// The pairs of the next round. None ends as another starts, so their counts all hold.
    fn choose_pairs(&mut self) -> Vec<[Symbol; 2]> {
        let (common, mut uses) = (self.common_pairs(), self.uses());
        let (bytes, joined) = uses.split_at_mut(BYTES);
        let joined = joined.iter().filter(|&&uses| uses >= MIN_USES).count();
        let room = MAX_JOINED.saturating_sub(joined).min(SYMBOLS - self.phrases.len());
        let least = common.first().map_or(0, |&(best, _)| NEAR_THE_BEST.of(best.into()));
        bytes.sort_unstable();

        let mut chosen: Vec<[Symbol; 2]> = Vec::new();
        for (count, [left, right]) in common {
            // The escape has taken the code of the rarest.
            let displaced = || bytes[1 + joined + chosen.len()];
            if chosen.len() == room
                || usize::from(count) < least
                || u32::from(count) < ESCAPE_COST * displaced()
            {
                break;
            }
            if chosen.iter().all(|&[start, end]| start != right && end != left) {
                chosen.push([left, right]);
            }
        }
        chosen
    }

    /// Gives each of `pairs` a symbol, and puts that in its place in the sample.
    fn join(&mut self, pairs: &[[Symbol; 2]]) {
        for &pair in pairs {
            *entry(&mut self.table, pair) = self.phrases.len() as Symbol;
            self.phrases.push(self.phrase(pair).expect("it was short enough"));
        }
        let Self { sample, table, .. } = self;
        let (mut len, mut is_joined) = (0, false);
        for at in 0..sample.len() {
            let joint = sample.get(at + 1).map_or(0, |&next| *entry(table, [sample[at], next]));
            sample[len] = select_unpredictable(joint != 0, joint, sample[at]);
            len += usize::from(!is_joined);
            is_joined = (joint != 0) & !is_joined;
        }
        sample.truncate(len);
        pairs.iter().for_each(|&pair| *entry(table, pair) = 0);
    }

    /// The joined phrases that are still in use, and the bytes that are likeliest to be needed.
    fn book(&self, first_uses: &[u32; SYMBOLS]) -> Book {
        let uses = self.uses();
        let mut bytes = Vec::from_iter(0..BYTES);
        bytes.sort_by_key(|&byte| Reverse((uses[byte], first_uses[byte])));
        let joined = (BYTES..self.phrases.len()).filter(|&symbol| uses[symbol] >= MIN_USES);
        let mut phrases: Vec<Phrase> =
            joined.chain(bytes).take(MAX_PHRASES).map(|symbol| self.phrases[symbol]).collect();
        phrases.sort_unstable();
        phrases.dedup();
        Book(phrases)
    }
}

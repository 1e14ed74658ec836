//! Replaces the common words of a text by codes of one or two bytes, which leaves less to sort and
//! lets a context reach further. The dictionary is drawn from the block and travels with it.
//!
//! Codes are made of bytes that the block hardly uses. A word is up to 16 small letters; one that
//! starts with a capital is coded as a mark, a space and the word. The layout is the number of
//! single, lead and trail bytes; the escape, the capital mark and those bytes; the words, each with
//! a space after it, with their size before them; and the coded text.

mod expand;

use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::base::idle_threads::IdleThreads;
use crate::bits::{ByteReader, HASH_FACTOR, load_padded, put_varint, store};
use crate::codec::{Codec, Scratch};
use crate::parts::copy::copy_literals;
use crate::parts::{excerpts, histogram, rewrite};
use crate::simd::{Cpu, Isa, SetBits, dispatch};

/// The word filter.
pub(crate) struct Words;

const MAX_LEN: usize = 16;
/// The most bytes that are given up for codes.
const MAX_CODE_BYTES: usize = 160;
/// A word is worth its place in the dictionary once it occurs about this often.
const MIN_COUNT: u32 = 16;
/// Words are counted in about this much of a long text.
const SAMPLE: usize = 2 << 20;
/// This many bytes tell whether a text has words at all.
const GLANCE: usize = 128 << 10;

/// The bit that makes a letter small.
const SMALL: u8 = 0x20;

/// A word in small letters, padded with zeros.
type Word = u128;

/// Shows `visit` where each word starts and ends, and the word itself.
#[inline(always)]
fn for_each_word(isa: impl Isa, text: &[u8], mut visit: impl FnMut(usize, usize, Word)) {
    let mut before = 0;
    for at in (0..text.len()).step_by(64) {
        let bytes = load_padded(text, at);
        let (small, capital) =
            (isa.range_mask(bytes, b'a', b'z'), isa.range_mask(bytes, b'A', b'Z'));
        let small_ahead = isa.range_mask(load_padded(text, at + 64), b'a', b'z');
        let followers = (u128::from(small_ahead) << 64 | u128::from(small)) >> 1;
        let letters = small | capital;
        let starts = (small & !(letters << 1 | before) | capital) & followers as u64;
        before = letters >> 63;
        for offset in SetBits(starts) {
            let len = 1 + ((followers >> offset) as u32).trailing_ones() as usize;
            if len <= MAX_LEN {
                let word = u128::from_le_bytes(load_padded(text, at + offset))
                    & u128::MAX >> (128 - 8 * len);
                visit(at + offset, at + offset + len, word | Word::from(SMALL));
            }
        }
    }
}

fn letters(word: Word) -> impl Iterator<Item = u8> {
    word.to_le_bytes().into_iter().take_while(|&letter| letter != 0)
}

/// A hash table in which a word has two places to be. If both are taken, it has none.
struct Table(Vec<[Entry; 2]>);

/// A word, with its count or its code. A free place has the word 0.
#[derive(Clone, Copy, Default)]
struct Entry {
    word: Word,
    value: u32,
}

impl Table {
    fn new(words: usize) -> Self {
        Self(vec![[Entry::default(); 2]; words.next_power_of_two().max(2)])
    }

    #[inline(always)]
    fn index(&self, word: Word) -> usize {
        let hash = (word as u64 ^ ((word >> 64) as u64).rotate_left(29)).wrapping_mul(HASH_FACTOR);
        let shift = 64 - self.0.len().trailing_zeros();
        (hash >> shift) as usize
    }

    #[inline(always)]
    fn bucket(&mut self, word: Word) -> &mut [Entry; 2] {
        let index = self.index(word);
        &mut self.0[index]
    }

    /// Counts `word`. A newcomer wears down the rarer occupant, so that common words get in.
    #[inline(always)]
    fn count(&mut self, word: Word) {
        let bucket = self.bucket(word);
        let [first, second] = &*bucket;
        let is_second = second.word == word || first.word != word && second.value < first.value;
        let Entry { word: occupant, value: count } = &mut bucket[usize::from(is_second)];
        if *occupant == word {
            *count += 1;
        } else if *count <= 1 {
            (*occupant, *count) = (word, 1);
        } else {
            *count -= 1;
        }
    }

    /// The value of `word`, or 0.
    #[inline(always)]
    fn get(&self, word: Word) -> u32 {
        self.0[self.index(word)]
            .iter()
            .fold(0, |found, entry| found | (u32::from(entry.word == word) * entry.value))
    }
}

/// The codes and what they stand for.
#[derive(Default)]
struct Dictionary {
    escape: u8,
    capital: u8,
    singles: Vec<u8>,
    leads: Vec<u8>,
    trails: Vec<u8>,
    /// In the order of [`Self::codes`].
    words: Vec<Word>,
}

impl Dictionary {
    fn new(cpu: Cpu, idle_threads: &IdleThreads, text: &[u8]) -> Self {
        let mut counts = Table::new((text.len() / 32).min(1 << 15));
        let count_words = || {
            dispatch!(cpu, |isa| for excerpt in excerpts::spread(text, 8192, SAMPLE) {
                for_each_word(
                    isa,
                    excerpt,
                    #[inline(always)]
                    |_, _, word| counts.count(word),
                );
            })
        };
        let (spare, ()) =
            idle_threads.for_len(text.len()).meanwhile(|| spare_bytes(text), count_words);
        let min_count = (MIN_COUNT / excerpts::scale(text, SAMPLE) as u32).max(3);
        let mut common: Vec<Entry> =
            counts.0.into_iter().flatten().filter(|entry| entry.value >= min_count).collect();
        let saving = |&Entry { word, value: count }: &Entry, code_len| {
            u64::from(count) * (letters(word).count() - code_len) as u64
        };

        let mut spare = spare.unwrap_or_else(|| spare_bytes(text));
        let (escape, capital) = (spare.remove(0), spare.remove(0));
        spare.sort_unstable();
        let singles: Vec<u8> = spare.drain(..(spare.len() / 3).min(common.len())).collect();
        let trails = spare.split_off(spare.len() / 2);
        common.sort_unstable_by_key(|entry| (std::cmp::Reverse(saving(entry, 1)), entry.word));
        let mut others = common.split_off(singles.len());
        others.retain(|entry| saving(entry, 2) > 0);
        others.truncate(spare.len() * trails.len());
        spare.truncate(others.len().div_ceil(trails.len().max(1)));

        // Words that are near in the alphabet get codes that sort near each other, as they would.
        common.sort_unstable_by_key(|entry| entry.word.swap_bytes());
        others.sort_unstable_by_key(|entry| entry.word.swap_bytes());
        let words = common.iter().chain(&others).map(|entry| entry.word).collect();
        Self { escape, capital, singles, leads: spare, trails, words }
    }

    /// Each code, as its lead byte if it has one, and its last byte.
    fn codes(&self) -> impl Iterator<Item = (Option<u8>, u8)> {
        let pairs = self
            .leads
            .iter()
            .flat_map(|&lead| self.trails.iter().map(move |&trail| (Some(lead), trail)));
        self.singles.iter().map(|&single| (None, single)).chain(pairs)
    }

    fn write(&self, output: &mut Buffer) {
        let lists = [&self.singles, &self.leads, &self.trails];
        output.extend_from_slice(&lists.map(|list| list.len() as u8));
        output.extend_from_slice(&[self.escape, self.capital]);
        lists.iter().for_each(|list| output.extend_from_slice(list));
        let words: Vec<u8> =
            self.words.iter().flat_map(|&word| letters(word).chain([b' '])).collect();
        put_varint(output, words.len());
        output.extend_from_slice(&words);
    }

    fn read(fields: &mut ByteReader) -> Result<Self, Corrupt> {
        let [singles, leads, trails, escape, capital] = fields.array()?;
        let mut list = |len: u8| fields.take(len.into()).map(<[u8]>::to_vec);
        let mut dictionary = Self {
            escape,
            capital,
            singles: list(singles)?,
            leads: list(leads)?,
            trails: list(trails)?,
            words: Vec::new(),
        };
        let codes = dictionary.codes().count();
        for spelling in fields.sized()?.split_inclusive(|&byte| byte == b' ') {
            let is_word = spelling.len() <= MAX_LEN + 1 && spelling.ends_with(b" ");
            require(is_word && dictionary.words.len() < codes, "the dictionary is malformed")?;
            dictionary
                .words
                .push(u128::from_le_bytes(load_padded(&spelling[..spelling.len() - 1], 0)));
        }
        Ok(dictionary)
    }

    /// Codes `text`, which has no byte that needs an escape, and returns where that ends in `room`.
    #[inline(always)]
    fn replace(
        &self,
        isa: impl Isa,
        codes: &Table,
        text: &[u8],
        room: &mut [u8],
        mut len: usize,
    ) -> usize {
        let mut done = 0;
        for_each_word(
            isa,
            text,
            #[inline(always)]
            |start, end, word| {
                let [first, second, code_len, _] = codes.get(word).to_le_bytes();
                // A word without a code is copied along with what follows, whatever is stored here.
                let is_coded = usize::from(code_len != 0);
                copy_literals(text, done, room, len, start - done);
                len += start - done;
                store(room, len, [self.capital, b' ']);
                len += 2 * (is_coded & usize::from(text[start] < b'a'));
                store(room, len, [first, second]);
                len += usize::from(code_len);
                done = start + is_coded * (end - start);
            },
        );
        copy_literals(text, done, room, len, text.len() - done);
        len + text.len() - done
    }
}

/// The bytes that `text` can best do without, from the rarest: at least two, and no letter.
fn spare_bytes(text: &[u8]) -> Vec<u8> {
    let counts = histogram::count(text);
    let mut bytes: Vec<u8> =
        (0..=255u8).filter(|byte| !byte.is_ascii_alphabetic() && *byte != b' ').collect();
    bytes.sort_by_key(|&byte| (counts[usize::from(byte)], !byte));
    let escapes = bytes.iter().scan(0, |total, &byte| {
        *total += counts[usize::from(byte)] as usize;
        Some(*total)
    });
    bytes.truncate(
        escapes.take_while(|&total| total <= text.len() / 4096).count().clamp(2, MAX_CODE_BYTES),
    );
    bytes
}

impl Words {
    /// About what `text` would come to if every word had a code of one byte.
    pub(crate) fn len_at_best(cpu: Cpu, text: &[u8]) -> usize {
        let mut saving = 0;
        for excerpt in excerpts::spread(text, 1024, GLANCE) {
            dispatch!(cpu, |isa| for_each_word(isa, excerpt, |start, end, _| saving +=
                end - start - 1));
        }
        text.len().saturating_sub(saving * excerpts::scale(text, GLANCE))
    }
}

impl Codec for Words {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let dictionary = Dictionary::new(scratch.cpu, &scratch.idle_threads, input);
        let start = output.len();
        dictionary.write(output);
        let table_len = output.len() - start;

        let mut codes = Table::new(2 * dictionary.words.len());
        for ((lead, last), &word) in dictionary.codes().zip(&dictionary.words) {
            let code = lead.map_or([last, 0, 1, 0], |lead| [lead, last, 2, 0]);
            let bucket = codes.bucket(word);
            if let Some(free) = bucket.iter_mut().find(|entry| entry.word == 0) {
                *free = Entry { word, value: u32::from_le_bytes(code) };
            }
        }
        let mut is_reserved = [false; 256];
        for &byte in [dictionary.escape, dictionary.capital]
            .iter()
            .chain(&dictionary.singles)
            .chain(&dictionary.leads)
        {
            is_reserved[usize::from(byte)] = true;
        }
        // At worst, a word of two letters takes three bytes.
        output.spare(input.len() + input.len() / 2);
        let Scratch { cpu, idle_threads, memory, .. } = scratch;
        rewrite::in_stretches((idle_threads, memory), input, output, |mut rest, room| {
            let mut len = 0;
            dispatch!(*cpu, |isa| loop {
                let plain = plain_len(rest, &is_reserved);
                len = dictionary.replace(isa, &codes, &rest[..plain], room, len);
                let Some(&byte) = rest.get(plain) else { break len };
                store(room, len, [dictionary.escape, byte]);
                (len, rest) = (len + 2, &rest[plain + 1..]);
            })
        });
        table_len
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        let mut fields = ByteReader::new(input);
        expand::expand(&Dictionary::read(&mut fields)?, fields.rest(), output, scratch)
    }

    fn tables(&self, input: &[u8], _: usize) -> Result<Vec<String>, Corrupt> {
        let Dictionary { singles, words, .. } = Dictionary::read(&mut ByteReader::new(input))?;
        let spell = |&word| format!(" {}", letters(word).collect::<Vec<u8>>().escape_ascii());
        Ok(vec![format!(
            "{} words; in one byte:{}",
            words.len(),
            words.iter().take(singles.len()).map(spell).collect::<String>()
        )])
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        (len / 2 + 2 * len.min(2 << 20)) as u64
    }

    /// The dictionary, and what each code expands to.
    fn decoding_memory(&self, len: usize) -> u64 {
        (2 * len).min(2 << 20) as u64
    }
}

/// How many bytes of `text` come before the first reserved one.
#[inline(always)]
fn plain_len(text: &[u8], is_reserved: &[bool; 256]) -> usize {
    let is_clean = |chunk: &&[u8; 16]| {
        !chunk.iter().fold(false, |any, &byte| any | is_reserved[usize::from(byte)])
    };
    let clean = 16 * text.as_chunks().0.iter().take_while(is_clean).count();
    clean + text[clean..].iter().take_while(|&&byte| !is_reserved[usize::from(byte)]).count()
}

//! A block's two codes, and the header that describes them.
//!
//! The header lists the lengths of all words, with runs shortened, under a third code.

use super::symbols::{
    Bucket, DISTANCE_SYMBOLS, DISTANCES, END_OF_BLOCK, FIRST_LENGTH, LENGTHS, LITLEN_SYMBOLS,
};
use crate::base::error::{Corrupt, require};
use crate::bits::{LsbReader, LsbWriter};
use crate::parts::prefix::{Code, LsbTable, mirrored};

/// The third code has a symbol for each length of a word, and then those of [`RUNS`].
pub(crate) const HEADER_SYMBOLS: usize = 19;
pub(crate) const FIRST_RUN: usize = 16;
/// How often the last length is repeated, and then two ranges for zeros.
pub(crate) const RUNS: [Bucket; 3] = [
    Bucket { base: 3, extra_bits: 2 },
    Bucket { base: 3, extra_bits: 3 },
    Bucket { base: 11, extra_bits: 7 },
];
/// The order in which the third code's own lengths are listed, and the bits of each.
pub(crate) const HEADER_ORDER: [usize; HEADER_SYMBOLS] =
    [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
const HEADER_LENGTH_BITS: u32 = 3;
pub(crate) const MAX_HEADER_WORD: u8 = (1 << HEADER_LENGTH_BITS) - 1;
/// How many lengths are listed: of literals and lengths, of distances, and of the third code.
pub(crate) const COUNTS: [Bucket; 3] = [
    Bucket { base: FIRST_LENGTH as u16, extra_bits: 5 },
    Bucket { base: 1, extra_bits: 5 },
    Bucket { base: 4, extra_bits: 4 },
];

pub(crate) const MAX_WORD: u8 = 15;

#[derive(Clone, Debug)]
pub(crate) struct Codes {
    pub litlen: Code<LITLEN_SYMBOLS>,
    pub distance: Code<DISTANCE_SYMBOLS>,
}

impl Codes {
    /// The codes that need no header.
    pub(crate) fn fixed() -> Self {
        let lengths = std::array::from_fn(|symbol| match symbol {
            144..END_OF_BLOCK => 9,
            END_OF_BLOCK..280 => 7,
            _ => 8,
        });
        Self { litlen: Code { lengths }, distance: Code { lengths: [5; _] } }
    }

    /// The best codes for these counts.
    pub(super) fn optimal(
        litlen: &[u32; LITLEN_SYMBOLS],
        distance: &[u32; DISTANCE_SYMBOLS],
    ) -> Self {
        Self { litlen: complete(litlen, MAX_WORD), distance: complete(distance, MAX_WORD) }
    }

    /// The length of each word of the first code, and then of the second.
    pub(crate) fn lengths(&self) -> impl Iterator<Item = u8> {
        self.litlen.lengths.into_iter().chain(self.distance.lengths)
    }

    /// Those words.
    pub(crate) fn words(&self) -> impl Iterator<Item = u32> {
        self.litlen.words().into_iter().chain(self.distance.words())
    }

    /// Reads a header. Whether its two codes are whole is not checked.
    #[inline(always)]
    pub(super) fn read(reader: &mut LsbReader) -> Result<Self, Corrupt> {
        Header::read_opening(reader)?.read_list(reader, |_| {})
    }
}

/// A symbol of a header's list, and how many lengths it stands for.
pub(crate) type Listed = (usize, usize);

/// A header, field by field.
pub(crate) struct Header {
    /// As in [`COUNTS`].
    pub counts: [usize; 3],
    pub code: Code<HEADER_SYMBOLS>,
    pub list: Vec<Listed>,
}

impl Header {
    /// Reads one, such that writing it gives the same bits.
    pub(crate) fn read(reader: &mut LsbReader) -> Result<Self, Corrupt> {
        let (opening, mut list) = (Self::read_opening(reader)?, Vec::new());
        opening.read_list(reader, |listed| list.push(listed))?;
        Ok(Self { list, ..opening })
    }

    /// Reads all that comes before the list.
    #[inline(always)]
    fn read_opening(reader: &mut LsbReader) -> Result<Self, Corrupt> {
        let counts @ [litlens, distances, listed] = COUNTS.map(|count| read_number(reader, count));
        require(
            litlens <= FIRST_LENGTH + LENGTHS.len() && distances <= DISTANCES.len(),
            "a block has too many symbols",
        )?;
        let mut code = Code { lengths: [0; HEADER_SYMBOLS] };
        for &symbol in &HEADER_ORDER[..listed] {
            code.lengths[symbol] = reader.read(HEADER_LENGTH_BITS) as u8;
        }
        Ok(Self { counts, code, list: Vec::new() })
    }

    /// Shows `visit` the list, and returns the codes that it describes.
    #[inline(always)]
    fn read_list(
        &self,
        reader: &mut LsbReader,
        mut visit: impl FnMut(Listed),
    ) -> Result<Codes, Corrupt> {
        // Most false starts of a stream end here, before any table is made.
        const SLOTS: usize = 1 << MAX_HEADER_WORD;
        let slots: usize = self.code.lengths.iter().map(|&length| (SLOTS >> length) % SLOTS).sum();
        require(slots == SLOTS, "a block's header has no valid code")?;
        let table = LsbTable::<_, SLOTS>::new(&self.code).expect("the code is complete");

        let ([litlens, distances, _], mut lengths) =
            (self.counts, [0; LITLEN_SYMBOLS + DISTANCE_SYMBOLS]);
        let (lengths, mut done) = (&mut lengths[..litlens + distances], 0);
        while done < lengths.len() {
            reader.refill();
            let symbol = usize::from(table.take(reader).expect("the code is complete"));
            let Some(run) = symbol.checked_sub(FIRST_RUN) else {
                visit((symbol, 1));
                lengths[done] = symbol as u8;
                done += 1;
                continue;
            };
            let length = if run == 0 { lengths[..done].last().copied() } else { Some(0) };
            let count = read_number(reader, RUNS[run]);
            let (length, run) = (length.zip(lengths.get_mut(done..done + count)))
                .ok_or(Corrupt("a run of code lengths is out of place"))?;
            visit((symbol, count));
            run.fill(length);
            done += count;
        }
        require(lengths[END_OF_BLOCK] != 0, "a block has no word for its end")?;
        let (litlen, distance) = lengths.split_at(litlens);
        Ok(Codes { litlen: padded(litlen), distance: padded(distance) })
    }

    /// A short one for `codes`.
    pub(super) fn of(codes: &Codes) -> Self {
        let litlen = trimmed(&codes.litlen.lengths, COUNTS[0]);
        let distance = trimmed(&codes.distance.lengths, COUNTS[1]);
        let (lengths, mut list) = ([litlen, distance].concat(), Vec::new());
        for run in lengths.chunk_by(|a, b| a == b) {
            list_run(run[0].into(), run.len(), &mut list);
        }
        let mut uses = [0; HEADER_SYMBOLS];
        list.iter().for_each(|&(symbol, _)| uses[symbol] += 1);
        let code = complete(&uses, MAX_HEADER_WORD);
        let listed = trimmed(&HEADER_ORDER.map(|symbol| code.lengths[symbol]), COUNTS[2]).len();
        Self { counts: [litlen.len(), distance.len(), listed], code, list }
    }

    pub(super) fn bits(&self) -> u64 {
        let mut bits = 0;
        self.fields(|_, count| bits += u64::from(count));
        bits
    }

    pub(crate) fn write(&self, writer: &mut LsbWriter) {
        self.fields(|value, count| writer.write(value, count));
    }

    /// Shows `put` the value and the bits of each field.
    fn fields(&self, mut put: impl FnMut(u64, u32)) {
        let extra = |number: usize, bucket: Bucket| (number - usize::from(bucket.base)) as u64;
        for (count, bucket) in self.counts.into_iter().zip(COUNTS) {
            put(extra(count, bucket), bucket.extra_bits.into());
        }
        for &symbol in &HEADER_ORDER[..self.counts[2]] {
            put(self.code.lengths[symbol].into(), HEADER_LENGTH_BITS);
        }
        let words = self.code.words();
        for &(symbol, count) in &self.list {
            let length = self.code.lengths[symbol].into();
            put(mirrored(words[symbol], length).into(), length);
            if let Some(run) = symbol.checked_sub(FIRST_RUN) {
                put(extra(count, RUNS[run]), RUNS[run].extra_bits.into());
            }
        }
    }
}

/// Lists `count` words of the same `length`.
fn list_run(length: usize, mut count: usize, list: &mut Vec<Listed>) {
    let runs: &[usize] = if length == 0 { &[2, 1] } else { &[0] };
    if length != 0 {
        list.push((length, 1));
        count -= 1;
    }
    for &run in runs {
        while count >= RUNS[run].base.into() {
            let taken = count.min(RUNS[run].last());
            list.push((FIRST_RUN + run, taken));
            count -= taken;
        }
    }
    list.extend(std::iter::repeat_n((length, 1), count));
}

/// `lengths` without as many of their last zeros as the `count` of them allows.
pub(crate) fn trimmed(lengths: &[u8], count: Bucket) -> &[u8] {
    let used = lengths.iter().rposition(|&length| length != 0).map_or(0, |last| last + 1);
    &lengths[..used.max(count.base.into())]
}

/// The best code for `counts` that has at least two words, as some decoders take no other.
fn complete<const SYMBOLS: usize>(counts: &[u32; SYMBOLS], max_length: u8) -> Code<SYMBOLS> {
    let mut counts = *counts;
    let missing = 2_usize.saturating_sub(counts.iter().filter(|&&count| count != 0).count());
    counts.iter_mut().filter(|count| **count == 0).take(missing).for_each(|count| *count = 1);
    Code::optimal(&counts, max_length)
}

#[inline(always)]
fn read_number(reader: &mut LsbReader, bucket: Bucket) -> usize {
    usize::from(bucket.base) + reader.read(bucket.extra_bits.into()) as usize
}

/// The code in which only the first symbols have these `lengths`.
fn padded<const SYMBOLS: usize>(lengths: &[u8]) -> Code<SYMBOLS> {
    let mut code = Code { lengths: [0; SYMBOLS] };
    code.lengths[..lengths.len()].copy_from_slice(lengths);
    code
}

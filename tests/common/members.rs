//! Gzip members with all that RFC 1951 and RFC 1952 allow, and an independent reader of them.
//! They are built a bit at a time, with none of the library's code.

use fastrand::Rng;

/// The order in which a block's header lists the lengths of its own code.
const ORDER: [usize; 19] = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
const END: usize = 256;

/// A stream so far, and what it stands for.
#[derive(Default)]
pub struct Builder {
    bits: Vec<bool>,
    pub original: Vec<u8>,
}

/// The lengths of a code's words, and the canonical words.
pub struct Code(Vec<(u32, u32)>);

impl Code {
    pub fn new(lengths: &[u32]) -> Self {
        let (mut words, mut next) = (vec![(0, 0); lengths.len()], 0);
        for length in 1..16 {
            for symbol in (0..lengths.len()).filter(|&symbol| lengths[symbol] == length) {
                (words[symbol], next) = ((length, next), next + 1);
            }
            next <<= 1;
        }
        Self(words)
    }

    fn symbols(&self) -> Vec<usize> {
        (0..self.0.len()).filter(|&symbol| self.0[symbol].0 > 0).collect()
    }
}

pub fn fixed_codes() -> [Code; 2] {
    let litlen = [&[8; 144][..], &[9; 112], &[7; 24], &[8; 8]].concat();
    [Code::new(&litlen), Code::new(&[5; 32])]
}

/// A complete code for `needed` and some others of `count` symbols, unless `needed` is alone.
fn random_lengths(random: &mut Rng, count: usize, needed: &[usize], max: u32) -> Vec<u32> {
    let share = random.choice([0.0, 0.05, 0.3, 1.0]).unwrap();
    let is_used = |symbol: &usize| needed.contains(symbol) || random.f64() < share;
    let mut symbols: Vec<usize> = (0..count).filter(is_used).collect();
    random.shuffle(&mut symbols);
    // Splitting the latest leaf again and again makes long words.
    let (mut depths, is_deep) = (vec![1, 1], random.bool());
    while depths.len() < symbols.len() {
        let leaf =
            if is_deep && random.bool() { depths.len() - 1 } else { random.usize(..depths.len()) };
        if depths[leaf] < max {
            depths[leaf] += 1;
            depths.push(depths[leaf]);
        }
    }
    let mut lengths = vec![0; count];
    symbols.into_iter().zip(depths).for_each(|(symbol, depth)| lengths[symbol] = depth);
    lengths
}

/// The first number of the symbol at `index`, where sizes double after each `group`, and its extra bits.
fn bucket(index: usize, group: usize, first: usize) -> (usize, u32) {
    let extra_bits = |index: usize| (index / group).saturating_sub(1) as u32;
    (first + (0..index).map(|index| 1 << extra_bits(index)).sum::<usize>(), extra_bits(index))
}

impl Builder {
    /// Puts a number, from its lowest bit.
    pub fn number(&mut self, value: usize, bits: u32) -> &mut Self {
        self.bits.extend((0..bits).map(|bit| value >> bit & 1 == 1));
        self
    }

    pub fn word(&mut self, code: &Code, symbol: usize) -> &mut Self {
        let (length, word) = code.0[symbol];
        self.bits.extend((0..length).rev().map(|bit| word >> bit & 1 == 1));
        self
    }

    /// Puts the header of a block that has codes of these lengths, after its first three bits.
    pub fn describe(&mut self, random: &mut Rng, litlen: &[u32], distance: &[u32]) -> [Code; 2] {
        let (all, mut list, mut at) = ([litlen, distance].concat(), Vec::new(), 0);
        while at < all.len() {
            let run = all[at..].iter().take_while(|&&length| length == all[at]).count();
            let (symbol, base, bits) = match (all[at], run) {
                _ if run < 3 || random.u8(..8) == 0 => (all[at] as usize, 1, 0),
                (length, _) if at > 0 && all[at - 1] == length && random.bool() => (16, 3, 2),
                (0, 11..) => (18, 11, 7),
                (0, _) => (17, 3, 3),
                (length, _) => (length as usize, 1, 0),
            };
            let extra = (run - base).min((1 << bits) - 1);
            list.push((symbol, extra, bits));
            at += base + extra;
        }
        let needed: Vec<usize> = list.iter().map(|&(symbol, ..)| symbol).chain([0, 1]).collect();
        let lengths = random_lengths(random, ORDER.len(), &needed, 7);
        let listed = ORDER.iter().rposition(|&symbol| lengths[symbol] > 0).unwrap() + 1;
        self.number(litlen.len() - 257, 5).number(distance.len() - 1, 5).number(listed - 4, 4);
        for &symbol in &ORDER[..listed] {
            self.number(lengths[symbol] as usize, 3);
        }
        let code = Code::new(&lengths);
        for (symbol, extra, bits) in list {
            self.word(&code, symbol).number(extra, bits);
        }
        [litlen, distance].map(Code::new)
    }

    fn random_symbols(&mut self, random: &mut Rng, [litlen, distance]: [Code; 2], count: usize) {
        let (symbols, distances) = (litlen.symbols(), distance.symbols());
        for _ in 0..count {
            let symbol = *random.choice(&symbols).unwrap();
            if symbol < END {
                self.word(&litlen, symbol).original.push(symbol as u8);
            } else if let (257..=285, Some(&far @ ..30)) = (symbol, random.choice(&distances)) {
                let (len, len_bits) =
                    if symbol == 285 { (258, 0) } else { bucket(symbol - 257, 4, 3) };
                let (back, back_bits) = bucket(far, 2, 1);
                let extras = [len_bits, back_bits].map(|bits| random.usize(..1 << bits));
                let Some(from) = self.original.len().checked_sub(back + extras[1]) else {
                    continue;
                };
                self.word(&litlen, symbol).number(extras[0], len_bits);
                self.word(&distance, far).number(extras[1], back_bits);
                (from..from + len + extras[0]).for_each(|at| self.original.push(self.original[at]));
            }
        }
        self.word(&litlen, END);
    }

    fn random_block(&mut self, random: &mut Rng, most: usize, is_last: bool) {
        let count = if random.u8(..8) == 0 { 0 } else { random.usize(..most) };
        let kind = random.usize(..6).min(2);
        self.number(is_last.into(), 1).number(kind, 2);
        if kind == 0 {
            self.number(random.usize(..), self.bits.len().wrapping_neg() as u32 % 8);
            self.number(count, 16).number(!count, 16);
            for byte in std::iter::repeat_with(|| random.u8(..)).take(count) {
                self.number(byte.into(), 8).original.push(byte);
            }
        } else if kind == 1 {
            self.random_symbols(random, fixed_codes(), count);
        } else {
            self.random_dynamic(random, count);
        }
    }

    fn random_dynamic(&mut self, random: &mut Rng, count: usize) {
        let sizes = [random.usize(257..=286), random.usize(1..=30)];
        let litlen = random_lengths(random, sizes[0], &[END], 15);
        let distance = random_lengths(random, sizes[1], &[], 15);
        let codes = self.describe(random, &litlen, &distance);
        self.random_symbols(random, codes, count);
    }

    /// The member with this `header`.
    pub fn member(&self, header: &[u8]) -> Vec<u8> {
        let byte =
            |bits: &[bool]| bits.iter().rev().fold(0, |byte, &bit| byte << 1 | u8::from(bit));
        let trailer = [crc32fast::hash(&self.original), self.original.len() as u32];
        let body = self.bits.chunks(8).map(byte);
        header
            .iter()
            .copied()
            .chain(body)
            .chain(trailer.into_iter().flat_map(u32::to_le_bytes))
            .collect()
    }
}

/// A header with these `flags`, whose fields of any length have `len` bytes.
pub fn header(flags: u8, len: usize) -> Vec<u8> {
    let mut header = vec![0x1f, 0x8b, 8, flags, 1, 2, 3, 4, 5, 6];
    if flags & 4 != 0 {
        header.extend((len as u16).to_le_bytes());
        header.extend((0..len as u16).map(|byte| byte as u8));
    }
    for _ in 0..(flags & (8 | 16)).count_ones() {
        header.extend(std::iter::repeat_n(b'n', len).chain([0]));
    }
    if flags & 2 != 0 {
        header.extend((crc32fast::hash(&header) as u16).to_le_bytes());
    }
    header
}

/// A valid member whose blocks have fewer than `most` symbols, and what it stands for.
pub fn random_member(random: &mut Rng, most: usize) -> (Vec<u8>, Vec<u8>) {
    let (mut builder, blocks) = (Builder::default(), random.usize(1..5));
    (1..=blocks).for_each(|number| builder.random_block(random, most, number == blocks));
    (builder.member(&header(random.u8(..32), random.usize(..9))), builder.original)
}

/// A member that stores `text`, and then has blocks with random codes, headers and copies.
pub fn with_oddities(text: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut builder = Builder::default();
    builder.number(0, 8).number(text.len(), 16).number(!text.len(), 16).original.extend(text);
    text.iter().for_each(|&byte| _ = builder.number(byte.into(), 8));
    for is_last in [false, true] {
        builder.number(is_last.into(), 1).number(2, 2).random_dynamic(random, 20);
    }
    builder.member(&header(0, 0))
}

/// What the `zlib-rs` crate makes of the first member of `input`, or of its first `most` bytes: those,
/// and how long the member is, or why it is refused.
pub fn by_zlib(input: &[u8], most: usize) -> (Vec<u8>, Result<usize, &'static str>) {
    const GZIP_WITH_32K: u8 = 16 + 15;
    let (mut zlib, mut output) = (zlib_rs::Inflate::new(true, GZIP_WITH_32K), vec![0; most]);
    let outcome = match zlib.decompress(input, &mut output, zlib_rs::InflateFlush::NoFlush) {
        Ok(zlib_rs::Status::StreamEnd) => Ok(zlib.total_in() as usize),
        Ok(_) => Err("unfinished"),
        Err(error) => Err(zlib.error_message().unwrap_or(error.as_str())),
    };
    output.truncate(zlib.total_out() as usize);
    (output, outcome)
}

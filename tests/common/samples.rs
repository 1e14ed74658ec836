//! Seeded sample data, which the unit tests, the integration tests and the benchmarks share.
#![allow(dead_code, reason = "each user needs only some of it")]

use fastrand::Rng;

/// Bytes that do not compress.
pub fn noise(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    Rng::with_seed(11).fill(&mut bytes);
    bytes
}

/// Repeats `piece` until it has made `len` bytes.
pub fn generate(seed: u64, len: usize, mut piece: impl FnMut(&mut Rng, &mut Vec<u8>)) -> Vec<u8> {
    let (mut random, mut bytes) = (Rng::with_seed(seed), Vec::new());
    while bytes.len() < len {
        piece(&mut random, &mut bytes);
    }
    bytes.truncate(len);
    bytes
}

/// A number below `limit`, with small ones far more likely.
fn skewed(random: &mut Rng, limit: usize) -> usize {
    let scale = random.u32(0..=limit.ilog2());
    random.usize(..limit >> scale)
}

/// Sentences of made-up words, each of which tends to follow certain others.
pub fn prose(len: usize) -> Vec<u8> {
    const LETTERS: &[u8] = b"eeeeetttaaaoooiiinnnsshhrrddllucmwfgypbvk";
    let mut random = Rng::with_seed(12);
    let words: Vec<Vec<u8>> = (2..4098usize)
        .map(|rank| {
            let len = 1 + rank.ilog2() as usize / 2 + random.usize(..3);
            (0..len).map(|_| LETTERS[random.usize(..LETTERS.len())]).collect()
        })
        .collect();
    generate(13, len, |random, text| {
        let (start, mut word) = (text.len(), 0);
        for _ in 0..random.usize(4..20) {
            word = if random.bool() {
                skewed(random, 4096)
            } else {
                (word * 7 + skewed(random, 4)) % 512
            };
            text.extend(&words[word]);
            text.push(b' ');
        }
        text[start].make_ascii_uppercase();
        text.pop();
        text.extend(if random.u8(..4) == 0 { b".\n" } else { b". " });
    })
}

/// `bits` bits, of which `ones` are set, at random.
pub fn sparse_bits(bits: usize, ones: usize) -> Vec<u8> {
    let (mut random, mut bytes, mut left) = (Rng::with_seed(14), vec![0u8; bits / 8], ones);
    while left > 0 {
        let bit = random.usize(..bits);
        left -= usize::from(bytes[bit / 8] >> (bit % 8) & 1 == 0);
        bytes[bit / 8] |= 1 << (bit % 8);
    }
    bytes
}

/// Runs of every scale, of a skewed choice of bytes.
pub fn runs(len: usize) -> Vec<u8> {
    generate(15, len, |random, bytes| {
        let (byte, longest) =
            (skewed(random, 256) as u8, if random.u8(..) == 0 { 4096 } else { 64 });
        bytes.resize(bytes.len() + 1 + skewed(random, longest), byte);
    })
}

/// A black-and-white page, `row_len` bytes wide: blank bands, and rows that resemble the last.
pub fn page(row_len: usize, rows: usize) -> Vec<u8> {
    let mut row = vec![0u8; row_len];
    generate(16, row_len * rows, |random, bytes| {
        if random.u8(..12) == 0 {
            row.fill(0);
        }
        for _ in 0..random.usize(..2 + row_len / 16) {
            row[random.usize(..row_len)] = (0xffu8 << random.u8(..8)) >> random.u8(..8);
        }
        bytes.extend(&row);
    })
}

/// A prefix of the Fibonacci word, which is hard on suffix sorters.
pub fn fibonacci(len: usize) -> Vec<u8> {
    let (mut word, mut previous_len) = (b"ab".to_vec(), 1);
    while word.len() < len {
        let current_len = word.len();
        word.extend_from_within(..previous_len);
        previous_len = current_len;
    }
    word.truncate(len);
    word
}

/// One sample of each kind.
pub fn all(len: usize) -> Vec<(&'static str, Vec<u8>)> {
    vec![
        ("prose", prose(len)),
        ("noise", noise(len)),
        ("runs", runs(len)),
        ("sparse", sparse_bits(8 * len, 2 * len / 5)),
        ("zeros", vec![0; len]),
        ("fibonacci", fibonacci(len)),
    ]
}

/// A stretch of each kind, one after the other.
pub fn mixed(len: usize) -> Vec<u8> {
    let mut bytes: Vec<u8> = all(len / 4 + 1).into_iter().flat_map(|(_, bytes)| bytes).collect();
    bytes.truncate(len);
    bytes
}

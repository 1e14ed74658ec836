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

/// Two slowly turning channels of 16-bit sound, with a little hiss.
pub fn audio(len: usize) -> Vec<u8> {
    let (mut position, mut velocity) = (9000i32, 0);
    generate(17, len, |random, bytes| {
        velocity += random.i32(-20..=20) - position / 128 - velocity / 256;
        position += velocity;
        for sample in [position, position / 2] {
            bytes.extend(((sample + random.i32(-3..=3)) as i16).to_le_bytes());
        }
    })
}

/// Lines with a counter, a clock, a word and a price.
pub fn table(len: usize) -> Vec<u8> {
    let (mut id, mut time) = (100_000, 1_700_000_000);
    generate(18, len, |random, bytes| {
        (id, time) = (id + 1, time + random.u32(..9));
        let colour = ["red", "\"green, dark\"", "blue"][skewed(random, 3)];
        bytes.extend(
            format!("{id},{time},{colour},{}.{:02}\n", skewed(random, 500), random.u8(..100))
                .bytes(),
        );
    })
}

/// An array of JSON objects, with numbers in several pictures, words that go together, words in order,
/// and keys that only some have.
pub fn records(len: usize) -> Vec<u8> {
    const CITIES: [(&str, &str); 5] =
        [("Oslo", "NO"), ("Bern", "CH"), ("Basel", "CH"), ("Lyon", "FR"), ("Graz", "AT")];
    let (mut id, mut second, mut level, mut offset) = (7, 0, 0, 0x1000u64);
    generate(24, len, |random, bytes| {
        (id, second, level) = (id + 1, second + random.u32(..40), level + random.i32(-300..=300));
        offset += if random.u8(..3) == 0 { random.u64(..1 << 40) } else { 0x4001 };
        let (city, country) = CITIES[skewed(random, CITIES.len())];
        let time = format!("{:02}:{:02}:{:02}", second / 3600, second / 60 % 60, second % 60);
        let path = format!("/srv/archive/{}/{}", id / 7, random.lowercase());
        let tag: String = (0..9).map(|_| random.alphabetic()).collect();
        let level = if random.u8(..20) == 0 {
            "null".into()
        } else {
            (f64::from(level) / 100.0).to_string()
        };
        let size = if random.u8(..9) == 0 {
            String::new()
        } else {
            format!(", \"size\": {}", skewed(random, 900))
        };
        let record = format!(
            "{{\"id\": {id}, \"city\": \"{city}\", \"at\": \"{time}\", \"level\": {level}, \"path\": \"{path}\", \
             \"country\": \"{country}\"{size}, \"tag\": \"{tag}\", \"offset\": \"0x{offset:x}\", \"key\": \"{id:06X}\"}}, "
        );
        bytes.extend(record.bytes());
    })
}

/// A database that SQLite made from `database.sql`, which is beside this file.
pub fn database() -> Vec<u8> {
    include_bytes!("database.sqlite").to_vec()
}

/// `text` in UTF-16, with the low bytes first.
pub fn utf16(text: &[u8]) -> Vec<u8> {
    String::from_utf8_lossy(text).encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// Numbers around zero as `float32`, or their upper `size` bytes.
pub fn weights(len: usize, size: usize) -> Vec<u8> {
    generate(25, len, |random, bytes| {
        let sum: i32 = (0..6).map(|_| random.i32(-1 << 24..1 << 24)).sum();
        bytes.extend(&(sum as f32 / 1e9).to_le_bytes()[4 - size..]);
    })
}

/// What looks like x86-64 code: moves, and calls to a few places.
pub fn x86_code(len: usize) -> Vec<u8> {
    generate(19, len, |random, code| {
        for _ in 0..random.usize(1..6) {
            code.extend([0x48, [0x89, 0x8b][random.usize(..2)], 0xc0 | skewed(random, 64) as u8]);
        }
        code.extend(if random.u8(..4) == 0 { &[0x48, 0x8d, 0x3d][..] } else { &[0xe8] });
        code.extend((976 * skewed(random, 256) as i32 - code.len() as i32 - 4).to_le_bytes());
    })
}

/// What looks like ARM64 code: loads, moves, and calls to a few places.
pub fn arm64_code(len: usize) -> Vec<u8> {
    generate(20, len, |random, code| {
        let call = (244 * skewed(random, 256) as u32).wrapping_sub(code.len() as u32 / 4);
        let [load, copy] = [0xf940_0260, 0xaa13_03e0].map(|word| word + skewed(random, 8) as u32);
        code.extend(
            [0x9400_0000 | call & 0x03ff_ffff, load, copy].map(u32::to_le_bytes).as_flattened(),
        );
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
        ("audio", audio(len)),
        ("table", table(len)),
        ("x86", x86_code(len)),
        ("arm64", arm64_code(len)),
    ]
}

/// A stretch of each kind, one after the other.
pub fn mixed(len: usize) -> Vec<u8> {
    let mut bytes: Vec<u8> = all(len / 10 + 1).into_iter().flat_map(|(_, bytes)| bytes).collect();
    bytes.truncate(len);
    bytes
}

/// A later version of `old`. About every `interval` bytes, some are inserted, dropped, moved or
/// replaced, or an address has changed.
pub fn revised(old: &[u8], seed: u64, interval: usize) -> Vec<u8> {
    let (mut random, mut new, mut rest) = (Rng::with_seed(seed), Vec::new(), old);
    while let Some(same) = rest.split_off(..random.usize(..=2 * interval)) {
        new.extend(same);
        let len = random.usize(..60).min(rest.len());
        match (random.u8(..8), new.last_chunk_mut()) {
            (0, _) => new.extend((0..len).map(|_| random.u8(..))),
            (1, _) => rest = &rest[len..],
            (2, _) => new.extend(&old[random.usize(..=old.len() - len)..][..len]),
            (3, Some([_, _, _, last])) => *last = random.u8(..),
            (_, Some(word)) => *word = u32::from_le_bytes(*word).wrapping_add(0x1f0).to_le_bytes(),
            (_, None) => {}
        }
    }
    [&new, rest].concat()
}

/// So many versions in a row, each revised from the one before.
pub fn versions(first: &[u8], count: u64) -> Vec<u8> {
    let revise = |version: &mut Vec<u8>, seed| {
        let next = revised(version, seed, 1000);
        Some(std::mem::replace(version, next))
    };
    (0..count).scan(first.to_vec(), revise).flatten().collect()
}

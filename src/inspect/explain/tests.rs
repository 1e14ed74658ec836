//! Whatever is explained can be decoded from what was printed, and no input does harm.

use fastrand::Rng;

use super::*;
use crate::testing::{noise, texts};

/// All but those that must end a chain.
const INNER: [&str; 10] = [
    "huffman",
    "lz78",
    "lzw",
    "rle",
    "rle:bits",
    "arith",
    "arith:order0",
    "bwt",
    "mtf",
    "presence",
];
/// What the notations give a meaning to.
const PUNCTUATION: &[u8] = b" ,=$\\()x0127+_/.\n\t";

fn codecs() -> impl Iterator<Item = &'static str> + Clone {
    INNER.into_iter().chain(["lz77", "deflate"])
}

/// Short texts, of which every other one is made of [`PUNCTUATION`].
fn samples() -> impl Iterator<Item = Vec<u8>> {
    let punctuation = |byte: &u8| PUNCTUATION[usize::from(*byte) % PUNCTUATION.len()];
    (0..).zip(texts(300).skip(1)).map(move |(number, text)| {
        let text = if number % 2 == 0 { text } else { text.iter().map(punctuation).collect() };
        // A `$` at the end would be taken for the mark.
        [&text[..], b"a"].concat()
    })
}

fn random_chain(random: &mut Rng) -> String {
    let mut stages = Vec::from_iter((0..random.usize(1..3)).map(|_| INNER[random.usize(..10)]));
    stages.extend(codecs().nth(random.usize(..12)));
    stages.join(",")
}

/// The lines under the heading of the result, as someone would copy them.
fn printed_result(steps: &Steps) -> String {
    let text = steps.to_string();
    assert!(text.lines().all(|line| line.chars().count() <= 80), "{text}");
    assert!(!text.contains(|character: char| character.is_control() && character != '\n'));
    let (_, rest) = text.rsplit_once("Result\n").unwrap();
    rest.split_once("\n\n").unwrap().0.into()
}

#[track_caller]
fn comes_back(explanation: &Explanation, text: &[u8]) {
    let encoded =
        explanation.steps(text).unwrap_or_else(|error| panic!("{explanation:?}: {error}"));
    for result in [&encoded.result, &printed_result(&encoded)] {
        let decoded = explanation.clone().decode().steps(result.as_bytes());
        let decoded = decoded.unwrap_or_else(|error| panic!("{explanation:?} {result}: {error}"));
        assert_eq!(decoded.result, encoded.input, "{explanation:?} {result}");
        let sizes = |steps: &Steps| (steps.original_bits, steps.coded_bits);
        assert_eq!(sizes(&decoded), sizes(&encoded), "{explanation:?} {result}");
    }
}

#[test]
fn each_codec_decodes_its_result() {
    for (codec, text) in codecs().cycle().zip(samples().chain(samples().skip(1))) {
        comes_back(&Explanation::new(codec), &text);
    }
}

#[test]
fn the_longest_text_comes_back() {
    for codec in codecs().chain(["bwt,mtf,rle,huffman", "rle,lzw"]) {
        comes_back(&Explanation::new(codec), &noise(Explanation::MAX_LEN));
    }
}

#[test]
fn each_chain_decodes_its_result() {
    let mut random = Rng::with_seed(1);
    comes_back(&Explanation::new("arith,huffman"), b"aaa");
    for text in samples() {
        comes_back(&Explanation::new(&random_chain(&mut random)), &text);
    }
}

#[test]
fn any_order_of_the_symbols_will_do_as_an_alphabet() {
    let mut random = Rng::with_seed(2);
    let chains = ["mtf", "lzw", "arith", "arith:order0", "lzw,huffman", "bwt,mtf,arith"];
    for (chain, text) in chains.into_iter().cycle().zip(samples()) {
        // After `bwt`, a `$` of the text has a backslash before it.
        let is_needed = |byte: &u8| text.contains(byte) || *byte == b'\\';
        let mut alphabet = Vec::from_iter((0..=255).filter(is_needed));
        random.shuffle(&mut alphabet);
        let letters = Notation::Letters.text(&alphabet);
        comes_back(&Explanation::new(chain).alphabet(letters.as_bytes()), &text);
    }
}

#[test]
fn strings_of_bits_come_back_at_any_length() {
    let mut random = Rng::with_seed(3);
    for len in 1..80 {
        let bits = Vec::from_iter((0..4 * len).map(|_| b'0' + u8::from(random.u8(..5) == 0)));
        for (chain, len) in [("rle", len), ("rle,huffman", len), ("presence", 4 * len)] {
            comes_back(&Explanation::new(chain).bit_string(), &bits[..len]);
        }
    }
}

#[test]
fn a_damaged_result_gives_steps_or_an_error_of_one_line() {
    printed_result(&Explanation::new("bwt,mtf").decode().steps(b"97\t37\r\n").unwrap());
    let (mut random, mut refused) = (Rng::with_seed(4), 0);
    for (codec, text) in codecs().cycle().zip(samples()) {
        let chain = if random.bool() { codec.into() } else { random_chain(&mut random) };
        let explanation = Explanation::new(&chain);
        let result = explanation.steps(&text[..text.len().min(40)]).unwrap().result;
        for _ in 0..10 {
            let (mut damaged, at) = (result.clone().into_bytes(), random.usize(..result.len()));
            match random.u8(..4) {
                0 => damaged.truncate(at),
                1 => drop(damaged.remove(at)),
                2 => damaged.insert(at, PUNCTUATION[random.usize(..PUNCTUATION.len())]),
                _ => damaged[at] ^= 1 << random.u8(..8),
            }
            match explanation.clone().decode().steps(&damaged) {
                Ok(steps) => drop(printed_result(&steps)),
                Err(error) => {
                    assert!(!error.to_string().contains(char::is_control), "{error}");
                    refused += 1;
                }
            }
        }
    }
    assert!(refused > 500, "{refused}");
}

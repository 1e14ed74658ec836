//! The plain algorithm, and the fast path against it.

use super::fast::{Huffman, parse};
use super::*;
use crate::base::buffer::Buffer;
use crate::codec::{Codec, Scratch};
use crate::parts::huffman::{ByteCode, MIN_BODY, for_each_code};
use crate::testing::{fibonacci, round_trip, texts};

/// The code that the fast path has stored for a `text` that is one segment.
fn stored_code(text: &[u8]) -> ByteCode {
    let (coded, mut memory, mut codes) =
        (round_trip(&Huffman::default(), text), Buffer::new(), Vec::new());
    let (segments, layout) = parse(&coded, &mut memory);
    for_each_code(segments, text.len(), layout, |_, code| codes.push(code.clone())).unwrap();
    let [code] = codes.try_into().unwrap();
    code
}

fn canonical(stored: &ByteCode) -> Code {
    let mut code = Code::new();
    for ((symbol, word), length) in (0..=255).zip(stored.words()).zip(stored.lengths) {
        if length > 0 {
            code.entry(symbol).or_default().push_number(word as usize, length.into());
        }
    }
    code
}

fn lengths(code: &Code) -> Vec<(u8, usize)> {
    code.iter().map(|(&symbol, word)| (symbol, word.len())).collect()
}

#[test]
fn a_short_text_gets_the_same_lengths_and_its_words_in_a_row() {
    for text in texts(MIN_BODY - 1).skip(1) {
        let (code, stored) = (Tree::of(&text).unwrap().code(), canonical(&stored_code(&text)));
        assert_eq!(decode(&encode(&text, &code).unwrap(), &code).unwrap(), text);
        assert_eq!(lengths(&stored), lengths(&code));

        let mut coded = Buffer::new();
        let tables = Huffman::default().encode(&text, &mut coded, &mut Scratch::new());
        let words = if code.len() > 1 { encode(&text, &stored).unwrap() } else { BitString::new() };
        assert_eq!(coded.len() - tables, words.len().div_ceil(8));
        let written = BitString::from_bytes(&coded);
        let unpadded = |padding| &written.bits()[..written.len() - padding];
        assert!((0..8).any(|padding| unpadded(padding).ends_with(words.bits())));
    }
}

#[test]
fn a_long_text_gets_as_short_a_code_unless_its_words_are_limited() {
    let mut limited = 0;
    for text in texts(16 << 10).filter(|text| text.len() >= MIN_BODY).chain([fibonacci(10_000)]) {
        let code = Tree::of(&text).unwrap().code();
        let [plain, fast] =
            [&code, &canonical(&stored_code(&text))].map(|code| encode(&text, code).unwrap().len());
        let is_limited = code.values().any(|word| word.len() > 12);
        let allowed = if is_limited { plain + plain / 100 } else { plain };
        assert!((plain..=allowed).contains(&fast), "{fast} bits for {plain}");
        limited += usize::from(is_limited);
    }
    assert!(limited > 0);
}

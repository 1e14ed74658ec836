//! LZW. Its result is the codes.

use super::notation::{join, parse_numbers};
use super::sheet::Sheet;
use super::subject::{Coded, Decoded, Output, Setup, Subject, check_len, options_for};
use crate::base::error::Result;
use crate::bits::BitString;
use crate::codec::lzw;

pub(super) const LZW: Subject = Subject {
    name: "lzw",
    command: "lzw",
    options: || options_for("lzw"),
    difference: "",
    takes_bits: false,
    takes_alphabet: true,
    has_table: false,
    output: Output::Bits,
    encode,
    decode,
    spell: |setup, bits| Ok(join(lzw::read(bits, &setup.alphabet)?, " ")),
};

fn show_alphabet(sheet: &mut Sheet, Setup { alphabet, notation, .. }: &Setup) {
    let codes = if alphabet.iter().copied().eq(0..=255) {
        "codes 0 to 255 are the bytes".into()
    } else {
        join((0..).zip(alphabet).map(|(code, &it)| format!("{code}={}", notation.symbol(it))), "  ")
    };
    sheet.line("The dictionary at the start", codes);
}

/// The phrase that the code of this `step` defines, if there is a symbol after it.
fn new_phrase(setup: &Setup, dictionary: &[Vec<u8>], step: usize) -> String {
    let code = setup.alphabet.len() + step - 1;
    let phrase = dictionary.get(code).filter(|_| step > 0);
    phrase.map_or(String::new(), |phrase| format!("{code} = {}", setup.notation.phrase(phrase)))
}

fn show_decoding(sheet: &mut Sheet, setup: &Setup, codes: &[usize], dictionary: &[Vec<u8>]) {
    let is_early = |step: usize, code: usize| step > 1 && code + 2 == setup.alphabet.len() + step;
    let rows = (1..).zip(codes).map(|(step, &code)| {
        [
            code.to_string(),
            setup.notation.phrase(&dictionary[code]),
            new_phrase(setup, dictionary, step - 1),
            if is_early(step, code) { "not yet defined".into() } else { String::new() },
        ]
    });
    sheet.steps(
        "Decoding: a new phrase is the last output and the first symbol of this one",
        [">code", "output", "new phrase", ""],
        rows,
    );
    if let Some((_, code)) = (1..).zip(codes).find(|&(step, &code)| is_early(step, code)) {
        sheet.remark(format!(
            "The decoder meets {code} before it has defined it. Such a phrase starts with the last \
             output, so it can only be that output and its own first symbol."
        ));
    }
}

fn encode(sheet: &mut Sheet, setup: &Setup, text: &BitString) -> Result<Coded> {
    let codes = lzw::encode(&text.to_bytes(), &setup.alphabet)?;
    let dictionary = lzw::decode(&codes, &setup.alphabet)?.dictionary;
    let rows = (1..).zip(&codes).map(|(step, &code)| {
        [
            setup.notation.phrase(&dictionary[code]),
            code.to_string(),
            lzw::code_width(step, &setup.alphabet).to_string(),
            new_phrase(setup, &dictionary, step),
        ]
    });
    show_alphabet(sheet, setup);
    sheet.steps(
        "Encoding: the longest known phrase; with the next symbol it is a new one",
        ["phrase", ">code", ">bits", "new phrase"],
        rows,
    );
    if setup.is_alone {
        show_decoding(sheet, setup, &codes, &dictionary);
    }
    Ok(Coded::new(join(&codes, " "), lzw::write(&codes, &setup.alphabet)))
}

fn decode(sheet: &mut Sheet, setup: &Setup, result: &str) -> Result<Decoded> {
    let codes = parse_numbers(result, "a code")?;
    check_len(codes.len())?;
    let lzw::Decoded { text, dictionary } = lzw::decode(&codes, &setup.alphabet)?;
    check_len(text.len())?;
    show_alphabet(sheet, setup);
    show_decoding(sheet, setup, &codes, &dictionary);
    Ok(Decoded::text(&text, lzw::write(&codes, &setup.alphabet).len()))
}

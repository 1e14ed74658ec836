//! LZ78. Its result is the pairs, as in `(0,a)(0,b)(1)`.

use super::notation::{Notation, take_decimal, unreadable};
use super::sheet::Sheet;
use super::subject::{Coded, Decoded, Output, Setup, Subject, check_len, options_for};
use crate::base::error::Result;
use crate::bits::BitString;
use crate::codec::lz78::{self, Pair};

pub(super) const LZ78: Subject = Subject {
    name: "lz78",
    command: "lz78",
    options: || options_for("lz78"),
    difference: "",
    takes_bits: false,
    takes_alphabet: false,
    has_table: false,
    output: Output::Bits,
    encode,
    decode,
    spell: |setup, bits| Ok(show_pairs(setup.notation, &lz78::read(bits)?)),
};

fn show_pairs(notation: Notation, pairs: &[Pair]) -> String {
    let show = |&Pair { index, symbol }: &Pair| match symbol {
        Some(symbol) => format!("({index},{})", notation.symbol(symbol)),
        None => format!("({index})"),
    };
    pairs.iter().map(show).collect()
}

fn take_pair(notation: Notation, text: &mut &str) -> Option<Pair> {
    *text = text.strip_prefix('(')?;
    let mut pair = Pair { index: take_decimal(text)?, symbol: None };
    if let Some(rest) = text.strip_prefix(',') {
        // A space after the comma is the symbol only if nothing else is.
        *text = rest.strip_prefix(' ').filter(|rest| !rest.starts_with(')')).unwrap_or(rest);
        pair.symbol = Some(notation.take_symbol(text)?);
    }
    *text = text.strip_prefix(')')?.trim_start_matches([' ', ',']);
    Some(pair)
}

fn parse_pairs(notation: Notation, result: &str) -> Result<Vec<Pair>> {
    let result = notation.unwrapped(result);
    let (mut pairs, mut rest) = (Vec::new(), result.trim());
    while !rest.is_empty() {
        let start = rest;
        let pair = take_pair(notation, &mut rest);
        pairs.push(pair.ok_or_else(|| unreadable(pairs.len() + 1, "(INDEX,SYMBOL)", start))?);
    }
    Ok(pairs)
}

fn show_decoding(sheet: &mut Sheet, notation: Notation, pairs: &[Pair], phrases: &[Vec<u8>]) {
    let rows = (1..).zip(pairs).zip(phrases).map(|((step, pair), phrase)| {
        let known = &phrase[..phrase.len() - pair.symbol.iter().len()];
        [
            show_pairs(notation, &[*pair]),
            notation.phrase(known),
            notation.phrase(phrase),
            pair.symbol.map_or(String::new(), |_| step.to_string()),
        ]
    });
    sheet.steps(
        "Decoding: look the index up, and add the symbol; phrase 0 is empty",
        ["pair", "looked up", "output", ">its index"],
        rows,
    );
}

fn encode(sheet: &mut Sheet, setup: &Setup, text: &BitString) -> Result<Coded> {
    let (pairs, notation) = (lz78::encode(&text.to_bytes()), setup.notation);
    let (phrases, bits) = (lz78::decode(&pairs)?, lz78::write(&pairs));
    let digits = bits.to_string();
    let mut digits = digits.chars();
    let rows = (1..).zip(&pairs).zip(&phrases).map(|((step, pair), phrase)| {
        let [index, symbol] = [lz78::index_width(step), u8::BITS]
            .map(|width| String::from_iter(digits.by_ref().take(width as usize)));
        let new_phrase = match pair.symbol {
            Some(_) => format!("{step} = {}", notation.phrase(phrase)),
            None => "none: the text ends".into(),
        };
        [show_pairs(notation, &[*pair]), format!("{index} {symbol}"), new_phrase]
    });
    sheet.steps(
        "Encoding: the longest known phrase and the next symbol; phrase 0 is empty",
        ["pair", "bits", "new phrase"],
        rows,
    );
    if setup.is_alone {
        show_decoding(sheet, notation, &pairs, &phrases);
    }
    Ok(Coded::new(show_pairs(notation, &pairs), bits))
}

fn decode(sheet: &mut Sheet, setup: &Setup, result: &str) -> Result<Decoded> {
    let pairs = parse_pairs(setup.notation, result)?;
    check_len(pairs.len())?;
    let phrases = lz78::decode(&pairs)?;
    let text = phrases.concat();
    check_len(text.len())?;
    show_decoding(sheet, setup.notation, &pairs, &phrases);
    Ok(Decoded::text(&text, lz78::write(&pairs).len()))
}

//! Run lengths. The result is pairs, as in `5a 6b 2×7`, or else a bit and gamma codes.

use super::notation::{Notation, join, take_decimal, unreadable};
use super::sheet::Sheet;
use super::subject::{Coded, Decoded, Output, Setup, Subject, check_len, options_for, spell_bits};
use super::{MAX_STAGE_LEN, invalid};
use crate::base::error::Result;
use crate::bits::BitString;
use crate::codec::rle::{self, Run};

pub(super) const PAIRS: Subject = Subject {
    name: "rle",
    command: "rle --mode pairs",
    options: || options_for("rle:pairs"),
    difference: "",
    takes_bits: false,
    takes_alphabet: false,
    has_table: false,
    output: Output::Numbers,
    encode: encode_pairs,
    decode: decode_pairs,
    spell: spell_pairs,
};

pub(super) const BITS: Subject = Subject {
    name: "rle:bits",
    command: "rle --mode bits",
    options: || options_for("rle:bits"),
    takes_bits: true,
    output: Output::Bits,
    encode: encode_bits,
    decode: decode_bits,
    spell: spell_bits,
    ..PAIRS
};

fn show_run(notation: Notation, Run { count, value }: Run) -> String {
    let value = notation.symbol(value);
    // A digit would run into its count.
    let times = if value.starts_with(|first: char| first.is_ascii_digit()) { "×" } else { "" };
    format!("{count}{times}{value}")
}

fn spell_pairs(setup: &Setup, bytes: &BitString) -> Result<String> {
    let bytes = bytes.to_bytes();
    let (pairs, []) = bytes.as_chunks() else { return invalid("the last count has no value") };
    Ok(join(
        pairs.iter().map(|&[count, value]| show_run(setup.notation, Run { count, value })),
        " ",
    ))
}

fn take_run(notation: Notation, text: &mut &str) -> Option<Run> {
    let count = take_decimal(text)?;
    *text = text.strip_prefix('×').unwrap_or(text);
    let is_spaced = text.starts_with(char::is_whitespace);
    let value = notation.take_symbol(text).filter(|_| !is_spaced)?;
    *text = text.trim_start();
    Some(Run { count, value })
}

fn show_phrase(notation: Notation, run: Run) -> String {
    notation.phrase(&vec![run.value; run.count.into()])
}

fn encode_pairs(sheet: &mut Sheet, setup: &Setup, text: &BitString) -> Result<Coded> {
    let (text, notation) = (text.to_bytes(), setup.notation);
    let runs = rle::encode(&text);
    let pairs: Vec<u8> = runs.iter().flat_map(|run| [run.count, run.value]).collect();
    sheet.steps(
        format!("Runs, as pairs of count and value: {} bytes, from {}", pairs.len(), text.len()),
        ["run", ">count", "value"],
        runs.iter().map(|&run| {
            [show_phrase(notation, run), run.count.to_string(), notation.symbol(run.value)]
        }),
    );
    let output = BitString::from_bytes(&pairs);
    Ok(Coded::new(spell_pairs(setup, &output)?, output))
}

fn decode_pairs(sheet: &mut Sheet, setup: &Setup, result: &str) -> Result<Decoded> {
    // No pairs are written in zeros and ones alone.
    if setup.is_alone && result.trim_matches(['0', '1', ' ', '\n']).is_empty() {
        return decode_bits(sheet, setup, result);
    }
    let (mut runs, mut rest, notation) = (Vec::new(), result.trim(), setup.notation);
    while !rest.is_empty() {
        let (start, expected) = (rest, "a count below 256 with its symbol, as in 5a or 5×7,");
        let run = take_run(notation, &mut rest);
        runs.push(run.ok_or_else(|| unreadable(runs.len() + 1, expected, start))?);
    }
    check_len(runs.len())?;
    let text = rle::decode(&runs)?;
    check_len(text.len())?;
    sheet.steps(
        "Decoding: repeat each value",
        [">count", "value", "output"],
        runs.iter().map(|&run| {
            [run.count.to_string(), notation.symbol(run.value), show_phrase(notation, run)]
        }),
    );
    Ok(Decoded::text(&text, 16 * runs.len()))
}

/// For each run of `bits`: the run, its length and the code of that.
fn bit_rows(bits: &BitString) -> impl Iterator<Item = [String; 3]> {
    let digits = if bits.bits()[0] { *b"10" } else { *b"01" };
    rle::run_lengths(bits).into_iter().zip(digits.into_iter().cycle()).map(|(len, digit)| {
        [Notation::Letters.phrase(&vec![digit; len]), len.to_string(), rle::gamma(len).to_string()]
    })
}

fn encode_bits(sheet: &mut Sheet, _: &Setup, bits: &BitString) -> Result<Coded> {
    let rows = Vec::from_iter(bit_rows(bits));
    let codes = join(rows.iter().map(|[.., code]| code), " ");
    sheet.steps(
        "Encoding: the first bit, and then each run's length in Elias gamma code, which is a zero \
         for each binary digit after the first, and then the digits",
        ["run", ">length", "code"],
        rows,
    );
    Ok(Coded::new(format!("{} {codes}", u8::from(bits.bits()[0])), rle::encode_bits(bits)))
}

fn decode_bits(sheet: &mut Sheet, _: &Setup, result: &str) -> Result<Decoded> {
    let coded: BitString = result.parse()?;
    let original = rle::decode_bits(&coded, 8 * MAX_STAGE_LEN)?;
    if original.is_empty() {
        return invalid("there is nothing to explain: there are no bits");
    }
    sheet.steps(
        "Decoding: the first bit is that of the first run. Count the zeros, and read one digit more \
         than that for a length",
        ["code", ">length", "run"],
        bit_rows(&original).map(|[run, len, code]| [code, len, run]),
    );
    sheet.line("Bits", original.to_string());
    Ok(Decoded { original, size: coded.len() })
}

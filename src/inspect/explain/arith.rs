//! Arithmetic coding. The result is the counts and a binary fraction, as in `a=3,b=1 0.0111`. A
//! model that learns has the number of symbols in place of the counts.

use num_bigint::BigUint;

use super::notation::{Notation, quoted, take_word};
use super::sheet::{Sheet, shortened};
use super::subject::{Coded, Decoded, Output, Setup, Subject, check_len, options_for};
use super::{MAX_STAGE_LEN, invalid};
use crate::base::error::Result;
use crate::bits::BitString;
use crate::codec::arith::{self, Fraction, Interval, Model, Share};

pub(super) const STATIC: Subject = Subject {
    name: "arith",
    command: "arith",
    options: || options_for("arith"),
    difference: "Its coder is rANS, which ends with two states of four bytes each.",
    takes_bits: false,
    takes_alphabet: true,
    has_table: true,
    output: Output::Bits,
    encode: encode_static,
    decode: decode_static,
    spell: |_, bits| Ok(format!("0.{bits}")),
};

pub(super) const ADAPTIVE: Subject = Subject {
    name: "arith:order0",
    command: "arith --model order0",
    options: || options_for("arith:order0"),
    difference: "It codes nibbles, with a model that learns faster, in words of four bytes.",
    encode: encode_adaptive,
    decode: decode_adaptive,
    ..STATIC
};

/// The most that given counts may add up to.
const MAX_TOTAL: u64 = 1 << 16;
/// The most characters of a number to decode. No symbol that `explain` codes takes 12 bits.
const MAX_DIGITS: usize = 12 * MAX_STAGE_LEN;

/// Both ends, with enough digits to tell them apart. One that goes on ends in an ellipsis.
fn show_interval(Interval { low, width, scale }: &Interval) -> String {
    let digits = (scale / width).to_string().len() + 4;
    let unit = BigUint::from(10u8).pow(digits as u32);
    let [low, high] = [low, &(low + width)].map(|end| {
        let scaled = end * &unit;
        let rounded = &scaled / scale;
        let mut text = format!("{rounded:00$}", digits + 1);
        text.insert(1, '.');
        if rounded * scale == scaled {
            shortened(text.trim_end_matches('0').trim_end_matches('.'), 24)
        } else {
            shortened(&(text + "…"), 24)
        }
    });
    format!("[{low}, {high})")
}

fn show_share(Share { start, end, total }: Share) -> String {
    format!("{}/{total}", end - start)
}

fn show_model(sheet: &mut Sheet, notation: Notation, model: &Model) {
    if model.learns {
        return sheet.remark(format!(
            "Each of the {} symbols starts with a count of 1, which grows by 1 whenever it has been \
             coded. The ranges are in the order of the alphabet.",
            model.counts.len()
        ));
    }
    let ranges = model.shares().map(|(symbol, share)| {
        let range = show_interval(&Interval::whole().narrowed(share));
        [notation.symbol(symbol), show_share(share), range]
    });
    sheet.table(
        "Ranges: each symbol gets its share of [0, 1), in the order of the alphabet",
        ["symbol", ">share", "range"],
        ranges,
    );
}

fn encode(sheet: &mut Sheet, notation: Notation, text: &[u8], model: &Model) -> Result<Coded> {
    let mut interval = Interval::whole();
    let steps = text.iter().zip(arith::shares(text, model)?).map(|(&symbol, share)| {
        interval = interval.narrowed(share);
        [notation.symbol(symbol), show_share(share), show_interval(&interval)]
    });
    show_model(sheet, notation, model);
    sheet.steps(
        "Narrowing: each symbol keeps its range of the interval so far",
        ["symbol", ">share", "interval"],
        steps,
    );
    let bits = arith::encode(text, model)?;
    let number = format!("0.{bits}");
    sheet.line("Every binary fraction that starts like this lies in the last interval", &number);
    Ok(Coded::new(number, bits))
}

fn encode_static(sheet: &mut Sheet, setup: &Setup, text: &BitString) -> Result<Coded> {
    let text = text.to_bytes();
    let model = Model::of(&text, &setup.alphabet);
    let coded = encode(sheet, setup.notation, &text, &model)?;
    Ok(Coded { table: Some(setup.notation.table(model.counts)), ..coded })
}

fn encode_adaptive(sheet: &mut Sheet, setup: &Setup, text: &BitString) -> Result<Coded> {
    let text = text.to_bytes();
    let coded = encode(sheet, setup.notation, &text, &Model::adaptive(&setup.alphabet))?;
    Ok(Coded { table: Some(text.len().to_string()), ..coded })
}

/// Reads `0.0111` as binary, `0.4375` as decimal since it has other digits, or else `7/16`.
fn parse_number(text: &str) -> Option<(Fraction, &'static str)> {
    let integer = |digits: &str| BigUint::parse_bytes(digits.as_bytes(), 10);
    if let Some((numerator, denominator)) = text.split_once('/') {
        let denominator = integer(denominator).filter(|number| *number != BigUint::ZERO)?;
        return Some((Fraction { numerator: integer(numerator)?, denominator }, "a ratio"));
    }
    let digits = text.strip_prefix("0.")?;
    if let Ok(bits) = digits.parse() {
        return Some((Fraction::binary(&bits), "binary"));
    }
    let numerator = integer(digits).filter(|_| digits.bytes().all(|it| it.is_ascii_digit()))?;
    let denominator = BigUint::from(10u8).pow(digits.len() as u32);
    Some((Fraction { numerator, denominator }, "decimal"))
}

/// Takes the number of symbols off the front of a `result`, if it is there.
fn take_len(result: &mut &str) -> Option<usize> {
    let mut rest = *result;
    let len = take_word(&mut rest).parse().ok()?;
    *result = rest;
    Some(len)
}

fn decode(
    sheet: &mut Sheet,
    notation: Notation,
    model: &Model,
    len: usize,
    number: &str,
) -> Result<Decoded> {
    check_len(len)?;
    let typed = number.replace(char::is_whitespace, "");
    if typed.len() > MAX_DIGITS {
        return invalid(format!("explain follows a number of at most {MAX_DIGITS} digits"));
    }
    let Some((number, base)) = parse_number(&typed) else {
        return invalid(format!("{} is no number such as 0.0111, 0.4375 or 7/16", quoted(&typed)));
    };
    let text = arith::decode(&number, len, model)?;
    let mut interval = Interval::whole();
    let steps = text.iter().zip(arith::shares(&text, model)?).map(|(&symbol, share)| {
        let place = format!("0.{:04}", interval.place_of(&number, 10_000));
        interval = interval.narrowed(share);
        [place, notation.symbol(symbol), show_interval(&interval)]
    });
    show_model(sheet, notation, model);
    sheet.steps(
        format!(
            "Decoding {}, read as {base}: its place in the interval so far, from 0 to 1, is in the \
             range of the next symbol",
            quoted(&typed)
        ),
        ["place", "symbol", "interval afterwards"],
        steps,
    );
    Ok(Decoded::text(&text, arith::encode(&text, model)?.len()))
}

fn decode_static(sheet: &mut Sheet, setup: &Setup, mut result: &str) -> Result<Decoded> {
    let mut model = Model { counts: Vec::new(), learns: false };
    for (symbol, count) in setup.notation.parse_table(&take_word(&mut result), "COUNT")? {
        let Ok(count) = count.parse() else {
            return invalid(format!("{} is no count", quoted(count)));
        };
        model.counts.push((symbol, count));
    }
    if !(1..=MAX_TOTAL).contains(&model.total()) {
        return invalid(format!("the counts must add up to between 1 and {MAX_TOTAL}"));
    }
    let len = take_len(&mut result).unwrap_or(model.total() as usize);
    decode(sheet, setup.notation, &model, len, result)
}

fn decode_adaptive(sheet: &mut Sheet, setup: &Setup, mut result: &str) -> Result<Decoded> {
    let Some(len) = take_len(&mut result) else {
        return invalid("the number of symbols must come first, as in: 6 0.0101");
    };
    decode(sheet, setup.notation, &Model::adaptive(&setup.alphabet), len, result)
}

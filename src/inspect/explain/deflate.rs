//! DEFLATE: the matches that level 9 takes, and then their codes. The result is the bits of the
//! stream, in the order in which they are read.

use super::lz77;
use super::notation::{Notation, join};
use super::sheet::{Sheet, shortened};
use super::subject::{Coded, Decoded, Output, Setup, Subject, check_len, options_for, spell_bits};
use crate::base::error::{Corrupt, Result, StepError};
use crate::bits::{BitString, LsbReader};
use crate::format::Format;
use crate::parts::deflate::block::{Block, Body};
use crate::parts::deflate::decode::{Item, Tables};
use crate::parts::deflate::encode::{EXTRA_BITS, FIRST_DISTANCE, Sketch, Token};
use crate::parts::deflate::symbols::{Bucket, DISTANCES, END_OF_BLOCK, FIRST_LENGTH, LENGTHS};

pub(super) const DEFLATE: Subject = Subject {
    name: "deflate",
    command: "--format gz -9",
    options: || Ok(options_for("-9")?.format(Format::Gz)),
    difference: "",
    takes_bits: false,
    takes_alphabet: false,
    has_table: false,
    output: Output::Final,
    encode,
    decode,
    spell: spell_bits,
};

/// The numbers that a symbol stands for, unless it is a literal or the end.
fn bucket(symbol: usize) -> Option<Bucket> {
    match symbol.checked_sub(FIRST_DISTANCE) {
        Some(distance) => DISTANCES.get(distance).copied(),
        None => LENGTHS.get(symbol.checked_sub(FIRST_LENGTH)?).copied(),
    }
}

fn number(token: Token) -> usize {
    bucket(token.symbol()).map_or(0, |bucket| bucket.base.into()) + token.extra() as usize
}

fn meaning(notation: Notation, symbol: usize) -> String {
    let kind = if symbol < FIRST_DISTANCE { "length" } else { "distance" };
    match bucket(symbol) {
        Some(Bucket { base, extra_bits: 0 }) => format!("{kind} {base}"),
        Some(bucket) => format!("{kind} {} to {}", bucket.base, bucket.last()),
        None if symbol == END_OF_BLOCK => "end of block".into(),
        None => notation.symbol(symbol as u8),
    }
}

fn show_matches(sheet: &mut Sheet, notation: Notation, input: &[u8], tokens: &[Token]) {
    let (mut rows, mut at) = (Vec::new(), 0);
    for sequence in tokens.split_inclusive(|token| token.is_distance()) {
        let count = sequence.iter().take_while(|token| token.symbol() < END_OF_BLOCK).count();
        let (len, copy) = match sequence[count..] {
            [len, distance] => (number(len), format!("({},{})", number(distance), number(len))),
            _ => (0, String::new()),
        };
        let (literals, copied) = input[at..][..count + len].split_at(count);
        rows.push([at.to_string(), notation.phrase(literals), copy, notation.phrase(copied)]);
        at += count + len;
    }
    sheet.table(
        "Matches of three or more bytes, as (distance,length)",
        [">at", "literals", "copy", "copied"],
        rows,
    );
}

fn encode(sheet: &mut Sheet, setup: &Setup, text: &BitString) -> Result<Coded> {
    let (text, notation) = (text.to_bytes(), setup.notation);
    let Sketch { mut tokens, codes, start, header_bits, fixed_bits, own_bits } = Sketch::of(&text);
    show_matches(sheet, notation, &text, &tokens);
    tokens.push(Token::END);

    let show = |(word, length)| format!("{word:0width$b}", width = usize::from(length));
    let words: Vec<String> = codes.words().zip(codes.lengths()).map(show).collect();
    let uses = |symbol| tokens.iter().filter(|token| token.symbol() == symbol).count();
    let rows = (0..words.len()).filter(|&symbol| uses(symbol) > 0).map(|symbol| {
        [
            symbol.checked_sub(FIRST_DISTANCE).unwrap_or(symbol).to_string(),
            meaning(notation, symbol),
            uses(symbol).to_string(),
            words[symbol].clone(),
            "x".repeat(EXTRA_BITS[symbol].into()),
        ]
    });
    sheet.remark(format!(
        "The block takes {fixed_bits} bits with the fixed codes, and {own_bits} with its own, of \
         which {header_bits} describe them."
    ));
    sheet.table(
        format!(
            "Codes: it uses {}",
            if own_bits < fixed_bits { "its own" } else { "the fixed ones" }
        ),
        [">symbol", "meaning", ">uses", "word", "extra bits"],
        rows,
    );

    sheet.remark(
        "The result starts with the block's header, and then has each symbol's word. Extra bits \
         follow a +, the lowest first.",
    );
    let coded = tokens.iter().map(|token| {
        let bit = |index| if token.extra() >> index & 1 == 0 { '0' } else { '1' };
        let extra: String = (0..EXTRA_BITS[token.symbol()]).map(bit).collect();
        [words[token.symbol()].as_str(), if extra.is_empty() { "" } else { "+" }, &extra].concat()
    });
    let result = format!("{start} {}", join(coded, " "));
    Ok(Coded { size: own_bits.min(fixed_bits) as usize, ..Coded::new(result, BitString::new()) })
}

/// A stream that is being decoded, with a row for each step so far.
struct Decoding<'a> {
    bits: &'a BitString,
    reader: LsbReader<'a>,
    /// How many bits the rows cover.
    shown: usize,
    rows: Vec<[String; 3]>,
}

impl<'a> Decoding<'a> {
    /// Makes a step of what `read` takes.
    fn step<T>(
        &mut self,
        read: impl FnOnce(&mut LsbReader<'a>) -> Result<T, Corrupt>,
    ) -> Result<T> {
        let step = self.rows.len() + 1;
        self.reader.refill();
        let (outcome, end) = (read(&mut self.reader), self.reader.position() as usize);
        let Some(taken) = self.bits.bits().get(self.shown..end) else {
            return Err(StepError::new(step, "the bits end before the last block does").into());
        };
        let taken = shortened(&BitString::from(taken).to_string(), 24);
        self.rows.push([taken, String::new(), String::new()]);
        self.shown = end;
        outcome.map_err(|cause| StepError::new(step, cause.to_string()).into())
    }

    /// Says what the last step meant, and what it has written.
    fn describe(&mut self, meaning: impl Into<String>, output: String) {
        if let Some([_, its_meaning, its_output]) = self.rows.last_mut() {
            (*its_meaning, *its_output) = (meaning.into(), output);
        }
    }

    /// Appends a block to `text`, and says whether it is the last.
    fn block(&mut self, notation: Notation, text: &mut Vec<u8>) -> Result<bool> {
        let (Block { is_last, body }, tables) = self.step(|reader| {
            let block = Block::read(reader)?;
            let tables = block.body.codes().as_ref().map(Tables::new).transpose()?;
            Ok((block, tables))
        })?;
        let (kind, stored) = match body {
            Body::Stored { left } => ("stored bytes", left),
            Body::Fixed => ("fixed codes", 0),
            Body::Dynamic(_) => ("own codes", 0),
        };
        self.describe(
            format!("{}block, {kind}", if is_last { "last " } else { "" }),
            String::new(),
        );
        for _ in 0..stored {
            let byte = self.step(|reader| Ok(reader.take(8) as u8))?;
            self.describe("stored byte", notation.symbol(byte));
            text.push(byte);
        }
        while let Some(tables) = &tables {
            let known = text.len();
            let meaning = match self.step(|reader| tables.take(reader))? {
                Item::Literal(byte) => {
                    text.push(byte);
                    "literal".into()
                }
                Item::Copy { len, distance } => {
                    lz77::copy(text, self.rows.len(), distance, len)?;
                    format!("copy ({distance},{len})")
                }
                Item::End => {
                    self.describe("end of block", String::new());
                    break;
                }
            };
            self.describe(meaning, notation.phrase(&text[known..]));
        }
        check_len(text.len()).map(|()| is_last)
    }
}

fn decode(sheet: &mut Sheet, setup: &Setup, result: &str) -> Result<Decoded> {
    let bits: BitString = result.replace('+', "").parse()?;
    let bytes = Vec::from_iter(bits.to_bytes().into_iter().map(u8::reverse_bits));
    let mut decoding =
        Decoding { bits: &bits, reader: LsbReader::new(&bytes), shown: 0, rows: Vec::new() };
    let mut text = Vec::new();
    while !decoding.block(setup.notation, &mut text)? {}

    let Decoding { shown, rows, .. } = decoding;
    let padding = &bits.bits()[shown..];
    if padding.len() >= 8 || padding.any() {
        return Err(StepError::new(rows.len() + 1, "bits are left after the last block").into());
    }
    sheet.steps(
        "Decoding: a block's header gives its codes. A word is a literal, the end, or a length, \
         which a distance follows",
        ["bits", "meaning", "output"],
        rows,
    );
    Ok(Decoded::text(&text, shown))
}

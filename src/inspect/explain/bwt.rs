//! The Burrows-Wheeler transform. Its result is the last column, with `$` for the end mark.

use super::notation::{Notation, join, unreadable};
use super::sheet::{Sheet, ends, shortened};
use super::subject::{Coded, Decoded, Output, Setup, Subject, check_len, options_for};
use crate::base::error::Result;
use crate::bits::{BitString, bit_width};
use crate::codec::bwt::{self, Symbol};

pub(super) const BWT: Subject = Subject {
    name: "bwt",
    command: "bwt",
    options: || options_for("bwt"),
    difference: "It goes on to code the column and the row with the ranks stage.",
    takes_bits: false,
    takes_alphabet: false,
    has_table: false,
    output: Output::SameSymbols,
    encode,
    decode,
    spell: |setup, bytes| Ok(show_symbols(setup.notation, &from_bytes(&bytes.to_bytes()))),
};

/// The byte that a next stage gets for the end mark.
pub(super) const MARK: u8 = b'$';
/// What that stage gets before a [`MARK`] or an `ESCAPE` of the text itself.
const ESCAPE: u8 = b'\\';

/// The most characters of a rotation that are shown.
const ROTATION_WIDTH: usize = 64;

fn to_bytes(column: &[Symbol]) -> Vec<u8> {
    let bytes = column.iter().flat_map(|&symbol| match symbol {
        None => vec![MARK],
        Some(byte @ (MARK | ESCAPE)) => vec![ESCAPE, byte],
        Some(byte) => vec![byte],
    });
    bytes.collect()
}

fn from_bytes(bytes: &[u8]) -> Vec<Symbol> {
    let (mut column, mut bytes) = (Vec::new(), bytes.iter().copied());
    while let Some(byte) = bytes.next() {
        column.push(match byte {
            MARK => None,
            ESCAPE => bytes.next(),
            _ => Some(byte),
        });
    }
    column
}

fn show_symbols(notation: Notation, symbols: &[Symbol]) -> String {
    let shown = symbols.iter().map(|symbol| match symbol {
        None => "$".into(),
        Some(byte) => notation.symbol(*byte).replace('$', r"\x24"),
    });
    join(shown, notation.gap())
}

fn parse_column(notation: Notation, result: &str) -> Result<Vec<Symbol>> {
    let result = notation.unwrapped(result);
    let (mut column, mut rest) = (Vec::new(), result.trim_start_matches(notation.gap()));
    while !rest.is_empty() {
        if let Some(after) = rest.strip_prefix('$') {
            column.push(None);
            rest = after.trim_start_matches(notation.gap());
        } else {
            let symbol = notation.take_symbol(&mut rest);
            column.push(Some(symbol.ok_or_else(|| unreadable(1, "a symbol", rest))?));
        }
    }
    Ok(column)
}

/// The bits of a `text`'s column, with a number in place of the mark.
fn size(text: &[u8]) -> usize {
    8 * text.len() + bit_width(text.len() as u64) as usize
}

fn mark_row(column: &[Symbol]) -> usize {
    column.iter().take_while(|symbol| symbol.is_some()).count()
}

fn show_decoding(sheet: &mut Sheet, notation: Notation, column: &[Symbol], text: &[u8]) {
    let (next_rows, mut row) = (bwt::next_rows(column), mark_row(column));
    let show = |row: usize| show_symbols(notation, &column[row..=row]);
    sheet.table(
        "Links: the first column is the last one sorted, and a symbol's nth occurrence in the \
         first is its nth in the last, which is the next row",
        [">row", "first", "last", ">next"],
        (0..)
            .zip(&next_rows)
            .map(|(row, &next)| [row.to_string(), show(next), show(row), next.to_string()]),
    );
    let steps = (1..=text.len()).map(|done| {
        let from = row;
        row = next_rows[from];
        [from.to_string(), show(row), row.to_string(), notation.phrase(&text[..done])]
    });
    sheet.steps(
        "Decoding: start at the row that ends with $, and write each row's first symbol",
        [">row", "first", ">next", "text so far"],
        steps,
    );
}

fn encode(sheet: &mut Sheet, setup: &Setup, text: &BitString) -> Result<Coded> {
    let (text, notation) = (text.to_bytes(), setup.notation);
    let column = bwt::encode(&text);
    let marked: Vec<Symbol> = text.iter().copied().map(Some).chain([None]).collect();
    let rows = (0..).zip(bwt::sort_rotations(&text)).zip(&column).map(|((row, start), &last)| {
        let rotation = ends(&[&marked[start..], &marked[..start]].concat(), ROTATION_WIDTH);
        let rotation = shortened(&show_symbols(notation, &rotation), ROTATION_WIDTH);
        [row.to_string(), rotation, show_symbols(notation, &[last])]
    });
    sheet.table(
        "Sorted rotations: $ marks the end, and sorts before every symbol",
        [">row", "rotation", "last"],
        rows,
    );
    let (result, output) = (show_symbols(notation, &column), to_bytes(&column));
    if setup.is_alone {
        sheet.line("Last column", result.replace('␣', " "));
        sheet.remark(format!(
            "Real data has no spare byte for $, so it is left out and its row, {}, is kept.",
            mark_row(&column)
        ));
        show_decoding(sheet, notation, &column, &text);
    } else if output.len() > column.len() || notation == Notation::Numbers {
        sheet.remark(format!(
            "A next stage gets the mark as the byte {MARK}, which is $. A {MARK} or a {ESCAPE} of \
             the text gets a {ESCAPE} before it, which is a backslash."
        ));
    }
    Ok(Coded { size: size(&text), ..Coded::new(result, BitString::from_bytes(&output)) })
}

fn decode(sheet: &mut Sheet, setup: &Setup, result: &str) -> Result<Decoded> {
    let column = parse_column(setup.notation, result)?;
    check_len(column.len().saturating_sub(1))?;
    let text = bwt::decode(&column)?;
    show_decoding(sheet, setup.notation, &column, &text);
    Ok(Decoded::text(&text, size(&text)))
}

//! Move-to-front. Its result is the ranks.

use super::notation::{Notation, join, parse_numbers};
use super::sheet::Sheet;
use super::subject::{Coded, Decoded, Output, Setup, Subject, check_len, options_for};
use crate::base::error::Result;
use crate::bits::BitString;
use crate::codec::huffman::{self, Tree};
use crate::codec::mtf;

pub(super) const MTF: Subject = Subject {
    name: "mtf",
    command: "mtf",
    options: || options_for("mtf"),
    difference: "",
    takes_bits: false,
    takes_alphabet: true,
    has_table: false,
    output: Output::Numbers,
    encode,
    decode,
    spell: |_, ranks| Ok(join(ranks.to_bytes(), " ")),
};

/// The most symbols of the list that are shown.
const SHOWN: usize = 10;

fn show_list(notation: Notation, list: &[u8]) -> String {
    let symbols = list.iter().take(SHOWN).map(|&symbol| notation.symbol(symbol));
    join(symbols.chain((list.len() > SHOWN).then(|| "…".into())), " ")
}

/// For each of the `ranks`: its symbol, itself, and the list afterwards.
fn rows(sheet: &mut Sheet, setup: &Setup, ranks: &[u8]) -> Result<Vec<[String; 3]>> {
    let (mut list, mut rows) = (setup.alphabet.clone(), Vec::new());
    sheet.line("The list at the start, from rank 0", show_list(setup.notation, &list));
    for &rank in ranks {
        let symbol = setup.notation.phrase(&mtf::decode(&[rank], &mut list)?);
        rows.push([symbol, rank.to_string(), show_list(setup.notation, &list)]);
    }
    Ok(rows)
}

/// The bits of the `ranks`. By itself, the codec has Huffman coding follow.
fn size(sheet: &mut Sheet, setup: &Setup, ranks: &[u8]) -> Result<usize> {
    let as_bytes = 8 * ranks.len();
    let Some(tree) = Tree::of(ranks).filter(|_| setup.is_alone) else { return Ok(as_bytes) };
    let size = huffman::encode(ranks, &tree.code())?.len();
    sheet.remark(format!(
        "As bytes the ranks take {as_bytes} bits, as the text does. In Huffman codes they take {size}."
    ));
    Ok(size)
}

fn encode(sheet: &mut Sheet, setup: &Setup, text: &BitString) -> Result<Coded> {
    let ranks = mtf::encode(&text.to_bytes(), &mut setup.alphabet.clone())?;
    let rows = rows(sheet, setup, &ranks)?;
    sheet.steps(
        "Encoding: write the symbol's rank, and move it to the front",
        ["symbol", ">rank", "list afterwards"],
        rows,
    );
    let size = size(sheet, setup, &ranks)?;
    Ok(Coded { size, ..Coded::new(join(&ranks, " "), BitString::from_bytes(&ranks)) })
}

fn decode(sheet: &mut Sheet, setup: &Setup, result: &str) -> Result<Decoded> {
    let ranks = parse_numbers(result, "a rank below 256")?;
    check_len(ranks.len())?;
    let text = mtf::decode(&ranks, &mut setup.alphabet.clone())?;
    let rows = rows(sheet, setup, &ranks)?;
    sheet.steps(
        "Decoding: write the symbol at that rank, and move it to the front",
        [">rank", "symbol", "list afterwards"],
        rows.into_iter().map(|[symbol, rank, list]| [rank, symbol, list]),
    );
    Ok(Decoded::text(&text, size(sheet, setup, &ranks)?))
}

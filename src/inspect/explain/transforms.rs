//! Burrows-Wheeler and move-to-front.

use super::sheet::shortened;
use super::{Sheet, encoded, show_text};
use crate::bits::bit_width;
use crate::codec::bwt::fast::{self as bwt, BurrowsWheeler};
use crate::codec::mtf::fast::MoveToFront;
use crate::parts::histogram::{self, starts};
use crate::parts::huffman::code_for;
use crate::parts::show::show_byte;
use crate::simd::{RecencyList, ascending};

/// A symbol of a rotation, where `None` is the end mark.
fn show_symbol(symbol: Option<u8>) -> String {
    match symbol {
        None => "$".into(),
        Some(b'$') => r"\x24".into(),
        Some(byte) => show_text(&[byte]),
    }
}

pub(super) fn bwt(sheet: &mut Sheet, input: &[u8]) -> usize {
    let coded = encoded(&BurrowsWheeler, input);
    let (column, rows, _) = bwt::parse(&coded, input.len()).expect("it was just encoded");
    let mark_row = rows[0] as usize;
    let mut last: Vec<Option<u8>> = column.iter().copied().map(Some).collect();
    last.insert(mark_row, None);

    // Row 0 starts with the mark, and leads to the row that ends with it.
    let mut links = vec![mark_row as u32; last.len()];
    let numbered = (0..).zip(&last).filter_map(|(row, symbol)| Some((row, symbol.as_ref()?)));
    bwt::inverse::link(
        numbered,
        &mut starts(&histogram::count(column)),
        &mut links[1..],
        |row, _| row,
    );
    let next = |row: usize| links[row] as usize;
    let walk =
        |row: usize| std::iter::successors(Some(row), move |&row| Some(next(row))).take(last.len());
    let visible = |symbol: Option<u8>| show_symbol(symbol).replace(' ', "␣");

    sheet.heading("Sorted rotations: $ marks the end, and sorts before every byte");
    let rotations = (0..last.len()).map(|row| {
        let rotation: String = walk(row).map(|row| show_symbol(last[next(row)])).collect();
        [row.to_string(), shortened(&rotation, 64), visible(last[row])]
    });
    sheet.table([">row", "rotation", "last"], rotations);
    sheet.heading("Last column");
    sheet.line(&last.iter().copied().map(show_symbol).collect::<String>());
    sheet.heading(&format!(
        "Real data has no spare byte for $, so it is left out and its row, {mark_row}, is kept."
    ));

    sheet.heading("The way back: the first column is the last one sorted, and a symbol's nth");
    sheet.continued("occurrence in the first is its nth in the last, which is the next row");
    let steps = walk(mark_row).take(input.len()).enumerate().map(|(done, row)| {
        [
            row.to_string(),
            visible(last[next(row)]),
            next(row).to_string(),
            shortened(&show_text(&input[..=done]), 50),
        ]
    });
    sheet.table([">row", "first", ">next", "text so far"], steps);
    8 * input.len() + bit_width(input.len() as u64) as usize
}

pub(super) fn mtf(sheet: &mut Sheet, input: &[u8]) -> usize {
    let ranks = encoded(&MoveToFront, input);
    let mut list = ascending();
    sheet.heading("Steps: write the symbol's rank, then move it to the front of the list 0..255");
    let steps = ranks.iter().map(|&rank| {
        let symbol = list.promote_rank(rank);
        [
            show_byte(symbol),
            rank.to_string(),
            list[..12].iter().map(|&byte| show_byte(byte) + " ").collect::<String>() + "…",
        ]
    });
    sheet.table(["symbol", ">rank", "list afterwards"], steps);
    sheet.heading("Output");
    sheet.items(ranks.iter().map(u8::to_string), " ");
    sheet.heading(&format!(
        "As bytes the ranks take {} bits, as the input did. Huffman codes then follow.",
        8 * ranks.len()
    ));
    let lengths = code_for(&histogram::count(&ranks)).lengths;
    ranks.iter().map(|&rank| usize::from(lengths[usize::from(rank)])).sum()
}

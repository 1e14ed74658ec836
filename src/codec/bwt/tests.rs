//! The plain algorithm, and the fast path against it.

use super::fast::{BurrowsWheeler, parse};
use super::*;
use crate::testing::{prose, round_trip, texts};

#[test]
fn the_column_and_the_stored_rows_are_the_same() {
    for text in texts(4000).skip(1).chain([prose(40_000)]) {
        let column = encode(&text);
        assert_eq!(decode(&column).unwrap(), text);

        let coded = round_trip(&BurrowsWheeler, &text);
        let (unmarked, rows, stride) = parse(&coded, text.len()).unwrap();
        assert!(unmarked.iter().eq(column.iter().flatten()));
        let starts = sort_rotations(&text);
        assert!(rows.iter().map(|&row| starts[row as usize]).eq((0..text.len()).step_by(stride)));
    }
}

#[test]
fn a_column_decodes_only_if_it_is_that_of_some_text() {
    let mut decoded = 0;
    for (text, mark_row) in (0..256).flat_map(|text| (0..=8).map(move |row| (text, row))) {
        let mut column: Vec<Symbol> = (0..8).map(|place| Some((text >> place & 1) as u8)).collect();
        column.insert(mark_row, None);
        if let Ok(text) = decode(&column) {
            assert_eq!(encode(&text), column);
            decoded += 1;
        }
    }
    assert_eq!(decoded, 256);
}

//! The Burrows-Wheeler transform: sort all rotations of the text, and keep the last column.
//!
//! A row ends with the symbol that comes before its start in the text. Rows that start alike are
//! neighbours, so the column has runs wherever a context tells what came before it. The text is
//! first given an end mark, written `$`, that sorts before every symbol.
//!
//! The column is enough to get the text back. Sorted, it is the first column. Rows that start with
//! the same symbol are in the order of what follows it, and so are the rows that end with it. So
//! the nth `a` of the first column is the nth `a` of the last, and that is the row which starts one
//! symbol later in the text.
//!
//! ```
//! use bitwring::textbook::bwt;
//!
//! // $banana, a$banan, ana$ban, anana$b, banana$, na$bana, nana$ba
//! assert_eq!(bwt::sort_rotations(b"banana"), [6, 5, 3, 1, 0, 4, 2]);
//!
//! let column = bwt::encode(b"banana");
//! assert!(column.iter().map(|symbol| symbol.unwrap_or(b'$')).eq(*b"annb$aa"));
//! assert_eq!(bwt::next_rows(&column), [4, 0, 5, 6, 3, 1, 2]);
//! assert_eq!(bwt::decode(&column)?, b"banana");
//! # Ok::<(), bitwring::Error>(())
//! ```

pub(crate) mod fast;

use crate::base::error::StepError;

/// A symbol of the text, or `None` for the end mark.
pub type Symbol = Option<u8>;

/// Where each row starts in the text. The rotation that starts with the mark is row 0.
pub fn sort_rotations(text: &[u8]) -> Vec<usize> {
    let mut starts: Vec<usize> = (0..=text.len()).collect();
    // The mark occurs once, so no comparison gets past it: rotations sort as suffixes do.
    starts.sort_by_key(|&start| &text[start..]);
    starts
}

/// The last column.
pub fn encode(text: &[u8]) -> Vec<Symbol> {
    sort_rotations(text).into_iter().map(|start| text[..start].last().copied()).collect()
}

/// For each row, the row that starts one symbol later, and so ends with this row's first symbol.
pub fn next_rows(column: &[Symbol]) -> Vec<usize> {
    let mut rows: Vec<usize> = (0..column.len()).collect();
    // This sort keeps equal symbols in their order.
    rows.sort_by_key(|&row| column[row]);
    rows
}

/// Starts at the row that ends with the mark, which is the text, and follows the next rows.
pub fn decode(column: &[Symbol]) -> Result<Vec<u8>, StepError> {
    let marks: Vec<usize> = (0..column.len()).filter(|&row| column[row].is_none()).collect();
    let [mut row] = marks[..] else {
        return Err(StepError::new(1, format!("a column has one end mark, not {}", marks.len())));
    };
    let (next_rows, mut text) = (next_rows(column), Vec::new());
    for step in 1..column.len() {
        row = next_rows[row];
        let Some(symbol) = column[row] else {
            let left = column.len() - step;
            let cause = format!("the end mark is reached, and {left} of the rows are left over");
            return Err(StepError::new(step, cause));
        };
        text.push(symbol);
    }
    Ok(text)
}

#[cfg(test)]
mod tests;

//! Bytes and tables, as listings and explanations show them.

use crate::base::error::StepError;

/// A byte as it is shown to people: itself if it prints, and never as white space.
pub(crate) fn show_byte(byte: u8) -> String {
    match byte {
        b' ' => "␣".into(),
        b'\'' | b'"' => char::from(byte).into(),
        _ => byte.escape_ascii().to_string(),
    }
}

/// Lists `byte=value` for each byte whose value is not zero.
pub(crate) fn show_table(values: impl IntoIterator<Item = u32>) -> String {
    let entries = (0..=255).zip(values).filter(|&(_, value)| value != 0);
    let entries = entries.map(|(byte, value)| format!("{}={value}", show_byte(byte)));
    entries.collect::<Vec<_>>().join(" ")
}

/// The error of a textbook algorithm that meets a `symbol` which it was not told of.
pub(crate) fn not_in_alphabet(step: usize, symbol: u8) -> StepError {
    StepError::new(step, format!("{} is not in the alphabet", show_byte(symbol)))
}

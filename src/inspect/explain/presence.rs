//! Presence bits. The result is those, and then the nibbles that are kept.

use super::notation::join;
use super::sheet::Sheet;
use super::subject::{Coded, Decoded, Output, Setup, Subject, check_len, options_for, spell_bits};
use crate::base::error::Result;
use crate::bits::{BitString, Bits};
use crate::codec::presence;

pub(super) const PRESENCE: Subject = Subject {
    name: "presence",
    command: "presence",
    options: || options_for("presence"),
    difference: "It pads the presence bits to a byte.",
    takes_bits: true,
    takes_alphabet: false,
    has_table: false,
    output: Output::Bits,
    encode,
    decode,
    spell: spell_bits,
};

fn show_nibbles(bits: &Bits) -> String {
    join(bits.chunks(4).map(BitString::from), " ")
}

/// Shows the two parts of what `nibbles` were `coded` as, and returns them as one line.
fn show_parts(sheet: &mut Sheet, coded: &BitString, nibbles: usize) -> String {
    let [presence_bits, kept] = <[_; 2]>::from(coded.bits().split_at(nibbles)).map(show_nibbles);
    sheet.line("Presence bits: 1 for each nibble that is not 0000", &presence_bits);
    sheet.line("The nibbles that are present", if kept.is_empty() { "none" } else { &kept });
    format!("{presence_bits} {kept}").trim_end().into()
}

fn encode(sheet: &mut Sheet, _: &Setup, bits: &BitString) -> Result<Coded> {
    let coded = presence::encode(bits);
    sheet.line("Nibbles", show_nibbles(bits.bits()));
    if !bits.len().is_multiple_of(4) {
        sheet.remark("The last nibble is filled up with zeros.");
    }
    let result = show_parts(sheet, &coded, bits.len().div_ceil(4));
    Ok(Coded::new(result, coded))
}

fn decode(sheet: &mut Sheet, _: &Setup, result: &str) -> Result<Decoded> {
    let coded: BitString = result.parse()?;
    let original = presence::decode(&coded)?;
    check_len(original.len() / 8)?;
    sheet.remark("The presence bits end where just enough bits are left for a nibble for each 1.");
    show_parts(sheet, &coded, original.len() / 4);
    let rows = coded.bits().iter().zip(original.bits().chunks(4));
    sheet.steps(
        "Decoding: a 1 takes the next nibble that is present, and a 0 stands for 0000",
        ["presence bit", "nibble"],
        rows.map(|(bit, nibble)| [u8::from(*bit).to_string(), show_nibbles(nibble)]),
    );
    sheet.line("Nibbles", show_nibbles(original.bits()));
    Ok(Decoded { original, size: coded.len() })
}

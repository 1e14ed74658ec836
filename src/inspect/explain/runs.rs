//! Run lengths and presence bits.

use bitvec::prelude::*;

use super::{Bits, Sheet, bit_string, encoded, show_bits};
use crate::codec::presence::fast::Presence;
use crate::codec::rle::fast::{Pairs, bit_runs};
use crate::parts::show::show_byte;

/// Returns the smaller of the two sizes.
pub(super) fn both(sheet: &mut Sheet, input: &[u8]) -> usize {
    let pairs = encoded(&Pairs, input);
    sheet.heading(&format!(
        "Runs of bytes, as pairs of count and value: {} bytes, from {}",
        pairs.len(),
        input.len()
    ));
    // A digit would run into its count.
    let show = |&[count, value]: &[u8; 2]| {
        format!("{count}{}{}", if value.is_ascii_digit() { "×" } else { "" }, show_byte(value))
    };
    sheet.items(pairs.as_chunks().0.iter().map(show), " ");
    let (as_pairs, as_bits) = (8 * pairs.len(), gamma(sheet, Bits::from_slice(input)));
    sheet.heading(&format!("Pairs take {as_pairs} bits, and gamma codes {as_bits}."));
    as_pairs.min(as_bits)
}

pub(super) fn gamma(sheet: &mut Sheet, bits: Bits) -> usize {
    let mut runs = Vec::new();
    bit_runs::for_each_run(bits.as_raw_slice(), bits.len() as u64, |len| runs.push(len));
    let code = |len: u64| bit_string(|writer| writer.write_gamma(len));
    sheet.heading(&format!("Runs of bits, as lengths; the first is of {}s", u8::from(bits[0])));
    sheet.items(runs.iter().map(u64::to_string), " ");

    let mut lengths = runs.clone();
    lengths.sort_unstable();
    lengths.dedup();
    sheet.heading("Elias gamma codes: a zero for each bit after the first, then the number");
    sheet.table([">length", "code"], lengths.into_iter().map(|len| [len.to_string(), code(len)]));
    sheet.heading("Output: the first bit, then the code of each run");
    sheet.items([show_bits(&bits[..1])].into_iter().chain(runs.into_iter().map(code)), " ");
    bit_string(|writer| bit_runs::write_runs(bits.as_raw_slice(), bits.len() as u64, writer)).len()
}

pub(super) fn presence(sheet: &mut Sheet, mut bits: Bits) -> usize {
    bits.resize(bits.len().next_multiple_of(4), false);
    bits.set_uninitialized(false);
    let coded = encoded(&Presence, bits.as_raw_slice());
    let (flags, kept) = coded.split_at(bits.as_raw_slice().len().div_ceil(4));
    let flags = &flags.view_bits::<Msb0>()[..bits.len() / 4];
    let kept = &kept.view_bits::<Msb0>()[..4 * flags.count_ones()];
    for (heading, parts) in [
        ("Nibbles", [&bits[..], BitSlice::empty()]),
        ("Presence bits: 1 for each nibble that is not 0000", [flags, BitSlice::empty()]),
        ("Output: the presence nibbles, then the nibbles that are present", [flags, kept]),
    ] {
        sheet.heading(heading);
        sheet.items(parts.iter().flat_map(|part| part.chunks(4)).map(show_bits), " ");
    }
    flags.len() + kept.len()
}

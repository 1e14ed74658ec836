//! The codecs that keep a dictionary of phrases.

use super::{Sheet, bit_string, show_phrase};
use crate::base::buffer::Buffer;
use crate::codec::lz78::fast as lz78;
use crate::codec::lzw::fast as lzw;
use crate::parts::show::show_byte;

/// A dictionary this wide never fills on an input that is short enough to explain.
const BITS: u32 = 16;

pub(super) fn lz78(sheet: &mut Sheet, input: &[u8]) -> usize {
    let mut memory = Buffer::new();
    let mut tokens = lz78::Tokenizer::new(input, BITS, &mut memory);
    let (mut pairs, mut encoding, mut decoding, mut size) = (Vec::new(), Vec::new(), Vec::new(), 0);
    for number in 1.. {
        let start = tokens.position;
        let Some(pair) = tokens.next(Some(number)) else { break };
        let (known, phrase) =
            (&input[start..tokens.position - 1], &input[start..tokens.position.min(input.len())]);
        let shown = format!(
            "({}{})",
            pair.index,
            pair.byte.map_or(String::new(), |byte| format!(",{}", show_byte(byte)))
        );
        let entry = pair.byte.map_or("none: the input ends".into(), |_| {
            format!("{number} = {}", show_phrase(phrase))
        });
        let bits = bit_string(|writer| pair.write(writer, lz78::width(number)));
        let (index_bits, byte_bits) = bits.split_at(lz78::width(number) as usize);
        size += bits.len();
        encoding.push([shown.clone(), format!("{index_bits} {byte_bits}"), entry.clone()]);
        decoding.push([shown.clone(), show_phrase(known), show_phrase(phrase), entry]);
        pairs.push(shown);
    }
    sheet.heading("Encoding: the longest known phrase and the next symbol; phrase 0 is empty");
    sheet.table(["pair", "bits", "new phrase"], encoding);
    sheet.heading("Output");
    sheet.items(pairs, "");
    sheet.heading("Decoding: look the index up, and add the symbol");
    sheet.table(["pair", "looked up", "output", "new phrase"], decoding);
    size
}

pub(super) fn lzw(sheet: &mut Sheet, input: &[u8]) -> usize {
    let mut memory = Buffer::new();
    let mut tokens = lzw::Tokenizer::new(input, BITS, &mut memory);
    let (mut codes, mut encoding, mut decoding, mut size) = (Vec::new(), Vec::new(), Vec::new(), 0);
    let (mut last_entry, mut notes) = (String::new(), Vec::new());
    for defines in lzw::FIRST_PHRASE.. {
        let start = tokens.position;
        let Some(code) = tokens.next(Some(defines)) else { break };
        let (phrase, width) = (show_phrase(&input[start..tokens.position]), lzw::width(defines));
        let entry = input
            .get(start..=tokens.position)
            .map_or(String::new(), |longer| format!("{defines} = {}", show_phrase(longer)));
        size += width as usize;
        encoding.push([phrase.clone(), code.to_string(), width.to_string(), entry.clone()]);
        // The decoder is one step behind, as it needs the next phrase's first symbol.
        let is_early = code >= lzw::FIRST_PHRASE && code + 1 == defines;
        let note = if is_early { "not yet defined" } else { "" };
        notes.extend(is_early.then_some(code));
        decoding.push([
            code.to_string(),
            phrase,
            std::mem::replace(&mut last_entry, entry),
            note.into(),
        ]);
        codes.push(code.to_string());
    }
    sheet.heading("Encoding: the longest known phrase; codes 0 to 255 are the bytes");
    sheet.table(["phrase", ">code", ">bits", "new phrase"], encoding);
    sheet.heading("Output");
    sheet.items(codes, " ");
    sheet.heading("Decoding: a new phrase is the last output and the first symbol of this one");
    sheet.table([">code", "output", "new phrase", ""], decoding);
    if let Some(code) = notes.first() {
        sheet.heading(&format!(
            "The decoder meets {code} before it has defined it. Such a phrase starts with the"
        ));
        sheet.continued("last output, so it can only be that output and its own first symbol.");
    }
    size
}

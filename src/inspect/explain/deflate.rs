//! DEFLATE: the matches that level 9 takes, and then their codes.

use super::{Sheet, show_phrase};
use crate::parts::deflate::encode::{EXTRA_BITS, FIRST_DISTANCE, Sketch, Token};
use crate::parts::deflate::symbols::{Bucket, DISTANCES, END_OF_BLOCK, FIRST_LENGTH, LENGTHS};
use crate::parts::show::show_byte;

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

fn meaning(symbol: usize) -> String {
    let kind = if symbol < FIRST_DISTANCE { "length" } else { "distance" };
    match bucket(symbol) {
        Some(Bucket { base, extra_bits: 0 }) => format!("{kind} {base}"),
        Some(bucket) => format!("{kind} {} to {}", bucket.base, bucket.last()),
        None if symbol == END_OF_BLOCK => "end of block".into(),
        None => show_byte(symbol as u8),
    }
}

fn show_matches(sheet: &mut Sheet, input: &[u8], tokens: &[Token]) {
    let (mut rows, mut at) = (Vec::new(), 0);
    for sequence in tokens.split_inclusive(|token| token.is_distance()) {
        let count = sequence.iter().take_while(|token| token.symbol() < END_OF_BLOCK).count();
        let (len, copy) = match sequence[count..] {
            [len, distance] => (number(len), format!("({},{})", number(distance), number(len))),
            _ => (0, String::new()),
        };
        let (literals, copied) = input[at..][..count + len].split_at(count);
        rows.push([at.to_string(), show_phrase(literals), copy, show_phrase(copied)]);
        at += count + len;
    }
    sheet.heading("Matches of three or more bytes, as (distance,length)");
    sheet.table([">at", "literals", "copy", "copied"], rows);
}

pub(super) fn block(sheet: &mut Sheet, input: &[u8]) -> usize {
    let Sketch { mut tokens, codes, header_bits, fixed_bits, own_bits } = Sketch::of(input);
    show_matches(sheet, input, &tokens);
    tokens.push(Token::END);

    let show = |(word, length)| format!("{word:0width$b}", width = usize::from(length));
    let words: Vec<String> = codes.words().zip(codes.lengths()).map(show).collect();
    sheet.heading(&format!(
        "Codes: the block takes {fixed_bits} bits with the fixed ones, and {own_bits} with its own,"
    ));
    sheet.continued(&format!(
        "of which {header_bits} describe them. So it uses {}.",
        if own_bits < fixed_bits { "its own" } else { "the fixed ones" }
    ));
    let uses = |symbol| tokens.iter().filter(|token| token.symbol() == symbol).count();
    let rows = (0..words.len()).filter(|&symbol| uses(symbol) > 0).map(|symbol| {
        let number = symbol.checked_sub(FIRST_DISTANCE).unwrap_or(symbol);
        let extra = "x".repeat(EXTRA_BITS[symbol].into());
        [
            number.to_string(),
            meaning(symbol),
            uses(symbol).to_string(),
            words[symbol].clone(),
            extra,
        ]
    });
    sheet.table([">symbol", "meaning", ">uses", "word", "extra bits"], rows);

    sheet.heading("Output after the block's header. Extra bits follow a +, the lowest first");
    let coded = tokens.iter().map(|token| {
        let bit = |index| if token.extra() >> index & 1 == 0 { '0' } else { '1' };
        let extra: String = (0..EXTRA_BITS[token.symbol()]).map(bit).collect();
        [words[token.symbol()].as_str(), if extra.is_empty() { "" } else { "+" }, &extra].concat()
    });
    sheet.items(coded, " ");
    own_bits.min(fixed_bits) as usize
}

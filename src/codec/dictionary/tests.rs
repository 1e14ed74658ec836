use super::*;
use crate::base::buffer::Buffer;
use crate::testing::{bit_string, prose, round_trip};

fn pairs(input: &[u8]) -> Vec<lz78::Pair> {
    let mut memory = Buffer::new();
    let mut tokens = lz78::Tokenizer::new(input, 16, &mut memory);
    (1..).map_while(|number| tokens.next(Some(number))).collect()
}

fn show_pairs(input: &[u8]) -> String {
    let show =
        |pair: &lz78::Pair| format!("({},{})", pair.index, pair.byte.map_or('-', char::from));
    pairs(input).iter().map(show).collect()
}

fn codes(input: &[u8]) -> Vec<u32> {
    round_trip(&Lzw { bits: 16 }, input);
    let mut memory = Buffer::new();
    let mut tokens = lzw::Tokenizer::new(input, 16, &mut memory);
    (lzw::FIRST_PHRASE..).map_while(|defines| tokens.next(Some(defines))).collect()
}

#[test]
fn textbook_lz78_pairs() {
    let input = b"ABBCBCABABCAABCAAB";
    assert_eq!(show_pairs(input), "(0,A)(0,B)(2,C)(3,A)(2,A)(4,A)(6,B)");
    let bits = bit_string(|writer| {
        (1..).zip(pairs(input)).for_each(|(number, pair)| pair.write(writer, lz78::width(number)));
    });
    assert_eq!(bits.len(), 71);
    assert_eq!(round_trip(&Lz78 { bits: 16 }, input).len(), 9);
    assert_eq!(show_pairs(b"abababa"), "(0,a)(0,b)(1,b)(3,a)");
    assert_eq!(show_pairs(b"aba"), "(0,a)(0,b)(1,-)");
}

#[test]
fn textbook_lzw_codes() {
    assert_eq!(codes(b"CAN BANANAS"), [67, 65, 78, 32, 66, 257, 261, 83]);
    assert_eq!(codes(b"abababa"), [97, 98, 256, 258]);
}

#[test]
fn a_dictionary_resets_when_the_data_changes() {
    let first = prose(200_000);
    let second: Vec<u8> = first.iter().map(|byte| byte ^ 0x80).collect();
    let both = [first.as_slice(), &second].concat();
    for codec in [&Lzw { bits: 12 } as &dyn crate::codec::Codec, &Lz78 { bits: 12 }] {
        let apart = 2 * round_trip(codec, &first).len();
        assert!(round_trip(codec, &both).len() < apart + apart / 20);
    }
}

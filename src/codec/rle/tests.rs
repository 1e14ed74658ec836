//! The plain algorithms, and the fast paths against them.

use super::fast::{BitRuns, Packets, Pairs};
use super::*;
use crate::bits::ByteReader;
use crate::testing::{noise, round_trip, texts};

#[test]
fn pairs_are_the_same_bytes() {
    for text in texts(8000) {
        let runs = encode(&text);
        assert_eq!(decode(&runs).unwrap(), text);
        let pairs: Vec<u8> = runs.iter().flat_map(|run| [run.count, run.value]).collect();
        assert_eq!(round_trip(&Pairs, &text), pairs);
    }
}

#[test]
fn runs_of_bits_are_the_same_bytes() {
    for text in texts(1000) {
        let bits = BitString::from_bytes(&text);
        let coded = encode_bits(&bits);
        assert_eq!(decode_bits(&coded, bits.len()).unwrap(), bits);
        assert_eq!(round_trip(&BitRuns, &text), coded.to_bytes());
    }
}

#[test]
fn packets_keep_one_byte_of_each_run_of_four_or_more_and_all_others() {
    for text in texts(20_000) {
        let mut literals = Vec::new();
        for run in encode(&text).chunk_by(|run, next| run.value == next.value) {
            let count = if run[0].count >= 4 { 1 } else { run[0].count };
            literals.extend(vec![run[0].value; count.into()]);
        }
        let coded = round_trip(&Packets, &text);
        let mut fields = ByteReader::new(&coded);
        fields.sized().unwrap();
        assert_eq!(fields.rest(), literals);
    }
}

#[test]
fn packets_barely_grow_data_without_runs() {
    assert!(round_trip(&Packets, &noise(1 << 20)).len() <= (1 << 20) + 8);
}

//! What the levels choose, and that it pays.

mod common;

use bitwring::{Limits, Options, compress, decompress};
use common::{blocks_of, samples};

fn packed(method: &str, input: &[u8]) -> Vec<u8> {
    let stream = compress(input, &Options::new(method.parse().unwrap())).unwrap();
    assert!(decompress(&stream).unwrap() == input);
    stream
}

fn chains(stream: &[u8]) -> Vec<String> {
    blocks_of(stream).into_iter().map(|block| block.chain).collect()
}

#[test]
fn each_filter_is_chosen_from_the_content_and_beats_plain_sorting() {
    let len = 400_000;
    for (filter, sample) in [
        ("x86", samples::x86_code(len)),
        ("arm64", samples::arm64_code(len)),
        ("delta", samples::audio(len)),
        ("columns", samples::table(len)),
    ] {
        let stream = packed("-6", &sample);
        assert!(chains(&stream)[0].starts_with(filter), "{filter}: {:?}", chains(&stream));
        assert!(stream.len() < packed("bwt", &sample).len() * 9 / 10, "{filter}");
    }
    assert!(packed("-6", &samples::noise(len).repeat(2)).len() < len + 5000);
    assert_eq!(chains(&packed("-6", &samples::prose(len))), ["words,bwt,ranks"]);
}

#[test]
fn a_block_is_split_where_its_content_changes() {
    let len = 600 << 10;
    let archive =
        [samples::prose(len), samples::noise(len), samples::table(len), samples::x86_code(len)]
            .concat();
    let chains = chains(&packed("-6", &archive));
    let firsts: Vec<&str> = chains.iter().map(|chain| chain.split(',').next().unwrap()).collect();
    assert_eq!(firsts, ["words", "stored", "columns", "x86"]);
}

#[test]
fn repeats_stay_where_sorting_does_better_with_them() {
    let word = samples::fibonacci(2 << 20);
    assert!(packed("-6", &word).len() <= packed("bwt", &word).len() + 16);
}

#[test]
fn noise_is_not_sorted() {
    let mut encoder = bitwring::Encoder::new(Vec::new(), &Options::default()).unwrap();
    encoder.read_from(&samples::noise(200_000)[..]).unwrap();
    assert!(encoder.finish().unwrap().1.stage_bytes.iter().all(|(stage, _)| stage != "bwt"));
}

#[test]
fn the_families_of_levels_are_ordered_by_size() {
    let text = samples::prose(500_000);
    let sizes = ["-1", "-2", "-3", "-4", "-6", "-9"].map(|level| packed(level, &text).len());
    assert!(sizes.is_sorted_by(|a, b| a >= b) && sizes[5] < sizes[0] * 3 / 4, "{sizes:?}");
}

#[test]
fn threads_that_share_one_block_give_the_same_bytes() {
    let input = samples::prose(3 << 20);
    let [one, four] = [1, 4].map(|threads| {
        compress(&input, &Options::default().limits(Limits::new().threads(threads))).unwrap()
    });
    assert!(one == four);
    let mut output = Vec::new();
    bitwring::Decoder::new(&one[..])
        .limits(Limits::new().threads(4))
        .write_to(&mut output)
        .unwrap();
    assert!(output == input);
}

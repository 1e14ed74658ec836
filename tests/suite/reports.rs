//! How a report divides a file into framing, tables and payload, against `explain` and `-l`.

use std::io::Write;

use bitwring::{Decoder, Encoder, Explanation, Format, Options, Report, Stage};
use serde_json::Value;

use crate::common::{Sandbox, samples};

fn compressed(text: &[u8], options: &Options) -> (Vec<u8>, Report) {
    let mut encoder = Encoder::new(Vec::new(), options).unwrap();
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

fn options(method: &str) -> Options {
    Options::new(method.parse().unwrap())
}

/// Short texts, some of which each codec shrinks.
fn texts() -> impl Iterator<Item = Vec<u8>> {
    (40..1024).step_by(49).flat_map(|len| {
        let runs = samples::generate(len as u64, len, |random, text| {
            text.extend(vec![[0, 1, 255][random.usize(..3)]; random.usize(1..12)]);
        });
        [samples::prose(len), samples::sparse_bits(8 * len, len / 3), runs]
    })
}

#[test]
fn abracadabra_takes_23_bits_in_3_bytes() {
    let sandbox = Sandbox::new();
    let stats = sandbox.pipe("huffman --stats=json", b"abracadabra").stderr();
    let stats: Value = serde_json::from_str(&stats).unwrap();
    let parts = ["framing_bytes", "table_bytes", "payload_bytes"].map(|part| stats[part].clone());
    assert_eq!(parts, [27, 7, 3]);
    let steps = sandbox.wring("explain huffman abracadabra").text();
    assert!(steps.contains("7 of tables and 3 of payload") && steps.contains("Size: 23 bits"));
}

#[test]
fn the_payload_is_what_explain_counts() {
    // The last column is how many bytes more the file may have, for the reasons that explain gives.
    for (codec, method, extra) in [
        ("huffman", "huffman", 0..=0),
        ("lz78", "lz78", 0..=0),
        ("lzw", "lzw", 0..=0),
        ("rle", "rle:pairs", 0..=0),
        ("rle:bits", "rle:bits", 0..=0),
        ("mtf", "mtf", 0..=0),
        ("presence", "presence", 0..=1),
        ("arith", "arith", 3..=10),
        ("lzw,huffman", "lzw,huffman", 0..=0),
        ("mtf,rle,huffman", "mtf,rle:pairs,huffman", 0..=0),
    ] {
        let mut coded = 0;
        for text in texts() {
            let (_, report) = compressed(&text, &options(method));
            let bits = Explanation::new(codec).steps(&text).unwrap().coded_bits;
            let (payload, explained) = (report.payload_bytes() as i64, bits.div_ceil(8) as i64);
            if report.stored_blocks == 0 {
                assert!(extra.contains(&(payload - explained)), "{codec}: {payload}, {bits} bits");
                coded += 1;
            } else {
                assert_eq!((report.table_bytes, payload), (0, text.len() as i64));
            }
        }
        assert!(coded >= 10, "{codec}: {coded}");
    }
}

/// Its row has passed through the next stage, so it is not there as a table.
#[test]
fn only_the_last_stage_has_tables() {
    let mut coded = 0;
    for text in texts() {
        let (_, report) = compressed(&text, &options("bwt,huffman"));
        let (mut column, stage) = (bitwring::Buffer::new(), "bwt".parse::<Stage>().unwrap());
        stage.codec().encode(&text, &mut column, &mut bitwring::Scratch::new());
        let plain = bitwring::textbook::huffman::Tree::of(&column).unwrap().code();
        let bits = bitwring::textbook::huffman::encode(&column, &plain).unwrap().len();
        assert!(report.stored_blocks > 0 || report.payload_bytes() == bits.div_ceil(8) as u64);
        coded += usize::from(report.stored_blocks == 0);
    }
    assert!(coded >= 10, "{coded}");
}

#[test]
fn a_deflate_block_is_its_tables_and_its_payload() {
    for text in texts() {
        let (_, report) = compressed(&text, &options("-9").format(Format::Gz));
        let steps = Explanation::new("deflate").steps(&text).unwrap();
        let (start, _) = steps.result.split_once(' ').unwrap();
        assert_eq!(report.table_bytes, (start.len() as u64 - 3) / 8);
        assert_eq!(
            report.table_bytes + report.payload_bytes(),
            steps.coded_bits.div_ceil(8) as u64
        );
    }
}

#[test]
fn framing_is_the_same_when_read_and_the_rest_is_what_the_stages_made() {
    let stages = Stage::all().filter(|stage| !stage.to_string().starts_with("rle:g"));
    let formats = [Format::Gz, Format::Bz2, Format::Z].map(|it| Options::default().format(it));
    for options in stages.map(|stage| options(&format!("chain:{stage}"))).chain(formats) {
        for text in [Vec::new(), b"abracadabra".into(), samples::runs(3000)] {
            let (file, written) = compressed(&text, &options);
            let listed = Decoder::new(&file[..]).list(false, |_| {}).unwrap();
            assert_eq!(written.framing_bytes, listed.framing_bytes, "{options:?}");
            let rest = file.len() as u64 - written.framing_bytes;
            assert_eq!(written.table_bytes + written.payload_bytes(), rest, "{options:?}");
            if let ([(_, made)], 0) = (&written.stage_bytes[..], written.stored_blocks) {
                assert_eq!(rest, *made, "{options:?}");
            }
        }
    }
}

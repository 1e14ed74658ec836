//! Files written by earlier builds, which must go on decoding. Each is named after the CRC-32 of its
//! original, so that nothing else about it has to be kept.

mod common;

use std::collections::BTreeSet;
use std::path::PathBuf;

use bitwring::{Chain, Method, Stage, compress, decompress};
use common::{blocks_of, options_for, samples};

fn folder() -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/golden")
}

/// Data that the stage has work to do on, and that reaches the longer of its layouts.
fn sample_for(stage: &str) -> Vec<u8> {
    match stage {
        "x86" => samples::x86_code(5000),
        "arm64" => samples::arm64_code(5000),
        "delta" => [samples::audio(100_000), vec![0; 64]].concat(),
        "columns" => samples::table(4000),
        "repeats" => samples::noise(1000).repeat(3),
        "presence:plain" | "presence:coded" => samples::sparse_bits(20_000, 900),
        "rle:g3" | "rle:g3-2d" | "rle:g4" | "rle:bits" => {
            [b"P4 61 300\n", &[0; 999][..], &samples::page(8, 200)].concat()
        }
        _ if stage.starts_with("lzw") || stage.starts_with("lz78") => samples::prose(3000),
        _ => [samples::prose(3000), samples::runs(3000), vec![0; 28_000]].concat(),
    }
}

/// Writes a file for `stage`. One that shrinks nothing would be stored, so a coder follows it.
fn add(stage: Stage) {
    let (name, sample) = (stage.to_string(), sample_for(&stage.to_string()));
    let only_prepares = ["bwt", "mtf", "x86", "arm64", "delta", "columns"].contains(&stage.name());
    let chain =
        Chain::new([stage].into_iter().chain(only_prepares.then(|| "arith".parse().unwrap())))
            .unwrap();
    let file =
        folder().join(format!("{}.{:08x}.wr", name.replace(':', "-"), crc32fast::hash(&sample)));
    std::fs::write(file, compress(&sample, &options_for(&Method::chain(chain))).unwrap()).unwrap();
}

#[test]
fn golden_files_decode_and_cover_every_stage() {
    let mut covered = BTreeSet::new();
    for entry in std::fs::read_dir(folder()).unwrap() {
        let path = entry.unwrap().path();
        let stream = std::fs::read(&path).unwrap();
        let checksum = crc32fast::hash(
            &decompress(&stream).unwrap_or_else(|error| panic!("{path:?}: {error}")),
        );
        assert!(path.to_str().unwrap().ends_with(&format!(".{checksum:08x}.wr")), "{path:?}");
        covered.extend(
            blocks_of(&stream).iter().flat_map(|block| block.chain.split(',').map(String::from)),
        );
        // A header does not hold an encoder's effort, so that is known from the file's name.
        covered.insert(
            path.file_name()
                .unwrap()
                .to_str()
                .unwrap()
                .split('.')
                .next()
                .unwrap()
                .replacen('-', ":", 1),
        );
    }
    let missing: Vec<Stage> =
        Stage::all().filter(|stage| !covered.contains(&stage.to_string())).collect();
    if std::env::var_os("ADD_GOLDEN_FILES").is_some() {
        missing.iter().cloned().for_each(add);
    }
    assert!(missing.is_empty(), "no golden file has {missing:?}");
}

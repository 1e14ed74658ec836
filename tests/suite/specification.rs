//! The specification against the code: its table of ids, and its examples.

use std::collections::BTreeSet;

use bitwring::{Chain, Method, Scratch, Stage, compress};

use crate::common::options_for;

const PAGES: [&str; 9] = [
    include_str!("../../docs/format/stages/pixels.md"),
    include_str!("../../docs/format/stages/lzmix.md"),
    include_str!("../../docs/format/stages/structure.md"),
    include_str!("../../docs/format/stages/entropy.md"),
    include_str!("../../docs/format/stages/filters.md"),
    include_str!("../../docs/format/stages/lempel-ziv.md"),
    include_str!("../../docs/format/stages/mixing.md"),
    include_str!("../../docs/format/stages/runs.md"),
    include_str!("../../docs/format/stages/sorting.md"),
];

/// Any text in quotes, and then bytes in hex. A remark follows after two spaces.
fn bytes_of(line: &str) -> Vec<u8> {
    let line = line.trim();
    let (text, hex) =
        line.strip_prefix('"').and_then(|it| it.split_once('"')).unwrap_or(("", line));
    let hex = hex.split("  ").next().unwrap().split_whitespace();
    let numbers = hex.map(|digits| u8::from_str_radix(digits, 16).unwrap());
    text.replace("\\n", "\n").bytes().chain(numbers).collect()
}

#[test]
fn every_stage_has_an_example_that_decodes() {
    let mut missing: BTreeSet<&str> = Stage::all().map(|stage| stage.name()).collect();
    for example in PAGES.iter().flat_map(|page| page.split("```example\nstage").skip(1)) {
        let (example, _) = example.split_once("```").unwrap();
        let (stage, rest) = example.split_once("\noriginal").unwrap();
        let (original, coded) = rest.split_once("\ncoded").unwrap();
        let stage: Stage = stage.trim().parse().unwrap();
        let (original, coded) = (bytes_of(original), coded.lines().flat_map(bytes_of));

        let mut output = vec![0; original.len()];
        let outcome =
            stage.codec().decode(&Vec::from_iter(coded), &mut output, &mut Scratch::new());
        assert_eq!((outcome, output), (Ok(()), original), "{stage}");
        missing.remove(stage.name());
    }
    assert!(missing.is_empty(), "{missing:?}");
}

#[test]
fn the_table_of_stages_has_each_id() {
    for stage in Stage::all() {
        let name = stage.name();
        let stream = compress(b"", &options_for(&Method::codec(stage.clone()))).unwrap();
        let start = format!("| {} | `{name}` |", stream[4] - 16);
        assert!(include_str!("../../docs/format/container.md").contains(&start), "{start}");
        assert_eq!(stage.to_string().parse::<Chain>().unwrap().to_string(), stage.to_string());
    }
}

//! `wring compare`.

use crate::common::{Sandbox, samples};
use serde_json::Value;

#[test]
fn each_size_is_what_its_command_writes() {
    let sandbox = Sandbox::with("a", &samples::mixed(200_000));
    for arguments in [
        "",
        "-b64K --codecs lzw:12,-4,rle:pairs,lz77:best,lzans:5,fast-decode:4,bwt+mtf+arith,gzip,gz:1",
    ] {
        let report: Value =
            serde_json::from_str(&sandbox.wring(&format!("compare --json {arguments} a")).text())
                .unwrap();
        assert_eq!((&report["file"], &report["original_bytes"]), (&"a".into(), &200_000.into()));
        let rows = report["codecs"].as_array().unwrap();
        assert!(rows.len() >= 5 && rows.is_sorted_by_key(|row| row["compressed_bytes"].as_u64()));
        for row in rows {
            let written =
                sandbox.wring(&format!("{} -c a", row["codec"].as_str().unwrap())).succeeds();
            assert_eq!(row["compressed_bytes"], written.len(), "{row}");
            assert!(
                ["ratio", "compress_mb_s", "decompress_mb_s"]
                    .iter()
                    .all(|field| row[field].as_f64().unwrap() > 0.0)
            );
        }
    }
    assert_eq!(sandbox.names(), ["a"]);
}

#[test]
fn the_table_fits_80_columns_and_has_no_colour_in_a_pipe() {
    for input in [vec![], samples::prose(5000), vec![0; 300_000]] {
        let table = Sandbox::new().pipe("compare", &input).text();
        assert!(
            table.lines().all(|line| line.chars().count() <= 80) && !table.contains('\x1b'),
            "{table}"
        );
        for words in [
            "order 0",
            "order 1",
            "huffman",
            "lz78",
            "lzw",
            "rle",
            "arith",
            "mtf",
            "presence",
            "lz77",
            "chain lzmix",
            "--format gz",
            "--fast-decode -6",
            "chain bwt,mtf,rle,huffman",
            "\nsmallest: wring ",
        ] {
            assert!(table.contains(words), "{table}");
        }
    }
}

#[test]
fn expansion_shows_although_the_block_is_stored() {
    let table = Sandbox::new().pipe("compare --codecs rle:pairs", &b"ab".repeat(500)).text();
    assert!(table.contains("1,029") && table.contains("expands to 2,031"), "{table}");
}

#[test]
fn several_files_get_a_total_and_names_stay_text() {
    let sandbox = Sandbox::with("=1+1", &[0; 1000]);
    sandbox.write("007", &[1; 2000]);
    sandbox.write("a,\"b", &[2; 4000]);
    let csv = sandbox.wring("compare --csv --codecs rle =1+1 007 a,\"b").text();
    let starts: Vec<&str> =
        csv.lines().skip(1).map(|line| line.split_once("000,").unwrap().0).collect();
    assert_eq!(
        starts,
        ["'=1+1,rle,1", "'007,rle,2", "\"a,\"\"b\",rle,4", "total of 3 files,rle,7"]
    );
    assert!(
        sandbox
            .wring("compare --codecs rle 007 =1+1")
            .text()
            .contains("total of 2 files: 3,000 bytes")
    );
    assert!(
        sandbox.wring("compare --json --codecs rle 007").text().starts_with("{\"file\":\"007\"")
    );
    sandbox.wring("compare --codecs zip 007").fails(2, "no stage is named");
}

//! `wring explain`: the textbook values, and snapshots of the layout.

use crate::common::{Ran, Sandbox, WRING, feed};

fn explain(arguments: &[&str]) -> Ran {
    feed(Sandbox::new().command(WRING).arg("explain").args(arguments), &[])
}

#[track_caller]
fn shows(arguments: &[&str], values: &[&str]) {
    let text = explain(arguments).text();
    for value in values {
        assert!(text.contains(value), "no {value:?} in:\n{text}");
    }
    assert!(text.lines().all(|line| line.chars().count() <= 80), "{text}");
}

fn with_counts(symbols: &str, counts: &[usize]) -> String {
    symbols.chars().zip(counts).map(|(symbol, &count)| symbol.to_string().repeat(count)).collect()
}

const TALENT: &str = "--code=t=00,space=010,l=0110,o=0111,e=10,a=110,n=111";

#[test]
fn huffman() {
    shows(
        &["huffman", &with_counts("aelnot ", &[45, 65, 13, 45, 18, 53, 22])],
        &["696 bits, against 2088"],
    );
    shows(&["huffman", &with_counts("abcdef", &[5, 7, 10, 15, 20, 45])], &["228 bits"]);
    shows(&["huffman", &with_counts("abcdefg", &[10, 15, 12, 3, 4, 13, 1])], &["146 bits"]);
    shows(&["huffman", "aaaabbcd"], &["1.750 bits per symbol. Entropy: 1.750"]);
    shows(&["huffman", "bananas"], &["13 bits", "11 bytes", "(a (n (b s)))"]);
    shows(&["huffman", "aaa"], &["3 bits"]);
}

#[test]
fn given_prefix_codes() {
    shows(&["huffman", TALENT, "talent"], &["0011001101011100"]);
    shows(&["huffman", "-d", "--code", "G=0,C=10,A=110,T=111", "11010111000111"], &["ACTGGGT"]);
    explain(&["huffman", "-d", TALENT, "11101110101011"])
        .fails(1, "inside a code word: 11 is left at bit 13");
    explain(&["huffman", "-d", "--code=a=0,b=10", "011"])
        .fails(1, "no code word matches 11 at bit 2");
    explain(&["huffman", TALENT, "x"]).fails(1, "no word for x");
    explain(&["huffman", "--code=A=0,B=01,C=00", "A"]).fails(2, "not a prefix code");
}

#[test]
fn dictionaries() {
    shows(
        &["lz78", "ABBCBCABABCAABCAAB"],
        &["(0,A)(0,B)(2,C)(3,A)(2,A)(4,A)(6,B)", "71 bits, against 144"],
    );
    shows(&["lz78", "abababa"], &["(0,a)(0,b)(1,b)(3,a)"]);
    shows(&["lz78", "aba"], &["(0,a)(0,b)(1)"]);
    shows(&["lzw", "CAN BANANAS"], &["67 65 78 32 66 257 261 83", "meets 261 before"]);
    shows(&["lzw", "abababa"], &["97 98 256 258"]);
    shows(&["lz77", "abcabcabcabc"], &["abc(3,9)", "nothing cheaper"]);
    let text = "the rain in spain, a train; the train in spain";
    shows(&["lz77", text], &["(11,5)", "t(29,13)", "262 bits here, where greedy takes 271"]);
}

#[test]
fn deflate_shows_what_is_written() {
    shows(&["deflate", "abcabcabcabc"], &["(3,9)", "length 9", "10010001", "uses the fixed ones"]);
    let text = String::from_utf8(crate::common::samples::prose(900)).unwrap();
    let shown = explain(&["deflate", &text]).text();
    let written = Sandbox::new().pipe("--format gz -9", text.as_bytes()).succeeds();
    let body = 8 * (written.len() - 18);
    assert!((body - 7..=body).any(|bits| shown.contains(&format!("Size: {bits} bits"))), "{shown}");
    assert!(shown.contains("uses its own"));
}

#[test]
fn runs_and_presence() {
    shows(&["rle", &"a".repeat(15)], &["15a", ": 2 bytes"]);
    shows(&["rle", "aaaaabbbbbbccccddddd"], &["5a 6b 4c 5d", ": 8 bytes"]);
    shows(&["rle", "aabccdeefghijklmnooopqrstttttuuvwxyz"], &[": 52 bytes"]);
    shows(&["rle", "--bit-string", "00000111"], &["0 00101 011", "9 bits, against 8"]);
    shows(
        &["rle", "--bit-string", "0 11 000 1111 00000 111111"],
        &["0 1 010 011 00100 00101 00110"],
    );
    shows(
        &["presence", "--bit-string", "0000 0100 0000 0001"],
        &["0101 0100 0001", "12 bits, against 16"],
    );
}

#[test]
fn intervals_and_transforms() {
    shows(
        &["arith", "BILL GATES"],
        &["[0.2, 0.3)", "[0.25, 0.26)", "[0.256, 0.258)", "[0.2572167752, 0.2572167756)"],
    );
    shows(&["mtf", "bananaaa"], &["98 98 110 1 1 1 0 0"]);
    shows(&["bwt", "banana$"], &["annb$aa"]);
    shows(&["bwt", "alf eats alfalfa"], &["asff$f e lllaaata"]);
}

#[test]
fn any_bytes_up_to_the_limit_print_safely() {
    let sandbox = Sandbox::new();
    for codec in bitwring::Explanation::CODECS {
        let arguments = format!("explain {codec} -");
        for input in [vec![0x1b], vec![0; 1024], crate::common::samples::noise(1024)] {
            let text = sandbox.pipe(&arguments, &input).text();
            assert!(
                text.lines()
                    .all(|line| line.chars().count() <= 80 && !line.contains(char::is_control)),
                "{text}"
            );
        }
        sandbox.pipe(&arguments, &[0; 1025]).fails(1, "--stats");
        sandbox.pipe(&arguments, &[]).fails(1, "empty");
    }
}

/// After a change of layout, run this with `UPDATE_SNAPSHOTS=1` and read the difference.
#[test]
fn layouts_match_their_snapshots() {
    for (codec, text) in [
        ("huffman", "bananas"),
        ("lz78", "ABBCBCABABCAABCAAB"),
        ("lzw", "CAN BANANAS"),
        ("lz77", "the rain in spain, a train; the train in spain, haaaaaa"),
        ("deflate", "the rain in spain, a train; the train in spain"),
        ("arith", "BILL GATES"),
        ("bwt", "banana"),
        ("mtf", "bananaaa"),
        ("rle", "aaab"),
        ("presence", "A @"),
    ] {
        let path = format!("{}/tests/snapshots/{codec}.txt", env!("CARGO_MANIFEST_DIR"));
        let shown = explain(&[codec, text]).text();
        if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
            std::fs::write(&path, &shown).unwrap();
        }
        assert_eq!(shown, std::fs::read_to_string(&path).unwrap());
    }
}

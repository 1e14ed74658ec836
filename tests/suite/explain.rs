//! `wring explain`: the textbook values both ways, its options, and snapshots of the layout.

use serde_json::{Value, json};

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

fn as_json(arguments: &[&str]) -> Value {
    serde_json::from_str(&explain(&[&["--json"], arguments].concat()).text()).unwrap()
}

#[test]
fn results_decode_as_people_write_them() {
    for (options, result, original) in [
        ("huffman", "a=0, b=10, space=11 0 10 11 0", "ab a"),
        ("lz78", "(0,a)(0,b)(1,b)(3,a)", "abababa"),
        ("lz78", "(0, a), (0, ), (1)", "a a"),
        ("lzw", "97 98 256 258", "abababa"),
        ("lzw", "67, 65, 78, 32, 66, 257, 261, 83", "CAN BANANAS"),
        ("lzw --alphabet ab", "0 1 2 4", "abababa"),
        ("lz77", "abc(3,9)", "abcabcabcabc"),
        ("lz77", "a(1, 2) b", "aaa b"),
        ("deflate", "100 00000 1000000000000000 0111111111111111 10000110", "a"),
        ("rle", "5a6b 2×7", "aaaaabbbbbb77"),
        ("rle", "0 1 1 00101 1", "A"),
        ("rle", "1_", "_"),
        ("rle --bit-string", "0 00101 011", "00000111"),
        ("presence --bit-string", "0101 0100 0001", "0000010000000001"),
        ("arith", "space=1,A=1,B=1,E=1,G=1,I=1,L=2,S=1,T=1 0.2572167752", "BILL GATES"),
        ("arith", "a=3,b=1 0.0111", "aaba"),
        ("arith", "a=75,b=25 3 7/16", "aab"),
        ("arith:order0 --alphabet abn", "6 0.404", "banana"),
        ("mtf", "98 98 110 1 1 1 0 0", "bananaaa"),
        ("mtf --alphabet abn", "1 1 2 1 1 1", "banana"),
        ("bwt", "annb$aa", "banana"),
        ("bwt", "asff$f e lllaaata", "alf eats alfalfa"),
        ("bwt,mtf --alphabet abn", "1 3 0 3 3 3 0", "banana"),
    ] {
        let arguments = Vec::from_iter(options.split(' ').chain(["-d", result]));
        assert_eq!(as_json(&arguments)["result"], original, "{options}");
    }
}

#[test]
fn an_impossible_input_gets_its_step() {
    for (options, text, cause) in [
        ("huffman -d", "a=0,b=10 0101", "step 3: the bits end inside"),
        ("lz78 -d", "(0,a)(2,b)", "step 2: there is no phrase 2 yet"),
        ("lz78 -d", "(0,a)(1)(0,b)", "step 2: only the last pair"),
        ("lz78 -d", "(0,a)(0,bc)", "step 2: (INDEX,SYMBOL) should be next, not '(0,bc)'"),
        ("lzw -d", "97 98 258", "step 3: there is no phrase 258 yet"),
        ("lzw -d", "256", "step 1: there is no phrase 256 yet"),
        ("lzw -d", "97 b", "step 2: a code should be next, not 'b'"),
        ("lzw --alphabet ab", "abc", "step 3: c is not in the alphabet"),
        ("lz77 -d", "ab(2,4)(7,4)", "step 2: a copy cannot reach 7 back"),
        ("deflate -d", "110 10010001 0000001 00010", "step 3: a copy cannot reach 3 back"),
        ("deflate -d", "110 10010001 000", "step 3: the bits end before"),
        ("deflate -d", "110 10010001 0000000 1", "step 4: bits are left"),
        ("rle -d", "5a 0b", "step 2: a run cannot be empty"),
        ("rle -d", "5a 256b", "step 2: a count below 256"),
        ("rle -d --bit-string", "0 00101 001", "step 2: the bits that are left hold no gamma"),
        ("presence -d", "0101 0100 00", "step 4: too few bits"),
        ("presence -d", "0101 0100 0000", "step 4: a nibble that is present cannot be 0000"),
        ("arith -d", "a=1,b=1 3/2", "step 1: the number is in the range of no symbol"),
        ("arith --alphabet ab", "abc", "step 3: c is not in the alphabet"),
        ("mtf -d --alphabet abn", "1 1 3", "step 3: there is no rank 3"),
        ("mtf -d", "1 256", "step 2: a rank below 256"),
        ("bwt -d", "banana", "step 1: a column has one end mark, not 0"),
        ("bwt -d", "anbn$aa", "step 5: the end mark is reached"),
        ("bwt,mtf -d", "97 0", "bwt: step 1: a column has one end mark"),
    ] {
        let arguments = Vec::from_iter(options.split(' ').chain([text]));
        assert_eq!(explain(&arguments).fails(1, cause), b"");
    }
}

#[test]
fn a_short_result_cannot_ask_for_a_long_text() {
    let ever_longer = String::from_iter((256..3000).map(|code| format!(" {code}")));
    for (codec, result) in [
        ("lzw", format!("97{ever_longer}")),
        ("lz77", "a(1,4000000000)".into()),
        ("rle", "255a".repeat(20)),
        ("rle:bits", format!("0 {}1{0}", "0".repeat(50))),
        ("arith", "a=1 99999999999 0.1".into()),
        ("arith", format!("a=1 0.{}", "7".repeat(40_000))),
    ] {
        let cause = if codec == "rle:bits" { "over 24576 bits" } else { "at most" };
        explain(&[codec, "-d", &result]).fails(1, cause);
    }
    Sandbox::new().pipe("explain lzw -d -", &[b' '; 300_000]).fails(1, "at most 262144 bytes");
}

#[test]
fn each_stage_of_a_chain_is_given_the_result_of_the_last() {
    let chain = as_json(&["bwt,mtf,rle,huffman", "--alphabet=abn", "banana"]);
    let field = |name| {
        Value::from_iter(chain["stages"].as_array().unwrap().iter().map(|it| it[name].clone()))
    };
    assert_eq!(
        field("input"),
        json!(["banana", "annb$aa", "1 3 0 3 3 3 0", "1 1 1 3 1 0 3 3 1 0"])
    );
    assert_eq!(field("result")[2], "1×1 1×3 1×0 3×3 1×0");
    assert_eq!((&chain["original_bits"], &chain["coded_bits"]), (&json!(48), &json!(15)));
}

#[test]
fn an_alphabet_gives_the_first_list_dictionary_or_ranges() {
    shows(&["mtf", "--alphabet", "abn", "banana"], &["1 1 2 1 1 1", "n a b\n"]);
    shows(&["lzw", "--alphabet", "#ab", "abababa"], &["1 2 3 5", "3 = ab"]);
    shows(&["arith", "--alphabet", "ba", "aaab"], &["[0, 0.25)", "b=1,a=3"]);
    shows(&["arith:order0", "--alphabet", "abn", "banana"], &["1/3", "1/4", "3/8"]);
}

#[test]
fn options_that_do_not_go_together_are_wrong_usage() {
    for (arguments, cause) in [
        ("zip a", "no codec to explain is named \"zip\""),
        ("bwt,,mtf a", "no codec to explain"),
        ("lz77,huffman a", "can only end a chain"),
        ("huffman --alphabet ab a", "--alphabet goes with"),
        ("rle,mtf --alphabet ab a", "--alphabet goes with"),
        ("mtf --alphabet aba a", "has a twice"),
        ("mtf --alphabet= a", "is empty"),
        ("lzw --code a=0 a", "--code goes with"),
        ("lzw --bit-string 01", "--bit-string goes with"),
        ("huffman -d 0101", "-d needs a code"),
    ] {
        explain(&Vec::from_iter(arguments.split(' '))).fails(2, cause);
    }
}

#[test]
fn the_steps_go_to_a_file_or_into_json() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.wring("explain bwt banana -o steps").succeeds(), b"");
    assert_eq!(sandbox.read("steps"), explain(&["bwt", "banana"]).succeeds());
    assert_eq!(sandbox.read("steps"), explain(&["bwt", "banana", "-o", "-"]).succeeds());
    sandbox.wring("explain mtf banana -o steps").fails(1, "exists");
    sandbox.wring("explain bwt -d banana -o other").fails(1, "step 1");
    assert_eq!(sandbox.names(), ["steps"]);

    sandbox.wring("explain lzw --json --alphabet ab abab -fo steps").succeeds();
    let steps: Value = serde_json::from_slice(&sandbox.read("steps")).unwrap();
    let fields = ["codec", "direction", "input", "result"].map(|field| steps[field].clone());
    assert_eq!(fields, ["lzw", "encode", "abab", "0 1 2"]);
    let table = &steps["stages"][0]["sections"][1];
    assert_eq!(table["columns"], json!(["step", "phrase", "code", "bits", "new phrase"]));
    assert_eq!(table["rows"][1], json!([2, "b", 1, 2, "3 = ba"]));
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
    let explained = |codec: &str, text| {
        let result = as_json(&[codec, text])["result"].as_str().unwrap().to_owned();
        let decoded = explain(&[codec, "-d", &result]).text();
        format!("{}\n$ wring explain {codec} -d RESULT\n{decoded}", explain(&[codec, text]).text())
    };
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
        ("rle:bits", "0?"),
        ("presence", "A @"),
        ("bwt,mtf,rle,huffman", "banana"),
    ] {
        let name = codec.replace([':', ','], "-");
        let path = format!("{}/tests/snapshots/{name}.txt", env!("CARGO_MANIFEST_DIR"));
        let shown = explained(codec, text);
        if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
            std::fs::write(&path, &shown).unwrap();
        }
        assert_eq!(shown, std::fs::read_to_string(&path).unwrap());
    }
}

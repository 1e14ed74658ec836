//! `explain`: any result to decode, and any text there and back. The input is a line with the
//! chain, a line with an alphabet or a code or nothing, and then the text or the result.
#![no_main]

use std::sync::LazyLock;

use bitwring::Explanation;
use bitwring_fuzz::{is_wanted, sow};

static DECODES: LazyLock<bool> = LazyLock::new(|| is_wanted("decode"));

fn seeds() -> Vec<Vec<u8>> {
    let others = ["rle:bits", "arith:order0", "bwt,mtf,rle,huffman", "lzw,arith,bwt,lz78,lz77"];
    let chains = Explanation::CODECS.iter().chain(&others).map(|chain| format!("{chain}\n\n"));
    let with_options =
        ["bwt,mtf\nab $n\\\n", "lzw\nab $n\n", "huffman\na=0,b=10,n=110,$=1110, =1111\n"];
    let seed = |start: String| {
        let text = b"ban$ana banana banana";
        let (explanation, _) = parse(start.as_bytes()).expect("it has two lines");
        let result = explanation.steps(text).expect("the text suits it").result;
        [start.as_bytes(), if *DECODES { result.as_bytes() } else { text }].concat()
    };
    chains.chain(with_options.map(String::from)).map(seed).collect()
}

fn parse(data: &[u8]) -> Option<(Explanation, &[u8])> {
    let mut parts = data.splitn(3, |&byte| byte == b'\n');
    let explanation = Explanation::new(str::from_utf8(parts.next()?).ok()?);
    let explanation = match parts.next()? {
        [] => explanation,
        code if code.contains(&b'=') => explanation.code(str::from_utf8(code).ok()?),
        letters => explanation.alphabet(letters),
    };
    Some((explanation, parts.next()?))
}

fn check(data: &[u8]) {
    let Some((explanation, input)) = parse(data) else { return };
    let decoding = explanation.clone().decode();
    let steps = match if *DECODES { decoding.steps(input) } else { explanation.steps(input) } {
        Ok(steps) => steps,
        Err(error) => return assert!(!error.to_string().contains(char::is_control), "{error}"),
    };
    let text = steps.to_string();
    assert!(
        text.lines().all(|line| line.chars().count() <= 80 && !line.contains(char::is_control))
    );
    if !*DECODES {
        let (_, rest) = text.rsplit_once("\nResult\n").expect("there is a result");
        let (printed, _) = rest.split_once("\n\n").expect("the size follows");
        assert_eq!(decoding.steps(printed.as_bytes()).expect("it decodes").result, steps.input);
    }
}

libfuzzer_sys::fuzz_target!(init: sow(seeds()), |data: &[u8]| check(data));

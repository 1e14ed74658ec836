//! Whatever an encoder is given must come back. The fax modes make this a test of PBM headers too.
#![no_main]

use bitwring::{Format, Options, compress, decompress};

const METHODS: [&str; 10] =
    ["-1", "-2", "-3", "-4", "-6", "-8", "rle:g3-2d", "rle:g4", "lzw:10", "bwt"];

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let &[choice, copies, ref rest @ ..] = data else { return };
    let method = METHODS[usize::from(choice) % METHODS.len()];
    let format = match method {
        "lzw:10" => Format::Z,
        "bwt" => Format::Bz2,
        _ => Format::Wr,
    };
    // Filters only start on inputs longer than a fuzzer likes to make. Each copy differs a little.
    let copy = |number: u8| {
        rest.iter().enumerate().map(move |(at, byte)| byte ^ (number * u8::from(at % 24 == 0)))
    };
    let input: Vec<u8> = (0..=copies % 16).flat_map(copy).collect();
    let options = Options::new(method.parse().unwrap()).format(format).width(u32::from(copies) + 1);
    assert_eq!(decompress(&compress(&input, &options).unwrap()).unwrap(), input);
});

//! Whatever an encoder is given must come back.
//!
//! An input is a byte that picks the encoder, one that says how often to repeat the rest, and that.
#![no_main]

use std::sync::LazyLock;

use bitwring::{Buffer, Format, Limits, Method, Options, Scratch, Stage, compress, decompress};
use bitwring_fuzz::{is_wanted, originals, sow, stages};

enum Subject {
    /// Tried without the container, which would store what does not shrink.
    Stage(Stage),
    Stream(Options),
}

static SUBJECTS: LazyLock<Vec<Subject>> = LazyLock::new(|| {
    let levels = (1..=8).map(|level| ("level", Options::new(Method::level(level).unwrap())));
    let others = [("Z", Format::Z, "lzw:10"), ("bz2", Format::Bz2, "bwt")]
        .map(|(name, format, method)| (name, Options::new(method.parse().unwrap()).format(format)));
    let fast =
        [4, 6, 9].map(|level| ("fast-decode", Options::new(Method::fast_decode(level).unwrap())));
    let streams = levels.chain(fast).chain(others).filter(|(name, _)| is_wanted(name));
    let streams = streams.map(|(_, options)| options.limits(Limits::new().threads(1)).verify(true));
    stages().into_iter().map(Subject::Stage).chain(streams.map(Subject::Stream)).collect()
});

fn seeds() -> impl Iterator<Item = Vec<u8>> {
    (0..SUBJECTS.len() as u8).flat_map(|choice| {
        originals(&[600]).into_iter().flat_map(move |original| {
            [0, 255].map(|copies| [&[choice, copies], &original[..]].concat())
        })
    })
}

libfuzzer_sys::fuzz_target!(init: sow(seeds()), |data: &[u8]| {
    let &[choice, copies, ref rest @ ..] = data else { return };
    // Filters only start on inputs longer than a fuzzer likes to make. Each copy differs a little.
    let copy = |number: u8| {
        rest.iter().enumerate().map(move |(at, byte)| byte ^ (number * u8::from(at % 24 == 0)))
    };
    let input: Vec<u8> = (0..=copies.saturating_sub(192)).flat_map(copy).collect();
    match &SUBJECTS[usize::from(choice) % SUBJECTS.len()] {
        Subject::Stream(options) => {
            assert!(decompress(&compress(&input, options).unwrap()).unwrap() == input);
        }
        Subject::Stage(stage) => {
            let (mut coded, mut output) = (Buffer::new(), vec![0; input.len()]);
            let mut scratch = Scratch::new();
            stage.codec().encode(&input, &mut coded, &mut scratch);
            stage.codec().decode(&coded, &mut output, &mut scratch).unwrap();
            assert!(output == input);
        }
    }
});

//! Whatever an encoder is given must come back.
//!
//! An input is a byte that picks the encoder, one that says how often to repeat the rest, and that.
#![no_main]

use std::io::Write;
use std::sync::LazyLock;

use bitwring::{
    Base, Buffer, Decoder, Encoder, Format, Limits, Method, Options, Scratch, Stage, compress,
    decompress,
};
use bitwring_fuzz::{is_wanted, originals, sow, stages};

enum Subject {
    /// Tried without the container, which would store what does not shrink.
    Stage(Stage),
    Stream(Options),
    /// Options for far copies, and whether the first third of the input is a base for the rest.
    Far(Options, bool),
}

static SUBJECTS: LazyLock<Vec<Subject>> = LazyLock::new(|| {
    let levels = (1..=8).map(|level| ("level", Options::new(Method::level(level).unwrap())));
    let others = [("Z", Format::Z, "lzw:10"), ("bz2", Format::Bz2, "bwt")]
        .map(|(name, format, method)| (name, Options::new(method.parse().unwrap()).format(format)));
    let fast =
        [4, 6, 9].map(|level| ("fast-decode", Options::new(Method::fast_decode(level).unwrap())));
    let gz = (1..=9).map(|level| {
        let options = Options::new(Method::level(level).unwrap()).format(Format::Gz);
        ("gz", options.block_size(64 << 10).rsyncable(level % 2 == 0))
    });
    let zst = (1..=9).map(|level| {
        let options = Options::new(Method::level(level).unwrap()).format(Format::Zst);
        ("zst", options.block_size(64 << 10).rsyncable(level % 4 == 0))
    });
    let streams =
        levels.chain(fast).chain(gz).chain(zst).chain(others).filter(|(name, _)| is_wanted(name));
    let streams = streams.map(|(_, options)| options.limits(Limits::new().threads(1)).verify(true));
    let kinds = [("long", false), ("patch", true)].into_iter().filter(|(name, _)| is_wanted(name));
    let far = kinds.flat_map(|(_, is_patch)| {
        [("-1", 1 << 10), ("rle", 1 << 13), ("fast-decode:4", 1 << 30)].map(|(method, window)| {
            let options = Options::new(method.parse().unwrap()).long(window).block_size(64 << 10);
            let options = options.limits(Limits::new().threads(1)).rsyncable(method == "rle");
            Subject::Far(options.verify(true), is_patch)
        })
    });
    let far_zst = [1, 3, 4].into_iter().filter(|_| is_wanted("zst")).map(|level| {
        let options = Options::new(Method::level(level).unwrap()).format(Format::Zst).long(1 << 21);
        Subject::Far(
            options.block_size(64 << 10).limits(Limits::new().threads(1)).verify(true),
            false,
        )
    });
    let stages = stages().into_iter().map(Subject::Stage);
    stages.chain(streams.map(Subject::Stream)).chain(far).chain(far_zst).collect()
});

/// Flushes half way, so that even a short `new` has more than one span.
fn check_far_copies(old: &[u8], new: &[u8], options: &Options) {
    let base = Base::from(old.to_vec());
    let options = if old.is_empty() { options.clone() } else { options.clone().patch_from(&base) };
    let (mut encoder, mut output) = (Encoder::new(Vec::new(), &options).unwrap(), Vec::new());
    for half in new.chunks(new.len() / 2 + 1) {
        encoder.write_all(half).and_then(|()| encoder.flush()).unwrap();
    }
    let stream = encoder.finish().unwrap().0;
    Decoder::new(&stream[..]).patch_from(&base).write_to(&mut output).unwrap();
    assert!(output == new);
}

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
        Subject::Far(options, is_patch) => {
            let (old, new) = input.split_at(if *is_patch { input.len() / 3 } else { 0 });
            check_far_copies(old, new, options);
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

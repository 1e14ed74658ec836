//! The subject `open` compresses any bytes at level 7, with a flush among them, and they must come
//! back. The subject `base` makes a patch from their start to their rest, at that level.
//! The subject `rebuild` reads any bytes as a stream of version 2 whose parcels are stored, so
//! that changes reach their labels and manifests.
//!
//! `jpeg` and `text` are as `open`, and `scans` and `lines` as `rebuild`. They start from pictures, and from base64 and ASCII85.
#![no_main]

use std::io::{Cursor, Write};
use std::sync::LazyLock;

use bitwring::{Content, Decoder, Encoder, Error, Limits, Method, Options, compress, decompress};
use bitwring_fuzz::archives::{Sizes, gzip, pdf_object, png, zip_entry, zlib};
use bitwring_fuzz::jpeg::{Jpeg, random_picture};
use bitwring_fuzz::pictures::{RGB, picture};
use bitwring_fuzz::records::{BLOCK, FEATURES, Stream, varints};
use bitwring_fuzz::texts::{ascii85, attachment, base64, wrapped};
use bitwring_fuzz::{is_wanted, members, samples, sow};

static OPENS: LazyLock<bool> =
    LazyLock::new(|| ["open", "jpeg", "text"].into_iter().any(is_wanted));
static PATCHES: LazyLock<bool> = LazyLock::new(|| is_wanted("base") && !*OPENS);
static HAS_PICTURES: LazyLock<bool> =
    LazyLock::new(|| (is_wanted("jpeg") || is_wanted("scans")) && !is_wanted("open"));

/// Each starts with a byte as those of [`inputs`] do, which also says the level.
fn pictures() -> Vec<Vec<u8>> {
    let picture = |seed: u8| {
        let picture = Jpeg {
            size: [40, 33],
            amplitude: 40,
            ..random_picture(&mut fastrand::Rng::with_seed(seed.into()))
        };
        [&[[0, 1, 6, 180][usize::from(seed % 4)]], &picture.to_bytes()[..]].concat()
    };
    (0..32).map(picture).collect()
}

fn texts() -> Vec<Vec<u8>> {
    let contents =
        [samples::prose(600), gzip(&samples::prose(2500), 6), png(&picture(24, RGB, false), 200)];
    let image =
        b"1 0 obj <</Height 24 /DecodeParms <</Predictor 15 /Colors 3 /Columns 24>> >>stream\n";
    let rows = [&image[..], &wrapped(&ascii85(&zlib(&picture(24, RGB, false).rows, 6)), 72, "\n")]
        .concat();
    let forms = |it: &Vec<u8>| {
        [attachment(it), wrapped(&base64(it), 61, "\\n"), [b"<~", &ascii85(it)[..], b"~>"].concat()]
    };
    let files = contents.iter().flat_map(forms).chain([rows]);
    files
        .flat_map(|file| [0, 100, 101].map(|choice| [&[choice], &file[..], &file].concat()))
        .collect()
}

/// Each starts with a byte that says where it is flushed, and whether it has far copies.
fn inputs() -> Vec<Vec<u8>> {
    if *HAS_PICTURES {
        return pictures();
    } else if (is_wanted("text") || is_wanted("lines")) && !is_wanted("open") {
        return texts();
    }
    let (text, png) = (samples::prose(2500), png(&picture(24, RGB, false), 200));
    let odd = |seed| members::with_oddities(&text, &mut fastrand::Rng::with_seed(seed));
    let wrappers =
        [zip_entry(&text, Sizes::InDescriptor), pdf_object(&text), gzip(&gzip(&png, 0), 1), png];
    let files = wrappers
        .into_iter()
        .chain([0, 1, 2, 9].map(|level| gzip(&text, level)))
        .chain((0..9).map(odd));
    files
        .flat_map(|file| [0, 100, 101].map(|choice| [&[choice], &file[..], &file].concat()))
        .collect()
}

fn open(data: &[u8]) -> Option<(Vec<u8>, &[u8])> {
    let (&choice, input) = data.split_first()?;
    let level = if *HAS_PICTURES { [5, 8][usize::from(choice % 8 == 6)] } else { 7 };
    let options = Options::new(Method::level(level).unwrap()).limits(Limits::new().threads(1));
    let options = if choice % 2 == 1 { options.long(1 << 16) } else { options };
    let (first, second) = input.split_at(input.len() * usize::from(choice) / 256);
    let mut encoder = Encoder::new(Vec::new(), &options.verify(true)).unwrap();
    encoder
        .write_all(first)
        .and_then(|()| encoder.flush())
        .and_then(|()| encoder.write_all(second))
        .unwrap();
    Some((encoder.finish().unwrap().0, input))
}

/// The two sides each find the streams of the base for themselves, and must agree.
fn patch(choice: u8, input: &[u8]) {
    let (old, new) = input.split_at(input.len() * usize::from(choice) / 200 % (input.len() + 1));
    let limits = Limits::new().threads(1);
    let options = Options::new(Method::level(7).unwrap()).limits(limits).verify(true);
    let patch = match compress(new, &options.patch_from(&old.to_vec().into())) {
        Err(Error::Memory { .. }) => return,
        patch => patch.unwrap(),
    };
    let mut output = Vec::new();
    Decoder::new(&patch[..])
        .limits(limits)
        .patch_from(&old.to_vec().into())
        .write_to(&mut output)
        .unwrap();
    assert!(output == new);
    Decoder::new(&patch[..]).limits(limits).without_base().finish().unwrap();
}

/// What follows `count` varints.
fn after_varints(bytes: &[u8], count: usize) -> &[u8] {
    bytes.splitn(count + 1, |&byte| byte < 0x80).last().unwrap()
}

/// The same records as in `stream`, which must not be masked, with their payloads decoded.
fn stored(stream: &[u8]) -> Vec<u8> {
    let mut blocks = Vec::new();
    let report = Decoder::new(stream).list(false, |block| blocks.push(block)).unwrap();
    let features = varints(&[2, report.window.unwrap_or(0)]);
    let (mut output, mut first) = (Stream::unopened().record(FEATURES, 0, &features, &[]), 0);
    for block in blocks {
        let Some(checksum) = block.long_checksum.map(u64::to_le_bytes) else {
            return stream.to_vec();
        };
        let record = &stream[block.compressed.start as usize..block.compressed.end as usize];
        let label = after_varints(&record[3..], 3);
        let (fields, payload) = label[10..].split_at(label[2].into());
        let extent = block.original.end - block.original.start;
        let decoded = |sizes: usize| {
            let fields = [&checksum, after_varints(&fields[8..], sizes)].concat();
            let alone = Stream::new(0, None).digested(checksum);
            decompress(&alone.record(BLOCK, block.decoded_bytes, &fields, payload).end()).unwrap()
        };
        output = match block.content {
            Content::Parcel => output.digested(checksum).record(label[1], extent, fields, &[]),
            Content::Script => output.commands(extent as usize, &decoded(1)),
            Content::Literals => output.literals(first, &decoded(2)),
            _ => output.block(&decoded(0)),
        };
        first = if block.content == Content::Literals {
            first + block.decoded_bytes as usize
        } else {
            0
        };
    }
    output.end()
}

fn seeds() -> Vec<Vec<u8>> {
    if *OPENS || *PATCHES {
        return inputs();
    }
    inputs().iter().map(|data| stored(&open(data).unwrap().0)).collect()
}

libfuzzer_sys::fuzz_target!(init: sow(seeds()), |data: &[u8]| {
    if *OPENS {
        if let Some((stream, input)) = open(data) {
            assert!(decompress(&stream).unwrap() == input);
        }
        return;
    } else if *PATCHES {
        return data.split_first().into_iter().for_each(|(&choice, input)| patch(choice, input));
    }
    let read = |recovers: bool, start: usize| {
        let decoder = Decoder::new(Cursor::new(data)).limits(Limits::new().threads(1).memory(48 << 20));
        let (decoder, mut output) = (if recovers { decoder.recover() } else { decoder }, Vec::new());
        let outcome = decoder.seekable().range(start as u64..1 << 18).write_to(&mut output);
        (output, outcome.is_ok())
    };
    let (whole, is_intact) = read(false, 0);
    match whole.len() * (data.len() % 4) / 4 {
        // It may rightly give less, as a changed payload can hold a header.
        0 => drop(read(true, 0)),
        start => assert!(!is_intact || read(false, start).0 == whole[start..]),
    }
});

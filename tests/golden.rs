//! Files written by earlier builds, which must go on decoding. Each is named after the CRC-32 of its
//! original, so that nothing else about it has to be kept.

mod common;

use std::collections::BTreeMap;
use std::io::{Cursor, Write};
use std::path::PathBuf;

use bitvec::prelude::*;
use bitwring::archive::Archive;
use bitwring::{
    Base, Chain, Content, DEFAULT_WINDOW, Decoder, Encoder, Format, Method, Options, Stage,
    compress, decompress,
};
use common::archives::{Sizes, gzip, png, zip_entry, zlib};
use common::harm::Harm;
use common::jpeg::{Jpeg, photo, random_picture};
use common::texts::{ascii85, attachment, base64, wrapped};
use common::{
    Sandbox, blocks_of, feed, members, options_for, patched, pictures, records, repaired, samples,
    small_blocks, tables_of,
};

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
        "fields" => samples::records(30_000),
        "sqlite" => samples::database(),
        "utf16" => {
            [samples::utf16(&[samples::prose(900), "é€😀".into()].concat()), vec![7]].concat()
        }
        "floats" => {
            [samples::weights(8192, 2), samples::prose(4096), samples::weights(8192, 4)].concat()
        }
        "pixels" => pictures::gallery(32),
        // Phrases of every length, and bytes that are too rare for a code.
        "phrases" => [samples::records(30_000), vec![0; 3000], Vec::from_iter(0..=255)].concat(),
        "repeats" => samples::noise(1000).repeat(3),
        "presence:plain" | "presence:coded" => samples::sparse_bits(20_000, 900),
        "rle:g3" | "rle:g3-2d" | "rle:g4" | "rle:bits" => {
            [b"P4 61 300\n", &[0; 999][..], &samples::page(8, 200)].concat()
        }
        _ if stage.starts_with("lzw") || stage.starts_with("lz78") => samples::prose(3000),
        _ => [samples::prose(3000), samples::runs(3000), vec![0; 28_000]].concat(),
    }
}

/// A stream with `stage`. One that shrinks nothing would be stored, so a coder follows it.
fn stream_with(stage: &Stage) -> Vec<u8> {
    let only_prepares = ["bwt", "mtf", "x86", "arm64", "delta", "columns", "sqlite", "floats"]
        .contains(&stage.name());
    let coder = only_prepares.then(|| "arith".parse().unwrap());
    let chain = Chain::new([stage.clone()].into_iter().chain(coder)).unwrap();
    compress(&sample_for(&stage.to_string()), &options_for(&Method::chain(chain))).unwrap()
}

fn packed(method: &str, input: &[u8]) -> Vec<u8> {
    compress(input, &Options::new(method.parse().unwrap()).block_size(2 << 20)).unwrap()
}

/// In one block, however long.
fn packed_whole(method: &str, input: &[u8]) -> Vec<u8> {
    compress(input, &Options::new(method.parse().unwrap()).block_size(input.len())).unwrap()
}

fn far(method: &str, input: &[u8]) -> Vec<u8> {
    compress(input, &small_blocks(method).long(DEFAULT_WINDOW)).unwrap()
}

/// With a flush after each of the `parts`.
fn opened(parts: &[&[u8]], options: Options) -> Vec<u8> {
    let mut encoder = Encoder::new(Vec::new(), &options).unwrap();
    parts.iter().for_each(|part| encoder.write_all(part).and_then(|()| encoder.flush()).unwrap());
    encoder.finish().unwrap().0
}

/// Pictures of every kind and oddity, one that lacks its last scans, and one with coefficients of every size.
fn album() -> Vec<u8> {
    let small = |seed| Jpeg {
        amplitude: 40,
        size: [70, 41],
        ..random_picture(&mut fastrand::Rng::with_seed(seed))
    };
    let mut unfinished = photo(64, 64).progressive(2);
    unfinished.scans.truncate(11);
    let loud = Jpeg { amplitude: 5000, ..photo(48, 48) };
    (0..16).map(small).chain([unfinished, loud]).flat_map(|it| it.to_bytes()).collect()
}

fn protected(input: &[u8], options: Options, percent: u8) -> Vec<u8> {
    compress(input, &options.parity(percent)).unwrap()
}

/// It has one shard, of which the recovery shard is a copy, headers and all.
fn masked_parity() -> Vec<u8> {
    protected(b"a", small_blocks("rle"), 5)
}

/// Two groups, of which the last has places from the start again. The block is stored zeros, so that
/// all this is small when it is compressed once more.
fn groups_of_parity() -> Vec<u8> {
    protected(&vec![0; (8 << 20) + 9999], small_blocks("chain:mtf").block_size(9 << 20), 100)
}

/// Makes each kind of member. That takes root.
const EACH_KIND: &str = "mkdir d; seq 999 >d/a; ln d/a d/b; ln -s d/a c; mkfifo p; mknod null c 1 3; mknod loop b 7 0
    truncate -s 2M holes; echo end >>holes; setfattr -n user.a -v b d/a; setfacl -m u:7:r d; touch -d @-1.5 d";

/// An archive with these `options` of what a `script` makes.
fn archived(script: &str, options: &str) -> Vec<u8> {
    Sandbox::new()
        .shell(&format!("set -e; mkdir t; cd t; {script}; wring -ac {options} ."))
        .succeeds()
}

/// The folder that `archive-patch` was made from.
fn folder_base() -> Base {
    let sandbox = Sandbox::new();
    sandbox.shell("mkdir a; printf hi >a/b; ln -s a/b a.c").succeeds();
    Base::from_folder(sandbox.path("")).unwrap()
}

/// The golden files whose originals are the bases of those that are patches.
const BASE: &str = "patch-base";
const ZIPPED_BASE: &str = "patch-zipped-base";

fn base_of(name: &str) -> Base {
    decompress(&golden_files()[name].1).unwrap().into()
}

/// The original of a `stream`, which may be a patch from any of the bases.
fn original_of(stream: &[u8]) -> bitwring::Result<Vec<u8>> {
    let or_from = |name| move |_| patched(stream, &base_of(name));
    decompress(stream)
        .or_else(or_from(BASE))
        .or_else(or_from(ZIPPED_BASE))
        .or_else(|_| patched(stream, &folder_base()))
}

/// Parts of a `text` behind each kind of header, four deep, cut short, damaged, and too short to count.
/// Noise has false starts, and the last stream is cut by the end.
fn zipped(text: &[u8]) -> Vec<u8> {
    let parts = Vec::from_iter(text.chunks(800));
    let nest =
        parts[..4].iter().fold(Vec::new(), |inner, part| gzip(&[part, &inner[..]].concat(), 6));
    let mut damaged = gzip(parts[4], 6);
    damaged[200..].fill(0xff);
    let (entry, short) = (zip_entry(parts[5], Sizes::InDescriptor), gzip(b"too short", 6));
    let last = zlib(parts[6], 0);
    [&samples::noise(9000), &nest, &damaged, &entry, &short, &zlib(parts[7], 1), &last[..500]]
        .concat()
}

/// A stream of enough parts for an index.
fn indexed(options: Options) -> Vec<u8> {
    let text = samples::prose(4000);
    let parts = [&text[..900], &gzip(&text, 6), &text[2000..2500]].map(<[u8]>::to_vec);
    opened(&Vec::from_iter(parts.iter().cycle().take(9).map(Vec::as_slice)), options)
}

/// Over a megabyte that compresses to little, with `filler` repeated in its middle.
fn long_sample(filler: &[u8]) -> Vec<u8> {
    [samples::prose(3000), filler.repeat(1_100_000 / filler.len()), samples::runs(3000)].concat()
}

/// Enough symbols for all the lanes of the coder, with tokens and lengths that follow a pattern, and
/// copies from each recent distance in turn.
fn lanes_sample() -> Vec<u8> {
    let mut turn = 0;
    samples::generate(4, 250_000, |random, bytes| {
        turn += 1;
        let distance = [300, 710, 1130, 1500][turn % (1 + turn / 3000 % 4)];
        bytes.extend((0..turn % 3 + 1).map(|_| random.u8(..)));
        for _ in 0..[9, 30, 14][turn % 3] {
            bytes.push(
                bytes.len().checked_sub(distance).map_or_else(|| random.u8(..), |at| bytes[at]),
            );
        }
    })
}

/// Segments with words of every length in groups of every size, with a tree that is one leaf, with one
/// byte alone, and with blanks in some slices and padding in the last.
fn layers_sample() -> Vec<u8> {
    let skewed = samples::generate(5, 1 << 15, |random, bytes| {
        bytes.push(random.u8(..) >> random.u8(..8) >> random.u8(..2))
    });
    let even = samples::noise(1 << 15).iter().map(|byte| 64 + byte % 2).collect();
    let with_blanks = [vec![0; 40_000], samples::sparse_bits(80_008, 300)].concat();
    [skewed, even, vec![7; 1 << 18], with_blanks].concat()
}

/// About `len` bytes of a table that comes to little.
fn counters(len: usize) -> Vec<u8> {
    let mut row = 0;
    samples::generate(6, len, |_, text| {
        row += 1;
        writeln!(text, "{row},a text that is the same in every row,{},{}", 3 * row, row / 999)
            .unwrap();
    })
}

/// What a short block with one stage does not reach, and how to make a file that does.
type Layout = (&'static str, fn() -> Vec<u8>);

const LAYOUTS: [Layout; 69] = [
    ("empty", || packed("-6", b"")),
    ("stored", || packed("-6", &samples::noise(100))),
    ("masked", || packed("rle:pairs", &packed("-6", &samples::noise(100)))),
    ("parity-empty", || protected(b"", small_blocks("-6"), 1)),
    ("parity-blocks", || protected(&samples::noise(70_000), small_blocks("rle"), 2)),
    ("parity-far", || {
        protected(&samples::noise(999).repeat(99), small_blocks("-1").long(1 << 20), 50)
    }),
    ("parity-masked", masked_parity),
    ("parity-groups", || packed("-6", &groups_of_parity())),
    ("blocks", || compress(&long_sample(b"\0")[..200_000], &small_blocks("lz77")).unwrap()),
    ("streams", || {
        [packed("-1", &samples::prose(500)), packed("-6", &samples::runs(500))].concat()
    }),
    ("huffman-segments", || packed("huffman", &long_sample(b"\0"))),
    ("huffman-layers", || packed("huffman", &layers_sample())),
    ("arith-segments", || packed("arith", &long_sample(b"\0"))),
    ("arith-wide", || packed("arith", &long_sample(b"\0")[900_001..])),
    ("arith-mix-long", || packed("arith:mix", &long_sample(b"abc")[900_000..])),
    ("arith-mix-fast-long", || packed("arith:mix-fast", &long_sample(b"abc")[900_000..])),
    ("arith-mix-twins-records", || packed("arith:mix-twins", &samples::audio(40_003))),
    ("lz77-frames", || packed("lz77", &long_sample(b"abc"))),
    ("lzans-frames", || packed("lzans", &[long_sample(b"abc"), samples::table(20_000)].concat())),
    ("lzans-lanes", || packed("lzans", &lanes_sample())),
    ("fast-decode", || packed("fast-decode", &samples::x86_code(20_000))),
    ("lzmix-long", || packed("lzmix", &[long_sample(b"abc"), samples::prose(3000)].concat())),
    ("lzmix-words", || {
        let code = |lead| [samples::noise(lead), samples::arm64_code(12_288)].concat();
        packed("arm64,lzmix", &[code(0), code(4097), samples::table(9000)].concat())
    }),
    ("lzmix-stored", || packed("repeats,lzmix", &samples::noise(1000).repeat(3))),
    ("lzmix-30-short", || packed("lzmix", &sample_for("lzmix"))),
    ("lzmix-30-words", || {
        let code = |lead| [samples::noise(lead), samples::arm64_code(24_576)].concat();
        packed("arm64,lzmix", &[code(0), code(4097), samples::table(9000)].concat())
    }),
    // Four parts, with copies from far back.
    ("lzmix-30-parts", || packed_whole("lzmix", &long_sample(b"abc").repeat(8))),
    ("fields-31-parts", || packed_whole("fields,bwt,ranks", &counters(6 << 20))),
    ("sqlite-32-parts", || {
        let pages = samples::database();
        packed_whole("sqlite,repeats,lzmix", &pages.repeat(1 + (2 << 20) / pages.len()))
    }),
    ("ranks-29", || packed("bwt,ranks", &[sample_for("ranks"), samples::noise(3000)].concat())),
    ("ranks-29-parts", || packed("ranks", &long_sample(b"abc"))),
    ("ranks-29-stored", || packed("repeats,ranks", &samples::noise(1000).repeat(3))),
    ("arith-mix-twins-best-long", || {
        packed("arith:mix-twins-best", &long_sample(b"abc")[900_000..])
    }),
    ("fields-marks", || {
        let every_byte = Vec::from_iter(0..=255);
        packed(
            "fields,fields,lzmix",
            &[samples::table(9000), every_byte, samples::table(900)].concat(),
        )
    }),
    ("utf16-big-endian", || packed("utf16", &samples::utf16(&samples::prose(300))[1..])),
    ("lz78-resets", || packed("lz78:10", &samples::mixed(20_000))),
    ("lzw-resets", || packed("lzw:10", &samples::mixed(20_000))),
    ("bwt-wide-stride", || packed("bwt,ranks", &long_sample(b"abc"))),
    ("bwt-least-fine-stride", || packed_whole("bwt", &long_sample(b"abc").repeat(2))),
    ("bwt-fine-stride", || packed_whole("bwt", &long_sample(b"abc").repeat(8))),
    ("ranks-parts", || packed("ranks", &long_sample(b"abc"))),
    ("repeats-long", || packed("repeats", &long_sample(&samples::noise(500)))),
    ("level-4", || packed("-4", &samples::mixed(20_000))),
    ("level-6", || packed("-6", &samples::mixed(20_000))),
    (BASE, || packed("-6", &samples::x86_code(5000))),
    ("patch", || {
        let new = samples::revised(&samples::x86_code(5000), 1, 100);
        compress(&new, &Options::default().patch_from(&base_of(BASE))).unwrap()
    }),
    (ZIPPED_BASE, || packed("-1", &zipped(&samples::prose(6000)))),
    ("patch-inflated", || {
        let new = zipped(&samples::revised(&samples::prose(6000), 1, 300));
        compress(&new, &small_blocks("-7").patch_from(&base_of(ZIPPED_BASE))).unwrap()
    }),
    ("index", || indexed(small_blocks("rle"))),
    ("index-parity", || indexed(small_blocks("rle").parity(5))),
    ("index-parcels", || indexed(small_blocks("-7").long(DEFAULT_WINDOW))),
    ("archive", || archived(EACH_KIND, "-6")),
    ("archive-pages", || {
        archived(
            "for n in $(seq 2000); do touch $n-$(printf %090d 0); done",
            "-2 --parity 1 --reproducible",
        )
    }),
    ("archive-patch", || {
        archived(
            "mkdir a; printf hi >a/b; ln -s a/b a.c; cp -a . ../old; printf new >d",
            "--patch-from ../old",
        )
    }),
    ("sqlite-between-pages", || {
        let pages = samples::database();
        packed(
            "sqlite,lzmix",
            &Vec::from_iter(pages.chunks(1024).flat_map(|it| [b"odd", it].concat())),
        )
    }),
    ("far-copies", || {
        far(
            "-6",
            &[
                &samples::prose(3000)[..],
                &[0; 99_000],
                &samples::versions(&samples::prose(9000), 3),
            ]
            .concat(),
        )
    }),
    ("far-legs", || {
        let options = Options::new("-2".parse().unwrap()).long(1 << 20);
        compress(&samples::noise(5000).repeat(1800), &options).unwrap()
    }),
    ("far-masked", || {
        let inner = packed("-6", &samples::noise(5000));
        far("rle:pairs", &[inner, samples::noise(20)].concat().repeat(14))
    }),
    ("far-origins", || {
        let old = decompress(&golden_files()[BASE].1).unwrap();
        records::random_stream(&mut fastrand::Rng::with_seed(1), Some(&old), 250).0
    }),
    ("parcel-makers", || {
        let (text, sandbox) = (samples::mixed(12_000), Sandbox::new());
        let by_gzip = |level| feed(sandbox.command("gzip").arg(level), &text).succeeds();
        let by_wring = compress(&text, &Options::new(Method::level(9).unwrap()).format(Format::Gz));
        let others = [0, 1, 2, 6].map(|level| gzip(&text, level)).concat();
        opened(
            &[&[by_gzip("-1"), by_gzip("-4"), by_gzip("-9"), by_wring.unwrap(), others].concat()],
            small_blocks("-7"),
        )
    }),
    ("parcel-oddities", || {
        // Each follows some prose, which pays for its notes.
        let member = |seed| {
            members::with_oddities(&samples::prose(9000), &mut fastrand::Rng::with_seed(seed))
        };
        opened(&[&Vec::from_iter((0..24).flat_map(member))], Options::new("-7".parse().unwrap()))
    }),
    ("parcel-strips", || {
        let long = gzip(&samples::prose(6000).repeat(500), 6);
        opened(&[&[&b"x"[..], &long, &[0; 70_000]].concat()], Options::new("-7".parse().unwrap()))
    }),
    ("parcel-cuts", || {
        let inner = png(&pictures::picture(96, pictures::RGB, false), 2000);
        let nest = gzip(&gzip(&[inner, samples::table(60_000)].concat(), 6), 0);
        let (first, second) = nest.split_at(3000);
        opened(&[b"in version 1", first, second], Options::new("-7".parse().unwrap()))
    }),
    ("parcel-texts", || {
        let (member, text) = (gzip(&samples::prose(9000), 6), samples::prose(6000));
        let zeros = [
            b"<~",
            &wrapped(&ascii85(&[&text[..], &[0; 99], b"a"].concat()), 72, " \r\n")[..],
            b"~>",
        ]
        .concat();
        let files =
            [attachment(&member), zeros, wrapped(&base64(&text[1..]), 61, "\\n")].join(&b'-');
        let (first, second) = files.split_at(files.len() - 5001);
        opened(&[first, second], Options::new("-7".parse().unwrap()))
    }),
    ("jpeg-quick", || opened(&[&album()], Options::default())),
    ("jpeg-thorough", || {
        // A shorter picture of such noise would get the quick model.
        let picture =
            Jpeg { amplitude: 900, ..photo(290, 230) }.sampled(&[[2, 2], [1, 1], [1, 1], [2, 1]]);
        opened(&[&picture.to_bytes()], Options::new("-9".parse().unwrap()))
    }),
    ("jpeg-strips", || {
        let picture =
            Jpeg { is_sparse: true, amplitude: 1, restart_interval: 999, ..photo(1500, 1400) };
        opened(&[&picture.progressive(0).to_bytes()], Options::default())
    }),
    ("jpeg-cuts", || {
        let picture = Jpeg { restart_interval: 7, ..photo(90, 400) }.to_bytes();
        let nest = attachment(&gzip(&photo(64, 64).to_bytes(), 6));
        let parts = picture.chunks(picture.len() / 3 + 1).chain([&nest[..]]);
        opened(&Vec::from_iter(parts), Options::new("-7".parse().unwrap()))
    }),
    ("parcel-copies", || {
        let (text, options) = (samples::prose(40_000), Options::new("-7".parse().unwrap()));
        opened(&[&gzip(&text, 6), &text[9..9000], &gzip(&text, 9)], options.long(DEFAULT_WINDOW))
    }),
];

/// Dictionaries that have a file in which they fill, are kept, and are emptied. The widths reach
/// both limits of the distance between those choices, and lie between them. A wider one takes
/// megabytes.
const FULL_DICTIONARIES: [(&str, u32); 11] = [
    ("lz78", 9),
    ("lz78", 10),
    ("lz78", 11),
    ("lz78", 12),
    ("lz78", 13),
    ("lzw", 9),
    ("lzw", 10),
    ("lzw", 11),
    ("lzw", 12),
    ("lzw", 13),
    ("lzw", 16),
];

/// Enough prose to fill a dictionary, and then the same in other bytes, for which it is of no use.
fn changing_sample(bits: u32) -> Vec<u8> {
    let prose = samples::prose((7 << bits) + 1500);
    let other = prose.iter().take(6000).map(|byte| byte ^ 0x80);
    prose.iter().copied().chain(other).collect()
}

/// Each choice whether to empty a full dictionary, in a stream of one block. This follows the
/// specification, with only the lengths of the phrases, and shares nothing with the codecs.
fn resets_in(stream: &[u8], name: &str, bits: u32) -> Vec<bool> {
    let block = &blocks_of(stream)[0];
    // After the sync mark and the flags come three varints, and then 2 + 4 + 3 bytes.
    let fields = &stream[block.compressed.start as usize + 3..block.compressed.end as usize];
    let payload = &fields.splitn(4, |&byte| byte < 0x80).last().unwrap()[9..];
    let mut rest = payload.view_bits::<Msb0>();
    let mut read = |width: u32| {
        let field;
        (field, rest) = rest.split_at(width as usize);
        field.iter().fold(0, |value, bit| 2 * value + usize::from(*bit))
    };

    let (roots, byte_len) = if name == "lzw" { (vec![1; 256], 0) } else { (vec![0], 1) };
    let window = (1 << (bits - 4)).clamp(128, 2048);
    let (mut lens, mut done, mut since_choice, mut resets) = (roots.clone(), 0, 0, Vec::new());
    while done + 1 < block.original.end {
        if since_choice == window {
            resets.push(read(1) == 1);
            lens.truncate(if resets[resets.len() - 1] { roots.len() } else { usize::MAX });
            since_choice = 0;
        }
        let len = lens[read((lens.len() - 1).max(1).ilog2() + 1)];
        done += len + byte_len;
        if done <= block.original.end {
            read(8 * byte_len as u32);
        }
        if lens.len() < 1 << bits { lens.push(len + 1) } else { since_choice += 1 }
    }
    resets
}

/// Each golden file's checksum and bytes, by the first part of its name.
fn golden_files() -> BTreeMap<String, (u32, Vec<u8>)> {
    let mut files = BTreeMap::new();
    for entry in std::fs::read_dir(folder()).unwrap() {
        let path = entry.unwrap().path();
        let (name, checksum) = path.file_stem().unwrap().to_str().unwrap().split_once('.').unwrap();
        let file = (u32::from_str_radix(checksum, 16).unwrap(), std::fs::read(&path).unwrap());
        assert!(files.insert(name.to_owned(), file).is_none(), "two golden files are named {name}");
    }
    files
}

fn add(name: &str, stream: &[u8]) {
    let checksum = crc32fast::hash(&original_of(stream).unwrap());
    std::fs::write(folder().join(format!("{name}.{checksum:08x}.wr")), stream).unwrap();
}

#[test]
fn golden_files_decode() {
    for (name, (checksum, stream)) in golden_files() {
        let original = original_of(&stream).unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_eq!(crc32fast::hash(&original), checksum, "{name}");
    }
}

#[test]
fn golden_files_cover_every_stage_and_layout() {
    let (files, may_add) = (golden_files(), std::env::var_os("ADD_GOLDEN_FILES").is_some());
    let mut missing = Vec::new();
    let mut require = |name: String, make: &dyn Fn() -> Vec<u8>| match files.get(&name) {
        Some((_, stream)) => Some(stream),
        None => {
            if may_add {
                add(&name, &make());
            }
            missing.push(name);
            None
        }
    };
    for stage in Stage::all() {
        if let Some(stream) = require(stage.to_string().replace(':', "-"), &|| stream_with(&stage))
        {
            assert!(blocks_of(stream)[0].chain.starts_with(stage.name()), "{stage} is not used");
        }
    }
    for (name, make) in LAYOUTS {
        require(name.into(), &make);
    }
    for (name, bits) in FULL_DICTIONARIES {
        let make = || packed(&format!("{name}:{bits}"), &changing_sample(bits));
        if let Some(stream) = require(format!("{name}-{bits}-full"), &make) {
            let resets = resets_in(stream, name, bits);
            assert!(resets.contains(&false) && resets.contains(&true), "{name}:{bits}: {resets:?}");
        }
    }
    assert!(missing.is_empty(), "there is no golden file for {missing:?}");
}

/// `lzans-modes` has random sequences in modes that were set, since an encoder picks only some.
#[test]
fn golden_files_cover_every_path_of_lzans() {
    let files = golden_files();
    let tables = |name: &str| tables_of(&files[name].1);
    for kind in ["first", "later"] {
        for symbols in ["bytes", "differences"] {
            for context in ["position", "previous byte", "predicted byte"] {
                let mode = format!(" of {kind} literals ({symbols} by {context})");
                let modes = tables("lzans-modes");
                assert!(modes.contains(&mode) && !modes.contains(&format!(" 1{mode}")), "{mode}");
            }
        }
    }
    assert_eq!(tables("lzans-frames").lines().count(), 2);
    assert!(tables("lzans-lanes").contains("12 of tokens, 3 of lengths, 1 of literals"));
}

#[test]
fn golden_files_cover_blocks_of_several_parts() {
    let files = golden_files();
    for (name, part, count) in [
        ("lzmix-30-parts", " copies", 4),
        ("fields-31-parts", " bytes of codes", 2),
        ("sqlite-32-parts", " lines, and ", 2),
        ("ranks-29-parts", "effort 2", 2),
    ] {
        assert_eq!(tables_of(&files[name].1).matches(part).count(), count, "{name}");
    }
}

/// `far-origins` is made up, since an encoder picks only some origins, and writes nothing to skip.
#[test]
fn golden_files_cover_every_kind_of_record() {
    let files = golden_files();
    let contents =
        |name: &str| Vec::from_iter(blocks_of(&files[name].1).iter().map(|it| it.content));
    let (block, script, literals) = (Content::Original, Content::Script, Content::Literals);
    assert_eq!(contents("far-copies"), [block, script, literals]);
    assert_eq!(contents("far-origins"), [block, script, literals, literals].repeat(2));
    assert_eq!(contents("patch"), [script, literals]);

    let (stream, has_key) = (&files["far-masked"].1, 0x20);
    let flags =
        blocks_of(stream).into_iter().map(|block| stream[block.compressed.start as usize + 2]);
    assert!(flags.into_iter().any(|flags| flags & has_key != 0));
    assert!(
        blocks_of(&files["far-legs"].1)
            .iter()
            .any(|block| block.original.end - block.original.start > 8 << 20)
    );
}

#[test]
fn golden_files_cover_every_layout_of_a_parcel() {
    let files = golden_files();
    for (name, streams, parcels) in [
        ("parcel-makers", 8, 1),
        ("parcel-oddities", 24, 1),
        ("parcel-strips", 1, 1),
        ("parcel-cuts", 3, 2),
        ("parcel-copies", 2, 2),
    ] {
        let (stream, mut labels) = (&files[name].1[..], 0);
        let report = Decoder::new(stream)
            .list(false, |it| labels += u64::from(it.content == Content::Parcel));
        assert_eq!((report.unwrap().opened_streams, labels), (streams, parcels), "{name}");
    }
    assert_eq!(files["parcel-cuts"].1[3], 1);
    assert!(Decoder::new(&files["parcel-copies"].1[..]).finish().unwrap().copied_bytes > 45_000);
}

#[test]
fn golden_files_cover_pictures_and_texts() {
    let files = golden_files();
    for (name, texts, pictures, parcels) in [
        ("parcel-texts", 3, 0, 2),
        ("jpeg-quick", 0, 18, 1),
        ("jpeg-thorough", 0, 1, 1),
        ("jpeg-strips", 0, 1, 1),
        ("jpeg-cuts", 1, 2, 4),
    ] {
        let mut labels = 0;
        let listed = Decoder::new(&files[name].1[..]).list(false, |it| {
            labels += u64::from(it.chain.contains("jpeg") || it.chain.contains("text"))
        });
        let report = listed.unwrap();
        assert_eq!(
            (report.opened_texts, report.opened_pictures, labels),
            (texts, pictures, parcels),
            "{name}"
        );
        // Pictures of these lengths have two strips, and the thorough model.
        assert!(name != "jpeg-strips" || report.original_bytes > 800 << 10);
        assert!(name != "jpeg-thorough" || report.original_bytes > 130 << 10);
    }
}

#[test]
fn golden_files_cover_indexes_and_an_inflated_base() {
    let files = golden_files();
    for name in ["index", "index-parity", "index-parcels"] {
        let (mut stream, mut end) = (files[name].1.clone(), Vec::new());
        let original = decompress(&stream).unwrap();
        // Only by the index is the way to the end found without this header.
        let unneeded = blocks_of(&stream).iter().rev().nth(2).unwrap().compressed.start;
        let report = Decoder::new(&stream[..]).finish().unwrap();
        assert!(report.index_bytes > 0 && report.damage.is_empty(), "{name}");
        if name != "index-parcels" {
            stream[unneeded as usize] ^= 1;
        }
        Decoder::new(Cursor::new(stream)).seekable().write_last_to(99, &mut end).unwrap();
        assert!(end == original[original.len() - 99..], "{name}");
    }
    let report = Decoder::new(&files["patch-inflated"].1[..]).list(false, drop).unwrap();
    assert!(report.opened_streams >= 5 && report.copied_bytes > 12_000, "{report:?}");
}

/// A repair makes every record of parity anew, so this holds all their bytes.
#[test]
fn golden_files_with_parity_are_repaired() {
    let files = golden_files();
    let groups = decompress(&files["parity-groups"].1).unwrap();
    let short =
        ["empty", "blocks", "far", "masked"].map(|name| &files[&format!("parity-{name}")].1);
    for stream in short.into_iter().chain([&groups]) {
        for damaged in [Harm::Overwrite.of(stream, 0, 9), stream[..stream.len() - 9].to_vec()] {
            assert!(repaired(&damaged).unwrap() == *stream);
        }
    }
    let is_masked = |bytes: &[u8]| bytes.starts_with(&[0, 129, 38]) && bytes[3..] != [0; 4];
    assert!(files["parity-masked"].1.windows(7).any(is_masked));
}

#[test]
fn golden_archives_are_listed_by_their_catalogs_and_read() {
    let files = golden_files();
    for (name, members) in [("archive", 9), ("archive-pages", 2001), ("archive-patch", 5)] {
        let open = |base: Option<Base>| {
            let decoder = Decoder::new(Cursor::new(&files[name].1)).seekable();
            Archive::new(base.iter().fold(decoder, Decoder::patch_from))
        };
        let listed = open(None).list(|_| Ok(())).unwrap();
        assert_eq!((listed.members, listed.report.blocks), (members, 0), "{name}");
        assert_eq!(open(Some(folder_base())).test().unwrap().members, members, "{name}");
    }
    let is_second_page =
        |bytes: &[u8]| bytes.starts_with(&[0, 131, 12]) && bytes[18..].starts_with(&[1, 0, 0, 0]);
    assert!(files["archive-pages"].1.windows(22).any(is_second_page));

    let (archive, mut bytes) =
        (Decoder::new(Cursor::new(&files["archive"].1)).seekable(), Vec::new());
    let read = Archive::new(archive)
        .select("holes")
        .read(|_, contents| contents.read_to_end(&mut bytes).map(drop));
    assert!(read.unwrap().failures == 0 && bytes == [&vec![0; 2 << 20], &b"end\n"[..]].concat());
}

//! Opened DEFLATE streams, as a user meets them.

use std::io::{Cursor, Write};

use bitwring::{
    Base, Comparison, Content, DEFAULT_WINDOW, Damage, Decoder, Encoder, Error, Limits, Method,
    Options, Report, compress, decompress,
};

use crate::common::archives::{Sizes, gzip, pdf_object, png, zip_entry, zlib};
use crate::common::pictures::{RGB, chunk, picture, scattered};
use crate::common::records::{CommandList, FEATURES, LABEL, Stream, varints, xxh3};
use crate::common::samples::{self, noise, prose};
use crate::common::texts::{ascii85, attachment, base64, wrapped};
use crate::common::{Sandbox, are_installed, blocks_of, example, members, small_blocks, span};
use fastrand::Rng;

fn level_7() -> Options {
    Options::new(Method::level(7).unwrap())
}

/// Compresses `parts` with a flush after each but the last, and checks that they come back.
#[track_caller]
pub fn pack_parts(parts: &[&[u8]], options: &Options) -> (Vec<u8>, Report) {
    let mut encoder = Encoder::new(Vec::new(), options).unwrap();
    for (number, part) in parts.iter().enumerate() {
        if number > 0 {
            encoder.flush().unwrap();
        }
        encoder.write_all(part).unwrap();
    }
    let (stream, report) = encoder.finish().unwrap();
    assert!(decompress(&stream).unwrap() == parts.concat());
    let listed = Decoder::new(&stream[..]).list(true, drop).unwrap();
    let facts = |it: &Report| {
        let opened = [it.opened_streams, it.opened_texts, it.opened_pictures, it.opened_to_bytes];
        (it.original_bytes, it.blocks, opened, it.window)
    };
    assert_eq!((facts(&listed), listed.framing_bytes), (facts(&report), report.framing_bytes));
    (stream, report)
}

#[track_caller]
pub fn pack(input: &[u8], options: &Options) -> (Vec<u8>, Report) {
    pack_parts(&[input], options)
}

fn chains_of(stream: &[u8]) -> String {
    Vec::from_iter(blocks_of(stream).into_iter().map(|block| block.chain)).join(" ")
}

#[test]
fn streams_are_found_in_every_wrapper() {
    let text = prose(30_000);
    let wrapped = [
        gzip(&text, 6),
        zip_entry(&text, Sizes::InHeader),
        zip_entry(&text, Sizes::InDescriptor),
        zip_entry(&text, Sizes::InZip64Field),
        pdf_object(&text),
        zlib(&text, 1),
        png(&picture(128, RGB, false), 8192),
        png(&picture(128, RGB, true), 40),
    ];
    for (number, file) in wrapped.iter().enumerate() {
        let input = [&noise(777)[..], file, &[0; 333]].concat();
        let (stream, report) = pack(&input, &level_7().verify(true));
        let closed = compress(&input, &Options::default()).unwrap();
        assert!(report.opened_streams == 1 && stream.len() < closed.len(), "{number}");
    }
}

#[test]
fn streams_in_base64_or_ascii85_take_little_more_than_bare() {
    let text = prose(30 * 3000);
    let streams = Vec::from_iter(text.chunks(3001).map(|it| zlib(it, 6)));
    type Wrapper = fn(&[u8]) -> Vec<u8>;
    let wrappers: [Wrapper; 5] = [
        attachment,
        |it| [b"<img src='data:;base64,", &base64(it)[..], b"'>"].concat(),
        |it| [b"  \"data\": \"", &wrapped(&base64(it), 76, "\\n")[..], b"\",\n"].concat(),
        |it| [b"name\r", &wrapped(&base64(it), 33, "\r")[..], b"\r"].concat(),
        |it| [b"stream\n", &wrapped(&ascii85(it), 72, "\n")[..], b"~>\nendstream\n"].concat(),
    ];
    let bare = pack(&streams.concat(), &level_7()).0.len();
    for (number, wrap) in wrappers.into_iter().enumerate() {
        let input = Vec::from_iter(streams.iter().flat_map(|it| wrap(it)));
        let (stream, report) = pack(&input, &level_7());
        assert!(report.opened_streams == 30 && stream.len() < bare + bare / 20, "{number}");
    }
}

#[test]
fn a_text_stays_closed_in_a_patch_and_at_level_6() {
    let mail = attachment(&prose(30_000));
    let texts = |options: Options| pack(&mail, &options).1.opened_texts;
    assert_eq!([texts(level_7()), texts(Options::default())], [1, 0]);
    let edited = [b"Subject: again\r\n", &mail[..]].concat();
    assert!(compress(&edited, &level_7().patch_from(&mail.into())).unwrap().len() < 300);
}

#[test]
fn rows_are_coded_as_pixels_in_every_form_of_png_and_in_pdf() {
    let picture = picture(96, RGB, false);
    let (stream, plain) = (zlib(&picture.rows, 6), pack(&png(&picture, 9000), &level_7()).0.len());
    let file =
        |chunks: &[Vec<u8>]| [picture.head.clone(), chunks.concat(), chunk(b"IEND", b"")].concat();
    let (data, tiny) = (|bytes: &[u8]| chunk(b"IDAT", bytes), zlib(&[0; 9], 6));
    let frame = [0u32, 96, 96, 0, 0, 0].map(u32::to_be_bytes).concat();
    let frame_data = |bytes: &[u8]| chunk(b"fdAT", &[&[0, 0, 0, 7], bytes].concat());
    let dictionary = b"1 0 obj << /Height 96 /DecodeParms << /Predictor 15 /Colors 3 /Columns 96 >> >>\nstream\n";
    let forms = [
        file(&[data(b""), data(&stream[..1]), data(&stream[1..])]),
        file(&[chunk(b"tEXt", b"Title\0IDAT, IDATx^ and IDAT"), data(&stream)]),
        file(&[
            data(&tiny),
            chunk(b"fcTL", &[&frame[..], &[0; 2]].concat()),
            stream.chunks(5000).flat_map(frame_data).collect(),
        ]),
        [dictionary, &stream[..], b"\nendstream"].concat(),
        [dictionary, &ascii85(&stream)[..], b"~>\nendstream"].concat(),
    ];
    for (number, form) in forms.iter().enumerate() {
        let packed = pack(form, &level_7()).0;
        assert!(chains_of(&packed).contains("pixels") && packed.len() < plain + 200, "{number}");
    }
}

#[test]
fn gzip_costs_next_to_nothing_at_any_level() {
    if !are_installed(&["gzip"]) {
        return;
    }
    let content = samples::mixed(200_000);
    let sandbox = Sandbox::with("a", &content);
    for level in 1..=9 {
        let member = sandbox.shell(&format!("gzip -n{level} <a")).succeeds();
        let (_, report) = pack(&member, &level_7());
        let beside_content = report.opened_to_bytes - content.len() as u64 - 512;
        assert!(beside_content < 120, "{beside_content} bytes at level {level}");
    }
}

#[test]
fn contents_go_through_the_chooser() {
    for (file, stage) in [
        (zip_entry(&samples::table(400_000), Sizes::InHeader), "fields"),
        (gzip(&samples::x86_code(100_000), 6), "x86"),
        (gzip(&samples::utf16(&prose(90_000)), 6), "utf16"),
        (png(&picture(256, RGB, false), 8192), "pixels"),
    ] {
        let chains = chains_of(&pack(&file, &level_7()).0);
        assert!(chains.contains(stage), "{stage}: {chains}");
    }
}

#[test]
fn only_levels_7_to_9_open_streams() {
    let (input, base) = (gzip(&prose(30_000), 6), Base::from(noise(99)));
    let opens = |options: Options| {
        let stream = compress(&input, &options).unwrap();
        blocks_of(&stream).iter().any(|block| block.content == Content::Parcel)
    };
    for level in 1..=9 {
        assert_eq!(opens(Options::new(Method::level(level).unwrap())), level >= 7);
    }
    assert!(!opens(Options::new(Method::fast_decode(9).unwrap())));
    assert!(!opens(level_7().rsyncable(true)) && opens(level_7().patch_from(&base)));
}

#[test]
fn streams_are_opened_three_deep() {
    let mut input = prose(40_000);
    for depth in 1..=4 {
        input = gzip(&[input, samples::table(9000)].concat(), 6);
        assert_eq!(pack(&input, &level_7()).1.opened_streams, depth.min(3));
    }
}

#[test]
fn what_is_damaged_cut_or_of_no_gain_stays_as_it_is_in_version_1() {
    let member = gzip(&prose(30_000), 6);
    let mut damaged = gzip(&prose(30_000), 0);
    damaged[19] ^= 1;
    let inputs = [
        &member[..member.len() / 2],
        &damaged,
        &gzip(&noise(9000), 6),
        &gzip(&prose(300), 9),
        &png(&picture(64, RGB, false), 1),
    ];
    for (number, input) in inputs.into_iter().enumerate() {
        let (stream, report) = pack(input, &level_7());
        assert_eq!((report.opened_streams, stream[3]), (0, 1), "{number}");
    }
}

#[test]
fn opening_never_loses_against_leaving_closed() {
    // Streams stay closed with --rsyncable, which changes nothing else in one block.
    let closed_len = |input: &[u8]| compress(input, &level_7().rsyncable(true)).unwrap().len();
    let in_128 = Vec::from_iter(noise(150_000).into_iter().map(|byte| byte / 2));
    let picture = png(&scattered(400, 64), 8192);
    let files = [
        picture.clone(),
        png(&scattered(200, 8), 8192),
        gzip(&noise(200_000), 6),
        gzip(&in_128, 6),
        gzip(&noise(9000).iter().flat_map(|&byte| [byte; 600]).collect::<Vec<_>>(), 6),
        gzip(&prose(3000), 6).repeat(99),
        noise(60_000).chunks(60).flat_map(|part| gzip(part, 6)).collect(),
    ];
    for (number, file) in files.iter().enumerate() {
        let closed = closed_len(file);
        for options in [level_7().verify(true), level_7().long(DEFAULT_WINDOW)] {
            assert!(pack(file, &options).0.len() <= closed, "{number}");
        }
    }
    // Beside much else, or with far copies, each stream is judged by itself.
    let (plain, dense) = (samples::runs(1_200_000), gzip(&in_128, 6));
    for (file, options) in [(&picture, level_7().long(DEFAULT_WINDOW)), (&dense, level_7())] {
        let input = [&plain[..], file].concat();
        let stream = pack_parts(&[b"", &input], &options).0;
        assert!(stream.len() <= closed_len(&input) + 64);
    }
}

#[test]
fn a_parcel_that_loses_stays_closed_among_others_that_are_opened() {
    let (loser, winner) = (gzip(&prose(3000), 6).repeat(99), gzip(&samples::table(90_000), 6));
    for parts in [[&b"plain"[..], &loser, &winner], [&loser, &winner, &loser], [b"", &loser, b"x"]]
    {
        let (_, report) = pack_parts(&parts, &level_7().verify(true).parity(5));
        assert_eq!(report.opened_streams, u64::from(parts.contains(&&winner[..])));
    }
}

#[test]
fn a_stream_that_does_not_come_back_stays_closed_beside_one_that_does() {
    let (text, member) = (prose(20_000), gzip(&samples::table(30_000), 6));
    let streams = [0, 0x10].map(|padding| {
        let mut stored = gzip(&text, 0);
        stored[17] |= padding;
        pack(&[stored, member.clone()].concat(), &level_7()).1.opened_streams
    });
    assert_eq!(streams, [2, 1]);
}

#[test]
fn made_up_and_damaged_streams_come_back() {
    let mut random = Rng::with_seed(4);
    let real = [png(&picture(64, RGB, false), 500), gzip(&gzip(&prose(20_000), 1), 6)].concat();
    for _ in 0..12 {
        let made_up = (0..9).flat_map(|_| members::random_member(&mut random, 2000).0);
        let mut input = Vec::from_iter(real.iter().copied().chain(made_up));
        let at = random.usize(..real.len());
        input[at] ^= 1 << random.u8(..8);
        let (first, second) = input.split_at(random.usize(..input.len()));
        pack_parts(&[first, second], &level_7().verify(true));
    }
}

/// A plain block, and then a member that takes three parcels.
fn long_input() -> Vec<u8> {
    [prose(70_000), gzip(&samples::table(2_500_000), 1)].concat()
}

#[test]
fn a_stream_may_be_far_longer_than_a_block() {
    let (input, options) = (long_input(), small_blocks("-7"));
    let (stream, report) = pack(&input, &options.clone().limits(Limits::new().threads(1)));
    assert!(stream == compress(&input, &options.clone().limits(Limits::new().threads(3))).unwrap());
    assert!(stream.len() < input.len() / 2 && (report.streams, report.opened_streams) == (1, 1));

    let mut comparison = Comparison::new(&[options]).unwrap();
    comparison.feed(&input).unwrap();
    assert_eq!(comparison.finish().unwrap()[0].report, report);
}

/// Four parts of an input, and a stream in which the first is a block of version 1, and the others
/// are parcels of one member.
fn in_parts(options: &Options) -> (Vec<u8>, Vec<u8>) {
    let input = [prose(3000), gzip(&samples::table(600_000), 6)].concat();
    let (plain, member) = input.split_at(3000);
    let parts = Vec::from_iter([plain].into_iter().chain(member.chunks(member.len() / 3 + 1)));
    (pack_parts(&parts, options).0, input)
}

#[test]
fn a_flush_may_come_before_any_input() {
    let member = gzip(&prose(30_000), 6);
    for options in [level_7(), level_7().long(DEFAULT_WINDOW)] {
        let (stream, report) = pack_parts(&[b"", &member], &options);
        let (mut decoder, mut output) = (Decoder::new(&stream[..]).recover(), Vec::new());
        decoder.write_to(&mut output).unwrap();
        assert!(report.opened_streams == 1 && output == member && decoder.damage().is_empty());
    }
}

#[test]
fn ranges_and_listings_speak_of_the_original() {
    for options in [level_7(), level_7().long(DEFAULT_WINDOW)] {
        let (stream, input) = in_parts(&options);
        let extents = Vec::from_iter(
            blocks_of(&stream).into_iter().map(|it| it.original).filter(|it| !it.is_empty()),
        );
        assert_eq!((extents.len(), extents[3].end), (4, input.len() as u64));
        for range in [
            0..9,
            2990..3010,
            extents[2].start + 5..extents[2].start + 9,
            extents[2].end - 1..extents[3].end,
        ] {
            let mut output = Vec::new();
            Decoder::new(Cursor::new(&stream))
                .seekable()
                .range(range.clone())
                .write_to(&mut output)
                .unwrap();
            assert!(output == input[span(&range)], "{range:?}");
        }
    }
}

#[test]
fn damage_costs_one_parcel_and_is_always_noticed() {
    let (stream, input) = in_parts(&level_7());
    let blocks = blocks_of(&stream);
    assert_eq!(stream[3], 1);
    let mut lost = 0..0;
    for (block, previous) in blocks[1..].iter().zip(&blocks) {
        lost = if block.original.is_empty() { lost } else { block.original.clone() };
        // The first of these is in the feature record, where there is one.
        for at in
            [previous.compressed.end + 5, block.compressed.start + 5, block.compressed.end - 1]
        {
            let (mut damaged, mut output) = (stream.clone(), Vec::new());
            damaged[at as usize] ^= 1;
            assert!(decompress(&damaged).is_err() && decompress(&stream[..at as usize]).is_err());
            let mut decoder = Decoder::new(&damaged[..]).recover();
            decoder.write_to(&mut output).unwrap();
            let mut expected = input.clone();
            if at > block.compressed.start {
                expected[span(&lost)].fill(0);
                assert!(
                    decoder.damage().contains(&Damage::Lost(lost.clone())),
                    "{:?}",
                    decoder.damage()
                );
            }
            assert!(output == expected, "at {at}");
        }
    }
}

#[test]
fn far_copies_are_found_among_contents_and_recovery_gives_no_wrong_byte() {
    let (text, plain) =
        (samples::mixed(300_000), noise(20_000).into_iter().rev().collect::<Vec<_>>());
    let parts = [
        gzip(&text, 6),
        plain.clone(),
        zip_entry(&samples::table(90_000), Sizes::InHeader),
        plain,
        gzip(&text, 9),
    ];
    let (parts, input) = (parts.each_ref().map(Vec::as_slice), parts.concat());
    let (stream, report) = pack_parts(&parts, &level_7().long(DEFAULT_WINDOW).verify(true));
    let first_three = pack_parts(&parts[..3], &level_7()).0;
    assert!(report.copied_bytes > 310_000 && stream.len() < first_three.len() + 2000);

    for block in blocks_of(&stream) {
        let (mut damaged, mut output) = (stream.clone(), Vec::new());
        damaged[block.compressed.start as usize + 5] ^= 1;
        let mut decoder = Decoder::new(&damaged[..]).recover();
        decoder.write_to(&mut output).unwrap();
        let mut expected = input.clone();
        for damage in decoder.damage() {
            if let Damage::Lost(range) = damage {
                expected[span(range)].fill(0);
            }
        }
        assert!(output == expected && output != input, "{block:?}: {:?}", decoder.damage());
        assert!(output.iter().any(|&byte| byte != 0));
    }
}

#[test]
fn copies_that_parcels_would_part_keep_their_block_closed() {
    let (member, options) = (gzip(&samples::mixed(700_000), 1), level_7().block_size(2 << 20));
    let (stream, report) = pack(&member.repeat(5), &options);
    assert!(report.opened_streams == 0 && stream.len() < member.len() + 2000);
}

#[test]
fn a_bomb_is_left_closed_and_what_opens_far_keeps_to_its_memory() {
    let options = level_7().block_size(2 << 20).limits(Limits::new().threads(1).memory(40 << 20));
    let bomb = gzip(&vec![0; 40 << 20], 9);
    let nested = gzip(&bomb.repeat(3), 9);
    let sparse = gzip(&prose(70_000).iter().flat_map(|&byte| [byte; 600]).collect::<Vec<_>>(), 6);
    for (input, opens_far) in [(bomb, false), (nested, false), (sparse, true)] {
        let (mut stream, mut output) = (Vec::new(), Vec::new());
        let usage = allocation_counter::measure(|| {
            stream = compress(&input, &options).unwrap();
            let limits = Limits::new().threads(1).memory(40 << 20);
            Decoder::new(&stream[..]).limits(limits).write_to(&mut output).unwrap();
        });
        let opened = Decoder::new(&stream[..]).list(false, drop).unwrap().opened_to_bytes;
        assert!(output == input && usage.bytes_max < 32 << 20, "{}", usage.bytes_max);
        assert_eq!(opened > 40 << 20, opens_far);
    }
}

#[test]
fn too_little_memory_is_refused_with_an_amount_that_is_enough() {
    let input = gzip(&prose(100_000).repeat(30), 1);
    let within = |bytes| compress(&input, &level_7().limits(Limits::new().memory(bytes)));
    let Err(Error::Memory { needed, .. }) = within(20 << 20) else { panic!("it was not refused") };
    let stream = within(needed).unwrap();
    let outcome = Decoder::new(&stream[..]).limits(Limits::new().memory(14 << 20)).finish();
    assert!(matches!(outcome, Err(Error::Memory { .. })));
}

/// If each start were followed to where it fails, these would take hours.
#[test]
fn false_starts_cost_linear_time() {
    let stored_blocks = b"\x78\x01\x00\x02\x00\xfd\xff";
    let empty_chunks = b"\0\0\0\0IDAT\0\0\0\0";
    let vast_chunks = b"\x7f\xff\xff\xffIDAT\x78\x01\x03\x00";
    for unit in [
        &stored_blocks[..],
        empty_chunks,
        vast_chunks,
        b"\x1f\x8b\x08\x08",
        b"PK\x03\x04\x08\0\0\0\x08\0",
    ] {
        assert_eq!(pack(&unit.repeat(200_000), &level_7()).1.opened_streams, 0);
    }
}

#[test]
fn the_example_of_a_manifest_decodes_and_records_out_of_place_are_refused() {
    let [manifest, original] = ["manifest", "original"]
        .map(|tag| example(include_str!("../../docs/format/parcels.md"), tag));
    let parcel =
        [&b"\x78\x9cto be or not to be"[..], &original[original.len() - 4..], &manifest].concat();
    let labelled = |features: u8, len: usize| {
        let fields =
            [&xxh3(&original)[..], &varints(&[len as u64, manifest.len() as u64, 0, 1])].concat();
        let opened = Stream::unopened().record(FEATURES, 0, &[features, 0], &[]);
        opened.digested(xxh3(&original)).record(LABEL, original.len() as u64, &fields, &[])
    };
    let (whole, (front, back)) = (|| labelled(2, parcel.len()), parcel.split_at(9));
    assert_eq!(decompress(&whole().literals(0, front).literals(9, back).end()).unwrap(), original);
    for (stream, words) in [
        (whole(), "lacks some of its bytes"),
        (whole().literals(0, front).block(b"a"), "lacks some of its bytes"),
        (whole().literals(0, front).literals(8, back), "out of place"),
        (whole().literals(0, &[&parcel[..], b"a"].concat()), "out of place"),
        (whole().literals(0, &parcel).literals(parcel.len(), b"a"), "left over"),
        (whole().literals(0, &[b"?", &parcel[1..]].concat()), "fails its checksum"),
        (whole().commands(0, b"a"), "without a window"),
        (labelled(0, parcel.len()).literals(0, &parcel), "does not announce"),
        (labelled(2, manifest.len() - 1), "out of range"),
        (Stream::new(9, None).commands(0, b"a"), "for no parcel"),
    ] {
        let error = decompress(&stream.end()).unwrap_err();
        assert!(
            matches!(error, Error::Corrupt { .. }) && error.to_string().contains(words),
            "{error}"
        );
    }
}

/// Without their command list, a parcel's literals look like its first bytes.
#[test]
fn nothing_is_recovered_from_the_literals_of_a_lost_command_list() {
    let label = [&[0; 8][..], &varints(&[8, 1, 0, 1])].concat();
    let mut copy_of_parcel = CommandList::default();
    copy_of_parcel.add_section(b"abababcd", 1, 0);
    copy_of_parcel.add_copy(0, 8, 0, 8);
    let stream = (Stream::unopened().record(FEATURES, 0, &[2, 99], &[]))
        .record(LABEL, 5, &label, &[])
        .literals(0, b"abcd")
        .commands(8, &copy_of_parcel.to_bytes())
        .end();
    let mut recovered = Vec::new();
    Decoder::new(&stream[..]).recover().write_to(&mut recovered).unwrap();
    assert_eq!(recovered, [0; 13]);
}

#[test]
fn the_program_says_what_it_opened_and_gained() {
    let input = [gzip(&prose(90_000), 6), gzip(&samples::table(90_000), 6)].concat();
    let sandbox = Sandbox::with("a", &input);
    let stats = sandbox.wring("-7 --stats a").stderr();
    assert!(
        stats.contains("with 2 DEFLATE streams") && stats.contains("which gained about"),
        "{stats}"
    );
    assert!(sandbox.wring("-lv a.wr").text().contains("opened: 2 DEFLATE streams"));
    assert!(sandbox.wring("-l --json a.wr").text().contains(r#""opened_streams":2"#));
    assert!(sandbox.shell("wring -7 <a | wring -d").succeeds() == input);

    let (stream, report) = pack(&input, &level_7());
    let real_gain = compress(&input, &Options::default()).unwrap().len() - stream.len();
    assert!(report.gained_bytes.abs_diff(real_gain as u64) < real_gain as u64 / 10);
}

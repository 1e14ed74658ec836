//! Opened JPEG pictures, as a user meets them.

use std::io::Cursor;

use bitwring::{DEFAULT_WINDOW, Decoder, Limits, Method, Options, compress};

use crate::common::archives::{Sizes, gzip, named_zip_entry, zlib};
use crate::common::jpeg::{Jpeg, photo, segment, with_thumbnail};
use crate::common::samples::{noise, prose};
use crate::common::texts::attachment;
use crate::common::{Sandbox, are_installed, patched, small_blocks};
use crate::parcels::{pack, pack_parts};

/// Of about 20 KB.
fn small(seed: u64) -> Vec<u8> {
    Jpeg { seed, ..photo(192, 128) }.to_bytes()
}

fn pictures_in(input: &[u8], options: &Options) -> u64 {
    pack(input, options).1.opened_pictures
}

#[test]
fn levels_5_to_9_open_pictures() {
    let (input, mut sizes) = (small(1), Vec::new());
    for level in 1..=9 {
        let (stream, report) =
            pack(&input, &Options::new(Method::level(level).unwrap()).verify(true));
        assert_eq!(report.opened_pictures, u64::from(level >= 5));
        sizes.push(stream.len());
    }
    assert!(sizes[4] < sizes[3] * 9 / 10 && sizes[8] <= sizes[5], "{sizes:?}");
    for method in ["fast-decode:6", "lzmix"] {
        assert_eq!(pictures_in(&input, &Options::new(method.parse().unwrap())), 0);
    }
}

#[test]
fn pictures_are_found_wherever_they_are() {
    let (first, second) = (small(1), small(2));
    let in_pdf =
        [b"<< /Filter /DCTDecode >>\nstream\n", &first[..], b"\nendstream\n", &second].concat();
    let zipped = [("a.JPG", &first), ("b.jpeg", &second)]
        .map(|(name, it)| named_zip_entry(name, it, Sizes::InDescriptor));
    for (level, input) in [
        (6, with_thumbnail(&first, &second)),
        (6, [&prose(999)[..], &first, &noise(9000), &second, &[0xff; 9]].concat()),
        (6, in_pdf),
        (6, zipped.concat()),
        (7, gzip(&[&first[..], &second].concat(), 6)),
        (7, [attachment(&first), attachment(&gzip(&second, 1))].concat()),
    ] {
        assert_eq!(pictures_in(&input, &Options::new(Method::level(level).unwrap())), 2);
    }
}

#[test]
fn what_looks_like_a_stream_within_a_picture_does_not_keep_it_closed() {
    let picture = photo(192, 128).progressive(0).to_bytes();
    let (first, rest) =
        picture.split_at(picture.windows(2).rposition(|it| it == [0xff, 0xda]).unwrap());
    let input = [first, &segment(0xfe, &zlib(&prose(9000), 6)), rest].concat();
    let (_, report) = pack(&input, &Options::new(Method::level(7).unwrap()));
    assert!(report.opened_streams == 0 && report.opened_to_bytes < input.len() as u64);
}

#[test]
fn level_9_makes_no_more_of_a_small_picture_than_the_default() {
    let input = photo(64, 64).to_bytes();
    let [default, best] =
        [6, 9].map(|level| pack(&input, &Options::new(Method::level(level).unwrap())).0.len());
    assert!(best <= default, "{best} {default}");
}

#[test]
fn what_is_damaged_cut_unknown_or_of_no_gain_stays_as_it_is_in_version_1() {
    let (baseline, progressive) = (small(1), photo(192, 128).progressive(1).to_bytes());
    let with =
        |at: usize, bytes: &[u8]| [&baseline[..at], bytes, &baseline[at + bytes.len()..]].concat();
    let frame = baseline.windows(2).position(|it| it == [0xff, 0xc0]).unwrap();
    // Each of its rows of MCUs is the same bytes.
    let strip = Jpeg { restart_interval: 12, ..photo(192, 16) }.to_bytes();
    let (headers, row) = strip[..strip.len() - 2]
        .split_at(strip.windows(2).position(|it| it == [0xff, 0xda]).unwrap() + 14);
    let mut pattern = [&headers[..frame + 5], &[1, 0], &headers[frame + 7..], row].concat();
    pattern.extend((0..15).flat_map(|number| [&[0xff, 0xd0 + number % 8], row].concat()));
    let inputs = [
        &baseline[..baseline.len() / 2],
        &progressive[..progressive.len() - 999],
        &with(9000, &[0xff, 0].repeat(9)),
        &with(frame + 1, &[0xc9]),
        &with(frame + 5, &[0xff; 4]),
        &photo(8, 8).to_bytes(),
        &[&pattern[..], &[0xff, 0xd9]].concat(),
    ];
    for (number, input) in inputs.into_iter().enumerate() {
        let (stream, report) = pack(input, &Options::default());
        assert_eq!((report.opened_pictures, stream[3]), (0, 1), "{number}");
    }
}

#[test]
fn pictures_with_much_in_common_stay_closed_and_equal_ones_cost_nothing() {
    let frames = Vec::from_iter((0..6).flat_map(|more| photo(192, 256 + 16 * more).to_bytes()));
    assert_eq!(pictures_in(&frames, &Options::default()), 0);
    let once = pack(&small(1), &Options::default()).0.len();
    let (stream, report) = pack(&small(1).repeat(5), &Options::default());
    assert!(report.opened_pictures == 5 && stream.len() < once + 200);
}

#[test]
fn no_picture_is_lost_where_a_block_ends() {
    let pictures = (0..16).map(|seed| Jpeg { seed, amplitude: 3000, ..photo(256, 192) });
    let all = Vec::from_iter(
        pictures.flat_map(|it| if it.seed % 2 == 0 { it.progressive(1) } else { it }.to_bytes()),
    );
    // The first has only its start in a block of other data.
    let input = [&noise((1 << 20) - 2000)[..], &all].concat();
    let (_, report) = pack(&input, &small_blocks("-5"));
    assert!(all.len() > 5 << 18 && report.opened_pictures == 16, "{report:?}");
}

#[test]
fn a_picture_longer_than_any_parcel_is_the_same_on_any_threads_and_has_ranges() {
    let input = Jpeg { amplitude: 3000, ..photo(1024, 704) }.to_bytes();
    let on = |threads| small_blocks("-5").limits(Limits::new().threads(threads));
    let (stream, report) = pack(&input, &on(1));
    assert!(
        input.len() > 1 << 20 && report.opened_pictures == 1 && stream.len() < input.len() * 4 / 5
    );
    assert!(compress(&input, &on(3)).unwrap() == stream);
    let mut end = Vec::new();
    Decoder::new(Cursor::new(stream)).seekable().write_last_to(99, &mut end).unwrap();
    assert!(end == input[input.len() - 99..]);
}

#[test]
fn a_progressive_picture_is_opened_whole_however_short_the_blocks() {
    let input = Jpeg { amplitude: 3000, ..photo(1024, 704) }.progressive(1).to_bytes();
    let (stream, report) = pack(&input, &small_blocks("-5"));
    assert!(input.len() > 9 << 17 && report.opened_from_bytes + 2 == input.len() as u64);
    assert!(
        report.opened_to_bytes < stream.len() as u64 + 2000 && stream.len() < input.len() * 4 / 5
    );
}

#[test]
fn a_flush_costs_a_sequential_picture_one_row_and_a_progressive_one_its_later_scans() {
    for (picture, most) in [(photo(192, 512), 105), (photo(192, 512).progressive(1), 140)] {
        let bytes = picture.to_bytes();
        let (start, rest) = bytes.split_at(bytes.len() * 3 / 4);
        let (stream, report) = pack_parts(&[start, rest], &Options::default());
        assert!(
            report.opened_pictures == 1
                && 100 * stream.len() < most * pack(&bytes, &Options::default()).0.len()
        );
    }
}

#[test]
fn far_copies_and_patches_find_a_picture_again() {
    let (first, once) = (small(1), pack(&small(1), &Options::default()).0.len());
    let retagged = with_thumbnail(&first, b"a new caption");
    let (stream, report) =
        pack_parts(&[&first, &retagged], &Options::default().long(DEFAULT_WINDOW));
    assert!(report.opened_pictures == 2 && stream.len() < once + 600);

    let (new, base) = ([retagged, small(2)].concat(), first.into());
    let patch = compress(&new, &Options::default().patch_from(&base)).unwrap();
    assert!(patch.len() < once + 600 && patched(&patch, &base).unwrap() == new);
}

#[test]
fn rsyncable_output_and_parity_have_pictures_too() {
    for options in [Options::default().rsyncable(true), Options::default().parity(5)] {
        assert_eq!(pictures_in(&small(1), &options), 1);
    }
}

#[test]
fn the_program_counts_pictures_in_files_and_archives() {
    let sandbox = Sandbox::with("a.jpg", &with_thumbnail(&small(1), &small(2)));
    assert!(sandbox.wring("--stats a.jpg").stderr().contains("with 2 JPEG pictures"));
    let listing = sandbox.wring("-lv a.jpg.wr").text();
    assert!(
        listing.contains("JPEG pictures that open to")
            && listing.contains("opened: 2 JPEG pictures")
    );
    assert!(
        sandbox
            .shell("wring -ac a.jpg | wring -l --json")
            .text()
            .contains(r#""opened_pictures":2"#)
    );
    sandbox.shell("wring -ac a.jpg | wring -xc - a.jpg | cmp - a.jpg").succeeds();
}

#[test]
fn what_libjpeg_writes_is_opened() {
    if !are_installed(&["cjpeg", "djpeg"]) {
        return;
    }
    let sandbox = Sandbox::with("a.jpg", &small(1));
    sandbox.shell("djpeg a.jpg >a.ppm").succeeds();
    for options in [
        "-optimize",
        "-progressive -restart 2B",
        "-grayscale -quality 95",
        "-sample 4x1 -restart 1",
        "-arithmetic",
    ] {
        let input = sandbox.shell(&format!("cjpeg {options} a.ppm 2>/dev/null")).succeeds();
        let is_opened = !options.contains("arithmetic");
        assert_eq!(pictures_in(&input, &Options::default()), u64::from(is_opened), "{options}");
    }
}

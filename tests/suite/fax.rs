//! The fax codings, by themselves and against libtiff.

use bitwring::{Buffer, Scratch, Stage, compress, decompress};

use crate::common::{Sandbox, are_installed, blocks_of, samples, small_blocks};

/// Each mode, and its TIFF compression, T.4 options and name in `tiffcp`.
const MODES: [(&str, u32, u32, &str); 3] =
    [("g3", 3, 0, "g3:1d"), ("g3-2d", 3, 1, "g3:2d"), ("g4", 4, 0, "g4")];

/// A page with runs of every length in both colours, and with clear padding bits.
fn pixels(width: usize) -> Vec<u8> {
    let row_len = width.div_ceil(8);
    let mut pixels = samples::page(row_len, 60);
    for black in (0..width).step_by(if width > 200 { 63 } else { 1 }).chain([width]) {
        let row = (0..8 * row_len)
            .map(|pixel| pixel < black)
            .collect::<bitvec::vec::BitVec<u8, bitvec::order::Msb0>>();
        pixels.extend(row.as_raw_slice().iter().chain(&vec![0; row_len * (black % 2)]));
    }
    pixels.chunks_mut(row_len).for_each(|row| row[row_len - 1] &= 0xff << (8 * row_len - width));
    pixels
}

/// A little-endian TIFF file of one strip, in which 1 is black.
fn tiff(width: usize, height: usize, compression: u32, options: u32, strip: &[u8]) -> Vec<u8> {
    let (width, height) = (width as u32, height as u32);
    let mut tags = vec![
        (256, width),
        (257, height),
        (258, 1),
        (259, compression),
        (262, 0),
        (273, 8),
        (278, height),
        (279, strip.len() as u32),
    ];
    tags.extend((compression == 3).then_some((292, options)));
    let mut file =
        [b"II*\0", &(8 + strip.len() as u32).to_le_bytes(), strip, &[tags.len() as u8, 0]].concat();
    for (tag, value) in tags {
        file.extend([4 << 16 | tag, 1, value].map(u32::to_le_bytes).as_flattened());
    }
    file.extend([0; 4]);
    file
}

fn strip_of(tiff: &[u8]) -> &[u8] {
    let number = |at: usize| u32::from_le_bytes(tiff[at..at + 4].try_into().unwrap()) as usize;
    let entries = || (number(4) + 2..).step_by(12).take(usize::from(tiff[number(4)]));
    let value = |tag| number(entries().find(|&entry| number(entry) & 0xffff == tag).unwrap() + 8);
    &tiff[value(273)..][..value(279)]
}

#[test]
fn libtiff_and_wring_read_each_others_rows() {
    if !are_installed(&["tiffcp"]) {
        return;
    }
    for width in [1, 13, 64, 127, 1728, 5303] {
        let pixels = pixels(width);
        let height = pixels.len() / width.div_ceil(8);
        let header = format!("P4 {width} {height}\n");
        let pbm = [header.as_bytes(), &pixels].concat();
        for (mode, compression, options, name) in MODES {
            let stage: Stage = format!("rle:{mode}").parse().unwrap();
            let mut coded = Buffer::new();
            let tables = stage.codec().encode(&pbm, &mut coded, &mut Scratch::new());
            let (fields, rows) = coded.split_at(tables + header.len() + 1);

            let sandbox = Sandbox::with("ours", &tiff(width, height, compression, options, rows));
            sandbox.write("plain", &tiff(width, height, 1, 0, &pixels));
            sandbox.shell(&format!("tiffcp -L -c none -r {height} ours decoded && tiffcp -L -c {name} -r {height} plain theirs")).succeeds();
            assert!(strip_of(&sandbox.read("decoded")) == pixels, "{mode}, width {width}");

            let theirs = sandbox.read("theirs");
            let mut output = vec![0; pbm.len()];
            stage
                .codec()
                .decode(&[fields, strip_of(&theirs)].concat(), &mut output, &mut Scratch::new())
                .unwrap();
            assert!(output == pbm && strip_of(&theirs) == rows, "{mode}, width {width}");
        }
    }
}

#[test]
fn headers_padding_and_trailing_bytes_come_back_and_blocks_break_between_rows() {
    let header = b"P4\n# a comment\n 797\t2000\n";
    let pbm = [header, &samples::page(100, 2000)[..], b"trailing"].concat();
    for (mode, ..) in MODES {
        let stream = compress(&pbm, &small_blocks(&format!("rle:{mode}")).width(8)).unwrap();
        assert!(decompress(&stream).unwrap() == pbm);
        let starts: Vec<u64> =
            blocks_of(&stream)[1..].iter().map(|block| block.original.start % 100).collect();
        assert_eq!(starts, [header.len() as u64; 3]);
    }
}

#[test]
fn other_input_needs_a_width() {
    let sandbox = Sandbox::with("raw", &pixels(1728));
    sandbox.wring("rle --mode g4 raw").fails(1, "--width");
    sandbox.wring("rle --mode g4 --width 0 raw").fails(2, "--width");
    sandbox.wring("rle --mode g4 --width 1728 raw").succeeds();
    assert!(sandbox.wring("-lvv raw.wr").text().contains("rows of 1728 pixels"));
}

#[test]
fn compare_adds_the_fax_rows_for_a_pbm_file() {
    let sandbox = Sandbox::with("raw", &pixels(64));
    sandbox.write("pbm", &[b"P4 64 9\n", &pixels(64)[..]].concat());
    assert!(sandbox.wring("compare pbm").text().contains("rle --mode g3-2d"));
    assert!(!sandbox.wring("compare raw").text().contains("rle --mode g"));
}

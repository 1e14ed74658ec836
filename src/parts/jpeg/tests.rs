use fastrand::Rng;

use super::*;
use crate::base::buffer::Buffer;
use crate::simd::Cpu;
use crate::testing::jpeg::{photo, random_picture, segment};

/// The rows of the first picture in `bytes`, each of whose scans must come back, and how many bytes of oddities that took.
fn rows_of(cpu: Cpu, bytes: &[u8]) -> Option<(Vec<Vec<Block>>, usize)> {
    let bytes = &bytes[find_all(cpu, bytes, 0).next()?.0.start..];
    let Picture { frame, scans, data, .. } =
        Some(Picture::parse(bytes)).filter(Picture::has_all_components)?;
    let (mut rows, mut oddities_len) = (vec![vec![[0; 64]; frame.row_len()]; frame.height], 0);
    let mut ends = Vec::new();
    for (scan, data) in scans.iter().zip(data) {
        let unstuffed = unstuff(&bytes[data.clone()]);
        let mut reader = ScanReader::new(&frame, scan, &unstuffed, Progress::default());
        (0..).zip(&mut rows).try_for_each(|(number, row)| reader.read_row(cpu, number, row))?;
        let len = stuffed_len(&bytes[data.clone()], reader.position());
        ends.push((&bytes[data][..len], reader.progress().run_left, reader.oddities().to_vec()));
    }
    for (scan, (data, run_left, oddities)) in scans.iter().zip(ends) {
        let (mut again, scratch) = (vec![0; data.len()], &mut Buffer::new());
        let mut writer = ScanWriter::new(&frame, scan, Progress::default(), &mut again);
        (0..)
            .zip(&rows)
            .try_for_each(|(number, row)| writer.write_row(cpu, number, row, &oddities, scratch))?;
        (writer.finish(run_left, &oddities, scratch)? == 0 && again == data).then_some(())?;
        oddities_len += oddities.len();
    }
    Some((rows, oddities_len))
}

#[test]
fn zigzag_starts_and_ends_as_in_the_standard() {
    assert_eq!(ZIGZAG[..7], [[0, 0], [1, 0], [0, 1], [0, 2], [1, 1], [2, 0], [3, 0]]);
    assert_eq!(ZIGZAG[60..], [[7, 5], [7, 6], [6, 7], [7, 7]]);
}

#[test]
fn pictures_of_every_kind_come_back_on_both_paths() {
    let mut odd = 0;
    for seed in 0..120 {
        let bytes = random_picture(&mut Rng::with_seed(seed)).to_bytes();
        let read = rows_of(Cpu::detect(), &bytes).unwrap_or_else(|| panic!("{seed}"));
        assert!(seed > 20 || rows_of(Cpu::Portable, &bytes).as_ref() == Some(&read), "{seed}");
        odd += usize::from(read.1 > 0);
    }
    assert!((40..110).contains(&odd), "{odd}");
}

#[test]
fn all_ways_to_write_a_picture_give_the_same_coefficients() {
    let picture = photo(64, 48);
    let (rows, oddities_len) = rows_of(Cpu::detect(), &picture.to_bytes()).unwrap();
    assert_eq!((rows.len(), rows[0].len(), oddities_len), (3, 24, 0));
    for other in [
        picture.clone().in_separate_scans(),
        picture.clone().progressive(0),
        picture.progressive(2),
    ] {
        assert!(rows_of(Cpu::detect(), &other.to_bytes()).unwrap() == (rows.clone(), 0));
    }
}

#[test]
fn padding_with_zeros_is_noted_only_until_it_is_known() {
    let mut picture = photo(160, 160);
    (picture.restart_interval, picture.padding) = (1, Some(0));
    assert_eq!(rows_of(Cpu::detect(), &picture.to_bytes()).unwrap().1, 3);
}

#[test]
fn stuffing_is_taken_out_and_counted() {
    let data = [1, 0xff, 0, 2, 0xff, 0xd3, 0xff, 0, 0xff, 0xd9];
    assert_eq!(scan_len(&data), 8);
    assert_eq!(unstuff(&data[..8]), [1, 0xff, 2, 0xff, 0xd3, 0xff]);
    assert_eq!(unstuff(&data[..7]), [1, 0xff, 2, 0xff, 0xd3]);
    assert_eq!([0, 1, 2, 3, 5, 6].map(|len| stuffed_len(&data[..8], len)), [0, 1, 3, 4, 6, 8]);
}

#[test]
fn a_walk_ends_at_each_limit() {
    let scans_of = |bytes: &[u8]| Picture::parse(&bytes[2..]).scans.len();
    let mut wide = photo(8, 8).sampled(&[[1, 1]; 4]).to_bytes();
    let frame = wide.windows(2).position(|it| it == [0xff, 0xc0]).unwrap();
    for (width, scans) in [(32768u16, 1), (32769, 0), (0, 0)] {
        wide[frame + 7..][..2].copy_from_slice(&width.to_be_bytes());
        assert_eq!(scans_of(&wide), scans, "{width}");
    }
    let many = photo(8, 8).sampled(&[[1, 1]; 4]).progressive(13);
    assert_eq!((many.scans.len(), scans_of(&many.to_bytes())), (74, 64));
    assert_eq!(scans_of(&photo(8, 8).progressive(14).to_bytes()), 0);

    let plain = photo(8, 8).to_bytes();
    let with = |extra: &[u8]| scans_of(&[&plain[..71], extra, &plain[71..]].concat());
    assert_eq!(
        [
            with(&segment(0xfe, b"a comment")),
            with(&[0xff; 3]),
            with(&segment(0xcc, &[0, 1])),
            with(&[7])
        ],
        [1, 1, 0, 0]
    );
}

#[test]
fn damage_is_refused_or_comes_back_as_it_is() {
    let (mut random, mut kept) = (Rng::with_seed(3), 0);
    for _ in 0..30 {
        let bytes = random_picture(&mut random).to_bytes();
        for _ in 0..20 {
            let (mut damaged, at) = (bytes.clone(), random.usize(..bytes.len()) >> random.u8(..6));
            damaged[at] = random.u8(..);
            // A size that is damaged may be a large one.
            let frame = Picture::parse(&damaged[2..]).frame;
            kept += usize::from(
                frame.width * frame.height < 999 && rows_of(Cpu::detect(), &damaged).is_some(),
            );
        }
    }
    assert!((50..550).contains(&kept), "{kept}");
}

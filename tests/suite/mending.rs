//! What parity mends, and that it gives the exact bytes or an error.

use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::ops::Range;

use bitwring::{Damage, Decoder, Error, Limits, Meter, Options, compress, decompress, repair};
use fastrand::Rng;

use crate::common::harm::{Harm, SECTOR};
use crate::common::{blocks_of, repaired, samples, small_blocks, span};

fn protected(original: &[u8], percent: u8) -> Vec<u8> {
    compress(original, &small_blocks("rle").parity(percent)).unwrap()
}

fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

fn mending<R: Read + Seek>(input: R) -> Decoder<R> {
    Decoder::new(input).seekable().repair()
}

fn read(mut decoder: Decoder<impl Read>) -> bitwring::Result<(Vec<u8>, Vec<Damage>)> {
    let mut output = Vec::new();
    decoder.write_to(&mut output).map(|_| (output, decoder.damage().to_vec()))
}

/// Asserts that a `stream` comes back from what it was `damaged` to, and says how much was rebuilt.
#[track_caller]
fn assert_mended(damaged: &[u8], stream: &[u8]) -> usize {
    let mut mended = Vec::new();
    let done = repair(Cursor::new(damaged), &mut mended, Limits::new(), &Meter::new()).unwrap();
    assert!(mended == stream);
    done.unwrap().rebuilt_bytes as usize
}

#[test]
fn five_percent_of_five_megabytes_stands_what_the_manual_says() {
    let stream = protected(&noise(1, 4_750_000), 5);
    let (len, mut random) = (stream.len(), Rng::with_seed(1));
    let (burst, run) = (len / 25, blocks_of(&stream).last().unwrap().compressed.end as usize);
    assert!((4_990_000..=5_010_000).contains(&len));
    for at in [0, len / 2, run - burst + 9, run - burst / 2, run - 9, len - burst] {
        assert_mended(&Harm::Overwrite.of(&stream, at, burst), &stream);
    }
    for alignment in [SECTOR, 1] {
        let mut damaged = stream.clone();
        for _ in 0..len.div_ceil(50 * SECTOR) {
            Harm::Overwrite.apply(
                &mut damaged,
                random.usize(..len / alignment) * alignment,
                SECTOR,
            );
        }
        assert_mended(&damaged, &stream);
    }
    let headless = Harm::Zero.of(&stream, 0, SECTOR);
    assert_mended(&Harm::Zero.of(&headless, len - SECTOR, SECTOR), &stream);
    assert_mended(&stream[..len - burst], &stream);
    assert_mended(&headless[..len - burst], &stream);
}

#[test]
fn inserted_and_dropped_bytes_cost_only_the_shards_that_they_touch() {
    let stream = protected(&noise(2, 1_000_000), 5);
    let (len, run) = (stream.len(), blocks_of(&stream).last().unwrap().compressed.end as usize);
    for at in [0, 3, 10, SECTOR, len / 2, run + 2000, len - 40, len - 3] {
        for (harm, count) in [(Harm::Insert, 1), (Harm::Insert, 300_000), (Harm::Drop, 1)] {
            let rebuilt = assert_mended(&harm.of(&stream, at, count), &stream);
            assert!(rebuilt <= SECTOR + 59, "{harm:?} at {at}: {rebuilt}");
        }
    }
    assert_eq!(assert_mended(&Harm::Insert.of(&stream, len, 9), &stream), 0);
    assert_eq!(assert_mended(&Harm::Repeat.of(&stream, 100 * SECTOR, 200_000), &stream), 0);

    // Twelve shards can be rebuilt, so those between these have to be found, each by itself.
    let mut damaged = stream.clone();
    for number in (20..44).step_by(2).rev() {
        Harm::ALL[2 + number / 2 % 2].apply(&mut damaged, number * SECTOR + 99, 7 + number);
    }
    assert_eq!(assert_mended(&damaged, &stream), 12 * SECTOR);
}

#[test]
fn an_insertion_that_is_longer_than_its_stream_gives_no_block_twice() {
    let recovered = |damaged: &[u8]| read(mending(Cursor::new(damaged)).recover()).unwrap();
    let text = b"hello, world\n";
    for (original, step) in [(text.to_vec(), 3), (noise(13, 3000), 97)] {
        let (stream, other) = (protected(&original, 5), protected(b"other", 5));
        for at in (0..stream.len()).step_by(step) {
            for inserted in [vec![0; 4096], noise(at as u64, 20_000)] {
                let damaged = [&stream[..at], &inserted, &stream[at..]].concat();
                assert!(recovered(&damaged).0 == original, "{at}");
                let among_others = recovered(&[&other[..], &damaged, &other].concat()).0;
                assert!(among_others == [b"other", &original[..], b"other"].concat(), "{at}");
                let also_flipped = Harm::Overwrite.of(&damaged, 2, 1);
                assert!(recovered(&also_flipped).0 == original, "{at}");
            }
        }
    }
    let stream = protected(text, 5);
    assert_mended(&[&stream[..56], &[0; 4096], &stream[56..]].concat(), &stream);

    // The same stream twice is not taken for one, wherever a burst joins the two.
    for at in (1..stream.len()).step_by(7) {
        let damaged = Harm::Overwrite.of(&stream.repeat(2), at, stream.len());
        assert!(repaired(&damaged).is_err() || repaired(&damaged).unwrap() == stream.repeat(2));
    }
}

#[test]
fn copies_of_a_shard_do_not_lead_astray() {
    let mut random = Rng::with_seed(3);
    for period in [1, 1000, SECTOR, 1 << 16, 100_003] {
        let original = noise(3, period).repeat(2_000_000 / period);
        let stream = compress(&original, &small_blocks("chain:mtf").parity(5)).unwrap();
        for harm in Harm::ALL {
            for len in [1, 70_000] {
                let at = if len == 1 { 100 } else { random.usize(len + 99..stream.len()) };
                assert_mended(&harm.of(&stream, at, len), &stream);
            }
        }
    }
}

/// One to three streams, most of them with parity, and their original.
fn random_file(random: &mut Rng) -> (Vec<u8>, Vec<u8>) {
    let (mut file, mut original) = (Vec::new(), Vec::new());
    for _ in 0..random.usize(1..=3) {
        let len = 100 << random.usize(..11);
        let part = if random.bool() { noise(random.u64(..), len) } else { samples::runs(len) };
        let options = small_blocks("-1");
        let options = match random.u8(..8) {
            0 => options,
            1 => options.long(1 << 20).parity(random.u8(1..=100)),
            _ => options.parity(random.u8(1..=100)),
        };
        file.extend(compress(&part, &options).unwrap());
        original.extend(part);
    }
    (file, original)
}

#[test]
fn random_damage_gives_the_exact_file_or_an_error() {
    let (mut random, mut mended, mut refused) = (Rng::with_seed(4), 0, 0);
    for case in 0..600 {
        let (file, original) = random_file(&mut random);
        let mut damaged = file.clone();
        for _ in 0..1 << random.usize(..4) {
            let (harm, at) = (random.choice(Harm::ALL).unwrap(), random.usize(..file.len()));
            // Nothing can tell that a whole stream has gone, or has come twice.
            let most = if matches!(harm, Harm::Drop | Harm::Repeat) { 20 } else { file.len() / 4 };
            harm.apply(&mut damaged, at, 1 + (random.usize(..most) >> random.usize(..8)));
        }
        let outcome = repaired(&damaged);
        match &outcome {
            Ok(bytes) if *bytes == file => mended += 1,
            Ok(_) => panic!("case {case}: wrong bytes"),
            Err(Error::BeyondRepair(_) | Error::NoParity) => refused += 1,
            Err(error) => panic!("case {case}: {error}"),
        }
        match read(mending(Cursor::new(&damaged))) {
            Ok((bytes, _)) => assert!(bytes == original, "case {case}"),
            Err(error) => assert!(outcome.is_err(), "case {case}: {error}"),
        }
        if outcome.is_ok() {
            let (saved, damage) = read(mending(Cursor::new(&damaged)).recover()).unwrap();
            assert!(saved == original && (damage.len() == 1) == (damaged != file), "case {case}");
        }
    }
    assert!(mended > 200 && refused > 100, "{mended} and {refused}");
}

#[test]
fn random_damage_within_the_budget_is_always_mended() {
    let mut random = Rng::with_seed(5);
    for _ in 0..60 {
        let (len, percent) = (random.usize(400_000..800_000), random.u8(10..=100));
        let stream = protected(&noise(random.u64(..), len), percent);
        let (mut damaged, mut shards_left) =
            (stream.clone(), len / 100 * usize::from(percent) / SECTOR * 9 / 10);
        while shards_left >= 2 {
            let shards = random.usize(2..=shards_left.min(9));
            let at = random.usize(SECTOR..damaged.len() - 11 * SECTOR);
            let harm = random.choice(&Harm::ALL[..4]).unwrap();
            harm.apply(&mut damaged, at, random.usize(1..=(shards - 1) * SECTOR));
            shards_left -= shards;
        }
        assert_mended(&damaged, &stream);
    }
}

#[test]
fn each_group_stands_its_own_burst_and_recovery_mends_those_that_it_can() {
    let original = noise(6, 13 << 20);
    for block_size in [1 << 20, 16 << 20] {
        let options = Options::new("rle".parse().unwrap()).block_size(block_size).parity(100);
        let stream = compress(&original, &options).unwrap();
        let mut damaged = stream.clone();
        for (at, harm) in [23, 16, 8, 0].into_iter().zip(Harm::ALL) {
            harm.apply(&mut damaged, (at << 20) + 99, 1 << 20);
        }
        assert_mended(&damaged, &stream);
    }
    let stream = protected(&original, 100);
    let damaged = Harm::Zero.of(&Harm::Drop.of(&stream, 6 << 20, 999), 0, 4 << 20);
    assert!(matches!(repaired(&damaged), Err(Error::BeyondRepair(_))));
    let (saved, damage) = read(mending(Cursor::new(&damaged)).recover()).unwrap();
    assert!(matches!(damage[0], Damage::Repaired(_)) && damage.contains(&Damage::Lost(0..4 << 20)));
    assert!(saved[4 << 20..] == original[4 << 20..]);
}

#[test]
fn no_neighbour_is_taken_for_damage() {
    let original = noise(7, 200_000);
    let (ours, plain) =
        (protected(&original, 5), compress(&original, &small_blocks("rle")).unwrap());
    let (short, cut) =
        (compress(b"short", &Options::default()).unwrap(), &ours[..ours.len() - 999]);
    let headless = Harm::Drop.of(&ours, 0, 999);
    for other in [&ours, &plain, &short] {
        assert_mended(&[other, &headless[..]].concat(), &[&other[..], &ours].concat());
        assert_mended(&[cut, other].concat(), &[&ours[..], other].concat());

        let (file, seam) = ([&other[..], &ours].concat(), other.len());
        let lost = seam.min(30_000);
        for damaged in
            [Harm::Zero.of(&file, 0, seam), Harm::Overwrite.of(&file, seam - lost, lost + 99)]
        {
            assert!(repaired(&damaged).is_err() && read(mending(Cursor::new(&damaged))).is_err());
        }
        assert!(repaired(&[&ours[..], &other[..2]].concat()).is_err());
        let wiped = Harm::Zero.of(&[&ours[..], other].concat(), ours.len() - 99, 1 << 20);
        assert!(repaired(&wiped).is_err());
        assert!(read(mending(Cursor::new(&wiped)).recover()).unwrap().0 == original);
    }
    let padded = [&ours[..], &[0; 999]].concat();
    assert_mended(&Harm::Zero.of(&padded, 0, 9), &padded);
}

#[test]
fn a_stream_within_the_data_is_not_taken_for_its_own() {
    let inner = protected(&noise(8, 100_000), 50);
    let stream = compress(&inner, &Options::new("rle".parse().unwrap()).parity(10)).unwrap();
    assert_mended(&Harm::Zero.of(&stream, 0, SECTOR), &stream);
    assert!(repaired(&Harm::Zero.of(&stream, 0, 30_000)).is_err());
}

#[test]
fn a_block_of_another_file_that_was_handed_out_is_an_error() {
    let [ours, other] = [9, 10].map(|seed| protected(&noise(seed, 300_000), 50));
    let (block, mut damaged) = (span(&blocks_of(&ours)[1].compressed), ours.clone());
    damaged[block.clone()].copy_from_slice(&other[block]);
    assert!(matches!(read(mending(Cursor::new(&damaged))), Err(Error::Unrepaired(_))));
    assert_mended(&damaged, &ours);
}

#[test]
fn a_range_is_mended_and_so_is_an_input_that_starts_further_on() {
    let original = noise(11, 300_000);
    let damaged = Harm::Zero.of(&protected(&original, 5), 150_000, 99);
    let mut input = Cursor::new([b"skipped", &damaged[..]].concat());
    input.set_position(7);
    let (bytes, damage) = read(mending(input).range(100_000..200_000)).unwrap();
    assert!(bytes == original[100_000..200_000] && matches!(damage[..], [Damage::Repaired(_)]));
    assert!(matches!(decompress(&damaged), Err(Error::Corrupt { .. })));
}

/// A disk that fails to read some bytes.
struct Failing<'a>(Cursor<&'a [u8]>, Range<u64>);

impl Read for Failing<'_> {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        let start = self.0.position();
        let is_bad = start < self.1.end && start + room.len() as u64 > self.1.start;
        if is_bad { Err(io::Error::other("a bad sector")) } else { self.0.read(room) }
    }
}

impl Seek for Failing<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn sectors_that_cannot_be_read_are_mended_too() {
    let original = noise(12, 1_000_000);
    let stream = protected(&original, 5);
    for bad in [0..512, 500_000..520_000] {
        let disk = || Failing(Cursor::new(&stream), bad.clone());
        assert!(read(mending(disk())).unwrap().0 == original);
        let mut mended = Vec::new();
        repair(disk(), &mut mended, Limits::new(), &Meter::new()).unwrap();
        assert!(mended == stream);
    }
    assert!(read(mending(Failing(Cursor::new(&stream), 0..200_000))).is_err());
}

/// As a folder is on some file systems.
struct Unreadable;

impl Read for Unreadable {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::ErrorKind::IsADirectory.into())
    }
}

impl Seek for Unreadable {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        Ok(if matches!(to, SeekFrom::End(_)) { i64::MAX as u64 } else { 0 })
    }
}

#[test]
fn an_endless_input_that_cannot_be_read_gives_its_error() {
    let repaired = repair(Unreadable, io::sink(), Limits::new(), &Meter::new());
    assert!(matches!(repaired, Err(Error::Read(_))));
    for decoder in [mending(Unreadable), mending(Unreadable).recover()] {
        assert!(matches!(read(decoder), Err(Error::Read(_))));
    }
}

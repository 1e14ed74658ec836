//! Getting data back: `--recover` and `--range`.

use std::io::{self, Cursor, Read, Seek};

use bitwring::{Damage, Decoder, Format, Limits, MIN_BLOCK_SIZE as BLOCK, Options, compress};

use crate::common::{Sandbox, blocks_of, each_format, samples, small_blocks, span};

fn recover(stream: &[u8]) -> (Vec<u8>, Vec<Damage>) {
    let [one, many] = [1, 3].map(|threads| {
        let mut decoder = Decoder::new(stream).limits(Limits::new().threads(threads)).recover();
        let mut output = Vec::new();
        decoder.write_to(&mut output).unwrap();
        (output, decoder.damage().to_vec())
    });
    assert!(one == many);
    one
}

fn without_blocks(original: &[u8], lost: &[usize]) -> Vec<u8> {
    let mut expected = original.to_vec();
    lost.iter().for_each(|&block| expected.chunks_mut(BLOCK).nth(block).unwrap().fill(0));
    expected
}

#[test]
fn damage_to_any_byte_costs_at_most_its_own_block() {
    let part: Vec<u8> = (1..=3).flat_map(|byte| vec![byte; BLOCK]).collect();
    let (original, stream) =
        (part.repeat(2), compress(&part, &small_blocks("rle")).unwrap().repeat(2));
    assert_eq!(recover(&stream), (original.clone(), vec![]));
    let blocks = blocks_of(&stream);
    for at in 0..stream.len() {
        let mut damaged = stream.clone();
        damaged[at] ^= 0x55;
        let lost = blocks.iter().position(|block| span(&block.compressed).contains(&at));
        let (output, damage) = recover(&damaged);
        assert!(
            output == without_blocks(&original, lost.as_slice()) && !damage.is_empty(),
            "byte {at}: {damage:?}"
        );
    }
}

#[test]
fn missing_and_repeated_bytes_and_cuts_keep_offsets() {
    let original = samples::prose(5 * BLOCK);
    let stream = compress(&original, &small_blocks("huffman")).unwrap();
    let starts: Vec<usize> =
        blocks_of(&stream).iter().map(|block| block.compressed.start as usize).collect();
    for (end, resume, lost) in [
        (starts[1] + 99, starts[2] - 99, &[1][..]),
        (starts[1] + 99, starts[3] - 99, &[1, 2]),
        (starts[2], starts[3], &[2]),
        (starts[3], starts[2], &[]),
        (0, starts[1] + 99, &[0, 1]),
        (starts[4] + 99, stream.len(), &[4]),
    ] {
        let (output, damage) = recover(&[&stream[..end], &stream[resume..]].concat());
        assert!(
            output == without_blocks(&original, lost) && !damage.is_empty(),
            "{lost:?}: {damage:?}"
        );
    }
    let cut_then_whole = [&stream[..starts[1] + 99], &stream].concat();
    assert!(recover(&cut_then_whole).0 == [&original[..BLOCK], &[0; BLOCK], &original].concat());
}

#[test]
fn a_stream_that_follows_a_cut_at_any_byte_is_whole() {
    let [first, second] = [1, 5].map(|byte| [vec![byte; BLOCK], samples::prose(30)].concat());
    let [cut, whole] = [&first, &second].map(|part| compress(part, &small_blocks("rle")).unwrap());
    for len in 1..cut.len() {
        let (output, damage) = recover(&[&cut[..len], &whole].concat());
        assert!(output.ends_with(&second) && !damage.is_empty(), "{len}: {damage:?}");
    }
}

#[test]
fn a_stream_header_at_the_end_of_a_lost_block_does_not_mislead() {
    let inner = compress(b"", &small_blocks("rle")).unwrap();
    let mut original = samples::noise(3 * BLOCK);
    original[2 * BLOCK - 6..2 * BLOCK].copy_from_slice(&inner[..6]);
    let mut stream = compress(&original, &small_blocks("rle")).unwrap();
    let header = blocks_of(&stream)[1].compressed.start as usize;
    stream[header] ^= 1;
    assert!(recover(&stream).0 == without_blocks(&original, &[1]));
}

#[test]
fn a_stream_stored_inside_the_data_does_not_mislead() {
    let inner = compress(&samples::noise(2000), &small_blocks("huffman")).unwrap();
    let mut original = samples::noise(3 * BLOCK);
    original[BLOCK + 500..][..inner.len()].copy_from_slice(&inner);
    let mut stream = compress(&original, &small_blocks("rle")).unwrap();
    assert!(bitwring::decompress(&stream).unwrap() == original);
    let header = blocks_of(&stream)[1].compressed.start as usize;
    stream[header] ^= 1;
    assert!(recover(&stream).0 == without_blocks(&original, &[1]));
}

#[test]
fn the_command_lists_the_loss_fails_and_keeps_the_source() {
    let original = samples::prose(3 * BLOCK);
    let mut stream = compress(&original, &small_blocks("lzw")).unwrap();
    stream[..200].fill(0);
    let sandbox = Sandbox::with("a.wr", &stream);
    let ran = sandbox.wring("-d --recover --rm a.wr");
    assert!(
        ran.0.status.code() == Some(1) && ran.stderr().contains("lost bytes 0..65536"),
        "{}",
        ran.stderr()
    );
    assert!(sandbox.read("a") == without_blocks(&original, &[0]) && sandbox.read("a.wr") == stream);
    sandbox.pipe("-d --recover", &original).fails(1, "no intact block");
}

/// What a `.bz2` block holds at level 1, of data without runs.
const BZ2_BLOCK: usize = 100_000;

/// Text without runs, and its `.bz2` stream of so many `blocks`.
fn bz2_sample(blocks: usize) -> (Vec<u8>, Vec<u8>) {
    let mut original = samples::prose(2 * blocks * BZ2_BLOCK);
    original.dedup();
    original.truncate(blocks * BZ2_BLOCK);
    let stream = compress(&original, &small_blocks("-1").format(Format::Bz2)).unwrap();
    (original, stream)
}

#[test]
fn damage_to_a_bz2_stream_costs_at_most_the_blocks_that_it_touches() {
    let (original, stream) = bz2_sample(4);
    let blocks: Vec<&[u8]> = original.chunks(BZ2_BLOCK).collect();
    let mut random = fastrand::Rng::with_seed(3);
    let places = (0..16).chain(stream.len() - 14..stream.len() - 4);
    for at in places.chain((0..40).map(|_| random.usize(..stream.len() - 4))) {
        let spoiled: Vec<u8> = stream[at..at + 4].iter().map(|byte| !byte).collect();
        for replacement in [&spoiled[..], &[], &[0; 999]] {
            let (output, damage) =
                recover(&[&stream[..at], replacement, &stream[at + 4..]].concat());
            let mut rest = blocks.iter();
            assert!(
                output.chunks(BZ2_BLOCK).all(|saved| rest.any(|block| *block == saved)),
                "{at}"
            );
            assert!(output.len() >= 3 * BZ2_BLOCK && !damage.is_empty(), "{at}: {damage:?}");
        }
    }
}

#[test]
fn bz2_recovery_says_where_the_loss_is() {
    let (original, mut stream) = bz2_sample(3);
    let middle = stream.len() / 2;
    stream[middle] ^= 1;
    let (output, damage) = recover(&stream);
    assert!(output == [&original[..BZ2_BLOCK], &original[2 * BZ2_BLOCK..]].concat());
    let [Damage::Cut(100_000), Damage::Unreadable(skipped)] = &damage[..] else {
        panic!("{damage:?}")
    };
    assert!(span(skipped).contains(&middle) && span(skipped).len() < stream.len() / 2);
}

#[test]
fn bz2_recovery_gets_past_damaged_framing_and_cuts() {
    let original = samples::prose(3 * BZ2_BLOCK);
    let stream = compress(&original, &Options::default().format(Format::Bz2)).unwrap();
    for (at, byte) in [(0, b'b'), (3, b'1'), (stream.len() - 2, 0), (stream.len() + 1, 0)] {
        let mut streams = stream.repeat(2);
        streams[at] = byte;
        let (output, damage) = recover(&streams);
        assert!(output == original.repeat(2) && !damage.is_empty(), "{at}: {damage:?}");
    }
    assert!(recover(&[&stream[..999], &stream].concat()).0 == original);
    let trailing = vec![Damage::Trailing(stream.len() as u64)];
    assert!(recover(&[&stream[..], b"junk"].concat()) == (original, trailing));
}

#[test]
fn a_long_input_that_has_lost_its_start_is_taken_for_what_is_expected() {
    let (original, stream) = bz2_sample(2);
    let copies = (3 << 20) / stream.len();
    let inner = stream.repeat(copies);
    let mut stored =
        compress(&[&inner[..], b"end"].concat(), &small_blocks("mtf").block_size(inner.len()))
            .unwrap();
    stored[..512].fill(0);
    assert!(recover(&stored).0.ends_with(b"\0end"));

    let mut output = Vec::new();
    Decoder::new(&inner[512..]).recover_as(Format::Bz2).write_to(&mut output).unwrap();
    assert!(output == original.repeat(copies)[BZ2_BLOCK..]);
}

#[test]
fn a_z_stream_gives_all_that_comes_before_the_damage() {
    let original = samples::prose(300_000);
    let stream = compress(&original, &Options::default().format(Format::Z)).unwrap();
    for at in [103, 1000, 20_001] {
        let (before, _) = recover(&stream[..at]);
        let (output, damage) = recover(&[&stream[..at], &[0xff; 99], &stream[at..]].concat());
        assert!(before.len() > at && original.starts_with(&before) && output.starts_with(&before));
        assert_eq!(damage, [Damage::Cut(output.len() as u64)]);
    }
}

#[test]
fn damage_names_the_way_past_it_and_recovery_claims_no_more_than_it_did() {
    let original = samples::prose(300_000);
    for (options, summary) in each_format().iter().zip([
        "damaged; 65,536 lost bytes are zeros",
        "damaged; nothing after the damage can be recovered",
        "damaged; in 1 place, an unknown number of bytes may be missing",
    ]) {
        let stream = compress(&original, options).unwrap();
        let sandbox = Sandbox::new();
        for (at, len) in [(0, 1), (200, 40)] {
            sandbox.write("a.wr", &[&stream[..at], &vec![0xff; len], &stream[at + len..]].concat());
            for arguments in ["-d", "-t", "-lv"] {
                sandbox.wring(&format!("{arguments} a.wr")).fails(1, "wring -d --recover");
            }
        }
        let ran = sandbox.wring("-d --recover a.wr");
        assert!(
            ran.0.status.code() == Some(1) && ran.stderr().contains(summary),
            "{}",
            ran.stderr()
        );
        assert!(!sandbox.read("a").is_empty());
    }
}

#[test]
fn the_name_or_the_format_option_says_what_an_input_without_a_start_was() {
    let (original, stream) = bz2_sample(2);
    let copies = (3 << 20) / stream.len();
    let sandbox = Sandbox::with("a.bz2", &stream.repeat(copies)[512..]);
    sandbox.shell("wring -d --recover <a.bz2").fails(1, "if it was .bz2, add --format bz2");
    for arguments in ["a.bz2", "--format bz2 <a.bz2"] {
        let ran = sandbox.shell(&format!("wring -dc --recover {arguments}"));
        assert!(ran.0.stdout == original.repeat(copies)[BZ2_BLOCK..]);
    }
}

/// Counts the bytes that are read.
struct Counting<'a>(Cursor<&'a [u8]>, &'a mut usize);

impl Read for Counting<'_> {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        self.0.read(room).inspect(|len| *self.1 += len)
    }
}

impl Seek for Counting<'_> {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn a_range_reads_only_its_blocks_across_streams() {
    let original = samples::noise(20 * BLOCK);
    let mut streams: Vec<u8> = original
        .chunks(10 * BLOCK + 7)
        .flat_map(|part| compress(part, &small_blocks("rle")).unwrap())
        .collect();
    streams[100] ^= 1;
    let (range, mut read, mut output) =
        (10 * BLOCK as u64 - 5..10 * BLOCK as u64 + 50, 0, Vec::new());
    Decoder::new(Counting(Cursor::new(&streams), &mut read))
        .seekable()
        .range(range.clone())
        .write_to(&mut output)
        .unwrap();
    assert!(output == original[span(&range)] && read < 4 * BLOCK, "{read}");

    let sandbox = Sandbox::with("a.wr", &streams);
    assert!(sandbox.pipe("-d --range 1M..", &streams).succeeds() == original[1 << 20..]);
    assert_eq!(sandbox.wring("-dc --range 70000..70003 a.wr").succeeds(), original[70_000..70_003]);
    assert_eq!(sandbox.wring("-dc --range 9G.. a.wr").warns("starts past the end"), b"");
    sandbox.wring("-d --range 1M.. --rm a.wr").fails(1, "not removed");
}

#[test]
fn a_range_that_starts_past_the_end_gets_a_warning_in_every_format() {
    for options in each_format() {
        let sandbox = Sandbox::with("a", &compress(b"0123456789", &options).unwrap());
        for range in ["11..", "11..20", "1G.."] {
            let ran = sandbox.wring(&format!("-dc --range {range} a"));
            assert_eq!(ran.warns("past the end of the original, which has 10 bytes"), b"");
        }
        for (range, expected) in [("9..99", "9"), ("10..", ""), ("5..5", "")] {
            assert_eq!(sandbox.wring(&format!("-dc --range {range} a")).text(), expected);
        }
    }
}

#[test]
#[cfg(unix)]
fn recovery_names_the_option_with_which_tar_reads_past_the_zeros() {
    let sandbox = Sandbox::new();
    for number in 10..30 {
        // With its header, each fills a quarter of a block.
        sandbox.write(format!("f{number}"), &samples::noise(BLOCK / 4 - 512));
    }
    let mut stream = sandbox.shell("tar -c --format ustar -f - f* | wring rle -b64K").succeeds();
    stream[BLOCK + 999] ^= 1;
    sandbox.write("a.tar.wr", &stream);
    let stderr = sandbox.wring("-d --recover a.tar.wr").stderr();
    assert!(stderr.contains("read it with tar -i"), "{stderr}");
    if sandbox.shell("tar --version").0.stdout.starts_with(b"tar (GNU tar)") {
        assert_eq!(sandbox.shell("tar -tf a.tar").text().lines().count(), 4);
        assert_eq!(sandbox.shell("tar -i -tf a.tar").text().lines().count(), 16);
    }
    assert!(include_str!("../../docs/cli.md").contains("tar -i"));
}

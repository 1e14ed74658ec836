//! The index, ranges that cost only what they depend on, and `Seek`.

use std::cell::Cell;
use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use bitwring::{
    Base, Damage, Decoder, Encoder, Limits, MIN_BLOCK_SIZE as BLOCK, Options, compress,
};
use fastrand::Rng;

use crate::common::archives::gzip;
use crate::common::{Sandbox, blocks_of, each_format, samples, small_blocks, span};

/// Counts the bytes that are read.
struct Counted<'a>(Cursor<&'a [u8]>, &'a Cell<usize>);

impl Read for Counted<'_> {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        self.0.read(room).inspect(|len| self.1.set(self.1.get() + len))
    }
}

impl Seek for Counted<'_> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.0.seek(target)
    }
}

/// Asserts that a `range` of `stream` is that of the `original`, and says how many bytes that has read.
#[track_caller]
fn cost_of(range: Range<usize>, stream: &[u8], original: &[u8]) -> usize {
    let (count, mut output) = (Cell::new(0), Vec::new());
    let decoder = Decoder::new(Counted(Cursor::new(stream), &count)).seekable();
    let mut decoder =
        decoder.limits(Limits::new().threads(1)).range(range.start as u64..range.end as u64);
    decoder.write_to(&mut output).unwrap();
    assert!(output == original[range]);
    count.get()
}

/// What lies between the last block of `stream` and its end mark, where it has no parity.
fn index_of(stream: &[u8]) -> Range<usize> {
    let end_mark = stream.windows(3).rposition(|bytes| bytes == [0xd7, 0x9b, 0x43]).unwrap();
    blocks_of(stream).last().unwrap().compressed.end as usize..end_mark
}

/// `stream` without its index, as it would be but for that.
fn without_index(stream: &[u8]) -> Vec<u8> {
    let len = Decoder::new(stream).list(false, drop).unwrap().index_bytes as usize;
    let end = index_of(stream).end;
    [&stream[..end - len], &stream[end..]].concat()
}

#[test]
fn a_range_reads_a_few_blocks_however_many_there_are() {
    let original = samples::noise(200 * BLOCK);
    let last = original.len() - 9..original.len();
    let plain = compress(&original, &small_blocks("-1")).unwrap();
    assert!(cost_of(last.clone(), &without_index(&plain), &original) > 20 * BLOCK);
    // So much parity makes several groups, whose runs lie between the blocks.
    let protected = compress(&original, &small_blocks("-1").parity(100)).unwrap();
    for stream in [plain, protected] {
        for range in [last.clone(), 70 * BLOCK..70 * BLOCK + 9, 130 * BLOCK..130 * BLOCK + 9] {
            assert!(cost_of(range, &stream, &original) < 3 * BLOCK);
        }
    }
}

#[test]
fn each_stream_of_a_padded_file_has_its_index_used() {
    let part = samples::noise(40 * BLOCK);
    let (original, stream) = (part.repeat(3), compress(&part, &small_blocks("-1")).unwrap());
    let file = [stream.repeat(3), vec![0; 10_000]].concat();
    for start in [39 * BLOCK, 79 * BLOCK, 119 * BLOCK] {
        assert!(cost_of(start..start + 9, &file, &original) < 5 * BLOCK);
    }
}

#[test]
fn a_range_among_far_copies_reads_only_what_it_is_copied_from() {
    let noise = samples::noise(60 * BLOCK);
    let revision = samples::revised(&noise[10 * BLOCK..12 * BLOCK], 1, 500);
    let original = [&noise[..], &revision, &revision].concat();
    let stream = compress(&original, &small_blocks("-1").long(1 << 30)).unwrap();
    let range = original.len() - 3000..original.len() - 1000;
    let (with_index, without) =
        (cost_of(range.clone(), &stream, &original), without_index(&stream));
    assert!(with_index < 4 * BLOCK && with_index < cost_of(range.clone(), &without, &original));

    let mut damaged = without;
    for block in
        blocks_of(&stream).iter().filter(|it| (1..59 * BLOCK as u64).contains(&it.original.end))
    {
        if block.original.start != 11 * BLOCK as u64 {
            damaged[block.compressed.end as usize - 1] ^= 1;
        }
    }
    cost_of(range, &damaged, &original);
}

#[test]
fn any_damage_to_an_index_costs_only_time_and_is_noticed() {
    let original = samples::runs(8 * BLOCK);
    for options in [small_blocks("rle"), small_blocks("rle").long(1024)] {
        let stream = compress(&original, &options).unwrap();
        let index = index_of(&stream);
        let flipped = index.clone().step_by(3).map(|at| (at..at + 1, stream[at] ^ 0x10));
        for (place, byte) in flipped.chain([(index.clone(), 0)]) {
            let mut damaged = stream.clone();
            damaged[place].fill(byte);
            cost_of(5 * BLOCK..5 * BLOCK + 9, &damaged, &original);
            let mut decoder = Decoder::new(Cursor::new(&damaged)).seekable();
            assert_eq!(decoder.write_last_to(9, io::sink()).unwrap(), 9);
            let report = Decoder::new(&damaged[..]).list(false, drop).unwrap();
            assert!(matches!(report.damage[..], [Damage::Index(_)]));
            assert_eq!(report.original_bytes, original.len() as u64);
        }
    }
}

#[test]
fn a_damaged_last_block_is_not_taken_for_an_index() {
    let mut stream = compress(&samples::runs(9 * BLOCK), &small_blocks("rle")).unwrap();
    let start = blocks_of(&stream).last().unwrap().compressed.start as usize;
    stream[start + 3] ^= 1;
    assert!(Decoder::new(&stream[..]).finish().is_err());
}

/// Seeks and reads at random in `file`, and compares that with the `original`.
fn assert_seeks(file: &[u8], original: &[u8], base: &Base, random: &mut Rng) {
    let (mut decoder, mut model) =
        (Decoder::new(Cursor::new(file)).patch_from(base), Cursor::new(original));
    for _ in 0..12 {
        let (len, at) = (original.len() as i64, model.position() as i64);
        let target = match random.u8(..3) {
            0 => SeekFrom::Start(random.u64(..len as u64 + 9)),
            1 => SeekFrom::End(-random.i64(0..=len)),
            _ => SeekFrom::Current(random.i64(-at.min(3000)..3000)),
        };
        assert_eq!(decoder.seek(target).unwrap(), model.seek(target).unwrap());
        let (wanted, mut outputs) =
            (random.u64(..1 << 18) >> random.u8(..12), [Vec::new(), Vec::new()]);
        (&mut decoder).take(wanted).read_to_end(&mut outputs[0]).unwrap();
        (&mut model).take(wanted).read_to_end(&mut outputs[1]).unwrap();
        assert!(outputs[0] == outputs[1], "{target:?}, {wanted}");
    }
    assert!(decoder.seek(SeekFrom::Current(i64::MIN)).is_err());
}

#[test]
fn a_decoder_seeks_in_every_format_and_through_every_layer() {
    let (old, mut random) = (samples::noise(20_000), Rng::with_seed(1));
    let (base, text) = (Base::from(old.clone()), samples::versions(&samples::prose(9000), 12));
    let mut parts = Vec::new();
    for (number, text) in (0..).zip(text.chunks(9000)) {
        let revision = samples::revised(&old, number / 2, 300);
        parts.push([&revision[..], &gzip(text, 6), text].concat());
    }
    let original = parts.concat();
    let far = [Options::long, |it: Options, _| it.long(40_000), |it: Options, _| it];
    for (method, add) in ["-1", "-7"].into_iter().flat_map(|method| far.map(|add| (method, add))) {
        let options = add(small_blocks(method), 1 << 30);
        let options = if random.bool() { options.patch_from(&base).parity(1) } else { options };
        let mut encoder = Encoder::new(Vec::new(), &options).unwrap();
        for part in &parts {
            encoder.write_all(part).and_then(|()| encoder.flush()).unwrap();
        }
        let stream = encoder.finish().unwrap().0;
        assert_seeks(&stream.repeat(2), &original.repeat(2), &base, &mut random);
    }
    for options in each_format() {
        assert_seeks(&compress(&text, &options).unwrap(), &text, &base, &mut random);
    }
}

#[test]
fn a_decoder_can_seek_past_damage_that_has_stopped_it() {
    let original = samples::prose(3 * BLOCK);
    let mut stream = compress(&original, &small_blocks("-1")).unwrap();
    let (first, mut rest) = (blocks_of(&stream).remove(0), Vec::new());
    stream[span(&first.compressed).end - 1] ^= 1;
    let mut decoder = Decoder::new(Cursor::new(stream));
    assert!(decoder.read(&mut [0]).is_err());
    decoder.seek(SeekFrom::Start(first.original.end)).unwrap();
    decoder.read_to_end(&mut rest).unwrap();
    assert!(rest == original[BLOCK..]);
}

#[test]
fn the_program_takes_a_length_and_counts_from_the_end_of_files_and_pipes() {
    let original = samples::prose(9 * BLOCK);
    let sandbox = Sandbox::with("a", &original);
    sandbox.shell("wring -1 -b64K a && wring --format gz -1 a").succeeds();
    for name in ["a.wr", "a.gz"] {
        for (range, expected) in [
            ("100K..+9", &original[100 << 10..][..9]),
            ("-70K..", &original[original.len() - (70 << 10)..]),
            ("-1T..", &original),
            ("-0..", &[]),
        ] {
            assert!(sandbox.wring(&format!("-dc --range {range} {name}")).succeeds() == expected);
            assert!(
                sandbox.pipe(&format!("-d --range={range}"), &sandbox.read(name)).succeeds()
                    == expected
            );
        }
    }
    assert!(sandbox.wring("-lv a.wr").text().contains("index: "));
    let mut damaged = sandbox.read("a.wr");
    let last = index_of(&damaged).end - 1;
    damaged[last] ^= 1;
    assert!(sandbox.pipe("-d", &damaged).warns("no data is lost") == original);
}

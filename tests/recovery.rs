//! Getting data back: `--recover` and `--range`.

mod common;

use std::io::{self, Cursor, Read, Seek};

use bitwring::{Damage, Decoder, MIN_BLOCK_SIZE as BLOCK, compress};
use common::{Sandbox, blocks_of, samples, small_blocks, span};

fn recover(stream: &[u8]) -> (Vec<u8>, Vec<Damage>) {
    let (mut decoder, mut output) = (Decoder::new(stream).recover(), Vec::new());
    decoder.write_to(&mut output).unwrap();
    (output, decoder.damage().to_vec())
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
    assert_eq!(sandbox.wring("-dc --range 9G.. a.wr").succeeds(), b"");
    sandbox.wring("-d --range 1M.. --rm a.wr").fails(1, "not removed");
}

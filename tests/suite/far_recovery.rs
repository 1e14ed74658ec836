//! `--recover` on streams with far copies, where one loss leads to others.

use std::ops::Range;

use bitwring::{
    Base, Content, DEFAULT_WINDOW, Damage, Decoder, Limits, MIN_BLOCK_SIZE as BLOCK, compress,
};

use crate::common::records::{CommandList, Stream, random_stream};
use crate::common::{Sandbox, blocks_of, samples, small_blocks, span};
use fastrand::Rng;

/// The output, and which ranges of it are said to be lost.
fn recover(stream: &[u8], base: Option<&Base>) -> (Vec<u8>, Vec<Range<usize>>) {
    let [one, many] = [1, 3].map(|threads| {
        let decoder = Decoder::new(stream).limits(Limits::new().threads(threads)).recover();
        let (mut decoder, mut output) =
            (base.into_iter().fold(decoder, Decoder::patch_from), Vec::new());
        decoder.write_to(&mut output).unwrap();
        let lost = decoder.damage().iter().filter_map(|damage| match damage {
            Damage::Lost(range) => Some(span(range)),
            _ => None,
        });
        (output, lost.collect())
    });
    assert!(one == many);
    one
}

fn without(original: &[u8], lost: &[Range<usize>]) -> Vec<u8> {
    let mut expected = original.to_vec();
    lost.iter().for_each(|range| expected[range.clone()].fill(0));
    expected
}

/// The `stream`, with the last byte of its block `number` changed.
fn spoil(stream: &[u8], number: usize) -> Vec<u8> {
    let mut damaged = stream.to_vec();
    damaged[blocks_of(stream)[number].compressed.end as usize - 1] ^= 1;
    damaged
}

#[test]
fn a_lost_block_costs_itself_and_its_copies_and_nothing_else() {
    let noise = samples::noise(3 * BLOCK);
    let [a, b, c] = [0, 1, 2].map(|number| &noise[number * BLOCK..][..BLOCK]);
    let original = [a, b, &b[..9000], &a[5000..25_000], c, &a[10_000..20_000], b].concat();
    let stream = compress(&original, &small_blocks("-1").long(DEFAULT_WINDOW)).unwrap();
    let (first, second) = (2 * BLOCK + 9000, 3 * BLOCK + 29_000);
    let lost = vec![0..BLOCK, first..first + 20_000, second..second + 10_000];
    assert!(recover(&spoil(&stream, 0), None) == (without(&original, &lost), lost));

    let ran = Sandbox::with("a.wr", &spoil(&stream, 0)).wring("-d --recover a.wr");
    assert_eq!(ran.0.status.code(), Some(1));
    assert!(ran.stderr().contains(&format!("lost bytes {first}..{}", first + 20_000)));
}

#[test]
fn lost_literals_cost_their_places_and_what_an_edit_may_carry_into() {
    // After the literals, all are copied, and 1 is added to the four bytes from the third.
    let original = b"abcdefghabddefgh";
    let mut commands =
        CommandList { edits: vec![2, 120], changes: vec![2], ..CommandList::default() };
    commands.add_section(original, 1, 1);
    commands.add_copy(8, 8, 0, 8);
    let stream = Stream::new(99, None).commands(16, &commands.to_bytes());
    let stream = stream.literals(0, b"abc").literals(3, b"d").literals(4, b"efgh").end();
    for (number, lost) in [(1, vec![0..3, 8..14]), (2, vec![3..4, 11..14]), (3, vec![4..8, 12..16])]
    {
        assert_eq!(recover(&spoil(&stream, number), None), (without(original, &lost), lost));
    }
    assert_eq!(recover(&spoil(&stream, 0), None).0, [0; 16]);
}

#[test]
fn after_damage_anywhere_each_byte_is_right_or_reported() {
    let old = samples::noise(300);
    let base = Base::from(old.clone());
    for (seed, old) in [(1, None), (2, Some(&old[..]))] {
        let (stream, original) = random_stream(&mut Rng::with_seed(seed), old, 4);
        let blocks = blocks_of(&stream);
        for at in 0..stream.len() {
            let mut damaged = stream.clone();
            damaged[at] ^= 0x55;
            let (output, lost) = recover(&damaged, Some(&base));
            assert!(output == without(&original, &lost), "byte {at}");
            let is_in_block = blocks.iter().any(|block| span(&block.compressed).contains(&at));
            assert_eq!(lost.is_empty(), !is_in_block, "byte {at}: {lost:?}");
        }
    }
}

#[test]
fn after_cuts_and_missing_bytes_each_byte_is_right_or_reported() {
    let original = samples::versions(&samples::mixed(150_000), 4);
    let stream = compress(&original, &small_blocks("-1").long(DEFAULT_WINDOW)).unwrap();
    assert!(blocks_of(&stream).iter().any(|block| block.content == Content::Literals));
    let mut random = Rng::with_seed(3);
    for _ in 0..80 {
        let start = random.usize(..stream.len());
        let end = stream.len().min(start + 1 + (random.usize(..stream.len()) >> random.u8(..12)));
        let (output, lost) = recover(&[&stream[..start], &stream[end..]].concat(), None);
        assert!(output == without(&original[..output.len()], &lost), "{start}..{end}");
    }
}

#[test]
fn a_patch_without_its_opening_takes_nothing_from_a_wrong_base() {
    let old = samples::noise(5000);
    let new = [&old[..2000], b"something new", &old[2000..]].concat();
    let mut patch = compress(&new, &small_blocks("-1").patch_from(&old.clone().into())).unwrap();
    patch[..40].fill(0);
    assert!(recover(&patch, Some(&old.clone().into())) == (new.clone(), vec![]));
    let (output, lost) = recover(&patch, None);
    assert!(lost == [0..2000, 2013..5013] && output == without(&new, &lost));
    let (output, _) = recover(&patch, Some(&vec![1; 5000].into()));
    assert!(output == [0; 5013]);
}

//! `--rsyncable`.

use std::collections::HashSet;
use std::io::Write;

use bitwring::{Encoder, Limits, MIN_BLOCK_SIZE as BLOCK, Options, compress, decompress};

use crate::common::{Sandbox, blocks_of, methods, options_for, samples, small_blocks};

fn checksums(original: &[u8], options: &Options) -> HashSet<u32> {
    blocks_of(&compress(original, options).unwrap()).iter().map(|block| block.checksum).collect()
}

#[test]
fn an_insert_or_a_deletion_changes_one_block() {
    let (original, options) = (samples::prose(20 * BLOCK), small_blocks("-2").rsyncable(true));
    let before = checksums(&original, &options);
    for at in (0..original.len() - 4).step_by(100_003) {
        let (start, rest) = original.split_at(at);
        for changed in [[start, b"more", rest].concat(), [start, &rest[4..]].concat()] {
            assert_eq!(checksums(&changed, &options).difference(&before).count(), 1, "at {at}");
        }
    }
}

#[test]
fn blocks_start_with_a_whole_row_or_page() {
    let starts = |original: &[u8]| {
        let blocks = blocks_of(&compress(original, &small_blocks("-1").rsyncable(true)).unwrap());
        assert!(blocks.len() > 4);
        Vec::from_iter(blocks[1..].iter().map(|block| block.original.start as usize))
    };
    let table = samples::table(5 * BLOCK);
    assert!(starts(&table).iter().all(|start| table[start - 1] == b'\n'));
    let is_leaf = |page: &&[u8]| page[0] == 13 && page[4] > 0;
    let leaves = samples::database().chunks(1024).filter(is_leaf).collect::<Vec<_>>().concat();
    let pages = [&b"odd"[..], &leaves.repeat(5 * BLOCK / leaves.len())].concat();
    assert!(starts(&pages).iter().all(|start| start % 1024 == 3));
}

#[test]
fn the_default_level_makes_short_blocks() {
    let stream = compress(&vec![0; 5 << 20], &Options::default().rsyncable(true)).unwrap();
    assert!(blocks_of(&stream).iter().all(|block| block.decoded_bytes <= 2 << 20));
}

#[test]
fn blocks_are_at_least_half_full_even_without_anchors() {
    for (name, original) in samples::all(4 * BLOCK) {
        let stream = compress(&original, &small_blocks("-1").rsyncable(true)).unwrap();
        let lens = blocks_of(&stream).into_iter().rev().skip(1).map(|it| it.decoded_bytes as usize);
        assert!(lens.into_iter().all(|len| (BLOCK / 2..=BLOCK).contains(&len)), "{name}");
        assert!(decompress(&stream).unwrap() == original, "{name}");
    }
}

#[test]
fn it_goes_with_every_method_and_with_far_copies() {
    let original = samples::versions(&samples::prose(BLOCK), 2);
    for (number, method) in methods().iter().enumerate() {
        let options = options_for(method).block_size(BLOCK).rsyncable(true);
        let options = if number % 2 == 0 { options.long(1 << 20) } else { options };
        assert!(
            decompress(&compress(&original, &options).unwrap()).unwrap() == original,
            "{method}"
        );
    }
}

#[test]
fn the_cuts_do_not_depend_on_how_the_input_comes() {
    let original = samples::prose(6 * BLOCK);
    let options = small_blocks("-1").rsyncable(true).limits(Limits::new().threads(3));
    let mut encoder = Encoder::new(Vec::new(), &options).unwrap();
    original.chunks(9973).for_each(|chunk| encoder.write_all(chunk).unwrap());
    let by_program = Sandbox::new().pipe("-1 -T1 -b64K --rsyncable", &original).succeeds();
    assert!(encoder.finish().unwrap().0 == by_program);
    assert!(by_program != compress(&original, &small_blocks("-1")).unwrap());
}

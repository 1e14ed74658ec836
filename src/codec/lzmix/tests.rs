use std::collections::BTreeSet;

use super::copies::{DistanceCode, MAX_DISTANCE, MAX_LEN};
use super::*;
use crate::testing::{arm64_code, generate, noise, prose, round_trip, texts};

const NORMAL: LzMix = LzMix { effort: Effort::NORMAL };

#[test]
fn every_width_of_distance_is_spelled_and_read_back() {
    let near_powers =
        (0..27).flat_map(|power| (0..130).map(move |less| (1u32 << power).saturating_sub(less)));
    for distance in near_powers.chain([MAX_DISTANCE as u32]).filter(|&it| it > 0) {
        let DistanceCode { source, top, upper, low } = DistanceCode::of(distance);
        let raw_bits = DistanceCode::raw_bits(source, top);
        assert!(
            source < 16 && DistanceCode::upper(top, raw_bits, upper % (1 << raw_bits)) == upper
        );
        assert_eq!(DistanceCode::distance(upper, low), distance);
    }
}

#[test]
fn copies_of_every_length_come_back() {
    let mut len = 0;
    let input = generate(34, 300_000, |random, bytes| {
        len += 1;
        bytes.extend(std::iter::repeat_n(random.u8(..), len));
    });
    assert!(round_trip(&NORMAL, &input).len() < 4000);
    let uncut = LzMix { effort: Effort { cuts: &[], ..Effort::NORMAL } };
    assert!(round_trip(&uncut, &vec![7; 2 * MAX_LEN + 5]).len() < 50);
}

#[test]
fn noise_is_stored() {
    assert_eq!(round_trip(&NORMAL, &noise(5000)), noise(5000));
}

#[test]
fn instructions_cost_the_same_wherever_they_start() {
    let opcodes_first: Vec<u8> = arm64_code(200_000)
        .as_chunks::<4>()
        .0
        .iter()
        .flat_map(|it| it.iter().rev().copied())
        .collect();
    let sizes = [0, 1, 2, 3]
        .map(|lead| round_trip(&NORMAL, &[&noise(lead)[..], &opcodes_first].concat()).len());
    assert!(sizes.iter().all(|size| size.abs_diff(sizes[0]) < sizes[0] / 400), "{sizes:?}");
}

/// It cuts short blocks as the others do long ones.
const CUTTING: LzMix = LzMix { effort: Effort { cuts: &[4 << 10, 8 << 10], ..Effort::NORMAL } };

#[test]
fn any_text_comes_back_from_its_parts() {
    let mut counts = BTreeSet::new();
    for text in texts(20_000).step_by(2) {
        counts.insert(CUTTING.tables(&round_trip(&CUTTING, &text), text.len()).unwrap().len());
    }
    assert_eq!(Vec::from_iter(counts), [0, 1, 2, 4]);
}

#[test]
fn a_part_of_noise_is_stored_wherever_it_is() {
    for (input, stored) in [([noise(9000), prose(15_000)], 0), ([prose(15_000), noise(9000)], 3)] {
        let input = input.concat();
        let tables = CUTTING.tables(&round_trip(&CUTTING, &input), input.len()).unwrap();
        assert!(tables[stored].ends_with("stored") && tables[3 - stored].ends_with("copies"));
    }
}

#[test]
fn parts_with_more_literals_are_shorter() {
    let input = [vec![0; 300_000], noise(100_000)].concat();
    let lens = Vec::from_iter(cut::parts(&input, &[0]).iter().map(|part| part.len()));
    assert!(lens[0] > 2 * lens[1] && lens[0] <= cut::max_part_len(input.len(), &[0]), "{lens:?}");
}

#[test]
fn parts_that_are_cut_short_or_do_not_add_up_are_refused() {
    let input = prose(9000);
    let coded = round_trip(&CUTTING, &input);
    let decodes = |coded: &[u8], len: usize| {
        CUTTING.decode(coded, &mut vec![0; len], &mut Scratch::new()).is_ok()
    };
    assert!((0..coded.len() - 9).step_by(97).all(|size| !decodes(&coded[..size], input.len())));
    assert!(!decodes(&coded, 4000) && !decodes(&[&coded[..], &[1; 12]].concat(), input.len()));
    let empty_parts = [[1, 0].repeat(MAX_PARTS), vec![0, 7, 0]].concat();
    assert_eq!(parse(&empty_parts, 1).err(), Some(Corrupt("there are too many parts")));
}

use super::copies::{DistanceCode, MAX_DISTANCE, MAX_LEN};
use super::*;
use crate::testing::{arm64_code, generate, noise, round_trip};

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

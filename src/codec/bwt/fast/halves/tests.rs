use super::*;
use crate::base::buffer::Buffer;
use crate::codec::bwt::fast::forward;
use crate::testing::{self, noise, prose};

const STRIDE: usize = 1 << 10;

/// Checks that the halves of `text` come to the same as the whole. Says whether it could be cut.
fn agrees(text: &[u8]) -> bool {
    let Some(cut) = cut(text, STRIDE) else { return false };
    let (mut expected, mut memory) = (vec![0; text.len()], Buffer::new());
    let expected_rows = forward(text, &mut expected, STRIDE, &mut memory);
    for cpu in [Cpu::Portable, Cpu::detect()] {
        let mut column = vec![0xee; text.len() + OVERLAP];
        let halves =
            Halves { text, cut, stride: STRIDE, cpu, idle_threads: &IdleThreads::default() };
        let rows = halves.sort(&mut column, memory.lend(text.len() + 2 * OVERLAP));
        assert!(rows.as_ref() == Some(&expected_rows) && column[..text.len()] == expected);
    }
    true
}

#[test]
fn every_kind_of_data_sorts_the_same() {
    let cut = testing::all(140_001).iter().filter(|(_, sample)| agrees(sample)).count();
    assert!(cut >= 5, "{cut}");
}

#[test]
fn so_do_runs_and_copies_around_the_cut() {
    let mut random = fastrand::Rng::with_seed(26);
    let mut cut = 0;
    for _ in 0..150 {
        let (len, letters) = (random.usize(6000..40_000), random.u8(1..4));
        let text = testing::generate(random.u64(..), len, |random, bytes| {
            let len = 1 << random.usize(..13);
            match random.u8(..3) {
                0 => bytes.extend((0..len).map(|_| random.u8(..=letters).wrapping_neg())),
                1 => bytes.resize(bytes.len() + len, random.u8(..=letters)),
                _ => {
                    let start = random.usize(..=bytes.len());
                    bytes.extend_from_within(start..bytes.len().min(start + len));
                }
            }
        });
        cut += usize::from(agrees(&text));
    }
    assert!(cut >= 100, "{cut}");
}

#[test]
fn so_does_a_back_that_is_all_in_one_gap_or_a_copy_of_the_front() {
    assert!(agrees(&[prose(80_000), vec![0xff; 70_000]].concat()));
    assert!(agrees(&[prose(70_000), noise(9000), prose(70_000)].concat()));
}

#[test]
fn a_middle_that_occurs_again_is_no_place_to_cut() {
    assert_eq!(cut(&noise(7000).repeat(3), STRIDE), None);
    assert_eq!(cut(&noise(20_000), STRIDE), Some(10 * STRIDE));
}

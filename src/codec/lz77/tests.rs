use super::frame::Writer;
use super::*;
use crate::parts::lz::{Sequence, Sink};
use crate::simd::Cpu;

/// Decodes a frame that claims 40 bytes: a literal, and one copy.
fn decode_copy(len: u32, distance: u32) -> Result<(), Corrupt> {
    let (mut memory, mut coded) = (Buffer::new(), Buffer::new());
    let claimed = 1 + len as usize;
    let input = vec![b'a'; claimed];
    let mut writer =
        Writer { cpu: Cpu::Portable, memory: &mut memory, output: &mut coded, tables: 0 };
    writer.write(&input, |frame, sink| {
        sink.put(&input, 0, Sequence { literals: 1, len, distance });
        frame.end
    });
    coded[0] = 40;
    Lz77 { search: Search::OneTable }.decode(&coded, &mut [0; 40], &mut Scratch::new())
}

#[test]
fn a_match_must_lie_within_the_block() {
    assert_eq!(decode_copy(39, 1), Ok(()));
    assert_eq!(decode_copy(39, 2), Err(Corrupt("a match points before the start of the block")));
    assert_eq!(decode_copy(40, 1), Err(Corrupt("a match runs past the end of the block")));
}

#[test]
fn every_width_of_distance_has_its_class() {
    for distance in
        (1..100).chain((7..=30).flat_map(|bits| [(1 << bits) - 16, (1 << bits) - 15, 1 << bits]))
    {
        let distance::DistanceCode { class, raw, raw_bits } = distance::spell(distance);
        let class = distance::CLASSES[usize::from(class)];
        assert_eq!((class.distance(raw), class.raw_bits), (distance, raw_bits));
    }
}

#[test]
fn a_frame_whose_streams_are_all_empty_is_refused() {
    let frame = [1, 0, 0, 0, 0, 0, 0, 0, 0, 0];
    let outcome = Lz77 { search: Search::OneTable }.decode(&frame, &mut [0], &mut Scratch::new());
    assert_eq!(outcome, Err(Corrupt::ENDS_EARLY));
}

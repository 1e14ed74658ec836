use super::decode::{Decoder, Pause, keep_window};
use super::encode::{Effort, Piece};
use super::symbols::{DISTANCES, LENGTHS, distance_symbol, length_index};
use super::{REACH, WINDOW};
use crate::base::buffer::Buffer;
use crate::simd::Cpu;
use crate::testing;

#[test]
fn every_length_and_distance_is_in_the_bucket_of_its_symbol() {
    for len in REACH.min_len..=REACH.max_len {
        let bucket = LENGTHS[length_index(len)];
        assert!((bucket.base.into()..=bucket.last()).contains(&len));
    }
    for distance in 1..=WINDOW as u32 {
        let (symbol, extra) = distance_symbol(distance);
        let bucket = DISTANCES[symbol as usize];
        assert_eq!((u32::from(bucket.base) + extra, extra >> bucket.extra_bits), (distance, 0));
    }
    assert_eq!((LENGTHS[27].base, DISTANCES[29].base, DISTANCES[29].last()), (227, 24_577, WINDOW));
}

fn encoded(cpu: Cpu, level: u8, window: &[u8], bytes: &[u8], garbage: u8) -> Vec<u8> {
    let [mut room, mut output, mut tokens, mut memory] = [(); 4].map(|()| {
        let mut buffer = Buffer::new();
        buffer.spare(8 << 20).fill(garbage);
        buffer
    });
    let piece = Piece::new(window, bytes, true, &mut room);
    Effort::of_level(level).encode(cpu, piece, &mut output, [&mut tokens, &mut memory]);
    output.to_vec()
}

fn decoded(cpu: Cpu, window: &[u8], coded: &[u8]) -> Vec<u8> {
    let (mut decoder, mut position, mut all) = (Decoder::new(cpu), 0, Vec::new());
    let mut output = Buffer::new();
    output.extend_from_slice(window);
    loop {
        let known = output.len();
        let pause = decoder.decode(coded, &mut position, &mut output);
        all.extend_from_slice(&output[known..]);
        if pause != Ok(Pause::NeedsRoom) {
            assert_eq!((pause, position.div_ceil(8)), (Ok(Pause::End), coded.len()));
            return all;
        }
        keep_window(&mut output);
    }
}

#[test]
fn the_bytes_depend_neither_on_the_processor_nor_on_what_memory_held() {
    let (input, cpus) = (testing::mixed(60_000), [Cpu::Portable, Cpu::detect()]);
    let (window, bytes) = input.split_at(5000);
    for level in 1..=9 {
        let coded = encoded(cpus[0], level, window, bytes, 0xa5);
        assert!(coded == encoded(cpus[1], level, window, bytes, 0x01), "level {level}");
        assert!(cpus.iter().all(|&cpu| decoded(cpu, window, &coded) == bytes), "level {level}");
    }
}

#[test]
fn copies_of_every_period_and_length_come_back_across_full_outputs() {
    let noise = testing::noise(1 << 16);
    let copy = |(period, len): (usize, usize)| {
        noise[period * len..][..period].iter().cycle().take(period + len)
    };
    let shapes = (1..=40).flat_map(|period| (3..=260).map(move |len| (period, len)));
    let bytes: Vec<u8> = shapes.flat_map(copy).copied().collect();
    for part in bytes.chunks(1 << 20) {
        assert!(decoded(Cpu::detect(), &[], &encoded(Cpu::detect(), 6, &[], part, 0)) == part);
    }
}

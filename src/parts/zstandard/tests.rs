use super::fse::Distribution;
use super::symbols::{CODES, LITERAL_LEN_CODES, MATCH_LEN_CODES, OFFSET, Repeats};
use super::*;
use crate::base::buffer::Buffer;
use crate::parts::lz::Sequence;
use crate::simd::Cpu;
use crate::testing::{generate, noise, texts};

#[test]
fn lengths_have_the_codes_of_the_specification() {
    let literals =
        [(15, 15), (16, 16), (23, 19), (24, 20), (63, 24), (64, 25), (128, 26), (131_071, 35)];
    assert!(literals.iter().all(|&(len, code)| LITERAL_LEN_CODES.code(len) == code));
    let copies =
        [(34, 31), (35, 32), (98, 41), (99, 42), (130, 42), (131, 43), (65_538, 51), (65_539, 52)];
    assert!(copies.iter().all(|&(len, code)| MATCH_LEN_CODES.code(len - 3) == code));
}

#[test]
fn repeats_move_as_in_the_specification() {
    let mut repeats = Repeats([3333, 1111, 2222]);
    for (literals, offset, after) in [
        (22, 2, [1111, 3333, 2222]),
        (33, 3, [2222, 1111, 3333]),
        (0, 3, [2221, 2222, 1111]),
        (0, 1, [2222, 2221, 1111]),
        (5, 1, [2222, 2221, 1111]),
        (0, 2225, [2222, 2222, 2221]),
    ] {
        let spelled =
            repeats.spell(Sequence { literals: literals % 16, len: 3, distance: after[0] });
        assert_eq!(((1 << spelled.codes[OFFSET]) + spelled.extra, repeats.0), (offset, after));
    }
}

#[test]
fn a_distribution_fills_its_table_and_is_read_as_it_was_written() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..2000 {
        let (mut counts, most) = ([0; CODES], random.u32(1..17));
        for code in
            (0..random.usize(..99)).map(|_| random.usize(..53)).chain([3, 52]).collect::<Vec<_>>()
        {
            counts[code] = 1 + (random.u32(..1 << most) >> random.u32(..most));
        }
        let ((distribution, _), mut written) = (Distribution::best(&counts, 9), Buffer::new());
        let states: u16 = distribution.shares.iter().map(|share| share.unsigned_abs()).sum();
        assert!(states == 1 << distribution.log && distribution.cost(&counts).is_some());
        distribution.write(&mut written);
        written.push(0xff);
        let mut rest = &written[..];
        assert_eq!((Distribution::read(&mut rest, 9, 53), rest), (Ok(distribution), &[0xff][..]));
    }
}

#[test]
fn a_dictionary_may_have_a_code_that_is_too_long_to_write_with() {
    for (longest, is_usable) in [(11, true), (12, false)] {
        // Two words of the longest length, and one of each shorter one. The last is left out.
        let weights = Vec::from_iter([1].into_iter().chain(1..longest).chain([0]));
        let mut bytes = Buffer::new();
        bytes.extend_from_slice(b"magic id");
        bytes.push(127 + longest);
        weights.as_chunks().0.iter().for_each(|[high, low]| bytes.push(high << 4 | low));
        (0..3).for_each(|_| Distribution::new(5, &[16, 16]).write(&mut bytes));
        bytes.extend_from_slice(b"\x01\0\0\0\x02\0\0\0\x03\0\0\0abc");
        let (inherited, content) = parse_trained(&bytes).unwrap();
        assert_eq!(
            (inherited.code.is_some(), inherited.repeats.0, content),
            (is_usable, [1, 2, 3], &b"abc"[..])
        );
    }
}

#[test]
fn noise_is_no_dictionary() {
    for seed in 0..3000 {
        let bytes =
            generate(seed, 300, |random, bytes| bytes.push(random.u8(..) >> random.u32(..8)));
        assert!(parse_trained(&bytes).is_err());
    }
}

/// Codes `input` as the content of a frame on both instruction sets, and has libzstd decode that.
#[track_caller]
fn round_trip(level: u8, input: &[u8], far_matches: &[FarMatch]) -> usize {
    let [portable, fast] = [Cpu::Portable, Cpu::detect()].map(|cpu| {
        let (mut frame, piece) =
            (Buffer::new(), Piece { input, start: 0, far_matches, is_last: true });
        frame.extend_from_slice(b"\x28\xb5\x2f\xfd\0\x68");
        let scratch = (&mut Buffer::new(), &mut Default::default());
        Effort::of_level(level).encode(cpu, piece, Inherited::START, &mut frame, scratch);
        frame.to_vec()
    });
    let mut output = vec![0; input.len()];
    assert_eq!(zstd_safe::decompress(&mut output[..], &fast), Ok(input.len()));
    assert!(output == input && portable == fast, "-{level}, {} bytes", input.len());
    fast.len()
}

#[test]
fn any_text_comes_back() {
    (1..=9).cycle().zip(texts(12_000)).for_each(|(level, text)| _ = round_trip(level, &text, &[]));
}

#[test]
fn the_longest_fields_and_the_most_sequences_come_back() {
    // A long run of literals before a long copy from far back has more extra bits than one write takes.
    let bytes = noise(200_000);
    let long = [&bytes[..], &bytes[..60_000], &bytes[..]].concat();
    assert!(round_trip(4, &long, &[]) < 201_000);
    let words = generate(1, 2 * MAX_BLOCK, |random, text| {
        text.extend(&bytes[3 * random.usize(..4)..][..3])
    });
    let source =
        |at: usize| (1..at / 3).map(|back| 3 * back).find(|back| words[at - back] == words[at]);
    let every_word = (99..words.len() - 3).step_by(3).map(|at| FarMatch {
        at: at as u32,
        len: 3,
        distance: source(at).unwrap() as u32,
    });
    assert!(round_trip(1, &words, &Vec::from_iter(every_word)) < words.len() / 4);
}

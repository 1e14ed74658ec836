use super::*;
use crate::parts::histogram::count;
use crate::parts::huffman::ByteCode;

/// Codes `bytes` and back with each instruction set, and returns the coded form.
fn round_trip(bytes: &[u8], code: &ByteCode) -> Vec<u8> {
    let [portable, fast, fastest] = Kernels::all().map(|kernels| {
        let (mut coded, mut memory, mut output) = (Buffer::new(), Buffer::new(), bytes.to_vec());
        encode(kernels, bytes, code, &mut coded, &mut memory);
        output.fill(0xee);
        assert_eq!(decode(kernels, &coded, code, &mut output, &mut memory), Ok(&[][..]));
        assert!(output == bytes);
        coded.to_vec()
    });
    assert!(portable == fast && fast == fastest);
    fast
}

fn best_code(bytes: &[u8]) -> ByteCode {
    ByteCode::optimal(&count(bytes), MAX_LENGTH)
}

/// Any complete code, whatever it is good for.
fn random_code(random: &mut fastrand::Rng) -> ByteCode {
    let (mut counts, steepness) = ([0; 256], random.u32(1..20));
    for _ in 0..1 << random.u8(..10) {
        counts[random.usize(..256)] = 1 << random.u32(..steepness);
    }
    let first = random.usize(..255);
    counts[first..][..2].iter_mut().for_each(|count| *count += 1);
    ByteCode::optimal(&counts, MAX_LENGTH)
}

#[test]
fn bananas_go_through_the_tree() {
    // The root is not thinned. Below its 1 are a group of b and s, and n.
    assert_eq!(round_trip(b"bananas", &best_code(b"bananas")), [0, 0b101_0101, 0b0110, 0b01]);
}

#[test]
fn any_string_round_trips_under_any_code_and_damage_is_treated_alike() {
    let mut random = fastrand::Rng::with_seed(25);
    for round in 0..400 {
        let code = random_code(&mut random);
        let alphabet = Vec::from_iter((0..=255).filter(|&it| code.lengths[usize::from(it)] > 0));
        let len = if round % 20 == 0 { SLICE - 40 + round / 4 } else { random.usize(1..700) };
        let mut bytes = Vec::new();
        while bytes.len() < len {
            let run = 1 << random.usize(..=round % 10);
            bytes.resize(len.min(bytes.len() + run), alphabet[random.usize(..alphabet.len())]);
        }
        let mut coded = round_trip(&bytes, &code);

        let at = random.usize(..coded.len());
        coded[at] ^= 1 << random.u8(..8);
        let [portable, fast, fastest] = Kernels::all().map(|kernels| {
            let mut output = vec![0; len];
            let rest = decode(kernels, &coded, &code, &mut output, &mut Buffer::new());
            rest.map(|rest| (rest.len(), output))
        });
        assert!(portable == fast && fast == fastest && fast != Ok((0, bytes)), "round {round}");
    }
}

#[test]
fn a_run_of_the_commonest_byte_takes_a_bit_for_each_word() {
    let bytes = [&[b'a'; SLICE - 3][..], b"bcd"].concat();
    assert!(round_trip(&bytes, &best_code(&bytes)).len() < SLICE / STRIDE / 8 + 16);
}

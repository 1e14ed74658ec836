//! The operations on whole strings, in AVX2. Each looks bytes up by shuffles.

use std::arch::x86_64::*;

use bytemuck::cast;

use crate::simd::{Isa, Portable, SetBits};

/// How many vectors go through a loop at a time.
const VECTORS: usize = 4;
const CHUNK: usize = VECTORS * size_of::<__m256i>();

/// A shuffle looks in one row of 16 entries, and gives 0 for an index below 0. So an index that
/// goes down by 16 for each row draws on every row up to its own. With each row xored with the one
/// before, the rest cancel.
#[target_feature(enable = "avx2")]
pub(super) fn translate(table: &[u8; 256], bytes: &[u8], output: &mut [u8]) {
    let halves = cast::<_, [[__m128i; 8]; 2]>(*table).map(|rows| {
        let before = |row: usize| row.checked_sub(1).map_or(_mm_setzero_si128(), |row| rows[row]);
        std::array::from_fn(|row| {
            _mm256_broadcastsi128_si256(_mm_xor_si128(rows[row], before(row)))
        })
    });
    let add_half =
        |rows: &[__m256i; 8], mut indices: [__m256i; VECTORS], sums: &mut [__m256i; VECTORS]| {
            for &row in rows {
                for (sum, indices) in sums.iter_mut().zip(&mut indices) {
                    *sum = _mm256_xor_si256(*sum, _mm256_shuffle_epi8(row, *indices));
                    *indices = _mm256_subs_epi8(*indices, _mm256_set1_epi8(16));
                }
            }
        };
    let (chunks, rest) = bytes.as_chunks::<CHUNK>();
    for (&chunk, output) in chunks.iter().zip(output.as_chunks_mut::<CHUNK>().0) {
        let (indices, mut sums): ([__m256i; VECTORS], _) =
            (cast(chunk), [_mm256_setzero_si256(); VECTORS]);
        add_half(&halves[0], indices, &mut sums);
        let any =
            indices.into_iter().fold(_mm256_setzero_si256(), |any, it| _mm256_or_si256(any, it));
        if _mm256_movemask_epi8(any) != 0 {
            add_half(
                &halves[1],
                indices.map(|it| _mm256_xor_si256(it, _mm256_set1_epi8(i8::MIN))),
                &mut sums,
            );
        }
        *output = cast(sums);
    }
    Portable.translate(table, rest, &mut output[bytes.len() - rest.len()..]);
}

/// The set is kept as bits. A byte's top bit and its low nibble choose a byte of those, and the other
/// three a bit of that. Only a chunk with a newcomer is looked at byte by byte.
#[target_feature(enable = "avx2")]
pub(super) fn mark_present(bytes: &[u8], present: &mut [bool; 256]) {
    let mut set = [[0u8; 16]; 2];
    let add = |set: &mut [[u8; 16]; 2], byte: usize, is_present: bool| {
        set[byte / 128][byte % 16] |= u8::from(is_present) << (byte / 16 % 8);
    };
    present.iter().enumerate().for_each(|(byte, &is_present)| add(&mut set, byte, is_present));
    let bit_of_row = cast([u64::from_le_bytes([1, 2, 4, 8, 16, 32, 64, 128]); 4]);
    let (chunks, rest) = bytes.as_chunks::<CHUNK>();
    for chunk in chunks {
        let [low, high] = set.map(|half| _mm256_broadcastsi128_si256(cast(half)));
        let missing = cast::<_, [__m256i; VECTORS]>(*chunk).map(|bytes| {
            let flipped = _mm256_xor_si256(bytes, _mm256_set1_epi8(i8::MIN));
            let column = _mm256_or_si256(
                _mm256_shuffle_epi8(low, bytes),
                _mm256_shuffle_epi8(high, flipped),
            );
            let row = _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), _mm256_set1_epi8(15));
            _mm256_andnot_si256(column, _mm256_shuffle_epi8(bit_of_row, row))
        });
        let any =
            missing.into_iter().fold(_mm256_setzero_si256(), |any, it| _mm256_or_si256(any, it));
        if _mm256_testz_si256(any, any) == 0 {
            for (missing, bytes) in missing.into_iter().zip(chunk.as_chunks::<32>().0) {
                let known =
                    _mm256_movemask_epi8(_mm256_cmpeq_epi8(missing, _mm256_setzero_si256()));
                for byte in SetBits((!known as u32).into()).map(|lane| usize::from(bytes[lane])) {
                    present[byte] = true;
                    add(&mut set, byte, true);
                }
            }
        }
    }
    Portable.mark_present(rest, present);
}

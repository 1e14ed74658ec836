//! A move-to-front list whose first 32 entries live in two registers.
//!
//! Every `unsafe` block here runs instructions that touch no memory. They are sound if the
//! processor has them, and a list can only be made with an [`Avx2`], which proves that.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::{cast, cast_ref};

use super::Avx2;
use crate::simd::RecencyList;

const HEAD: u8 = 32;

pub(crate) struct Avx2List {
    head: [__m128i; 2],
    /// Boxed, so that indexing it does not force the head into memory too.
    tail: Box<[__m256i; 7]>,
}

/// For each rank in the head, byte shuffles by `[destination register][source register]`.
type Shuffles = [[[[u8; 16]; 2]; 2]; HEAD as usize];

const fn shuffles(promote: bool) -> Shuffles {
    let mut table = [[[[0x80; 16]; 2]; 2]; HEAD as usize];
    let mut index = 0;
    while index < 32 * 32 {
        let (rank, to) = (index / 32, index % 32);
        let from = match promote {
            _ if to > rank => to,
            true => (to + rank) % (rank + 1),
            false => (to + 1) % (rank + 1),
        };
        table[rank][to / 16][from / 16][to % 16] = (from % 16) as u8;
        index += 1;
    }
    table
}

static PROMOTE: Shuffles = shuffles(true);
static DEMOTE: Shuffles = shuffles(false);

impl Avx2List {
    #[inline(always)]
    pub(super) fn new(_: Avx2, order: [u8; 256]) -> Self {
        let [head, tail @ ..]: [__m256i; 8] = cast(order);
        Self { head: cast(head), tail: Box::new(tail) }
    }

    #[inline(always)]
    fn shuffle_head(&mut self, table: &Shuffles, rank: u8) {
        let [a, b, c, d]: [__m128i; 4] = cast(table[usize::from(rank % HEAD)]);
        let [low, high] = self.head;
        // SAFETY: `self` proves AVX2.
        self.head = unsafe {
            [
                _mm_or_si128(_mm_shuffle_epi8(low, a), _mm_shuffle_epi8(high, b)),
                _mm_or_si128(_mm_shuffle_epi8(low, c), _mm_shuffle_epi8(high, d)),
            ]
        };
    }

    /// Moves `symbol` to the front from `index` in the tail. Shifting the whole tail under a mask
    /// is quicker than a loop of unpredictable length.
    #[inline(always)]
    fn promote_from_tail(&mut self, symbol: u8, index: u8) {
        let [low, high] = self.head;
        // SAFETY: `self` proves AVX2.
        unsafe {
            let mut before = _mm256_set_m128i(high, low);
            for (chunk, stays) in self.tail.iter_mut().zip(from(index + 1)) {
                let carried = _mm256_permute2x128_si256::<0x21>(before, *chunk);
                before = *chunk;
                *chunk =
                    _mm256_blendv_epi8(_mm256_alignr_epi8::<15>(before, carried), before, stays);
            }
            let front = _mm_alignr_epi8::<15>(low, _mm_set1_epi8(symbol as i8));
            self.head = [front, _mm_alignr_epi8::<15>(high, low)];
        }
    }

    #[inline(always)]
    fn find_in_tail(&self, symbol: u8) -> u8 {
        let mut index = 0;
        for (number, &chunk) in self.tail.iter().enumerate() {
            // SAFETY: `self` proves AVX2.
            let found = unsafe {
                _mm256_movemask_epi8(_mm256_cmpeq_epi8(chunk, _mm256_set1_epi8(symbol as i8)))
            };
            let here = 32 * number as u32 + found.trailing_zeros();
            index = std::hint::select_unpredictable(found != 0, here, index);
        }
        index as u8
    }
}

/// A mask over the tail that is set from `index` on.
#[inline(always)]
fn from(index: u8) -> [__m256i; 7] {
    static STEP: [[u8; 256]; 2] = [[0; 256], [0xff; 256]];
    cast(crate::bits::load::<224>(STEP.as_flattened(), 256 - usize::from(index)))
}

impl RecencyList for Avx2List {
    #[inline(always)]
    fn promote_symbol(&mut self, symbol: u8) -> u8 {
        let [low, high] = self.head;
        // SAFETY: `self` proves AVX2.
        unsafe {
            let wanted = _mm_set1_epi8(symbol as i8);
            let (in_low, in_high) = (_mm_cmpeq_epi8(low, wanted), _mm_cmpeq_epi8(high, wanted));
            let found = _mm_movemask_epi8(in_low) | _mm_movemask_epi8(in_high) << 16;
            if found == 0 {
                let index = self.find_in_tail(symbol);
                self.promote_from_tail(symbol, index);
                return index + HEAD;
            }
            // Subtracting 1 from the comparison, as a 128-bit number, sets the top bit of every
            // byte up to the match. That keeps the next step from waiting for the scalar rank.
            let zero = _mm_setzero_si128();
            let low_moves =
                _mm_add_epi64(in_low, _mm_cmpeq_epi64(_mm_slli_si128::<8>(in_low), zero));
            let high_moves =
                _mm_add_epi64(in_high, _mm_cmpeq_epi64(_mm_slli_si128::<8>(in_high), zero));
            let either_half = _mm_or_si128(in_low, _mm_shuffle_epi32::<0x4e>(in_low));
            let high_moves = _mm_and_si128(high_moves, _mm_cmpeq_epi64(either_half, zero));
            self.head = [
                _mm_blendv_epi8(low, _mm_alignr_epi8::<15>(low, wanted), low_moves),
                _mm_blendv_epi8(high, _mm_alignr_epi8::<15>(high, low), high_moves),
            ];
            found.trailing_zeros() as u8
        }
    }

    #[inline(always)]
    fn promote_rank(&mut self, rank: u8) -> u8 {
        if rank < HEAD {
            self.shuffle_head(&PROMOTE, rank);
            return self.front()[0];
        }
        let symbol = cast_ref::<_, [u8; 224]>(&*self.tail)[usize::from(rank - HEAD)];
        self.promote_from_tail(symbol, rank - HEAD);
        symbol
    }

    #[inline(always)]
    fn demote_front(&mut self, rank: u8) {
        if rank < HEAD {
            return self.shuffle_head(&DEMOTE, rank);
        }
        let [low, high] = self.head;
        let (stays, takes_front) = (from(rank - HEAD + 1), from(rank - HEAD));
        // SAFETY: `self` proves AVX2.
        unsafe {
            let front = _mm256_broadcastb_epi8(low);
            let first = _mm256_castsi256_si128(self.tail[0]);
            self.head = [_mm_alignr_epi8::<1>(high, low), _mm_alignr_epi8::<1>(first, high)];
            for number in 0..7 {
                let (chunk, next) = (self.tail[number], self.tail[(number + 1).min(6)]);
                let carried = _mm256_permute2x128_si256::<0x21>(chunk, next);
                let moved = _mm256_alignr_epi8::<1>(carried, chunk);
                let moved = _mm256_blendv_epi8(moved, front, takes_front[number]);
                self.tail[number] = _mm256_blendv_epi8(moved, chunk, stays[number]);
            }
        }
    }

    #[inline(always)]
    fn front(&self) -> [u8; 2] {
        // SAFETY: `self` proves AVX2.
        (unsafe { _mm_cvtsi128_si32(self.head[0]) } as u16).to_le_bytes()
    }

    #[inline(always)]
    fn order(&self) -> [u8; 256] {
        let mut order = [cast::<_, __m256i>(self.head); 8];
        order[1..].copy_from_slice(&*self.tail);
        cast(order)
    }
}

//! Shuffles on ARM64, where each is one instruction that the compiler does not find by itself.
#![allow(unsafe_code)]

use std::arch::aarch64::{uint8x16x2_t, vqtbl1q_u8, vqtbl2q_u8};

use bytemuck::cast;

#[inline(always)]
pub(super) fn shuffle(bytes: [u8; 16], indices: [u8; 16]) -> [u8; 16] {
    // SAFETY: this module is built only for processors that have NEON.
    cast(unsafe { vqtbl1q_u8(cast(bytes), cast(indices)) })
}

#[inline(always)]
pub(super) fn shuffle_two([first, second]: [[u8; 16]; 2], indices: [u8; 16]) -> [u8; 16] {
    // SAFETY: this module is built only for processors that have NEON.
    cast(unsafe { vqtbl2q_u8(uint8x16x2_t(cast(first), cast(second)), cast(indices)) })
}

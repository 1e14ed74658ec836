//! The fastest coders of their kinds in C: zstd's Huffman coder, and htscodecs' rANS with 32 states.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_uint};

#[cfg(feature = "peers")]
use zstd_sys as _;

use crate::baselines::Baseline;

/// The longest input of zstd's coder, and its longest code word as zstd has it.
const PART: usize = 128 << 10;
const MAX_LENGTH: c_uint = 11;
/// More than it asks for, in words.
const WORKSPACE: usize = 4096;
/// Order 0, with 32 states.
const INTERLEAVED: c_int = 4;

#[link(name = "htscodecs")]
unsafe extern "C" {
    fn HUF_compress4X_repeat(
        output: *mut u8,
        room: usize,
        input: *const u8,
        len: usize,
        max_symbol: c_uint,
        max_length: c_uint,
        workspace: *mut u64,
        workspace_size: usize,
        earlier_code: *mut u64,
        has_earlier_code: *mut c_int,
        flags: c_int,
    ) -> usize;
    fn HUF_decompress4X_hufOnly_wksp(
        table: *mut u32,
        output: *mut u8,
        len: usize,
        input: *const u8,
        size: usize,
        workspace: *mut u64,
        workspace_size: usize,
        flags: c_int,
    ) -> usize;
    fn rans_compress_to_4x16(
        input: *const u8,
        len: c_uint,
        output: *mut u8,
        size: *mut c_uint,
        order: c_int,
    ) -> *mut u8;
    fn rans_uncompress_to_4x16(
        input: *const u8,
        size: c_uint,
        output: *mut u8,
        len: *mut c_uint,
    ) -> *mut u8;
}

/// Tells zstd whether it may use BMI2.
fn flags() -> c_int {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("bmi2").into();
    #[cfg(not(target_arch = "x86_64"))]
    0
}

/// Each part follows its size. One that the coder declines is stored, and its size is then its length.
pub static ZSTD: Baseline = Baseline {
    name: "zstd's Huffman coder",
    encode: |input, output| {
        let (mut workspace, mut code) = ([0; WORKSPACE], [0; 258]);
        for part in input.chunks(PART) {
            let start = output.len() + 4;
            output.extend([0; 4]);
            output.reserve(2 * PART);
            // SAFETY: each pointer has the room that is given with it, or that the header asks for. The
            // coder has written the `size` bytes that are kept.
            unsafe {
                let size = HUF_compress4X_repeat(
                    output.as_mut_ptr().add(start),
                    2 * PART,
                    part.as_ptr(),
                    part.len(),
                    u8::MAX.into(),
                    MAX_LENGTH,
                    workspace.as_mut_ptr(),
                    size_of_val(&workspace),
                    code.as_mut_ptr(),
                    &mut 0,
                    flags(),
                );
                if (2..part.len()).contains(&size) {
                    output.set_len(start + size);
                } else {
                    output.extend_from_slice(part);
                }
            }
            let size = (output.len() - start) as u32;
            output[start - 4..start].copy_from_slice(&size.to_le_bytes());
        }
    },
    decode: |mut input, output| {
        const TABLE_BITS: u32 = 12;
        let (mut workspace, mut table) = ([0; WORKSPACE], [0; 1 + (1 << TABLE_BITS)]);
        for part in output.chunks_mut(PART) {
            let (&size, rest) = input.split_first_chunk().expect("it was just encoded");
            let coded;
            (coded, input) = rest.split_at(u32::from_le_bytes(size) as usize);
            if coded.len() == part.len() {
                part.copy_from_slice(coded);
                continue;
            }
            table[0] = TABLE_BITS << 24 | TABLE_BITS;
            // SAFETY: each pointer has the room that is given with it, or that the table's first word says.
            unsafe {
                HUF_decompress4X_hufOnly_wksp(
                    table.as_mut_ptr(),
                    part.as_mut_ptr(),
                    part.len(),
                    coded.as_ptr(),
                    coded.len(),
                    workspace.as_mut_ptr(),
                    size_of_val(&workspace),
                    flags(),
                )
            };
        }
    },
};

pub static HTSCODECS: Baseline = Baseline {
    name: "htscodecs' rANS",
    encode: |input, output| {
        let (len, mut size) = (input.len() as c_uint, 2 * input.len() as c_uint + 4096);
        output.reserve(size as usize);
        // SAFETY: the output has room for `size` bytes, and success says how many it has written.
        unsafe {
            let room = output.as_mut_ptr();
            assert_eq!(
                rans_compress_to_4x16(input.as_ptr(), len, room, &mut size, INTERLEAVED),
                room
            );
            output.set_len(size as usize);
        }
    },
    decode: |input, output| {
        let (size, mut len) = (input.len() as c_uint, output.len() as c_uint);
        // SAFETY: both pointers have the room that is given with them.
        unsafe { rans_uncompress_to_4x16(input.as_ptr(), size, output.as_mut_ptr(), &mut len) };
    },
};

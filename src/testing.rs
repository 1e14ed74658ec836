//! What the unit tests share.

#[path = "../tests/common/samples.rs"]
mod samples;

use bitvec::prelude::*;
pub(crate) use samples::*;

use crate::bits::BitWriter;
use crate::{Buffer, Codec, Scratch};

/// Codes `input` and back, on the portable path and on the fastest one. Returns the coded form.
#[track_caller]
pub(crate) fn round_trip(codec: &dyn Codec, input: &[u8]) -> Vec<u8> {
    let [portable, fast] = [Scratch::portable(), Scratch::new()].map(|mut scratch| {
        // Codecs must not rely on what their memory held before.
        let mut coded = Buffer::new();
        coded.spare(input.len().min(1 << 16) + 64).fill(0xa5);
        scratch.memory.spare(codec.memory(input.len()).min(1 << 16)).fill(0x5a);
        let tables = codec.encode(input, &mut coded, &mut scratch);
        assert!(tables <= coded.len());
        let mut output = vec![0xee; input.len()];
        assert_eq!(
            codec.decode(&coded, &mut output, &mut scratch),
            Ok(()),
            "{} bytes",
            input.len()
        );
        assert!(output == input, "{} bytes do not come back", input.len());
        coded.to_vec()
    });
    assert!(portable == fast, "the two paths differ on {} bytes", input.len());
    fast
}

/// What `write` writes, as zeros and ones.
pub(crate) fn bit_string(write: impl FnOnce(&mut BitWriter)) -> String {
    let mut output = Buffer::new();
    let len = BitWriter::append(&mut output, 1 << 16, write) as usize;
    output.view_bits::<Msb0>()[..len].iter().map(|bit| if *bit { '1' } else { '0' }).collect()
}

//! What the unit tests share.

#[allow(dead_code, reason = "the integration tests use the rest")]
#[path = "../../tests/common/archives.rs"]
pub(crate) mod archives;
#[allow(dead_code, reason = "the integration tests use the rest")]
#[path = "../../tests/common/members.rs"]
pub(crate) mod members;
#[path = "../../tests/common/pictures.rs"]
pub(crate) mod pictures;
#[path = "../../tests/common/samples.rs"]
mod samples;

pub(crate) use samples::*;

use crate::base::buffer::Buffer;
use crate::codec::{Codec, Scratch};
pub(crate) use crate::inspect::explain::bit_string;

/// Codes `input` and back, on the portable path and on the fastest one. Returns the coded form.
#[track_caller]
pub(crate) fn round_trip(codec: &dyn Codec, input: &[u8]) -> Vec<u8> {
    let [portable, fast] = [Scratch::portable(), Scratch::new()].map(|mut scratch| {
        // Codecs must not rely on what their memory held before.
        let mut coded = Buffer::new();
        coded.spare(input.len().min(1 << 16) + 64).fill(0xa5);
        scratch.memory.spare(codec.memory(input.len()).min(1 << 16) as usize).fill(0x5a);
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

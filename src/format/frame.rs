//! What the decoders of Zstandard, xz and LZ4 do for the [reader that they share](super::frames).

use super::reading::Reading;
use crate::base::buffer::Buffer;
use crate::base::error::Result;

pub(super) const ZSTD_MAGIC: [u8; 4] = 0xfd2f_b528_u32.to_le_bytes();
pub(super) const XZ_MAGIC: [u8; 6] = *b"\xfd7zXZ\0";
pub(super) const LZ4_MAGIC: [u8; 4] = 0x184d_2204_u32.to_le_bytes();
/// That of `lz4 -l`, which Linux uses.
pub(super) const LZ4_LEGACY_MAGIC: [u8; 4] = 0x184c_2102_u32.to_le_bytes();

/// Decodes the frames of one format, one after the other. A stream of xz counts as a frame.
pub(super) trait FrameDecoder: Send {
    /// Begins the frame whose magic is next, and returns the name of its checksum, if it has one. What
    /// its header asks for must be admitted before it is allocated.
    fn start(&mut self, reading: &mut Reading) -> Result<Option<&'static str>>;

    /// Appends some of the frame's content to an empty `chunk`, and says whether the frame goes on.
    /// What it has appended before an error is still handed out.
    fn decode(&mut self, reading: &mut Reading, chunk: &mut Buffer) -> Result<bool>;
}

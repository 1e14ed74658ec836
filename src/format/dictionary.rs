//! What Zstandard and LZ4 frames may copy from, beside their own bytes.

use std::fmt;
use std::sync::Arc;

/// Bytes that are like those of many short inputs, which then compress far better.
///
/// It is either one that `zstd --train` has made, or any other bytes, which are taken as having come
/// before the input. Clones share them.
#[derive(Clone)]
pub struct Dictionary(Arc<Vec<u8>>);

impl Dictionary {
    /// A trained dictionary starts with this, and then its ID.
    const MAGIC: [u8; 4] = 0xec30_a437_u32.to_le_bytes();

    /// The number by which frames name it. Only a trained one has any.
    pub fn id(&self) -> Option<u32> {
        self.0.strip_prefix(&Self::MAGIC)?.first_chunk().copied().map(u32::from_le_bytes)
    }
}

impl From<Vec<u8>> for Dictionary {
    fn from(bytes: Vec<u8>) -> Self {
        Self(Arc::new(bytes))
    }
}

impl AsRef<[u8]> for Dictionary {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl fmt::Debug for Dictionary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dictionary").field("id", &self.id()).field("len", &self.0.len()).finish()
    }
}

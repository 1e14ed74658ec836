//! Samples a block evenly.

/// How many bytes of `block` each byte of a sample of about `total` stands for.
pub(crate) fn scale(block: &[u8], total: usize) -> usize {
    block.len().div_ceil(total).max(1)
}

/// Excerpts of `len` bytes from all over `block`, which come to about `total`.
pub(crate) fn spread(block: &[u8], len: usize, total: usize) -> impl Iterator<Item = &[u8]> {
    block.chunks(len).step_by(scale(block, total))
}

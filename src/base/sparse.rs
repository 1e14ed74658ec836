//! Finds the zeros that can be left as holes in a file.

/// The unit in which most file systems give out space, and so the least that a hole can save.
const PAGE: usize = 4096;

/// How many of `bytes` fall in pages that are all zeros, or in pages that are not, and which it is.
/// They go at `offset` in their file.
pub fn first_run(bytes: &[u8], offset: u64) -> (usize, bool) {
    static ZEROS: [u8; PAGE] = [0; PAGE];
    let is_zeros = |page: &[u8]| *page == ZEROS[..page.len()];
    let (first, rest) = bytes.split_at(bytes.len().min(PAGE - (offset % PAGE as u64) as usize));
    let is_hole = is_zeros(first);
    let alike = rest.chunks(PAGE).take_while(|page| is_zeros(page) == is_hole);
    (first.len() + alike.map(<[u8]>::len).sum::<usize>(), is_hole)
}

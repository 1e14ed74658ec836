//! Starts each large allocation on a huge page.
//!
//! The library asks for huge pages behind its large buffers, but gets them only where a whole one
//! fits. An allocator's own header would keep the first two megabytes in small pages, at 512 faults
//! a buffer.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr::null_mut;

pub(super) const HUGE_PAGE: usize = 2 << 20;

/// The system's allocator, but for what is large.
pub(super) struct Aligned;

/// Whether it has a mapping to itself. Every page is aligned at least as far as that asks.
fn is_mapped(layout: Layout) -> bool {
    layout.size() >= HUGE_PAGE && layout.align() <= 4 << 10
}

/// At least `len` fresh zeros that start on a huge page, or null.
fn map(len: usize) -> *mut u8 {
    let (access, flags) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANON);
    // SAFETY: the mapping is new, and only its ends, which are whole pages, are given back.
    unsafe {
        let len = len.next_multiple_of(libc::sysconf(libc::_SC_PAGESIZE) as usize);
        let whole = libc::mmap(null_mut(), len + HUGE_PAGE, access, flags, -1, 0);
        if whole == libc::MAP_FAILED {
            return null_mut();
        }
        let skipped = whole.addr().wrapping_neg() % HUGE_PAGE;
        if skipped > 0 {
            libc::munmap(whole, skipped);
        }
        libc::munmap(whole.byte_add(skipped + len), HUGE_PAGE - skipped);
        whole.byte_add(skipped).cast()
    }
}

// SAFETY: the layout alone says whether a block is mapped or the system's, so each goes back to
// where it came from. The callers' promises are passed on as they are.
unsafe impl GlobalAlloc for Aligned {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: see above.
        if is_mapped(layout) { map(layout.size()) } else { unsafe { System.alloc(layout) } }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: see above.
        if is_mapped(layout) { map(layout.size()) } else { unsafe { System.alloc_zeroed(layout) } }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: see above.
        unsafe {
            if is_mapped(layout) {
                libc::munmap(block.cast(), layout.size());
            } else {
                System.dealloc(block, layout);
            }
        }
    }

    unsafe fn realloc(&self, block: *mut u8, old: Layout, len: usize) -> *mut u8 {
        // SAFETY: see above. A block that changes hands is copied as far as both are long.
        unsafe {
            let new = Layout::from_size_align_unchecked(len, old.align());
            match (is_mapped(old), is_mapped(new)) {
                (false, false) => System.realloc(block, old, len),
                // This moves pages, so the content is never there twice.
                (true, true) => {
                    match libc::mremap(block.cast(), old.size(), len, libc::MREMAP_MAYMOVE) {
                        libc::MAP_FAILED => null_mut(),
                        moved => moved.cast(),
                    }
                }
                _ => {
                    let moved = self.alloc(new);
                    if !moved.is_null() {
                        moved.copy_from_nonoverlapping(block, old.size().min(len));
                        self.dealloc(block, old);
                    }
                    moved
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn content_survives_every_change_of_size() {
        let mut bytes = vec![0; HUGE_PAGE + 1];
        assert!(bytes.as_ptr().addr().is_multiple_of(HUGE_PAGE) && !bytes.contains(&1));
        bytes[..3].copy_from_slice(b"abc");
        for len in [3 * HUGE_PAGE + 5, HUGE_PAGE, HUGE_PAGE - 1, 9, 2 * HUGE_PAGE] {
            bytes.resize(len, 0);
            bytes.shrink_to_fit();
            bytes[len - 1] = 1;
            assert!(bytes.starts_with(b"abc"), "{len}");
        }
    }
}

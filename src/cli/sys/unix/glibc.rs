//! Sets glibc's allocator up.
#![allow(unsafe_code)]

use std::hint::black_box;

use rustix::process::{Resource, getrlimit};

use super::aligned::HUGE_PAGE;

/// What glibc adds to the heap beyond each request, unless it is told otherwise.
const USUAL_PAD: usize = 128 << 10;

/// It must be called before there is a second thread.
pub(super) fn prepare_heap() {
    // Left to itself, glibc comes to keep freed buffers of up to 32 MiB, which breaks memory
    // limits. Those of libsais still come from it.
    set(libc::M_MMAP_THRESHOLD, HUGE_PAGE);
    // This is a little more than `move_to_huge_pages` adds, or an early `free` would give that back.
    set(libc::M_TRIM_THRESHOLD, 2 * HUGE_PAGE + 4 * USUAL_PAD);
    // It also gives each thread an arena, which takes 64 MiB of address space however little it
    // holds.
    if getrlimit(Resource::As).current.is_some() {
        set(libc::M_ARENA_MAX, 1);
    } else if getrlimit(Resource::Data).current.is_none() {
        move_to_huge_pages();
    }
}

/// Gives back all that is free in the heap, and with it the rest of its huge pages.
pub(super) fn trim_heap() {
    // SAFETY: `malloc_trim` takes no pointers, and leaves alone all that is in use.
    unsafe { libc::malloc_trim(0) };
}

fn set(parameter: libc::c_int, value: usize) {
    // SAFETY: `mallopt` takes no pointers.
    unsafe { libc::mallopt(parameter, value as libc::c_int) };
}

/// A small file takes about as long in page faults as in being coded, and a huge page costs no more
/// than forty of them. So the heap skips to the next such page, and asks for two. What it skips is
/// never touched.
fn move_to_huge_pages() {
    // SAFETY: with 0, `sbrk` only says where the heap ends.
    let end = || unsafe { libc::sbrk(0) };
    let reserve = |len| black_box(Vec::<u8>::with_capacity(len)).leak().as_ptr().addr();
    let start = (end().addr() + 2 * USUAL_PAD).next_multiple_of(HUGE_PAGE);
    set(libc::M_TOP_PAD, start + 2 * HUGE_PAGE - end().addr());
    let top = reserve(2 * USUAL_PAD) + 2 * USUAL_PAD;
    set(libc::M_TOP_PAD, USUAL_PAD);
    // Another allocator may be standing in for glibc's.
    if top < start && start + 2 * HUGE_PAGE <= end().addr() {
        // SAFETY: the range is within the heap, and this advice never changes its content.
        unsafe { libc::madvise(end().with_addr(start), 2 * HUGE_PAGE, libc::MADV_HUGEPAGE) };
        reserve(start - top);
    }
}

//! The tar format: POSIX pax to write, and also ustar, GNU's and the oldest to read.
//!
//! The `tar` crate knows the fields of a header. What lies around those is here, since its own reader takes
//! extended headers of any length, cuts their records at each newline, and stops at the first damage.

mod fields;
mod header;
mod input;
mod pax;
mod reader;
mod sparse;

pub(super) use header::{headers, starts_header};
pub(super) use input::Fault;
pub(super) use reader::{Item, Reader};
pub(super) use sparse::Extents;

use super::member::MemberKind;
use crate::parts::headers::tar::BLOCK;

/// The extended headers of one member hold no more than this together.
pub(super) const MAX_EXTENSIONS_LEN: usize = 1 << 20;
/// What ends a tar.
pub(super) const END_MARK: [u8; 2 * BLOCK] = [0; 2 * BLOCK];

/// The zeros that fill the last block of `len` bytes.
pub(super) fn padding(len: u64) -> &'static [u8] {
    &END_MARK[..(len.wrapping_neg() % BLOCK as u64) as usize]
}

pub(super) fn type_flag(kind: &MemberKind) -> u8 {
    match kind {
        MemberKind::File => b'0',
        MemberKind::HardLink(_) => b'1',
        MemberKind::Symlink(_) => b'2',
        MemberKind::CharDevice(..) => b'3',
        MemberKind::BlockDevice(..) => b'4',
        MemberKind::Folder => b'5',
        MemberKind::Fifo => b'6',
    }
}

//! The syntax of JPEG, as in ITU-T T.81: its headers, and its Huffman-coded scans, to coefficients and back.
//!
//! A picture has up to four **components**, each of which is cut into **blocks** of 8 by 8 pixels. A block is
//! stored as the 64 quantised coefficients of its cosine transform. The blocks of all components that
//! cover one patch of the picture are an **MCU**. A **scan** goes over some components from top to
//! bottom. A sequential scan has all of their coefficients, and a progressive one some bits of some.
//!
//! Nothing here holds a whole picture. All scans are read or written side by side, one [`Row`] of MCUs at a time, so
//! memory goes with the width alone.

mod headers;
mod huffman;
mod oddities;
mod read;
mod scan;
mod stuffing;
mod write;

pub(crate) use headers::{
    END, MAGIC, MAX_COMPONENTS, MAX_ROW_BLOCKS, Picture, find_all, starts_with_tables,
};
pub(crate) use read::ScanReader;
pub(crate) use scan::{Component, Frame, Progress, Row, Scan};
pub(crate) use stuffing::{scan_len, stuffed_len, unstuff};
pub(crate) use write::ScanWriter;

/// Coefficients in zigzag order. The first is the DC coefficient, and the others are the AC ones.
pub(crate) type Block = [i16; 64];

/// The byte that starts a marker.
const MARKER: u8 = 0xff;
/// The first of the eight restart markers.
const RST0: u8 = 0xd0;

/// The horizontal and the vertical frequency of each coefficient.
pub(crate) const ZIGZAG: [[usize; 2]; 64] = {
    let (mut order, mut count, mut diagonal) = ([[0; 2]; 64], 0, 0);
    while count < 64 {
        let mut step = 0;
        while step <= diagonal {
            let across = if diagonal % 2 == 0 { step } else { diagonal - step };
            if across < 8 && diagonal - across < 8 {
                order[count] = [across, diagonal - across];
                count += 1;
            }
            step += 1;
        }
        diagonal += 1;
    }
    order
};

#[cfg(test)]
mod tests;

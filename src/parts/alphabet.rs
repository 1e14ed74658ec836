//! Which bytes a table covers: the lengths of the alternating stretches of absent and present
//! bytes, in Elias gamma code. The first, of absent bytes, may be empty, so it is written plus one.

use crate::base::error::{Corrupt, require};
use crate::bits::{BitReader, BitWriter};

pub(crate) fn write(writer: &mut BitWriter, present: &[bool; 256]) {
    let absent = present.iter().take_while(|&&present| !present).count();
    writer.write_gamma(absent as u64 + 1);
    for stretch in present[absent..].chunk_by(|a, b| a == b) {
        writer.write_gamma(stretch.len() as u64);
    }
}

/// The present bytes, in ascending order. There is at least one.
pub(crate) fn read(reader: &mut BitReader) -> Result<Vec<u8>, Corrupt> {
    let mut bytes = Vec::with_capacity(256);
    let mut start = reader.read_gamma()? - 1;
    let mut present = true;
    while start < 256 {
        let end = start + reader.read_gamma()?;
        require(end <= 256, "a table covers more than 256 bytes")?;
        if present {
            bytes.extend((start..end).map(|byte| byte as u8));
        }
        (start, present) = (end, !present);
    }
    require(!bytes.is_empty(), "a table is empty")?;
    Ok(bytes)
}

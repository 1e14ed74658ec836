//! Turns a cell into the items of a line, and back. Building a cell is part of the format.
//!
//! By the kind of its page, a cell has the number of a child page, the size of a record, a row id,
//! and the record. That is a header of **serial types**, and then a value for each.

use super::decimal::Decimal;
use super::line::{Item, Line, LineWriter, unescape};
use super::page::Kind;
use super::varint::{put_varint, take_varint, varint_len};
use crate::base::error::{Corrupt, require};
use crate::bits::bit_width;

// Serial types. Those from 1 to 6 are integers.
const NULL: u64 = 0;
const REAL: u64 = 7;
const ZERO: u64 = 8;
const ONE: u64 = 9;
/// From here on, they count the bytes of a blob or a text in twos.
const EMPTY_BLOB: u64 = 12;
const EMPTY_TEXT: u64 = 13;
/// The bytes of each type up to a real.
const FIXED_LENS: [usize; 8] = [0, 1, 2, 3, 4, 6, 8, 8];

const TEXT_TAG: u8 = b'\'';
const BLOB_TAG: u8 = b'x';
/// Plus a serial type, it tags a number that cannot be written as one.
const FIXED_TAGS: u8 = b'a';

/// The shortest serial type that holds `integer`.
#[inline(always)]
fn type_of(integer: i64) -> u64 {
    let bits = bit_width((integer ^ integer >> 63) as u64) as usize + 1;
    match integer {
        0 => ZERO,
        1 => ONE,
        _ => FIXED_LENS.iter().filter(|&&len| 8 * len < bits).count() as u64,
    }
}

/// Writes the items of a whole `cell`. `None` says that it is unsound.
pub(super) fn describe(kind: Kind, mut cell: &[u8], line: &mut LineWriter) -> Option<()> {
    if kind.has_child() {
        line.integer(u32::from_be_bytes(*cell.split_off(..4)?.first_chunk()?).into());
    }
    if kind.has_record() {
        take_varint(&mut cell)?;
    }
    if kind.has_row_id() {
        line.integer(take_varint(&mut cell)? as i64);
    }
    if !kind.has_record() {
        return Some(());
    }
    let (mut types, mut values) = header(cell)?;
    while !types.is_empty() {
        let serial = take_varint(&mut types)?;
        let len = match serial {
            ..=REAL => FIXED_LENS[serial as usize],
            ZERO | ONE => 0,
            _ => usize::try_from(serial.checked_sub(EMPTY_BLOB)? / 2).ok()?,
        };
        describe_value(serial, values.split_off(..len)?, line);
    }
    Some(())
}

/// The serial types and the values of `record`.
pub(super) fn header(record: &[u8]) -> Option<(&[u8], &[u8])> {
    let (mut types, values) =
        record.split_at_checked(take_varint(&mut &*record)?.try_into().ok()?)?;
    take_varint(&mut types)?;
    Some((types, values))
}

/// Whether a value of this type is a text or a blob.
pub(super) fn is_string(serial: u64) -> bool {
    serial >= EMPTY_BLOB
}

#[inline(always)]
fn describe_value(serial: u64, bytes: &[u8], line: &mut LineWriter) {
    let integer = || {
        let sign = i64::from(bytes[0] as i8) >> 8;
        bytes.iter().fold(sign, |integer, &byte| integer << 8 | i64::from(byte))
    };
    match serial {
        NULL => line.empty(),
        ZERO | ONE => line.integer((serial - ZERO) as i64),
        EMPTY_BLOB.. => {
            line.tagged(if serial % 2 == EMPTY_TEXT % 2 { TEXT_TAG } else { BLOB_TAG }, bytes)
        }
        _ => match (serial == REAL).then(|| Decimal::of(integer() as u64)).flatten() {
            Some(decimal) => line.decimal(decimal),
            None if type_of(integer()) == serial => line.integer(integer()),
            None => line.tagged(FIXED_TAGS + serial as u8, bytes),
        },
    }
}

/// Makes cells from lines.
#[derive(Default)]
pub(super) struct Builder {
    types: Vec<u8>,
    values: Vec<u8>,
}

impl Builder {
    /// Appends the cell that `line` describes.
    pub(super) fn build(
        &mut self,
        kind: Kind,
        mut line: Line,
        output: &mut Vec<u8>,
    ) -> Result<(), Corrupt> {
        if kind.has_child() {
            output.extend_from_slice(&(line.integer()? as u32).to_be_bytes());
        }
        let row_id = kind.has_row_id().then(|| line.integer()).transpose()?;
        self.types.clear();
        self.values.clear();
        while let Some(item) = line.item()? {
            let serial = self.put_value(item)?;
            put_varint(&mut self.types, serial);
        }
        // The size of a header counts itself.
        let types_len = self.types.len() as u64;
        let header_len = types_len + varint_len(types_len + varint_len(types_len) as u64) as u64;
        if kind.has_record() {
            put_varint(output, header_len + self.values.len() as u64);
        }
        row_id.into_iter().for_each(|row_id| put_varint(output, row_id as u64));
        if kind.has_record() {
            put_varint(output, header_len);
            output.extend_from_slice(&self.types);
            output.extend_from_slice(&self.values);
        }
        Ok(())
    }

    /// Returns its serial type.
    #[inline(always)]
    fn put_value(&mut self, item: Item) -> Result<u64, Corrupt> {
        let (serial, bits) = match item {
            Item::Empty => return Ok(NULL),
            Item::Integer(integer) => (type_of(integer), integer as u64),
            Item::Decimal(decimal) => (REAL, decimal.to_bits()),
            Item::Tagged(tag, escaped) => return self.put_bytes(tag, escaped),
        };
        let len = FIXED_LENS.get(serial as usize).copied().unwrap_or(0);
        self.values.extend((0..len).rev().map(|byte| (bits >> (8 * byte)) as u8));
        Ok(serial)
    }

    #[inline(always)]
    fn put_bytes(&mut self, tag: u8, escaped: &[u8]) -> Result<u64, Corrupt> {
        let start = self.values.len();
        unescape(escaped, &mut self.values);
        let (len, fixed) = (self.values.len() - start, tag.wrapping_sub(FIXED_TAGS));
        match tag {
            TEXT_TAG => Ok(EMPTY_TEXT + 2 * len as u64),
            BLOB_TAG => Ok(EMPTY_BLOB + 2 * len as u64),
            _ => {
                let fits = FIXED_LENS.get(usize::from(fixed)) == Some(&len);
                require(fits, "a value does not fit its tag").map(|()| fixed.into())
            }
        }
    }
}

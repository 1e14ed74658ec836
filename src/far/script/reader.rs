//! Reads a script, and refuses whatever does not fit its leg.

use std::ops::Range;

use super::{COLUMNS, Column, Context, MAX_COPIES, Spelling, changes, edit};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::ByteReader;
use crate::far::{FarCopy, MAX_LEG};

/// What a script says of one leg, but for its edits.
#[derive(Default)]
pub(in crate::far) struct Leg {
    pub len: usize,
    /// In order, within the leg, and none empty.
    pub copies: Vec<FarCopy>,
    pub checksum: u64,
}

#[derive(Default)]
pub(in crate::far) struct ScriptReader {
    script: Buffer,
    /// What has not been read of each column.
    columns: [Range<usize>; COLUMNS],
    context: Context,
    /// How many of the leg's edits have not been read.
    edits_left: usize,
    /// The next edit: how many copied bytes come before it, and its change.
    next_edit: Option<(usize, Spelling)>,
}

impl ScriptReader {
    pub(in crate::far) fn new(script: Buffer) -> Result<Self, Corrupt> {
        let (mut fields, mut lens) = (ByteReader::new(&script), [0; COLUMNS]);
        let [sized @ .., last] = &mut lens;
        for len in &mut *sized {
            *len = fields.size(script.len())?;
        }
        let mut at = script.len() - fields.rest().len();
        sized.iter().try_for_each(|&len| fields.take(len).map(drop))?;
        *last = fields.rest().len();
        let columns = lens.map(|len| {
            at += len;
            at - len..at
        });
        Ok(Self { script, columns, ..Self::default() })
    }

    /// The same reader, as if earlier legs had left that `context`.
    pub(super) fn after(self, context: Context) -> Self {
        Self { context, ..self }
    }

    #[inline]
    fn read<T>(
        &mut self,
        column: Column,
        parse: impl FnOnce(&mut ByteReader) -> Result<T, Corrupt>,
    ) -> Result<T, Corrupt> {
        let unread = &mut self.columns[column as usize];
        let mut fields = ByteReader::new(&self.script[unread.clone()]);
        let value = parse(&mut fields)?;
        unread.start = unread.end - fields.rest().len();
        Ok(value)
    }

    #[inline]
    fn size(&mut self, column: Column, max: usize) -> Result<usize, Corrupt> {
        self.read(column, |fields| fields.size(max))
    }

    /// Reads the next `leg`, which may make at most `max_len` bytes.
    pub(in crate::far) fn next_leg(&mut self, leg: &mut Leg, max_len: u64) -> Result<(), Corrupt> {
        leg.len = self.size(Column::Legs, max_len.min(MAX_LEG as u64) as usize)?;
        require(leg.len > 0, "a leg is empty")?;
        let copies = self.size(Column::Legs, MAX_COPIES)?;
        self.edits_left = self.size(Column::Legs, leg.len)?;
        leg.checksum = u64::from_le_bytes(self.read(Column::Legs, |fields| fields.array())?);
        leg.copies.clear();
        let mut end = 0;
        for _ in 0..copies {
            let start = end + self.size(Column::Literals, leg.len - end)?;
            end = start + self.size(Column::Lengths, leg.len - start)?;
            let origin = self.read(Column::Origins, |fields| fields.byte())?;
            let number = self.read(Column::Distances, |fields| fields.varint())?;
            let distance = (self.context.distances)
                .read(self.context.span_len + start as u64, Spelling { origin, number })
                .ok_or(Corrupt("a copy's distance is out of range"))?;
            require(start < end, "a copy is empty")?;
            require(distance >= (end - start) as u64, "a copy points at itself")?;
            self.context.distances.note(distance, self.context.span_len + end as u64);
            leg.copies.push(FarCopy { start, end, distance });
        }
        self.context.span_len += leg.len as u64;
        self.read_edit()
    }

    fn read_edit(&mut self) -> Result<(), Corrupt> {
        self.next_edit = None;
        if self.edits_left > 0 {
            self.edits_left -= 1;
            let (gap, origin) =
                self.read(Column::Edits, |fields| Ok((fields.size(MAX_LEG)?, fields.byte()?)))?;
            let number = if changes::has_number(origin) {
                self.read(Column::Changes, |fields| fields.varint())?
            } else {
                0
            };
            self.next_edit = Some((gap, Spelling { origin, number }));
        }
        Ok(())
    }

    /// Makes the edits to the bytes of the leg's next `copy`, from `distance`, and shows `visit` where each is.
    pub(in crate::far) fn edit(
        &mut self,
        copy: &mut [u8],
        distance: u64,
        mut visit: impl FnMut(Range<usize>),
    ) -> Result<(), Corrupt> {
        let mut done = 0;
        while let Some((gap, spelling)) = &mut self.next_edit {
            let at = done + *gap;
            if at >= copy.len() {
                *gap = at - copy.len();
                break;
            }
            let change = self.context.changes.read(*spelling, distance);
            done = at
                + edit::apply(&mut copy[at..], change.ok_or(Corrupt("an edit is out of range"))?);
            visit(at..done);
            self.read_edit()?;
        }
        Ok(())
    }

    /// Checks that the leg's copies have taken all its edits.
    pub(in crate::far) fn finish_leg(&self) -> Result<(), Corrupt> {
        require(self.next_edit.is_none(), "an edit lies past the last copy")
    }

    /// Checks that nothing is left.
    pub(in crate::far) fn finish(&self) -> Result<(), Corrupt> {
        if self.columns.iter().all(Range::is_empty) { Ok(()) } else { Err(Corrupt::LEFT_OVER) }
    }
}

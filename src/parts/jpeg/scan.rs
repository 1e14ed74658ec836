//! What the headers say of a picture and its scans, and the order in which a scan visits blocks.

use std::ops::Range;

use super::Block;
use super::huffman::Table;

/// The most MCUs in a [`Stretch`], which bounds the bits that it takes.
const MAX_STRETCH: usize = 32;

#[derive(Clone, PartialEq)]
pub(crate) struct Component {
    pub(super) id: u8,
    /// How many of its blocks an MCU has, across and down.
    pub sampling: [usize; 2],
    /// How many of its blocks have any pixels, across and down. The last MCUs may have more.
    pub(super) size: [usize; 2],
    /// The step of each coefficient, which is not 0.
    pub quantization: [u16; 64],
    /// For each coefficient that some scan has, how many of its low bits none has.
    pub missing_bits: [Option<u8>; 64],
}

#[derive(Clone, Default, PartialEq)]
pub(crate) struct Frame {
    pub is_progressive: bool,
    /// In MCUs.
    pub width: usize,
    pub height: usize,
    pub components: Vec<Component>,
}

impl Frame {
    /// Where the blocks of a component are in a [`Row`]. They come line by line.
    pub(crate) fn blocks_of(&self, component: usize) -> Range<usize> {
        let count = |it: &Component| self.width * it.sampling[0] * it.sampling[1];
        let start = self.components[..component].iter().map(count).sum();
        start..start + count(&self.components[component])
    }

    /// How many blocks a [`Row`] has.
    pub(crate) fn row_len(&self) -> usize {
        self.blocks_of(self.components.len() - 1).end
    }
}

/// The blocks of one row of MCUs.
pub(crate) type Row = [Block];

/// Which bits of its blocks a scan has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pass {
    Sequential,
    FirstDc,
    /// One more bit of each.
    RefinedDc,
    FirstAc,
    RefinedAc,
}

/// A component as one scan has it.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Member<'a> {
    pub component: usize,
    pub dc: Table<'a>,
    pub ac: Table<'a>,
}

#[derive(Clone, PartialEq)]
pub(crate) struct Scan<'a> {
    pub(super) pass: Pass,
    pub(super) members: Vec<Member<'a>>,
    /// Its AC coefficients.
    pub(super) band: Range<usize>,
    /// How many low bits it leaves out.
    pub(super) shift: u32,
    /// How many MCUs lie between restart markers, if it has any.
    pub(super) restart_interval: Option<usize>,
}

/// What a scan carries from one row to the next, beside its place among the bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Progress {
    /// The bits of a byte that is not yet full, after a 1 that says how many they are. That is left
    /// out if there are none.
    pub odd_bits: u8,
    /// The last DC coefficient of each member.
    pub predictions: [i16; 4],
    /// How many more blocks the last end-of-band run covers.
    pub run_left: u16,
}

impl Progress {
    /// The odd bits of `bytes` that come right before a `position`.
    #[inline(always)]
    pub(super) fn odd_bits_at(bytes: &[u8], position: u64) -> u8 {
        match position % 8 {
            0 => 0,
            count => 1 << count | bytes[(position / 8) as usize] >> (8 - count),
        }
    }
}

/// Some MCUs in a line, with no restart marker among them.
pub(super) struct Stretch {
    /// The number of any restart marker that comes before them.
    pub restart: Option<u8>,
    /// The line within the row, where an MCU is a single block.
    line: usize,
    columns: Range<usize>,
}

/// One block of an MCU.
#[derive(Clone, Copy)]
struct Slot {
    member: usize,
    /// Where it is in a row for the first MCU, and how far on for each of the others.
    first: usize,
    step: usize,
}

/// The order in which a scan visits the blocks of a row. One that has a single component goes line by
/// line, and leaves out the blocks without pixels.
pub(super) struct Order {
    slots: Vec<Slot>,
    /// In the scan's own MCUs.
    width: usize,
    height: usize,
    lines_in_row: usize,
    /// How many blocks apart those lines are.
    stride: usize,
    restart_interval: Option<usize>,
}

impl Order {
    pub(super) fn of(frame: &Frame, scan: &Scan) -> Self {
        let (mut slots, restart_interval) = (Vec::new(), scan.restart_interval);
        for (member, &Member { component, .. }) in scan.members.iter().enumerate() {
            let Component { sampling: [across, down], size: [width, height], .. } =
                frame.components[component];
            let (first, stride) = (frame.blocks_of(component).start, frame.width * across);
            if scan.members.len() == 1 {
                let slots = vec![Slot { member, first, step: 1 }];
                return Self { slots, width, height, lines_in_row: down, stride, restart_interval };
            }
            let places = (0..across * down).map(|at| first + at / across * stride + at % across);
            slots.extend(places.map(|first| Slot { member, first, step: across }));
        }
        let Frame { width, height, .. } = *frame;
        Self { slots, width, height, lines_in_row: 1, stride: 0, restart_interval }
    }

    /// The most blocks in a stretch.
    pub(super) fn max_stretch_len(&self) -> usize {
        MAX_STRETCH * self.slots.len()
    }

    /// Those of the row with this `number`.
    pub(super) fn stretches(&self, number: usize) -> impl Iterator<Item = Stretch> + use<> {
        let Self { width, height, lines_in_row, restart_interval, .. } = *self;
        let interval = restart_interval.unwrap_or(usize::MAX);
        let mut mcus =
            number * lines_in_row * width..height.min((number + 1) * lines_in_row) * width;
        std::iter::from_fn(move || {
            let first = mcus.clone().next()?;
            let (column, in_interval) = (first % width, first % interval);
            let len = MAX_STRETCH.min(width - column).min(interval - in_interval);
            mcus.start += len;
            Some(Stretch {
                restart: (in_interval == 0 && first > 0)
                    .then(|| ((first / interval - 1) % 8) as u8),
                line: first / width % lines_in_row,
                columns: column..column + len,
            })
        })
    }

    /// Shows `visit` each block of a `stretch`: its member, and its place in the row.
    #[inline(always)]
    pub(super) fn visit(&self, stretch: Stretch, mut visit: impl FnMut(usize, usize)) {
        for column in stretch.columns {
            for slot in &self.slots {
                visit(slot.member, slot.first + stretch.line * self.stride + column * slot.step);
            }
        }
    }
}

impl Scan<'_> {
    /// How many of its [`Progress::predictions`] it uses.
    pub(crate) fn prediction_count(&self) -> usize {
        if let Pass::Sequential | Pass::FirstDc = self.pass { self.members.len() } else { 0 }
    }

    /// The longest end-of-band run that its code has a word for.
    pub(super) fn max_run(&self) -> u16 {
        if self.pass == Pass::Sequential { 1 } else { self.members[0].ac.max_run() }
    }
}

/// A mask of the coefficients in a `range`.
#[inline(always)]
pub(super) fn band_mask(range: Range<usize>) -> u64 {
    let below = |end: usize| !u64::MAX.unbounded_shl(end as u32);
    below(range.end) & !below(range.start)
}

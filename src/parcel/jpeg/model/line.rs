//! A line of blocks of one component, turned so that the coefficients of each frequency lie side by side.

use crate::parts::jpeg::ZIGZAG;

/// The horizontal and the vertical frequency of a coefficient. Any but those from 0 to 7 stand for zeros.
pub(super) type Frequency = [i32; 2];

pub(super) const DC: Frequency = [0, 0];
pub(super) const NOWHERE: Frequency = [8, 8];

/// That of the coefficient with this `number` in zigzag order.
pub(super) fn frequency(number: usize) -> Frequency {
    ZIGZAG[number].map(|it| it as i32)
}

/// How many zeros there are on each side of a plane.
const MARGIN: usize = 2;
/// A plane is a whole number of vectors.
pub(super) const VECTOR: usize = 16;
/// After those of the frequencies come a plane of zeros, and one of the DC coefficients. In the place of those are their errors.
const ZEROS: usize = 64;
const DC_VALUES: usize = 65;
const PLANES: usize = 66;

pub(super) struct Line {
    /// In blocks, and that rounded up to whole vectors.
    pub width: usize,
    pub padded_width: usize,
    /// Those that have not been coded yet are zeros.
    planes: Vec<i16>,
    /// Each block's, with a zero on both sides.
    pub extents: Vec<u8>,
}

impl Line {
    /// What one takes beside its blocks, and for each of them.
    pub(super) const MEMORY: [usize; 2] = [2 * PLANES * (2 * VECTOR), 2 * PLANES + 1];

    pub(super) fn new(width: usize) -> Self {
        let padded_width = width.next_multiple_of(VECTOR);
        Self {
            width,
            padded_width,
            planes: vec![0; PLANES * (padded_width + VECTOR) + MARGIN],
            extents: vec![0; width + 2],
        }
    }

    pub(super) fn clear(&mut self) {
        self.planes.fill(0);
    }

    #[inline(always)]
    fn start(&self, plane: usize) -> usize {
        MARGIN + plane * (self.padded_width + VECTOR)
    }

    #[inline(always)]
    fn start_of(&self, [across, down]: Frequency) -> usize {
        self.start(if (across | down) & !7 == 0 { (8 * down + across) as usize } else { ZEROS })
    }

    /// For each block, the coefficient of this `frequency` in the one that is `shift` to the right of it.
    #[inline(always)]
    pub(super) fn plane(&self, frequency: Frequency, shift: isize) -> &[i16] {
        &self.planes[self.start_of(frequency).wrapping_add_signed(shift)..][..self.padded_width]
    }

    #[inline(always)]
    pub(super) fn plane_mut(&mut self, frequency: Frequency) -> &mut [i16] {
        let start = self.start_of(frequency);
        &mut self.planes[start..][..self.padded_width]
    }

    #[inline(always)]
    pub(super) fn dc_values(&self, shift: isize) -> &[i16] {
        &self.planes[self.start(DC_VALUES).wrapping_add_signed(shift)..][..self.padded_width]
    }

    #[inline(always)]
    pub(super) fn set_dc(&mut self, x: usize, value: i16, error: i16) {
        let (values, errors) = (self.start(DC_VALUES), self.start_of(DC));
        (self.planes[values + x], self.planes[errors + x]) = (value, error);
    }
}

/// The lines that a model goes by. One that is not there is all zeros.
pub(super) struct Lines<'a> {
    pub own: &'a mut Line,
    pub above: &'a Line,
    pub has_above: bool,
    /// Of the same pixels in the first component, and in the one before its own.
    pub first: Option<&'a Line>,
    pub previous: Option<&'a Line>,
}

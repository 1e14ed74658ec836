//! What the [thorough](super::thorough) model takes from the lines and the fixed estimates, for one coefficient.

use super::estimates::{Estimates, FRACTION_BITS};
use super::line::{DC, Frequency, Lines};

/// What is known of a coefficient, beside the rows and columns around it.
pub(super) struct Evidence {
    /// In the blocks above to the left and to the right; at the next higher frequency in both directions; in the first component
    /// and in the one before; and the last that its block has had on this diagonal. Only the DC coefficient has a seventh.
    pub others: [i16; 7],
    /// What is taken off the coefficient, which is nothing but for the DC one.
    pub base: i16,
    /// In 16ths, what would join the block to a neighbour. For the DC coefficient, by how much two of those disagree.
    pub join: i32,
    pub estimate: u16,
    pub recent: u16,
    pub extent: u8,
}

impl Evidence {
    /// For the coefficient `at` a frequency in the block at `x`.
    #[inline(always)]
    pub(super) fn of(
        lines: &Lines,
        estimates: &Estimates,
        components: [(&[i16], usize); 2],
        at @ [u, v]: Frequency,
        x: usize,
    ) -> Self {
        let (Lines { own, above, .. }, [(first, first_step), (previous, previous_step)]) =
            (lines, components);
        let last = if (u + v) % 2 == 0 { [u + 1, v - 1] } else { [u - 1, v + 1] };
        let mut others = [
            above.plane(at, -1)[x],
            above.plane(at, 1)[x],
            own.plane([u + 1, v + 1], 0)[x],
            first[(x * first_step) >> 16],
            previous[(x * previous_step) >> 16],
            own.plane(last, 0)[x],
            0,
        ];
        let (base, join) = match at {
            DC => estimates.predict_dc(x, own.dc_values(-1)[x], lines.has_above),
            [_, 0] => (0, estimates.predictions[0][x].into()),
            [0, _] => (
                0,
                estimates.predictions[1][x]
                    .wrapping_add(own.plane(at, -1)[x] << FRACTION_BITS)
                    .into(),
            ),
            _ => (0, 0),
        };
        if at == DC && lines.has_above && x > 0 {
            let around = [
                (0, above.dc_values(-1)),
                (1, above.dc_values(1)),
                (5, own.dc_values(-1)),
                (6, above.dc_values(0)),
            ];
            around
                .into_iter()
                .for_each(|(lane, values)| others[lane] = values[x].wrapping_sub(base));
        }
        let (estimate, recent) = (estimates.magnitudes[x] as u16, estimates.recent[x] as u16);
        Self { others, base, join, estimate, recent, extent: own.extents[x + 1] }
    }
}

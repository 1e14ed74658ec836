//! What fixed weights say of the coefficients of one frequency, for a whole line at once.
//!
//! Each figure is a weighted sum of planes in 16 bits, which the compiler turns into vector code. Sums wrap around.
//! That takes magnitudes which no photograph has, and costs no more than size.

use super::line::{DC, Frequency, Line, Lines, NOWHERE, VECTOR, frequency};
use crate::parts::jpeg::Component;
use crate::simd::Isa;

/// A prediction is in 16ths.
pub(super) const FRACTION_BITS: u32 = 4;

/// In 32nds, what each frequency adds to the pixels at the start of a block. The cosines themselves would give 45 for all but the
/// first. These were fitted to photographs, whose highest frequencies are mostly noise.
const AT_EDGE: [i64; 8] = [32, 50, 45, 37, 36, 26, 19, 4];

/// What the magnitudes around a coefficient count for. They were fitted to photographs too.
struct Weights {
    /// The five next higher frequencies, in its own block and in each one beside that.
    inner: i16,
    beside: i16,
    recent: i16,
    /// The same frequency in the block above, in each one beside that, and in the component before.
    above: i16,
    corners: i16,
    previous: i16,
}

impl Weights {
    fn at(frequency: Frequency) -> Self {
        match frequency {
            DC => Self { inner: 1, beside: 1, recent: 1, above: 3, corners: 1, previous: 1 },
            [0, _] => Self { inner: 6, beside: 1, recent: 1, above: 1, corners: 0, previous: 9 },
            [_, 0] => Self { inner: 12, beside: 1, recent: 1, above: 6, corners: 1, previous: 9 },
            _ => Self { inner: 13, beside: 2, recent: 2, above: 2, corners: 2, previous: 9 },
        }
    }
}

pub(super) struct Estimates {
    /// The quantization step of each frequency.
    steps: [[i64; 8]; 8],
    /// The magnitudes that are next to this frequency in each block, with a zero on both sides.
    inner: Vec<i16>,
    /// A moving average of the magnitudes that each block has had. It is 0 only while all of those are.
    pub recent: Vec<i16>,
    /// What the magnitude is expected to be, times 30 to 100. Each frequency learns its own scale.
    pub magnitudes: Vec<i16>,
    /// For the first row, what would make the block join the one above. For the first column, the same for the one to
    /// the left, less what that has at this frequency, which is not known yet.
    pub predictions: [Vec<i16>; 2],
}

/// Fills `sums` with those of the `planes` times their weights, after `each` value is mapped.
#[inline(always)]
fn add_up<const N: usize>(
    sums: &mut [i16],
    mut planes: [(i16, &[i16]); N],
    each: impl Fn(i16) -> i16,
) {
    for (_, plane) in &mut planes {
        *plane = &plane[..sums.len()];
    }
    for (at, sums) in sums.as_chunks_mut::<VECTOR>().0.iter_mut().enumerate() {
        let mut own = [0i16; VECTOR];
        for (weight, plane) in planes {
            for (sum, value) in own.iter_mut().zip(plane.as_chunks::<VECTOR>().0[at]) {
                *sum = sum.wrapping_add(weight.wrapping_mul(each(value)));
            }
        }
        *sums = own;
    }
}

impl Estimates {
    /// What they take for each block.
    pub(super) const MEMORY: usize = 5 * size_of::<i16>();

    pub(super) fn new(component: &Component, line: &Line) -> Self {
        let (mut steps, plane) = ([[0; 8]; 8], || vec![0; line.padded_width]);
        for (number, step) in component.quantization.into_iter().enumerate() {
            let [across, down] = frequency(number);
            steps[across as usize][down as usize] =
                i64::from(step) << component.missing_bits[number].unwrap_or(0);
        }
        let inner = vec![0; line.padded_width + 2];
        Self { steps, inner, recent: plane(), magnitudes: plane(), predictions: [plane(), plane()] }
    }

    pub(super) fn start_line(&mut self) {
        self.recent.fill(0);
    }

    /// Moves on to the coefficients with this `number` in zigzag order.
    #[inline(never)]
    pub(super) fn advance(&mut self, isa: impl Isa, lines: &Lines, number: usize) {
        isa.run(
            #[inline(always)]
            || {
                self.estimate(lines, number);
                for axis in (0..2).filter(|axis| frequency(number)[1 - axis] == 0) {
                    self.predict(lines, frequency(number), axis);
                }
            },
        )
    }

    #[inline(always)]
    fn estimate(&mut self, Lines { own, above, previous, .. }: &Lines, number: usize) {
        let (at @ [u, v], last) =
            (frequency(number), if number < 63 { frequency(number + 1) } else { NOWHERE });
        for (recent, last) in self.recent.iter_mut().zip(own.plane(last, 0)) {
            *recent =
                recent.wrapping_sub(*recent >> 1).wrapping_add(last.wrapping_abs().wrapping_mul(2));
        }
        let near = [[u + 1, v], [u, v + 1], [u + 2, v], [u + 1, v + 1], [u, v + 2]]
            .map(|it| (1, own.plane(it, 0)));
        add_up(&mut self.inner[1..=own.padded_width], near, i16::wrapping_abs);

        let previous = previous.filter(|it| it.width == own.width);
        let weights = Weights::at(at);
        let planes = [
            (weights.inner, &self.inner[1..]),
            (weights.beside, &self.inner),
            (weights.beside, &self.inner[2..]),
            (weights.recent, &self.recent),
            (weights.above, above.plane(at, 0)),
            (weights.corners, above.plane(at, -1)),
            (weights.corners, above.plane(at, 1)),
            (weights.previous, previous.map_or(own.plane(NOWHERE, 0), |it| it.plane(at, 0))),
        ];
        add_up(&mut self.magnitudes, planes, i16::wrapping_abs);
    }

    /// Along the `axis` 0, the pixels on both sides of a block's upper edge come from one column of coefficients in each block.
    /// Those of odd frequencies count with opposite signs at the two ends of a block.
    #[inline(always)]
    fn predict(&mut self, Lines { own, above, .. }: &Lines, [u, v]: Frequency, axis: usize) {
        let step = |[u, v]: Frequency| self.steps[u as usize][v as usize];
        let mut planes = [(0, own.plane(NOWHERE, 0)); 15];
        for (inward, at_edge) in AT_EDGE.into_iter().enumerate() {
            let at = if axis == 0 { [u, inward as i32] } else { [inward as i32, v] };
            let weight = ((at_edge * step(at) + step([u, v])) / (2 * step([u, v]))) as i16;
            let neighbour = match (axis, at) {
                (0, DC) => above.dc_values(0),
                (0, _) => above.plane(at, 0),
                _ => own.plane(at, -1),
            };
            planes[inward] =
                (if inward % 2 == 0 { weight } else { weight.wrapping_neg() }, neighbour);
            if inward > 0 {
                planes[7 + inward] = (weight.wrapping_neg(), own.plane(at, 0));
            }
        }
        add_up(&mut self.predictions[axis], planes, |value| value);
    }

    /// The DC coefficient of the block at `x`, by that of the one to its `left`, and by how many 16ths the two axes disagree.
    #[inline(always)]
    pub(super) fn predict_dc(&self, x: usize, left: i16, has_above: bool) -> (i16, i32) {
        let horizontal = i32::from(self.predictions[1][x]);
        let vertical = if has_above {
            self.predictions[0][x].wrapping_sub(left << FRACTION_BITS).into()
        } else {
            horizontal
        };
        let horizontal = if x > 0 { horizontal } else { vertical };
        let change = (vertical + horizontal + (1 << FRACTION_BITS)) >> (FRACTION_BITS + 1);
        (left.wrapping_add(change as i16), vertical - horizontal)
    }
}

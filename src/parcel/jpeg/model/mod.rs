//! Codes the coefficients of a JPEG picture, by those around them in the picture and in frequency.
//!
//! Each component is coded a line of blocks at a time. First comes each block's **extent**: the last diagonal that has
//! a coefficient other than zero. Then the line is coded one frequency after the other, from high to low, for
//! the blocks whose extent has it. So the neighbours of a coefficient in its block are known, as is all of the line above.
//! Their magnitudes give an estimate of its own, and vector instructions work that out for the whole line at once.
//!
//! By the time of the first row and column of a block, the rest of it is known. They are predicted as whatever makes its
//! pixels join those of the block above, or to the left. That idea is Gopal Lakhani's, and Lepton showed its worth.
//!
//! The [`quick`] model has fixed weights and a single context. The [`thorough`] one learns its weights, and mixes
//! many contexts.

mod coder;
mod distribution;
mod estimates;
mod evidence;
mod line;
mod quick;
mod regression;
mod thorough;
mod values;

use coder::Coder;
pub(super) use coder::{Decoder, Encoder};
use distribution::Distribution;
use estimates::Estimates;
use line::{Line, Lines};
use quick::Quick;
use thorough::Thorough;

use crate::parts::jpeg::{Block, Component, Frame, MAX_COMPONENTS, Row, ZIGZAG};
use crate::simd::{Cpu, Isa, dispatch, mask_of};

/// Which model codes a picture. Labels and manifests have these numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ModelKind {
    Quick = 0,
    Thorough = 1,
}

impl ModelKind {
    pub(crate) fn with_number(number: u64) -> Option<Self> {
        [Self::Quick, Self::Thorough].into_iter().find(|&it| it as u64 == number)
    }

    /// A longer picture is cut into strips. Each has to learn anew, which takes the thorough model longer.
    pub(super) fn strip_len(self) -> usize {
        match self {
            Self::Quick => 768 << 10,
            Self::Thorough => 2 << 20,
        }
    }

    /// What it takes, where a row of MCUs has `row_len` blocks.
    pub(super) fn memory(self, row_len: usize) -> usize {
        let [tables, for_block] = match self {
            Self::Quick => [Quick::MEMORY, 0],
            Self::Thorough => Thorough::MEMORY,
        };
        // A component has up to five lines, and at most twice as many blocks in those as in a row.
        let [margins, in_line] = Line::MEMORY;
        MAX_COMPONENTS * (tables + 5 * margins + size_of::<Extents>())
            + row_len * (2 * in_line + Estimates::MEMORY + for_block)
    }
}

/// By the extents above, and the one to the left.
type Extents = [[Distribution; 16]; 16];

/// What codes the coefficients of one component.
enum Coefficients {
    Quick(Quick),
    Thorough(Box<Thorough>),
}

/// What is known of one component.
struct ComponentModel {
    extents: Box<Extents>,
    estimates: Estimates,
    coefficients: Coefficients,
    /// Room for the blocks that reach a diagonal.
    columns: Vec<u16>,
}

/// Codes rows of MCUs, one below the other.
pub(super) struct Model<'a> {
    frame: &'a Frame,
    /// For each component, the last line of the row before, and then those of this one.
    lines: Vec<Vec<Line>>,
    components: Vec<ComponentModel>,
    has_begun: bool,
}

impl<'a> Model<'a> {
    pub(super) fn new(kind: ModelKind, frame: &'a Frame) -> Self {
        let start = |component: &Component| {
            let [across, down] = component.sampling;
            let (width, lines) = (
                frame.width * across,
                Vec::from_iter((0..=down).map(|_| Line::new(frame.width * across))),
            );
            let model = ComponentModel {
                extents: Box::new([[Distribution::uniform(); 16]; 16]),
                estimates: Estimates::new(component, &lines[0]),
                coefficients: match kind {
                    ModelKind::Quick => Coefficients::Quick(Quick::new()),
                    ModelKind::Thorough => Coefficients::Thorough(Box::new(Thorough::new(width))),
                },
                columns: vec![0; width],
            };
            (lines, model)
        };
        let (lines, components) = frame.components.iter().map(start).unzip();
        Self { frame, lines, components, has_begun: false }
    }

    /// Encodes the next `row`, or decodes it into one that is all zeros.
    pub(super) fn code_row(&mut self, cpu: Cpu, coder: &mut impl Coder, row: &mut Row) {
        for (number, model) in self.components.iter_mut().enumerate() {
            let (earlier, [lines, ..]) = self.lines.split_at_mut(number) else { break };
            let (down, width) = (lines.len() - 1, lines[0].width);
            lines.swap(0, down);
            for (y, blocks) in row[self.frame.blocks_of(number)].chunks_mut(width).enumerate() {
                let ([.., above], [own, ..]) = lines.split_at_mut(y + 1) else { break };
                let [first, previous] = [earlier.first(), earlier.last()]
                    .map(|lines| lines.map(|lines| &lines[1 + y * (lines.len() - 1) / down]));
                own.clear();
                let lines =
                    Lines { own, above, has_above: self.has_begun || y > 0, first, previous };
                dispatch!(cpu, |isa| model.code_line(isa, coder, lines, blocks));
            }
        }
        self.has_begun = true;
    }
}

impl ComponentModel {
    #[inline(always)]
    fn code_line(
        &mut self,
        isa: impl Isa,
        coder: &mut impl Coder,
        mut lines: Lines,
        blocks: &mut [Block],
    ) {
        self.estimates.start_line();
        if let Coefficients::Thorough(model) = &mut self.coefficients {
            model.start_line();
        }
        for diagonal in (0..=self.code_extents(isa, coder, &mut lines, blocks)).rev() {
            let mut count = 0;
            for (x, &extent) in (0..).zip(&lines.own.extents[1..=blocks.len()]) {
                self.columns[count] = x;
                count += usize::from(usize::from(extent) >= diagonal);
            }
            for number in (0..64).rev().filter(|&number| diagonal_of(number) == diagonal) {
                coder.reserve(2 * count);
                self.estimates.advance(isa, &lines, number);
                let (known, own) =
                    ((&mut lines, &mut self.estimates), (&self.columns[..count], &mut *blocks));
                match &mut self.coefficients {
                    Coefficients::Quick(model) => model.code(isa, coder, known, number, own),
                    Coefficients::Thorough(model) => model.code(isa, coder, known, number, own),
                }
            }
        }
    }

    /// Returns the greatest.
    #[inline(always)]
    fn code_extents<C: Coder>(
        &mut self,
        isa: impl Isa,
        coder: &mut C,
        lines: &mut Lines,
        blocks: &[Block],
    ) -> usize {
        let (mut left, mut most) = (0, 0);
        coder.reserve(blocks.len());
        for ((block, above), own) in
            blocks.iter().zip(lines.above.extents.windows(3)).zip(&mut lines.own.extents[1..])
        {
            let last = if C::DECODES { 0 } else { (mask_of(isa, |at| block[at] != 0) | 1).ilog2() };
            let shares =
                &mut self.extents[usize::from(above[0] + 2 * above[1] + above[2] + 2) / 4][left];
            (left, _) =
                coder.symbol(isa, shares.beyond(isa), diagonal_of(last as usize), &[0; 16], 0);
            shares.learn(isa, left);
            (*own, most) = (left as u8, most.max(left));
        }
        most
    }
}

#[inline(always)]
fn diagonal_of(number: usize) -> usize {
    ZIGZAG[number].iter().sum()
}

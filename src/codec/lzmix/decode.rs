//! Decodes the steps of a part, and carries each out at once, as the next has its bytes for a
//! context.
//!
//! Each phase of a step ends by fetching rows and multiplying their odds, which the next must wait
//! for. So two parts are decoded as **lanes** that take turns, and one's wait is the other's time
//! to work. That is a quarter faster than one after the other.

use super::distances::{self, Distance};
use super::model::{self, Begun, Model, Position, Step, StepPrediction};
use super::{Alignment, Part, ROWS, stretch_end};
use crate::base::error::{Corrupt, require};
use crate::codec::Scratch;
use crate::parts::copy::copy_match;
use crate::parts::range::RangeDecoder;
use crate::simd::{Isa, Row, dispatch};

/// How many distances are decoded at a time.
const BATCH: usize = 256;
/// The most parts that one thread decodes at a time.
pub(super) const LANES: usize = 2;

/// Fills the output of each of up to [`LANES`] parts.
pub(super) fn decode(jobs: &mut [(Part, &mut [u8])], scratch: &mut Scratch) -> Result<(), Corrupt> {
    let rows = scratch.memory.lend(jobs.len() * ROWS).chunks_mut(ROWS);
    dispatch!(scratch.cpu, |isa| {
        let lanes = jobs.iter_mut().zip(rows);
        let mut lanes =
            Vec::from_iter(lanes.map(|((part, output), rows)| Lane::new(isa, part, output, rows)));
        if let [first, second] = &mut lanes[..] {
            take_turns(isa, first, second)?;
        }
        for mut lane in lanes {
            while let Some(prediction) = lane.predict(isa) {
                let begun = lane.begin(prediction);
                lane.finish(isa, begun)?;
            }
            lane.check()?;
        }
        Ok(())
    })
}

/// Goes on until either lane has no step left.
#[inline(always)]
fn take_turns(isa: impl Isa, first: &mut Lane, second: &mut Lane) -> Result<(), Corrupt> {
    let Some(mut of_first) = first.predict(isa) else { return Ok(()) };
    while let Some(of_second) = second.predict(isa) {
        let begun = (first.begin(of_first), second.begin(of_second));
        first.finish(isa, begun.0)?;
        let next = first.predict(isa);
        second.finish(isa, begun.1)?;
        let Some(next) = next else { break };
        of_first = next;
    }
    Ok(())
}

/// The distances that are decoded, and wait for their copies.
struct Queue<'a> {
    model: distances::Model<'a>,
    coders: [RangeDecoder<'a>; 2],
    /// How many there are in all. Any later one is [`Distance::NONE`].
    copies: usize,
    batch: [Distance; BATCH],
}

impl Queue<'_> {
    /// The distance with this `number`, which must be the next.
    #[inline(always)]
    fn take(&mut self, isa: impl Isa, number: usize) -> Distance {
        if number.is_multiple_of(BATCH) {
            self.refill(isa);
        }
        self.batch[number % BATCH]
    }

    #[inline(never)]
    fn refill(&mut self, isa: impl Isa) {
        let count = BATCH.min(self.copies - self.model.copies);
        let (decoded, rest) = self.batch.split_at_mut(count);
        rest.fill(Distance::NONE);
        isa.run(
            #[inline(always)]
            || {
                for distance in decoded {
                    *distance = self.model.code(isa, &mut self.coders, 1);
                }
            },
        );
    }
}

/// A part that is being decoded.
struct Lane<'a> {
    model: Model<'a>,
    coders: [RangeDecoder<'a>; 2],
    queue: Queue<'a>,
    output: &'a mut [u8],
    position: Position,
    stretch_end: usize,
    /// How many copies there have been, and where the next comes from.
    copies: usize,
    next: Distance,
}

impl<'a> Lane<'a> {
    fn new(isa: impl Isa, part: &Part<'a>, output: &'a mut [u8], rows: &'a mut [Row]) -> Self {
        let (of_steps, of_distances) = rows.split_at_mut(model::ROWS);
        let [symbols, flags, first, second] = part.streams.map(RangeDecoder::new);
        let mut queue = Queue {
            model: distances::Model::new(of_distances),
            coders: [first, second],
            copies: part.copies,
            batch: [Distance::NONE; _],
        };
        let (model, next) = (Model::new(of_steps, output.len()), queue.take(isa, 0));
        Self {
            model,
            coders: [symbols, flags],
            queue,
            output,
            position: Position::START,
            stretch_end: 0,
            copies: 0,
            next,
        }
    }

    /// Says whether there is one, and the streams have not run out.
    #[cold]
    fn start_stretch(&mut self) -> bool {
        let (at, len) = (self.position.at, self.output.len());
        let goes_on = at < len && !self.coders.iter().any(RangeDecoder::is_overrun);
        if goes_on {
            self.model.start_stretch(Alignment::Bytes.code(&mut self.coders[1]), at);
            self.stretch_end = stretch_end(at, len);
        }
        goes_on
    }

    /// That of the next step, if there is one.
    #[inline(always)]
    fn predict<I: Isa>(&mut self, isa: I) -> Option<StepPrediction<I>> {
        if self.position.at >= self.stretch_end && !self.start_stretch() {
            return None;
        }
        Some(
            self.model
                .predict(isa, self.position.facts(self.output, self.next, self.model.alignment)),
        )
    }

    #[inline(always)]
    fn begin<I: Isa>(&mut self, prediction: StepPrediction<I>) -> Begun<I> {
        let done = &self.output[..self.position.at];
        self.model.begin(&mut self.coders, prediction, done, self.next, Step::UNKNOWN)
    }

    #[inline(always)]
    fn finish<I: Isa>(&mut self, isa: I, begun: Begun<I>) -> Result<(), Corrupt> {
        let (at, distance) = (self.position.at, self.next.value);
        match self.model.finish(&mut self.coders, begun, Step::UNKNOWN) {
            Step::Literal(byte) => {
                (self.output[at], self.position) = (byte, self.position.after_literal(byte))
            }
            Step::Copy { len } => {
                let end = copy_match(self.output, at, len as usize, distance as usize)?;
                self.position = Position::after_copy(self.output, end, distance);
                self.copies += 1;
                self.next = self.queue.take(isa, self.copies);
                // The copy after that will most likely start within a cache line of here.
                let later = self.queue.batch[(self.copies + 1) % BATCH].value;
                isa.prefetch(self.output, (end + 16).wrapping_sub(later as usize));
            }
        }
        Ok(())
    }

    /// Checks that every stream ended with the part.
    fn check(self) -> Result<(), Corrupt> {
        self.coders
            .into_iter()
            .chain(self.queue.coders)
            .try_for_each(RangeDecoder::finish_trimmed)?;
        require(self.copies == self.queue.copies, "there are distances left over")
    }
}

//! The layer that opens DEFLATE streams. It decides which input is worth that, holds it while
//! [parcels](crate::parcel) are made of it, and passes those on.

use super::fallback;
use super::label::{Labelled, Shown};
use super::layer::{Context, Layer, Place};
use crate::base::buffer::Buffer;
use crate::base::error::Result;
use crate::base::fraction::Fraction;
use crate::base::limits::Memory;
use crate::codec::Scratch;
use crate::far::base::Base;
use crate::filter::repeats::Repeats;
use crate::format::features::Features;
use crate::format::options::Options;
use crate::format::wr::records::{Checksum, Role, Version};
use crate::format::writing::{FlushMode, Job};
use crate::parcel::{Opener, Parcel};
use crate::simd::Cpu;

/// A parcel is half a block, which leaves the memory for the input that waits, and within these
/// bounds. One that starts within a stream repeats 32 KiB of it.
const MIN_LEN: usize = 1 << 20;
const MAX_LEN: usize = 256 << 20;

/// A block is opened if this much of it is streams. It takes more if the block must be cut for that.
const WORTH_OPENING: Fraction = Fraction(1, 2048);
const WORTH_CUTTING: Fraction = Fraction(1, 128);
const LEAST_WORTH_OPENING: usize = 128;
/// A parcel usually stands for this much of its length, and halves that.
const USUAL_INPUT: Fraction = Fraction(1, 4);

/// The manifest of a parcel of up to this length is not worth a block of its own.
const MAX_SHORT: usize = 256 << 10;
/// Input is also coded closed, if that may be smaller, where it is up to this long or has this much of
/// streams. Elsewhere that would double the time for the sake of a small part.
const ALWAYS_COMPARED: usize = 1 << 20;
const WORTH_COMPARING: Fraction = Fraction(1, 4);
/// Without that, it takes this many bytes of streams to be sure to pay for the records of a parcel.
const SURE_TO_PAY: usize = 1 << 10;

/// A level that opens only what an archive picks leaves closed what opens to more than this many times its size.
/// The time goes with that, and the gain with the size.
const MAX_HINTED_RATIO: usize = 16;

pub(super) struct Recompression {
    next: Box<dyn Layer>,
    opener: Opener,
    /// That of a patch, until the opener has been shown it.
    base: Option<Base>,
    block_size: usize,
    max_len: usize,
    /// Input that has streams, and how much of it has been passed on.
    backlog: Buffer,
    done: usize,
    /// Those of the stream, from its first parcel on.
    features: Option<Features>,
    /// Whether the last of the input has been left closed.
    has_passed_the_end: bool,
}

impl Layer for Recompression {
    /// Opening borrows the memory of an idle thread, and what a whole block takes is enough for any
    /// parcel.
    fn memory(&self, len: usize) -> Memory {
        let for_parcels = self.block_size.max(2 * self.max_len);
        self.next.memory(if self.has_passed_the_end { len } else { for_parcels })
    }

    fn next_job(&mut self, input: &mut Buffer, mut context: Context) -> Result<Option<Job>> {
        context.place.features = self.features;
        self.base.take().into_iter().try_for_each(|base| self.opener.pass_over_streams_of(base))?;
        if context.opens_streams {
            self.take(input, &context)?;
        }
        self.has_passed_the_end = context.flush == FlushMode::Finish && self.backlog.is_empty();
        let job = if self.backlog.is_empty() {
            self.next.next_job(input, context)?
        } else if context.flush == FlushMode::None && self.backlog.len() < MIN_LEN {
            None
        } else {
            self.work_off(input, context)?
        };
        Ok(job.map(|job| Job {
            memory: job.memory + Memory::per_thread(self.backlog.len() as u64),
            ..job
        }))
    }
}

impl Recompression {
    pub(super) fn new(block_size: usize, options: &Options, next: Box<dyn Layer>) -> Self {
        let max_len = (block_size / 2).clamp(MIN_LEN, MAX_LEN);
        let opener = Opener::new(Cpu::detect(), max_len);
        Self {
            next,
            opener: if options.opens_streams() { opener } else { opener.up_to(MAX_HINTED_RATIO) },
            base: options.base.clone(),
            block_size,
            max_len,
            backlog: Buffer::new(),
            done: 0,
            features: None,
            has_passed_the_end: false,
        }
    }

    /// Moves what is new in `input` to the backlog, if that has begun or it should be opened.
    fn take(&mut self, input: &mut Buffer, context: &Context) -> Result<()> {
        let start = self.next.pending_len();
        let new = &input[start..];
        if new.is_empty() || self.backlog.is_empty() && !self.should_open(new, context)? {
            return Ok(());
        }
        if start == 0 && self.backlog.is_empty() {
            self.backlog = std::mem::take(input);
        } else {
            self.backlog.extend_from_slice(new);
            input.truncate(start);
        }
        Ok(())
    }

    fn should_open(&mut self, input: &[u8], context: &Context) -> Result<bool> {
        // The program's own reserve is enough for a look at a short block.
        if self.max_len > MIN_LEN {
            (context.idle.free_memory)();
        }
        let share = if input.len() > self.max_len { WORTH_CUTTING } else { WORTH_OPENING };
        let enough = share.of(input.len()).max(LEAST_WORTH_OPENING);
        let limits = context.limits.reserving(Memory::shared(input.len() as u64));
        if self.opener.pass_over(input, context.flush != FlushMode::Finish, enough, limits)? {
            return Ok(false);
        } else if !self.next.keeps_history(false) && self.would_part_copies(input) {
            self.opener.forget();
            return Ok(false);
        }
        Ok(true)
    }

    /// Whether `input` gains more by copies within one block than it would in several parcels.
    fn would_part_copies(&self, input: &[u8]) -> bool {
        let (mut scratch, reach) = (Scratch::new(), USUAL_INPUT.of(self.max_len));
        let mut new_len =
            |bytes: &[u8]| bytes.len() - Repeats::LONG.repeated_len(bytes, &mut scratch);
        input.len() > reach && 2 * new_len(input) < input.chunks(reach).map(new_len).sum()
    }

    /// The job for any `input` that came before the backlog, or else for the next part of that.
    fn work_off(&mut self, input: &mut Buffer, context: Context) -> Result<Option<Job>> {
        let goes_on = context.flush != FlushMode::Finish;
        let flushed = Context { flush: FlushMode::Sync, is_whole: false, ..context.clone() };
        if let Some(job) = self.next.next_job(input, flushed.clone())? {
            return Ok(Some(job));
        }
        *input = Buffer::new();
        (context.idle.free_memory)();
        let limits = context.limits.reserving(Memory::shared(self.backlog.len() as u64));
        let rest = &self.backlog[self.done..];
        let (len, parcel) = self.opener.open(rest, goes_on, limits, context.idle.threads)?;
        let mut original = Buffer::new();
        original.extend_from_slice(&rest[..len]);
        self.done += len;
        if self.done == self.backlog.len() {
            (self.backlog, self.done) = (Buffer::new(), 0);
        }

        let is_last = !goes_on && self.backlog.is_empty();
        let mut context = Context { is_whole: context.is_whole && is_last, ..flushed };
        let Some(parcel) = parcel else { return self.next.next_job(&mut original, context) };
        let checksum = Checksum::of(&original, Version::Two);
        let is_worth_comparing =
            len <= ALWAYS_COMPARED || parcel.replaced >= WORTH_COMPARING.of(len);
        if is_worth_comparing && !self.next.keeps_history(context.is_whole) {
            let beside_original = Memory::per_thread(parcel.label.memory() - len as u64);
            let open = self.open_job(parcel, checksum, Shown::Original, context.clone())?;
            // If the only parcel stays closed, the stream stays in version 1.
            if !is_last {
                context.place.features = self.features;
            }
            let closed = self.next.next_job(&mut original, context)?;
            let closed = closed.map(|job| Job { memory: job.memory + beside_original, ..job });
            Ok(open.zip(closed).map(|(open, closed)| fallback::smaller(open, closed)))
        } else if parcel.replaced >= SURE_TO_PAY {
            drop(original);
            self.open_job(parcel, checksum, Shown::Input, context)
        } else {
            drop(parcel);
            self.next.next_job(&mut original, context)
        }
    }

    /// Passes a `parcel` on, whose original has this `checksum`, and puts its label before its blocks.
    fn open_job(
        &mut self,
        parcel: Parcel,
        checksum: Checksum,
        shown: Shown,
        mut context: Context,
    ) -> Result<Option<Job>> {
        let Parcel { label, opened: mut bytes, manifest, replaced } = parcel;
        if label.len > MAX_SHORT {
            context.boundary = Some(bytes.len());
            if label.len > 2 * label.original_len {
                context.method = context.method.for_contents();
            }
        }
        bytes.extend_from_slice(&manifest);
        drop(manifest);
        self.features = Some(Features::PARCELS);
        let offset = context.place.offset;
        context.place =
            Place { features: self.features, role: Role::Label(label), offset }.after(0);
        Ok(self.next.next_job(&mut bytes, context)?.map(|job| Job {
            original_len: label.original_len as u64,
            memory: job.memory + Memory::per_thread(label.memory() - job.input.len() as u64),
            code: Labelled { label, offset, checksum, replaced, shown }.before(job.code),
            ..job
        }))
    }
}

//! The layer that opens JPEG pictures and DEFLATE streams. It decides which input is worth that, holds it while
//! [parcels](crate::parcel) are made of it, and passes those on.

use super::fallback;
use super::label::{Labelled, Shown};
use super::layer::{Context, Layer, Place};
use crate::base::buffer::Buffer;
use crate::base::error::Result;
use crate::base::fraction::Fraction;
use crate::base::limits::Memory;
use crate::base::os;
use crate::chain::kind::Kind;
use crate::chain::{Chain, Stage};
use crate::codec::Scratch;
use crate::filter::repeats::Repeats;
use crate::format::features::Features;
use crate::format::options::Options;
use crate::format::wr::records::{Checksum, Role, Version};
use crate::format::writing::{FlushMode, Hint, Job};
use crate::level::method::Method;
use crate::parcel::{Findings, ModelKind, Opener, Parcel, REPEATS, Scope, Sequel, Streams};
use crate::simd::Cpu;

/// A parcel is half a block, which leaves the memory for the input that waits, and within these
/// bounds. One that starts within a stream repeats 32 KiB of it.
const MIN_LEN: usize = 1 << 20;
const MAX_LEN: usize = 256 << 20;

/// A picture whose end has not come is looked at again once there is this much of it, which keeps the time linear.
const AWAITED: Fraction = Fraction(9, 8);

/// A block is opened if this much of it is streams. It takes more if the block must be cut for that.
const WORTH_OPENING: Fraction = Fraction(1, 2048);
const WORTH_CUTTING: Fraction = Fraction(1, 128);
const LEAST_WORTH_OPENING: usize = 128;
/// What a picture gains, and what it counts for beside a stream of its length.
const PICTURE_GAIN: Fraction = Fraction(1, 5);
const PICTURE_WEIGHT: Fraction = Fraction(1, 4);
/// A parcel of streams usually stands for this much of its length, and halves that.
const USUAL_INPUT: Fraction = Fraction(1, 4);

/// The manifest of a parcel of up to this length is not worth a block of its own.
const MAX_SHORT: usize = 256 << 10;
/// Input is also coded closed, if that may be smaller, where it is up to this long or has this much of
/// streams. Elsewhere that would double the time for the sake of a small part.
const ALWAYS_COMPARED: usize = 1 << 20;
const WORTH_COMPARING: Fraction = Fraction(1, 4);
/// Without that, it takes this many bytes of streams to be sure to pay for the records of a parcel.
const SURE_TO_PAY: usize = 1 << 10;

/// The same two where it has only pictures, whose gain is known by then.
const PICTURES_COMPARED: usize = 64 << 10;
const PICTURES_SURE_TO_PAY: usize = 256;

/// The plainest icons open to 200 times their size, and DEFLATE's own limit is 1032.
const ALL_STREAMS: Scope = Scope { streams: Streams::All, max_ratio: 256 };
/// Only the DEFLATE streams of a base are inflated, so a text would lose its copies by being opened.
const STREAMS_OF_PATCH: Scope = Scope { streams: Streams::Deflate, ..ALL_STREAMS };
/// For what an archive picks, at a level that opens no other streams. The time goes with the ratio, and the gain with the size.
const HINTED_STREAMS: Scope = Scope { streams: Streams::Deflate, max_ratio: 16 };
const ZIPPED_PICTURES: Scope = Scope { streams: Streams::OfPictures, max_ratio: 2 };
const NO_STREAMS: Scope = Scope { streams: Streams::None, max_ratio: 1 };

pub(super) struct Recompression {
    next: Box<dyn Layer>,
    opener: Opener,
    /// What it opens without a hint.
    scope: Scope,
    block_size: usize,
    max_len: usize,
    /// Input that is to be opened, and how much of it has been passed on.
    backlog: Buffer,
    done: usize,
    /// How long that must get before it is worked on, while more may come.
    awaited_len: usize,
    /// Those of the stream, from its first parcel on.
    features: Option<Features>,
    /// Whether the input is taken to have something to open. Streams are, until the last of it has been left closed. Pictures are only once
    /// some have been seen, so that other input needs no more memory than without this layer.
    expects_parcels: bool,
}

impl Layer for Recompression {
    /// Opening borrows the memory of an idle thread, and what a whole block takes is enough for any
    /// parcel.
    fn memory(&self, len: usize) -> Memory {
        if !self.expects_parcels {
            return self.next.memory(len);
        }
        let for_pictures = if self.backlog.is_empty() {
            0
        } else {
            self.opener.picture_memory() + self.block_size as u64
        };
        let Memory { shared, per_thread } = self.next.memory(self.block_size.max(2 * self.max_len));
        Memory { shared, per_thread: per_thread.max(for_pictures) }
    }

    fn next_job(&mut self, input: &mut Buffer, mut context: Context) -> Result<Option<Job>> {
        context.place.features = self.features;
        self.opener.set_scope(if context.hint == Hint::Open { HINTED_STREAMS } else { self.scope });
        let held_back = self.take(input, &context)?;
        let was_opening = self.features.is_some();
        self.expects_parcels =
            !self.backlog.is_empty() || self.expects_parcels && context.flush != FlushMode::Finish;
        let job = if self.backlog.is_empty() {
            if was_opening {
                // Pictures leave many short buffers behind, and a block needs all of its thread's memory.
                os::trim_heap();
            }
            self.next.next_job(input, context)?
        } else if context.flush == FlushMode::None && self.backlog.len() < self.awaited_len {
            None
        } else {
            self.work_off(input, context)?
        };
        input.extend_from_slice(&held_back);
        Ok(job.map(|job| Job {
            memory: job.memory + Memory::per_thread(self.backlog.len() as u64),
            ..job
        }))
    }
}

impl Recompression {
    pub(super) fn new(
        block_size: usize,
        model: ModelKind,
        options: &Options,
        next: Box<dyn Layer>,
    ) -> Self {
        let max_len = (block_size / 2).clamp(MIN_LEN, MAX_LEN);
        // A long picture has what a thread has beside its block. A progressive one cannot go on in another parcel, so short blocks
        // do not take that from it.
        let method = options.method.clone().unwrap_or_default();
        let memories =
            [block_size, block_size.max(method.block_size())].map(|len| method.memory(len));
        let mut opener = Opener::new(Cpu::detect(), max_len, model, memories);
        options.base.iter().for_each(|base| opener.pass_over_those_of(base));
        let scope = match options {
            Options { base: None, .. } if options.opens_streams() => ALL_STREAMS,
            _ if options.opens_streams() => STREAMS_OF_PATCH,
            Options { base: None, is_rsyncable: false, .. } => ZIPPED_PICTURES,
            _ => NO_STREAMS,
        };
        let backlog = Buffer::new();
        Self {
            next,
            opener,
            scope,
            block_size,
            max_len,
            backlog,
            done: 0,
            awaited_len: MIN_LEN,
            features: None,
            expects_parcels: options.opens_streams(),
        }
    }

    /// Moves what is new in `input` to the backlog, if that has begun or it should be opened. Otherwise it takes out and returns
    /// the start of any picture that it ends in, which is better judged with the next block.
    fn take(&mut self, input: &mut Buffer, context: &Context) -> Result<Vec<u8>> {
        let start = self.next.pending_len();
        let new = &input[start..];
        if new.is_empty() || self.backlog.is_empty() && !self.opener.may_open(new) {
            return Ok(Vec::new());
        } else if self.backlog.is_empty() {
            // The program's own reserve is enough for a look at a short block.
            if self.max_len > MIN_LEN {
                (context.idle.free_memory)();
            }
            let limits = context.limits.reserving(Memory::shared(new.len() as u64));
            let findings = self.opener.look_at(new, sequel(context.flush), limits)?;
            if !self.is_worth_opening(new, &findings) {
                let cut = findings
                    .cut_picture
                    .filter(|&at| context.flush == FlushMode::None && at > new.len() / 2);
                let held_back = new[cut.unwrap_or(new.len())..].to_vec();
                input.truncate(input.len() - held_back.len());
                if held_back.is_empty() {
                    self.opener.pass_over(findings)
                } else {
                    self.opener.forget()
                }
                return Ok(held_back);
            }
        }
        if start == 0 && self.backlog.is_empty() {
            self.backlog = std::mem::take(input);
        } else {
            self.backlog.grow_to(self.awaited_len.max(self.backlog.len()) + self.block_size);
            self.backlog.extend_from_slice(new);
            input.truncate(start);
        }
        Ok(Vec::new())
    }

    fn is_worth_opening(&self, input: &[u8], findings: &Findings) -> bool {
        let Findings { streams_len, pictures_len, .. } = *findings;
        let share = if input.len() > self.max_len { WORTH_CUTTING } else { WORTH_OPENING };
        if streams_len + PICTURE_WEIGHT.of(pictures_len)
            < share.of(input.len()).max(LEAST_WORTH_OPENING)
        {
            return false;
        }
        // Copies within one block may gain more than several parcels would.
        let reach =
            if streams_len < pictures_len { self.max_len } else { USUAL_INPUT.of(self.max_len) };
        if self.next.keeps_history(false) || input.len() <= reach {
            return true;
        }
        let mut scratch = Scratch::new();
        let mut new_len =
            |bytes: &[u8]| bytes.len() - Repeats::LONG.repeated_len(bytes, &mut scratch);
        let (whole, parted) = (new_len(input), input.chunks(reach).map(new_len).sum::<usize>());
        parted
            <= whole
                + if streams_len < pictures_len { PICTURE_GAIN.of(pictures_len) } else { whole }
    }

    /// The job for any `input` that came before the backlog, or else for the next part of that.
    fn work_off(&mut self, input: &mut Buffer, context: Context) -> Result<Option<Job>> {
        let flushed = Context { flush: FlushMode::Sync, is_whole: false, ..context.clone() };
        if let Some(job) = self.next.next_job(input, flushed.clone())? {
            return Ok(Some(job));
        }
        *input = Buffer::new();
        (context.idle.free_memory)();
        let limits = context.limits.reserving(Memory::shared(self.backlog.len() as u64));
        let rest = &self.backlog[self.done..];
        let (len, parcel) =
            self.opener.open(rest, sequel(context.flush), limits, context.idle.threads)?;
        self.awaited_len = MIN_LEN;
        if len == 0 {
            self.pass(0, true);
            // The picture that waits is judged again with what follows it, if there is room for that.
            if self.backlog.len() < self.block_size {
                *input = std::mem::take(&mut self.backlog);
            } else {
                self.awaited_len = AWAITED.of(self.backlog.len()).max(MIN_LEN);
            }
            return Ok(None);
        }
        let is_last = context.flush == FlushMode::Finish && len == rest.len();
        let context = Context { is_whole: context.is_whole && is_last, ..flushed };
        self.job_for(len, parcel, is_last, context)
    }

    /// The job for the next `len` bytes of the backlog: their `parcel`, or those bytes, or whichever comes out smaller.
    fn job_for(
        &mut self,
        len: usize,
        parcel: Option<Parcel>,
        is_last: bool,
        mut context: Context,
    ) -> Result<Option<Job>> {
        let is_compared = !self.next.keeps_history(context.is_whole)
            && parcel.as_ref().is_some_and(|it| match it.replaced {
                0 => len <= PICTURES_COMPARED,
                replaced => len <= ALWAYS_COMPARED || replaced >= WORTH_COMPARING.of(len),
            });
        let is_sure = |it: &Parcel| {
            it.replaced >= SURE_TO_PAY || it.saved >= PICTURES_SURE_TO_PAY || len > self.max_len
        };
        let parcel = parcel.filter(|it| is_compared || is_sure(it));
        let (bytes, mut original) = (&self.backlog[self.done..][..len], Buffer::new());
        let parcel = parcel.map(|parcel| (parcel, Checksum::of(bytes, Version::Two)));
        if is_compared || parcel.is_none() {
            original.extend_from_slice(bytes);
        }
        self.pass(len, self.backlog.len() > self.block_size.max(2 * MIN_LEN));

        let Some((parcel, checksum)) = parcel else {
            return self.next.next_job(&mut original, context);
        };
        if !is_compared {
            return self.open_job(parcel, checksum, Shown::Input, context);
        }
        let beside_original = Memory::per_thread(parcel.label.memory() - len as u64);
        let open = self.open_job(parcel, checksum, Shown::Original, context.clone())?;
        // If the only parcel stays closed, the stream stays in version 1.
        if !is_last {
            context.place.features = self.features;
        }
        let closed = self.next.next_job(&mut original, context)?;
        let closed = closed.map(|job| Job { memory: job.memory + beside_original, ..job });
        Ok(open.zip(closed).map(|(open, closed)| fallback::smaller(open, closed)))
    }

    /// Moves past `len` bytes of the backlog. Those before are freed if it `compacts`, or if they are all.
    fn pass(&mut self, len: usize, compacts: bool) {
        self.done += len;
        if self.done == self.backlog.len() || compacts && self.done > 0 {
            self.backlog.take_front(std::mem::take(&mut self.done));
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
        let Parcel { label, replaced, saved, .. } = parcel;
        let codes_start = label.len - label.codes_len();
        if codes_start > MAX_SHORT {
            if label.len > 2 * label.original_len {
                context.method = context.method.for_contents();
            }
            context.boundaries.push((parcel.opened.len(), context.method.clone()));
        }
        // Codes shrink only where a picture is there twice.
        let repeats = Chain::from(Stage::with_encoder(Kind::Repeats, REPEATS));
        context.boundaries.push((codes_start, Method::chain(repeats)));
        self.features = Some(Features::PARCELS);
        let offset = context.place.offset;
        context.place =
            Place { features: self.features, role: Role::Label(label), offset }.after(0);
        Ok(self.next.next_job(&mut parcel.into_bytes(), context)?.map(|job| Job {
            original_len: label.original_len as u64,
            memory: job.memory + Memory::per_thread(label.memory() - job.input.len() as u64),
            code: Labelled { label, offset, checksum, replaced, saved, shown }.before(job.code),
            ..job
        }))
    }
}

fn sequel(flush: FlushMode) -> Sequel {
    match flush {
        FlushMode::None => Sequel::Awaited,
        FlushMode::Sync => Sequel::Later,
        FlushMode::Finish => Sequel::Nothing,
    }
}

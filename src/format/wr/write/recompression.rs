//! Decides which input is opened, holds it while parcels are made of it, and labels those.

use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Result};
use crate::base::fraction::Fraction;
use crate::base::idle_threads::IdleThreads;
use crate::base::limits::Limits;
use crate::codec::Scratch;
use crate::filter::repeats::Repeats;
use crate::format::options::Options;
use crate::format::report::Report;
use crate::format::wr::read::unpack;
use crate::format::wr::records::{BlockHeader, Checksum, Header, Role, Version};
use crate::format::writing::{Cut, FlushMode, Job, Packed, Verifier, total_size};
use crate::level::method::Method;
use crate::parcel::{Label, Opener, Parcel};
use crate::simd::Cpu;

/// A parcel is half a block, which leaves the memory for the input that waits, and within these
/// bounds. One that starts within a stream repeats 32 KiB of it.
const MIN_LEN: usize = 1 << 20;
const MAX_LEN: usize = 256 << 20;

/// A block is opened if so much of it is streams. It takes more if the block must be cut for that.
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
/// Without that, it takes so many bytes of streams to be sure to pay for the records of a parcel.
const SURE_TO_PAY: usize = 1 << 10;

pub(super) struct Parcels {
    opener: Opener,
    max_len: usize,
    limits: Limits,
    /// What a whole block takes, which is enough for any parcel.
    block_memory: u64,
    finds_far_copies: bool,
    /// Whether the last of the input has been left closed.
    has_passed_the_end: bool,
    /// Input that has streams, and how much of it has been handed on.
    backlog: Buffer,
    done: usize,
}

/// Some of the backlog, and what it opens to if anything.
pub(super) struct Portion {
    pub original: Buffer,
    pub parcel: Option<Opened>,
}

pub(super) struct Opened {
    pub sealed: Sealed,
    pub bytes: Buffer,
    pub manifest: Buffer,
}

/// What the encoder hands to the job of a parcel, and so expects back when it verifies.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Given {
    Original,
    Parcel,
    /// What a command list leaves of the parcel.
    Literals,
}

/// What is known of a parcel beside its bytes.
pub(super) struct Sealed {
    pub label: Label,
    checksum: Checksum,
    /// How many of the original bytes are in streams that it has opened.
    replaced: usize,
}

impl Parcels {
    pub(super) fn new(options: &Options) -> Self {
        let cutter = options.cutter();
        let max_len = (cutter.block_size() / 2).clamp(MIN_LEN, MAX_LEN);
        Self {
            opener: Opener::new(Cpu::detect(), max_len),
            max_len,
            limits: options.coding_limits(),
            block_memory: cutter.memory(cutter.block_size().max(2 * max_len)),
            finds_far_copies: options.far_copies().is_some(),
            has_passed_the_end: false,
            backlog: Buffer::new(),
            done: 0,
        }
    }

    pub(super) fn has_backlog(&self) -> bool {
        !self.backlog.is_empty()
    }

    pub(super) fn memory(&self) -> u64 {
        self.backlog.len() as u64
    }

    /// Whether opening takes more memory than the program keeps in reserve.
    pub(super) fn takes_much(&self) -> bool {
        self.max_len > MIN_LEN
    }

    /// What is enough for any parcel that is still to come.
    pub(super) fn worst_memory(&self) -> u64 {
        if self.has_passed_the_end { 0 } else { self.block_memory }
    }

    /// Moves the `gathered` bytes from `start` on to the backlog, if that has begun or they should
    /// be opened.
    pub(super) fn take(
        &mut self,
        gathered: &mut Buffer,
        start: usize,
        flush: FlushMode,
    ) -> Result<()> {
        let input = &gathered[start..];
        if input.is_empty() || !self.has_backlog() && !self.should_open(input, flush)? {
            self.has_passed_the_end = flush == FlushMode::Finish && !self.has_backlog();
            return Ok(());
        }
        if start == 0 && !self.has_backlog() {
            self.backlog = std::mem::take(gathered);
        } else {
            self.backlog.extend_from_slice(input);
            gathered.truncate(start);
        }
        Ok(())
    }

    fn should_open(&mut self, input: &[u8], flush: FlushMode) -> Result<bool> {
        let share = if input.len() > self.max_len { WORTH_CUTTING } else { WORTH_OPENING };
        let enough = share.of(input.len()).max(LEAST_WORTH_OPENING);
        let limits = self.limits.reserving(input.len() as u64);
        if self.opener.pass_over(input, flush != FlushMode::Finish, enough, limits)? {
            return Ok(false);
        } else if !self.finds_far_copies && self.would_part_copies(input) {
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

    /// Whether the backlog should be worked off. Short blocks wait for others.
    pub(super) fn is_due(&self, flush: FlushMode) -> bool {
        flush != FlushMode::None || self.backlog.len() >= MIN_LEN
    }

    /// The next portion of the backlog.
    pub(super) fn next(&mut self, flush: FlushMode, idle_threads: &IdleThreads) -> Result<Portion> {
        let (input, limits) = (&self.backlog[self.done..], self.limits.reserving(self.memory()));
        let (len, parcel) =
            self.opener.open(input, flush != FlushMode::Finish, limits, idle_threads)?;
        let mut original = Buffer::new();
        original.extend_from_slice(&input[..len]);
        let parcel = parcel.map(|Parcel { label, opened, manifest, replaced }| {
            let checksum = Checksum::of(&original, Version::Two);
            Opened { sealed: Sealed { label, checksum, replaced }, bytes: opened, manifest }
        });
        self.done += len;
        if self.done == self.backlog.len() {
            (self.backlog, self.done) = (Buffer::new(), 0);
        }
        Ok(Portion { original, parcel })
    }
}

impl Sealed {
    /// Whether its input should be coded closed too.
    pub(super) fn is_worth_comparing(&self) -> bool {
        let len = self.label.original_len;
        len <= ALWAYS_COMPARED || self.replaced >= WORTH_COMPARING.of(len)
    }

    pub(super) fn pays_for_its_records(&self) -> bool {
        self.replaced >= SURE_TO_PAY
    }

    /// Whether its manifest is not worth a block of its own.
    pub(super) fn is_short(&self) -> bool {
        self.label.len <= MAX_SHORT
    }

    /// What `method` becomes for it.
    pub(super) fn method(&self, method: Method) -> Method {
        let has_swollen = self.label.len > 2 * self.label.original_len;
        if has_swollen && !self.is_short() { method.for_contents() } else { method }
    }

    /// Puts its label before the blocks of a `cut`.
    pub(super) fn label_cut(self, cut: Cut, offset: u64, given: Given) -> Cut {
        let header = BlockHeader::of_parcel(self.label, offset, self.checksum).to_bytes();
        let verifier = verifier(cut.verifier, given);
        let job: Job = Box::new(move |data, workspace| {
            // The opened bytes are no measure of progress through the original.
            let meter_share = std::mem::take(&mut workspace.scratch.meter_share);
            let mut blocks = (cut.job)(data, workspace);
            workspace.scratch.meter_share = meter_share;
            let (report, checksum) =
                (self.report(header.len(), total_size(&blocks)), self.checksum.value());
            blocks.insert(0, Packed { header, checksum, report, ..Packed::default() });
            blocks
        });
        Cut { len: cut.len, job, verifier }
    }

    /// For its label, where the blocks after that take `size` bytes.
    fn report(&self, label_len: usize, size: usize) -> Report {
        let Self { label, replaced, .. } = *self;
        // Its streams are charged their share of the size, and are taken not to shrink if closed.
        let from_streams = label.len - (label.original_len - replaced);
        let cost = label_len + Fraction(from_streams as u64, label.len as u64).of(size);
        let mut report = Report {
            original_bytes: label.original_len as u64,
            framing_bytes: label_len as u64,
            blocks: 1,
            gained_bytes: replaced.saturating_sub(cost) as u64,
            ..Report::default()
        };
        report.add_parcel(&label);
        report
    }
}

/// Reads a label, and passes the other blocks to `inner`. Unless a command list has some of the parcel, its
/// original is then made as a decoder would.
fn verifier(mut inner: Verifier, given: Given) -> Verifier {
    let (mut labelled, mut parcel) = (None, Buffer::new());
    Box::new(move |block, data, workspace, show| {
        let Some((header, label)) = &labelled else {
            let Ok((Header::Block(header @ BlockHeader { role: Role::Label(label), .. }), _)) =
                Header::parse(&block.header)
            else {
                return Err(Corrupt("a label cannot be read"));
            };
            labelled = Some((header, label));
            return Ok(());
        };
        inner(block, data, workspace, &mut |bytes| {
            if given != Given::Original {
                show(bytes);
            }
            if given != Given::Literals {
                parcel.extend_from_slice(bytes);
            }
        })?;
        if parcel.len() == label.len {
            workspace.free();
            let original = unpack(
                header,
                label,
                &std::mem::take(&mut parcel),
                &workspace.scratch.idle_threads,
            )?;
            if given == Given::Original {
                show(&original);
            }
        }
        Ok(())
    })
}

//! The layer that takes far copies out, and writes the command lists that put them back.
//!
//! The literals that are left stay at the start of the input, and more input is gathered after them.
//! Once they nearly fill a block, the span ends and they go on to the next layer.

use super::blocks::{pack, verify};
use super::layer::{Context, Layer, Place};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Result, require};
use crate::base::fraction::Fraction;
use crate::base::limits::Memory;
use crate::chain::{Chain, Workspace};
use crate::far::deduplicator::{Deduplicator, Settings, Span};
use crate::format::features::Features;
use crate::format::wr::records::Role;
use crate::format::writing::{Code, Coded, FlushMode, Job, Packed, Verifier};
use crate::level::method::Method;

/// A span ends once its literals fill this much of a block. Topping up the rest would take ever
/// shorter sections.
const FULL: Fraction = Fraction(15, 16);
/// It also ends once it is this many blocks long, which bounds what a damaged command list costs.
const MAX_BLOCKS: u64 = 16;
/// One member of an archive may need all of its span, which should take no longer to make than a block does.
/// A patch is nearly all copies, and would be left with too few literals.
const MAX_ARCHIVE_BLOCKS: u64 = 3;
/// Literals that are less than this of their span are a residue, except in a patch, where they
/// are too few for their time to count.
const RESIDUE: Fraction = Fraction(3, 4);

pub(super) struct Deduplication {
    next: Box<dyn Layer>,
    settings: Settings,
    features: Features,
    /// Whether it has nothing to add on an input of one block, as the method finds those copies.
    skips_one_block: bool,
    /// It is made once it is known whether the input is short.
    deduplicator: Option<Deduplicator>,
    /// How many literals the span has so far.
    literals_len: usize,
}

impl Deduplication {
    pub(super) fn new(
        settings: Settings,
        features: Features,
        method: &Method,
        next: Box<dyn Layer>,
    ) -> Self {
        let skips_one_block = settings.base.is_none() && method.finds_repeats();
        Self { next, settings, features, skips_one_block, deduplicator: None, literals_len: 0 }
    }

    /// How long an input may be whose first `len` bytes have been gathered.
    fn most_input(&self, len: usize) -> u64 {
        if len < self.settings.block_size { len as u64 } else { u64::MAX }
    }

    /// The deduplicator, whose history gets the memory that blocks leave over.
    fn start(&self, input: &[u8], context: &Context) -> Result<Deduplicator> {
        let len = if context.is_whole { input.len() } else { self.settings.block_size };
        context.limits.admit(self.memory(len))?;
        let spare = context.limits.left_over(len, self.memory(len));
        Deduplicator::new(self.settings.clone(), self.most_input(len), spare)
    }

    /// Passes the literals of a `span` on, and puts its command list before their blocks.
    fn end_span(
        &mut self,
        span: Span,
        literals: &mut Buffer,
        mut context: Context,
    ) -> Result<Option<Job>> {
        let (has_base, copied) = (self.settings.base.is_some(), span.len - literals.len() as u64);
        // An input of one block that has gained nothing stays in version 1.
        if span.commands.is_some() || has_base || !context.is_whole {
            context.place.features = Some(self.features);
        }
        let Some(commands) = span.commands else { return self.next.next_job(literals, context) };
        if !has_base && RESIDUE.exceeds(literals.len(), span.len.try_into().unwrap_or(usize::MAX)) {
            context.method = context.method.for_residue();
        }
        let role = match context.place.role {
            Role::Original => Role::Commands { span_len: span.len },
            _ => Role::ParcelCommands,
        };
        let place = Place { role, ..context.place };
        let list = CommandList { commands, place, copied, chain: context.method.commands_coder() };
        let job = self.next.next_job(literals, Context { place: place.after(0), ..context })?;
        let job = job.unwrap_or_else(|| {
            Job::new(std::mem::take(literals), Memory::default(), |_, _| Coded {
                blocks: Vec::new(),
                verifier: Box::new(|_, _, _, _| Ok(())),
            })
        });
        let memory = job.memory + Memory::per_thread(self.settings.commands_memory());
        Ok(Some(Job { original_len: span.len, memory, code: list.before(job.code), ..job }))
    }
}

impl Layer for Deduplication {
    fn memory(&self, len: usize) -> Memory {
        let own = Memory {
            shared: self.settings.memory(self.most_input(len)),
            per_thread: self.settings.commands_memory(),
        };
        let is_used = self.keeps_history(len < self.settings.block_size);
        self.next.memory(len) + if is_used { own } else { Memory::default() }
    }

    fn next_job(&mut self, input: &mut Buffer, mut context: Context) -> Result<Option<Job>> {
        let deduplicator = match &mut self.deduplicator {
            Some(deduplicator) => deduplicator,
            None if input.is_empty() || context.is_whole && self.skips_one_block => {
                return self.next.next_job(input, context);
            }
            None => self.deduplicator.insert(self.start(input, &context)?),
        };
        // The two sides of a boundary are taken in turn, so that it moves with their literals.
        let (mut start, mut kept) = (self.literals_len, self.literals_len);
        let (mut end, boundaries) = (input.len(), context.boundaries.clone());
        for stop in context.boundaries.iter_mut().map(|(at, _)| at).chain([&mut end]) {
            let len = deduplicator.deduplicate(&mut input[start..*stop])?;
            if kept < start {
                input.copy_within(start..start + len, kept);
            }
            kept += len;
            start = std::mem::replace(stop, kept);
        }
        input.truncate(end);
        self.literals_len = end;

        let (block_size, span_len) = (self.settings.block_size, deduplicator.span_len());
        let is_archive = self.settings.effort.is_for_archive && self.settings.base.is_none();
        let max_blocks = if is_archive { MAX_ARCHIVE_BLOCKS } else { MAX_BLOCKS };
        let is_due = context.flush != FlushMode::None
            || input.len() > FULL.of(block_size)
            || span_len >= max_blocks * block_size as u64
            || deduplicator.is_full();
        if span_len > 0 && is_due {
            let span = deduplicator.finish_span(input)?;
            if span.commands.is_none() {
                context.boundaries = boundaries;
            }
            self.literals_len = 0;
            return self.end_span(span, input, context);
        }
        if context.flush == FlushMode::Finish {
            deduplicator.finish()?;
        }
        Ok(None)
    }

    fn pending_len(&self) -> usize {
        self.literals_len
    }

    fn keeps_history(&self, is_whole: bool) -> bool {
        !(is_whole && self.skips_one_block)
    }
}

/// A span's command list, on its way to becoming a record.
struct CommandList {
    commands: Buffer,
    place: Place,
    /// How many bytes of the span it copies.
    copied: u64,
    chain: Chain,
}

impl CommandList {
    /// Codes it, and then its `literals`.
    fn before(self, literals: Code) -> Code {
        Box::new(move |data, workspace| {
            let (place, digest) = (self.place, blake3::hash(&self.commands));
            let (copied, left) = (self.copied, data.len());
            workspace
                .trace
                .note(0, format_args!("far copies make {copied} bytes, and leave {left}"));
            let record = self.pack(workspace);
            let header_len = record.report.framing_bytes as usize;
            let Coded { mut blocks, verifier: verify_literals } = literals(data, workspace);
            blocks.insert(0, record);
            let verifier: Verifier = Box::new(move |blocks, data, workspace, show| {
                let (record, rest) = blocks.split_first().ok_or(Corrupt("a block is missing"))?;
                let (header, payload) = record.header.split_at(header_len);
                let block = Packed {
                    header: header.into(),
                    checksum: record.checksum,
                    ..Packed::default()
                };
                let mut is_same = false;
                verify(&block, &mut payload.to_vec(), place, workspace, &mut |decoded| {
                    is_same = blake3::hash(decoded) == digest;
                })?;
                require(is_same, "it decodes to another command list")?;
                verify_literals(rest, data, workspace, show)
            });
            Coded { blocks, verifier }
        })
    }

    /// It has no place in the buffer of its literals, so its payload goes with its header.
    fn pack(mut self, workspace: &mut Workspace) -> Packed {
        let encoded = self.chain.encode(&self.commands, workspace);
        let mut packed = pack(&mut self.commands, self.place, 0, &encoded);
        workspace.spares.give(encoded.output);
        let payload = &self.commands[std::mem::take(&mut packed.body)];
        packed.header.extend(payload);
        (packed.report.table_bytes, packed.report.copied_bytes) =
            (payload.len() as u64, self.copied);
        packed.report.stage_bytes.clear();
        packed
    }
}

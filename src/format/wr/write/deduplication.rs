//! Decides where spans end, for a stream that has far copies.

use crate::base::buffer::Buffer;
use crate::base::error::Result;
use crate::base::fraction::Fraction;
use crate::base::limits::Limits;
use crate::far::deduplicator::{Deduplicator, Settings, Span};
use crate::format::writing::FlushMode;
use crate::level::cutter::{Cutter, NextBlock};

/// A span ends once its literals fill this much of a block. Topping up the rest would take ever
/// shorter sections.
const FULL: Fraction = Fraction(15, 16);
/// It also ends once it is this many blocks long, which bounds what a damaged command list costs.
const MAX_BLOCKS: u64 = 16;
/// Literals that are less than this of their span are a residue, except in a patch, where they
/// are too few for their time to count.
const RESIDUE: Fraction = Fraction(3, 4);

pub(super) struct Spans {
    settings: Settings,
    limits: Limits,
    /// It is made once it is known whether the input is short.
    deduplicator: Option<Deduplicator>,
    /// The literals of the span so far, which start the gathered bytes.
    literals: Option<NextBlock>,
}

impl Spans {
    pub(super) fn new(settings: Settings, limits: Limits) -> Self {
        Self { settings, limits, deduplicator: None, literals: None }
    }

    pub(super) fn settings(&self) -> &Settings {
        &self.settings
    }

    /// How many of the gathered bytes are literals of the span so far, if one has begun.
    pub(super) fn literals_len(&self) -> Option<usize> {
        self.literals.as_ref().map(|literals| literals.len)
    }

    /// As [`StreamWriter::sift`](crate::format::writing::StreamWriter::sift).
    pub(super) fn sift(
        &mut self,
        gathered: &mut Buffer,
        flush: FlushMode,
        cutter: &mut Cutter,
    ) -> Result<bool> {
        let start = self.literals_len().unwrap_or(0);
        if start < gathered.len() {
            let deduplicator = match &mut self.deduplicator {
                Some(deduplicator) => deduplicator,
                None => {
                    let total =
                        if flush == FlushMode::Finish { gathered.len() as u64 } else { u64::MAX };
                    self.deduplicator.insert(new_deduplicator(
                        &self.settings,
                        self.limits,
                        total,
                        cutter,
                    )?)
                }
            };
            let next = cutter.next(&gathered[start..])?;
            let end = start + next.len;
            let len = start + deduplicator.deduplicate(&mut gathered[start..end])?;
            gathered.copy_within(end.., len);
            gathered.truncate(gathered.len() - (end - len));
            self.literals = Some(NextBlock { len, ..next });
        }
        let Some(deduplicator) = &self.deduplicator else { return Ok(false) };
        let Some(literals) = &self.literals else {
            return if flush == FlushMode::Finish {
                deduplicator.finish().map(|()| false)
            } else {
                Ok(false)
            };
        };
        Ok(flush != FlushMode::None
            || cutter.is_choosy()
            || literals.len > FULL.of(cutter.block_size())
            || deduplicator.span_len() >= MAX_BLOCKS * cutter.block_size() as u64
            || deduplicator.is_full())
    }

    /// Ends the span that [`Self::sift`] said was due, and returns it with its literals.
    pub(super) fn finish(&mut self) -> Option<(Span, NextBlock)> {
        let literals = self.literals.take()?;
        let span = self.deduplicator.as_mut()?.finish_span();
        let span_len = usize::try_from(span.len).unwrap_or(usize::MAX);
        let is_residue = self.settings.base.is_none() && RESIDUE.exceeds(literals.len, span_len);
        let method = if is_residue { literals.method.for_residue() } else { literals.method };
        Some((span, NextBlock { method, ..literals }))
    }
}

/// A deduplicator for up to `total` bytes, which gets the memory that blocks leave over.
fn new_deduplicator(
    settings: &Settings,
    limits: Limits,
    total: u64,
    cutter: &Cutter,
) -> Result<Deduplicator> {
    let len = total.min(cutter.block_size() as u64) as usize;
    let (limits, per_thread) =
        (limits.reserving(settings.memory(total)), cutter.memory(len) + settings.commands_memory());
    limits.admit(per_thread)?;
    Deduplicator::new(settings.clone(), total, limits.left_over(len, per_thread))
}

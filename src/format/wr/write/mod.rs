//! Writes a `.wr` stream, through a stack of layers that each know only the next.
//!
//! The upper layers are [`Layer`]s. Original bytes go down through them, and a job comes back up:
//! each may take bytes out on the way down, and on the way up has the job put a record before the
//! blocks, which says how to get those bytes back. Once a thread has run the job, its records go
//! through [`Framing`] to an [`Output`].

mod blocks;
mod chunking;
mod deduplication;
mod fallback;
mod framing;
mod label;
mod layer;
mod parity;
mod recompression;

use blocks::Blocks;
use chunking::Chunking;
use deduplication::Deduplication;
use framing::{Framing, Output, Unprotected};
use layer::{Context, Layer, Place};
use parity::ParityEncoder;
use recompression::Recompression;

use crate::base::buffer::Buffer;
use crate::base::error::Result;
use crate::base::limits::{Limits, Memory};
use crate::far::base::Base;
use crate::far::deduplicator::Settings;
use crate::format::catalog::CatalogPage;
use crate::format::features::Features;
use crate::format::options::Options;
use crate::format::wr::records::Role;
use crate::format::writing::{FlushMode, Hint, Idle, Job, Next, Packed, Sink, StreamWriter};
use crate::level::method::Method;
use crate::parity::group::Percent;

/// Builds the stack that the `options` call for, from the bottom up.
pub(crate) fn writer(options: &Options) -> impl StreamWriter + use<> {
    let method = options.method.clone().unwrap_or_default();
    let (block_size, picture_model) = (options.wr_block_size(), method.picture_model());
    let far_copies = options.far_window().map(|window| Features {
        has_parcels: picture_model.is_some(),
        window,
        base: options.base.as_ref().map(Base::id),
        inflates_base: options.base.as_ref().is_some_and(|base| base.len() > base.id().len),
    });

    let output: Box<dyn Output> = match options.parity.and_then(Percent::new) {
        Some(percent) => Box::new(ParityEncoder::new(percent, block_size)),
        None => Box::new(Unprotected),
    };
    let framing = Framing::new(method.id(), far_copies, output);
    let mut top: Box<dyn Layer> = Box::new(Blocks { method: method.clone(), block_size });
    if let Some(features) = far_copies {
        let effort = method.far_effort(options.base.is_some());
        let settings = Settings {
            base: options.base.clone(),
            window: features.window,
            effort: if options.is_archive { effort.for_archive() } else { effort },
            estimator: method.size_estimator(options.base.is_some()),
            block_size,
            verifies: options.verifies,
        };
        top = Box::new(Deduplication::new(settings, features, &method, top));
    }
    if let Some(model) = picture_model {
        top = Box::new(Recompression::new(block_size, model, options, top));
    }
    if options.is_rsyncable || method.fax_scheme().is_some() {
        top = Box::new(Chunking::new(block_size, options, top));
    }
    Stack {
        top,
        framing,
        method,
        block_size,
        limits: options.limits,
        hint: Hint::None,
        offset: 0,
        has_begun: false,
    }
}

struct Stack {
    top: Box<dyn Layer>,
    framing: Framing,
    method: Method,
    block_size: usize,
    limits: Limits,
    hint: Hint,
    /// How many original bytes the jobs so far stand for.
    offset: u64,
    /// Whether it has been asked for a job.
    has_begun: bool,
}

impl StreamWriter for Stack {
    fn method(&self) -> String {
        self.method.to_string()
    }

    fn block_size(&self) -> usize {
        self.block_size
    }

    fn memory(&self, len: usize) -> Memory {
        self.top.memory(len) + self.framing.memory()
    }

    fn next_job(
        &mut self,
        input: &mut Buffer,
        flush: FlushMode,
        idle: Idle,
    ) -> Result<Option<Job>> {
        let method = self.method.clone();
        let context = Context {
            method: if self.hint == Hint::Compressed { method.for_compressed() } else { method },
            place: Place { features: None, role: Role::Original, offset: self.offset },
            boundaries: Vec::new(),
            hint: self.hint,
            flush,
            is_whole: !self.has_begun && flush == FlushMode::Finish,
            limits: self.limits.reserving(self.framing.memory()),
            idle,
        };
        self.has_begun = true;
        let Some(job) = self.top.next_job(input, context)? else { return Ok(None) };
        self.offset += job.original_len;
        Ok(Some(Job { memory: job.memory + self.framing.memory(), ..job }))
    }

    fn write_header(&mut self, next: Next, sink: &mut Sink) -> Result<()> {
        self.framing.write_header(next, sink)
    }

    fn write_block(&mut self, block: &Packed, data: &[u8], sink: &mut Sink) -> Result<()> {
        self.framing.write_record(block, data, sink)
    }

    fn write_trailer(&mut self, sink: &mut Sink) -> Result<()> {
        self.framing.write_end_mark(sink)
    }

    fn take_hint(&mut self, hint: Hint) {
        self.hint = hint;
    }

    fn set_catalog(&mut self, pages: Vec<CatalogPage>) {
        self.framing.catalog = pages;
    }
}

//! Takes a block through stages.

use std::rc::Rc;

use super::{Chain, MAX_STAGES, Stage, Workspace, max_before_sorting, max_between};
use crate::base::buffer::Buffer;
use crate::bits::put_varint;

impl Chain {
    /// How long the encoder lets a block grow between stages.
    fn growth_limit(&self, len: usize) -> usize {
        let swells = self.0.iter().any(|stage| stage.entry().swells);
        if self.sorts() && !swells { max_before_sorting(len) } else { max_between(len) }
    }

    /// About the most memory that encoding `len` bytes takes, beside the bytes themselves.
    /// That covers verifying them too.
    pub(crate) fn encoding_memory(&self, len: usize) -> u64 {
        // A sort may take as much as a second buffer would, even where it is the only stage.
        let (len, buffers) =
            if self.0.len() == 1 && !self.sorts() { (len, 1) } else { (self.growth_limit(len), 2) };
        let scratch = self.0.iter().map(|stage| stage.codec().memory(len));
        buffers * len as u64 + scratch.max().unwrap_or(0)
    }

    /// Codes `input`. A stage that grows it past the limit between stages is left out.
    pub(crate) fn encode(&self, input: &[u8], workspace: &mut Workspace) -> Encoded {
        let mut draft = Draft::new(input);
        for (number, stage) in self.0.iter().enumerate() {
            let is_last = number + 1 == self.0.len();
            let limit = if is_last { usize::MAX } else { self.growth_limit(input.len()) };
            draft.apply_within(stage, limit, workspace);
        }
        draft.finish()
    }
}

/// The stages that a block has been through.
#[derive(Clone)]
pub(crate) struct Steps {
    pub chain: Chain,
    /// The size of each stage's output.
    pub sizes: Vec<usize>,
    /// For each stage but the last, the end of its output that went past the later ones.
    tails: Vec<Rc<[u8]>>,
    /// How many bytes of the last stage's output are tables. Those of the earlier stages have been
    /// coded with the rest of their output, and can no longer be told from it.
    pub tables: usize,
}

impl Steps {
    /// The size of the block after each stage, with the tails of those before it.
    pub(crate) fn totals(&self) -> impl Iterator<Item = usize> {
        (0..).zip(&self.sizes).map(|(stage, size)| size + self.tails_before(stage))
    }

    fn tails_before(&self, stage: usize) -> usize {
        self.tails[..stage].iter().map(|tail| tail.len()).sum()
    }
}

/// A block on its way through stages that are picked one at a time. A clone shares the bytes so
/// far, and can go on in another way.
#[derive(Clone)]
pub(crate) struct Draft<'a> {
    input: &'a [u8],
    /// Of the latest stage, if there was one.
    output: Option<Rc<Buffer>>,
    /// How much of that is its tail.
    tail_len: usize,
    steps: Steps,
}

impl<'a> Draft<'a> {
    pub(crate) fn new(input: &'a [u8]) -> Self {
        let steps =
            Steps { chain: Chain::stored(), sizes: Vec::new(), tails: Vec::new(), tables: 0 };
        Self { input, output: None, tail_len: 0, steps }
    }

    /// The block as the stages so far have left it, for the next to work on.
    pub(crate) fn bytes(&self) -> &[u8] {
        self.output.as_ref().map_or(self.input, |output| &output[..output.len() - self.tail_len])
    }

    pub(crate) fn steps(&self) -> &Steps {
        &self.steps
    }

    pub(crate) fn apply(&mut self, stage: &Stage, workspace: &mut Workspace) {
        self.apply_within(stage, usize::MAX, workspace);
    }

    /// Applies `stage`, unless that makes more than `limit` bytes. Says whether it did.
    pub(crate) fn apply_within(
        &mut self,
        stage: &Stage,
        limit: usize,
        workspace: &mut Workspace,
    ) -> bool {
        let mut output = workspace.spares.take();
        // A buffer that had to grow on the way would hold its content twice while it moved.
        output.lend::<u8>(self.bytes().len());
        let tables = stage.codec().encode(self.bytes(), &mut output, &mut workspace.scratch);
        if output.len() > limit {
            workspace.spares.give(output);
            return false;
        }
        let tail = self.output.as_ref().map(|last| last[last.len() - self.tail_len..].into());
        self.steps.tails.extend(tail);
        self.tail_len = stage.codec().tail_len(&output);
        assert!(self.steps.sizes.len() < MAX_STAGES, "no reader would take a longer chain");
        self.steps.chain.0.push(stage.clone());
        self.steps.sizes.push(output.len());
        self.steps.tables = tables;
        recycle(self.output.replace(Rc::new(output)), workspace);
        true
    }

    pub(crate) fn discard(self, workspace: &mut Workspace) {
        recycle(self.output, workspace);
    }

    /// A stage must have been applied since the draft was made or cloned.
    pub(crate) fn finish(self) -> Encoded {
        let output =
            self.output.and_then(Rc::into_inner).expect("the last stage's output is its own");
        Encoded { steps: self.steps, output }
    }
}

/// Makes a spare of `output`, unless another draft shares it.
fn recycle(output: Option<Rc<Buffer>>, workspace: &mut Workspace) {
    if let Some(buffer) = output.and_then(Rc::into_inner) {
        workspace.spares.give(buffer);
    }
}

/// What became of a block.
pub(crate) struct Encoded {
    pub steps: Steps,
    /// Of the last stage.
    pub output: Buffer,
}

impl Encoded {
    /// The size of the chain and its payload.
    pub(crate) fn size(&self) -> usize {
        let tails = self.steps.tails_before(self.steps.tails.len());
        self.steps.chain.to_bytes().len() + self.sizes().len() + tails + self.output.len()
    }

    /// What comes before the last stage's output in the payload: sizes, and then tails.
    pub(crate) fn preamble(&self) -> Buffer {
        let mut preamble = self.sizes();
        self.steps.tails.iter().for_each(|tail| preamble.extend_from_slice(tail));
        preamble
    }

    /// The fields that start the payload.
    fn sizes(&self) -> Buffer {
        let (mut fields, Steps { chain, sizes, tails, .. }) = (Buffer::new(), &self.steps);
        for ((stage, size), tail) in chain.stages().iter().zip(sizes).zip(tails) {
            put_varint(&mut fields, size - tail.len());
            if stage.entry().has_tail {
                put_varint(&mut fields, tail.len());
            }
        }
        fields
    }

    /// How many bytes are spent on tables and sizes.
    pub(crate) fn tables(&self) -> usize {
        self.sizes().len() + self.steps.tables
    }
}

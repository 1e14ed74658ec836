//! Writes a frame. Each thread codes a piece, given some of the input before it.

use super::header::Header;
use super::open_frame::OpenFrame;
use super::reader::Context;
use super::task::Task;
use super::verify::Turns;
use super::{MAX_WINDOW, METHOD};
use crate::base::buffer::Buffer;
use crate::base::error::{Error, Result};
use crate::base::limits::{Limits, Memory};
use crate::far::cut_point::cut_point;
use crate::far::matcher::Matcher;
use crate::format::dictionary::Dictionary;
use crate::format::options::Options;
use crate::format::writing::{FlushMode, Idle, Job, Next, Packed, Sink, StreamWriter};
use crate::parts::zstandard::{self, Effort, Inherited, MAX_BLOCK, WINDOW};

/// The longest piece for rsync, which has to send two or three again for each edit.
const RSYNCABLE_LEN: usize = 1 << 20;
/// Entering the bytes before a piece takes time. So one that a flush or a block size has cut short gets
/// at most this many times its own length of them, or else one block's.
const MAX_OVERLAP_FACTOR: usize = 16;

pub(crate) struct Writer {
    effort: Effort,
    window: u64,
    /// Whether far copies are sought in all of that.
    is_long: bool,
    is_rsyncable: bool,
    limits: Limits,
    dictionary: Option<Dictionary>,
    /// The length that has been announced, unless the input has outgrown it.
    content_len: Option<u64>,
    frame: Option<OpenFrame>,
    has_ended_frame: bool,
    turns: Turns,
}

/// What the first block of a frame gets from a `dictionary`, and the bytes that come before it.
fn start_of(dictionary: Option<&Dictionary>) -> Result<(Inherited, &[u8])> {
    match dictionary {
        Some(trained) if trained.id().is_some() => zstandard::parse_trained(trained.as_ref())
            .map_err(|cause| Error::Invalid(format!("the dictionary is damaged: {cause}"))),
        raw => Ok((Inherited::START, raw.map_or(&[], Dictionary::as_ref))),
    }
}

impl Writer {
    pub(crate) fn new(options: &Options) -> Result<Self> {
        let mut effort = Effort::of_level(options.level_of(METHOD)?);
        let usual = if options.is_rsyncable { RSYNCABLE_LEN } else { effort.piece_len };
        effort.piece_len = options.block_size.unwrap_or(usual).min(effort.piece_len);
        let factor = if options.is_rsyncable { 1 } else { MAX_OVERLAP_FACTOR };
        effort.overlap = effort.overlap.min(factor * effort.piece_len);
        let (_, history) = start_of(options.dictionary.as_ref())?;
        let reach = (effort.overlap.max(history.len()) + effort.piece_len).clamp(MAX_BLOCK, WINDOW);
        Ok(Self {
            effort,
            window: options.window.unwrap_or(0).clamp(reach as u64, MAX_WINDOW),
            is_long: options.window.is_some_and(|window| window > effort.overlap as u64),
            is_rsyncable: options.is_rsyncable,
            limits: options.limits,
            dictionary: options.dictionary.clone(),
            content_len: options.content_len,
            frame: None,
            has_ended_frame: false,
            turns: Turns::new(options.dictionary.clone()),
        })
    }

    fn header(&self, content_len: Option<u64>) -> Header {
        let dictionary_id = self.dictionary.as_ref().and_then(Dictionary::id).unwrap_or(0);
        Header { window: self.window, content_len, dictionary_id, has_checksum: true }
    }

    /// How far back far copies are sought.
    fn far_window(&self) -> u64 {
        self.header(self.content_len).history_len().saturating_sub(1)
    }

    /// What is enough for pieces of `len` bytes, or for a frame of that length if it `is_whole`.
    fn memory_for(&self, len: usize, is_whole: bool) -> Memory {
        let dictionary = self.dictionary.as_ref();
        let history = dictionary.map_or(0, |it| it.as_ref().len().min(WINDOW));
        let (effort, overlap, content_len) = match is_whole {
            true => (self.effort.for_whole(len), history, Some(len as u64)),
            false => (self.effort, history.max(self.effort.overlap), self.content_len),
        };
        let search = if self.is_long && !is_whole { Matcher::memory(self.far_window()) } else { 0 };
        // Verifying is always allowed for.
        Context::memory(&self.header(content_len), dictionary)
            + Memory {
                shared: overlap as u64 + search,
                per_thread: Task::memory(effort, len, overlap),
            }
    }

    /// Starts a frame with `len` bytes that are all of it if it `is_whole`. Returns it with its header, and with
    /// what its first block inherits.
    fn start_frame(
        &mut self,
        len: usize,
        is_whole: bool,
    ) -> Result<(OpenFrame, Vec<u8>, Inherited)> {
        self.content_len.take_if(|announced| self.has_ended_frame || *announced < len as u64);
        let content_len = if is_whole { Some(len as u64) } else { self.content_len };
        let matcher = (self.is_long && !is_whole).then(|| {
            let (len, memory) = (self.block_size(), self.memory(self.block_size()));
            self.limits.admit(memory)?;
            Matcher::new(self.far_window(), self.limits.left_over(len, memory))
        });
        let (inherited, history) = start_of(self.dictionary.as_ref())?;
        let frame = OpenFrame::new(content_len, history, matcher.transpose()?);
        Ok((frame, self.header(content_len).to_bytes(), inherited))
    }

    /// How much of the `input` the next piece takes, and whether it ends its frame. If the header has a length,
    /// of which some bytes are `left`, any more get a frame of their own.
    fn cut(&self, input: &[u8], left: Option<u64>, flush: FlushMode) -> Result<(usize, bool)> {
        let cuts_by_content = self.is_rsyncable && flush == FlushMode::None;
        let len = if cuts_by_content { cut_point(input) } else { input.len() };
        match left {
            Some(left) if left <= len as u64 => Ok((left as usize, true)),
            Some(left) if flush == FlushMode::Finish => Err(Error::Invalid(format!(
                "the input is {} bytes shorter than its frame says; it may have been cut while it was read",
                left - len as u64
            ))),
            _ => Ok((len, flush == FlushMode::Finish)),
        }
    }
}

impl StreamWriter for Writer {
    fn method(&self) -> String {
        METHOD.into()
    }

    fn block_size(&self) -> usize {
        self.effort.piece_len
    }

    fn memory(&self, len: usize) -> Memory {
        self.memory_for(len, len < self.effort.piece_len)
    }

    fn next_job(&mut self, input: &mut Buffer, flush: FlushMode, _: Idle) -> Result<Option<Job>> {
        // Even an empty input gets a frame, and one that is open needs a last block.
        let owes_end =
            flush == FlushMode::Finish && (self.frame.is_some() || !self.has_ended_frame);
        if input.is_empty() && !owes_end {
            return Ok(None);
        }
        let is_whole = flush == FlushMode::Finish && self.frame.is_none();
        let (mut frame, header, inherited) = match self.frame.take() {
            Some(frame) => (frame, Vec::new(), Inherited::default()),
            None => self.start_frame(input.len(), is_whole)?,
        };
        let (len, is_last) = self.cut(input, frame.left, flush)?;
        let piece = input.take_front(len);
        let overlap = frame.overlap(match len {
            0 => 0,
            _ if is_last || !header.is_empty() => WINDOW,
            _ => (MAX_OVERLAP_FACTOR * len).max(MAX_BLOCK),
        });
        let far_matches = frame.far_matches(&piece, overlap.len())?;
        frame.advance(&piece, if is_last { 0 } else { self.effort.overlap });
        let task = Task {
            effort: if is_whole { self.effort.for_whole(len) } else { self.effort },
            header,
            inherited,
            overlap,
            far_matches,
            checksum: is_last.then(|| frame.checksum()),
            turn: self.turns.next(),
        };
        self.frame = (!is_last).then_some(frame);
        self.has_ended_frame |= is_last;
        let memory = self.memory_for(len, is_whole);
        Ok(Some(Job::new(piece, memory, move |data, workspace| task.run(data, workspace))))
    }

    /// A frame's header and its checksum go with its pieces, so that they are verified too.
    fn write_header(&mut self, _: Next, _: &mut Sink) -> Result<()> {
        Ok(())
    }

    fn write_block(&mut self, block: &Packed, data: &[u8], sink: &mut Sink) -> Result<()> {
        sink.report.streams += u64::from(!block.header.is_empty() && sink.report.blocks > 0);
        sink.report.window = self.is_long.then_some(self.window);
        sink.write(&block.header)?;
        sink.write(&data[block.body.clone()])
    }

    fn write_trailer(&mut self, _: &mut Sink) -> Result<()> {
        Ok(())
    }
}

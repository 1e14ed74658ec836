//! Decodes the streams of one layer, and cuts them into chunks.
//!
//! Time is linear in the input and the contents: after a false start, the search goes back only for
//! as long as all that it has read twice is less than the input.

use std::ops::Range;

use super::MAX_CHUNK;
use super::layer::{Chunk, Form, Layer, Paused, Region, Stream};
use super::starts::{self, Start, Starts, Streams};
use super::text::TextDecoder;
use super::track::Track;
use super::unchanged::Unchanged;
use crate::base::buffer::{Buffer, last};
use crate::base::error::Result;
use crate::base::limits::{Limits, Memory};
use crate::far::base::Base;
use crate::parts::deflate::WINDOW;
use crate::parts::deflate::decode::{Decoder, OUTPUT_LEN, Pause, keep_window};
use crate::parts::headers::{pdf, zlib};
use crate::simd::Cpu;

/// How much of a stream is decoded between looks at the room that is left. It holds any header.
pub(super) const STEP: usize = 4 << 10;
/// A chunk ends with the first block that takes it to this length, and in the middle of one at the
/// second. Shorter chunks share out better among threads, but each has its own model to learn.
const LONG_ENOUGH: usize = 2 << 20;
const TOO_LONG: usize = MAX_CHUNK - OUTPUT_LEN;
/// A shorter stream cannot pay for its entry.
const MIN_STREAM: usize = 32;
/// Seams may make a chunk this many times as long. The CRC of a PNG chunk of a byte or two costs nothing
/// only while it stands next to those.
const MAX_WITH_SEAMS: usize = 4;
/// What a chunk is charged beside its content, which bounds their number.
const CHUNK_COST: usize = 512;
/// A stream is given up where it exceeds its ratio this many times over. Only nested ones can.
const HOPELESS: usize = 8;
/// How often contents may be in memory, while all layers are opened.
const COPIES: u64 = 4;

/// How long the opened bytes may get.
#[derive(Clone, Copy)]
pub(super) struct Room {
    pub most: usize,
    /// Once they are this long, a stream that does not fit is left for later as a whole.
    pub enough: usize,
    pub limits: Limits,
}

/// What may be a stream.
struct Attempt<'a> {
    form: Form,
    track: Track<'a>,
    /// The bit of that where it starts.
    position: usize,
    /// Where the search goes on if it is none.
    retry: usize,
}

/// How the decoding of a stream ended.
enum Ending {
    Whole,
    /// At the end of its track.
    Unfinished,
    Damaged,
    /// There is no room beyond this place in the input.
    NoRoom(usize),
}

/// Where a step has taken a stream. A text is between blocks after any group.
enum Step {
    WithinBlock,
    BetweenBlocks,
    Ends(Ending),
}

pub(super) struct Inflater {
    cpu: Cpu,
    decoder: Decoder,
    /// It takes the place of that while the stream is a text.
    text_decoder: Option<TextDecoder>,
    /// The latest content of the stream that is being decoded.
    recent: Buffer,
    pub streams: Streams,
    /// The streams to pass over.
    unchanged: Option<Unchanged>,
}

/// What has been opened so far.
struct Progress<'a> {
    layer: Layer<'a>,
    room: Room,
    /// The bytes of the input that chunks stand for, and how many chunks.
    replaced: usize,
    chunks: usize,
    /// Where the last whole stream ended, if that is a good place to stop.
    resting_place: Option<usize>,
}

impl<'a> Progress<'a> {
    /// How long the opened bytes are, up to a place in the input that follows all chunks.
    fn len_at(&self, at: usize) -> usize {
        at - self.replaced + self.layer.contents.len() + CHUNK_COST * self.chunks
    }

    fn mark(&self) -> [usize; 3] {
        [self.layer.contents.len(), self.replaced, self.chunks]
    }

    /// Drops the chunks that have come since a [`Self::mark`].
    fn go_back(&mut self, [contents_len, replaced, chunks]: [usize; 3]) {
        self.layer.contents.truncate(contents_len);
        (self.replaced, self.chunks) = (replaced, chunks);
    }

    /// Adds a `stream` that has ended, and returns where its chunks do, unless it has none.
    fn add_whole(&mut self, stream: Stream<'a>) -> Option<usize> {
        let end = stream.end()?;
        self.layer.streams.push(stream);
        self.resting_place = (self.len_at(end) >= self.room.enough).then_some(end);
        Some(end)
    }
}

impl Inflater {
    pub(super) fn new(cpu: Cpu) -> Self {
        Self {
            cpu,
            decoder: Decoder::new(cpu),
            text_decoder: None,
            recent: Buffer::new(),
            streams: Streams::None,
            unchanged: None,
        }
    }

    /// Leaves the streams closed that a `base` has as they are.
    pub(super) fn pass_over_those_of(&mut self, base: Base) {
        let find = |cpu, bytes: &[u8]| {
            starts::next(cpu, bytes, 0, Streams::Deflate)
                .map(|(at, start)| (at, start.position() - at))
        };
        self.unchanged = Some(Unchanged::new(base, find, MIN_STREAM));
    }

    /// Opens the streams in the `regions` of `input`, as far as there is room. The first region may
    /// start within a stream that was `paused`.
    pub(super) fn inflate<'a>(
        &mut self,
        input: &'a [u8],
        regions: &[Region],
        mut paused: Option<&Paused>,
        room: Room,
    ) -> Result<Layer<'a>> {
        let layer = Layer {
            input,
            streams: Vec::new(),
            contents: Buffer::new(),
            len: input.len(),
            paused: None,
        };
        let mut progress = Progress { layer, room, replaced: 0, chunks: 0, resting_place: None };
        for region in regions {
            if let Some(at) = self.search(&mut progress, region, paused.take())? {
                return Ok(Layer { len: progress.resting_place.unwrap_or(at), ..progress.layer });
            }
        }
        let excess = progress.len_at(input.len()).saturating_sub(room.most);
        Ok(Layer { len: input.len().saturating_sub(excess), ..progress.layer })
    }

    /// Opens the streams in a `region`. Returns where the room ran out, if it did.
    fn search<'a>(
        &mut self,
        progress: &mut Progress<'a>,
        region: &Region,
        mut paused: Option<&Paused>,
    ) -> Result<Option<usize>> {
        let input = &progress.layer.input[..region.range.end];
        let (mut from, mut patience) = (region.range.start, region.range.len());
        let mut starts = Starts::new(self.cpu, input, from, self.streams);
        loop {
            let is_resumed = paused.is_some();
            let attempt = match paused.take() {
                Some(paused) => Some(self.resume(paused, input, from)),
                None => starts
                    .next(from)
                    .filter(|&(at, _)| progress.len_at(at) <= progress.room.most)
                    .map(|(at, start)| self.start(input, at, start)),
            };
            let Some(Attempt { form, track, mut position, retry }) = attempt else {
                return Ok(None);
            };
            self.text_decoder = match form {
                Form::Text(encoding) => Some(TextDecoder::new(encoding, region.goes_on)),
                Form::Deflate | Form::Picture => None,
            };
            let (max_ratio, mark) = (region.max_ratio, progress.mark());
            let mut stream =
                Stream { form, track, chunks: Vec::new(), max_ratio, is_resumed, goes_on: false };
            let ending = self.follow(progress, &mut stream, &mut position)?;

            let (track, end) = (&stream.track, stream.track.position(position / 8));
            let read_to = if track.is_png { track.position(track.bytes.len()) } else { end };
            from = match ending {
                Ending::Whole
                    if !is_resumed && self.is_unchanged(&input[track.position(0)..end])? =>
                {
                    progress.go_back(mark);
                    end
                }
                Ending::Whole if is_resumed || position / 8 >= MIN_STREAM => {
                    progress.add_whole(stream).unwrap_or(end.max(retry))
                }
                Ending::Unfinished if region.goes_on && track.reaches_end() => {
                    progress.layer.paused = Some(self.pause(&stream, position));
                    progress.layer.streams.push(Stream { goes_on: true, ..stream });
                    return Ok(None);
                }
                Ending::NoRoom(at) => {
                    progress.layer.streams.push(Stream { goes_on: true, ..stream });
                    return Ok(Some(at));
                }
                Ending::Whole | Ending::Unfinished | Ending::Damaged => {
                    progress.go_back(mark);
                    retry
                }
            };
            match patience.checked_sub(read_to.saturating_sub(from)) {
                Some(left) => patience = left,
                None => from = read_to,
            }
        }
    }

    fn is_unchanged(&mut self, stream: &[u8]) -> Result<bool> {
        self.unchanged.as_mut().map_or(Ok(false), |unchanged| unchanged.has(stream))
    }

    /// Gets ready for the stream whose header is `at` a place.
    fn start<'a>(&mut self, input: &'a [u8], at: usize, start: Start) -> Attempt<'a> {
        self.decoder.restart();
        self.recent.clear();
        let (form, chunks, header_len) = match start.clone() {
            Start::Bare(_) if pdf::image_before(&input[..at]).is_some() => (Form::Picture, None, 0),
            Start::Bare(_) => (Form::Deflate, None, 0),
            Start::Png(_, chunks) => (Form::Picture, Some(chunks), zlib::HEADER_LEN),
            Start::Text(_, encoding) => (Form::Text(encoding), None, 0),
        };
        let track = Track::new(&[], input, start.position(), chunks);
        Attempt { form, position: 8 * header_len.min(track.bytes.len()), track, retry: at + 1 }
    }

    fn pause(&self, Stream { form, track, .. }: &Stream, position: usize) -> Paused {
        Paused {
            form: *form,
            block: self.decoder.block().cloned(),
            window: self.window().to_vec(),
            tail: track.bytes[position / 8..].to_vec(),
            odd_bits: position % 8,
            chunks: track.chunks.clone(),
        }
    }

    fn resume<'a>(&mut self, paused: &Paused, input: &'a [u8], at: usize) -> Attempt<'a> {
        self.decoder.resume(paused.block.clone()).expect("it has been in that block before");
        self.recent.clear();
        self.recent.extend_from_slice(&paused.window);
        let track = Track::new(&paused.tail, input, at, paused.chunks.clone());
        Attempt { form: paused.form, track, position: paused.odd_bits, retry: at }
    }

    fn window(&self) -> &[u8] {
        last(&self.recent, if self.text_decoder.is_some() { 0 } else { WINDOW })
    }

    /// Decodes `stream` from the bit at `position`, and adds its chunks.
    fn follow(
        &mut self,
        progress: &mut Progress,
        stream: &mut Stream,
        position: &mut usize,
    ) -> Result<Ending> {
        let mut is_joined = false;
        loop {
            let (before, contents) = (progress.layer.contents.len(), &mut progress.layer.contents);
            if !is_joined {
                contents.extend_from_slice(self.window());
            }
            let mut chunk = Chunk {
                bits: *position..*position,
                bytes: Range::default(),
                block: self.decoder.block().cloned(),
                window: self.window().len(),
                content: contents.len()..contents.len(),
                is_joined,
            };
            let ending = self.fill(progress, &stream.track, &mut chunk)?;
            *position = chunk.bits.end;
            chunk.claim_bytes(&stream.track, matches!(ending, Some(Ending::Whole)));

            let max_len = stream.max_ratio * chunk.bytes.len();
            let is_hopeless = chunk.content.len() > HOPELESS * max_len + WINDOW;
            let source_len = stream.source(&chunk).len();
            let is_shredded = source_len > MAX_WITH_SEAMS * chunk.bytes.len() + MIN_STREAM;
            is_joined = !chunk.bytes.is_empty() && chunk.content.len() <= max_len && !is_shredded;
            if is_joined {
                progress.replaced += source_len;
                progress.chunks += 1;
                stream.chunks.push(chunk);
            } else {
                progress.layer.contents.truncate(before);
            }
            if let Some(ending) = ending.or(is_hopeless.then_some(Ending::Damaged)) {
                return Ok(ending);
            }
        }
    }

    /// Lengthens `chunk` until it is long enough, or else says why there is no more.
    fn fill(
        &mut self,
        progress: &mut Progress,
        track: &Track,
        chunk: &mut Chunk,
    ) -> Result<Option<Ending>> {
        let start = track.position(chunk.bits.start / 8);
        loop {
            if self.recent.len() > OUTPUT_LEN / 2 {
                keep_window(&mut self.recent);
            }
            let (known, mut position) = (self.recent.len(), chunk.bits.end);
            let outcome = self.step(&track.bytes, &mut position);
            let made = &self.recent[known..];
            if progress.len_at(start) + CHUNK_COST + made.len() > progress.room.most {
                return Ok(Some(Ending::NoRoom(track.position(chunk.bits.end / 8))));
            }
            let contents = &mut progress.layer.contents;
            let memory = COPIES * (contents.len() + made.len()) as u64;
            progress.room.limits.admit(Memory::per_thread(memory))?;
            contents.extend_from_slice(made);
            (chunk.bits.end, chunk.content.end) = (position, contents.len());

            let len = chunk.content.len().max(chunk.bits.len() / 8);
            return Ok(match outcome {
                Step::Ends(ending) => Some(ending),
                Step::BetweenBlocks if len >= LONG_ENOUGH => None,
                _ if len >= TOO_LONG => None,
                _ => continue,
            });
        }
    }

    /// Decodes a little more of a stream's `bytes`, from the bit at `position`.
    fn step(&mut self, bytes: &[u8], position: &mut usize) -> Step {
        let (outcome, has_all) = if let Some(decoder) = &mut self.text_decoder {
            let mut at = *position / 8;
            let pause = decoder.decode(bytes, &mut at, STEP, &mut self.recent);
            *position = 8 * at;
            (Ok(pause), true)
        } else {
            let input = &bytes[..bytes.len().min(*position / 8 + STEP)];
            (
                self.decoder.decode_block(input, position, &mut self.recent),
                input.len() == bytes.len(),
            )
        };
        match outcome {
            Err(_) => Step::Ends(Ending::Damaged),
            Ok(Some(Pause::End)) => Step::Ends(Ending::Whole),
            Ok(Some(Pause::NeedsInput)) if has_all => Step::Ends(Ending::Unfinished),
            Ok(Some(_)) => Step::WithinBlock,
            Ok(None) => Step::BetweenBlocks,
        }
    }
}

//! Opens the pictures in some bytes, and carries any that goes on from one input to the next.

use std::ops::Range;

use super::candidate::{Candidate, Paused};
use super::entry::{Entry, Strip};
use super::model::ModelKind;
use super::rebuild::{Layer, Task, lay_out};
use super::selection::{REPEATS, closed_len, repeated_len};
use super::{BATCH, MIN_LEN, Pictures};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Result};
use crate::base::idle_threads::IdleThreads;
use crate::base::limits::{Limits, Memory};
use crate::codec::Scratch;
use crate::far::base::Base;
use crate::parcel::unchanged::Unchanged;
use crate::parts::jpeg::{Picture, find_all, scan_len};
use crate::simd::Cpu;

/// How often the bytes of pictures are in memory beside the input: without their stuffing or as rebuilt, and as codes.
pub(in crate::parcel) const COPIES: usize = 2;
/// What the entry of a picture takes, and what each of its scans adds.
const ENTRY_COST: usize = 8;

/// Some bytes to open.
#[derive(Clone)]
pub(in crate::parcel) struct Input<'a> {
    pub bytes: &'a [u8],
    /// Which of them follow those of the last input, and are followed by those of any next one.
    pub flow: Range<usize>,
    pub goes_on: bool,
}

/// Where a picture is in an input. One that is cut reaches its end.
#[derive(Clone, Copy)]
pub(in crate::parcel) struct Place {
    pub start: usize,
    pub end: usize,
    pub is_progressive: bool,
}

/// An input without the scans of its pictures.
pub(in crate::parcel) struct Opened {
    pub pictures: Pictures,
    pub bytes: Buffer,
    pub entries: Buffer,
    pub codes: Vec<u8>,
    /// How many bytes of the input those stand for.
    pub replaced: usize,
    /// How many of its last bytes follow all pictures.
    pub trailing_len: usize,
}

/// A picture that has been encoded.
struct Encoded<'a> {
    start: usize,
    carried_headers: Option<&'a [u8]>,
    picture: Picture<'a>,
    /// The bytes of each scan that its strips make.
    made: Vec<Range<usize>>,
    strips: Vec<(Strip, Vec<u8>)>,
}

impl<'a> Encoded<'a> {
    /// A `candidate` with all of its `strips`, unless a level would make less of it closed.
    fn if_it_gains(candidate: Candidate<'a>, strips: Vec<(Strip, Vec<u8>)>) -> Option<Self> {
        let Candidate { start, carried_headers, picture, data, sources, .. } = candidate;
        let (mut made, mut closed, mut scratch) = (Vec::new(), 0, Scratch::new());
        for (scan, (data, source)) in data.iter().zip(sources).enumerate() {
            let len: usize = strips.iter().map(|(strip, _)| strip.pieces[scan].len).sum();
            made.push(data.start..data.start + len);
            closed += closed_len(&source.bytes[..len], &mut scratch);
        }
        let pieces = strips.iter().flat_map(|(strip, _)| &strip.pieces);
        let open = strips
            .iter()
            .map(|(_, codes)| codes.len())
            .chain(pieces.map(|it| ENTRY_COST + it.oddities.len()));
        let gains = ENTRY_COST + open.sum::<usize>() < closed
            && made.iter().map(Range::len).sum::<usize>() >= MIN_LEN;
        gains.then_some(Self { start, carried_headers, picture, made, strips })
    }
}

pub(in crate::parcel) struct Opener {
    cpu: Cpu,
    pub model: ModelKind,
    paused: Option<Paused>,
    /// The pictures to pass over.
    unchanged: Option<Unchanged>,
}

impl Opener {
    pub(in crate::parcel) fn new(cpu: Cpu, model: ModelKind) -> Self {
        Self { cpu, model, paused: None, unchanged: None }
    }

    /// Leaves closed the pictures whose scans start as one in a `base` does. Copies will make most or all of those.
    pub(in crate::parcel) fn pass_over_those_of(&mut self, base: Base) {
        let find = |cpu, bytes: &[u8]| {
            find_all(cpu, bytes, 0)
                .find_map(|(place, picture)| Some((place.start, picture.data.first()?.start)))
        };
        self.unchanged = Some(Unchanged::new(base, find, MIN_LEN));
    }

    /// Gives up any picture that the input so far ends in.
    pub(in crate::parcel) fn forget(&mut self) {
        self.paused = None;
    }

    pub(in crate::parcel) fn is_paused(&self) -> bool {
        self.paused.is_some()
    }

    /// How much of the next `input` is the rest of a picture, if the last ended in one.
    pub(in crate::parcel) fn resumed_len(&self, input: &[u8]) -> Option<usize> {
        self.is_paused().then(|| scan_len(input))
    }

    /// Those of the pictures in the next `input`.
    pub(in crate::parcel) fn places<'a>(
        &self,
        input: &'a [u8],
    ) -> impl Iterator<Item = Place> + use<'a> {
        let place = |range: Range<usize>, is_progressive| Place {
            start: range.start,
            end: range.end,
            is_progressive,
        };
        let resumed = self.resumed_len(input).map(|len| place(0..len, false));
        let others = find_all(self.cpu, input, resumed.map_or(0, |it| it.end));
        resumed
            .into_iter()
            .chain(others.map(move |(range, it)| place(range, it.frame.is_progressive)))
    }

    /// Opens those in the next `input` that gain, unless there are none.
    pub(in crate::parcel) fn open(
        &mut self,
        input: Input,
        limits: Limits,
        idle_threads: &IdleThreads,
    ) -> Result<Option<Opened>> {
        let (Input { bytes: all, flow, goes_on }, cpu) = (input, self.cpu);
        let (bytes, was_paused) = (&all[..flow.end], self.paused.take());
        let resumed = was_paused.as_ref().and_then(|it| it.resume(cpu, bytes, flow.start));
        let found = find_all(cpu, bytes, resumed.as_ref().map_or(flow.start, |it| it.data[0].end));
        let mut candidates =
            resumed
                .into_iter()
                .chain(found.filter_map(|(place, picture)| {
                    Candidate::of(bytes, place.start, picture, goes_on)
                }))
                .peekable();

        let mut assembly = Assembly::new(all, self.model);
        while candidates.peek().is_some() {
            let mut batch = Vec::new();
            for mut candidate in candidates.by_ref().take(BATCH) {
                if self.is_unchanged(&candidate, bytes)? {
                    continue;
                } else if goes_on {
                    self.paused = candidate.pause(cpu, bytes);
                }
                let pictures = Pictures {
                    row_len: candidate.picture.frame.row_len(),
                    ..assembly.opened.pictures
                };
                limits
                    .admit(Memory::per_thread((COPIES * all.len()) as u64 + pictures.memory()))?;
                batch.extend(Some(candidate).filter(Candidate::is_worth_opening));
            }
            self.encode_all(batch, idle_threads)
                .into_iter()
                .for_each(|encoded| assembly.add(encoded));
        }
        Ok(assembly.finish())
    }

    fn is_unchanged(&mut self, candidate: &Candidate, input: &[u8]) -> Result<bool> {
        match &mut self.unchanged {
            Some(unchanged) if candidate.carried_headers.is_none() => {
                unchanged.may_have(&input[candidate.data[0].clone()])
            }
            _ => Ok(false),
        }
    }

    /// Those of the `candidates` that come back exactly, and gain.
    fn encode_all<'a>(
        &self,
        candidates: Vec<Candidate<'a>>,
        idle_threads: &IdleThreads,
    ) -> Vec<Encoded<'a>> {
        let Self { cpu, model, .. } = *self;
        let plans = Vec::from_iter(candidates.iter().map(|it| it.strips(model.strip_len())));
        let tasks_of =
            |picture: usize| (0..plans[picture].len()).map(move |strip| (strip, picture));
        let mut tasks = Vec::from_iter((0..plans.len()).flat_map(tasks_of));
        // With all first strips before the second ones, a thread seldom has to read through a strip to find the start of its own.
        tasks.sort_unstable();
        let encode = |(strip, picture): (usize, usize)| {
            (picture, candidates[picture].encode(cpu, model, &plans[picture], strip))
        };
        let mut all_strips = Vec::from_iter(plans.iter().map(|_| Vec::new()));
        for (picture, strip) in idle_threads.map(tasks, encode) {
            all_strips[picture].push(strip);
        }
        let keep = |(candidate, strips): (_, Vec<_>)| {
            Encoded::if_it_gains(candidate, strips.into_iter().collect::<Option<_>>()?)
        };
        idle_threads
            .map(candidates.into_iter().zip(all_strips), keep)
            .into_iter()
            .flatten()
            .collect()
    }
}

/// A layer that is being put together.
struct Assembly<'a> {
    input: &'a [u8],
    opened: Opened,
    /// How much of the input is in that.
    done: usize,
    /// The bytes that have been replaced, in order.
    scans: Vec<Range<usize>>,
}

impl<'a> Assembly<'a> {
    fn new(input: &'a [u8], model: ModelKind) -> Self {
        let pictures = Pictures { count: 0, codes_len: 0, row_len: 0, model };
        let opened = Opened {
            pictures,
            bytes: Buffer::new(),
            entries: Buffer::new(),
            codes: Vec::new(),
            replaced: 0,
            trailing_len: 0,
        };
        Self { input, opened, done: 0, scans: Vec::new() }
    }

    /// Adds a picture, if the decoder's own code makes of its entry what has been encoded.
    fn add(&mut self, encoded: Encoded) {
        let Encoded { start, carried_headers, picture, made, strips } = &encoded;
        let (mut bytes, mut done) = (self.input[self.done..*start].to_vec(), *start);
        bytes.extend(carried_headers.unwrap_or_default());
        for scan in made {
            bytes.extend(&self.input[std::mem::replace(&mut done, scan.end)..scan.start]);
        }
        let (plain, mut entry) = (start - self.done, Buffer::new());
        let (headers_len, is_resumed) = (bytes.len() - plain, carried_headers.is_some());
        Entry {
            plain,
            headers_len,
            is_resumed,
            first_row: strips[0].0.rows.start,
            strips: strips.len(),
        }
        .write(&mut entry);
        strips.iter().for_each(|(strip, _)| strip.write(&picture.scans, &mut entry));

        let Opened { pictures, codes, .. } = &mut self.opened;
        let with_it = Pictures {
            count: pictures.count + u64::from(!is_resumed),
            row_len: pictures.row_len.max(picture.frame.row_len()),
            ..*pictures
        };
        let Encoded { picture, made, strips, .. } = encoded;
        let strips = Vec::from_iter(strips.into_iter().map(|(strip, own)| {
            codes.extend(own);
            strip
        }));
        let layer = Layer {
            pictures: with_it,
            entries: &entry,
            opened: &bytes,
            codes: &codes[pictures.codes_len..],
        };
        let again = lay_out(layer, done - self.done, &mut |tasks| {
            copy_pieces(tasks, &picture, &strips, &made, self.input)
        });
        if !again.is_ok_and(|again| again[..] == self.input[self.done..done]) {
            return codes.truncate(pictures.codes_len);
        }
        *pictures = Pictures { codes_len: codes.len(), ..with_it };
        self.opened.bytes.extend_from_slice(&bytes);
        self.opened.entries.extend_from_slice(&entry);
        self.scans.extend(made);
        self.done = done;
    }

    /// Returns it, unless it has no pictures or those have more in common than their codes gain.
    fn finish(self) -> Option<Opened> {
        let Self { input, mut opened, done, scans } = self;
        opened.replaced = Some(scans.iter().map(Range::len).sum()).filter(|&len| len > 0)?;
        let scratch = &mut Scratch::new();
        let repeated = repeated_len(input, &scans, scratch);
        let saved = if repeated > 0 { REPEATS.repeated_len(&opened.codes, scratch) } else { 0 };
        opened.trailing_len = input.len() - done;
        opened.bytes.extend_from_slice(&input[done..]);
        (opened.codes.len() - saved < opened.replaced - repeated).then_some(opened)
    }
}

/// Stands in for decoding, where the `tasks` are the `strips` of a `picture` that have come back as the `made` bytes of `input`.
fn copy_pieces(
    tasks: Vec<Task>,
    picture: &Picture,
    strips: &[Strip],
    made: &[Range<usize>],
    input: &[u8],
) -> Result<(), Corrupt> {
    let mut sources = Vec::from_iter(made.iter().map(|it| &input[it.clone()]));
    for (task, strip) in tasks.into_iter().zip(strips) {
        if (&task.picture.frame, &task.picture.scans, task.strip)
            != (&picture.frame, &picture.scans, strip)
        {
            return Err(Corrupt("an entry is read as another"));
        }
        for (room, source) in task.rooms.into_iter().zip(&mut sources) {
            room.copy_from_slice(source.split_off(..room.len()).ok_or(Corrupt::ENDS_EARLY)?);
        }
    }
    Ok(())
}

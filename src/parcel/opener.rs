//! Makes parcels of an input, and carries the streams and pictures that go on from one to the next.
//!
//! Each parcel is made in two passes. The first only decodes, to see how much of the input fits once
//! all layers are opened. The second opens that much, a layer at a time.
//!
//! A parcel does not end within a picture if it can help it. A progressive one needs all of its scans at once, and any
//! picture then has the same codes wherever it stands, so that its copies can be found.

use super::inflate::{Inflater, Room, STEP};
use super::jpeg::{self, COPIES, ModelKind, Pictures, Place};
use super::layer::{Paused, Region};
use super::packing::Parcel;
use super::starts::{self, Streams};
use super::{MAX_LAYERS, selection};
use crate::base::error::Result;
use crate::base::fraction::Fraction;
use crate::base::idle_threads::IdleThreads;
use crate::base::limits::{Limits, MAX_BLOCK_SIZE};
use crate::far::base::Base;
use crate::simd::Cpu;

/// How much longer than planned a parcel may get, as chunks that stay closed move the others.
const SLACK: Fraction = Fraction(1, 8);

/// What is opened, beside pictures.
#[derive(Clone, Copy)]
pub(crate) struct Scope {
    pub streams: Streams,
    /// How many times its size a chunk may open to, through all layers.
    pub max_ratio: usize,
}

/// What comes after an input.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sequel {
    /// More, which the end of this one may wait for.
    Awaited,
    /// Perhaps more, but all of this one must go now.
    Later,
    Nothing,
}

/// What a first look finds in an input.
pub(crate) struct Findings {
    /// How many bytes are in streams, and in pictures. All count as streams if those hold a great deal.
    pub streams_len: usize,
    pub pictures_len: usize,
    /// Where any picture starts that the input ends in.
    pub cut_picture: Option<usize>,
    paused: Option<Paused>,
}

pub(crate) struct Opener {
    cpu: Cpu,
    inflater: Inflater,
    pictures: jpeg::Opener,
    /// About how long the opened bytes of a parcel get.
    max_len: usize,
    /// A picture that is longer than that has a parcel of its own. These are the longest, for a sequential one and a progressive one.
    max_picture_lens: [usize; 2],
    max_ratio: usize,
    /// For each layer.
    paused: [Option<Paused>; MAX_LAYERS],
}

impl Opener {
    /// One that opens pictures alone, until it is given a scope. A long sequential picture may take the first of the `memories`, and
    /// a progressive one the second.
    pub(crate) fn new(cpu: Cpu, max_len: usize, model: ModelKind, memories: [u64; 2]) -> Self {
        let fitting = |memory: u64| {
            let len = memory.saturating_sub(Pictures::most_memory(model)) / (1 + COPIES as u64);
            max_len.max(len.min(MAX_BLOCK_SIZE as u64 / 2) as usize)
        };
        Self {
            cpu,
            inflater: Inflater::new(cpu),
            pictures: jpeg::Opener::new(cpu, model),
            max_len,
            max_picture_lens: memories.map(fitting),
            max_ratio: 1,
            paused: Default::default(),
        }
    }

    /// What the longest and widest picture takes, with its bytes.
    pub(crate) fn picture_memory(&self) -> u64 {
        let [_, longest] = self.max_picture_lens;
        (1 + COPIES as u64) * longest as u64 + Pictures::most_memory(self.pictures.model)
    }

    pub(crate) fn set_scope(&mut self, scope: Scope) {
        (self.inflater.streams, self.max_ratio) = (scope.streams, scope.max_ratio);
    }

    /// Where streams are sought: after the rest of any picture that the last input ended in.
    fn all_of(&self, input: &[u8], goes_on: bool) -> Vec<Region> {
        let start = self.pictures.resumed_len(input).filter(|_| self.paused[0].is_none());
        vec![Region { range: start.unwrap_or(0)..input.len(), max_ratio: self.max_ratio, goes_on }]
    }

    /// Leaves closed what a `base` has as it is.
    pub(crate) fn pass_over_those_of(&mut self, base: &Base) {
        self.inflater.pass_over_those_of(base.clone());
        self.pictures.pass_over_those_of(base.clone());
    }

    /// Whether the next `input` is worth a [look](Self::look_at), which takes time and memory.
    pub(crate) fn may_open(&self, input: &[u8]) -> bool {
        let is_paused = self.paused[0].is_some() || self.pictures.is_paused();
        is_paused
            || self.inflater.streams >= Streams::Deflate
            || starts::may_hold_pictures(self.cpu, input)
    }

    /// Looks at the outermost layer of the next `input`.
    pub(crate) fn look_at(
        &mut self,
        input: &[u8],
        sequel: Sequel,
        limits: Limits,
    ) -> Result<Findings> {
        let most = input.len() + self.max_len / 4;
        let (room, regions) =
            (Room { most, enough: most, limits }, self.all_of(input, sequel != Sequel::Nothing));
        let layer = self.inflater.inflate(input, &regions, self.paused[0].as_ref(), room)?;
        let replaced = layer.chunks().map(|(_, chunk)| chunk.bytes.len()).sum();
        let streams_len = if layer.len == input.len() { replaced } else { input.len() };
        let mut findings =
            Findings { streams_len, pictures_len: 0, cut_picture: None, paused: layer.paused };
        if self.inflater.streams == Streams::OfPictures {
            findings.pictures_len = std::mem::take(&mut findings.streams_len);
        }
        for place in self.pictures.places(input) {
            findings.pictures_len += place.end - place.start;
            findings.cut_picture = (place.end == input.len()).then_some(place.start);
        }
        Ok(findings)
    }

    /// Passes over the input in which it has made these `findings`.
    pub(crate) fn pass_over(&mut self, findings: Findings) {
        self.forget();
        self.paused[0] = findings.paused;
    }

    /// Gives up the streams and any picture that the input so far ends in.
    pub(crate) fn forget(&mut self) {
        self.paused = Default::default();
        self.pictures.forget();
    }

    /// Takes the start of the next `input`. Returns how much, and its parcel if anything is opened. It takes nothing
    /// if that is a picture whose end it can wait for.
    pub(crate) fn open(
        &mut self,
        input: &[u8],
        sequel: Sequel,
        limits: Limits,
        idle_threads: &IdleThreads,
    ) -> Result<(usize, Option<Parcel>)> {
        let goes_on = |len: usize| sequel != Sequel::Nothing || len < input.len();
        let is_awaited = |place: &Place| sequel == Sequel::Awaited && place.end == input.len();
        let first = self
            .pictures
            .places(input)
            .next()
            .filter(|it| it.start == 0 && self.paused[0].is_none());
        if let Some(place) = first {
            let most = self.max_picture_lens[usize::from(place.is_progressive)];
            if is_awaited(&place) && place.end < most {
                return Ok((0, None));
            } else if place.end > self.max_len {
                let len = place.end.min(most);
                return self.open_long_picture(&input[..len], goes_on(len), limits, idle_threads);
            }
        }

        let room = Room { most: self.max_len, enough: self.max_len / 2, limits };
        let start = &input[..input.len().min(self.max_len)];
        let mut len = self
            .fitting_len(0, start, &self.all_of(start, goes_on(start.len())), room)?
            .max(STEP)
            .min(input.len());
        let mut places = self.pictures.places(input).take_while(|it| it.start < len);
        if let Some(cut) = places.find(|it| it.end > len || is_awaited(it)) {
            len = if cut.start > 0 { cut.start } else { len.max(cut.end.min(start.len())) };
        }
        let room = Room { most: self.max_len + SLACK.of(self.max_len), ..room };
        let parcel = self.open_layers(&input[..len], goes_on(len), room, idle_threads)?;
        Ok((len, Some(parcel).filter(|it| !it.is_closed())))
    }

    /// Opens as much as it can of a `picture`, and leaves the rest. That may be longer than a block.
    fn open_long_picture(
        &mut self,
        picture: &[u8],
        goes_on: bool,
        limits: Limits,
        idle_threads: &IdleThreads,
    ) -> Result<(usize, Option<Parcel>)> {
        let input = jpeg::Input { bytes: picture, flow: 0..picture.len(), goes_on };
        if let Some(mut layer) = self.pictures.open(input, limits, idle_threads)? {
            let left = if layer.bytes.len() > self.max_len { layer.trailing_len } else { 0 };
            layer.bytes.truncate(layer.bytes.len() - left);
            if layer.bytes.len() <= self.max_len {
                let mut parcel = Parcel::new(picture.len() - left);
                parcel.add_pictures(layer);
                return Ok((picture.len() - left, Some(parcel)));
            }
        }
        self.forget();
        Ok((self.max_len, None))
    }

    fn open_layers(
        &mut self,
        original: &[u8],
        goes_on: bool,
        room: Room,
        idle_threads: &IdleThreads,
    ) -> Result<Parcel> {
        let (mut parcel, mut regions) =
            (Parcel::new(original.len()), self.all_of(original, goes_on));
        // How many opened bytes come before those that follow on from the last parcel, and after those that the next follows.
        let (mut lead, mut tail) = (0, 0);
        for (depth, paused) in std::mem::take(&mut self.paused).into_iter().enumerate() {
            let mut layer = self.inflater.inflate(
                parcel.innermost(original),
                &regions,
                paused.as_ref(),
                room,
            )?;
            self.paused[depth] = layer.paused.take();
            let Some(mut opened) = selection::open(&layer, self.cpu, idle_threads) else { break };
            drop(layer);
            regions = std::mem::take(&mut opened.regions);
            lead = regions.first().filter(|_| paused.is_some()).map_or(lead, |it| it.range.start);
            tail = regions
                .last()
                .filter(|it| it.goes_on)
                .map_or(tail, |it| opened.bytes.len() - it.range.end);
            parcel.add_streams(opened);
        }
        let bytes = parcel.innermost(original);
        let end = bytes.len().saturating_sub(tail);
        let flow = if self.pictures.is_paused() { lead.min(end) } else { 0 }..end;
        if let Some(layer) =
            self.pictures.open(jpeg::Input { bytes, flow, goes_on }, room.limits, idle_threads)?
        {
            parcel.add_pictures(layer);
        }
        Ok(parcel)
    }

    /// How much of the `input` of the layer at `depth` there is room for, with the layers within it.
    fn fitting_len(
        &mut self,
        depth: usize,
        input: &[u8],
        regions: &[Region],
        room: Room,
    ) -> Result<usize> {
        let layer = self.inflater.inflate(input, regions, self.paused[depth].as_ref(), room)?;
        let len = layer.len;
        if layer.streams.is_empty() || depth + 1 == MAX_LAYERS {
            return Ok(len);
        }
        let fitting = layer.chunks().take_while(|(stream, chunk)| stream.source(chunk).start < len);
        let opened = layer.open(fitting.map(|_| Some(&[][..])), len);
        drop(layer);
        let most = self.fitting_len(depth + 1, &opened.bytes, &opened.regions, room)?;
        if most == opened.bytes.len() {
            return Ok(len);
        }
        drop(opened);
        let (paused, room) = (self.paused[depth].as_ref(), Room { most, ..room });
        self.inflater.inflate(input, regions, paused, room).map(|layer| layer.len)
    }
}

//! Makes parcels of an input, and carries the streams that go on from one to the next.
//!
//! Each parcel is made in two passes. The first only decodes, to see how much of the input fits once
//! all layers are opened. The second opens that much, a layer at a time.

use super::inflate::{Inflater, Room, STEP};
use super::layer::{Paused, Region};
use super::unchanged::Unchanged;
use super::{Label, MAX_LAYERS, selection};
use crate::base::buffer::Buffer;
use crate::base::error::Result;
use crate::base::fraction::Fraction;
use crate::base::idle_threads::IdleThreads;
use crate::base::limits::Limits;
use crate::bits::put_sized;
use crate::far::base::Base;
use crate::simd::Cpu;

/// How many times its size a chunk may open to, through all layers. The plainest icons reach 200,
/// and DEFLATE's own limit is 1032.
const MAX_RATIO: usize = 256;
/// How much longer than planned a parcel may get, as chunks that stay closed move the others.
const SLACK: Fraction = Fraction(1, 8);

pub(crate) struct Parcel {
    pub label: Label,
    pub opened: Buffer,
    pub manifest: Buffer,
    /// How many of the original bytes are in chunks.
    pub replaced: usize,
}

pub(crate) struct Opener {
    cpu: Cpu,
    inflater: Inflater,
    /// About how long the opened bytes of a parcel get.
    max_len: usize,
    max_ratio: usize,
    /// For each layer.
    paused: [Option<Paused>; MAX_LAYERS],
}

impl Opener {
    pub(crate) fn new(cpu: Cpu, max_len: usize) -> Self {
        Self {
            cpu,
            inflater: Inflater::new(cpu),
            max_len,
            max_ratio: MAX_RATIO,
            paused: Default::default(),
        }
    }

    /// The same opener, which leaves closed what opens to more than `max_ratio` times its size.
    pub(crate) fn up_to(self, max_ratio: usize) -> Self {
        Self { max_ratio, ..self }
    }

    fn all_of(&self, input: &[u8], goes_on: bool) -> Vec<Region> {
        vec![Region { range: 0..input.len(), max_ratio: self.max_ratio, goes_on }]
    }

    /// Leaves the streams closed that a `base` has as they are.
    pub(crate) fn pass_over_streams_of(&mut self, base: Base) -> Result<()> {
        self.inflater.unchanged = Some(Unchanged::new(base, self.cpu)?);
        Ok(())
    }

    /// Passes over the next `input`, unless at least `enough` bytes of it are streams, or they
    /// hold a great deal. Says whether it did.
    pub(crate) fn pass_over(
        &mut self,
        input: &[u8],
        goes_on: bool,
        enough: usize,
        limits: Limits,
    ) -> Result<bool> {
        let most = input.len() + self.max_len / 4;
        let room = Room { most, enough: most, limits };
        let layer = self.inflater.inflate(
            input,
            &self.all_of(input, goes_on),
            self.paused[0].as_ref(),
            room,
        )?;
        let replaced: usize = layer.chunks().map(|(_, chunk)| chunk.bytes.len()).sum();
        let is_passed = replaced < enough && layer.len == input.len();
        if is_passed {
            self.forget();
            self.paused[0] = layer.paused;
        }
        Ok(is_passed)
    }

    /// Gives up the streams that the input so far ends in.
    pub(crate) fn forget(&mut self) {
        self.paused = Default::default();
    }

    /// Takes the start of the next `input`. Returns how much, and its parcel if anything is opened.
    pub(crate) fn open(
        &mut self,
        input: &[u8],
        goes_on: bool,
        limits: Limits,
        idle_threads: &IdleThreads,
    ) -> Result<(usize, Option<Parcel>)> {
        let room = Room { most: self.max_len, enough: self.max_len / 2, limits };
        let start = &input[..input.len().min(self.max_len)];
        let len = self.fitting_len(
            0,
            start,
            &self.all_of(start, goes_on || start.len() < input.len()),
            room,
        )?;
        let original = &input[..len.max(STEP).min(input.len())];
        let mut regions = self.all_of(original, goes_on || original.len() < input.len());

        let room = Room { most: self.max_len + SLACK.of(self.max_len), ..room };
        let (mut parcel, mut was_paused) = (None::<Parcel>, std::mem::take(&mut self.paused));
        for (depth, paused) in was_paused.iter_mut().enumerate() {
            let input = parcel.as_ref().map_or(original, |parcel| &parcel.opened);
            let mut layer = self.inflater.inflate(input, &regions, paused.as_ref(), room)?;
            self.paused[depth] = layer.paused.take();
            let Some(mut opened) = selection::open(&layer, self.cpu, idle_threads) else { break };
            drop(layer);

            let mut manifest = Buffer::new();
            put_sized(&mut manifest, &opened.entries);
            let mut label =
                Label { original_len: original.len(), streams: opened.streams, ..Label::default() };
            if let Some(outer) = parcel {
                manifest.extend_from_slice(&outer.manifest);
                label.inner_len = outer.label.inner_len.max(outer.opened.len());
                label.streams += outer.label.streams;
                opened.replaced = outer.replaced;
            }
            (label.len, label.manifest_len) = (opened.bytes.len() + manifest.len(), manifest.len());
            regions = opened.regions;
            parcel =
                Some(Parcel { label, opened: opened.bytes, manifest, replaced: opened.replaced });
        }
        Ok((original.len(), parcel))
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

//! Decides which chunks of a layer are opened: those that gain, and come back exactly.
//!
//! A chunk gains if its content and its reconstruction data code to less than it takes as it is.
//! That is nearly always so where the data is short and DEFLATE has shrunk the content well.
//! Otherwise the content is coded on trial. The layer is then rebuilt by the decoder's own code,
//! and compared with the input. So a fault in the prediction can cost size, but never a byte.

use super::SHARE;
use super::chunk::{Guess, Reconstructor, Subject};
use super::layer::{Chunk, Form, Layer, Opened, Stream};
use super::rebuild::rebuild_layer;
use super::{starts, text};
use crate::base::buffer::Buffer;
use crate::base::fraction::Fraction;
use crate::base::idle_threads::IdleThreads;
use crate::chain::kind::{Kind, LzMixEffort};
use crate::codec::Scratch;
use crate::simd::Cpu;

/// Longer reconstruction data than this much of a chunk, and [`LEAST_RECONSTRUCTION`] more, is given up.
const MOST_RECONSTRUCTION: Fraction = Fraction(1, 2);
/// What the reconstruction data of an exact chunk may take, which the next one's repeats.
const LEAST_RECONSTRUCTION: usize = 32;
/// Opening is sure to gain this much of a chunk. Where its reconstruction data takes more, its
/// content is tried.
const SURE_GAIN: Fraction = Fraction(1, 32);
/// The same where DEFLATE has more than halved the content, and for a picture.
const SURE_GAIN_IF_HALVED: Fraction = Fraction(1, 8);
const SURE_GAIN_IN_PICTURES: Fraction = Fraction(1, 5);
/// Nothing is sure where it has left more than this much of the content, or of a picture's rows.
const HARDLY_SHRUNK: Fraction = Fraction(3, 4);
const HARDLY_SHRUNK_IN_PICTURES: Fraction = Fraction(63, 64);
/// Of such contents, this many bytes are tried for each share, and must gain [`SURE_GAIN`].
const SAMPLE_LEN: usize = 128 << 10;
/// What tries it. A level's own coder does a little better.
const TRIAL_CODER: Kind = Kind::LzMix(LzMixEffort::Fast);

type Reconstruction = Option<Vec<u8>>;
type Describer = fn(&mut Reconstructor, &Subject, &mut Guess) -> Reconstruction;

/// Opens what it should of `layer`, unless that is nothing.
pub(super) fn open(layer: &Layer, cpu: Cpu, idle_threads: &IdleThreads) -> Option<Opened> {
    let chunks: Vec<_> = layer.chunks().collect();
    let mut reconstruction = describe_all(layer, &chunks, Reconstructor::sketch, cpu, idle_threads);
    // A chunk that does not come back is described with care, and if it fails again it stays closed.
    for round in 1..=3 {
        let (opened, failed) = try_out(layer, &reconstruction, cpu, idle_threads)?;
        if failed.is_empty() {
            return Some(opened);
        }
        let again =
            Vec::from_iter(failed.iter().filter(|_| round == 1).map(|&number| chunks[number]));
        let mut mended =
            describe_all(layer, &again, Reconstructor::describe, cpu, idle_threads).into_iter();
        failed.into_iter().for_each(|number| reconstruction[number] = mended.next().flatten());
    }
    None
}

/// Opens the chunks that have `reconstruction`, and rebuilds the layer as a decoder would. Returns
/// with it the numbers of those that do not come back, unless none are open or something else is
/// wrong.
fn try_out(
    layer: &Layer,
    reconstruction: &[Reconstruction],
    cpu: Cpu,
    idle_threads: &IdleThreads,
) -> Option<(Opened, Vec<usize>)> {
    reconstruction.iter().flatten().next()?;
    let (input, mut again) = (layer.input, Buffer::new());
    let opened = layer.open(reconstruction.iter().map(Option::as_deref), input.len());
    let faults =
        rebuild_layer(&opened.entries, &opened.bytes, input.len(), &mut again, cpu, idle_threads)
            .ok()?;
    let mut failed = Vec::new();
    for (number, (stream, chunk)) in
        layer.chunks().enumerate().filter(|&(it, _)| reconstruction[it].is_some())
    {
        let source = stream.source(chunk);
        let made = again.get_mut(source.clone())?;
        let is_faulty = faults.binary_search_by_key(&source.start, |&(at, _)| at).is_ok();
        if is_faulty || *made != input[source.clone()] {
            made.copy_from_slice(&input[source]);
            failed.push(number);
        }
    }
    (again[..] == *input).then_some((opened, failed))
}

/// The reconstruction data of each of `chunks` that gains.
fn describe_all(
    layer: &Layer,
    chunks: &[(&Stream, &Chunk)],
    describer: Describer,
    cpu: Cpu,
    idle_threads: &IdleThreads,
) -> Vec<Reconstruction> {
    let mut in_share = 0;
    let shares = chunks.split_inclusive(|(_, chunk)| {
        in_share = if in_share < SHARE { in_share } else { 0 } + chunk.content.len();
        in_share >= SHARE
    });
    idle_threads.map(shares, |share| describe_share(layer, share, describer, cpu)).concat()
}

fn describe_share(
    layer: &Layer,
    chunks: &[(&Stream, &Chunk)],
    describer: Describer,
    cpu: Cpu,
) -> Vec<Reconstruction> {
    let (mut reconstructor, mut guess) = (Reconstructor::new(cpu), Guess::default());
    let (mut all_reconstruction, mut costly, mut dense) =
        (Vec::new(), Doubts::default(), Doubts::default());
    for (number, &(stream, chunk)) in chunks.iter().enumerate() {
        let (text, len) = (layer.text(chunk), chunk.bytes.len());
        if let Form::Text(encoding) = stream.form {
            let lines = text::describe(
                encoding,
                &stream.track.bytes[chunk.bits.start / 8..chunk.bits.end / 8],
            );
            all_reconstruction.push(
                Some(lines)
                    .filter(|it| it.len() <= MOST_RECONSTRUCTION.of(len) + LEAST_RECONSTRUCTION),
            );
            continue;
        }
        let subject = Subject {
            source: stream.bits(chunk),
            text,
            max_len: MOST_RECONSTRUCTION.of(len) + LEAST_RECONSTRUCTION,
        };
        let reconstruction = describer(&mut reconstructor, &subject, &mut guess);
        let sure_gain = match text.content().len() {
            _ if stream.form == Form::Picture => SURE_GAIN_IN_PICTURES,
            content if content > 2 * len => SURE_GAIN_IF_HALVED,
            _ => SURE_GAIN,
        };
        let hardly_shrunk =
            if stream.form == Form::Picture { HARDLY_SHRUNK_IN_PICTURES } else { HARDLY_SHRUNK };
        let (content, reconstruction_len) = (text.content(), reconstruction.as_ref().map(Vec::len));
        match reconstruction_len.map(|it| it.saturating_sub(LEAST_RECONSTRUCTION)) {
            Some(extra) if extra > sure_gain.of(len) => {
                costly.add(number, content, len.saturating_sub(extra), usize::MAX)
            }
            Some(extra) if len > hardly_shrunk.of(content.len()) && !may_nest(layer, stream) => {
                let allowance = len.min(content.len()).saturating_sub(extra + SURE_GAIN.of(len));
                dense.add(number, content, allowance, SAMPLE_LEN)
            }
            _ => {}
        }
        all_reconstruction.push(reconstruction);
    }
    for doubts in [costly, dense] {
        if !doubts.numbers.is_empty() && !doubts.are_dispelled(cpu) {
            doubts.numbers.iter().for_each(|&number| all_reconstruction[number] = None);
        }
    }
    all_reconstruction
}

/// Whether there may be other streams in a `stream`, which would make up for what it lacks itself.
fn may_nest(layer: &Layer, stream: &Stream) -> bool {
    stream.is_resumed
        || stream.chunks.iter().any(|chunk| starts::holds_archive(layer.text(chunk).content()))
}

/// Chunks that may not gain. They are tried together, as short ones gain from each other.
#[derive(Default)]
struct Doubts {
    numbers: Vec<usize>,
    contents: Vec<u8>,
    /// What those must be coded in.
    allowance: usize,
}

impl Doubts {
    /// Adds a chunk whose `content` must be coded in `allowance`, as far as all stay within `max_len`.
    fn add(&mut self, number: usize, content: &[u8], allowance: usize, max_len: usize) {
        let len = content.len().min(max_len - self.contents.len());
        self.numbers.push(number);
        self.contents.extend(&content[..len]);
        self.allowance += Fraction(len as u64, content.len().max(1) as u64).of(allowance);
    }

    fn are_dispelled(&self, cpu: Cpu) -> bool {
        let mut coded = Buffer::new();
        TRIAL_CODER.codec().encode(
            &self.contents,
            &mut coded,
            &mut Scratch { cpu, ..Scratch::new() },
        );
        coded.len() < self.allowance || starts::holds_archive(&self.contents)
    }
}

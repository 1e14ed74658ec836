//! Writes the reconstruction data of a chunk.

use super::batch::{MAX_TOKENS, Outline, Uses};
use super::corrections::CorrectionCoder;
use super::header::{self, Corrector, Trust};
use super::parameters::EncoderParameters;
use super::predictor::Predictor;
use super::source::Batch;
use super::tokens::History;
use super::{Guess, Reconstructor, Source, Text, Token};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::put_sized;
use crate::parts::deflate::STORED;
use crate::parts::range::RangeEncoder;
use crate::simd::{Isa, dispatch};

/// What is to be described.
pub(in crate::parcel) struct Subject<'a> {
    pub source: Source<'a>,
    pub text: Text<'a>,
    /// Longer reconstruction data is of no use.
    pub max_len: usize,
}

/// What is done about tokens that may not be as forecast.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Care {
    Correct,
    GiveUp,
    /// Only the last batch is looked at, where the encoder saw further than the chunk goes.
    Presume,
}

impl Reconstructor {
    /// The reconstruction data of a chunk. It is sure to be right, if any can be.
    pub(in crate::parcel) fn describe(
        &mut self,
        subject: &Subject,
        guess: &mut Guess,
    ) -> Option<Vec<u8>> {
        let parameters =
            guess.fit(self.cpu, &subject.source, subject.text, &mut self.chains).ok()?;
        self.describe_in(parameters, Care::Correct, subject)
    }

    /// Reconstruction data that is very likely right. Rebuilding must show that anyway, so a long
    /// chunk whose sample is exact is spared a search of its own.
    pub(in crate::parcel) fn sketch(
        &mut self,
        subject: &Subject,
        guess: &mut Guess,
    ) -> Option<Vec<u8>> {
        let is_short = subject.text.content().len() <= super::fit::SAMPLE;
        if let Some(parameters) = guess.exact().filter(|_| is_short)
            && let Some(reconstruction) = self.describe_in(parameters, Care::GiveUp, subject)
        {
            return Some(reconstruction);
        }
        let parameters =
            guess.fit(self.cpu, &subject.source, subject.text, &mut self.chains).ok()?;
        let may_presume = !is_short && guess.exact().is_some() && !parameters.leaves_gaps();
        (may_presume.then(|| self.describe_in(parameters, Care::Presume, subject)).flatten())
            .or_else(|| self.describe_in(parameters, Care::Correct, subject))
    }

    fn describe_in(
        &mut self,
        parameters: EncoderParameters,
        care: Care,
        subject: &Subject,
    ) -> Option<Vec<u8>> {
        let Subject { ref source, text, max_len } = *subject;
        let (mut outlines, mut room) = (Buffer::new(), vec![0; max_len]);
        let len = dispatch!(self.cpu, |isa| {
            let encoder = RangeEncoder::new(&mut room);
            let mut describer = Describer {
                predictor: Predictor::new(isa, text, parameters, &mut self.chains),
                corrections: CorrectionCoder::new(isa, encoder, &mut self.rows),
                history: History::default(),
                care,
            };
            let mut source = source.clone();
            while !source.is_empty() {
                let batch = source.next(&mut self.tokens, MAX_TOKENS)?;
                describer.describe(batch, &self.tokens, source.is_empty())?.write(&mut outlines);
                require(
                    outlines.len() + describer.corrections.coder.position() <= max_len,
                    "they are too long",
                )?;
            }
            let corrections = describer.corrections;
            Ok::<_, Corrupt>(if corrections.is_used() { corrections.coder.finish() } else { 0 })
        });

        let (mut reconstruction, odd_bits) = (Buffer::new(), source.bits.start % 8);
        reconstruction
            .push(1 << odd_bits | source.bytes[source.bits.start / 8] & ((1 << odd_bits) - 1));
        parameters.write(&mut reconstruction);
        put_sized(&mut reconstruction, &outlines);
        Some([&reconstruction, room.get(..len.ok()?)?].concat())
    }
}

struct Describer<'a, I> {
    predictor: Predictor<'a, I>,
    corrections: CorrectionCoder<'a, I, RangeEncoder<'a>>,
    history: History,
    care: Care,
}

impl<I: Isa> Describer<'_, I> {
    /// Codes the corrections of a batch, and returns its outline.
    #[inline(always)]
    fn describe(
        &mut self,
        batch: Batch,
        tokens: &[Token],
        ends_chunk: bool,
    ) -> Result<Outline, Corrupt> {
        let mut outline = batch.outline;
        let content = &self.predictor.text[self.predictor.at..];
        if self.care == Care::Presume && !ends_chunk {
            // An empty block marks a flush, which cuts the copy before it short.
            require(outline.count != Some(0), "the encoder was interrupted")?;
            self.predictor.pass(tokens.iter().map(|token| token.len()).sum());
        } else {
            outline.foreseen = self.correct_tokens(tokens)?;
        }
        if outline.kind == STORED {
            self.predictor.pass(outline.count.unwrap_or(0));
        }
        if batch.codes.is_some() {
            let (uses, mut trust) = (Uses::of(tokens, content), Trust { is_deserved: true });
            correct_codes(&mut trust, &uses, &batch);
            outline.has_corrected_codes = !trust.is_deserved;
            if outline.has_corrected_codes {
                correct_codes(&mut self.corrections, &uses, &batch);
            }
        }
        Ok(Outline { count: outline.count.filter(|_| !ends_chunk), ..outline })
    }

    /// Codes the `tokens` from the first that is not as forecast on, and returns its number.
    #[inline(always)]
    fn correct_tokens(&mut self, tokens: &[Token]) -> Result<Option<usize>, Corrupt> {
        let (Self { predictor, corrections, history, care }, mut foreseen) = (self, None);
        for (number, &token) in tokens.iter().enumerate() {
            let forecast = predictor.forecast();
            if foreseen.is_some() || token != forecast.token() {
                require(*care != Care::GiveUp, "a token was not foreseen")?;
                foreseen.get_or_insert(number);
                history.code(corrections, predictor, &forecast, Some(token))?;
            }
            predictor.advance(token, &forecast);
        }
        Ok(foreseen)
    }
}

/// Shows `corrector` the real codes and header of a `batch`.
fn correct_codes(corrector: &mut impl Corrector, uses: &Uses, batch: &Batch) {
    let codes = header::codes(corrector, uses, batch.codes.as_deref());
    if batch.header.is_some() {
        header::header(corrector, &codes, batch.header.as_ref());
    }
}

//! Makes the bits of a chunk from its reconstruction data and its content.

use super::batch::{MAX_TOKENS, Outline, Output, Payload, Uses};
use super::corrections::CorrectionCoder;
use super::header::{self, Corrector, Trust};
use super::parameters::EncoderParameters;
use super::predictor::Predictor;
use super::tokens::History;
use super::{Reconstructor, Text, Token};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::ByteReader;
use crate::parts::deflate::codes::{Codes, Header};
use crate::parts::deflate::{FIXED, STORED};
use crate::parts::range::RangeDecoder;
use crate::simd::{Isa, dispatch};

const MISFIT: &str = "a stream's batches do not fit its content";

impl Reconstructor {
    /// Replaces `bytes` by those of a chunk, which must be at most `max_len`. Zeros fill the last.
    pub(in crate::parcel) fn redo(
        &mut self,
        reconstruction: &[u8],
        text: Text,
        bytes: &mut Buffer,
        max_len: usize,
    ) -> Result<(), Corrupt> {
        let mut reconstruction = ByteReader::new(reconstruction);
        let lead = reconstruction.byte()?;
        let odd_bits =
            lead.checked_ilog2().ok_or(Corrupt("a stream's first bits lack their mark"))?;
        let parameters = EncoderParameters::read(&mut reconstruction)?;
        let mut outlines = ByteReader::new(reconstruction.sized()?);
        bytes.clear();
        if odd_bits > 0 {
            bytes.push(lead ^ 1 << odd_bits);
        }
        let mut output = Output { bytes, odd_bits };
        dispatch!(self.cpu, |isa| {
            let decoder = RangeDecoder::new(reconstruction.rest());
            let mut reencoder = Reencoder {
                predictor: Predictor::new(isa, text, parameters, &mut self.chains),
                corrections: CorrectionCoder::new(isa, decoder, &mut self.rows),
                history: History::default(),
            };
            while !outlines.rest().is_empty() {
                reencoder.make(&Outline::read(&mut outlines)?, &mut self.tokens, &mut output)?;
                require(output.bytes.len() <= max_len, "a rebuilt stream is too long")?;
            }
            require(reencoder.predictor.left() == 0, MISFIT)?;
            let corrections = reencoder.corrections;
            if corrections.is_used() { corrections.coder.finish() } else { reconstruction.finish() }
        })
    }
}

struct Reencoder<'a, I> {
    predictor: Predictor<'a, I>,
    corrections: CorrectionCoder<'a, I, RangeDecoder<'a>>,
    history: History,
}

impl<I: Isa> Reencoder<'_, I> {
    #[inline(always)]
    fn make(
        &mut self,
        outline: &Outline,
        tokens: &mut Vec<Token>,
        output: &mut Output,
    ) -> Result<(), Corrupt> {
        let content = &self.predictor.text[self.predictor.at..];
        if outline.kind == STORED {
            let len = outline.count.unwrap_or(content.len());
            require(len <= content.len() && len + outline.beyond <= u16::MAX.into(), MISFIT)?;
            self.predictor.pass(len);
            output.write(outline, Payload::Stored, &content[..len]);
            return Ok(());
        }
        self.make_tokens(outline, tokens)?;
        let (codes, header) = if outline.kind == FIXED {
            (Codes::fixed(), None)
        } else if outline.has_corrected_codes {
            corrected(&mut self.corrections, outline, &Uses::of(tokens, content))
        } else {
            corrected(&mut Trust { is_deserved: true }, outline, &Uses::of(tokens, content))
        };
        let payload = Payload::Coded { tokens, codes: &codes, header: header.as_ref() };
        output.write(outline, payload, content);
        Ok(())
    }

    #[inline(always)]
    fn make_tokens(&mut self, outline: &Outline, tokens: &mut Vec<Token>) -> Result<(), Corrupt> {
        let Self { predictor, corrections, history } = self;
        let (most, foreseen) =
            (outline.count.unwrap_or(MAX_TOKENS), outline.foreseen.unwrap_or(MAX_TOKENS));
        tokens.clear();
        while tokens.len() < most && predictor.left() > 0 {
            let forecast = predictor.forecast();
            let token = if tokens.len() < foreseen {
                forecast.token()
            } else {
                history.code(corrections, predictor, &forecast, None)?
            };
            predictor.advance(token, &forecast);
            tokens.push(token);
        }
        require(outline.count.map_or(predictor.left() == 0, |count| count == tokens.len()), MISFIT)
    }
}

/// The codes of a batch, and its header if it has its start.
fn corrected(
    corrector: &mut impl Corrector,
    outline: &Outline,
    uses: &Uses,
) -> (Codes, Option<Header>) {
    let codes = header::codes(corrector, uses, None);
    let header =
        if outline.lacks_start { None } else { Some(header::header(corrector, &codes, None)) };
    (codes, header)
}

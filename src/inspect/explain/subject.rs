//! What each codec that can be explained has to provide.

use std::io;

use super::notation::Notation;
use super::sheet::Sheet;
use super::{MAX_STAGE_LEN, invalid};
use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::bits::BitString;
use crate::codec::huffman::Code;
use crate::format::options::Options;
use crate::simd::ascending;
use crate::stream::encoder::Encoder;

/// A codec that can be explained.
pub(super) struct Subject {
    pub name: &'static str,
    /// What follows `wring` to compress a file with it.
    pub command: &'static str,
    /// The same for the library.
    pub options: fn() -> Result<Options>,
    /// How the payload of such a file differs from the result here, in a sentence or none.
    pub difference: &'static str,
    /// Whether it can take any number of bits, and not only bytes.
    pub takes_bits: bool,
    pub takes_alphabet: bool,
    /// Whether its decoder must be told something first, such as a code.
    pub has_table: bool,
    pub output: Output,
    pub encode: fn(&mut Sheet, &Setup, &BitString) -> Result<Coded>,
    /// Takes any table and then a result, as text.
    pub decode: fn(&mut Sheet, &Setup, &str) -> Result<Decoded>,
    /// The result that its [output](Coded::output) stands for.
    pub spell: fn(&Setup, &BitString) -> Result<String>,
}

/// What a stage gives the next in a chain.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Output {
    /// The symbols that it was given, in another order.
    SameSymbols,
    /// Bytes that stand for numbers.
    Numbers,
    /// Bits. They are padded to bytes, so their number is kept.
    Bits,
    /// Nothing, as no stage may follow it.
    Final,
}

/// What a stage is told besides its input.
pub(super) struct Setup {
    /// How the symbols of its original are written.
    pub notation: Notation,
    pub alphabet: Vec<u8>,
    /// A prefix code that was given.
    pub code: Option<Code>,
    /// Whether it is the whole chain, which leaves room for more than its main steps.
    pub is_alone: bool,
}

impl Setup {
    pub(super) fn new(notation: Notation, is_alone: bool) -> Self {
        Self { notation, alphabet: ascending().into(), code: None, is_alone }
    }
}

/// What a stage has encoded.
pub(super) struct Coded {
    /// What its decoder must be told first, as one word.
    pub table: Option<String>,
    pub result: String,
    /// What a next stage is given.
    pub output: BitString,
    /// The size in bits, without the table.
    pub size: usize,
}

impl Coded {
    /// A result that needs no table, and is as large as its `output`.
    pub(super) fn new(result: String, output: BitString) -> Self {
        Self { table: None, result, size: output.len(), output }
    }
}

/// What a stage has decoded.
pub(super) struct Decoded {
    pub original: BitString,
    /// That of the coded form, as [`Coded::size`].
    pub size: usize,
}

impl Decoded {
    pub(super) fn text(text: &[u8], size: usize) -> Self {
        Self { original: BitString::from_bytes(text), size }
    }
}

/// The [`Subject::spell`] of a result that is written as its bits.
pub(super) fn spell_bits(_: &Setup, bits: &BitString) -> Result<String> {
    Ok(bits.to_string())
}

/// The options for a `method`, as the library spells it.
pub(super) fn options_for(method: &str) -> Result<Options> {
    method.parse().map(Options::new)
}

/// Fails if a stage has to do with more than it may, which is `len` symbols.
pub(super) fn check_len(len: usize) -> Result<()> {
    if len > MAX_STAGE_LEN {
        return invalid(format!("explain follows at most {MAX_STAGE_LEN} symbols, not {len}"));
    }
    Ok(())
}

impl Subject {
    /// Compresses `text` as a file, and says what `--stats` reports of that.
    pub(super) fn compare_with_stats(&self, text: &[u8]) -> Result<String> {
        let options = (self.options)()?.limits(Limits::new().threads(1));
        let mut encoder = Encoder::new(io::sink(), &options)?;
        encoder.read_from(text)?;
        let (_, report) = encoder.finish()?;
        let (command, tables, payload) = (self.command, report.table_bytes, report.payload_bytes());
        let counted = format!(
            "In bytes, 'wring {command} --stats' counts {tables} of tables and {payload} of payload."
        );
        let reasons = match report.stage_bytes.last() {
            _ if report.stored_blocks == 0 => self.difference.into(),
            Some((_, coded)) => format!(
                "That is the text as it is: coding it makes {coded} and a longer header, and so \
                 gains nothing."
            ),
            None => "That is the text as it is, since coding it gains nothing.".into(),
        };
        Ok(format!("{counted} {reasons}").trim_end().into())
    }
}

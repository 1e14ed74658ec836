//! The steps of a codec or a chain on a short input, in either direction.
//!
//! The classic codecs are run in their [plain versions](crate::textbook), and `lz77` and `deflate`
//! by the parsers that compress. A module for each turns what they return into tables, and reads
//! its result back in.

mod arith;
mod bwt;
mod chain;
mod deflate;
mod huffman;
mod lz77;
mod lz78;
mod lzw;
mod mtf;
mod notation;
mod presence;
mod rle;
mod sheet;
mod steps;
mod subject;
mod tree;

use chain::Link;
use notation::Notation;
pub use sheet::{Body, Column, Section};
pub use steps::{StageSteps, Steps};
use subject::{Output, Setup, Subject};

use crate::base::error::{Error, Result};
use crate::bits::BitString;
use crate::chain::MAX_STAGES;

/// The most bytes that a stage may take or give. That lets `rle` double the longest input, and
/// keeps exact arithmetic to a few seconds.
const MAX_STAGE_LEN: usize = 3 * Explanation::MAX_LEN;

/// A request to explain a codec or a chain. The text is for people, and its layout may change.
///
/// ```
/// use bitwring::Explanation;
///
/// let text = Explanation::new("bwt").of(b"banana")?;
/// assert!(text.contains("annb$aa"));
///
/// let chain = Explanation::new("bwt,mtf").alphabet(b"abn");
/// assert_eq!(chain.steps(b"banana")?.result, "1 3 0 3 3 3 0");
/// assert_eq!(chain.decode().steps(b"1 3 0 3 3 3 0")?.result, "banana");
/// # Ok::<(), bitwring::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Explanation {
    codec: String,
    code: Option<String>,
    alphabet: Option<Vec<u8>>,
    decodes: bool,
    takes_bits: bool,
}

fn invalid<T>(message: impl Into<String>) -> Result<T> {
    Err(Error::Invalid(message.into()))
}

fn subject_named(name: &str) -> Result<&'static Subject> {
    Ok(match name {
        "huffman" => &huffman::HUFFMAN,
        "lz78" => &lz78::LZ78,
        "lzw" => &lzw::LZW,
        "rle" | "rle:pairs" => &rle::PAIRS,
        "rle:bits" => &rle::BITS,
        "arith" | "arith:static" => &arith::STATIC,
        "arith:order0" => &arith::ADAPTIVE,
        "bwt" => &bwt::BWT,
        "mtf" => &mtf::MTF,
        "presence" | "presence:plain" => &presence::PRESENCE,
        "lz77" => &lz77::LZ77,
        "deflate" => &deflate::DEFLATE,
        _ => {
            let names = Explanation::CODECS.join(", ");
            return invalid(format!(
                "no codec to explain is named {name:?}; there are {names}, rle:bits and arith:order0"
            ));
        }
    })
}

impl Explanation {
    /// The longest input, in bytes.
    pub const MAX_LEN: usize = 1024;
    /// The longest input [to decode](Self::decode), which is room for any result.
    pub const MAX_RESULT_LEN: usize = 256 << 10;
    /// The codecs that can be explained. There are also `rle:bits` and `arith:order0`.
    pub const CODECS: &[&str] =
        &["huffman", "lz78", "lzw", "rle", "arith", "bwt", "mtf", "presence", "lz77", "deflate"];

    /// Explains `codec`: one of [`Self::CODECS`], or several that are joined by commas.
    pub fn new(codec: &str) -> Self {
        Self { codec: codec.into(), code: None, alphabet: None, decodes: false, takes_bits: false }
    }

    /// For `huffman`: uses a given prefix code, such as `a=0,b=10,space=11`.
    #[must_use]
    pub fn code(self, code: &str) -> Self {
        Self { code: Some(code.into()), ..self }
    }

    /// For `mtf`, `lzw` and `arith`: starts from these symbols in this order, and not from all
    /// bytes. They may be escaped as in a result, such as `\n` or `\x00`.
    #[must_use]
    pub fn alphabet(self, letters: &[u8]) -> Self {
        Self { alphabet: Some(letters.into()), ..self }
    }

    /// Decodes the input, which is written as the [result](Steps::result) of encoding is.
    #[must_use]
    pub fn decode(self) -> Self {
        Self { decodes: true, ..self }
    }

    /// For `rle` and `presence`: the original is written as zeros and ones.
    #[must_use]
    pub fn bit_string(self) -> Self {
        Self { takes_bits: true, ..self }
    }

    /// Fails with [`Error::Invalid`] if the options do not go together, whatever the input.
    pub fn check(&self) -> Result<()> {
        self.links().map(drop)
    }

    /// The stages, each with the options that are meant for it.
    fn links(&self) -> Result<Vec<Link>> {
        let names: Vec<&str> = self.codec.split([',', '+']).map(str::trim).collect();
        if names.len() > MAX_STAGES {
            return invalid(format!("a chain has 1 to {MAX_STAGES} stages"));
        }
        let (mut links, mut notation) = (Vec::new(), Notation::Letters);
        for (number, &name) in (1..).zip(&names) {
            let is_of_bits = number == 1 && self.takes_bits && name == "rle";
            let subject = subject_named(if is_of_bits { "rle:bits" } else { name })?;
            links.push(Link { subject, setup: Setup::new(notation, names.len() == 1) });
            match subject.output {
                Output::SameSymbols => {}
                Output::Numbers | Output::Bits => notation = Notation::Numbers,
                Output::Final if number == names.len() => {}
                Output::Final => {
                    return invalid(format!(
                        "{name} can only end a chain, as files have it with Huffman codes of its \
                         own; deflate shows both steps"
                    ));
                }
            }
        }
        // Bits that a given code is to decode may be called a bit string too.
        let is_for_code = self.decodes && self.code.is_some();
        if self.takes_bits && !links[0].subject.takes_bits && !is_for_code {
            return invalid("--bit-string goes with rle and presence");
        }
        if let Some(code) = &self.code {
            chain::give_code(&mut links, code)?;
        }
        if let Some(letters) = &self.alphabet {
            chain::give_alphabet(&mut links, &notation::as_text(letters))?;
        }
        Ok(links)
    }

    /// The [steps](Self::steps) for `input` as text, ending with its size in bits.
    pub fn of(&self, input: &[u8]) -> Result<String> {
        Ok(self.steps(input)?.to_string())
    }

    /// The steps for `input`. If it is impossible, an [`Error::Invalid`] names the step that fails.
    pub fn steps(&self, input: &[u8]) -> Result<Steps> {
        let links = self.links()?;
        let takes_bits = self.takes_bits && links[0].subject.takes_bits;
        if self.decodes {
            if input.len() > Self::MAX_RESULT_LEN {
                return invalid(format!("explain -d takes at most {} bytes", Self::MAX_RESULT_LEN));
            }
            return chain::decode(&links, &notation::as_text(input), takes_bits);
        }
        if input.len() > Self::MAX_LEN {
            let (limit, command) = (Self::MAX_LEN, links[0].subject.command);
            return invalid(format!(
                "explain takes at most {limit} bytes; for more, use: wring {command} --stats"
            ));
        }
        let original: BitString = match input.strip_suffix(b"$") {
            _ if takes_bits => notation::as_text(input).parse()?,
            // Textbooks write the end mark themselves.
            Some(text @ [_, ..]) if links[0].subject.name == "bwt" => BitString::from_bytes(text),
            _ => BitString::from_bytes(input),
        };
        let mut steps = chain::encode(&links, &original, takes_bits)?;
        if let [link] = &links[..]
            && (self.code.is_none() && self.alphabet.is_none() && !takes_bits)
        {
            steps.note = Some(link.subject.compare_with_stats(&original.to_bytes())?);
        }
        Ok(steps)
    }
}

#[cfg(test)]
mod tests;

//! The steps of a codec on a short input, as a textbook shows them.
//!
//! They come from the code that compresses: its tree builder, its tokenizers and its transforms.

mod arith;
mod deflate;
mod dictionary;
mod huffman;
mod lz77;
mod runs;
mod sheet;
mod transforms;

use bitvec::prelude::*;
use sheet::Sheet;

use crate::base::buffer::Buffer;
use crate::base::error::{Error, Result};
use crate::bits::BitWriter;
use crate::codec::{Codec, Scratch};
use crate::parts::show::show_byte;

/// A string of bits, first bit first.
type Bits = BitVec<u8, Msb0>;

/// A request to explain a codec. The text is for people, and its layout may change.
///
/// ```
/// let text = bitwring::Explanation::new("bwt").of(b"banana")?;
/// assert!(text.contains("annb$aa"));
/// # Ok::<(), bitwring::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Explanation {
    codec: String,
    code: Option<String>,
    decodes: bool,
    takes_bits: bool,
}

/// The codecs that can be explained, in the order of [`Explanation::CODECS`].
#[derive(Clone, Copy, PartialEq, Eq)]
enum Subject {
    Huffman,
    Lz78,
    Lzw,
    Rle,
    Arith,
    Bwt,
    Mtf,
    Presence,
    Lz77,
    Deflate,
}

const SUBJECTS: [Subject; Explanation::CODECS.len()] = {
    use Subject::*;
    [Huffman, Lz78, Lzw, Rle, Arith, Bwt, Mtf, Presence, Lz77, Deflate]
};

fn invalid<T>(message: impl Into<String>) -> Result<T> {
    Err(Error::Invalid(message.into()))
}

impl Explanation {
    /// The longest input, in bytes.
    pub const MAX_LEN: usize = 1024;
    /// The codecs that can be explained.
    pub const CODECS: &[&str] =
        &["huffman", "lz78", "lzw", "rle", "arith", "bwt", "mtf", "presence", "lz77", "deflate"];

    /// Explains `codec`, one of [`Self::CODECS`].
    pub fn new(codec: &str) -> Self {
        Self { codec: codec.into(), code: None, decodes: false, takes_bits: false }
    }

    /// For `huffman`: uses a given prefix code, such as `a=0,b=10,space=11`.
    #[must_use]
    pub fn code(self, code: &str) -> Self {
        Self { code: Some(code.into()), ..self }
    }

    /// With a given code: decodes the input, which is zeros and ones.
    #[must_use]
    pub fn decode(self) -> Self {
        Self { decodes: true, ..self }
    }

    /// For `rle` and `presence`: takes the input as zeros and ones.
    #[must_use]
    pub fn bit_string(self) -> Self {
        Self { takes_bits: true, ..self }
    }

    /// Fails with [`Error::Invalid`] if the options do not go together, whatever the input.
    pub fn check(&self) -> Result<()> {
        self.parse().map(drop)
    }

    /// The codec to explain, and the prefix code if one was given.
    fn parse(&self) -> Result<(Subject, Option<huffman::PrefixCode>)> {
        let Some(index) = Self::CODECS.iter().position(|&name| name == self.codec) else {
            return invalid(format!("no codec is named {:?}", self.codec));
        };
        let subject = SUBJECTS[index];
        let knows_bits = matches!(subject, Subject::Rle | Subject::Presence);
        if self.code.is_some() && subject != Subject::Huffman {
            invalid("--code goes with huffman")
        } else if self.decodes && self.code.is_none() {
            invalid("-d needs a code, as in: huffman --code a=0,b=1")
        } else if self.takes_bits && !self.decodes && !knows_bits {
            invalid("--bit-string goes with rle and presence")
        } else {
            Ok((subject, self.code.as_deref().map(huffman::PrefixCode::parse).transpose()?))
        }
    }

    /// The steps for `input`, ending with its size in bits.
    pub fn of(&self, input: &[u8]) -> Result<String> {
        let (subject, code) = self.parse()?;
        if input.len() > Self::MAX_LEN {
            let codec = if subject == Subject::Deflate { "--format gz" } else { &self.codec };
            let limit = Self::MAX_LEN;
            return invalid(format!(
                "explain takes at most {limit} bytes; for more, use: wring {codec} --stats"
            ));
        }
        let bits = if self.takes_bits || self.decodes {
            parse_bits(input)?
        } else {
            Bits::from_slice(input)
        };
        if bits.is_empty() {
            return invalid("there is nothing to explain: the input is empty");
        }
        let (mut sheet, mut original) = (Sheet::default(), bits.len());
        let size = match (subject, code) {
            (_, Some(code)) if self.decodes => {
                original = 8 * huffman::decode(&mut sheet, &code, &bits)?;
                bits.len()
            }
            (_, Some(code)) => huffman::encode(&mut sheet, &code, input)?,
            (Subject::Huffman, None) => huffman::build(&mut sheet, input)?,
            (Subject::Lz78, None) => dictionary::lz78(&mut sheet, input),
            (Subject::Lzw, None) => dictionary::lzw(&mut sheet, input),
            (Subject::Lz77, None) => lz77::parses(&mut sheet, input),
            (Subject::Deflate, None) => deflate::block(&mut sheet, input),
            (Subject::Arith, None) => arith::narrow(&mut sheet, input),
            (Subject::Bwt, None) => {
                // Textbooks write the end mark themselves.
                let input =
                    input.strip_suffix(b"$").filter(|rest| !rest.is_empty()).unwrap_or(input);
                original = 8 * input.len();
                transforms::bwt(&mut sheet, input)
            }
            (Subject::Mtf, None) => transforms::mtf(&mut sheet, input),
            (Subject::Presence, None) => runs::presence(&mut sheet, bits),
            (Subject::Rle, None) if self.takes_bits => runs::gamma(&mut sheet, bits),
            (Subject::Rle, None) => runs::both(&mut sheet, input),
        };
        sheet.heading(&format!("Size: {size} bits, against {original} in the original."));
        Ok(sheet.finish())
    }
}

/// Reads zeros and ones, between which there may be white space and underscores.
fn parse_bits(text: &[u8]) -> Result<Bits> {
    let digits = text.iter().filter(|byte| !byte.is_ascii_whitespace() && **byte != b'_');
    let bits = digits.map(|digit| match digit {
        b'0' | b'1' => Ok(*digit == b'1'),
        _ => invalid(format!("a bit string holds only 0 and 1, not '{}'", digit.escape_ascii())),
    });
    bits.collect()
}

fn show_bits(bits: &BitSlice<u8, Msb0>) -> String {
    bits.iter().map(|bit| if *bit { '1' } else { '0' }).collect()
}

/// What `write` writes, as zeros and ones.
pub(crate) fn bit_string(write: impl FnOnce(&mut BitWriter)) -> String {
    let mut output = Buffer::new();
    let len = BitWriter::append(&mut output, 1 << 16, write) as usize;
    show_bits(&output.view_bits()[..len])
}

/// Bytes as text, with escapes for those that do not print.
fn show_text(bytes: &[u8]) -> String {
    bytes.iter().map(|&byte| if byte == b' ' { " ".into() } else { show_byte(byte) }).collect()
}

/// Bytes as a table cell, in which spaces show and a long middle is left out.
fn show_phrase(bytes: &[u8]) -> String {
    sheet::shortened(&bytes.iter().map(|&byte| show_byte(byte)).collect::<String>(), 20)
}

fn encoded(codec: &dyn Codec, input: &[u8]) -> Buffer {
    let mut output = Buffer::new();
    codec.encode(input, &mut output, &mut Scratch::new());
    output
}

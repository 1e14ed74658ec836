//! Runs stages in a row. One codec is a chain of one.
//!
//! Each stage gives bytes to the next, as in a file. What else its decoder needs is kept aside: its
//! table, and how many bits it made if those were padded. The result of the chain is a word for
//! each of those, in the order of the stages, and then the result of the last stage.

use super::notation::{Notation, quoted, take_word};
use super::sheet::Sheet;
use super::steps::{StageSteps, Steps};
use super::subject::{Output, Setup, Subject, check_len};
use super::{bwt, huffman, invalid};
use crate::base::error::{Error, Result};
use crate::bits::BitString;

/// A stage of a chain.
pub(super) struct Link {
    pub subject: &'static Subject,
    pub setup: Setup,
}

/// Gives a prefix code to the first stage that takes one.
pub(super) fn give_code(links: &mut [Link], code: &str) -> Result<()> {
    let Some(Link { setup, .. }) = links.iter_mut().find(|link| link.subject.name == "huffman")
    else {
        return invalid("--code goes with huffman");
    };
    setup.code = Some(huffman::parse_code(code, setup.notation)?);
    Ok(())
}

/// Gives an alphabet to the stage that codes the symbols of the original.
pub(super) fn give_alphabet(links: &mut [Link], letters: &str) -> Result<()> {
    let mut alphabet = Notation::Letters.parse_symbols(letters)?;
    if alphabet.is_empty() {
        return invalid("the alphabet is empty");
    }
    if let Some(at) = (1..alphabet.len()).find(|&at| alphabet[..at].contains(&alphabet[at])) {
        let symbol = Notation::Letters.symbol(alphabet[at]);
        return invalid(format!("the alphabet has {symbol} twice; each of its bytes is a symbol"));
    }
    let sorts = links.iter().take_while(|link| link.subject.output == Output::SameSymbols).count();
    if sorts > 0 && !alphabet.contains(&bwt::MARK) {
        alphabet.insert(0, bwt::MARK);
    }
    let Some(link) = links.get_mut(sorts).filter(|link| link.subject.takes_alphabet) else {
        return invalid("--alphabet goes with mtf, lzw and arith, as the first stage or after bwt");
    };
    link.setup.alphabet = alphabet;
    Ok(())
}

/// What a stage needs for decoding, besides its output.
#[derive(Default)]
struct Aside {
    table: String,
    /// How many bits it made, if it makes bits.
    bits: Option<usize>,
}

/// How many bytes a next stage gets for some `bits`. `arith` may make none, and a stage needs
/// input.
fn padded_len(bits: usize) -> usize {
    bits.div_ceil(8).max(1)
}

impl Link {
    /// Runs a step of this stage, which an error then names unless it is the only one.
    fn run<T>(&self, step: impl FnOnce() -> Result<T>) -> Result<T> {
        step().map_err(|error| match self.setup.is_alone {
            true => error,
            false => Error::Invalid(format!("{}: {error}", self.subject.name)),
        })
    }

    /// Its original as text. That is `bits` if they were asked for, or are no whole bytes.
    fn show_original(&self, bits: &BitString, as_bits: bool) -> String {
        if as_bits || !bits.len().is_multiple_of(8) {
            return bits.to_string();
        }
        self.setup.notation.text(&bits.to_bytes())
    }

    /// Takes its words off the front of the `result` of a chain in which it is not the last.
    fn take_aside(&self, result: &mut &str) -> Result<Aside> {
        let mut aside = Aside::default();
        if self.subject.has_table && self.setup.code.is_none() {
            aside.table = take_word(result);
        }
        if self.subject.output == Output::Bits {
            let word = take_word(result);
            let Ok(bits) = word.parse() else {
                return invalid(format!(
                    "the number of its bits should be next, not {}",
                    quoted(&word)
                ));
            };
            aside.bits = Some(bits);
        }
        *result = result.trim_start();
        Ok(aside)
    }

    /// What it had made, from the `bytes` that the next stage has decoded.
    fn restore(&self, Aside { table, bits }: Aside, bytes: &BitString) -> Result<String> {
        let (len, given) = (bits.unwrap_or(bytes.len()), bytes.len());
        if !given.is_multiple_of(8) || padded_len(len) != given / 8 {
            return invalid(format!("the stage after it gives {given} bits, which do not fit it"));
        }
        let result = (self.subject.spell)(&self.setup, &bytes.bits()[..len].into())?;
        Ok(format!("{table} {result}").trim_start().into())
    }
}

pub(super) fn encode(links: &[Link], original: &BitString, as_bits: bool) -> Result<Steps> {
    let (mut stages, mut words, mut input) = (Vec::new(), Vec::new(), original.clone());
    for (number, link @ Link { subject, setup }) in (1..).zip(links) {
        let mut sheet = Sheet::default();
        let coded = link.run(|| {
            if input.is_empty() {
                return invalid("there is nothing to explain: the input is empty");
            }
            check_len(input.len() / 8)?;
            (subject.encode)(&mut sheet, setup, &input)
        })?;
        let result = Vec::from_iter(coded.table.iter().chain([&coded.result]).map(String::as_str));
        stages.push(StageSteps {
            codec: subject.name,
            input: link.show_original(&input, as_bits && number == 1),
            sections: sheet.into_sections(),
            result: result.join(" "),
            original_bits: input.len(),
            coded_bits: coded.size,
        });
        words.extend(coded.table);
        if number == links.len() {
            words.push(coded.result);
        } else if subject.output == Output::Bits {
            words.push(coded.output.len().to_string());
        }
        let mut bytes = coded.output.to_bytes();
        bytes.resize(padded_len(coded.output.len()), 0);
        input = BitString::from_bytes(&bytes);
    }
    Ok(Steps {
        input: stages[0].input.clone(),
        result: words.join(" "),
        original_bits: original.len(),
        coded_bits: stages[links.len() - 1].coded_bits,
        note: None,
        stages,
    })
}

pub(super) fn decode(links: &[Link], result: &str, as_bits: bool) -> Result<Steps> {
    let mut rest = result;
    let earlier = links[..links.len() - 1].iter();
    let mut asides: Vec<Aside> =
        earlier.map(|link| link.run(|| link.take_aside(&mut rest))).collect::<Result<_>>()?;

    let (mut stages, mut input) = (Vec::new(), rest.to_owned());
    for (index, link @ Link { subject, setup }) in links.iter().enumerate().rev() {
        let mut sheet = Sheet::default();
        let decoded = link.run(|| {
            if input.trim().is_empty() {
                return invalid("there is nothing to explain: the input is empty");
            }
            let decoded = (subject.decode)(&mut sheet, setup, &input)?;
            check_len(decoded.original.len() / 8).map(|()| decoded)
        })?;
        stages.push(StageSteps {
            codec: subject.name,
            input: input.replace(char::is_control, " "),
            sections: sheet.into_sections(),
            result: link.show_original(&decoded.original, as_bits && index == 0),
            original_bits: decoded.original.len(),
            coded_bits: decoded.size,
        });
        if let Some(aside) = asides.pop() {
            let before = &links[index - 1];
            input = before.run(|| before.restore(aside, &decoded.original))?;
        }
    }
    let last = &stages[links.len() - 1];
    Ok(Steps {
        input: result.into(),
        result: last.result.clone(),
        original_bits: last.original_bits,
        coded_bits: stages[0].coded_bits,
        note: None,
        stages,
    })
}

//! A stage, and how users and block headers spell it.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use super::kind::{CodeBits, Kind};
use super::registry::{Entry, Parameter};
use crate::base::error::Error;
use crate::base::limits::MAX_BLOCK_SIZE;
use crate::codec::Codec;
use crate::codec::huffman::fast::Huffman;
use crate::parts::histogram;

/// A codec with its parameter: one step of a [`Chain`](crate::Chain).
///
/// It parses from `name` or `name:parameter`, as in `huffman`, `lzw:12` or `arith:order1`.
#[derive(Clone)]
pub struct Stage {
    kind: Kind,
    codec: Arc<dyn Codec>,
}

impl Stage {
    #[doc(hidden)]
    pub fn of(kind: Kind) -> Self {
        Self { kind, codec: kind.codec() }
    }

    /// The stage `kind`, with an encoder that is set up differently. Its decoder must be the same.
    pub(crate) fn with_encoder(kind: Kind, codec: impl Codec + 'static) -> Self {
        Self { kind, codec: Arc::new(codec) }
    }

    /// Huffman coding with the byte frequencies of `sample`. It codes any other byte too.
    pub fn huffman_from_sample(sample: &[u8]) -> Self {
        let sample = &sample[..sample.len().min(MAX_BLOCK_SIZE)];
        Self::with_encoder(Kind::Huffman, Huffman::with_counts(&histogram::count(sample)))
    }

    #[doc(hidden)]
    pub fn huffman_for_english() -> Self {
        Self::with_encoder(Kind::Huffman, Huffman::english())
    }

    /// Every stage with every parameter.
    pub fn all() -> impl Iterator<Item = Self> {
        Kind::all().map(Self::of)
    }

    /// The name, without the parameter.
    pub fn name(&self) -> &'static str {
        self.entry().name
    }

    /// The codec that does the work.
    pub fn codec(&self) -> &dyn Codec {
        &*self.codec
    }

    pub(crate) fn kind(&self) -> Kind {
        self.kind
    }

    pub(crate) fn entry(&self) -> Entry {
        self.kind.entry()
    }

    pub(crate) fn name_of(id: u8) -> Option<&'static str> {
        Kind::with_id(id).next().map(|kind| kind.entry().name)
    }

    /// The shortest spelling that parses to this stage.
    pub(crate) fn short_name(&self) -> String {
        if self.entry().parameter.is_default() { self.name().into() } else { self.to_string() }
    }

    /// Appends the stage as a block header holds it.
    pub(crate) fn write(&self, header: &mut Vec<u8>) {
        let Entry { id, parameter, .. } = self.entry();
        header.push(id);
        header.extend(parameter.byte());
    }

    /// Reads the stage with `id`, or says what is unknown about it. An effort reads as the default.
    pub(crate) fn read(id: u8, rest: &mut impl Iterator<Item = u8>) -> Result<Self, String> {
        let mut kinds = Kind::with_id(id).peekable();
        let Entry { name, parameter, .. } =
            kinds.peek().ok_or_else(|| format!("stage {id}"))?.entry();
        let byte = parameter.byte().and_then(|_| rest.next());
        let kind = kinds.find(|kind| kind.entry().parameter.byte() == byte);
        kind.map(Self::of).ok_or_else(|| format!("this kind of {name}"))
    }
}

fn entries() -> impl Iterator<Item = Entry> {
    Kind::all().map(Kind::entry)
}

/// What is wrong with a stage `name`, or else with the parameter that it was `given`.
fn misspelling(name: &str, given: &str) -> Error {
    let parameters: Vec<Parameter> =
        entries().filter(|entry| entry.name == name).map(|entry| entry.parameter).collect();
    let choices = match parameters[..] {
        [] => {
            let defaults = entries().filter(|entry| entry.parameter.is_default());
            let names = defaults.map(|entry| entry.name).collect::<Vec<_>>().join(", ");
            return Error::Invalid(format!("no stage is named {name:?}; there are {names}"));
        }
        [Parameter::None] => "no parameter".into(),
        [Parameter::Bits { .. }, ..] => format!("{} to {} bits", CodeBits::MIN, CodeBits::MAX),
        _ => parameters.into_iter().filter_map(Parameter::spelling).collect::<Vec<_>>().join(", "),
    };
    Error::Invalid(format!("{name} takes {choices}, not {given:?}"))
}

impl FromStr for Stage {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        if text == "huffman:english" {
            return Ok(Self::huffman_for_english());
        }
        let (name, given) =
            text.split_once(':').map_or((text, None), |(name, given)| (name, Some(given)));
        let is_meant = |parameter: Parameter| match given {
            None => parameter.is_default(),
            Some(_) => parameter.spelling().as_deref() == given,
        };
        let mut named = Kind::all().filter(|kind| kind.entry().name == name);
        let kind = named.find(|kind| is_meant(kind.entry().parameter));
        kind.map(Self::of).ok_or_else(|| misspelling(name, given.unwrap_or_default()))
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The effort of a stage that was read from a header is not known, so the default is not shown.
        let Entry { name, parameter, .. } = self.entry();
        let is_shown = parameter.byte().is_some() || !parameter.is_default();
        match parameter.spelling().filter(|_| is_shown) {
            Some(parameter) => write!(f, "{name}:{parameter}"),
            None => f.write_str(name),
        }
    }
}

impl fmt::Debug for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

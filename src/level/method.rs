//! What a user asks to compress with: a level, a codec or a chain.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use super::backend::Backend;
use super::{FIRST_FAST_DECODE, InputKind, Level};
use crate::base::error::{Error, Result};
use crate::chain::kind::{ArithModel, Kind, Lz77Effort, LzMixEffort};
use crate::chain::{Chain, Encoded, Stage, Workspace};
use crate::codec::rle::fax::{Fax, Page, Scheme};
use crate::far::{Effort, SizeEstimator};
use crate::parcel::ModelKind;

/// A level, a codec as its subcommand runs it, or a chain. The default is level 6.
///
/// It parses from `-6` or `fast-decode:6`, from a codec such as `lzw:12` or `bwt`, and from a chain such as
/// `bwt,mtf,rle,huffman` or `chain:mtf`.
#[derive(Clone, Debug)]
pub struct Method(Choice);

#[derive(Clone, Debug)]
enum Choice {
    Level(Level),
    /// The stage that was asked for, and the chain that it stands for.
    Codec(Stage, Chain),
    Chain(Chain),
}

/// In a stream header, the id of a level that is for fast decoding is its number plus this.
const FAST_DECODE_OFFSET: u8 = 10 - FIRST_FAST_DECODE;
/// In a stream header, a codec's id is its stage's id plus this.
const FIRST_CODEC_ID: u8 = 16;

const FAST_DECODE: &str = "fast-decode";

/// This level has the filters of all higher ones, and is the quickest to show what they will do.
const FIRST_TO_SORT: u8 = 4;

/// A model carries any change to the end of its block, so rsync sends a block for each. With this
/// size, three changes in 25 MB cost a quarter of the output at most.
const RSYNCABLE_BLOCK_SIZE: usize = 2 << 20;

/// At the default level, one file of an archive then takes about a tenth of a second. Far copies and the order
/// of the files make up for all but half a percent of what longer blocks would gain.
const ARCHIVE_BLOCK_SIZE: usize = 8 << 20;

/// Whether a stage codes about as well as the levels that sort.
fn is_strong_model(kind: Kind) -> bool {
    use ArithModel::{Mix, MixFast, MixTwins, MixTwinsBest};
    matches!(
        kind,
        Kind::Bwt
            | Kind::LzMix(_)
            | Kind::Fields
            | Kind::Arith(Mix | MixFast | MixTwins | MixTwinsBest)
    )
}

impl Method {
    /// A level from 1, the fastest, to 9, the smallest. It picks a chain for each block.
    pub fn level(level: u8) -> Result<Self> {
        Level::new(level).map(|level| Self(Choice::Level(level)))
    }

    /// A level from 1 to 9 that picks only chains which decode about as fast as level 1. Each is
    /// smaller, and slower to compress, than the one before. Levels 1 to 3 are those of
    /// [`Self::level`].
    ///
    /// ```
    /// use bitwring::{Method, Options, compress, decompress};
    ///
    /// let release = b"written once, and read many times. ".repeat(100);
    /// let packed = compress(&release, &Options::new(Method::fast_decode(6)?))?;
    /// assert_eq!(decompress(&packed)?, release);
    /// # Ok::<(), bitwring::Error>(())
    /// ```
    pub fn fast_decode(level: u8) -> Result<Self> {
        Level::new(level).map(|level| Self(Choice::Level(level.fast_decode())))
    }

    /// One codec. A transform, which shrinks nothing by itself, is followed by a coder.
    pub fn codec(stage: Stage) -> Self {
        let stages = [stage.clone()].into_iter().chain(stage.entry().coder.map(Stage::of));
        Self(Choice::Codec(stage, Chain::new(stages).expect("it has few stages")))
    }

    /// Exactly the stages of `chain`.
    pub fn chain(chain: Chain) -> Self {
        Self(Choice::Chain(chain))
    }

    /// The block size that is used unless another is asked for.
    pub fn block_size(&self) -> usize {
        match &self.0 {
            Choice::Level(level) => level.block_size(),
            Choice::Codec(_, chain) | Choice::Chain(chain) => chain.block_size(),
        }
    }

    /// The same for blocks that are cut by content, and so are three quarters full on average. Levels
    /// 1 and 3 make up for that. Level 5 keeps its blocks, for those who mind size more.
    pub(crate) fn rsyncable_block_size(&self) -> usize {
        match self.as_level() {
            Some(1 | 3) => self.block_size() / 2 * 3,
            Some(4 | 6..) => RSYNCABLE_BLOCK_SIZE,
            _ => self.block_size(),
        }
    }

    /// The same for an archive, in which one file should not cost much more than its own bytes.
    pub(crate) fn archive_block_size(&self) -> usize {
        if self.is_default() { ARCHIVE_BLOCK_SIZE } else { self.block_size() }
    }

    /// The stage that was asked for, if this is one codec.
    #[doc(hidden)]
    pub fn kind(&self) -> Option<Kind> {
        match &self.0 {
            Choice::Codec(stage, _) => Some(stage.kind()),
            Choice::Level(_) | Choice::Chain(_) => None,
        }
    }

    /// The number of the level, if this is one.
    pub(crate) fn as_level(&self) -> Option<u8> {
        match self.0 {
            Choice::Level(level) => Some(level.number),
            Choice::Codec(..) | Choice::Chain(_) => None,
        }
    }

    /// The fax coding that it starts with, if any.
    pub(crate) fn fax_scheme(&self) -> Option<Scheme> {
        self.as_chain()?.stages()[0].entry().fax
    }

    /// The same method, whose fax coding is told where the rows of a `page` lie.
    pub(crate) fn for_page(self, page: Page) -> Self {
        let Some((chain, scheme)) = self.as_chain().zip(self.fax_scheme()) else { return self };
        Self::chain(chain.clone().with_first_encoder(Fax { scheme, page: Some(page) }))
    }

    /// The chain that every block gets, unless this is a level.
    fn as_chain(&self) -> Option<&Chain> {
        match &self.0 {
            Choice::Level(_) => None,
            Choice::Codec(_, chain) | Choice::Chain(chain) => Some(chain),
        }
    }

    /// About the most memory that encoding `len` bytes takes, beside the bytes themselves.
    pub(crate) fn memory(&self, len: usize) -> u64 {
        match &self.0 {
            Choice::Level(level) => level.memory(len),
            Choice::Codec(_, chain) | Choice::Chain(chain) => chain.encoding_memory(len),
        }
    }

    /// Codes `block` as one or more pieces. `emit` gets each, its start and what became of it.
    pub(crate) fn encode(
        &self,
        block: &mut [u8],
        workspace: &mut Workspace,
        mut emit: impl FnMut(&mut [u8], usize, &Encoded),
    ) {
        match &self.0 {
            Choice::Level(level) => level.encode(block, workspace, emit),
            Choice::Codec(_, chain) | Choice::Chain(chain) => {
                let encoded = chain.encode(block, workspace);
                emit(block, 0, &encoded);
                workspace.spares.give(encoded.output);
            }
        }
    }

    /// What judges its filters, if it is a level that has any.
    fn backend(&self) -> Option<Backend> {
        match self.0 {
            Choice::Level(level) => level.backend(),
            Choice::Codec(..) | Choice::Chain(_) => None,
        }
    }

    /// Whether it takes long repeats out of a block by itself.
    pub(crate) fn finds_repeats(&self) -> bool {
        self.backend().is_some()
    }

    /// How to search for far copies, in the input alone or for a patch.
    pub(crate) fn far_effort(&self, is_patch: bool) -> Effort {
        match (is_patch, self.finds_repeats()) {
            (true, _) => Effort::PATCH,
            (false, true) => Effort::THOROUGH,
            (false, false) => Effort::QUICK,
        }
    }

    /// What tells the size that far copies have to beat, in the input alone or for a patch. The
    /// search for the first spares the fastest levels well enough, and they have no time for more.
    pub(crate) fn size_estimator(&self, is_patch: bool) -> Option<SizeEstimator> {
        let has = |test: fn(Kind) -> bool| {
            self.as_chain().is_some_and(|chain| chain.stages().iter().any(|it| test(it.kind())))
        };
        let number = match self.backend() {
            Some(Backend::Sorting) => FIRST_TO_SORT,
            Some(Backend::Matching) => FIRST_TO_SORT - 1,
            None if !is_patch => return None,
            None if has(is_strong_model) => FIRST_TO_SORT,
            None if has(|kind| matches!(kind, Kind::Lz77(_) | Kind::LzAns(_))) => FIRST_TO_SORT - 1,
            None => self.as_level()?,
        };
        Some(Arc::new(move |sample| {
            let (level, mut size) = (Level { number, ..Level::DEFAULT }, 0);
            level.encode(&mut sample.to_vec(), &mut Workspace::default(), |_, _, encoded| {
                size += encoded.size();
            });
            size
        }))
    }

    /// Whether DEFLATE streams are opened for it.
    pub(crate) fn opens_streams(&self) -> bool {
        matches!(self.0, Choice::Level(level) if level.opens_streams())
    }

    /// What codes JPEG pictures, if those are opened for it.
    pub(crate) fn picture_model(&self) -> Option<ModelKind> {
        match self.0 {
            Choice::Level(level) => level.picture_model(),
            Choice::Codec(..) | Choice::Chain(_) => None,
        }
    }

    /// Whether it is level 6.
    pub(crate) fn is_default(&self) -> bool {
        matches!(self.0, Choice::Level(Level::DEFAULT))
    }

    /// The method for what is left of data that was mostly far copies.
    pub(crate) fn for_residue(self) -> Self {
        self.given(InputKind::Residue)
    }

    /// The method for data that is mostly the contents of DEFLATE streams.
    pub(crate) fn for_contents(self) -> Self {
        self.given(InputKind::Contents)
    }

    /// The method for files that are compressed already, and stay so. Sorting those would take long for nothing.
    pub(crate) fn for_compressed(self) -> Self {
        let sorts = self.backend() == Some(Backend::Sorting) && !self.opens_streams();
        if sorts {
            Self(Choice::Level(Level { number: FIRST_TO_SORT - 1, ..Level::DEFAULT }))
        } else {
            self
        }
    }

    fn given(self, input_kind: InputKind) -> Self {
        match self.0 {
            Choice::Level(level) => Self(Choice::Level(level.given(input_kind))),
            Choice::Codec(..) | Choice::Chain(_) => self,
        }
    }

    /// What codes the command lists that go with its blocks. It decodes about as fast as they do.
    pub(crate) fn commands_coder(&self) -> Chain {
        let kind = match (&self.0, self.backend()) {
            (Choice::Level(level), _) if level.input_kind == InputKind::Residue => {
                Kind::LzMix(LzMixEffort::Fast)
            }
            (_, Some(Backend::Sorting)) => Kind::LzMix(LzMixEffort::Normal),
            (_, Some(Backend::Matching)) => Kind::Lz77(Lz77Effort::Best),
            (_, None) => Kind::Lz77(Lz77Effort::Normal),
        };
        Stage::of(kind).into()
    }

    /// The method as a stream header holds it.
    pub(crate) fn id(&self) -> u8 {
        match &self.0 {
            Choice::Chain(_) => 0,
            Choice::Level(Level { number, is_fast_decode: false, .. }) => *number,
            Choice::Level(Level { number, is_fast_decode: true, .. }) => {
                number + FAST_DECODE_OFFSET
            }
            Choice::Codec(stage, _) => FIRST_CODEC_ID + stage.entry().id,
        }
    }

    /// The name of the method with `id`. Decoding does not depend on it, so any id will do.
    pub(crate) fn name_of(id: u8) -> String {
        match id {
            0 => "chain".into(),
            1..=9 => format!("-{id}"),
            10..FIRST_CODEC_ID => format!("{FAST_DECODE}:{}", id - FAST_DECODE_OFFSET),
            _ => Stage::name_of(id.wrapping_sub(FIRST_CODEC_ID)).unwrap_or("unknown").into(),
        }
    }
}

impl Default for Method {
    fn default() -> Self {
        Self(Choice::Level(Level::DEFAULT))
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let bare = text.trim_start_matches('-');
        if let Ok(level) = bare.parse() {
            Self::level(level)
        } else if bare == FAST_DECODE {
            Self::fast_decode(Level::DEFAULT.number)
        } else if let Some((FAST_DECODE, level)) = bare.split_once(':') {
            let refusal = |_| Error::Invalid(format!("levels go from 1 to 9, not {level:?}"));
            Self::fast_decode(level.parse().map_err(refusal)?)
        } else if text.starts_with("chain:") || text.contains([',', '+']) {
            text.trim_start_matches("chain:").parse().map(Self::chain)
        } else {
            text.parse().map(Self::codec)
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Choice::Level(_) => f.write_str(&Self::name_of(self.id())),
            Choice::Codec(stage, _) => f.write_str(&stage.short_name()),
            Choice::Chain(chain) => {
                let names: Vec<String> = chain.stages().iter().map(Stage::short_name).collect();
                write!(f, "{}{}", if names.len() == 1 { "chain:" } else { "" }, names.join(","))
            }
        }
    }
}

//! The stages and their parameters, as types.
//!
//! This is public only so that the `wring` program can name stages too. It is no part of the
//! library's API, and may change in any version.

/// A parameter that is one of a few words. The first is the default.
pub trait Choice: Copy + Eq + Send + Sync + 'static {
    const ALL: &[Self];

    /// How a user spells it.
    fn word(self) -> &'static str;
}

/// Declares a [`Choice`]. Where the variants have numbers, those are what a block header holds.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $($variant:ident $(= $byte:literal)?: $word:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name {
            $($variant $(= $byte)?,)+
        }

        impl Choice for $name {
            const ALL: &[Self] = &[$(Self::$variant),+];

            fn word(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)+
                }
            }
        }
    };
}

choice! {
    /// How runs are written. The last three are the fax codings.
    RleMode {
        Packets = 0: "packets",
        Pairs = 1: "pairs",
        Bits = 2: "bits",
        Group3 = 3: "g3",
        Group3TwoD = 4: "g3-2d",
        Group4 = 5: "g4",
    }
}

choice! {
    /// Where the probabilities of arithmetic coding come from.
    ArithModel {
        Static = 0: "static",
        Order0 = 1: "order0",
        Order1 = 2: "order1",
        Order2 = 3: "order2",
        Mix = 4: "mix",
        MixFast = 5: "mix-fast",
        MixTwins = 6: "mix-twins",
        MixTwinsBest = 7: "mix-twins-best",
    }
}

choice! {
    /// Whether presence symbols are written as they are, or range-coded.
    PresenceMode {
        Plain = 0: "plain",
        Coded = 1: "coded",
    }
}

choice! {
    /// How hard matches are searched for.
    Lz77Effort {
        Normal: "normal",
        Fast: "fast",
        Best: "best",
    }
}

choice! {
    /// How hard the best parse is searched for, as the level of `--fast-decode` that does so.
    LzAnsEffort {
        Six: "6",
        Four: "4",
        Five: "5",
        Seven: "7",
        Eight: "8",
        Nine: "9",
    }
}

impl LzAnsEffort {
    /// That of `level`, if it is from 4 to 9.
    pub fn of_level(level: u8) -> Option<Self> {
        let by_level = [Self::Four, Self::Five, Self::Six, Self::Seven, Self::Eight, Self::Nine];
        by_level.get(usize::from(level.checked_sub(4)?)).copied()
    }
}

choice! {
    /// How hard the best parse is searched for, where steps are predicted by several contexts.
    LzMixEffort {
        Normal: "normal",
        Fast: "fast",
        Best: "best",
    }
}

choice! {
    /// How many contexts predict a run.
    RanksEffort {
        Normal: "normal",
        Best: "best",
    }
}

/// The width of a dictionary's widest code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CodeBits(u8);

impl CodeBits {
    pub const MIN: u8 = 9;
    pub const MAX: u8 = 20;
    pub const LZ78_DEFAULT: Self = Self(18);
    pub const LZW_DEFAULT: Self = Self(16);

    pub fn new(bits: u8) -> Option<Self> {
        (Self::MIN..=Self::MAX).contains(&bits).then_some(Self(bits))
    }

    pub fn get(self) -> u8 {
        self.0
    }
}

/// Which stage, with which parameter. The registry says what each is and does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Huffman,
    Lz78(CodeBits),
    Lzw(CodeBits),
    Rle(RleMode),
    Arith(ArithModel),
    Bwt,
    Mtf,
    Presence(PresenceMode),
    Lz77(Lz77Effort),
    Ranks(RanksEffort),
    Repeats,
    X86,
    Arm64,
    Delta,
    Columns,
    Words,
    Runs,
    LzAns(LzAnsEffort),
    LzMix(LzMixEffort),
    Fields,
    Sqlite,
    Utf16,
    Floats,
    Pixels,
    Phrases,
}

impl Kind {
    /// Every stage with every parameter, in the order in which they are listed.
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        fn each<C: Choice>(kind: fn(C) -> Kind) -> impl Iterator<Item = Kind> {
            C::ALL.iter().copied().map(kind)
        }
        let widths = || (CodeBits::MIN..=CodeBits::MAX).map(CodeBits);
        std::iter::once(Self::Huffman)
            .chain(widths().map(Self::Lz78))
            .chain(widths().map(Self::Lzw))
            .chain(each(Self::Rle))
            .chain(each(Self::Arith))
            .chain([Self::Bwt, Self::Mtf])
            .chain(each(Self::Presence))
            .chain(each(Self::Lz77))
            .chain(each(Self::Ranks))
            .chain([Self::Repeats, Self::X86, Self::Arm64, Self::Delta, Self::Columns, Self::Words])
            .chain([Self::Runs])
            .chain(each(Self::LzAns))
            .chain(each(Self::LzMix))
            .chain([Self::Fields, Self::Sqlite, Self::Utf16, Self::Floats, Self::Pixels])
            .chain([Self::Phrases])
    }
}

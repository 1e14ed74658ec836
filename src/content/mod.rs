//! Says what some bytes are: a list of typed regions, from one table of recognisers.
//!
//! Whatever follows works from those regions, and does not search again. A filter is handed the
//! pages, pictures or tables that it is for. A wrong answer costs size and never a byte, so nothing
//! here is part of the format.

mod boundaries;
mod table;

use std::fmt;
use std::ops::Range;

pub(crate) use boundaries::Boundaries;
use table::RECOGNISERS;

use crate::chain::Stage;
use crate::codec::Scratch;
use crate::filter::fields::{Newline, Syntax};
use crate::parts::survey::{Class, Machine};

/// A stretch of bytes, and what it is taken for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Region {
    pub range: Range<usize>,
    pub content: Content,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    /// The rows of a picture in PNG or PDF, whose stream has been opened.
    Picture {
        width: usize,
        channels: usize,
    },
    Utf16 {
        is_big_endian: bool,
    },
    /// B-tree pages of SQLite, each of which starts `stride` bytes after the last.
    Pages {
        stride: usize,
    },
    /// A long copy of earlier bytes.
    Repeat {
        distance: usize,
    },
    /// What the statistics of the bytes suggest.
    Bytes(Class),
    /// Lines or records of text, with fields in them.
    Fields {
        syntax: Syntax,
        newline: Newline,
    },
}

/// What has been done to the bytes so far.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Form {
    Original,
    /// A filter has rewritten all of them.
    Rewritten,
    /// They have been through all the filters that keep positions.
    Filtered,
}

/// How much time a level has, for decoding too.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Effort {
    FastDecode,
    Normal,
    /// It opens DEFLATE streams.
    Best,
}

#[derive(Default)]
pub(crate) struct Recognised {
    /// In order, and apart.
    pub regions: Vec<Region>,
    /// The filter that has to rewrite the whole, before anything else can be seen in it.
    pub rewriting: Option<Stage>,
}

/// What the first recogniser finds that finds enough in `bytes`.
pub(crate) fn recognise(
    bytes: &[u8],
    form: Form,
    effort: Effort,
    scratch: &mut Scratch,
) -> Recognised {
    for row in
        RECOGNISERS.iter().filter(|it| it.forms.contains(&form) && it.efforts.contains(&effort))
    {
        let regions = (row.find)(bytes, scratch);
        let covered: usize = regions.iter().map(|region| region.range.len()).sum();
        if covered > row.min_share.of(bytes.len()) {
            return Recognised { rewriting: row.rewriting.map(|filter| filter(&regions)), regions };
        }
    }
    Recognised::default()
}

impl fmt::Display for Region {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: ", self.range)?;
        match self.content {
            Content::Picture { width, channels: 0 } => {
                write!(f, "PNG rows of {width} bytes of indices")
            }
            Content::Picture { width, channels } => {
                write!(f, "PNG rows of {width} pixels in {channels} bytes")
            }
            Content::Utf16 { .. } => write!(f, "UTF-16 text"),
            Content::Pages { stride } => write!(f, "SQLite pages, {stride} bytes apart"),
            Content::Repeat { distance } => write!(f, "a copy from {distance} bytes back"),
            Content::Bytes(Class::Text) => write!(f, "text"),
            Content::Bytes(Class::Code(Machine::X86)) => write!(f, "x86 code"),
            Content::Bytes(Class::Code(Machine::Arm64)) => write!(f, "ARM64 code"),
            Content::Bytes(Class::Records(1)) => write!(f, "records of 1 byte"),
            Content::Bytes(Class::Records(len)) => write!(f, "records of {len} bytes"),
            Content::Bytes(Class::Noise) => write!(f, "noise"),
            Content::Bytes(Class::Other) => write!(f, "other data"),
            Content::Fields { syntax: Syntax::Table { delimiter, width }, .. } => {
                write!(f, "a table of {width} columns, delimited by {:?}", char::from(delimiter))
            }
            Content::Fields { syntax: Syntax::Rows, .. } => write!(f, "rows of a database"),
            Content::Fields { syntax: Syntax::Reads, .. } => write!(f, "FASTQ reads"),
            Content::Fields { syntax: Syntax::Free, .. } => write!(f, "text with fields"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{self, pictures};

    /// The first region, and the filter that rewrites the whole.
    fn first(bytes: &[u8], form: Form, effort: Effort) -> (Content, Option<&'static str>) {
        let Recognised { regions, rewriting } = recognise(bytes, form, effort, &mut Scratch::new());
        (regions[0].content, rewriting.as_ref().map(Stage::name))
    }

    #[test]
    fn each_kind_is_found_by_the_levels_that_have_time_for_it() {
        let (picture, copies) =
            (pictures::picture(64, pictures::RGB, false), testing::noise(1 << 16));
        for (bytes, least, content, filter) in [
            (picture.opened(), Effort::Best, Content::Picture { width: 64, channels: 3 }, "pixels"),
            (testing::database(), Effort::Normal, Content::Pages { stride: 1024 }, "sqlite"),
            (
                testing::utf16(&testing::prose(999)),
                Effort::FastDecode,
                Content::Utf16 { is_big_endian: false },
                "utf16",
            ),
            (
                copies.repeat(2),
                Effort::FastDecode,
                Content::Repeat { distance: 1 << 16 },
                "repeats",
            ),
        ] {
            for effort in [Effort::FastDecode, Effort::Normal, Effort::Best] {
                let found = first(&bytes, Form::Original, effort);
                assert_eq!(found == (content, Some(filter)), effort >= least, "{found:?}");
                assert!(matches!(
                    first(&bytes, Form::Rewritten, effort),
                    (Content::Bytes(_), None)
                ));
            }
        }
    }

    #[test]
    fn a_few_pages_among_much_else_are_passed_over() {
        let bytes = [testing::prose(20 * testing::database().len()), testing::database()].concat();
        assert_eq!(
            first(&bytes, Form::Original, Effort::Best),
            (Content::Bytes(Class::Text), None)
        );
    }

    #[test]
    fn fields_are_sought_once_the_other_filters_have_run() {
        let table = testing::table(9000);
        assert_eq!(first(&table, Form::Original, Effort::Normal).0, Content::Bytes(Class::Text));
        let (content, _) = first(&table, Form::Filtered, Effort::Normal);
        assert!(matches!(content, Content::Fields { syntax: Syntax::Table { .. }, .. }));
    }
}

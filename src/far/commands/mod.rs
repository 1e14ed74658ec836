//! The command list of a span: its sections, their copies and the edits to those, in columns.
//!
//! Numbers of one kind stand together, so that a codec can shrink them. `docs/format/far.md` has the
//! layout. Constants are part of the format unless they say otherwise.

mod changes;
mod distances;
pub(super) mod edit;
mod reader;
mod writer;

use changes::Changes;
pub(super) use distances::Distances;
pub(super) use reader::{CommandReader, Section};
pub(super) use writer::CommandWriter;

/// The most copies in a section.
pub(super) const MAX_COPIES: usize = 1 << 17;

/// The columns, in their order.
#[derive(Clone, Copy)]
enum Column {
    /// For each section: its length, how many copies and edits it has, and its checksum.
    Sections,
    /// For each copy: how many literals come before it.
    Literals,
    Lengths,
    /// For each copy: what its distance is counted from.
    Origins,
    Distances,
    /// For each edit: how many copied bytes come before it, and what its change is counted from.
    Edits,
    /// For the edits whose change is new.
    Changes,
}

const COLUMNS: usize = Column::Changes as usize + 1;

/// A distance or a change, as the command list has it.
#[derive(Clone, Copy)]
struct Spelling {
    /// Picks a guess.
    origin: u8,
    /// How far that is off.
    number: u64,
}

/// What the sections of a span so far tell about the next.
#[derive(Clone, Default)]
struct Context {
    /// How many bytes they make.
    span_len: u64,
    distances: Distances,
    changes: Changes,
}

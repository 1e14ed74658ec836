//! Reversible filters, which shrink little or nothing but leave data that codes better.
//!
//! Each finds its own parameters, unless a level has chosen them. Any bytes survive any of them.

pub(crate) mod columns;
pub(crate) mod delta;
pub(crate) mod fields;
pub(crate) mod floats;
mod machine_code;
mod phrases;
pub(crate) mod pixels;
pub(crate) mod repeats;
pub(crate) mod sqlite;
pub(crate) mod utf16;
mod words;

pub(crate) use columns::Columns;
pub(crate) use delta::Delta;
pub(crate) use fields::Fields;
pub(crate) use floats::Floats;
pub(crate) use machine_code::MachineCode;
pub(crate) use phrases::Phrases;
pub(crate) use pixels::Pixels;
pub(crate) use sqlite::Sqlite;
pub(crate) use utf16::Utf16;
pub(crate) use words::Words;

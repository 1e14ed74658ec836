//! An account of what an encoder has decided, for people to read.

use std::fmt::{Display, Write};

/// The default keeps nothing, and then formats nothing.
#[derive(Debug, Default)]
pub(crate) struct Trace(Option<String>);

impl Trace {
    pub(crate) fn new(is_kept: bool) -> Self {
        Self(is_kept.then(String::new))
    }

    /// Adds a `line`, which belongs to the last one of a lower `depth`.
    pub(crate) fn note(&mut self, depth: usize, line: impl Display) {
        if let Some(text) = &mut self.0 {
            let _ = writeln!(text, "{:1$}{line}", "", 2 * depth);
        }
    }

    pub(crate) fn lines(&self) -> impl Iterator<Item = &str> {
        self.0.iter().flat_map(|text| text.lines())
    }
}

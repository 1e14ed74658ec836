//! A finished explanation.

use std::fmt;

use super::sheet::{Section, write_heading, write_section};

/// What an [`Explanation`](crate::Explanation) has found. It prints as text of 80 columns.
///
/// In its strings, a byte that does not print is escaped, as `\n` or `\x00`, and a backslash is
/// doubled.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Steps {
    /// What the first stage was given.
    pub input: String,
    /// The stages in the order in which they ran.
    pub stages: Vec<StageSteps>,
    /// What came out. That of encoding is all that [decoding](crate::Explanation::decode) needs.
    pub result: String,
    /// The size of the original.
    pub original_bits: usize,
    /// The size of the coded form, without any table.
    pub coded_bits: usize,
    /// How that compares with what a file gets. The wording may change.
    pub note: Option<String>,
}

/// The steps of one codec.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StageSteps {
    /// Its name.
    pub codec: &'static str,
    /// What it was given.
    pub input: String,
    /// How it went on. Which sections there are, and their wording, may change.
    pub sections: Vec<Section>,
    /// What came out.
    pub result: String,
    /// The size of its original.
    pub original_bits: usize,
    /// The size of its coded form, without any table.
    pub coded_bits: usize,
}

impl fmt::Display for Steps {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_chain = self.stages.len() > 1;
        for (number, stage) in (1..).zip(&self.stages) {
            if is_chain {
                writeln!(
                    f,
                    "==== Stage {number} of {}: {} ====\n",
                    self.stages.len(),
                    stage.codec
                )?;
                write_section(f, &Section::line("Input", &stage.input))?;
            }
            stage.sections.iter().try_for_each(|section| write_section(f, section))?;
            if is_chain {
                write_section(f, &Section::line("Output", &stage.result))?;
            }
        }
        if is_chain {
            writeln!(f, "==== The whole chain ====\n")?;
        }
        write_section(f, &Section::line("Result", &self.result))?;
        if let Some(note) = &self.note {
            write_heading(f, note)?;
            writeln!(f)?;
        }
        writeln!(
            f,
            "Size: {} bits, against {} in the original.",
            self.coded_bits, self.original_bits
        )
    }
}

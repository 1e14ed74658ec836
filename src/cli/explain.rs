//! `wring explain`.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result};
use bitwring::Explanation;

use super::args::ExplainOptions;
use super::input::Input;
use super::outcome::Usage;
use super::print;

pub fn run(
    ExplainOptions { codec, text, code, bit_string }: ExplainOptions,
    decodes: bool,
) -> Result<()> {
    let mut explanation = Explanation::new(&codec);
    if let Some(code) = code {
        explanation = explanation.code(&code);
    }
    if bit_string {
        explanation = explanation.bit_string();
    }
    if decodes {
        explanation = explanation.decode();
    }
    explanation.check().map_err(|error| Usage(error.to_string()))?;

    let mut input = text.into_encoded_bytes();
    if input == b"-" {
        input.clear();
        (&Input::open(Path::new("-"))?)
            .take(Explanation::MAX_LEN as u64 + 1)
            .read_to_end(&mut input)
            .context("(stdin): cannot read")?;
    }
    print(explanation.of(&input)?)
}

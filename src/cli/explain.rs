//! `wring explain`.

use std::io::{Read, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use bitwring::{Body, Column, Explanation, Section, Steps};
use serde_json::{Value, json};

use super::args::{ExplainOptions, Flags};
use super::input::Input;
use super::outcome::Usage;
use super::output::Output;
use super::{names, print};

pub fn run(options: ExplainOptions, flags: &Flags) -> Result<()> {
    let explanation = request(&options, flags.decompress);
    explanation.check().map_err(|error| Usage(error.to_string()))?;

    let (mut text, mut source) = (options.text.into_encoded_bytes(), None);
    if text == b"-" {
        let limit =
            if flags.decompress { Explanation::MAX_RESULT_LEN } else { Explanation::MAX_LEN };
        let input = source.insert(Input::open(Path::new("-"))?);
        text.clear();
        (&*input).take(limit as u64 + 1).read_to_end(&mut text).context("(stdin): cannot read")?;
    }
    // The library would refuse this too, but scripts know it as wrong usage.
    let lacks_code = options.codec == "huffman" && options.code.is_none() && !text.contains(&b'=');
    ensure!(
        !(flags.decompress && lacks_code),
        Usage("-d needs a code: --code a=0,b=1, or the same before the bits".into())
    );

    let steps = explanation.steps(&text)?;
    let shown =
        if flags.json { format!("{}\n", as_json(&steps, flags)) } else { steps.to_string() };
    match flags.output.as_deref().filter(|target| !names::is_standard(target)) {
        Some(target) => save(&shown, Output::named(source.as_ref(), target, flags.force)?),
        None => print(shown),
    }
}

fn request(options: &ExplainOptions, decodes: bool) -> Explanation {
    let mut explanation = Explanation::new(&options.codec);
    if let Some(code) = &options.code {
        explanation = explanation.code(code);
    }
    if let Some(letters) = &options.alphabet {
        explanation = explanation.alphabet(letters.as_encoded_bytes());
    }
    if options.bit_string {
        explanation = explanation.bit_string();
    }
    if decodes { explanation.decode() } else { explanation }
}

fn save(text: &str, mut output: Output) -> Result<()> {
    output.write_all(text.as_bytes()).map_err(bitwring::Error::Write)?;
    match output {
        Output::Nowhere => Ok(()),
        Output::Stream(stream) => stream.close(),
        Output::File(file) => {
            file.take_after(None).context("cannot set the output's mode")?;
            file.commit().map(drop)
        }
    }
}

fn as_json(steps: &Steps, flags: &Flags) -> Value {
    let stages = steps.stages.iter().map(|stage| {
        json!({
            "codec": stage.codec,
            "input": stage.input,
            "result": stage.result,
            "original_bits": stage.original_bits,
            "coded_bits": stage.coded_bits,
            "sections": Value::from_iter(stage.sections.iter().map(section_as_json)),
        })
    });
    let mut codecs = Vec::from_iter(steps.stages.iter().map(|stage| stage.codec));
    if flags.decompress {
        codecs.reverse();
    }
    json!({
        "codec": codecs.join(","),
        "direction": if flags.decompress { "decode" } else { "encode" },
        "input": steps.input,
        "result": steps.result,
        "original_bits": steps.original_bits,
        "coded_bits": steps.coded_bits,
        "note": steps.note,
        "stages": Value::from_iter(stages),
    })
}

fn section_as_json(Section { heading, body, .. }: &Section) -> Value {
    let columns = match body {
        Body::Lines(lines) => return json!({ "heading": heading, "lines": lines }),
        Body::Table(columns) => columns,
    };
    let cell = |column: &Column, row: usize| match column.cells[row].parse::<u64>() {
        Ok(number) if column.is_numeric => Value::from(number),
        _ => Value::from(column.cells[row].as_str()),
    };
    let row = |row| Value::from_iter(columns.iter().map(|column| cell(column, row)));
    json!({
        "heading": heading,
        "columns": Value::from_iter(columns.iter().map(|column| column.title)),
        "rows": Value::from_iter((0..columns[0].cells.len()).map(row)),
    })
}

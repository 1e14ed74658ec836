//! `wring compare`: every codec on the same input.

mod archive;
mod methods;
mod report;

use std::io::{IsTerminal, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::{Context, Result};
use bitwring::{Comparison, Entropy, Options};

use methods::Entrant;

use super::args::CompareOptions;
use super::input::Input;
use super::plan::Plan;
use super::progress::{Progress, Status};
use super::text::amount;
use super::walk;
use super::{names, print};

/// How much is read at a time.
const CHUNK: usize = 1 << 20;

/// What one method made of one input, or of all.
#[derive(Clone)]
pub struct Row {
    /// What follows `wring` on the command line.
    arguments: String,
    bytes: u64,
    /// How many more it would be if no block were stored.
    avoided: u64,
    /// To compress, and to decompress.
    seconds: [f64; 2],
}

#[derive(Default)]
pub struct Table {
    original: u64,
    /// Of order 0 and of order 1.
    entropies: [f64; 2],
    rows: Vec<Row>,
}

impl Table {
    /// Adds another input. Only rows that all inputs have are kept.
    fn add(&mut self, other: &Self) {
        let total = self.original + other.original;
        for (entropy, others) in self.entropies.iter_mut().zip(other.entropies) {
            *entropy += (others - *entropy) * other.original as f64 / total.max(1) as f64;
        }
        self.original = total;
        self.rows.retain_mut(|row| {
            let same = other.rows.iter().find(|others| others.arguments == row.arguments);
            same.inspect(|same| {
                (row.bytes, row.avoided) = (row.bytes + same.bytes, row.avoided + same.avoided);
                row.seconds = [0, 1].map(|way| row.seconds[way] + same.seconds[way]);
            })
            .is_some()
        });
        self.rows.sort_by_key(|row| row.bytes);
    }
}

/// Shows how much has been read, and then how many of the `methods` have `finished`.
fn show_progress(
    plan: &Plan,
    path: &Path,
    input: &Input,
    finished: Arc<AtomicU64>,
    methods: u64,
) -> Progress {
    let (read, total) = (input.counter(), input.expected_len());
    Progress::start(plan, path, input.file.is_terminal(), move || match finished.load(Relaxed) {
        0 => Status::new(read(), total, format!("{} read", amount(read()))),
        done => Status::new(done, Some(methods), format!("{done} of {methods} methods")),
    })
}

fn compare(plan: &Plan, chosen: &[Entrant], path: &Path) -> Result<Table> {
    let input = Input::open(path)?;
    let (len, mut chunk) = (input.remaining_len(), Vec::new());
    let read_chunk = |chunk: &mut Vec<u8>| {
        chunk.clear();
        (&input).take(CHUNK as u64).read_to_end(chunk).context("cannot read")
    };
    read_chunk(&mut chunk)?;

    let chosen = if chosen.is_empty() { &methods::usual(&chunk)? } else { chosen };
    let options_of = |it: &Entrant| len.into_iter().fold(it.options(plan), Options::content_len);
    let options: Vec<Options> = chosen.iter().map(options_of).collect();
    let mut comparison = Comparison::new(&options)?;
    let finished = Arc::new(AtomicU64::new(0));
    let _progress = show_progress(plan, path, &input, Arc::clone(&finished), chosen.len() as u64);
    let (mut entropies, mut original) = ([Entropy::order0(), Entropy::order1()], 0);
    while !chunk.is_empty() {
        entropies.iter_mut().for_each(|entropy| entropy.update(&chunk));
        original += chunk.len() as u64;
        comparison.feed(&chunk)?;
        read_chunk(&mut chunk)?;
    }
    let outcomes = comparison.finish_with(|| {
        finished.fetch_add(1, Relaxed);
    })?;

    let rows = chosen.iter().zip(outcomes).map(|(entrant, outcome)| Row {
        arguments: entrant.arguments(&plan.flags),
        bytes: outcome.report.compressed_bytes,
        avoided: outcome.report.avoided_bytes,
        seconds: [outcome.compress_time, outcome.decompress_time].map(|time| time.as_secs_f64()),
    });
    let mut rows: Vec<Row> = rows.collect();
    rows.sort_by_key(|row| (row.bytes, row.avoided));
    Ok(Table { original, entropies: entropies.map(|entropy| entropy.bits_per_byte()), rows })
}

pub fn run(plan: &Plan, CompareOptions { codecs, csv }: &CompareOptions) -> Result<()> {
    let lists = codecs.iter().map(|list| methods::parse(list)).collect::<Result<Vec<_>>>()?;
    let chosen: Vec<Entrant> = lists.into_iter().flatten().collect();
    if *csv {
        print(report::CSV_HEADER)?;
    }
    let (mut total, mut files) = (Table::default(), 0);
    let mut show = |path: &Path, operands: &str, table: Table| {
        print(match (plan.flags.json, csv) {
            (true, _) => report::as_json(&names::for_json(path), &table),
            (_, true) => {
                report::as_csv(&names::escape(path.as_os_str().as_encoded_bytes()), &table)
            }
            _ => {
                if files > 0 { "\n" } else { "" }.to_owned()
                    + &report::as_text(&names::show(path), operands, &table)
            }
        })?;
        if files == 0 {
            total = table
        } else {
            total.add(&table)
        }
        files += 1;
        Ok(())
    };
    if plan.flags.archive {
        let operands =
            Vec::from_iter(plan.paths.iter().map(|path| report::operand(path))).join(" ");
        let name = if let [path] = &plan.paths[..] { path } else { Path::new(&operands) };
        return show(name, &operands, archive::compare(plan, &chosen, name)?);
    }
    walk::for_each(plan, |path| show(path, &report::operand(path), compare(plan, &chosen, path)?));
    if files > 1 && !plan.flags.json {
        let name = format!("total of {files} files");
        print(if *csv {
            report::as_csv(&name, &total)
        } else {
            format!("\n{}", report::as_text(&name, "FILE...", &total))
        })?;
    }
    Ok(())
}

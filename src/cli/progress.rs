//! A progress bar on standard error, where that is a terminal.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};
use std::path::Path;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::input::Input;
use super::names;

/// Work that ends sooner than this shows no bar.
const PATIENCE: Duration = Duration::from_millis(300);

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("it parses").progress_chars("=> ")
}

/// Reads an input, and shows how far it has got. The bar goes when this is dropped.
pub struct Progress<'a> {
    file: &'a File,
    bar: ProgressBar,
    /// When to show the bar, if it is still to be shown.
    due: Option<Instant>,
}

impl<'a> Progress<'a> {
    pub fn new(input: &'a Input, path: &Path, is_wanted: bool) -> Self {
        let bar = ProgressBar::with_draw_target(input.expected_len(), ProgressDrawTarget::hidden());
        let is_shown = is_wanted && io::stderr().is_terminal() && !input.file.is_terminal();
        if is_shown {
            let template = match input.expected_len() {
                Some(_) => {
                    "{msg:24!} [{wide_bar}] {percent:>3}% {binary_bytes_per_sec:>13} {eta:>4}"
                }
                None => "{msg:24!} {binary_bytes} {binary_bytes_per_sec}",
            };
            bar.set_style(style(template));
            bar.set_message(names::show(path));
        }
        Self { file: &input.file, bar, due: is_shown.then(|| Instant::now() + PATIENCE) }
    }

    /// Starts again, to count `steps` steps instead of bytes.
    pub fn count_steps(&self, steps: usize) {
        self.bar.set_style(style("{msg:24!} [{wide_bar}] {pos}/{len}"));
        self.bar.set_length(steps as u64);
        self.bar.set_position(0);
    }

    /// Notes that `len` more bytes or steps are done.
    pub fn advance(&mut self, len: usize) {
        if self.due.take_if(|due| Instant::now() >= *due).is_some() {
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        self.bar.inc(len as u64);
    }
}

impl Read for Progress<'_> {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        self.file.read(room).inspect(|&len| self.advance(len))
    }
}

impl Seek for Progress<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

//! A line on standard error that shows how far the work has got.
//!
//! A thread of its own draws it, so that it ticks while one block takes seconds.

use std::io::{self, IsTerminal};
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use bitwring::Meter;

use super::plan::Plan;
use super::text::{COLUMNS, amount, quotient, ratio};
use super::{names, put_on_stderr, sys};

/// How often a terminal is redrawn. Work that ends sooner shows nothing.
const REDRAW: Duration = Duration::from_millis(250);
/// How often a line is added to anything else.
const APPEND: Duration = Duration::from_secs(1);
/// The most columns for the end of the name, and the least for a bar that is worth drawing.
const NAME_WIDTH: usize = 20;
const MIN_BAR_WIDTH: usize = 5;

/// How things stand.
pub struct Status {
    /// The share that is done, if the whole is known.
    pub share: Option<f64>,
    pub words: String,
}

impl Status {
    pub fn new(done: u64, total: Option<u64>, words: String) -> Self {
        Self { share: total.map(|total| quotient(done as f64, total as f64).min(1.0)), words }
    }

    /// What a `meter` has counted of work that `compresses` or else decompresses an input of this `total`.
    pub fn of_meter(meter: &Meter, compresses: bool, total: Option<u64>) -> Self {
        let (original, compressed) = (meter.original_bytes(), meter.compressed_bytes());
        let (from, to) = if compresses { (original, compressed) } else { (compressed, original) };
        let ratio =
            if compressed > 0 { format!("{:.3}", ratio(original, compressed)) } else { "-".into() };
        Self::new(from, total, format!("{} -> {}, ratio {ratio}", amount(from), amount(to)))
    }

    /// The status in fewer than `width` columns, as a terminal may wrap a full line.
    fn line(&self, name: &str, elapsed: Duration, width: usize) -> String {
        // No character is wider in columns than in bytes.
        let start = (name.len().saturating_sub(NAME_WIDTH)..).find(|&at| name.is_char_boundary(at));
        let name = &name[start.unwrap_or(0)..];
        let tail = format!("{}, {} s", self.words, elapsed.as_secs());
        let line = match self.share {
            None => format!("{name} {tail}"),
            Some(share) => {
                let tail = format!("{:3.0}% {tail}", (100.0 * share).floor());
                match width.checked_sub(name.len() + tail.len() + " []  ".len()) {
                    Some(room @ MIN_BAR_WIDTH..) => {
                        let bar = "=".repeat((share * room as f64) as usize);
                        format!("{name} [{bar:room$}] {tail}")
                    }
                    _ => format!("{name} {tail}"),
                }
            }
        };
        clipped(&line, width.saturating_sub(1)).to_owned()
    }
}

fn clipped(text: &str, len: usize) -> &str {
    let end = (0..=len.min(text.len())).rfind(|&end| text.is_char_boundary(end));
    &text[..end.unwrap_or(0)]
}

/// Shows progress until it is dropped.
pub struct Progress(Option<(Sender<()>, JoinHandle<()>)>);

impl Progress {
    /// Starts to show `status`, where that is asked for, or where a person watches and nothing else
    /// uses the screen: neither the output, nor typed input, nor a pager at the end of a pipe.
    pub fn start(
        plan: &Plan,
        path: &Path,
        uses_terminal: bool,
        status: impl Fn() -> Status + Send + 'static,
    ) -> Self {
        let (flags, is_asked_for) = (&plan.flags, plan.flags.progress);
        let feeds_pipe =
            || sys::stdout().and_then(|file| file.metadata()).is_ok_and(|file| sys::is_pipe(&file));
        let is_watched = || io::stderr().is_terminal() && !uses_terminal && !feeds_pipe();
        if !is_asked_for && (flags.quiet || flags.no_progress || !is_watched()) {
            return Self(None);
        }
        let ((stop, stopped), name) = (mpsc::channel(), names::show(path));
        let thread = thread::Builder::new().stack_size(128 << 10).spawn(move || {
            let mut screen = Screen::new();
            let (started, period) =
                (Instant::now(), if screen.is_terminal { REDRAW } else { APPEND });
            let line = |screen: &Screen| status().line(&name, started.elapsed(), screen.width());
            while stopped.recv_timeout(period) == Err(RecvTimeoutError::Timeout) {
                screen.show(&line(&screen));
            }
            screen.clear();
            if is_asked_for {
                put_on_stderr(&(line(&screen) + "\n"));
            }
        });
        // The work matters more than its bar, and goes on without one.
        Self(thread.ok().map(|thread| (stop, thread)))
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

/// Standard error. It takes no escape codes, so that any terminal will do.
struct Screen {
    is_terminal: bool,
    /// The length of the line that is to be overwritten.
    shown: usize,
}

impl Screen {
    fn new() -> Self {
        Self { is_terminal: io::stderr().is_terminal(), shown: 0 }
    }

    fn width(&self) -> usize {
        terminal_size::terminal_size_of(io::stderr()).map_or(COLUMNS, |(width, _)| width.0.into())
    }

    fn show(&mut self, line: &str) {
        if self.is_terminal {
            let padding = " ".repeat(self.shown.saturating_sub(line.len()));
            put_on_stderr(&format!("{line}{padding}\r"));
            self.shown = line.len();
        } else {
            put_on_stderr(&format!("{line}\n"));
        }
    }

    fn clear(&mut self) {
        if self.shown > 0 {
            self.show("");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_fits_any_width() {
        let status = Status::new(1, Some(4), "1 B".into());
        assert_eq!(status.line("a", Duration::from_secs(3), 27), "a [==      ]  25% 1 B, 3 s");
        for width in 0..200 {
            assert!(status.line(&"名".repeat(30), Duration::ZERO, width).len() < width.max(1));
        }
    }
}

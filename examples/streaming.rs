//! Writes a log line by line into a compressed file, and reads it back line by line. Neither side
//! holds more than a few blocks, however long the log is.

use std::io::{BufRead, Seek, Write};

use bitwring::{Decoder, Encoder, Limits, Method, Options};

const LINES: usize = 100_000;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let limits = Limits::new().memory(64 << 20);
    let options = Options::new(Method::level(2)?).limits(limits);

    // An encoder is a `Write` that wraps any other: a file, a socket or standard output.
    let mut encoder = Encoder::new(tempfile::tempfile()?, &options)?;
    for number in 0..LINES {
        writeln!(encoder, "request {number} took {} ms", number % 97)?;
    }
    // The stream is not whole until it is finished. That gives the writer back, with a report.
    let (mut file, report) = encoder.finish()?;
    println!("{} bytes became {}", report.original_bytes, report.compressed_bytes);

    // A decoder is a `BufRead`. It tells the format by itself, and checks each block.
    file.rewind()?;
    let mut slow = 0;
    for line in Decoder::new(file).limits(limits).lines() {
        slow += usize::from(line?.ends_with(" 96 ms"));
    }
    println!("{slow} requests took 96 ms");
    assert_eq!(slow, LINES / 97);
    Ok(())
}

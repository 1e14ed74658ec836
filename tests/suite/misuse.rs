//! However the library is called, it gives the right bytes or an error.

use std::io::{self, Read, Write};

use bitwring::{Decoder, Error, Limits, MIN_BLOCK_SIZE as BLOCK, compress};

use crate::common::{each_format, samples, small_blocks, span};

/// Takes a few bytes at a time, and often none.
struct Reluctant(Vec<u8>, fastrand::Rng);

impl Write for Reluctant {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.1.u8(..5) {
            0 => Err(io::ErrorKind::WouldBlock.into()),
            1 => Err(io::ErrorKind::Interrupted.into()),
            2 => Ok(0),
            _ => self.0.write(&bytes[..bytes.len().min(self.1.usize(1..9000))]),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn writing_goes_on_where_the_writer_stopped() {
    let original = samples::prose(4 * BLOCK);
    for options in each_format() {
        let stream = compress(&original, &options).unwrap();
        let mut decoder = Decoder::new(&stream[..]);
        let (mut writer, mut failures) = (Reluctant(Vec::new(), fastrand::Rng::with_seed(1)), 0);
        while let Err(error) = decoder.write_to(&mut writer) {
            assert!(matches!(error, Error::Write(_)), "{error}");
            failures += 1;
        }
        assert!(writer.0 == original && failures > 9, "{options:?}");
        assert_eq!(decoder.finish().unwrap().original_bytes, original.len() as u64);
    }
}

fn after_reading(stream: &[u8], len: usize) -> Decoder<&[u8]> {
    let mut decoder = Decoder::new(stream);
    decoder.read_exact(&mut vec![0; len]).unwrap();
    decoder
}

#[test]
fn a_setting_that_comes_too_late_is_an_error() {
    let stream = compress(&samples::prose(3 * BLOCK), &small_blocks("-1")).unwrap();
    let started = || after_reading(&stream, 70_000);
    for mut decoder in [started().range(0..8), started().recover()] {
        assert!(matches!(decoder.write_to(io::sink()), Err(Error::Invalid(_))));
        assert!(decoder.finish().is_err());
    }
    assert!(matches!(started().list(false, drop), Err(Error::Invalid(_))));
}

#[test]
fn a_range_may_still_narrow_once_reading_has_begun() {
    let original = samples::prose(3 * BLOCK);
    let stream = compress(&original, &small_blocks("-1")).unwrap();
    for range in [66_000..66_008, 70_000..70_008, 150_000..160_000] {
        let mut output = Vec::new();
        after_reading(&stream, 70_000).range(range.clone()).write_to(&mut output).unwrap();
        assert!(output == original[span(&range)], "{range:?}");
    }
}

#[test]
fn any_series_of_ranges_gives_the_right_bytes_or_an_error() {
    let original = samples::prose(5 * BLOCK);
    let mut random = fastrand::Rng::with_seed(2);
    for options in each_format() {
        let (stream, mut late_reads) = (compress(&original, &options).unwrap(), 0);
        for round in 0..150 {
            let mut decoder =
                Decoder::new(&stream[..]).limits(Limits::new().threads(1 + round % 3));
            for turn in 0..3 {
                let start = random.u64(..original.len() as u64);
                let range = start..random.u64(start..=original.len() as u64);
                let (wanted, mut output) = (random.u64(..2 * BLOCK as u64), Vec::new());
                decoder = decoder.range(range.clone());
                if decoder.by_ref().take(wanted).read_to_end(&mut output).is_ok() {
                    assert!(output == original[span(&(start..range.end.min(start + wanted)))]);
                    late_reads += usize::from(turn > 0);
                }
            }
        }
        assert!(late_reads > 0);
    }
}

//! Zeros after the last stream, as tapes, `dd conv=sync` and bsdtar leave them.

use std::io::{self, Read};

use bitwring::{Damage, Decoder, Error, Format, Options, compress, decompress};

use crate::common::{Sandbox, are_installed, samples};

const MOST: usize = 1 << 20;
const WITH_END_MARKS: [Format; 3] = [Format::Wr, Format::Bz2, Format::Gz];

fn padded(format: Format, original: &[u8], zeros: usize) -> Vec<u8> {
    [compress(original, &Options::default().format(format)).unwrap(), vec![0; zeros]].concat()
}

#[test]
fn up_to_a_mebibyte_of_zeros_is_part_of_the_file() {
    for format in WITH_END_MARKS {
        for zeros in [1, 2, 3, 512, MOST] {
            let stream = padded(format, b"hi", zeros);
            let sandbox = Sandbox::with("a.wr", &stream);
            sandbox.pipe("-t", &stream).succeeds();
            assert_eq!(sandbox.wring("-dc --recover a.wr").succeeds(), b"hi");
            assert!(sandbox.wring("-l a.wr").text().contains(&format!(" {} ", stream.len())));
            sandbox.wring("-d --rm a.wr").succeeds();
            assert_eq!((sandbox.names(), sandbox.read("a")), (vec!["a".into()], b"hi".into()));
        }
    }
}

#[test]
fn more_zeros_are_a_warning_and_keep_the_source() {
    for format in WITH_END_MARKS {
        let sandbox = Sandbox::with("a.wr", &padded(format, b"hi", MOST + 1));
        for arguments in ["-t", "-l", "-dc --recover", "-d --rm"] {
            sandbox.wring(&format!("{arguments} a.wr")).fails(0, "warning: ignored trailing data");
        }
        assert_eq!((sandbox.names().len(), sandbox.read("a")), (2, b"hi".into()));
    }
}

#[test]
fn endless_zeros_are_given_up_on() {
    let stream = padded(Format::Wr, b"hi", 0);
    let mut decoder = Decoder::new(stream.chain(io::repeat(0)));
    assert_eq!(decoder.write_to(io::sink()).unwrap(), 2);
    assert_eq!(decoder.damage(), [Damage::Trailing(stream.len() as u64)]);
}

#[test]
fn zeros_hide_neither_a_cut_nor_a_later_stream() {
    let whole = padded(Format::Wr, b"hi", 0);
    for zeros in [1, 512, 2 * MOST] {
        let streams = [padded(Format::Wr, b"hi", zeros), whole.clone()].concat();
        let end = whole.len() as u64;
        assert!(matches!(decompress(&streams), Err(Error::Corrupt { at, .. }) if at == end));

        let (mut decoder, mut output) = (Decoder::new(&streams[..]).recover(), Vec::new());
        decoder.write_to(&mut output).unwrap();
        assert_eq!(output, b"hihi");
        assert_eq!(decoder.damage(), [Damage::Unreadable(end..end + zeros as u64)]);
    }
    for len in 1..whole.len() {
        assert!(decompress(&[&whole[..len], &[0; 512]].concat()).is_err(), "{len}");
    }
}

#[test]
fn a_padded_z_file_is_read_as_gzip_reads_it() {
    let has_gzip = are_installed(&["gzip"]);
    for len in [1, 700, 3000] {
        let original = samples::prose(len);
        for zeros in (1..=24).chain([10_240]) {
            let stream = padded(Format::Z, &original, zeros);
            let output = decompress(&stream).unwrap();
            // Nothing marks the end, so the zeros are codes too.
            assert!(output.starts_with(&original) && output[len..].iter().all(|&byte| byte == 0));
            if has_gzip {
                assert_eq!(Sandbox::with("a", &stream).shell("gzip -dc <a").succeeds(), output);
            }
        }
    }
}

#[test]
fn the_reserved_flags_of_a_z_file_are_ignored() {
    for flags in [0x20, 0x40, 0x60] {
        let mut stream = padded(Format::Z, b"to be or not to be", 0);
        stream[2] |= flags;
        assert_eq!(decompress(&stream).unwrap(), b"to be or not to be");
    }
}

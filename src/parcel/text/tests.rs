use fastrand::Rng;

use super::*;
use crate::base::buffer::Buffer;
use crate::testing::archives::{gzip, zlib};
use crate::testing::texts::{ascii85, attachment, base64, wrapped};
use crate::testing::{noise, prose, table};

/// The content of the text that starts `bytes`, and how many of those it has. They must come back.
fn decoded(encoding: Encoding, bytes: &[u8]) -> (Vec<u8>, usize) {
    let (mut decoder, mut len, mut content, mut again) =
        (TextDecoder::new(encoding, false), 0, Buffer::new(), Buffer::new());
    while decoder.decode(bytes, &mut len, 40, &mut content).is_none() {}
    redo(&describe(encoding, &bytes[..len]), &content, &mut again, len).unwrap();
    assert!(again[..] == bytes[..len]);
    (content.to_vec(), len)
}

#[test]
fn the_examples_of_the_specifications_are_decoded() {
    assert_eq!(decoded(Encoding::Base64, b"Zm9vYmE="), (b"fooba".to_vec(), 7));
    assert_eq!(decoded(Encoding::Ascii85, b"9jqo^z\n/c~>"), (b"Man \0\0\0\0.".to_vec(), 9));
}

#[test]
fn any_content_comes_back_in_any_lines() {
    let mut random = Rng::with_seed(1);
    for _ in 0..500 {
        let mut content = Vec::from_iter((0..random.usize(..200)).map(|_| random.u8(..)));
        content.splice(..0, vec![0; random.usize(..9)]);
        let (width, separator) =
            (random.usize(1..90), ["\n", "\r\n", "\r", " \n\t"][random.usize(..4)]);
        let escape = [separator, "\\n", "\\n\",\n  \"", "&#10;"][random.usize(..4)];
        assert!(decoded(Encoding::Base64, &wrapped(&base64(&content), width, escape)).0 == content);
        assert!(
            decoded(Encoding::Ascii85, &wrapped(&ascii85(&content), width, separator)).0 == content
        );
    }
}

#[test]
fn a_text_ends_before_what_would_be_written_in_another_way() {
    // Bits that are left over; one digit alone; a space.
    for text in ["Zm9vYmF=", "Zm9vY", "Zm9v YmFy"] {
        assert_eq!(decoded(Encoding::Base64, text.as_bytes()).1, 4, "{text}");
    }
    // Zeros that are spelt out; a number over 2^32; the letter for zeros within a group.
    for text in ["9jqo^!!!!!", "9jqo^uuuuu", "9jqo^9jzo^"] {
        assert_eq!(decoded(Encoding::Ascii85, text.as_bytes()).1, 5, "{text}");
    }
}

#[test]
fn any_bytes_are_decoded_as_far_as_they_come_back() {
    let (mut random, mut total) = (Rng::with_seed(2), 0);
    for round in 0..2000 {
        let bytes = Vec::from_iter(
            (0..40).map(|_| random.choice(b"AAQgu9!z\n\r +/AAQgu9Ku+AAQgu9").unwrap()).copied(),
        );
        total += decoded(Encoding::ALL[round % 2], &bytes).1;
    }
    assert!(total > 10_000, "{total}");
}

#[test]
fn lines_that_do_not_fit_their_content_are_refused() {
    let redone = |data: &[u8], max_len| redo(data, b"foobar", &mut Buffer::new(), max_len).is_ok();
    assert!(redone(&[0, 0, 2, 4, 1, b'\n'], 10) && redone(&[0, 0], 8));
    for (data, max_len) in [
        (&[0, 0, 2, 4, 1, b'\n'][..], 9),
        (&[0, 0], 7),
        (&[0, 0, 3, 4, 1, 10], 99),
        (&[0, 0, 9, 0, 0], 99),
        (&[0, 2], 99),
    ] {
        assert!(!redone(data, max_len), "{data:?}");
    }
}

#[test]
fn texts_are_found_at_their_first_digit() {
    for content in [zlib(&prose(900), 6), gzip(&prose(900), 6), prose(900)] {
        let mail = attachment(&content);
        assert_eq!(next(Encoding::Base64, &mail, 0), Some(45));
        let link = [b"<img src=\"data:image/png;base64,", &base64(&content)[..], b"\">"].concat();
        assert_eq!(next(Encoding::Base64, &link, 0), Some(32));
        let object =
            [b"<< /Length 9 >>\nstream\n", &wrapped(&ascii85(&content), 72, "\n")[..], b"~>"]
                .concat();
        assert_eq!(next(Encoding::Ascii85, &object, 0), Some(23));
    }
}

#[test]
fn what_only_looks_like_a_text_is_not_taken_for_one() {
    let in_lines = |letters: &[u8]| {
        wrapped(
            &Vec::from_iter(noise(9000).iter().map(|&it| letters[usize::from(it) % letters.len()])),
            60,
            "\n",
        )
    };
    for (number, bytes) in [
        in_lines(b"ACGTacgt"),
        in_lines(b"0123456789abcdef"),
        attachment(&noise(9000)),
        table(9000),
        prose(9000),
    ]
    .iter()
    .enumerate()
    {
        assert_eq!(Encoding::ALL.map(|encoding| next(encoding, bytes, 0)), [None; 2], "{number}");
    }
}

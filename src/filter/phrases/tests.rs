use super::book::{ESCAPE, MAX_LEN, Phrase};
use super::*;
use crate::testing::{noise, prose, round_trip};

fn book(phrases: &[&[u8]]) -> Book {
    Book(phrases.iter().map(|bytes| Phrase::new(bytes).unwrap()).collect())
}

#[test]
fn the_longest_phrase_is_taken_and_other_bytes_are_escaped() {
    let phrases = Phrases { book: Some(book(&[b"a", b"an", b"ana", b"n"])) };
    let coded = round_trip(&phrases, b"bananan");
    assert_eq!(coded[..12], *b"\x04\x01a\x02an\x03ana\x01n");
    assert_eq!(coded[12..], [ESCAPE, b'b', 2, 3, 1]);
}

#[test]
fn any_book_cuts_any_text_as_a_plain_search_does() {
    let mut random = fastrand::Rng::with_seed(28);
    for _ in 0..60 {
        // Zeros, as phrases are padded with those.
        let kinds = random.u8(1..5);
        let mut string =
            |max_len| Vec::from_iter((0..random.usize(1..=max_len)).map(|_| random.u8(..kinds)));
        let spellings = Vec::from_iter((0..string(255).len()).map(|_| string(MAX_LEN)));
        let (text, mut at, mut expected) = (string(3000), 0, Vec::new());
        while at < text.len() {
            let matching = (0..ESCAPE).zip(&spellings).filter(|(_, it)| text[at..].starts_with(it));
            let longest = matching.rev().max_by_key(|(_, it)| it.len());
            expected.extend(longest.map_or(vec![ESCAPE, text[at]], |(code, _)| vec![code]));
            at += longest.map_or(1, |(_, it)| it.len());
        }
        let book = book(&Vec::from_iter(spellings.iter().map(Vec::as_slice)));
        let table_len = 1 + spellings.iter().map(|it| 1 + it.len()).sum::<usize>();
        assert_eq!(round_trip(&Phrases { book: Some(book) }, &text)[table_len..], expected);
    }
}

#[test]
fn prose_is_shortened_over_several_rounds_and_noise_is_refused() {
    let (text, target) = (prose(50_000).repeat(rewrite::STRETCH / 50_000 + 1), Fraction(2, 3));
    let phrases = Phrases::propose(&text, target).unwrap();
    assert!(round_trip(&phrases, &text).len() < target.of(text.len()));
    assert!(Phrases::propose(&noise(100_000), target).is_none());
}

#[test]
fn a_run_takes_a_code_for_every_sixteen_bytes() {
    let coded = round_trip(&Phrases::default(), &[0; 1 << 17]);
    let mut fields = ByteReader::new(&coded);
    Book::read(&mut fields).unwrap();
    assert!((8192..8192 + 40).contains(&fields.rest().len()), "{}", fields.rest().len());
}

#[test]
fn each_fault_is_refused() {
    let decode = |coded: &[u8]| Phrases::default().decode(coded, &mut [0; 3], &mut Scratch::new());
    assert_eq!(decode(b"\x01\x02ab\x00\xffc"), Ok(()));
    for (coded, error) in [
        (&b"\x01\x00"[..], Corrupt("a phrase has a bad length")),
        (b"\x01\x11seventeen letters", Corrupt("a phrase has a bad length")),
        (b"\x02\x02ab", Corrupt::ENDS_EARLY),
        (b"\x01\x02ab\x01", Corrupt("a code has no phrase")),
        (b"\x01\x02ab\x00", Corrupt::ENDS_EARLY),
        (b"\x01\x02ab\x00\xff", Corrupt::ENDS_EARLY),
        (b"\x01\x02ab\x00\x00", Corrupt::LEFT_OVER),
    ] {
        assert_eq!(decode(coded), Err(error), "{}", coded.escape_ascii());
    }
}

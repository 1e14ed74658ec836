use super::*;
use crate::testing::{database, noise, prose, round_trip};

/// The lines for `input`, with a bar for each tab and no marks, and how long the rest is.
fn dumped(input: &[u8]) -> (String, usize) {
    let coded = round_trip(&Sqlite::default(), input);
    let Part { lines, rest, .. } = parse(&coded, input.len()).unwrap()[0];
    (String::from_utf8_lossy(lines).replace('\t', "|").replace('\x0b', ""), rest.len())
}

/// Decodes `lines`, which are written in the same way.
fn restored(lines: &str, rest: &[u8], len: usize) -> Result<Vec<u8>, Corrupt> {
    let lines: String =
        lines.lines().map(|line| format!("\x0b{}\n", line.replace('|', "\t"))).collect();
    let coded = [&(lines.len() as u32).to_le_bytes(), lines.as_bytes(), rest].concat();
    let mut output = vec![0xee; len];
    Sqlite::default().decode(&coded, &mut output, &mut Scratch::new()).map(|()| output)
}

#[test]
fn rows_become_lines_of_their_values() {
    let (lines, rest) = dumped(&database());
    for row in [
        "|1||'station 1|20000|10.1|\n",
        "|50||'station 16|20016|4.59|'a tab\x1fI, a newline\x1fJ\x1f_\n",
        "|-5||'far below|0|h?",
        "|'least|-9223372036854775808\n",
        "|'no bytes|x\n",
        "|'tiny|0.000001\n",
        "\nplace|",
        "\n!|",
    ] {
        assert!(lines.contains(row), "{row:?}");
    }
    for kind in [2, 5, 10, 13] {
        assert!(lines.contains(&format!("|{kind}|1024|")), "{kind}");
    }
    assert!(rest < database().len() / 2);
}

#[test]
fn pages_are_found_at_any_offset_and_without_their_header() {
    let (whole, _) = dumped(&database());
    let rows = |lines: &str| lines.matches("'station").count();
    for offset in [1, 34, 63, 1536] {
        let in_archive = [prose(offset), database(), noise(700)].concat();
        assert_eq!(rows(&dumped(&in_archive).0), rows(&whole), "at {offset}");
    }
    assert!(rows(&dumped(&database()[8192..]).0) > rows(&whole) * 3 / 4);
    assert!(
        [prose(50_000), noise(1 << 20), vec![13; 50_000], Vec::new()]
            .iter()
            .all(|it| find_pages(it).is_empty())
    );
}

/// A leaf of `usable` bytes, with one row.
fn leaf(usable: usize, row: usize) -> Vec<u8> {
    restored(&format!("page|0|13|{usable}|1|0|0|0|1|1|0\nt|{row}|'text"), &[], usable).unwrap()
}

#[test]
fn reserved_bytes_and_the_headers_of_a_log_stay_between_the_pages() {
    for (size, reserved, header) in [(512, 32, 0), (4096, 255, 0), (4096, 0, 24), (1024, 8, 24)] {
        let frame = |row| [noise(header), leaf(size - reserved, row), noise(reserved)].concat();
        let input: Vec<u8> = (0..5).flat_map(frame).collect();
        let run = PageRun { range: header..input.len() - reserved, stride: header + size };
        assert_eq!(find_pages(&input), [run]);
        let (lines, rest) = dumped(&input);
        assert_eq!((lines.matches("'text").count(), rest), (5, 5 * (header + reserved)));
    }
}

#[test]
fn a_page_of_no_valid_size_is_not_taken_for_one() {
    assert!([479, 513, 4096 - 256].iter().all(|&usable| find_pages(&leaf(usable, 1)).is_empty()));
}

#[test]
fn a_damaged_or_cut_database_comes_back() {
    let mut random = fastrand::Rng::with_seed(31);
    for round in 0..200 {
        let mut input = database();
        for _ in 0..round {
            // Headers and pointers are near the start of a page.
            let reach = if random.bool() { 24 } else { 1024 };
            let at = 1024 * random.usize(..input.len() / 1024) + random.usize(..reach);
            input[at] = [0, 0xff, 0x80, input[at] ^ 1, random.u8(..)][random.usize(..5)];
        }
        round_trip(&Sqlite::default(), &input[..input.len() - random.usize(..3000)]);
    }
}

#[test]
fn pages_that_would_more_than_double_stay_as_they_are() {
    // Each of these bytes is escaped.
    let row = format!("t|1|x{}", "\x1fI".repeat(470));
    let page = restored(&format!("page|0|13|512|1|0|0|0|1|1|0\n{row}"), &[], 512).unwrap();
    let tiny: String = (0..70).map(|id| format!("t|{id}|-100\n")).collect();
    let crowded = restored(&format!("page|0|13|512|70|0|0|0|1|1|0\n{tiny}"), &[], 512).unwrap();
    let mut shuffled = crowded.clone();
    shuffled[8..148].as_chunks_mut::<2>().0.reverse();
    for page in [page, crowded, shuffled.clone()] {
        assert!(round_trip(&Sqlite::default(), &page.repeat(20)).len() <= 2 * 20 * 512 + 4);
    }
    assert_eq!(dumped(&shuffled), (String::new(), 512));
}

#[test]
fn lines_that_make_no_page_are_refused() {
    let page = |fields: &str, lines: &str| restored(&format!("page|{fields}\n{lines}"), &[], 16);
    let sound = "0|10|16|1|0|0|0|1|1|0";
    assert_eq!(page(sound, "t|7").unwrap(), [10, 0, 0, 0, 1, 0, 12, 0, 0, 12, 0, 0, 3, 2, 1, 7]);
    for (fields, lines) in [
        ("0|11|16|1|0|0|0|1|1|0", "t|7"),
        ("0|10|17|1|0|0|0|1|1|0", "t|7"),
        ("1|10|15|1|0|0|0|1|1|0", "t|7"),
        ("0|10|16|5|0|0|0|1|1|0", "t|7"),
        ("0|10|16|1|0|0|0|1|0|0", "t|7"),
        ("0|10|16|1|0|0|0|0|1|0", "t|7\nplace|1|0"),
        ("0|10|16|1|0|0|0|0|1|0", "t|7\nplace|0|3"),
        ("0|10|16", ""),
        (sound, ""),
        (sound, "t|'too long"),
        (sound, "t|9223372036854775808"),
        (sound, "t|1.2.3"),
        (sound, "t|0.1234567890123456"),
        (sound, "t|c1"),
        (sound, "t|?"),
        (sound, "!|2"),
    ] {
        assert!(page(fields, lines).is_err(), "{fields}, {lines}");
    }
}

#[test]
fn a_long_block_is_cut_between_pages() {
    let pages = database().repeat(MIN_CUT.div_ceil(database().len()));
    let input = [noise(1000), pages].concat();
    let sqlite = Sqlite { regions: Some(std::iter::once(1000..input.len()).collect()) };
    let coded = round_trip(&sqlite, &input);
    let parts = parse(&coded, input.len()).unwrap();
    assert!(parts.len() == 2 && (parts[0].len - 1000).is_multiple_of(1024));
    assert!(parts.iter().all(|part| part.rest.len() < part.len / 2));
    assert_eq!(parse(&coded, 1000).err(), Some(Corrupt("a part is longer than its block")));
    assert_eq!(parse(&coded[..1000], input.len()).err(), Some(Corrupt::ENDS_EARLY));
}

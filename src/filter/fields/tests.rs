use fastrand::Rng;

use super::layout::{Column, Guess, Key, Notation, UsualCode};
use super::picture::{LIMIT, Picture};
use super::syntax::{Newline, Source, Syntax, regions};
use super::*;
use crate::bits::ByteReader;
use crate::testing::{generate, noise, prose, records, round_trip, table, x86_code};

/// `places` has the letters that a picture is shown with.
fn picture(prefix: &str, places: &str, trim: usize, suffix: &str) -> Picture {
    let place = |byte| b"dsxX".iter().position(|&it| it == byte).map_or(byte, |it| it as u8);
    Picture {
        prefix: prefix.into(),
        places: places.bytes().map(place).collect(),
        trim,
        suffix: suffix.into(),
    }
}

fn pictures() -> [Picture; 7] {
    [
        picture("", "d", 0, ""),
        picture("", "d.ddd", 4, ""),
        picture("", "d.ddd", 2, ""),
        picture("0x", "xxxx", 0, ""),
        picture("\"", "dd:sd:sd", 0, "Z\""),
        picture("", "X", 0, "h"),
        picture(&"<".repeat(16), &format!("s{}", "-".repeat(31)), 0, &">".repeat(16)),
    ]
}

fn written(picture: &Picture, number: i64) -> String {
    let mut digit_buffer = [0; _];
    let range = picture.write(number, &mut digit_buffer);
    String::from_utf8(digit_buffer[range].to_vec()).unwrap()
}

#[test]
fn a_picture_writes_each_number_in_one_way_and_reads_only_that() {
    let all =
        |number| pictures()[..6].iter().map(|it| written(it, number)).collect::<Vec<_>>().join(" ");
    assert_eq!(all(4250), "4250 4.25 4.25 0x109a \"01:10:50Z\" 109Ah");
    assert_eq!(all(-7000), "-7000 -7 -7.0 0x-1b58 \"-01:56:40Z\" -1B58h");
    let mut random = Rng::with_seed(32);
    for picture in pictures() {
        let some = (0..2000).map(|_| random.i64(-LIMIT + 1..LIMIT) >> random.u32(..63));
        for number in some.chain([0, LIMIT - 1, 1 - LIMIT]) {
            let text = written(&picture, number);
            assert_eq!(picture.read(text.as_bytes(), &mut [0; _]), Some(number), "{text}");
        }
    }
    for text in ["", "-", "-0", "007", "1.", "1.50", "1.2345", "+1", "1e3", "9223372036854775807"] {
        assert!(
            pictures()[..2].iter().all(|it| it.read(text.as_bytes(), &mut [0; _]).is_none()),
            "{text}"
        );
    }
}

/// The fields of `text`, each after a letter for its slot.
fn fields_of(syntax: Syntax, text: &str) -> String {
    let (mut slots, mut shown) = (Vec::new(), Vec::new());
    Region { range: 0..text.len(), syntax, newline: Newline::Lf }.for_each_field(
        text.as_bytes(),
        |field| {
            if !slots.contains(&field.slot) {
                slots.push(field.slot);
            }
            let letter = b'a' + slots.iter().position(|&slot| slot == field.slot).unwrap() as u8;
            shown.push(format!("{}={}", char::from(letter), &text[field.range()]));
        },
    );
    shown.join(" ")
}

#[test]
fn fields_that_play_one_part_share_a_slot() {
    let free = |text| fields_of(Syntax::Free, text);
    assert_eq!(
        free(r#"[{"x": -1.5, "y": "a\"b"}, {"y": null, "x": 2}]"#),
        r#"a=-1.5 b="a\"b" b=null a=2"#
    );
    assert_eq!(
        free("INSERT INTO \"t\" VALUES(1,'it''s'),(2,NULL);\nINSERT INTO \"u\" VALUES(3);"),
        "a=1 b='it''s' a=2 b=NULL c=3"
    );
    assert_eq!(
        free("12:00:59 took 3ms\n12:01:00 it's 1101:7\n"),
        "a=12:00:59 b=3ms a=12:01:00 c=1101 d=7"
    );
    let table = Syntax::Table { delimiter: b',', width: 3 };
    assert_eq!(fields_of(table, "1,\"a,b\",\r\n2,,x"), "a=1 b=\"a,b\" c= a=2 b= c=x");
    assert_eq!(
        fields_of(Syntax::Rows, "\x0bt\t1\t2\n\x0bu\t3\nno\t4\n\x0bt\t5\n"),
        "a=1 b=2 c=3 a=5"
    );
    assert_eq!(fields_of(Syntax::Reads, "@r1\nAC\n+\n@5\n@r2\nGT\n+\n77\n"), "a=r1 a=r2");
}

#[test]
fn the_syntax_is_told_from_the_content() {
    let syntaxes = |text: &[u8]| regions(text).into_iter().map(|it| it.syntax).collect::<Vec<_>>();
    let both = [table(200_000), b"\n".to_vec(), records(200_000)].concat();
    assert_eq!(syntaxes(&both), [Syntax::Table { delimiter: b',', width: 4 }, Syntax::Free]);
    assert_eq!(syntaxes("@r1\nACGT\n+\nII#I\n".repeat(99).as_bytes()), [Syntax::Reads]);
    assert_eq!(syntaxes("INSERT INTO t VALUES(1,2);\n".repeat(99).as_bytes()), [Syntax::Free]);
    assert!(
        [prose(200_000), noise(200_000), x86_code(200_000)]
            .iter()
            .all(|it| syntaxes(it).is_empty())
    );
}

#[test]
fn each_column_gets_what_suits_it() {
    let input = records(60_000);
    let coded = round_trip(&Fields::default(), &input);
    let (layout, parts) = &parts::parse(&coded, input.len()).unwrap();
    let text = &parts[0].text.len();
    let number = |key: &str| {
        let lead = format!("\"{key}\": ");
        layout.columns.iter().position(|it| it.lead.ends_with(lead.as_bytes())).unwrap()
    };
    let column = |key| &layout.columns[number(key)];
    assert_eq!(
        (column("id").notation, column("id").usual_code),
        (Notation::Differences, UsualCode::One)
    );
    assert_eq!(column("id").next, Some(number("city")));
    assert_eq!(
        (column("key").guess, column("key").usual_code),
        (Guess::Latest(number("id")), UsualCode::Same)
    );
    assert_eq!(column("country").guess, Guess::Recalled([number("city"); 2]));
    assert_eq!(column("at").picture, picture("\"", "dd:sd:sd", 0, "\""));
    assert_eq!(column("level").picture.places, picture("", "d.dd", 3, "").places);
    assert_eq!(column("size").notation, Notation::Numbers);
    assert!(column("path").shares_prefix && column("tag").usual_code == UsualCode::New);
    assert!(*text < input.len() / 8);
}

/// A column that may suit its fields as little as any can.
fn any_column(random: &mut Rng, count: usize) -> Column {
    let [a, b, c, d, next] = [(); 5].map(|()| random.usize(..count));
    let notation = [Notation::Words, Notation::Numbers, Notation::Differences][random.usize(..3)];
    Column {
        lead: ["", ",", "\n"][random.usize(..3)].into(),
        next: random.bool().then_some(next),
        notation,
        picture: pictures()[if notation == Notation::Words { 0 } else { random.usize(..4) }]
            .clone(),
        word_bits: random.u32(..4),
        shares_prefix: random.bool(),
        guess: if random.bool() { Guess::Latest(a) } else { Guess::Recalled([a, b]) },
        usual_code: [UsualCode::None, UsualCode::Same, UsualCode::New, UsualCode::One]
            [random.usize(..4)],
        contexts: [c, d].map(|column| Key { column, is_step: random.bool() }),
    }
}

/// The coded form of `input` in two parts, however short it is.
fn in_halves(scheme: &Scheme, input: &[u8]) -> Buffer {
    let (halves, mut coded) = (parts::halves(input, &scheme.regions), Buffer::new());
    let halves = halves.iter().map(|(input, regions)| (*input, &regions[..]));
    parts::encode(scheme, &Vec::from_iter(halves), &mut coded, &mut Scratch::new());
    coded
}

fn restored(coded: &[u8], len: usize) -> Result<Vec<u8>, Corrupt> {
    let mut output = vec![0; len];
    Fields::default().decode(coded, &mut output, &mut Scratch::new()).map(|()| output)
}

#[test]
fn a_table_is_cut_between_rows_and_its_parts_must_add_up() {
    let input = table(50_000);
    let proposal = propose(&input, &regions(&input), Look::Close).unwrap();
    let scheme = proposal.candidates(&Scratch::new()).next().unwrap().scheme.unwrap();
    let coded = in_halves(&scheme, &input);
    let (_, parts) = parts::parse(&coded, input.len()).unwrap();
    assert!(parts.len() == 2 && input[parts[0].len - 1] == b'\n');
    assert!(restored(&coded, input.len()) == Ok(input));
    assert_eq!(restored(&coded, 20_000), Err(Corrupt("a part is longer than its block")));
}

#[test]
fn short_numbers_are_written_and_read_as_any_others_are() {
    let (plain, mut random) = (Picture::default(), Rng::with_seed(37));
    let powers = (0..9).flat_map(|power| [-1, 0, 1].map(|step| 10i64.pow(power) + step));
    let others = std::iter::repeat_with(|| random.i64(0..1 << 27) >> random.u32(..27)).take(5000);
    for number in powers.chain(others).flat_map(|number| [number, -number]) {
        let short = plain.write_short(number);
        assert_eq!(short.is_some(), number.abs() < 10_000_000);
        if let Some((text, len)) = short {
            assert_eq!(text[..len], *written(&plain, number).as_bytes());
            assert_eq!(plain.read_short(text, len), Some(number));
        }
    }
    for _ in 0..20_000 {
        let text = [(); 8].map(|()| b"-0019:/. a\xb1"[random.usize(..11) >> random.u32(..2)]);
        let len = random.usize(..=text.len());
        if let Some(number) = plain.read_short(text, len) {
            assert_eq!(plain.read(&text[..len], &mut [0; _]), Some(number));
        }
    }
}

#[test]
fn any_text_comes_back_under_any_layout_and_in_any_syntax() {
    const TOKENS: [&str; 20] = [
        ",", ",", ",", "\n", "\n", "\r\n", "\t", "\x0b", "\"", "'", "\\", "@", "+", "(", ":", "ab",
        "abc", "-", ".5", "\0",
    ];
    let mut random = Rng::with_seed(33);
    for round in 0..600 {
        let input = generate(round, random.usize(..1500), |random, text| match random.u8(..4) {
            0 => text.extend((random.i64(..) >> random.u32(..64)).to_string().bytes()),
            1 => text.extend([",1", ",1000", ",4611686018427387903"][random.usize(..3)].bytes()),
            _ => text.extend(TOKENS[random.usize(..TOKENS.len())].bytes()),
        });
        let table = Syntax::Table { delimiter: b',', width: 2 };
        let syntax = [table, table, Syntax::Rows, Syntax::Reads, Syntax::Free][random.usize(..5)];
        let newline = if random.bool() { Newline::Lf } else { Newline::Cr };
        let regions = vec![Region { range: input.len() / 9..input.len(), syntax, newline }];
        let mut slots = Vec::new();
        regions.for_each_batch(&input, |fields| slots.extend(fields.iter().map(|it| it.slot)));
        slots.sort_unstable();
        slots.dedup();
        let columns = slots.iter().map(|_| any_column(&mut random, slots.len())).collect();
        let layout = ColumnLayout { escape: [0, b',', b'\n'][random.usize(..3)], columns };
        let scheme = Arc::new(Scheme { layout, regions, slots });
        assert!(restored(&in_halves(&scheme, &input), input.len()) == Ok(input.clone()));
        round_trip(&Fields { scheme: Some(scheme) }, &input);
        round_trip(&Fields::default(), &input.repeat(8));
    }
}

#[test]
fn an_unsound_layout_is_refused() {
    let read = |column: &[u8]| {
        ColumnLayout::read(&mut ByteReader::new(&[&[0, 1], column].concat()), 0).is_ok()
    };
    assert!(read(&[0, 0, 0, 0, 0, 0]) && read(&[1, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0]));
    for column in [
        &[3, 0, 0, 0, 0, 0][..],
        &[0x80, 0, 0, 0, 0, 0],
        &[0, 17, 0, 0, 0, 0],
        &[0, 16, 0, 0, 0, 0],
        &[0, 0, 0, 1, 0, 0],
        &[0, 0, 0, 0, 2, 0],
        &[1, 0, 0, 0, 0, 0, 0, 0, 0, 0],
        &[1, 0, 0, 0, 0, 0, 0, 1, b'.', 0, 0],
        &[1, 0, 0, 0, 0, 0, 0, 1, 0, 0, 1],
    ] {
        assert!(!read(column), "{column:?}");
    }
}

//! What the levels choose, and that it pays.

use std::process::Command;

use bitwring::{Limits, Options, compress, decompress};

use crate::common::{Sandbox, are_installed, blocks_of, feed, samples, tables_of};

fn packed(method: &str, input: &[u8]) -> Vec<u8> {
    let stream = compress(input, &Options::new(method.parse().unwrap())).unwrap();
    assert!(decompress(&stream).unwrap() == input);
    stream
}

fn chains(stream: &[u8]) -> Vec<String> {
    blocks_of(stream).into_iter().map(|block| block.chain).collect()
}

#[test]
fn each_filter_is_chosen_from_the_content_and_beats_plain_sorting() {
    let len = 400_000;
    for (filter, sample) in [
        ("x86", samples::x86_code(len)),
        ("arm64", samples::arm64_code(len)),
        ("delta", samples::audio(len)),
        ("fields", samples::table(len)),
        ("fields", samples::records(len)),
        ("sqlite,fields", samples::database()),
        ("utf16,fields", samples::utf16(&samples::table(len))),
    ] {
        let stream = packed("-6", &sample);
        assert!(chains(&stream)[0].starts_with(filter), "{filter}: {:?}", chains(&stream));
        assert!(stream.len() < packed("bwt", &sample).len() * 9 / 10, "{filter}");
    }
    assert!(packed("-6", &samples::noise(len).repeat(2)).len() < len + 5000);
    assert_eq!(chains(&packed("-6", &samples::prose(len))), ["words,bwt,ranks"]);
}

#[test]
fn phrases_are_taken_where_they_leave_much_less_to_sort_and_cost_little() {
    let symbols = ["(  0  0  0)", "[ 1.0000 ]", "<-->", "{{ ?? }}", " ;;\n"];
    let regular = samples::generate(3, 1_200_000, |random, bytes| {
        bytes.extend(symbols[random.usize(..symbols.len())].bytes());
        bytes.push(random.u8(b'A'..=b'P'));
    });
    let stream = packed("-6", &regular);
    assert_eq!(chains(&stream), ["phrases,bwt,ranks"]);
    assert!(stream.len() < packed("bwt", &regular).len() * 33 / 32);
    assert_eq!(chains(&packed("-6", &regular[..1_000_000])), ["bwt,ranks"]);
}

#[test]
fn a_block_is_split_where_its_content_changes() {
    let len = 600 << 10;
    let archive =
        [samples::prose(len), samples::noise(len), samples::table(len), samples::x86_code(len)]
            .concat();
    let chains = chains(&packed("-6", &archive));
    let firsts: Vec<&str> = chains.iter().map(|chain| chain.split(',').next().unwrap()).collect();
    assert_eq!(firsts, ["words", "stored", "fields", "x86"]);
}

#[test]
fn text_is_parted_from_code() {
    let archive = [samples::prose(700 << 10), samples::arm64_code(700 << 10)].concat();
    let chains = chains(&packed("-6", &archive));
    assert!(chains.len() == 2 && chains[0] == "words,bwt,ranks" && chains[1].starts_with("arm64"));
}

#[test]
fn a_piece_is_sorted_or_modelled_or_matched_as_suits_it() {
    // What these bytes are like keeps changing, which sorting cannot follow.
    let drifting = samples::generate(1, 400_000, |random, bytes| {
        let few = [(); 3].map(|()| random.u8(..));
        bytes.extend((0..random.usize(100..300)).map(|_| few[random.usize(..3)]));
    });
    let copied_noise = samples::generate(2, 400_000, |random, bytes| {
        bytes.extend((0..200).map(|_| random.u8(..)));
        bytes.extend_from_within(bytes.len() - 190..bytes.len() - random.usize(..90));
    });
    for (chain, sample) in
        [("words,bwt,ranks", samples::prose(400_000)), ("lzmix", drifting), ("lz77", copied_noise)]
    {
        let stream = packed("-6", &sample);
        assert_eq!(chains(&stream), [chain]);
        let least = ["bwt", "lzmix", "lz77"]
            .map(|way| packed(way, &sample).len())
            .into_iter()
            .min()
            .unwrap();
        assert!(stream.len() < least + least / 50, "{chain}");
    }
}

#[test]
fn weights_are_parted_into_planes_after_a_header_of_any_length() {
    for header in 300..302 {
        let file = [samples::records(header), samples::weights(600_000, 2)].concat();
        let stream = packed("-6", &file);
        assert_eq!(chains(&stream), ["floats,arith:static"]);
        assert!(stream.len() < packed("bwt", &file).len(), "{header}");
    }
}

#[test]
fn counters_cost_next_to_nothing_however_they_are_written() {
    let ways: [fn(u32) -> String; 7] = [
        |count| format!("{count}\n"),
        |count| format!("{count:08}\r\n"),
        |count| format!("0x{count:X}, "),
        |count| format!("{} ", 5000 - 3 * i64::from(count)),
        |count| format!("{}\n", f64::from(count) / 1000.0),
        |count| format!("<id>user_{count}</id>"),
        |count| format!("{:02}:{:02}:{:02}.000\n", count / 3600, count / 60 % 60, count % 60),
    ];
    for (way, level) in ways.into_iter().zip(["-4", "-6", "-8", "fast-decode"].iter().cycle()) {
        let list: String = (0..40_000).map(way).collect();
        let size = packed(level, list.as_bytes()).len();
        assert!(size < 400, "{:?} takes {size} bytes at {level}", way(1));
    }
}

#[test]
fn a_table_or_a_list_costs_the_same_however_its_lines_end() {
    let counters = (0..20_000).flat_map(|number| format!("{}\n", 7 * number).into_bytes());
    for text in [samples::table(200_000), samples::records(200_000), counters.collect()] {
        let lines = Vec::from_iter(text.split(|&byte| byte == b'\n'));
        let [lf, cr, both] =
            ["\n", "\r", "\r\n"].map(|ending| packed("-6", &lines.join(ending.as_bytes())).len());
        assert!(cr.max(both) <= lf + lf / 100 + 8, "{lf}, {cr} and {both}");

        // A spreadsheet leaves the line feeds within its cells as they are.
        let mut mixed = lines.join(&b'\r');
        mixed.iter_mut().step_by(997).for_each(|byte| *byte = b'\n');
        assert!(decompress(&packed("-6", &mixed)).unwrap() == mixed);
    }
}

#[test]
fn records_that_come_again_far_apart_are_not_coded_again() {
    let mut copies = vec![samples::table(300_000); 6];
    for (number, copy) in copies.iter_mut().enumerate() {
        copy.iter_mut().step_by(2000 + number).for_each(|byte| *byte = b'0');
    }
    assert!(packed("-6", &copies.concat()).len() < 2 * packed("bwt", &copies[0]).len());
}

#[test]
fn a_short_input_is_never_larger_than_at_level_one_nor_much_larger_than_with_gzip() {
    let has_gzip = are_installed(&["gzip"]);
    for len in [1000, 4000, 30_000] {
        let more =
            [("records", samples::records(len)), ("database", samples::database()[..len].to_vec())];
        for (name, input) in samples::all(len).into_iter().chain(more) {
            let most = packed("-1", &input).len();
            for level in ["-4", "-6", "-8", "fast-decode"] {
                assert!(packed(level, &input).len() <= most, "{len} of {name} at {level}");
            }
            if has_gzip {
                let gzipped = feed(Command::new("gzip").arg("-6"), &input).succeeds().len();
                assert!(packed("-6", &input).len() <= gzipped + 20, "{len} of {name}");
            }
        }
    }
}

#[test]
fn repeats_stay_where_sorting_does_better_with_them() {
    let word = samples::fibonacci(2 << 20);
    assert!(packed("-6", &word).len() <= packed("bwt", &word).len() + 16);
}

#[test]
fn noise_is_not_sorted() {
    let mut encoder = bitwring::Encoder::new(Vec::new(), &Options::default()).unwrap();
    encoder.read_from(&samples::noise(200_000)[..]).unwrap();
    let (stream, report) = encoder.finish().unwrap();
    assert!(report.stage_bytes.iter().map(|(stage, _)| stage).eq(["arith:static"]), "{report:?}");
    assert_eq!(chains(&stream), ["stored"]);
}

#[test]
fn the_families_of_levels_are_ordered_by_size() {
    let text = samples::prose(500_000);
    let sizes = ["-1", "-2", "-3", "-4", "-6", "-9"].map(|level| packed(level, &text).len());
    assert!(sizes.is_sorted_by(|a, b| a >= b) && sizes[5] < sizes[0] * 3 / 4, "{sizes:?}");
}

#[test]
fn the_fast_levels_take_planes_for_weights_and_level_three_converts_calls() {
    for size in [2, 4] {
        let weights = [&b"a header"[..3 * size / 2], &samples::weights(600_000, size)].concat();
        let default = packed("-6", &weights).len();
        for level in ["-1", "-2", "-3"] {
            let stream = packed(level, &weights);
            assert!(chains(&stream).iter().all(|chain| chain == "floats,huffman"), "{level}");
            assert!(stream.len() < default + default / 50, "{level}");
        }
    }
    let audio = samples::audio(70_000);
    assert_eq!(chains(&packed("-3", &audio)), ["lz77"]);
    let copies = samples::weights(60_000, 2).repeat(5);
    assert_eq!(chains(&packed("-2", &copies)), ["lz77"]);
    for (code, filter) in
        [(samples::x86_code(200_000), "x86"), (samples::arm64_code(200_000), "arm64")]
    {
        let stream = packed("-3", &code);
        assert_eq!(chains(&stream), [format!("{filter},lz77")]);
        assert!(stream.len() < packed("lz77:best", &code).len());
    }
}

#[test]
fn threads_that_share_one_block_give_the_same_bytes() {
    let input = samples::prose(3 << 20);
    let [one, four] = [1, 4].map(|threads| {
        compress(&input, &Options::default().limits(Limits::new().threads(threads))).unwrap()
    });
    assert!(one == four);
    let mut output = Vec::new();
    bitwring::Decoder::new(&one[..])
        .limits(Limits::new().threads(4))
        .write_to(&mut output)
        .unwrap();
    assert!(output == input);
}

#[test]
fn each_level_of_fast_decode_is_smaller_than_the_one_before() {
    let input =
        [samples::prose(300_000), samples::table(200_000), samples::x86_code(100_000)].concat();
    let sizes: Vec<usize> =
        (3..=9).map(|level| packed(&format!("fast-decode:{level}"), &input).len()).collect();
    assert!(sizes.is_sorted_by(|a, b| a > b), "{sizes:?}");
}

#[test]
fn fast_decode_takes_only_the_filters_that_pay_and_are_fast() {
    let len = 600_000;
    for (chain, sample) in [
        ("x86,lzans", samples::x86_code(len)),
        ("arm64,lzans", samples::arm64_code(len)),
        ("delta,lzans", samples::audio(len)),
        ("lzans", samples::table(len)),
        ("lzans", samples::prose(len / 4).repeat(4)),
        ("repeats,x86,lzans", samples::x86_code(len / 4).repeat(4)),
        ("stored", samples::noise(len)),
    ] {
        let stream = packed("fast-decode", &sample);
        assert_eq!(chains(&stream), [chain]);
        let has_filter = chain.contains(',');
        assert!(!has_filter || stream.len() < packed("lzans", &sample).len(), "{chain}");
    }

    // A wave with little noise is best predicted from several of its last values.
    let wave = (0..len as u32)
        .map(|step| 30_000.0 * (f64::from(step) / 7.3).sin() * (f64::from(step) / 901.7).cos());
    let wave: Vec<u8> = wave.flat_map(|value| (value as i16).to_le_bytes()).collect();
    assert!(tables_of(&packed("-6", &wave)).contains("-tap"));
    assert!(!tables_of(&packed("fast-decode", &wave)).contains("-tap"));
}

#[test]
fn fast_decode_is_an_option_of_the_levels() {
    let text = samples::prose(20_000);
    let sandbox = Sandbox::with("a", &text);
    for (arguments, method) in [
        ("--fast-decode", "fast-decode:6"),
        ("-9 --fast-decode", "fast-decode:9"),
        ("--fast-decode -2", "-2"),
        ("lz77 -3", "lz77:best"),
        ("lz77 -4", "lzans:4"),
        ("lz77 --fast-decode", "lzans:6"),
    ] {
        assert!(sandbox.pipe(arguments, &text).succeeds() == packed(method, &text), "{arguments}");
    }
    assert!(
        sandbox.wring("--fast-decode -7 --stats=json a").stderr().contains("\"fast-decode:7\"")
    );
    assert!(sandbox.wring("-l a.wr").text().contains("fast-decode:7"));
    // This is how tar calls it.
    assert!(sandbox.wring("--fast-decode -dc a.wr").succeeds() == text);
    sandbox.wring("bwt --fast-decode -c a").fails(2, "not a codec");
    sandbox.wring("--format bz2 --fast-decode -c a").fails(2, "needs the wr format");
    sandbox.wring("compare --codecs fast-decode:x a").fails(2, "levels go from 1 to 9");
}

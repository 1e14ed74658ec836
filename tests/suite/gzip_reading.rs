//! Reading `.gz`: all that other programs write, and damage.

use std::io::{self, Read};

use bitwring::{Damage, Decoder, Error, Format, GzipHeader, Limits, Options, compress, decompress};

use crate::common::archives::bgzf;
use crate::common::members::{Builder, by_zlib, fixed_codes, header, random_member};
use crate::common::{Sandbox, are_installed, samples};
use fastrand::Rng;

fn gz(original: &[u8]) -> Vec<u8> {
    compress(original, &Options::default().format(Format::Gz)).unwrap()
}

/// Gives no more than so many bytes at a time.
struct Trickle<'a>(&'a [u8], usize);

impl Read for Trickle<'_> {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        let len = room.len().min(self.1);
        self.0.read(&mut room[..len])
    }
}

fn recovered(input: &[u8]) -> (Vec<u8>, Vec<Damage>) {
    let (mut decoder, mut output) = (Decoder::new(input).recover(), Vec::new());
    decoder.write_to(&mut output).unwrap();
    (output, decoder.damage().to_vec())
}

#[test]
fn what_gzip_and_bgzip_write_is_read() {
    if !are_installed(&["gzip", "bgzip"]) {
        return;
    }
    for (name, original) in samples::all(300_000) {
        let sandbox = Sandbox::with("a", &original);
        let stream = sandbox.shell("gzip -1c a; gzip -9 <a; gzip </dev/null; bgzip <a").succeeds();
        assert!(sandbox.pipe("-d", &stream).succeeds() == original.repeat(3), "{name}");
    }
}

#[test]
fn bgzf_without_its_closing_block_gets_a_warning_and_is_kept() {
    const CLOSING_LEN: usize = 28;
    if !are_installed(&["bgzip"]) {
        return;
    }
    let original = samples::prose(100_000);
    let whole = Sandbox::with("a", &original).shell("bgzip <a").succeeds();
    let cut = &whole[..whole.len() - CLOSING_LEN];
    for after in [&[][..], &[0; 512], &gz(b"")] {
        let sandbox = Sandbox::with("a.gz", &[cut, after].concat());
        for action in ["-t", "-l", "-dc --recover", "-d --rm"] {
            sandbox.wring(&format!("{action} a.gz")).warns("end-of-file block is missing");
        }
        assert!(sandbox.names() == ["a", "a.gz"] && sandbox.read("a") == original);
        assert!(sandbox.wring("-dc --range ..9 a.gz").succeeds() == original[..9]);
    }
    Sandbox::new().pipe("-t", &[cut, &whole, &gz(b"text"), &whole].concat()).succeeds();
}

#[test]
fn bgzf_is_read_on_many_threads_as_it_is_on_one_whatever_is_wrong_with_it() {
    let read = |stream: &[u8], longest_read, threads| {
        let (input, mut output) = (Trickle(stream, longest_read), Vec::new());
        let outcome =
            Decoder::new(input).limits(Limits::new().threads(threads)).write_to(&mut output);
        (output, format!("{outcome:?}"))
    };
    let original = samples::mixed(400_000);
    let whole = [bgzf(&original, 9000), gz(b"between"), bgzf(&original, 60_000)].concat();
    assert!(read(&whole, usize::MAX, 3).0 == [&original[..], b"between", &original].concat());
    let mut random = Rng::with_seed(37);
    for round in 0..40 {
        let (mut stream, at) = (whole.clone(), random.usize(..whole.len()));
        let header = at + memchr::memmem::find(&whole[at..], b"BC\x02\0").unwrap_or(0);
        match round % 5 {
            0 => stream.truncate(at),
            1 => stream[at] ^= 1 << random.u8(..8),
            // The length of a member, and that of the content of the one before it.
            2 => stream[header + 4 + round % 2] ^= 1,
            3 => stream[header - 16 + round % 4] ^= 1,
            _ => {}
        }
        let longest_read = [usize::MAX, 70_000, 999][round % 3];
        assert!(read(&stream, longest_read, 1) == read(&stream, longest_read, 3), "round {round}");
    }
}

#[test]
fn any_valid_member_is_read_however_it_arrives() {
    let (mut random, mut all) = (Rng::with_seed(1), (Vec::new(), Vec::new()));
    for round in 0..600 {
        let (member, original) =
            random_member(&mut random, if round % 20 == 0 { 20_000 } else { 400 });
        let mut output = Vec::new();
        let longest = random.choice([1, 7, 100, usize::MAX]).unwrap();
        Decoder::new(Trickle(&member, longest)).write_to(&mut output).unwrap();
        assert!(output == original, "round {round}");
        all.0.extend(member);
        all.1.extend(original);
    }
    assert!(decompress(&all.0).unwrap() == all.1);
    if are_installed(&["gzip"]) {
        assert!(Sandbox::with("a", &all.0).shell("gzip -d <a").succeeds() == all.1);
    }
}

#[test]
fn zlib_accepts_and_refuses_the_same_members() {
    let (mut random, mut reasons) = (Rng::with_seed(2), std::collections::BTreeSet::new());
    for round in 0..12_000 {
        let (mut member, _) = random_member(&mut random, 40);
        let at = random.usize(2..member.len());
        member[at] ^= 1 << random.u8(..8);
        let (expected, verdict) = by_zlib(&member, 1 << 18);
        let mut output = Vec::new();
        let outcome =
            Decoder::new(&member[..verdict.unwrap_or(member.len())]).write_to(&mut output);
        assert_eq!(outcome.is_ok(), verdict.is_ok(), "round {round}: {outcome:?}, {verdict:?}");
        assert!(output == expected, "round {round}: {outcome:?}, {verdict:?}");
        reasons.extend(verdict.err());
    }
    assert!(reasons.len() >= 16, "{reasons:?}");
}

#[test]
fn a_code_may_be_incomplete_only_with_one_short_word_or_none() {
    let (only_end, with_length) =
        ([vec![0; 256], vec![1]].concat(), [vec![0; 255], vec![1, 2, 2]].concat());
    for (litlen, distance, is_valid) in [
        (only_end.clone(), vec![0], true),
        (with_length.clone(), vec![0, 1], true),
        (with_length.clone(), vec![0, 2], false),
        (with_length.clone(), vec![1, 2], false),
        (with_length, vec![1, 1, 1], false),
        ([vec![0; 256], vec![2]].concat(), vec![1, 1], false),
        ([vec![1, 1], vec![0; 255]].concat(), vec![1, 1], false),
        ([only_end.clone(), vec![0; 30]].concat(), vec![0], false),
        (only_end, vec![0; 31], false),
    ] {
        let mut builder = Builder::default();
        let [code, _] =
            builder.number(1, 1).number(2, 2).describe(&mut Rng::with_seed(1), &litlen, &distance);
        let member = builder.word(&code, 256).member(&header(0, 0));
        assert_eq!(decompress(&member).is_ok(), is_valid, "{litlen:?} {distance:?}");
        assert_eq!(by_zlib(&member, 9).1.is_ok(), is_valid);
    }
}

#[test]
fn no_copy_reaches_into_the_member_before() {
    let ([litlen, distance], mut builder) = (fixed_codes(), Builder::default());
    builder.number(1, 1).number(1, 2).word(&litlen, 257).word(&distance, 0).word(&litlen, 256);
    builder.original = b"aaa".into();
    let first = gz(&[b'a'; 999]);
    let error = decompress(&[first.clone(), builder.member(&header(0, 0))].concat()).unwrap_err();
    let place = first.len() + 10;
    assert_eq!(
        error.to_string(),
        format!("corrupt data at byte {place}: a copy points before the start of the data")
    );
}

#[test]
fn a_name_and_a_time_come_back_however_they_arrive() {
    let mut random = Rng::with_seed(5);
    for _ in 0..200 {
        let len = random.usize(1..=GzipHeader::MAX_NAME_LEN);
        let name = random.bool().then(|| Vec::from_iter((0..len).map(|_| random.u8(1..))));
        let stored =
            GzipHeader { name, time: (random.u32(..) / 2 * random.u32(..2)).try_into().ok() };
        let options = Options::default().format(Format::Gz).gzip_header(stored.clone());
        let member = compress(b"text", &options).unwrap();
        assert_eq!(by_zlib(&member, 9), (b"text".into(), Ok(member.len())));

        let (members, longest) = ([&member[..], &gz(b"more")].concat(), random.usize(1..99));
        let report = Decoder::new(Trickle(&members, longest)).finish().unwrap();
        assert_eq!(report.gzip_header.as_ref(), Some(&stored));
        assert_eq!(GzipHeader::read(Trickle(&member, longest)).unwrap(), Some(stored));
        assert_eq!(GzipHeader::read(&member[..random.usize(..10)]).unwrap(), None);
    }
    assert_eq!(GzipHeader::read(&header(31, 1025)[..]).unwrap().unwrap().name, None);
    for (format, name) in [(Format::Gz, &b""[..]), (Format::Gz, b"a\0b"), (Format::Wr, b"a")] {
        let stored = GzipHeader { name: Some(name.into()), time: None };
        assert!(Options::default().format(format).gzip_header(stored).check().is_err());
    }
}

#[test]
fn a_name_of_any_length_takes_no_memory() {
    let member = [header(31, 20 << 20), gz(b"hi")[10..].to_vec()].concat();
    let used = allocation_counter::measure(|| assert_eq!(decompress(&member).unwrap(), b"hi"));
    assert!(used.bytes_max < 1 << 20, "{used:?}");
}

#[test]
fn every_cut_and_every_flip_is_an_error_that_names_the_place() {
    let original = samples::prose(600);
    let mut member = [header(30, 3), gz(&original)[10..].to_vec()].concat();
    for len in 2..member.len() {
        let outcome = decompress(&member[..len]);
        assert!(matches!(outcome, Err(Error::Truncated { at, .. }) if at == len as u64), "{len}");
    }
    for bit in 16..8 * member.len() {
        member[bit / 8] ^= 1 << (bit % 8);
        match decompress(&member) {
            Ok(output) => assert!(output == original && bit / 8 == member.len() - 9, "bit {bit}"),
            Err(error) => assert!(error.to_string().contains("at byte"), "bit {bit}: {error}"),
        }
        member[bit / 8] ^= 1 << (bit % 8);
    }
}

#[test]
fn a_failed_checksum_leaves_no_file_even_for_a_range_before_it() {
    let original = samples::prose(900_000);
    let mut member = gz(&original);
    let sandbox = Sandbox::with("a.gz", &[&member[..], &member, b"\x1f\x8b broken "].concat());
    for range in [5..9, 700_000..1_000_000] {
        let part = sandbox.wring(&format!("-dc --range {range:?} a.gz")).succeeds();
        assert!(part == original.repeat(2)[range]);
    }
    let crc = member.len() - 8;
    member[crc] ^= 1;
    sandbox.write("a.gz", &member);
    for arguments in ["-d --rm", "-d --range 5..9 -o b", "-t", "-l"] {
        sandbox
            .wring(&format!("{arguments} a.gz"))
            .fails(1, "at byte 0: the gzip member that starts here fails its CRC");
        assert_eq!(sandbox.names(), ["a.gz"]);
    }
    assert!(sandbox.wring("-dc a.gz").fails(1, "CRC") == original);
}

#[test]
fn trailing_bytes_are_a_warning_and_keep_the_source() {
    let sandbox =
        Sandbox::with("a.tgz", &[gz(b"text"), gz(b""), gz(b"text"), b"junk".into()].concat());
    sandbox.wring("-d --rm a.tgz").warns("ignored trailing data from byte 68");
    assert_eq!(
        (sandbox.names(), sandbox.read("a.tar")),
        (vec!["a.tar".into(), "a.tgz".into()], b"texttext".into())
    );
    let listing = String::from_utf8(sandbox.wring("-l --json a.tgz").0.stdout).unwrap();
    for field in
        [r#""format":"gz""#, r#""original_bytes":8"#, r#""compressed_bytes":68"#, r#""streams":3"#]
    {
        assert!(listing.contains(field), "{listing}");
    }
    sandbox.pipe("-t", &[gz(b"text"), vec![0x1f]].concat()).fails(1, "truncated");
}

#[test]
fn a_member_may_hold_over_four_gibibytes() {
    // Pieces of zeros come out alike once the window is full of them, so one can be repeated.
    const PIECE: usize = 1 << 20;
    let (zeros, count) = (vec![0; PIECE], 4100);
    let [one, two] = [1, 2].map(|count| gz(&zeros.repeat(count)));
    let (first, later) = two[..two.len() - 10].split_at(one.len() - 10);
    let (piece, mut crc) = (crc32fast::hash(&zeros), crc32fast::Hasher::new());
    (0..count)
        .for_each(|_| crc.combine(&crc32fast::Hasher::new_with_initial_len(piece, PIECE as u64)));
    let len = count as u64 * PIECE as u64;
    let trailer = [crc.finalize(), len as u32].map(u32::to_le_bytes).concat();
    let member = [first, &later.repeat(count - 1), &[3, 0], &trailer].concat();
    assert_eq!(Decoder::new(&member[..]).finish().unwrap().original_bytes, len);
}

#[test]
fn recovery_gives_what_is_before_the_damage_and_all_later_members() {
    let original = samples::prose(40_000);
    let parts: Vec<&[u8]> = original.chunks(5000).collect();
    let members: Vec<Vec<u8>> = parts.iter().map(|part| gz(part)).collect();
    let mut random = Rng::with_seed(3);
    for round in 0..400 {
        let hit = random.usize(..members.len());
        let (mut damaged, at) = (members[hit].clone(), random.usize(..members[hit].len() - 8));
        let (intact, _) = by_zlib(&damaged[..at], 1 << 16);
        match round % 3 {
            0 => damaged.truncate(at + 1),
            1 => damaged[at..].fill(0xff),
            _ => damaged[at..].fill_with(|| random.u8(..)),
        }
        let (output, damage) =
            recovered(&[members[..hit].concat(), damaged, members[hit + 1..].concat()].concat());
        assert!(output.starts_with(&[parts[..hit].concat(), intact].concat()), "round {round}");
        assert!(output.ends_with(&parts[hit + 1..].concat()), "round {round}: {damage:?}");
        assert!(!damage.is_empty(), "round {round}");
    }
}

#[test]
fn recovery_says_which_bytes_no_checksum_confirms() {
    let (good, mut bad) = (gz(b"good"), gz(b"bad"));
    bad[11] ^= 1;
    let (output, damage) = recovered(&[&good[..], &bad, &good].concat());
    assert_eq!((output.len(), &damage[..]), (11, &[Damage::Unchecked(4..7), Damage::Cut(7)][..]));
}

#[test]
fn recovery_takes_no_noise_for_a_member() {
    let mut random = Rng::with_seed(4);
    let fake = |_| [header(0, 0), (0..600).map(|_| random.u8(..)).collect()].concat();
    let fakes: Vec<u8> = (0..3000).flat_map(fake).collect();
    assert_eq!(
        recovered(&[gz(b"first "), b"?".into(), fakes, gz(b"last")].concat()).0,
        b"first last"
    );
}

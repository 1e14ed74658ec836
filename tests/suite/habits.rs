//! What people type out of habit, and what they are told.

use crate::common::{Sandbox, samples};

#[test]
fn an_option_means_the_same_on_either_side_of_the_subcommand() {
    let text = samples::prose(70_000);
    for (subcommand, options) in [
        ("lzw", ["--rm", "-k"]),
        ("lzw", ["-k", "--rm"]),
        ("lz77", ["-1", "-3"]),
        ("lz77", ["--best", "--fast"]),
        ("lzw", ["-c", "-o out"]),
        ("lzw", ["-t", "-l"]),
        ("lzw", ["-v", "-q"]),
        ("lzw", ["-d", "-z"]),
        ("lzw", ["--bits 9", "--bits 12"]),
        ("rle", ["-b 1M", "-b 64K"]),
    ] {
        let outcomes = [0, 1, 2].map(|place| {
            let (sandbox, mut words) = (Sandbox::with("a", &text), options.to_vec());
            words.insert(place, subcommand);
            let ran = sandbox.wring(&format!("{} a", words.join(" "))).0;
            let files = sandbox.names().into_iter().map(|name| (sandbox.read(&name), name));
            (ran, files.collect::<Vec<_>>())
        });
        assert!(outcomes.iter().all(|outcome| *outcome == outcomes[0]), "{options:?}");
    }
    let sandbox = Sandbox::with("a", &text);
    sandbox.wring("--rm lzw -k a").succeeds();
    assert_eq!(sandbox.names(), ["a", "a.wr"]);
    sandbox.wring("-c lzw -o out a").fails(2, "cannot be used with");
    assert!(sandbox.wring("-c -1 lz77 -3 a").succeeds() == sandbox.wring("lz77 -3c a").succeeds());
    assert_eq!(sandbox.wring("--version lzw").text(), sandbox.wring("--version").text());
}

#[test]
fn a_level_is_a_number_and_above_9_is_9() {
    let sandbox = Sandbox::with("a", b"text");
    let best = sandbox.wring("-9c a").succeeds();
    for arguments in ["-10 -c", "-11c", "-c22", "-1 -c -19"] {
        assert_eq!(sandbox.wring(&format!("{arguments} a")).warns("using 9"), best);
    }
    assert_eq!(sandbox.wring("-22qc -T12 a").succeeds(), best);
    sandbox.wring("-0 a").fails(2, "-0");
}

#[test]
fn the_flags_of_gzip_and_xz_are_accepted() {
    let sandbox = Sandbox::with("a", b"text");
    let stream = sandbox.wring("-c a").succeeds();
    for arguments in ["-z", "--compress", "-n", "--no-name", "-d -z", "-tz", "-9n -6"] {
        assert_eq!(sandbox.wring(&format!("{arguments} -c a")).succeeds(), stream);
    }
    assert_eq!(sandbox.pipe("-z -d", &stream).succeeds(), b"text");
}

#[test]
fn the_flags_of_pigz_are_accepted() {
    let sandbox = Sandbox::with("a", &samples::prose(300_000));
    let stream = sandbox.wring("--format gz --rsyncable -c a").succeeds();
    assert!(stream != sandbox.wring("--format gz -c a").succeeds());
    for arguments in ["-R -p 2", "-Rp16", "-p 1 -T2 -R"] {
        assert!(sandbox.wring(&format!("--format gz {arguments} -c a")).succeeds() == stream);
    }
}

#[test]
fn suffixes_count_in_any_case() {
    let sandbox = Sandbox::new();
    let member = sandbox.pipe("--format gz", b"text").succeeds();
    let names = ["a.GZ", "b.bgz", "c.z", "d-gz", "e.TGZ", "f.Wr", "g.BZ2", "h.taZ", "i.Z"];
    names.iter().for_each(|name| sandbox.write(name, &member));
    sandbox.wring("-dr --rm .").succeeds();
    assert_eq!(sandbox.names(), ["a", "b", "c", "d", "e.tar", "f", "g", "h.tar", "i"]);
}

#[test]
#[cfg(unix)]
fn a_stored_name_and_time_are_used_only_when_asked_for_and_never_choose_the_folder() {
    use bitwring::{Format, GzipHeader, Options, compress};

    let sandbox = Sandbox::with("old", b"text");
    let script = "touch -t 200109090146 old; wring --format gz -N old -o new.gz; touch new.gz";
    sandbox.shell(script).succeeds();
    let time = |name| std::fs::metadata(sandbox.path(name)).unwrap().modified().unwrap();
    let first = time("old");
    assert!(sandbox.wring("-lv new.gz").text().contains("stored name: old"));
    assert!(sandbox.wring("-l --json new.gz").text().contains(r#""stored_name":"old""#));
    sandbox.wring("-dN new.gz").fails(1, "old already exists");
    sandbox.shell("rm old; wring -dN new.gz; wring -dNn new.gz; wring -dNo o <new.gz").succeeds();
    assert_eq!([time("old"), time("o"), time("new")], [first, first, time("new.gz")]);
    sandbox.wring("-N old").fails(2, "-N goes with -d or --format gz");

    for (name, expected) in
        [("../../up", "up"), ("/abs/x", "x"), ("..", "a"), ("/", "a"), ("-", "-")]
    {
        let header = GzipHeader { name: Some(name.into()), time: None };
        let options = Options::default().format(Format::Gz).gzip_header(header);
        let sandbox = Sandbox::with("a.gz", &compress(b"text", &options).unwrap());
        sandbox.wring("-dN --rm a.gz").succeeds();
        assert_eq!(sandbox.names(), [expected]);
    }
}

#[test]
fn tips_do_not_mislead() {
    let sandbox = Sandbox::with("-y", b"");
    for option in ["-w", "-M", "--nonsense", "--no-keep", "--no-recursive", "--uncompressible"] {
        let ran = sandbox.wring(option);
        assert!(!ran.stderr().contains("tip"), "{}", ran.stderr());
        ran.fails(2, option);
    }
    sandbox.wring("--compres").fails(2, "'--compress'");
    sandbox.wring("--decomp").fails(2, "'--decompress'");
    sandbox.wring("-y").fails(2, "'-- -y'");
}

#[test]
fn help_is_a_word_too_unless_it_is_a_file() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.wring("help").text(), sandbox.wring("--help").text());
    let help = sandbox.wring("help lzw").text();
    assert!(help.contains("--bits") && help == sandbox.wring("lzw --help").text());
    sandbox.wring("help zip").fails(2, "no such subcommand");
    sandbox.write("help", b"text");
    sandbox.wring("help").succeeds();
    assert_eq!(sandbox.names(), ["help", "help.wr"]);
}

#[test]
fn a_subcommand_shows_the_options_that_it_uses_and_accepts_the_others() {
    let sandbox = Sandbox::new();
    let shown = |subcommand: &str| {
        let help = sandbox.wring(&format!("{subcommand} --help")).text();
        let lines = help.lines().map(str::trim_start).filter(|line| line.starts_with('-'));
        let options = lines.filter_map(|line| line.split("--").nth(1)?.split([' ', '[']).next());
        let mut options = Vec::from_iter(options.filter(|it| !["help", "version"].contains(it)));
        options.sort_unstable();
        options.join(" ")
    };
    assert_eq!(shown("explain"), "alphabet bit-string code decompress force json output");
    assert_eq!([shown("man"), shown("completions")], ["", ""]);
    let compare = shown("compare");
    assert!(
        compare.contains("csv dictionary directory exclude json long memory")
            && !compare.contains("output"),
        "{compare}"
    );
    for (subcommand, has_levels, has_formats) in [
        ("huffman", false, false),
        ("lzw", false, true),
        ("lz77", true, false),
        ("bwt", true, true),
    ] {
        let options = shown(subcommand);
        assert_eq!(
            [options.contains("best"), options.contains("format")],
            [has_levels, has_formats]
        );
        assert!(options.contains("stats") && !options.contains("license"));
    }
    let plain = sandbox.wring("explain mtf banana").text();
    assert_eq!(sandbox.wring("explain -9 -T2 --parity 5 mtf banana").text(), plain);
}

#[test]
fn help_has_the_common_options_first_and_the_rest_in_groups() {
    let help = Sandbox::new().wring("--help").text();
    let order = [
        "\nOptions:",
        "-d, --",
        "-9, --",
        "\nHow to compress:",
        "--rsyncable",
        "\nReports:",
        "--json",
    ];
    assert!(order.map(|text| help.find(text).unwrap()).is_sorted());
}

#[test]
fn names_that_mislead_get_a_warning() {
    let sandbox = Sandbox::with("f", b"some text");
    sandbox.wring("f -o f.bz2").warns("writing .wr data; to match the name, use --format bz2");
    sandbox.wring("f -o f.txz").warns("writing .wr data");
    sandbox.wring("f -o f.tgz").warns("use --format gz");
    sandbox.wring("f --format Z -o g.wr").warns("writing .Z data");
    for arguments in ["f -o f.tbz --format bz2", "f -o f.bin", "-q f -o f.xz", "-d g.wr -o h.gz"] {
        sandbox.wring(arguments).succeeds();
    }
    sandbox.wring("-d --range 0..4 g.wr").warns("g: warning: has the name of the original");
    sandbox.wring("-df --range 0..4 g.wr -o ./g").warns("only a range");
    sandbox.wring("-d --range 0..4 g.wr -o part").succeeds();
}

#[test]
fn a_subcommand_that_is_also_a_file_gets_a_warning() {
    let sandbox = Sandbox::with("bwt", b"one");
    sandbox.write("z", b"two");
    sandbox.wring("bwt z").warns("for the file, write ./bwt");
    assert_eq!(sandbox.names(), ["bwt", "z", "z.wr"]);
    sandbox.wring("./bwt").succeeds();
}

#[test]
fn another_suffix_works_both_ways() {
    let sandbox = Sandbox::with("a", b"text");
    for suffix in [".tar.w", "_z", "-x"] {
        let name = format!("a{suffix}");
        sandbox.wring(&format!("-S {suffix} --rm a")).succeeds();
        sandbox.wring(&format!("--suffix {suffix} {name}")).fails(1, "already ends in");
        sandbox.wring(&format!("-S {suffix} -r .")).warns("nothing to do");
        assert_eq!(sandbox.names(), [name]);
        sandbox.wring(&format!("-S {suffix} -dr --rm .")).succeeds();
        assert_eq!((sandbox.names(), sandbox.read("a")), (vec!["a".into()], b"text".into()));
    }
    sandbox.wring("--suffix= a").fails(2, "suffix");
    sandbox.wring("-S /b a").fails(2, "suffix");
}

#[test]
#[cfg(unix)]
fn links_to_the_program_decompress() {
    let sandbox = Sandbox::with("a", b"text");
    for name in ["unwring", "wringcat"] {
        std::os::unix::fs::symlink(crate::common::WRING, sandbox.path(name)).unwrap();
    }
    assert_eq!(sandbox.shell("wring --rm a && ./wringcat a.wr a.wr").text(), "texttext");
    assert_eq!(sandbox.shell("./unwring a.wr && ./unwring -z <a | ./unwring").text(), "text");
}

#[test]
#[cfg(unix)]
fn the_magic_entry_and_the_mime_type_know_the_format() {
    if !crate::common::are_installed(&["file", "update-mime-database"]) {
        return;
    }
    let (sandbox, share) =
        (Sandbox::with("a", b"text"), concat!(env!("CARGO_MANIFEST_DIR"), "/share"));
    let file =
        |arguments| sandbox.shell(&format!("file -bm '{share}/wring.magic' {arguments}")).text();
    sandbox.shell("wring -3 a && wring lzw a -o b && wring --fast-decode a -o c").succeeds();
    assert_eq!(
        file("a.wr b c"),
        "wring compressed data, version 1, level 3\nwring compressed data, version 1\n\
         wring compressed data, version 1, fast-decode\n"
    );
    assert_eq!(file("--mime-type b"), "application/x-wring\n");

    let install = format!("mkdir -p mime/packages; cp '{share}/wring-mime.xml' mime/packages");
    sandbox.shell(&format!("{install}; XDG_DATA_HOME=$PWD update-mime-database mime")).succeeds();
    let entry = [&b"application/x-wring]\n>0=\0\x03"[..], &sandbox.read("b")[..3]].concat();
    assert!(sandbox.read("mime/magic").windows(entry.len()).any(|bytes| bytes == entry));
}

#[test]
fn the_program_carries_its_licences() {
    let text = Sandbox::new().wring("--license").text();
    let wanted = ["MIT License", "Ilya Grebnov", "Version 2.0, January 2004", "END OF TERMS"];
    let of_crates = ["reed-solomon-simd", "Redistributions in binary form", "bitvec", "clap"];
    assert!(wanted.iter().chain(&of_crates).all(|words| text.contains(words)), "{text}");
}

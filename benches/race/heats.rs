//! Who races in each heat.

/// A name, and shell commands that compress and decompress from `$1` to `$2`. Any base is `$3`.
pub type Peer = [&'static str; 3];

pub struct Heat {
    /// The arguments of each way to run wring, and those that all of them have both ways.
    pub wring: &'static [&'static str],
    pub both_ways: &'static str,
    pub peers: &'static [Peer],
}

pub const PLAIN: Heat = Heat { wring: WRING, both_ways: "", peers: PEERS };

pub const LONG: Heat = Heat {
    wring: &[
        "-2",
        "-6",
        "-1 --long",
        "-2 --long",
        "-3 --long",
        "-6 --long",
        "--fast-decode --long",
    ],
    both_ways: "",
    peers: &[
        [
            "zstd -3 --long=30",
            r#"zstd -q -3 --long=30 --single-thread <"$1" >"$2""#,
            r#"zstd -qd --long=30 <"$1" >"$2""#,
        ],
        ["lrzip", r#"lrzip -q -f -p1 -o "$2" "$1""#, r#"lrzip -q -d -f -p1 -o "$2" "$1""#],
    ],
};

/// libdeflate's program at a level.
macro_rules! libdeflate {
    ($level:literal) => {
        [
            concat!("libdeflate ", $level),
            concat!("libdeflate-gzip ", $level, r#" -c "$1" >"$2""#),
            r#"libdeflate-gzip -dc <"$1" >"$2""#,
        ]
    };
}

/// zstd at a level.
macro_rules! zstd {
    ($level:literal) => {
        [
            concat!("zstd ", $level),
            concat!("zstd -q ", $level, r#" --single-thread <"$1" >"$2""#),
            r#"zstd -qd <"$1" >"$2""#,
        ]
    };
}

pub const GZIP: Heat = Heat {
    wring: &["-1", "-3", "-6", "-7", "-8", "-9", "--rsyncable"],
    both_ways: "--format gz",
    peers: &[
        libdeflate!("-1"),
        libdeflate!("-6"),
        libdeflate!("-12"),
        ["igzip -1", r#"igzip -1 <"$1" >"$2""#, r#"igzip -d <"$1" >"$2""#],
        ["igzip -3", r#"igzip -3 <"$1" >"$2""#, r#"igzip -d <"$1" >"$2""#],
        ["gzip -6", r#"gzip -6 <"$1" >"$2""#, r#"gzip -d <"$1" >"$2""#],
    ],
};

pub const ZSTD: Heat = Heat {
    wring: &["-1", "-2", "-3", "-4", "-5", "-6", "-7", "-8", "-9"],
    both_ways: "--format zst",
    peers: &[zstd!("-1"), zstd!("-3"), zstd!("-9"), zstd!("-16"), zstd!("-19")],
};

/// Each file that another program has written is read by that, and by wring.
pub const READ: Heat = Heat {
    wring: &[],
    both_ways: "",
    peers: &[
        zstd!("-3"),
        read_by_wring(zstd!("-3"), "zstd -3, read by wring"),
        XZ,
        read_by_wring(XZ, "xz -6, read by wring"),
        LZ4,
        read_by_wring(LZ4, "lz4, read by wring"),
    ],
};

const fn read_by_wring([_, compress, _]: Peer, name: &'static str) -> Peer {
    [name, compress, r#""$0" -d -T1 <"$1" >"$2""#]
}

pub const ZIPPED: Heat =
    Heat { wring: &["-6", "-7", "-9"], both_ways: "", peers: &[XZ, zstd!("-19")] };

/// A command that has Lepton's Python module work on its input.
macro_rules! lepton {
    ($call:literal) => {
        concat!(
            r#"python3 -c "import lepton_jpeg_python as l, sys; sys.stdout.buffer.write(l."#,
            $call,
            r#"(sys.stdin.buffer.read()))" <"$1" >"$2""#
        )
    };
}

pub const PHOTOS: Heat = Heat {
    wring: &["-4", "-6", "-9"],
    both_ways: "",
    peers: &[["Lepton", lepton!("compress_bytes"), lepton!("decompress_bytes")], XZ],
};

pub const RSYNCABLE: Heat = Heat {
    wring: &["-2", "-2 --rsyncable", "-5", "-5 --rsyncable", "-6", "-6 --rsyncable"],
    both_ways: "",
    peers: &[[
        "zstd --rsyncable",
        r#"zstd -q -3 -T1 --rsyncable <"$1" >"$2""#,
        r#"zstd -qd <"$1" >"$2""#,
    ]],
};

/// par2 protects what level 1 has written, so its size is that of both files.
pub const PARITY: Heat = Heat {
    wring: &["-1", "-1 --parity 5", "-6", "-6 --parity 5"],
    both_ways: "",
    peers: &[[
        "wring -1, then par2 -r5",
        concat!(
            r#""$0" -1 -T1 <"$1" >"$2" && wc -c <"$2" >"$2.len" && "#,
            r#"par2 create -qq -t1 -r5 -n1 "$2.par2" "$2" && cat "$2".*par2 >>"$2" && rm "$2".*par2"#
        ),
        r#"head -c "$(cat "$1.len")" "$1" | "$0" -d -T1 >"$2""#,
    ]],
};

const XZ: Peer = ["xz -6", r#"xz -6 -T1 <"$1" >"$2""#, r#"xz -d <"$1" >"$2""#];
const LZ4: Peer = ["lz4", r#"lz4 -q <"$1" >"$2""#, r#"lz4 -qd <"$1" >"$2""#];

/// A command that has HDiffPatch's Python module work on the base and the input.
macro_rules! hdiffpatch {
    ($call:literal) => {
        concat!(
            r#"python3 -c "import hdiffpatch, sys; a, b = (open(n, 'rb').read() for n in sys.argv[1:]); "#,
            "sys.stdout.buffer.write(hdiffpatch.",
            $call,
            r#")" "$3" "$1" >"$2""#
        )
    };
}

pub const PATCH: Heat = Heat {
    wring: &["-2", "-6", "-7"],
    both_ways: r#"--patch-from "$3""#,
    peers: &[
        [
            "zstd -19",
            r#"zstd -qf -19 --long=30 --single-thread --patch-from "$3" "$1" -o "$2""#,
            r#"zstd -qdf --long=30 --patch-from "$3" "$1" -o "$2""#,
        ],
        [
            "HDiffPatch",
            hdiffpatch!("diff(a, b, 'lzma2', validate=False)"),
            hdiffpatch!("apply(a, b)"),
        ],
    ],
};

const WRING: &[&str] = &[
    "huffman",
    "arith",
    "lzw",
    "lz78",
    "bwt",
    "--format Z",
    "--format bz2",
    "--format gz",
    "-1",
    "-2",
    "-3",
    "-4",
    "-5",
    "-6",
    "-7",
    "-8",
    "-9",
    "--fast-decode -4",
    "--fast-decode -5",
    "--fast-decode -6",
    "--fast-decode -7",
    "--fast-decode -8",
    "--fast-decode -9",
    "-1 --verify",
    "-6 --verify",
];

const PEERS: &[Peer] = &[
    ["huff0", r#"fse -f -h "$1" "$2""#, r#"fse -f -d "$1" "$2""#],
    ["FSE", r#"fse -f -e "$1" "$2""#, r#"fse -f -d "$1" "$2""#],
    ["compress", r#"compress -fc <"$1" >"$2""#, r#"compress -dc <"$1" >"$2""#],
    zstd!("-1"),
    zstd!("-3"),
    zstd!("-9"),
    zstd!("-19"),
    ["gzip -6", r#"gzip -6 <"$1" >"$2""#, r#"gzip -d <"$1" >"$2""#],
    ["bzip2 -9", r#"bzip2 -9 <"$1" >"$2""#, r#"bzip2 -d <"$1" >"$2""#],
    ["lbzip2 -9", r#"lbzip2 -9 -n1 <"$1" >"$2""#, r#"lbzip2 -d -n1 <"$1" >"$2""#],
    XZ,
    ["bzip3", r#"bzip3 -e <"$1" >"$2""#, r#"bzip3 -d <"$1" >"$2""#],
    ["bsc", r#"bsc e "$1" "$2" -tT"#, r#"bsc d "$1" "$2" -tT"#],
    [
        "kanzi -l 7",
        r#"kanzi -c -f -v 0 -j 1 -l 7 -i "$1" -o "$2""#,
        r#"kanzi -d -f -v 0 -j 1 -i "$1" -o "$2""#,
    ],
    [
        "kanzi -l 9",
        r#"kanzi -c -f -v 0 -j 1 -l 9 -i "$1" -o "$2""#,
        r#"kanzi -d -f -v 0 -j 1 -i "$1" -o "$2""#,
    ],
];

//! Links named gzip, pigz, bzip2, zstd and xz, side by side with the real programs.
#![cfg(target_os = "linux")]

use std::os::unix::fs::{MetadataExt, symlink};

use bitwring::decompress;

use crate::common::{Ran, Sandbox, WRING, are_installed};

const NAMES: &str =
    "gzip gunzip zcat pigz unpigz bzip2 bunzip2 bzcat zstd unzstd zstdcat xz unxz xzcat";

/// In a script, `$Z`, `$U` and `$C` compress, decompress and concatenate, and `$S` is the suffix.
const GZIP: &str = "Z=gzip U=gunzip C=zcat S=.gz T=tgz";
const PIGZ: &str = "Z=pigz U=unpigz C='unpigz -c' S=.gz T=tgz";
const BZIP2: &str = "Z=bzip2 U=bunzip2 C=bzcat S=.bz2 T=tbz2";
const ZSTD: &str = "Z='zstd -q' U=unzstd C=zstdcat S=.zst T=tzst";
const XZ: &str = "Z=xz U=unxz C=xzcat S=.xz T=txz";

/// The real program makes these. `c` holds `a` with its name and time, and `e` holds `b`.
const FILES: &str = "seq 1000 >a; touch -d @1000000000 a; seq 5 >b; echo old >e; echo w >bwt
    $Z -c a >c$S; touch -d @1100000000 c$S; $Z <b >e$S; cp e$S odd; cp e$S t.$T; cp b plain$S
    cat c$S b >junk$S; head -c 99 c$S >cut$S; ln -s b link; echo h >hard; ln hard hard2
    mkdir d; seq 3 >d/x; echo s >suid; chmod u+s suid";

/// Only times up to this were set on purpose.
const LATEST_SET_TIME: i64 = 1_100_000_000;

struct Links(Sandbox);

impl Links {
    fn new() -> Self {
        let folder = Sandbox::new();
        NAMES.split(' ').for_each(|name| symlink(WRING, folder.path(name)).unwrap());
        Self(folder)
    }

    /// Runs `script` with the links first on the path.
    fn run(&self, sandbox: &Sandbox, script: &str) -> Ran {
        sandbox.shell(&format!("PATH='{}':$PATH; {script}", self.0.path("").display()))
    }
}

/// Each file in `folder`, with its time and its content. One that is compressed shows as its magic
/// and its original.
fn files_in(folder: &std::path::Path) -> Vec<String> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let metadata = entry.metadata().unwrap();
        if metadata.is_dir() {
            files.extend(files_in(&entry.path()));
            continue;
        }
        let bytes = std::fs::read(entry.path()).unwrap_or_default();
        let content = decompress(&bytes).map(|original| [&bytes[..2], &original].concat());
        let (hash, time) = (crc32fast::hash(&content.unwrap_or(bytes)), metadata.mtime());
        files.push(format!("{:?} {hash:x} {}", entry.file_name(), time.min(LATEST_SET_TIME + 1)));
    }
    files.sort();
    files
}

/// Asserts that each of `scripts` has the same status, output and effect on files with the links.
fn assert_alike(programs: &str, scripts: &[&[&str]]) {
    let (links, sandbox) = (Links::new(), Sandbox::new());
    sandbox.shell(&format!("{programs}; mkdir start; cd start; {FILES}")).succeeds();
    for script in scripts.concat() {
        let whole = format!("{programs}; rm -rf work; cp -a start work; cd work; {script}");
        let effect = |Ran(ran)| (ran.status.code(), ran.stdout, files_in(&sandbox.path("work")));
        assert_eq!(effect(links.run(&sandbox, &whole)), effect(sandbox.shell(&whole)), "{script}");
    }
}

const FOR_WRITERS: &[&str] = &[
    "$Z a b",
    "$Z -k9 a",
    "$Z -c a b >o$S; $Z <a >p$S",
    "$Z missing a",
    "$Z d",
    "$Z c$S",
    "$Z e",
    "$Z -f e",
    "$Z link",
    "$Z -f link",
    "$Z hard",
    "$Z suid",
    "$Z bwt",
];

const FOR_ALL: &[&str] = &[
    "$Z --nonsense a",
    "$Z -d c$S",
    "$U -k c$S t.$T",
    "$U e$S",
    "$U -f e$S",
    "$U odd",
    "$U cut$S",
    "$U plain$S",
    "$U -t c$S odd",
    "$U -t cut$S",
    "$U c",
    "$C c$S e$S missing",
    "$C junk$S",
    "$C -f b c$S",
    "$U <b",
];

const FOR_GZIP_AND_PIGZ: &[&str] = &[
    "$Z -r d; $U -r d",
    "$Z -S .x a",
    "$C -f junk$S",
    "$U -N c$S",
    "rm a; $U -N c$S",
    "$Z a; mv a.gz x.gz; touch x.gz; /bin/gzip -dN x.gz",
    "$Z -n a; mv a.gz x.gz; touch x.gz; /bin/gzip -dN x.gz",
    "cp e$S m-gz; cp e$S n.z; cp e$S o_z; $U m-gz n.z o_z",
    "GZIP=-n $Z a; mv a.gz x.gz; /bin/gzip -dN x.gz",
    "GZIP=b $Z a",
];

#[test]
fn gzip_is_matched() {
    const OWN: &[&str] = &[
        "$Z -q d",
        "cp e$S f.x; $U -S .x f.x",
        "$Z d missing",
        "$Z t.tgz",
        "$U -q odd",
        "$Z --be --rsyncable a",
        "cp e$S U.GZ; $U U.GZ",
        "$Z -l c$S; $Z -lq e$S; $Z -lv c$S; $Z -lvN c$S; $Z -l <c$S",
    ];
    if are_installed(&["gzip"]) {
        assert_alike(GZIP, &[FOR_WRITERS, FOR_ALL, FOR_GZIP_AND_PIGZ, OWN]);
    }
}

#[test]
fn pigz_is_matched() {
    const OWN: &[&str] = &["$Z -p 2 -b 256 -R -11 a", "$Z -0 -i a", "rm a; $U -M c$S"];
    if are_installed(&["gzip", "pigz"]) {
        assert_alike(PIGZ, &[FOR_WRITERS, FOR_ALL, FOR_GZIP_AND_PIGZ, OWN]);
    }
}

#[test]
fn bzip2_is_matched() {
    const OWN: &[&str] =
        &["$U -z b", "$Z -f c$S", "$Z -r d", "$Z -sc a | head -c 4", "BZIP2='-k -3' $Z a"];
    if are_installed(&["bzip2"]) {
        assert_alike(BZIP2, &[FOR_WRITERS, FOR_ALL, OWN]);
    }
}

#[test]
fn zstd_is_matched() {
    const OWN: &[&str] = &[
        "$Z --rm a; $U --rm c$S",
        "$Z --rm -k a; $Z --rm -c b >o",
        "$Z -19 a -o x; $U x -o y",
        "$Z --ultra -22T0 --long=25 --no-check a; $Z --fast=3 --single-thread b",
        "$Z -r d; rm d/x; $U -r d",
        "$Z --format=gzip a",
        "$Z -D a b -c | $U -D a",
        "seq 1001 | /bin/zstd -q --patch-from=a --stream-size=3898 | $U --patch-from=a",
        "ZSTD_CLEVEL=12 ZSTD_NBTHREADS=x $Z a",
        "seq 9 | /bin/zstd --long=27 | $U --memory=64MB",
        "$Z -l c$S",
        "tar --zstd -cf x a; tar --zstd -xOf x; rm x",
    ];
    // zstdcat copies what follows a frame, which may be another that is damaged.
    let shared = Vec::from_iter(FOR_ALL.iter().copied().filter(|&it| it != "$C junk$S"));
    if are_installed(&["zstd", "tar"]) {
        assert_alike(ZSTD, &[FOR_WRITERS, &shared, OWN]);
    }
}

#[test]
fn xz_is_matched_in_reading() {
    const OWN: &[&str] = &[
        "$U -Q odd",
        "$U d",
        "ln -s c$S l$S; $U l$S",
        "ln c$S h$S; $U h$S",
        "ln c$S h$S; $U -k h$S",
        "cp e$S f.x; $U -S .x f.x",
        "XZ_OPT='-9e -T0' $C -M 50% c$S",
        "$C -M 1MiB c$S",
        "$Z -l c$S",
        "tar -cf - a | /bin/xz >x; tar -xJOf x; rm x",
    ];
    if are_installed(&["xz", "tar"]) {
        assert_alike(XZ, &[FOR_ALL, OWN]);
    }
}

#[test]
fn nothing_writes_xz() {
    let (links, sandbox) = (Links::new(), Sandbox::with("a", b"text"));
    for (script, status) in [
        ("xz -9e a", 1),
        ("unxz -z a", 1),
        ("zstd --format=xz a", 1),
        ("wring --format xz a", 2),
        ("wring -a a -o a.txz", 2),
    ] {
        links.run(&sandbox, script).fails(status, "wring reads .xz, but cannot write it");
    }
    assert_eq!(sandbox.names(), ["a"]);
    sandbox.wring("a -o a.xz").warns("writing .wr data, as wring cannot write .xz");
}

#[test]
fn they_differ_in_keeping_a_source_whose_bytes_were_ignored() {
    let (links, sandbox) = (Links::new(), Sandbox::new());
    links
        .run(&sandbox, "{ echo text | gzip; echo junk; } >a.gz; gunzip a.gz")
        .fails(2, "not removed");
    assert_eq!(sandbox.names(), ["a", "a.gz"]);
    links.run(&sandbox, "pigz -z a").fails(22, "writes only gzip");
    assert!(
        links.run(&sandbox, "pigz -11nc a").succeeds()
            == sandbox.wring("--format gz -9c a").succeeds()
    );
}

#[test]
fn zgrep_zdiff_zless_and_tar_work_through_them_on_every_format() {
    if !are_installed(&["zgrep", "zdiff", "zless", "less", "tar", "gzip"]) {
        return;
    }
    let (links, sandbox) = (Links::new(), Sandbox::with("a", b"one\ntwo\n"));
    let run = |script: &str| links.run(&sandbox, script);
    run("wring a; gzip -k a; bzip2 -k a; sed s/two/2/ a | wring >b.gz").succeeds();
    assert_eq!(run("zgrep tw a a.wr a.gz a.bz2").text(), "a:two\na.wr:two\na.gz:two\na.bz2:two\n");
    assert_eq!(run("zless a.wr; bzcat a.wr; zdiff a.gz a").text(), "one\ntwo\n".repeat(2));
    assert_eq!(run("zdiff a.gz b.gz; echo $?").text(), "2c2\n< two\n---\n> 2\n1\n");
    assert_eq!(run("head -c 20 a.wr >cut; zgrep one cut 2>/dev/null; echo $?").text(), "2\n");

    run("tar -czf t.tgz a; tar -cjf t.tbz a; tar -I wring -cf t.wr a").succeeds();
    assert_eq!(sandbox.shell("tar -xzOf t.tgz; tar -xjOf t.tbz").text(), "one\ntwo\n".repeat(2));
    assert_eq!(run("tar -xzOf t.tgz; tar -xzOf t.wr").text(), "one\ntwo\n".repeat(2));
}

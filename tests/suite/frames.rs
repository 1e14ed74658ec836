//! Reading what zstd, xz and lz4 write.
#![cfg(unix)]

use std::io::{Cursor, Read, Seek, SeekFrom, Write};
use std::process::Stdio;

use bitwring::{Damage, Decoder, Error, Limits, decompress};

use crate::common::{Sandbox, WRING, are_installed, feed, samples};

/// Each program, with options under which all that it writes has a checksum, and its suffix.
const PROGRAMS: [(&str, &str); 3] = [("zstd -q", "zst"), ("xz -0", "xz"), ("lz4 -q -B4", "lz4")];
const SKIPPABLE: &[u8] = b"\x5a\x2a\x4d\x18\x03\0\0\0abc";

fn has_programs() -> bool {
    are_installed(&["zstd", "pzstd", "xz", "lz4"])
}

/// What a `command` makes of `original`.
fn packed(command: &str, original: &[u8]) -> Vec<u8> {
    feed(Sandbox::new().command("sh").args(["-c", command]), original).succeeds()
}

#[test]
fn whatever_the_programs_write_is_read() {
    if !has_programs() {
        return;
    }
    let original = [samples::x86_code(90_000), vec![0; 300_000], samples::noise(70_000)].concat();
    let sandbox = Sandbox::with("a", &original);
    for command in [
        "zstd -qc --no-check a",
        "zstd -q --long=31 <a",
        "zstd -qc --target-compressed-block-size=1400 a",
        "zstd -qc --zstd=wlog=10 a",
        "pzstd -qc -1 -p2 a",
        "xz -0 -C none <a",
        "xz -0 -C crc32 <a; printf '\\0\\0\\0\\0'",
        "xz -C sha256 --x86 --delta=dist=4 --lzma2=preset=0 <a",
        "xz --arm64 --lzma2=preset=0,lc=0,lp=2 <a",
        "xz -0 -T2 --block-size=50000 <a",
        "xz -0 -T1 --block-size=50000 <a",
        "lz4 -q <a",
        "lz4 -qc -B4 -BD -BX --content-size a",
        "lz4 -qc -B999 -BD --no-frame-crc a",
        "lz4 -ql <a",
    ] {
        let stream = sandbox.shell(command).succeeds();
        for threads in [1, 3] {
            let (mut output, limits) = (Vec::new(), Limits::new().threads(threads));
            let mut decoder = Decoder::new(&stream[..]).limits(limits);
            decoder.write_to(&mut output).expect(command);
            let report = decoder.report();
            assert!(output == original && report.damage.is_empty(), "{command}");
            assert_eq!(report.compressed_bytes, stream.len() as u64, "{command}");
            assert!(!command.contains("=50000") || report.blocks == 10, "{report:?}");
        }
    }
}

#[test]
fn frames_of_any_kind_follow_each_other_however_they_arrive() {
    struct ByteByByte<'a>(&'a [u8]);
    impl Read for ByteByByte<'_> {
        fn read(&mut self, room: &mut [u8]) -> std::io::Result<usize> {
            self.0.read(&mut room[..1])
        }
    }
    if !has_programs() {
        return;
    }
    let frames = [
        ("lz4 -l", "a"),
        ("lz4", "b"),
        ("zstd", ""),
        ("xz", ""),
        ("zstd", "c"),
        ("xz", "d"),
        ("lz4 -l", "e"),
    ];
    let frames = frames.map(|(command, text)| packed(command, text.as_bytes()));
    let padded = [&frames[5][..], &[0; 8], &frames[5]].concat();
    let stream = [SKIPPABLE, &frames.join(SKIPPABLE), &padded, SKIPPABLE].concat();
    let (mut decoder, mut text) = (Decoder::new(ByteByByte(&stream)), String::new());
    decoder.read_to_string(&mut text).unwrap();
    let report = decoder.report();
    assert_eq!((&*text, report.streams, report.skippable_frames), ("abcdedd", 9, 8));
    assert_eq!(report.format.suffix(), "lz4");
    assert_eq!(decompress(SKIPPABLE).unwrap(), b"");
}

#[test]
fn an_idle_pipe_holds_up_no_block_of_xz_or_lz4() {
    if !has_programs() {
        return;
    }
    let text = samples::prose(200_000);
    for command in ["xz -0 -T2 --block-size=50000", "lz4 -q -B4"] {
        // Only the end of the frame is still to come.
        let (stream, sandbox) = (packed(command, &text), Sandbox::new());
        let mut reader = sandbox.command(WRING);
        reader.args(["-d", "-T3"]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let (mut child, mut output) = (reader.spawn().unwrap(), vec![0; text.len()]);
        let (mut stdin, (first, end)) =
            (child.stdin.take().unwrap(), stream.split_at(stream.len() - 8));
        std::thread::scope(|scope| {
            scope.spawn(|| stdin.write_all(first).unwrap());
            child.stdout.as_mut().unwrap().read_exact(&mut output).unwrap();
        });
        stdin.write_all(end).unwrap();
        drop(stdin);
        assert!(child.wait().unwrap().success() && output == text, "{command}");
    }
}

#[test]
fn no_cut_and_no_changed_byte_gives_other_bytes_in_silence() {
    if !has_programs() {
        return;
    }
    let (text, mut random) = (samples::prose(700), fastrand::Rng::with_seed(1));
    for (command, _) in PROGRAMS {
        let frame = packed(command, &text);
        let stream = frame.repeat(2);
        for at in 1..stream.len() {
            assert_eq!(decompress(&stream[..at]).is_ok(), at == frame.len(), "{command}, {at}");
            let mut changed = stream.clone();
            changed[at] ^= random.u8(1..);
            assert!(
                decompress(&changed).ok().is_none_or(|it| it == text.repeat(2)),
                "{command}, {at}"
            );
        }
    }
}

#[test]
fn only_a_frame_or_padding_may_follow_a_frame() {
    if !has_programs() {
        return;
    }
    let sandbox = Sandbox::new();
    for (command, suffix) in PROGRAMS {
        let frame = packed(command, b"text");
        let followed = |rest: &[u8]| sandbox.pipe("-dcf", &[&frame, rest].concat());
        assert_eq!(followed(b"junk").fails(1, "no frame starts here"), b"text");
        followed(&frame[..3]).fails(1, "truncated");
        followed(&SKIPPABLE[..9]).fails(1, "in a skippable frame");
        if suffix == "xz" {
            followed(&[0; 512]).succeeds();
            followed(&[0; 5]).fails(1, "no multiple of four");
        } else {
            followed(&[0; 512]).warns("ignored trailing data");
            followed(&[&[0; 8], &frame[..]].concat()).fails(1, "zeros stand where a frame should");
        }
    }
}

#[test]
fn recovery_goes_on_at_the_next_frame() {
    if !has_programs() {
        return;
    }
    let text = samples::prose(300_000);
    for (command, suffix) in PROGRAMS {
        let (mut damaged, last) = (packed(command, &text), packed(command, b"the end"));
        let at = damaged.len() - 2000;
        damaged[at..at + 99].fill(0xff);
        let stream = [&damaged[..], &last].concat();
        let (mut decoder, mut output) = (Decoder::new(&stream[..]).recover(), Vec::new());
        decoder.write_to(&mut output).unwrap();
        assert!(output.starts_with(&text[..200_000]) && output.ends_with(b"the end"), "{command}");
        assert!(
            matches!(decoder.damage(), [Damage::Unchecked(_), Damage::Cut(_), ..]),
            "{command}"
        );

        let sandbox = Sandbox::with(&format!("a.{suffix}"), &stream[2..]);
        assert_eq!(sandbox.wring(&format!("-dc --recover a.{suffix}")).0.stdout, b"the end");
    }
}

#[test]
fn a_range_is_given_only_if_its_frame_is_intact() {
    if !has_programs() {
        return;
    }
    let text = samples::prose(300_000);
    for (command, _) in PROGRAMS {
        let mut stream = packed(command, &text);
        let (mut decoder, mut word) = (Decoder::new(Cursor::new(&stream)), [0; 9]);
        for (target, at) in [(SeekFrom::End(-9), text.len() - 9), (SeekFrom::Start(5), 5)] {
            decoder.seek(target).and_then(|_| decoder.read_exact(&mut word)).unwrap();
            assert_eq!(word, text[at..at + 9]);
        }
        *stream.last_mut().unwrap() ^= 1;
        Sandbox::new().pipe("-d --range 5..+9", &stream).fails(1, "corrupt data");
    }
}

#[test]
fn a_window_that_does_not_fit_is_refused_with_the_amount_that_does() {
    if !has_programs() {
        return;
    }
    for (command, least) in
        [("zstd --long=28", 256), ("xz --lzma2=dict=64M,mf=hc3", 64), ("lz4 -l", 16)]
    {
        let stream = packed(command, b"text");
        for threads in [1, 2] {
            let within = |bytes| {
                Decoder::new(&stream[..])
                    .limits(Limits::new().threads(threads).memory(bytes))
                    .finish()
            };
            let Err(Error::Memory { needed, .. }) = within(20 << 20) else {
                panic!("{command} fitted")
            };
            assert!((least..least + 50).contains(&(needed >> 20)), "{command}: {needed}");
            assert!(within(needed).is_ok() && within(needed - 1).is_err(), "{command}");
        }
    }
    // A single segment is as long as its content, which may claim any length.
    let endless = [&b"\x28\xb5\x2f\xfd\xe0"[..], &[0xff; 8]].concat();
    assert!(matches!(decompress(&endless), Err(Error::Memory { .. })));
}

#[test]
fn the_program_takes_them_wherever_it_takes_a_compressed_file() {
    if !has_programs() || !are_installed(&["tar"]) {
        return;
    }
    let text = samples::prose(20_000);
    for (command, suffix) in PROGRAMS {
        let sandbox = Sandbox::with("a", &text);
        let run =
            |script: &str| sandbox.shell(&format!("set -e; Z='{command}' S={suffix}; {script}"));
        run(
            "mkdir d out; $Z <a >d/b.$S; wring -tr d; wring -dr --rm d; cmp a d/b; [ $(ls d) = b ]",
        )
        .succeeds();
        run(
            "tar -cf - a | $Z >t.t$S; wring -x t.t$S -C out; cmp a out/a; wring -d t.t$S; ls t.tar",
        )
        .succeeds();
        let listed = run("$Z <a >c.$S; wring -lv c.$S").text();
        assert!(listed.contains("total: 20000 ->") && listed.contains("checksum: "), "{listed}");
        // A patch is from the original of its base, so either form of that will do.
        let patch =
            run("wring --patch-from c.$S -c a | tee p | wring -d --patch-from a | cmp - a; cat p");
        assert!(patch.succeeds().len() < 200);
        run("wring -dc --patch-from c.$S p | cmp - a").succeeds();
    }
}

#[test]
fn any_file_serves_as_a_dictionary() {
    if !has_programs() {
        return;
    }
    let old = samples::noise(30_000);
    let sandbox = Sandbox::with("old", &old);
    sandbox.write("new", &old.repeat(5));
    for command in ["zstd -D old", "zstd --patch-from=old", "lz4 -D old -B4", "lz4 -D old -B4 -BD"]
    {
        sandbox
            .shell(&format!("{command} -qc new >a 2>/dev/null; wring -dc -D old a | cmp - new"))
            .succeeds();
        sandbox.wring("-t a").fails(1, "needs a dictionary");
    }
    sandbox.wring("-t a -D missing").fails(1, "-D missing: cannot open");
    sandbox.wring("-t a -D /dev/zero --memory 16M").fails(1, "half of --memory");
}

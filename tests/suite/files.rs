//! The promises about files, end to end.
#![cfg(unix)]

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, symlink};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};
use std::time::{Duration, SystemTime};

use bitwring::decompress;

use crate::common::{Ran, Sandbox, WRING, eventually, feed, samples};

fn text() -> Vec<u8> {
    samples::prose(300_000)
}

fn mode(sandbox: &Sandbox, name: &str) -> u32 {
    fs::metadata(sandbox.path(name)).unwrap().mode() & 0o7777
}

/// Waits until wring has made its temporary file, and returns the name.
fn await_temporary(sandbox: &Sandbox) -> String {
    eventually(|| sandbox.names().into_iter().find(|name| name.starts_with(".wring-")))
}

/// Starts a shell script that ends in wring, and leaves it waiting for input.
fn start_waiting(sandbox: &Sandbox, script: &str) -> (Child, String) {
    let mut command = sandbox.command("sh");
    let child =
        command.args(["-c", script, WRING]).stdin(Stdio::piped()).stderr(Stdio::piped()).spawn();
    (child.unwrap(), await_temporary(sandbox))
}

fn send(sandbox: &Sandbox, signal: i32, child: &Child) {
    sandbox.shell(&format!("kill -{signal} {}", child.id())).succeeds();
}

#[test]
fn the_source_is_kept_unless_rm_is_given() {
    let sandbox = Sandbox::with("a", &text());
    assert_eq!(sandbox.wring("a").succeeds(), b"");
    assert_eq!(sandbox.names(), ["a", "a.wr"]);
    for arguments in ["-c --rm a", "-t --rm a.wr", "-l --rm a.wr", "-f --rm -k a"] {
        sandbox.wring(arguments).succeeds();
        assert_eq!(sandbox.names(), ["a", "a.wr"]);
    }
    sandbox.wring("-f --rm a").succeeds();
    assert_eq!(sandbox.names(), ["a.wr"]);
    sandbox.wring("-d --rm a.wr").succeeds();
    assert_eq!(sandbox.names(), ["a"]);
    assert!(sandbox.read("a") == text());
}

#[test]
fn nothing_is_replaced_without_force() {
    let sandbox = Sandbox::with("a", b"new");
    sandbox.write("a.wr", b"old");
    symlink("nowhere", sandbox.path("dangling")).unwrap();
    sandbox.wring("--rm a").fails(1, "a.wr already exists; use -f");
    sandbox.wring("a -o dangling").fails(1, "already exists");
    assert_eq!((sandbox.read("a"), sandbox.read("a.wr")), (b"new".into(), b"old".into()));
}

#[test]
fn a_target_that_appears_meanwhile_is_spared() {
    let sandbox = Sandbox::new();
    let (child, _) = start_waiting(&sandbox, "exec $0 -o out");
    sandbox.write("out", b"theirs");
    Ran(child.wait_with_output().unwrap()).fails(1, "already exists");
    assert_eq!((sandbox.names(), sandbox.read("out")), (vec!["out".into()], b"theirs".into()));
}

#[test]
fn mode_time_and_owner_carry_over_and_pipes_follow_umask() {
    let sandbox = Sandbox::with("a", b"content");
    let time = SystemTime::UNIX_EPOCH + Duration::new(1_000_000_000, 123_456_000);
    File::open(sandbox.path("a")).unwrap().set_modified(time).unwrap();
    // Only the superuser may give a file away; for others, the owner to keep is their own.
    let _ = std::os::unix::fs::chown(sandbox.path("a"), Some(1234), Some(4321));
    fs::set_permissions(sandbox.path("a"), fs::Permissions::from_mode(0o741)).unwrap();
    let before = fs::metadata(sandbox.path("a")).unwrap();
    sandbox.shell("wring --rm a && wring -d a.wr").succeeds();
    let after = fs::metadata(sandbox.path("a")).unwrap();
    assert_eq!((mode(&sandbox, "a"), after.modified().unwrap()), (0o741, time));
    assert_eq!((after.uid(), after.gid()), (before.uid(), before.gid()));

    sandbox.shell("umask 027; echo | wring -o piped").succeeds();
    assert_eq!(mode(&sandbox, "piped"), 0o640);
}

#[test]
fn signals_remove_the_private_temporary_file_and_spare_the_target() {
    use libc::{SIGABRT, SIGALRM, SIGHUP, SIGINT, SIGKILL, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};
    for signal in [SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGABRT, SIGKILL] {
        let sandbox = Sandbox::with("out", b"old");
        // Where the tests themselves ignore the signal, wring rightly does too.
        if sandbox.shell(&format!("ulimit -c 0; kill -{signal} $$")).0.status.success() {
            eprintln!("skipped: signal {signal} is ignored here");
            continue;
        }
        let (mut child, temporary) = start_waiting(&sandbox, "ulimit -c 0; exec $0 -f -o out");
        let _open = child.stdin.take();
        assert_eq!(mode(&sandbox, &temporary), 0o600);
        send(&sandbox, signal, &child);
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        assert_eq!(sandbox.read("out"), b"old");
        assert_eq!(sandbox.names().len(), if signal == SIGKILL { 2 } else { 1 });
    }
}

#[test]
fn an_ignored_hangup_stays_ignored() {
    let sandbox = Sandbox::new();
    let (mut child, _) = start_waiting(&sandbox, "trap '' HUP; exec $0 -o out");
    send(&sandbox, libc::SIGHUP, &child);
    child.stdin.as_mut().unwrap().write_all(b"alive").unwrap();
    Ran(child.wait_with_output().unwrap()).succeeds();
    assert_eq!(decompress(&sandbox.read("out")).unwrap(), b"alive");
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_reported_even_on_the_last_flush() {
    let sandbox = Sandbox::with("a", b"short");
    sandbox.shell("wring -c a >/dev/full").fails(1, "No space left");
    sandbox.shell("wring -c a | wring -d >/dev/full").fails(1, "No space left");
    sandbox.shell("wring -c a | wring -l >/dev/full").fails(1, "No space left");
    sandbox.wring("--rm a -o /dev/full").fails(1, "No space left");
    assert_eq!(sandbox.names(), ["a"]);
}

#[test]
fn a_size_limit_leaves_everything_as_it_was() {
    let sandbox = Sandbox::with("a", &text());
    sandbox.write("a.wr", b"old");
    sandbox.shell("ulimit -f 8; wring -f --rm a").fails(1, "File too large");
    assert_eq!(
        (sandbox.names(), sandbox.read("a.wr")),
        (vec!["a".into(), "a.wr".into()], b"old".into())
    );
}

#[test]
fn a_closed_pipe_ends_the_program_silently() {
    let sandbox = Sandbox::with("a", &samples::noise(2 << 20));
    let mut command = sandbox.command(WRING);
    let mut child = command
        .args(["rle", "-c", "a"])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let ran = Ran(child.wait_with_output().unwrap());
    assert_eq!((ran.0.status.signal(), ran.stderr().as_str()), (Some(libc::SIGPIPE), ""));
}

#[test]
fn fifos_are_read_and_written_into_but_never_replaced() {
    let sandbox = Sandbox::with("a", &text());
    sandbox.shell("mkfifo -m 622 fifo").succeeds();
    sandbox.wring("fifo").fails(1, "not a regular file");
    let stream = sandbox.shell("cat a >fifo & wring -c fifo").succeeds();
    assert!(decompress(&stream).unwrap() == text());
    assert!(sandbox.shell("wring -f a -o fifo & cat fifo; wait $!").succeeds() == stream);
    sandbox.shell("cat fifo >/dev/null & wring --rm a -o fifo").fails(1, "not removed");
    assert!(fs::metadata(sandbox.path("fifo")).unwrap().file_type().is_fifo());
    assert_eq!((mode(&sandbox, "fifo"), sandbox.names().len()), (0o622, 2));
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_is_read_whatever_size_it_reports() {
    let stream = Sandbox::new().wring("-c /proc/version").succeeds();
    assert_eq!(decompress(&stream).unwrap(), fs::read("/proc/version").unwrap());
}

#[test]
fn output_that_is_the_input_is_refused_under_any_name() {
    let sandbox = Sandbox::with("a", b"only copy");
    sandbox.shell("ln a hard; ln -s a soft; ln -s a a.wr").succeeds();
    for arguments in ["a -o a", "a -o ./hard", "a -o soft", "soft -o a", "a", "-c a >>a", "-o a <a"]
    {
        sandbox.shell(&format!("wring -f --rm {arguments}")).fails(1, "the output is the input");
        assert_eq!(sandbox.read("a"), b"only copy");
    }
}

#[test]
fn a_source_that_changes_while_it_is_read_is_kept() {
    let sandbox = Sandbox::with("a", &samples::prose(3 << 20));
    let (mut child, _) = start_waiting(&sandbox, "exec $0 arith --model mix -T1 --rm a");
    let mut source = File::options().write(true).open(sandbox.path("a")).unwrap();
    while child.try_wait().unwrap().is_none() {
        source.write_all(b"!").unwrap();
        std::thread::sleep(Duration::from_micros(200));
    }
    Ran(child.wait_with_output().unwrap()).fails(1, "changed while it was read");
    assert_eq!(sandbox.names(), ["a", "a.wr"]);
}

#[test]
fn a_source_that_grows_after_it_was_read_gets_a_warning() {
    let sandbox = Sandbox::with("a", &samples::noise(1 << 20));
    for (arguments, is_quiet) in [("-c a", false), ("<a", false), ("-qc a", true)] {
        let mut command = sandbox.command("sh");
        command.args(["-c", &format!("exec $0 {arguments}"), WRING]);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        // Its one block has been read, and does not fit in the pipe.
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        sandbox.shell("echo more >>a").succeeds();
        let ran = Ran(child.wait_with_output().unwrap());
        if is_quiet {
            ran.succeeds()
        } else {
            ran.warns("changed while it was read")
        };
    }
}

#[test]
fn blocks_are_verified_where_the_source_is_to_go() {
    for format in ["wr", "Z", "bz2", "gz"] {
        for (arguments, verifies) in [
            ("", false),
            ("--rm", true),
            ("--verify", true),
            ("--rm -k", false),
            ("--no-verify --rm", false),
            ("--verify --no-verify", false),
            ("--no-verify --verify", true),
        ] {
            let ran = Sandbox::with("a", b"text")
                .wring(&format!("--format {format} {arguments} --stats=json a"));
            let stats: serde_json::Value = serde_json::from_str(&ran.stderr()).unwrap();
            assert_eq!(stats["verified_blocks"], u8::from(verifies), "{format} {arguments}");
        }
    }
}

#[test]
fn damaged_input_makes_no_output_and_is_not_removed() {
    let sandbox = Sandbox::new();
    let stream = sandbox.pipe("", &text()).succeeds();
    let flipped = [&stream[..99], &[!stream[99]], &stream[100..]].concat();
    let extended = [&stream[..], b"junk"].concat();
    for (content, words) in [
        (&stream[..stream.len() - 1], "truncated"),
        (&flipped, "corrupt data at byte 6"),
        (&extended, "not another stream"),
        (b"", "empty"),
        (b"\xfd7zXZ\0", "xz"),
    ] {
        sandbox.write("a.wr", content);
        sandbox.wring("-d --rm a.wr").fails(1, words);
        assert_eq!(sandbox.names(), ["a.wr"]);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn odd_names_work_and_are_printed_safely() {
    let sandbox = Sandbox::new();
    for name in [&b"\xff\xfe"[..], b"two\nlines", b"-d", b"bwt", b".hidden", b"a b.", &[b'n'; 252]]
    {
        let packed = [name, b".wr"].concat();
        sandbox.write(OsStr::from_bytes(name), name);
        feed(sandbox.command(WRING).args(["--rm", "--"]).arg(OsStr::from_bytes(name)), &[])
            .succeeds();
        feed(sandbox.command(WRING).args(["-d", "--"]).arg(OsStr::from_bytes(&packed)), &[])
            .succeeds();
        assert_eq!(sandbox.read(OsStr::from_bytes(name)), name);
    }
    feed(sandbox.command(WRING).arg(OsStr::from_bytes(b"no\n\x1b[0m\xff")), &[])
        .fails(1, r"no\n\x1b[0m\xff");
}

#[test]
fn folders_need_r_which_follows_no_link() {
    let sandbox = Sandbox::with("outside", b"x");
    sandbox
        .shell("mkdir -p d/e; echo 1 >d/a; echo 2 >d/e/b; ln -s ../outside d/file; ln -s .. d/up")
        .succeeds();
    sandbox.wring("d").fails(1, "use -a for one archive of it, or use -r");
    let listing = sandbox.shell("wring -r --rm d && find . -type f | sort").text();
    assert_eq!(listing, "./d/a.wr\n./d/e/b.wr\n./outside\n");
    assert_eq!(sandbox.shell("wring -dr --rm d && cat d/a d/e/b").text(), "1\n2\n");
}

#[test]
fn a_folder_with_nothing_to_do_gets_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.shell("mkdir -p empty/inner plain; echo 1 >plain/a").succeeds();
    for arguments in ["-r empty", "-dr plain", "-tr plain", "-lr plain", "-r empty plain"] {
        sandbox.wring(arguments).warns("nothing to do");
    }
    sandbox.wring("-qr empty").succeeds();
    sandbox.wring("-tr plain").succeeds();
}

#[test]
fn tar_drives_wring_both_ways() {
    let sandbox = Sandbox::with("a", &text());
    if !sandbox.shell("tar --version").0.stdout.starts_with(b"tar (GNU tar)") {
        return eprintln!("skipped: GNU tar is not installed");
    }
    for program in ["wring", "'wring lzw'"] {
        sandbox
            .shell(&format!("tar -I {program} -cf t.wr a && rm a && tar -I {program} -xf t.wr"))
            .succeeds();
        assert!(sandbox.read("a") == text());
    }
}

//! Writing to awkward places: closed folders, poor file systems, descriptors, links and holes.
#![cfg(target_os = "linux")]

use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixStream;

use bitwring::decompress;

use crate::common::{Sandbox, WRING, are_installed, eventually, samples};

#[test]
fn the_folders_above_the_working_one_need_not_be_open() {
    let script = "mkdir -p p/w; cd p/w; echo x >f; ln -s t link; chmod 0 ..
        wring f && wring -df f.wr -o link && cat t; chmod 700 \"$OLDPWD/p\"";
    assert_eq!(Sandbox::new().unprivileged(script).text(), "x\n");
}

#[test]
fn errors_keep_their_cause() {
    let sandbox = Sandbox::with("f", b"text");
    sandbox.wring("f -o missing/g").fails(1, "cannot create missing/g: No such file or directory");
    sandbox.wring("f -o f/g").fails(1, "Not a directory");
    sandbox.wring("f -o /proc/g").fails(1, "(os error");
    sandbox.shell("ln -s loop loop; wring -f f -o loop").fails(1, "Too many levels");
}

#[test]
fn a_folder_that_cannot_be_synced_is_named_and_keeps_the_source() {
    let sandbox = Sandbox::new();
    let ran = sandbox.unprivileged("mkdir d; echo x >d/f; chmod 300 d; wring --rm d/f");
    ran.fails(
        1,
        "not removed: d/f.wr is whole, but its folder cannot be synced: Permission denied",
    );
    assert_eq!(sandbox.shell("chmod 700 d; cat d/f; wring -dc d/f.wr").text(), "x\nx\n");
    if are_installed(&["strace"]) {
        sandbox.with_faults(&["fsync:error=EIO"], "-f --rm d/f").fails(1, "cannot write: d/f.wr");
        // Some file systems have no such step.
        sandbox.with_faults(&["fsync:error=EINVAL:when=2"], "-f --rm d/f").succeeds();
        assert_eq!(sandbox.shell("ls -A d").text(), "f.wr\n");
    }
}

#[test]
fn a_file_system_needs_neither_exclusive_renames_nor_hard_links() {
    if !are_installed(&["strace"]) {
        return;
    }
    let faults = ["renameat2:error=EINVAL:when=1", "?link,linkat:error=EPERM"];
    for faults in [&faults[..1], &faults] {
        let sandbox = Sandbox::with("f", b"text");
        sandbox.with_faults(faults, "--rm f").succeeds();
        assert_eq!(sandbox.names(), ["f.wr"]);
        assert_eq!(decompress(&sandbox.read("f.wr")).unwrap(), b"text");

        // A target that appears meanwhile is still spared.
        let late = "until ls .wring-* >/dev/null 2>&1; do sleep 0.01; done; echo theirs >out";
        let arguments = format!("-o out <fifo & exec 3>fifo; {late}; exec 3>&-; wait $!");
        sandbox.shell("mkfifo fifo").succeeds();
        sandbox.with_faults(faults, &arguments).fails(1, "already exists");
        assert_eq!((sandbox.names().len(), sandbox.read("out")), (3, b"theirs\n".into()));
    }
}

#[test]
fn a_descriptor_is_written_where_it_stands() {
    let sandbox = Sandbox::with("f", b"new ");
    sandbox.shell("wring f; ln -s /dev/fd/3 link").succeeds();
    for name in ["/dev/fd/3", "/proc/self/fd/3", "/proc/$$/fd/3", "link", "/dev/stderr 2>&3"] {
        let script =
            format!("printf 'old ' >x; exec 3>>x; wring -df f.wr -o {name}; printf end >&3");
        sandbox.shell(&script).succeeds();
        assert_eq!(sandbox.read("x"), b"old new end", "{name}");
    }
    sandbox
        .shell("exec 3>x; printf 'old ' >&3; wring -d f.wr -o /dev/fd/3; printf end >&3")
        .succeeds();
    assert_eq!(sandbox.read("x"), b"old new end");
    sandbox.shell("wring -df f.wr -o /dev/fd/4 4<x").fails(1, "Bad file descriptor");
    sandbox.shell("wring -df f.wr -o /dev/fd/9").fails(1, "Bad file descriptor");
    assert_eq!(sandbox.read("x"), b"old new end");
}

#[test]
fn a_link_to_nothing_is_followed_and_kept() {
    let sandbox = Sandbox::with("f", b"text");
    sandbox.shell("mkdir d; ln -s d/next link; ln -s end d/next; wring -f f -o link").succeeds();
    assert!(sandbox.path("link").is_symlink() && sandbox.path("d/next").is_symlink());
    assert_eq!(decompress(&sandbox.read("d/end")).unwrap(), b"text");
}

#[test]
fn zeros_become_holes_unless_that_is_unwanted_or_unsafe() {
    let original = [&b"start"[..], &vec![0; 6 << 20], b"middle", &vec![0; 2 << 20]].concat();
    let sandbox = Sandbox::with("f", &original);
    let space = |name| std::fs::metadata(sandbox.path(name)).unwrap().blocks() * 512;
    sandbox.shell("truncate -s 1M hole; wring -1 f; wring --format bz2 f").succeeds();
    let has_holes = space("hole") == 0 && space("f") >= 8 << 20;
    for (script, is_sparse) in [
        ("wring -d f.wr -o out", true),
        ("wring -d f.bz2 -o out", true),
        ("wring -dc --no-sparse --sparse f.wr >out", true),
        ("wring -d --no-sparse f.wr -o out", false),
        ("wring -dc --sparse f.wr >>out", false),
        ("tr '\\0' x <f >out; wring -dc --sparse f.wr 1<>out", false),
    ] {
        sandbox.shell(&format!("rm -f out; {script}")).succeeds();
        assert!(sandbox.read("out") == original, "{script}");
        assert!(!has_holes || is_sparse == (space("out") < 64 << 10), "{script}");
    }
}

#[test]
fn a_closed_standard_descriptor_is_an_error_where_it_is_needed() {
    let sandbox = Sandbox::with("f", b"");
    sandbox.shell("wring f <&- >&- 2>&-").succeeds();
    for arguments in ["-c f >&-", "-dc f.wr >&-", "-l f.wr >&-", "f -o /dev/stdout >&-", "-o g <&-"]
    {
        sandbox.shell(&format!("wring {arguments}")).fails(1, "Bad file descriptor");
    }
    assert_eq!(sandbox.names(), ["f", "f.wr"]);
}

/// Pipes `input` through wring on descriptors that do not block, and makes it meet both.
fn without_blocking(arguments: &str, input: &[u8]) -> Vec<u8> {
    let [(mut ours_in, theirs_in), (mut ours_out, theirs_out)] = [(); 2].map(|()| {
        let (ours, theirs) = UnixStream::pair().unwrap();
        theirs.set_nonblocking(true).unwrap();
        (ours, OwnedFd::from(theirs))
    });
    let mut child = std::process::Command::new(WRING)
        .arg(arguments)
        .stdin(theirs_in)
        .stdout(theirs_out)
        .spawn()
        .unwrap();
    let await_sleep = || {
        let stat = || std::fs::read_to_string(format!("/proc/{}/stat", child.id())).unwrap();
        eventually(|| [") S ", ") Z "].iter().find(|state| stat().contains(**state)));
    };
    let mut output = Vec::new();
    std::thread::scope(|scope| {
        await_sleep();
        scope.spawn(move || ours_in.write_all(input).unwrap());
        (&mut ours_out).take(1).read_to_end(&mut output).unwrap();
        await_sleep();
        ours_out.read_to_end(&mut output).unwrap();
    });
    assert!(child.wait().unwrap().success());
    output
}

#[test]
fn standard_input_and_output_need_not_block() {
    let original = samples::noise(3 << 20);
    assert!(without_blocking("-d", &without_blocking("-1", &original)) == original);
}

#[test]
fn an_unreadable_input_does_not_cost_the_others_their_shared_stream() {
    let sandbox = Sandbox::with("a", b"first ");
    sandbox.write("c", b"last");
    for format in ["Z", "wr", "bz2", "gz"] {
        let ran = sandbox.wring(&format!("--format {format} -c a /proc/self/mem c"));
        let stream = ran.fails(1, "/proc/self/mem: cannot read: ");
        assert_eq!(decompress(&stream).unwrap(), b"first last");
    }
}

//! `--rm` on many files, whose steps are taken in batches.
#![cfg(target_os = "linux")]

use std::collections::HashMap;

use crate::common::{Sandbox, are_installed};

/// Has `count` short files in each of `d` and `d/e`.
fn tree(count: usize) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.shell("mkdir -p d/e").succeeds();
    for name in (0..count).flat_map(|number| [format!("d/f{number}"), format!("d/e/g{number}")]) {
        sandbox.write(&name, name.as_bytes());
    }
    sandbox
}

/// The last part of the path that follows `mark` in a line of strace's.
fn name_after<'a>(line: &'a str, mark: &str) -> &'a str {
    let path = line.split_once(mark).unwrap().1.split(['"', '>']).next().unwrap();
    path.rsplit('/').next().unwrap()
}

#[test]
fn each_source_goes_after_its_output_and_its_folder_are_synced_but_folders_seldom_are() {
    if !are_installed(&["strace"]) {
        return;
    }
    let sandbox = tree(150);
    let calls = "trace=fsync,renameat2,?unlink,unlinkat";
    sandbox.shell(&format!("strace -fyz -o log -e '{calls}' wring -1 -r --rm d")).succeeds();
    let log = String::from_utf8(sandbox.read("log")).unwrap();
    // When each file or folder was last synced, and each output got its name.
    let (mut synced, mut named) = (HashMap::new(), HashMap::new());
    let (mut folder_syncs, mut removals) = (0, 0);
    for (time, line) in log.lines().enumerate() {
        if line.contains("fsync(") {
            synced.insert(name_after(line, "<"), time);
            folder_syncs += usize::from(!line.contains(".wring-"));
        } else if line.contains("renameat2(") {
            assert!(synced.contains_key(name_after(line, "\"")), "{line}");
            named.insert(name_after(line.rsplit_once(", \"").unwrap().1, "d"), time);
        } else if line.contains("unlink") {
            let name = name_after(line, "\"");
            let folder = if name.starts_with('f') { "d" } else { "e" };
            assert!(named[&*format!("{name}.wr")] < synced[folder], "{line}");
            removals += 1;
        }
    }
    assert!(removals == 300 && folder_syncs <= 20, "{removals}, {folder_syncs}");
    assert_eq!(sandbox.shell("wring -dr --rm d && cat d/f7 d/e/g149").text(), "d/f7d/e/g149");
}

#[test]
fn a_failed_sync_or_a_signal_leaves_every_source_and_no_temporary_file() {
    if !are_installed(&["strace"]) {
        return;
    }
    let sandbox = tree(20);
    let before = sandbox.shell("find d | sort").text();
    for (fault, errors) in [("error=EIO", 40), ("signal=TERM", 0)] {
        let ran =
            sandbox.shell(&format!("strace -fo /dev/null -e inject=fsync:{fault} wring -r --rm d"));
        assert!(!ran.0.status.success());
        assert_eq!(ran.stderr().matches("cannot write").count(), errors);
        assert_eq!(sandbox.shell("find d | sort").text(), before);
    }
}

#[test]
fn files_that_depend_on_each_other_go_as_if_one_at_a_time() {
    for (script, expected) in [
        ("ln a b; wring --rm a b", "a.wr b.wr"),
        ("wring -f --rm a a.wr", "a.wr.wr"),
        ("wring --rm a; wring -c a.wr >a.wr.wr; wring -d --rm a.wr a.wr.wr", "a a.wr"),
        ("mkdir d; mv a d; echo >d/b; wring -r --rm d/a d; mv d/* .; rmdir d", "a.wr b.wr"),
    ] {
        let sandbox = Sandbox::with("a", b"text");
        sandbox.shell(script).succeeds();
        assert_eq!(sandbox.names().join(" "), expected);
    }
    tree(40).shell("ulimit -n 16; wring -r --rm d").succeeds();
}

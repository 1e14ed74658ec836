//! The output is open to nobody who could not use the source.
#![cfg(target_os = "linux")]

use crate::common::{NOBODY, Sandbox, are_installed};

/// A sandbox with a file `f`, in which `setup` has been run. `None` if ACLs cannot be tried here.
fn prepared(setup: &str) -> Option<Sandbox> {
    let sandbox = Sandbox::with("f", b"secret");
    if !are_installed(&["setfacl", "getfacl", "strace"]) {
        return None;
    } else if !sandbox.shell("setfacl -m u:1:r f && setfacl -b f").0.status.success() {
        eprintln!("skipped: this file system has no ACLs");
        return None;
    }
    sandbox.shell(setup).succeeds();
    Some(sandbox)
}

/// The ACL of a file, on one line.
fn acl(sandbox: &Sandbox, name: &str) -> String {
    let text = sandbox.shell(&format!("getfacl -cnE {name}")).text();
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn output_from_a_pipe_gets_what_the_shell_would_give() {
    for default in ["u::rw,g::rw,o::-", "u::rw,g::r,o::-,u:1234:rw", "u::rwx,g::-,o::r,g:99:r,m::r"]
    {
        let Some(sandbox) = prepared(&format!("mkdir d; setfacl -d -m {default} d")) else {
            return;
        };
        sandbox.shell("umask 022; echo x | wring -o d/ours; echo x >d/theirs").succeeds();
        assert_eq!(acl(&sandbox, "d/ours"), acl(&sandbox, "d/theirs"));
        assert_eq!(sandbox.shell("ls -A d").text(), "ours\ntheirs\n");
    }
}

#[test]
fn the_sources_acl_carries_over_both_ways_and_the_folders_does_not() {
    for setup in
        ["chmod 640 f", "chmod 600 f; setfacl -m u:1234:rw f", "chmod 644 f; setfacl -m g:99:- f"]
    {
        let Some(sandbox) = prepared(setup) else { return };
        sandbox.shell("setfacl -d -m u:4321:rw . && wring f && wring -d f.wr -o back").succeeds();
        let expected = acl(&sandbox, "f");
        assert_eq!([acl(&sandbox, "f.wr"), acl(&sandbox, "back")], [expected.clone(), expected]);
    }
}

#[test]
fn an_acl_that_cannot_be_carried_over_gives_less_access() {
    for (setup, fault, expected) in [
        ("chmod 600 f; setfacl -m u:1234:rw f", "fsetxattr", "user::rw- group::--- other::---"),
        ("chmod 644 f; setfacl -m u:1234:- f", "fsetxattr", "user::rw- group::--- other::---"),
        ("chmod 664 f; setfacl -m u:1234:r f", "fsetxattr", "user::rw- group::r-- other::r--"),
        ("chmod 644 f; setfacl -m u:1234:- f", "fgetxattr", "user::rw- group::--- other::---"),
        (
            "chmod 644 f; setfacl -d -m u:1234:rw,g::- .",
            "fremovexattr",
            "user::rw- user:1234:rw- group::--- mask::--- other::---",
        ),
    ] {
        let Some(sandbox) = prepared(setup) else { return };
        sandbox.with_faults(&[&format!("{fault}:error=EIO")], "f").warns("ACL");
        assert_eq!(acl(&sandbox, "f.wr"), expected, "{setup}");
    }
}

#[test]
fn a_group_that_cannot_be_kept_gains_nothing() {
    let Some(sandbox) = prepared(&format!("chmod 640 f; setfacl -m u:{NOBODY}:r f")) else {
        return;
    };
    sandbox.with_faults(&["fchown:error=EPERM"], "f").succeeds();
    let expected = format!("user::rw- user:{NOBODY}:r-- group::--- mask::r-- other::---");
    assert_eq!(acl(&sandbox, "f.wr"), expected);
}

//! Archives that are patches, from an earlier archive or from a folder.
#![cfg(target_os = "linux")]

use bitwring::Base;

use crate::common::{Sandbox, samples};

/// Has `old` and `new`, in which a file is changed, one renamed, one added and one removed.
fn sandbox() -> Sandbox {
    let (sandbox, noise) = (Sandbox::new(), samples::noise(240_000));
    sandbox.shell("mkdir -p old/d; ln -s a old/link").succeeds();
    for (name, bytes) in ["a", "b", "d/c", "d/e"].iter().zip(noise.chunks(60_000)) {
        sandbox.write(format!("old/{name}"), bytes);
    }
    sandbox
        .shell("cp -a old new; cd new; echo more >>a; mv b d/b; echo added >f; rm d/e")
        .succeeds();
    sandbox
}

#[test]
fn an_earlier_archive_is_the_base_of_an_incremental_backup() {
    let sandbox = sandbox();
    for base in ["full.tar.wr", "full.tgz"] {
        sandbox.wring(&format!("-a old -o {base}")).succeeds();
        sandbox.wring(&format!("-af new --patch-from {base}")).succeeds();
        assert!(sandbox.read("new.tar.wr").len() < 2000);
        sandbox
            .shell(&format!(
                "rm -rf out; wring -x new.tar.wr --patch-from {base} -C out && diff -r new out/new"
            ))
            .succeeds();
        assert_eq!(
            sandbox.wring(&format!("-xc new.tar.wr new/f --patch-from {base}")).text(),
            "added\n"
        );
    }
    assert_eq!(sandbox.wring("-la new.tar.wr new/d").text(), "new/d/\nnew/d/b\nnew/d/c\n");
    sandbox.wring("-x new.tar.wr -C none").fails(1, "needs its base");
    sandbox
        .wring("-af new --patch-from full.tgz -o full.tgz --format wr")
        .fails(1, "the output is the base");
    assert!(!sandbox.path("none").exists());
}

#[test]
fn a_folder_is_the_same_base_wherever_and_however_it_is_installed() {
    let sandbox = sandbox();
    sandbox.wring("-a -C new . --patch-from old -o update").succeeds();
    assert!(sandbox.read("update").len() < 2000);
    let script = "cp -r old app; chmod 600 app/a; touch -d @9 app/b; mkdir app/empty
        wring -xf update --patch-from app -C app; diff -rq new app";
    let left = sandbox.shell(&format!("{script}; :")).text();
    assert_eq!(left, "Only in app: b\nOnly in app/d: e\nOnly in app: empty\n");
    sandbox.wring("new/a --patch-from old").fails(1, "is a folder, which goes with -a or -x");
}

#[test]
fn a_folder_that_differs_is_refused_before_anything_is_written() {
    let sandbox = sandbox();
    sandbox.wring("-1a new --patch-from old").succeeds();
    for change in ["echo >>a", "rm b", "touch zzz", "mv b c", "ln -sf b link"] {
        sandbox.shell(&format!("rm -rf app; cp -a old app; cd app; {change}")).succeeds();
        for members in ["", "new/f", "--recover"] {
            sandbox
                .wring(&format!("-x new.tar.wr {members} --patch-from app -C out"))
                .fails(1, "app is the wrong base");
        }
    }
    assert!(!sandbox.path("out").exists());
}

#[test]
fn the_base_of_a_folder_is_as_the_specification_has_it() {
    let sandbox = Sandbox::new();
    sandbox.shell("mkdir a; printf hi >a/b; ln -s a/b a.c").succeeds();
    let page = include_str!("../../docs/format/archives.md");
    let specified = Base::from(crate::common::example(page, "folder-base"));
    assert_eq!(Base::from_folder(sandbox.path("")).unwrap().id(), specified.id());
}

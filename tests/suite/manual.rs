//! The manual against the program: its commands run, and its links lead somewhere.
#![cfg(target_os = "linux")]

use std::path::{Path, PathBuf};

use crate::common::{Sandbox, are_installed, samples};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Each page, with its text.
fn pages() -> Vec<(PathBuf, String)> {
    let folders = ["", "docs", "docs/format", "docs/format/stages"].map(|it| root().join(it));
    let paths = folders.iter().flat_map(|it| it.read_dir().unwrap()).map(|it| it.unwrap().path());
    let pages = paths.filter(|path| path.extension().is_some_and(|it| it == "md"));
    pages.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

/// The blocks of code on a `page`, each after the word that says what it is.
fn code_blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

/// The files and folders that the examples speak of.
fn home() -> Sandbox {
    let (sandbox, old) = (Sandbox::new(), samples::prose(20_000));
    sandbox.shell("mkdir -p src photos backups project .cargo/bin").succeeds();
    for name in [
        "big.txt",
        "notes.txt",
        "app.log",
        "disk.img",
        "v1.tar",
        "src/a",
        "backups/a",
        "project/plan.txt",
    ] {
        sandbox.write(name, &[b"needle\n", &old[..]].concat());
    }
    sandbox.write("v2.tar", &samples::revised(&old, 1, 999));
    sandbox.write("data.csv", &samples::table(5000));
    sandbox.write("photos/a", &samples::noise(200_000));
    std::os::unix::fs::symlink(root().join("share"), sandbox.path("share")).unwrap();
    sandbox
}

/// A block that is marked `sh` is run, after the others on its page. One that is marked `text` is not.
#[test]
fn the_commands_of_each_page_run() {
    if !are_installed(&["gzip", "update-mime-database"]) {
        return;
    }
    let mut count = 0;
    for (path, page) in pages() {
        assert!(
            code_blocks(&page).all(|(kind, code)| !kind.is_empty() || !code.contains("wring ")),
            "{path:?}"
        );
        let blocks = Vec::from_iter(code_blocks(&page).filter(|it| it.0 == "sh").map(|it| it.1));
        if !blocks.is_empty() {
            let sandbox = home();
            sandbox.write("commands", blocks.concat().as_bytes());
            let ran = sandbox.shell("HOME=$PWD bash -exo pipefail commands");
            assert!(ran.0.status.success(), "{path:?}: {}", ran.stderr());
            count += blocks.len();
        }
    }
    assert!(count >= 20, "{count}");
}

/// What a link to a `heading` ends with.
fn anchor(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
    words.chars().filter(|&it| it.is_alphanumeric() || it == '-').collect()
}

#[test]
fn each_link_leads_to_a_page_and_a_heading() {
    for (path, page) in pages() {
        let prose = String::from_iter(page.split("```").step_by(2));
        let links = prose.split("](").skip(1).map(|rest| rest.split_once(')').unwrap().0);
        for link in links.filter(|link| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let text =
                std::fs::read_to_string(target).unwrap_or_else(|_| panic!("{path:?}: {link}"));
            let mut headings = text.lines().filter(|line| line.starts_with('#')).map(anchor);
            assert!(heading.is_empty() || headings.any(|it| it == heading), "{path:?}: {link}");
        }
    }
}

#[test]
fn each_file_that_the_architecture_names_is_there() {
    let page = std::fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    let listing = Sandbox::new()
        .shell(&format!("cd {:?} && find src tests benches fuzz -name '*.rs'", root()))
        .text();
    let names =
        page.split('`').skip(1).step_by(2).filter(|it| it.ends_with(".rs") || it.ends_with('/'));
    for name in names.filter(|&name| name != "tests/snapshots/") {
        assert!(listing.contains(name), "{name}");
    }
}

//! Imports run down the layers that docs/architecture.md lists, and never up. Within a folder,
//! no modules import each other in a circle. Tests are exempt.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// Within these layers, no module imports another of those that are named. `*` names them all.
const SIDE_BY_SIDE: [(&str, &[&str]); 3] = [
    ("codec", &["*"]),
    ("filter", &["*"]),
    ("format", &["wr", "z", "bz2", "gz", "zst", "xz", "lz4"]),
];

type ModulePath = Vec<String>;

/// The library's folders, from the top.
fn layers() -> Vec<&'static str> {
    let rows = include_str!("../docs/architecture.md").lines();
    let folders = rows.filter_map(|row| row.strip_prefix("| `src/")?.split_once("/` |"));
    folders.map(|(folder, _)| folder).filter(|&folder| folder != "cli").collect()
}

fn rust_files(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { rust_files(&path) } else { vec![path] }).collect()
}

/// Every path that a tree such as `a::{b, c::{d, e}}` stands for, from the start of `text`.
fn expand(text: &mut &str, prefix: &[String], paths: &mut Vec<ModulePath>) {
    let mut path = prefix.to_vec();
    loop {
        *text = text.trim_start();
        if let Some(inside) = text.strip_prefix('{') {
            *text = inside;
            while !text.trim_start().starts_with('}') {
                expand(text, &path, paths);
                *text = text[text.find([',', '}']).unwrap()..].trim_start_matches(',');
            }
            *text = &text.trim_start()[1..];
            return;
        }
        let end = text.find(|it: char| !it.is_alphanumeric() && it != '_').unwrap_or(text.len());
        match &text[..end] {
            "crate" => path.clear(),
            "super" => drop(path.pop()),
            name => path.push(name.into()),
        }
        *text = &text[end..];
        let Some(rest) = text.strip_prefix("::") else { return paths.push(path) };
        *text = rest;
    }
}

/// Whatever the `source` of `module` names through `crate` or `super`, in imports or in its code.
fn imports(module: &[String], source: &str) -> Vec<ModulePath> {
    let before_tests = source.split("#[cfg(test)]\nmod tests").next().unwrap();
    let lines = before_tests.lines().filter(|line| !line.trim_start().starts_with("//"));
    let code = lines.collect::<Vec<_>>().join("\n");
    let (mut rest, mut paths) = (code.as_str(), Vec::new());
    while let Some(at) = ["crate::", "super::"].iter().filter_map(|root| rest.find(root)).min() {
        rest = &rest[at..];
        expand(&mut rest, module, &mut paths);
    }
    paths
}

/// The layer and the name of the module that `path` lies in, if it has to stand by itself.
fn sibling(path: &[String]) -> Option<(&str, &str)> {
    let [layer, name, ..] = path else { return None };
    let (_, names) = SIDE_BY_SIDE.iter().find(|(known, _)| known == layer)?;
    let is_module = name.starts_with(char::is_lowercase);
    (is_module && (names == &["*"] || names.contains(&name.as_str()))).then_some((layer, name))
}

fn path_of(module: &str) -> ModulePath {
    module.split('/').filter(|&it| it != "mod").map(Into::into).collect()
}

/// What is wrong with the imports of `module`.
fn faults(module: &str, source: &str) -> Vec<String> {
    let module = path_of(module);
    let depth = |path: &[String]| layers().iter().position(|&layer| layer == path[0]);
    let Some(own_depth) = depth(&module) else { return vec!["it is in no layer".into()] };
    let faults = imports(&module, source).into_iter().filter_map(|path| {
        // Filters are codecs too, and stand beside them.
        let are_apart = sibling(&module).zip(sibling(&path)).is_some_and(|(own, other)| {
            own != other && (module[0] == "format") == (path[0] == "format")
        });
        let fault = match depth(&path) {
            None => "goes through lib.rs",
            Some(depth) if depth < own_depth => "runs upward",
            Some(_) if are_apart => "runs sideways",
            Some(_) => return None,
        };
        Some(format!("{} {fault}", path.join("::")))
    });
    faults.collect()
}

/// Each module but the tests, as its path under `src` and its source.
fn sources() -> Vec<(String, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let sources = rust_files(&root).into_iter().filter_map(|file| {
        let module = file.strip_prefix(&root).unwrap().with_extension("");
        let is_exempt = ["lib", "main", "testing"].iter().any(|it| module.starts_with(it));
        let name = module.to_str().unwrap().replace('\\', "/");
        (!is_exempt && !module.ends_with("tests"))
            .then(|| (name, std::fs::read_to_string(&file).unwrap()))
    });
    let sources = Vec::from_iter(sources);
    assert!(sources.len() > 100);
    sources
}

/// For each name that a folder takes from one of its modules, where that comes from.
fn re_exports(sources: &[(String, String)]) -> BTreeMap<ModulePath, ModulePath> {
    let mut origins = BTreeMap::new();
    for (module, source) in sources.iter().filter(|(module, _)| module.ends_with("/mod")) {
        let folder = path_of(module);
        for mut tree in source.split_inclusive(';').filter_map(|it| Some(it.rsplit_once("use ")?.1))
        {
            let mut paths = Vec::new();
            expand(&mut tree, &folder, &mut paths);
            for path in paths.into_iter().filter(|path| path.len() > folder.len() + 1) {
                origins.insert([&folder[..], &path[path.len() - 1..]].concat(), path);
            }
        }
    }
    origins
}

/// The modules that import themselves by way of others in their folder. A subfolder counts as one.
fn circles(sources: &[(String, String)]) -> Vec<String> {
    let (origins, mut edges) =
        (re_exports(sources), BTreeMap::<ModulePath, BTreeSet<ModulePath>>::new());
    for (module, source) in sources {
        let module = path_of(module);
        for path in imports(&module, source) {
            let shared = module.iter().zip(&path).take_while(|(own, other)| own == other).count();
            if let (Some(own), Some(other)) = (module.get(..=shared), path.get(..=shared)) {
                let other = origins
                    .get(other)
                    .filter(|it| it.starts_with(&other[..shared]))
                    .map_or(other, |it| &it[..=shared]);
                edges.entry(own.into()).or_default().extend((own != other).then(|| other.into()));
            }
        }
    }
    let is_in_circle = |start: &&ModulePath| {
        let (mut seen, mut pending) = (BTreeSet::new(), vec![*start]);
        while let Some(module) = pending.pop() {
            pending
                .extend(edges.get(module).into_iter().flatten().filter(|&next| seen.insert(next)));
        }
        seen.contains(start)
    };
    edges.keys().filter(is_in_circle).map(|module| module.join("/")).collect()
}

#[test]
fn no_import_runs_upward_or_sideways() {
    for (module, source) in sources().iter().filter(|(module, _)| !module.starts_with("cli")) {
        assert_eq!(faults(module, source), [""; 0], "in {module}");
    }
}

#[test]
fn no_modules_import_each_other_in_a_circle() {
    assert_eq!(circles(&sources()), [""; 0]);
}

#[test]
fn a_circle_is_noticed_through_subfolders_and_re_exports() {
    let mut sources = [
        ("cli/mod", "pub use a::{A, Other};"),
        ("cli/a", "use super::b::B;"),
        ("cli/b/inner", "fn f() { crate::cli::c::g() }"),
        ("cli/c", "use super::A;"),
        ("cli/d", "use super::{a, c};"),
    ]
    .map(|(module, source)| (module.into(), source.into()));
    assert_eq!(circles(&sources), ["cli/a", "cli/b", "cli/c"]);
    sources[3].1 = "use super::Own;".into();
    assert_eq!(circles(&sources), [""; 0]);
}

#[test]
fn each_kind_of_bad_import_is_noticed() {
    for (module, source, fault) in [
        ("base/os", "use crate::codec::Scratch;", "codec::Scratch runs upward"),
        ("bits/mod", "fn f() { super::level::f() }", "level::f runs upward"),
        ("parts/a", "use crate::{bits::{a as b, c},\n chain::D};", "chain::D runs upward"),
        ("parts/a/b", "use super::super::super::stream;", "stream runs upward"),
        ("parts/a", "use crate::Buffer;", "Buffer goes through lib.rs"),
        ("codec/mtf", "use super::{Codec, rle::Pairs};", "codec::rle::Pairs runs sideways"),
        ("filter/words", "use crate::codec::{Codec, bwt};", "codec::bwt runs sideways"),
        ("format/z/mod", "use super::{bz2::Crc, reading};", "format::bz2::Crc runs sideways"),
        ("loose", "", "it is in no layer"),
    ] {
        assert_eq!(faults(module, source), [fault]);
    }
}

#[test]
fn the_root_of_the_library_only_re_exports() {
    let starts = ["//!", "#[", "mod ", "pub mod ", "pub use "];
    for line in include_str!("../src/lib.rs").lines().filter(|line| !line.is_empty()) {
        assert!(starts.iter().any(|start| line.starts_with(start)), "{line}");
    }
}

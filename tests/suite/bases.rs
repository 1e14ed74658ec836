//! Bases that are compressed, that hold zipped files, or that are followed by padding.

use bitwring::{Base, Decoder, Error, Options, compress};

use crate::common::archives::{Sizes, gzip, png, zip_entry};
use crate::common::{Sandbox, each_format, patched, pictures, samples};

fn old_and_new() -> (Vec<u8>, Vec<u8>) {
    let old = samples::prose(100_000);
    let new = samples::revised(&old, 1, 10_000);
    (old, new)
}

/// A patch from `old` to `new`, which it must give back.
fn patch(old: &[u8], new: &[u8], method: &str) -> Vec<u8> {
    let base = Base::from(old.to_vec());
    let options = Options::new(method.parse().unwrap()).patch_from(&base).verify(true);
    let patch = compress(new, &options).unwrap();
    assert!(patched(&patch, &old.to_vec().into()).unwrap() == new);
    patch
}

#[test]
fn a_compressed_base_is_as_good_as_its_original_both_ways() {
    let (old, new) = old_and_new();
    let from_original = patch(&old, &new, "-6");
    for options in each_format() {
        assert!(patch(&compress(&old, &options).unwrap(), &new, "-6") == from_original);
    }
}

#[test]
fn an_input_in_the_format_of_its_base_is_patched_from_the_bytes_of_that() {
    let (old, _) = old_and_new();
    for options in each_format() {
        let packed = compress(&old, &options).unwrap();
        let patch = patch(&packed, &packed, "-6");
        assert!(patch.len() < 200);
        assert!(matches!(patched(&patch, &old.clone().into()), Err(Error::WrongBase { .. })));
    }
}

#[test]
fn whatever_follows_the_base_is_ignored_but_none_of_it_may_be_missing() {
    let (old, new) = old_and_new();
    let patch = patch(&old, &new, "-6");
    let forms = each_format().map(|options| compress(&old, &options).unwrap());
    for form in forms.iter().chain([&old]) {
        for padding in [vec![0; 5000], vec![0xff; 5000], samples::noise(5000)] {
            assert!(patched(&patch, &[&form[..], &padding].concat().into()).unwrap() == new);
        }
    }
    let cut = Base::from(old[..old.len() - 1].to_vec());
    assert!(matches!(patched(&patch, &cut), Err(Error::WrongBase { .. })));
}

#[test]
fn a_base_that_does_not_decompress_is_used_with_a_warning() {
    let (old, new) = old_and_new();
    let sandbox = Sandbox::with("new", &new);
    sandbox.write("old", &old);
    sandbox.write("cut.gz", &gzip(&old, 6)[..9000]);
    sandbox
        .shell("wring -b64K -c old | head -c -99 >cut.wr; wring --patch-from new old")
        .succeeds();
    for (base, words) in [
        ("cut.gz", "its bytes as they are"),
        ("old.wr", "its bytes as they are"),
        ("cut.wr", "what comes before that"),
    ] {
        sandbox.wring(&format!("-f --patch-from {base} new")).warns(words);
        assert!(sandbox.wring(&format!("-dc --patch-from {base} new.wr")).succeeds() == new);
    }
    assert!(sandbox.wring("-dc --patch-from old new.wr").succeeds() == new);
}

#[test]
fn level_7_patches_between_the_contents_of_zipped_files() {
    let (old, new) = old_and_new();
    let of_contents = patch(&old, &new, "-7").len();
    type Wrapper = fn(&[u8]) -> Vec<u8>;
    let wrappers: [Wrapper; 3] = [
        |content| gzip(content, 6),
        |content| zip_entry(content, Sizes::InHeader),
        |content| {
            gzip(&[&samples::runs(3000), &zip_entry(content, Sizes::InHeader)[..]].concat(), 9)
        },
    ];
    for wrap in wrappers {
        let len = patch(&wrap(&old), &wrap(&new), "-7").len();
        assert!(len < of_contents + 500, "{len} against {of_contents}");
    }
}

#[test]
fn streams_that_the_base_has_as_they_are_stay_closed() {
    let (old, new) = old_and_new();
    let picture = png(&pictures::picture(100, pictures::RGB, false), 1000);
    let unchanged = [picture, gzip(&samples::table(50_000), 6)].concat();
    let [old, new] =
        [old, new].map(|it| [zip_entry(&it, Sizes::InHeader), unchanged.clone()].concat());
    let patch = patch(&old, &new, "-7");
    assert_eq!(Decoder::new(&patch[..]).list(false, drop).unwrap().opened_streams, 1);
    assert!(patch.len() < 1000, "{}", patch.len());
}

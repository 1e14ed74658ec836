//! `--patch-from`.

use std::io::Write;

use bitwring::{Base, Decoder, Encoder, Error, MIN_WINDOW, Options, compress, decompress};

use crate::common::archives::gzip;
use crate::common::{Sandbox, methods, options_for, patched, samples};

fn old_and_new() -> (Vec<u8>, Vec<u8>) {
    let old = samples::noise(200_000);
    let new = samples::revised(&old, 1, 2000);
    (old, new)
}

fn sandbox() -> Sandbox {
    let (old, new) = old_and_new();
    let sandbox = Sandbox::with("old", &old);
    sandbox.write("new", &new);
    sandbox
}

#[test]
fn every_method_writes_a_small_patch_whatever_the_window() {
    let (old, new) = old_and_new();
    let base = Base::from(old);
    for method in methods() {
        let options = options_for(&method).patch_from(&base).long(MIN_WINDOW).verify(true);
        let patch = compress(&new, &options).unwrap();
        assert!(patch.len() < 2000, "{method}: {}", patch.len());
        assert!(patched(&patch, &base).unwrap() == new, "{method}");
    }
}

#[test]
fn addresses_that_have_all_moved_alike_cost_under_a_byte_each() {
    let (old, mut new) = (samples::noise(200_000), samples::noise(200_000));
    let (mut random, mut at, mut count) = (fastrand::Rng::with_seed(1), 100, 0);
    while let Some(word) = new.get_mut(at..).and_then(<[u8]>::first_chunk_mut) {
        *word = u32::from_le_bytes(*word).wrapping_add(0x12_3456).to_le_bytes();
        (at, count) = (at + random.usize(8..40), count + 1);
    }
    let base = Base::from(old);
    let patch = compress(&new, &Options::default().patch_from(&base)).unwrap();
    assert!(patch.len() < count, "{} for {count}", patch.len());
    assert!(patched(&patch, &base).unwrap() == new);
}

/// The size of a patch from `old` to `new`, which it must give back.
fn patch_len(old: &[u8], new: &[u8], options: &Options) -> usize {
    let base = Base::from(old.to_vec());
    let patch = compress(new, &options.clone().patch_from(&base)).unwrap();
    assert!(patched(&patch, &base).unwrap() == new);
    patch.len()
}

fn size_alone(bytes: &[u8], options: &Options) -> usize {
    compress(bytes, options).unwrap().len()
}

#[test]
fn a_base_that_does_not_help_costs_only_its_name() {
    for new in [samples::table(200_000), samples::records(200_000), samples::database()] {
        let scraps: Vec<u8> = new.chunks(4000).flat_map(|chunk| &chunk[..40]).copied().collect();
        for method in ["-2", "-6", "bwt"] {
            let options = Options::new(method.parse().unwrap());
            let alone = size_alone(&new, &options);
            for old in [&b"no"[..], &scraps] {
                let len = patch_len(old, &new, &options);
                assert!(len <= alone + alone / 100 + 200, "{method}: {len} against {alone}");
            }
        }
    }
}

#[test]
fn appended_rows_cost_about_what_they_do_alone() {
    let log = samples::generate(1, 400_000, |random, log| {
        let (time, user, len) = (log.len() / 50, random.u8(..40), random.u16(..2000));
        log.extend(
            format!(
                "{{\"time\": {time}, \"path\": \"/home/{user}/index.html\", \"bytes\": {len}}}\n"
            )
            .bytes(),
        );
    });
    for new in [samples::table(400_000), log] {
        let cut = new[..new.len() / 2].iter().rposition(|&byte| byte == b'\n').unwrap() + 1;
        let (old, rows) = new.split_at(cut);
        let (len, alone) =
            (patch_len(old, &new, &Options::default()), size_alone(rows, &Options::default()));
        assert!(len <= alone + alone / 20, "{len} against {alone}");
    }
}

#[test]
fn edited_rows_cost_less_than_they_do_alone() {
    let old = samples::table(400_000);
    let (mut new, mut edited) = (old.clone(), Vec::new());
    for row in new.split_inclusive_mut(|&byte| byte == b'\n').step_by(37) {
        row[row.len() - 2] ^= 1;
        edited.extend_from_slice(row);
    }
    assert!(patch_len(&old, &new, &Options::default()) < size_alone(&edited, &Options::default()));
}

#[test]
fn either_side_may_be_empty_or_short() {
    let texts = [0, 1, 40, 3000].map(samples::prose);
    for (old, new) in texts.iter().flat_map(|old| texts.iter().map(move |new| (old, new))) {
        let base = Base::from(old.clone());
        let patch = compress(new, &Options::default().patch_from(&base)).unwrap();
        assert_eq!(&patched(&patch, &base).unwrap(), new);
    }
}

#[test]
fn the_library_refuses_a_wrong_or_missing_base_before_it_gives_a_byte() {
    let (mut old, new) = old_and_new();
    let base = Base::from(old.clone());
    let patch = compress(
        &[b"literals come first", &new[..]].concat(),
        &Options::default().patch_from(&base),
    )
    .unwrap();
    assert!(
        matches!(decompress(&patch), Err(Error::MissingBase { needed, .. }) if needed == base.id())
    );
    old[199_999] ^= 1;
    let mut output = Vec::new();
    let outcome = Decoder::new(&patch[..]).patch_from(&old.into()).recover().write_to(&mut output);
    assert!(matches!(outcome, Err(Error::WrongBase { .. })) && output.is_empty());
}

#[test]
fn a_base_that_changes_while_a_patch_is_made_is_an_error() {
    let sandbox = sandbox();
    let base = Base::from_file(std::fs::File::open(sandbox.path("old")).unwrap()).unwrap();
    for changed in [sandbox.read("new")[..199_000].to_vec(), vec![0; 200_000]] {
        sandbox.write("old", &changed);
        let outcome = compress(&sandbox.read("new"), &Options::default().patch_from(&base));
        assert!(matches!(outcome, Err(Error::Base(_))));
    }
}

#[test]
fn the_program_names_a_wrong_or_missing_base_and_writes_nothing() {
    let sandbox = sandbox();
    sandbox.wring("--patch-from old new").succeeds();
    let hash = blake3::hash(&sandbox.read("old")).to_string();
    for output in ["-c", "-o out"] {
        for (base, words) in [
            ("", &format!("needs its base: 200000 bytes with BLAKE3 {}", &hash[..16])[..]),
            ("--patch-from new", "new is the wrong base"),
            ("--patch-from absent", "--patch-from absent"),
            ("--patch-from .", ". is the wrong base"),
        ] {
            assert!(
                sandbox.wring(&format!("-d {base} {output} new.wr")).fails(1, words).is_empty()
            );
        }
    }
    assert_eq!(sandbox.names(), ["new", "new.wr", "old"]);
    assert!(sandbox.wring("-l new.wr").text().contains(" -6+patch "));
    assert!(sandbox.wring("-lv --json new.wr").text().contains(&hash));
}

#[test]
fn the_base_and_the_input_may_be_pipes() {
    let sandbox = sandbox();
    let script =
        "wring --patch-from old new && cat old | wring --patch-from - -c new | cmp - new.wr &&
        cat new | wring --patch-from old | cmp - new.wr &&
        cat old | wring -dc --patch-from - new.wr | cmp - new && wring -t --patch-from old new.wr";
    sandbox.shell(script).succeeds();
    assert_eq!(sandbox.wring("--patch-from -").0.status.code(), Some(2));
    let size = format!("\"compressed_bytes\":{},", sandbox.read("new.wr").len());
    assert!(
        sandbox.wring("compare --json --codecs=-6 --patch-from old new").text().contains(&size)
    );
}

#[test]
fn the_base_gives_way_to_nothing_but_a_whole_new_version() {
    let (sandbox, (old, new)) = (sandbox(), old_and_new());
    sandbox.wring("--patch-from old new").succeeds();
    for arguments in
        ["-f -o old new", "-df --range 0..9 -o old new.wr", "-df --recover -o old new.wr"]
    {
        sandbox.wring(&format!("--patch-from old {arguments}")).fails(1, "the output is the base");
    }
    sandbox.shell("wring -dc --patch-from old new.wr >>old").fails(1, "the output is the base");
    sandbox.wring("--patch-from old --rm old").fails(1, "it is the base");
    assert!(sandbox.read("old") == old);

    let longer = [&old[..], b"more"].concat();
    sandbox.write("longer", &longer);
    sandbox.wring("-df --patch-from longer -o longer new.wr").fails(1, "the output is the base");
    assert!(sandbox.read("longer") == longer);

    sandbox.wring("-df --patch-from old -o old new.wr").succeeds();
    assert!(sandbox.read("old") == new);
}

#[test]
fn a_test_without_the_base_passes_with_a_warning_unless_the_patch_is_damaged() {
    let sandbox = sandbox();
    sandbox.wring("--patch-from old new").succeeds();
    sandbox.wring("-t new.wr").warns("nor were 200,");
    sandbox.wring("-tq new.wr").succeeds();
    let mut patch = sandbox.read("new.wr");
    let check = |patch: &[u8]| Decoder::new(patch).without_base().finish();
    assert_eq!(check(&patch).unwrap().unchecked_bytes, sandbox.read("new").len() as u64);
    for at in 0..patch.len() {
        assert!(check(&patch[..at]).is_err(), "cut at {at}");
        patch[at] ^= 0x10;
        assert!(check(&patch).is_err(), "byte {at}");
        patch[at] ^= 0x10;
    }
    *patch.last_mut().unwrap() ^= 1;
    sandbox.pipe("-t", &patch).fails(1, "corrupt");
}

#[test]
fn without_the_base_a_patch_gives_what_does_not_depend_on_it() {
    let (old, new) = old_and_new();
    let own = samples::prose(20_000);
    for method in ["-1", "-7"] {
        let options = Options::new(method.parse().unwrap()).patch_from(&old.clone().into());
        let mut encoder = Encoder::new(Vec::new(), &options).unwrap();
        for part in [&[&new[..], &gzip(&samples::table(20_000), 6)].concat(), &own, &own] {
            encoder.write_all(part).and_then(|()| encoder.flush()).unwrap();
        }
        let (patch, mut output) = (encoder.finish().unwrap().0, Vec::new());
        let mut decoder = Decoder::new(&patch[..]).without_base();
        decoder.write_to(&mut output).unwrap();
        let (unchecked, rest) = output.split_at(decoder.report().unchecked_bytes as usize);
        assert!(unchecked.iter().all(|&byte| byte == 0) && rest == own.repeat(2), "{method}");
    }
}

#[test]
fn a_patch_that_parity_has_to_mend_is_not_called_intact() {
    let sandbox = sandbox();
    let mut patch = sandbox.wring("-c --parity 50 --patch-from old new").succeeds();
    patch[150] ^= 1;
    sandbox.write("new.wr", &patch);
    let ran = sandbox.wring("-t new.wr");
    assert!(!ran.stderr().contains("intact"), "{}", ran.stderr());
    ran.fails(1, "can be repaired");
}

//! What the program parses for itself: access control lists, and the words of its command line.
#![no_main]

#[path = "../../src/cli/command_line.rs"]
mod command_line;

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::sync::LazyLock;

use bitwring::acl::{self, Acl};
use bitwring_fuzz::{is_wanted, sow};
use clap::{Arg, ArgAction, Command};
use command_line::CommandLine;

static IS_ACL: LazyLock<bool> = LazyLock::new(|| is_wanted("acl"));

/// The main command, and then its subcommands.
static COMMANDS: LazyLock<[Command; 2]> = LazyLock::new(|| {
    let with_value = |name: &'static str| Arg::new(name).long(name).action(ArgAction::Set);
    [
        Command::new("wring").arg(with_value("output").short('o')),
        Command::new("lzw").arg(with_value("bits")),
    ]
});

fn seeds() -> Vec<Vec<u8>> {
    let plain = Acl::of_mode(0o640).to_bytes();
    let [user, group, mask] = [0x02, 0x08, 0x10].map(|tag| [tag, 0, 6, 0, 255, 255, 255, 255]);
    let named = [&plain[..12], &user, &plain[12..20], &group, &mask, &plain[20..]].concat();
    let text = Acl::parse(&named).unwrap().to_text().into();
    vec![plain, named, text, b"unwring -22o x --bits 9 help lzw -- -1".to_vec()]
}

fn check_list(attribute: &[u8]) {
    if let Some(acl) = Acl::from_text(&String::from_utf8_lossy(attribute), |_, _| None) {
        assert_eq!(Acl::from_text(&acl.to_text(), |_, _| None), Some(acl));
    }
    let Some(acl) = Acl::parse(&attribute[..attribute.len().min(acl::MAX_LEN)]) else { return };
    for narrowed in [acl.clone().without_names(), acl.clone().for_another_group()] {
        assert_eq!(narrowed.mode() & !acl.mode(), 0);
        assert_eq!(Acl::parse(&narrowed.to_bytes()), Some(narrowed));
    }
    assert!(acl.without_names().is_plain());
}

fn check_words(line: &[u8]) {
    let typed: Vec<OsString> =
        line.split(|&byte| byte == b' ').map(|word| OsString::from_vec(word.into())).collect();
    assert_eq!(
        CommandLine::with_levels(typed.clone(), &COMMANDS[0], command_line::OWN_SCALE).words.len(),
        typed.len()
    );
    let Ok(CommandLine { words, subcommand, warnings, .. }) =
        CommandLine::tidy(typed.clone(), &COMMANDS[0], &COMMANDS[1..])
    else {
        return;
    };
    assert!(words.len() == typed.len() && warnings.len() <= line.len());
    assert!(subcommand.is_none_or(|name| words[1] == *name));
    // A file's name is never changed or lost.
    let is_name = |word: &&OsString| !word.as_encoded_bytes().starts_with(b"-") && *word != "help";
    let [mut before, mut after] =
        [&typed, &words].map(|words| words[1..].iter().filter(is_name).collect::<Vec<_>>());
    before.sort();
    after.sort();
    assert_eq!(before, after);
}

libfuzzer_sys::fuzz_target!(init: sow(seeds()), |data: &[u8]| {
    if *IS_ACL { check_list(data) } else { check_words(data) }
});

//! How a member is shown in a listing.

use bitwring::archive::{Member, MemberKind};
use serde_json::{Value, json};

use crate::cli::{names, sys};

/// As in tar, that of a folder ends with a slash.
pub fn name(member: &Member) -> String {
    let is_open = member.kind == MemberKind::Folder && !member.name.ends_with(b"/");
    names::escape(&member.name) + if is_open { "/" } else { "" }
}

/// The letter that `ls` has for a `kind`, and its word in JSON.
fn words_for(kind: &MemberKind) -> (char, &'static str) {
    match kind {
        MemberKind::Folder => ('d', "folder"),
        MemberKind::Symlink(_) => ('l', "symlink"),
        MemberKind::HardLink(_) => ('h', "hardlink"),
        MemberKind::Fifo => ('p', "fifo"),
        MemberKind::CharDevice(..) => ('c', "char_device"),
        MemberKind::BlockDevice(..) => ('b', "block_device"),
        _ => ('-', "file"),
    }
}

/// A `mode` as in `rwsr-xr-x`.
fn permissions(mode: u16) -> String {
    let triple = |(shift, special_bit, special): (u16, u16, char)| {
        let has = |bit: u16| mode >> shift & bit != 0;
        let last = match (mode & special_bit != 0, has(1)) {
            (true, true) => special,
            (true, false) => special.to_ascii_uppercase(),
            (false, true) => 'x',
            (false, false) => '-',
        };
        [if has(4) { 'r' } else { '-' }, if has(2) { 'w' } else { '-' }, last]
    };
    [(6, 0o4000, 's'), (3, 0o2000, 's'), (0, 0o1000, 't')].into_iter().flat_map(triple).collect()
}

pub fn as_text(member: &Member) -> String {
    let Member { kind, size, mode, modified, .. } = member;
    let time = sys::local_time(*modified, c"%Y-%m-%d %H:%M").unwrap_or(format!("@{modified}"));
    let size = kind.device().map_or(size.to_string(), |(major, minor)| format!("{major},{minor}"));
    let link = match kind {
        MemberKind::Symlink(target) => format!(" -> {}", names::escape(target)),
        MemberKind::HardLink(target) => format!(" link to {}", names::escape(target)),
        _ => String::new(),
    };
    format!(
        "{}{} {size:>12} {time:16} {}{link}",
        words_for(kind).0,
        permissions(*mode),
        name(member)
    )
}

pub fn as_json(member: &Member) -> Value {
    json!({
        "name": names::text_for_json(&member.name),
        "type": words_for(&member.kind).1,
        "size": member.size,
        "mode": member.mode,
        "mtime": member.modified,
        "link": member.kind.link().map(names::text_for_json),
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_mode_is_spelled_as_by_ls() {
        let spelled = [0o4755, 0o2640, 0o1777].map(super::permissions);
        assert_eq!(spelled, ["rwsr-xr-x", "rw-r-S---", "rwxrwxrwt"]);
    }
}

//! The names of members. A **plain** one has no empty part and no `.`, and is empty for the top folder.

use std::cmp::Ordering;

use super::event::Problem;
use crate::bits::common_len;

/// No longer name is archived or extracted, and no link with a longer target.
pub const MAX_NAME_LEN: usize = 16 << 10;
/// Nor is a name of more parts than this.
pub const MAX_DEPTH: usize = 1 << 10;

/// A plain `name` as an archive has it.
pub(super) fn shown(name: &[u8]) -> &[u8] {
    if name.is_empty() { b"." } else { name }
}

pub(super) fn parts(name: &[u8]) -> impl Iterator<Item = &[u8]> {
    name.split(|&byte| byte == b'/').filter(|part| !matches!(part, [] | [b'.']))
}

/// The plain form of `name`. Any `..` stays.
pub(super) fn plain(name: &[u8]) -> Vec<u8> {
    parts(name).fold(Vec::with_capacity(name.len()), joined)
}

pub(super) fn joined(mut folder: Vec<u8>, rest: &[u8]) -> Vec<u8> {
    if !folder.is_empty() && !rest.is_empty() {
        folder.push(b'/');
    }
    folder.extend(rest);
    folder
}

/// The folder of a plain `name`, and its last part.
pub(super) fn split(name: &[u8]) -> (&[u8], &[u8]) {
    match memchr::memrchr(b'/', name) {
        Some(at) => (&name[..at], &name[at + 1..]),
        None => (&[], name),
    }
}

/// What is left of a plain `name` below a plain `folder`, if it is that or lies in it.
pub(super) fn below<'a>(name: &'a [u8], folder: &[u8]) -> Option<&'a [u8]> {
    match name.strip_prefix(folder)? {
        rest if folder.is_empty() || rest.is_empty() => Some(rest),
        rest => rest.strip_prefix(b"/"),
    }
}

/// `name` without any slashes at its end, unless it has nothing else.
pub(super) fn trimmed(mut name: Vec<u8>) -> Vec<u8> {
    name.truncate(name.iter().rposition(|&byte| byte != b'/').map_or(1, |last| last + 1));
    name
}

/// The order of bytes, but for a slash, which comes first. So all that is in a folder follows it.
pub(super) fn compare(a: &[u8], b: &[u8]) -> Ordering {
    let same = common_len(a, b);
    let next = |name: &[u8]| name.get(same).map(|&byte| (byte != b'/', byte));
    next(a).cmp(&next(b))
}

pub(super) fn check_limits(name: &[u8]) -> Result<(), Problem> {
    let fits = name.len() <= MAX_NAME_LEN && parts(name).count() <= MAX_DEPTH;
    if fits { Ok(()) } else { Err(Problem::NameTooLong) }
}

/// The plain form of `name`, if that stays within the folder that it is counted from.
pub(super) fn confined(name: &[u8]) -> Result<Vec<u8>, Problem> {
    check_limits(name)?;
    if parts(name).any(|part| part == b"..") { Err(Problem::Outside) } else { Ok(plain(name)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_confined_name_has_only_ordinary_parts() {
        let (mut random, mut accepted) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..20_000 {
            let name = Vec::from_iter((0..random.usize(..9)).map(|_| b"./a"[random.usize(..3)]));
            let Ok(plain) = confined(&name) else { continue };
            let is_ordinary = |part: &[u8]| !matches!(part, b"" | b"." | b"..");
            assert!(plain.is_empty() || plain.split(|&byte| byte == b'/').all(is_ordinary));
            accepted += 1;
        }
        assert!((10_000..20_000).contains(&accepted), "{accepted}");
        assert!(confined(&b"a/".repeat(MAX_DEPTH)).is_ok());
        assert!(confined(&b"a/".repeat(MAX_DEPTH + 1)).is_err());
    }

    #[test]
    fn what_is_in_a_folder_follows_it() {
        let mut names = ["a.b", "a/c", "a", "a b", "a/b/c", "B"];
        names.sort_by(|a, b| compare(a.as_bytes(), b.as_bytes()));
        assert_eq!(names, ["B", "a", "a/b/c", "a/c", "a b", "a.b"]);
        assert_eq!(below(b"a/b", b"a"), Some(&b"b"[..]));
        assert_eq!(below(b"ab", b"a"), None);
    }
}

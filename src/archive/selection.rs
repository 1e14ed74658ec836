//! Which members are wanted. As in tar, a pattern that matches a folder takes all that is in it, and `*`
//! matches slashes too.
//!
//! Patterns and names are compared with a slash at each end, so that a match is always of whole parts.

use memchr::memmem;

use super::name;

#[derive(Clone, Debug)]
struct Pattern {
    /// As it was given.
    typed: Vec<u8>,
    /// Its plain form, between slashes. A name may also match it byte for byte.
    text: Vec<u8>,
    /// There is none if it has no wildcard, or is not a valid glob.
    glob: Option<glob::Pattern>,
    /// Whether it matches only from the start of a name.
    is_anchored: bool,
}

fn is_wildcard(byte: &u8) -> bool {
    matches!(byte, b'*' | b'?' | b'[')
}

fn between_slashes(name: &[u8]) -> Vec<u8> {
    name::parts(name).fold(vec![b'/'], |mut text, part| {
        text.extend(part);
        text.push(b'/');
        text
    })
}

impl Pattern {
    fn new(typed: &[u8], is_anchored: bool) -> Self {
        let text = between_slashes(typed);
        let source =
            format!("{}{}*", if is_anchored { "" } else { "*" }, String::from_utf8_lossy(&text));
        let glob = text.iter().any(is_wildcard).then(|| {
            // Two stars are valid only as a whole part, and elsewhere mean no more than one.
            glob::Pattern::new(&source)
                .or_else(|_| glob::Pattern::new(&source.replace("**", "*")))
                .ok()
        });
        Self { typed: typed.into(), text, glob: glob.flatten(), is_anchored }
    }

    /// The `name` is between slashes.
    fn matches(&self, name: &[u8]) -> bool {
        let is_literal_match = match self.is_anchored {
            true => name.starts_with(&self.text),
            false => memmem::find(name, &self.text).is_some(),
        };
        is_literal_match
            || self.glob.as_ref().is_some_and(|glob| glob.matches(&String::from_utf8_lossy(name)))
    }

    /// What the plain form of any name starts with that it matches, if it is anchored.
    fn prefix(&self) -> &[u8] {
        let len = self.text.iter().position(is_wildcard).unwrap_or(self.text.len());
        let prefix = &self.text[1..len];
        prefix.strip_suffix(b"/").unwrap_or(prefix)
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Selection {
    /// Each with whether it has matched. If there are none, all is wanted.
    wanted: Vec<(Pattern, bool)>,
    excluded: Vec<Pattern>,
}

impl Selection {
    pub(super) fn select(&mut self, pattern: &[u8]) {
        self.wanted.push((Pattern::new(pattern, true), false));
    }

    /// The `pattern` matches from any part of a name on, unless it starts with `/` or `./`.
    pub(super) fn exclude(&mut self, pattern: &[u8]) {
        let is_anchored = pattern.starts_with(b"/") || pattern.starts_with(b"./");
        if !pattern.is_empty() {
            self.excluded.push(Pattern::new(pattern, is_anchored));
        }
    }

    pub(super) fn takes_all(&self) -> bool {
        self.wanted.is_empty() && self.excluded.is_empty()
    }

    /// Whether the member with this `name` is wanted.
    pub(super) fn takes(&mut self, name: &[u8]) -> bool {
        if self.takes_all() {
            return true;
        }
        let (name, mut is_wanted) = (between_slashes(name), self.wanted.is_empty());
        for (_, has_matched) in self.wanted.iter_mut().filter(|(pattern, _)| pattern.matches(&name))
        {
            (*has_matched, is_wanted) = (true, true);
        }
        is_wanted && !self.excluded.iter().any(|pattern| pattern.matches(&name))
    }

    /// Whether it may take a plain name from `first` on, and before `end` if there is one.
    pub(super) fn may_take_between(&self, first: &[u8], end: Option<&[u8]>) -> bool {
        let may_match = |prefix: &[u8]| {
            (first.starts_with(prefix) || name::compare(first, prefix).is_lt())
                && end.is_none_or(|end| name::compare(prefix, end).is_lt())
        };
        self.wanted.is_empty() || self.wanted.iter().any(|(pattern, _)| may_match(pattern.prefix()))
    }

    /// The patterns that have matched nothing.
    pub(super) fn unmatched(&self) -> impl Iterator<Item = &[u8]> {
        self.wanted.iter().filter(|(_, has_matched)| !has_matched).map(|(it, _)| &it.typed[..])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NAMES: [&str; 6] = ["a", "a/b.c", "a/x/a", "a[1]", "ab", "./d/build/o"];

    fn taken(add: fn(&mut Selection, &[u8]), pattern: &str) -> String {
        let mut selection = Selection::default();
        add(&mut selection, pattern.as_bytes());
        Vec::from_iter(NAMES.into_iter().filter(|name| selection.takes(name.as_bytes()))).join(" ")
    }

    #[test]
    fn a_member_is_matched_from_its_start_with_all_that_is_in_it() {
        for (pattern, expected) in [
            ("a/", "a a/b.c a/x/a"),
            ("*.c", "a/b.c"),
            ("a[1]", "a[1]"),
            ("a[a-c]", "ab"),
            ("a/**/a", "a/x/a"),
            ("a**c", "a/b.c"),
            ("d", "./d/build/o"),
            ("build", ""),
        ] {
            assert_eq!(taken(Selection::select, pattern), expected, "{pattern}");
        }
    }

    #[test]
    fn an_exclusion_matches_at_any_depth_unless_it_starts_at_the_top() {
        assert_eq!(taken(Selection::exclude, "build"), "a a/b.c a/x/a a[1] ab");
        assert_eq!(taken(Selection::exclude, "./build"), NAMES.join(" "));
        assert_eq!(taken(Selection::exclude, "[bx]*"), "a a[1] ab");
    }

    #[test]
    fn no_page_is_passed_over_that_has_a_match() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut word = |letters: &[u8]| {
            name::plain(&Vec::from_iter((0..4).map(|_| letters[random.usize(..letters.len())])))
        };
        let mut passed_over = 0;
        for _ in 0..20_000 {
            let mut names = [(); 3].map(|()| word(b"ab-/"));
            names.sort_by(|a, b| name::compare(a, b));
            let mut selection = Selection::default();
            selection.select(&word(b"ab-/*?"));
            if names[1] != names[2] && !selection.may_take_between(&names[0], Some(&names[2])) {
                assert!(!selection.takes(&names[0]) && !selection.takes(&names[1]));
                passed_over += 1;
            }
        }
        assert!(passed_over > 1000, "{passed_over}");
    }
}

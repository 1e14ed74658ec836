//! Gives what has been made the owners, mode, lists, attributes and time of its member.

use std::collections::HashMap;

use crate::archive::event::{Problem, Reporter};
use crate::archive::member::{Account, AclKind, Entry, MemberKind, SET_IDS};
use crate::archive::sys::{self, AccountKind, Subject};
use crate::base::acl::Acl;

/// Extended attributes that start so can grant rights, or mean something to the system.
const PRIVILEGED: [&[u8]; 3] = [b"security.", b"trusted.", b"system."];
/// On some systems each file has this one, and a new file is given its own.
const LABEL: &[u8] = b"security.selinux";
/// No more names of users and groups are remembered, and no longer one is looked up.
const MAX_ACCOUNTS: usize = 1 << 12;
const MAX_ACCOUNT_LEN: usize = 256;

pub(super) struct AttributeSetter {
    is_privileged: bool,
    is_root: bool,
    ids: HashMap<(AccountKind, String), Option<u32>>,
}

impl AttributeSetter {
    pub(super) fn new(is_privileged: bool) -> Self {
        Self { is_privileged, is_root: sys::is_root(), ids: HashMap::new() }
    }

    /// What fails is a warning. The order counts: a new owner clears set-id bits and capabilities, and a mode may
    /// forbid setting attributes.
    pub(super) fn apply(&mut self, entry: &Entry, subject: Subject, reporter: &mut Reporter) {
        let Entry { member, nanoseconds, owners, attributes, acls } = entry;
        let mut warn = |outcome: Result<(), Problem>| {
            outcome.err().into_iter().for_each(|problem| reporter.warn(&member.name, problem));
        };
        let mut mode = member.mode;
        if mode & SET_IDS != 0 && !self.is_privileged {
            mode &= !SET_IDS;
            warn(Err(Problem::Privileged("a set-id bit")));
        }
        if let Some(owners) = owners.as_ref().filter(|_| self.is_root) {
            let ids = [0, 1].map(|it| self.id_of(AccountKind::ALL[it], &owners[it]));
            warn(
                subject
                    .set_owners(ids)
                    .inspect_err(|_| mode &= !SET_IDS)
                    .map_err(Problem::of("set its owner")),
            );
        }
        for (name, value) in attributes {
            if self.is_privileged || !PRIVILEGED.iter().any(|start| name.starts_with(start)) {
                warn(
                    subject
                        .set_attribute(name, value)
                        .map_err(Problem::of("set an extended attribute")),
                );
            } else if name != LABEL {
                warn(Err(Problem::Privileged("an extended attribute of the system")));
            }
        }
        for (kind, text) in acls {
            let acl = self.parse_acl(text);
            let outcome = match &acl {
                Some(acl) => subject
                    .set_attribute(kind.attribute(), &acl.to_bytes())
                    .map_err(Problem::of("set its ACL")),
                None => {
                    Err(Problem::Unsupported("an ACL that is malformed or names a stranger".into()))
                }
            };
            // A mode stands for the mask of a list, but programs disagree on what a header has there. Without
            // the list, nobody may gain by it.
            if *kind == AclKind::Access {
                let acl = if outcome.is_ok() { acl } else { acl.map(Acl::without_names) };
                mode = mode & !0o77 | acl.map_or(0, |acl| acl.mode() as u16 & 0o77);
            }
            warn(outcome);
        }
        if !matches!(member.kind, MemberKind::Symlink(_)) {
            warn(subject.set_mode(mode).map_err(Problem::of("set its mode")));
        }
        warn(
            subject
                .set_modified((member.modified, *nanoseconds))
                .map_err(Problem::of("set its time")),
        );
    }

    /// As in tar, a name that is known here counts for more than the number.
    fn id_of(&mut self, kind: AccountKind, account: &Account) -> u32 {
        str::from_utf8(&account.name)
            .ok()
            .and_then(|name| self.look_up(kind, name))
            .unwrap_or(account.id)
    }

    fn look_up(&mut self, kind: AccountKind, name: &str) -> Option<u32> {
        if name.is_empty() || name.len() > MAX_ACCOUNT_LEN {
            return None;
        } else if self.ids.len() == MAX_ACCOUNTS {
            self.ids.clear();
        }
        *self.ids.entry((kind, name.into())).or_insert_with(|| sys::account_id(kind, name))
    }

    fn parse_acl(&mut self, text: &[u8]) -> Option<Acl> {
        let id_of = |is_group: bool, name: &str| {
            self.look_up(AccountKind::ALL[usize::from(is_group)], name)
        };
        Acl::from_text(str::from_utf8(text).ok()?, id_of)
    }
}

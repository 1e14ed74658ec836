//! Who may use a file, as a POSIX access control list. A plain mode is the least such list.
//!
//! Linux keeps a list in an extended attribute: a `u32` version, then for each entry a `u16` tag,
//! `u16` rights and a `u32` id, all little-endian. A tar has it as text, as in `user::rw-,user:7:r--`.

const VERSION: u32 = 2;
/// No extended attribute is longer.
pub const MAX_LEN: usize = 64 << 10;
/// The id of an entry that names nobody.
const NO_ID: u32 = u32::MAX;

const OWNER: u16 = 0x01;
const NAMED_USER: u16 = 0x02;
const GROUP: u16 = 0x04;
const NAMED_GROUP: u16 = 0x08;
const MASK: u16 = 0x10;
const OTHER: u16 = 0x20;

/// Read, write and execute, as in one digit of a mode.
type Rights = u16;
const ALL: Rights = 0o7;
const LETTERS: [(char, Rights); 3] = [('r', 4), ('w', 2), ('x', 1)];

/// The rights of the owner, of the group, of those that are named, and of all others.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Acl {
    owner: Rights,
    users: Vec<(u32, Rights)>,
    group: Rights,
    groups: Vec<(u32, Rights)>,
    /// The most that the group, or anyone named, gets. A mode shows it in the group's place.
    mask: Option<Rights>,
    other: Rights,
}

impl Acl {
    /// The list that says no more than a `mode`.
    pub fn of_mode(mode: u32) -> Self {
        let [owner, group, other] = [6, 3, 0].map(|shift| (mode >> shift) as Rights & ALL);
        Self { owner, users: Vec::new(), group, groups: Vec::new(), mask: None, other }
    }

    /// Reads an attribute, unless it holds anything that [`Self::to_bytes`] would not give back.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let mut acl = Self::of_mode(0);
        for &[t0, t1, r0, r1, id @ ..] in bytes.get(size_of_val(&VERSION)..)?.as_chunks::<8>().0 {
            let (rights, id) = (Rights::from_le_bytes([r0, r1]) & ALL, u32::from_le_bytes(id));
            match u16::from_le_bytes([t0, t1]) {
                OWNER => acl.owner = rights,
                NAMED_USER => acl.users.push((id, rights)),
                GROUP => acl.group = rights,
                NAMED_GROUP => acl.groups.push((id, rights)),
                MASK => acl.mask = Some(rights),
                OTHER => acl.other = rights,
                _ => return None,
            }
        }
        (acl.to_bytes() == bytes).then_some(acl)
    }

    /// The value of its attribute.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = VERSION.to_le_bytes().to_vec();
        let mut put = |tag: u16, (id, rights): (u32, Rights)| {
            bytes.extend(
                [&tag.to_le_bytes()[..], &rights.to_le_bytes(), &id.to_le_bytes()].concat(),
            );
        };
        put(OWNER, (NO_ID, self.owner));
        self.users.iter().for_each(|&user| put(NAMED_USER, user));
        put(GROUP, (NO_ID, self.group));
        self.groups.iter().for_each(|&group| put(NAMED_GROUP, group));
        self.mask.into_iter().for_each(|mask| put(MASK, (NO_ID, mask)));
        put(OTHER, (NO_ID, self.other));
        bytes
    }

    /// Its text, with numbers for those that it names.
    pub fn to_text(&self) -> String {
        let entry = |tag: &str, id: &str, rights: Rights| {
            let letter = |(letter, bit)| if rights & bit != 0 { letter } else { '-' };
            format!("{tag}:{id}:{}", String::from_iter(LETTERS.map(letter)))
        };
        let mut entries = Vec::new();
        for (tag, own, named) in
            [("user", self.owner, &self.users), ("group", self.group, &self.groups)]
        {
            entries.push(entry(tag, "", own));
            entries.extend(named.iter().map(|(id, rights)| entry(tag, &id.to_string(), *rights)));
        }
        entries.extend(self.mask.map(|mask| entry("mask", "", mask)));
        entries.push(entry("other", "", self.other));
        entries.join(",")
    }

    /// Reads a `text` whose entries have commas or newlines between them. A name is looked up by `id_of`, which
    /// is told whether it is that of a group. If that fails, a number may follow the rights.
    pub fn from_text(text: &str, mut id_of: impl FnMut(bool, &str) -> Option<u32>) -> Option<Self> {
        let mut acl = Self::of_mode(0);
        let lines = text.lines().filter_map(|line| line.split('#').next());
        for entry in
            lines.flat_map(|line| line.split(',')).map(str::trim).filter(|it| !it.is_empty())
        {
            let mut fields = entry.split(':');
            let (tag, name, letters) = (fields.next()?, fields.next()?, fields.next()?);
            let rights = LETTERS
                .iter()
                .filter(|(letter, _)| letters.contains(*letter))
                .map(|(_, bit)| bit)
                .sum();
            let mut id = |is_group| {
                name.parse()
                    .ok()
                    .or_else(|| id_of(is_group, name))
                    .or_else(|| fields.next()?.parse().ok())
            };
            match (tag, name) {
                ("user" | "u", "") => acl.owner = rights,
                ("user" | "u", _) => acl.users.push((id(false)?, rights)),
                ("group" | "g", "") => acl.group = rights,
                ("group" | "g", _) => acl.groups.push((id(true)?, rights)),
                ("mask" | "m", "") => acl.mask = Some(rights),
                ("other" | "o", "") => acl.other = rights,
                _ => return None,
            }
        }
        acl.users.sort_unstable();
        acl.groups.sort_unstable();
        Some(acl)
    }

    /// The mode of a file that has this list.
    pub fn mode(&self) -> u32 {
        u32::from(self.owner << 6 | self.mask.unwrap_or(self.group) << 3 | self.other)
    }

    /// Whether a mode says it all.
    pub fn is_plain(&self) -> bool {
        *self == Self::of_mode(self.mode())
    }

    /// The list for a file whose group is not the one that this was written for. The new group's
    /// members may have matched any group or none, and the old group's become others.
    pub fn for_another_group(self) -> Self {
        let group = self.group & self.other & self.shared_by(&self.groups);
        Self { group, other: self.other & self.masked(self.group), ..self }
    }

    /// A plain list that gives nobody more. An entry may also take rights away from whom it names,
    /// and they then fall to the group or to the others.
    pub fn without_names(self) -> Self {
        let users = self.shared_by(&self.users);
        let group = self.masked(self.group) & users;
        let other = self.other & users & self.shared_by(&self.groups);
        Self { owner: self.owner, group, other, ..Self::of_mode(0) }
    }

    fn masked(&self, rights: Rights) -> Rights {
        rights & self.mask.unwrap_or(ALL)
    }

    /// The rights that all of the `named` have.
    fn shared_by(&self, named: &[(u32, Rights)]) -> Rights {
        named.iter().fold(ALL, |shared, &(_, rights)| shared & self.masked(rights))
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    const IDS: u32 = 3;

    fn any_list(random: &mut Rng) -> Acl {
        let mut named = || {
            let ids: Vec<u32> = (0..IDS).filter(|_| random.bool()).collect();
            ids.into_iter().map(|id| (id, random.u16(..=ALL))).collect()
        };
        let (users, groups) = (named(), named());
        Acl { users, groups, mask: Some(random.u16(..=ALL)), ..Acl::of_mode(random.u32(..0o1000)) }
    }

    /// The access check of acl(5), for a `user` who is not the owner. Bit `n` of `member` is group `n`.
    fn allows(acl: &Acl, file_group: u32, (user, member): (u32, u32), wanted: Rights) -> bool {
        let grants = |rights| acl.masked(rights) & wanted == wanted;
        if let Some(&(_, rights)) = acl.users.iter().find(|(id, _)| *id == user) {
            return grants(rights);
        }
        let groups = acl.groups.iter().copied().chain([(file_group, acl.group)]);
        let verdicts =
            groups.filter(|(id, _)| member >> id & 1 == 1).map(|(_, rights)| grants(rights));
        verdicts.reduce(|one, another| one || another).unwrap_or(acl.other & wanted == wanted)
    }

    #[test]
    fn a_list_that_cannot_be_kept_gives_nobody_more() {
        let mut random = Rng::with_seed(1);
        for _ in 0..20_000 {
            let acl = any_list(&mut random);
            let [old_group, new_group, user] = [(); 3].map(|()| random.u32(..=IDS));
            let (who, wanted) = ((user, random.u32(..2 << IDS)), random.u16(1..=ALL));
            for (narrowed, group) in [
                (acl.clone().without_names(), old_group),
                (acl.clone().for_another_group(), new_group),
                (acl.clone().for_another_group().without_names(), new_group),
            ] {
                let gains =
                    allows(&narrowed, group, who, wanted) && !allows(&acl, old_group, who, wanted);
                assert!(!gains, "{acl:?} became {narrowed:?}");
            }
        }
    }

    #[test]
    fn what_can_be_kept_is() {
        let shared = Acl { users: vec![(7, 6)], mask: Some(6), ..Acl::of_mode(0o640) };
        assert_eq!((shared.mode(), shared.is_plain()), (0o660, false));
        assert_eq!(shared.clone().for_another_group().users, shared.users);
        assert_eq!(shared.without_names(), Acl::of_mode(0o640));
        assert_eq!(Acl::of_mode(0o664).for_another_group(), Acl::of_mode(0o644));
    }

    #[test]
    fn an_attribute_is_read_exactly_or_not_at_all() {
        let mut random = Rng::with_seed(2);
        for _ in 0..500 {
            let acl = any_list(&mut random);
            let bytes = acl.to_bytes();
            assert_eq!(Acl::parse(&bytes), Some(acl));
            assert_eq!(Acl::parse(&bytes[..random.usize(..bytes.len())]), None);
            assert_eq!(Acl::parse(&[&[3], &bytes[1..]].concat()), None);
        }
    }

    #[test]
    fn text_comes_back_and_may_name_people() {
        let mut random = Rng::with_seed(3);
        for acl in (0..500).map(|_| any_list(&mut random)) {
            assert_eq!(Acl::from_text(&acl.to_text(), |_, _| None), Some(acl));
        }
        let id_of = |is_group: bool, name: &str| (is_group && name == "staff").then_some(50);
        let text = "user::rw-\nuser:gone:r--:7\ngroup::---\ngroup:staff:rwx\t#effective:r--\nmask::r--\nother::---\n";
        let expected = "user::rw-,user:7:r--,group::---,group:50:rwx,mask::r--,other::---";
        assert_eq!(Acl::from_text(text, id_of).unwrap().to_text(), expected);
        assert_eq!(Acl::from_text("user:staff:r--", id_of), None);
    }
}

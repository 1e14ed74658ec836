//! The order of the members in a `.wr` archive, and where its blocks should end.
//!
//! A block has one chain, so files that need different ones are kept apart, as in DwarFS. A sample of each
//! file is surveyed for its **kind**. Within a kind, files go by their suffixes and then stay in the order of
//! their names, since the files of one folder have much in common. A file joins any earlier one of the same
//! name or the same content, which keeps copies within the window however large the folder is.
//!
//! All without content goes last. There tar finds each folder after the files in it, and so restores its time.

use super::sample::{Kind, Sample};
use super::tree::{Item, Tree};
use crate::archive::name;
use crate::base::fraction::Fraction;
use crate::base::identity::checksum;
use crate::far::MAX_CONFINED;
use crate::format::writing::Hint;

/// Up to this length, a file takes the kind of most others with its suffix. Its own sample says less.
const MAX_OUTVOTED: u64 = 1 << 20;
/// Zipped files are opened up to this much of the archive. Each takes about ten times as long as other bytes,
/// both ways, so this adds up to a fifth to the time.
const MOST_OPENED: Fraction = Fraction(1, 48);
/// A shorter text joins another of its name only if their folders have the same name too. Otherwise all that
/// are called `index` or `mod` would leave their neighbours.
const MIN_JOINED_BY_NAME: u64 = 256 << 10;
/// Fewer bytes than this lose more by a block of their own than by their neighbours' chain.
const MIN_GROUP_LEN: u64 = 512 << 10;

/// Where an item goes. The fields count in their order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Position {
    kind: Kind,
    /// Its first bytes, in lower case.
    suffix: [u8; 7],
    /// The numbers of the items that it joins by its name and by its content, or its own.
    namesake: u32,
    original: u32,
}

#[derive(Clone, Copy)]
struct Key {
    position: Position,
    number: u32,
    len: u64,
    sample: Option<Sample>,
}

/// Items that should start a block.
pub(super) struct Group {
    pub numbers: Vec<u32>,
    pub hint: Hint,
}

/// With `may_open`, some zipped files are picked to be opened.
pub(super) fn groups(tree: &Tree, may_open: bool) -> Vec<Group> {
    let mut keys = sample_all(tree);
    keys.sort_unstable_by_key(|key| key.position.suffix);
    keys.chunk_by_mut(|a, b| a.position.suffix == b.position.suffix).for_each(vote);
    let name_of = |key: &Key| {
        let (kind, (folder, last)) =
            (key.position.kind, name::split(tree.name(&tree.items[key.number as usize])));
        let is_common = kind == Kind::Text && key.len < MIN_JOINED_BY_NAME;
        let folder = if is_common { name::split(folder).1 } else { &[] };
        (kind != Kind::Empty).then(|| checksum(&[&[kind as u8], folder, b"/", last].concat()))
    };
    join(&mut keys, name_of, |own, first| Position { original: own.original, ..first });
    join(&mut keys, |key| Some(key.sample?.digest), |_, first| first);

    keys.sort_unstable_by_key(|key| (key.position, key.number));
    if may_open {
        pick_to_open(&mut keys);
    }
    // Whatever is made in the top folder changes its time, so that comes last of all.
    let is_top = |key: &Key| tree.name(&tree.items[key.number as usize]).is_empty();
    keys.sort_by_key(|key| (key.position.kind, is_top(key)));
    cut(&keys)
}

/// Picks the zipped files to open among `keys` that are in order. One that is there twice stays closed, as its copy
/// would take as long again for no gain.
fn pick_to_open(keys: &mut [Key]) {
    let mut budget = MOST_OPENED.of(len_of(keys).try_into().unwrap_or(usize::MAX)) as u64;
    for same in keys.chunk_by_mut(|a, b| a.position == b.position) {
        if let [key] = same
            && key.sample.is_some_and(|it| it.has_short_streams)
            && key.len <= budget
        {
            budget -= key.len;
            key.position.kind =
                if key.len <= MAX_CONFINED { Kind::ShortOpened } else { Kind::Opened };
        }
    }
}

fn len_of(keys: &[Key]) -> u64 {
    keys.iter().fold(0, |sum, key| sum.saturating_add(key.len))
}

/// Makes groups of `keys` that are in order. Binary files of different suffixes seldom suit one chain.
fn cut(keys: &[Key]) -> Vec<Group> {
    let are_alike = |Key { position: a, .. }: &Key, Key { position: b, .. }: &Key| {
        a.kind == b.kind && (a.kind != Kind::Binary || a.suffix == b.suffix)
    };
    let (mut groups, mut last_len) = (Vec::<Group>::new(), 0);
    for run in keys.chunk_by(are_alike) {
        let (numbers, hint) = (run.iter().map(|key| key.number), run[0].position.kind.hint());
        // A little that is compressed already can take any method, but nothing else can take its own.
        let can_share = |last: &Group| last.hint == Hint::None && hint != Hint::Open;
        match groups
            .last_mut()
            .filter(|last| can_share(last) && last_len.min(len_of(run)) < MIN_GROUP_LEN)
        {
            Some(last) => last.numbers.extend(numbers),
            None => {
                groups.push(Group { numbers: numbers.collect(), hint });
                last_len = 0;
            }
        }
        last_len = last_len.saturating_add(len_of(run));
    }
    groups
}

fn sample_all(tree: &Tree) -> Vec<Key> {
    let (mut cursor, mut bytes) = (None, Vec::new());
    let key = |(item, number): (&Item, u32)| {
        let sample = Sample::of(tree, item, &mut cursor, &mut bytes);
        let kind = sample.and_then(|it| it.kind).unwrap_or(if item.len == 0 {
            Kind::Empty
        } else {
            Kind::Text
        });
        // Programs and their libraries belong together.
        let suffix = if kind.is_program() || kind == Kind::Empty {
            [0; 7]
        } else {
            suffix_of(tree.name(item))
        };
        Key {
            position: Position { kind, suffix, namesake: number, original: number },
            number,
            len: item.len,
            sample,
        }
    };
    tree.items.iter().zip(0..).map(key).collect()
}

/// The last part of a `name` after a dot that is not a number, as `so` is in `libc.so.6`.
fn suffix_of(name: &[u8]) -> [u8; 7] {
    let parts = name::split(name).1.split(|&byte| byte == b'.').skip(1);
    let suffix =
        parts.filter(|part| !part.iter().all(u8::is_ascii_digit)).last().unwrap_or_default();
    std::array::from_fn(|at| suffix.get(at).map_or(0, u8::to_ascii_lowercase))
}

/// Gives the short ones among `keys` of one suffix the kind that most of them have.
fn vote(keys: &mut [Key]) {
    if keys[0].position.suffix == [0; 7] {
        return;
    }
    let kind = Kind::commonest(keys.iter().filter_map(|key| Some((key.sample?.kind?, 1))));
    keys.iter_mut().filter(|key| key.len <= MAX_OUTVOTED).for_each(|key| key.position.kind = kind);
}

/// Moves each of the `keys` that has some `mark` to the first one that has the same. `moved` is given its
/// position and that one's.
fn join(
    keys: &mut [Key],
    mark: impl Fn(&Key) -> Option<u64>,
    moved: fn(Position, Position) -> Position,
) {
    let marks =
        keys.iter().zip(0u32..).filter_map(|(key, place)| Some((mark(key)?, key.position, place)));
    let mut marks = Vec::from_iter(marks);
    marks.sort_unstable();
    for same in marks.chunk_by(|a, b| a.0 == b.0) {
        let (_, first, _) = same[0];
        same.iter().for_each(|&(_, own, place)| keys[place as usize].position = moved(own, first));
    }
}

//! Streams of version 2, written from the specification alone. This shares nothing with the library.

use fastrand::Rng;
use twox_hash::XxHash3_64;

pub const FEATURES: u8 = 1;
pub const BLOCK: u8 = 2;
pub const COMMANDS: u8 = 3;
pub const LITERALS: u8 = 4;
pub const END: u8 = 5;
pub const LABEL: u8 = 6;
pub const LONG_LABEL: u8 = 7;
pub const NOTICE: u8 = 128;
pub const PARITY: u8 = 129;

pub fn varints(numbers: &[u64]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for &(mut number) in numbers {
        while number >= 0x80 {
            bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        bytes.push(number as u8);
    }
    bytes
}

pub fn xxh3(bytes: &[u8]) -> [u8; 8] {
    XxHash3_64::oneshot(bytes).to_le_bytes()
}

fn with_check(mut bytes: Vec<u8>, len: usize) -> Vec<u8> {
    bytes.extend(&crc32fast::hash(&bytes).to_le_bytes()[..len]);
    bytes
}

/// A stream whose payloads are stored.
pub struct Stream {
    bytes: Vec<u8>,
    offset: u64,
    digest: [u8; 8],
}

impl Stream {
    /// One that lacks its feature record so far.
    pub fn unopened() -> Self {
        Self { bytes: with_check(b"\xb7WR\x02\0".to_vec(), 1), offset: 0, digest: [0; 8] }
    }

    pub fn new(window: u64, base: Option<&[u8]>) -> Self {
        let mut fields = varints(&[base.is_some().into(), window]);
        if let Some(base) = base {
            fields.extend(varints(&[base.len() as u64]));
            fields.extend(blake3::hash(base).as_bytes());
        }
        Self::unopened().record(FEATURES, 0, &fields, &[])
    }

    pub fn record(self, kind: u8, len: u64, fields: &[u8], payload: &[u8]) -> Self {
        self.keyed_record(kind, len, fields, &[], payload)
    }

    /// The same with a `key`, unless that is empty. The payload has been masked with it.
    fn keyed_record(
        mut self,
        kind: u8,
        len: u64,
        fields: &[u8],
        key: &[u8],
        payload: &[u8],
    ) -> Self {
        let envelope = [
            &[0xd7, 0x9b, if key.is_empty() { 0x43 } else { 0x63 }][..],
            &varints(&[self.offset, len, payload.len() as u64]),
            &[0, kind, fields.len() as u8],
            key,
            &crc32fast::hash(fields).to_le_bytes(),
        ];
        self.bytes.extend([&with_check(envelope.concat(), 3), fields, payload].concat());
        Self { offset: self.offset + len, ..self }
    }

    pub fn digested(self, checksum: [u8; 8]) -> Self {
        Self { digest: xxh3(&[self.digest, checksum].concat()), ..self }
    }

    fn stored(self, kind: u8, len: u64, numbers: &[u64], payload: &[u8]) -> Self {
        let fields = [&xxh3(payload)[..], &varints(numbers)].concat();
        self.digested(xxh3(payload)).record(kind, len, &fields, payload)
    }

    pub fn block(self, bytes: &[u8]) -> Self {
        self.stored(BLOCK, bytes.len() as u64, &[], bytes)
    }

    pub fn commands(self, span_len: usize, commands: &[u8]) -> Self {
        self.stored(COMMANDS, span_len as u64, &[commands.len() as u64], commands)
    }

    pub fn literals(self, first: usize, bytes: &[u8]) -> Self {
        self.stored(LITERALS, 0, &[bytes.len() as u64, first as u64], bytes)
    }

    pub fn end(self) -> Vec<u8> {
        let digest = self.digest;
        self.record(END, 0, &digest, &[]).bytes
    }
}

/// An archive of a `tar`, whose catalog has one page: these `columns`, for that many `members`.
pub fn archive(tar: &[u8], members: u32, columns: &[u8]) -> Vec<u8> {
    const INDEX: u8 = 130;
    const CATALOG: u8 = 131;
    let crc = |payload: &[u8]| crc32fast::hash(payload).to_le_bytes();
    let page = [&[0], &Stream::new(0, None).block(columns).end()[..]].concat();
    let page = Vec::from_iter(page.iter().map(|byte| byte ^ 0x55));
    let first = Stream::new(0, None).bytes.len() as u64;
    let fields = [crc(&page), [0; 4], members.to_le_bytes()].concat();
    let stream =
        Stream::new(0, None).block(tar).keyed_record(CATALOG, 0, &fields, &[0x55; 4], &page);
    let points = varints(&[first, 0, 0, stream.bytes.len() as u64 - first, tar.len() as u64, 0]);
    stream.record(INDEX, 0, &crc(&points), &points).end()
}

/// The columns of a command list.
#[derive(Clone, Default)]
pub struct CommandList {
    pub sections: Vec<u8>,
    pub literals: Vec<u8>,
    pub lengths: Vec<u8>,
    pub origins: Vec<u8>,
    pub distances: Vec<u8>,
    pub edits: Vec<u8>,
    pub changes: Vec<u8>,
}

impl CommandList {
    pub fn add_section(&mut self, bytes: &[u8], copies: u64, edits: u64) {
        self.sections.extend(varints(&[bytes.len() as u64, copies, edits]));
        self.sections.extend(xxh3(bytes));
    }

    pub fn add_copy(&mut self, literals: usize, len: usize, origin: u8, number: u64) {
        self.literals.extend(varints(&[literals as u64]));
        self.lengths.extend(varints(&[len as u64]));
        self.origins.push(origin);
        self.distances.extend(varints(&[number]));
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let Self { sections, literals, lengths, origins, distances, edits, changes } = self;
        let columns =
            [sections, literals, lengths, origins, distances, edits, changes].map(Vec::as_slice);
        [varints(&columns.map(|column| column.len() as u64)[..6]), columns.concat()].concat()
    }
}

fn zigzag(number: i64) -> u64 {
    (number << 1 ^ number >> 63) as u64
}

/// Makes up a span, with every origin as likely as any other, and works out what it stands for.
struct Author<'a> {
    random: &'a mut Rng,
    history: &'a mut Vec<u8>,
    base_len: usize,
    span_start: usize,
    commands: CommandList,
    literals: Vec<u8>,
    /// The distance and the end of each.
    recent_copies: Vec<(i64, i64)>,
    /// The change and the distance of each.
    recent_edits: Vec<(i32, i32)>,
    gap: u64,
}

/// The window of a [`random_stream`].
const WINDOW: usize = 3000;

impl Author<'_> {
    fn add_literals(&mut self) -> usize {
        let bytes: Vec<u8> = (0..self.random.u8(..4)).map(|_| self.random.u8(..)).collect();
        self.history.extend(&bytes);
        self.literals.extend(&bytes);
        bytes.len()
    }

    fn allows(&self, distance: i64, len: usize) -> bool {
        let (source, base_len) = (self.history.len() as i64 - distance, self.base_len as i64);
        let is_in_stream = source >= base_len && distance <= WINDOW as i64;
        distance >= len as i64 && (is_in_stream || (0..=base_len - len as i64).contains(&source))
    }

    /// Returns how many edits it has.
    fn add_copy(&mut self) -> u64 {
        let (literals, len, origin) =
            (self.add_literals(), self.random.usize(1..40), self.random.u8(..=16));
        let at = (self.history.len() - self.span_start) as i64;
        let guess = origin.checked_sub(1).map_or(0, |index| {
            let (distance, end) = self.recent_copies[usize::from(index / 2)];
            distance + i64::from(index % 2) * (at - end)
        });
        let mut distance = guess + self.random.i64(-1..=1);
        while !self.allows(distance, len) {
            distance = self.random.i64(1..=self.history.len() as i64);
        }
        let number = if origin == 0 { distance as u64 } else { zigzag(distance - guess) };
        self.commands.add_copy(literals, len, origin, number);
        let same = self.recent_copies.iter().position(|copy| copy.0 == distance);
        self.recent_copies.remove(same.unwrap_or(7));
        self.recent_copies.insert(0, (distance, at + len as i64));

        let (mut at, mut edits) = (self.history.len(), 0);
        self.history.extend_from_within(at - distance as usize..at - distance as usize + len);
        while at < self.history.len() {
            if self.random.u8(..8) == 0 {
                (at, edits) = (self.add_edit(at, distance as i32), edits + 1);
            } else {
                (at, self.gap) = (at + 1, self.gap + 1);
            }
        }
        edits
    }

    /// Returns where it ends.
    fn add_edit(&mut self, at: usize, distance: i32) -> usize {
        let origin =
            if self.random.bool() { self.random.usize(..120) } else { self.random.usize(120..128) };
        let shifted = |(change, then): (i32, i32)| change.wrapping_add(then).wrapping_sub(distance);
        let mut change = match origin {
            120 => 0,
            121.. => shifted(self.recent_edits[origin - 121]),
            _ if origin % 2 == 1 => shifted(self.recent_edits[origin / 2]),
            _ => self.recent_edits[origin / 2].0,
        };
        self.commands.edits.extend(varints(&[std::mem::take(&mut self.gap), origin as u64]));
        if origin >= 120 {
            let number = self.random.i32(..) >> self.random.u8(..32);
            self.commands.changes.extend(varints(&[zigzag(number.into())]));
            change = change.wrapping_add(number);
        }
        self.recent_edits.remove(if origin < 120 { origin / 2 } else { 59 });
        self.recent_edits.insert(0, (change, distance));

        let (end, mut carry) = (self.history.len().min(at + 4), 0);
        for (byte, addend) in self.history[at..end].iter_mut().zip(change.to_le_bytes()) {
            let sum = u16::from(*byte) + u16::from(addend) + carry;
            (*byte, carry) = (sum as u8, sum >> 8);
        }
        end
    }

    fn add_section(&mut self, copies: u64) {
        let start = self.history.len();
        self.gap = 0;
        let edits = (0..copies).map(|_| self.add_copy()).sum();
        self.add_literals();
        self.commands.add_section(&self.history[start..], copies, edits);
    }
}

/// A stream of blocks, spans and skippable records, with so many `copies` in each section, and its
/// original.
pub fn random_stream(random: &mut Rng, base: Option<&[u8]>, copies: u64) -> (Vec<u8>, Vec<u8>) {
    let (mut stream, mut history) =
        (Stream::new(WINDOW as u64, base), base.unwrap_or_default().to_vec());
    let base_len = history.len();
    for _ in 0..2 {
        let block: Vec<u8> = (0..100).map(|_| random.u8(..)).collect();
        history.extend(&block);
        let mut author = Author {
            span_start: history.len(),
            random,
            history: &mut history,
            base_len,
            commands: CommandList::default(),
            literals: Vec::new(),
            recent_copies: vec![(0, 0); 8],
            recent_edits: vec![(0, 0); 60],
            gap: 0,
        };
        (0..3).for_each(|_| author.add_section(copies));
        let Author { commands, literals, span_start, .. } = author;
        stream = stream.block(&block).commands(history.len() - span_start, &commands.to_bytes());
        let piece_len = literals.len() / 2 + 1;
        for (number, piece) in literals.chunks(piece_len).enumerate() {
            let skippable = random.u8(128..).max(PARITY + 1);
            stream =
                stream.record(skippable, 0, b"any", b"thing").literals(number * piece_len, piece);
        }
    }
    (stream.end(), history.split_off(base_len))
}

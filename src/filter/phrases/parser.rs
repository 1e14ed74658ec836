//! Cuts a text into phrases, always taking the longest.
//!
//! Each of the next sixteen bytes rules out some phrases, as in Baeza-Yates and Gonnet's matching by sets
//! of bits. The first that is left is the longest, so the search has no branch.

use std::cmp::Reverse;

use bytemuck::{Pod, Zeroable};

use super::book::{Book, ESCAPE, MAX_LEN};
use crate::bits::store;
use crate::simd::{Cpu, Isa, Lanes, Row, dispatch};

/// Each step waits for the one before it, so the parser takes turns among this many parts of a text.
const PARTS: usize = 4;
/// A cut may break a phrase, so no part is shorter.
const MIN_PART: usize = 4 << 10;

pub(super) const MEMORY: usize = size_of::<[[Set; MAX_LEN]; 256]>();

/// A bit for each phrase, from the longest. Those that are beyond the last stand for the escape.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
struct Set(Row);

impl Set {
    /// It must not be empty.
    #[inline(always)]
    fn first(&self, isa: impl Isa) -> usize {
        let bytes: &[u8; 32] = bytemuck::cast_ref(self);
        let at = isa.equal_bits(*bytes, [0; 32]).trailing_ones() as usize % 32;
        8 * at + bytes[at].trailing_zeros() as usize % 8
    }

    fn flip(&mut self, member: usize) {
        bytemuck::bytes_of_mut(self)[member / 8] ^= 1 << (member % 8);
    }
}

#[derive(Clone, Copy)]
#[repr(align(4))]
struct Step {
    code: u8,
    /// How many bytes it reads, and how many it writes.
    read: u8,
    written: u8,
}

pub(super) struct Parser<'a> {
    book: &'a Book,
    /// For each byte and place, the phrases that have that byte there, or end sooner.
    allowed: Box<[[Set; MAX_LEN]; 256]>,
    /// For each member of a set.
    steps: [Step; 256],
}

/// How far a part has got in the text, and in the room for its codes.
struct Part {
    at: usize,
    end: usize,
    first_code: usize,
    next_code: usize,
}

impl Part {
    #[inline(always)]
    fn take(&mut self, step: Step, first_byte: u8, room: &mut [u8]) {
        store(room, self.next_code, [step.code, first_byte]);
        self.at += usize::from(step.read);
        self.next_code += usize::from(step.written);
    }

    /// How many steps are sure to see nothing beyond its end.
    fn safe_steps(&self) -> usize {
        (self.end - self.at) / MAX_LEN
    }
}

impl<'a> Parser<'a> {
    pub(super) fn new(book: &'a Book) -> Self {
        let mut members: Vec<(u8, &[u8])> =
            (0..ESCAPE).zip(&book.0).map(|(code, phrase)| (code, phrase.bytes())).collect();
        members.sort_by_key(|(_, bytes)| Reverse(bytes.len()));
        let mut steps = [Step { code: ESCAPE, read: 1, written: 2 }; 256];
        for (step, &(code, bytes)) in steps.iter_mut().zip(&members) {
            *step = Step { code, read: bytes.len() as u8, written: 1 };
        }
        let mut allowed = bytemuck::zeroed_box::<[[Set; MAX_LEN]; 256]>();
        for place in 0..MAX_LEN {
            let longer = &members[..members.partition_point(|(_, bytes)| bytes.len() > place)];
            let mut ended = Set::zeroed();
            (longer.len()..steps.len()).for_each(|member| ended.flip(member));
            allowed.iter_mut().for_each(|sets| sets[place] = ended);
            for (member, (_, bytes)) in longer.iter().enumerate() {
                allowed[usize::from(bytes[place])][place].flip(member);
            }
        }
        Self { book, allowed, steps }
    }

    /// Writes the codes of `text` to `room`, which is twice as long, and returns how many there are.
    pub(super) fn parse(&self, cpu: Cpu, text: &[u8], room: &mut [u8]) -> usize {
        let len = text.len().div_ceil(PARTS).max(MIN_PART);
        let part =
            |at| Part { at, end: text.len().min(at + len), first_code: 2 * at, next_code: 2 * at };
        let mut parts: Vec<Part> = (0..text.len()).step_by(len).map(part).collect();
        dispatch!(cpu, |isa| self.advance(isa, text, &mut parts, room));
        let mut written = 0;
        for part in &mut parts {
            while part.at < part.end {
                part.take(self.careful_step(&text[part.at..part.end]), text[part.at], room);
            }
            room.copy_within(part.first_code..part.next_code, written);
            written += part.next_code - part.first_code;
        }
        written
    }

    /// Takes all `parts` to less than [`MAX_LEN`] from their ends.
    #[inline(always)]
    fn advance(&self, isa: impl Isa, text: &[u8], parts: &mut [Part], room: &mut [u8]) {
        let mut parts: Vec<&mut Part> = parts.iter_mut().collect();
        while let Some(steps) = parts.iter().map(|part| part.safe_steps()).min() {
            for _ in 0..steps {
                for part in &mut parts {
                    let ahead = text[part.at..].first_chunk().expect("the step is safe");
                    part.take(self.step(isa, ahead), ahead[0], room);
                }
            }
            parts.retain(|part| part.safe_steps() > 0);
        }
    }

    #[inline(always)]
    fn step(&self, isa: impl Isa, ahead: &[u8; MAX_LEN]) -> Step {
        let mut left = isa.splat(-1);
        for (place, &byte) in ahead.iter().enumerate() {
            left = left.and(isa.load(&self.allowed[usize::from(byte)][place].0));
        }
        self.steps[Set(left.row()).first(isa)]
    }

    /// The next step, where the `rest` may be shorter than a phrase.
    fn careful_step(&self, rest: &[u8]) -> Step {
        let fits = |step: &&Step| {
            self.book.0.get(usize::from(step.code)).is_none_or(|it| rest.starts_with(it.bytes()))
        };
        *self.steps.iter().find(fits).expect("the escape is among them")
    }
}

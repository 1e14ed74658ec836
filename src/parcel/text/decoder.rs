//! Decodes a text, a few groups at a time, until something comes that is neither a digit nor the end of a line.

use super::{Encoding, ZEROS, has_signature};
use crate::base::buffer::Buffer;
use crate::parts::deflate::decode::Pause;

/// What is no digit may be the start of a separator that has been cut, if it is this close to the end of the input.
const LOOKAHEAD: usize = 8;
/// A longer line may be a whole text.
const MAX_WRAPPED: usize = 128;

pub(in crate::parcel) struct TextDecoder {
    encoding: Encoding,
    /// Whether more may follow the input.
    goes_on: bool,
    /// How many digits this line has had, and the last.
    column: usize,
    last_line_len: usize,
}

/// The digits of a group so far.
#[derive(Default)]
struct Group {
    number: u64,
    digits: [u8; 5],
    len: usize,
    /// Where the last of them ends.
    end: usize,
}

impl TextDecoder {
    pub(in crate::parcel) fn new(encoding: Encoding, goes_on: bool) -> Self {
        Self { encoding, goes_on, column: 0, last_line_len: 0 }
    }

    /// Appends the content of about `step` bytes of `input`, from `position` on. That is left after the last digit of a group.
    /// Says why it cannot go on, if that is so.
    pub(in crate::parcel) fn decode(
        &mut self,
        input: &[u8],
        position: &mut usize,
        step: usize,
        output: &mut Buffer,
    ) -> Option<Pause> {
        for _ in 0..step / (self.encoding.group_len() + 1) {
            let (group, pause) = self.read_group(input, *position);
            if pause != Some(Pause::NeedsInput) && self.append(&group, output) {
                *position = group.end;
            } else {
                return pause.or(Some(Pause::End));
            }
            if pause.is_some() {
                return pause;
            }
        }
        None
    }

    /// The group that starts `at` a place, or as much as there is of it.
    #[inline(always)]
    fn read_group(&mut self, input: &[u8], mut at: usize) -> (Group, Option<Pause>) {
        let (encoding, mut group) = (self.encoding, Group::default());
        let mut may_end_line = true;
        while group.len <= encoding.group_len() {
            if let Some(digit) = input.get(at).and_then(|&byte| encoding.digit(byte)) {
                (group.digits[group.len], group.number) =
                    (input[at], group.number * encoding.radix() + u64::from(digit));
                (at, self.column, may_end_line) = (at + 1, self.column + 1, true);
                (group.len, group.end) = (group.len + 1, at);
                if encoding == Encoding::Ascii85 && group.digits[0] == ZEROS {
                    break;
                }
                continue;
            }
            let len = if std::mem::take(&mut may_end_line) {
                encoding.separator_len(&input[at..])
            } else {
                0
            };
            if len == 0 {
                let is_cut =
                    self.goes_on && input.len() - at < LOOKAHEAD && input.get(at) != Some(&b'=');
                return (group, Some(if is_cut { Pause::NeedsInput } else { Pause::End }));
            }
            at += len;
            // A text without padding, or words after one, would put the next out of step.
            let (line_len, last_len) = (std::mem::take(&mut self.column), self.last_line_len);
            let may_be_last = line_len < last_len || line_len > last_len.max(MAX_WRAPPED);
            self.last_line_len = line_len;
            if may_be_last && group.len > 0 && has_signature(encoding, &input[at..]) {
                return (group, Some(Pause::End));
            }
        }
        (group, None)
    }

    /// Appends the bytes of a `group`, and says so, unless those would be written in another way.
    #[inline(always)]
    fn append(&self, group: &Group, output: &mut Buffer) -> bool {
        let (encoding, digits) = (self.encoding, &group.digits[..group.len]);
        let (len, radix) = (encoding.group_len(), encoding.radix());
        if encoding == Encoding::Ascii85 && digits.contains(&ZEROS) {
            return (digits.len() == 1).then(|| output.extend_from_slice(&[0; 4])).is_some();
        }
        // Where digits are missing, the highest make up for the zeros that were cut off.
        let number = (group.len..=len).fold(group.number, |number, _| number * radix + radix - 1);
        let bytes = &number.to_be_bytes()[8 - len..][..group.len.saturating_sub(1)];
        let is_usual = if bytes.len() == len {
            number >> (8 * len) == 0 && (number > 0 || encoding == Encoding::Base64)
        } else {
            let mut again = Vec::new();
            encoding.encode(bytes, &mut again);
            !bytes.is_empty() && again == digits
        };
        is_usual.then(|| output.extend_from_slice(bytes)).is_some()
    }
}

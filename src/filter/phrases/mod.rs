//! Gives the common strings of a block codes of one byte, which leaves half as much of most texts to sort.
//!
//! Codes are in the order of their phrases, so contexts sort much as they would have. Such a table, with an
//! escape for all else, is from Boncz, Neumann and Leis's FSST.
//!
//! The layout is the number of phrases as a byte, each phrase with its length before it, and the codes. A
//! byte that starts no phrase follows an escape.

mod book;
mod parser;
#[cfg(test)]
mod tests;
mod training;

use book::Book;
use parser::Parser;
use training::train;

use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::base::fraction::Fraction;
use crate::bits::ByteReader;
use crate::codec::{Codec, Scratch};
use crate::parts::rewrite;

/// The phrase filter.
#[derive(Default)]
pub(crate) struct Phrases {
    /// If it has been trained already.
    book: Option<Book>,
}

impl Phrases {
    /// The filter for `text`, if it brings a sample under this much.
    pub(crate) fn propose(text: &[u8], target: Fraction) -> Option<Self> {
        let (book, left) = train(text);
        target.exceeds(left.of(text.len()), text.len()).then_some(Self { book: Some(book) })
    }
}

impl Codec for Phrases {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let Scratch { cpu, idle_threads, memory, .. } = scratch;
        let book = self.book.clone().unwrap_or_else(|| train(input).0);
        let (parser, start) = (Parser::new(&book), output.len());
        book.write(output);
        let table_len = output.len() - start;
        rewrite::in_stretches((idle_threads, memory), input, output, |text, room| {
            parser.parse(*cpu, text, room)
        });
        table_len
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        let mut fields = ByteReader::new(input);
        rewrite::expand(&scratch.idle_threads, &Book::read(&mut fields)?, fields.rest(), output)
    }

    fn tables(&self, input: &[u8], _: usize) -> Result<Vec<String>, Corrupt> {
        let Book(phrases) = Book::read(&mut ByteReader::new(input))?;
        let longer = phrases.iter().map(|phrase| phrase.bytes()).filter(|bytes| bytes.len() > 1);
        let quoted: String = longer.map(|bytes| format!(" \"{}\"", bytes.escape_ascii())).collect();
        Ok(vec![format!("{} phrases; of more than a byte:{quoted}", phrases.len())])
    }

    /// Noise may come out twice as long.
    fn encoding_memory(&self, len: usize) -> u64 {
        (len + training::MEMORY + parser::MEMORY) as u64
    }
}

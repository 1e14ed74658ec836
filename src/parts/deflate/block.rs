//! What the start of a block says about it.

use super::codes::Codes;
use super::{DYNAMIC, FIXED, STORED, TYPE_BITS};
use crate::base::error::{Corrupt, require};
use crate::bits::LsbReader;

/// All that it takes to read on from within a block.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub is_last: bool,
    pub body: Body,
}

#[derive(Clone, Debug)]
pub(crate) enum Body {
    Stored { left: usize },
    Fixed,
    Dynamic(Box<Codes>),
}

impl Block {
    /// Reads up to the first byte or symbol.
    #[inline(always)]
    pub(crate) fn read(reader: &mut LsbReader) -> Result<Self, Corrupt> {
        let is_last = reader.read(1) == 1;
        let body = match reader.take(TYPE_BITS) {
            STORED => {
                reader.consume((reader.position().wrapping_neg() % 8) as u32);
                let (len, complement) = (reader.read(16) as u16, reader.take(16) as u16);
                require(len == !complement, "a stored block's length fails its check")?;
                Body::Stored { left: len.into() }
            }
            FIXED => Body::Fixed,
            DYNAMIC => Body::Dynamic(Box::new(Codes::read(reader)?)),
            _ => return Err(Corrupt("a block is of no known type")),
        };
        Ok(Self { is_last, body })
    }
}

impl Body {
    pub(crate) fn codes(&self) -> Option<Codes> {
        match self {
            Self::Stored { .. } => None,
            Self::Fixed => Some(Codes::fixed()),
            Self::Dynamic(codes) => Some((**codes).clone()),
        }
    }
}

//! Codes the pixels of pictures.

mod colour;
mod poll;
mod rows;

const MAX_CHANNELS: usize = 4;

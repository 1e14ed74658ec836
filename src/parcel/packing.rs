//! A parcel that is being made, a layer at a time from the outside in.

use super::{Label, jpeg, layer};
use crate::base::buffer::Buffer;
use crate::bits::put_sized;

#[derive(Default)]
pub(crate) struct Parcel {
    pub label: Label,
    /// Its three parts, in their order.
    pub opened: Buffer,
    pub manifest: Buffer,
    pub codes: Vec<u8>,
    /// How many of the original bytes are in chunks.
    pub replaced: usize,
    /// How much shorter the codes are than the scans that they stand for.
    pub saved: usize,
}

impl Parcel {
    /// One for `len` original bytes, of which nothing has been opened.
    pub(super) fn new(original_len: usize) -> Self {
        Self { label: Label { original_len, ..Label::default() }, ..Self::default() }
    }

    pub(super) fn is_closed(&self) -> bool {
        self.manifest.is_empty()
    }

    /// What its next layer is made of.
    pub(super) fn innermost<'a>(&'a self, original: &'a [u8]) -> &'a [u8] {
        if self.is_closed() { original } else { &self.opened }
    }

    pub(super) fn add_streams(&mut self, layer: layer::Opened) {
        if self.is_closed() {
            self.replaced = layer.replaced;
        }
        self.label.streams += layer.streams;
        self.label.texts =
            self.label.texts.into_iter().chain(layer.texts).reduce(|outer, own| outer + own);
        self.add(layer.bytes, &layer.entries);
    }

    pub(super) fn add_pictures(&mut self, layer: jpeg::Opened) {
        self.label.pictures = Some(layer.pictures);
        self.saved = layer.replaced - layer.codes.len();
        self.codes = layer.codes;
        self.add(layer.bytes, &layer.entries);
    }

    fn add(&mut self, opened: Buffer, entries: &[u8]) {
        let mut manifest = Buffer::new();
        put_sized(&mut manifest, entries);
        manifest.extend_from_slice(&self.manifest);
        self.label.inner_len = self.label.inner_len.max(self.opened.len());
        self.label.manifest_len = manifest.len();
        self.label.len = opened.len() + manifest.len() + self.codes.len();
        (self.opened, self.manifest) = (opened, manifest);
    }

    /// All of it.
    pub(crate) fn into_bytes(self) -> Buffer {
        let Self { label, mut opened, manifest, codes, .. } = self;
        opened.grow_to(label.len);
        opened.extend_from_slice(&manifest);
        opened.extend_from_slice(&codes);
        opened
    }
}

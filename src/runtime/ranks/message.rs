//! What one rank sends to another: small values in postcard's format, and arrays of numbers as they lie in memory.

use anyhow::{Context, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::runtime::buffer::Buffer;

#[derive(Default)]
pub struct Message {
    pub(super) bytes: Vec<u8>,
}

/// A message with the rank that it goes to.
pub struct Envelope {
    pub destination: usize,
    pub message: Message,
}

impl Message {
    pub fn put(&mut self, value: &(impl Serialize + ?Sized)) -> Result<()> {
        postcard::to_io(value, &mut self.bytes)?;
        Ok(())
    }

    pub fn put_numbers(&mut self, numbers: &[f64]) -> Result<()> {
        self.put(&numbers.len())?;
        self.bytes.extend_from_slice(bytemuck::cast_slice(numbers));
        Ok(())
    }

    pub fn reader(&self) -> Reader<'_> {
        Reader { unread: &self.bytes }
    }
}

/// A reader takes the values out of a message, in the order in which they were put in.
pub struct Reader<'a> {
    unread: &'a [u8],
}

impl Reader<'_> {
    pub fn is_empty(&self) -> bool {
        self.unread.is_empty()
    }

    pub fn take<T: DeserializeOwned>(&mut self) -> Result<T> {
        let (value, rest) = postcard::take_from_bytes(self.unread)?;
        self.unread = rest;
        Ok(value)
    }

    pub fn take_numbers(&mut self) -> Result<Buffer> {
        let mut numbers = Buffer::with_arbitrary_contents(self.take()?)?;
        let bytes = self.unread.split_off(..size_of_val(&*numbers)).context("a message is cut short")?;
        bytemuck::cast_slice_mut(&mut numbers).copy_from_slice(bytes);
        Ok(numbers)
    }
}

//! What one rank sends to another: small values in postcard's format, and arrays of numbers as they are.

use anyhow::{Context, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::runtime::buffer::Buffer;

#[derive(Default)]
pub struct Message(pub(super) Vec<u8>);

impl Message {
    pub fn put(&mut self, value: &(impl Serialize + ?Sized)) -> Result<()> {
        Ok(postcard::to_io(value, &mut self.0).map(drop)?)
    }

    pub fn put_numbers(&mut self, numbers: &[f64]) -> Result<()> {
        self.put(&numbers.len())?;
        self.0.extend_from_slice(bytemuck::cast_slice(numbers));
        Ok(())
    }

    pub fn reader(&self) -> Reader<'_> {
        Reader(&self.0)
    }
}

/// Takes things out in the order in which they were put.
pub struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn take<T: DeserializeOwned>(&mut self) -> Result<T> {
        let (value, rest) = postcard::take_from_bytes(self.0)?;
        self.0 = rest;
        Ok(value)
    }

    pub fn take_numbers(&mut self) -> Result<Buffer> {
        let mut numbers = Buffer::stale(self.take()?)?;
        let bytes = self.0.split_off(..size_of_val(&*numbers)).context("a message is cut short")?;
        bytemuck::cast_slice_mut(&mut numbers).copy_from_slice(bytes);
        Ok(numbers)
    }
}

//! Writes HDF5 dimension scales, which tell netCDF and xarray the coordinates along each dimension of a dataset.
//!
//! A scale is an ordinary dataset with the attributes `CLASS` and `NAME`. A dataset refers to its scales in the
//! attribute `DIMENSION_LIST`, and each scale refers back to its datasets in `REFERENCE_LIST`.
//!
//! The `hdf5` crate supports neither scales nor the null-terminated strings that mark one, so this module writes those
//! strings through the C library.

#![allow(unsafe_code)]

use std::ffi::{CStr, CString};

use anyhow::{Result, ensure};
use hdf5::types::{FixedAscii, VarLenArray};
use hdf5::{Dataset, Dataspace, Datatype, ObjectReference1};
use hdf5_sys::{h5a, h5p, h5t};

/// Marks a dataset of coordinates as a dimension scale with this name.
pub fn mark_as_scale(dataset: &Dataset, name: &str) -> Result<()> {
    write_c_string(dataset, c"CLASS", c"DIMENSION_SCALE")?;
    write_c_string(dataset, c"NAME", &CString::new(name)?)
}

/// Attaches a scale to each dimension of `dataset`. The `scales` are named in the order of the dimensions.
pub fn attach_scales<'a>(file: &hdf5::File, dataset: &Dataset, scales: impl Iterator<Item = &'a str>) -> Result<()> {
    // HDF5 allows several scales for a dimension, so each dimension has a list of references.
    let mut lists = Vec::new();
    for scale in scales {
        let reference = file.reference::<ObjectReference1>(scale)?;
        lists.push(VarLenArray::from_slice(&[reference]));
    }
    dataset.new_attr_builder().with_data(&lists).create("DIMENSION_LIST")?;
    Ok(())
}

/// An entry of a scale's `REFERENCE_LIST`. HDF5 prescribes the names of the fields.
#[derive(hdf5::H5Type)]
#[repr(C)]
struct ScaleUse {
    dataset: ObjectReference1,
    dimension: u32,
}

/// Records in the scale named `scale` that the `datasets` use it for their dimension number `dimension`.
pub fn list_uses<'a>(
    file: &hdf5::File,
    scale: &str,
    dimension: usize,
    datasets: impl Iterator<Item = &'a str>,
) -> Result<()> {
    let mut uses = Vec::new();
    for name in datasets {
        uses.push(ScaleUse { dataset: file.reference(name)?, dimension: dimension as u32 });
    }
    file.dataset(scale)?.new_attr_builder().with_data(&uses).create("REFERENCE_LIST")?;
    Ok(())
}

/// Writes an attribute whose value is a null-terminated string of fixed length.
fn write_c_string(dataset: &Dataset, name: &CStr, value: &CStr) -> Result<()> {
    let string_type = Datatype::from_type::<FixedAscii<1>>()?;
    let scalar_space = Dataspace::try_new(())?;

    // SAFETY: The identifiers belong to objects that outlive the calls, which hold the library's lock. The one buffer
    // that is read, `value`, has the size that the type is given.
    let succeeded = hdf5::sync::sync(|| unsafe {
        // The C functions return a negative number if they fail.
        let is_type_set = h5t::H5Tset_size(string_type.id(), value.count_bytes() + 1) >= 0
            && h5t::H5Tset_strpad(string_type.id(), h5t::H5T_str_t::H5T_STR_NULLTERM) >= 0;
        if !is_type_set {
            return false;
        }

        let attribute = h5a::H5Acreate2(
            dataset.id(),
            name.as_ptr(),
            string_type.id(),
            scalar_space.id(),
            h5p::H5P_DEFAULT,
            h5p::H5P_DEFAULT,
        );
        let is_written = h5a::H5Awrite(attribute, string_type.id(), value.as_ptr().cast()) >= 0;
        let is_closed = h5a::H5Aclose(attribute) >= 0;
        is_written && is_closed
    });
    ensure!(succeeded, "HDF5 cannot write the attribute {name:?}");
    Ok(())
}

//! HDF5 dimension scales. The `hdf5` crate has none, and cannot write the null-terminated strings that mark one.

#![allow(unsafe_code)]

use std::ffi::{CStr, CString};

use anyhow::{Result, ensure};
use hdf5::types::{FixedAscii, VarLenArray};
use hdf5::{Dataset, Dataspace, Datatype, ObjectReference1};
use hdf5_sys::{h5a, h5p, h5t};

pub fn mark_as_scale(dataset: &Dataset, name: &str) -> Result<()> {
    write_c_string(dataset, c"CLASS", c"DIMENSION_SCALE")?;
    write_c_string(dataset, c"NAME", &CString::new(name)?)
}

/// Gives each dimension of `dataset` the scale of that name.
pub fn attach_scales<'a>(file: &hdf5::File, dataset: &Dataset, names: impl Iterator<Item = &'a str>) -> Result<()> {
    let reference = |name| Ok(VarLenArray::from_slice(&[file.reference::<ObjectReference1>(name)?]));
    let references = names.map(reference).collect::<Result<Vec<_>>>()?;
    Ok(dataset.new_attr_builder().with_data(&references).create("DIMENSION_LIST").map(drop)?)
}

#[derive(hdf5::H5Type)]
#[repr(C)]
struct Use {
    dataset: ObjectReference1,
    dimension: u32,
}

/// Tells a scale which datasets have it as this dimension.
pub fn list_uses<'a>(
    file: &hdf5::File,
    scale: &str,
    dimension: usize,
    datasets: impl Iterator<Item = &'a str>,
) -> Result<()> {
    let uses = datasets
        .map(|name| Ok(Use { dataset: file.reference(name)?, dimension: dimension as u32 }))
        .collect::<Result<Vec<_>>>()?;
    Ok(file.dataset(scale)?.new_attr_builder().with_data(&uses).create("REFERENCE_LIST").map(drop)?)
}

fn write_c_string(dataset: &Dataset, name: &CStr, value: &CStr) -> Result<()> {
    let (kind, scalar) = (Datatype::from_type::<FixedAscii<1>>()?, Dataspace::try_new(())?);
    // SAFETY: the identifiers belong to objects that outlive the calls, which hold the library's
    // lock. The one buffer that is read, `value`, has the size that the type is given.
    let succeeded = hdf5::sync::sync(|| unsafe {
        let is_shaped = h5t::H5Tset_size(kind.id(), value.count_bytes() + 1) >= 0
            && h5t::H5Tset_strpad(kind.id(), h5t::H5T_str_t::H5T_STR_NULLTERM) >= 0;
        is_shaped && {
            let attribute = h5a::H5Acreate2(
                dataset.id(),
                name.as_ptr(),
                kind.id(),
                scalar.id(),
                h5p::H5P_DEFAULT,
                h5p::H5P_DEFAULT,
            );
            (h5a::H5Awrite(attribute, kind.id(), value.as_ptr().cast()) >= 0) & (h5a::H5Aclose(attribute) >= 0)
        }
    });
    ensure!(succeeded, "HDF5 cannot write the attribute {name:?}");
    Ok(())
}

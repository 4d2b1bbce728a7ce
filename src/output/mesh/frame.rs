//! Exports a frame, which is a set of named meshes with the same axes, as a table or as an HDF5 file.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use ndarray::{ArrayView1, ArrayViewD, arr0};

use super::values::{Mesh, MeshAxis};
use crate::output::hdf::{self, attach_scales, list_uses, mark_as_scale, write_attribute, write_dataset, write_text};
use crate::output::table::{Cell, Table};

/// A mesh, with the name under which it is written.
pub struct NamedMesh {
    pub name: String,
    pub mesh: Mesh,
}

/// One or more named meshes that have been checked to share their axes.
pub struct MeshFrame<'a> {
    meshes: &'a [NamedMesh],
    pub axes: &'a [MeshAxis],
    /// The time of the first mesh.
    pub time: f64,
}

/// Returns a table with a row for each point. A row holds the point's coordinates, and then the value of each mesh.
pub fn tabulate(meshes: &[NamedMesh]) -> Result<Table> {
    let frame = MeshFrame::new(meshes)?;
    let names = frame.axis_names().chain(frame.mesh_names());
    let mut table = Table::new(names.map(str::to_owned).collect())?;

    let point_count = frame.axes.iter().map(|axis| axis.points.len()).product();
    for index in 0..point_count {
        let coordinates = Mesh::coordinates_of(frame.axes, index);
        let values = meshes.iter().map(|named| named.mesh.values()[index]);
        table.push(coordinates.chain(values).map(Cell::Number).collect())?;
    }
    Ok(table)
}

/// Writes an HDF5 file with a dataset for each mesh and each axis.
///
/// The axes are dimension scales, which is how netCDF and xarray find them. The last index of a dataset belongs to the
/// first axis.
pub fn save(meshes: &[NamedMesh], path: &Path) -> Result<()> {
    MeshFrame::new(meshes)?.save(path)
}

impl<'a> MeshFrame<'a> {
    /// Checks that there is a mesh, that all have the same axes, and that none has the name of an axis.
    pub fn new(meshes: &'a [NamedMesh]) -> Result<Self> {
        let Some(NamedMesh { mesh: first, .. }) = meshes.first() else { bail!("there are no meshes to write") };
        let axes = first.axes();
        for NamedMesh { name, mesh } in meshes {
            ensure!(mesh.axes() == axes, "the mesh `{name}` has other axes than the first");
            ensure!(axes.iter().all(|axis| axis.name != *name), "`{name}` is the name of an axis");
        }
        Ok(Self { meshes, axes, time: first.time })
    }

    fn axis_names(&self) -> impl DoubleEndedIterator<Item = &str> {
        self.axes.iter().map(|axis| axis.name.as_str())
    }

    pub fn mesh_names(&self) -> impl Iterator<Item = &str> {
        self.meshes.iter().map(|named| named.name.as_str())
    }

    /// Writes the frame as an HDF5 file, after checking that its names are allowed there.
    pub fn save(&self, path: &Path) -> Result<()> {
        for name in self.axis_names().chain(self.mesh_names()) {
            ensure!(
                !name.is_empty() && name != "." && !name.contains(['/', ':', '\0']),
                "`{name}` cannot name a dataset: it is empty, or holds / or :"
            );
        }
        hdf::create(path, |file| self.write_datasets(file))
    }

    fn write_datasets(&self, file: &hdf5::File) -> Result<()> {
        write_attribute(file, "time", self.time)?;
        // The CF conventions expect the time as a scalar dataset, which the other datasets name as a coordinate.
        let has_time_dataset = self.mesh_names().all(|name| name != "time");
        if has_time_dataset {
            file.new_dataset_builder().with_data(&arr0(self.time)).create("time")?;
        }

        for axis in self.axes {
            let dataset = write_dataset(file, &axis.name, ArrayView1::from(&axis.points).into_dyn())?;
            mark_as_scale(&dataset, &axis.name)?;
        }

        // In HDF5 the last index runs fastest, so the dimensions are the axes in reverse.
        let shape: Vec<_> = self.axes.iter().rev().map(|axis| axis.points.len()).collect();
        for NamedMesh { name, mesh } in self.meshes {
            let dataset = write_dataset(file, name, ArrayViewD::from_shape(shape.clone(), mesh.values())?)?;
            attach_scales(file, &dataset, self.axis_names().rev())?;
            if has_time_dataset {
                write_text(&dataset, "coordinates", "time")?;
            }
        }

        for (dimension, scale) in self.axis_names().rev().enumerate() {
            list_uses(file, scale, dimension, self.mesh_names())?;
        }
        Ok(())
    }
}

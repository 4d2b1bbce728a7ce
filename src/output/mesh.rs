//! Values on a rectangular mesh with named axes, and files of them that other tools open.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use ndarray::{ArrayView1, ArrayViewD};

use super::dimension_scale::{attach_scales, list_uses, mark_as_scale};
use super::hdf::{create, write_attribute, write_dataset, write_text};
use super::{Cell, Table, atomic, xml_text};
use crate::runtime::memory;

#[derive(Clone, Debug, PartialEq)]
pub struct MeshAxis {
    pub name: String,
    pub points: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct Mesh {
    axes: Vec<MeshAxis>,
    /// The first axis runs fastest.
    values: Vec<f64>,
    pub time: f64,
    /// Boxes without gas, with `[lo, hi]` along each axis.
    pub solids: Vec<Vec<[f64; 2]>>,
}

/// Meshes with the same axes, each with a name.
pub type NamedMeshes = [(String, Mesh)];

impl Mesh {
    pub fn new(axes: Vec<MeshAxis>, values: Vec<f64>, time: f64) -> Result<Self> {
        let count = Self::point_count(&axes)?;
        ensure!(values.len() == count, "the mesh has {count} points, but {} values", values.len());
        Ok(Self { axes, values, time, solids: Vec::new() })
    }

    pub fn point_count(axes: &[MeshAxis]) -> Result<usize> {
        ensure!(!axes.is_empty(), "a mesh needs an array of values for at least one coordinate");
        for MeshAxis { name, points } in axes {
            let is_ordered = points.is_sorted_by(|a, b| a < b) && points.iter().all(|point| point.is_finite());
            ensure!(
                points.len() >= 2 && is_ordered,
                "the values of {name} must be two or more finite numbers in rising order"
            );
        }
        let count: f64 = axes.iter().map(|axis| axis.points.len() as f64).product();
        memory::check(256.0 * count, count)?;
        Ok(count as usize)
    }

    /// The coordinates of a point.
    pub fn point(axes: &[MeshAxis], mut index: usize) -> impl Iterator<Item = f64> {
        axes.iter().map(move |axis| {
            let value = axis.points[index % axis.points.len()];
            index /= axis.points.len();
            value
        })
    }

    pub fn axes(&self) -> &[MeshAxis] {
        &self.axes
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }
}

fn shared_axes(frame: &NamedMeshes) -> Result<&[MeshAxis]> {
    let Some((_, first)) = frame.first() else { bail!("there are no meshes to write") };
    for (name, mesh) in frame {
        ensure!(mesh.axes == first.axes, "the mesh `{name}` has other axes than the first");
        ensure!(first.axes.iter().all(|axis| axis.name != *name), "`{name}` is the name of an axis");
    }
    Ok(&first.axes)
}

/// A row for each point: its coordinates, then each mesh's value.
pub fn tabulate(frame: &NamedMeshes) -> Result<Table> {
    let axes = shared_axes(frame)?;
    let mut table =
        Table::new(axes.iter().map(|axis| &axis.name).chain(frame.iter().map(|(name, _)| name)).cloned().collect())?;
    for index in 0..frame[0].1.values.len() {
        table.push(
            Mesh::point(axes, index)
                .chain(frame.iter().map(|(_, mesh)| mesh.values[index]))
                .map(Cell::Number)
                .collect(),
        )?;
    }
    Ok(table)
}

/// Writes HDF5 with dimension scales, which is how netCDF and xarray name axes. The last index is the first axis.
pub fn save(frame: &NamedMeshes, path: &Path) -> Result<()> {
    let axes = shared_axes(frame)?;
    for name in axes.iter().map(|axis| &axis.name).chain(frame.iter().map(|(name, _)| name)) {
        ensure!(
            !name.is_empty() && name != "." && !name.contains(['/', ':', '\0']),
            "`{name}` cannot name a dataset: it is empty, or holds / or :"
        );
    }
    let shape: Vec<_> = axes.iter().rev().map(|axis| axis.points.len()).collect();
    let fill = |file: &hdf5::File| {
        write_attribute(file, "time", frame[0].1.time)?;
        // A scalar coordinate, as the CF conventions have it.
        let has_time = frame.iter().all(|(name, _)| name != "time");
        if has_time {
            file.new_dataset_builder().with_data(&ndarray::arr0(frame[0].1.time)).create("time")?;
        }
        for axis in axes {
            mark_as_scale(&write_dataset(file, &axis.name, ArrayView1::from(&axis.points).into_dyn())?, &axis.name)?;
        }
        for (name, mesh) in frame {
            let dataset = write_dataset(file, name, ArrayViewD::from_shape(shape.clone(), &mesh.values)?)?;
            attach_scales(file, &dataset, axes.iter().rev().map(|axis| axis.name.as_str()))?;
            if has_time {
                write_text(&dataset, "coordinates", "time")?;
            }
        }
        for (dimension, axis) in axes.iter().rev().enumerate() {
            list_uses(file, &axis.name, dimension, frame.iter().map(|(name, _)| name.as_str()))?;
        }
        Ok(())
    };
    create(path, fill)
}

/// Writes each frame to `STEM_N.h5`, and beside them the XDMF index that makes them a time series.
pub fn save_series(frames: &[Vec<(String, Mesh)>], path: &Path) -> Result<()> {
    ensure!(
        path.extension().is_some_and(|extension| extension == "xdmf" || extension == "xmf"),
        "the path of a series must end in .xdmf"
    );
    ensure!(!frames.is_empty(), "the series has no frames");
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    ensure!(!stem.contains(':'), "XDMF cannot refer to a file with `:` in its name");
    let mut grids = String::new();
    // Readers need times that rise. Meshes of the user's own have none, and are counted instead.
    let has_times = frames.iter().filter_map(|frame| frame.first()).is_sorted_by(|a, b| a.1.time < b.1.time);
    for (index, frame) in frames.iter().enumerate() {
        ensure!(shared_axes(frame)?.len() <= 3, "a series can have at most three axes");
        let name = format!("{stem}_{index}.h5");
        save(frame, &path.with_file_name(&name))?;
        grids += &xdmf_grid(frame, &name, if has_times { frame[0].1.time } else { index as f64 });
    }
    let collection =
        format!("<Grid Name=\"series\" GridType=\"Collection\" CollectionType=\"Temporal\">\n{grids}</Grid>");
    atomic::write(
        path,
        format!("<?xml version=\"1.0\"?>\n<Xdmf Version=\"2.0\"><Domain>\n{collection}\n</Domain></Xdmf>\n").as_bytes(),
    )
}

fn xdmf_grid(frame: &NamedMeshes, file: &str, time: f64) -> String {
    let axes = &frame[0].1.axes;
    let points = [0, 1, 2].map(|axis| axes.get(axis).map_or(&[0.0][..], |axis| &axis.points));
    let shape = format!("{} {} {}", points[2].len(), points[1].len(), points[0].len());
    let item = |shape: &str, format: &str, text: &str| {
        format!(
            "<DataItem Dimensions=\"{shape}\" NumberType=\"Float\" Precision=\"8\" Format=\"{format}\">{}</DataItem>",
            xml_text(text)
        )
    };
    let geometry = points.map(|points| {
        item(
            &points.len().to_string(),
            "XML",
            &points.iter().map(|point| format!("{point:?}")).collect::<Vec<_>>().join(" "),
        )
    });
    let attribute = |(name, _): &(String, Mesh)| {
        format!(
            "  <Attribute Name=\"{}\" Center=\"Node\">{}</Attribute>\n",
            xml_text(name),
            item(&shape, "HDF", &format!("{file}:/{name}"))
        )
    };
    format!(
        "<Grid Name=\"frame\" GridType=\"Uniform\">\n  <Time Value=\"{time:?}\"/>\n  <Topology TopologyType=\"3DRectMesh\" Dimensions=\"{shape}\"/>\n  \
         <Geometry GeometryType=\"VXVYVZ\">{}</Geometry>\n{}</Grid>\n",
        geometry.concat(),
        frame.iter().map(attribute).collect::<String>()
    )
}

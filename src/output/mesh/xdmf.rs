//! Writes frames of meshes as a time series in XDMF, which ParaView opens.
//!
//! Each frame is an HDF5 file. The XDMF file is an index in XML, which holds the times and the axes, and refers to
//! those files for the values.

use std::path::Path;

use anyhow::{Result, ensure};

use super::frame::{MeshFrame, NamedMesh};
use crate::output::atomic;
use crate::output::text::xml_text;

/// Writes the index to `path`, which has the form `STEM.xdmf`, and frame number N to `STEM_N.h5` beside it.
pub fn save_series(frames: &[Vec<NamedMesh>], path: &Path) -> Result<()> {
    let is_xdmf = path.extension().is_some_and(|extension| extension == "xdmf" || extension == "xmf");
    ensure!(is_xdmf, "the path of a series must end in .xdmf");
    ensure!(!frames.is_empty(), "the series has no frames");
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    ensure!(!stem.contains(':'), "XDMF cannot refer to a file with `:` in its name");

    // Readers need times that rise. Meshes that the user has built have no times, so such frames are numbered instead.
    let times = frames.iter().filter_map(|meshes| meshes.first()).map(|named| named.mesh.time);
    let has_rising_times = times.is_sorted_by(|earlier, later| earlier < later);

    let mut grids = String::new();
    for (index, meshes) in frames.iter().enumerate() {
        let frame = MeshFrame::new(meshes)?;
        ensure!(frame.axes.len() <= 3, "a series can have at most three axes");
        let file_name = format!("{stem}_{index}.h5");
        frame.save(&path.with_file_name(&file_name))?;

        let time = if has_rising_times { frame.time } else { index as f64 };
        grids += &grid_element(&frame, &file_name, time);
    }

    let document = format!(
        "<?xml version=\"1.0\"?>\n\
         <Xdmf Version=\"2.0\"><Domain>\n\
         <Grid Name=\"series\" GridType=\"Collection\" CollectionType=\"Temporal\">\n\
         {grids}</Grid>\n\
         </Domain></Xdmf>\n"
    );
    atomic::write(path, document.as_bytes())
}

/// Returns the XML element that describes one frame, whose values are in the file `file_name`.
fn grid_element(frame: &MeshFrame, file_name: &str, time: f64) -> String {
    // The grid always has three dimensions. An axis that the frame lacks has the single point 0.
    let [x, y, z] = [0, 1, 2].map(|index| frame.axes.get(index).map_or(&[0.0][..], |axis| &axis.points));
    let shape = format!("{} {} {}", z.len(), y.len(), x.len());

    let mut geometry = String::new();
    for points in [x, y, z] {
        let coordinates: Vec<_> = points.iter().map(|point| format!("{point:?}")).collect();
        geometry += &data_item(&points.len().to_string(), "XML", &coordinates.join(" "));
    }

    let mut element = "<Grid Name=\"frame\" GridType=\"Uniform\">\n".to_owned();
    element += &format!("  <Time Value=\"{time:?}\"/>\n");
    element += &format!("  <Topology TopologyType=\"3DRectMesh\" Dimensions=\"{shape}\"/>\n");
    element += &format!("  <Geometry GeometryType=\"VXVYVZ\">{geometry}</Geometry>\n");
    for name in frame.mesh_names() {
        let values = data_item(&shape, "HDF", &format!("{file_name}:/{name}"));
        element += &format!("  <Attribute Name=\"{}\" Center=\"Node\">{values}</Attribute>\n", xml_text(name));
    }
    element + "</Grid>\n"
}

/// Returns the XML element for an array of floats. Its `content` lists the numbers if the `format` is `XML`, and names
/// a dataset if it is `HDF`.
fn data_item(shape: &str, format: &str, content: &str) -> String {
    format!(
        "<DataItem Dimensions=\"{shape}\" NumberType=\"Float\" Precision=\"8\" Format=\"{format}\">{}</DataItem>",
        xml_text(content)
    )
}

//! All that a file says about a field but its elements and coefficients.

use anyhow::{Context, Result, ensure};
use ndarray::{Array1, Array2, Array3, Ix1, Ix2, Ix3};
use serde::{Deserialize, Serialize};

use crate::grid::{Coordinate, Space};
use crate::output::hdf::{integer, numbers, rows, scalar, whole, write_attribute, write_dataset};
use crate::patches::{Cutting, Layout, MAX_PATCHES, Solid};
use crate::runtime::ranks::Communicator;
use crate::state::State;

#[derive(Default, Serialize, Deserialize)]
pub struct Header {
    coordinates: Vec<usize>,
    intervals: Vec<[f64; 2]>,
    degree: usize,
    caps: Vec<usize>,
    pub time: f64,
    pub steps: u64,
    edges: Vec<Vec<f64>>,
    /// Empty unless the engine has added cuts.
    given_edges: Vec<Vec<f64>>,
    solids: Vec<Solid>,
    /// For each patch in the file's order: its interval of each position, and the count of its elements.
    cells: Vec<[usize; 3]>,
    pub elements: Vec<usize>,
}

fn edges_name(coordinate: Coordinate) -> String {
    format!("edges_{}", coordinate.name())
}

fn write_list<T: hdf5::H5Type>(file: &hdf5::File, name: &str, values: impl IntoIterator<Item = T>) -> Result<()> {
    write_dataset(file, name, Array1::from_iter(values).view().into_dyn()).map(drop)
}

pub fn write(file: &hdf5::File, state: &State) -> Result<()> {
    let field = state.field();
    let (space, cutting) = (field.space(), field.cutting());
    write_attribute(file, "degree", space.degree() as i64)?;
    write_attribute(file, "time", state.time)?;
    write_attribute(file, "steps", state.steps as i64)?;
    write_list(file, "coordinates", space.axes().iter().map(|axis| axis.coordinate.index() as u8))?;
    write_dataset(file, "box", Array2::from(space.intervals()).view().into_dyn())?;
    write_list(file, "level_caps", space.axes().iter().map(|axis| axis.cap as u8))?;
    if cutting.is_plain() {
        return Ok(());
    }
    for (axis, edges) in space.positions().iter().zip(cutting.edges()) {
        write_list(file, &edges_name(axis.coordinate), edges.iter().copied())?;
    }
    for (axis, edges) in
        space.positions().iter().zip(cutting.given_edges()).filter(|_| cutting.given_edges() != cutting.edges())
    {
        write_list(file, &format!("given_{}", edges_name(axis.coordinate)), edges.iter().copied())?;
    }
    let cells = Array2::from_shape_fn((cutting.len(), space.dx()), |(patch, axis)| cutting.cell(patch)[axis] as i32);
    write_dataset(file, "patch_cells", cells.view().into_dyn())?;
    write_list(file, "patch_elements", field.grid().loads().into_iter().map(|count| count as i64))?;
    write_solids(file, cutting.solids(), space.dx())
}

fn write_solids(file: &hdf5::File, solids: &[Solid], dx: usize) -> Result<()> {
    write_attribute(file, "solids", solids.len() as i64)?;
    if solids.is_empty() {
        return Ok(());
    }
    // Bytes, since HDF5 keeps no checksum for strings of varying length.
    write_list(file, "solid_names", solids.iter().flat_map(|solid| solid.name.bytes().chain([b'\n'])))?;
    write_list(file, "solid_box_counts", solids.iter().map(|solid| solid.boxes.len() as i64))?;
    let sides: Vec<_> = solids.iter().flat_map(|solid| solid.boxes.concat()).flatten().collect();
    write_dataset(
        file,
        "solid_boxes",
        Array3::from_shape_vec((sides.len() / (2 * dx), dx, 2), sides)?.view().into_dyn(),
    )
    .map(drop)
}

fn whole_numbers(file: &hdf5::File, name: &str, count: usize) -> Result<Vec<usize>> {
    numbers::<Ix1>(file, name, &[count])?.iter().map(|&value| whole(value, name)).collect()
}

fn sum_of(counts: &[usize], name: &str) -> Result<usize> {
    let sum = counts.iter().try_fold(0usize, |sum, &count| sum.checked_add(count));
    sum.with_context(|| format!("`{name}` holds impossible counts"))
}

fn read_solids(file: &hdf5::File, dx: usize) -> Result<Vec<Solid>> {
    let count = integer(file, "solids")? as usize;
    if count == 0 {
        return Ok(Vec::new());
    }
    let bytes =
        whole_numbers(file, "solid_names", rows(file, "solid_names")?)?.into_iter().map(|byte| u8::try_from(byte).ok());
    let text = bytes.collect::<Option<_>>().and_then(|bytes| String::from_utf8(bytes).ok());
    let names: Vec<_> = text.iter().flat_map(|text| text.split_terminator('\n')).collect();
    let distinct = names.iter().collect::<std::collections::HashSet<_>>().len();
    ensure!(names.len() == count && distinct == count, "`solid_names` does not hold {count} different names in UTF-8");
    let counts = whole_numbers(file, "solid_box_counts", count)?;
    let boxes = numbers::<Ix3>(file, "solid_boxes", &[sum_of(&counts, "solid_box_counts")?, dx, 2])?;
    let mut boxes = boxes.outer_iter().map(|sides| sides.rows().into_iter().map(|side| [side[0], side[1]]).collect());
    let solid =
        |(name, count): (&str, usize)| Solid { name: name.to_owned(), boxes: boxes.by_ref().take(count).collect() };
    Ok(names.into_iter().zip(counts).map(solid).collect())
}

impl Header {
    pub fn read(file: &hdf5::File, version: i64) -> Result<Self> {
        let dimensions = rows(file, "coordinates")?;
        ensure!((1..=Coordinate::COUNT).contains(&dimensions), "it has {dimensions} dimensions");
        let mut header = Self {
            coordinates: whole_numbers(file, "coordinates", dimensions)?,
            intervals: numbers::<Ix2>(file, "box", &[dimensions, 2])?
                .rows()
                .into_iter()
                .map(|row| [row[0], row[1]])
                .collect(),
            degree: integer(file, "degree")? as usize,
            caps: whole_numbers(file, "level_caps", dimensions)?,
            time: scalar(file, "time")?,
            steps: integer(file, "steps")? as u64,
            ..Self::default()
        };
        let space = header.space()?;
        if version == 1 {
            header.edges = space.positions().iter().map(|axis| vec![axis.lo, axis.hi]).collect();
            (header.cells, header.elements) = (vec![[0; 3]], vec![rows(file, "levels")?]);
        } else {
            header.read_patches(file, &space)?;
        }
        Ok(header)
    }

    fn read_patches(&mut self, file: &hdf5::File, space: &Space) -> Result<()> {
        ensure!(space.dx() > 0, "it has patches, but no position");
        let count_of = |name: &str| {
            Some(rows(file, name)?)
                .filter(|&count| count <= MAX_PATCHES + 1)
                .with_context(|| format!("`{name}` has too many rows"))
        };
        for name in space.positions().iter().map(|axis| edges_name(axis.coordinate)) {
            let read = |name: &str| -> Result<_> { Ok(numbers::<Ix1>(file, name, &[count_of(name)?])?.to_vec()) };
            self.edges.push(read(&name)?);
            let given = format!("given_{name}");
            self.given_edges.extend(file.link_exists(&given).then(|| read(&given)).transpose()?);
        }
        self.elements = whole_numbers(file, "patch_elements", count_of("patch_elements")?)?;
        sum_of(&self.elements, "patch_elements")?;
        self.cells = vec![[0; 3]; self.elements.len()];
        for ((patch, axis), &index) in
            numbers::<Ix2>(file, "patch_cells", &[self.cells.len(), space.dx()])?.indexed_iter()
        {
            self.cells[patch][axis] = whole(index, "patch_cells")?;
        }
        self.solids = read_solids(file, space.dx())?;
        Ok(())
    }

    pub fn space(&self) -> Result<Space> {
        let coordinate =
            |&index| Coordinate::all().nth(index).with_context(|| format!("there is no coordinate {index}"));
        let coordinates = self.coordinates.iter().map(coordinate).collect::<Result<Vec<_>>>()?;
        Space::of_coordinates(&coordinates, &self.intervals, self.degree, &self.caps)
    }

    /// With the patches in the file's order.
    pub fn layout(&self, communicator: &Communicator) -> Result<(Layout, Vec<usize>)> {
        let space = self.space()?;
        let mut cutting = Cutting::with_edges(space.positions(), &self.edges, self.solids.clone())?;
        ensure!(
            cutting.edges() == self.edges,
            "its edges do not rise from one end of the box to the other, by way of the solids' sides"
        );
        ensure!(
            self.cells.len() == cutting.len(),
            "it holds {} patches, but its cuts make {}",
            self.cells.len(),
            cutting.len()
        );
        if !self.given_edges.is_empty() {
            let given = Cutting::with_edges(space.positions(), &self.given_edges, self.solids.clone()).ok();
            let given = given.filter(|given| given.edges() == self.given_edges && cutting.is_halved_from(given));
            cutting = given
                .context("its edges do not come from halving the given ones")?
                .refined(space.positions(), self.edges.clone())?;
        }
        let (mut loads, mut order) = (vec![0; cutting.len()], Vec::new());
        for (index, (&cell, &count)) in self.cells.iter().zip(&self.elements).enumerate() {
            let is_inside = cell.iter().zip(cutting.counts()).all(|(&index, count)| index < count);
            let patch = is_inside.then(|| cutting.patch_in(cell)).flatten().filter(|&patch| loads[patch] == 0);
            let patch = patch.with_context(|| format!("patch {index} lies outside the gas, or where another does"))?;
            loads[patch] = count.max(1);
            order.push(patch);
        }
        Ok((Layout::with_loads(space, cutting, &loads, communicator), order))
    }
}

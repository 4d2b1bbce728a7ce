//! Binds sampling a formula on a rectangular mesh of points, and writing such meshes for other tools.

use std::path::PathBuf;
use std::rc::Rc;

use anyhow::{Context, Result, anyhow, ensure};
use rhai::{Dynamic, Map};

use super::field::coordinate;
use crate::interpolation::sample;
use crate::output::mesh::{self, Mesh, MeshAxis, NamedMesh};
use crate::patches::PatchedField;
use crate::script::api::convert::{Argument, Unsuitable, flexible, plain};
use crate::script::api::{Api, Call};
use crate::script::trace::formula::ScriptFormula;
use crate::script::trace::tracer::number;
use crate::state::State;

plain!(Rc<Mesh> => "Mesh");

/// Several meshes, each under the name that it has in the script's map.
struct Meshes(Vec<NamedMesh>);

flexible!(Meshes, "map of meshes", to_meshes);

fn to_meshes(value: Dynamic, call: &Call) -> Result<Meshes> {
    let mut meshes = Vec::new();
    for (name, entry) in Map::from_dynamic(value, call)? {
        let mesh = Rc::<Mesh>::from_dynamic(entry, call)
            .map_err(|error| Unsuitable::must(format!("hold meshes, but `{name}` {error}")))?;
        meshes.push(NamedMesh { name: name.to_string(), mesh: Rc::unwrap_or_clone(mesh) });
    }
    Ok(Meshes(meshes))
}

/// The points at which a script samples: some coordinates are fixed, and the others are the axes of the mesh.
struct SamplePoints {
    /// The value of each coordinate that is fixed, or `None` for one that varies, in the order of the dimensions.
    fixed: Vec<Option<f64>>,
    /// The coordinates that vary.
    axes: Vec<MeshAxis>,
}

impl SamplePoints {
    /// Reads a map with a number or an array for each position, and either for each velocity too or for none.
    fn read(call: &Call, field: &PatchedField, coordinates: &Map) -> Result<Self> {
        let mut has_velocity = false;
        for name in coordinates.keys() {
            has_velocity |= coordinate(field, name)?.is_velocity();
        }
        let needed = if has_velocity { field.space().axes() } else { field.space().positions() };

        let mut fixed = Vec::new();
        let mut axes = Vec::new();
        for axis in needed {
            let name = axis.coordinate.name();
            let value =
                coordinates.get(name).with_context(|| format!("the mesh needs a number or an array for {name}"))?;
            let fixed_value = number(value);
            fixed.push(fixed_value);
            if fixed_value.is_none() {
                let points = Vec::convert(value.clone(), call).map_err(|error| anyhow!("`{name}` {error}"))?;
                axes.push(MeshAxis { name: name.to_owned(), points });
            }
        }
        Ok(Self { fixed, axes })
    }

    /// Returns all coordinates of the mesh's point with this index.
    fn point(&self, index: usize) -> Vec<f64> {
        let mut varying = Mesh::coordinates_of(&self.axes, index);
        self.fixed.iter().filter_map(|fixed| fixed.or_else(|| varying.next())).collect()
    }
}

fn sample_mesh(call: &Call, state: State, formula: ScriptFormula, coordinates: Map) -> Result<Rc<Mesh>> {
    let field = state.field();
    let space = field.space();
    let sample_points = SamplePoints::read(call, field, &coordinates)?;

    let mut solids = Vec::new();
    for solid in field.cutting().solids() {
        solids.extend(solid.sections(&sample_points.fixed, space.positions()));
    }

    // One rank alone may lack the memory for the mesh, and then all must fail.
    let count = call.communicator().agree(Mesh::checked_point_count(&sample_points.axes))?;
    let points = (0..count).map(|index| sample_points.point(index)).collect();
    let values = sample(field, state.time, &*formula.formula(space)?, points)?;

    let mut mesh = call.communicator().agree(Mesh::new(sample_points.axes, values, state.time))?;
    mesh.solids = solids;
    Ok(Rc::new(mesh))
}

/// Makes a mesh from given values, with a row for each value of y.
fn mesh_of_rows(call: &Call, x: Vec<f64>, y: Vec<f64>, rows: Vec<Vec<f64>>) -> Result<Rc<Mesh>> {
    let width = x.len();
    ensure!(rows.iter().all(|row| row.len() == width), "each row needs a value for each of the {width} values of x");

    let axes = vec![MeshAxis { name: "x".into(), points: x }, MeshAxis { name: "y".into(), points: y }];
    call.communicator().agree(Mesh::new(axes, rows.concat(), 0.0)).map(Rc::new)
}

fn axes(_: &Call, mesh: Rc<Mesh>) -> Result<Vec<Vec<f64>>> {
    Ok(mesh.axes().iter().map(|axis| axis.points.clone()).collect())
}

fn save_meshes(call: &Call, path: PathBuf, Meshes(meshes): Meshes) -> Result<()> {
    call.communicator().run_on_first(|| mesh::save(&meshes, &path))
}

fn save_series(call: &Call, path: PathBuf, frames: Vec<Meshes>) -> Result<()> {
    let frames: Vec<_> = frames.into_iter().map(|Meshes(meshes)| meshes).collect();
    call.communicator().run_on_first(|| mesh::save_series(&frames, &path))
}

fn show_mesh(mesh: &Rc<Mesh>) -> String {
    let sizes: Vec<_> = mesh.axes().iter().map(|axis| format!("{}: {}", axis.name, axis.points.len())).collect();
    format!("Mesh({})", sizes.join(" × "))
}

pub fn register(api: &mut Api) {
    api.opaque::<Rc<Mesh>>(show_mesh);
    api.define("f.sample_mesh(formula, coordinates)", sample_mesh);
    api.define("mesh(x, y, rows)", mesh_of_rows);
    api.define("mesh.values", |_: &Call, mesh: Rc<Mesh>| Ok(mesh.values().to_vec()));
    api.define("mesh.axes", axes);
    api.define("mesh_table(meshes)", |_: &Call, Meshes(meshes): Meshes| mesh::tabulate(&meshes));
    api.define("save_meshes(path, meshes)", save_meshes);
    api.define("save_series(path, frames)", save_series);
}

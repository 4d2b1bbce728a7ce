//! Sampling on meshes, and writing them for other tools.

use std::path::PathBuf;
use std::rc::Rc;

use anyhow::{Context, Result, anyhow, ensure};
use rhai::Map;

use super::field::coordinate;
use crate::grid::Axis;
use crate::interpolation::sample;
use crate::output::mesh::{self, Mesh, MeshAxis};
use crate::script::api::convert::{Argument, Unsuitable, flexible, plain};
use crate::script::api::{Api, Call};
use crate::script::trace::formula::ScriptFormula;
use crate::script::trace::tracer::number;
use crate::state::State;

plain!(Rc<Mesh> => "Mesh");

struct Meshes(Vec<(String, Mesh)>);

flexible!(Meshes, "map of meshes", |value, call| {
    let entry = |(name, mesh)| {
        let mesh = Rc::<Mesh>::from_dynamic(mesh, call)
            .map_err(|error| Unsuitable(format!("hold meshes, but `{name}` {error}")))?;
        Ok((format!("{name}"), Rc::unwrap_or_clone(mesh)))
    };
    Map::from_dynamic(value, call)?.into_iter().map(entry).collect::<Result<_>>().map(Meshes)
});

fn sample_mesh(call: &Call, state: State, formula: ScriptFormula, coordinates: Map) -> Result<Rc<Mesh>> {
    let f = state.field();
    let space = f.space();
    let given = coordinates.keys().map(|name| coordinate(f, name)).collect::<Result<Vec<_>>>()?;
    let needed = if given.iter().any(|coordinate| coordinate.is_velocity()) { space.axes() } else { space.positions() };
    let (mut axes, mut fixed) = (Vec::new(), Vec::new());
    for name in needed.iter().map(|axis| axis.coordinate.name()) {
        let value = coordinates.get(name).with_context(|| format!("the mesh needs a number or an array for {name}"))?;
        fixed.push(number(value));
        if number(value).is_none() {
            let points = Vec::convert(value.clone(), call).map_err(|error| anyhow!("`{name}` {error}"))?;
            axes.push(MeshAxis { name: name.to_owned(), points });
        }
    }
    let point = |index| {
        let mut varying = Mesh::point(&axes, index);
        fixed.iter().filter_map(|value| value.or_else(|| varying.next())).collect()
    };
    let points: Vec<_> = (0..call.communicator().agree(Mesh::point_count(&axes))?).map(point).collect();
    let values = sample(f, state.time, &*formula.formula(space)?, points)?;
    let mut mesh = call.communicator().agree(Mesh::new(axes, values, state.time))?;
    let boxes = f.cutting().solids().iter().flat_map(|solid| &solid.boxes);
    mesh.solids = boxes.filter_map(|sides| section(sides, space.positions(), &fixed)).collect();
    Ok(Rc::new(mesh))
}

/// A box's sides along the axes of a mesh, if it is solid where the other coordinates are fixed.
fn section(sides: &[[f64; 2]], positions: &[Axis], fixed: &[Option<f64>]) -> Option<Vec<[f64; 2]>> {
    let holds = |((&[lo, hi], axis), place): ((&[f64; 2], &Axis), &Option<f64>)| {
        place.is_none_or(|place| lo < hi && (lo < place || lo == axis.lo) && (place < hi || hi == axis.hi))
    };
    let side = |dimension: usize| sides.get(dimension).copied().unwrap_or([f64::NEG_INFINITY, f64::INFINITY]);
    let varying = (0..fixed.len()).filter(|&dimension| fixed[dimension].is_none());
    sides.iter().zip(positions).zip(fixed).all(holds).then(|| varying.map(side).collect())
}

pub fn register(api: &mut Api) {
    api.opaque::<Rc<Mesh>>(|mesh| {
        format!(
            "Mesh({})",
            mesh.axes()
                .iter()
                .map(|axis| format!("{}: {}", axis.name, axis.points.len()))
                .collect::<Vec<_>>()
                .join(" × ")
        )
    });
    api.define("f.sample_mesh(formula, coordinates)", sample_mesh);
    api.define("mesh(x, y, rows)", |call: &Call, x: Vec<f64>, y: Vec<f64>, rows: Vec<Vec<f64>>| {
        ensure!(
            rows.iter().all(|row| row.len() == x.len()),
            "each row needs a value for each of the {} values of x",
            x.len()
        );
        let axes = vec![MeshAxis { name: "x".into(), points: x }, MeshAxis { name: "y".into(), points: y }];
        call.communicator().agree(Mesh::new(axes, rows.concat(), 0.0)).map(Rc::new)
    });
    api.define("mesh.values", |_: &Call, mesh: Rc<Mesh>| Ok(mesh.values().to_vec()));
    api.define("mesh.axes", |_: &Call, mesh: Rc<Mesh>| {
        Ok(mesh.axes().iter().map(|axis| axis.points.clone()).collect::<Vec<_>>())
    });
    api.define("mesh_table(meshes)", |_: &Call, meshes: Meshes| mesh::tabulate(&meshes.0));
    api.define("save_meshes(path, meshes)", |call: &Call, path: PathBuf, meshes: Meshes| {
        call.communicator().run_on_first(|| mesh::save(&meshes.0, &path))
    });
    api.define("save_series(path, frames)", |call: &Call, path: PathBuf, frames: Vec<Meshes>| {
        let frames: Vec<_> = frames.into_iter().map(|frame| frame.0).collect();
        call.communicator().run_on_first(|| mesh::save_series(&frames, &path))
    });
}

//! Implements `asg-script info`, which summarises a saved field.

use std::path::Path;

use anyhow::Result;

use crate::output::state;
use crate::patches::PatchedField;
use crate::runtime::ranks::Communicator;

/// The cuts along a position are listed if there are at most this many, and are otherwise only counted.
const MOST_LISTED_CUTS: usize = 16;

/// Returns the summary of a saved field, or with `only_script` the text of the script that saved it.
/// The whole field is loaded in either case, so a damaged file is always reported.
pub fn describe(path: &Path, only_script: bool, communicator: &Communicator) -> Result<String> {
    let saved = state::load(path, communicator)?;
    let provenance = state::load_provenance(path, communicator)?;
    if only_script {
        return Ok(provenance.script);
    }

    let version = state::version_of(path, communicator)?;
    let field = saved.field();
    let space = field.space();
    let mut summary =
        line("format", &format!("version {version}, written by asg-script {}", provenance.program_version));
    summary += &line("box", &format!("{}x{}v: {space}", space.dx(), space.dv()));
    if !field.cutting().is_plain() {
        summary += &describe_patches(field);
    }
    summary += &describe_grid(field);

    summary += &line("time", &format!("{} after {} steps", saved.time, saved.steps));
    summary += &line("norm", &format!("{:?}", field.norm()?));
    if let Ok(totals) = field.totals() {
        let text = format!("mass {:?}, momentum {:?}, energy {:?}", totals.mass, totals.momentum, totals.energy);
        summary += &line("totals", &text);
    }

    for (index, parameter) in provenance.parameters.lines().enumerate() {
        summary += &line(if index == 0 { "parameters" } else { "" }, parameter);
    }
    Ok(summary)
}

/// Returns the lines about the patches, the cuts and the solids.
fn describe_patches(field: &PatchedField) -> String {
    let cutting = field.cutting();
    let mut lines = line("patches", &cutting.len().to_string());

    for (axis, edges) in field.space().positions().iter().zip(cutting.edges()) {
        let name = axis.coordinate.name();
        // The first and the last edge are the ends of the box.
        let cuts = &edges[1..edges.len() - 1];
        if cuts.len() > MOST_LISTED_CUTS {
            lines += &line("cuts", &format!("{} in {name}", cuts.len()));
        } else if !cuts.is_empty() {
            lines += &line("cuts", &format!("{name} = {cuts:?}"));
        }
    }

    for solid in cutting.solids() {
        lines += &line("solid", &format!("{}: {:?}", solid.name, solid.boxes));
    }
    lines
}

/// Returns the lines about the degree, the levels and the size of the grid.
fn describe_grid(field: &PatchedField) -> String {
    let grid = field.grid();
    let space = field.space();
    let levels = format!("{:?}, of the caps {:?}", grid.finest_levels(), space.caps());
    let size = format!(
        "{} elements, {} DoFs, {} position elements",
        grid.element_count(),
        grid.dofs(),
        grid.position_element_count()
    );
    [line("degree", &space.degree().to_string()), line("levels", &levels), line("size", &size)].concat()
}

/// Formats one line of the summary. Control characters are replaced, so that a file cannot send commands to the
/// terminal.
fn line(label: &str, value: &str) -> String {
    format!("{label:<12}{}\n", value.replace(char::is_control, "\u{fffd}"))
}

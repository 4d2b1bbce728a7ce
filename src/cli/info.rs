//! A summary of a saved field.

use std::path::Path;

use anyhow::Result;

use crate::output::state;
use crate::runtime::ranks::Communicator;

pub fn describe(path: &Path, only_script: bool, communicator: &Communicator) -> Result<String> {
    let (state, provenance) = (state::load(path, communicator)?, state::load_provenance(path, communicator)?);
    if only_script {
        return Ok(provenance.script);
    }
    let field = state.field();
    let (grid, space) = (field.grid(), field.space());
    let mut lines = vec![
        (
            "format",
            format!(
                "version {}, written by asg-script {}",
                state::version_of(path, communicator)?,
                provenance.program_version
            ),
        ),
        ("box", format!("{}x{}v: {space}", space.dx(), space.dv())),
        ("degree", space.degree().to_string()),
        ("levels", format!("{:?}, of the caps {:?}", grid.finest_levels(), space.caps())),
        (
            "size",
            format!("{} elements, {} DoFs, {} position elements", grid.len(), grid.dofs(), grid.position_elements()),
        ),
        ("time", format!("{} after {} steps", state.time, state.steps)),
        ("norm", format!("{:?}", field.norm()?)),
    ];
    if !field.cutting().is_plain() {
        let cuts = space.positions().iter().zip(field.cutting().edges()).filter(|(_, edges)| edges.len() > 2).map(
            |(axis, edges)| {
                let (name, cuts) = (axis.coordinate.name(), &edges[1..edges.len() - 1]);
                (
                    "cuts",
                    if cuts.len() > 16 { format!("{} in {name}", cuts.len()) } else { format!("{name} = {cuts:?}") },
                )
            },
        );
        let solids =
            field.cutting().solids().iter().map(|solid| ("solid", format!("{}: {:?}", solid.name, solid.boxes)));
        lines.splice(2..2, [("patches", field.cutting().len().to_string())].into_iter().chain(cuts).chain(solids));
    }
    if let Ok(totals) = field.totals() {
        lines.push((
            "totals",
            format!("mass {:?}, momentum {:?}, energy {:?}", totals.mass, totals.momentum, totals.energy),
        ));
    }
    lines.extend(
        provenance
            .parameters
            .lines()
            .enumerate()
            .map(|(index, line)| (if index == 0 { "parameters" } else { "" }, line.to_owned())),
    );
    Ok(lines
        .into_iter()
        .map(|(name, value)| format!("{name:<12}{}\n", value.replace(char::is_control, "\u{fffd}")))
        .collect())
}

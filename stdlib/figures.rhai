//! The figures that the experiments share. A function that takes a `name` writes the figure to `NAME.png`, and its
//! numbers to `NAME.csv`.

import "std/diagnostics" as diagnostics;
import "std/kinetic" as kinetic;

/// Plots fluid variables along a ray at several times. It writes the figure to `NAME.png`, and the numbers to
/// `NAME.csv`. The figure has one panel for each of the `columns`, which may be `"n"`, `"u_r"`, `"speed"` and
/// `"theta"`.
///
/// `profiles` is an array with one map for each time:
///
/// | Key | Default | Meaning |
/// | --- | --- | --- |
/// | `time` | required | the time, for the legend |
/// | `kinetic` | required | a table from `diagnostics::ray` |
/// | `euler` | none | a table from `radial_euler`, whose numbers go to `NAME_euler.csv` |
///
/// ```rhai
/// import "std/figures" as figures;
/// import "std/diagnostics" as diagnostics;
/// let grid = full_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: 3 });
/// let f = grid.project(|p| maxwellian(1 + p.x, [0], 1));
/// let profile = #{ time: f.time, kinetic: diagnostics::ray(f, [1], linspace(0, 1, 11)) };
/// figures::profiles("out/profiles", "The initial state", [profile], ["n"]);
/// ```
fn profiles(name, title, profiles, columns) {
    let symbols = #{ n: "n", u_r: "radial velocity", speed: "|u|", theta: "θ" };
    let plots = [];
    for column in columns {
        let series = [];
        for (profile, i) in profiles {
            series.push(#{
                x: profile.kinetic["r"], y: profile.kinetic[column], label: `t = ${short(profile.time)}`, colour: i % 7,
            });
        }
        for (profile, i) in profiles.filter(|profile| "euler" in profile && profile.time > 0) {
            let y = if column == "speed" { profile.euler["u_r"].map(|u| abs(u)) } else { profile.euler[column] };
            series.push(#{ x: profile.euler["r"], y: y, label: if i == 0 { "Euler" }, style: "dotted", colour: 7 });
        }
        // One legend serves all panels.
        if !plots.is_empty() { series.for_each(|| this.label = ()); }
        plots.push(lines(series, #{ x_label: "r", title: symbols[column], x_range: [0, series[0].x[-1]] }));
    }
    panels(plots, #{ title: title }).save(`${name}.png`);

    for source in ["kinetic", "euler"] {
        let present = profiles.filter(|profile| source in profile);
        if present.is_empty() { continue; }
        let all = table(["t"] + present[0][source].columns);
        for profile in present {
            for row in profile[source].rows { all.push([profile.time] + row); }
        }
        all.save(if source == "euler" { `${name}_euler.csv` } else { `${name}.csv` });
    }
}

/// Draws heat maps in rows of `columns` panels. It writes the figure to `NAME.png`, and the numbers to `NAME.csv`.
///
/// `maps` is an array of `[key, mesh, options]`. The key names the mesh's column in the CSV file, and the options are
/// those of `heat_map`. All meshes must have the same axes.
///
/// ```rhai
/// import "std/figures" as figures;
/// let density = mesh([0, 1], [0, 1], [[1, 2], [3, 4]]);
/// figures::maps("out/maps", "A gas", [["n", density, #{ title: "n", size: [100, 100] }]], 1);
/// assert_eq(load_table("out/maps.csv")["n"], [1, 2, 3, 4]);
/// ```
fn maps(name, title, maps, columns) {
    let meshes = #{};
    for entry in maps { meshes[entry[0]] = entry[1]; }
    panels(maps.map(|entry| heat_map(entry[1], entry[2])), #{ title: title, columns: columns }).save(`${name}.png`);
    mesh_table(meshes).save(`${name}.csv`);
}

/// Returns the centres of the elements of the position grid, as a series of points in x and y. Use it in the `overlay`
/// of a heat map, to show where the grid is refined. The grid must have two or three positions.
///
/// ```rhai
/// import "std/figures" as figures;
/// let grid = full_grid(#{ x: [[0, 1], [0, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: 1 });
/// assert_eq(figures::centres(grid).x.len(), grid.position_elements);
/// ```
fn centres(grid) {
    let centres = diagnostics::element_centres(grid);
    #{ x: centres["x"], y: centres["y"], style: "points" }
}

/// Returns the outlines of the grid's solids in x and y, as an array with a grey series for each box. The grid must
/// have two or three positions.
///
/// ```rhai
/// import "std/figures" as figures;
/// let grid = full_grid(#{
///     x: [[0, 4], [0, 2]], v: [[-6, 6], [-6, 6]], degree: 2, levels: 2,
///     solids: #{ step: [[1, 2], [0, 1]] },
/// });
/// assert_eq(figures::outlines(grid)[0].x, [1, 2, 2, 1, 1]);
/// ```
fn outlines(grid) {
    let boxes = grid.solids.values().reduce(|all, boxes| all + boxes, []);
    boxes.map(|sides| #{
        x: [0, 1, 1, 0, 0].map(|end| sides[0][end]),
        y: [0, 0, 1, 1, 0].map(|end| sides[1][end]),
        style: "solid",
        colour: 6,
    })
}

/// Draws the position grid in x and y, with a point at the centre of each element's support. It writes the figure to
/// `NAME.png`, and the centres to `NAME.csv`. The grid must have two or three positions.
///
/// ```rhai
/// import "std/figures" as figures;
/// let grid = full_grid(#{ x: [[0, 1], [0, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: 1 });
/// figures::position_grid("out/grid", grid);
/// ```
fn position_grid(name, grid) {
    let options = #{ title: `${grid.position_elements} position elements`, x_label: "x", y_label: "y", square: true };
    points([centres(grid)] + outlines(grid), options + #{ x_range: grid.x[0], y_range: grid.x[1] }).save(`${name}.png`);
    diagnostics::element_centres(grid).save(`${name}.csv`);
}

/// Plots the size of the grid, and the drift of the mass, the momentum and the energy, against time. `history` is the
/// table `run.history` of a run from `experiment::open`. It writes the figure to `NAME.png`, and the table to
/// `NAME.csv`.
///
/// ```rhai
/// import "std/figures" as figures;
/// import "std/experiment" as experiment;
/// let grid = full_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: 3 });
/// let run = experiment::open(temp_dir(), #{});
/// let f = run.start(|| grid.project(|p| maxwellian(1, [0], 1)));
/// figures::history("out/history", run.history);
/// ```
fn history(name, history) {
    let t = history["t"];
    let drifts = ["mass", "momentum", "energy"].map(|total| #{ x: t, y: history[`${total}_drift`], label: total });
    panels([
        lines(#{ x: t, y: history["dofs"] }, #{ title: "DoFs", x_label: "t" }),
        lines(#{ x: t, y: history["velocity_dofs"] }, #{ title: "velocity DoFs per dimension", x_label: "t" }),
        lines(drifts, #{ title: "relative drift of the totals", x_label: "t" }),
    ]).save(`${name}.png`);
    history.save(`${name}.csv`);
}

/// Shows how far a gas is from equilibrium, with heat maps over vx and vy. It writes the figure to `NAME.png`, and the
/// numbers to `NAME.csv`.
///
/// The figure has a row for each of the distances `radii` from the origin, along the unit vector `ray`. Each row shows
/// f, f − M, and the Chapman–Enskog term for the collision frequency `nu`.
///
/// ```rhai
/// import "std/figures" as figures;
/// let grid = full_grid(#{ x: [[0, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: [0, 2, 2] });
/// let f = grid.project(|p| maxwellian(1, [0, 0.2 * p.x], 1));
/// figures::velocity_planes("out/planes", f, 100, [1], [0.5]);
/// ```
fn velocity_planes(name, f, nu, ray, radii) {
    let quantities = [
        ["f", "f", f, |p| p.f],
        ["f_minus_M", "f − M", kinetic::non_equilibrium(f), |p| p.f],
        ["g", "Chapman–Enskog", f, kinetic::chapman_enskog(nu)],
    ];
    let planes = [];
    for r in radii {
        for (quantity, i) in quantities {
            let mesh = diagnostics::velocity_plane(quantity[2], quantity[3], ray.map(|component| r * component), 97);
            planes.push([`${quantity[0]} at r=${r}`, mesh, #{ title: `${quantity[1]} at r = ${r}`, diverging: i > 0 }]);
        }
    }
    maps(name, `ν = ${short(nu)}, t = ${short(f.time)}`, planes, 3);
}

//! The figures that the experiments share. Each writes `NAME.png`, and its numbers as `NAME.csv`.

import "std/diagnostics" as diagnostics;
import "std/kinetic" as kinetic;

/// Fluid variables along a ray, a panel for each of `columns`. `profiles` is an array of
/// `#{ time, kinetic, euler }`: tables from `diagnostics::ray` and, if it is wanted, from `radial_euler`.
fn profiles(name, title, profiles, columns) {
    let symbols = #{ n: "n", u_r: "radial velocity", speed: "|u|", theta: "θ" };
    let plots = [];
    for column in columns {
        let series = [];
        for (profile, i) in profiles {
            series.push(#{ x: profile.kinetic["r"], y: profile.kinetic[column], label: `t = ${short(profile.time)}`, colour: i % 7 });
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

/// Heat maps, row by row. `maps` is an array of `[key, mesh, options]`; the keys name the columns of the CSV file.
fn maps(name, title, maps, columns) {
    let meshes = #{};
    for entry in maps { meshes[entry[0]] = entry[1]; }
    panels(maps.map(|entry| heat_map(entry[1], entry[2])), #{ title: title, columns: columns }).save(`${name}.png`);
    mesh_table(meshes).save(`${name}.csv`);
}

/// The centres of the position elements of a grid with two or three positions, as a series for an overlay.
fn centres(grid) {
    let centres = diagnostics::element_centres(grid);
    #{ x: centres["x"], y: centres["y"], style: "points" }
}

/// The outlines of the solids of such a grid in x and y, as an array of grey series.
fn outlines(grid) {
    let boxes = grid.solids.values().reduce(|all, boxes| all + boxes, []);
    boxes.map(|sides| #{ x: [0, 1, 1, 0, 0].map(|end| sides[0][end]), y: [0, 0, 1, 1, 0].map(|end| sides[1][end]), style: "solid", colour: 6 })
}

/// The position grid, as the centres of its elements' supports.
fn position_grid(name, grid) {
    let options = #{ title: `${grid.position_elements} position elements`, x_label: "x", y_label: "y", square: true };
    points([centres(grid)] + outlines(grid), options + #{ x_range: grid.x[0], y_range: grid.x[1] }).save(`${name}.png`);
    diagnostics::element_centres(grid).save(`${name}.csv`);
}

/// The size of the grid and the drift of the totals against time, from the history of `std/experiment`.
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

/// f, f − M and the Chapman–Enskog term over the velocity, a row for each of `radii` along the unit vector `ray`.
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

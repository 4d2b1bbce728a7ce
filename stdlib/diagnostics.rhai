//! Sampling on rays and planes, and measures of error.

import "std/profiles" as profiles;

/// A table of `r`, `n`, `u_r`, `speed` and `theta` at the distances `radii` from the origin along `direction`. They are NaN within solids.
fn ray(f, direction, radii) {
    let length = sqrt(profiles::square(direction));
    let unit = direction.map(|component| component / length);
    let points = radii.map(|r| unit.map(|component| r * component));
    let profile = table();
    profile["r"] = radii;
    profile["n"] = f.sample(|p| p.n, points);
    profile["u_r"] = f.sample(|p| unit.reduce(|sum, component, i| sum + component * p.u[i], 0), points);
    profile["speed"] = f.sample(|p| sqrt(profiles::square(p.u)), points);
    profile["theta"] = f.sample(|p| p.theta, points);
    profile
}

/// A mesh of the formula over all positions, with `count` points along each.
fn position_mesh(f, formula, count) {
    let coordinates = #{};
    for (side, i) in f.grid.x { coordinates[["x", "y", "z"][i]] = linspace(side[0], side[1], count); }
    f.sample_mesh(formula, coordinates)
}

/// A mesh of the formula over vx and vy at a position, with `count` points along each. Any vz is 0.
fn velocity_plane(f, formula, position, count) {
    let coordinates = #{};
    for (value, i) in position { coordinates[["x", "y", "z"][i]] = value; }
    for (side, i) in f.grid.v {
        coordinates[["vx", "vy", "vz"][i]] = if i < 2 { linspace(side[0], side[1], count) } else { 0 };
    }
    f.sample_mesh(formula, coordinates)
}

/// A map of meshes of `n`, `theta` and each of `ux`, `uy` and `uz`, over all positions.
fn fluid_meshes(f, count) {
    let meshes = #{ n: position_mesh(f, |p| p.n, count), theta: position_mesh(f, |p| p.theta, count) };
    for i in 0..f.grid.v.len() { meshes[["ux", "uy", "uz"][i]] = position_mesh(f, |p| p.u[i], count); }
    meshes
}

/// A table of the centres of the position elements, with a column per position.
fn element_centres(grid) {
    let centres = table(["x", "y", "z"].extract(0, grid.x.len()));
    for centre in grid.position_centres { centres.push(centre); }
    centres
}

/// The average velocity DoFs per dimension, (DoFs / position DoFs)^(1/dv).
fn velocity_dofs(grid) {
    (grid.dofs / grid.position_dofs)**(1 / grid.v.len())
}

/// ‖f − reference‖ / ‖reference‖, for fields on any two grids with the same patches.
fn relative_error(f, reference) {
    (f - reference).norm() / reference.norm()
}

/// The relative L2 errors `#{ f, density, momentum, energy }`. The momentum counts as one vector.
fn errors(f, reference) {
    let ours = f.moments();
    let theirs = reference.moments();
    let difference = 0;
    let size = 0;
    for i in 1..ours.len() - 1 {
        difference += (ours[i] - theirs[i]).norm()**2;
        size += theirs[i].norm()**2;
    }
    #{
        f: relative_error(f, reference),
        density: relative_error(ours[0], theirs[0]),
        momentum: sqrt(difference / size),
        energy: relative_error(ours[-1], theirs[-1]),
    }
}

/// The value of a table's column where its column `by` is `at`, interpolated linearly. The rows may come in any order.
/// It works inside formulas.
fn look_up(data, column, by, at) {
    interpolate(data[by], data[column], at, #{ sort: true, name: by })
}

/// The streamline of a 2D flow from `start`, as a series `#{ x, y }`. It ends where it closes, leaves the box or meets a solid.
fn streamline(f, start) {
    let grid = f.grid;
    let box = grid.x;
    let plates = grid.solids.values().reduce(|all, boxes| all + boxes, []).filter(|sides| sides.some(|side| side[0] == side[1]));
    let step = (box[0][1] - box[0][0]) / 200;
    let line = #{ x: [start[0]], y: [start[1]] };
    let here = start;
    for i in 0..1000 {
        // The midpoint rule, along the direction of the flow.
        let next = here;
        for share in [0.5, 1] {
            let u = f.fluid(next).u;
            if u[0] == 0 && u[1] == 0 { return line; }
            let scale = share * step / hypot(u[0], u[1]);
            next = [here[0] + scale * u[0], here[1] + scale * u[1]];
            if !(box[0][0] <= next[0] && next[0] <= box[0][1] && box[1][0] <= next[1] && next[1] <= box[1][1]) { return line; }
            if grid.is_solid(next) || plates.some(|plate| is_across(plate, here, next)) { return line; }
        }
        here = next;
        line.x.push(here[0]);
        line.y.push(here[1]);
        if i > 8 && hypot(here[0] - start[0], here[1] - start[1]) < 3 * step {
            return #{ x: line.x + [start[0]], y: line.y + [start[1]] };
        }
    }
    line
}

/// Whether the step from `a` to `b` passes through a thin plate.
private fn is_across(plate, a, b) {
    let normal = if plate[0][0] == plate[0][1] { 0 } else { 1 };
    let before = a[normal] - plate[normal][0];
    let after = b[normal] - plate[normal][0];
    if (before < 0) == (after < 0) { return false; }
    let place = a[1 - normal] + (b[1 - normal] - a[1 - normal]) * before / (before - after);
    plate[1 - normal][0] <= place && place <= plate[1 - normal][1]
}

//! Functions that sample a field along rays and on planes, and that measure errors.

import "std/profiles" as profiles;

/// Samples the fluid variables along a ray from the origin, at the distances `radii` in the given `direction`. The
/// direction need not be a unit vector.
///
/// Returns a table with the columns `r`, `n`, `u_r`, `speed` and `theta`. Here `u_r` is the flow velocity along the
/// ray, and `speed` is |u|. Inside a solid the values are NaN.
///
/// ```rhai
/// import "std/diagnostics" as diagnostics;
/// let grid = full_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: 3 });
/// let f = grid.project(|p| maxwellian(1 + p.x, [0], 1));
/// assert_close(diagnostics::ray(f, [1], [0, 0.5, 1])["n"], [1, 1.5, 2], 1e-8);
/// ```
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

/// Samples a formula of the field over the whole position box, and returns a mesh with `count` points along each
/// position.
///
/// ```rhai
/// import "std/diagnostics" as diagnostics;
/// let grid = full_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: 3 });
/// let f = grid.project(|p| maxwellian(1 + p.x, [0], 1));
/// assert_close(diagnostics::position_mesh(f, |p| p.n, 3).values, [1, 1.5, 2], 1e-8);
/// ```
fn position_mesh(f, formula, count) {
    let coordinates = #{};
    for (side, i) in f.grid.x { coordinates[["x", "y", "z"][i]] = linspace(side[0], side[1], count); }
    f.sample_mesh(formula, coordinates)
}

/// Samples a formula of the field over vx and vy at one `position`, and returns a mesh with `count` points along each
/// of the two. If the grid has a third velocity, the plane lies at vz = 0.
///
/// ```rhai
/// import "std/diagnostics" as diagnostics;
/// let grid = full_grid(#{ x: [[0, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: 1 });
/// let f = grid.project(|p| maxwellian(1, [0, 0], 1));
/// let plane = diagnostics::velocity_plane(f, |p| p.M, [0.5], 3);
/// assert_close(plane.values[4], 1 / (2 * PI), 1e-6);    // the centre, v = 0
/// ```
fn velocity_plane(f, formula, position, count) {
    let coordinates = #{};
    for (value, i) in position { coordinates[["x", "y", "z"][i]] = value; }
    for (side, i) in f.grid.v {
        coordinates[["vx", "vy", "vz"][i]] = if i < 2 { linspace(side[0], side[1], count) } else { 0 };
    }
    f.sample_mesh(formula, coordinates)
}

/// Samples the fluid variables over the whole position box, with `count` points along each position. Returns a map of
/// meshes with the keys `n`, `theta`, and one of `ux`, `uy` and `uz` for each velocity. You can pass it to
/// `save_meshes` or `mesh_table`.
///
/// ```rhai
/// import "std/diagnostics" as diagnostics;
/// let grid = full_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: 3 });
/// let f = grid.project(|p| maxwellian(1, [0], 1));
/// assert_eq(diagnostics::fluid_meshes(f, 11).keys(), ["n", "theta", "ux"]);
/// ```
fn fluid_meshes(f, count) {
    let meshes = #{ n: position_mesh(f, |p| p.n, count), theta: position_mesh(f, |p| p.theta, count) };
    for i in 0..f.grid.v.len() { meshes[["ux", "uy", "uz"][i]] = position_mesh(f, |p| p.u[i], count); }
    meshes
}

/// Returns a table of the centres of the elements of the position grid, with one column for each position.
///
/// ```rhai
/// import "std/diagnostics" as diagnostics;
/// let grid = full_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: 2 });
/// assert_eq(diagnostics::element_centres(grid)["x"], [0.5, 0.5, 0.25, 0.75]);
/// ```
fn element_centres(grid) {
    let centres = table(["x", "y", "z"].extract(0, grid.x.len()));
    for centre in grid.position_centres { centres.push(centre); }
    centres
}

/// Returns the average number of DoFs along one velocity, (DoFs / position DoFs)^(1/dv). Compare it with the number of
/// points per velocity of a dense solver.
///
/// ```rhai
/// import "std/diagnostics" as diagnostics;
/// let grid = full_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: 3 });
/// assert_eq(diagnostics::velocity_dofs(grid), 8 * 3);
/// ```
fn velocity_dofs(grid) {
    (grid.dofs / grid.position_dofs)**(1 / grid.v.len())
}

/// Returns the relative L2 error ‖f − reference‖ / ‖reference‖. The two grids may hold different elements, but must
/// have the same box, patches, solids and degree.
///
/// ```rhai
/// import "std/diagnostics" as diagnostics;
/// let grid = full_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: 3 });
/// let f = grid.project(|p| maxwellian(1, [0], 1));
/// assert_close(diagnostics::relative_error(1.01 * f, f), 0.01, 1e-10);
/// ```
fn relative_error(f, reference) {
    (f - reference).norm() / reference.norm()
}

/// Returns the relative L2 errors of a field and of its moments against a reference, as a map
/// `#{ f, density, momentum, energy }`. The components of the momentum count together, as one vector.
///
/// ```rhai
/// import "std/diagnostics" as diagnostics;
/// let grid = full_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: 3 });
/// let f = grid.project(|p| maxwellian(1, [0.55], 0.5));
/// let reference = grid.project(|p| maxwellian(1, [0.5], 0.5));
/// assert_close(diagnostics::errors(f, reference).momentum, 0.1, 1e-8);
/// ```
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

/// Interpolates linearly in the table `data`. It returns the value of the column named `column` at the place where the
/// column named `by` has the value `at`. The rows may come in any order. You can call it inside a formula.
///
/// ```rhai
/// import "std/diagnostics" as diagnostics;
/// let data = table(["x", "n"]);
/// data.rows = [[1, 3], [0, 1]];
/// assert_close(diagnostics::look_up(data, "n", "x", 0.25), 1.5, 1e-12);
/// ```
fn look_up(data, column, by, at) {
    interpolate(data[by], data[column], at, #{ sort: true, name: by })
}

/// Follows the flow of a field with two positions from the position `start`. Returns the streamline as a series
/// `#{ x, y }`, for `lines` or for the `overlay` of a heat map. The line ends where it closes, leaves the box or meets
/// a solid.
///
/// ```rhai
/// import "std/diagnostics" as diagnostics;
/// let grid = full_grid(#{ x: [[0, 1], [0, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: 1 });
/// let f = grid.project(|p| maxwellian(1, [0.5, 0], 0.5));
/// let line = diagnostics::streamline(f, [0.9, 0.3]);
/// assert_close([line.x[-1], line.y[-1]], [1, 0.3], 1e-2);
/// ```
fn streamline(f, start) {
    let grid = f.grid;
    let box = grid.x;
    let plates = grid.solids.values().reduce(|all, boxes| all + boxes, [])
        .filter(|sides| sides.some(|side| side[0] == side[1]));
    let step = (box[0][1] - box[0][0]) / 200;
    let line = #{ x: [start[0]], y: [start[1]] };
    let here = start;
    for i in 0..1000 {
        // Take one step of the midpoint rule along the direction of the flow.
        let next = here;
        for share in [0.5, 1] {
            let u = f.fluid(next).u;
            if u[0] == 0 && u[1] == 0 { return line; }
            let scale = share * step / hypot(u[0], u[1]);
            next = [here[0] + scale * u[0], here[1] + scale * u[1]];
            if !(box[0][0] <= next[0] && next[0] <= box[0][1] && box[1][0] <= next[1] && next[1] <= box[1][1]) {
                return line;
            }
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

/// Returns whether the step from `a` to `b` passes through a thin plate.
private fn is_across(plate, a, b) {
    let normal = if plate[0][0] == plate[0][1] { 0 } else { 1 };
    let before = a[normal] - plate[normal][0];
    let after = b[normal] - plate[normal][0];
    if (before < 0) == (after < 0) { return false; }
    let place = a[1 - normal] + (b[1 - normal] - a[1 - normal]) * before / (before - after);
    plate[1 - normal][0] <= place && place <= plate[1 - normal][1]
}

//! Tools for designing weights, which are the refinement functions of a rule. They show where a rule refines, and
//! whether a weight is worth its cost.

import "std/diagnostics" as diagnostics;
import "std/figures" as figures;

/// Returns a figure that shows where a rule marks elements, with one panel for each criterion of the rule.
///
/// With one position, a panel counts the marked elements along x, by their centres. A second curve counts those that
/// no other criterion marks. With two or three positions, a panel shows the places in x and y at which the criterion
/// marks any element.
///
/// ```rhai
/// import "std/refinement" as refinement;
/// let grid = full_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: 3 });
/// let f = grid.project(|p| maxwellian(1, [0], 1));
/// let rule = adaptivity(#{ rel: 1e-3, refine: |p| sin(8 * p.x) * p.M });
/// refinement::marks_figure(rule, f).save("out/marks.svg");
/// ```
fn marks_figure(rule, f) {
    let marks = rule.marks_by_position(f);
    let box = f.grid.x;
    let plots = [];
    for (criterion, index) in rule.explain(f)["criterion"] {
        let axes = #{
            title: if index == 0 { "by the size of f" } else { `by weight ${index}` },
            x_label: "x",
            x_range: box[0],
        };
        let all = marks[criterion];
        let alone = marks[`${criterion} alone`];
        if box.len() == 1 {
            let series = [
                histogram(marks["x"], all, box[0]) + #{ label: "all" },
                histogram(marks["x"], alone, box[0]) + #{ label: "by nothing else", style: "dashed" },
            ];
            plots.push(lines(series, axes + #{ y_label: "elements marked" }));
        } else {
            let places = |is_shown, label| #{
                x: marks["x"].filter(is_shown), y: marks["y"].filter(is_shown), label: label,
            };
            let series = [
                places.call(|x, i| all[i] > 0 && alone[i] == 0, "by others too"),
                places.call(|x, i| alone[i] > 0, "by nothing else"),
            ];
            let aspect = clamp((box[0][1] - box[0][0]) / (box[1][1] - box[1][0]), 0.05, 20);
            plots.push(points(series + figures::outlines(f.grid), axes + #{ y_label: "y", y_range: box[1], aspect: aspect }));
        }
    }
    panels(plots)
}

/// Sums the counts in bins around 33 equally spaced points, and returns the sums as a series in the shape of steps.
private fn histogram(places, counts, side) {
    let width = (side[1] - side[0]) / 32;
    let sums = linspace(0, 0, 33);
    for (x, i) in places { sums[to_int(round((x - side[0]) / width))] += counts[i]; }
    let series = #{ x: [], y: [] };
    for (sum, bin) in sums {
        series.x += [bin - 0.5, bin + 0.5].map(|edge| side[0] + edge * width);
        series.y += [sum, sum];
    }
    series
}

/// Runs a problem with each weight at each tolerance, and measures the errors against a finer reference run. Returns a
/// table with one row for each run, and writes it to `comparison.csv` and `comparison.png` in the folder `out`.
///
/// | Option | Default | Meaning |
/// | --- | --- | --- |
/// | `weights` | required | a map from names to formulas, or to `()` for no weight |
/// | `tolerances` | required | an array of the tolerances to try |
/// | `settings` | none | a map of further settings for `solve` |
/// | `reference` | required | a map of the settings that differ in the reference run |
/// | `out` | required | the output folder |
///
/// The closure `solve` runs the problem, and returns its last field. It receives a map that holds `weight`,
/// `tolerance` and the entries of `settings`. For the reference run, the entries of `reference` replace those. That
/// run has no weight unless `reference` gives one, and takes its tolerance from `reference` too.
///
/// The reference is cached in `out`. The key of the cache holds the reference's settings and the result of a coarse
/// run, so a change to the problem is noticed. A run that breaks down gets a row that names the cause.
///
/// ```rhai
/// import "std/refinement" as refinement;
/// let solve = |settings| {
///     let levels = settings.levels;
///     let grid = sparse_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: levels });
///     let rule = adaptivity(#{ abs: settings.tolerance, refine: settings.weight });
///     grid.project(|p| maxwellian(1 + 0.2 * sin(2 * PI * p.x), [0], 1), rule)
/// };
/// let results = refinement::compare(solve, #{
///     weights: #{ maxwellian: |p| p.M },
///     tolerances: [1e-2, 1e-4],
///     settings: #{ levels: 3 },
///     reference: #{ levels: 4, tolerance: 1e-6 },
///     out: temp_dir(),
/// });
/// assert(results["f"][1] < results["f"][0]);    // the error of f
/// ```
fn compare(solve, options) {
    for key in options.keys() {
        if key !in ["weights", "tolerances", "settings", "reference", "out"] { throw "unknown option `" + key + "`"; }
    }
    let settings = options.get("settings") ?? #{};
    let reference = cached_reference(solve, #{ weight: () } + settings + options.reference, options);
    let results = table(["weight", "tolerance", "dofs", "seconds", "f", "density", "velocity", "theta", "failure", "work"]);
    for name in options.weights.keys() {
        for tolerance in options.tolerances {
            let clock = timestamp();
            let work = statistics().dof_steps;
            try {
                let f = call(solve, settings + #{ weight: options.weights[name], tolerance: tolerance });
                let seconds = clock.elapsed;
                let fluid = fluid_errors(f, reference);
                results.push([name, tolerance, f.grid.dofs, seconds, diagnostics::relative_error(f, reference)]
                    + fluid + [(), statistics().dof_steps - work]);
            } catch (error) {
                // Too coarse a grid is a result; a mistake in the script is not.
                if breakdown(error) == () { throw; }
                results.push([name, tolerance, (), (), (), (), (), (), breakdown(error), ()]);
            }
        }
    }
    results.save(`${options.out}/comparison.csv`);
    comparison_figure(results, options.weights.keys()).save(`${options.out}/comparison.png`);
    results
}

private fn cached_reference(solve, settings, options) {
    let coarse = settings;
    coarse += options.get("settings") ?? #{};
    coarse.tolerance = options.tolerances.reduce(|loosest, tolerance| max(loosest, tolerance), 0);
    let probe = call(solve, coarse);
    let plain = settings.filter(|key, value| type_of(value) != "Fn");
    let path = `${options.out}/reference_${fingerprint([plain, probe.grid.elements, probe.time, probe.norm(), probe.totals()])}.h5`;
    if file_exists(path) {
        print(`reference: cached in ${path}`);
        return load(path);
    }
    let reference = call(solve, settings);
    reference.save(path);
    print(`reference: ${reference.grid.dofs} DoFs, computed and saved to ${path}`);
    reference
}

/// Returns the root-mean-square errors of n, u and θ on a mesh outside the solids. They are relative to the root mean
/// squares of n, √θ and θ.
private fn fluid_errors(f, reference) {
    let count = [1000, 100, 24][f.grid.x.len() - 1];
    let ours = diagnostics::fluid_meshes(f, count);
    let theirs = diagnostics::fluid_meshes(reference, count);
    let is_gas = theirs.n.values.map(|n| !is_nan(n));
    let in_gas = |mesh| mesh.values.filter(|value, i| is_gas[i]);
    let squares = #{};
    for name in ours.keys() {
        let exact = in_gas.call(theirs[name]);
        squares[name] = in_gas.call(ours[name]).reduce(|sum, value, i| sum + (value - exact[i])**2, 0);
    }
    let sum = |name, power| in_gas.call(theirs[name]).reduce(|sum, value| sum + value**power, 0);
    let velocity = squares.ux + (squares.get("uy") ?? 0) + (squares.get("uz") ?? 0);
    [sqrt(squares.n / sum.call("n", 2)), sqrt(velocity / sum.call("theta", 1)), sqrt(squares.theta / sum.call("theta", 2))]
}

private fn comparison_figure(results, names) {
    let plots = [];
    for cost in [[2, "DoFs"], [9, "work: DoFs summed over the steps"]] {
        for error in [[4, "error of f"], [5, "error of n"], [7, "error of θ"]] {
            let series = [];
            for name in names {
                let rows = results.rows.filter(|row| row[0] == name && row[8] == ());
                series.push(#{
                    x: rows.map(|row| row[cost[0]]),
                    y: rows.map(|row| row[error[0]]),
                    label: if plots.is_empty() { name },
                    style: "marked",
                });
            }
            plots.push(lines(series, #{ title: error[1], x_label: cost[1], x_log: true, y_log: true }));
        }
    }
    panels(plots)
}

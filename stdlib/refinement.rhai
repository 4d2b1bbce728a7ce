//! Tools for designing refinement weights: where a rule refines, and whether a weight pays.

import "std/diagnostics" as diagnostics;
import "std/figures" as figures;

/// A figure with a panel for each criterion of the rule: how many elements it marks along x, by their centres, and how
/// many of them no other criterion does. With two or three positions it shows where in x and y it marks any.
fn marks_figure(rule, f) {
    let marks = rule.marks_by_position(f);
    let box = f.grid.x;
    let plots = [];
    for (criterion, index) in rule.explain(f)["criterion"] {
        let axes = #{ title: if index == 0 { "by the size of f" } else { `by weight ${index}` }, x_label: "x", x_range: box[0] };
        let all = marks[criterion];
        let alone = marks[`${criterion} alone`];
        if box.len() == 1 {
            let series = [histogram(marks["x"], all, box[0]) + #{ label: "all" }, histogram(marks["x"], alone, box[0]) + #{ label: "by nothing else", style: "dashed" }];
            plots.push(lines(series, axes + #{ y_label: "elements marked" }));
        } else {
            let places = |is_shown, label| #{ x: marks["x"].filter(is_shown), y: marks["y"].filter(is_shown), label: label };
            let series = [places.call(|x, i| all[i] > 0 && alone[i] == 0, "by others too"), places.call(|x, i| alone[i] > 0, "by nothing else")];
            let aspect = clamp((box[0][1] - box[0][0]) / (box[1][1] - box[1][0]), 0.05, 20);
            plots.push(points(series + figures::outlines(f.grid), axes + #{ y_label: "y", y_range: box[1], aspect: aspect }));
        }
    }
    panels(plots)
}

/// The sums of the counts around each of 33 points, as a series with steps.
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

/// Runs a problem for each weight and tolerance, and measures its errors against a finer reference.
/// Writes `comparison.csv` and `comparison.png` to the folder `out`, and returns the table.
///
/// `solve(settings)` returns the last field of a run. Its map holds `weight`, `tolerance`, and the
/// entries of `options.settings`; for the reference, those of `options.reference` replace them.
/// The other options are `weights` (a map from names to formulas, or to `()` for none), `tolerances` and `out`.
///
/// The reference is cached in `out`. Its key holds its settings and the result of a coarse run, so a
/// change to the problem is noticed. A run that fails gets a row with the cause.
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
                results.push([name, tolerance, f.grid.dofs, seconds, diagnostics::relative_error(f, reference)] + fluid + [(), statistics().dof_steps - work]);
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

/// The root-mean-square errors of n, u and θ on a mesh outside the solids, relative to those of n, √θ and θ.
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
                series.push(#{ x: rows.map(|row| row[cost[0]]), y: rows.map(|row| row[error[0]]), label: if plots.is_empty() { name }, style: "marked" });
            }
            plots.push(lines(series, #{ title: error[1], x_label: cost[1], x_log: true, y_log: true }));
        }
    }
    panels(plots)
}

//! The bookkeeping of a long run: its history, its snapshots and its checkpoints, and resuming it after a stop.

import "std/diagnostics" as diagnostics;
import "std/figures" as figures;
import "std/profiles" as profiles;

/// Creates a run that writes its history, snapshots and checkpoints to the folder `out`.
///
/// | Option | Default | Meaning |
/// | --- | --- | --- |
/// | `resume` | `false` | whether to go on from the checkpoint in `out` |
/// | `snapshot_every` | none | the time between snapshots, counted from the start |
/// | `record_every` | 1 | the number of steps between rows of the history |
/// | `quiet` | `false` | whether to leave out the summary at the end |
/// | `columns` | none | a map from names to closures of the field |
///
/// Each entry of `columns` adds a column to the history, which holds the results of its closure.
///
/// The run has these methods:
///
/// - `run.start(|| field)` returns the field to start from. That is the checkpoint if the run resumes and has one, and
///   otherwise the result of the closure.
/// - `run.record(f)` extends the table `run.history`, and writes a snapshot or a checkpoint when one is due. Call it
///   after each step.
/// - `run.steady_state(f, stepper, t_end)` returns the steady state if `t_end` is `()`. Otherwise it returns the field
///   stepped to the time `t_end`.
/// - `run.finish(f)` writes `final.h5` and the history, and prints a summary.
/// - `run.snapshots(|f| ..)` calls the closure for each snapshot and for the last state, and returns the array of the
///   results. Call it after `run.finish`.
///
/// ```rhai
/// import "std/experiment" as experiment;
/// let grid = full_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: 3 });
/// let run = experiment::open(temp_dir(), #{ columns: #{ norm: |f| f.norm() } });
/// let f = run.start(|| grid.project(|p| maxwellian(1 + 0.2 * sin(2 * PI * p.x), [0], 1)));
/// let stepper = imex2(advection(), bgk(10));
/// for dt in time_steps(0, 0.004, 0.002) {
///     f.step(stepper, dt);
///     run.record(f);
/// }
/// run.finish(f);
/// assert_eq(run.history["step"], [0, 1, 2]);
/// ```
fn open(out, options) {
    let run = #{ resume: false, snapshot_every: (), record_every: 1, quiet: false, columns: #{} };
    for key in options.keys() {
        if key !in run {
            throw "unknown option `" + key + "`\nhelp: the choices are resume, snapshot_every, record_every, quiet, columns";
        }
    }
    run + options + #{
        out: out,
        history: (),
        first_totals: (),
        last_time: 0,
        snapshot_count: 0,
        start_time: 0,
        snapshot_time: (),
        checkpoint_clock: timestamp(),
        checkpoint_interval: 0,
        start: |initial| this.begin_run(initial),
        record: |f| this.record_step(f),
        steady_state: |f, stepper, t_end| this.reach_steady_state(f, stepper, t_end),
        finish: |f| this.finish_run(f),
        snapshots: |look| this.map_snapshots(look),
    }
}

/// Returns an array as it is, and wraps any other value in an array of one. Use it for a parameter that may be either
/// one case or a list of cases.
///
/// ```rhai
/// import "std/experiment" as experiment;
/// assert_eq(experiment::each(10), [10]);
/// assert_eq(experiment::each([1, 10]), [1, 10]);
/// ```
fn each(value) {
    if type_of(value) == "array" { value } else { [value] }
}

private fn begin_run(initial) {
    if this.resume && file_exists(`${this.out}/checkpoint.h5`) { return this.resume_run(); }
    let f = call(initial);
    if this.resume { print(`${this.out} has no checkpoint: starting from the beginning`); }
    // An earlier run may have been longer, so its snapshots are removed.
    let stale = 0;
    while remove_file(`${this.out}/snapshot_${stale}.h5`) { stale += 1; }
    let momenta = ["momentum_x", "momentum_y", "momentum_z"].extract(0, f.grid.v.len());
    this.history = table([
        "step", "t", "snapshots", "dofs", "position_dofs", "velocity_dofs",
        "mass_drift", "momentum_drift", "energy_drift", "mass", "energy",
    ] + momenta + this.columns.keys());
    this.first_totals = f.totals();
    this.start_time = f.time;
    this.last_time = f.time;
    this.record_step(f);
    f
}

private fn resume_run() {
    let path = `${this.out}/checkpoint.h5`;
    let f = load(path);
    let saved = saved_parameters(path);
    let present = parameters();
    for name in present.keys().filter(|name| name !in ["resume", "t_end", "out"]) {
        // The script may have gained parameters since it wrote the checkpoint.
        if name in saved && !is_same_value(saved[name], present[name]) {
            throw `cannot resume: ${path} has ${name} = ${saved[name]}, not ${present[name]}`
                + "\nhelp: give the same parameters, or start afresh in another `out`";
        }
    }
    let end = ();
    try { end = parse_float(present.t_end); } catch { }
    if end != () && end < f.time {
        throw `cannot resume: ${path} is at t = ${short(f.time)}, past the end time ${present.t_end}`;
    }
    if !is_from_this_script(path) { print(`warning: the script has been edited since it wrote ${path}`); }
    // The history is written first, so it may be ahead of the checkpoint.
    let stored = load_table(`${this.out}/history.csv`);
    let rows = stored.rows.filter(|row| row[0] <= f.steps);
    if rows.is_empty() || rows[-1][0] != f.steps {
        throw `cannot resume: ${this.out}/history.csv does not reach the checkpoint`;
    }
    if stored.columns.extract(11 + f.grid.v.len()) != this.columns.keys() {
        throw `cannot resume: ${this.out}/history.csv has other columns`;
    }
    stored.rows = rows;
    this.history = stored;
    this.first_totals = #{ mass: rows[0][9], energy: rows[0][10], momentum: rows[0].extract(11, f.grid.v.len()) };
    this.snapshot_count = rows[-1][2];
    this.start_time = rows[0][1];
    let snapshot = `${this.out}/snapshot_${this.snapshot_count - 1}.h5`;
    if file_exists(snapshot) { this.snapshot_time = load(snapshot).time; }
    this.last_time = f.time;
    print(`resuming at t = ${short(f.time)}, step ${f.steps}`);
    f
}

/// Returns whether two texts stand for the same value, as `[10, 1e3]` and `[10.0, 1000]` do.
private fn is_same_value(saved, present) {
    let is_same = saved == present;
    if !is_same {
        try { is_same = parse_json(`{"value": ${saved}}`).value == parse_json(`{"value": ${present}}`).value; } catch { }
    }
    is_same
}

private fn record_step(f) {
    // A snapshot is taken at the step nearest to its time, so that it never changes the steps.
    let reach = f.time + (f.time - this.last_time) / 2;
    this.last_time = f.time;
    if this.snapshot_every != () && reach >= this.next_snapshot() {
        f.save(`${this.out}/snapshot_${this.snapshot_count}.h5`);
        this.snapshot_count += 1;
        this.snapshot_time = f.time;
    }
    if f.steps % this.record_every == 0 || f.time == this.start_time {
        this.add_row(f);
        if this.checkpoint_clock.elapsed >= this.checkpoint_interval { this.write_checkpoint(f); }
    }
}

/// Returns the time at which the next snapshot is due. A long step may have passed the times of several snapshots.
private fn next_snapshot() {
    let passed = if this.snapshot_time == () {
        0
    } else {
        round((this.snapshot_time - this.start_time) / this.snapshot_every) + 1
    };
    this.start_time + max(passed, this.snapshot_count) * this.snapshot_every
}

private fn reach_steady_state(f, stepper, t_end) {
    if t_end == () { f.settle(stepper, #{ tolerance: 1e-9 }); return f; }
    while f.time < t_end {
        f.step_towards(stepper, t_end);
        this.record_step(f);
    }
    f
}

private fn add_row(f) {
    let now = f.totals();
    let first = this.first_totals;
    let pushed = sqrt(profiles::square(now.momentum.map(|momentum, i| momentum - first.momentum[i])));
    let own = [];
    for column in this.columns.values() { own.push(call(column, f)); }
    this.history.push([
        f.steps, f.time, this.snapshot_count, f.grid.dofs, f.grid.position_dofs, diagnostics::velocity_dofs(f.grid),
        now.mass / first.mass - 1, pushed / sqrt(2 * first.mass * first.energy), now.energy / first.energy - 1,
        now.mass, now.energy,
    ] + now.momentum + own);
}

/// Writes the history and a checkpoint, and sets the interval to the next one. Checkpoints are at least 5 s apart, and
/// take at most about 2 % of the time.
private fn write_checkpoint(f) {
    let clock = timestamp();
    this.history.save(`${this.out}/history.csv`);
    f.save(`${this.out}/checkpoint.h5`);
    this.checkpoint_interval = max(5, 50 * clock.elapsed);
    this.checkpoint_clock = timestamp();
}

private fn finish_run(f) {
    if this.history["step"][-1] != f.steps { this.add_row(f); }
    this.write_checkpoint(f);
    f.save(`${this.out}/final.h5`);
    figures::history(`${this.out}/history`, this.history);
    if this.quiet { return; }

    let history = this.history;
    let largest = |column| short(history[column].reduce(|peak, value| max(peak, abs(value)), 0));
    let work = statistics();
    print(`t = ${short(f.time)} after ${f.steps} steps: ${f.grid.elements} elements, ${f.grid.dofs} DoFs `
        + `(peak ${history["dofs"].reduce(|peak, dofs| max(peak, dofs), 0)}), ${f.grid.position_dofs} position DoFs, `
        + `finest levels ${f.grid.finest_levels}`);
    print(`largest drift: mass ${largest.call("mass_drift")}, momentum ${largest.call("momentum_drift")}, `
        + `energy ${largest.call("energy_drift")}`);
    if work.skipped_nodes > 0 {
        print(`collisions skipped up to ${short(100 * work.skipped_nodes)} % of the position nodes as unphysical`);
    }
    print(`time: ${short(work.setup_seconds)} s to set up, ${short(work.seconds)} s to step, `
        + `${short(work.ns_per_dof)} ns per DoF and step`);
    print(`output: ${this.out}`);
}

private fn map_snapshots(look) {
    let results = [];
    let last_step = this.history["step"][-1];
    for i in 0..this.snapshot_count {
        let f = load(`${this.out}/snapshot_${i}.h5`);
        // The last state stands for a snapshot within a step of it.
        if f.steps < last_step - 1 || (i == 0 && last_step > 0) { results.push(call(look, f)); }
    }
    results.push(call(look, load(`${this.out}/final.h5`)));
    results
}

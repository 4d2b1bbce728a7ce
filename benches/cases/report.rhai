/// Prints the figures that the ASGarD driver prints, under the same names.
fn json(f, seconds, dof_steps) {
    let work = statistics();
    print(#{
        setup_s: work.setup_seconds,
        stepping_s: seconds,
        dof_steps: dof_steps,
        peak_dofs: max(work.peak_dofs, f.grid.dofs),
        imbalance: work.imbalance,
        bytes_sent: work.bytes_sent,
        final_elements: f.grid.elements,
        norm: f.norm(),
        probe: f.at([0.31, 0.17, 0.43, -0.29, 0.11, 0.23].extract(0, f.grid.levels.len())),
    }.to_json());
}

/// Steps and adapts, prints the figures, and returns the field.
fn run(f, stepper, rule, dt, steps) {
    for step in 0..steps {
        f.step(stepper, dt);
        f.adapt(rule);
    }
    json(f, statistics().seconds, statistics().dof_steps);
    f
}

/// The cost of each later stepper over that of the first. They take turns on copies of `f`, five steps at a time.
fn ratios(f, steppers, turns) {
    let seconds = steppers.map(|stepper| 0);
    for turn in 0..turns {
        for (stepper, i) in steppers {
            let copy = f;
            let clock = timestamp();
            for step in 0..5 { copy.step(stepper, 1e-5); }
            seconds[i] += clock.elapsed;
        }
    }
    let first = seconds.shift();
    seconds.map(|time| round(100 * time / first) / 100)
}

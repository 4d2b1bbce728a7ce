// Couette flow in 1x2v: the shear stress between two sliding plates, from the slip regime to free flight.
//
//   asg-script scripts/couette.rhai                 a few seconds
//   asg-script scripts/couette.rhai --set kappa=1   a single value of the Knudsen number κ = √(2θ)/(νL)

import "std/experiment" as experiment;

let kappa  = param("kappa", [0.1, 0.3, 1, 3, 10], "κ, or an array of them");
let speed  = param("speed", 0.01, "the plates' relative speed");
let degree = param("degree", 2, "polynomial degree");
let levels = param("levels", [3, 4, 1], "level caps of the full grid");
let t_end  = param("t_end", (), "end time of each run; by default it goes on until it is steady");
let out    = param("out", "out/couette", "output folder");
let resume = param("resume", false, "go on from the last checkpoints");

// Linearised BGK, by discrete ordinates.
let ordinates = #{ "0.1": -0.04155608, "1": -0.16946258, "10": -0.26116246 };

let grid = full_grid(#{ x: [[0, 1]], v: [[-6, 6], [-6, 6]], degree: degree, levels: levels });
let plates = [-speed / 2, speed / 2].map(|uy| diffuse_wall(#{ theta: 1, u: [0, uy] }));
let transport = advection([plates]).balanced();
let results = table(["kappa", "stress", "discrete ordinates"]);
let profile = table();
profile["x"] = linspace(0, 1, 101);
let f = ();
for κ in experiment::each(kappa) {
    let stepper = imex2(transport, bgk(sqrt(2) / κ));
    let run = experiment::open(`${out}/kappa_${short(κ)}`, #{ resume: resume, record_every: 50, quiet: true });
    f = run.start(|| grid.project(|p| maxwellian(1, [0, 0], 1)));
    f = run.steady_state(f, stepper, t_end);
    run.finish(f);
    results.push([κ, f.stress([0.5])[0][1] / (speed * sqrt(2)), ordinates.get(short(κ))]);
    let velocities = f.sample(|p| p.uy / speed, profile["x"].map(|x| [x]));
    profile[`κ = ${short(κ)}`] = velocities;
}

print(results);
f.save(`${out}/final.h5`);
results.save(`${out}/stress.csv`);
profile.save(`${out}/velocity.csv`);
let velocities = [];
for name in profile.columns.extract(1) { velocities.push(#{ x: profile["x"], y: profile[name], label: name }); }
panels([
    lines([
        #{ x: results["kappa"], y: results["stress"], label: "asg-script", style: "marked" },
        #{ x: [0.1, 1, 10], y: ordinates.values(), label: "discrete ordinates", style: "points" },
        #{ x: [0.1, 10], y: [-0.5 / sqrt(PI), -0.5 / sqrt(PI)], label: "free flight", style: "dashed" },
    ], #{ title: "shear stress / (nU√(2θ))", x_label: "κ", x_log: true }),
    lines(velocities, #{ title: "uy / U", x_label: "x" }),
]).save(`${out}/couette.png`);

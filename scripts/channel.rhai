// Poiseuille flow and thermal creep between two plates in 1x3v, from the slip regime to nearly free flight.
//
//   asg-script scripts/channel.rhai                    about 5 s on two cores
//   asg-script scripts/channel.rhai --set delta=1      a single value of δ = νH/√(2θ), the inverse Knudsen number
//   asg-script scripts/channel.rhai --set force=true   drives the flow with a force instead of a pressure gradient

import "std/experiment" as experiment;
import "std/profiles" as profiles;

let delta    = param("delta", [0.1, 0.2, 0.5, 1, 2, 5, 10], "δ, or an array of them");
let gradient = param("gradient", 1e-3, "the relative change of the pressure, and of the temperature, over a length H");
let force    = param("force", false, "drive the Poiseuille flow by a force");
let degree   = param("degree", 2, "polynomial degree");
let levels   = param("levels", [2, 6, 0, 0], "level caps; level 0 holds the moments of vy and vz");
let t_end    = param("t_end", (), "end time of each run; by default it goes on until it is steady");
let out      = param("out", "out/channel", "output folder");
let resume   = param("resume", false, "go on from the last checkpoints");

// Linearised BGK, by an independent solver.
let known = #{ delta: [0.1, 1, 10], G_P: [2.03271, 1.53868, 2.76864], G_T: [0.69493, 0.29490, 0.06608] };

// The gas is near n = θ = 1, with a pressure that falls along y and a temperature that rises along z.
// These sources are −v·∇ of its local Maxwellian. The flows are weak, so they do not disturb each other.
let poiseuille = if force { acceleration([0, gradient, 0]) } else { source(|p| gradient * p.vy * maxwellian(1, [0, 0, 0], 1)) };
let creep = source(|p| -gradient * p.vz * (profiles::square(p.velocity) / 2 - 5/2) * maxwellian(1, [0, 0, 0], 1));
let transport = advection(diffuse_wall(#{ theta: 1 })).balanced() + poiseuille + creep;
let grid = full_grid(#{ x: [[0, 1]], v: [[-5, 5], [-5, 5], [-5, 5]], degree: degree, levels: levels });

let results = table(["delta", "G_P", "G_T"]);
let profile = table();
profile["x"] = linspace(0, 1, 101);
for δ in experiment::each(delta) {
    let stepper = imex2(transport, bgk(sqrt(2) * δ));
    let run = experiment::open(`${out}/delta_${short(δ)}`, #{ resume: resume, record_every: 100, quiet: true });
    let f = run.start(|| grid.project(|p| maxwellian(1, [0, 0, 0], 1)));
    f = run.steady_state(f, stepper, t_end);
    run.finish(f);
    results.push([δ] + f.totals().momentum.extract(1).map(|flow| sqrt(2) * flow / gradient));
    let velocities = f.sample(|p| sqrt(2) * p.uy / gradient, profile["x"].map(|x| [x]));
    profile[`δ = ${short(δ)}`] = velocities;
}

print(results);
results.save(`${out}/flow_rates.csv`);
profile.save(`${out}/velocity.csv`);
let rates = |column, title| lines([
    #{ x: results["delta"], y: results[column], label: "asg-script", style: "marked" },
    #{ x: known.delta, y: known[column], label: "independent solver", style: "points" },
], #{ title: title, x_label: "δ", x_log: true });
let speeds = [];
for name in profile.columns.extract(1) { speeds.push(#{ x: profile["x"], y: profile[name], label: name }); }
panels([
    rates.call("G_P", "Poiseuille flow rate, with Knudsen's minimum"),
    rates.call("G_T", "thermal creep flow rate"),
    lines(speeds, #{ title: "Poiseuille velocity, whose mean is the rate", x_label: "x / H" }),
]).save(`${out}/channel.png`);

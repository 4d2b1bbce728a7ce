// The structure of a normal shock in 1x3v, with lengths in mean free paths of the gas ahead of it.
//
//   asg-script scripts/shock.rhai                Mach 3 in argon; about 13 s on two cores
//   asg-script scripts/shock.rhai --set mach=8   about 18 s

import "std/experiment" as experiment;
import "std/gas" as gas;

let mach    = param("mach", 3, "Mach number, above 1");
let omega   = param("omega", 0.81, "exponent of the viscosity law");
let prandtl = param("prandtl", 2/3, "Prandtl number; 1 is BGK");
let x       = param("x", [-36, 16], "the box, with the shock near 0; below Mach 2 it must be longer");
let levels  = param("levels", [6, 4, 0, 0], "level caps of the full grid; level 0 holds the moments of vy and vz");
let t_end   = param("t_end", 6 + 36 / mach, "end time");
let out     = param("out", "out/shock", "output folder");
let resume  = param("resume", false, "go on from the last checkpoint");
if mach <= 1 { throw `a shock needs a Mach number above 1, not ${mach}`; }

// Rankine and Hugoniot's states, for γ = 5/3.
let ratio = 4 * mach**2 / (mach**2 + 3);
let ahead = #{ n: 1, u: mach * sqrt(5/3), theta: 1 };
let behind = #{ n: ratio, u: ahead.u / ratio, theta: (5 * mach**2 - 1) / (4 * ratio) };
fn equilibrium(state) { maxwellian(state.n, [state.u, 0, 0], state.theta) }

let spread = 4.5 * sqrt(behind.theta);
let v = [[behind.u - spread, max(behind.u + spread, ahead.u + 4.5)], [-spread, spread], [-spread, spread]];
let grid = full_grid(#{ x: [x], v: v, degree: 3, levels: levels });
let transport = advection([[inflow(|p| equilibrium(ahead)), inflow(|p| equilibrium(behind))]]);
let stepper = imex2(transport, shakhov(gas::power_law(1, omega), prandtl));

// Mott-Smith's mixture of the two states is a good start.
let run = experiment::open(out, #{ resume: resume, record_every: 50, quiet: true });
let f = run.start(|| grid.project(|p| {
    let share = (1 + tanh(p.x / 2)) / 2;
    (1 - share) * equilibrium(ahead) + share * equilibrium(behind)
}));
while f.time < t_end {
    f.step_towards(stepper, t_end);
    run.record(f);
}
run.finish(f);

let profile = table();
profile["x"] = linspace(x[0], x[1], 2001);
let points = profile["x"].map(|x| [x]);
profile["n"] = f.sample(|p| (p.n - ahead.n) / (behind.n - ahead.n), points);
profile["u"] = f.sample(|p| (p.ux - ahead.u) / (behind.u - ahead.u), points);
profile["θ"] = f.sample(|p| (p.theta - ahead.theta) / (behind.theta - ahead.theta), points);
let slope = f.sample(|p| p.grad_n[0] / (behind.n - ahead.n), points).reduce(|steepest, slope| max(steepest, slope), 0);
print(`Mach ${mach}: the largest slope of the normalised density is ${short(slope)}, a thickness of ${short(1 / slope)} mean free paths`);

let marginal = f.marginal("vy").marginal("vz");
let plane = marginal.sample_mesh(|p| p.f, #{ x: linspace(x[0] / 3, x[1] / 2, 201), vx: linspace(v[0][0], v[0][1], 201) });
profile.save(`${out}/profile.csv`);
panels([
    lines(["n", "u", "θ"].map(|name| #{ x: profile["x"], y: profile[name], label: name }),
          #{ title: "from the state ahead, 0, to that behind, 1", x_label: "x / λ", x_range: [x[0] / 2, x[1]] }),
    heat_map(plane, #{ title: "f, integrated over vy and vz", x_label: "x / λ", diverging: false }),
], #{ title: `A normal shock at Mach ${mach}` }).save(`${out}/shock.png`);

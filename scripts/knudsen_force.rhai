// The Knudsen force in 2x3v and SI units: rarefied argon pushes on a heated microbeam near a cold floor.
//
//   asg-script scripts/knudsen_force.rhai                        about a second on two cores
//   asg-script scripts/knudsen_force.rhai --set heating=0.001    a thousandth of a kelvin gives the same force per kelvin
//   asg-script scripts/knudsen_force.rhai --set balanced=false   plain walls push on the unheated beam too

import "std/diagnostics" as diagnostics;
import "std/figures" as figures;
import "std/gas" as gas;

let heating  = param("heating", 50, "how much warmer the beam is than the chamber, in K");
let pressure = param("pressure", 2000, "of the cold gas, in Pa");
let balanced = param("balanced", true, "balanced walls, which leave a gas at rest undisturbed");
let degree   = param("degree", 2, "polynomial degree");
let levels   = param("levels", [2, 2, 3, 3, 0], "level caps");
let out      = param("out", "out/knudsen_force", "output folder");

let argon = gas::constants("argon");
let theta = gas::theta(300, argon.mass);
let speeds = [-6 * sqrt(theta), 6 * sqrt(theta)];
let micron = 1e-6;

// The beam is 8 µm wide and 2 µm thick, and 2 µm above the floor. A mirror at x = 0 stands for the left half.
let grid = full_grid(#{
    x: [[0, 8 * micron], [0, 8 * micron]], v: [speeds, speeds, speeds], degree: degree, levels: levels,
    solids: #{ beam: [[0, 4 * micron], [2 * micron, 4 * micron]] },
});
let chamber = diffuse_wall(#{ theta: theta });

let results = table(["heating, K", "force, µN/m", "heat loss, W/m", "evaluations"]);
let f = ();
for kelvin in [0, heating] {
    let beam = diffuse_wall(#{ theta: gas::theta(300 + kelvin, argon.mass) });
    let transport = advection([[specular_wall(), chamber], chamber], beam);
    if balanced { transport = transport.balanced(); }

    f = grid.project(|p| maxwellian(pressure / (argon.mass * theta), [0, 0, 0], theta));
    let work = f.settle(imex2(transport, bgk(gas::viscosity_law(argon))));

    let load = transport.flux(f, "beam");
    results.push([kelvin, 2e6 * argon.mass * load.momentum[1], -2 * argon.mass * load.energy, work.evaluations]);
}

print(results);
results.save(`${out}/force.csv`);
f.save(`${out}/final.h5`);
figures::maps(`${out}/flow`, `A beam heated by ${short(heating)} K in argon at ${short(pressure)} Pa`, [
    ["temperature", diagnostics::position_mesh(f, |p| p.theta / gas::theta(1, argon.mass) - 300, 161), #{ title: "T − 300 K" }],
    ["pressure", diagnostics::position_mesh(f, |p| argon.mass * p.n * p.theta - pressure, 161), #{ title: "rise of the pressure, Pa" }],
], 2);

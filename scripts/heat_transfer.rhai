// Heat flow between two plates in 1x3v: the BGK and Shakhov models, from Fourier's law to free flight.
//
//   asg-script scripts/heat_transfer.rhai                   about 15 s
//   asg-script scripts/heat_transfer.rhai --set knudsen=1   one Knudsen number, as std/gas defines it

import "std/experiment" as experiment;
import "std/gas" as gas;

let knudsen    = param("knudsen", [0.05, 0.2, 1, 5], "Knudsen number, or an array of them");
let difference = param("difference", 0.1, "the plates' difference in temperature");
let degree     = param("degree", 3, "polynomial degree; Shakhov needs 3 where a velocity has level 0");
let levels     = param("levels", [2, 4, 0, 0], "level caps of the full grid; level 0 holds the moments of vy and vz");
let t_end      = param("t_end", (), "end time of each run; by default it goes on until it is steady");
let out        = param("out", "out/heat_transfer", "output folder");
let resume     = param("resume", false, "go on from the last checkpoints");

let hot = 1 + difference / 2;
let cold = 1 - difference / 2;
let free_flight = 4 * difference / sqrt(2 * PI) / (1 / sqrt(hot) + 1 / sqrt(cold));
let grid = full_grid(#{ x: [[0, 1]], v: [[-7, 7], [-7, 7], [-7, 7]], degree: degree, levels: levels });
let transport = advection([[diffuse_wall(#{ theta: hot }), diffuse_wall(#{ theta: cold })]]).balanced();

let results = table(["knudsen", "BGK", "Shakhov", "Fourier, Pr = 1", "Fourier, Pr = 2/3", "free flight"]);
let profile = table();
profile["x"] = linspace(0, 1, 101);
let temperatures = [];
let f = ();
for (kn, i) in experiment::each(knudsen) {
    let fluxes = [];
    for model in [["BGK", bgk(gas::hard_spheres(kn))], ["Shakhov", shakhov(gas::hard_spheres(kn), 2/3)]] {
        let stepper = imex2(transport, model[1]);
        let run = experiment::open(`${out}/${model[0]}_${short(kn)}`, #{ resume: resume, record_every: 50, quiet: true });
        f = run.start(|| grid.project(|p| maxwellian(1, [0, 0, 0], 1)));
        f = run.steady_state(f, stepper, t_end);
        run.finish(f);
        fluxes.push(f.heat_flux([0.5])[0]);
        let theta = f.sample(|p| p.theta, profile["x"].map(|x| [x]));
        profile[`${model[0]}, Kn = ${short(kn)}`] = theta;
        let is_bgk = model[0] == "BGK";
        temperatures.push(#{ x: profile["x"], y: theta, colour: i, style: if is_bgk { "dashed" }, label: if !is_bgk { `Kn = ${short(kn)}` } });
    }
    let fourier = 2.5 * difference / gas::reference_frequency(kn);
    results.push([kn] + fluxes + [fourier, 1.5 * fourier, free_flight]);
}

print(results);
f.save(`${out}/final.h5`);
results.save(`${out}/heat_flux.csv`);
profile.save(`${out}/temperature.csv`);
let fluxes = [];
for (name, i) in results.columns.extract(1) {
    fluxes.push(#{ x: results["knudsen"], y: results[name], label: name, colour: [0, 1, 0, 1, 6][i], style: if i < 2 { "marked" } else { "dotted" } });
}
panels([
    lines(fluxes, #{ title: "heat flux", x_label: "Kn", x_log: true, y_log: true, y_range: [free_flight / 20, 1.5 * free_flight] }),
    lines(temperatures, #{ title: "θ with Shakhov, and dashed with BGK", x_label: "x" }),
]).save(`${out}/heat_transfer.png`);

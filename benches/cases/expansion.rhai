// The expansion problem for a few steps. The defaults are the 2x2v case.
import "std/profiles" as profiles;
import "report" as report;

let d         = param("dimensions", 2, "position and velocity dimensions");
let nu        = param("nu", 10, "collision frequency; 0 streams freely on the fixed sparse grid");
let degree    = param("degree", 3, "polynomial degree");
let levels    = param("levels", [5, 5, 3, 3], "level caps");
let tolerance = param("tolerance", 1e-5, "relative tolerance");
let dt        = param("dt", 2e-3, "time step");
let steps     = param("steps", 40, "number of steps");
let patches   = param("patches", 1, "patches along each position");
let scripted  = param("scripted", false, "write imex2 out in the script");

let grid = sparse_grid(#{ x: profiles::repeat([-3, 3], d), v: profiles::repeat([-6, 6], d), degree: degree, levels: levels, patches: patches });
let start = profiles::expansion(d);

let rule = adaptivity(#{ rel: tolerance });
let f = if nu > 0 { grid.project(start, rule) } else { grid.project(start) };
let stream = advection();
let collide = bgk(nu);
let stepper = if nu > 0 { imex2(stream, collide) } else { ssp_rk2(stream) };

let clock = timestamp();
let dof_steps = 0;
for step in 0..steps {
    dof_steps += f.grid.dofs;
    if scripted {
        let stage = collide.solve(f + dt * stream.apply(f), dt);
        f = collide.solve((f + stage + dt * stream.apply(stage)) / 2, dt / 2);
    } else {
        f.step(stepper, dt);
    }
    if nu > 0 { f.adapt(rule); }
}
report::json(f, clock.elapsed, dof_steps);

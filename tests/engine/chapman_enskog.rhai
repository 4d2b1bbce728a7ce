// Near the fluid limit, f − M approaches the Chapman–Enskog term.
import "std/diagnostics" as diagnostics;
import "std/kinetic" as kinetic;

let grid = full_grid(#{ x: [[0, 2 * PI]], v: [[-7, 7], [-7, 7]], degree: 3, levels: [4, 4, 3] });
let f = grid.project(|p| maxwellian(1 + 0.1 * cos(p.x), [0.1 * sin(p.x), 0.1 * cos(p.x)], 1 + 0.1 * sin(p.x)));
for dt in time_steps(0, 0.05, 1e-3) { f.step(imex1(advection(), bgk(300)), dt); }
let g = phase_space_interpolation().apply(f, kinetic::chapman_enskog(300));
assert(diagnostics::relative_error(kinetic::non_equilibrium(f), g) < 0.1);

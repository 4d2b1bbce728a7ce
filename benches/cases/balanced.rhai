// The cost of a step with balanced boundaries, against the same step with plain ones.
import "report" as report;

let boundaries = #{
    "wall": diffuse_wall(#{ theta: 1 }),
    "wall, θ(x, y)": diffuse_wall(#{ theta: |p| 1 + 0.1 * sin(2 * (p.x + p.y)) }),
    "wall, θ(t)": diffuse_wall(#{ theta: |p| 1 + 0.1 * sin(p.t) }),
    "inflow": inflow(|p| maxwellian(1, [0, 0], 1)),
    "inflow, n(x, y)": inflow(|p| maxwellian(1 + 0.1 * sin(2 * (p.x + p.y)), [0, 0], 1)),
    "inflow, n(t)": inflow(|p| maxwellian(1 + 0.1 * sin(p.t), [0, 0], 1)),
};
let costs = table(["grid", "dofs"] + boundaries.keys());
let box = #{ x: [[0, 1], [0, 1]], v: [[-6, 6], [-6, 6]], degree: 2 };
for setting in [["sparse", sparse_grid(box + #{ levels: 6 })], ["full", full_grid(box + #{ levels: 3 })]] {
    let f = setting[1].project(|p| maxwellian(1, [0, 0], 1));
    let row = [setting[0], f.grid.dofs];
    for boundary in boundaries.values() {
        let transport = advection(boundary);
        row += report::ratios(f, [imex2(transport, bgk(10)), imex2(transport.balanced(), bgk(10))], 20);
    }
    costs.push(row);
}
print(costs);

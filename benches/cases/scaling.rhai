// A model of an adaptive `imex2` step in 3x3v on a cluster, with one core for each rank. It runs nothing.

// Measured; docs/clusters.md says how.
let cost        = param("cost", 47e-9, "seconds per DoF and step on one core");
let patch_dofs  = param("patch_dofs", 4.4e6, "the least that a patch holds");
let face_bytes  = param("face_bytes", 13, "per DoF and step, through all faces of a patch");
let collectives = param("collectives", 21, "per step");
// Assumed.
let imbalance   = param("imbalance", 1.15, "at which patches move");
let node_ranks  = param("node_ranks", 64, "ranks that share a link");
let link        = param("link", 12.5e9, "bytes per second of a node");
let latency     = param("latency", 5e-6, "seconds for each doubling of the ranks in a collective");
let listing     = param("listing", 2e-7, "seconds per step that every rank spends on each patch of the box");
let disk        = param("disk", 1e9, "bytes per second that the first rank can write");

let model = table(["dofs", "ranks", "step, s", "efficiency", "with a save each hour"]);
for dofs in [1e9, 1e10, 1e11] {
    for ranks in [16, 256, 1024, 4096] {
        let patches = min(8 * ranks, floor(dofs / patch_dofs));
        let computing = cost * dofs * max(imbalance / ranks, ceiling(patches / ranks) / patches);
        // The patches of a node form a cube, whose surface sends while nothing is computed.
        let nodes = ceiling(min(ranks, patches) / node_ranks);
        let sending = if nodes > 1 { face_bytes * dofs / nodes / (patches / nodes)**(1/3) / link } else { 0 };
        let step = computing + sending + collectives * latency * log(ranks, 2) + listing * patches;
        let efficiency = cost * dofs / ranks / step;
        model.push([dofs, ranks] + [step, efficiency, efficiency / (1 + 8 * dofs / disk / 3600)].map(|value| round(100 * value) / 100));
    }
}
print(model);

// A breakdown is told from a mistake by its type, whatever the text.
fn cause(task) { try { task.call(); } catch (error) { return breakdown(error); } "none" }
let grid = sparse_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: 2 });
assert_eq(cause(|| bgk(1).apply(grid.project(-1))), "non-positive density");
assert_eq(cause(|| { throw "non-positive density"; }), ());
assert_eq(cause(|| grid.project("text")), ());

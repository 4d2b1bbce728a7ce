// Why a grid refines, and tables.
import "std/refinement" as refinement;

let grid = sparse_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 1, levels: 3 });
let f = grid.project(1);
// A constant marks the root alone. The kink at x = 1/2 marks the root and its child in x.
let rule = adaptivity(#{ abs: 1e-6, refine: [|p| abs(p.x - 0.5), 0] });
assert_eq(rule.explain(f).rows, [["coefficients", 1, 0], ["refine[0]", 2, 1], ["refine[1]", 0, 0]]);
assert_eq(rule.marks_by_position(f)["refine[0] alone"], [0, 1, 0, 0, 0, 0, 0, 0]);
let folder = temp_dir();
refinement::marks_figure(rule, f).save(`${folder}/marks.png`);
assert(file_exists(`${folder}/marks.png`));

let written = table(["=name", "value"]);
for row in [["=1+1", 0.1 + 0.2], ["007", -1e-300], ["a,\"b\"\nc", 3], ["'", ()]] { written.push(row); }
written.save(`${folder}/table.csv`);
let read = load_table(`${folder}/table.csv`);
assert_eq([read.columns, read.rows], [written.columns, written.rows]);

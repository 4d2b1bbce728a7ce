// The paper's table for the tolerance 1e-3, to its three digits.
let results = run_script("../../scripts/relaxation.rhai", #{ out: temp_dir() }).results;
for k in 1..=3 {
    let ours = results[`k = ${k}, 0.001`];
    let paper = results[`paper ${k}, 0.001`];
    assert_eq(ours[0], [17004, 4414, 1715][k - 1]);
    for i in 1..7 {
        if paper[i] < 1e-13 { assert(ours[i] < 5e-14); } else { assert_close(ours[i], paper[i], 0.005); }
    }
}

// The channel's flow rates, against an independent solver of linearised BGK.
let rates = run_script("../../scripts/channel.rhai", #{ delta: [0.1, 1, 10], out: temp_dir() }).results;
assert_close([rates["G_P"], rates["G_T"]], [[2.03271, 1.53868, 2.76864], [0.69493, 0.29490, 0.06608]], 3e-3);

// A true force drives the same flow.
let forced = run_script("../../scripts/channel.rhai", #{ delta: 1, force: true, out: temp_dir() }).results;
assert_close([forced["G_P"][0], forced["G_T"][0]], [1.53868, 0.29490], 1e-3);

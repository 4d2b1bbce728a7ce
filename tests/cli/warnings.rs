//! Each warning about a formula comes once, names its line, and has a remedy that works.

use crate::Folder;

const BOX: &str = "let box = #{ x: [[0, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: [2, 3, 0] };";

/// The warnings of a script whose second line is `code`. `grid` and `f` are a gas at rest, with these options.
fn warnings(options: &str, code: &str) -> Vec<String> {
    let gas =
        format!("let grid = full_grid(box + #{{ {options} }}); let f = grid.project(|p| maxwellian(1, [0, 0], 1));");
    let ended = Folder::new().eval(&format!("{BOX} {gas}\n{code}")).expect(0, &[]);
    ended.stderr.split("warning: ").skip(1).map(str::to_owned).collect()
}

#[track_caller]
fn only_warning(options: &str, code: &str, texts: &[&str]) -> String {
    let mut found = warnings(options, code);
    assert_eq!(found.len(), 1, "{code}: {found:?}");
    for text in texts.iter().chain(&["<stdin>:2:"]) {
        assert!(found[0].contains(text), "{text:?} is not in\n{}", found[0]);
    }
    found.remove(0)
}

#[track_caller]
fn no_warning(options: &str, code: &str) {
    assert_eq!(warnings(options, code), [""; 0]);
}

fn stepping(operator: &str) -> String {
    format!("let stepper = forward_euler({operator}); for i in 0..70 {{ f.step(stepper, 1e-5); }}")
}

#[test]
fn inexact_moments() {
    let ellipse = "exp(-(p.vx**2 + p.vx * p.vy + p.vy**2))";
    for code in [
        format!("for i in 0..2 {{ grid.project(|p| {ellipse}); }}"),
        format!("grid.project(|p| {ellipse} + to_int(p.x / 2));"),
        format!("grid.project(|p| {ellipse} + to_int(p.vx / 7));"),
        format!("grid.project(|p| if abs(p.x - 0.875) < 0.01 {{ {ellipse} }} else {{ 0 }});"),
        format!("let formula = |p| {ellipse};\ngrid.project(formula);"),
        stepping(&format!("source(|p| p.t * {ellipse})")),
        format!("grid.project(|p| if abs(p.x - 0.5) < 0.05 {{ {ellipse} }} else {{ 0 }});"),
        stepping(&format!("source(|p| if abs(p.t - 4e-4) < 1e-4 {{ {ellipse} }} else {{ 0 }})")),
        stepping("source(|p| (1 + hypot(p.vx, p.vy)) * (p.M - p.f))"),
        stepping("source(|p| -hypot(1, p.vy) * p.f)"),
        stepping(&format!("advection(inflow(|p| {ellipse}))")),
    ] {
        only_warning("", &code, &["does not keep its moments", "% of its size", "refine the velocity"]);
        no_warning("levels: [2, 5, 5]", &code);
    }
    no_warning(
        "levels: [2, 6, 6]",
        &format!("sparse_grid(box + #{{ levels: 6 }}).project(|p| {ellipse}, adaptivity(#{{ rel: 1e-4 }}));"),
    );
    let sparse = format!(
        "sparse_grid(box + #{{ levels: 5 }}).project(|p| if abs(p.x - 0.5) < 0.05 {{ {ellipse} }} else {{ 0 }});"
    );
    only_warning("", &sparse, &["does not keep its moments"]);
    no_warning("", "grid.project(|p| (p.vx**2 - 1) * maxwellian(1, [0, 0], 1));");
}

#[test]
fn the_size_of_a_defect_is_its_share() {
    // The nodes of level 0 give |vx + vy| on [−1, 1]² the mass 20/9 by Simpson's rule, for the true 8/3.
    let code = "full_grid(box + #{ v: [[-1, 1], [-1, 1]], levels: 0 }).project(|p| abs(p.vx + p.vy));";
    only_warning("", code, &["its mass is off by 16.7 % of its size"]);
}

#[test]
fn flux_outside_the_box() {
    for (boundaries, texts) in [
        // The flux of a gas at rest has the share exp(−v²/2θ) beyond v, and erfc(v/√(2θ)) along the face.
        (
            "[[outflow(), inflow(|p| maxwellian(1, [0, 0], 4))]]",
            ["1.38 % of the flux of the inflow", "upper face of x"],
        ),
        ("[[diffuse_wall(#{ theta: 4 }), outflow()]]", ["1.38 % of the flux of the wall", "lower face of x"]),
        ("diffuse_wall(#{ theta: 1, u: [0, 4] })", ["2.27 %", "wall"]),
        ("diffuse_wall(#{ theta: |p| 1 + 5e3 * p.t })", ["wall", "face of x"]),
        ("[[inflow(|p| if p.vx > 0 { maxwellian(1e-6, [20, 0], 1) } else { 0 }), outflow()]]", ["100.00 %", "inflow"]),
        ("[[inflow(|p| 1e-6 * exp(-((p.vx - 5)**2 + p.vy**2)) + to_int(p.x)), outflow()]]", ["inflow", "lower"]),
    ] {
        let code = stepping(&format!("advection({boundaries})"));
        let warning = only_warning("", &code, &texts);
        no_warning(warning.split('`').find(|part| part.starts_with("v: ")).unwrap(), &code);
    }
    no_warning("", &stepping("advection(diffuse_wall(#{ theta: 2.5 }))"));
    no_warning("", &stepping("advection(inflow(1e-3))"));
    let along = "x: [[0, 1], [0, 1]], levels: 1";
    only_warning(along, &stepping("advection([diffuse_wall(#{ theta: |p| 1 + 3 * p.y }), periodic()])"), &["1.38 %"]);
}

#[test]
fn a_maxwellian_outside_the_box() {
    let beam = "|p| if p.vx > 0 { maxwellian(1, [5.5, 0], 1) } else { 0 }";
    for code in [format!("grid.project({beam});"), stepping(&format!("source({beam})"))] {
        let warning = only_warning("", &code, &["cuts off 30.8"]);
        no_warning(warning.split('`').find(|part| part.starts_with("v: ")).unwrap(), &code);
    }
}

#[test]
fn inflow_that_copies_the_field() {
    for data in ["p.f", "p.f / 2 + p.M / 2", "p.f + to_int(p.x / 2)"] {
        only_warning(
            "",
            &stepping(&format!("advection(inflow(|p| {data}))")),
            &["feeds on itself", "use a Maxwellian"],
        );
    }
    no_warning("", &stepping("advection(inflow(|p| p.M))"));
}

#[test]
fn shakhov_without_the_heat_flux() {
    let code = stepping("shakhov(1, 2/3)");
    only_warning("", &code, &["heat flux along vy", "use degree 3"]);
    no_warning("degree: 3", &code);
    no_warning("levels: [2, 3, 1]", &code);
    no_warning("", &stepping("shakhov(1, 1)"));
}

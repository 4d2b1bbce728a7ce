//! Saved fields, tables and figures.

use std::collections::HashSet;

use crate::{BINARY, Ended, Folder, GAS, project_path};

fn saved() -> Folder {
    let folder = Folder::new();
    folder.eval(&format!("let nu = param(\"nu\", 7, \"\"); {GAS}f.save(\"f.h5\");")).expect(0, &[]);
    folder
}

/// The fixture holds the polynomial below, so its values are known without trusting the program that wrote it.
#[test]
fn a_version_1_file_opens() {
    let script = format!(
        "let f = load({:?});
         assert_eq([f.time, f.steps, f.grid.degree, f.grid.levels, f.grid.x, f.grid.v], [0.25, 1, 2, [3, 2], [[0, 2]], [[-5, 3]]]);
         for x in linspace(0, 2, 12) {{ for v in linspace(-5, 3, 12) {{
             assert_close(f.at([x, v]), abs(x - 0.5) * (x + v**2) + abs(v + 1) * x + 0.25, 1e-12);
         }} }}",
        project_path("tests/fixtures/version_1.h5")
    );
    Folder::new().eval(&script).expect(0, &[]);
}

#[test]
fn info_summarises_a_file() {
    let folder = saved();
    folder.run(&["info", "f.h5"]).expect(0, &["1x1v", "48 elements, 432 DoFs", "nu = 7", env!("CARGO_PKG_VERSION")]);
    folder.run(&["info", "f.h5", "--script"]).expect(0, &[GAS]);
}

#[test]
fn load_names_the_file_and_the_cause() {
    let folder = saved();
    let original = std::fs::read(folder.path("f.h5")).unwrap();
    let refused = |cause: &str| {
        let ended = folder.eval("load(\"bad.h5\")").expect(1, &["cannot load bad.h5", cause]);
        assert!(!ended.stderr.contains("HDF5-DIAG") && !ended.stderr.contains("H5"), "{}", ended.stderr);
    };
    folder.write("bad.h5", "text");
    refused("not an HDF5 file");
    folder.write("bad.h5", &original[..original.len() / 2]);
    refused("truncated");
    hdf5::File::create(folder.path("bad.h5")).unwrap().close().unwrap();
    refused("not a field saved by asg-script");

    let edited = |edit: &dyn Fn(&hdf5::File) -> hdf5::Result<()>, cause| {
        folder.write("bad.h5", &original).edit_hdf5("bad.h5", edit);
        refused(cause);
    };
    let last_element = |file: &hdf5::File, levels: [i32; 2], indices: [i32; 2]| {
        file.dataset("levels")?.write_slice(&levels, (47, ..))?;
        file.dataset("indices")?.write_slice(&indices, (47, ..))
    };
    edited(&|file| file.attr("format_version")?.write_scalar(&3), "newer");
    edited(&|file| file.attr("degree")?.write_scalar(&3), "has the shape");
    edited(&|file| file.unlink("box"), "`box` is missing");
    edited(&|file| last_element(file, [4, 3], [0, 0]), "not ancestor complete");
    edited(&|file| last_element(file, [0, 0], [0, 0]), "twice");
    edited(&|file| last_element(file, [2, 0], [2, 0]), "impossible");
    edited(&|file| file.dataset("coefficients")?.write_slice(&[f64::NAN; 3], (5, 0, ..)), "NaN");
}

#[test]
fn damage_is_never_silent() {
    damage_is_refused(&saved());
    let folder = Folder::new();
    folder
        .eval(&(GAS.replace("levels: 4", "levels: 4, patches: 2, solids: #{ a: [[0.1, 0.2]] }") + "f.save(\"f.h5\");"))
        .expect(0, &[]);
    damage_is_refused(&folder);
}

fn damage_is_refused(folder: &Folder) {
    let original = std::fs::read(folder.path("f.h5")).unwrap();
    let places: Vec<_> = (0..original.len()).step_by(23).collect();
    for &place in &places {
        let mut damaged = original.clone();
        damaged[place] ^= 0x10;
        folder.write(&format!("{place}.h5"), damaged);
    }
    let script = format!(
        "let f = load(\"f.h5\");
         let refused = 0;
         for place in {places:?} {{
             let g = f;
             try {{ g = load(`${{place}}.h5`); }} catch {{ refused += 1; }}
             assert_eq([(f - g).norm(), g.time, g.steps, g.grid], [0, 0, 0, f.grid]);
         }}
         assert(refused > 150);"
    );
    assert_eq!(folder.eval(&script).expect(0, &[]).stderr, "");
}

#[test]
#[cfg(unix)]
fn a_full_disk_is_an_error_and_leaves_the_earlier_file() {
    let folder = saved();
    let original = std::fs::read(folder.path("f.h5")).unwrap();
    folder.write("s.rhai", GAS.replace("levels: 4", "levels: 8") + "f.save(\"f.h5\");");
    for blocks in [0, 2, 16, 64] {
        let limited =
            folder.command("sh", &["-c", &format!("ulimit -f {blocks}; exec \"$0\" s.rhai"), BINARY]).output().unwrap();
        Ended::from(limited).expect(1, &["cannot write f.h5", "File too large"]);
        assert_eq!(std::fs::read(folder.path("f.h5")).unwrap(), original);
        assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 2);
    }
}

#[test]
fn text_stays_text() {
    let (folder, label) = (Folder::new(), "=θ <script>&amp; \"ν\"");
    let script = format!(
        "let label = {label:?}; let t = table([label]); t.push([0.1 + 0.2]); t.save(\"t.csv\");
         let figure = panels([lines(#{{ x: [0, 1], y: [1e-5, 1], label: label }}, #{{ y_log: true }}), heat_map(mesh([0, 1], [0, 1], [[1, 2], [3, -4]]))]);
         figure.save(\"f.svg\"); figure.save(\"f.png\"); assert_throws(|| figure.save(\"f.pdf\"), \".png or .svg\");"
    );
    folder.eval(&script).expect(0, &[]);
    assert_eq!(folder.read("t.csv"), "\"'=θ <script>&amp; \"\"ν\"\"\"\n0.30000000000000004\n");
    let svg = folder.read("f.svg");
    let svg = roxmltree::Document::parse(&svg).unwrap();
    assert!([label, "10⁻⁵"].iter().all(|text| svg.descendants().any(|node| node.text() == Some(text))));
    assert!(std::fs::read(folder.path("f.png")).unwrap().starts_with(b"\x89PNG"));
}

#[test]
fn more_series_than_colours_all_look_different() {
    let folder = Folder::new();
    let code = "lines(linspace(1, 20, 20).map(|k| #{ x: [0, 1], y: [0, k], label: `${k}` })).save(\"f.svg\");";
    folder.eval(code).expect(0, &[]);
    let svg = folder.read("f.svg");
    let svg = roxmltree::Document::parse(&svg).unwrap();
    // Axes and grid lines are thinner than any series.
    let is_series = |node: &roxmltree::Node| {
        node.attribute("stroke-width").is_some_and(|width| width.parse::<f64>().unwrap() > 1.5)
    };
    let looks: HashSet<_> = svg
        .descendants()
        .filter(is_series)
        .map(|node| (node.attribute("stroke"), node.attribute("stroke-dasharray")))
        .collect();
    assert_eq!(looks.len(), 20);
}

#[test]
fn meshes_are_written_with_their_axes() {
    let folder = Folder::new();
    let code =
        "save_series(\"s.xdmf\", [#{ \"a&b\": f.sample_mesh(|p| p.x + 10 * p.vx, #{ x: [0, 0.5, 1], vx: [1, 2] }) }]);";
    folder.eval(&format!("{GAS}{code}")).expect(0, &[]);
    let dataset = hdf5::File::open(folder.path("s_0.h5")).unwrap().dataset("a&b").unwrap();
    assert_eq!(dataset.read_2d::<f64>().unwrap(), ndarray::array![[10.0, 10.5, 11.0], [20.0, 20.5, 21.0]]);
    assert_eq!(dataset.attr("DIMENSION_LIST").unwrap().shape(), [2]);
    assert!(
        roxmltree::Document::parse(&folder.read("s.xdmf"))
            .unwrap()
            .descendants()
            .any(|node| node.text() == Some("s_0.h5:/a&b"))
    );
}

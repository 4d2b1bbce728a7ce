//! Tables as people save them.

use crate::{Folder, project_path};

const CHECK: &str = r#"assert_eq(t.columns, ["x", "n", "u", "T"]);
    assert_eq(t.rows, [[0, 1, 0.1, 1], [0.25, 1.25, -0.05, 1.1], [0.5, 1.5e-3, 0, 0.9], [1, 2, -0.125, 1]]);"#;
const ROWS: &str = "0,1,0.1,1\n0.25,1.25,-0.05,1.1\n0.5,1.5e-3,0,0.9\n1,2,-0.125,1\n";

fn load(contents: impl AsRef<[u8]>, options: &str, check: &str) -> crate::Ended {
    Folder::new().write("t.csv", contents).eval(&format!("let t = load_table(\"t.csv\", #{{ {options} }}); {check}"))
}

#[test]
fn every_sample_loads_as_the_plain_one() {
    let files: Vec<_> = std::fs::read_dir(project_path("tests/fixtures/tables")).unwrap().collect();
    assert!(files.len() > 10);
    for file in files {
        load(std::fs::read(file.unwrap().path()).unwrap(), "", CHECK).expect(0, &[]);
    }
}

#[test]
fn so_do_their_combinations() {
    let heads = [
        "x,n,u,T\n",
        "x,n,u,T\n-,-,-,-\n",
        "Run 5 of argon\n\nx,n,u,T\n[m],-,m/s,K\n",
        "pressure,100\n# raw\nx,n,u,T\nm,1,m/s,K\n",
        "% x,n,u,T\n",
    ];
    for (head, separator) in
        heads.into_iter().flat_map(|head| [",", ";", "\t", "|", "   ", " ; "].map(|separator| (head, separator)))
    {
        let text = format!("{head}{ROWS}").replace(',', separator);
        let mut kinds = vec![
            text.replace("e-3", "D-03"),
            text.replace('\n', "\r"),
            text.replace('\n', &format!("{separator}\r\n")),
        ];
        kinds.extend((separator != ",").then(|| text.replace('.', ",")));
        for text in kinds {
            let utf16: Vec<_> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [format!("\u{feff}{text}").into_bytes(), utf16] {
                let ended = load(bytes, "", CHECK);
                assert_eq!(ended.status, Some(0), "{text}\n{}", ended.stderr);
            }
        }
    }
    load(format!("Title\nx,n,u,T\nm,1/m3,m/s,K\n{ROWS}"), "", CHECK).expect(0, &["skipped lines 1, 3"]);
}

#[test]
fn what_is_ambiguous_is_refused_until_an_option_settles_it() {
    let cases = [
        (ROWS.to_owned(), "names its 4 columns", r#"columns: ["x", "n", "u", "T"]"#, CHECK),
        (format!("x,n,u,T\nplace,count,speed,heat\n{ROWS}"), "line 1 or line 2", "skip: [2]", CHECK),
        (format!("a,b,c,d\nx,n,u,T\n{ROWS}"), "line 1 or line 2", "skip: 1", CHECK),
        (format!("x,n,u,T\n{ROWS}2,3\n"), "line 6 has 2 values", "skip: [6]", CHECK),
        (
            "a;b\n1,250;2\n".to_owned(),
            "line 2: the comma in 1,250",
            r#"decimal: ".""#,
            "assert_eq(t.rows, [[1250, 2]])",
        ),
        ("a;b\n1,5;2\n2.5;1\n".to_owned(), "line 3 has a decimal point", "skip: [3]", "assert_eq(t.rows, [[1.5, 2]])"),
        (
            "a;b\n0;950\n1;1.250\n".to_owned(),
            "the point in 1.250",
            r#"decimal: ",""#,
            "assert_eq(t.rows[1], [1, 1250])",
        ),
        (
            "# x n\n0 1\n\n# x T\n0 3\n".to_owned(),
            "line 4 names other columns",
            "skip: [4, 5]",
            "assert_eq(t.rows, [[0, 1]])",
        ),
        ("a\n1,5\n2,5\n".to_owned(), "t.csv", r#"decimal: ",""#, "assert_eq(t.rows, [[1.5], [2.5]])"),
    ];
    for (text, cause, options, check) in cases {
        load(&text, "", "").expect(1, &[cause]);
        load(&text, options, check).expect(0, &[]);
    }
    load("x,n\nm,K\n0,1\n", "", "assert_eq(t.rows.len(), 2)").expect(0, &["line 2 of t.csv is text above numbers"]);
    load(b"PK\x03\x04\0\0", "", "").expect(1, &["saved as CSV"]);
    load("", r#"decimal: ";""#, "").expect(1, &["`decimal` must be"]);
}

#[test]
fn text_that_is_used_as_a_number_is_traced_to_its_cell() {
    let uses = [
        r#"interpolate(t["x"], t["n"], 0.5)"#,
        r#"import "std/diagnostics" as d; d::look_up(t, "n", "x", 0.5)"#,
        r#"lines(#{ x: t["x"], y: t["n"] })"#,
        r#"t["n"].reduce(|sum, n| sum + n, 0)"#,
        r#"t["n"].map(|n| 2 * n)"#,
        r#"t.rows.filter(|row| row[1] > 0)"#,
    ];
    for code in uses {
        load("x;n\n\n0;1\n1;oops\n2;3\n", "", code)
            .expect(1, &["row 2 (line 4) of the column `n` in t.csv is the text \"oops\""]);
    }
}

#[test]
fn what_was_saved_loads_exactly() {
    let script = r##"
        for saved in [
            [["x", "n"], [["m", "1/m3"], [(), ()], [1, 2.0], ["−1", "1,5"], ["# no comment", " 1D3 "]]],
            [["a;b"], [["1;2"], ["3;4"]]],
            [["x n"], [["1 2"], [3], [()]]],
            [["1", "2"], [[3, 4]]],
            [["only", "names"], []],
        ] {
            let t = table(saved[0]);
            t.rows = saved[1];
            t.save("t.csv");
            assert_eq([load_table("t.csv").columns, load_table("t.csv").rows], saved);
        }"##;
    Folder::new().eval(script).expect(0, &[]);
}

#[test]
fn a_huge_file_is_refused() {
    let folder = Folder::new();
    std::fs::File::create(folder.path("t.csv")).unwrap().set_len(200 << 20).unwrap();
    folder.eval("load_table(\"t.csv\")").expect(1, &["128 MiB"]);
}

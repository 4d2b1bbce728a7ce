//! A closure sees the functions, imports and constants of the place where it is written, whoever calls it.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use crate::Folder;

/// Every file has these names, each for a number of its own.
const NAMES: &[&str] = &["helper()", "secret()", "model::k()", "model::K", "global::SCALE", "Fn(\"helper\").call()"];
/// Ways to get the value of `inner` at `p`.
const CALLS: &[&str] =
    &["inner.call(p)", "call(inner, p)", "[p].map(inner)[0]", "inner.curry(p).call()", "apply(inner, p)"];
/// Ways to use `inner` at the end of the chain, at x = 1/2.
const USES: &[&str] = &[
    "inner.call(#{ x: 0.5 })",
    "field().sample(inner, [[0.5]])[0]",
    "field().sample(|p| inner.call(p) + 0 * to_int(p.x), [[0.5]])[0]",
    "diagnostics::position_mesh(field(), inner, 3).values[1]",
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Route {
    Module,
    Script,
    /// A script that passes the closure back, which then goes on from here.
    ScriptAndBack,
}

/// A file that gets a closure, may wrap it in one of its own, and passes it on.
#[derive(Clone, Debug)]
struct Link {
    route: Route,
    /// Indices into `NAMES` and `CALLS`.
    wrapping: Option<(usize, usize)>,
}

fn value_of(file: usize, name: usize) -> usize {
    10 * file + [1, 2, 3, 4, 5, 1][name]
}

fn definitions(folder: &Folder, file: usize) -> String {
    let [helper, secret, k, constant, scale] = [0, 1, 2, 3, 4].map(|name| value_of(file, name));
    folder.write(&format!("model_{file}.rhai"), format!("fn k() {{ {k} }} export const K = {constant};"));
    folder.write("stale.rhai", "fn k() { -1 } export const K = -1;");
    format!(
        r#"import "stale" as model; import "std/diagnostics" as diagnostics; const SCALE = {scale};
        fn helper() {{ {helper} }} private fn secret() {{ {secret} }} fn apply(inner, p) {{ inner.call(p) }}
        fn field() {{ sparse_grid(#{{ x: [[0, 1]], v: [[-6, 6]], degree: 1, levels: 1 }}).project(1) }}
        import "model_{file}" as model;"#
    )
}

/// The code that passes `inner` along the links, of which the first is this `file`, and gives the final value.
fn pass_on(folder: &Folder, file: usize, links: &[Link], last_use: &str) -> String {
    let Some((link, rest)) = links.split_first() else { return last_use.to_owned() };
    let wrapped =
        link.wrapping.map_or("inner".into(), |(name, call)| format!("|p| 3 * {} + {}", CALLS[call], NAMES[name]));
    let (own, next) = (definitions(folder, file), pass_on(folder, file + 1, rest, last_use));
    let script = format!("{own} let inner = param(\"inner\", 0, \"\"); let inner = {wrapped};");
    let run = format!("run_script(\"file_{file}.rhai\", #{{ inner: inner }})");
    let (text, code) = match link.route {
        Route::Module => (
            format!("{own} fn relay(inner) {{ let inner = {wrapped}; {next} }}"),
            format!("{{ import \"file_{file}\" as next; next::relay(inner) }}"),
        ),
        Route::Script => (format!("{script} let result = {next};"), format!("{run}.result")),
        Route::ScriptAndBack => (script, format!("{{ let inner = {run}.inner; {next} }}")),
    };
    folder.write(&format!("file_{file}.rhai"), text);
    code
}

fn links() -> impl Strategy<Value = Vec<Link>> {
    let routes = select(vec![Route::Module, Route::Script, Route::ScriptAndBack]);
    let link = (routes, prop::option::weighted(0.8, (0..NAMES.len(), 0..CALLS.len())));
    prop::collection::vec(link.prop_map(|(route, wrapping)| Link { route, wrapping }), 1..6)
}

proptest! {
    #![proptest_config(Config { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_closure_keeps_its_meaning_along_any_chain(
        links in links(), first in 0..NAMES.len(), is_set in any::<bool>(), last_use in select(USES),
    ) {
        let (folder, closure) = (Folder::new(), format!("|p| 2 * p.x * {}", NAMES[first]));
        let wrap = |value, (index, link): (usize, &Link)| link.wrapping.map_or(value, |(name, _)| 3 * value + value_of(index + 1, name));
        let expected = links.iter().enumerate().fold(value_of(0, first), wrap);
        let (own, code) = (definitions(&folder, 0), pass_on(&folder, 1, &links, last_use));
        let default = if is_set { "0" } else { &closure };
        folder.write("main.rhai", format!("{own} let inner = param(\"inner\", {default}, \"\"); assert_close({code}, {expected}, 1e-14);"));
        let ended = folder.run(&["main.rhai", "--set", &format!("inner={closure}")][..if is_set { 3 } else { 1 }]);
        prop_assert_eq!(ended.status, Some(0), "{}", ended.stderr);
    }
}

#[test]
fn the_repl_keeps_what_closures_see() {
    let entries = "fn scale() { 2 }\nimport \"std/profiles\" as profiles;\nconst SHIFT = 5;\n\
        let weight = |p| scale() * profiles::bell(0, 1, 0) + global::SHIFT;\nlet broken = ;\nfn other() { scale() + 1 }\n\
        let f = sparse_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 1, levels: 1 }).project(1);\n\
        import \"std/diagnostics\" as diagnostics;\n\
        [diagnostics::position_mesh(f, weight, 2).values, weight.call(0), f.sample(|p| other(), [[0.5]])]\n";
    Folder::new().feed(&["repl"], entries).expect(0, &["[[7.0, 7.0], 7.0, [3.0]]"]);
}

#[test]
fn a_fingerprint_is_the_same_in_every_process_and_follows_the_captures() {
    let print = |code: &str| Folder::new().eval(code).expect(0, &[]).stdout;
    let first = print("let a = 1; print(fingerprint([|p| a * p.M]));");
    assert_eq!(first, print("let a = 1;\n\nprint(fingerprint([|p| a * p.M]));"));
    let with_constant = |value| print(&format!("const A = {value}; print(fingerprint(|p| global::A));"));
    assert_ne!(with_constant(1), with_constant(2));
    assert_ne!(first, print("let a = 2; print(fingerprint([|p| a * p.M]));"));
    assert_ne!(first, print("let a = 1; print(fingerprint([|p| a * p.f]));"));
}

#[test]
fn a_set_value_sees_the_constants() {
    let script = "const K = 2; print(param(\"weight\", 0, \"\").call(5));";
    Folder::new().run(&["-e", script, "--set", "weight=|x| 100 * K + x"]).expect(0, &["205"]);
}

#[test]
fn what_a_module_keeps_to_itself_is_named_so() {
    let folder = Folder::new();
    folder.write("tools.rhai", "const K = 1; private fn hidden(x) { x } fn open(x) { x }");
    for (code, help) in [
        ("tools::hidden(1)", "`private fn`"),
        ("tools::K", "`export`"),
        ("[1].map(tools::open)", "`|x| tools::open(x)`"),
    ] {
        folder.eval(&format!("import \"tools\" as tools; {code}")).expect(1, &[help]);
    }
}

#[test]
fn an_error_names_the_file_of_each_call() {
    let folder = Folder::new();
    folder.write("caller.rhai", "\n\nfn apply(inner) {\n    inner.call(1)\n}");
    folder.write("main.rhai", "import \"caller\" as caller;\nlet inner = |x| x + missing();\ncaller::apply(inner);");
    folder
        .run(&["main.rhai"])
        .expect(1, &["unknown function `missing`", "main.rhai:2:21", "caller.rhai:4:", "main.rhai:3:"]);
}

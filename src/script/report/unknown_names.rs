//! Words the errors about a variable, a key, a property or a function that does not exist, and guesses what was meant.

use std::path::Path;
use std::rc::Rc;

use rhai::Engine;

use super::rhai_text::with_article;
use super::signature::Signature;
use super::suggest::did_you_mean;
use crate::script::source::{FunctionHeader, Unit, Units};

/// The keys of the maps that registered functions return.
const RESULT_KEYS: &[&str] = &[
    "n",
    "u",
    "theta",
    "mass",
    "momentum",
    "energy",
    "steps",
    "dof_steps",
    "peak_dofs",
    "seconds",
    "setup_seconds",
    "ns_per_dof",
    "skipped_nodes",
    "residual",
];

/// Returns the property of a point that textbooks and other programs know by this name.
fn point_property_known_as(name: &str) -> Option<&'static str> {
    match name {
        "T" | "temp" | "temperature" | "θ" => Some("theta"),
        "rho" | "ρ" | "density" => Some("n"),
        "p" | "P" => Some("pressure"),
        "q" => Some("heat_flux"),
        "v" => Some("velocity"),
        "time" => Some("t"),
        _ => None,
    }
}

/// One way to call a registered function or a function of a script.
struct KnownCall {
    name: String,
    /// The call with its parameters, as a line of help shows it.
    usage: String,
}

/// The sources of all names that a script could have meant.
pub struct KnownNames<'a> {
    pub units: &'a Units,
    pub signatures: &'a [Signature],
    pub engine: Option<&'a Engine>,
    /// The unit in which the unknown name is written.
    pub unit: Option<&'a Rc<Unit>>,
}

impl KnownNames<'_> {
    pub fn unknown_variable(&self, name: &str) -> String {
        format!("unknown variable `{name}`{}", self.help_on_variable(name))
    }

    fn help_on_variable(&self, name: &str) -> String {
        if let Some((module, member)) = name.rsplit_once("::")
            && module != "global"
        {
            return if self.script_functions().iter().any(|function| function.name == member) {
                format!("\nhelp: a module's function is passed on in a closure, as in `|x| {name}(x)`")
            } else {
                "\nhelp: a module shares a variable only with `export`".to_owned()
            };
        }
        if self.is_declared(name) {
            return "\nhelp: it is declared elsewhere; a `fn` sees only its parameters, so pass it in or use a closure"
                .to_owned();
        }
        let identifiers = self.unit.iter().flat_map(|unit| unit.identifiers());
        did_you_mean(name, identifiers.chain(["PI"]))
    }

    /// Words the error about a key that a map lacks. The map is not at hand, so any name in any script may be meant.
    pub fn unknown_key(&self, name: &str) -> String {
        let units = self.units.all();
        let identifiers = units.iter().flat_map(|unit| unit.identifiers());
        format!(
            "the map has no key `{name}`{}\nhelp: for an optional key, write `map.get(\"{name}\") ?? default`",
            did_you_mean(name, RESULT_KEYS.iter().copied().chain(identifiers))
        )
    }

    /// Words the error about a property that the type named `owner` lacks.
    pub fn unknown_property(&self, name: &str, owner: &str) -> String {
        let is_member = |signature: &&Signature| {
            signature.receiver().is_some() && signature.types.first().is_some_and(|receiver| receiver == owner)
        };
        let members: Vec<_> = self.signatures.iter().filter(is_member).collect();

        let help = if let Some(method) = members.iter().find(|member| member.name() == name) {
            format!("\nhelp: it is a method: `{method}`")
        } else if owner == "Point"
            && let Some(property) = point_property_known_as(name)
        {
            format!("\nhelp: did you mean `{property}`?")
        } else {
            did_you_mean(name, members.iter().map(|member| member.name()))
        };
        format!("{} has no property `{name}`{help}", with_article(owner))
    }

    /// Words the error about a call that no function takes. `path` may have a module, as in `profiles::shock`.
    pub fn unknown_call(&self, path: &str, types: &[&str]) -> String {
        let name = path.rsplit("::").next().unwrap_or(path);
        let has_module = name != path;

        let mut known_calls = if has_module { Vec::new() } else { self.registered_functions() };
        known_calls.extend(self.script_functions());
        let usages = help_on_usages(&known_calls, name, path);

        if has_module && !usages.iter().any(|usage| usage.contains(path)) && self.is_private_function(name) {
            return format!("unknown function `{path}`\nhelp: a `private fn` can be called only in its own file");
        }

        // If the function exists, then the arguments are at fault.
        let engine_functions = self.engine_functions();
        if !usages.is_empty() || engine_functions.iter().any(|function| function == path) {
            return format!("`{path}` cannot be called with ({}){}", types.join(", "), usages.concat());
        }

        if self.is_declared(path) {
            return format!("`{path}` is a variable, not a function\nhelp: a closure is called as `{path}.call(..)`");
        }

        let mut candidates: Vec<_> = known_calls.iter().map(|call| call.name.as_str()).collect();
        if !has_module {
            // A name with a `$` belongs to a getter, a setter or an indexer.
            candidates.extend(engine_functions.iter().map(String::as_str).filter(|function| !function.contains('$')));
        }
        format!("unknown function `{path}`{}", did_you_mean(name, candidates))
    }

    /// Tells whether the unit declares a variable of this name anywhere.
    fn is_declared(&self, name: &str) -> bool {
        self.unit.is_some_and(|unit| unit.declares(name))
    }

    /// Tells whether any unit has a `private fn` of this name.
    fn is_private_function(&self, name: &str) -> bool {
        let has_it = |unit: &Rc<Unit>| unit.functions().any(|function| function.name == name && function.is_private);
        self.units.all().iter().any(has_it)
    }

    /// Returns the names of all functions of the engine, including Rhai's own.
    fn engine_functions(&self) -> Vec<String> {
        let Some(engine) = self.engine else { return Vec::new() };
        engine.collect_fn_metadata(None, |info| Some(info.metadata.name.to_string()), true)
    }

    fn registered_functions(&self) -> Vec<KnownCall> {
        let call =
            |signature: &Signature| KnownCall { name: signature.name().to_owned(), usage: signature.to_string() };
        self.signatures.iter().map(call).collect()
    }

    /// Returns the functions of the unit itself, and the public ones of all other scripts and modules.
    fn script_functions(&self) -> Vec<KnownCall> {
        let mut functions = Vec::new();
        for unit in self.units.all() {
            let is_own = self.unit.is_some_and(|own| Rc::ptr_eq(own, &unit));
            let prefix = if is_own { String::new() } else { module_prefix(&unit) };
            for FunctionHeader { name, signature, is_private, .. } in unit.functions() {
                if is_own || !is_private {
                    functions.push(KnownCall { name: name.to_owned(), usage: format!("{prefix}{signature}") });
                }
            }
        }
        functions
    }
}

/// Returns a line of help for each way to call the function `name`. Those that match the whole `path` come first.
fn help_on_usages(known_calls: &[KnownCall], name: &str, path: &str) -> Vec<String> {
    let overloads = known_calls.iter().filter(|call| call.name == name);
    let mut lines: Vec<_> = overloads.map(|call| format!("\nhelp: the call is `{}`", call.usage)).collect();
    lines.sort_by_key(|line| !line.contains(path));
    lines.dedup();
    lines
}

/// Returns the prefix by which a module is usually called, such as `profiles::`.
///
/// It is empty for a unit that is no file. Those have names such as `<repl>`.
fn module_prefix(unit: &Unit) -> String {
    match Path::new(&unit.source.name).file_stem() {
        Some(stem) if !unit.source.name.starts_with('<') => format!("{}::", stem.display()),
        _ => String::new(),
    }
}

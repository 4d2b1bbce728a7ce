//! `import`: the embedded `std/` modules, and files relative to the importing one.

use std::path::PathBuf;
use std::rc::Rc;

use rhai::{Engine, EvalAltResult, Module, ModuleResolver, Position, Scope};

use super::source::Source;
use super::{RhaiResult, Session, suggest};

macro_rules! embedded {
    ($($name:literal),*) => {
        &[$((concat!("std/", $name), include_str!(concat!("../../stdlib/", $name, ".rhai")))),*]
    };
}

/// The name and text of each module of the standard library.
pub const STANDARD: &[(&str, &str)] =
    embedded!("diagnostics", "experiment", "figures", "gas", "kinetic", "profiles", "refinement");

pub struct Resolver(pub Rc<Session>);

impl Resolver {
    /// The module's source, and a key that is the same by any route to it.
    fn find(&self, importer: Option<&str>, path: &str) -> anyhow::Result<(PathBuf, Source)> {
        let name = path.strip_suffix(".rhai").unwrap_or(path);
        if name.starts_with("std/") {
            let names: Vec<_> = STANDARD.iter().map(|(name, _)| *name).collect();
            let found = STANDARD.iter().find(|(other, _)| *other == name);
            let (_, text) = found
                .ok_or_else(|| anyhow::anyhow!("there is no module `{name}`{}", suggest::choices(name, &names)))?;
            return Ok((name.into(), Source::snippet(name, text)));
        }
        let file = self.0.resolve(importer, &format!("{name}.rhai"));
        let source = Source::read(&file)?;
        Ok((file.canonicalize()?, source))
    }

    fn load(&self, engine: &Engine, source: Source, position: Position) -> RhaiResult<Rc<Module>> {
        let unit = self.0.units.add(source);
        let module = self
            .0
            .units
            .compile(engine, &unit, false)
            .and_then(|ast| Module::eval_ast_as_new(Scope::new(), &ast, engine));
        let module = Rc::new(module.map_err(|error| unit.wrap(error, position))?);
        // The module's copies of its functions carry its imports and constants.
        let mut environment = engine.new_global_runtime_state();
        environment.lib.push(module.clone());
        unit.environment.replace(Some(environment));
        Ok(module)
    }
}

impl ModuleResolver for Resolver {
    fn resolve(
        &self,
        engine: &Engine,
        importer: Option<&str>,
        path: &str,
        position: Position,
    ) -> RhaiResult<Rc<Module>> {
        let fail = |message: String| Box::new(EvalAltResult::ErrorRuntime(message.into(), position));
        let (key, source) =
            self.find(importer, path).map_err(|error| fail(format!("cannot import \"{path}\": {error:#}")))?;
        let units = &self.0.units;
        if let Some(module) = units.modules.borrow().get(&key) {
            return Ok(module.clone());
        }
        let cycle: Vec<_> = units
            .importing
            .borrow()
            .iter()
            .skip_while(|(other, _)| *other != key)
            .map(|(_, name)| name.clone())
            .collect();
        if !cycle.is_empty() {
            return Err(fail(format!(
                "import cycle: {} → {}\nhelp: move what they share into a module of its own",
                cycle.join(" → "),
                cycle[0]
            )));
        }
        units.importing.borrow_mut().push((key.clone(), source.name.clone()));
        let module = self.load(engine, source, position);
        units.importing.borrow_mut().pop();
        let module = module?;
        units.modules.borrow_mut().insert(key, module.clone());
        Ok(module)
    }
}

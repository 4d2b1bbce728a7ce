//! `import`: the embedded `std/` modules, and files relative to the importing one.

use std::path::PathBuf;
use std::rc::Rc;

use rhai::{Engine, EvalAltResult, Module, ModuleResolver, Position, Scope};

use super::code::Namespace;
use super::linker::Linker;
use crate::script::report::{Reporter, RhaiResult, suggest};
use crate::script::source::{STANDARD, Source};

pub struct Resolver {
    pub linker: Rc<Linker>,
    pub reporter: Rc<Reporter>,
}

impl Linker {
    /// The modules that are being imported depend on the running script's parameters, so each run evaluates them anew.
    pub fn note_parameter(&self) {
        self.importing.borrow_mut().iter_mut().for_each(|(.., has_parameters)| *has_parameters = true);
    }

    fn known_module(&self, key: &PathBuf) -> Option<Rc<Module>> {
        let own = self.scripts.borrow().last().and_then(|script| script.modules.get(key).cloned());
        own.inspect(|_| self.note_parameter()).or_else(|| self.modules.borrow().get(key).cloned())
    }
}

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
        let file = self.reporter.units.resolve(importer, &format!("{name}.rhai"));
        let communicator = &self.reporter.communicator;
        let source = Source::read(&file, communicator)?;
        Ok((communicator.run_on_first(|| Ok(file.canonicalize()?.into_os_string()))?.into(), source))
    }

    fn load(&self, engine: &Engine, source: Source, position: Position) -> RhaiResult<Rc<Module>> {
        let unit = self.reporter.units.add(engine, source);
        let ast = self.linker.compile(
            engine,
            &unit,
            &Rc::new(Namespace { borrows_from_script: true, ..Namespace::default() }),
        );
        let module = ast.and_then(|ast| Module::eval_ast_as_new(Scope::new(), &ast, engine));
        module.map(Rc::new).map_err(|error| unit.wrap(error, position))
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
        if let Some(module) = self.linker.known_module(&key) {
            return Ok(module);
        }
        let importing = &self.linker.importing;
        let cycle: Vec<_> = importing
            .borrow()
            .iter()
            .skip_while(|(other, ..)| *other != key)
            .map(|(_, name, _)| name.clone())
            .collect();
        if !cycle.is_empty() {
            return Err(fail(format!(
                "import cycle: {} → {}\nhelp: move what they share into a module of its own",
                cycle.join(" → "),
                cycle[0]
            )));
        }
        importing.borrow_mut().push((key.clone(), source.name.clone(), false));
        let module = self.load(engine, source, position);
        let has_parameters = importing.borrow_mut().pop().is_some_and(|(.., has_parameters)| has_parameters);
        let module = module?;
        match self.linker.scripts.borrow_mut().last_mut().filter(|_| has_parameters) {
            Some(script) => script.modules.insert(key, module.clone()),
            None => self.linker.modules.borrow_mut().insert(key, module.clone()),
        };
        Ok(module)
    }
}

//! Carries out `import`: finds a module, runs its top level, and keeps the result.
//!
//! A path that starts with `std/` names a module that is built into the binary. Any other is a file, relative to the
//! one that imports it. A module's top level runs once. But if it declares a `param`, or imports a module that does,
//! its values depend on the running script, and it runs once for each script.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::{Result, bail};
use rhai::{Engine, EvalAltResult, Module, ModuleResolver, Position, Scope};

use super::code::Namespace;
use super::linker::{Linker, PendingImport};
use crate::script::report::{Reporter, RhaiResult, suggest};
use crate::script::source::{STANDARD_MODULES, Source};

impl Linker {
    /// Notes that the modules which are being imported depend on a parameter, so that each script runs them anew.
    pub fn note_parameter(&self) {
        for import in self.pending_imports.borrow_mut().iter_mut() {
            import.has_parameters = true;
        }
    }

    /// Returns the module with this path, if it has already run for the present script or for all scripts.
    fn known_module(&self, path: &Path) -> Option<Rc<Module>> {
        if let Some(script) = self.scripts.borrow().last()
            && let Some(module) = script.modules.get(path)
        {
            // The module depends on parameters, and so does whatever imports it.
            self.note_parameter();
            return Some(module.clone());
        }
        self.modules.borrow().get(path).cloned()
    }

    /// Keeps a module that has run: for the present script if it depends on parameters, and otherwise for all scripts.
    fn keep_module(&self, import: PendingImport, module: Rc<Module>) {
        if import.has_parameters
            && let Some(script) = self.scripts.borrow_mut().last_mut()
        {
            script.modules.insert(import.path, module);
        } else {
            self.modules.borrow_mut().insert(import.path, module);
        }
    }

    /// Returns the names of the modules through which the one with this path imports itself, starting with its own.
    ///
    /// There are none unless that module is being imported already.
    fn import_cycle(&self, path: &Path) -> Vec<String> {
        let pending = self.pending_imports.borrow();
        let cycle = pending.iter().skip_while(|import| import.path != path);
        cycle.map(|import| import.name.clone()).collect()
    }
}

/// A module's text, before it has run.
struct FoundModule {
    /// The canonical path, which is the same by whichever route the module is imported.
    path: PathBuf,
    source: Source,
}

/// The object to which Rhai hands each `import`.
pub struct Resolver {
    pub linker: Rc<Linker>,
    pub reporter: Rc<Reporter>,
}

impl Resolver {
    /// Reads the module that the unit with the id `importer` names by `path`, with or without the file's extension.
    fn find(&self, importer: Option<&str>, path: &str) -> Result<FoundModule> {
        let name = path.strip_suffix(".rhai").unwrap_or(path);
        if name.starts_with("std/") {
            return find_standard(name);
        }
        let file = self.reporter.units.resolve(importer, &format!("{name}.rhai"));
        let communicator = &self.reporter.communicator;
        let source = Source::read(&file, communicator)?;
        let canonical = communicator.run_on_first(|| Ok(file.canonicalize()?.into_os_string()))?;
        Ok(FoundModule { path: canonical.into(), source })
    }

    /// Compiles a module and runs its top level. `position` is that of the `import`.
    fn run(&self, engine: &Engine, source: Source, position: Position) -> RhaiResult<Rc<Module>> {
        let unit = self.reporter.units.add(engine, source);
        let in_unit = |error| unit.wrap(error, position);

        let namespace = Rc::new(Namespace { borrows_from_script: true, ..Namespace::default() });
        let ast = self.linker.compile(engine, &unit, &namespace).map_err(in_unit)?;
        let module = Module::eval_ast_as_new(Scope::new(), &ast, engine).map_err(in_unit)?;
        Ok(Rc::new(module))
    }
}

/// Returns the module of the standard library that has this name.
fn find_standard(name: &str) -> Result<FoundModule> {
    let mut other_names = Vec::new();
    for module in STANDARD_MODULES {
        if module.path == name {
            return Ok(FoundModule { path: name.into(), source: Source::snippet(name, module.text) });
        }
        other_names.push(module.path);
    }
    bail!("there is no module `{name}`{}", suggest::choices(name, &other_names))
}

impl ModuleResolver for Resolver {
    fn resolve(
        &self,
        engine: &Engine,
        importer: Option<&str>,
        path: &str,
        position: Position,
    ) -> RhaiResult<Rc<Module>> {
        let error_at_import = |message: String| Box::new(EvalAltResult::ErrorRuntime(message.into(), position));
        let found = self
            .find(importer, path)
            .map_err(|error| error_at_import(format!("cannot import \"{path}\": {error:#}")))?;
        if let Some(module) = self.linker.known_module(&found.path) {
            return Ok(module);
        }

        let cycle = self.linker.import_cycle(&found.path);
        if let Some(first) = cycle.first() {
            return Err(error_at_import(format!(
                "import cycle: {} → {first}\nhelp: move what they share into a module of its own",
                cycle.join(" → ")
            )));
        }

        let import = PendingImport { path: found.path, name: found.source.name.clone(), has_parameters: false };
        self.linker.pending_imports.borrow_mut().push(import);
        let result = self.run(engine, found.source, position);
        let import =
            self.linker.pending_imports.borrow_mut().pop().expect("each import takes only itself off the stack");

        let module = result?;
        self.linker.keep_module(import, module.clone());
        Ok(module)
    }
}

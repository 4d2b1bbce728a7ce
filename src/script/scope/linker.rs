//! Compiles each unit into its namespace, runs scripts, and makes the pointers through which closures are called.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::PathBuf;
use std::rc::Rc;

use rhai::{
    AST, Dynamic, Engine, EvalAltResult, FnPtr, GlobalRuntimeState, ImmutableString, Module, NativeCallContext, Scope,
};

use super::closure::Closure;
use super::code::{Import, Namespace};
use super::rewrite::{Rewriter, RewrittenFunction};
use crate::script::report::RhaiResult;
use crate::script::source::{Unit, first_lint};

/// The most lines that a unit may have. Rhai counts lines in 16 bits.
const MAX_LINES: usize = 50_000;
/// The most parameters that a closure may have. Each number up to this needs a trampoline.
pub(super) const MAX_PARAMETERS: usize = 64;
/// The name of a trampoline is this prefix, by which Rhai knows a closure, followed by its number of parameters.
pub(super) const TRAMPOLINE_PREFIX: &str = "anon$";
/// The name in a pointer to a function with several definitions. Rhai finds no function of this name, and so leaves
/// the call to the host, which chooses a definition by the number of arguments.
pub(super) const OVERLOADED: &str = "the_overloaded_function";

/// A script that is running.
pub(super) struct Script {
    namespace: Rc<Namespace>,
    /// The imported modules that declare parameters, by their paths. Each script evaluates these anew.
    pub modules: HashMap<PathBuf, Rc<Module>>,
}

/// A module whose top level is running.
pub(super) struct PendingImport {
    /// The canonical path, which is the same by whichever route the module is imported.
    pub path: PathBuf,
    /// The name by which messages refer to the module.
    pub name: String,
    /// Whether the module, or one that it imports, has declared a parameter so far.
    pub has_parameters: bool,
}

/// The namespaces of all units, and the scripts and modules that are in use.
#[derive(Default)]
pub struct Linker {
    /// The namespace of each unit that has been compiled, by the unit's id.
    namespaces: RefCell<HashMap<ImmutableString, Rc<Namespace>>>,
    /// The scripts that are running, outermost first. There are several if one has called `run_script`.
    pub(super) scripts: RefCell<Vec<Script>>,
    /// The imported modules that declare no parameters, by their paths. All scripts share these.
    pub(super) modules: RefCell<HashMap<PathBuf, Rc<Module>>>,
    /// The modules that are being imported, outermost first.
    pub(super) pending_imports: RefCell<Vec<PendingImport>>,
    /// A pointer to each trampoline, indexed by the number of parameters of the closures that it calls.
    pub(super) trampolines: RefCell<Vec<FnPtr>>,
}

impl Linker {
    /// Checks, compiles and rewrites a unit, and adds its functions to the namespace.
    pub(super) fn compile(&self, engine: &Engine, unit: &Rc<Unit>, namespace: &Rc<Namespace>) -> RhaiResult<AST> {
        let ast = parse(engine, unit)?;
        let mut rewriter = Rewriter::new(unit, namespace, &ast);

        let mut functions = Module::clone(&namespace.functions.borrow());
        for function in ast.iter_fn_def() {
            let Some(RewrittenFunction { definition, code }) = rewriter.rewrite_named_function(function) else {
                continue;
            };
            // A method of one type, `fn Type.name()`, cannot be passed by its name.
            if definition.this_type.is_none() {
                let mut overloads = namespace.overloads.borrow_mut();
                overloads.entry(definition.name.clone()).or_default().insert(definition.params.len(), code);
            }
            functions.set_script_fn(definition);
        }
        // Rhai records constants only for a unit whose module holds something, so this adds a nameless variable.
        functions.set_var("", ()).set_id(unit.id.clone());
        namespace.functions.replace(Rc::new(functions));
        self.namespaces.borrow_mut().insert(unit.id.clone(), namespace.clone());

        let statements = rewriter.rewrite_top_level(ast.statements());
        let mut linked = AST::new(statements, namespace.functions.borrow().clone());
        linked.set_source(unit.id.clone());
        Ok(linked)
    }

    /// Runs a script, and returns the value of its last expression.
    pub fn run(
        &self,
        engine: &Engine,
        unit: &Rc<Unit>,
        namespace: Rc<Namespace>,
        scope: &mut Scope,
    ) -> RhaiResult<Dynamic> {
        let ast = self.compile(engine, unit, &namespace)?;

        self.scripts.borrow_mut().push(Script { namespace, modules: HashMap::new() });
        let result = engine.eval_ast_with_scope(scope, &ast);
        self.scripts.borrow_mut().pop();

        match result {
            // Rhai reports an `exit` inside the closure of `map`, `filter` and the like as a failure of that function.
            Err(error) if matches!(error.unwrap_inner(), EvalAltResult::Exit(..)) => Ok(Dynamic::UNIT),
            result => result,
        }
    }

    /// Evaluates a unit as if it stood at a call. It sees the functions, imports and constants there, but no variables.
    pub fn evaluate_at(&self, call: &NativeCallContext, unit: &Rc<Unit>) -> RhaiResult<Dynamic> {
        let state = call.global_runtime_state();
        let caller = self.namespace_of(state).unwrap_or_default();

        // The namespace is a copy, so that nothing which the unit defines reaches the caller.
        let imports = state.scan_imports_raw().map(|(alias, module)| Import::new(alias, module)).collect();
        let namespace = Rc::new(Namespace {
            functions: caller.functions.clone(),
            overloads: caller.overloads.clone(),
            imports: RefCell::new(imports),
            constants: Rc::new((*caller.constants).clone()),
            borrows_from_script: true,
        });
        let mut scope = Scope::new();
        for (name, value) in caller.constants.borrow().iter() {
            scope.push_constant_dynamic(name.as_str(), value.clone());
        }

        let ast = self.compile(call.engine(), unit, &namespace)?;
        call.engine().eval_ast_with_scope(&mut scope, &ast)
    }

    /// Frees all code. Namespaces and their functions refer to each other, so dropping the linker would not do that.
    pub fn clear(&self) {
        for namespace in self.namespaces.take().values() {
            namespace.clear();
        }
        self.modules.take();
    }

    /// Returns the namespace of the unit whose code is running in `state`.
    pub(super) fn namespace_of(&self, state: &GlobalRuntimeState) -> Option<Rc<Namespace>> {
        self.namespaces.borrow().get(state.source()?).cloned()
    }

    /// Returns the namespace of the innermost script that is running.
    pub(super) fn script_namespace(&self) -> Option<Rc<Namespace>> {
        self.scripts.borrow().last().map(|script| script.namespace.clone())
    }

    /// Returns the value that a script holds for a closure: a pointer to a trampoline, curried with the closure.
    pub(super) fn pointer_to(&self, closure: Closure) -> RhaiResult<FnPtr> {
        let Some(mut pointer) = self.trampolines.borrow().get(closure.parameter_count()).cloned() else {
            return Err(format!("a closure may have at most {MAX_PARAMETERS} parameters").into());
        };
        pointer.add_curry(Dynamic::from(Rc::new(closure)));
        Ok(pointer)
    }

    /// Returns a pointer, which any unit can call, to the function `name` of the unit that is running in `state`.
    pub fn named_pointer(&self, state: &GlobalRuntimeState, name: &str) -> Option<Dynamic> {
        let overloads = self.namespace_of(state)?.overloads.borrow().get(name)?.clone();
        let code = overloads.values().next()?.clone();
        let plain_pointer = FnPtr::new(name).ok()?;
        let closure = Closure::new(code, Vec::new(), Some(plain_pointer), state);
        if overloads.len() == 1 {
            return self.pointer_to(closure).ok().map(Dynamic::from);
        }

        let mut pointer = FnPtr::new(OVERLOADED).ok()?;
        pointer.add_curry(Dynamic::from(Rc::new(closure)));
        Some(pointer.into())
    }

    /// Returns whether a function of this name only passes a call on to a closure.
    pub fn is_trampoline(name: &str) -> bool {
        name == OVERLOADED || name.starts_with(TRAMPOLINE_PREFIX)
    }
}

/// Returns the syntax tree of a unit, unless the unit is too long or has wrong or misleading syntax.
fn parse(engine: &Engine, unit: &Unit) -> RhaiResult<AST> {
    if unit.source.line_count() > MAX_LINES {
        return Err("the script has over 50,000 lines\nhelp: split it into modules".into());
    }
    let parsed = engine.compile(&unit.source.text);
    if let Some(lint) = first_lint(unit, &parsed) {
        return Err(EvalAltResult::ErrorRuntime(lint.message.into(), lint.position).into());
    }
    Ok(parsed?)
}

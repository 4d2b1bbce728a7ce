//! Runs the body of a function or a closure in the namespace of the unit where it is written.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::rc::Rc;

use rhai::{Dynamic, EvalContext, Expr, GlobalRuntimeState, ImmutableString, Module, Position};

use crate::script::report::RhaiResult;
use crate::script::source::Unit;

/// A module, and the alias that `import ".." as alias` has given it.
#[derive(Clone)]
pub struct Import {
    pub alias: ImmutableString,
    pub module: Rc<Module>,
}

impl Import {
    pub fn new(alias: &ImmutableString, module: &Rc<Module>) -> Self {
        Self { alias: alias.clone(), module: module.clone() }
    }
}

/// Makes modules visible to the code that runs in `state`. Later ones shadow earlier ones with the same alias.
fn push_imports(state: &mut GlobalRuntimeState, imports: &[Import]) {
    for Import { alias, module } in imports {
        state.push_import(alias.clone(), module.clone());
    }
}

/// The definitions of the functions that share a name, by their number of parameters.
pub type Overloads = BTreeMap<usize, Rc<Code>>;

/// The functions, imports and constants that the code of a unit sees. The entries of a REPL share one namespace.
#[derive(Default)]
pub struct Namespace {
    /// The unit's functions, as the module in which Rhai looks them up.
    pub(super) functions: RefCell<Rc<Module>>,
    /// The code of the unit's functions, by name. A pointer to a function is made from this.
    pub(super) overloads: RefCell<HashMap<ImmutableString, Overloads>>,
    /// The imports that the unit's top level has run so far.
    pub(super) imports: RefCell<Vec<Import>>,
    /// The constants of the unit's top level, which its functions read as `global::NAME`.
    pub(super) constants: Rc<RefCell<BTreeMap<ImmutableString, Dynamic>>>,
    /// Whether the code may, as a last resort, use the functions and imports of the running script. A module may.
    pub(super) borrows_from_script: bool,
}

impl Namespace {
    /// Installs the imports and constants in a state that is about to run this namespace's code.
    ///
    /// `script` is the namespace of the running script.
    pub(super) fn install(&self, state: &mut GlobalRuntimeState, script: Option<&Self>) {
        if self.borrows_from_script
            && let Some(script) = script
        {
            push_imports(state, &script.imports.borrow());
        }
        push_imports(state, &self.imports.borrow());
        state.constants = Some(self.constants.clone());
    }

    /// Empties the namespace. Its functions refer back to it, so it would otherwise never be freed.
    pub(super) fn clear(&self) {
        self.functions.take();
        self.overloads.take();
        self.imports.take();
        self.constants.take();
    }
}

/// A variable whose method is given a closure, such as the `f` of `f.sample(|p| ..)`.
///
/// Rhai locks the variable while the method runs, so the closure cannot capture it. This is kept for that error.
#[derive(Clone)]
pub struct Receiver {
    pub name: ImmutableString,
    pub position: Position,
    /// The property that directly follows the variable, such as the `velocity` of `p.velocity.map(..)`.
    pub first_property: Option<ImmutableString>,
}

/// A constant as the code names it, `alias::name`. The alias is that of a module, or `global`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct QualifiedName {
    pub alias: ImmutableString,
    pub name: ImmutableString,
}

/// The definition of a function or a closure. All the closures that one expression makes share it.
pub struct Code {
    pub unit: Rc<Unit>,
    /// Where the closure, or the body of the function, starts in the unit.
    pub start: Position,
    pub(super) namespace: Rc<Namespace>,
    /// The names of the variables that the code captures, followed by those of its parameters.
    pub(super) variables: Vec<ImmutableString>,
    pub(super) body: Expr,
    /// The aliases of the modules that the code uses.
    pub(super) aliases: Vec<ImmutableString>,
    /// The constants that the code reads as `alias::name`.
    pub(super) constants: BTreeSet<QualifiedName>,
    /// The variables within whose method calls the code is written, outermost first.
    pub(super) receivers: Vec<Receiver>,
}

impl Code {
    /// Evaluates the body. The caller must have put its variables into the scope of `context`.
    ///
    /// `script` is the namespace of the running script, and `imports` shadow those of the unit's top level.
    pub(super) fn run(
        &self,
        context: &mut EvalContext,
        script: Option<&Namespace>,
        imports: &[Import],
    ) -> RhaiResult<Dynamic> {
        let functions = self.namespace.functions.borrow().clone();
        let is_called_from_own_unit = matches!(context.namespaces(), [only] if Rc::ptr_eq(only, &functions));
        let result = if is_called_from_own_unit {
            self.run_in_present_state(context, imports)
        } else {
            let mut state = context.engine().new_global_runtime_state();
            state.level = context.call_level();
            state.tag = context.tag().clone();
            state.source = Some(self.unit.id.clone());
            state.lib.push(functions);
            self.namespace.install(&mut state, script);
            push_imports(&mut state, imports);
            self.run_in_state(context, state)
        };
        result.map_err(|error| self.unit.wrap(error, Position::NONE))
    }

    /// Evaluates the body in the caller's state, to which `imports` are added for that time.
    fn run_in_present_state(&self, context: &mut EvalContext, imports: &[Import]) -> RhaiResult<Dynamic> {
        let import_count = context.global_runtime_state().num_imports();
        push_imports(context.global_runtime_state_mut(), imports);
        let result = context.new_frame().with_source(&self.unit.id).eval_expression_tree(&(&self.body).into());
        context.global_runtime_state_mut().truncate_imports(import_count);
        result
    }

    /// Evaluates the body in another state, and then restores the caller's.
    fn run_in_state(&self, context: &mut EvalContext, state: GlobalRuntimeState) -> RhaiResult<Dynamic> {
        let callers_state = std::mem::replace(context.global_runtime_state_mut(), state);
        // Rhai caches the functions that it has found by their names alone, so the caller's cache would be wrong here.
        let result = context.new_frame().with_new_caching_layer().eval_expression_tree(&(&self.body).into());
        let finished_state = std::mem::replace(context.global_runtime_state_mut(), callers_state);
        *context.tag_mut() = finished_state.tag;
        result
    }
}

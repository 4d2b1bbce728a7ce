//! Namespaces, and running a function's or a closure's body in its own.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::rc::Rc;

use rhai::{Dynamic, EvalContext, Expr, GlobalRuntimeState, ImmutableString, Module, Position};

use crate::script::report::RhaiResult;
use crate::script::source::Unit;

pub type Import = (ImmutableString, Rc<Module>);

/// What the code of a unit sees. The entries of a REPL share one.
#[derive(Default)]
pub struct Namespace {
    pub(super) functions: RefCell<Rc<Module>>,
    /// The code of the functions, by name and number of parameters.
    pub(super) named: RefCell<HashMap<ImmutableString, BTreeMap<usize, Rc<Code>>>>,
    /// Those of the top level, so far.
    pub(super) imports: RefCell<Vec<Import>>,
    pub(super) constants: Rc<RefCell<BTreeMap<ImmutableString, Dynamic>>>,
    /// As a last resort, a module may use the functions and imports of the script that runs.
    pub(super) borrows_from_script: bool,
}

impl Namespace {
    /// Gives a state that is about to run this namespace's code its imports and constants.
    pub(super) fn furnish(&self, state: &mut GlobalRuntimeState, script: Option<&Self>) {
        for namespace in script.filter(|_| self.borrows_from_script).into_iter().chain([self]) {
            state.extend(namespace.imports.borrow().iter().cloned());
        }
        state.constants = Some(self.constants.clone());
    }

    /// Its functions refer back to it.
    pub(super) fn clear(&self) {
        drop((self.functions.take(), self.named.take(), self.imports.take(), self.constants.take()));
    }
}

/// A variable whose method is being given a closure.
#[derive(Clone)]
pub struct Receiver {
    pub name: ImmutableString,
    pub position: Position,
    pub first_property: Option<ImmutableString>,
}

/// A function or a closure, as it is written.
pub struct Code {
    pub unit: Rc<Unit>,
    pub start: Position,
    pub(super) namespace: Rc<Namespace>,
    /// The variables that it captures, then its own parameters.
    pub(super) variables: Vec<ImmutableString>,
    pub(super) body: Expr,
    /// The names of the modules that it uses.
    pub(super) aliases: Vec<ImmutableString>,
    /// The variables that it reads as `alias::name`.
    pub(super) constants: BTreeSet<(ImmutableString, ImmutableString)>,
    pub(super) receivers: Vec<Receiver>,
}

impl Code {
    /// Evaluates the body, whose variables are in the scope. `imports` shadow those of the top level.
    pub(super) fn run(
        &self,
        context: &mut EvalContext,
        script: Option<&Namespace>,
        imports: &[Import],
    ) -> RhaiResult<Dynamic> {
        let functions = self.namespace.functions.borrow().clone();
        let result = if matches!(context.namespaces(), [only] if Rc::ptr_eq(only, &functions)) {
            let count = context.global_runtime_state().num_imports();
            context.global_runtime_state_mut().extend(imports.iter().cloned());
            let result = context.new_frame().with_source(&self.unit.id).eval_expression_tree(&(&self.body).into());
            context.global_runtime_state_mut().truncate_imports(count);
            result
        } else {
            let mut state = context.engine().new_global_runtime_state();
            (state.level, state.tag, state.source) =
                (context.call_level(), context.tag().clone(), Some(self.unit.id.clone()));
            state.lib.push(functions);
            self.namespace.furnish(&mut state, script);
            state.extend(imports.iter().cloned());
            let outer = std::mem::replace(context.global_runtime_state_mut(), state);
            // Rhai remembers the functions that it has found by their names alone.
            let result = context.new_frame().with_new_caching_layer().eval_expression_tree(&(&self.body).into());
            *context.tag_mut() = std::mem::replace(context.global_runtime_state_mut(), outer).tag;
            result
        };
        result.map_err(|error| self.unit.wrap(error, Position::NONE))
    }
}

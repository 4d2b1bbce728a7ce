//! Compiles units into namespaces, and evaluates the hooks that tie their code to those.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::PathBuf;
use std::rc::Rc;

use rhai::{
    AST, Dynamic, Engine, EvalAltResult, EvalContext, FnPtr, GlobalRuntimeState, ImmutableString, Module,
    NativeCallContext, Position, Scope,
};

use super::closure::Closure;
use super::code::{Code, Namespace};
use super::rewrite::{Hook, Rewriter};
use crate::script::report::RhaiResult;
use crate::script::source::{Unit, first_lint};

/// Rhai counts lines in 16 bits.
const MAX_LINES: usize = 50_000;
const MAX_PARAMETERS: usize = 64;
/// The name in a pointer to a function with several definitions. Rhai never finds it, and asks.
const OVERLOADED: &str = "the_overloaded_function";

/// A script that is running.
pub(super) struct Script {
    namespace: Rc<Namespace>,
    /// The modules that declare parameters, which are its own.
    pub modules: HashMap<PathBuf, Rc<Module>>,
}

#[derive(Default)]
pub struct Linker {
    /// By the id of the unit.
    namespaces: RefCell<HashMap<ImmutableString, Rc<Namespace>>>,
    /// Outermost first.
    pub(super) scripts: RefCell<Vec<Script>>,
    /// The modules that are the same for all scripts.
    pub(super) modules: RefCell<HashMap<PathBuf, Rc<Module>>>,
    /// The modules that are being imported, outermost first: the key, the name, and whether it declares parameters.
    pub(super) importing: RefCell<Vec<(PathBuf, String, bool)>>,
    trampolines: RefCell<Vec<FnPtr>>,
}

impl Linker {
    /// Checks and compiles a unit, and adds its functions to the namespace.
    pub(super) fn compile(&self, engine: &Engine, unit: &Rc<Unit>, namespace: &Rc<Namespace>) -> RhaiResult<AST> {
        if unit.source.line_count() > MAX_LINES {
            return Err("the script has over 50,000 lines\nhelp: split it into modules".into());
        }
        let parsed = engine.compile(&unit.source.text);
        if let Some((message, position)) = first_lint(unit, &parsed) {
            return Err(EvalAltResult::ErrorRuntime(message.into(), position).into());
        }
        let (ast, mut functions) = (parsed?, Module::clone(&namespace.functions.borrow()));
        let mut rewriter = Rewriter::new(unit, namespace, &ast);
        for (function, code) in ast.iter_fn_def().filter_map(|function| rewriter.named_function(function)) {
            if function.this_type.is_none() {
                namespace
                    .named
                    .borrow_mut()
                    .entry(function.name.clone())
                    .or_default()
                    .insert(function.params.len(), code);
            }
            functions.set_script_fn(function);
        }
        // Rhai records constants only for a unit whose module holds something.
        functions.set_var("", ()).set_id(unit.id.clone());
        namespace.functions.replace(Rc::new(functions));
        self.namespaces.borrow_mut().insert(unit.id.clone(), namespace.clone());
        let mut linked = AST::new(rewriter.top_level(ast.statements()), namespace.functions.borrow().clone());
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
        let value = engine.eval_ast_with_scope(scope, &ast);
        self.scripts.borrow_mut().pop();
        // Rhai takes an `exit` inside `map` and its kin for their failure.
        value.or_else(|error| {
            if matches!(error.unwrap_inner(), EvalAltResult::Exit(..)) { Ok(Dynamic::UNIT) } else { Err(error) }
        })
    }

    /// Evaluates a unit as if it stood at a call, with the constants but not the variables there.
    pub fn evaluate_at(&self, call: &NativeCallContext, unit: &Rc<Unit>) -> RhaiResult<Dynamic> {
        let state = call.global_runtime_state();
        let caller = self.namespace_of(state).unwrap_or_default();
        let namespace = Namespace {
            functions: caller.functions.clone(),
            named: caller.named.clone(),
            imports: RefCell::new(
                state.scan_imports_raw().map(|(name, module)| (name.clone(), module.clone())).collect(),
            ),
            constants: Rc::new((*caller.constants).clone()),
            borrows_from_script: true,
        };
        let mut constants = Scope::new();
        for (name, value) in caller.constants.borrow().iter() {
            constants.push_constant_dynamic(name.as_str(), value.clone());
        }
        call.engine().eval_ast_with_scope(&mut constants, &self.compile(call.engine(), unit, &Rc::new(namespace))?)
    }

    /// Breaks the cycles between namespaces and their code.
    pub fn clear(&self) {
        self.namespaces.take().values().for_each(|namespace| namespace.clear());
        self.modules.take();
    }

    fn namespace_of(&self, state: &GlobalRuntimeState) -> Option<Rc<Namespace>> {
        self.namespaces.borrow().get(state.source()?).cloned()
    }

    fn script(&self) -> Option<Rc<Namespace>> {
        self.scripts.borrow().last().map(|script| script.namespace.clone())
    }

    fn pointer_to(&self, closure: Closure) -> RhaiResult<Dynamic> {
        let trampoline = self.trampolines.borrow().get(closure.parameter_count()).cloned();
        let mut pointer =
            trampoline.ok_or_else(|| format!("a closure may have at most {MAX_PARAMETERS} parameters"))?;
        pointer.add_curry(Dynamic::from(Rc::new(closure)));
        Ok(pointer.into())
    }

    /// A pointer to the running unit's function of this name that works from anywhere.
    pub fn named_pointer(&self, state: &GlobalRuntimeState, name: &str) -> Option<Dynamic> {
        let overloads = self.namespace_of(state)?.named.borrow().get(name)?.clone();
        let closure = Closure::new(overloads.values().next()?.clone(), Vec::new(), Some(FnPtr::new(name).ok()?), state);
        if overloads.len() == 1 {
            return self.pointer_to(closure).ok();
        }
        let mut pointer = FnPtr::new(OVERLOADED).ok()?;
        pointer.add_curry(Dynamic::from(Rc::new(closure)));
        Some(pointer.into())
    }

    pub fn is_trampoline(name: &str) -> bool {
        name == OVERLOADED || name.starts_with("anon$")
    }

    /// For a call that has failed: if it is through a pointer to several definitions, calls the one that suits.
    pub fn call_overload(
        &self,
        context: &EvalContext,
        name: &str,
        arguments: &mut [&mut Dynamic],
        is_method: bool,
    ) -> Option<RhaiResult<Dynamic>> {
        let (this, rest) = arguments.split_at_mut_checked(usize::from(is_method)).filter(|_| name == OVERLOADED)?;
        let (closure, rest) = rest.split_first_mut()?;
        let closure = closure.read_lock::<Rc<Closure>>()?.overload(rest.len())?;
        let pointer = self.pointer_to(closure).ok()?.try_cast::<FnPtr>()?;
        let call =
            NativeCallContext::from((context.engine(), name, None, context.global_runtime_state(), Position::NONE));
        let rest: Vec<_> = rest.iter().map(|argument| argument.flatten_clone()).collect();
        Some(pointer.call_raw(&call, this.first_mut().map(|this| &mut **this), rest))
    }

    /// For a call in a module that has failed: calls the running script's function instead, if nothing else has its name.
    pub fn call_in_script(
        &self,
        context: &EvalContext,
        name: &str,
        arguments: &mut [&mut Dynamic],
        is_method: bool,
    ) -> Option<RhaiResult<Dynamic>> {
        let count = arguments.len();
        let script = self.script().filter(|script| {
            script
                .named
                .borrow()
                .get(name)
                .is_some_and(|overloads| overloads.contains_key(&(count - usize::from(is_method))))
        })?;
        self.namespace_of(context.global_runtime_state()).filter(|namespace| namespace.borrows_from_script)?;
        let is_registered =
            |info: rhai::FuncInfo| (info.metadata.name == name && info.metadata.num_params == count).then_some(());
        context.engine().collect_fn_metadata(None, is_registered, true).is_empty().then(|| {
            let mut state = context.engine().new_global_runtime_state();
            state.level = context.call_level();
            // Twice, so that the function finds itself called from outside, and gets its imports.
            state.lib.extend(std::iter::repeat_n(script.functions.borrow().clone(), 2));
            NativeCallContext::from((context.engine(), name, None, &state, Position::NONE))
                .call_fn_raw(name, true, is_method, arguments)
        })
    }

    pub fn register(self: &Rc<Self>, engine: &mut Engine) {
        let linker = self.clone();
        Hook::Start.register(engine, move |context, _, state| {
            state.clone_cast::<Rc<Namespace>>().furnish(context.global_runtime_state_mut(), linker.script().as_deref());
            Ok(Dynamic::UNIT)
        });
        Hook::Imported.register(engine, |context, _, state| {
            let last = context
                .global_runtime_state()
                .iter_imports_raw()
                .next()
                .map(|(name, module)| (name.clone(), module.clone()));
            state.clone_cast::<Rc<Namespace>>().imports.borrow_mut().extend(last);
            Ok(Dynamic::UNIT)
        });
        let linker = self.clone();
        Hook::Function.register(engine, move |context, _, state| {
            state.clone_cast::<Rc<Code>>().run(context, linker.script().as_deref(), &[])
        });
        let linker = self.clone();
        Hook::Closure.register(engine, move |context, variables, state| {
            let captures =
                variables.iter().map(|variable| context.eval_expression_tree(variable)).collect::<RhaiResult<_>>()?;
            linker.pointer_to(Closure::new(state.clone_cast(), captures, None, context.global_runtime_state()))
        });
        let linker = self.clone();
        Hook::Pointer.register(engine, move |context, inputs, _| {
            let pointer = context.eval_expression_tree(&inputs[0])?;
            let bind = |pointer: rhai::DynamicReadLock<FnPtr>| {
                linker.named_pointer(context.global_runtime_state(), pointer.fn_name())
            };
            Ok(pointer.read_lock().and_then(bind).unwrap_or(pointer))
        });
        Hook::Iteration.register(engine, |context, inputs, state| {
            let result = context.eval_expression_tree(&inputs[0]);
            // The closures keep the cells that they share, and the next turn gets new ones.
            for name in state.clone_cast::<Rc<[ImmutableString]>>().iter() {
                context.scope_mut().get_mut(name).map(Dynamic::take);
            }
            result
        });
        self.register_trampolines(engine);
    }

    fn register_trampolines(self: &Rc<Self>, engine: &mut Engine) {
        let linker = self.clone();
        Hook::Trampoline.register(engine, move |context, _, state| {
            let names = state.clone_cast::<Rc<[ImmutableString]>>();
            let closure = context.scope_mut().remove::<Rc<Closure>>(&names[0]).ok_or("a closure has lost its code")?;
            let arguments = names[1..].iter().filter_map(|name| context.scope_mut().remove(name)).collect();
            closure.call(context, linker.script().as_deref(), arguments)
        });
        let mut module = Module::new();
        for count in 0..=MAX_PARAMETERS {
            let names: Rc<[ImmutableString]> = (0..=count).map(|index| index.to_string().into()).collect();
            let mut function = Hook::Trampoline.function(Dynamic::from(names.clone()));
            (function.name, function.params) = (format!("anon${count}").into(), names.iter().cloned().collect());
            let function = Rc::new(function);
            module.set_script_fn(function.clone());
            self.trampolines.borrow_mut().push(function.into());
        }
        engine.register_global_module(module.into());
    }
}

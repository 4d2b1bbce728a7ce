//! Represents a closure as a value that carries its code, so that any unit can call it.
//!
//! To Rhai, such a closure is a pointer to a *trampoline*, with a [`Closure`] as its first curried argument. A
//! trampoline is a function that every unit can find, and that only calls the [`Closure`] which it is given. There is
//! one for each number of parameters, because Rhai's `map`, `filter` and the like choose their arguments by that
//! number.

use std::rc::Rc;

use rhai::{Dynamic, EvalAltResult, EvalContext, FnPtr, GlobalRuntimeState, Position};

use super::code::{Code, Import, Namespace, QualifiedName};
use crate::script::report::{Frame, RhaiResult};

/// The depth at which [`detach`] stops copying a closure that captures itself, which would otherwise never end.
const MAX_CAPTURE_DEPTH: usize = 64;

/// A closure, or a named function that is used as a value.
#[derive(Clone)]
pub struct Closure {
    code: Rc<Code>,
    /// The values of the captured variables, in the order of `code.variables`.
    captures: Vec<Dynamic>,
    /// The modules that the aliases in the code stood for when the closure was made.
    imports: Vec<Import>,
    /// The plain pointer to the function, if the code is that of a named function.
    pub named: Option<FnPtr>,
}

/// A variable that a closure has captured.
pub struct CapturedVariable<'a> {
    pub name: &'a str,
    pub value: &'a Dynamic,
}

/// A constant that the code of a closure reads.
pub struct ReadConstant {
    /// The full name, such as `global::NAME`.
    pub name: String,
    pub value: Dynamic,
}

impl Closure {
    /// Makes a closure, and binds the aliases in its code to the modules that are imported in `state`.
    pub(super) fn new(
        code: Rc<Code>,
        captures: Vec<Dynamic>,
        named: Option<FnPtr>,
        state: &GlobalRuntimeState,
    ) -> Self {
        let mut imports = Vec::new();
        for alias in &code.aliases {
            if let Some(index) = state.find_import(alias)
                && let Some(module) = state.get_shared_import(index)
            {
                imports.push(Import { alias: alias.clone(), module });
            }
        }
        Self { code, captures, imports, named }
    }

    /// Returns the closure behind a pointer, or `None` if it points to a function that is registered from Rust.
    pub fn of(pointer: &FnPtr) -> Option<Rc<Self>> {
        let closure = pointer.curry().first()?.read_lock::<Rc<Self>>()?;
        Some(Rc::clone(&closure))
    }

    pub(super) fn parameter_count(&self) -> usize {
        self.code.variables.len() - self.captures.len()
    }

    /// Returns the place where the closure is written.
    pub fn frame(&self) -> Option<Frame> {
        Frame::new(&self.code.unit.source, self.code.start)
    }

    /// Returns the closure as it is written, on one line.
    pub fn text(&self) -> String {
        let tokens = &self.code.unit.tokens;
        let start = tokens.index_at(self.code.start);
        tokens.text_of(tokens.expression(start))
    }

    /// Returns each captured variable.
    pub fn captures(&self) -> impl Iterator<Item = CapturedVariable<'_>> {
        self.code.variables.iter().zip(&self.captures).map(|(name, value)| CapturedVariable { name, value })
    }

    /// Returns each constant that the code reads as `global::NAME` or from a module.
    pub fn constants(&self) -> impl Iterator<Item = ReadConstant> {
        self.code.constants.iter().filter_map(|constant| {
            let value = self.value_of(constant)?;
            Some(ReadConstant { name: format!("{}::{}", constant.alias, constant.name), value })
        })
    }

    fn value_of(&self, constant: &QualifiedName) -> Option<Dynamic> {
        match self.imports.iter().find(|import| import.alias == constant.alias) {
            Some(import) => import.module.get_var(&constant.name),
            None => self.code.namespace.constants.borrow().get(&constant.name).cloned(),
        }
    }

    /// Returns the definition of the same named function that has `parameter_count` parameters, if there is one.
    pub(super) fn overload(&self, parameter_count: usize) -> Option<Self> {
        let name = self.named.as_ref()?.fn_name();
        let code = self.code.namespace.overloads.borrow().get(name)?.get(&parameter_count)?.clone();
        Some(Self { code, imports: Vec::new(), ..self.clone() })
    }

    /// Runs the code with these arguments. `script` is the namespace of the running script.
    pub(super) fn call(
        &self,
        context: &mut EvalContext,
        script: Option<&Namespace>,
        arguments: Vec<Dynamic>,
    ) -> RhaiResult<Dynamic> {
        let names = self.code.variables.iter().cloned();
        let values = self.captures.iter().cloned().chain(arguments);
        context.scope_mut().extend(names.zip(values));

        self.code.run(context, script, &self.imports).map_err(|error| match error.unwrap_inner() {
            EvalAltResult::ErrorDataRace(..) => self.explain_data_race().unwrap_or(error),
            _ => error,
        })
    }

    /// Returns the error for a closure that has captured the variable whose method it is passed to.
    ///
    /// Rhai's own error names neither the variable nor a place.
    fn explain_data_race(&self) -> Option<Box<EvalAltResult>> {
        let name = self.captures().find(|variable| variable.value.is_locked())?.name;
        let receiver = self.code.receivers.iter().rfind(|receiver| receiver.name == name);

        let help = match receiver.and_then(|receiver| receiver.first_property.as_deref()) {
            Some("velocity" | "u" | "position") => format!(
                "`{name}.c` is the peculiar velocity v − u. Or take the array first: `let v = {name}.velocity; v.map(..)`"
            ),
            _ => {
                "compute the value first, outside the closure: `let norm = f.norm(); f.sample(|p| p.f / norm, points)`"
                    .into()
            }
        };
        let message = format!(
            "a closure captures `{name}`, on which the method is called; Rhai refuses that as a data race\nhelp: {help}"
        );

        let position = receiver.map_or(self.code.start, |receiver| receiver.position);
        let error = EvalAltResult::ErrorRuntime(message.into(), position);
        Some(self.code.unit.wrap(error.into(), Position::NONE))
    }
}

/// Replaces the variables that the closures in a value share with the script by copies of their present values.
///
/// Whatever the script assigns to those variables afterwards no longer changes what the closures compute.
pub fn detach(value: &mut Dynamic) {
    detach_within(value, &mut Vec::new());
}

/// Detaches a value that is reached through the captures of the `enclosing` closures.
fn detach_within(value: &mut Dynamic, enclosing: &mut Vec<*const Closure>) {
    // A locked variable cannot be read, because one of its methods is running. Calling the closure will report that.
    if value.is_locked() || is_endless_recursion(value, enclosing) {
        return;
    }
    *value = value.flatten_clone();

    if let Ok(mut array) = value.as_array_mut() {
        for entry in array.iter_mut() {
            detach_within(entry, enclosing);
        }
        return;
    }
    if let Ok(mut map) = value.as_map_mut() {
        for entry in map.values_mut() {
            detach_within(entry, enclosing);
        }
        return;
    }
    if let Some(mut pointer) = value.write_lock::<FnPtr>() {
        for argument in pointer.iter_curry_mut() {
            detach_within(argument, enclosing);
        }
        return;
    }
    if let Some(mut closure) = value.write_lock::<Rc<Closure>>() {
        enclosing.push(Rc::as_ptr(&closure));
        for capture in &mut Rc::make_mut(&mut closure).captures {
            detach_within(capture, enclosing);
        }
        enclosing.pop();
    }
}

/// Returns whether `value` points to one of the `enclosing` closures, and those are already nested too deeply.
fn is_endless_recursion(value: &Dynamic, enclosing: &[*const Closure]) -> bool {
    let Some(pointer) = value.read_lock::<FnPtr>() else { return false };
    let Some(closure) = Closure::of(&pointer) else { return false };
    enclosing.len() > MAX_CAPTURE_DEPTH && enclosing.contains(&Rc::as_ptr(&closure))
}

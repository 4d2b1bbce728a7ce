//! Closures as values that carry their code.
//!
//! To Rhai, a closure is a pointer to one of a few *trampolines* that every unit can find, with a [`Closure`] as
//! its first curried argument. There is one for each number of parameters, since `map` and its kin go by that.

use std::rc::Rc;

use rhai::{Dynamic, EvalAltResult, EvalContext, FnPtr, GlobalRuntimeState, Position};

use super::code::{Code, Import, Namespace, Receiver};
use crate::script::report::{Frame, RhaiResult};

/// A closure that captures itself would otherwise be copied without end.
const MAX_CAPTURE_DEPTH: usize = 64;

#[derive(Clone)]
pub struct Closure {
    code: Rc<Code>,
    captures: Vec<Dynamic>,
    /// The modules that its aliases stood for when it was made.
    imports: Vec<Import>,
    /// The pointer that it stands for, if its code is that of a named function.
    pub named: Option<FnPtr>,
}

impl Closure {
    pub(super) fn new(
        code: Rc<Code>,
        captures: Vec<Dynamic>,
        named: Option<FnPtr>,
        state: &GlobalRuntimeState,
    ) -> Self {
        let import =
            |alias: &rhai::ImmutableString| Some((alias.clone(), state.get_shared_import(state.find_import(alias)?)?));
        Self { imports: code.aliases.iter().filter_map(import).collect(), code, captures, named }
    }

    /// The closure behind a pointer, unless that is to a registered function.
    pub fn of(pointer: &FnPtr) -> Option<Rc<Self>> {
        pointer.curry().first()?.read_lock::<Rc<Self>>().map(|closure| closure.clone())
    }

    pub(super) fn parameter_count(&self) -> usize {
        self.code.variables.len() - self.captures.len()
    }

    /// Where it is written.
    pub fn frame(&self) -> Option<Frame> {
        Frame::new(&self.code.unit.source, self.code.start)
    }

    /// As it is written, on one line.
    pub fn text(&self) -> String {
        let tokens = &self.code.unit.tokens;
        tokens.text_of(tokens.expression(tokens.index_at(self.code.start)))
    }

    pub fn captures(&self) -> impl Iterator<Item = (&str, &Dynamic)> {
        self.code.variables.iter().map(|name| name.as_str()).zip(&self.captures)
    }

    /// The values that it reads as `global::NAME` or from a module.
    pub fn constants(&self) -> impl Iterator<Item = (String, Dynamic)> {
        self.code.constants.iter().filter_map(|(alias, name)| {
            let value = match self.imports.iter().find(|(other, _)| other == alias) {
                Some((_, module)) => module.get_var(name),
                None => self.code.namespace.constants.borrow().get(name).cloned(),
            };
            Some((format!("{alias}::{name}"), value?))
        })
    }

    /// The definition with this many parameters of the function that it stands for.
    pub(super) fn overload(&self, count: usize) -> Option<Self> {
        let code = self.code.namespace.named.borrow().get(self.named.as_ref()?.fn_name())?.get(&count)?.clone();
        Some(Self { code, imports: Vec::new(), ..self.clone() })
    }

    pub(super) fn call(
        &self,
        context: &mut EvalContext,
        script: Option<&Namespace>,
        arguments: Vec<Dynamic>,
    ) -> RhaiResult<Dynamic> {
        context
            .scope_mut()
            .extend(self.code.variables.iter().cloned().zip(self.captures.iter().cloned().chain(arguments)));
        self.code.run(context, script, &self.imports).map_err(|error| match error.unwrap_inner() {
            EvalAltResult::ErrorDataRace(..) => self.data_race().unwrap_or(error),
            _ => error,
        })
    }

    /// Rhai's own error names neither the variable nor a place.
    fn data_race(&self) -> Option<Box<EvalAltResult>> {
        let (name, _) = self.captures().find(|(_, value)| value.is_locked())?;
        let receiver = self.code.receivers.iter().rfind(|receiver| receiver.name == name);
        let help = match receiver.and_then(|receiver| receiver.first_property.as_deref()) {
            Some("velocity" | "u" | "position") => {
                format!(
                    "`{name}.c` is the peculiar velocity v − u. Or take the array first: `let v = {name}.velocity; v.map(..)`"
                )
            }
            _ => {
                "compute the value first, outside the closure: `let norm = f.norm(); f.sample(|p| p.f / norm, points)`"
                    .into()
            }
        };
        let message = format!(
            "a closure captures `{name}`, on which the method is called; Rhai refuses that as a data race\nhelp: {help}"
        );
        let position = receiver.map_or(self.code.start, |&Receiver { position, .. }| position);
        Some(self.code.unit.wrap(EvalAltResult::ErrorRuntime(message.into(), position).into(), Position::NONE))
    }
}

/// Replaces the variables that the closures in a value share with the script by their present values.
pub fn detach(value: &mut Dynamic) {
    detach_within(value, &mut Vec::new());
}

fn detach_within(value: &mut Dynamic, enclosing: &mut Vec<*const Closure>) {
    // Its method is running, which a call of the closure will report.
    if value.is_locked() {
        return;
    }
    let closure = value.read_lock::<FnPtr>().and_then(|pointer| Closure::of(&pointer));
    if closure.is_some_and(|closure| enclosing.len() > MAX_CAPTURE_DEPTH && enclosing.contains(&Rc::as_ptr(&closure))) {
        return;
    }
    *value = value.flatten_clone();
    if let Ok(mut array) = value.as_array_mut() {
        return array.iter_mut().for_each(|entry| detach_within(entry, enclosing));
    }
    if let Ok(mut map) = value.as_map_mut() {
        return map.values_mut().for_each(|entry| detach_within(entry, enclosing));
    }
    if let Some(mut pointer) = value.write_lock::<FnPtr>() {
        return pointer.iter_curry_mut().for_each(|argument| detach_within(argument, enclosing));
    }
    if let Some(mut closure) = value.write_lock::<Rc<Closure>>() {
        enclosing.push(Rc::as_ptr(&closure));
        Rc::make_mut(&mut closure).captures.iter_mut().for_each(|capture| detach_within(capture, enclosing));
        enclosing.pop();
    }
}

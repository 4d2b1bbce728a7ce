//! Registers functions together with their documentation, and carries errors across the boundary.

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;

use anyhow::Result;
use rhai::{Dynamic, Engine, EvalAltResult, NativeCallContext, Position, Variant};

use super::convert::{Argument, Output};
use super::diagnostic::{Error, Frame};
use super::{RhaiResult, Session};

/// The call of a registered function.
pub struct Call<'a> {
    pub context: &'a NativeCallContext<'a>,
    pub session: &'a Rc<Session>,
}

impl Call<'_> {
    /// Reports a warning with the line of this call, once per topic.
    pub fn warn_once(&self, topic: &str, message: impl FnOnce() -> String) {
        if self.session.is_first(topic) {
            self.session.console.diagnostic(&Error::new(&message(), self.frame().into_iter().collect()).as_warning());
        }
    }

    pub fn frame(&self) -> Option<Frame> {
        Frame::new(&*self.session.units.by_id(self.context.call_source()?)?, self.context.call_position())
    }
}

/// One way to call a function or read a property.
#[derive(Clone, Debug)]
pub struct Entry {
    pub section: &'static str,
    /// As in `f.step(stepper, dt)`, `f.time` or `bgk(nu)`.
    pub usage: &'static str,
    pub text: &'static str,
    /// The types of the receiver, if any, and the parameters.
    pub types: Vec<String>,
    pub output: String,
}

impl Entry {
    fn head(&self) -> &'static str {
        self.usage.split('(').next().unwrap_or(self.usage)
    }

    pub fn name(&self) -> &'static str {
        self.head().rsplit('.').next().unwrap_or(self.usage)
    }

    pub fn receiver(&self) -> Option<&'static str> {
        self.head().split_once('.').map(|(receiver, _)| receiver)
    }

    pub fn is_property(&self) -> bool {
        !self.usage.contains('(')
    }

    /// The receiver, if any, and the parameters.
    pub fn parameters(&self) -> Vec<&'static str> {
        let inside = self.usage.split(['(', ')']).nth(1).unwrap_or("");
        self.receiver().into_iter().chain(inside.split(", ").filter(|name| !name.is_empty())).collect()
    }

    pub fn signature(&self) -> String {
        let parameters = self.parameters().into_iter().zip(&self.types).skip(usize::from(self.receiver().is_some()));
        let parameters: Vec<_> = parameters.map(|(name, kind)| format!("{name}: {kind}")).collect();
        let call = if self.is_property() {
            self.usage.to_owned()
        } else {
            format!("{}({})", self.head(), parameters.join(", "))
        };
        if self.output.is_empty() { call } else { format!("{call} -> {}", self.output) }
    }

    fn argument<T: Argument>(&self, index: usize, raw: T::Raw, call: &Call) -> Result<T> {
        T::convert(raw, call).map_err(|error| match error.to_string() {
            text if text.starts_with("must ") => {
                let help = if text.contains("\nhelp") {
                    String::new()
                } else {
                    format!("\nhelp: the call is `{}`", self.signature())
                };
                anyhow::anyhow!("`{}` {text}{help}", self.parameters()[index])
            }
            _ => error,
        })
    }
}

thread_local!(static IN_FLIGHT: RefCell<Option<Box<EvalAltResult>>> = const { RefCell::new(None) });

/// Stands for a script's error, which is not `Send`, while that passes through the core.
#[derive(Debug)]
struct ScriptFailure;

impl fmt::Display for ScriptFailure {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("the script failed")
    }
}

pub fn from_script_error(error: Box<EvalAltResult>) -> anyhow::Error {
    IN_FLIGHT.set(Some(error));
    anyhow::Error::msg(ScriptFailure)
}

pub fn is_script_error(error: &anyhow::Error) -> bool {
    error.is::<ScriptFailure>()
}

/// The error to raise from the registered function `name`.
pub fn into_script_error(error: anyhow::Error, name: &str) -> Box<EvalAltResult> {
    match IN_FLIGHT.take().filter(|_| is_script_error(&error)) {
        Some(inner) if inner.is_system_exception() => inner,
        Some(inner) => EvalAltResult::ErrorInFunctionCall(name.to_owned(), String::new(), inner, Position::NONE).into(),
        None => format!("{error:#}").into(),
    }
}

/// A closure that can be registered. `Marker` tells its shapes apart.
pub trait Binding<Marker> {
    fn bind(self, api: &mut Api, name: String, entry: Entry);
}

/// Marks a closure that changes its first argument.
pub struct Mutating;

macro_rules! bindings {
    ($($index:literal $argument:ident $kind:ident),*) => {
        impl<F, R: Output, $($kind: Argument),*> Binding<($($kind,)*)> for F
        where
            F: Fn(&Call, $($kind),*) -> Result<R> + 'static,
        {
            fn bind(self, api: &mut Api, name: String, entry: Entry) {
                let (entry, session) = (api.add(Entry { types: vec![$($kind::name()),*], output: R::name(), ..entry }), api.session.clone());
                api.engine.register_fn(name, move |context: NativeCallContext, $($argument: $kind::Raw),*| -> RhaiResult<Dynamic> {
                    let call = &Call { context: &context, session: &session };
                    let run = || self(call, $(entry.argument($index, $argument, call)?),*);
                    run().map(R::into_dynamic).map_err(|error| into_script_error(error, entry.name()))
                });
            }
        }

        impl<F, R: Output, T: Argument + Variant + Clone, $($kind: Argument),*> Binding<(Mutating, T, ($($kind,)*))> for F
        where
            F: Fn(&Call, &mut T, $($kind),*) -> Result<R> + 'static,
        {
            fn bind(self, api: &mut Api, name: String, entry: Entry) {
                let entry = api.add(Entry { types: vec![<T as Argument>::name(), $($kind::name()),*], output: R::name(), ..entry });
                let session = api.session.clone();
                let function = move |context: NativeCallContext, receiver: &mut T, $($argument: $kind::Raw),*| -> RhaiResult<Dynamic> {
                    let call = &Call { context: &context, session: &session };
                    let run = |receiver: &mut T| self(call, receiver, $(entry.argument($index + 1, $argument, call)?),*);
                    run(receiver).map(R::into_dynamic).map_err(|error| into_script_error(error, entry.name()))
                };
                rhai::FuncRegistration::new(name).with_purity(false).register_into_engine(api.engine, function);
            }
        }
    };
}

bindings!();
bindings!(0 a A);
bindings!(0 a A, 1 b B);
bindings!(0 a A, 1 b B, 2 c C);
bindings!(0 a A, 1 b B, 2 c C, 3 d D);
bindings!(0 a A, 1 b B, 2 c C, 3 d D, 4 e E);

pub struct Api<'a> {
    pub engine: &'a mut Engine,
    pub session: &'a Rc<Session>,
    section: &'static str,
}

impl<'a> Api<'a> {
    pub fn new(engine: &'a mut Engine, session: &'a Rc<Session>) -> Self {
        Self { engine, session, section: "" }
    }

    /// The heading in the reference for what follows.
    pub fn section(&mut self, title: &'static str) {
        self.section = title;
    }

    fn add(&mut self, entry: Entry) -> Entry {
        if !entry.section.is_empty() {
            self.session.entries.borrow_mut().push(entry.clone());
        }
        entry
    }

    /// Registers a function, method or property, named as in `usage`. `text` is its documentation.
    pub fn define<Marker>(&mut self, usage: &'static str, text: &'static str, function: impl Binding<Marker>) {
        let entry = Entry { section: self.section, usage, text, types: Vec::new(), output: String::new() };
        let name = if entry.is_property() { format!("get${}", entry.name()) } else { entry.name().to_owned() };
        function.bind(self, name, entry);
    }

    /// Registers an operator, a setter or an indexer, which the text of its type covers.
    /// `usage` names its operands, as in `+(left, right)`.
    pub fn operator<Marker>(&mut self, usage: &'static str, function: impl Binding<Marker>) {
        let entry = Entry { section: "", usage, text: "", types: Vec::new(), output: String::new() };
        function.bind(self, entry.name().to_owned(), entry);
    }

    /// Documents what is registered by other means.
    pub fn describe(&mut self, usage: &'static str, types: &[&str], output: &str, text: &'static str) {
        let types = types.iter().map(|&kind| kind.to_owned()).collect();
        self.add(Entry { section: self.section, usage, text, types, output: output.to_owned() });
    }

    /// Registers a type, and how it prints.
    pub fn opaque<T: Argument + Variant + Clone>(&mut self, show: fn(&T) -> String) {
        self.engine.register_type_with_name::<T>(&<T as Argument>::name());
        for name in ["to_string", "to_debug", "print", "debug"] {
            self.engine.register_fn(name, move |value: &mut T| show(value));
        }
    }
}

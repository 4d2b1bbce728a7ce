//! Registers functions together with their documentation.

use std::rc::Rc;

use anyhow::{Result, anyhow};
use rhai::{Dynamic, Engine, NativeCallContext, Variant};

use super::convert::{Argument, Output, Unsuitable};
use super::session::{Call, Session};
use crate::script::report::{Entry, RhaiResult, into_script_error};

fn argument<T: Argument>(entry: &Entry, index: usize, raw: T::Raw, call: &Call) -> Result<T> {
    T::convert(raw, call).map_err(|error| match error.downcast::<Unsuitable>() {
        Ok(reason) => anyhow!("`{}` {reason}\nhelp: the call is `{}`", entry.parameters()[index], entry.signature()),
        Err(error) => error,
    })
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
                    let run = || self(call, $(argument(&entry, $index, $argument, call)?),*);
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
                    let run = |receiver: &mut T| self(call, receiver, $(argument(&entry, $index + 1, $argument, call)?),*);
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
            self.session.reporter.entries.borrow_mut().push(entry.clone());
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

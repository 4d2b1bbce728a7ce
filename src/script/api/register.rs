//! Registers functions with the engine, and records their signatures for error messages and for the reference.
//!
//! The text that explains a function is not here, but in `manual/`.

use std::rc::Rc;

use anyhow::{Result, anyhow};
use rhai::{Dynamic, Engine, NativeCallContext, Variant};

use super::convert::{Argument, Output, Unsuitable};
use super::session::{Call, Session};
use crate::script::report::{RhaiResult, Signature, into_script_error};

/// Converts one argument. If it is unsuitable, the error names the parameter and shows the signature.
fn argument<T: Argument>(signature: &Signature, index: usize, raw: T::Raw, call: &Call) -> Result<T> {
    T::convert(raw, call).map_err(|error| match error.downcast::<Unsuitable>() {
        Ok(reason) => anyhow!("`{}` {reason}\nhelp: the call is `{signature}`", signature.parameters()[index]),
        Err(error) => error,
    })
}

/// Returns the name under which Rhai looks up a function, or the getter of a property.
fn engine_name(signature: &Signature) -> String {
    if signature.is_property() { format!("get${}", signature.name()) } else { signature.name().to_owned() }
}

/// A closure that can be registered. `Marker` tells its shapes apart.
pub trait Binding<Marker> {
    /// Registers the closure as the call `usage`, and returns its signature.
    fn bind(self, api: &mut Api, usage: &'static str) -> Signature;
}

/// Marks a closure that changes its first argument.
pub struct Mutating;

macro_rules! bindings {
    ($($index:literal $argument:ident $kind:ident),*) => {
        impl<F, R: Output, $($kind: Argument),*> Binding<($($kind,)*)> for F
        where
            F: Fn(&Call, $($kind),*) -> Result<R> + 'static,
        {
            fn bind(self, api: &mut Api, usage: &'static str) -> Signature {
                let declared = Signature { usage, types: vec![$($kind::name()),*], output: R::name() };
                let signature = declared.clone();
                let session = api.session.clone();
                api.engine.register_fn(engine_name(&declared), move |context: NativeCallContext, $($argument: $kind::Raw),*| -> RhaiResult<Dynamic> {
                    let call = &Call { context: &context, session: &session };
                    let run = || self(call, $(argument(&signature, $index, $argument, call)?),*);
                    run().map(R::into_dynamic).map_err(|error| into_script_error(error, signature.name()))
                });
                declared
            }
        }

        impl<F, R: Output, T: Argument + Variant + Clone, $($kind: Argument),*> Binding<(Mutating, T, ($($kind,)*))> for F
        where
            F: Fn(&Call, &mut T, $($kind),*) -> Result<R> + 'static,
        {
            fn bind(self, api: &mut Api, usage: &'static str) -> Signature {
                let types = vec![<T as Argument>::name(), $($kind::name()),*];
                let declared = Signature { usage, types, output: R::name() };
                let signature = declared.clone();
                let session = api.session.clone();
                let function = move |context: NativeCallContext, receiver: &mut T, $($argument: $kind::Raw),*| -> RhaiResult<Dynamic> {
                    let call = &Call { context: &context, session: &session };
                    let run = |receiver: &mut T| self(call, receiver, $(argument(&signature, $index + 1, $argument, call)?),*);
                    run(receiver).map(R::into_dynamic).map_err(|error| into_script_error(error, signature.name()))
                };
                let registration = rhai::FuncRegistration::new(engine_name(&declared)).with_purity(false);
                registration.register_into_engine(api.engine, function);
                declared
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
}

impl<'a> Api<'a> {
    pub fn new(engine: &'a mut Engine, session: &'a Rc<Session>) -> Self {
        Self { engine, session }
    }

    /// Makes a signature known to the reference, and to the hints in error messages.
    fn publish(&mut self, signature: Signature) {
        self.session.reporter.signatures.borrow_mut().push(signature);
    }

    /// Registers a function, a method or a property. `usage` shows how it is called, as in `bgk(nu)`,
    /// `f.step(stepper, dt)` or `f.time`. It needs an entry in `manual/`, with a heading such as `### f.step`.
    pub fn define<Marker>(&mut self, usage: &'static str, function: impl Binding<Marker>) {
        let signature = function.bind(self, usage);
        self.publish(signature);
    }

    /// Registers an operator, a setter or an indexer. `usage` names its operands, as in `+(left, right)`.
    /// It has no entry of its own in `manual/`, so the text about its type should mention it.
    pub fn operator<Marker>(&mut self, usage: &'static str, function: impl Binding<Marker>) {
        function.bind(self, usage);
    }

    /// Declares the signature of a function that is registered directly with the engine. It needs an entry in `manual/`.
    pub fn describe(&mut self, usage: &'static str, types: &[&str], output: &str) {
        let types = types.iter().map(|&kind| kind.to_owned()).collect();
        self.publish(Signature { usage, types, output: output.to_owned() });
    }

    /// Registers a type, and how it prints.
    pub fn opaque<T: Argument + Variant + Clone>(&mut self, show: fn(&T) -> String) {
        self.engine.register_type_with_name::<T>(&<T as Argument>::name());
        for name in ["to_string", "to_debug", "print", "debug"] {
            self.engine.register_fn(name, move |value: &mut T| show(value));
        }
    }
}

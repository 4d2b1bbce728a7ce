//! Registers functions with the engine, and records their signatures for error messages and for the reference.
//!
//! The text that explains a function is not here, but in `manual/`.

use std::rc::Rc;

use anyhow::{Result, anyhow};
use rhai::{Dynamic, Engine, NativeCallContext, Variant};

use super::call::Call;
use super::convert::{Argument, Output, Unsuitable};
use super::session::Session;
use crate::script::report::{RhaiResult, Signature, into_script_error};

/// Converts one argument. If it is unsuitable, the error names the parameter and shows the signature.
fn argument<T: Argument>(signature: &Signature, index: usize, raw: T::Raw, call: &Call) -> Result<T> {
    T::convert(raw, call).map_err(|error| name_parameter(error, signature, index))
}

#[inline(never)]
fn name_parameter(error: anyhow::Error, signature: &Signature, index: usize) -> anyhow::Error {
    match error.downcast::<Unsuitable>() {
        Ok(reason) => anyhow!("`{}` {reason}\nhelp: the call is `{signature}`", signature.parameters()[index]),
        Err(error) => error,
    }
}

/// Returns the name under which Rhai looks up a function, or the getter of a property.
fn engine_name(signature: &Signature) -> String {
    if signature.is_property() { format!("get${}", signature.name()) } else { signature.name().to_owned() }
}

/// Returns a signature, given the functions that name its types.
#[inline(never)]
fn declare(usage: &'static str, types: &[fn() -> String], output: fn() -> String) -> Signature {
    Signature { usage, types: types.iter().map(|name| name()).collect(), output: output() }
}

/// What a registered function keeps besides its code.
struct Registered {
    signature: Signature,
    session: Rc<Session>,
}

impl Registered {
    #[inline(never)]
    fn new(api: &Api, signature: &Signature) -> Rc<Self> {
        Rc::new(Self { signature: signature.clone(), session: api.session.clone() })
    }

    /// Turns the result of a binding into what Rhai expects of a function.
    fn script_result(&self, result: Result<Dynamic>) -> RhaiResult<Dynamic> {
        result.map_err(|error| into_script_error(error, self.signature.name()))
    }
}

/// A function that can be registered. It takes a `&Call` and up to five [`Argument`]s, and returns an [`Output`] or an
/// error. A method that changes its receiver takes that as a `&mut` directly after the `&Call`.
///
/// The compiler infers `Marker` from the types of the arguments. It only keeps the implementations from overlapping.
pub trait Binding<Marker> {
    /// Registers the function as the call `usage`, and returns its signature.
    fn bind(self, api: &mut Api, usage: &'static str) -> Signature;
}

/// The part of a [`Binding`]'s marker that says that the function changes its first argument.
pub struct Mutating;

/// Implements [`Binding`] for one number of arguments, each given by its index, a variable and a type parameter.
///
/// Rhai's registration is a lot of generic code. Each `register` below takes a boxed function, so that this code is
/// compiled once for each list of raw argument types, and not once for each of the hundreds of bindings.
macro_rules! bindings {
    ($($index:literal $argument:ident $kind:ident),*) => {
        impl<F, R: Output, $($kind: Argument),*> Binding<($($kind,)*)> for F
        where
            F: Fn(&Call, $($kind),*) -> Result<R> + 'static,
        {
            fn bind(self, api: &mut Api, usage: &'static str) -> Signature {
                type Boxed<$($kind),*> = Box<dyn Fn(&Call, &Signature, $($kind),*) -> Result<Dynamic>>;

                #[inline(never)]
                fn register<$($kind: Variant + Clone),*>(
                    api: &mut Api,
                    signature: Signature,
                    run: Boxed<$($kind),*>,
                ) -> Signature {
                    let registered = Registered::new(api, &signature);
                    let function = move |context: NativeCallContext, $($argument: $kind),*| {
                        let call = &Call { context: &context, session: &registered.session };
                        registered.script_result(run(call, &registered.signature, $($argument),*))
                    };
                    api.engine.register_fn(engine_name(&signature), function);
                    signature
                }

                let signature = declare(usage, &[$($kind::name),*], R::name);
                register::<$($kind::Raw),*>(api, signature, Box::new(move |call, _signature, $($argument),*| {
                    Ok(self(call, $(argument(_signature, $index, $argument, call)?),*)?.into_dynamic())
                }))
            }
        }

        impl<F, R: Output, T, $($kind: Argument),*> Binding<(Mutating, T, ($($kind,)*))> for F
        where
            F: Fn(&Call, &mut T, $($kind),*) -> Result<R> + 'static,
            T: Argument + Variant + Clone,
        {
            fn bind(self, api: &mut Api, usage: &'static str) -> Signature {
                type Boxed<T, $($kind),*> = Box<dyn Fn(&Call, &Signature, &mut T, $($kind),*) -> Result<Dynamic>>;

                #[inline(never)]
                fn register<T: Variant + Clone, $($kind: Variant + Clone),*>(
                    api: &mut Api,
                    signature: Signature,
                    run: Boxed<T, $($kind),*>,
                ) -> Signature {
                    let registered = Registered::new(api, &signature);
                    let function = move |context: NativeCallContext, receiver: &mut T, $($argument: $kind),*| {
                        let call = &Call { context: &context, session: &registered.session };
                        registered.script_result(run(call, &registered.signature, receiver, $($argument),*))
                    };
                    // Rhai refuses to call a function that is not pure on a constant.
                    let registration = rhai::FuncRegistration::new(engine_name(&signature)).with_purity(false);
                    registration.register_into_engine(api.engine, function);
                    signature
                }

                let signature = declare(usage, &[<T as Argument>::name, $($kind::name),*], R::name);
                let run: Boxed<T, $($kind::Raw),*> = Box::new(move |call, _signature, receiver, $($argument),*| {
                    Ok(self(call, receiver, $(argument(_signature, $index + 1, $argument, call)?),*)?.into_dynamic())
                });
                register::<T, $($kind::Raw),*>(api, signature, run)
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

/// An engine whose functions are being registered, and the session that they will work on.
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

    /// Declares the signature of a function that is registered directly with the engine.
    /// It needs an entry in `manual/`.
    pub fn describe(&mut self, usage: &'static str, types: &[&str], output: &str) {
        let types = types.iter().map(|&kind| kind.to_owned()).collect();
        self.publish(Signature { usage, types, output: output.to_owned() });
    }

    /// Registers a type whose insides a script cannot see, with the function that gives its text.
    pub fn opaque<T: Argument + Variant + Clone>(&mut self, show: fn(&T) -> String) {
        self.engine.register_type_with_name::<T>(&<T as Argument>::name());
        for name in ["to_string", "to_debug", "print", "debug"] {
            self.engine.register_fn(name, move |value: &mut T| show(value));
        }
    }
}

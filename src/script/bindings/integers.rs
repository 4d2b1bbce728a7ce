//! Lets integers stand for floats in functions that take floats only: Rhai's own, and those of an embedding program.
//!
//! A quotient is an integer or a float depending on its value, so a script cannot know which of them it passes. Each
//! such function therefore gets an overload for every subset of its floats, which converts the integers and calls it.

use std::any::TypeId;
use std::collections::HashSet;
use std::ops::{Range, RangeInclusive};

use rhai::{Dynamic, Engine, FuncInfo, NativeCallContext};

use crate::script::report::RhaiResult;

/// The most parameters of one function that accept integers for floats. With n of them it needs 2ⁿ − 1 overloads.
const MAX_FLOATS: usize = 6;

/// The name and the parameter types by which Rhai finds a function.
#[derive(Clone, PartialEq, Eq, Hash)]
struct EngineFunction {
    name: String,
    types: Vec<TypeId>,
}

impl EngineFunction {
    /// Returns a function of the engine, unless it is an operator or has no parameter that could take a number.
    fn taking_numbers(info: FuncInfo) -> Option<Self> {
        let name = &info.metadata.name;
        let types = &info.metadata.param_types;
        let numeric = [TypeId::of::<f64>(), TypeId::of::<i64>(), TypeId::of::<Dynamic>()];
        let is_relevant = name.starts_with(char::is_alphabetic) && types.iter().any(|kind| numeric.contains(kind));
        is_relevant.then(|| Self { name: name.to_string(), types: types.to_vec() })
    }

    /// Tells whether this function takes every call that `other` would take.
    fn covers(&self, other: &Self) -> bool {
        let takes = |(own, given): (&TypeId, &TypeId)| own == given || *own == TypeId::of::<Dynamic>();
        self.name == other.name
            && self.types.len() == other.types.len()
            && self.types.iter().zip(&other.types).all(takes)
    }

    /// Returns each subset of the float parameters but the empty one, as a list of their indices.
    fn subsets_of_floats(&self) -> Vec<Vec<usize>> {
        let is_float = |&index: &usize| self.types[index] == TypeId::of::<f64>();
        let mut subsets = vec![Vec::new()];
        for index in (0..self.types.len()).filter(is_float).take(MAX_FLOATS) {
            for mut subset in subsets.clone() {
                subset.push(index);
                subsets.push(subset);
            }
        }
        subsets.split_off(1)
    }

    fn with_integers_at(&self, indices: &[usize]) -> Self {
        let mut overload = self.clone();
        for &index in indices {
            overload.types[index] = TypeId::of::<i64>();
        }
        overload
    }
}

/// Adds the overloads for all functions that the engine has by now, where no function takes those calls already.
pub fn accept_integers_for_floats(engine: &mut Engine) {
    accept_floats_in_ranges(engine);

    let functions = engine.collect_fn_metadata(None, EngineFunction::taking_numbers, true);
    let generic: Vec<_> =
        functions.iter().filter(|function| function.types.contains(&TypeId::of::<Dynamic>())).collect();
    let mut registered: HashSet<_> = functions.iter().cloned().collect();

    for function in &functions {
        for converted in function.subsets_of_floats() {
            let overload = function.with_integers_at(&converted);
            let is_covered = generic.iter().any(|generic| generic.covers(&overload));
            if !is_covered && registered.insert(overload.clone()) {
                engine.register_raw_fn(overload.name, overload.types, move |context, arguments| {
                    call_with_floats(&context, arguments, &converted)
                });
            }
        }
    }
}

/// Lets `x in 0..10` take a float.
fn accept_floats_in_ranges(engine: &mut Engine) {
    fn in_range(range: &mut Range<i64>, x: f64) -> bool {
        (range.start as f64..range.end as f64).contains(&x)
    }

    fn in_inclusive_range(range: &mut RangeInclusive<i64>, x: f64) -> bool {
        (*range.start() as f64..=*range.end() as f64).contains(&x)
    }

    engine.register_fn("contains", in_range);
    engine.register_fn("contains", in_inclusive_range);
}

/// Repeats the current call, with floats in place of the integers at the indices `converted`.
fn call_with_floats(
    context: &NativeCallContext,
    arguments: &mut [&mut Dynamic],
    converted: &[usize],
) -> RhaiResult<Dynamic> {
    // The floats are copies, since an argument may be a variable of the script, which must stay an integer.
    let to_float = |&index: &usize| Dynamic::from(arguments[index].as_int().unwrap_or(0) as f64);
    let mut floats: Vec<_> = converted.iter().map(to_float).collect();

    let mut forwarded: Vec<&mut Dynamic> = arguments.iter_mut().map(|argument| &mut **argument).collect();
    for (&index, float) in converted.iter().zip(&mut floats) {
        forwarded[index] = float;
    }
    context.call_native_fn_raw(context.fn_name(), true, &mut forwarded)
}

//! Sorting. Rhai's own refuses a mix of integers and floats, and ignores a comparison that gives a float.

use rhai::{Array, Dynamic, FnPtr, NativeCallContext};

use crate::script::api::Api;
use crate::script::report::RhaiResult;
use crate::script::trace::tracer::number;

/// A stable merge sort. Unlike the standard one, it tolerates any answers, and leaves the array alone on an error.
fn sort(array: &mut Array, is_in_order: impl Fn(&Dynamic, &Dynamic) -> RhaiResult<bool>) -> RhaiResult<()> {
    let (mut order, mut width) = (Vec::from_iter(0..array.len()), 1);
    while width < array.len() {
        let mut merged = Vec::with_capacity(array.len());
        for runs in order.chunks(2 * width) {
            let (mut left, mut right) = runs.split_at(width.min(runs.len()));
            while let ([a, ..], [b, ..]) = (left, right) {
                let first = if is_in_order(&array[*a], &array[*b])? { &mut left } else { &mut right };
                merged.extend(first.split_off_first());
            }
            merged.extend(left.iter().chain(right));
        }
        (order, width) = (merged, 2 * width);
    }
    *array = order.into_iter().map(|index| array[index].take()).collect();
    Ok(())
}

fn sort_by(context: NativeCallContext, array: &mut Array, compare: FnPtr) -> RhaiResult<()> {
    sort(array, |a, b| {
        let answer = compare.call_raw(&context, None, [a.clone(), b.clone()])?;
        let is_in_order = number(&answer).map(|difference| difference <= 0.0).or(answer.as_bool().ok());
        is_in_order.ok_or_else(|| "a comparison must give a number or a bool".into())
    })
}

/// Each `sort` has an `order` that returns a sorted copy.
pub fn register(api: &mut Api) {
    let mutating = |name: String| rhai::FuncRegistration::new(name).with_purity(false);
    for (suffix, operator) in [("", "<="), ("_desc", ">=")] {
        let in_place = move |context: NativeCallContext, array: &mut Array| {
            sort(array, |a, b| context.call_native_fn::<bool>(operator, (a.clone(), b.clone())))
        };
        mutating(format!("sort{suffix}")).register_into_engine(api.engine, in_place);
        api.engine.register_fn(format!("order{suffix}"), move |context: NativeCallContext, mut array: Array| {
            in_place(context, &mut array).map(|()| array)
        });
    }
    for suffix in ["", "_by"] {
        mutating(format!("sort{suffix}")).register_into_engine(api.engine, sort_by);
        api.engine.register_fn(
            format!("order{suffix}"),
            |context: NativeCallContext, mut array: Array, compare: FnPtr| {
                sort_by(context, &mut array, compare).map(|()| array)
            },
        );
    }
}

//! Replaces Rhai's sorting, which refuses a mix of integers and floats, and ignores a comparison that gives a float.
//!
//! Each `sort` works in place, and has an `order` of the same form that returns a sorted copy.

use rhai::{Array, Dynamic, FnPtr, FuncRegistration, NativeCallContext};

use crate::script::api::Api;
use crate::script::report::RhaiResult;
use crate::script::trace::tracer::number;

/// Sorts an array by a stable merge sort.
///
/// Unlike the standard sort, it tolerates answers that contradict each other, and leaves the array alone on an error.
fn merge_sort(array: &mut Array, is_in_order: impl Fn(&Dynamic, &Dynamic) -> RhaiResult<bool>) -> RhaiResult<()> {
    // The indices are sorted in place of the values. Each pass merges pairs of sorted runs into runs twice as long.
    let mut order = Vec::from_iter(0..array.len());
    let mut run_length = 1;
    while run_length < array.len() {
        let mut merged = Vec::with_capacity(array.len());
        for pair in order.chunks(2 * run_length) {
            let (mut left, mut right) = pair.split_at(run_length.min(pair.len()));
            while !left.is_empty() && !right.is_empty() {
                let next_run = if is_in_order(&array[left[0]], &array[right[0]])? { &mut left } else { &mut right };
                merged.extend(next_run.split_off_first());
            }
            merged.extend(left);
            merged.extend(right);
        }
        order = merged;
        run_length *= 2;
    }

    *array = order.into_iter().map(|index| array[index].take()).collect();
    Ok(())
}

/// Sorts by a script's closure, which returns whether its two arguments are in order, or their difference.
fn sort_by(context: NativeCallContext, array: &mut Array, compare: FnPtr) -> RhaiResult<()> {
    merge_sort(array, |a, b| {
        let answer = compare.call_raw(&context, None, [a.clone(), b.clone()])?;
        match number(&answer) {
            Some(difference) => Ok(difference <= 0.0),
            None => answer.as_bool().map_err(|_| "a comparison must give a number or a bool".into()),
        }
    })
}

fn order_by(context: NativeCallContext, mut array: Array, compare: FnPtr) -> RhaiResult<Array> {
    sort_by(context, &mut array, compare)?;
    Ok(array)
}

/// Starts to register a function that changes its first argument, which Rhai then refuses to call on a constant.
fn mutating(name: &str) -> FuncRegistration {
    FuncRegistration::new(name).with_purity(false)
}

/// Registers the two functions that sort so that `operator` holds between neighbours.
fn register_by_operator(api: &mut Api, sort_name: &str, order_name: &str, operator: &'static str) {
    let sort = move |context: NativeCallContext, array: &mut Array| {
        merge_sort(array, |a, b| context.call_native_fn::<bool>(operator, (a.clone(), b.clone())))
    };
    let order = move |context: NativeCallContext, mut array: Array| -> RhaiResult<Array> {
        sort(context, &mut array)?;
        Ok(array)
    };
    mutating(sort_name).register_into_engine(api.engine, sort);
    api.engine.register_fn(order_name, order);
}

pub fn register(api: &mut Api) {
    register_by_operator(api, "sort", "order", "<=");
    register_by_operator(api, "sort_desc", "order_desc", ">=");

    for name in ["sort", "sort_by"] {
        mutating(name).register_into_engine(api.engine, sort_by);
    }
    for name in ["order", "order_by"] {
        api.engine.register_fn(name, order_by);
    }
}

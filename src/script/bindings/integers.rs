//! Lets integers stand for floats in the functions that take floats only: Rhai's own, and those of an embedding program.
//! Here a quotient is an integer or a float by its value, so a script cannot know which it passes.

use std::any::TypeId;
use std::collections::HashSet;
use std::ops::{Range, RangeInclusive};

use rhai::{Dynamic, Engine};

/// A function with more floats would need too many overloads.
const MAX_FLOATS: usize = 6;

pub fn accept_integers_for_floats(engine: &mut Engine) {
    engine
        .register_fn("contains", |range: &mut Range<i64>, x: f64| (range.start as f64..range.end as f64).contains(&x));
    engine.register_fn("contains", |range: &mut RangeInclusive<i64>, x: f64| {
        (*range.start() as f64..=*range.end() as f64).contains(&x)
    });
    let (float, integer, any) = (TypeId::of::<f64>(), TypeId::of::<i64>(), TypeId::of::<Dynamic>());
    let signature = |info: rhai::FuncInfo| {
        let (name, types) = (&info.metadata.name, &info.metadata.param_types);
        let is_relevant =
            name.starts_with(char::is_alphabetic) && types.iter().any(|kind| [float, integer, any].contains(kind));
        is_relevant.then(|| (name.clone(), types.to_vec()))
    };
    let signatures = engine.collect_fn_metadata(None, signature, true);
    let mut known: HashSet<_> = signatures.iter().cloned().collect();
    let generic: Vec<_> = signatures.iter().filter(|(_, types)| types.contains(&any)).collect();
    for (name, types) in &signatures {
        let floats: Vec<_> = (0..types.len()).filter(|&index| types[index] == float).take(MAX_FLOATS).collect();
        for choice in 1..1usize << floats.len() {
            let converted: Vec<_> =
                floats.iter().enumerate().filter(|(bit, _)| choice >> bit & 1 == 1).map(|(_, &index)| index).collect();
            let mut types = types.clone();
            converted.iter().for_each(|&index| types[index] = integer);
            let is_taken = |(other, kinds): &&(_, Vec<TypeId>)| {
                other == name
                    && kinds.len() == types.len()
                    && kinds.iter().zip(&types).all(|(kind, own)| kind == own || *kind == any)
            };
            if !generic.iter().any(is_taken) && known.insert((name.clone(), types.clone())) {
                engine.register_raw_fn(name.clone(), types, move |context, arguments| {
                    let mut floats: Vec<_> = converted
                        .iter()
                        .map(|&index| Dynamic::from(arguments[index].as_int().unwrap_or(0) as f64))
                        .collect();
                    let (mut floats, given) = (floats.iter_mut(), arguments.iter_mut().enumerate());
                    let arguments =
                        given.filter_map(
                            |(index, given)| {
                                if converted.contains(&index) { floats.next() } else { Some(&mut **given) }
                            },
                        );
                    context.call_native_fn_raw(context.fn_name(), true, &mut arguments.collect::<Vec<_>>())
                });
            }
        }
    }
}

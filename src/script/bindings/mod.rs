//! What scripts can call: one file per topic, each with one `register`.

mod adapt;
mod arithmetic;
mod assertions;
mod field;
mod grid;
mod maths;
mod operator;
mod parameters;
mod point;
mod stepper;
mod table;

use super::api::Api;

pub fn register(api: &mut Api) {
    grid::register(api);
    field::register(api);
    point::register(api);
    operator::register(api);
    stepper::register(api);
    adapt::register(api);
    parameters::register(api);
    assertions::register(api);
    table::register(api);
    maths::register(api);
    arithmetic::register(api);
}

//! What scripts can call: one file per topic, each with one `register`.

mod adapt;
mod arithmetic;
mod assertions;
mod boundary;
mod closures;
mod data;
mod euler;
mod field;
mod files;
mod force;
mod grid;
mod integers;
mod layout;
mod maths;
mod mesh;
mod operator;
mod parameters;
mod plot;
mod point;
mod sorting;
mod stepper;
mod table;

use super::api::Api;
pub use integers::accept_integers_for_floats;

pub fn register(api: &mut Api) {
    grid::register(api);
    field::register(api);
    point::register(api);
    operator::register(api);
    boundary::register(api);
    force::register(api);
    stepper::register(api);
    adapt::register(api);
    parameters::register(api);
    assertions::register(api);
    files::register(api);
    table::register(api);
    mesh::register(api);
    plot::register(api);
    euler::register(api);
    maths::register(api);
    data::register(api);
    arithmetic::register(api);
    sorting::register(api);
    closures::register(api);
}

//! Registers the functions that scripts can call, with one file for each topic.
//!
//! A binding converts its arguments, calls the core, and converts the result. Each file has one `register`, which lists
//! the calls that it defines. The texts that explain them to the user are in `manual/`.

mod adapt;
mod arithmetic;
mod assertions;
mod boundary;
mod closures;
mod comparisons;
mod data;
mod euler;
mod field;
mod files;
mod fingerprint;
mod force;
mod grid;
mod integers;
mod interpolation;
mod layout;
mod marks;
mod maths;
mod mesh;
mod operator;
mod parameters;
mod plot;
mod point;
mod projection;
mod scalar;
mod sorting;
mod steady;
mod stepper;
mod table;
mod table_files;
mod time_steps;

use super::api::Api;
pub use integers::accept_integers_for_floats;

/// Registers all functions. The overloads of one name appear in this order in the hints of an error message.
pub fn register(api: &mut Api) {
    grid::register(api);
    projection::register(api);
    field::register(api);
    point::register(api);
    interpolation::register(api);
    operator::register(api);
    boundary::register(api);
    force::register(api);
    stepper::register(api);
    steady::register(api);
    time_steps::register(api);
    adapt::register(api);
    marks::register(api);
    parameters::register(api);
    assertions::register(api);
    files::register(api);
    fingerprint::register(api);
    table::register(api);
    table_files::register(api);
    mesh::register(api);
    plot::register(api);
    euler::register(api);
    maths::register(api);
    data::register(api);
    arithmetic::register(api);
    comparisons::register(api);
    sorting::register(api);
    closures::register(api);
}

//! Forces.

use anyhow::{Result, bail};
use rhai::Map;
use serde::Deserialize;

use super::warnings::CHECK_INTERVAL;
use crate::formula::VectorFormula;
use crate::operator::{Electric, Force, Operator, Pile};
use crate::output::rounded;
use crate::patches::PatchedField;
use crate::script::api::options::{self, Opaque};
use crate::script::api::{Api, Call};
use crate::stepper::Stepper;

/// A script that has a rule may adapt only now and then.
const STEPS_BETWEEN_ADAPTING: u64 = 100;
const NOTICEABLE_MISFIT: f64 = 0.2;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ElectricOptions {
    charge_to_mass: Option<f64>,
    charge: Option<f64>,
    #[serde(rename = "background")]
    _background: Opaque,
}

fn electric_force(call: &Call, options: Map) -> Result<Operator> {
    let ElectricOptions { charge_to_mass, charge, .. } = options::parse(&options)?;
    let background = options::opaque(&options, "background", call)?;
    let electric = Electric::new(charge_to_mass.unwrap_or(1.0), charge.unwrap_or(1.0), background)?;
    Ok(Operator::force(Force::Electric(electric.into())))
}

/// After a step.
pub fn check_forces(call: &Call, stepper: &Stepper, f: &PatchedField) -> Result<()> {
    let unadapted = call.session.steps_since_adapting.get();
    call.session.steps_since_adapting.set(unadapted.map(|steps| steps + 1));
    let is_fixed = unadapted.is_none_or(|steps| steps > STEPS_BETWEEN_ADAPTING);
    for force in stepper.forces() {
        if f.steps % CHECK_INTERVAL == 1 {
            force.pile(f)?.inspect(|pile| warn_of_pile(call, pile, f.time));
            if is_fixed && force.varies(f)? && !f.grid().is_full()? {
                call.warn_once("force on a sparse grid", || {
                    "a force that varies with the position can be unstable on a grid that is neither full nor being adapted\n\
                     help: call `f.adapt(rule)` after each step, or take a `full_grid`"
                        .to_owned()
                });
            }
        }
        if f.steps % (4 * CHECK_INTERVAL) == 1 {
            check_resolution(call, force, f);
        }
    }
    Ok(())
}

/// A force with no steady state has one all the same between the closed ends of the velocity box.
pub fn check_settled(stepper: &Stepper, f: &PatchedField) -> Result<()> {
    for force in stepper.forces() {
        if let Some(Pile { velocity, end, .. }) = force.pile(f)? {
            bail!(
                "there is no steady state within the velocity box: the force has pushed the gas against {} = {end}\n\
                 help: nothing may balance the force; or else widen `v`",
                velocity.name()
            );
        }
    }
    Ok(())
}

fn check_resolution(call: &Call, force: &Force, f: &PatchedField) {
    if let Some(misfit) = force.misfit(f).ok().filter(|&misfit| misfit > NOTICEABLE_MISFIT) {
        call.warn_once("unresolved force", || {
            let what = if let Force::Given(_) = force { "acceleration" } else { "background" };
            format!(
                "the position grid does not resolve the {what}: it is off by {} % at t = {}\n\
                 help: raise the position `levels`, and give a rule the formula to refine on, as in `refine: |p| sin(8 * p.x) * p.M`",
                rounded((100.0 * misfit).round()),
                rounded(f.time)
            )
        });
    }
}

/// Steps check the background of a field that has taken any.
fn electric<'a>(call: &Call, operator: &'a Operator, f: &PatchedField) -> Result<&'a Electric> {
    operator.forces().filter(|_| f.steps == 0).for_each(|force| check_resolution(call, force, f));
    operator.electric()
}

fn warn_of_pile(call: &Call, Pile { velocity, end, share }: &Pile, time: f64) {
    call.warn_once("pile", || {
        format!(
            "the force piles gas up at the end of the velocity box: {:.1} % of it lies in the last sixteenth before {} = {end}, at t = {}\n\
             help: widen `v` on that side; no gas can leave through it, so the solution soon means nothing",
            100.0 * share,
            velocity.name(),
            rounded(time)
        )
    });
}

pub fn register(api: &mut Api) {
    api.section("Forces");
    api.define(
        "acceleration(a)",
        "The operator −a·∇ᵥf. `a` is an array with a formula of position, time and the fluid variables for each velocity, or a closure that gives the array.",
        |_: &Call, a: VectorFormula| Ok(Operator::force(Force::Given(a))),
    );
    api.define(
        "electric_force()",
        "The same with a = E, where ∇·E = n − mean(n) is solved anew at each stage. The box must be periodic, without solids.",
        |call: &Call| electric_force(call, Map::new()),
    );
    api.define(
        "electric_force(options)",
        "The same with a = `charge_to_mass`·E and ∇·E = `charge`·(n − `background`). The defaults are 1, 1 and the mean of n. \
         The background may be a formula of position and time, and must leave no net charge.",
        electric_force,
    );
    api.define(
        "force.field(f)",
        "The E of an electric force: an array with a field over position for each position.",
        |call: &Call, force: Operator, f: PatchedField| electric(call, &force, &f)?.field(&f),
    );
    api.define(
        "force.energy(f)",
        "The energy ½∫|E|² of an electric force's field.",
        |call: &Call, force: Operator, f: PatchedField| electric(call, &force, &f)?.energy(&f),
    );
}

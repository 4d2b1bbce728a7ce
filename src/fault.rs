//! Names the failures that a caller may want to tell apart.
//!
//! An error of the core says what went wrong, and gives no advice. It can carry a [`Fault`], by which a caller decides
//! whether to try again, and by which the script layer chooses its advice.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The kind of a failure. [`Fault::error`] attaches it to a message, and [`Fault::of`] reads it back.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Fault {
    /// An allocation would exceed the memory budget.
    OutOfMemory,
    /// Double precision does not resolve the cells of the coordinate with this index.
    UnresolvedBox(usize),
    /// A marginal would leave no coordinate.
    OnlyCoordinate,
    /// The points of tabulated data are not in order.
    UnorderedPoints,
    /// A formula needs a distribution, and there is none.
    NoDistribution,
    /// Hybrid interpolation is asked for, but the formula needs phase-space interpolation.
    NotHybrid,
    /// The number of pairs of boundaries differs from the number of positions.
    BoundaryCount,
    /// A solid has no boundary.
    SolidWithoutBoundary,
    /// Two solids give one face different boundaries.
    OverlappingSolids,
    /// Two fields are cut into different patches.
    OtherCutting,
    /// A field and a grid have different solids.
    OtherSolids,
    /// The charges in a periodic box do not add up to zero, so there is no periodic electric field.
    NetCharge,
    /// An operator cannot be solved implicitly.
    NotImplicit,
    /// A time step is not positive and finite.
    InvalidStep,
    /// No explicit term limits the time step, so there is no stable step to choose.
    UnlimitedStep,
    /// The search for a steady state has ended without reaching its tolerance.
    NotSteady,
    /// Newton's method has not solved a stage of an implicit step.
    ImplicitSolve,
    /// A state is steady only because a force presses the gas against the end of the velocity box.
    UnbalancedForce,
    /// A file has a newer format than this version can read.
    NewerFormat,
    /// One rank alone asks for something that all ranks must compute together.
    NeedsAllRanks,
    /// The solution no longer describes a gas.
    Breakdown(Breakdown),
    /// The temperature is not positive somewhere, in a gas whose θ typically has this value.
    NonPositiveTemperature(f64),
}

/// A way in which a solution has ceased to describe a gas.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Breakdown {
    /// A value is NaN or infinite.
    NotFinite,
    /// The density is not positive somewhere.
    Density,
    /// The temperature is not positive somewhere.
    Temperature,
}

impl Breakdown {
    pub const ALL: [Self; 3] = [Self::NotFinite, Self::Density, Self::Temperature];

    /// Returns the words with which the message of this breakdown starts.
    pub fn name(self) -> &'static str {
        match self {
            Self::NotFinite => "the solution is not finite",
            Self::Density => "non-positive density",
            Self::Temperature => "non-positive temperature",
        }
    }

    /// Makes an error whose message is the name of this breakdown, followed by `detail`.
    pub fn error(self, detail: impl fmt::Display) -> anyhow::Error {
        Fault::Breakdown(self).error(format_args!("{}: {detail}", self.name()))
    }
}

/// An error that carries a fault. It shows only its message.
#[derive(Debug)]
struct Failure {
    fault: Fault,
    message: String,
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Failure {}

impl Fault {
    /// Makes an error with a message that carries this fault.
    pub fn error(self, message: impl fmt::Display) -> anyhow::Error {
        Failure { fault: self, message: message.to_string() }.into()
    }

    /// Returns the breakdown that an error reports, if it reports one.
    pub fn breakdown_of(error: &anyhow::Error) -> Option<Breakdown> {
        match Self::of(error)? {
            Self::Breakdown(breakdown) => Some(breakdown),
            Self::NonPositiveTemperature(_) => Some(Breakdown::Temperature),
            _ => None,
        }
    }

    /// Returns the fault that an error carries, whatever context has been added to the error since.
    pub fn of(error: &anyhow::Error) -> Option<Self> {
        error.downcast_ref::<Failure>().map(|failure| failure.fault)
    }
}

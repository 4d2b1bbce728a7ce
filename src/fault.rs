//! The failures that a caller may want to tell apart. Their messages say what went wrong, and give no advice.

use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Fault {
    OutOfMemory,
    /// Double precision does not resolve the cells of the coordinate with this index.
    UnresolvedBox(usize),
    /// A marginal would leave no coordinate.
    OnlyCoordinate,
    UnorderedPoints,
    /// A formula needs a distribution, and there is none.
    NoDistribution,
    NotHybrid,
    BoundaryCount,
    /// A solid has no boundary.
    BareSolid,
    /// Two solids give one face different boundaries.
    Overlap,
    /// Two fields are cut into different patches.
    OtherCutting,
    /// A field and a grid have different solids.
    OtherGas,
    NetCharge,
    NotImplicit,
    InvalidStep,
    /// No explicit term sets a step.
    UnlimitedStep,
    NotSteady,
    /// A state is steady only because a force presses the gas against the end of the velocity box.
    UnbalancedForce,
    NewerFormat,
    /// One rank alone asks for what takes all.
    NeedsAllRanks,
    Breakdown(Breakdown),
    /// A breakdown of the temperature, in a gas whose θ is about this elsewhere.
    Cold(f64),
}

/// How a solution has ceased to be a gas.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Breakdown {
    NotFinite,
    Density,
    Temperature,
}

impl Breakdown {
    pub const ALL: [Self; 3] = [Self::NotFinite, Self::Density, Self::Temperature];

    pub fn name(self) -> &'static str {
        ["the solution is not finite", "non-positive density", "non-positive temperature"][self as usize]
    }

    pub fn error(self, detail: impl fmt::Display) -> anyhow::Error {
        Fault::Breakdown(self).error(format_args!("{}: {detail}", self.name()))
    }
}

#[derive(Debug)]
struct Failure(Fault, String);

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.1)
    }
}

impl std::error::Error for Failure {}

impl Fault {
    pub fn error(self, message: impl fmt::Display) -> anyhow::Error {
        Failure(self, message.to_string()).into()
    }

    pub fn breakdown_of(error: &anyhow::Error) -> Option<Breakdown> {
        match Self::of(error)? {
            Self::Breakdown(breakdown) => Some(breakdown),
            Self::Cold(_) => Some(Breakdown::Temperature),
            _ => None,
        }
    }

    /// The fault behind an error, whatever context it has been given.
    pub fn of(error: &anyhow::Error) -> Option<Self> {
        error.downcast_ref::<Failure>().map(|failure| failure.0)
    }
}

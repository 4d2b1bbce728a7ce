//! Looks at the formulas that drive a flow, independently of the grid and the step in use.
//!
//! An adaptive grid follows f, and a safe step follows the speeds. So a narrow or a brief datum could fall between the
//! nodes or the stages, and have no effect. This layer finds such features. The grid and the step are then made to
//! follow them, or the user is told that they do not.
//!
//! | Job | Files |
//! | --- | --- |
//! | What a term hands over | `datum` |
//! | Reducing a formula to functions of the position and the time | `constituent`, `decompose` |
//! | The steps that follow such a function | `in_time`, `chosen_step` |
//! | The elements that hold it | `probes`, `in_space`, `features` |
//! | Keeping the results, for one datum and for a state | `driver`, `drivers` |
//! | Comparing the elements with a grid, and adding them to it | `resolution`, `refine` |

mod chosen_step;
mod constituent;
mod datum;
mod decompose;
mod driver;
mod drivers;
mod features;
mod in_space;
mod in_time;
mod probes;
mod refine;
mod resolution;

pub use datum::{Datum, Influence, PatchFace, PlacedDatum};
pub use drivers::{Drivers, GridChoice};
pub use in_time::{Span, shortest_step};
pub use resolution::Occasion;

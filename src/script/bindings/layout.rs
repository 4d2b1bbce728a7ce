//! Reads the options of a grid: its space, its patches and its solids.

use std::sync::Arc;

use anyhow::Result;
use rhai::{Dynamic, Map};
use serde::Deserialize;

use crate::grid::Space;
use crate::patches::{Cuts, Cutting, Layout, Solid};
use crate::script::api::Call;
use crate::script::api::convert::{Argument, Unsuitable, flexible};
use crate::script::api::options::{self, Count, Opaque};
use crate::script::report::{Error, Notice, Severity};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct GridOptions {
    x: Vec<[f64; 2]>,
    v: Vec<[f64; 2]>,
    degree: Count,
    levels: LevelsOption,
    patches: Option<PatchesOption>,
    #[serde(rename = "solids")]
    _solids: Opaque,
}

/// The option `levels`, which caps the level in each dimension.
#[derive(Deserialize)]
#[serde(untagged, expecting = "`levels` must be a whole number from 0 to 14, or an array of them")]
enum LevelsOption {
    Same(Count),
    PerDimension(Vec<Count>),
}

impl LevelsOption {
    fn into_caps(self, dimensions: usize) -> Vec<usize> {
        match self {
            Self::Same(Count(level)) => vec![level; dimensions],
            Self::PerDimension(levels) => levels.into_iter().map(|Count(level)| level).collect(),
        }
    }
}

/// The option `patches`, which says how the positions are cut.
#[derive(Deserialize)]
#[serde(
    untagged,
    expecting = "`patches` must be a whole number, \
                 or have for each position a whole number or an array of cuts, as in [4, [0.25, 0.5]]"
)]
enum PatchesOption {
    /// Every position is cut into this many equal parts.
    Same(Count),
    PerPosition(Vec<CutsOption>),
}

impl PatchesOption {
    fn into_cuts(self, positions: usize) -> Vec<Cuts> {
        match self {
            Self::Same(Count(parts)) => vec![Cuts::EqualParts(parts); positions],
            Self::PerPosition(entries) => entries.into_iter().map(CutsOption::into_cuts).collect(),
        }
    }
}

/// The entry of the option `patches` for one position.
#[derive(Deserialize)]
#[serde(untagged)]
enum CutsOption {
    EqualParts(Count),
    At(Vec<f64>),
}

impl CutsOption {
    fn into_cuts(self) -> Cuts {
        match self {
            Self::EqualParts(Count(parts)) => Cuts::EqualParts(parts),
            Self::At(places) => Cuts::At(places),
        }
    }
}

/// The option `solids`, which is a map from the name of each solid to its boxes.
#[derive(Default)]
struct SolidsOption(Vec<Solid>);

flexible!(SolidsOption, "map", to_solids);

fn to_solids(value: Dynamic, call: &Call) -> Result<SolidsOption> {
    let mut solids = Vec::new();
    for (name, entry) in Map::from_dynamic(value, call)? {
        let Some(boxes) = to_boxes(entry, call) else {
            return Err(Unsuitable::must(format!(
                "give `{name}` a box, with `[lo, hi]` for each position as in [[0, 1], [0, 0.5]], or an array of boxes"
            )));
        };
        solids.push(Solid { name: name.to_string(), boxes });
    }
    Ok(SolidsOption(solids))
}

/// Converts one box or an array of boxes. Returns `None` if the value is neither.
fn to_boxes(value: Dynamic, call: &Call) -> Option<Vec<Vec<[f64; 2]>>> {
    let boxes = match Vec::<Vec<f64>>::convert(value.clone(), call) {
        Ok(single_box) if !single_box.is_empty() => vec![single_box],
        _ => Vec::<Vec<Vec<f64>>>::convert(value, call).ok()?,
    };
    boxes.into_iter().map(to_intervals).collect()
}

/// Converts the sides of a box. Returns `None` unless each is a pair `[lo, hi]`.
fn to_intervals(sides: Vec<Vec<f64>>) -> Option<Vec<[f64; 2]>> {
    sides.into_iter().map(|side| side.try_into().ok()).collect()
}

/// Returns the layout that the options of a grid describe.
pub fn read_layout(options: &Map, call: &Call) -> Result<Layout> {
    let GridOptions { x, v, degree: Count(degree), levels, patches, .. } = options::parse(options)?;
    let space = Space::new(&x, &v, degree, &levels.into_caps(x.len() + v.len()))?;

    let has_chosen_patches = patches.is_some();
    let cuts = patches.unwrap_or(PatchesOption::Same(Count(1))).into_cuts(x.len());
    let SolidsOption(solids) = options::opaque(options, "solids", call)?.unwrap_or_default();
    let mut cutting = Cutting::new(space.positions(), &cuts, solids)?;
    if !has_chosen_patches {
        cutting = cut_for_ranks(call, &space, &cutting)?;
    }

    Ok(Layout::new(space, cutting, call.communicator()))
}

/// Cuts the patches further if that is needed to give every rank some, and tells the user so.
pub fn cut_for_ranks(call: &Call, space: &Space, given: &Arc<Cutting>) -> Result<Arc<Cutting>> {
    let ranks = call.communicator().rank_count();
    let cutting = if ranks > 1 { given.for_ranks(space, ranks)? } else { given.clone() };

    if cutting != *given {
        let topic = format!("for {ranks} ranks, the box is cut into {cutting}");
        let message = format!(
            "{topic}\nhelp: the grid's option `patches`, with at least one for each rank, \
             makes the result the same on any number of them"
        );
        let text = Error::new(&message, call.place().frames).as_note();
        call.session.reporter.tell(Notice { topic, settles: None, severity: Severity::Note, text });
    }
    Ok(cutting)
}

//! The options of a grid: its space, its patches and its solids.

use std::sync::Arc;

use anyhow::{Result, anyhow, bail};
use rhai::{Dynamic, Map};
use serde::Deserialize;

use crate::grid::Space;
use crate::patches::{Cuts, Cutting, Layout, Solid};
use crate::script::api::Call;
use crate::script::api::convert::{Argument, Unsuitable, flexible};
use crate::script::api::options::{self, Count, Opaque};
use crate::script::report::{Error, Notice};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct GridOptions {
    x: Vec<[f64; 2]>,
    v: Vec<[f64; 2]>,
    degree: Count,
    levels: Levels,
    patches: Option<Patches>,
    #[serde(rename = "solids")]
    _solids: Opaque,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "`levels` must be a whole number from 0 to 14, or an array of them")]
enum Levels {
    One(Count),
    Many(Vec<Count>),
}

#[derive(Deserialize)]
#[serde(
    untagged,
    expecting = "`patches` must be a whole number, or have for each position a whole number or an array of cuts, as in [4, [0.25, 0.5]]"
)]
enum Patches {
    One(Count),
    Many(Vec<Parts>),
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Parts {
    Equal(Count),
    Between(Vec<f64>),
}

fn boxes(value: Dynamic, call: &Call) -> Result<Vec<Vec<[f64; 2]>>> {
    let one = Vec::<Vec<f64>>::convert(value.clone(), call).ok().filter(|sides| !sides.is_empty());
    let boxes = one.map_or_else(|| Vec::<Vec<Vec<f64>>>::convert(value, call), |sides| Ok(vec![sides]))?;
    let side = |side: Vec<f64>| side.try_into().map_err(|_| anyhow!("a side is no pair"));
    boxes.into_iter().map(|sides| sides.into_iter().map(side).collect()).collect()
}

struct Solids(Vec<Solid>);

flexible!(Solids, "map", |value, call| {
    let solid = |(name, value)| match boxes(value, call) {
        Ok(boxes) => Ok(Solid { name: format!("{name}"), boxes }),
        Err(_) => bail!(Unsuitable(format!(
            "give `{name}` a box, with `[lo, hi]` for each position as in [[0, 1], [0, 0.5]], or an array of boxes"
        ))),
    };
    Map::from_dynamic(value, call)?.into_iter().map(solid).collect::<Result<_>>().map(Solids)
});

pub fn layout(options: &Map, call: &Call) -> Result<Layout> {
    let GridOptions { x, v, degree, levels, patches, .. } = options::parse(options)?;
    let caps = match levels {
        Levels::One(level) => vec![level.0; x.len() + v.len()],
        Levels::Many(levels) => levels.iter().map(|level| level.0).collect(),
    };
    let space = Space::new(&x, &v, degree.0, &caps)?;
    let cuts = |parts| match parts {
        Parts::Equal(Count(count)) => Cuts::EqualParts(count),
        Parts::Between(places) => Cuts::At(places),
    };
    let may_be_cut = patches.is_none();
    let cuts = match patches.unwrap_or(Patches::One(Count(1))) {
        Patches::One(Count(count)) => vec![Cuts::EqualParts(count); x.len()],
        Patches::Many(parts) => parts.into_iter().map(cuts).collect(),
    };
    let solids = options::opaque(options, "solids", call)?.map_or_else(Vec::new, |Solids(solids)| solids);
    let cutting = Cutting::new(space.positions(), &cuts, solids)?;
    let cutting = if may_be_cut { cut_for_ranks(call, &space, &cutting)? } else { cutting };
    Ok(Layout::new(space, cutting, call.communicator()))
}

/// With a note, if there are several ranks and it is cut further.
pub fn cut_for_ranks(call: &Call, space: &Space, given: &Arc<Cutting>) -> Result<Arc<Cutting>> {
    let ranks = call.communicator().rank_count();
    let cutting = if ranks > 1 { given.for_ranks(space, ranks)? } else { given.clone() };
    if cutting != *given {
        let text = format!("for {ranks} ranks, the box is cut into {cutting}");
        let advised = format!(
            "{text}\nhelp: the grid's option `patches`, with at least one for each rank, makes the result the same on any number of them"
        );
        let note = Error::new(&advised, call.place().frames).as_note();
        call.session.reporter.tell(Notice { topic: text, settles: None, is_warning: false, text: note });
    }
    Ok(cutting)
}

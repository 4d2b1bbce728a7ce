//! Keeps what has been found out about one datum on one layout, so that it is paid for once.
//!
//! A datum that changes in time is surveyed at the ends of *windows*, in which it is nearly linear in time and so has
//! no features but those at the ends. The windows come from halving a power of two, so a run that is resumed has the
//! same.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, Weak};

use anyhow::Result;

use super::constituent::{Constituent, ROUNDING};
use super::datum::{PatchFace, PlacedDatum};
use super::decompose::constituents;
use super::features::{LocalFeatures, Survey};
use super::in_space::expand;
use super::in_time::{Course, Span, Timeline};
use crate::field::Fluid;
use crate::formula::{Formula, Interval, Region, RootedGraph, Variable};
use crate::grid::{Coordinate, Element, Space, volume};
use crate::patches::{Cutting, Layout, PatchedField};
use crate::runtime::lock::locked;

/// Within a window, a datum may leave a straight line by this share of its amplitude. For sin(ωt) that is 2 radians.
const WINDOW_BEND: f64 = 0.5;
/// While a constituent varies in space by less than this share of its amplitude, it needs no elements.
const DORMANT: f64 = 1e-4;

/// The gas at which a formula is looked at differs from the mean gas by these factors, and drifts by this share of the
/// thermal speed. Otherwise a formula that relaxes the gas to its present state would vanish.
const DENSITY_FACTOR: f64 = 1.07;
const THETA_FACTOR: f64 = 0.89;
const DRIFT: f64 = 0.17;

pub(super) struct Driver {
    formula: Weak<Formula>,
    /// A copy of a traced formula, by which it is known again when a script makes its operator anew for each step.
    expression: Option<RootedGraph>,
    cutting: Arc<Cutting>,
    space: Space,
    faces: Option<Vec<PatchFace>>,
    strands: Vec<Strand>,
}

/// A constituent, with what is kept about it.
struct Strand {
    constituent: Constituent,
    /// The course in the box, or on each plane that has some of the faces. There is none for a steady constituent.
    courses: Vec<Course>,
    kept: Mutex<KeptSurveys>,
}

#[derive(Clone, Default)]
struct KeptSurveys {
    /// The last window, and the times of the run to which it belongs.
    window: Option<[Interval; 2]>,
    /// The surveys that the last step has used, by the bits of their time. A constant function has `None`.
    by_time: BTreeMap<u64, Option<Arc<Survey>>>,
}

impl Driver {
    pub fn new(placed: &PlacedDatum, formula: &Arc<Formula>, field: &PatchedField) -> Result<Self> {
        let space = field.space();
        let regions = planes(field.layout(), placed.faces.as_deref())?;
        let mut strands = Vec::new();
        for constituent in constituents(formula, placed.datum.is_discretised, space, probing_gas(field)?) {
            let mut courses = Vec::new();
            if constituent.may_read(Variable::Time) {
                courses.extend(regions.iter().map(|&region| Course::new(&constituent, region)));
            }
            strands.push(Strand { constituent, courses, kept: Mutex::default() });
        }

        let expression = match &**formula {
            Formula::Traced(traced) => Some(RootedGraph { graph: traced.graph.clone(), root: traced.root }),
            Formula::Interpreted(_) => None,
        };
        Ok(Self {
            formula: Arc::downgrade(formula),
            expression,
            cutting: field.cutting().clone(),
            space: space.clone(),
            faces: placed.faces.clone(),
            strands,
        })
    }

    pub fn suits(&self, layout: &Layout) -> bool {
        self.cutting == layout.cutting && self.space == layout.space
    }

    pub fn has_place_of(&self, placed: &PlacedDatum, layout: &Layout) -> bool {
        self.suits(layout) && self.faces == placed.faces
    }

    pub fn has_formula(&self, formula: &Arc<Formula>) -> bool {
        match (&self.expression, &**formula) {
            _ if self.formula.as_ptr() == Arc::as_ptr(formula) => true,
            (Some(own), Formula::Traced(other)) => own.root == other.root && own.graph == other.graph,
            _ => false,
        }
    }

    /// Returns whether any constituent can only be sampled, which makes its survey costly.
    pub fn is_sampled(&self) -> bool {
        self.strands.iter().any(|strand| strand.constituent.bounds().is_none())
    }

    /// Takes over the surveys of a driver whose formula has been made by the same line of the script.
    pub fn inherit(&self, earlier: &Self) {
        if self.strands.len() == earlier.strands.len() {
            for (own, earlier) in self.strands.iter().zip(&earlier.strands) {
                *locked(&own.kept) = locked(&earlier.kept).clone();
            }
        }
    }

    /// Returns the constituents that may change in time, once for each plane.
    pub fn timelines(&self) -> impl Iterator<Item = Timeline<'_>> {
        self.strands.iter().flat_map(Strand::timelines)
    }

    /// Returns the surveys that a step of the `run` needs. `run` is `None` for a datum that is known to be steady.
    pub fn surveys(&self, layout: &Layout, span: Span, run: Option<Interval>) -> Result<Vec<Arc<Survey>>> {
        let mut surveys = Vec::new();
        for strand in &self.strands {
            if !self.varies_in_space(&strand.constituent) {
                continue;
            }
            let run = run.filter(|_| !strand.courses.is_empty());
            let times = match run {
                Some(run) => layout.communicator().work_alone(|| strand.times_to_survey(span, run)),
                None => vec![0.0],
            };

            let mut kept = std::mem::take(&mut locked(&strand.kept).by_time);
            let mut used = BTreeMap::new();
            for time in times {
                let survey = match kept.remove(&time.to_bits()) {
                    Some(survey) => survey,
                    None => self.survey(strand, layout, if run.is_some() { time } else { span.start }, run)?,
                };
                surveys.extend(survey.clone());
                used.insert(time.to_bits(), survey);
            }
            locked(&strand.kept).by_time = used;
        }
        Ok(surveys)
    }

    /// Returns whether a constituent may vary within a patch or a face.
    fn varies_in_space(&self, constituent: &Constituent) -> bool {
        let is_read = |coordinate| constituent.may_read(Variable::Coordinate(coordinate));
        let mut read = self.space.positions().iter().map(|axis| axis.coordinate).filter(|&position| is_read(position));
        match &self.faces {
            None => read.next().is_some(),
            Some(faces) => read.any(|position| faces.iter().any(|face| face.normal != position)),
        }
    }

    /// Expands a constituent on this rank's patches, and joins that with the other ranks' results.
    fn survey(
        &self,
        strand: &Strand,
        layout: &Layout,
        time: f64,
        run: Option<Interval>,
    ) -> Result<Option<Arc<Survey>>> {
        let constituent = &strand.constituent;
        let own_patches = layout.own_patches();
        let expand_on = |patch: usize, face: Option<&PatchFace>| {
            let space = layout.space_of(patch)?;
            let region = region_of(&space, face).with(Variable::Time, Interval::point(time));
            let free = constituent.free_positions(&region);
            if free.is_empty() {
                return Ok(None);
            }
            let space = space.subspace(|coordinate| free.contains(&Variable::Coordinate(coordinate)));
            let velocity_element = face.map_or(Element::ROOT, |face| face.velocity_element);
            Ok(Some(LocalFeatures { velocity_element, ..expand(constituent, patch, &space, region)? }))
        };
        let communicator = layout.communicator();
        let own: Result<Vec<_>> = communicator.work_alone(|| match &self.faces {
            None => own_patches.map(|patch| expand_on(patch, None)).collect(),
            Some(faces) => {
                let own_faces = faces.iter().filter(|face| own_patches.contains(&face.patch));
                own_faces.map(|face| expand_on(face.patch, Some(face))).collect()
            }
        });
        let locals = layout.joined(communicator.agree(own)?.into_iter().flatten().collect())?;

        let magnitude = locals.iter().fold(constituent.background, |size, local| local.range.magnitude().max(size));
        let mut negligible = ROUNDING * magnitude;
        if let Some(run) = run {
            for timeline in strand.timelines() {
                negligible = negligible.max(DORMANT * communicator.work_alone(|| timeline.amplitude(run)));
            }
        }
        Ok(Survey::new(locals, negligible, constituent.is_projected, constituent.is_summand).map(Arc::new))
    }
}

impl Strand {
    fn timelines(&self) -> impl Iterator<Item = Timeline<'_>> {
        self.courses.iter().map(|course| Timeline { constituent: &self.constituent, course })
    }

    /// Returns the ends of the windows in which a step starts and ends, in rising order.
    fn times_to_survey(&self, span: Span, run: Interval) -> Vec<f64> {
        let mut times = Vec::new();
        for time in [span.times().lo, span.times().hi] {
            match self.window_at(time, span.dt, run) {
                Some(window) => times.extend([window.lo, window.hi.min(run.hi)]),
                None => times.push(time),
            }
        }
        times.sort_by(f64::total_cmp);
        times.dedup();
        times
    }

    /// Returns the longest window that holds a time, unless that is shorter than a step.
    fn window_at(&self, time: f64, dt: f64, run: Interval) -> Option<Interval> {
        if let Some([window, of_run]) = locked(&self.kept).window
            && of_run == run
            && (window.lo..window.hi).contains(&time)
        {
            return Some(window).filter(|window| window.width() >= dt);
        }
        let mut length = run.width().log2().ceil().exp2();
        while length >= dt {
            let start = (time / length).floor() * length;
            let window = Interval::between(start, start + length);
            let within_run = Interval { hi: window.hi.min(run.hi), ..window };
            let is_linear = |timeline: Timeline| {
                !timeline.may_jump(within_run, run) && timeline.is_straight(within_run, run, WINDOW_BEND)
            };
            if self.timelines().all(is_linear) {
                locked(&self.kept).window = Some([window, run]);
                return Some(window);
            }
            length /= 2.0;
        }
        None
    }
}

/// Returns the positions of a patch, or of one of its faces.
fn region_of(patch: &Space, face: Option<&PatchFace>) -> Region {
    let region = Region::of_axes(patch.positions());
    face.map_or(region, |face| region.with(Variable::Coordinate(face.normal), Interval::point(face.position)))
}

/// Returns the whole box, or for each plane that has some of the faces the smallest region that holds those.
fn planes(layout: &Layout, faces: Option<&[PatchFace]>) -> Result<Vec<Region>> {
    let Some(faces) = faces else { return Ok(vec![region_of(&layout.space, None)]) };
    let mut planes: BTreeMap<(Coordinate, u64), Region> = BTreeMap::new();
    for face in faces {
        let region = region_of(&layout.space_of(face.patch)?, Some(face));
        let plane = planes.entry((face.normal, face.position.to_bits())).or_insert(region);
        *plane = plane.hull(&region);
    }
    Ok(planes.into_values().collect())
}

/// Returns a gas that is much like the field's, or one that fits the velocity box if the field is no gas.
fn probing_gas(field: &PatchedField) -> Result<Fluid> {
    let space = field.space();
    let mut gas = Fluid::fitting(space);
    if space.has_moments() {
        let mean = field.totals()?.mean_fluid(volume(space.positions()));
        if mean.density.is_normal() && mean.theta.is_normal() && mean.density > 0.0 && mean.theta > 0.0 {
            gas = mean;
        }
    }
    Ok(Fluid {
        density: DENSITY_FACTOR * gas.density,
        velocity: gas.velocity.map(|u| u + DRIFT * gas.theta.sqrt()),
        theta: THETA_FACTOR * gas.theta,
    })
}

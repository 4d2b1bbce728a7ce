//! Prescribed inflow as a source: the projection of |vₘ|·data over the incoming velocities, on a face.

use std::rc::Rc;

use anyhow::Result;

use super::boundary::Face;
use super::face_flux::incoming_flux;
use crate::field::{Field, Profile, Target};
use crate::formula::{
    Binary, Factor, Formula, Graph, HybridTerm, NodeId, Point, SeparableTerm, Terms, Traced, Variable,
};
use crate::grid::{Coordinate, Space};
use crate::interpolation::{Interpolation, Maxwellians, PositionNodes, SeparableSum, Setting};
use crate::runtime::base::Base;
use crate::runtime::buffer::Buffer;

/// The inflow through all faces of one space.
#[derive(Default)]
pub struct Inflows {
    /// Separable data that do not depend on time.
    steady: SeparableSum,
    others: Vec<Inflow>,
}

struct Inflow {
    face: Face,
    /// The basis functions of the normal position on the face.
    edge: Profile,
    /// The flux |vₘ|·data, in the face's phase space.
    flux: Formula,
    /// The terms of the data whose Maxwellians vary along the face, in the graph of `flux`.
    maxwellians: Vec<HybridTerm>,
}

impl Inflows {
    pub fn add(&mut self, space: &Space, face: Face, data: &Formula) -> Result<()> {
        let inflow = Inflow::new(space, face, data)?;
        match &inflow.flux {
            Formula::Traced(Traced { graph, terms, root })
                if inflow.maxwellians.is_empty()
                    && terms.phase_space.is_none()
                    && !graph.dependencies(*root).on(Variable::Time) =>
            {
                let on_face = SeparableSum::project(graph, &terms.separable, &inflow.face.space(space), 0.0)?;
                self.steady.append(on_face.extended(inflow.face.dimension, &inflow.edge));
            }
            _ => self.others.push(inflow),
        }
        Ok(())
    }

    pub fn add_to(&self, f: &Field, factor: f64, data: &mut [f64]) -> Result<()> {
        self.steady.add_to(f.grid(), factor, Target { data, base: Base::Own(1.0) });
        for inflow in &self.others {
            let weights = [(inflow.face.dimension, &inflow.edge)];
            inflow.flux_on(&f.contracted(&weights)?)?.add_expansion(f.grid(), &weights, factor, data);
        }
        Ok(())
    }
}

impl Face {
    fn space(self, space: &Space) -> Space {
        space.subspace(|coordinate| coordinate != Coordinate::position(self.dimension))
    }
}

impl Inflow {
    fn new(space: &Space, face: Face, data: &Formula) -> Result<Self> {
        let axis = &space.axes()[face.dimension];
        let (normal, position) = (Variable::Coordinate(axis.coordinate), face.position(axis));
        let (flux, maxwellians) = match data {
            Formula::Traced(traced) => {
                let mut graph = traced.graph.clone();
                let root = graph.substitute(traced.root, normal, position);
                traced_flux(Traced::new(graph, root), face)?
            }
            Formula::Interpreted(function) => {
                let function = function.clone();
                let flux = move |point: &Point| {
                    let speed =
                        face.inward() * point.get(Variable::Coordinate(Coordinate::velocity(face.dimension)))?;
                    Ok(if speed > 0.0 { speed * function(&point.with(normal, position))? } else { 0.0 })
                };
                (Formula::Interpreted(Rc::new(flux)), Vec::new())
            }
        };
        Ok(Self { face, edge: Profile::point(axis, face.unit(), axis.cap), flux, maxwellians })
    }

    /// The projected flux, given the trace of the distribution on the face.
    fn flux_on(&self, trace: &Field) -> Result<Field> {
        let (setting, mut data) = (Setting::of(trace, Interpolation::AUTOMATIC), Buffer::stale(trace.grid().dofs())?);
        let mut target = Target::overwrite(&mut data);
        setting.add(&self.flux, 1.0, target.next())?;
        if let Formula::Traced(traced) = &self.flux {
            for term in &self.maxwellians {
                let maxwellians = Maxwellians::of_term(&setting.nodes(&self.flux)?, &traced.graph, term, None)?;
                incoming_flux(trace.grid(), self.face, &maxwellians, false)?.add_to(1.0, target.next());
            }
        }
        Ok(trace.sibling(trace.grid().clone(), data))
    }
}

/// Multiplies each term of the data by the incoming speed. Maxwellians that vary are returned apart.
fn traced_flux(data: Traced, face: Face) -> Result<(Formula, Vec<HybridTerm>)> {
    let Traced { mut graph, root, terms: Terms { mut separable, hybrid, phase_space } } = data;
    let is_uniform = |term: &HybridTerm| {
        term.maxwellian.parameters().into_iter().chain([term.weight]).all(|id| graph.dependencies(id).is_uniform())
    };
    let (uniform, varying): (Vec<_>, Vec<_>) = hybrid.into_iter().partition(is_uniform);
    for term in &uniform {
        let at_start = PositionNodes::of_uniform(0.0);
        if !graph.dependencies(root).on(Variable::Time) {
            Maxwellians::of_term(&at_start, &graph, term, None)?;
        }
        separable.push(factorised(&mut graph, term));
    }

    let normal = Coordinate::velocity(face.dimension);
    let (velocity, inward) = (graph.variable(Variable::Coordinate(normal)), graph.constant(face.inward()));
    let speed = graph.multiply(inward, velocity);
    let is_incoming = graph.binary(Binary::Less, NodeId::ZERO, speed);
    let mut times_speed = |data| {
        let flux = graph.multiply(speed, data);
        graph.select(is_incoming, flux, NodeId::ZERO)
    };
    separable
        .iter_mut()
        .for_each(|term| term.factors[normal.index()].value = times_speed(term.factors[normal.index()].value));
    let (terms, root) =
        (Terms { separable, hybrid: Vec::new(), phase_space: phase_space.map(&mut times_speed) }, times_speed(root));
    Ok((Formula::Traced(Traced { graph, root, terms }), varying))
}

fn factorised(graph: &mut Graph, term: &HybridTerm) -> SeparableTerm {
    let plain = |value| Factor { value, exponent: NodeId::ZERO };
    let mut factors = [plain(NodeId::ONE); Coordinate::COUNT];
    for (component, exponent) in graph.maxwellian_exponents(term.maxwellian).into_iter().enumerate() {
        factors[Coordinate::velocity(component).index()].exponent = exponent;
    }
    let height = graph.maxwellian_height(term.maxwellian);
    let (is_off, value) = (graph.binary(Binary::Equal, term.weight, NodeId::ZERO), graph.multiply(term.weight, height));
    SeparableTerm { uniform: plain(graph.select(is_off, NodeId::ZERO, value)), factors }
}

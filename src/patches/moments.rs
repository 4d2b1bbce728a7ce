//! Moments, marginals and derivatives of patched fields.

use std::sync::Arc;

use anyhow::{Result, ensure};

use super::cutting::Cutting;
use super::field::PatchedField;
use super::grid::PatchedGrid;
use super::layout::Layout;
use super::outline::Solid;
use super::shipping::{self, Route};
use crate::field::{Field, Fluid, Totals};
use crate::grid::{Coordinate, Element, Grid, Space};
use crate::runtime::buffer::Buffer;

impl PatchedField {
    /// The density, each momentum and the energy, as fields over position.
    pub fn moments(&self) -> Result<Vec<Self>> {
        self.space().require_moments()?;
        let moments = match self.contents.moments.get() {
            Some(moments) => moments,
            None => {
                let parts = self.each(|_, part| part.moments())?;
                let column = |index: usize| parts.iter().map(|moments| moments[index].clone()).collect();
                let density = Self::of_parts(self.layout().with_space(self.space().position_space()), column(0))?;
                let moments = (0..self.space().dv() + 2).map(|index| density.with_parts(column(index))).collect();
                self.contents.moments.get_or_init(|| moments)
            }
        };
        Ok(moments.clone())
    }

    /// ∫ Π vₘ^powers[m] f dv, as a field over position.
    pub fn moment(&self, powers: &[usize]) -> Result<Self> {
        self.space().require_moments()?;
        self.mapped_into(self.space().position_space(), |_, part| part.moment(powers))
    }

    pub fn fluid(&self, position: &[f64]) -> Result<Fluid> {
        let moments = self.moments()?.iter().map(|moment| moment.at(position)).collect::<Result<Vec<_>>>()?;
        ensure!(
            moments[0] != 0.0,
            "the density at {position:?} is 0, so the velocity and the temperature are undefined"
        );
        Ok(Fluid::from_moments(&moments))
    }

    /// The values at a position of the moments of [`Field::flux_coefficients`].
    pub fn fluxes(&self, position: &[f64]) -> Result<Vec<f64>> {
        self.space().position_space().check_point(position.len())?;
        self.in_patch_at(position, |part, position| {
            part.flux_moments()?.iter().map(|moment| moment.at(position)).collect()
        })
    }

    pub fn totals(&self) -> Result<Totals> {
        self.space().require_moments()?;
        Ok(Totals::sum(self.space().dv(), &self.gathered(|_, part| part.totals())?))
    }

    pub fn derivative(&self, coordinate: Coordinate) -> Result<Self> {
        self.mapped(|_, part| part.derivative(coordinate))
    }

    /// The integral over one coordinate, as a field of the others. Only the solids that span it remain.
    pub fn marginal(&self, coordinate: Coordinate) -> Result<Self> {
        let (dimension, space) =
            (self.space().dimension_of(coordinate)?, self.space().subspace(|other| other != coordinate));
        if coordinate.is_velocity() {
            return self.mapped_into(space, |_, part| part.marginal(coordinate));
        }
        let (own, marginals) = (self.layout(), self.each(|_, part| part.marginal(coordinate))?);
        let layout = Layout::new(space.clone(), flattened(own, dimension, &space)?, self.communicator());
        // The patches that each new one sums.
        let mut columns = vec![Vec::new(); layout.cutting.len()];
        for patch in 0..own.cutting.len() {
            let mut cell = own.cutting.cell(patch);
            cell[dimension] = 0;
            cell[dimension..].rotate_left(1);
            layout.cutting.patch_in(cell).into_iter().for_each(|column| columns[column].push(patch));
        }
        let route = |column, patch| Route { patch, from: own.owner(patch), to: layout.owner(column) };
        let routes = columns
            .iter()
            .zip(0..)
            .flat_map(|(patches, column)| patches.iter().map(move |&patch| route(column, patch)));
        let terms = shipping::ship(
            self.communicator(),
            routes,
            |patch| marginals[patch - own.own().start].clone(),
            |patch| Ok(own.space_of(patch)?.subspace(|other| other != coordinate)),
        )?;
        let roots = PatchedGrid::build(layout.clone(), |_, space| Grid::from_elements(space, vec![Element::ROOT]))?;
        let sums = roots.each(|column, root| {
            let mut terms = columns[column].iter().map(|patch| terms[patch].clone());
            let Some(first) = terms.next() else { return Ok(Field::new(root.clone(), Buffer::zeros(root.dofs())?)) };
            terms.try_fold(first, |sum, term| sum.plus(1.0, term))
        })?;
        Self::of_parts(layout, sums)
    }
}

/// The cutting of `space`, which lacks one position of the layout.
fn flattened(layout: &Layout, dimension: usize, space: &Space) -> Result<Arc<Cutting>> {
    let axis = &layout.space.axes()[dimension];
    let [given, edges] = [layout.cutting.given_edges(), layout.cutting.edges()]
        .map(|edges| [&edges[..dimension], &edges[dimension + 1..]].concat());
    let shadow = |Solid { name, boxes }: &Solid| {
        let spanning = boxes.iter().filter(|sides| sides[dimension] == [axis.lo, axis.hi]);
        let boxes: Vec<_> = spanning.map(|sides| [&sides[..dimension], &sides[dimension + 1..]].concat()).collect();
        (!boxes.is_empty()).then(|| Solid { name: name.clone(), boxes })
    };
    let solids = layout.cutting.solids().iter().filter_map(shadow).collect();
    Cutting::with_edges(space.positions(), &given, solids)?.refined(space.positions(), edges)
}

//! The periodic Poisson problem ∇·E = ρ − mean(ρ), E = −∇φ, for a density on any grid and patches.
//!
//! Fast transforms solve it on full meshes, and the combination technique sums those solutions for a sparse grid.
//! Every rank gathers ρ, solves all of it, and keeps E on its own patches.

mod combination;
mod line;
mod mesh;
mod waves;

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::{Arc, Mutex};

use anyhow::Result;

use crate::field::Field;
use crate::grid::element::level;
use crate::grid::{Axis, Element, Number, Space};
use crate::patches::{Cutting, PatchedField};
use crate::runtime::buffer::Buffer;
use crate::runtime::lock::locked;
use crate::runtime::parallel;
use combination::Levels;
use line::{Line, shifts};
use mesh::Mesh;

/// In units of the work on one number in a sweep.
const WORK_PER_COEFFICIENT: usize = 50;

/// It keeps the transforms for the patches on which it was last used.
#[derive(Default)]
pub struct Poisson(Mutex<Option<Transforms>>);

struct Transforms {
    cutting: Arc<Cutting>,
    space: Space,
    /// By dimension and level.
    lines: HashMap<(usize, usize), Line>,
}

/// An element of a patch.
struct Site {
    patch: usize,
    /// In the patch's grid.
    index: usize,
    /// In each position, the interval between the cuts and the element's number there.
    places: [(usize, Number); 3],
}

impl Poisson {
    /// The components of E, on the grid of the density.
    pub fn field(&self, density: &PatchedField) -> Result<Vec<PatchedField>> {
        let (space, cutting, own) = (density.space(), density.cutting(), density.layout().own());
        let parts = density.gathered(|_, part| Ok((part.grid().elements().to_vec(), part.coefficients().to_vec())))?;
        let sites = sites(space, cutting, parts.iter().map(|(elements, _)| elements));

        let mut kept = locked(&self.0);
        kept.take_if(|kept| kept.cutting != *cutting || kept.space != *space);
        let new = || Transforms { cutting: cutting.clone(), space: space.clone(), lines: HashMap::new() };
        let lines = &mut kept.get_or_insert_with(new).lines;

        let meshes: Vec<_> = combination::meshes(levels_in_use(space, cutting, &sites)).collect();
        for (levels, _) in &meshes {
            for ((dimension, edges), &level) in cutting.edges().iter().enumerate().zip(levels) {
                if let Entry::Vacant(slot) = lines.entry((dimension, level)) {
                    slot.insert(density.communicator().agree(Line::new(space.basis(), edges, level))?);
                }
            }
        }

        // For each mesh, its share of E: the own elements that it holds, and their blocks of one component after another.
        let block = |site: &Site| site.index * space.block()..(site.index + 1) * space.block();
        let solve = |&(levels, weight): &(Levels, f64)| -> Result<(Vec<&Site>, Vec<f64>)> {
            let mesh = Mesh::new((0..space.dx()).map(|dimension| &lines[&(dimension, levels[dimension])]).collect())?;
            let held: Vec<_> = sites.iter().filter_map(|site| Some((site, mesh.start_of(&site.places)?))).collect();
            let (wanted, mut values) = (held.iter().filter(|(site, _)| own.contains(&site.patch)), Vec::new());
            mesh.solve(held.iter().map(|&(site, start)| (start, &parts[site.patch].1[block(site)])), |component| {
                for (_, start) in wanted.clone() {
                    values.extend(mesh.offsets.iter().map(|offset| weight * component(start + offset)));
                }
            });
            Ok((wanted.map(|&(site, _)| site).collect(), values))
        };
        let mut shares: Vec<_> = meshes.iter().map(|_| Ok(Default::default())).collect();
        let work = WORK_PER_COEFFICIENT * sites.len() * space.block();
        parallel::for_each(shares.iter_mut().zip(&meshes), work, |(share, mesh)| *share = solve(mesh));

        let zeros: Vec<_> = own.clone().map(|patch| vec![0.0; parts[patch].1.len()]).collect();
        let mut components = vec![zeros; space.dx()];
        for (sites, values) in density.communicator().agree(shares.into_iter().collect::<Result<Vec<_>>>())? {
            let mut values = values.into_iter();
            for (component, site) in (0..space.dx()).flat_map(|m| sites.iter().map(move |site| (m, site))) {
                let sums = &mut components[component][site.patch - own.start][block(site)];
                sums.iter_mut().zip(&mut values).for_each(|(sum, value)| *sum += value);
            }
        }
        let field = |values: &Vec<Vec<f64>>| {
            density
                .mapped(|patch, part| Ok(Field::new(part.grid().clone(), Buffer::copy_of(&values[patch - own.start])?)))
        };
        components.iter().map(field).collect()
    }
}

fn sites<'a>(space: &Space, cutting: &Cutting, patches: impl Iterator<Item = &'a Vec<Element>>) -> Vec<Site> {
    let site = |patch, (index, element): (usize, &Element)| {
        let number = |dimension| space.axes().get(dimension).map_or(0, |axis: &Axis| element.number(axis.coordinate));
        Site { patch, index, places: std::array::from_fn(|m| (cutting.cell(patch)[m], number(m))) }
    };
    patches
        .enumerate()
        .flat_map(|(patch, elements)| elements.iter().enumerate().map(move |element| site(patch, element)))
        .collect()
}

/// The levels of the meshes that resolve each element.
fn levels_in_use(space: &Space, cutting: &Cutting, sites: &[Site]) -> impl Iterator<Item = Levels> {
    let shifts: Vec<_> = cutting.edges().iter().map(|edges| shifts(edges)).collect();
    sites.iter().map(move |site| {
        let mut levels = Levels::default();
        for dimension in 0..space.dx() {
            let (interval, number) = site.places[dimension];
            levels[dimension] = shifts[dimension][interval] + level(number);
        }
        levels
    })
}

//! Solves the Euler equations with radial symmetry. They are the fluid limit, and so a reference for kinetic runs.
//!
//! In d position dimensions, the conserved variables U = (ρ, ρu, E) and their flux F obey
//!
//! ```text
//! ∂U/∂t + r^(1−d) · ∂(r^(d−1)·F)/∂r = (0, (d − 1)·p/r, 0).
//! ```
//!
//! The scheme is a finite-volume method of second order on shells of equal width: MUSCL–Hancock in the primitive
//! variables, with the HLLC flux.

mod gas;

use anyhow::{Result, bail, ensure};

use gas::{Conserved, IdealGas, Primitive};

/// The share of a cell's width that the fastest wave crosses in one step.
const COURANT: f64 = 0.4;

/// The gas in one cell, in the variables of the kinetic model.
#[derive(Clone, Copy, Debug)]
pub struct RadialState {
    pub density: f64,
    /// The radial velocity.
    pub velocity: f64,
    /// The temperature θ, which is the pressure divided by the density.
    pub theta: f64,
}

/// A solver for a gas in 0 ≤ r ≤ radius. The centre is a mirror, and the outer end is open.
pub struct RadialEuler {
    /// The number d of position dimensions.
    dimensions: i32,
    gas: IdealGas,
    /// The width of each cell.
    width: f64,
    /// The number of cells.
    cells: usize,
}

/// The states just inside the two edges of a cell.
#[derive(Clone, Copy)]
struct EdgeStates {
    inner: Primitive,
    outer: Primitive,
}

impl RadialEuler {
    /// Makes a solver in `dx` position dimensions for particles with `dv` degrees of freedom, so that γ = (dv + 2)/dv.
    pub fn new(dx: usize, dv: usize, radius: f64, cells: usize) -> Result<Self> {
        ensure!(1 <= dx && dx <= dv && dv <= 3, "the Euler solver needs 1 ≤ dx ≤ dv ≤ 3, not dx = {dx} and dv = {dv}");
        ensure!(radius > 0.0 && radius.is_finite(), "the radius must be positive, not {radius}");
        ensure!((4..=1_000_000).contains(&cells), "the Euler solver needs from 4 to a million cells, not {cells}");
        let gas = IdealGas { gamma: (dv as f64 + 2.0) / dv as f64 };
        Ok(Self { dimensions: dx as i32, gas, width: radius / cells as f64, cells })
    }

    /// Returns the radius of the centre of each cell.
    pub fn centres(&self) -> Vec<f64> {
        (0..self.cells).map(|cell| self.centre(cell)).collect()
    }

    fn centre(&self, cell: usize) -> f64 {
        (cell as f64 + 0.5) * self.width
    }

    /// Advances the `initial` state of each cell by `duration`. Fails if a density or a temperature is not positive.
    pub fn solve(&self, initial: &[RadialState], duration: f64) -> Result<Vec<RadialState>> {
        ensure!(duration >= 0.0 && duration.is_finite(), "the time must be finite and not negative, but is {duration}");
        let to_primitive = |&RadialState { density, velocity, theta }: &RadialState| Primitive {
            density,
            velocity,
            pressure: density * theta,
        };
        let mut cells: Vec<_> = initial.iter().map(to_primitive).collect();

        let mut time = 0.0;
        self.check_physical(&cells, time)?;
        while time < duration {
            let wave_speeds = cells.iter().map(|&cell| cell.velocity.abs() + self.gas.sound_speed(cell));
            let fastest = wave_speeds.fold(0.0, f64::max);
            let next_time = duration.min(time + COURANT * self.width / fastest);
            self.step(&mut cells, next_time - time);
            time = next_time;
            self.check_physical(&cells, time)?;
        }

        let to_state =
            |Primitive { density, velocity, pressure }| RadialState { density, velocity, theta: pressure / density };
        Ok(cells.into_iter().map(to_state).collect())
    }

    fn check_physical(&self, cells: &[Primitive], time: f64) -> Result<()> {
        for (cell, state) in cells.iter().enumerate() {
            if !(state.has_positive_density_and_pressure() && state.is_finite()) {
                let radius = self.centre(cell);
                bail!("the Euler solution has no positive density and temperature at r = {radius}, t = {time}");
            }
        }
        Ok(())
    }

    /// Advances the cells by `dt`, with the fluxes between the states that are predicted for the middle of the step.
    fn step(&self, cells: &mut [Primitive], dt: f64) {
        let edges: Vec<_> = (0..cells.len()).map(|cell| self.predict(cells, cell, dt / 2.0)).collect();

        let mut inner_flux = self.gas.hllc_flux(edges[0].inner.mirrored(), edges[0].inner);
        for (cell, state) in cells.iter_mut().enumerate() {
            let own = edges[cell];
            let beyond = edges.get(cell + 1).map_or(own.outer, |next| next.inner);
            let outer_flux = self.gas.hllc_flux(own.outer, beyond);

            // The areas and the volume are those of a unit solid angle.
            let inner_radius = cell as f64 * self.width;
            let outer_radius = (cell + 1) as f64 * self.width;
            let inner_area = inner_radius.powi(self.dimensions - 1);
            let outer_area = outer_radius.powi(self.dimensions - 1);
            let volume = (outer_area * outer_radius - inner_area * inner_radius) / f64::from(self.dimensions);

            // In this form, the force of the pressure on the shell's sides keeps a gas at rest exactly at rest.
            let side_force = (own.inner.pressure + own.outer.pressure) / 2.0 * (outer_area - inner_area);

            let change = |inflow: f64, outflow: f64, source: f64| {
                dt * (inner_area * inflow - outer_area * outflow + source) / volume
            };
            let old = self.gas.conserved(*state);
            *state = self.gas.primitive(Conserved {
                mass: old.mass + change(inner_flux.mass, outer_flux.mass, 0.0),
                momentum: old.momentum + change(inner_flux.momentum, outer_flux.momentum, side_force),
                energy: old.energy + change(inner_flux.energy, outer_flux.energy, 0.0),
            });
            inner_flux = outer_flux;
        }
    }

    /// Returns the states at the edges of a cell after the time `dt`, from its limited slopes.
    ///
    /// Each primitive variable q obeys ∂q/∂t + u·∂q/∂r = −forcing. The forcing is ρ·∇·u for the density, (∂p/∂r)/ρ for
    /// the velocity and γp·∇·u for the pressure. If the prediction is not positive, the cell's mean state is returned.
    fn predict(&self, cells: &[Primitive], cell: usize, dt: f64) -> EdgeStates {
        let state = cells[cell];
        let inner = if cell == 0 { state.mirrored() } else { cells[cell - 1] };
        let outer = cells.get(cell + 1).copied().unwrap_or(state);
        let slope = Primitive {
            density: self.limited_slope(inner.density, state.density, outer.density),
            velocity: self.limited_slope(inner.velocity, state.velocity, outer.velocity),
            pressure: self.limited_slope(inner.pressure, state.pressure, outer.pressure),
        };

        let Primitive { density, velocity, pressure } = state;
        let divergence = slope.velocity + f64::from(self.dimensions - 1) * velocity / self.centre(cell);
        let at_offset = |offset: f64| {
            let distance = offset - dt * velocity;
            Primitive {
                density: density + distance * slope.density - dt * (density * divergence),
                velocity: velocity + distance * slope.velocity - dt * (slope.pressure / density),
                pressure: pressure + distance * slope.pressure - dt * (self.gas.gamma * pressure * divergence),
            }
        };

        let edges = EdgeStates { inner: at_offset(-0.5 * self.width), outer: at_offset(0.5 * self.width) };
        if edges.inner.has_positive_density_and_pressure() && edges.outer.has_positive_density_and_pressure() {
            edges
        } else {
            EdgeStates { inner: state, outer: state }
        }
    }

    /// Returns the monotonised central slope of a variable, from its values in a cell and in the two neighbours.
    fn limited_slope(&self, inner: f64, own: f64, outer: f64) -> f64 {
        let backward = own - inner;
        let forward = outer - own;
        if backward * forward <= 0.0 {
            return 0.0;
        }
        let central = (backward + forward).abs() / 2.0;
        let bound = 2.0 * backward.abs().min(forward.abs());
        bound.min(central).copysign(backward) / self.width
    }
}

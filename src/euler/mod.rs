//! The fluid limit: the Euler equations with radial symmetry, as a reference for kinetic runs.
//!
//! Second-order finite volumes: MUSCL–Hancock in the primitive variables, with the HLLC flux.

use anyhow::{Result, ensure};

const COURANT: f64 = 0.4;

/// Density, radial velocity and pressure.
type Primitive = [f64; 3];
/// Density, radial momentum and energy.
type Conserved = [f64; 3];

#[derive(Clone, Copy, Debug)]
pub struct State {
    pub density: f64,
    pub velocity: f64,
    pub theta: f64,
}

/// A gas in 0 ≤ r ≤ radius. The centre is a mirror, and the outer end is open.
pub struct RadialEuler {
    dimensions: i32,
    gamma: f64,
    width: f64,
    cells: usize,
}

impl RadialEuler {
    /// With `dv` degrees of freedom per particle, γ = (dv + 2)/dv.
    pub fn new(dx: usize, dv: usize, radius: f64, cells: usize) -> Result<Self> {
        ensure!(1 <= dx && dx <= dv && dv <= 3, "the Euler solver needs 1 ≤ dx ≤ dv ≤ 3, not dx = {dx} and dv = {dv}");
        ensure!(radius > 0.0 && radius.is_finite(), "the radius must be positive, not {radius}");
        ensure!((4..=1_000_000).contains(&cells), "the Euler solver needs from 4 to a million cells, not {cells}");
        Ok(Self { dimensions: dx as i32, gamma: (dv as f64 + 2.0) / dv as f64, width: radius / cells as f64, cells })
    }

    pub fn centres(&self) -> Vec<f64> {
        (0..self.cells).map(|cell| (cell as f64 + 0.5) * self.width).collect()
    }

    /// The state of each cell after `duration`.
    pub fn solve(&self, initial: &[State], duration: f64) -> Result<Vec<State>> {
        ensure!(duration >= 0.0 && duration.is_finite(), "the time must be finite and not negative, but is {duration}");
        let mut cells: Vec<Primitive> =
            initial.iter().map(|state| [state.density, state.velocity, state.density * state.theta]).collect();
        let mut time = 0.0;
        loop {
            let is_bad = |&[density, velocity, pressure]: &Primitive| {
                !(density > 0.0 && pressure > 0.0 && (density + velocity + pressure).is_finite())
            };
            let bad = cells.iter().position(is_bad).map(|cell| (cell as f64 + 0.5) * self.width);
            ensure!(
                bad.is_none(),
                "the Euler solution has no positive density and temperature at r = {}, t = {time}",
                bad.unwrap_or(0.0)
            );
            if time >= duration {
                return Ok(cells
                    .iter()
                    .map(|&[density, velocity, pressure]| State { density, velocity, theta: pressure / density })
                    .collect());
            }
            let fastest = cells.iter().map(|cell| cell[1].abs() + self.sound_speed(cell)).fold(0.0, f64::max);
            let next = duration.min(time + COURANT * self.width / fastest);
            self.step(&mut cells, next - time);
            time = next;
        }
    }

    fn step(&self, cells: &mut [Primitive], dt: f64) {
        let mirrored = |[density, velocity, pressure]: Primitive| [density, -velocity, pressure];
        let edges: Vec<[Primitive; 2]> = (0..cells.len())
            .map(|cell| {
                let inner = if cell == 0 { mirrored(cells[0]) } else { cells[cell - 1] };
                self.predict(
                    [inner, cells[cell], cells[(cell + 1).min(cells.len() - 1)]],
                    (cell as f64 + 0.5) * self.width,
                    dt / 2.0,
                )
            })
            .collect();
        let mut inner_flux = self.flux(&mirrored(edges[0][0]), &edges[0][0]);
        for (cell, state) in cells.iter_mut().enumerate() {
            let outer_flux = self.flux(&edges[cell][1], edges.get(cell + 1).map_or(&edges[cell][1], |next| &next[0]));
            let radii = [cell, cell + 1].map(|edge| edge as f64 * self.width);
            let [inner, outer] = radii.map(|radius| radius.powi(self.dimensions - 1));
            let volume = (outer * radii[1] - inner * radii[0]) / f64::from(self.dimensions);
            // The pressure on the shell's sides keeps a gas at rest exactly at rest.
            let push = [0.0, (edges[cell][0][2] + edges[cell][1][2]) / 2.0 * (outer - inner), 0.0];
            let old = self.conserved(state);
            let [density, momentum, energy] = std::array::from_fn(|i| {
                old[i] + dt * (inner * inner_flux[i] - outer * outer_flux[i] + push[i]) / volume
            });
            *state =
                [density, momentum / density, (self.gamma - 1.0) * (energy - momentum * momentum / (2.0 * density))];
            inner_flux = outer_flux;
        }
    }

    /// The middle cell's states at its edges after `dt`, from monotonised central slopes.
    fn predict(&self, [inner, state, outer]: [Primitive; 3], radius: f64, dt: f64) -> [Primitive; 2] {
        let slope: Primitive = std::array::from_fn(|i| {
            let (left, right) = (state[i] - inner[i], outer[i] - state[i]);
            if left * right <= 0.0 {
                0.0
            } else {
                (2.0 * left.abs().min(right.abs())).min((left + right).abs() / 2.0).copysign(left) / self.width
            }
        });
        let [density, velocity, pressure] = state;
        let divergence = slope[1] + f64::from(self.dimensions - 1) * velocity / radius;
        let forcing = [density * divergence, slope[2] / density, self.gamma * pressure * divergence];
        let edges = [-0.5, 0.5].map(|side| {
            std::array::from_fn(|i| state[i] + (side * self.width - dt * velocity) * slope[i] - dt * forcing[i])
        });
        if edges.iter().all(|edge: &Primitive| edge[0] > 0.0 && edge[2] > 0.0) { edges } else { [state; 2] }
    }

    fn sound_speed(&self, &[density, _, pressure]: &Primitive) -> f64 {
        (self.gamma * pressure / density).sqrt()
    }

    fn conserved(&self, &[density, velocity, pressure]: &Primitive) -> Conserved {
        [density, density * velocity, pressure / (self.gamma - 1.0) + density * velocity * velocity / 2.0]
    }

    fn flux(&self, left: &Primitive, right: &Primitive) -> Conserved {
        let sound = [self.sound_speed(left), self.sound_speed(right)];
        let (slowest, fastest) =
            ((left[1] - sound[0]).min(right[1] - sound[1]), (left[1] + sound[0]).max(right[1] + sound[1]));
        let (left_mass, right_mass) = (left[0] * (slowest - left[1]), right[0] * (fastest - right[1]));
        let contact = (right[2] - left[2] + left_mass * left[1] - right_mass * right[1]) / (left_mass - right_mass);
        let (side, wave, mass) = if contact >= 0.0 { (left, slowest, left_mass) } else { (right, fastest, right_mass) };
        let (&[density, velocity, pressure], conserved) = (side, self.conserved(side));
        let flux = [conserved[1], conserved[1] * velocity + pressure, (conserved[2] + pressure) * velocity];
        if slowest >= 0.0 || fastest <= 0.0 {
            return flux;
        }
        let star = [1.0, contact, conserved[2] / density + (contact - velocity) * (contact + pressure / mass)];
        std::array::from_fn(|i| flux[i] + wave * (mass / (wave - contact) * star[i] - conserved[i]))
    }
}

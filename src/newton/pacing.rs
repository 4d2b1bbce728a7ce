//! Decides how boldly Newton's method goes on: how far GMRES solves, and how long the step in pseudo-time is.
//!
//! The system is preconditioned from the left, so its residual has the units of f and is about as large as the error.
//! GMRES shows by how much it may fall short of that, and the estimate of the error is the residual times this factor.

use super::gmres::KrylovSolution;
use super::task::SolveTask;

/// The search is given up after this many corrections in a row without progress.
const MAX_STALLS: u32 = 10;
/// A correction that leaves less than this share of a residual counts as progress.
const PROGRESS: f64 = 0.9;
/// The estimate is raised by this factor, since the Krylov space may lack the slowest mode.
pub(super) const SAFETY: f64 = 2.0;
/// GMRES reduces the residual by a factor between these. Within them, it goes as far as the linearisation holds.
const TIGHTEST_REDUCTION: f64 = 1e-5;
const LOOSEST_REDUCTION: f64 = 0.05;
/// In a rough solve, this factor is enough.
const ROUGH_REDUCTION: f64 = 0.15;
/// If GMRES leaves more than this share of the residual, it gives no estimate of the error.
const SLOWEST_TRUSTED: f64 = 0.7;
/// What GMRES finds during a correction of more than this share of the norm says little about the solution.
const FAR_CORRECTION: f64 = 0.2;
/// A correction of more than this many times the norm will fail, so GMRES need not finish it.
const HOPELESS_CORRECTION: f64 = 30.0;
/// The pseudo-time step shrinks by this factor after a failure, and grows by about as much after a full correction.
const PSEUDO_FACTOR: f64 = 4.0;
/// A pseudo-time step counts as infinite once it is this many times the time of the slowest mode.
const ENDLESS_STEP: f64 = 10.0;

/// What has come of one correction. The lengths are shares of the field's norm.
pub(super) struct Attempt<'a> {
    pub krylov: &'a KrylovSolution,
    /// The length of the preconditioned residual before it, and its own length.
    pub before: f64,
    pub length: f64,
    /// The share of it that was taken.
    pub damping: f64,
    /// The share of the preconditioned residual that is left, in the equation that the correction was for.
    pub left: f64,
}

pub(super) struct Pacing<'a> {
    task: &'a SolveTask<'a>,
    /// The inverse of the pseudo-time step, which is 0 for Newton's method proper.
    pub pseudo: f64,
    /// The reduction that GMRES always has to reach, and that which it aims at in the next correction.
    pub loosest: f64,
    reduction: f64,
    /// The largest factor by which the error has been found to exceed the preconditioned residual.
    amplification: f64,
    least_defect: f64,
    stalls: u32,
}

impl<'a> Pacing<'a> {
    pub fn new(task: &'a SolveTask<'a>, pseudo: f64) -> Self {
        let loosest = if task.precision.is_rough { ROUGH_REDUCTION } else { LOOSEST_REDUCTION };
        Self { task, pseudo, loosest, reduction: loosest, amplification: 1.0, least_defect: f64::INFINITY, stalls: 0 }
    }

    /// Returns whether GMRES may stop, when it has `reached` a reduction and `found` an amplification.
    ///
    /// `before` is the residual as a share of the norm, and `needed` the factor by which the error still has to fall.
    pub fn is_enough(&self, reached: f64, found: f64, before: f64, needed: f64) -> bool {
        let is_precise = self.pseudo == 0.0 && reached * found.max(self.amplification) <= needed;
        let is_hopeless = found * before > HOPELESS_CORRECTION && reached * found < 1.0;
        reached * found.max(1.0) <= self.reduction || (reached <= self.loosest && (is_precise || is_hopeless))
    }

    /// Shortens the pseudo-time step after a correction of this `length` has failed. Returns whether that can still
    /// help.
    pub fn note_failure(&mut self, length: f64) -> bool {
        let can_help = self.pseudo <= self.task.scales.fastest;
        self.pseudo = self.task.scales.crossing.max(self.task.shift()).max(PSEUDO_FACTOR * self.pseudo);
        if length > 1.0 {
            self.pseudo *= PSEUDO_FACTOR;
        }
        can_help
    }

    /// Notes the norm of the `defect` after a correction, and returns whether the search is still getting anywhere.
    pub fn note_progress(&mut self, attempt: &Attempt, defect: f64) -> bool {
        // A transient in pseudo-time may well raise the defect for a while.
        let has_stepped = self.pseudo > 0.0 && attempt.damping == 1.0 && attempt.left < PROGRESS;
        self.stalls = if has_stepped || defect < PROGRESS * self.least_defect { 0 } else { self.stalls + 1 };
        self.least_defect = self.least_defect.min(defect);
        self.stalls <= MAX_STALLS
    }

    /// Lengthens the pseudo-time step after a full correction, the more the better that has worked.
    pub fn lengthen_step(&mut self, &Attempt { damping, left, .. }: &Attempt) {
        if damping < 1.0 {
            return;
        }
        self.pseudo /= match left {
            ..0.1 => PSEUDO_FACTOR.powi(2),
            0.1..0.4 => PSEUDO_FACTOR,
            _ => 1.5,
        };
        if ENDLESS_STEP * self.pseudo < self.task.scales.slowest.max(self.task.shift()) {
            self.pseudo = 0.0;
        }
        self.reduction = self.loosest;
    }

    /// Returns the estimate of the error after a correction without pseudo-time, and whether it can be trusted.
    pub fn estimate_error(&mut self, &Attempt { krylov, before, length, damping, left }: &Attempt) -> (f64, bool) {
        if damping < 1.0 || length > FAR_CORRECTION {
            self.amplification = 1.0;
        }
        self.amplification = self.amplification.max(krylov.amplification);
        let mut error = SAFETY * self.amplification * left * before;
        if krylov.reduction > self.loosest {
            // GMRES has stopped short, so the corrections that are still to come are summed as a geometric series.
            error = error.max(SAFETY * length * krylov.reduction / (1.0 - krylov.reduction));
        }
        if self.task.precision.is_rough {
            error = error.min(length);
        } else {
            // What is left beyond the linear residual shows how nonlinear the problem is at this distance.
            let nonlinearity = (left - krylov.reduction).max(left * left);
            self.reduction = (nonlinearity * left).clamp(TIGHTEST_REDUCTION, self.loosest);
        }
        (error, damping == 1.0 && krylov.reduction <= SLOWEST_TRUSTED)
    }
}

//! The probabilities on the grid, from one step to the next.
//!
//! The probability of no jump in a step is the exponential of the hazard along the level's path;
//! that part moves by G, and the rest by the J of its first jump. What has jumped then has half a
//! step, on average, to jump again, which it does in sub-steps at the place where it arrived. This
//! makes the scheme second order in the steps. Last come the zero-time steps at thresholds.

use std::cell::RefCell;
use std::collections::HashMap;

use super::grid::{Grid, Masses};
use super::operator::Builder;
use super::pass::{Pass, Sinks, greatest_hazard};
use super::zones::Role;
use crate::solve::chain::add_scaled;
use crate::solve::failure::Failure;
use crate::solve::net::NextStateGenerator;

/// The most sub-steps of one step.
const MOST_SUB_STEPS: f64 = 1e5;

pub struct Scheme<'a> {
    pub grid: &'a Grid<'a>,
    pub now: Masses,
    /// What the impulses of each reward have earned.
    pub earned: Vec<f64>,
    /// What a reward may hide around a marking, which each step of a raised pass asks again.
    pub hidden: RefCell<HashMap<Vec<i64>, Vec<Option<f64>>>>,
    /// Both are zero between steps.
    next: Masses,
    jumped: Masses,
    first_jumps: Pass,
    later_jumps: Pass,
    sub_steps: usize,
}

impl<'a> Scheme<'a> {
    pub fn new(
        grid: &'a Grid,
        net: &dyn NextStateGenerator,
        rewards: usize,
    ) -> Result<Scheme<'a>, Failure> {
        let step = grid.time_step;
        let mut later_jumps = Builder::regions(grid, net, 0.0, step / 2.0)?;
        let hazards = later_jumps.iter().flatten().map(greatest_hazard);
        let sub_steps = hazards.fold(grid.sub_steps.get(), f64::max).ceil();
        grid.sub_steps.set(sub_steps);
        if sub_steps > MOST_SUB_STEPS {
            let rate = 2.0 * sub_steps / step;
            let text = format!("a rate of {rate:.1e} is too fast for a time step of {step}");
            return Err(Failure::Refused(text, None));
        }
        for term in later_jumps.iter_mut().flatten().flat_map(|region| &mut region.terms) {
            term.hazards[0].iter_mut().for_each(|hazard| *hazard /= sub_steps);
        }
        let mut scheme = Scheme {
            grid,
            now: grid.zeros(),
            earned: vec![0.0; rewards],
            hidden: RefCell::default(),
            next: grid.zeros(),
            jumped: grid.zeros(),
            first_jumps: Pass::new(grid, Builder::regions(grid, net, step, step)?, true),
            later_jumps: Pass::new(grid, later_jumps, false),
            sub_steps: sub_steps as usize,
        };
        for jump in &grid.partition.initial {
            let at = grid.landing(jump, &vec![0.0; grid.meshes.len()]);
            grid.deposit(&mut scheme.now, jump.target, &at, jump.weight);
            add_scaled(&mut scheme.earned, jump.weight, &jump.earned);
        }
        scheme.trigger();
        Ok(scheme)
    }

    pub fn step(&mut self) {
        if !self.grid.early_moves.is_empty() {
            self.grid.move_early(&mut self.now);
            self.trigger();
        }
        let Scheme { grid, now, next, jumped, earned, .. } = self;
        self.first_jumps.apply(grid, now, Sinks { stayed: next, jumped: Some(jumped), earned });
        for _ in 1..self.sub_steps {
            self.later_jumps.apply(grid, jumped, Sinks { stayed: now, jumped: None, earned });
            std::mem::swap(jumped, now);
        }
        self.later_jumps.apply(grid, jumped, Sinks { stayed: next, jumped: None, earned });
        std::mem::swap(now, next);
        self.trigger();
    }

    fn trigger(&mut self) {
        let Scheme { grid, now, earned, .. } = self;
        for (number, mode) in grid.partition.modes.iter().enumerate() {
            mode.for_each_node(|zones, node| {
                if node.role != Role::Trigger {
                    return;
                }
                for (positions, mass) in grid.withdraw(now, number, &grid.points_in(zones), 1.0) {
                    for jump in &node.jumps {
                        grid.deposit(
                            now,
                            jump.target,
                            &grid.landing(jump, &positions),
                            mass * jump.weight,
                        );
                        add_scaled(earned, mass * jump.weight, &jump.earned);
                    }
                }
            });
        }
    }
}

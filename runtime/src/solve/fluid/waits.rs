//! Where the scheme makes the model wait for the end of a step.
//!
//! A level that meets a threshold in the middle of a step triggers an activity, or changes the flow
//! of another level, only when the step ends. If that happens at a fixed time, two grids may end the
//! wait together, so comparing them does not show this error. A pass in which the level gets there
//! when the step begins does. That pass moves only atoms: the comparison does show the waits at
//! random times, and an early move would overstate them.

use std::ops::Range;

use super::grid::{Grid, Masses};
use super::zones::Role;

/// A shorter wait, as a share of a step, is rounding.
const INSTANT: f64 = 1e-9;

/// Points from which a level makes the move of a whole step at once, before the step.
pub struct EarlyMove {
    mode: usize,
    points: Vec<Range<usize>>,
    /// The points that are more than a step further back, beyond the reach of an atom in `points`.
    behind: Vec<Range<usize>>,
    axis: usize,
    to: f64,
}

impl<'a> Grid<'a> {
    /// The grid on which one level moves early wherever it would cause a wait, if anywhere.
    pub fn without_waits(mut self, axis: usize) -> Option<Grid<'a>> {
        if self.starts_at_rest() {
            return None;
        }
        let (mesh, mut early_moves) = (&self.meshes[axis], Vec::new());
        for (number, mode) in self.partition.modes.iter().enumerate() {
            mode.for_each_node(|zones, node| {
                if node.role != Role::Running || node.flows[axis] == 0.0 {
                    return;
                }
                let flows_differ = |zone: usize| {
                    let flows = node.flows.iter().zip(&mode.node_along(zones, axis, zone).flows);
                    flows.enumerate().any(|(at, (here, there))| at != axis && here != there)
                };
                let velocity = self.velocity(number, axis, zones, self.time_step);
                let within = self.points_in(zones);
                let backwards =
                    -(velocity.fastest().ceil() + 1.0).copysign(node.flows[axis]) as isize;
                for point in within[axis].clone() {
                    let mut waits = false;
                    let (to, moved) =
                        velocity.travel(mesh, mesh.position(point), 1.0, |zone, time, _| {
                            waits |= time > INSTANT && flows_differ(zone);
                        });
                    let end = mode.node_along(zones, axis, mesh.zone_at(to));
                    if waits || moved < 1.0 - INSTANT && end.role == Role::Trigger {
                        let (mut points, mut behind) = (within.clone(), within.clone());
                        points[axis] = point..point + 1;
                        let back =
                            point.checked_add_signed(backwards).filter(|&at| at < mesh.points());
                        behind[axis] = back.map_or(0..0, |at| at..at + 1);
                        early_moves.push(EarlyMove { mode: number, points, behind, axis, to });
                    }
                }
            });
        }
        self.early_moves = early_moves;
        (!self.early_moves.is_empty()).then_some(self)
    }

    /// If no level moves before the first jump, nothing happens at a fixed time.
    pub fn starts_at_rest(&self) -> bool {
        self.partition.initial.iter().all(|jump| {
            let positions = self.landing(jump, &vec![0.0; self.meshes.len()]);
            let zones: Vec<_> =
                self.meshes.iter().zip(positions).map(|(mesh, at)| mesh.zone_at(at)).collect();
            let node = self.partition.modes[jump.target].node(&zones);
            node.role == Role::Running && node.flows.iter().all(|&flow| flow == 0.0)
        })
    }

    /// An atom is what some points hold beyond the density behind them.
    pub fn move_early(&self, masses: &mut Masses) {
        let atom_share = |early: &EarlyMove| {
            let [here, behind] = [&early.points, &early.behind].map(|points| {
                let mut sum = 0.0;
                self.for_each_row(early.mode, points, |_, row| {
                    sum += masses[early.mode][row].iter().sum::<f64>();
                });
                sum
            });
            if here > behind { 1.0 - behind / here } else { 0.0 }
        };
        let shares: Vec<f64> = self.early_moves.iter().map(atom_share).collect();
        // All probability is withdrawn before any is deposited, so that nothing moves twice.
        let take = |(early, share): (&EarlyMove, f64)| {
            self.withdraw(masses, early.mode, &early.points, share)
        };
        let moving: Vec<_> = self.early_moves.iter().zip(shares).map(take).collect();
        for (early, atoms) in self.early_moves.iter().zip(moving) {
            for (mut positions, mass) in atoms {
                positions[early.axis] = early.to;
                self.deposit(masses, early.mode, &positions, mass);
            }
        }
    }
}

//! Where the scheme makes the model wait for the end of a step.
//!
//! A level that meets a threshold in the middle of a step triggers an activity, or changes the flow
//! of another level, only when the step ends. If that happens at a fixed time, two grids may end the
//! wait together, so comparing them does not show this error. A pass in which the level gets there
//! when the step begins does. That pass moves only atoms: the comparison does show the waits at
//! random times, and a leap would overstate them.

use std::ops::Range;

use super::grid::{Grid, Masses};
use super::zones::Role;

/// A shorter wait, as a share of a step, is rounding.
const INSTANT: f64 = 1e-9;

/// Points from which a level makes the move of a whole step at once, before the step.
pub struct Leap {
    mode: usize,
    points: Vec<Range<usize>>,
    /// The points that are more than a step further back, beyond the reach of an atom in `points`.
    behind: Vec<Range<usize>>,
    axis: usize,
    to: f64,
}

impl<'a> Grid<'a> {
    /// The grid on which one level leaps wherever it would cause a wait, if it would anywhere.
    pub fn without_waits(mut self, axis: usize) -> Option<Grid<'a>> {
        if self.starts_at_rest() {
            return None;
        }
        let (ruler, mut leaps) = (&self.rulers[axis], Vec::new());
        for (number, mode) in self.survey.modes.iter().enumerate() {
            mode.for_each_node(|zones, node| {
                if node.role != Role::Running || node.flows[axis] == 0.0 {
                    return;
                }
                let flows_differ = |zone: usize| {
                    let flows = node.flows.iter().zip(&mode.node_along(zones, axis, zone).flows);
                    flows.enumerate().any(|(at, (here, there))| at != axis && here != there)
                };
                let track = self.track(number, axis, zones, self.time_step);
                let within = self.points_in(zones);
                let backwards = -(track.fastest().ceil() + 1.0).copysign(node.flows[axis]) as isize;
                for point in within[axis].clone() {
                    let mut waits = false;
                    let (to, moved) =
                        track.travel(ruler, ruler.position(point), 1.0, |zone, time, _| {
                            waits |= time > INSTANT && flows_differ(zone);
                        });
                    let end = mode.node_along(zones, axis, ruler.zone_at(to));
                    if waits || moved < 1.0 - INSTANT && end.role == Role::Trigger {
                        let (mut points, mut behind) = (within.clone(), within.clone());
                        points[axis] = point..point + 1;
                        let back =
                            point.checked_add_signed(backwards).filter(|&at| at < ruler.points());
                        behind[axis] = back.map_or(0..0, |at| at..at + 1);
                        leaps.push(Leap { mode: number, points, behind, axis, to });
                    }
                }
            });
        }
        self.leaps = leaps;
        (!self.leaps.is_empty()).then_some(self)
    }

    /// If no level moves before the first jump, nothing happens at a fixed time.
    fn starts_at_rest(&self) -> bool {
        self.survey.initial.iter().all(|jump| {
            let positions = self.landing(jump, &vec![0.0; self.rulers.len()]);
            let zones: Vec<_> =
                self.rulers.iter().zip(positions).map(|(ruler, at)| ruler.zone_at(at)).collect();
            let node = self.survey.modes[jump.target].node(&zones);
            node.role == Role::Running && node.flows.iter().all(|&flow| flow == 0.0)
        })
    }

    /// An atom is what some points hold beyond the density behind them.
    pub fn leap(&self, masses: &mut Masses) {
        let atom_share = |leap: &Leap| {
            let [here, behind] = [&leap.points, &leap.behind].map(|points| {
                let mut sum = 0.0;
                self.for_each_row(leap.mode, points, |_, row| {
                    sum += masses[leap.mode][row].iter().sum::<f64>();
                });
                sum
            });
            if here > behind { 1.0 - behind / here } else { 0.0 }
        };
        let shares: Vec<f64> = self.leaps.iter().map(atom_share).collect();
        // All is taken before any is put down, so that nothing leaps twice.
        let take =
            |(leap, share): (&Leap, f64)| self.withdraw(masses, leap.mode, &leap.points, share);
        let leaping: Vec<_> = self.leaps.iter().zip(shares).map(take).collect();
        for (leap, atoms) in self.leaps.iter().zip(leaping) {
            for (mut positions, mass) in atoms {
                positions[leap.axis] = leap.to;
                self.deposit(masses, leap.mode, &positions, mass);
            }
        }
    }
}

//! Rewards and densities, from the probabilities on the grid.

use super::curve::{Curve, Formula};
use super::grid::Raised;
use super::scheme::Scheme;
use super::zones::{Node, Role, for_each_index, offset, whole};
use crate::interface::spec::RewardIndex;
use crate::solve::chain::{Sum, add_scaled};
use crate::solve::failure::Failure;
use crate::solve::net::NextStateGenerator;

/// The most markings for which a raised pass remembers what the rewards hide.
const MOST_REMEMBERED: usize = 1 << 19;

/// Where a level is seen that stands at a threshold and is about to leave it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Seen {
    /// Past it, as in the time that follows.
    Beyond,
    /// On it, as an atom is at this instant. Mere density at 0 or at the bound is still past it.
    OnInnerThresholds,
    OnEveryThreshold,
}

impl Scheme<'_> {
    /// The probability of each combination of the points of some levels, in row-major order,
    /// within one node.
    fn marginal(&self, mode: usize, zones: &[usize], axes: &[usize]) -> Vec<f64> {
        let points = self.grid.points_in(zones);
        let shape: Vec<usize> = axes.iter().map(|&axis| points[axis].len()).collect();
        let mut masses = vec![0.0; shape.iter().product()];
        self.grid.for_each_row(mode, &points, |outer, row| {
            let within = |axis: usize| outer.get(axis).map_or(0, |at| at - points[axis].start);
            let at = axes.iter().zip(&shape).fold(0, |at, (&axis, len)| at * len + within(axis));
            match axes.last() {
                _ if row.is_empty() => {}
                Some(&axis) if axis == outer.len() => {
                    add_scaled(&mut masses[at..], 1.0, &self.now[mode][row]);
                }
                _ => masses[at] += self.now[mode][row].iter().sum::<f64>(),
            }
        });
        masses
    }

    /// Visits each point of these levels within a node that has any probability.
    fn for_each_point(
        &self,
        (mode, zones): (usize, &[usize]),
        axes: &[usize],
        mut visit: impl FnMut(&[usize], f64),
    ) {
        let points = self.grid.points_in(zones);
        let ranges: Vec<_> = axes.iter().map(|&axis| points[axis].clone()).collect();
        let mut masses = self.marginal(mode, zones, axes).into_iter();
        for_each_index(&ranges, |index| {
            masses
                .next()
                .filter(|&mass| mass > 0.0)
                .into_iter()
                .for_each(|mass| visit(index, mass));
        });
    }

    /// The probability of the nodes with a role.
    pub fn probability(&self, wanted: impl Fn(Role) -> bool) -> f64 {
        let mut sum = Sum::default();
        for (number, mode) in self.grid.partition.modes.iter().enumerate() {
            mode.for_each_node(|zones, node| {
                if wanted(node.role) {
                    sum.add(self.marginal(number, zones, &[])[0]);
                }
            });
        }
        sum.value()
    }

    /// Visits the values of a reward's rate, each with its probability; a value may recur.
    pub fn distribution(
        &self,
        net: &dyn NextStateGenerator,
        reward: RewardIndex,
        seen: Seen,
        mut visit: impl FnMut(f64, f64),
    ) -> Result<(), Failure> {
        let (partition, is_raised) = (self.grid.partition, self.grid.raises(Raised::Rewards));
        let (mut marking, mut found, mut result) =
            (vec![0; net.layout().len()], Vec::new(), Ok(()));
        for (number, mode) in partition.modes.iter().enumerate() {
            partition.markings.read(number, &mut marking);
            mode.for_each_node(|zones, node: &Node| {
                for (levels, share) in &node.representatives {
                    let mut levels = levels.clone();
                    for ((level, axis), &zone) in levels.iter_mut().zip(&partition.axes).zip(zones)
                    {
                        let is_on = match seen {
                            Seen::Beyond => false,
                            Seen::OnInnerThresholds => zone > 0 && zone + 1 < axis.zones(),
                            Seen::OnEveryThreshold => true,
                        };
                        if is_on && zone.is_multiple_of(2) && node.representatives.len() == 1 {
                            *level = axis.level(zone, 0.0);
                        }
                    }
                    partition.set_levels(&mut marking, &levels);
                    super::probe::take_reads();
                    // Each try may show that the reward varies with further levels.
                    let mut axes = Vec::new();
                    let _ = net.reward(reward, &marking);
                    partition.collect_reads(&mut axes);
                    loop {
                        found.clear();
                        self.for_each_point((number, zones), &axes, |index, mass| {
                            for (&axis, &point) in axes.iter().zip(index) {
                                let level =
                                    self.level_within(axis, zones[axis], point, levels[axis]);
                                marking[partition.axes[axis].cell] = level.to_bits() as i64;
                            }
                            match net.reward(reward, &marking) {
                                Ok(value) if is_raised && !axes.is_empty() => {
                                    let hidden = self.hidden(net, reward, &marking, zones, &axes);
                                    found.push((value + hidden, mass * share));
                                }
                                Ok(value) => found.push((value, mass * share)),
                                Err(fault) => result = Err(Failure::fault(fault, &marking)),
                            }
                        });
                        if !partition.collect_reads(&mut axes) {
                            break found.iter().for_each(|&(value, mass)| visit(value, mass));
                        }
                    }
                }
            });
        }
        result
    }

    fn hidden(
        &self,
        net: &dyn NextStateGenerator,
        reward: RewardIndex,
        marking: &[i64],
        zones: &[usize],
        read: &[usize],
    ) -> f64 {
        let mut known = self.hidden.borrow_mut();
        if let Some(hidden) = known.get(marking).and_then(|all| all[reward.index()]) {
            return hidden;
        }
        let (formula, axes) = (Formula::Reward(reward), &self.grid.partition.axes);
        let hidden = self.grid.hidden(&Curve { net, formula, axes, marking }, zones, read);
        if known.len() < MOST_REMEMBERED {
            let all = known.entry(marking.to_vec()).or_insert(vec![None; self.earned.len()]);
            all[reward.index()] = Some(hidden);
        }
        hidden
    }

    /// The level of a point. At a threshold it is one float nearer to the representative.
    fn level_within(&self, axis: usize, zone: usize, point: usize, representative: f64) -> f64 {
        match self.grid.partition.axes[axis].level(zone, 0.0) {
            _ if zone % 2 == 1 => {
                self.grid.partition.axes[axis].confined(zone, self.grid.level(axis, point))
            }
            cut if representative > cut && cut > 0.0 => cut.next_up(),
            cut if representative < cut => cut.next_down(),
            cut => cut,
        }
    }

    /// The probability of each pair of points of two levels, the first varying slowest.
    pub fn joint(&self, axes: [usize; 2]) -> Vec<f64> {
        let shape = axes.map(|axis| self.grid.meshes[axis].points());
        let mut masses = vec![0.0; shape[0] * shape[1]];
        for (points, now) in self.grid.shapes.iter().zip(&self.now) {
            for_each_index(&whole(points), |index| {
                masses[offset(&shape, &axes.map(|axis| index[axis]))] += now[offset(points, index)];
            });
        }
        masses
    }
}

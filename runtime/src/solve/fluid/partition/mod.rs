//! Partitions the hybrid state space into the modes, zones and nodes of `zones`, and checks that
//! the method applies to the net.

mod variation;

use std::collections::{BTreeSet, VecDeque};
use std::rc::Rc;

use super::grid::Raised;
use super::probe;
use super::zones::{Axis, Jump, Mode, Node, Role, Variation, for_each_index, whole};
use crate::interface::spec::ConditionIndex;
use crate::solve::Job;
use crate::solve::failure::Failure;
use crate::solve::layout::Content;
use crate::solve::progress::Stage;
use crate::solve::space::{Closure, Key, Outcome, Stepper, Store};

/// How far through a zone its representative level lies: an unlikely value for a model to set.
const REPRESENTATIVE: f64 = 0.414_213_562_373_095_1;
const MOST_NODES: f64 = 2e6;

pub struct Partition {
    pub axes: Vec<Axis>,
    pub modes: Vec<Mode>,
    /// The discrete marking of each mode, with every level at 0.
    pub markings: Store,
    /// The initial distribution, as jumps that set every level.
    pub initial: Vec<Jump>,
    pub faults: Vec<Failure>,
    /// The rates and rewards that may hide something between the points of a grid.
    pub curves: BTreeSet<Raised>,
}

impl Partition {
    /// Time stops where `goal` holds.
    pub fn of(job: Job, goal: Option<ConditionIndex>) -> Result<Partition, Failure> {
        let layout = job.net.layout();
        let mut full = vec![0; layout.len()];
        job.net.fill_up(&mut full)?;
        let mut axes = Vec::new();
        for (cell, &bound) in full.iter().enumerate() {
            let (place, bound) =
                (&layout.places[layout.place_of(cell)], f64::from_bits(bound as u64));
            if place.content == Content::Level {
                let cuts = if bound > 0.0 { vec![0.0, bound] } else { vec![0.0] };
                let (flows, barriers, edges) = Default::default();
                axes.push(Axis { cell, cuts, flows, barriers, edges });
            }
        }
        probe::take_thresholds();
        loop {
            let stepper = Stepper::new(job.net, job.spec.rewards.len(), false);
            let closure = Closure::new(&stepper, job.max_states(), job.watch);
            let (modes, markings, initial, faults, curves) = Default::default();
            let partition = Partition { axes, modes, markings, initial, faults, curves };
            let waiting = VecDeque::new();
            let mut partitioner = Partitioner { job, goal, stepper, closure, partition, waiting };
            if partitioner.cover()? {
                return Ok(partitioner.partition);
            }
            axes = partitioner.partition.axes;
        }
    }

    pub fn set_levels(&self, marking: &mut [i64], levels: &[f64]) {
        for (axis, level) in self.axes.iter().zip(levels) {
            marking[axis.cell] = level.to_bits() as i64;
        }
    }

    /// Adds the axes of the levels that were read since the last call, and tells if any is new.
    pub fn collect_reads(&self, axes: &mut Vec<usize>) -> bool {
        let (cells, before) = (probe::take_reads(), axes.len());
        axes.extend((0..self.axes.len()).filter(|&axis| cells.contains(&self.axes[axis].cell)));
        axes.sort_unstable();
        axes.dedup();
        axes.len() > before
    }

    /// Finds the thresholds at which a moving level stops, or changes the flow of another. The bound
    /// holds a level without any rounding, so it counts only if time stops there.
    fn find_barriers(&mut self) {
        for mode in &self.modes {
            mode.for_each_node(|zones, from| {
                for (at, axis) in self.axes.iter_mut().enumerate() {
                    let flow = from.flows[at];
                    if from.role != Role::Running || flow == 0.0 || zones[at].is_multiple_of(2) {
                        continue;
                    }
                    let ahead = if flow > 0.0 { zones[at] + 1 } else { zones[at] - 1 };
                    let (cut, node) = (ahead / 2, mode.node_along(zones, at, ahead));
                    let holds = node.flows[at] * flow <= 0.0 && cut + 1 < axis.cuts.len();
                    let stops = holds || node.role != Role::Running;
                    if stops && cut > 0 && !axis.barriers.contains(&cut) {
                        axis.barriers.push(cut);
                    }
                    let differs = |other| other != at && node.flows[other] != from.flows[other];
                    if (0..zones.len()).any(differs) && !axis.edges.contains(&axis.cuts[cut]) {
                        axis.edges.push(axis.cuts[cut]);
                    }
                }
            });
        }
    }
}

struct Partitioner<'a> {
    job: Job<'a>,
    goal: Option<ConditionIndex>,
    stepper: Stepper<'a>,
    closure: Closure<'a>,
    partition: Partition,
    /// The modes that are new, or whose support has grown.
    waiting: VecDeque<usize>,
}

impl Partitioner<'_> {
    /// Visits every mode, unless it meets a new threshold and must start again.
    fn cover(&mut self) -> Result<bool, Failure> {
        let layout = self.job.net.layout();
        let mut marking = vec![0; layout.len()];
        self.job.net.initial(&mut marking)?;
        self.closure.add(Outcome { marking: &marking, weight: 1.0, earned: &[] });
        self.closure.resolve(&mut self.stepper)?;
        self.partition.initial = self.jumps(None, 1.0, None);
        let mut nodes = 0.0;
        while let Some(number) = self.waiting.pop_front() {
            let (found, limit) = (self.partition.modes.len(), self.job.max_states());
            let done = found.saturating_sub(self.waiting.len());
            self.job.watch.tell(Stage::Exploring { found, done });
            Failure::unless_stopped(&self.job.watch)?;
            let support = self.partition.modes[number].support.iter().zip(&self.partition.axes);
            let shape: Vec<_> =
                support.map(|(&has, axis)| if has { axis.zones() } else { 1 }).collect();
            let size: f64 = shape.iter().map(|&zones| zones as f64).product();
            nodes += size;
            if size > MOST_NODES / 10.0 {
                let levels = shape.iter().filter(|&&zones| zones > 1).count();
                let text = format!("{levels} levels move at once, which is too many for a grid");
                return Err(Failure::Refused(text, None));
            }
            if found > limit || nodes > MOST_NODES {
                return Err(Failure::too_many_stable(
                    layout,
                    &self.partition.markings,
                    limit.min(found - 1),
                ));
            }
            self.partition.markings.read(number, &mut marking);
            self.visit(number, shape, &mut marking)?;
            if self.collect_thresholds() {
                return Ok(false);
            }
        }
        self.partition.modes.iter_mut().for_each(Mode::resolve_crossings);
        self.partition.find_barriers();
        Ok(true)
    }

    fn visit(
        &mut self,
        mode: usize,
        shape: Vec<usize>,
        marking: &mut [i64],
    ) -> Result<(), Failure> {
        let mut boxes = Vec::new();
        for_each_index(&whole(&shape), |zones| boxes.push(zones.to_vec()));
        let mut nodes = Vec::new();
        for zones in boxes {
            let axes = self.partition.axes.iter().zip(&zones);
            let levels: Vec<f64> =
                axes.map(|(axis, &zone)| axis.level(zone, REPRESENTATIVE)).collect();
            self.partition.set_levels(marking, &levels);
            let still = Node {
                role: Role::Running,
                flows: vec![0.0; levels.len()],
                jumps: Vec::new(),
                representatives: vec![(levels, 1.0)],
            };
            nodes.push(match self.examine(mode, &zones, marking, still.clone()) {
                Err(Failure::Fault(fault, at)) => {
                    self.partition
                        .faults
                        .push(Failure::Fault(fault, at.or(Some(marking.to_vec()))));
                    Node { role: Role::Faulty(self.partition.faults.len() - 1), ..still }
                }
                node => node?,
            });
        }
        for (at, &flow) in nodes.iter().flat_map(|node| node.flows.iter().enumerate()) {
            let known = &mut self.partition.axes[at].flows;
            if flow != 0.0 && !known.contains(&flow.abs()) {
                known.push(flow.abs());
            }
            if flow > 0.0 {
                self.support(mode, at);
            }
        }
        let mode = &mut self.partition.modes[mode];
        (mode.shape, mode.nodes) = (shape, nodes);
        Ok(())
    }

    fn examine(
        &mut self,
        mode: usize,
        zones: &[usize],
        marking: &[i64],
        mut node: Node,
    ) -> Result<Node, Failure> {
        let net = self.job.net;
        probe::take_reads();
        let mut choices = Vec::new();
        self.stepper.zero_time_choices(marking, &mut choices)?;
        self.check_enabling(marking)?;
        if !choices.is_empty() {
            self.closure.clear();
            self.closure.add(Outcome { marking, weight: 1.0, earned: &[] });
            self.closure.resolve(&mut self.stepper)?;
            self.only_thresholds("a zero-time step from it on", Some(choices[0].0.rule))?;
            let jumps = self.jumps(Some((mode, marking)), 1.0, None);
            return Ok(Node { role: Role::Trigger, jumps, ..node });
        }
        if let Some(goal) = self.goal {
            let is_reached = net.condition(goal, marking)?;
            self.only_thresholds("the condition of a `reach`", None)?;
            if is_reached {
                return Ok(Node { role: Role::Reached, ..node });
            }
        } else {
            self.rewards(zones, marking);
        }
        self.stepper.search_timed(marking)?;
        self.check_enabling(marking)?;
        let mut sizes = vec![0.0; zones.len()];
        for at in 0..self.stepper.search.offers.len() {
            let offer = self.stepper.search.offers[at].clone();
            let (binding, mut flows) = (self.stepper.search.binding(&offer), Vec::new());
            net.flows(offer.rule, binding, marking, &mut flows)
                .map_err(self.stepper.blame(&offer))?;
            self.only_thresholds("a flow", Some(offer.rule))?;
            for (cell, flow) in flows {
                let axis = self.partition.axes.partition_point(|axis| axis.cell < cell);
                node.flows[axis] += flow * offer.servers as f64;
                sizes[axis] += flow.abs() * offer.servers as f64;
            }
            let (rate, variation) = self.rate(&offer, zones, marking)?;
            if rate > 0.0 {
                self.closure.clear();
                self.stepper.outcomes(&offer, 1.0, marking, |outcome| self.closure.add(outcome))?;
                self.closure.resolve(&mut self.stepper)?;
                self.only_thresholds(
                    "its completion, or a zero-time step after it,",
                    Some(offer.rule),
                )?;
                node.jumps.extend(self.jumps(Some((mode, marking)), rate, variation));
                self.stepper.search_timed(marking)?;
            }
        }
        for (flow, size) in node.flows.iter_mut().zip(sizes) {
            *flow = if flow.abs() <= 1e-14 * size { 0.0 } else { *flow };
        }
        Ok(node)
    }

    /// The jumps to where the closure has arrived from a mode and a marking in it.
    fn jumps(
        &mut self,
        source: Option<(usize, &[i64])>,
        rate: f64,
        variation: Option<Rc<Variation>>,
    ) -> Vec<Jump> {
        let earned: Rc<[f64]> = self.closure.earned.as_slice().into();
        let mut marking = vec![0; self.job.net.layout().len()];
        let mut jumps = Vec::new();
        for (arrival, share) in self.closure.arrivals.clone() {
            self.closure.stable.read(arrival as usize, &mut marking);
            let reset = |axis: &Axis| {
                let level = std::mem::take(&mut marking[axis.cell]);
                let is_kept = source.is_some_and(|(_, before)| before[axis.cell] == level);
                (!is_kept).then(|| f64::from_bits(level as u64))
            };
            let resets: Vec<Option<f64>> = self.partition.axes.iter().map(reset).collect();
            let target = self.partition.markings.insert(Key::default().pack(&marking)) as usize;
            if target == self.partition.modes.len() {
                let support = vec![false; resets.len()];
                self.partition.modes.push(Mode { support, ..Mode::default() });
                self.waiting.push_back(target);
            }
            for (at, reset) in resets.iter().enumerate() {
                let kept = source.map(|(_, before)| before[self.partition.axes[at].cell] != 0);
                if reset.map(|level| level > 0.0).or(kept) == Some(true) {
                    self.support(target, at);
                }
            }
            let (earned, variation) = (earned.clone(), variation.clone());
            jumps.push(Jump { target, weight: rate * share, resets, earned, variation });
        }
        jumps
    }

    fn support(&mut self, mode: usize, axis: usize) {
        let was_known = std::mem::replace(&mut self.partition.modes[mode].support[axis], true);
        if !was_known && !self.waiting.contains(&mode) {
            self.waiting.push_back(mode);
        }
    }

    /// Adds the thresholds that were compared with, and returns whether any is new.
    fn collect_thresholds(&mut self) -> bool {
        let mut is_new = false;
        for (cell, threshold) in probe::take_thresholds() {
            let at = self.partition.axes.partition_point(|axis| axis.cell < cell);
            let cuts = &mut self.partition.axes[at].cuts;
            let above = cuts.partition_point(|&cut| cut < threshold);
            if above > 0 && cuts.get(above).is_some_and(|&cut| cut > threshold) {
                cuts.insert(above, threshold);
                is_new = true;
            }
        }
        is_new
    }

    /// Where a search has read a level other than to compare it, finds the rule that did.
    fn check_enabling(&mut self, marking: &[i64]) -> Result<(), Failure> {
        if probe::take_reads().is_empty() {
            return Ok(());
        }
        (0..self.job.net.rules().len()).try_for_each(|rule| {
            // A rule that the search did not get to may well fault.
            let _ = self.stepper.evaluate_enabling(rule, marking);
            self.only_thresholds("its enabling", Some(rule))
        })
    }

    fn only_thresholds(&self, reader: &str, rule: Option<usize>) -> Result<(), Failure> {
        let Some(&cell) = probe::take_reads().first() else { return Ok(()) };
        let level = self.job.net.layout().name_of(cell);
        let problem = format!(
            "{reader} varies with the level `{level}`; the fluid solver assumes that it is \
             piecewise constant, and only compares a level with thresholds"
        );
        Err(self.refusal(&problem, rule))
    }

    fn refusal(&self, problem: &str, rule: Option<usize>) -> Failure {
        let Some(rule) = rule.map(|rule| self.job.net.rules()[rule]) else {
            return Failure::Refused(problem.to_owned(), None);
        };
        let name = self.job.spec.activities[rule.activity.index()].name;
        Failure::Refused(format!("activity `{name}`: {problem}"), Some(rule.site))
    }
}

//! A fluid net as the solver sees it, whatever the steps.
//!
//! The thresholds cut each level into *zones*: zone `2i` is threshold `i` itself, and zone `2i + 1`
//! the open interval above it. A *mode* is a discrete marking. In one mode and one zone of each
//! level, a *node*, the same activities are enabled and the flows are constant.

use std::ops::Range;
use std::rc::Rc;

#[derive(Clone, Debug)]
pub struct Axis {
    pub cell: usize,
    /// In rising order, from 0 to the bound.
    pub cuts: Vec<f64>,
    /// The sizes of the net flows that are not 0, each once.
    pub flows: Vec<f64>,
    /// The cuts at which a moving level can come to a stop.
    pub barriers: Vec<usize>,
    /// The thresholds at which a reward or the flow of another level changes. The scheme sees those
    /// at the points of the grid only.
    pub edges: Vec<f64>,
}

/// The least and the greatest of some levels.
pub type Span = (f64, f64);

impl Axis {
    pub fn bound(&self) -> f64 {
        self.cuts[self.cuts.len() - 1]
    }

    pub fn zones(&self) -> usize {
        2 * self.cuts.len() - 1
    }

    /// The level at this share of the way through a zone.
    pub fn level(&self, zone: usize, share: f64) -> f64 {
        let (low, high) = (self.cuts[zone / 2], self.cuts[zone.div_ceil(2)]);
        low + share * (high - low)
    }

    pub fn level_in(&self, marking: &[i64]) -> f64 {
        f64::from_bits(marking[self.cell] as u64)
    }

    /// The levels of an open zone that are within `reach` of `level`. A threshold has that alone.
    pub fn around(&self, zone: usize, level: f64, reach: f64) -> Span {
        match zone % 2 {
            0 => (level, level),
            _ => (self.confined(zone, level - reach), self.confined(zone, level + reach)),
        }
    }

    /// The nearest level in an open zone. The grid may have moved the zone's ends a little.
    pub fn confined(&self, zone: usize, level: f64) -> f64 {
        level.max(self.level(zone, 0.0).next_up()).min(self.cuts[zone.div_ceil(2)].next_down())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Time passes; the jumps have rates.
    Running,
    /// A zero-time step is due; the jumps have probabilities.
    Trigger,
    /// The condition of a `reach` holds.
    Reached,
    /// The model goes wrong here, which matters only if it gets here. This numbers the fault.
    Faulty(usize),
}

#[derive(Clone, Debug)]
pub struct Node {
    pub role: Role,
    pub flows: Vec<f64>,
    pub jumps: Vec<Jump>,
    /// Levels that show the node's behaviour, and the share of time for each. There are several
    /// where a level slides along a threshold.
    pub representatives: Vec<(Vec<f64>, f64)>,
}

#[derive(Clone, Debug)]
pub struct Jump {
    pub target: usize,
    pub weight: f64,
    /// The new level of each axis that is flushed or set.
    pub resets: Vec<Option<f64>>,
    /// What each reward earns by one jump.
    pub earned: Rc<[f64]>,
    pub variation: Option<Rc<Variation>>,
}

/// A rate that varies within its node, as a product of one function of each level.
#[derive(Debug)]
pub struct Variation {
    pub rule: usize,
    pub binding: Vec<i64>,
    pub axes: Vec<usize>,
    /// The marking in which the jump's weight holds, and the rate of one server there.
    pub pivot: Vec<i64>,
    pub at_pivot: f64,
    /// The share of that which the rate reaches outside narrow peaks.
    pub usual: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Mode {
    /// The levels that can be above 0 here. The others have only zone 0, and take no storage.
    pub support: Vec<bool>,
    /// The number of zones of each axis.
    pub shape: Vec<usize>,
    pub nodes: Vec<Node>,
}

impl Mode {
    pub fn node(&self, zones: &[usize]) -> &Node {
        &self.nodes[offset(&self.shape, zones)]
    }

    /// The node that differs from the one at `zones` only in its zone on `axis`.
    pub fn node_along(&self, zones: &[usize], axis: usize, zone: usize) -> &Node {
        let stride: usize = self.shape[axis + 1..].iter().product();
        &self.nodes[offset(&self.shape, zones) - zones[axis] * stride + zone * stride]
    }

    pub fn for_each_node(&self, mut visit: impl FnMut(&[usize], &Node)) {
        for_each_index(&whole(&self.shape), |zones| visit(zones, self.node(zones)));
    }

    /// A level that is about to leave a threshold has already crossed it. If the flow beyond
    /// pushes it back, it slides: both sides share the time so that their flows cancel.
    pub fn resolve_crossings(&mut self) {
        for axis in 0..self.shape.len() {
            let stride: usize = self.shape[axis + 1..].iter().product();
            for here in 0..self.nodes.len() {
                let (zone, flow) = (here / stride % self.shape[axis], self.nodes[here].flows[axis]);
                let beyond = match zone {
                    _ if zone % 2 == 1 => continue,
                    _ if flow > 0.0 && zone + 1 < self.shape[axis] => here + stride,
                    _ if flow < 0.0 && zone > 0 => here - stride,
                    _ => continue,
                };
                let beyond = self.nodes[beyond].clone();
                let back = beyond.flows[axis];
                if back * flow >= 0.0 {
                    self.nodes[here] = beyond;
                } else {
                    self.nodes[here].blend(beyond, flow / (flow - back));
                    self.nodes[here].flows[axis] = 0.0;
                }
            }
        }
    }
}

impl Node {
    fn blend(&mut self, mut other: Node, share: f64) {
        self.scale(1.0 - share);
        other.scale(share);
        self.flows.iter_mut().zip(other.flows).for_each(|(flow, more)| *flow += more);
        self.jumps.extend(other.jumps);
        self.representatives.extend(other.representatives);
    }

    fn scale(&mut self, share: f64) {
        self.flows.iter_mut().for_each(|flow| *flow *= share);
        self.jumps.iter_mut().for_each(|jump| jump.weight *= share);
        self.representatives.iter_mut().for_each(|representative| representative.1 *= share);
    }
}

/// The position of an index in row-major order.
pub fn offset(shape: &[usize], index: &[usize]) -> usize {
    shape.iter().zip(index).fold(0, |offset, (len, index)| offset * len + index)
}

pub fn whole(shape: &[usize]) -> Vec<Range<usize>> {
    shape.iter().map(|&len| 0..len).collect()
}

/// Visits every index in a box, in row-major order. A box without axes has one.
pub fn for_each_index(ranges: &[Range<usize>], mut visit: impl FnMut(&[usize])) {
    if ranges.iter().any(Range::is_empty) {
        return;
    }
    let mut index: Vec<usize> = ranges.iter().map(|range| range.start).collect();
    loop {
        visit(&index);
        let Some(axis) = (0..index.len()).rfind(|&at| index[at] + 1 < ranges[at].end) else {
            return;
        };
        index[axis] += 1;
        (axis + 1..index.len()).for_each(|later| index[later] = ranges[later].start);
    }
}

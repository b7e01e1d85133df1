//! Taylor series in time with bounded remainders, by Moore's method.
//!
//! First a box is found that holds the levels all along a step. The series of every node is then
//! worked out at the start, and again over the box, where each coefficient bounds the remainder of
//! the series that stops short of it.

use std::f64::consts::FRAC_PI_2;

use index_vec::IndexVec;

use super::interval::Interval;
use super::motion::Motion;
use super::trace::{Node, NodeId};

/// The highest power of the time. Where all is linear, the second is enough.
const ORDER: usize = 12;

/// The error allowed in one step: a share of each value, a share of its scale, and an amount.
const RELATIVE_ERROR: f64 = 1e-12;
const SCALED_ERROR: f64 = 1e-14;
const ABSOLUTE_ERROR: f64 = 1e-30;

/// The share by which rounding may have moved a level.
const ROUNDING: f64 = 1e-15;

type Series = [Interval; ORDER + 1];
type Ranges = IndexVec<NodeId, Interval>;

struct Expansion {
    /// Of each part of a point.
    parts: Vec<Series>,
    nodes: IndexVec<NodeId, Series>,
}

impl Motion {
    /// For each part of the point, its polynomial in the time. There is none unless it is accurate
    /// for `length`, and no comparison can change and change back by then.
    pub fn follow(&self, length: f64, scales: &[f64]) -> Option<Vec<Vec<f64>>> {
        let order = if self.trace.is_linear() && !self.has_varying_flow { 2 } else { ORDER };
        let around = |share: f64| {
            self.point.iter().map(move |x| Interval::new(x - share * x.abs(), x + share * x.abs()))
        };
        let (start, bounds): (Vec<_>, _) = (around(0.0).collect(), self.a_priori_box(length)?);
        let ranges = self.ranges(&start, &bounds, length);
        let [at_start, anywhere] =
            [&start, &bounds].map(|it| self.expand(it, order, Some(&ranges)));
        let blurred = self.expand(&around(ROUNDING).collect::<Vec<_>>(), 0, None);
        let noise = |node: NodeId| Some(blurred.nodes[node][0].width()).filter(|x| x.is_finite());
        for &(node, room) in &self.trace.watched {
            let is_resolved = |order| {
                let [value, slope] =
                    bound(&at_start.nodes[node], &anywhere.nodes[node], order, length);
                room.contains(value)
                    || (order > 0 && (slope.low >= 0.0 || slope.high <= 0.0))
                    || noise(node).is_some_and(|noise| value.width() <= noise)
            };
            (0..=order).find(|&order| is_resolved(order))?;
        }
        let path = |(part, (start, anywhere)): (usize, (&Series, &Series))| {
            let usable =
                (1..=order).take_while(|&k| (anywhere[k].width() + start[k].width()).is_finite());
            let errors =
                usable.map(|k| (k, (0..k).fold(anywhere[k].width(), |error, _| error * length)));
            let (degree, error) = errors.min_by(|a, b| a.1.total_cmp(&b.1))?;
            let terms: Vec<_> = start[..=degree].iter().map(|term| term.low).collect();
            let allowed = RELATIVE_ERROR * terms[0].abs().max(evaluate(&terms, length).abs())
                + SCALED_ERROR * scales[part]
                + ABSOLUTE_ERROR
                + length * self.slopes[part].node.and_then(noise).unwrap_or(0.0);
            (error <= allowed).then_some(terms)
        };
        at_start.parts.iter().zip(&anywhere.parts).enumerate().map(path).collect()
    }

    /// An a priori enclosure of the path, by Picard's iteration: a box that it cannot leave.
    fn a_priori_box(&self, length: f64) -> Option<Vec<Interval>> {
        let mut guess: Vec<_> = self.point.iter().map(|&x| Interval::point(x)).collect();
        // A chain of empty places is set in motion one by one.
        for _ in 0..self.point.len() + 4 {
            let slopes = self.expand(&guess, 0, None).parts.into_iter().map(|part| part[1]);
            let moves: Vec<_> = slopes.map(|slope| slope * Interval::new(0.0, length)).collect();
            let reach = |share: f64| -> Vec<_> {
                let moves = self.point.iter().zip(&moves);
                moves
                    .map(|(x, by)| Interval::new(x + share * by.low, x + share * by.high))
                    .collect()
            };
            let reached = reach(1.0);
            if guess.iter().zip(&reached).all(|(a, b)| a.contains(*b)) {
                return Some(reached);
            }
            guess = reach(1.2);
        }
        None
    }

    /// Where each node stays. Short series show that `x * x - 2 * x` varies less than its terms.
    fn ranges(&self, start: &[Interval], bounds: &[Interval], length: f64) -> Ranges {
        let [at_start, anywhere] = [start, bounds].map(|it| self.expand(it, 2, None).nodes);
        let range = |(at_start, anywhere): (&Series, &Series)| {
            let bounds = (1..=2).map(|order| bound(at_start, anywhere, order, length)[0]);
            bounds.fold(anywhere[0], |range, bound| bound.within(range))
        };
        at_start.iter().zip(&anywhere).map(range).collect()
    }

    /// The series up to `order`, from anywhere in `start`. A node whose range is one value is
    /// constant, though it may be the root of 0.
    fn expand(&self, start: &[Interval], order: usize, ranges: Option<&Ranges>) -> Expansion {
        let series = |first| std::array::from_fn(|k| if k == 0 { first } else { Interval::ZERO });
        let mut all = Expansion {
            parts: start.iter().copied().map(series).collect(),
            nodes: self.trace.nodes.iter().map(|_| series(Interval::ZERO)).collect(),
        };
        for k in 0..=order {
            for (id, &node) in self.trace.nodes.iter_enumerated() {
                let range = ranges.map_or(Interval::WHOLE, |ranges| ranges[id]);
                if k == 0 {
                    all.nodes[id][k] = all.coefficient(id, node, k).within(range);
                } else if range.low < range.high {
                    all.nodes[id][k] = all.coefficient(id, node, k);
                }
            }
            for (part, slope) in all.parts.iter_mut().zip(&self.slopes).filter(|_| k < ORDER) {
                let constant = Interval::point(if k == 0 { slope.value } else { 0.0 });
                let slope = slope.node.map_or(constant, |node| all.nodes[node][k]);
                part[k + 1] = slope * Interval::point(1.0 / (k + 1) as f64);
            }
        }
        all
    }
}

impl Expansion {
    /// The coefficient of the power `k`, once the lower ones and the earlier nodes are known.
    fn coefficient(&self, id: NodeId, node: Node, k: usize) -> Interval {
        let nodes = &self.nodes;
        let sum = |from: usize, term: &dyn Fn(usize) -> Interval| {
            (from..=k).fold(Interval::ZERO, |sum, j| sum + term(j))
        };
        // A coefficient of a function whose slope is that of `x` times `factor`.
        let chain = |x: NodeId, factor: NodeId| {
            sum(1, &|j| Interval::point(j as f64 / k as f64) * nodes[x][j] * nodes[factor][k - j])
        };
        match (node, k) {
            (Node::Constant(value), 0) => Interval::point(value),
            (Node::Constant(_), _) => Interval::ZERO,
            (Node::Level(tank), _) => self.parts[tank][k],
            (Node::Add(x, y), _) => nodes[x][k] + nodes[y][k],
            (Node::Subtract(x, y), _) => nodes[x][k] - nodes[y][k],
            (Node::Scale(x, by), _) => nodes[x][k] * Interval::point(by),
            (Node::Multiply(x, y), 0) if x == y => nodes[x][0].square(),
            (Node::Multiply(x, y), _) => sum(0, &|j| nodes[x][j] * nodes[y][k - j]),
            (Node::Divide(x, y), _) => {
                (nodes[x][k] - sum(1, &|j| nodes[y][j] * nodes[id][k - j])) / nodes[y][0]
            }
            (Node::Exp(x), 0) => nodes[x][0].exp(),
            (Node::Exp(x), _) => chain(x, id),
            (Node::Log(x), 0) => nodes[x][0].log(),
            // Its own coefficient of the power `k` is still 0.
            (Node::Log(x), _) => (nodes[x][k] - chain(id, x)) / nodes[x][0],
            (Node::Sin(x), 0) => nodes[x][0].wave(libm::sin, FRAC_PI_2),
            (Node::Sin(x), _) => chain(x, id + 1),
            (Node::Cos(x), 0) => nodes[x][0].wave(libm::cos, 0.0),
            (Node::Cos(x), _) => Interval::ZERO - chain(x, id - 1),
        }
    }
}

/// Bounds on a value and its slope up to `length`, from a series with its remainder at `order`.
fn bound(at_start: &Series, anywhere: &Series, order: usize, length: f64) -> [Interval; 2] {
    let term = |k: usize| if k == order { anywhere[k] } else { at_start[k] };
    let horner = |sum: Interval, term: Interval| sum * Interval::new(0.0, length) + term;
    let slopes = (1..=order).map(|k| term(k) * Interval::point(k as f64));
    [
        (0..=order).map(term).rev().fold(Interval::ZERO, horner),
        slopes.rev().fold(Interval::ZERO, horner),
    ]
}

pub fn evaluate(terms: &[f64], time: f64) -> f64 {
    terms.iter().rev().fold(0.0, |sum, term| sum * time + term)
}

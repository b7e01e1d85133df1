//! Reasons to think that the runs have not yet seen all that decides a measure.
//!
//! An interval comes from the scatter of what did happen, so it says nothing of a step that was
//! possible and hardly ever happened, or of a slow change that is still on its way. A [`Doubt`]
//! names such a thing. It stands against every measure that the causal connections lead it to.

use std::fmt;

use super::observables::{Observables, Observed};
use crate::interface::accumulator::{Evidence, Sightings};
use crate::interface::number::Rough;
use crate::interface::spec::{Delay, Node, PlaceIndex, Spec, StepIndex};
use crate::report::results::Caveat;

/// The trials in which a step must have happened. With that many, an effect that matters shows in
/// the scatter, and the test of skewness takes over.
pub const OFTEN_ENOUGH: u64 = 16;

/// No more work is asked for where this many events would not be enough: they take an hour or more.
const HOPELESS_EVENTS: f64 = 1e12;

/// A clock has a least delay of its own if none was drawn below this share of the mean.
const LEAST_DELAY: f64 = 0.25;

#[derive(Clone, Copy, Debug)]
pub struct Doubt {
    pub subject: Subject,
    /// The simulated time of all runs together, or of each if the subject is about one run.
    pub time: f64,
    /// The greatest share of the runs that it can change, if that is known.
    pub share: Option<f64>,
    pub is_hopeless: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Subject {
    /// A step happened in only so many trials. `needed` is the time for enough, in all runs.
    Rare { step: StepIndex, trials: u64, odds: Odds, needed: Option<f64> },
    /// Some instances of an activity are far slower than the rest.
    SlowInstances { step: StepIndex, delay: f64, needed: f64 },
    /// A step comes at like times in all runs, and has come only so often in each.
    Cycle { step: StepIndex, cycles: f64 },
    /// The clocks of an activity have run for much of the run.
    Clock { step: StepIndex, delay: f64 },
    /// The gauge with this number keeps moving one way. Its distance will be 0 at about `due`.
    Trend { gauge: usize, place: PlaceIndex, due: Option<f64> },
}

#[derive(Clone, Copy, Debug)]
pub enum Odds {
    MeanDelay(f64),
    Probability(f64),
    Unknown,
}

/// How much an estimator has simulated.
#[derive(Clone, Copy)]
pub struct Exposure {
    pub time: f64,
    pub events: f64,
}

impl Doubt {
    /// The doubt about a step that `evidence` shows to be possible, unless it was seen often enough.
    pub fn of_step(
        spec: &Spec,
        step: StepIndex,
        evidence: &Evidence,
        exposure: Exposure,
    ) -> Option<Doubt> {
        let (seen, inspections) = (evidence.of(step), evidence.inspections.max(1) as f64);
        let enough = OFTEN_ENOUGH as f64;
        let doubt = |subject, needed: Option<f64>| Doubt {
            subject,
            time: exposure.time,
            share: None,
            is_hopeless: needed
                .is_some_and(|it| it / exposure.time * exposure.events > HOPELESS_EVENTS),
        };
        if seen.trials >= OFTEN_ENOUGH {
            let (delay, needed) =
                (seen.slow_instances / seen.slow_rate, enough * inspections / seen.slow_rate);
            let is_short = seen.slow_rate > 0.0 && needed > exposure.time;
            return is_short
                .then(|| doubt(Subject::SlowInstances { step, delay, needed }, Some(needed)));
        }
        let (odds, rate) = match () {
            () if seen.rate > 0.0 => {
                (Odds::MeanDelay(seen.instances / seen.rate), Some(seen.rate / inspections))
            }
            () if seen.chance > 0.0 => {
                let rate = seen.chance / inspections * exposure.events / exposure.time;
                (Odds::Probability(seen.chance / seen.choices), Some(rate))
            }
            // A timeout that always comes too late is like a bound that is never reached.
            () if seen.clocks > 0.0 && (seen.trials > 0 || !has_least_delay(spec, step, &seen)) => {
                (Odds::MeanDelay(seen.delay / seen.clocks), None)
            }
            () if seen.trials > 0 => (Odds::Unknown, None),
            () => return None,
        };
        let needed = match seen.trials {
            0 => rate.map(|rate| (enough / rate).max(enough * exposure.time)),
            trials => Some(exposure.time * enough / trials as f64),
        };
        Some(doubt(Subject::Rare { step, trials: seen.trials, odds, needed }, needed))
    }

    pub fn caveat(&self) -> Caveat {
        match self.subject {
            Subject::Rare { .. } | Subject::SlowInstances { .. } => Caveat::RareStep,
            Subject::Cycle { .. } | Subject::Clock { .. } | Subject::Trend { .. } => {
                Caveat::SlowChange
            }
        }
    }

    fn nodes(&self, spec: &Spec) -> Vec<usize> {
        match self.subject {
            Subject::Rare { step, .. }
            | Subject::SlowInstances { step, .. }
            | Subject::Cycle { step, .. }
            | Subject::Clock { step, .. } => vec![spec.number(Node::Step(step))],
            Subject::Trend { gauge, .. } => {
                spec.gauges[gauge].readers.iter().map(|&node| node as usize).collect()
            }
        }
    }

    /// One sentence that names the subject and the time needed.
    pub fn describe(&self, spec: &Spec) -> String {
        let (time, enough) = (Rough(self.time), OFTEN_ENOUGH as f64);
        let name = |step| StepName(spec, step);
        match self.subject {
            Subject::Rare { step, trials, odds, needed } => {
                let verb = if spec.locate(step).1.is_some() { "was chosen" } else { "completed" };
                let seen = match (trials, verb.split_once(' ')) {
                    (0, Some((was, chosen))) => format!("{was} never {chosen}"),
                    (0, None) => format!("never {verb}"),
                    (1, _) => format!("{verb} on only one occasion"),
                    _ => format!("{verb} on only {trials} occasions"),
                };
                let odds = match odds {
                    Odds::MeanDelay(delay) => format!("; its mean delay is {}", Rough(delay)),
                    Odds::Probability(chance) => format!("; its probability is {}", Rough(chance)),
                    Odds::Unknown => String::new(),
                };
                let needed =
                    needed.filter(|needed| needed.is_finite()).map_or(String::new(), |it| {
                        format!("; seeing it often enough takes about {} time units", Rough(it))
                    });
                format!("{} {seen} in {time} time units{odds}{needed}", name(step))
            }
            Subject::SlowInstances { step, delay, needed } => format!(
                "some instances of {} have a mean delay of {}, and were simulated for {time} time \
                 units; seeing them often enough takes about {}",
                name(step),
                Rough(delay),
                Rough(needed)
            ),
            Subject::Cycle { step, cycles } => format!(
                "{} came round only about {} times in runs of {time} time units; each needs about {}",
                name(step),
                Rough(cycles),
                Rough(self.time * enough / cycles)
            ),
            Subject::Clock { step, delay } => format!(
                "{} has a mean delay of {}, and the runs lasted {time} time units; each needs about {}",
                name(step),
                Rough(delay),
                Rough(delay * enough)
            ),
            Subject::Trend { place, due, .. } => {
                let place = spec.places[place.index()].name;
                let end = due.map_or("the model reads it".to_owned(), |due| {
                    format!("will reach a test at about time {}", Rough(due))
                });
                format!("`{place}` has moved only one way in runs of {time} time units, and {end}")
            }
        }
    }
}

fn has_least_delay(spec: &Spec, step: StepIndex, seen: &Sightings) -> bool {
    spec.locate(step).0.delay != Delay::General
        && 1.0 / seen.fastest > LEAST_DELAY * seen.delay / seen.clocks
}

struct StepName<'a>(&'a Spec, StepIndex);

impl fmt::Display for StepName<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.locate(self.1) {
            (activity, None) => write!(f, "`{}`", activity.name),
            (activity, Some(case)) => {
                write!(f, "case `{}` of `{}`", activity.cases[case as usize], activity.name)
            }
        }
    }
}

fn nodes_of(spec: &Spec, observed: Observed) -> impl Iterator<Item = usize> {
    let nodes = match observed {
        Observed::Steady(reward) | Observed::At(_, reward) | Observed::Earned { reward, .. } => {
            [Node::Reward(reward); 2]
        }
        Observed::Reach(_, test) | Observed::TimeTo(test) => [Node::Condition(test); 2],
        Observed::Passage(from, to) => [Node::Condition(from), Node::Condition(to)],
    };
    nodes.into_iter().map(|node| spec.number(node))
}

/// What can affect the measures of one estimator, by the causal connections.
pub struct Causes {
    pub spec: &'static Spec,
    /// By node.
    is_cause: Vec<bool>,
    /// By source: the first doubt that can affect it.
    doubts: Vec<Option<Doubt>>,
}

impl Causes {
    pub fn new(spec: &'static Spec, observables: &Observables) -> Causes {
        let mut sources = vec![Vec::new(); spec.node_count()];
        for node in 0..spec.influences.ends.len() {
            spec.influences.targets_of(node).for_each(|target| sources[target].push(node));
        }
        let mut marks = vec![None; spec.node_count()];
        let measures =
            observables.sources.iter().flat_map(|source| nodes_of(spec, source.observed));
        spread(&mut marks, (), measures.collect(), |node| sources[node].iter().copied());
        let is_cause = marks.iter().map(Option::is_some).collect();
        Causes { spec, is_cause, doubts: vec![None; observables.sources.len()] }
    }

    pub fn has_node(&self, node: usize) -> bool {
        self.is_cause[node]
    }

    pub fn has(&self, step: StepIndex) -> bool {
        self.has_node(self.spec.number(Node::Step(step)))
    }

    pub fn steps(&self) -> impl Iterator<Item = StepIndex> {
        (0..self.spec.step_count() as u32).map(StepIndex).filter(|&step| self.has(step))
    }

    /// Holds against each source the gravest of `doubts` that can affect it.
    pub fn blame(&mut self, observables: &Observables, mut doubts: Vec<Doubt>) {
        let spec = self.spec;
        doubts.sort_by_key(|doubt| {
            let trials = if let Subject::Rare { trials, .. } = doubt.subject { trials } else { 0 };
            (doubt.share.is_some(), !doubt.is_hopeless, trials)
        });
        let mut marks = vec![None; spec.node_count()];
        for (number, doubt) in doubts.iter().enumerate() {
            spread(&mut marks, number, doubt.nodes(spec), |node| spec.influences.targets_of(node));
        }
        for (held, source) in self.doubts.iter_mut().zip(&observables.sources) {
            let first = nodes_of(spec, source.observed).filter_map(|node| marks[node]).min();
            *held = first.map(|number| doubts[number]);
        }
    }

    pub fn doubt(&self, source: usize) -> Option<Doubt> {
        self.doubts[source]
    }

    /// Those that stand against some source, and that more work may lift.
    pub fn open_doubts(&self) -> impl Iterator<Item = &Doubt> {
        self.doubts.iter().flatten().filter(|doubt| !doubt.is_hopeless)
    }
}

/// Gives `mark` to the nodes that have none yet and can be reached from `stack`.
fn spread<T: Copy, I: Iterator<Item = usize>>(
    marks: &mut [Option<T>],
    mark: T,
    mut stack: Vec<usize>,
    next: impl Fn(usize) -> I,
) {
    while let Some(node) = stack.pop() {
        if marks[node].is_none() {
            marks[node] = Some(mark);
            stack.extend(next(node));
        }
    }
}

//! Reasons to think that the runs have not yet seen all that decides a measure.
//!
//! An interval comes from the scatter of what did happen, so it says nothing of a step that was
//! possible and hardly ever happened, or of a slow change that is still on its way. A [`Doubt`]
//! names such a thing. It stands against every measure that the causal connections lead it to.

use std::fmt;

use crate::interface::accumulator::{Evidence, Sightings};
use crate::interface::number::Rough;
use crate::interface::spec::{Delay, Node, PlaceIndex, Spec, StepIndex};
use crate::report::results::Caveat;

/// The trials in which a step must have happened. With that many, an effect that matters shows in
/// the scatter, and the test of skewness takes over.
pub const OFTEN_ENOUGH: u64 = 16;

/// No more work is asked for where this many events would not be enough: they take an hour or more.
const HOPELESS_EVENTS: f64 = 1e12;

/// A low rate counts if it is found in this share of the markings. Rarer ones are the tails of a
/// distribution, or of a rate that takes every value.
const COMMON: f64 = 0.01;

/// A clock has a least delay of its own if none was drawn below this share of the mean.
const LEAST_DELAY: f64 = 0.25;

#[derive(Clone, Copy, Debug)]
pub struct Doubt {
    pub subject: Subject,
    /// The simulated time of all runs together, or of each if the subject is about one run.
    pub time: f64,
    /// The greatest share of the runs that it can change, if that is known.
    pub share: Option<f64>,
    /// The events in all that would lift it, if that is known.
    pub events: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
pub enum Subject {
    /// A step happened in only so many trials. `needed` is the time for enough, in all runs.
    Rare { step: StepIndex, trials: u64, odds: Odds, needed: Option<f64> },
    /// A step that happens often is rare for some of its instances, or in some markings.
    RareInPart { step: StepIndex, odds: Odds, needed: f64 },
    /// A step comes at like times in all runs, and has come only so often in each.
    Cycle { step: StepIndex, cycles: f64 },
    /// The clocks of an activity have run for much of the run.
    Clock { step: StepIndex, delay: f64 },
    /// The gauge with this number keeps moving one way. Its distance will be 0 at about `due`.
    Trend { gauge: usize, place: PlaceIndex, due: Option<f64> },
    /// A run that was put into other markings has kept this value there. It is NaN for a time.
    Regime { value: f64 },
    /// A pilot has found markings that the runs have not, and that seem to move the value.
    Excursions,
}

#[derive(Clone, Copy, Debug)]
pub enum Odds {
    MeanDelay(f64),
    Probability(f64),
    Unknown,
}

impl fmt::Display for Odds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Odds::MeanDelay(delay) => write!(f, "; its mean delay is {}", Rough(delay)),
            Odds::Probability(chance) => write!(f, "; its probability is {}", Rough(chance)),
            Odds::Unknown => Ok(()),
        }
    }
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
            events: needed.map(|time| time / exposure.time * exposure.events),
        };
        if seen.trials >= OFTEN_ENOUGH {
            let (slow, unlikely) = (seen.slowest, seen.unlikeliest);
            let per_event = exposure.events / exposure.time;
            let parts = [
                (
                    Odds::MeanDelay(slow.count / slow.sum),
                    slow.sum,
                    slow.count >= COMMON * inspections,
                ),
                (Odds::Probability(unlikely.sum / unlikely.count), unlikely.sum * per_event, true),
            ];
            return parts.into_iter().find_map(|(odds, rate, counts)| {
                let needed = enough * inspections / rate;
                (counts && rate > 0.0 && needed > exposure.time)
                    .then(|| doubt(Subject::RareInPart { step, odds, needed }, Some(needed)))
            });
        }
        // A firing that wins its conflicts often, and outlasts the runs, is judged by its clock.
        let wins = seen.chance / inspections * exposure.events;
        let starts_often = seen.clocks > 0.0 && wins >= enough;
        let (odds, rate) = match () {
            () if seen.rate > 0.0 => {
                (Odds::MeanDelay(seen.instances / seen.rate), Some(seen.rate / inspections))
            }
            () if seen.chance > 0.0 && !starts_often => {
                (Odds::Probability(seen.chance / seen.choices), Some(wins / exposure.time))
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

    pub fn is_hopeless(&self) -> bool {
        self.events.is_some_and(|events| events > HOPELESS_EVENTS)
    }

    pub fn caveat(&self) -> Caveat {
        match self.subject {
            Subject::Rare { .. } | Subject::RareInPart { .. } | Subject::Excursions => {
                Caveat::RareStep
            }
            Subject::Regime { .. } => Caveat::TwoRegimes,
            Subject::Cycle { .. } | Subject::Clock { .. } | Subject::Trend { .. } => {
                Caveat::SlowChange
            }
        }
    }

    pub fn nodes(&self, spec: &Spec) -> Vec<usize> {
        match self.subject {
            Subject::Rare { step, .. }
            | Subject::RareInPart { step, .. }
            | Subject::Cycle { step, .. }
            | Subject::Clock { step, .. } => vec![spec.number(Node::Step(step))],
            Subject::Trend { gauge, .. } => {
                spec.gauges[gauge].readers.iter().map(|&node| node as usize).collect()
            }
            Subject::Regime { .. } | Subject::Excursions => Vec::new(),
        }
    }

    /// One sentence that names the subject and the time needed.
    pub fn describe(&self, spec: &Spec) -> String {
        let remedy = ", which is out of reach: try `solve`, or remove it if it is harmless";
        let is_step = matches!(self.subject, Subject::Rare { .. } | Subject::RareInPart { .. });
        self.finding(spec) + if is_step && self.is_hopeless() { remedy } else { "" }
    }

    fn finding(&self, spec: &Spec) -> String {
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
                let needed =
                    needed.filter(|needed| needed.is_finite()).map_or(String::new(), |it| {
                        format!("; seeing it often enough takes about {} time units", Rough(it))
                    });
                format!("{} {seen} in {time} time units{odds}{needed}", name(step))
            }
            Subject::RareInPart { step, odds, needed } => format!(
                "{} is rare for some of its instances or in some markings{odds} there; the runs had \
                 {time} time units, and seeing that often enough takes about {}",
                name(step),
                Rough(needed)
            ),
            Subject::Cycle { step, cycles } => format!(
                "{} came round too seldom in runs of {time} time units (on average {} in each); \
                 each needs about {}",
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
                let end = due
                    .map_or("keeps changing a rate, a flow or a reward".to_owned(), |due| {
                        format!("will reach a test at about time {}", Rough(due))
                    });
                format!("`{place}` has moved only one way in runs of {time} time units, and {end}")
            }
            Subject::Regime { value } => {
                let value = Some(value).filter(|value| !value.is_nan());
                let kept = value.map_or(String::new(), |it| format!(", at about {}", signed(it)));
                format!(
                    "there are two regimes: the runs stayed in the one that they started in, but a run \
                     that reaches the other stays there{kept}; measure up to a time, or `solve` if you can"
                )
            }
            Subject::Excursions => {
                "rare excursions that no run made seem to weigh on the mean; try `--method split`"
                    .to_owned()
            }
        }
    }
}

fn signed(value: f64) -> String {
    format!("{}{}", if value < 0.0 { "-" } else { "" }, Rough(value.abs()))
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

//! On-the-fly elimination of vanishing markings: follows every sequence of zero-time steps to the
//! stable markings where it ends. Cycles are solved as an absorbing chain.

use super::search::Offer;
use super::stepper::{Outcome, Stepper};
use super::store::{Key, Store};
use crate::interface::fault::{Cause, Fault};
use crate::solve::chain::{Classes, Matrix, add_scaled, sojourn};
use crate::solve::failure::Failure;
use crate::solve::progress::{Stage, Watch};

/// Collects markings with weights, and passes the weights on to the stable markings they end in.
pub struct Closure<'a> {
    pub stable: Store,
    /// Every vanishing marking so far, if they are to be counted.
    pub vanishing: Option<Store>,
    /// Stable markings and the weight that arrived in each; one may be listed several times.
    pub arrivals: Vec<(u32, f64)>,
    /// What each reward earned on the way, weighted likewise.
    pub earned: Vec<f64>,
    /// The largest relative error of any weight so far.
    pub error: f64,
    is_direct: bool,
    limit: usize,
    watch: Watch<'a>,
    key: Key,
    marking: Vec<i64>,
    choices: Vec<(Offer, f64)>,
    graph: Graph,
}

/// The markings met since the last resolution, and the zero-time steps among them.
#[derive(Default)]
struct Graph {
    markings: Store,
    /// The weight that enters each marking from outside, and later the visits to it.
    weights: Vec<f64>,
    /// The number of each marking among the stable ones, if it is one.
    stable: Vec<Option<u32>>,
    /// Source, target and probability, by source.
    steps: Vec<(u32, u32, f64)>,
    /// What one visit to each marking earns of each reward.
    earned: Vec<f64>,
}

impl<'a> Closure<'a> {
    /// No run of zero-time steps may meet more than `limit` markings.
    pub fn new(stepper: &Stepper, limit: usize, watch: Watch<'a>) -> Closure<'a> {
        Closure {
            stable: Store::default(),
            vanishing: None,
            arrivals: Vec::new(),
            earned: vec![0.0; stepper.rewards()],
            error: 0.0,
            is_direct: !stepper.has_zero_time_steps() && !stepper.net.counts_clocks(),
            limit,
            watch,
            key: Key::default(),
            marking: vec![0; stepper.net.layout().len()],
            choices: Vec::new(),
            graph: Graph::default(),
        }
    }

    pub fn clear(&mut self) {
        self.arrivals.clear();
        self.earned.fill(0.0);
        let graph = &mut self.graph;
        if !graph.weights.is_empty() {
            graph.markings.clear();
            graph.weights.clear();
            graph.stable.clear();
            graph.steps.clear();
            graph.earned.clear();
        }
    }

    pub fn add(&mut self, outcome: Outcome) {
        add_scaled(&mut self.earned, outcome.weight, outcome.earned);
        let key = self.key.pack(outcome.marking);
        if self.is_direct {
            self.arrivals.push((self.stable.insert(key), outcome.weight));
        } else {
            let number = self.graph.markings.insert(key) as usize;
            self.graph.weights.resize(self.graph.markings.len(), 0.0);
            self.graph.weights[number] += outcome.weight;
        }
    }

    /// Completes `arrivals` and `earned` for all that was added since `clear`.
    pub fn resolve(&mut self, stepper: &mut Stepper) -> Result<(), Failure> {
        if self.graph.weights.is_empty() {
            return Ok(());
        }
        while self.graph.stable.len() < self.graph.markings.len() {
            let (done, found) = (self.graph.stable.len(), self.graph.markings.len());
            if found > self.limit {
                let problem = format!(
                    "a run of zero-time steps passes more than {} markings, and may not end",
                    self.limit
                );
                return Err(Failure::too_many(stepper.net.layout(), &self.graph.markings, problem));
            }
            if done % 4096 == 4095 {
                self.watch.tell(Stage::Exploring { found, done });
                Failure::unless_stopped(&self.watch)?;
            }
            self.expand(stepper, done).map_err(|fault| Failure::fault(fault, &self.marking))?;
        }
        self.count_visits(stepper)?;
        let (graph, rewards) = (&self.graph, self.earned.len());
        for (number, (&visits, stable)) in graph.weights.iter().zip(&graph.stable).enumerate() {
            self.arrivals.extend(stable.map(|stable| (stable, visits)));
            add_scaled(&mut self.earned, visits, &graph.earned[number * rewards..]);
        }
        Ok(())
    }

    fn expand(&mut self, stepper: &mut Stepper, number: usize) -> Result<(), Fault> {
        let (graph, counts_clocks) = (&mut self.graph, stepper.net.counts_clocks());
        let earned = graph.earned.len();
        graph.earned.resize(earned + self.earned.len(), 0.0);
        if !counts_clocks && let Some(known) = self.stable.find(graph.markings.key(number)) {
            graph.stable.push(Some(known));
            return Ok(());
        }
        graph.markings.read(number, &mut self.marking);
        stepper.zero_time_choices(&self.marking, &mut self.choices)?;
        if self.choices.is_empty() {
            let key = if counts_clocks {
                let settled = stepper.settled(&self.marking)?;
                graph.earned[earned..].copy_from_slice(settled.earned);
                self.key.pack(settled.marking)
            } else {
                graph.markings.key(number)
            };
            graph.stable.push(Some(self.stable.insert(key)));
            return Ok(());
        }
        graph.stable.push(None);
        if let Some(vanishing) = &mut self.vanishing {
            vanishing.insert(graph.markings.key(number));
        }
        self.choices.iter().filter(|choice| choice.1 > 0.0).try_for_each(|(offer, probability)| {
            stepper.outcomes(offer, *probability, &self.marking, |outcome| {
                let target = graph.markings.insert(self.key.pack(outcome.marking));
                graph.steps.push((number as u32, target, outcome.weight));
                add_scaled(&mut graph.earned[earned..], outcome.weight, outcome.earned);
            })
        })
    }

    /// Read as rates, the probabilities make a chain whose time in a marking is its visits.
    fn count_visits(&mut self, stepper: &mut Stepper) -> Result<(), Failure> {
        let Graph { weights, steps, stable, .. } = &mut self.graph;
        let entries = weights.len() as u32;
        weights.resize(stable.len(), 0.0);
        if steps.iter().all(|(source, target, _)| source < target) {
            for &(source, target, probability) in steps.iter() {
                weights[target as usize] += weights[source as usize] * probability;
            }
            return Ok(());
        }
        let mut rest = steps.iter().peekable();
        let matrix = Matrix::from_rows(stable.len(), |number, row| {
            while let Some(step) = rest.next_if(|step| step.0 as usize == number) {
                row.push((step.1, step.2));
            }
        });
        let classes = Classes::find(&matrix, 0..entries);
        let is_trapped =
            |number: &usize| classes.is_recurrent(*number) && stable[*number].is_none();
        let trapped: Vec<usize> = (0..stable.len()).filter(is_trapped).collect();
        if !trapped.is_empty() {
            return Err(self.endless(stepper, &trapped));
        }
        let initial: Vec<(u32, f64)> = (0..entries).zip(weights.iter().copied()).collect();
        let visits = sojourn(&matrix, &classes, &initial, &self.watch);
        self.error = self.error.max(visits.accuracy.relative);
        for (number, &visits) in visits.values.iter().enumerate() {
            if stable[number].is_none() {
                weights[number] = visits;
                let ends = matrix.row(number).filter(|step| stable[step.0 as usize].is_some());
                ends.for_each(|(end, probability)| weights[end as usize] += visits * probability);
            }
        }
        Ok(())
    }

    fn endless(&mut self, stepper: &mut Stepper, trapped: &[usize]) -> Failure {
        let mut rules = Vec::new();
        for &number in trapped {
            self.graph.markings.read(number, &mut self.marking);
            if stepper.zero_time_choices(&self.marking, &mut self.choices).is_ok() {
                rules.extend(self.choices.iter().map(|(offer, _)| stepper.net.rules()[offer.rule]));
            }
        }
        rules.sort_by_key(|rule| rule.activity);
        rules.dedup_by_key(|rule| rule.activity);
        let cause = Cause::ZeroTimeLoop(rules.iter().map(|rule| rule.activity).collect());
        let mut fault = Fault::without_site(cause);
        fault.0.site = rules.first().map(|rule| rule.site);
        Failure::fault(fault, &self.marking)
    }
}

//! Decides, by counts of events alone, which measures leave ordinary runs for splitting, and searches
//! beyond the ordinary runs before their results are called converged.

use std::collections::{BTreeMap, BTreeSet};

use super::doubt::{Doubt, Subject};
use super::estimator::{Budget, Estimator};
use super::meter::Work;
use super::observed::Kind;
use super::request::{Aspect, Term, Wanted};
use super::seeds::Seeds;
use super::splitting::{Finding, Learner, Refusal};
use super::stopping_rule::Needs;
use super::workers::WorkerPool;
use crate::interface::fault::Fault;
use crate::interface::spec::Spec;
use crate::report::options::{Method, Options};

/// The events that ordinary runs get first, and the factor by which they must grow before splitting is
/// tried again where they had not settled.
const FIRST_EVENTS: u64 = 1 << 20;
const RETRY: u64 = 32;

/// Splitting is tried where ordinary runs would need more events than this: some seconds' worth, beside
/// which a pilot counts for little. Lanes make several times as many.
const WORTH_TRYING: f64 = 1e8;
const LANES: f64 = 8.0;

/// An event with fluid motion takes as long as so many without.
const FLUID: u64 = 8;

/// The search has a pilot of this many events, or of one for so many of the runs. The first takes a
/// twentieth of a second, and the second a tenth of the time of the fastest runs.
const SEARCH_EVENTS: u64 = 1 << 16;
const SEARCH_SHARE: u64 = 1024;

/// The numbers of an estimator and of one of its sources.
pub type SourceId = (usize, usize);

/// What is known of a source beyond what its own runs show.
#[derive(Clone, Default)]
pub struct Verdict {
    pub doubt: Option<Doubt>,
    /// Why it is not split.
    pub refusal: Option<String>,
    /// The events of its estimator from which splitting may be tried.
    next_try: u64,
}

pub struct Arbiter<'a> {
    spec: &'static Spec,
    workers: &'a WorkerPool<'a>,
    options: &'a Options,
    budget: Budget,
    /// The estimators that make ordinary runs. They come first.
    kinds: Vec<Kind>,
    pub verdicts: BTreeMap<SourceId, Verdict>,
    searched: BTreeSet<usize>,
    /// Of searches, and of attempts that came to nothing.
    pub work: Work,
}

impl<'a> Arbiter<'a> {
    pub fn new(
        spec: &'static Spec,
        workers: &'a WorkerPool<'a>,
        options: &'a Options,
        budget: Budget,
        kinds: Vec<Kind>,
    ) -> Arbiter<'a> {
        let (verdicts, searched, work) = Default::default();
        Arbiter { spec, workers, options, budget, kinds, verdicts, searched, work }
    }

    fn learner(&self, (estimator, source): SourceId) -> Learner<'a> {
        let seeds = Seeds::new(self.options.seed).branch(!(estimator as u64)).branch(source as u64);
        let Arbiter { spec, workers, options, .. } = *self;
        Learner { spec, workers, options, seeds, work: Work::default() }
    }

    /// Tries splitting for the first source that is due for it, and says whether there was one.
    pub fn split(
        &mut self,
        estimators: &mut Vec<Box<dyn Estimator>>,
        measures: &mut [Wanted],
        needs: &Needs,
    ) -> Result<bool, Fault> {
        let worth = WORTH_TRYING * if self.workers.prepared.has_lanes() { LANES } else { 1.0 };
        let slowness = if self.spec.has_fluid { FLUID } else { 1 };
        let worth = worth / slowness as f64;
        let is_due = |&&((estimator, source), events): &&(SourceId, f64)| {
            let (runs, verdict) = (&estimators[estimator], self.verdicts.get(&(estimator, source)));
            let is_ready = match self.options.method {
                Method::Plain => false,
                Method::Split => true,
                Method::Auto => {
                    let is_ripe = runs.work().cost() >= FIRST_EVENTS / slowness
                        || needs.growth[estimator].is_none();
                    is_ripe && events > worth && !self.options.is_fixed_work()
                }
            };
            is_ready
                && estimator < self.kinds.len()
                && runs.observables().sources[source].observed.earning().is_some()
                && verdict.is_none_or(|verdict| runs.work().cost() >= verdict.next_try)
        };
        let Some(&(id, events)) = needs.events.iter().find(is_due) else { return Ok(false) };
        let (runs, mut learner) = (&estimators[id.0], self.learner(id));
        let rival = if self.options.method == Method::Split { f64::INFINITY } else { events };
        let spent = runs.work().cost();
        let learnt = learner.learn(&runs.observables().sources[id.1], self.budget, spent, rival);
        self.work += learner.work;
        let verdict = self.verdicts.entry(id).or_default();
        match learnt {
            Ok(splitter) => {
                let rows = measures.iter_mut().flat_map(|measure| &mut measure.rows);
                for (_, term) in rows.flat_map(|row| &mut row.terms) {
                    if let Term::Sampled { estimator, source, aspect: Aspect::Mean } = term
                        && (*estimator, *source) == id
                    {
                        (*estimator, *source) = (estimators.len(), 0);
                    }
                }
                estimators.push(Box::new(splitter));
            }
            Err(Refusal::Fault(fault)) => return Err(fault),
            Err(refusal) => {
                let may_settle = matches!(refusal, Refusal::Unsettled);
                verdict.next_try =
                    if may_settle { spent.max(FIRST_EVENTS) * RETRY } else { u64::MAX };
                verdict.refusal = Some(format!("splitting was not used: {refusal}"));
                if let Refusal::Regime(value) = refusal {
                    verdict.doubt = Some(doubt(Finding::Regime(value)));
                }
            }
        }
        Ok(true)
    }

    /// Searches beyond the runs of one estimator, if a result of theirs stands and that is still to do.
    /// Fixed work is asked for to bound the cost, or to measure it, so it gets no search.
    pub fn search(&mut self, estimators: &[Box<dyn Estimator>], needs: &Needs) -> bool {
        let is_open = |number: &usize| {
            *number < self.kinds.len()
                && self.options.method != Method::Plain
                && !self.options.is_fixed_work()
                && !estimators[*number].is_certain()
                && !self.searched.contains(number)
        };
        let Some(number) = needs.trusted.iter().copied().find(is_open) else { return false };
        self.searched.insert(number);
        let (runs, mut learner) = (&*estimators[number], self.learner((number, usize::MAX)));
        let events = (runs.work().events / SEARCH_SHARE).max(SEARCH_EVENTS);
        let findings = match self.kinds[number] {
            Kind::LongRun | Kind::Arrival(_) => learner.search(runs, events),
            Kind::Horizon => learner.search_spans(runs, events),
        };
        for (source, finding) in findings.into_iter().enumerate() {
            let verdict = self.verdicts.entry((number, source)).or_default();
            verdict.doubt = verdict.doubt.or(finding.map(doubt));
            if let Some(Finding::Regime(_)) = finding {
                verdict.next_try = u64::MAX;
            }
        }
        self.work += learner.work;
        true
    }
}

fn doubt(finding: Finding) -> Doubt {
    let subject = match finding {
        Finding::Regime(value) => Subject::Regime { value },
        Finding::Excursions => Subject::Excursions,
    };
    Doubt { subject, time: 0.0, share: None, events: Some(f64::INFINITY) }
}

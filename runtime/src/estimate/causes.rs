//! Which steps and places can affect which measures: reachability in the causal connections.

use super::doubt::{Doubt, Subject};
use super::observables::Observables;
use crate::interface::spec::{Node, Spec, StepIndex};

/// What can affect the measures of one estimator, by the causal connections.
pub struct Causes {
    pub spec: &'static Spec,
    /// By node.
    is_cause: Vec<bool>,
    /// By source: the first doubt that can affect it.
    doubts: Vec<Option<Doubt>>,
    all_doubts: Vec<Doubt>,
    is_uneven: bool,
}

impl Causes {
    pub fn new(spec: &'static Spec, observables: &Observables) -> Causes {
        let mut sources = vec![Vec::new(); spec.node_count()];
        for node in 0..spec.influences.ends.len() {
            spec.influences.targets_of(node).for_each(|target| sources[target].push(node));
        }
        let mut marks = vec![None; spec.node_count()];
        let measures = observables.sources.iter().flat_map(|source| source.observed.nodes(spec));
        spread(&mut marks, (), measures.collect(), |node| sources[node].iter().copied());
        let is_cause = marks.iter().map(Option::is_some).collect();
        let doubts = vec![None; observables.sources.len()];
        let mut causes =
            Causes { spec, is_cause, doubts, all_doubts: Vec::new(), is_uneven: false };
        let is_uneven = causes.steps().any(|step| spec.locate(step).0.is_uneven);
        causes.is_uneven = is_uneven;
        causes
    }

    pub fn has_node(&self, node: usize) -> bool {
        self.is_cause[node]
    }

    pub fn has(&self, step: StepIndex) -> bool {
        self.has_node(self.spec.number(Node::Step(step)))
    }

    /// Whether a step that happens often can still be in doubt, so that markings must be sampled.
    pub fn is_uneven(&self) -> bool {
        self.is_uneven
    }

    pub fn steps(&self) -> impl Iterator<Item = StepIndex> {
        (0..self.spec.step_count() as u32).map(StepIndex).filter(|&step| self.has(step))
    }

    /// Holds against each source the gravest of `doubts` that can affect it.
    pub fn blame(&mut self, observables: &Observables, mut doubts: Vec<Doubt>) {
        let spec = self.spec;
        doubts.sort_by_key(|doubt| {
            let trials = if let Subject::Rare { trials, .. } = doubt.subject { trials } else { 0 };
            (doubt.share.is_some(), !doubt.is_hopeless(), trials)
        });
        let mut marks = vec![None; spec.node_count()];
        for (number, doubt) in doubts.iter().enumerate() {
            spread(&mut marks, number, doubt.nodes(spec), |node| spec.influences.targets_of(node));
        }
        for (held, source) in self.doubts.iter_mut().zip(&observables.sources) {
            let first = source.observed.nodes(spec).filter_map(|node| marks[node]).min();
            *held = first.map(|number| doubts[number]);
        }
        self.all_doubts = doubts;
    }

    pub fn all_doubts(&self) -> &[Doubt] {
        &self.all_doubts
    }

    pub fn doubt(&self, source: usize) -> Option<Doubt> {
        self.doubts[source]
    }

    /// Those that stand against some source, and that more work may lift.
    pub fn open_doubts(&self) -> impl Iterator<Item = &Doubt> {
        self.doubts.iter().flatten().filter(|doubt| !doubt.is_hopeless())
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

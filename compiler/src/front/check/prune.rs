//! Keeps the measures that were asked for, and merges their equal rewards, conditions, constants
//! and statistics.

use std::collections::{HashMap, HashSet};

use modelc_runtime::interface::spec::{
    ConditionIndex, ConstantIndex, Op, Operands, RewardIndex, Statistic, StatisticIndex, Times,
    Variable, View,
};

use super::Checker;
use super::statistic::append;
use crate::front::diagnostic::Diagnostic;
use crate::front::syntax::ast;
use crate::model::{Fingerprint, Measure, Measures, Occurrence, fingerprint};

impl Checker<'_> {
    pub(super) fn keep_measures(&mut self) {
        let all = std::mem::take(&mut self.model.measures);
        let names = all.list.iter().map(|measure| measure.name.as_str());
        let known: HashSet<&str> = names.clone().collect();
        let input = self.input;
        let kept = input.kept_measures.iter().map(|name| match known.contains(name.as_str()) {
            true => name.as_str(),
            false => label_of(name, &input.items).unwrap_or(name),
        });
        let wanted: HashSet<&str> = kept.clone().collect();
        for name in kept.filter(|name| !known.contains(name)) {
            let some = names.clone().take(20).collect::<Vec<_>>().join(", ");
            let error =
                Diagnostic::error(None, format!("the model has no measure called `{name}`"));
            let error = error.help(format!("it has {some}")).suggest(name, names.clone());
            self.report(Diagnostic { in_request: true, ..error });
        }
        let mut copy = Copier { from: &all, to: Measures::default(), seen: Seen::default() };
        for measure in all.list.iter().filter(|it| wanted.is_empty() || wanted.contains(&*it.name))
        {
            let formula = measure.formula.iter().map(|&op| copy.op(op)).collect();
            copy.to.list.push(Measure { formula, ..measure.clone() });
        }
        self.model.measures = copy.to;
    }
}

fn label_of<'a>(measure: &str, items: &'a [ast::Item]) -> Option<&'a str> {
    items.iter().find_map(|item| match item {
        ast::Item::Measure(it) if it.name.text == measure => it.name.label.as_deref(),
        _ => None,
    })
}

/// A reward's rate and impulses, as fingerprints.
type RewardKey = (Option<Fingerprint>, Vec<(Occurrence, Fingerprint)>);

#[derive(Default)]
struct Seen {
    rewards: HashMap<RewardKey, RewardIndex>,
    conditions: HashMap<Fingerprint, ConditionIndex>,
    /// Runs of consecutive constants.
    constants: HashMap<Vec<Fingerprint>, ConstantIndex>,
    statistics: HashMap<(Variable, View), StatisticIndex>,
    /// Where each statistic went, as a formula may name one many times.
    moved: HashMap<StatisticIndex, StatisticIndex>,
}

struct Copier<'m> {
    from: &'m Measures,
    to: Measures,
    seen: Seen,
}

impl Copier<'_> {
    fn op(&mut self, op: Op) -> Op {
        match op {
            Op::Constant(at) => Op::Constant(self.constant(at)),
            Op::Statistic(at) => Op::Statistic(self.statistic(at)),
            other => other,
        }
    }

    fn statistic(&mut self, at: StatisticIndex) -> StatisticIndex {
        if let Some(&moved) = self.seen.moved.get(&at) {
            return moved;
        }
        let Statistic { mut variable, view, site } = self.from.statistics[at.index()];
        let Operands { after, times, sampled, accumulated, conditions } = variable.operands();
        after.into_iter().for_each(|it| *it = self.constant(*it));
        times.into_iter().for_each(|it| *it = self.times(*it));
        sampled.into_iter().chain(accumulated).for_each(|it| *it = self.reward(*it));
        conditions.into_iter().for_each(|it| *it = self.condition(*it));
        let view = match view {
            View::Mean | View::Variance => view,
            View::Quantile(p) => View::Quantile(self.constant(p)),
            View::Histogram { low, high, bins } => View::Histogram {
                low: self.constant(low),
                high: self.constant(high),
                bins: self.constant(bins),
            },
        };
        let add =
            || StatisticIndex(append(&mut self.to.statistics, Statistic { variable, view, site }));
        let moved = *self.seen.statistics.entry((variable, view)).or_insert_with(add);
        self.seen.moved.insert(at, moved);
        moved
    }

    fn times(&mut self, times: Times) -> Times {
        match times {
            Times::One(at) => Times::One(self.constant(at)),
            Times::List { first, len } => Times::List { first: self.constants(first, len), len },
            Times::Range { from, to, step } => Times::Range {
                from: self.constant(from),
                to: self.constant(to),
                step: self.constant(step),
            },
        }
    }

    fn constant(&mut self, at: ConstantIndex) -> ConstantIndex {
        self.constants(at, 1)
    }

    fn constants(&mut self, first: ConstantIndex, len: u32) -> ConstantIndex {
        let run = &self.from.constants[first.index()..][..len as usize];
        *self.seen.constants.entry(run.iter().map(fingerprint).collect()).or_insert_with(|| {
            self.to.constants.extend_from_slice(run);
            ConstantIndex(self.to.constants.len() as u32 - len)
        })
    }

    fn condition(&mut self, at: ConditionIndex) -> ConditionIndex {
        let test = &self.from.conditions[at.index()];
        let add = || ConditionIndex(append(&mut self.to.conditions, test.clone()));
        *self.seen.conditions.entry(fingerprint(test)).or_insert_with(add)
    }

    fn reward(&mut self, at: RewardIndex) -> RewardIndex {
        let reward = &self.from.rewards[at.index()];
        let impulses = reward.impulses.iter().map(|it| (it.source, fingerprint(&it.amount)));
        let key = (reward.rate.as_ref().map(fingerprint), impulses.collect());
        let add = || RewardIndex(append(&mut self.to.rewards, reward.clone()));
        *self.seen.rewards.entry(key).or_insert_with(add)
    }
}

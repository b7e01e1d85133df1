//! Measures. Each use of a reward, condition or constant gets an entry here; `prune` merges them.

use std::collections::HashMap;

use modelc_runtime::interface::spec::{Feature, Variable, View};

use super::expr::Operand;
use super::formula::Formulas;
use super::item::{Earnings, Range, Term, total};
use super::scope::twice;
use super::{Checker, Context, Outcome, build};
use crate::analysis::distance::distances;
use crate::front::diagnostic::Diagnostic;
use crate::front::syntax::ast;
use crate::model::*;

impl Checker<'_> {
    pub(super) fn measures(&mut self) {
        self.frame.context = Context::Reward;
        let mut formulas = Formulas::default();
        let mut names = Vec::new();
        for item in &self.input.items {
            let ast::Item::Measure(measure) = item else { continue };
            match formulas.written.insert(&measure.name.text, measure) {
                Some(first) => self.report(twice(&measure.name, first.name.span)),
                None => names.push(measure.name.text.as_str()),
            }
        }
        if names.is_empty() && self.errors == 0 {
            let outcome = self.default_measures();
            self.recover(outcome);
        }
        for measure in &self.input.defined_measures {
            if formulas.written.insert(&measure.name.text, measure).is_none() {
                names.push(&measure.name.text);
            }
        }
        let mut shown = HashMap::new();
        for name in names {
            let ast::Definition { name: written, doc, .. } = formulas.written[name];
            if let Some(first) = shown.insert(written.shown(), written.span) {
                let message = format!("two measures are shown as `{}`", written.shown());
                self.report(Diagnostic::error(written.span, message).related(first, "the first"));
            }
            let outcome = self.named_formula(name, written.span, &mut formulas);
            if let Some(formula) = self.recover(outcome) {
                let measure = Measure {
                    name: written.shown().to_owned(),
                    doc: doc.clone(),
                    formula,
                    span: written.span,
                };
                self.model.measures.list.push(measure);
            }
        }
    }

    /// What splitting may read: the distances of the measures that are kept, and the user's hints.
    pub(super) fn features(&mut self) {
        self.model.measures.features = distances(&mut self.model);
        for hint in &self.input.hints {
            let value = self.typed(hint, Type::Real);
            let value = self.recover(value);
            self.model.measures.features.extend(value.map(|value| (Feature::Hint, value)));
        }
    }

    fn default_measures(&mut self) -> Outcome<()> {
        let as_ranges = |binders: &[Binder]| -> Vec<_> {
            binders.iter().map(|&binder| Range { binder, filter: None }).collect()
        };
        let mut rewards = Vec::new();
        for (id, Place { name, doc, axes, kind, span, .. }) in self.model.places.iter_enumerated() {
            if !matches!(kind, PlaceKind::Variable(_)) {
                let cell = build::cell(&self.model, id, build::indices(axes, *span), *span);
                let rate = Some(build::convert(total(&as_ranges(axes), cell), Type::Real));
                let earnings = Earnings { rate, impulses: Vec::new() };
                rewards.push((format!("tokens({name})"), doc.clone(), *span, earnings));
            }
        }
        for (id, Activity { name, doc, binders, timing, span, .. }) in
            self.model.activities.iter_enumerated()
        {
            if !matches!(timing, Timing::Never) {
                let (index, over) = (build::indices(binders, *span), as_ranges(binders));
                let (source, amount) = (Occurrence::Fired(id, None), build::real(1.0, *span));
                let impulses = vec![Term { source, index, over, amount }];
                let earnings = Earnings { rate: None, impulses };
                rewards.push((format!("throughput({name})"), doc.clone(), *span, earnings));
            }
        }
        for (name, doc, span, mut earnings) in rewards {
            earnings.rate = earnings.rate.map(|rate| self.substitute(&rate, &[])).transpose()?;
            let reward = self.finish_reward(Operand::Reward(earnings), span)?;
            let variable = Variable::Steady(self.add_reward(reward));
            let formula = vec![self.add_statistic(variable, View::Mean, span)];
            self.model.measures.list.push(Measure { name, doc, formula, span });
        }
        Ok(())
    }
}

//! The successors of a marking: its enabled steps, their rates or probabilities, and where they
//! lead.

use super::canonical::Sorter;
use super::search::{Offer, Search};
use crate::interface::fault::{Cause, Fault, Quantity};
use crate::solve::net::{Change, Kind, NextStateGenerator, Rule};

pub struct Stepper<'a> {
    pub net: &'a dyn NextStateGenerator,
    rules: &'static [Rule],
    /// The rules of each zero-time kind that has any, in their order of precedence.
    zero_time: Vec<Vec<usize>>,
    timed: Vec<usize>,
    pub search: Search,
    sorter: Sorter,
    after: Vec<i64>,
    chances: Vec<f64>,
    earned: Vec<f64>,
}

/// The canonical marking after a step, its rate or probability, and what the step earns.
pub struct Outcome<'a> {
    pub marking: &'a [i64],
    pub weight: f64,
    pub earned: &'a [f64],
}

impl<'a> Stepper<'a> {
    pub fn new(net: &'a dyn NextStateGenerator, rewards: usize, lump: bool) -> Stepper<'a> {
        let rules = net.rules();
        let of_kind = |kind| (0..rules.len()).filter(|&at| rules[at].kind == kind).collect();
        let kinds = [Kind::Interrupt, Kind::Instant, Kind::Start].map(of_kind);
        Stepper {
            net,
            rules,
            zero_time: kinds.into_iter().filter(|rules: &Vec<_>| !rules.is_empty()).collect(),
            timed: of_kind(Kind::Timed),
            search: Search::new(net.layout(), lump),
            sorter: Sorter::default(),
            after: vec![0; net.layout().len()],
            chances: Vec::new(),
            earned: vec![0.0; rewards],
        }
    }

    pub fn rewards(&self) -> usize {
        self.earned.len()
    }

    pub fn lumps(&self) -> bool {
        !self.search.members.groups.is_empty()
    }

    pub fn has_zero_time_steps(&self) -> bool {
        !self.zero_time.is_empty()
    }

    pub fn canonicalise(&mut self, marking: &mut [i64]) {
        self.sorter.canonicalise(&self.search.members, marking);
    }

    /// Leaves the offers of the timed rules in `search`.
    pub fn search_timed(&mut self, marking: &[i64]) -> Result<(), Fault> {
        self.search.reset(marking);
        self.timed.iter().try_for_each(|&rule| self.search.run(self.net, rule, marking))
    }

    /// Evaluates a rule's enabling and choice, only to record which levels they read.
    pub fn evaluate_enabling(&mut self, rule: usize, marking: &[i64]) -> Result<(), Fault> {
        self.search.reset(marking);
        self.search.run(self.net, rule, marking)?;
        for offer in self.search.offers.iter().filter(|_| self.rules[rule].kind != Kind::Timed) {
            self.net.priority(rule, self.search.binding(offer), marking)?;
            self.net.intensity(rule, self.search.binding(offer), marking)?;
        }
        Ok(())
    }

    /// The total rate of an offer from [`Stepper::search_timed`].
    pub fn rate(&self, offer: &Offer, marking: &[i64]) -> Result<f64, Fault> {
        let each = self.net.intensity(offer.rule, self.search.binding(offer), marking);
        let rate = each.map_err(self.blame(offer))? * offer.copies * offer.servers as f64;
        self.finite(rate, Quantity::Rate, offer)
    }

    /// Fills `choices` with the zero-time steps that compete in `marking`, and their
    /// probabilities. There are none if it is stable.
    pub fn zero_time_choices(
        &mut self,
        marking: &[i64],
        choices: &mut Vec<(Offer, f64)>,
    ) -> Result<(), Fault> {
        choices.clear();
        self.search.reset(marking);
        for rules in &self.zero_time {
            self.search.offers.clear();
            for &rule in rules {
                self.search.run(self.net, rule, marking)?;
            }
            let mut highest = i64::MIN;
            for offer in &self.search.offers {
                let (rule, binding) = (offer.rule, self.search.binding(offer));
                let priority = self.net.priority(rule, binding, marking);
                let priority = priority.map_err(self.blame(offer))?;
                let weight = self.net.intensity(rule, binding, marking);
                let weight = weight.map_err(self.blame(offer))?;
                let is_able = weight > 0.0 || self.rules[rule].kind == Kind::Interrupt;
                if is_able && priority >= highest {
                    if priority > std::mem::replace(&mut highest, priority) {
                        choices.clear();
                    }
                    choices.push((offer.clone(), weight * offer.copies));
                }
            }
            let Some((first, _)) = choices.first() else { continue };
            let total = |choices: &[(Offer, f64)]| choices.iter().map(|choice| choice.1).sum();
            if self.finite(total(choices), Quantity::Weight, first)? == 0.0 {
                choices.iter_mut().for_each(|(offer, weight)| *weight = offer.copies);
            }
            let total: f64 = total(choices);
            choices.iter_mut().for_each(|choice| choice.1 /= total);
            break;
        }
        Ok(())
    }

    /// Visits the outcome of each case of an offer from the last search, which has this weight.
    pub fn outcomes(
        &mut self,
        offer: &Offer,
        weight: f64,
        before: &[i64],
        mut visit: impl FnMut(Outcome),
    ) -> Result<(), Fault> {
        let (blame, binding) = (self.blame(offer), self.search.binding(offer));
        self.chances.clear();
        self.net.cases(offer.rule, binding, before, &mut self.chances).map_err(blame)?;
        if self.chances.is_empty() {
            self.chances.push(1.0);
        }
        for (case, &chance) in self.chances.iter().enumerate().filter(|entry| *entry.1 > 0.0) {
            self.after.copy_from_slice(before);
            self.earned.fill(0.0);
            let change = Change { marking: &mut self.after, earned: &mut self.earned };
            self.net.apply(offer.rule, binding, case, change).map_err(blame)?;
            self.sorter.canonicalise(&self.search.members, &mut self.after);
            visit(Outcome { marking: &self.after, weight: weight * chance, earned: &self.earned });
        }
        Ok(())
    }

    /// Starts and stops the clocks that a stable marking counts.
    pub fn settled(&mut self, before: &[i64]) -> Result<Outcome<'_>, Fault> {
        self.after.copy_from_slice(before);
        self.earned.fill(0.0);
        self.net.settle(Change { marking: &mut self.after, earned: &mut self.earned })?;
        self.sorter.canonicalise(&self.search.members, &mut self.after);
        Ok(Outcome { marking: &self.after, weight: 1.0, earned: &self.earned })
    }

    pub fn blame(&self, offer: &Offer) -> impl Fn(Fault) -> Fault + Copy + use<> {
        let activity = self.rules[offer.rule].activity;
        move |fault| fault.in_activity(activity)
    }

    fn finite(&self, value: f64, quantity: Quantity, offer: &Offer) -> Result<f64, Fault> {
        if value.is_finite() {
            return Ok(value);
        }
        let fault = Fault::new(Cause::Invalid { quantity, value }, self.rules[offer.rule].site);
        Err(self.blame(offer)(fault))
    }
}

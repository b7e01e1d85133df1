//! Reports rate and impulse rewards to the accumulator.

use modelc_runtime::interface::accumulator::Accumulator;
use modelc_runtime::interface::fault::{Cause, Fault, Quantity};
use modelc_runtime::interface::spec::{ConditionIndex, RewardIndex};

use super::state::Run;
use crate::model::{Expr, Occurrence};

impl Run<'_> {
    /// Reports a stable marking. Returns whether the accumulator asks to stop in it.
    pub fn report(&mut self, accumulator: &mut Accumulator) -> Result<bool, Fault> {
        let measures = &self.net.model.measures;
        for (reward, index) in measures.rewards.iter().zip((0..).map(RewardIndex)) {
            if reward.rate.is_some() && accumulator.wants(index) {
                accumulator.rate(index, self.reward_rate(index)?, self.state.now);
            }
        }
        for (condition, index) in measures.conditions.iter().zip((0..).map(ConditionIndex)) {
            if accumulator.wants_condition(index) {
                accumulator.condition(index, self.holds(condition)?);
            }
        }
        Ok(accumulator.stable(self.state.now))
    }

    pub fn reward_rate(&mut self, reward: RewardIndex) -> Result<f64, Fault> {
        match &self.net.model.measures.rewards[reward.index()].rate {
            Some(rate) => self.amount(rate),
            None => Ok(0.0),
        }
    }

    /// Pays the impulses of one occurrence. Its binders are set, and it has changed nothing yet.
    pub fn earn(
        &mut self,
        occurrence: Occurrence,
        accumulator: &mut Accumulator,
    ) -> Result<(), Fault> {
        self.earn_times(1.0, occurrence, accumulator)
    }

    /// Pays for the tokens that entered places in the last step.
    pub fn earn_entries(&mut self, accumulator: &mut Accumulator) -> Result<(), Fault> {
        while let Some(tokens) = self.state.entered.pop() {
            let axes = &self.net.model.places[tokens.place].axes;
            self.bind(axes, &self.net.cells[tokens.place].point(tokens.cell));
            self.earn_times(tokens.count as f64, Occurrence::Entered(tokens.place), accumulator)?;
        }
        Ok(())
    }

    fn earn_times(
        &mut self,
        times: f64,
        what: Occurrence,
        accumulator: &mut Accumulator,
    ) -> Result<(), Fault> {
        for (reward, index) in self.net.model.measures.rewards.iter().zip((0..).map(RewardIndex)) {
            for impulse in reward.impulses.iter().filter(|impulse| impulse.source == what) {
                if accumulator.wants(index) {
                    accumulator.impulse(index, times * self.amount(&impulse.amount)?);
                }
            }
        }
        Ok(())
    }

    fn amount(&mut self, expr: &Expr) -> Result<f64, Fault> {
        match self.real(expr)? {
            value if value.is_finite() => Ok(value),
            value => {
                Err(self.net.fault(Cause::Invalid { quantity: Quantity::Reward, value }, expr.span))
            }
        }
    }
}

//! Following a [`Script`]: forcing the steps that it names, and recording those that are made.

use super::Core;
use crate::interface::accumulator::{Inspection, probabilities};
use crate::interface::program::Action;
use crate::interface::spec::ActivityIndex;
use crate::interface::trial::{Alternative, Instance, Made, Pick, Script};

/// Generated code takes these in place of its random choices.
#[derive(Clone, Copy, Debug, Default)]
pub struct Forced {
    pub instance: Option<Instance>,
    pub case: Option<i64>,
}

impl Core {
    /// Gives the timed completion that must come at once, if the script has one.
    pub(super) fn begin_script(&mut self) -> Option<Pick> {
        self.script.made.clear();
        self.script.alternatives.clear();
        self.traced = u64::MAX;
        self.force_next();
        let first = self.script.forced.first().map(|&(_, pick)| pick);
        first.filter(|pick| matches!(pick, Pick::Exponential(_) | Pick::Clock(_)))
    }

    pub(super) fn end_script(&mut self) {
        (self.traced, self.forced, self.last_step) = (0, Forced::default(), None);
        self.script.is_on = false;
    }

    fn force_next(&mut self) {
        self.forced = Forced::default();
        let next = self.script.made.len();
        for &(_, pick) in self.script.forced.iter().filter(|forced| forced.0 == next) {
            match pick {
                Pick::Exponential(it) | Pick::Rival(it) => self.forced.instance = Some(it),
                Pick::Case(case) => self.forced.case = Some(case.into()),
                Pick::Clock(_) => {}
            }
        }
    }

    pub(super) fn follow_script(
        &mut self,
        activity: ActivityIndex,
        action: Action,
        rivals: &Inspection,
        chances: &[f64],
        otherwise: Option<usize>,
    ) {
        let Script { made, alternatives, lists_alternatives, .. } = &mut self.script;
        let first = alternatives.len();
        alternatives.extend(rivals.alternatives(Pick::Rival));
        let middle = alternatives.len();
        let cases =
            probabilities(chances, otherwise).filter(|it| *lists_alternatives && it.1 > 0.0);
        let case = |(case, weight)| Alternative { activity, pick: Pick::Case(case), weight };
        alternatives.extend(cases.map(case));
        let (rivals, cases) = (first..middle, middle..alternatives.len());
        let had_hazard = self.clocks.last_ended().has_hazard();
        made.push(Made { activity, action, had_hazard, rivals, cases });
        if made.len() == Script::LONGEST { self.end_script() } else { self.force_next() }
    }
}

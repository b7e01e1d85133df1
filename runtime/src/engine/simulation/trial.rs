//! A run as splitting uses it: copied, drawn again, and forced to take a given step.

use std::any::Any;

use super::{Pending, Reach, Simulation};
use crate::engine::{CellVisitor, ClockedRule, Core, Net, Outcome};
use crate::interface::accumulator::{Accumulator, Inspection};
use crate::interface::fault::Moment;
use crate::interface::program::{Halt, Trajectory};
use crate::interface::spec::{ActivityIndex, RewardIndex};
use crate::interface::time::Time;
use crate::interface::trial::{Age, Alternative, Pick, Script, Trial};

pub struct Splittable<N>(Simulation<N>);

impl<N: Net> Splittable<N> {
    pub fn new(mut simulation: Simulation<N>, accumulator: &Accumulator) -> Self {
        simulation.net.core_mut().accumulator.clone_from(accumulator);
        Splittable(simulation)
    }

    /// Sets the next timed completion, so that the event loop makes it at once.
    fn force(&mut self, pick: Pick) {
        let Simulation { net, pending, motion, .. } = &mut self.0;
        let now = net.core().now;
        match (pick, motion) {
            (Pick::Clock(id), _) => net.core_mut().clocks.cut_short(id, now),
            (_, Some(motion)) => motion.hazard = Some(f64::MIN_POSITIVE),
            (_, None) => *pending = Pending { due: now, rate: net.total_rate() },
        }
    }
}

impl<N: Net> Trial for Splittable<N> {
    fn duplicate(&self) -> Box<dyn Trial> {
        Box::new(Splittable(self.0.clone()))
    }

    fn copy(&mut self, other: &dyn Trial) {
        let Splittable(other) = (other as &dyn Any).downcast_ref::<Self>().expect("one model");
        let this = &mut self.0;
        this.net.go_back_to(&other.net);
        (this.is_used, this.phase, this.pending) = (true, other.phase, other.pending);
        this.steps_now = other.steps_now;
        match (&mut this.motion, &other.motion) {
            (Some(own), Some(other)) => own.follow(other),
            (own, other) => own.clone_from(other),
        }
    }

    fn restart(&mut self, seed: u64) -> Outcome {
        let mut accumulator = std::mem::take(&mut self.0.net.core_mut().accumulator);
        accumulator.reset();
        self.0.restart(seed)?;
        let core = self.0.net.core_mut();
        core.accumulator = accumulator;
        core.clocks.keep_laws();
        Ok(())
    }

    fn reseed(&mut self, seed: u64) {
        self.0.reseed(seed);
    }

    fn redraw(&mut self) {
        if !N::CLOCKED.is_empty() {
            let core = self.0.net.core_mut();
            core.clocks.redraw(N::CLOCKED, core.now, &mut core.delays);
        }
    }

    fn advance(&mut self, until: f64, events: u64) -> Outcome<Halt> {
        let core = self.0.net.core_mut();
        let (last_event, is_scripted) = (core.events.saturating_add(events), core.script.is_on);
        core.accumulator.begin_sojourn(core.now);
        if is_scripted && let Some(pick) = core.begin_script() {
            self.force(pick);
        }
        let halt = self.0.run(until, last_event, Reach::Limits);
        if is_scripted {
            self.0.net.core_mut().end_script();
        }
        let moment =
            || Moment { seed: None, time: self.now().rounded(), marking: self.0.marking() };
        Ok(halt
            .map_err(|fault| fault.at(moment()))?
            .expect("only a single step ends without a halt"))
    }

    fn idle(&mut self, time: f64) -> Outcome {
        let instant = self.now().after(time);
        // Levels must move. They stop at the nearest time that a call can name.
        if N::FLUID.is_some() && instant.rounded() > self.now().rounded() {
            return self.advance(instant.rounded(), 1).map(drop);
        }
        self.0.net.core_mut().now = instant;
        Ok(())
    }

    fn hazards(&self, list: &mut Vec<Alternative>) {
        let (net, mut rates) = (&self.0.net, Inspection::default());
        net.list_rates(&mut rates);
        list.extend(rates.alternatives(Pick::Exponential));
        if !N::CLOCKED.is_empty() {
            each_age(net.core(), N::CLOCKED, &|rule, at| net.activity_at(rule, at), &mut |clock| {
                let (id, activity, _, Age { elapsed, law, is_running, .. }) = clock;
                let weight = if is_running && law.has_hazard() { law.hazard(elapsed) } else { 0.0 };
                let alternative = Alternative { activity, pick: Pick::Clock(id), weight };
                list.extend((weight > 0.0).then_some(alternative));
            });
        }
    }

    fn each_clock(&self, visit: &mut dyn FnMut(ActivityIndex, Age)) {
        let net = &self.0.net;
        if !N::CLOCKED.is_empty() {
            each_age(net.core(), N::CLOCKED, &|rule, at| net.activity_at(rule, at), &mut |clock| {
                if let (_, activity, ClockedRule { is_exponential: false, .. }, age) = clock {
                    visit(activity, age);
                }
            });
        }
    }

    fn each_cell(&self, visit: CellVisitor) {
        self.0.net.cells(visit);
    }

    fn rate_of(&self, reward: RewardIndex) -> Outcome<f64> {
        self.0.net.rate_of(reward)
    }

    fn now(&self) -> Time {
        self.0.net.core().now
    }

    fn events(&self) -> u64 {
        self.0.events()
    }

    fn accumulator(&self) -> &Accumulator {
        &self.0.net.core().accumulator
    }

    fn script(&mut self) -> &mut Script {
        &mut self.0.net.core_mut().script
    }
}

/// Not generic, so that it is compiled once and not for each model.
fn each_age(
    core: &Core,
    rules: &[ClockedRule],
    activity_at: &dyn Fn(u32, i64) -> i64,
    visit: &mut dyn FnMut((u32, ActivityIndex, ClockedRule, Age)),
) {
    for (id, age) in core.clocks.ages(rules, core.now) {
        let (rule, activity_instance) = core.clocks.owner_of(id);
        let activity = ActivityIndex(activity_at(rule, activity_instance) as u32);
        visit((id, activity, rules[rule as usize], age));
    }
}

//! A hand-written engine for models whose marking is one number.

use modelc_runtime::interface::accumulator::Accumulator;
use modelc_runtime::interface::fault::{Cause, Fault, Moment};
use modelc_runtime::interface::program::{Cell, Effort, Halt, Prepared, Program, Step, Trajectory};
use modelc_runtime::interface::spec::{self, *};
use modelc_runtime::interface::time::Time;
use modelc_runtime::{Engine, Error, Options, Report, Value};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// The marking.
pub const STATE: RewardIndex = RewardIndex(0);
/// 1 while the marking is 0.
pub const EMPTY: RewardIndex = RewardIndex(1);
/// An impulse of 1 at each step down.
pub const DOWN: RewardIndex = RewardIndex(2);
pub const AT_ZERO: ConditionIndex = ConditionIndex(0);
/// The marking is [`Walk::goal`] or more.
pub const AT_GOAL: ConditionIndex = ConditionIndex(1);
/// A step to this marking is a fault.
pub const BROKEN: i64 = i64::MIN;
const SITE: Site = Site { file: 0, line: 2 };

pub struct Dice {
    random: Xoshiro256PlusPlus,
    means_only: bool,
}

impl Dice {
    pub fn uniform(&mut self) -> f64 {
        self.random.random()
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.uniform() < probability
    }

    pub fn exp(&mut self, rate: f64) -> f64 {
        let uniform = self.uniform();
        if self.means_only { 1.0 / rate } else { -(1.0 - uniform).ln() / rate }
    }
}

/// From a marking, the delay and the next marking; `None` in a dead one.
type Rule = &'static (dyn Fn(i64, &mut Dice) -> Option<(f64, i64)> + Sync);

#[derive(Clone)]
pub struct Walk {
    pub start: i64,
    pub goal: i64,
    pub population: f64,
    /// Its runs are then grouped for SIMD batches, which all end at once.
    pub claims_lanes: bool,
    rule: Rule,
    constants: Vec<f64>,
    statistics: Vec<Statistic>,
    measures: Vec<(&'static str, &'static [Op])>,
}

impl Walk {
    pub fn new(rule: impl Fn(i64, &mut Dice) -> Option<(f64, i64)> + Sync + 'static) -> Walk {
        let (constants, statistics, measures) = Default::default();
        let rule = Box::leak(Box::new(rule));
        Walk {
            start: 0,
            goal: 1,
            population: 2.0,
            claims_lanes: false,
            rule,
            constants,
            statistics,
            measures,
        }
    }

    /// An M/M/1 queue with service rate 1.
    pub fn queue(arrivals: f64, room: i64) -> Walk {
        Walk::new(move |state, dice| {
            let up = if state < room { arrivals } else { 0.0 };
            let rate = up + f64::from(state > 0);
            Some((dice.exp(rate), if dice.chance(up / rate) { state + 1 } else { state - 1 }))
        })
    }

    pub fn constant(&mut self, value: f64) -> ConstantIndex {
        self.constants.push(value);
        ConstantIndex(self.constants.len() as u32 - 1)
    }

    pub fn time(&mut self, time: f64) -> Times {
        Times::One(self.constant(time))
    }

    pub fn term(&mut self, variable: Variable, view: View) -> Op {
        self.statistics.push(Statistic { variable, view, site: SITE });
        Op::Statistic(StatisticIndex(self.statistics.len() as u32 - 1))
    }

    pub fn formula(&mut self, name: &'static str, formula: &[Op]) {
        self.measures.push((name, formula.to_vec().leak()));
    }

    pub fn view(&mut self, name: &'static str, variable: Variable, view: View) -> Op {
        let term = self.term(variable, view);
        self.formula(name, &[term]);
        term
    }

    pub fn mean(&mut self, name: &'static str, variable: Variable) -> Op {
        self.view(name, variable, View::Mean)
    }

    pub fn try_estimate(&self, options: &Options) -> Result<Report, Error> {
        modelc_runtime::estimate(self, &[], options)
    }

    pub fn estimate(&self, options: &Options) -> Report {
        self.try_estimate(options).unwrap()
    }
}

const fn reward(has_rate: bool, most: f64) -> Reward {
    Reward { has_rate, has_impulses: !has_rate, rate_bounds: (0.0, most), always_zero: false }
}

static REWARDS: [Reward; 3] = [reward(true, f64::INFINITY), reward(true, 1.0), reward(false, 0.0)];

impl Program for Walk {
    fn spec(&self) -> &'static Spec {
        let measure = |&(name, formula)| Measure { name, doc: "", site: SITE, formula };
        Box::leak(Box::new(Spec {
            name: "walk",
            files: &[File { name: "my walk.san", text: "place state;\n  the second line\n" }],
            data: 0,
            params: &[],
            places: &[Place { name: "state", is_array: false }],
            activities: &[spec::Activity {
                name: "step",
                cases: &[],
                site: SITE,
                first_step: StepIndex(0),
                delay: Delay::Exponential,
                is_uneven: false,
            }],
            has_fluid: false,
            influences: Influences { ends: &[0; 7], targets: &[] },
            gauges: &[],
            features: &[],
            rewards: &REWARDS,
            conditions: &[Condition { never_holds: false }; 2],
            statistics: self.statistics.clone().leak(),
            measures: self.measures.iter().map(measure).collect::<Vec<_>>().leak(),
        }))
    }

    fn prepare(&self, _: &[Option<Value>], _: Engine) -> Result<Box<dyn Prepared>, Fault> {
        Ok(Box::new(self.clone()))
    }
}

impl Prepared for Walk {
    fn engine(&self) -> Engine {
        Engine::Ordinary
    }

    fn parameters(&self) -> &[Value] {
        &[]
    }

    fn constants(&self) -> &[f64] {
        &self.constants
    }

    fn population(&self) -> f64 {
        self.population
    }

    fn can_simd_batch(&self) -> bool {
        self.claims_lanes
    }

    fn trajectory(&self) -> Box<dyn Trajectory> {
        Box::new(Path::new(self.rule, self.start, self.goal, 0))
    }
}

struct Path {
    rule: Rule,
    start: i64,
    goal: i64,
    seed: u64,
    dice: Dice,
    state: i64,
    now: Time,
    /// `None` before the initial marking has been reported.
    next: Option<Option<(Time, i64)>>,
    events: u64,
}

impl Path {
    fn new(rule: Rule, start: i64, goal: i64, seed: u64) -> Path {
        let dice = Dice { random: SeedableRng::seed_from_u64(seed), means_only: false };
        Path { rule, start, goal, seed, dice, state: start, now: Time::ZERO, next: None, events: 0 }
    }

    fn enter(&mut self, accumulator: &mut Accumulator) -> bool {
        self.dice.means_only = accumulator.means_only();
        let next = (self.rule)(self.state, &mut self.dice);
        self.next = Some(next.map(|(delay, state)| (self.now.after(delay), state)));
        accumulator.rate(STATE, self.state as f64, self.now);
        accumulator.rate(EMPTY, f64::from(self.state == 0), self.now);
        accumulator.condition(AT_ZERO, self.state == 0);
        accumulator.condition(AT_GOAL, self.state >= self.goal);
        accumulator.stable(self.now)
    }
}

impl Trajectory for Path {
    fn restart(&mut self, seed: u64) -> Result<(), Fault> {
        *self = Path::new(self.rule, self.start, self.goal, seed);
        Ok(())
    }

    fn advance(
        &mut self,
        until: f64,
        events: u64,
        accumulator: &mut Accumulator,
    ) -> Result<Halt, Fault> {
        if self.next.is_none() && self.enter(accumulator) {
            return Ok(Halt::Asked);
        }
        for _ in 0..events {
            let Some((time, state)) = self.next.flatten().filter(|next| next.0.rounded() <= until)
            else {
                if until == f64::INFINITY {
                    return Ok(Halt::Dead);
                }
                self.now = Time::at(until);
                return Ok(Halt::Time);
            };
            if state == BROKEN {
                let moment =
                    Moment { seed: Some(self.seed), time: time.rounded(), marking: self.marking() };
                return Err(Fault::new(Cause::AssertFailed, SITE)
                    .in_activity(ActivityIndex(0))
                    .at(moment));
            }
            accumulator.impulse(DOWN, f64::from(state < self.state));
            (self.now, self.state, self.events) = (time, state, self.events + 1);
            if self.enter(accumulator) {
                return Ok(Halt::Asked);
            }
        }
        Ok(Halt::Events)
    }

    fn step(&mut self, until: f64, accumulator: &mut Accumulator) -> Result<Option<Step>, Fault> {
        let before = self.events;
        while self.advance(until, 1, accumulator)? == Halt::Asked && self.events == before {}
        let action = modelc_runtime::interface::program::Action::Completed(None);
        Ok((self.events > before).then(|| Step {
            activity: ActivityIndex(0),
            binding: Vec::new(),
            action,
        }))
    }

    fn now(&self) -> Time {
        self.now
    }

    fn rate_of(&mut self, reward: RewardIndex) -> Result<f64, Fault> {
        Ok(if reward == STATE {
            self.state as f64
        } else {
            f64::from(reward == EMPTY && self.state == 0)
        })
    }

    fn marking(&self) -> Vec<Cell> {
        vec![Cell { place: PlaceIndex(0), index: Vec::new(), value: Value::Int(self.state) }]
    }

    fn effort(&self) -> Effort {
        Effort { events: self.events, checks: 3 * self.events }
    }

    fn scheduled(&self) -> u64 {
        1 + u64::from(self.state > 0)
    }
}

//! A run that a program drives: the untyped half of a generated `Simulator`.

use std::marker::PhantomData;

use super::{Outcome, Settings, Simulation, Steppable};
use crate::interface::accumulator::Accumulator;
use crate::interface::program::{Action, Engine, Step, Trajectory, Value};
use crate::interface::spec::Spec;
use crate::interface::time::Time;
use crate::{Clock, Error, Event, Snapshot};

/// A delay from outside may pass the time advance by this share of it, for rounding.
const TOLERANCE: f64 = 1e-9;

/// The `Activity` enum of a generated simulator.
pub trait Names: Sized {
    fn spec() -> &'static Spec;
    fn of(activity: u32, binding: &[Option<i64>]) -> Self;
}

/// A cell: the number of the place that stores it, and its indices there.
pub type Address = (u32, Vec<i64>);

/// Checks the parameters that a program set.
pub fn given<'a>(spec: &Spec, values: &'a [Option<Value>]) -> Result<&'a [Option<Value>], Error> {
    match values.iter().position(|value| matches!(value, Some(Value::Real(x)) if x.is_nan())) {
        Some(at) => {
            Err(Error::usage(format!("the parameter `{}` is not a number", spec.params[at].name)))
        }
        None => Ok(values),
    }
}

#[derive(Clone)]
pub struct Stepping<N, A> {
    run: Simulation<N>,
    accumulator: Accumulator,
    /// When the marking last changed.
    changed: Time,
    /// A fault ends the run for good.
    failure: Option<Error>,
    names: PhantomData<A>,
}

impl<N: Steppable, A: Names> Stepping<N, A> {
    pub fn new(built: Outcome<(N, Settings)>, seed: u64) -> Result<Self, Error> {
        let (net, settings) = built.map_err(explain::<A>)?;
        let mut run =
            Simulation::new(Simulation::origin(net).map_err(explain::<A>)?, settings.population);
        run.restart(seed).map_err(explain::<A>)?;
        Ok(Stepping {
            run,
            accumulator: Accumulator::default(),
            changed: Time::ZERO,
            failure: None,
            names: PhantomData,
        })
    }

    fn attempt<T>(
        &mut self,
        work: impl FnOnce(&mut Simulation<N>, &mut Accumulator) -> Outcome<T>,
    ) -> Result<T, Error> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        work(&mut self.run, &mut self.accumulator)
            .map_err(|fault| self.failure.insert(explain::<A>(fault)).clone())
    }

    pub fn time(&self) -> f64 {
        self.run.now().rounded()
    }

    pub fn peek(&self, place: u32, index: &[i64]) -> Option<Value> {
        self.run.net().peek(place, index)
    }

    fn next_step(&mut self) -> Result<Option<Step>, Error> {
        let step = self.attempt(|run, accumulator| run.step(f64::INFINITY, accumulator))?;
        if step.is_some() {
            self.changed = self.run.now();
        }
        Ok(step)
    }

    fn completion(&self, step: Step) -> Option<Event<A>> {
        let Action::Completed(case) = step.action else { return None };
        let cases = A::spec().activities[step.activity.index()].cases;
        let (activity, case) =
            (A::of(step.activity.0, &step.binding), case.map(|case| cases[case as usize]));
        Some(Event { time: self.time(), activity, case })
    }

    pub fn step(&mut self) -> Result<Option<Event<A>>, Error> {
        while let Some(step) = self.next_step()? {
            if let Some(event) = self.completion(step) {
                return Ok(Some(event));
            }
        }
        Ok(None)
    }

    pub fn advance_to(&mut self, time: f64) -> Result<(), Error> {
        if !time.is_finite() || time < self.time() - TOLERANCE * time.abs() {
            return Err(Error::usage(format!(
                "cannot advance to time {time} from time {}",
                self.time()
            )));
        }
        self.changed = self
            .attempt(|run, accumulator| run.run_through(time, accumulator))?
            .unwrap_or(self.changed);
        Ok(())
    }

    pub fn reseed(&mut self, seed: u64) {
        self.run.reseed(seed);
    }

    pub fn time_advance(&mut self) -> Result<f64, Error> {
        let next = self.attempt(Simulation::next_time)?;
        Ok(if next == Time::NEVER { f64::INFINITY } else { next.since(self.run.now()).max(0.0) })
    }

    pub fn internal_transition(&mut self) -> Result<Vec<Event<A>>, Error> {
        let mut events = Vec::new();
        while let Some(step) = self.next_step()? {
            events.extend(self.completion(step));
            if self.time_advance()? > 0.0 {
                break;
            }
        }
        Ok(events)
    }

    pub fn external_transition(
        &mut self,
        after: f64,
        deposits: &[(Address, i64)],
    ) -> Result<(), Error> {
        let advance = self.time_advance()?;
        if !after.is_finite()
            || after < 0.0
            || after > advance + TOLERANCE * advance.max(1e-6 * self.time())
        {
            return Err(Error::usage(format!(
                "tokens cannot arrive after {after}, since the time advance is {advance}"
            )));
        }
        let mut markings: Vec<(&Address, i64)> = Vec::new();
        for (address, tokens) in deposits {
            let earlier = markings.iter().rfind(|(other, _)| *other == address);
            let held = earlier.map_or_else(|| self.tokens(address), |&(_, held)| Ok(held))?;
            match held.checked_add(*tokens).filter(|&sum| sum >= 0) {
                Some(sum) => markings.push((address, sum)),
                None => {
                    return Err(Error::usage(format!(
                        "cannot add {tokens} tokens to a place that holds {held}"
                    )));
                }
            }
        }
        let next = self.attempt(Simulation::next_time)?;
        let instant = if after < advance { self.run.now().after(after) } else { next };
        self.attempt(|run, accumulator| run.idle_until(instant, accumulator))?;
        markings.into_iter().try_for_each(|(address, tokens)| self.set(address, tokens))
    }

    pub fn output(&mut self, address: &Address) -> Result<i64, Error> {
        let tokens = self.tokens(address)?;
        if tokens > 0 {
            self.set(address, 0)?;
        }
        Ok(tokens)
    }

    fn tokens(&self, (place, index): &Address) -> Result<i64, Error> {
        match self.peek(*place, index) {
            Some(Value::Int(tokens)) => Ok(tokens),
            _ => Err(Error::usage(format!("a place has no cell with the index {index:?}"))),
        }
    }

    fn set(&mut self, (place, index): &Address, tokens: i64) -> Result<(), Error> {
        self.changed = self.run.now();
        self.attempt(|run, accumulator| {
            run.with_accumulator(accumulator, |run| run.disturb().poke(*place, index, tokens))
        })
    }

    pub fn snapshot(&mut self) -> Result<Snapshot<A>, Error> {
        let (remaining, now) = (self.time_advance()?, self.run.now());
        let (net, clocks) = (self.run.net(), &self.run.net().core().clocks);
        let clocks = clocks.readings(now).map(|reading| {
            let (rule, activity_instance) = clocks.owner(reading.clock);
            let (activity, binding) = net.describe(rule, activity_instance);
            let (elapsed, remaining, is_running) =
                (reading.elapsed, reading.remaining, reading.is_running);
            Clock { activity: A::of(activity as u32, &binding), elapsed, remaining, is_running }
        });
        Ok(Snapshot {
            time: self.time(),
            elapsed: now.since(self.changed).max(0.0),
            remaining,
            clocks: clocks.collect(),
        })
    }
}

fn explain<A: Names>(fault: crate::interface::fault::Fault) -> Error {
    Error::from_fault(A::spec(), fault, Engine::Ordinary).without_command()
}

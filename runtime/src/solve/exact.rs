//! Each kind of measure as a problem on the Markov reward model of a net without fluid: a
//! stationary distribution, a mean time to absorption, or a transient distribution.

use std::collections::BTreeMap;

use super::answer::{Answer, Answers};
use super::chain::{LongRun, Matrix, Sum, TooStiff, Transient, Weights};
use super::failure::Failure;
use super::net::NextStateGenerator;
use super::progress::Watch;
use super::space::Space;
use crate::interface::spec::{ConditionIndex, RewardIndex, Spec, Variable};
use crate::report::measure::{Resolved, ResolvedView};
use crate::report::results::Caveat;

/// Weights with a larger relative error have not converged.
const ACCEPTED: f64 = 1e-6;

pub struct Exact<'a> {
    pub spec: &'a Spec,
    pub net: &'a dyn NextStateGenerator,
    pub space: &'a Space,
    pub watch: Watch<'a>,
    pub answers: Answers,
    /// The largest of any balance equations that were solved.
    pub residual: Option<f64>,
}

/// Whether the solvers find its whole distribution, and not only its mean.
pub fn has_distribution(variable: Variable) -> bool {
    match variable {
        Variable::Steady(_) | Variable::At(..) | Variable::Reach(..) => true,
        Variable::Total(..) | Variable::Average(..) => false,
        Variable::TimeTo(_) | Variable::Passage { .. } => false,
    }
}

/// What the reward accumulated up to `time` is divided by.
pub fn divisor(statistic: &Resolved, time: f64) -> f64 {
    let is_average = matches!(statistic.variable, Variable::Average(..));
    if is_average { time - statistic.after.unwrap_or(0.0) } else { 1.0 }
}

impl Exact<'_> {
    pub fn solve(&mut self, statistics: &[Resolved]) -> Result<(), Failure> {
        let (mut long_run, mut timed) = (None, Vec::new());
        for statistic in statistics {
            let answers = match statistic.variable {
                Variable::Steady(reward) => {
                    let values = self.earning_rates(reward, true)?;
                    let run = long_run.get_or_insert_with(|| {
                        self.long_run(&self.space.rates, &self.space.initial)
                    });
                    self.view(statistic.view, &run.shares, &values)
                }
                Variable::TimeTo(condition) => vec![self.time_to(condition)?],
                Variable::Passage { from, to } => vec![self.passage(from, to)?],
                Variable::Reach(_, condition) => {
                    self.reach(statistic, condition)?;
                    continue;
                }
                Variable::At(_, reward)
                | Variable::Total(_, reward)
                | Variable::Average(_, reward) => {
                    let impulses = statistic.variable.accumulated().is_some();
                    timed.push((statistic, reward, self.earning_rates(reward, impulses)?));
                    continue;
                }
            };
            self.answers.insert((statistic.index, 0), answers);
        }
        self.follow(&timed)
    }

    /// What a reward earns per unit of time in each marking.
    fn earning_rates(&self, reward: RewardIndex, impulses: bool) -> Result<Vec<f64>, Failure> {
        let mut rates = if self.spec.rewards[reward.index()].has_rate {
            self.space.tabulate(self.net, |marking| self.net.reward(reward, marking))?
        } else {
            vec![0.0; self.space.markings.len()]
        };
        if impulses {
            let impulses = &self.space.impulse_rates[reward.index()];
            rates.iter_mut().zip(impulses).for_each(|(rate, more)| *rate += more);
        }
        Ok(rates)
    }

    fn holds(&self, condition: ConditionIndex) -> Result<Vec<bool>, Failure> {
        self.space.tabulate(self.net, |marking| self.net.condition(condition, marking))
    }

    fn long_run(&mut self, matrix: &Matrix, initial: &[(u32, f64)]) -> LongRun {
        let run = LongRun::of(matrix, initial, &self.watch);
        self.residual = Some(self.residual.unwrap_or(0.0).max(run.shares.accuracy.residual));
        run
    }

    /// Adds the error of the rates themselves, and judges convergence.
    fn judged(&self, mut answer: Answer, relative: f64) -> Answer {
        answer.error += answer.value.abs() * self.space.error;
        answer.converged = relative + self.space.error <= ACCEPTED;
        answer
    }

    fn view(&self, view: ResolvedView, weights: &Weights, values: &[f64]) -> Vec<Answer> {
        let answers = Answer::view(view, weights, values).into_iter();
        answers.map(|answer| self.judged(answer, weights.accuracy.relative)).collect()
    }

    fn time_to(&mut self, condition: ConditionIndex) -> Result<Answer, Failure> {
        let holds = self.holds(condition)?;
        let run = self.long_run(&self.space.rates.stopped(&holds), &self.space.initial);
        if (0..holds.len()).any(|state| run.classes.is_recurrent(state) && !holds[state]) {
            let arrived = Some(run.shares.sum(|state| f64::from(holds[state])).0);
            return Ok(Answer { arrived, ..Answer::missing(Caveat::NotAllArrived) });
        }
        let (time, error) = run.settling_time;
        Ok(self.judged(Answer::new((time, error)), if error > 0.0 { error / time } else { 0.0 }))
    }

    /// Each marking stands twice in a larger chain, the second time with a passage running. The
    /// mean is the share of time in which one runs, over the rate at which they end.
    fn passage(&mut self, from: ConditionIndex, to: ConditionIndex) -> Result<Answer, Failure> {
        let (starts, ends, space) = (self.holds(from)?, self.holds(to)?, self.space);
        let steps =
            |state: usize| space.rates.row(state).chain([(state as u32, space.returns[state])]);
        let entered = |state: u32, was_running: bool| {
            2 * state + u32::from(starts[state as usize] || was_running && !ends[state as usize])
        };
        let doubled = Matrix::from_rows(2 * starts.len(), |at, entries| {
            entries
                .extend(steps(at / 2).map(|(target, rate)| (entered(target, at % 2 == 1), rate)));
        });
        let initial = space.initial.iter().map(|&(state, share)| (entered(state, false), share));
        let run = self.long_run(&doubled, &initial.collect::<Vec<_>>());

        // For each closed class: its probability, that of a running passage, and the rate of ends.
        let mut classes: BTreeMap<Option<usize>, [Sum; 3]> = BTreeMap::new();
        for at in (0..doubled.len()).filter(|&at| run.classes.is_recurrent(at)) {
            let (share, sums) = (run.shares.values[at], classes.entry(run.classes.of(at)));
            let [all, running, ending] = sums.or_default();
            all.add(share);
            if at % 2 == 1 {
                running.add(share);
                let ways = steps(at / 2).filter(|step| ends[step.0 as usize]);
                ways.for_each(|(_, rate)| ending.add(share * rate));
            }
        }
        let (mut mean, mut relative) = (0.0, 0.0_f64);
        for [all, running, ending] in classes.into_values().map(|sums| sums.map(Sum::value)) {
            mean += all * running / ending;
            let accuracy = run.shares.accuracy;
            relative = relative.max(3.0 * accuracy.relative + 2.0 * accuracy.absolute / running);
        }
        Ok(self.judged(Answer::new((mean, mean * (relative + 1e-15))), relative))
    }

    fn reach(&mut self, statistic: &Resolved, condition: ConditionIndex) -> Result<(), Failure> {
        let holds = self.holds(condition)?;
        let stopped = self.space.rates.stopped(&holds);
        let values: Vec<f64> = holds.into_iter().map(f64::from).collect();
        let mut chain = Transient::new(&stopped, &self.space.initial);
        let mut times: Vec<(usize, f64)> = statistic.times.iter().copied().enumerate().collect();
        times.sort_by(|a, b| a.1.total_cmp(&b.1));
        for (point, time) in times {
            self.advance(&mut chain, time, statistic)?;
            let answers = self.view(statistic.view, &chain.now, &values);
            self.answers.insert((statistic.index, point), answers);
        }
        Ok(())
    }

    /// Answers every `at`, `total` and `average` in one pass through time.
    fn follow(&mut self, timed: &[(&Resolved, RewardIndex, Vec<f64>)]) -> Result<(), Failure> {
        if timed.is_empty() {
            return Ok(());
        }
        // A time, the statistic that wants it, and which of its points it is, unless its start.
        let mut stops: Vec<(f64, usize, Option<usize>)> = Vec::new();
        let mut totals = Vec::new();
        for (at, (statistic, reward, _)) in timed.iter().enumerate() {
            stops.extend(statistic.after.map(|after| (after, at, None)));
            stops.extend(statistic.times.iter().zip(0..).map(|(&time, i)| (time, at, Some(i))));
            let at_start = self.space.earned_at_start[reward.index()];
            totals.push((if statistic.after.is_none() { at_start } else { 0.0 }, 0.0));
        }
        stops.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut chain = Transient::new(&self.space.rates, &self.space.initial);
        for due in stops.chunk_by(|a, b| a.0 == b.0) {
            let time = due[0].0;
            self.advance(&mut chain, time, timed[due[0].1].0)?;
            for ((statistic, _, values), total) in timed.iter().zip(&mut totals) {
                let is_total = statistic.variable.accumulated().is_some();
                if is_total && statistic.after.unwrap_or(0.0) < time {
                    let (more, error) = chain.spent.sum(|state| values[state]);
                    *total = (total.0 + more, total.1 + error);
                }
            }
            for &(_, at, point) in due {
                let (Some(point), (statistic, _, values)) = (point, &timed[at]) else { continue };
                let answers = if statistic.variable.accumulated().is_some() {
                    let span = divisor(statistic, time);
                    let answer = Answer::new((totals[at].0 / span, totals[at].1 / span));
                    vec![self.judged(answer, chain.now.accuracy.relative)]
                } else {
                    self.view(statistic.view, &chain.now, values)
                };
                self.answers.insert((statistic.index, point), answers);
            }
        }
        Ok(())
    }

    fn advance(&self, chain: &mut Transient, time: f64, asked: &Resolved) -> Result<(), Failure> {
        let advanced = chain.advance(time, &self.watch);
        Failure::unless_stopped(&self.watch)?;
        advanced.map_err(|TooStiff(steps)| {
            let states = self.space.markings.len();
            let text = format!(
                "time {time} is too far for the fastest rate: uniformisation would need {steps:.1e} \
                 steps over {states} markings"
            );
            Failure::Refused(text, Some(self.spec.statistics[asked.index.index()].site))
        })
    }
}

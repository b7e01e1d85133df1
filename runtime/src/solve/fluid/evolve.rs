//! Time stepping on one grid, and the measures along the way. A time between two steps is
//! interpolated linearly.

use std::collections::BTreeMap;

use super::grid::Grid;
use super::joint::Joint;
use super::mesh::snapped;
use super::observe::Seen;
use super::scheme::Scheme;
use super::zones::Role;
use crate::interface::spec::Variable;
use crate::report::measure::Resolved;
use crate::solve::Job;
use crate::solve::answer::{Answer, Answers};
use crate::solve::chain::{Weights, add_scaled};
use crate::solve::exact::divisor;
use crate::solve::failure::Failure;
use crate::solve::progress::Stage;

/// More probability than this in a node where the model goes wrong is that fault.
const NEGLIGIBLE: f64 = 1e-14;

/// What one statistic has gathered for one of its times.
#[derive(Default)]
struct Gathered {
    /// The probability of each value, by its bits.
    values: BTreeMap<u64, f64>,
    total: f64,
}

/// Answers the statistics, fills the joint density, and returns how far the total probability has
/// strayed from 1.
pub fn evolve(
    job: Job,
    grid: &Grid,
    statistics: &[&Resolved],
    answers: &mut Answers,
    mut joint: Option<&mut Joint>,
) -> Result<f64, Failure> {
    let in_steps = |time: f64| snapped(time / grid.time_step);
    let times = statistics.iter().flat_map(|statistic| statistic.times.iter().copied());
    let until = times.chain(joint.iter().flat_map(|joint| joint.times.clone())).fold(0.0, f64::max);
    let mut scheme = Scheme::new(grid, job.net, job.spec.rewards.len())?;
    let mut gathered: BTreeMap<(usize, usize), Gathered> = BTreeMap::new();
    // For each statistic, the last rate and the integral so far.
    let mut integrals = vec![(0.0, 0.0); statistics.len()];
    for step in 0..=in_steps(until).ceil() as u64 {
        if step > 0 {
            let (points, time) = (grid.points() as usize, (step - 1) as f64 * grid.time_step);
            job.watch.tell(Stage::Stepping { points, time, until });
            Failure::unless_stopped(&job.watch)?;
            scheme.step();
        }
        let share = |time: f64| (1.0 - (in_steps(time) - step as f64).abs()).max(0.0);
        for (at, statistic) in statistics.iter().enumerate() {
            let due = statistic.times.iter().map(|&time| share(time)).enumerate();
            let due = due.filter(|&(_, share)| share > 0.0);
            if let Some(reward) = statistic.variable.accumulated() {
                let (mut rate, (last, integral)) = (0.0, &mut integrals[at]);
                if job.spec.rewards[reward.index()].has_rate {
                    let add = |value, mass| rate += value * mass;
                    scheme.distribution(job.net, reward, Seen::Beyond, add)?;
                }
                let before = std::mem::replace(last, rate);
                *integral += if step > 0 { grid.time_step * (before + rate) / 2.0 } else { 0.0 };
                let total = *integral + scheme.earned[reward.index()];
                let start = statistic.after.map_or(0.0, share);
                let all = (0..statistic.times.len()).filter(|_| start > 0.0);
                for (point, share) in due.chain(all.map(|point| (point, -start))) {
                    gathered.entry((at, point)).or_default().total += share * total;
                }
            } else {
                for (point, share) in due {
                    let values = &mut gathered.entry((at, point)).or_default().values;
                    let mut add = |value: f64, mass: f64| {
                        *values.entry(value.to_bits()).or_default() += share * mass;
                    };
                    if let Variable::At(_, reward) = statistic.variable {
                        let seen = if step == 0 {
                            Seen::OnEveryThreshold
                        } else {
                            Seen::OnInnerThresholds
                        };
                        scheme.distribution(job.net, reward, seen, add)?;
                    } else {
                        let reached = scheme.probability(|role| role == Role::Reached);
                        add(1.0, reached);
                        add(0.0, (1.0 - reached).max(0.0));
                    }
                }
            }
            while let Some(entry) = gathered
                .keys()
                .copied()
                .find(|&(of, point)| of == at && in_steps(statistic.times[point]) <= step as f64)
            {
                let done = gathered.remove(&entry).unwrap_or_default();
                answers.insert((statistic.index, entry.1), done.answers(statistic, entry.1));
            }
        }
        if let Some(joint) = &mut joint {
            for (&time, masses) in joint.times.iter().zip(&mut joint.masses) {
                if share(time) > 0.0 {
                    let now = scheme.joint(joint.axes);
                    masses.resize(now.len(), 0.0);
                    add_scaled(masses, share(time), &now);
                }
            }
        }
    }
    if scheme.probability(|role| matches!(role, Role::Faulty(_))) > NEGLIGIBLE {
        let faults = grid.partition.faults.iter().enumerate();
        let weighed =
            faults.map(|(at, fault)| (scheme.probability(|r| r == Role::Faulty(at)), fault));
        if let Some((_, fault)) = weighed.max_by(|a, b| a.0.total_cmp(&b.0)) {
            return Err(fault.clone());
        }
    }
    Ok((scheme.probability(|_| true) - 1.0).abs())
}

impl Gathered {
    fn answers(self, statistic: &Resolved, point: usize) -> Vec<Answer> {
        if statistic.variable.accumulated().is_some() {
            return vec![Answer::new((
                self.total / divisor(statistic, statistic.times[point]),
                0.0,
            ))];
        }
        let values: Vec<f64> = self.values.keys().copied().map(f64::from_bits).collect();
        let masses = Weights { values: self.values.into_values().collect(), ..Weights::default() };
        Answer::view(statistic.view, &masses, &values)
    }
}

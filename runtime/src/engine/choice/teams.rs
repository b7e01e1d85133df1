//! The instances of an activity, in teams that each share a test or a factor of their weight.
//!
//! The machines of one site wait for that site's fitters. When the last fitter is taken, one weight
//! changes, however many machines there are.

use super::InstanceVisitor;
use super::sum_tree::SumTree;
use crate::engine::random::Stream;
use crate::engine::reuse::clone_in_place;
use crate::engine::{Dirty, Snapshot};

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
struct Instance {
    /// For one replica.
    weight: f64,
    team: u32,
    /// Only an instance with a weight has one.
    seat: u32,
}

#[derive(Debug, Default)]
struct Team {
    /// The instance in each seat.
    seats: Vec<u32>,
    vacant: Vec<u32>,
    weights: SumTree,
}

clone_in_place!(Team: seats, vacant, weights);

#[derive(Debug, Default)]
pub struct Teams {
    /// The teams whose weight must be set again.
    pub stale: Dirty,
    instances: Vec<Instance>,
    teams: Vec<Team>,
    weights: SumTree,
}

clone_in_place!(Teams: stale, instances, teams, weights);

impl Teams {
    pub fn grow(&mut self, instances: i64) {
        self.instances.resize(instances as usize, Instance { weight: 0.0, team: 0, seat: NONE });
    }

    pub fn grow_teams(&mut self, teams: i64) {
        self.stale.grow(teams);
        self.teams.resize(teams as usize, Team::default());
        self.weights.grow(teams as usize);
    }

    /// Sets the weight of an instance that stands for `copies` replicas.
    #[inline]
    pub fn set(&mut self, instance: i64, team: i64, weight: f64, copies: f64) {
        // A slot that has been freed may come back with another owner.
        if i64::from(self.instances[instance as usize].team) != team {
            self.weigh(instance, 0.0);
        }
        let record = &mut self.instances[instance as usize];
        (record.weight, record.team) = (weight, team as u32);
        self.weigh(instance, weight * copies);
    }

    /// Follows a change in the count of a slot, which has `stride` instances.
    pub fn recount(&mut self, slot: i64, stride: i64, copies: f64) {
        for instance in slot * stride..(slot + 1) * stride {
            self.weigh(instance, self.instances[instance as usize].weight * copies);
        }
    }

    fn weigh(&mut self, instance: i64, weight: f64) {
        let record = &mut self.instances[instance as usize];
        if record.seat == NONE && weight == 0.0 {
            return;
        }
        let team = &mut self.teams[record.team as usize];
        if record.seat == NONE {
            record.seat = team.vacant.pop().unwrap_or_else(|| {
                team.seats.push(NONE);
                team.weights.grow(team.seats.len());
                team.seats.len() as u32 - 1
            });
            team.seats[record.seat as usize] = instance as u32;
        }
        team.weights.set(record.seat as usize, weight);
        if weight == 0.0 {
            team.vacant.push(std::mem::replace(&mut record.seat, NONE));
        }
        self.stale.mark(record.team.into());
    }

    /// The sum of the weights in a team, without what they share.
    #[inline]
    pub fn own_weight(&self, team: i64) -> f64 {
        self.teams[team as usize].weights.total()
    }

    #[inline]
    pub fn set_team(&mut self, team: i64, weight: f64) {
        self.weights.set(team as usize, weight);
    }

    #[inline]
    pub fn total(&self) -> f64 {
        self.weights.total()
    }

    /// The total must be positive.
    pub fn pick(&self, stream: &mut Stream) -> i64 {
        let team = &self.teams[self.weights.pick(stream.unit())];
        team.seats[team.weights.pick(stream.unit())].into()
    }

    pub fn each(&self, visit: InstanceVisitor) {
        for (instance, record) in (0..).zip(&self.instances).filter(|(_, it)| it.seat != NONE) {
            let own = &self.teams[record.team as usize].weights;
            let (weight, shared) =
                (own.get(record.seat as usize), self.weights.get(record.team as usize));
            visit(0, instance, weight / own.total() * shared, weight / record.weight);
        }
    }

    pub fn enabled(&self) -> u64 {
        let open = self.teams.iter().zip(self.weights.leaves()).filter(|&(_, weight)| weight > 0.0);
        open.map(|(team, _)| (team.seats.len() - team.vacant.len()) as u64).sum()
    }

    pub fn audit(&self, name: &'static str, snapshot: &mut Snapshot) {
        let weights = self.instances.iter().map(|instance| match instance.seat {
            NONE => 0.0,
            seat => self.teams[instance.team as usize].weights.get(seat as usize),
        });
        snapshot.rows(name, None, weights);
        snapshot.rows(name, None, self.weights.leaves());
    }
}

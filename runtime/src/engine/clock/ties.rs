//! Clocks that run out at one instant, and the order in which they complete.

use super::{ClockId, Clocks, State};
use crate::engine::choice::locate;
use crate::engine::random::Stream;
use crate::engine::{ClockedRule, Outcome, Rank};
use crate::interface::time::Time;

/// Due times that differ by this share of the shorter delay are one instant.
const TOLERANCE: f64 = 1e-9;

fn are_tied(due: Time, delay: f64, other_due: Time, other_delay: f64) -> bool {
    let rounding = 8.0 * f64::EPSILON * delay.max(other_delay);
    due.since(other_due).abs() <= rounding.max(TOLERANCE * delay.min(other_delay))
}

/// No clock that the queue has after this is tied with one due at `due`, or earlier than it.
#[inline]
fn horizon(due: f64, delay: f64) -> f64 {
    due * (1.0 + 12.0 * f64::EPSILON) + TOLERANCE * delay
}

/// Rivals of one rank: all the tied clocks of a rule, or one of them.
#[derive(Clone, Debug)]
struct Group {
    rule: usize,
    positions: std::ops::Range<usize>,
    rank: Rank,
}

/// Room to break a tie in.
#[derive(Clone, Debug, Default)]
pub struct Rivals {
    groups: Vec<Group>,
    weights: Vec<f64>,
}

impl Clocks {
    /// When the next clock runs out.
    #[inline]
    pub fn next_due(&self) -> Time {
        self.queue.first().map_or(Time::NEVER, |(id, _)| self.clocks[id as usize].due)
    }

    /// Whether the next clock runs out before the finite time `until`, or at it.
    #[inline]
    pub fn is_due_by(&self, until: f64) -> bool {
        self.queue.first().is_some_and(|(id, _)| {
            let clock = &self.clocks[id as usize];
            let tolerance = (TOLERANCE * clock.delay).max(4.0 * f64::EPSILON * until);
            clock.due.since(Time::at(until)) <= tolerance
        })
    }

    #[inline]
    pub fn has_ties(&self) -> bool {
        self.tied_count > 0
    }

    #[inline]
    pub fn has_tied_firing(&self, rules: &[ClockedRule]) -> bool {
        self.has_ties()
            && rules.iter().zip(&self.tied).any(|(r, tied)| r.is_firing && !tied.is_empty())
    }

    /// Whether a clock runs out before `time`.
    #[inline(always)]
    pub fn has_one_before(&self, time: Time) -> bool {
        self.queue.first().is_some_and(|(_, due)| {
            due < time.rounded() || due == time.rounded() && self.next_due() < time
        })
    }

    /// Whether the next clock, of which there must be one, runs out after `until`.
    #[inline(always)]
    pub fn is_due_after(&self, until: f64) -> bool {
        self.queue.first().is_none_or(|(_, due)| due > until && !self.is_due_by(until))
    }

    /// Moves on to the instant of the next clock. Unless several are tied, that clock ends, and its
    /// rule and activity instance are given.
    #[inline(always)]
    pub fn open_instant(&mut self) -> (Time, Option<(u32, i64)>) {
        let (id, due) = self.queue.first().expect("a clock is queued");
        self.queue.pop();
        let clock = &mut self.clocks[id as usize];
        clock.state = State::Idle;
        let horizon = horizon(due, clock.delay);
        if self.queue.first().is_none_or(|(_, next)| next > horizon) {
            return (clock.due, Some(self.retire(id)));
        }
        (self.open_crowded_instant(id, horizon), None)
    }

    fn open_crowded_instant(&mut self, first: u32, horizon: f64) -> Time {
        self.near.push(first);
        self.take_up_to(horizon);
        // The queue orders by rounded times.
        let mut earliest = &self.clocks[first as usize];
        for clock in self.near.iter().map(|&id| &self.clocks[id as usize]) {
            if clock.due < earliest.due {
                earliest = clock;
            }
        }
        let instant = earliest.due;
        self.instant_delay = earliest.delay;
        self.sort_out(instant);
        instant
    }

    /// Adds to the tied clocks those that have started since, and are due at once.
    pub fn extend_instant(&mut self, now: Time) {
        self.take_up_to(horizon(now.rounded(), self.instant_delay));
        self.sort_out(now);
    }

    fn take_up_to(&mut self, horizon: f64) {
        while let Some((id, _)) = self.queue.first().filter(|&(_, due)| due <= horizon) {
            self.queue.pop();
            self.near.push(id);
        }
    }

    /// Ties the near clocks that belong to the instant, and puts the others back.
    fn sort_out(&mut self, instant: Time) {
        for id in self.near.drain(..) {
            let clock = &mut self.clocks[id as usize];
            if are_tied(clock.due, clock.delay, instant, self.instant_delay) {
                let tied = &mut self.tied[clock.rule as usize];
                (clock.due, clock.state) = (instant, State::Tied(tied.len() as u32));
                tied.push(id);
                self.tied_count += 1;
            } else {
                clock.state = State::Queued;
                self.queue.push(id, clock.due.rounded());
            }
        }
    }

    pub(super) fn untie(&mut self, id: u32, position: u32) {
        let tied = &mut self.tied[self.clocks[id as usize].rule as usize];
        tied.swap_remove(position as usize);
        if let Some(&moved) = tied.get(position as usize) {
            self.clocks[moved as usize].state = State::Tied(position);
        }
        self.tied_count -= 1;
    }

    /// The rule, the activity instance and the weight of each clock in the tie that was just broken.
    pub(in crate::engine) fn contenders(
        &self,
        rivals: &Rivals,
    ) -> impl Iterator<Item = (u32, i64, f64)> {
        rivals.groups.iter().zip(&rivals.weights).flat_map(move |(group, weight)| {
            self.tied[group.rule][group.positions.clone()].iter().map(move |&id| {
                let (rule, activity_instance) = self.owner(ClockId(id));
                (rule, activity_instance, weight / group.positions.len() as f64)
            })
        })
    }

    /// The tied clock that completes next: a firing, or else by priority and weight.
    pub fn break_tie(
        &self,
        rules: &[ClockedRule],
        rank: &dyn Fn(u32, i64) -> Outcome<Rank>,
        stream: &mut Stream,
        Rivals { groups, weights }: &mut Rivals,
    ) -> Outcome<ClockId> {
        let firings_first = self.has_tied_firing(rules);
        groups.clear();
        for (rule, tied) in self.tied.iter().enumerate().filter(|(_, tied)| !tied.is_empty()) {
            let rank_at = |at: usize| {
                rank(rule as u32, self.clocks[tied[at] as usize].activity_instance.into())
            };
            let positions = 0..tied.len();
            if rules[rule].is_firing {
                groups.push(Group { rule, positions, rank: Rank { priority: 0, weight: 1.0 } });
            } else if firings_first {
                continue;
            } else if rules[rule].ranks_alike {
                groups.push(Group { rule, positions, rank: rank_at(0)? });
            } else {
                for at in positions {
                    groups.push(Group { rule, positions: at..at + 1, rank: rank_at(at)? });
                }
            }
        }
        let top = groups.iter().map(|group| group.rank.priority).max();
        groups.retain(|group| Some(group.rank.priority) == top);
        let greatest = groups.iter().map(|group| group.rank.weight).fold(0.0, f64::max);
        let share = |group: &Group| if greatest > 0.0 { group.rank.weight / greatest } else { 1.0 };
        weights.clear();
        weights.extend(groups.iter().map(|group| share(group) * group.positions.len() as f64));
        let winner = &groups[locate(weights, stream.unit() * weights.iter().sum::<f64>())];
        let position = winner.positions.start + stream.below(winner.positions.len());
        Ok(ClockId(self.tied[winner.rule][position]))
    }
}

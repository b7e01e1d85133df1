//! Place invariants: sets of places whose total no activity increases, such as `up` and `down`.
//!
//! These are the sub-invariants with weights of 0 and 1. The search is greedy, so it
//! may miss some, which only leaves a bound wider.

use std::collections::HashSet;

use index_vec::{IndexVec, index_vec};

use crate::model::*;

/// Arcs that the search may look at, for each one in the model.
const EFFORT: usize = 64;

/// The tokens that an activity is sure to take, and the most that it can give.
#[derive(Default)]
struct Balance {
    takes: Vec<(PlaceId, f64)>,
    gives: Vec<(PlaceId, f64)>,
    cases: Vec<Vec<(PlaceId, f64)>>,
}

struct Incidence {
    balances: IndexVec<ActivityId, Balance>,
    producers: IndexVec<PlaceId, Vec<ActivityId>>,
    /// Infinite for a place that gains tokens in amounts that are not known.
    initial: IndexVec<PlaceId, f64>,
    budget: usize,
}

/// The most tokens that each place can hold, from the most that it starts with in all its cells.
pub fn capacities(model: &Model, initial: IndexVec<PlaceId, f64>) -> IndexVec<PlaceId, f64> {
    let mut net = Incidence {
        balances: IndexVec::new(),
        producers: index_vec![Vec::new(); initial.len()],
        initial,
        budget: 0,
    };
    model.functions.iter().for_each(|function| net.exclude_written(&function.body));
    for (id, activity) in model.activities.iter_enumerated() {
        let takes = activity.inputs().filter_map(|arc| Some((arc.cell.place, fixed_weight(arc)?)));
        let balance = Balance {
            takes: takes.collect(),
            gives: net.gains(id, &activity.effects),
            cases: activity.cases.iter().map(|case| net.gains(id, &case.effects)).collect(),
        };
        net.budget += EFFORT * balance.arcs();
        net.balances.push(balance);
    }
    let mut capacities = index_vec![f64::INFINITY; model.places.len()];
    for place in model.places.indices() {
        if capacities[place].is_infinite()
            && let Some(set) = net.closed_set(place)
        {
            let tokens: f64 = set.iter().map(|&member| net.initial[member]).sum();
            set.into_iter().for_each(|member| capacities[member] = tokens.min(capacities[member]));
        }
    }
    capacities
}

/// The weight of an arc to one cell, if it is constant and small enough for exact sums.
fn fixed_weight(arc: &Arc) -> Option<f64> {
    let weight = build::as_int(&arc.weight).filter(|weight| (0..1_000_000).contains(weight))?;
    (arc.over.is_empty() && arc.filter.is_none()).then_some(weight as f64)
}

impl Balance {
    fn arcs(&self) -> usize {
        1 + self.takes.len() + self.gives.len() + self.cases.iter().map(Vec::len).sum::<usize>()
    }

    fn adds_to(&self, set: &HashSet<PlaceId>) -> bool {
        let within = |arcs: &Vec<(PlaceId, f64)>| -> f64 {
            arcs.iter().filter(|(place, _)| set.contains(place)).map(|(_, weight)| weight).sum()
        };
        within(&self.gives) + self.cases.iter().map(within).fold(0.0, f64::max)
            > within(&self.takes)
    }
}

impl Incidence {
    fn exclude_written(&mut self, body: &[Stmt]) {
        for stmt in body {
            stmt.each_node(&mut |stmt| {
                if let StmtKind::SetCell(cell, _) = &stmt.kind {
                    self.initial[cell.place] = f64::INFINITY;
                }
            });
        }
    }

    fn gains(&mut self, activity: ActivityId, effects: &[Effect]) -> Vec<(PlaceId, f64)> {
        let mut gains = Vec::new();
        for effect in effects {
            match effect {
                Effect::Output(arc) => {
                    self.producers[arc.cell.place].push(activity);
                    gains.push((arc.cell.place, fixed_weight(arc).unwrap_or(f64::INFINITY)));
                }
                Effect::Code(body) => self.exclude_written(body),
                Effect::Flush(..) => {}
            }
        }
        gains
    }

    /// Grows a set from `start`, by an input of each activity that would otherwise add to it.
    fn closed_set(&mut self, start: PlaceId) -> Option<Vec<PlaceId>> {
        let (mut members, mut set) = (vec![start], HashSet::from([start]));
        let mut next = 0;
        while let Some(&place) = members.get(next) {
            for &activity in &self.producers[place] {
                let balance = &self.balances[activity];
                loop {
                    self.budget = self.budget.checked_sub(balance.arcs())?;
                    if !balance.adds_to(&set) {
                        break;
                    }
                    let inputs = balance.takes.iter().map(|&(input, _)| input);
                    let input = inputs
                        .filter(|input| self.initial[*input].is_finite())
                        .find(|&input| set.insert(input))?;
                    members.push(input);
                }
            }
            next += 1;
        }
        Some(members)
    }
}

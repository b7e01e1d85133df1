//! One step of a lane. The arithmetic is that of the scalar engine, in the same order.

use std::collections::BTreeMap;

use super::converter::IfConverter;
use super::effects::constant;
use super::program::{ALWAYS, join};
use super::{Converted, LaneObstacle, Lanes, NoLanes, Op, Register, Value};
use crate::model::BinaryOp::*;
use crate::plan::{Act, ObserverKind, Plan, Rule, StepKind, Test, ir};

/// Rules, each with a value: its weight, the sum of the weights up to it, or whether it fires.
type PerRule<'a> = Vec<(&'a Rule, Value)>;

impl IfConverter<'_> {
    pub fn step(mut self, plan: &Plan) -> Converted<Lanes> {
        let (timed, zero_time): (Vec<_>, Vec<_>) = plan.rules.iter().partition(|r| r.is_timed());
        let weights = self.conflict_set(&zero_time)?;
        let zero_time_sums = self.running_sums(weights);
        let (mut stable, mut vanishing) = (ALWAYS.clone(), ALWAYS.clone());
        if let Some((_, total)) = zero_time_sums.last() {
            // Below the normal numbers, a share of the total can round to all of it.
            self.unusual(&total.op(NotEqual, 0.0), total.op(Less, f64::MIN_POSITIVE));
            stable = self.narrow(ALWAYS, total.op(Equal, 0.0));
            vanishing = self.narrow(ALWAYS, total.op(NotEqual, 0.0));
        }

        let rates = self.observe(plan, &stable)?;
        for rule in zero_time {
            // The scalar engine would add such an impulse before the time that led up to it.
            let is_mixed = rates.iter().any(|&(reward, _)| earns(&rule.before, reward));
            LaneObstacle::MixedReward.unless(!is_mixed, Some(rule.origin.span))?;
        }
        let weights = timed.into_iter().map(|rule| Ok((rule, self.weight(rule, &stable)?)));
        let weights = weights.collect::<Converted<_>>()?;
        let timed_sums = self.running_sums(weights);
        let (_, total) = timed_sums.last().ok_or(NoLanes(LaneObstacle::NoTimedActivity, None))?;
        let elapsed =
            self.name("elapsed", Value::Apply(Op::Elapse, vec![stable.clone(), total.into()]));
        let unit = self.name("unit", ALWAYS.apply(Op::Uniform));

        let mut steps = self.choose(&zero_time_sums, &unit, &vanishing);
        steps.extend(self.choose(&timed_sums, &unit, &stable));
        let with_cases = steps.iter().filter(|(rule, _)| rule.case_choice().is_some());
        if let Some(has_cases) = join(Or, with_cases.map(|(_, fires)| fires.clone())) {
            self.case_unit = self.name("case_unit", has_cases.apply(Op::Uniform));
        }
        for (rule, fires) in steps {
            self.acts(&rule.before, &fires)?;
            self.watch(rule, &fires);
            self.acts(&rule.after, &fires)?;
        }
        for (reward, rate) in rates {
            self.earn(reward, rate.op(Multiply, &elapsed), &stable);
        }
        Ok(self.lanes)
    }

    /// Notes whether a measure waits for this completion.
    fn watch(&mut self, rule: &Rule, fires: &Value) {
        let StepKind::Completion(case) = rule.step else { return };
        for number in 0..rule.cases() as u32 {
            let completion = (constant(&rule.origin.activity) as u32, case.map(|_| number));
            let known = &mut self.lanes.completions;
            let position =
                known.iter().position(|&other| other == completion).unwrap_or_else(|| {
                    known.push(completion);
                    known.len() - 1
                });
            let mask = match case {
                Some(case) => self.narrow(fires, self.locals[&case].op(Equal, f64::from(number))),
                None => fires.clone(),
            };
            self.set(Register::IsWatched, Value::Read(Register::Watched(position)), &mask);
        }
    }

    /// Looks at the conditions, and gives the rate of each reward that has one.
    fn observe(&mut self, plan: &Plan, stable: &Value) -> Converted<Vec<(usize, Value)>> {
        let mut rates = Vec::new();
        for observer in &plan.observers {
            let index = constant(&observer.index);
            match observer.kind {
                ObserverKind::Sample => {}
                ObserverKind::Rate => rates.push((index, self.reward(&observer.value, stable)?)),
                ObserverKind::Condition => {
                    let holds = self.value(&observer.value, stable)?;
                    let awaited = Value::Read(Register::Cell(self.lanes.cells.len() + index));
                    self.unusual(stable, holds.op(And, awaited.op(NotEqual, 0.0)));
                }
            }
        }
        Ok(rates)
    }

    /// The rate or weight of a rule, which is 0 unless it is enabled and `mask` holds.
    fn weight(&mut self, rule: &Rule, mask: &Value) -> Converted {
        let (chance, mut enabled) = (rule.chance().expect("it has no clock"), mask.clone());
        for test in &rule.tests {
            let value = self.value(test.expr(), &enabled)?;
            match test {
                Test::Holds(_) => enabled = self.narrow(&enabled, value),
                Test::NotNegative(..) => self.unusual(&enabled, value.op(Less, 0.0)),
            }
        }
        let mut weight =
            chance.weight.as_ref().map_or(Ok(1.0.into()), |x| self.rate(x, &enabled))?;
        for copies in &chance.copies {
            weight = weight.op(Multiply, self.value(copies, &enabled)?);
        }
        Ok(self.name("weight", enabled.select(weight, 0.0)))
    }

    /// The weights of zero-time rules, with 0 wherever one of a higher priority is enabled.
    fn conflict_set<'a>(&mut self, rules: &[&'a Rule]) -> Converted<PerRule<'a>> {
        let (mut ranks, mut weights) = (BTreeMap::<_, Vec<usize>>::new(), Vec::new());
        for (position, &rule) in rules.iter().enumerate() {
            let chance = rule.chance().expect("it has no clock");
            let priority = chance.priority.as_ref().map_or(Some(0), ir::as_int);
            let priority = priority.ok_or(LaneObstacle::VaryingPriority.at(rule.origin.span))?;
            ranks.entry((chance.stage, priority)).or_default().push(position);
            weights.push((rule, self.weight(rule, ALWAYS)?));
        }
        let mut is_highest = ALWAYS.clone();
        for rank in ranks.values().rev() {
            let sum = join(Add, rank.iter().map(|&position| weights[position].1.clone()));
            let sum = self.name("rank", sum.expect("a rank has a rule"));
            // A weight that is no number is a fault at any priority.
            self.unusual(ALWAYS, sum.op(Less, 1e300).not());
            for &position in rank {
                weights[position].1 = is_highest.select(&weights[position].1, 0.0);
            }
            is_highest = self.narrow(&is_highest, sum.op(Equal, 0.0));
        }
        Ok(weights)
    }

    fn running_sums<'a>(&mut self, weights: PerRule<'a>) -> PerRule<'a> {
        let mut sums = PerRule::new();
        for (rule, weight) in weights {
            let sum = sums.last().map_or(weight.clone(), |(_, before)| before.op(Add, weight));
            sums.push((rule, self.name(&format!("up_to_{}", rule.name), sum)));
        }
        sums
    }

    /// For each rule, whether `unit` falls on it and `mask` holds.
    fn choose<'a>(&mut self, sums: &PerRule<'a>, unit: &Value, mask: &Value) -> PerRule<'a> {
        let Some(((_, total), before)) = sums.split_last() else { return Vec::new() };
        let target = self.name("target", unit.op(Multiply, total));
        let passed: Vec<_> = before
            .iter()
            .map(|(_, sum)| self.name("is_past", sum.op(LessEqual, &target)))
            .collect();
        let chosen = sums.iter().enumerate().map(|(position, &(rule, _))| {
            let reached = position.checked_sub(1).map(|before| passed[before].clone());
            let tests = reached.into_iter().chain(passed.get(position).map(Value::not));
            (rule, tests.fold(mask.clone(), |mask, test| self.narrow(&mask, test)))
        });
        chosen.collect()
    }
}

fn earns(acts: &[Act], wanted: usize) -> bool {
    let is_wanted =
        |act: &Act| matches!(act, Act::Earn { reward, .. } if constant(reward) == wanted);
    acts.iter().flat_map(Act::leaves).any(is_wanted)
}

//! One step of a lane. The arithmetic is that of the scalar engine, in the same order.

use std::collections::BTreeMap;

use proc_macro2::TokenStream;
use quote::quote;

use super::converter::{IfConverter, Mask};
use crate::emit::code::{number, real};
use crate::plan::{Act, ObserverKind, Plan, Rule, StepKind, Test, ir};

/// A rule, and whether the step is that rule's.
type Chosen<'a> = (&'a Rule, Mask);

/// `None` if the step has no branch-free form. The cells of the conditions follow the marking's.
pub fn write(plan: &Plan, converter: &mut IfConverter, marking_len: usize) -> Option<()> {
    let is_timed = |rule: &&Rule| rule.chance().is_some_and(|chance| chance.stage.is_none());
    let (timed, zero_time): (Vec<_>, Vec<_>) = plan.rules.iter().partition(is_timed);
    let weights = rival_weights(converter, &zero_time)?;
    let zero_time_sums = running_sums(converter, &zero_time, weights);
    let (stable, vanishing) = match zero_time_sums.last() {
        None => (Mask::ALL, Mask::ALL),
        Some(total) => {
            // Below the normal numbers, a share of the total can round to all of it.
            converter.unusual(&Mask::ALL, quote!((#total != 0.0) & (#total < f64::MIN_POSITIVE)));
            let stable = converter.narrow(&Mask::ALL, quote!(#total == 0.0));
            (stable, converter.narrow(&Mask::ALL, quote!(#total != 0.0)))
        }
    };

    let rates = observer(plan, converter, &stable, marking_len)?;
    // The scalar engine would add such an impulse before the time that led up to it.
    if rates.iter().any(|&(reward, _)| zero_time.iter().any(|rule| earns(&rule.before, reward))) {
        return None;
    }
    let weights =
        timed.iter().map(|rule| weight(converter, rule, &stable)).collect::<Option<_>>()?;
    let timed_sums = running_sums(converter, &timed, weights);
    let (total, is_stable) = (timed_sums.last()?, stable.test());
    let elapsed = converter.name("elapsed", quote!(lane.elapse(#is_stable, #total)));
    let unit = converter.name("unit", quote!(lane.unit(true)));

    let mut steps = choose(converter, &zero_time, &zero_time_sums, &unit, &vanishing);
    steps.extend(choose(converter, &timed, &timed_sums, &unit, &stable));
    let with_cases = steps.iter().filter(|(rule, _)| rule.before.iter().any(is_pick));
    let with_cases: Vec<_> = with_cases.map(|(_, chosen)| chosen.test()).collect();
    if !with_cases.is_empty() {
        converter.case_unit = converter.name("case_unit", quote!(lane.unit(#(#with_cases)|*)));
    }
    for (rule, chosen) in steps {
        converter.acts(&rule.before, &chosen)?;
        watch(converter, rule, &chosen)?;
        converter.acts(&rule.after, &chosen)?;
    }
    for (reward, rate) in rates {
        let reward = number(reward);
        let sum =
            stable.choose(quote!(earned[#reward] + #rate * #elapsed), quote!(earned[#reward]));
        converter.push(quote!(earned[#reward] = #sum;));
    }
    Some(())
}

/// Notes whether the accumulator's recorder waits for this completion.
fn watch(converter: &mut IfConverter, rule: &Rule, chosen: &Mask) -> Option<()> {
    let StepKind::Completion(case) = rule.step else { return Some(()) };
    let activity = ir::as_int(&rule.origin.activity)? as u32;
    for number in 0..rule.cases() as u32 {
        let step = (activity, case.map(|_| number));
        let position =
            converter.steps.iter().position(|&known| known == step).unwrap_or_else(|| {
                converter.steps.push(step);
                converter.steps.len() - 1
            });
        let mask = match case {
            Some(case) => {
                let (case, number) = (converter.locals.get(&case)?.clone(), real(number.into()));
                converter.narrow(chosen, quote!((#case == #number)))
            }
            None => chosen.clone(),
        };
        let position = self::number(position);
        let flag = mask.choose(quote!(watched[#position]), quote!(is_watched));
        converter.push(quote!(is_watched = #flag;));
    }
    Some(())
}

fn is_pick(act: &Act) -> bool {
    matches!(act, Act::PickCase(..))
}

fn earns(acts: &[Act], wanted: i64) -> bool {
    acts.iter().any(|act| match act {
        Act::Earn { reward, .. } => ir::as_int(reward).is_none_or(|reward| reward == wanted),
        Act::When(_, acts) => earns(acts, wanted),
        _ => false,
    })
}

/// Looks at the conditions, and gives the rate of each reward that has one.
fn observer(
    plan: &Plan,
    converter: &mut IfConverter,
    stable: &Mask,
    marking_len: usize,
) -> Option<Vec<(i64, TokenStream)>> {
    let mut rates = Vec::new();
    for observer in &plan.observers {
        let index = ir::as_int(&observer.index)?;
        match observer.kind {
            ObserverKind::Sample => {}
            ObserverKind::Rate => rates.push((index, converter.reward(&observer.value, stable)?)),
            ObserverKind::Condition => {
                let holds = converter.value(&observer.value, stable)?;
                let open = number(marking_len + index as usize);
                converter.unusual(stable, quote!(#holds & (cells[#open] != 0.0)));
            }
        }
    }
    Some(rates)
}

/// The rate or weight of a rule, which is 0 unless it is enabled and the scalar engine `looks`.
fn weight(converter: &mut IfConverter, rule: &Rule, looks: &Mask) -> Option<TokenStream> {
    let (chance, mut enabled) = (rule.chance()?, looks.clone());
    for test in &rule.tests {
        let value = converter.value(test.expr(), &enabled)?;
        match test {
            Test::Holds(_) => enabled = converter.narrow(&enabled, value),
            Test::NotNegative(..) => converter.unusual(&enabled, quote!(#value < 0.0)),
        }
    }
    let mut weight = match &chance.weight {
        Some(weight) => converter.rate(weight, &enabled)?,
        None => quote!(1.0),
    };
    for copies in &chance.copies {
        let copies = converter.value(copies, &enabled)?;
        weight = quote!(#weight * #copies);
    }
    Some(converter.name("weight", enabled.choose(weight, quote!(0.0))))
}

/// The weights of zero-time rules, with 0 for those that another goes before.
fn rival_weights(converter: &mut IfConverter, rules: &[&Rule]) -> Option<Vec<TokenStream>> {
    let mut ranks: BTreeMap<_, Vec<usize>> = BTreeMap::new();
    let mut weights = Vec::new();
    for (position, rule) in rules.iter().enumerate() {
        let chance = rule.chance()?;
        let priority = chance.priority.as_ref().map_or(Some(0), ir::as_int)?;
        ranks.entry((chance.stage, priority)).or_default().push(position);
        weights.push(weight(converter, rule, &Mask::ALL)?);
    }
    let mut has_turn = Mask::ALL;
    for rank in ranks.values().rev() {
        let own = rank.iter().map(|&position| &weights[position]);
        let sum = converter.name("rank", quote!(#(#own)+*));
        // A weight that is no number is a fault even if it has no turn.
        converter.unusual(&Mask::ALL, quote!(!(#sum < 1e300)));
        for &position in rank {
            weights[position] = has_turn.choose(weights[position].clone(), quote!(0.0));
        }
        has_turn = converter.narrow(&has_turn, quote!((#sum == 0.0)));
    }
    Some(weights)
}

fn running_sums(
    converter: &mut IfConverter,
    rules: &[&Rule],
    weights: Vec<TokenStream>,
) -> Vec<TokenStream> {
    let mut sums: Vec<TokenStream> = Vec::new();
    for (rule, weight) in rules.iter().zip(weights) {
        let sum = sums.last().map_or(weight.clone(), |before| quote!(#before + #weight));
        sums.push(converter.name(&format!("up_to_{}", rule.name), sum));
    }
    sums
}

/// For each rule, whether `unit` falls on it and the step is `among` these.
fn choose<'a>(
    converter: &mut IfConverter,
    rules: &[&'a Rule],
    sums: &[TokenStream],
    unit: &TokenStream,
    among: &Mask,
) -> Vec<Chosen<'a>> {
    let Some((total, sums)) = sums.split_last() else { return Vec::new() };
    let target = converter.name("target", quote!(#unit * #total));
    let passed: Vec<_> =
        sums.iter().map(|sum| converter.name("is_past", quote!(#sum <= #target))).collect();
    let chosen = rules.iter().enumerate().map(|(position, &rule)| {
        let reached = position.checked_sub(1).map(|before| passed[before].clone());
        let stays = passed.get(position).map(|past| quote!(!#past));
        let tests = reached.into_iter().chain(stays);
        (rule, tests.fold(among.clone(), |mask, test| converter.narrow(&mask, test)))
    });
    chosen.collect()
}

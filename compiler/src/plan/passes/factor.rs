//! Splits the tests and the weight of a rule into what all its instances share and what is their own,
//! as the partial-propensity method does with rates.
//!
//! A change to a shared place then costs one check, however many instances there are.

use std::collections::HashMap;

use crate::model::{BinaryOp, Expr, ExprKind, Model};
use crate::plan::{Chance, Plan, Rule, Space, Test, Trigger, ir, race_key};

pub fn factor(plan: &mut Plan) {
    let mut rules = std::mem::take(&mut plan.rules);
    let originals = rules.clone();
    rules
        .iter_mut()
        .filter(|rule| !rule.binders.is_empty())
        .for_each(|rule| split(&plan.model, rule));
    // Only rules without a shared factor can share a sampler. Where several can, a constant factor
    // is put back.
    let key = |rule: &Rule| {
        let is_fixed = rule
            .chance()?
            .shared
            .as_ref()
            .is_none_or(|shared| !ir::reads_state(&plan.model, shared));
        race_key(rule, &Space::new(plan, &rule.binders)).filter(|_| is_fixed)
    };
    let keys: Vec<_> = rules.iter().map(key).collect();
    let mut sizes = HashMap::new();
    keys.iter().flatten().for_each(|key| *sizes.entry(key).or_insert(0) += 1);
    for ((rule, original), key) in rules.iter_mut().zip(originals).zip(&keys) {
        if key.as_ref().is_some_and(|key| sizes[key] > 1) {
            *rule = original;
        }
    }
    plan.rules = rules;
}

fn is_shared(expr: &Expr) -> bool {
    expr.free_variables().is_empty()
}

fn split(model: &Model, rule: &mut Rule) {
    let Trigger::Chance(chance) = &mut rule.trigger else { return };
    split_weight(model, chance);
    // An instance's own tests and weight will be evaluated even where the shared tests fail, so they
    // must be unable to fault.
    let is_safe = |expr: &Expr| !ir::can_fault(model, expr);
    let mut rest_is_safe = chance.copies.iter().all(is_safe)
        && chance.weight.iter().all(|own| is_safe(own) && ir::bounds(model, own).is_not_negative());
    let mut own = Vec::new();
    for test in std::mem::take(&mut rule.tests).into_iter().rev() {
        match test {
            Test::Holds(expr)
                if rest_is_safe
                    && is_shared(&expr)
                    && ir::reads_state(model, &expr)
                    && is_safe(&expr) =>
            {
                chance.shared_tests.insert(0, expr);
            }
            test => {
                rest_is_safe &= matches!(&test, Test::Holds(expr) if is_safe(expr));
                own.insert(0, test);
            }
        }
    }
    rule.tests = own;
}

pub(super) fn split_weight(model: &Model, chance: &mut Chance) {
    let Some(weight) = chance.weight.clone() else { return };
    let (mut shared, mut own) = (Vec::new(), Vec::new());
    let (product, divisor) = match weight.kind {
        ExprKind::Binary(BinaryOp::Divide, product, divisor) if is_shared(&divisor) => {
            (*product, Some(*divisor))
        }
        _ => (weight.clone(), None),
    };
    for factor in ir::operands(BinaryOp::Multiply, product) {
        if is_shared(&factor) { shared.push(factor) } else { own.push(factor) }
    }
    // Two negative factors would make a valid weight.
    if own.iter().all(|factor| ir::bounds(model, factor).is_not_negative()) {
        chance.weight = ir::join(BinaryOp::Multiply, own);
        chance.shared = ir::join(BinaryOp::Multiply, shared);
        if let Some(divisor) = divisor {
            let dividend = chance.shared.take().unwrap_or_else(|| ir::real(1.0, divisor.span));
            chance.shared = Some(ir::binary(BinaryOp::Divide, dividend, divisor));
        }
    }
}

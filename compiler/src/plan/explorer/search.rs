//! Backtracking search for the enabled bindings of a rule. Each test stands as far out as it can, so
//! that a binding is given up as soon as a part of it fails.

use crate::model::{Binder, DimId, DimKind, Model};
use crate::plan::{Rule, Test, ir};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SearchStep {
    Bind(usize),
    Test(usize),
}

/// A test that can fault must see just the bindings that pass the tests before it, so no other
/// moves past it.
pub fn is_barrier(model: &Model, test: &Test) -> bool {
    matches!(test, Test::NotNegative(..)) || ir::can_fault(model, test.expr())
}

/// The next test is the one that needs the fewest further binders, and by preference one that reads
/// the marking, since those fail most often.
pub fn order(model: &Model, rule: &Rule) -> Vec<SearchStep> {
    let facts = rule.tests.iter().map(|test| {
        let vars = test.expr().free_variables();
        let binders = (0..rule.binders.len()).filter(|&at| vars.contains(&rule.binders[at].var));
        (binders.collect::<Vec<_>>(), ir::reads_state(model, test.expr()), is_barrier(model, test))
    });
    let facts: Vec<_> = facts.collect();
    let (mut steps, mut is_bound) = (Vec::new(), vec![false; rule.binders.len()]);
    let mut waiting: Vec<usize> = (0..rule.tests.len()).collect();
    loop {
        let free = |test: usize| facts[test].0.iter().copied().filter(|&binder| !is_bound[binder]);
        let open = waiting.iter().take_while(|&&test| !facts[test].2).count().max(1);
        let candidates = waiting.iter().copied().take(open);
        let next = candidates.min_by_key(|&test| match free(test).count() {
            0 => (0, false),
            count => (count, !facts[test].1),
        });
        let binder = match next.map(|test| (test, free(test).next())) {
            Some((test, None)) => {
                waiting.retain(|&other| other != test);
                steps.push(SearchStep::Test(test));
                continue;
            }
            Some((_, Some(binder))) => binder,
            None => match is_bound.iter().position(|is_bound| !is_bound) {
                Some(binder) => binder,
                None => return steps,
            },
        };
        let mut outer = owners(model, &rule.binders, binder).into_iter();
        let binder = outer.find(|&owner| !is_bound[owner]).unwrap_or(binder);
        is_bound[binder] = true;
        steps.push(SearchStep::Bind(binder));
    }
}

/// The binders that say whose replicas the one at `position` runs over, outermost first.
pub fn owners(model: &Model, binders: &[Binder], position: usize) -> Vec<usize> {
    let DimKind::Replicas { outer } = &model.dims[binders[position].dim].kind else {
        return Vec::new();
    };
    let over = |dim: &DimId| binders[..position].iter().rposition(|binder| binder.dim == *dim);
    outer.iter().filter_map(over).collect()
}

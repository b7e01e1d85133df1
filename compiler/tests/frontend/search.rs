//! The order in which the solvers bind and test an activity's variables.

use modelc_compiler::plan::explorer::Explorer;
use modelc_compiler::plan::explorer::search::SearchStep::{self, Bind, Test};
use modelc_compiler::plan::explorer::search::order;

use crate::check;

fn steps(activity: &str) -> Vec<SearchStep> {
    let text = format!("color C[3]; place p[C], q[C, C], n[2], k; activity a{activity}");
    let plan = Explorer::new(&check(&text).unwrap().model).plan;
    order(&plan.model, &plan.rules[0])
}

#[test]
fn each_variable_is_tested_before_the_next_is_bound() {
    let found = steps("(x in C, y in C, z in C): exp(1) { when x != z; in q[y, x], p[y]; }");
    assert_eq!(found, [Bind(1), Test(2), Bind(0), Test(1), Bind(2), Test(0)]);
}

#[test]
fn no_test_moves_past_one_that_can_fault() {
    let found = steps("(x in C): exp(1) { in p[x]; when n[k] > 0; when k > 0; }");
    assert_eq!(found, [Bind(0), Test(0), Test(1), Test(2)]);
}

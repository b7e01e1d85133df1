//! What the structure of a model is taken to prove.

use modelc_compiler::analysis::describe;
use modelc_runtime::interface::spec::Spec;

use crate::check;

const NET: &str = "
    param int N = 0;
    place stock = 5, queue, empty, behind, mode, maybe = N, cells[4] = 1, late;
    fluid level max 2;
    var int swing;
    place up = 2, down, mending, crew = 1, seeds = 1;
    activity fail: exp(1) { in up; case 0.5 { out down; } case else { out up; } }
    activity call: instant { in down, crew; out mending; }
    activity mend: det(1) { take mending; out up, crew; }
    activity sow: exp(1) { in seeds; case 0.5 { out 2 * seeds; } case else {} }
    void raise() { late = 1; }
    activity use: exp(1) { in stock, cells[0]; out queue; fill level at 1; do { mode = queue > 3 ? 2 : 1; swing--; } }
    activity starved: exp(1) { in empty; out behind; }
    activity perhaps: exp(1) { in maybe; case none: 0 {} case some: else { do { raise(); } } }
    activity still: exp(empty) {}";

fn spec(measure: &str) -> &'static Spec {
    describe::spec(&check(&format!("{NET} measure m = {measure};")).unwrap().model)
}

#[test]
fn rates_are_bounded() {
    const MAX: f64 = f64::INFINITY;
    for (reward, bounds) in [
        ("stock", (0.0, 5.0)),
        ("1 - 2 * mode", (-3.0, 1.0)),
        ("queue > 2", (0.0, 1.0)),
        ("cells", (0.0, 4.0)),
        ("level / 4", (0.0, 0.5)),
        ("swing", (-MAX, 0.0)),
        ("maybe", (0.0, MAX)),
        ("late", (0.0, 1.0)),
        ("down", (0.0, 2.0)),
        ("queue", (0.0, 5.0)),
        ("seeds", (0.0, MAX)),
        ("N * stock", (-MAX, MAX)),
    ] {
        assert_eq!(spec(&format!("steady({reward})")).rewards[0].rate_bounds, bounds, "{reward}");
    }
}

#[test]
fn a_zero_is_proved_only_if_it_holds_for_all_parameters() {
    for (reward, zero) in [
        ("behind", true),
        ("N * empty", true),
        ("fired(starved) + entered(behind)", true),
        ("fired(perhaps.none)", true),
        ("fired(still)", true),
        ("fired(perhaps.some)", false),
        ("entered(late)", false),
        ("N", false),
    ] {
        assert_eq!(spec(&format!("steady({reward})")).rewards[0].always_zero, zero, "{reward}");
    }
    for (test, never) in
        [("stock > 5 || mode == 3", true), ("stock == 0", false), ("maybe > 9", false)]
    {
        assert_eq!(spec(&format!("time_to({test})")).conditions[0].never_holds, never, "{test}");
    }
}

//! What `modelc check` says about speed.

use modelc_compiler::plan::Plan;

use crate::check;

const QUEUE: &str = "place q, turn; measure m = steady(q + turn);
activity arrive: exp(1) { out q; }
";

/// The notes with `words` in them, for a model whose third line is `more`.
fn notes(more: &str, words: &str) -> Vec<String> {
    let mut notes = Plan::best(&check(&format!("{QUEUE}{more}")).unwrap().model).notes();
    notes.retain(|note| note.contains(words));
    notes
}

#[test]
fn a_small_markovian_net_has_no_note() {
    assert_eq!(notes("activity serve(i in 2): exp(q * q) { in q; }", ""), [""; 0]);
}

#[test]
fn a_net_without_lanes_is_told_why_and_where() {
    for (more, why) in [
        ("activity a: det(1) { in q; }", "line 3 has a delay that needs a clock"),
        ("fluid f max 1; activity a: never { fill f at 1; }", "line 3 has a fluid place"),
        (
            "color C[3]; place p[C] = 1; activity a(x in C): exp(1) { in p[x]; }",
            "line 3 has replicas or colours",
        ),
        ("activity a(i in 40): exp(i) { in q; }", "the net has more than 32 activity instances"),
        (
            "place p[200]; activity a: exp(1) { out p[7]; }",
            "line 3 has more than 128 cells and rewards",
        ),
        ("activity a: exp(log(2 + q)) { in q; }", "line 3 applies `log` to the marking"),
        (
            "activity a: exp(1) { do { q = 1 + floor(q / 2.0); } }",
            "line 3 applies `floor` to the marking",
        ),
        (
            "activity a: exp(1) { do { while (q > 3) q--; } }",
            "line 3 has a loop, `switch` or `return`",
        ),
        (
            "activity a: instant { in q; priority turn; }",
            "line 3 has a priority that is not constant",
        ),
        (
            "activity a: exp(q * q * q * q * q) { in q; }",
            "line 3 may make integers too large for a float",
        ),
    ] {
        assert_eq!(notes(more, "lanes"), [format!("no vector lanes, because {why}")], "{more}");
    }
}

#[test]
fn a_change_that_wakes_many_instances_is_named() {
    for (more, name) in [
        ("place p[90]; activity a(i in 90): exp(1 + p[i] * q) { out p[i]; }", "q"),
        (
            "param int N = 45; model M(place s) { place p; activity a: det(1) { when p < s; out p; } } \
             rep all_m[2 * N]: M(q);",
            "q",
        ),
        ("place p[90]; activity a(i in 90): exp(1 + p[p[i] % 90]) { out p[i]; }", "p"),
    ] {
        let note = format!(
            "line 3 reads `{name}` for each of 90 values, so each change to it costs that many checks"
        );
        assert_eq!(notes(more, "checks"), [note], "{more}");
    }
}

#[test]
fn shared_factors_neighbours_and_armed_clocks_are_not_named() {
    for rule in [
        "exp(q) { in p[i]; }",
        "exp(1 + p[(i + 1) % 90]) { in p[i]; }",
        "det(1) { in p[i]; when q > 3; }",
    ] {
        let more = format!("place p[90] = 1; activity a(i in 90): {rule}");
        assert_eq!(notes(&more, "checks"), [""; 0], "{more}");
    }
}

//! The wording of errors and warnings.

use insta::assert_snapshot;
use modelc_compiler::front::diagnostic::Diagnostics;

use crate::{ask, check};

/// What is said about each model, every one of which must be refused.
fn errors(models: &[&str]) -> String {
    let said = models.iter().map(|model| check(model).map(drop).expect_err(model).render(false));
    said.collect::<Vec<_>>().join("\n")
}

#[test]
fn syntax() {
    let said = errors(&[
        "place a\nplace b;",
        "plac a;",
        "place a b;",
        "place int;",
        "place a = ;",
        "place a;\nactivity t exp(1) { in a; }",
        "place a;\nactivity t: { in a; }",
        "place a;\nactivity t: exp(1) { ot a; }",
        "place a;\nactivity t: exp(1) { in a }",
        "place a;\nactivity t: exp(1 + ) { in a; }",
        "place a;\nactivity t: exp(1 { in a; }",
        "place a;\nactivity t: exp(1) { when a > 0 and a < 3; }",
        "place a;\nactivity t: exp(1) {\n    in a;\n\nmeasure m = steady(a);",
        "model M {\n    place a;\n",
        "place a;\nactivity t: exp(1) { do { if a > 0 { a--; } } }",
        "place a; /* never /* closed */\nplace b;",
        "# a comment\nplace a;",
        "param x = 1.2.3;",
        "param x = 12abc;",
        "param int x = 99999999999999999999;",
        "param x = 1 − 0.5;",
        "param x = 1e−3;",
        "include “parts.san”;",
        "place a;\nactivity t: exp(1) { when a ≥ 2; }",
    ]);
    assert_snapshot!(said);
}

#[test]
fn names_and_types() {
    let said = errors(&[
        "place queue;\nparam rate = 1;\nactivity a: exp(rat) { in qeueu; }\nactivity b: expo(1) {}\nmeasure m = stedy(queue);",
        "place a;\nactivity a: exp(1) {}",
        "const K = 3;\nplace q[K];",
        "param int K = 3;\nplace q[K];",
        "const int a = b, b = a;",
        "const int z = 1 / 0;",
        "place a, b = a, c = -1, d[2] = {1, 2, 3};",
        "place a, q[2, 2];\nactivity t: exp(1) { when a = 1; in q, q[0], a[0]; out a * 2, 0.5 * a; }",
        "place a;\nint f(int n) { return f(n - 1); }\nint g() { if (a) return 1; }\nint h() { return a++; }\nactivity t: exp(h()) {}",
        "place a;\nactivity t: exp(1) { do {\n    int v[3];\n    a = (int) 1.5;\n    break;\n} }",
    ]);
    assert_snapshot!(said);
}

#[test]
fn activities() {
    let said = errors(&[
        "activity a: weibull(2, 1) {}\nactivity b: erlang(stages: 2) {}\nactivity c: gamma(shape: 1, rate: 2) {}",
        "place p;\nactivity a: instant { take p; }\nactivity b: det(1) { take p; in p; memory age; }",
        "place p;\nactivity a: det(1) { servers inf; }\nactivity b: det(1) { memory aged; when old(p); interrupt when p; }",
        "place p;\nactivity a: det(1) {\n    case else { in p; }\n    case else {}\n}",
        "place p;\nfluid f;\nactivity a: det(1) { in f; fill p at 1; when fired(a); }",
    ]);
    assert_snapshot!(said);
}

#[test]
fn composition() {
    let said = errors(&[
        "place outer;\nmodel M { activity a: exp(1) { in outer; } }\njoin m: M;\njoin n: M;",
        "model M(place p) {}\nplace q[2];\nfluid f;\njoin a: M;\njoin b: M(q);\njoin c: M(f);",
        "model M { join again: M; }\njoin m: M;",
        "model M(place s) { place up; }\nplace s;\nrep r[3]: M(s);\nactivity a: exp(r[0].up) { in r.up; when r.upp; weight r.s; }",
    ]);
    assert_snapshot!(said);
}

#[test]
fn broken_symmetry() {
    let classes = "color P = weak[2] + strong[2]; color Z[3]; place p[P], n;\n";
    let models = [
        "activity a(x in P): exp(1 + x) {}",
        "activity a(x in P, y in P): exp(1) { when x < y; }",
        "activity a(x in P): exp(1) { when x == 0; in p[0]; }",
        "activity a(x in P): exp(1) { do { n = x; } }",
        "activity a(x in P): exp(class(x)) { in p[next(x)]; }",
        "activity a(z in Z): exp(1) { in p[z]; }",
        "const rate[Z] = {1, 2, 3};\nplace q[Z] = {1, 0, 0};",
    ];
    let models = models.map(|model| format!("{classes}{model}"));
    assert_snapshot!(errors(&models.each_ref().map(String::as_str)));
}

#[test]
fn measures() {
    let net = "place p; activity a: exp(1) { out p; }\n";
    let models = [
        "measure m = p;",
        "measure m = at(1, fired(a));",
        "measure m = steady(fired(a) / fired(a));",
        "measure m = steady(a);",
        "measure m = variance(steady(fired(a)));",
        "measure m = quantile(95, at(1, p));",
        "measure m = at({1, 2}, p) / at({1, 3}, p);",
        "measure m = total(p);",
        "measure m = n;\nmeasure n = m;",
    ];
    let models = models.map(|model| format!("{net}{model}"));
    assert_snapshot!(errors(&models.each_ref().map(String::as_str)));
}

#[test]
fn warnings() {
    let model = "\
place source = 1, spare, sink, empty, q[2];
var real share;
model Idle {}
activity flow: exp(1) { in source; out source, sink; do { share = source / 2; share == 1; } }
activity starved: exp(1) { in empty; out q[2]; case 0.5 {} case 0.4 {} }
activity blocked: exp(1) { when q[0] > 0; }";
    assert_snapshot!(check(model).unwrap().warnings.render(false));
}

#[test]
fn habits_from_mathematics_draw_a_warning() {
    for (reward, help) in [("q ^ 2", "pow(x, y)"), ("0 < q < 3", "a < x && x < b")] {
        let model = format!("place q = 3; measure m = at(1, {reward});");
        assert!(check(&model).unwrap().warnings.render(false).contains(help), "{reward}");
    }
}

/// Each warning about a model, after the text that it points at.
fn warnings_of(model: &str) -> Vec<String> {
    let Diagnostics { list, sources } = check(model).unwrap().warnings;
    list.iter().map(|it| format!("{}: {}", sources.text(it.span.unwrap()), it.message)).collect()
}

fn timed(timing: &str) -> Vec<String> {
    warnings_of(&format!(
        "param x = -1; const c = -2; activity a: {timing} {{}}
         real slow() {{ for (int i = 0; i < 9999; i++) {{}} return 1; }}"
    ))
}

#[test]
fn a_delay_that_must_fail_draws_a_warning() {
    for (timing, said) in [
        ("exp(-1)", "-1: `rate` is -1, but must be finite and not negative"),
        ("exp(inf)", "inf: `rate` is inf, but must be finite and not negative"),
        ("exp(mean: 0)", "0: this timing cannot be worked out: it divides by zero"),
        ("det(c)", "c: `delay` is -2, but must be finite and not negative"),
        ("uniform(3, 1)", "1: `max` is 1, but must be finite and at least `min`"),
        ("triangular(3, x, 1)", "1: `max` is 1, but must be finite and at least `mode`"),
        ("weibull(scale: 0, shape: x)", "0: `scale` is 0, but must be positive and finite"),
        ("normal(mean: c, sd: 0)", "c: `mean` is -2, but must be not negative when `sd` is 0"),
        ("geometric(p: 0)", "0: `p` is 0, but must be above 0 and at most 1"),
        ("mixture(0.5 * det(1))", "a: `area` is 0.5, but must be 1 for a mixture"),
    ] {
        assert_eq!(timed(timing), [said]);
    }
    for timing in [
        "exp(0)",
        "exp(x)",
        "exp(slow())",
        "det(x > 0 ? 1 / 0 : 1)",
        "uniform(2, 2)",
        "normal(mean: c, sd: x)",
        "mixture(x * det(1))",
        "capped_exp(rate: 2, max: 1)",
    ] {
        assert_eq!(timed(timing), [""; 0], "{timing}");
    }
}

#[test]
fn a_wrong_delay_counts_in_any_instance_that_can_draw_it() {
    let model = "model M(int i) { activity a: det(i - 2) { when i > 0; } }
                 join guarded: M(0); join sound: M(2);";
    assert!(warnings_of(model).is_empty());
    assert_eq!(
        warnings_of(&format!("{model} join wrong: M(1);")),
        ["i - 2: `delay` is -1, but must be finite and not negative"]
    );
}

#[test]
fn a_slice_that_is_summed_into_every_cell_draws_a_warning() {
    let row = |value| warnings_of(&format!("const grid[2, 2] = 1; const row[2] = {value};"));
    assert_eq!(row("grid[0, all]"), ["grid[0, all]: this gives every cell the total of the slice"]);
    assert!(row("grid[0, 1]").is_empty());
}

#[test]
fn a_function_that_a_formula_passes_over_draws_a_warning() {
    let model = "place p; real log(real x) { return x; }
                 measure m = log(steady(p)) + log(2) + steady(log(p));";
    assert_eq!(warnings_of(model), ["log(steady(p)): this is the built-in `log`, not the model's"]);
}

#[test]
fn a_warning_about_a_submodel_needs_every_instance() {
    let model = "model M(int i) { activity a: exp(1) { when i > 0; } } join first: M(0);";
    assert_eq!(check(model).unwrap().warnings.list.len(), 1);
    assert!(check(&format!("{model} join second: M(1);")).unwrap().warnings.is_empty());
}

#[test]
fn a_wrong_request_is_told_from_a_wrong_model() {
    let model = "const int K = 2; param load = 1; place q[K]; measure length = steady(q);";
    let requests: [(&[_], &[_]); 6] = [
        (&[("lod", "1")], &[]),
        (&[("K", "2.5")], &[]),
        (&[("load", "fast")], &[]),
        (&[("load", "1,5")], &[]),
        (&[], &["lenght"]),
        (&[], &["m = steady(r)"]),
    ];
    let refused = requests
        .map(|(overrides, measures)| ask(model, overrides, measures).map(drop).unwrap_err());
    assert!(refused.iter().all(|diagnostics| diagnostics.blames_request()));
    assert_snapshot!(refused.map(|diagnostics| diagnostics.render(false)).join("\n"));
    assert!(!ask("param x = y;", &[("z", "1")], &[]).unwrap_err().blames_request());
}

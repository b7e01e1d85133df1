//! What sound models are turned into.

use modelc_compiler::model::{Activity, Effect, Guard, Model, Timing};

use crate::{ask, check};

fn model(text: &str) -> Model {
    check(text).unwrap().model
}

fn guards(model: &Model, activity: &Activity) -> Vec<String> {
    let show = |guard: &Guard| match guard {
        Guard::Input(arc) => model.show_arc(arc),
        Guard::When(test) => model.show_expr(test),
    };
    activity.guards.iter().map(show).collect()
}

/// The value of a constant expression, where a `ty` is wanted, beside some declarations.
fn constant(declarations: &str, ty: &str, expr: &str) -> String {
    let model = model(&format!("{declarations} const {ty} c = {expr}; param {ty} p = c;"));
    model.show_expr(&model.params.last().unwrap().default)
}

/// The first reward of a model: its rate, then each impulse.
fn reward(text: &str) -> Vec<String> {
    let model = model(text);
    let reward = &model.measures.rewards[0];
    let amounts = reward.impulses.iter().map(|impulse| &impulse.amount);
    reward.rate.iter().chain(amounts).map(|expr| model.show_expr(expr)).collect()
}

#[test]
fn division_is_exact_where_a_real_is_wanted() {
    for (ty, expr, value) in [
        ("real", "1/5", "0.2"),
        ("int", "7/2", "3"),
        ("int", "-7/2", "-3"),
        ("real", "-(1/2) + 3 * (1/4)", "0.25"),
        ("real", "true ? abs(min(1/2, 1)) : 0", "0.5"),
        ("real", "sum(i in 3: i/2)", "1.5"),
        ("real", "7/2 % 2", "1"),
        ("real", "7 % 4 / 2", "1.5"),
        ("real", "3/2 == 1", "1"),
        ("bool", "3/2 == 1.5", "true"),
        ("bool", "1.5 == 3/2", "true"),
        ("bool", "1/2 + 0.5 == 1.0", "true"),
        ("int", "ceil(3/2)", "2"),
        ("real", "(real) (3/2)", "1"),
        ("bool", "(double) 3/2 > 1", "true"),
        ("real", "cell[3/2]", "20"),
        ("real", "half(3)", "1.5"),
        ("real", "same(3/2)", "1"),
        ("real", "whole", "3"),
    ] {
        let declarations = "const cell[2] = {10, 20}; const int whole = 7/2;
            real half(int n) { return n / 2; } int same(int n) { return n; }";
        assert_eq!(constant(declarations, ty, expr), value, "{ty} {expr}");
    }
}

#[test]
fn operators_and_literals_follow_c_and_rust() {
    for (expr, value) in [
        ("1 + 2 * 3 - 4 - 5", "-2"),
        ("1 << 2 + 1", "8"),
        ("6 & 3 == 3", "0"),
        ("1 | 2 ^ 3 & 2", "1"),
        ("3 > 2 > 1", "0"),
        ("0 ? 1 : 0 ? 2 : 3", "3"),
        ("!0 + ~0 - -1", "1"),
        ("false && 1 / 0", "0"),
        ("0x1F + 0b11 + 0o7 + 1_000", "1041"),
        (".5 + 1. + 25e-2 + 1E1", "11.75"),
    ] {
        assert_eq!(constant("", "real", expr), value, "{expr}");
    }
}

#[test]
fn side_effects_happen_in_order_and_only_when_reached() {
    for (body, value) in [
        ("int n = 3; int a = n++; int b = ++n; return 100 * a + 10 * b + n;", "355"),
        ("int a, b; a = b = 4; return a + b;", "8"),
        ("int i = 3, s; while (i-- > 0) s += 10; return s + i;", "29"),
        ("int i, s; do { s++; continue; } while (++i < 3); return s;", "3"),
        (
            "int s; for (int i = 0, j = 9; i < j; i++, j--) { if (i == 1) continue; s++; } return s;",
            "4",
        ),
        (
            "int a, b; if (a && b++) return -1; if (a++ || b++ || a++) return 10 * a + b; return -2;",
            "21",
        ),
        ("int a, b; int c = a ? a++ : b--; return 10 * a + b + c;", "-1"),
        ("int a; if (true) a = 1; else if (a++) a = 5; return a;", "1"),
        ("int a = 2; if (a++ / 2 == 1.0) return a; return 0;", "3"),
        (
            "int s; switch (2) { case 1: s++; case 2: case 3: s += 10; default: s += 100; break; case 4: s = 0; } return s;",
            "110",
        ),
        ("short a = 1; { long a = 2; } float f = a; return floor(f);", "1"),
    ] {
        assert_eq!(constant(&format!("int f() {{ {body} }}"), "int", "f()"), value, "{body}");
    }
}

#[test]
fn a_long_chain_keeps_its_value_when_it_is_regrouped() {
    let signs = (1..3000_i64).map(|n| if n % 3 == 0 || n % 7 == 1 { -n } else { n });
    let terms: String = signs.clone().map(|n| format!(" {n:+}")).collect();
    assert_eq!(constant("", "int", &format!("5{terms}")), (5 + signs.sum::<i64>()).to_string());
}

#[test]
fn keywords_are_names_where_they_cannot_be_keywords() {
    let model = model(
        "place in, next, max, type, größe; fluid at = 0.5 max 1;
         activity out: exp(max(max, 1)) { in in; when next->Mark() > MARK(größe); out type; fill at at at; }",
    );
    assert_eq!(guards(&model, &model.activities[0]), ["in", "next > größe"]);
}

#[test]
fn ports_are_replaced_by_what_was_passed() {
    let model = model(
        "model Stage(place q[n], int n, int i, real mu[2]) {
             activity a: exp(mu[1] / n) { when i + 1 < n; in q[i + 1]; }
         }
         const mu[2] = {1, 6}; place grid[2, 3];
         join fixed: Stage(grid[1, all], 3, 0, mu);
         rep each[j in 3]: Stage(grid[0, all], 3, j, mu);",
    );
    let [fixed, each] = &model.activities.raw[..] else { panic!() };
    assert_eq!((&*fixed.name, &*each.name), ("fixed.a", "each.a"));
    assert_eq!(guards(&model, fixed), ["true", "grid[1, 1]"]);
    assert_eq!(guards(&model, each), ["j + 1 < 3", "grid[0, j + 1]"]);
    let Timing::Exponential(rate) = &each.timing else { panic!() };
    assert_eq!(model.show_expr(rate), "2");
}

#[test]
fn a_range_that_follows_an_index_is_its_greatest_with_a_filter() {
    let model = model(
        "const int sizes[2] = {3, 1};
         model Server { place up = 1; activity fail: exp(1) { in up; } }
         model Rack(int n) { rep servers[n]: Server; }
         rep racks[i in 2]: Rack(sizes[i]);
         measure up = steady(racks[1].servers.up);",
    );
    assert_eq!(model.show_binder(&model.activities[0].binders[1]), "servers in 3");
    assert_eq!(guards(&model, &model.activities[0])[0], "servers < sizes[i]");
    assert_eq!(model.show_expr(&model.places[0].initial), "servers < sizes[i] ? 1 : 0");
    let rate = model.show_expr(model.measures.rewards[0].rate.as_ref().unwrap());
    assert_eq!(rate, "sum(servers in 3: servers < 1 ? racks.servers.up[1, servers] : 0)");
}

#[test]
fn a_replica_that_does_not_exist_earns_nothing() {
    let net = "color P = weak[2] + strong[2];
        model Inner { reward one = 1; }
        model Home {
            place busy; join inner: Inner; int f() { return 1; }
            activity a: exp(1) {} reward idle = 1 - busy; reward cost = 1 + fired(a);
        }
        rep homes[x in weak]: Home;";
    for (member, value) in
        [("idle", "1 - homes.busy[y]"), ("cost", "1"), ("inner.one", "1"), ("f()", "homes.f(y)")]
    {
        let found = reward(&format!("{net} measure m = steady(sum(y in P: homes[y].{member}));"));
        assert_eq!(found[0], format!("sum(y in P: class(y) == 0 ? {value} : 0)"));
    }
}

#[test]
fn sets_of_colours_become_binders() {
    let model = model(
        "color P = me + weak[2] + strong[2] cyclic; place p[P];
         activity a(x in P): exp(1) {
             in p[all - x - next(x)], 2 * p[weak - x], p[me], p[prev(me)];
             when x != me && p[me] > p[strong];
             do { p[me] = 0; }
         }",
    );
    let activity = &model.activities[0];
    assert_eq!(
        guards(&model, activity),
        [
            "p[c0] for c0 in P if c0 != x && c0 != next(x)",
            "2 * p[c0] for c0 in weak if c0 != x",
            "p[me] for me in me",
            "p[c0] for c0 in P if class(next(c0)) == 0",
            "class(x) != 0 && sum(me in me: p[me]) > sum(c0 in strong: p[c0])",
        ]
    );
    assert!(matches!(activity.effects[0], Effect::Code(_)));
    assert_eq!(model.show_binder(&activity.binders[1]), "me in me");
}

#[test]
fn impulses_are_expressed_in_the_binders_of_their_activity() {
    let net = "color P = weak[2] + strong[2]; place q[3];
        model M { place n; activity a: exp(1) { out n; } reward cost = 2 * n + n * fired(a) / 4; }
        rep r[5]: M;
        activity b(x in P, i in 3): exp(1) {}";
    for (written, expected) in [
        ("r.cost", &["sum(r in r: 2 * r.n[r])", "r.n[r] / 4"][..]),
        ("fired(b[weak, all])", &["class(x) == 0 ? 1 : 0"]),
        ("q[0] - 3 * fired(b[all, 2])", &["q[0]", "i == 2 ? -3 : 0"]),
        ("sum(k in 2: q[k] * fired(b[all, k]))", &["i < 2 ? q[i] : 0"]),
        ("sum(k in 2: fired(b[all, k + 1]))", &["sum(k in 2: i == k + 1 ? 1 : 0)"]),
        ("sum(s in r: s.n * fired(b))", &["sum(s in r: r.n[s])"]),
    ] {
        let found = reward(&format!("{net} measure m = steady({written});"));
        assert_eq!(found, expected, "{written}");
    }
}

#[test]
fn only_the_measures_asked_for_remain_and_equal_parts_are_shared() {
    let text = "param t = 2; place p[2], q;
        measure q = steady(q); measure a = steady(p); measure b = at(t, p) / steady(sum(i in 2: p[i])) + a;";
    let all = model(text).measures;
    assert_eq!((all.list.len(), all.rewards.len(), all.statistics.len()), (3, 2, 3));
    let some = ask(text, &[], &["b", "c = reach(t, q)"]).unwrap().model.measures;
    assert_eq!(some.list.iter().map(|it| &*it.name).collect::<Vec<_>>(), ["b", "c"]);
    let counts =
        (some.rewards.len(), some.conditions.len(), some.constants.len(), some.statistics.len());
    assert_eq!(counts, (1, 1, 1, 3));
}

#[test]
fn a_model_without_measures_reports_its_places_and_activities() {
    let model =
        model("model M { place p; activity a: exp(1) { in p; } } rep r[2]: M; fluid f; var v;");
    let names: Vec<_> = model.measures.list.iter().map(|it| &*it.name).collect();
    assert_eq!(names, ["tokens(r.p)", "tokens(f)", "throughput(r.a)"]);
}

#[test]
fn overrides_replace_constants_and_defaults() {
    let text = "param total = mu * K; const int K = 2; param mu[K] = 1;";
    let checked = ask(text, &[("K", "3e0"), ("mu[1]", "1/4")], &[]).unwrap();
    let model = &checked.model;
    let params: Vec<_> = model
        .params
        .iter()
        .map(|it| format!("{} = {}", it.name, model.show_expr(&it.default)))
        .collect();
    assert_eq!(
        params,
        ["mu[0] = 1", "mu[1] = 0.25", "mu[2] = 1", "total = sum(i0 in 3: mu[i0]) * 3"]
    );
    assert_eq!(checked.constants, ["K"]);
}

#[test]
fn a_description_belongs_to_what_follows_it() {
    let model = model(
        "/// Two\n/// lines.\n// Not this.\nplace a,\n  /// Its own.\n  b;\n//// Nor this.\nplace c; /** Block. */ place d;",
    );
    let docs: Vec<_> = model.places.iter().map(|place| &*place.doc).collect();
    assert_eq!(docs, ["Two\nlines.", "Its own.", "", "Block."]);
}

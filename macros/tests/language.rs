//! The rarer constructs of the language, run against values that follow by hand.

use modelc_macros::san;
use modelc_runtime::Options;

macro_rules! assert_near {
    ($results:expr, $($name:ident = $value:expr),*) => {$(
        let found = $results.$name.value;
        assert!((found / $value - 1.0_f64).abs() < 0.03, "{} is {found}", stringify!($name));
    )*};
}

san! {
    mod ragged;
    const int sizes[3] = {3, 1, 0};
    param repair[2] = {1, 3};
    model Server(real rate) {
        place up = 1, down;
        activity fail: exp(1) { in up; out down; }
        activity mend: exp(rate) { in down; out up; }
        int works() { return up; }
    }
    model Rack(int n, real rate) {
        rep servers[n]: Server(rate);
        place stock[2] = {n, 1};
    }
    rep racks[i in 3]: Rack(sizes[i], repair[i % 2]);
    place below[3, 3];
    activity mark(i in 3, j in i): instant { when below[i, j] == 0; out below[i, j]; }

    measure up = steady(racks.servers.up);
    measure second = steady(racks[1].servers.works());
    measure failures = steady(fired(racks[0].servers.fail));
    measure stock = steady(racks.stock[0]);
    measure marked = steady(below);
}

#[test]
fn sizes_may_follow_an_index() {
    let results = ragged::estimate(&Default::default(), &Options::default()).unwrap();
    assert_near!(results, up = 2.25, second = 0.75, failures = 1.5, stock = 4.0, marked = 3.0);
}

san! {
    mod named;
    color Person = me + others[3];
    color Seat = head + rest[3] cyclic;
    place idle[Person] = 1, turn[Seat], pool;
    var bool flag[Person];
    init turn[next(head)];
    void toggle() { flag[me] = !flag[me]; }
    model Home(place idle, Person x, place pool) {
        place busy;
        init pool;
        activity go: exp(x == me ? 3 : 1) { in idle; out busy; }
        activity back: exp(1) { in busy; out idle; }
    }
    rep homes[x in Person]: Home(idle[x], x, pool);
    activity flip: exp(1) { do { toggle(); } }
    activity pass(s in Seat): exp(s == head ? 3 : 1) { in turn[s]; out turn[next(s)]; }

    measure mine = steady(homes[me].busy);
    measure theirs = steady(homes[others].busy);
    measure flags = steady(flag);
    measure pooled = steady(pool);
    measure at_head = steady(turn[head]);
    measure rounds = steady(fired(pass[prev(head)]));
}

#[test]
fn a_named_colour_serves_wherever_a_variable_does() {
    let results = named::estimate(&Default::default(), &Options::default()).unwrap();
    assert_near!(results, mine = 0.75, theirs = 1.5, flags = 0.5, pooled = 4.0);
    assert_near!(results, at_head = 0.1, rounds = 0.3);
}

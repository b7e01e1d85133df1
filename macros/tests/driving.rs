//! A simulator that a program drives.

use modelc_macros::san;
use modelc_runtime::Options;

#[path = "../../examples/coupled.rs"]
#[expect(dead_code, reason = "its `main` is for the example")]
mod coupled;

san! {
    mod joined;
    param time = 3, spread = 0;
    place trays = 2, waiting, baked;
    activity stamp: uniform(time - spread, time + spread) { in trays; out waiting; }
    activity bake: det(4.25) { in waiting; out baked, trays; }
    measure output = total(100, fired(bake));
}

#[test]
fn coupled_nets_take_the_course_of_the_joined_net() {
    let mut line = coupled::Line::new(&Default::default(), 1).unwrap();
    let mut whole = joined::Simulator::new(&Default::default(), 1).unwrap();
    for _ in 0..200 {
        assert_eq!(line.step().unwrap(), whole.step().unwrap().unwrap().time);
        let (press, oven, whole) = (line.press.marking(), line.oven.marking(), whole.marking());
        assert_eq!(
            (press.trays(), oven.waiting(), oven.baked()),
            (whole.trays(), whole.waiting(), whole.baked())
        );
    }
}

#[test]
fn coupled_random_nets_produce_as_the_joined_net_does() {
    const RUNS: u64 = 2000;
    let baked_by_100 = |seed| {
        let mut line =
            coupled::Line::new(&coupled::press::Params { time: 4.0, spread: 3.5 }, seed).unwrap();
        let mut baked = 0;
        while line.step().unwrap() <= 100.0 {
            baked = line.oven.marking().baked();
        }
        baked as f64
    };
    let mean = (0..RUNS).map(baked_by_100).sum::<f64>() / RUNS as f64;
    let options = Options::default().replications(RUNS).confidence(0.9999);
    let whole =
        joined::estimate(&joined::Params { time: 4.0, spread: 3.5 }, &options).unwrap().output;
    // Both means are as uncertain.
    assert!(
        (mean - whole.value).abs() < 2_f64.sqrt() * whole.half_width(),
        "{mean} against {whole}"
    );
}

san! {
    mod shop;
    model Desk(place queue) {
        place served;
        activity serve: det(5) { in queue; memory age; case quick: 1 { out served; } case else {} }
    }
    place queue, closed, bins[2];
    rep desks[1]: Desk(queue);
    activity close: exp(1e-9) { when !closed; out closed; }
    fluid heat;
    activity warm: never { when queue > 0; fill heat at 2; }
}

#[test]
fn a_deposit_part_way_leaves_delays_running() {
    let mut run = shop::Simulator::new(&Default::default(), 3).unwrap();
    run.external_transition(1.0, &[(shop::Place::queue, 1)]).unwrap();
    run.external_transition(2.0, &[(shop::Place::queue, 1), (shop::Place::bins(1), 4)]).unwrap();
    run.advance_to(4.0).unwrap();
    let snapshot = run.snapshot().unwrap();
    assert_eq!((snapshot.time, snapshot.elapsed, snapshot.remaining), (4.0, 1.0, 2.0));
    let clock = |activity| snapshot.clocks.iter().find(|clock| clock.activity == activity).unwrap();
    let serve = shop::Activity::desks_serve { desks: 0 };
    assert_eq!((clock(serve).elapsed, clock(serve).remaining), (3.0, 2.0));
    assert_eq!(clock(shop::Activity::close).elapsed, 4.0);
    assert!((run.marking().heat() - 6.0).abs() < 1e-6);

    let events = run.internal_transition().unwrap();
    assert_eq!(
        events.iter().map(|e| (e.time, e.activity, e.case)).collect::<Vec<_>>(),
        [(6.0, serve, Some("quick"))]
    );
    assert_eq!(
        (run.marking().desks_served(0), run.marking().bins(1), run.marking().bins(2)),
        (Some(1), Some(4), None)
    );
}

#[test]
fn a_clock_that_age_keeps_shows_as_paused() {
    let mut run = shop::Simulator::new(&Default::default(), 3).unwrap();
    run.external_transition(0.0, &[(shop::Place::queue, 1)]).unwrap();
    run.advance_to(2.0).unwrap();
    assert_eq!(run.output(shop::Place::queue).unwrap(), 1);
    run.advance_to(9.0).unwrap();
    let paused: Vec<_> =
        run.snapshot().unwrap().clocks.into_iter().filter(|clock| !clock.is_running).collect();
    assert_eq!(
        paused.iter().map(|clock| (clock.elapsed, clock.remaining)).collect::<Vec<_>>(),
        [(2.0, 3.0)]
    );
}

#[test]
fn a_wrong_request_is_refused_and_changes_nothing() {
    let mut run = shop::Simulator::new(&Default::default(), 3).unwrap();
    run.external_transition(1.0, &[(shop::Place::queue, 1)]).unwrap();
    let refusals = [
        (run.external_transition(6.0, &[]), "the time advance is 5"),
        (
            run.external_transition(1.0, &[(shop::Place::queue, 1), (shop::Place::queue, -3)]),
            "holds 2",
        ),
        (run.external_transition(1.0, &[(shop::Place::bins(2), 1)]), "no cell"),
        (run.advance_to(0.5), "cannot advance"),
    ];
    for (refusal, reason) in refusals {
        assert!(refusal.as_ref().unwrap_err().to_string().contains(reason), "{refusal:?}");
    }
    assert_eq!((run.time(), run.marking().queue()), (1.0, 1));
}

#[test]
fn a_clone_repeats_the_run_until_it_is_reseeded() {
    let mut run = joined::Simulator::new(&joined::Params { time: 4.0, spread: 3.0 }, 5).unwrap();
    run.advance_to(20.0).unwrap();
    let (mut twin, mut branch) = (run.clone(), run.clone());
    branch.reseed(6);
    let course =
        |run: &mut joined::Simulator| (0..20).map(|_| run.step().unwrap()).collect::<Vec<_>>();
    let first = course(&mut run);
    assert_eq!(first, course(&mut twin));
    assert_ne!(first, course(&mut branch));
}

use std::sync::{Barrier, Mutex};
use std::time::Duration;

use modelc_runtime::interface::accumulator::Accumulator;
use modelc_runtime::interface::program::Prepared;
use modelc_runtime::interface::spec::Variable::{At, Steady, TimeTo};
use modelc_runtime::interface::spec::View;
use modelc_runtime::{Caveat, Monitor, Options, Peers};

use crate::options;
use crate::walk::*;

fn of_every_kind() -> Walk {
    let mut queue = Walk::queue(0.8, 20);
    queue.goal = 6;
    let (time, level) = (queue.time(30.0), queue.constant(0.5));
    queue.mean("steady", Steady(STATE));
    queue.mean("at", At(time, STATE));
    queue.view("median", TimeTo(AT_GOAL), View::Quantile(level));
    queue
}

#[test]
fn results_depend_on_the_seed_and_not_on_the_threads() {
    let queue = of_every_kind();
    let run = |options: Options| {
        let report = queue.estimate(&options.confidence(0.9));
        (report.measures, report.stats.events)
    };
    for options in [options(), options().events(900_000), options().replications(100)] {
        let alone = run(options.clone().threads(1));
        assert_eq!(alone, run(options.clone().threads(2)));
        assert_eq!(alone, run(options.clone().threads(7)));
        assert_ne!(alone, run(options.seed(2)));
    }
}

#[test]
fn fixed_work_is_what_was_asked() {
    let queue = of_every_kind();
    for events in [10_000, 300_000, 3_000_000] {
        let done = queue.estimate(&options().events(events)).stats.events.unwrap();
        assert!(done.abs_diff(events) < events / 20, "{done} for {events}");
    }
    let report = queue.estimate(&options().replications(37).measure("at"));
    assert_eq!(report.stats.runs, Some(37));
    assert_eq!(report.estimate("steady").caveats, [Caveat::NotAsked]);
}

#[test]
fn the_least_work_still_gives_a_report() {
    for options in
        [options().events(1), options().replications(1), options().events(5).replications(3)]
    {
        assert!(!of_every_kind().estimate(&options).converged());
    }
}

#[test]
fn stats_give_the_event_list_and_the_checks() {
    let mut queue = Walk::queue(0.5, i64::MAX);
    queue.mean("length", Steady(STATE));
    let mut options = options();
    let plain = queue.estimate(&options);
    options.stats = true;
    let stats = queue.estimate(&options).stats;
    assert_eq!((plain.stats.mean_fel_length, plain.stats.events), (None, stats.events));
    // A quarter of the events leave the queue empty.
    assert!((stats.mean_fel_length.unwrap() - 1.75).abs() < 0.02, "{stats:?}");
    assert_eq!(stats.checks_per_event, Some(3.0));
}

#[test]
fn the_first_fault_is_reported_at_its_true_time() {
    let mut walk =
        Walk::new(|_, dice| Some((dice.exp(1.0), if dice.chance(2e-5) { BROKEN } else { 7 })));
    walk.mean("level", Steady(STATE));
    let error = walk.try_estimate(&options().threads(1)).unwrap_err();
    assert_eq!(error, walk.try_estimate(&options().threads(5)).unwrap_err());

    let (seed, time) = (error.seed().unwrap(), error.time().unwrap());
    let mut replay = walk.trajectory();
    replay.restart(seed).unwrap();
    let fault = replay.advance(f64::INFINITY, u64::MAX, &mut Accumulator::new(3, 2)).unwrap_err();
    assert_eq!(fault.0.moment.unwrap().time, time);
    let expected = format!(
        "assertion failed
  --> my walk.san:2
  2 | the second line
  activity: step
  time:     {time}
  marking:  state = 7
  seed:     {seed}
  replay:   modelc trace 'my walk.san' --seed {seed} --engine ordinary"
    );
    assert_eq!(error.to_string(), expected);
}

#[test]
fn the_clock_ends_runs_that_would_not() {
    let mut queue = Walk::queue(2.0, i64::MAX);
    queue.goal = i64::MAX;
    let time = queue.time(1e300);
    queue.mean("steady", Steady(STATE));
    queue.mean("at", At(time, STATE));
    queue.mean("never", TimeTo(AT_GOAL));
    let report = queue.estimate(&options().max_time(Duration::from_millis(300)));
    assert!(
        report.estimates().all(|e| !e.converged && e.caveats.contains(&Caveat::TimeLimit)),
        "{report:?}"
    );
}

#[test]
fn an_interrupt_gives_what_there_is() {
    let mut queue = Walk::queue(0.5, i64::MAX);
    queue.mean("length", Steady(STATE));
    let monitor = Monitor::new();
    let report = std::thread::scope(|scope| {
        scope.spawn(|| {
            while monitor.progress().events < 2_000_000 {
                std::thread::sleep(Duration::from_millis(5));
            }
            monitor.interrupt();
        });
        modelc_runtime::estimate_monitored(&queue, &[], &options().precision(1e-9), &monitor)
    });
    let length = report.unwrap().estimate("length");
    assert!(!length.converged && length.caveats.contains(&Caveat::Interrupted), "{length}");
    assert!((length.value - 1.0).abs() < 0.05, "{length}");
}

#[test]
fn wrong_options_are_refused() {
    let message = |options| of_every_kind().try_estimate(&options).unwrap_err().to_string();
    assert_eq!(
        message(options().measure("x")),
        "the model has no measure `x`; it has steady, at, median"
    );
    assert!(message(options().confidence(95.0)).contains("such as 0.95, not 95"));
    assert!(message(options().precision(0.0)).contains("can never be met"));
}

/// Threads that stand in for the processes of a cluster.
struct Peer<'a> {
    rank: usize,
    rate_table: &'a Mutex<Vec<Vec<u8>>>,
    barrier: &'a Barrier,
}

impl Peers for Peer<'_> {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.rate_table.lock().unwrap().len()
    }

    fn exchange(&self, message: &[u8]) -> Vec<Vec<u8>> {
        self.rate_table.lock().unwrap()[self.rank] = message.to_vec();
        self.barrier.wait();
        let all = self.rate_table.lock().unwrap().clone();
        self.barrier.wait();
        all
    }

    fn abort(&self, error: modelc_runtime::Error) -> ! {
        panic!("{error}")
    }
}

#[test]
fn peers_find_what_one_process_finds() {
    let mut faulty = Walk::new(|_, dice| Some((1.0, if dice.chance(1e-5) { BROKEN } else { 7 })));
    faulty.mean("level", Steady(STATE));
    let mut sound = of_every_kind();
    let level = sound.constant(0.6);
    sound.view("steady quantile", Steady(STATE), View::Quantile(level));
    let options = options().confidence(0.9).precision(0.2);
    let mut grouped = Walk::queue(0.5, 20);
    grouped.claims_lanes = true;
    grouped.mean("length", Steady(STATE));
    let warmed = options.clone().warmup(50.0).replications(20);
    for (walk, options) in [(faulty, &options), (sound, &options), (grouped, &warmed)] {
        let outcome = |peers: Option<&dyn Peers>| {
            // Alone, it has too many threads for groups to pay.
            let options = options.clone().threads(peers.map_or(20, |peers| 1 + peers.rank() % 2));
            let report =
                modelc_runtime::estimate_together(&walk, &[], &options, &Monitor::new(), peers);
            report.map(|report| (report.measures, report.stats.events)).map_err(|e| e.to_string())
        };
        let (alone, rate_table, barrier) =
            (outcome(None), Mutex::new(vec![Vec::new(); 3]), Barrier::new(3));
        std::thread::scope(|scope| {
            for peer in (0..3).map(|rank| Peer { rank, rate_table: &rate_table, barrier: &barrier })
            {
                let (outcome, alone) = (&outcome, &alone);
                scope.spawn(move || assert_eq!(&outcome(Some(&peer)), alone));
            }
        });
    }
}

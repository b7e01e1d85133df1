//! The cost of an event, in units of one rebop event that is timed beside it.

use modelc_benches::{EXAMPLES, SHAPES, Workload, models, peer, seconds_per_event};
use modelc_runtime::{Engine, Options};

use crate::{MEMORY, heading};

/// Noise only ever adds time, and lasts for seconds. So the whole of a table is timed again and
/// again, and the best of each row is taken, for rebop too.
const ROUNDS: usize = 6;

struct Timing {
    seconds: f64,
    unit: f64,
    megabytes: f32,
    engine: Engine,
}

fn time(workload: &Workload) -> Timing {
    let unit = peer::unit();
    MEMORY.reset_peak_usage();
    let report = workload.run(&workload.options());
    let seconds = seconds_per_event(&report);
    Timing { seconds, unit, megabytes: MEMORY.peak_usage_as_mb(), engine: report.engine }
}

/// The best seconds for an event under each of the options, which take turns to share the noise.
fn rivals<const N: usize>(workload: &Workload, options: [Options; N]) -> [f64; N] {
    let mut best = [f64::INFINITY; N];
    for _ in 0..ROUNDS {
        for (best, options) in best.iter_mut().zip(&options) {
            *best = best.min(seconds_per_event(&workload.run(options)));
        }
    }
    best
}

fn rows(workloads: &[Workload]) {
    let has_targets = workloads[0].targets.is_some();
    let columns = [
        "Model",
        "Settings",
        "Engine",
        "ns",
        "U (ns)",
        "Cost",
        "Worst",
        "Peak heap",
        "First",
        "Tuned",
    ];
    heading(&columns[..if has_targets { 10 } else { 8 }]);
    let rounds = [(); ROUNDS].map(|()| workloads.iter().map(time).collect::<Vec<_>>());
    for (row, workload) in workloads.iter().enumerate() {
        let timings = || rounds.iter().map(|round| &round[row]);
        let least = |of: fn(&Timing) -> f64| timings().map(of).fold(f64::INFINITY, f64::min);
        let (ns, unit) = (1e9 * least(|timing| timing.seconds), 1e9 * least(|timing| timing.unit));
        let worst = timings().map(|timing| timing.seconds / timing.unit).fold(0.0, f64::max);
        let (name, settings, cost) = (workload.name, workload.parameters, ns / unit);
        let (engine, megabytes) = (rounds[0][row].engine.name(), rounds[0][row].megabytes);
        print!(
            "| {name} | {settings} | {engine} | {ns:.1} | {unit:.1} | {cost:.2} U | {worst:.2} U |"
        );
        print!(" {megabytes:.1} MB |");
        for target in workload.targets.into_iter().flat_map(<[f64; 2]>::from) {
            print!(" {target} U{} |", if cost <= target { "" } else { ", missed" });
        }
        println!();
    }
}

pub fn table() {
    rows(EXAMPLES);
}

pub fn shapes() {
    rows(SHAPES);
}

/// Each family at ten times its size in the table.
pub fn scale() {
    use models::*;
    const MIXED: &str = "weak_people=7500 strong_people=7500 zones=5 contact=0.001";
    rows(&[
        Workload::new("kanban", &kanban::Program, "N=50", 60),
        Workload::new("lan", &lan::Program, "N=10000000", 10),
        Workload::new("lan", &lan::Program, "N=1000000000", 10),
        Workload::new("racks", &racks::Program, "R=10000 S=100 crews=100000", 6),
        Workload::new("terminals", &terminals::Program, "N=1000000", 16),
        Workload::new("ring (K=100000)", &long_ring::Program, "", 8),
        Workload::new("table", &table::Program, "N=1000", 10),
        Workload::new("sir", &sir::Program, "weak_people=10000000", 6),
        Workload::new("epidemic", &epidemic::Program, MIXED, 3),
    ]);
}

/// The cores of a shared machine change speed, so the times of all rounds are added up, and two
/// estimates that run at once, on one thread each, show what the machine allows.
pub fn threads() {
    heading(&["Model", "Settings", "Two threads over one", "Two estimates at once over one"]);
    for workload in [0, 1, 3, 4, 7, 9, 11].map(|row| &EXAMPLES[row]) {
        let longer = Workload { events: workload.events.map(|events| 3 * events), ..*workload };
        let seconds = |threads| longer.run(&longer.options().threads(threads)).stats.seconds;
        let [mut one, mut two, mut both] = [0.0; 3];
        for _ in 0..ROUNDS {
            one += seconds(1);
            two += seconds(2);
            both += std::thread::scope(|scope| {
                let other = scope.spawn(|| seconds(1));
                1.0 / (1.0 / seconds(1) + 1.0 / other.join().unwrap())
            });
        }
        let (name, settings) = (workload.name, workload.parameters);
        println!("| {name} | {settings} | {:.2} | {:.2} |", one / two, one / both);
    }
}

/// `auto` against each engine, in nanoseconds for an event.
pub fn auto() {
    use models::*;
    heading(&[
        "Model",
        "Settings",
        "ordinary",
        "symbolic",
        "extended",
        "auto",
        "auto over the best",
    ]);
    let workloads = [
        Workload::new("lan", &lan::Program, "", 3),
        Workload::new("lan", &lan::Program, "N=10", 3),
        Workload::new("racks", &racks::Program, "", 1),
        Workload::new("racks", &racks::Program, "R=30 S=30 crews=100", 1),
        Workload::new("terminals", &terminals::Program, "", 2),
        Workload::new("table", &table::Program, "", 3),
        Workload::new("sir", &sir::Program, "", 1),
        Workload::new("epidemic", &epidemic::Program, "", 1),
        Workload::new("epidemic", &epidemic::Program, "weak_people=20 strong_people=20 zones=5", 1),
    ];
    for workload in workloads {
        let engines = [Engine::Ordinary, Engine::Symbolic, Engine::Extended, Engine::Auto];
        let [ordinary, symbolic, extended, auto] =
            rivals(&workload, engines.map(|engine| workload.options().engine(engine)))
                .map(|seconds| seconds * 1e9);
        let (name, settings, ratio) =
            (workload.name, workload.parameters, auto / ordinary.min(symbolic).min(extended));
        println!(
            "| {name} | {settings} | {ordinary:.0} | {symbolic:.0} | {extended:.0} | {auto:.0} | {ratio:.2} |"
        );
    }
}

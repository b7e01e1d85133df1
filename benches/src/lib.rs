//! The models and the workloads that the benchmarks share.

pub mod generated;
pub mod peer;

use modelc_runtime::cli::Sweep;
use modelc_runtime::interface::program::Program;
use modelc_runtime::{Options, Report};

pub mod models {
    include!(concat!(env!("OUT_DIR"), "/models.rs"));
}

/// A model with its settings, and the work to time it on.
#[derive(Clone, Copy)]
pub struct Workload {
    pub name: &'static str,
    pub program: &'static dyn Program,
    pub parameters: &'static str,
    /// Absent for 96 replications.
    pub events: Option<u64>,
    /// The first and the tuned target, in units of a rebop event.
    pub targets: Option<(f64, f64)>,
}

impl Workload {
    pub const fn new(
        name: &'static str,
        program: &'static dyn Program,
        parameters: &'static str,
        millions: u64,
    ) -> Workload {
        Workload { name, program, parameters, events: Some(millions * 1_000_000), targets: None }
    }

    const fn aiming_at(self, first: f64, tuned: f64) -> Workload {
        Workload { targets: Some((first, tuned)), ..self }
    }

    /// One thread, with every check and the model's measures on.
    pub fn options(&self) -> Options {
        let options = Options::default().threads(1);
        self.events.map_or(options.clone().replications(96), |events| options.events(events))
    }

    pub fn run(&self, options: &Options) -> Report {
        estimate(self.program, self.parameters, options)
    }
}

/// `parameters` are pairs such as `N=4 load=0.15`.
pub fn estimate(program: &dyn Program, parameters: &str, options: &Options) -> Report {
    let pairs = parameters.split_whitespace().map(|pair| pair.split_once('=').unwrap());
    let pairs: Vec<_> = pairs.map(|(name, value)| (name.into(), value.into())).collect();
    modelc_runtime::estimate(
        program,
        &Sweep::single_point(program.spec(), &pairs).unwrap(),
        options,
    )
    .unwrap()
}

pub fn seconds_per_event(report: &Report) -> f64 {
    report.stats.seconds / report.stats.events.unwrap() as f64
}

pub const EXAMPLES: &[Workload] = {
    use models::*;
    const MIXED: &str = "weak_people=750 strong_people=750 zones=5 contact=0.01";
    &[
        Workload { events: None, ..Workload::new("vilar", &vilar::Program, "", 0) }
            .aiming_at(1.2, 0.5),
        Workload::new("kanban", &kanban::Program, "N=5", 60).aiming_at(2.5, 1.0),
        Workload::new("mm1k", &mm1k::Program, "", 100).aiming_at(1.0, 0.5),
        Workload::new("mg1", &mg1::Program, "", 10).aiming_at(3.0, 2.0),
        Workload::new("lan", &lan::Program, "N=10", 10).aiming_at(4.0, 2.0),
        Workload::new("lan", &lan::Program, "N=1000", 10).aiming_at(4.0, 2.0),
        Workload::new("lan", &lan::Program, "N=1000000", 10).aiming_at(4.0, 2.0),
        Workload::new("racks", &racks::Program, "R=1000 S=100 crews=10000", 4).aiming_at(20.0, 8.0),
        Workload::new("terminals", &terminals::Program, "N=100000", 8).aiming_at(12.0, 6.0),
        Workload::new("ring (K=10000)", &ring::Program, "", 6).aiming_at(10.0, 5.0),
        Workload::new("table", &table::Program, "N=100", 10).aiming_at(8.0, 4.0),
        Workload::new("sir", &sir::Program, "weak_people=1500", 6).aiming_at(8.0, 3.0),
        Workload::new("sir", &sir::Program, "weak_people=1000000", 6).aiming_at(8.0, 3.0),
        Workload::new("epidemic", &epidemic::Program, MIXED, 3).aiming_at(40.0, 15.0),
    ]
};

/// Models of other shapes, to show that the speed is general.
pub const SHAPES: &[Workload] = &[
    Workload::new("polling", &models::polling::Program, "", 6),
    Workload::new("tandem", &models::tandem::Program, "", 6),
    Workload::new("reactions", &models::reactions::Program, "", 2),
    Workload::new("plant", &models::plant::Program, "", 3),
    Workload::new("cell", &models::cell::Program, "", 40),
];

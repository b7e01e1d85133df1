// Written by modelc. Edit the model, and generate this crate again.

pub use self::__solver::Program;
#[allow(
    nonstandard_style,
    unused,
    unreachable_code,
    unconditional_panic,
    unused_comparisons,
    unreachable_pub,
    missing_debug_implementations,
    missing_copy_implementations,
    trivial_numeric_casts,
    clippy::all,
    clippy::pedantic,
    clippy::nursery,
    clippy::restriction
)]
mod __solver {
    use ::modelc_runtime::engine::{
        ActivityIndex, ConditionIndex, Entry, Fuel, Given, Outcome, Quantity,
        RewardIndex, Site, Value, checked, line, site,
    };
    use ::modelc_runtime::solve::{Search, layout, net, probe};
    static SPEC: ::modelc_runtime::spec::Spec = {
        use ::modelc_runtime::spec::*;
        Spec {
            name: "shop",
            files: &[
                File {
                    name: "shop.san",
                    text: "// The model of the files in this folder. Its text is part of their checkpoints, so it must not change.\nparam load = 0.5;\nparam int seed = 4;\nparam bool open = true;\nparam patience = 2 * load;\nconst int speed = 1;\n\nplace queue;\nactivity arrive: exp(load) { when open && queue < seed; out queue; }\nactivity serve: exp(speed) { in queue; }\n\n/// Customers, \"waiting\" or not.\nmeasure length = steady(queue);\nmeasure early = at({1, 2}, queue);\nmeasure spread = histogram(0, 2, 2, at(1, queue));\nmeasure first = time_to(queue == 1);\n",
                },
            ],
            data: 0u64,
            params: &[
                Param {
                    name: "load",
                    doc: "",
                    ty: Type::Real,
                },
                Param {
                    name: "seed",
                    doc: "",
                    ty: Type::Int,
                },
                Param {
                    name: "open",
                    doc: "",
                    ty: Type::Bool,
                },
                Param {
                    name: "patience",
                    doc: "",
                    ty: Type::Real,
                },
            ],
            places: &[Place { name: "queue" }],
            activities: &[
                Activity {
                    name: "arrive",
                    cases: &[],
                    site: Site { file: 0, line: 9 },
                },
                Activity {
                    name: "serve",
                    cases: &[],
                    site: Site { file: 0, line: 10 },
                },
            ],
            rewards: &[
                Reward {
                    has_rate: true,
                    has_impulses: false,
                    rate_bounds: (0.0, f64::INFINITY),
                    always_zero: false,
                },
            ],
            conditions: &[Condition { never_holds: false }],
            statistics: &[
                Statistic {
                    variable: Variable::Steady(RewardIndex(0)),
                    view: View::Mean,
                    site: Site { file: 0, line: 13 },
                },
                Statistic {
                    variable: Variable::At(
                        Times::List {
                            first: ConstantIndex(0),
                            len: 2,
                        },
                        RewardIndex(0),
                    ),
                    view: View::Mean,
                    site: Site { file: 0, line: 14 },
                },
                Statistic {
                    variable: Variable::At(Times::One(ConstantIndex(2)), RewardIndex(0)),
                    view: View::Histogram {
                        low: ConstantIndex(3),
                        high: ConstantIndex(4),
                        bins: ConstantIndex(4),
                    },
                    site: Site { file: 0, line: 15 },
                },
                Statistic {
                    variable: Variable::TimeTo(ConditionIndex(0)),
                    view: View::Mean,
                    site: Site { file: 0, line: 16 },
                },
            ],
            measures: &[
                Measure {
                    name: "length",
                    doc: "Customers, \"waiting\" or not.",
                    site: Site { file: 0, line: 13 },
                    formula: &[Op::Statistic(StatisticIndex(0))],
                },
                Measure {
                    name: "early",
                    doc: "",
                    site: Site { file: 0, line: 14 },
                    formula: &[Op::Statistic(StatisticIndex(1))],
                },
                Measure {
                    name: "spread",
                    doc: "",
                    site: Site { file: 0, line: 15 },
                    formula: &[Op::Statistic(StatisticIndex(2))],
                },
                Measure {
                    name: "first",
                    doc: "",
                    site: Site { file: 0, line: 16 },
                    formula: &[Op::Statistic(StatisticIndex(3))],
                },
            ],
        }
    };
    pub struct Program;
    impl net::Solvable for Program {
        fn spec(&self) -> &'static ::modelc_runtime::spec::Spec {
            &SPEC
        }
        fn net(&self, given: &[Option<Value>]) -> Outcome<Box<dyn net::Net>> {
            Ok(Box::new(Machine::new(Given(given))?))
        }
    }
    struct Machine {
        setup: Setup,
        constants: Vec<f64>,
        layout: layout::Layout,
    }
    struct Reader<'a> {
        setup: &'a Setup,
        starts: &'a [usize],
        cells: &'a [i64],
    }
    struct Writer<'a> {
        setup: &'a Setup,
        starts: &'a [usize],
        cells: &'a mut [i64],
        earned: &'a mut [f64],
    }
    impl Machine {
        fn new(given: Given) -> Outcome<Machine> {
            let setup = Setup::new(given)?;
            let layout = Reader {
                setup: &setup,
                starts: &[],
                cells: &[],
            }
                .layout()?;
            Ok(Machine {
                constants: setup.constants()?,
                setup,
                layout,
            })
        }
        fn reader<'a>(&'a self, cells: &'a [i64]) -> Reader<'a> {
            Reader {
                setup: &self.setup,
                starts: &self.layout.starts,
                cells,
            }
        }
        fn writer<'a>(
            &'a self,
            cells: &'a mut [i64],
            earned: &'a mut [f64],
        ) -> Writer<'a> {
            Writer {
                setup: &self.setup,
                starts: &self.layout.starts,
                cells,
                earned,
            }
        }
    }
    impl net::Net for Machine {
        fn parameters(&self) -> &[Value] {
            &self.setup.values
        }
        fn constants(&self) -> &[f64] {
            &self.constants
        }
        fn layout(&self) -> &layout::Layout {
            &self.layout
        }
        fn rules(&self) -> &'static [net::Rule] {
            static RULES: &[net::Rule] = &[
                net::Rule {
                    activity: ActivityIndex(0),
                    kind: net::Kind::Timed,
                    site: line(9),
                },
                net::Rule {
                    activity: ActivityIndex(1),
                    kind: net::Kind::Timed,
                    site: line(10),
                },
            ];
            RULES
        }
        fn initial(&self, cells: &mut [i64]) -> Outcome {
            self.writer(cells, &mut [0.0; 1]).initial()
        }
        fn search(&self, rule: usize, cells: &[i64], search: &mut Search) -> Outcome {
            let view = self.reader(cells);
            match rule {
                0 => view.search_arrive(search),
                1 => view.search_serve(search),
                _ => Ok(()),
            }
        }
        fn priority(&self, rule: usize, binding: &[i64], cells: &[i64]) -> Outcome<i64> {
            let view = self.reader(cells);
            match rule {
                _ => Ok(0),
            }
        }
        fn intensity(
            &self,
            rule: usize,
            binding: &[i64],
            cells: &[i64],
        ) -> Outcome<f64> {
            let view = self.reader(cells);
            match rule {
                0 => view.intensity_arrive(),
                1 => view.intensity_serve(),
                _ => Ok(1.0),
            }
        }
        fn cases(
            &self,
            rule: usize,
            binding: &[i64],
            cells: &[i64],
            chances: &mut Vec<f64>,
        ) -> Outcome {
            let view = self.reader(cells);
            match rule {
                _ => Ok(()),
            }
        }
        fn apply(
            &self,
            rule: usize,
            binding: &[i64],
            case: usize,
            change: net::Change,
        ) -> Outcome {
            let mut view = self.writer(change.marking, change.earned);
            match rule {
                0 => view.step_arrive(case),
                1 => view.step_serve(case),
                _ => Ok(()),
            }
        }
        fn counts_clocks(&self) -> bool {
            false
        }
        fn settle(&self, change: net::Change) -> Outcome {
            self.writer(change.marking, change.earned).settle()
        }
        fn reward(&self, reward: RewardIndex, cells: &[i64]) -> Outcome<f64> {
            let view = self.reader(cells);
            match reward.0 {
                0 => view.reward_0(),
                _ => Ok(0.0),
            }
        }
        fn condition(&self, condition: ConditionIndex, cells: &[i64]) -> Outcome<bool> {
            let view = self.reader(cells);
            match condition.0 {
                0 => view.condition_0(),
                _ => Ok(false),
            }
        }
        fn flows(
            &self,
            rule: usize,
            binding: &[i64],
            cells: &[i64],
            flows: &mut Vec<(usize, f64)>,
        ) -> Outcome {
            let view = self.reader(cells);
            match rule {
                _ => Ok(()),
            }
        }
        fn fill_up(&self, cells: &mut [i64]) -> Outcome {
            self.writer(cells, &mut []).fill_up()
        }
    }
    impl Reader<'_> {
        fn layout(&self) -> Outcome<layout::Layout> {
            {
                static PLACES: &[layout::Place] = &[
                    layout::Place {
                        name: "queue",
                        site: line(8),
                        content: layout::Content::Integer,
                        axes: &[],
                    },
                ];
                layout::Layout::new(vec![], PLACES)
            }
        }
        /// `arrive`, line 9.
        fn search_arrive(&self, search: &mut Search) -> Outcome<()> {
            if !self.setup.open {
                return Ok(());
            }
            if !(self.cells[0] < self.setup.seed) {
                return Ok(());
            }
            search.offer(&[], 1);
            Ok(())
        }
        /// `serve`, line 10.
        fn search_serve(&self, search: &mut Search) -> Outcome<()> {
            if !(self.cells[0] >= 1) {
                return Ok(());
            }
            search.offer(&[], 1);
            Ok(())
        }
        /// `arrive`, line 9.
        fn intensity_arrive(&self) -> Outcome<f64> {
            Ok(checked::magnitude(self.setup.load, Quantity::Rate, line(9))?)
        }
        /// `serve`, line 10.
        fn intensity_serve(&self) -> Outcome<f64> {
            Ok(checked::magnitude(1.0, Quantity::Rate, line(10))?)
        }
        fn reward_0(&self) -> Outcome<f64> {
            Ok(checked::reward((self.cells[0] as f64), line(13))?)
        }
        fn condition_0(&self) -> Outcome<bool> {
            Ok(self.cells[0] == 1)
        }
    }
    impl Writer<'_> {
        fn initial(&mut self) -> Outcome {
            Ok(())
        }
        fn fill_up(&mut self) -> Outcome {
            Ok(())
        }
        fn settle(&mut self) -> Outcome {
            Ok(())
        }
        /// `arrive`, line 9.
        fn step_arrive(&mut self, case: usize) -> Outcome<()> {
            let value = checked::add(self.cells[0], 1, line(9))?;
            self.cells[0] = checked::tokens(value, 0, line(9))?;
            Ok(())
        }
        /// `serve`, line 10.
        fn step_serve(&mut self, case: usize) -> Outcome<()> {
            let value = checked::sub(self.cells[0], 1, line(10))?;
            self.cells[0] = checked::tokens(value, 0, line(10))?;
            Ok(())
        }
    }
    /// The parameters, and what follows from them.
    #[derive(Clone, Default)]
    struct Setup {
        values: ::std::sync::Arc<Vec<Value>>,
        load: f64,
        patience: f64,
        seed: i64,
        open: bool,
    }
    impl Setup {
        fn new(given: Given) -> Outcome<Setup> {
            static DEFAULTS: &[Value] = &[
                Value::Real(0.5),
                Value::Int(4),
                Value::Bool(true),
                Value::Real(0.0),
            ];
            let mut setup = Setup {
                values: given.or(DEFAULTS).into(),
                ..Setup::default()
            };
            setup.derive(given)?;
            Ok(setup)
        }
        fn derive(&mut self, given: Given) -> Outcome {
            self.load = Entry::Param(0).real(&self.values);
            if !given.has(3) {
                let value = Value::Real(2.0 * self.load);
                ::std::sync::Arc::make_mut(&mut self.values)[3] = value;
            }
            self.patience = Entry::Param(3).real(&self.values);
            self.seed = Entry::Param(1).int(&self.values);
            self.open = Entry::Param(2).bool(&self.values);
            Ok(())
        }
        /// The numbers in the measures.
        fn constants(&self) -> Outcome<Vec<f64>> {
            Ok({
                static ENTRIES: &[Entry] = &[
                    Entry::Real(1.0),
                    Entry::Real(2.0),
                    Entry::Real(1.0),
                    Entry::Real(0.0),
                    Entry::Real(2.0),
                ];
                let mut values: Vec<f64> = Entry::all(
                    ENTRIES,
                    &self.values,
                    Entry::real,
                );
                values
            })
        }
    }
}

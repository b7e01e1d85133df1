//! Random models over the whole language, which check without error and run without fault.
//!
//! Each seed uses only some features, so that a model is often plain enough for the engines'
//! special paths. Three rules keep runs short and zero-time steps finite:
//! - rates are bounded, and beside unlimited servers nothing multiplies tokens at an unbounded rate;
//! - a place has a level, and an instantaneous activity feeds only levels above the one it drains;
//! - an interrupt reads only variables, which no start or interrupt changes.

mod activity;
mod expr;
mod fluid;
mod formula;
mod gate;
pub mod mutate;
mod scope;
mod start;

use std::fmt::Write;

use fastrand::Rng;

use self::scope::{Axis, Contents, Kind, LEVELS, Part, Place, Scope};

/// The time up to which every measure runs that is not of the long run.
pub const HORIZON: u32 = 4;

/// Enough for the compiler to make tables of them.
const MANY_ACTIVITIES: usize = 50;

/// A model has at most this many measures of its places and activities.
const MOST_MEASURES: usize = 60;

struct Features {
    axes: Vec<Axis>,
    subclasses: Vec<&'static str>,
    parts: bool,
    gates: bool,
    folds: bool,
    instants: bool,
    general: bool,
    policies: bool,
    firings: bool,
    fluid: bool,
    unlimited_servers: bool,
    /// Arcs over sets, comparisons of colours, and `next`, which can keep colours apart. What is
    /// fixed at start-up may use them all the same.
    sets: bool,
    comparisons: bool,
    order: bool,
    /// Expressions for what is fixed at start-up.
    statics: bool,
    formulas: bool,
    long_run: bool,
    /// What can multiply tokens waits while a place is full, so that the markings are finitely many.
    bounded: bool,
    /// The first part is joined many times.
    clones: bool,
    /// Only what vector lanes can hold.
    straight: bool,
}

struct Generator {
    rng: Rng,
    features: Features,
    names: u32,
    /// The text of the submodels so far.
    models: String,
}

pub fn model(seed: u64) -> String {
    generator(seed).file()
}

/// A model whose delays are all exponential, whose arrays are short and bounded, and that has no fluid and
/// no long-run measure. Some of its rates have the factor `rarity`, which is 1 by default.
pub fn markovian_model(seed: u64) -> String {
    let mut generator = generator(seed);
    (generator.features.general, generator.features.fluid) = (false, false);
    (generator.features.long_run, generator.features.bounded) = (false, true);
    let text = generator.file().replace("K = 67;", "K = 2;").replace("K = 11;", "K = 3;");
    let (mut parts, mut rng) = (text.split(": exp("), Rng::with_seed(!seed));
    let first = format!("param rarity = 1;\n{}", parts.next().expect("there is a text"));
    parts.fold(first, |text, part| match rng.f64() < 0.4 && !part.starts_with("mean") {
        true => format!("{text}: exp(rarity * {part}"),
        false => format!("{text}: exp({part}"),
    })
}

fn generator(seed: u64) -> Generator {
    let mut rng = Rng::with_seed(seed);
    let mut axes = Vec::new();
    if rng.bool() {
        axes.push(Axis::Index);
    }
    if rng.bool() {
        let classes = [(Axis::Person, 0.85), (Axis::Zone, 0.5), (Axis::Seat, 0.35)];
        axes.extend(classes.iter().filter(|(_, p)| rng.f64() < *p).map(|(axis, _)| axis));
    }
    let subclasses = match rng.u32(0..4) {
        0 => vec![],
        1 => vec!["me", "weak"],
        _ => vec!["weak", "strong"],
    };
    let mut chance = |p| rng.f64() < p;
    let mut features = Features {
        parts: chance(if axes.iter().all(|&axis| axis == Axis::Index) { 0.85 } else { 0.3 }),
        gates: chance(0.5),
        folds: chance(0.6),
        instants: chance(0.6),
        general: chance(0.5),
        policies: chance(0.5),
        firings: chance(0.3),
        fluid: seed.is_multiple_of(5),
        unlimited_servers: chance(0.4),
        sets: chance(0.5),
        order: chance(0.5),
        statics: chance(0.6),
        formulas: chance(0.5),
        long_run: true,
        bounded: false,
        comparisons: chance(0.6),
        clones: chance(0.15),
        straight: chance(0.2),
        axes,
        subclasses,
    };
    // Small Markovian nets have a path of their own.
    if features.straight {
        features.axes.retain(|&axis| axis == Axis::Index);
        (features.parts, features.general) = (false, false);
        features.fluid = false;
    }
    Generator { rng, features, names: 0, models: String::new() }
}

impl Generator {
    fn chance(&mut self, p: f64) -> bool {
        self.rng.f64() < p
    }

    fn pick<T: Clone>(&mut self, among: &[T]) -> T {
        among[self.rng.usize(..among.len())].clone()
    }

    fn pick_if<T: Clone>(&mut self, among: &[T], suits: impl Fn(&T) -> bool) -> Option<T> {
        let suited: Vec<_> = among.iter().filter(|item| suits(item)).collect();
        self.rng.choice(suited).cloned()
    }

    fn name(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    fn file(mut self) -> String {
        // Folds within calls within folds would take the reference engine too long over a long array.
        let lengths: &[u32] = match (self.features.straight, self.features.formulas) {
            (true, _) => &[2],
            (_, true) => &[2, 3],
            _ => &[2, 2, 3, 3, 3, 11, 11, 67],
        };
        let mut text = format!(
            "const int K = {};\nconst int table[3] = {{2, 0, 1}};\n\
             param int N = {};\nparam speed = 1.25;\n",
            self.pick(lengths),
            self.pick(&[2, 2, 3, 3, 5]),
        );
        for axis in self.features.axes.iter().chain(self.features.statics.then_some(&Axis::Guest)) {
            text += match (axis, &self.features.subclasses[..]) {
                (Axis::Index, _) => "",
                (Axis::Person, []) => "color Person[N + 1];\n",
                (Axis::Person, ["me", _]) => "color Person = me + weak[N];\n",
                (Axis::Person, _) => "color Person = weak[N] + strong[2];\n",
                (Axis::Zone, _) => "color Zone[2];\n",
                (Axis::Seat, _) => "color Seat[N + 1] cyclic;\n",
                (Axis::Guest, _) => "color Guest[N + 1] cyclic;\n",
            };
        }
        text += "int opaque(int n) { int same = n; return same; }\n";
        let mut scope = Scope::default();
        let (default, plain) = (self.fixed_or(1, &scope, 2), self.fixed_or(0, &scope, 2));
        writeln!(text, "param int M = {default}, list[2] = {{{plain}, 1}};").unwrap();
        scope.numbers.extend(["M", "list[0]", "list[M % 2]"].map(String::from));
        let (body, contents) = self.body(&mut scope, 0);
        let measures = self.measures(&scope, &contents);
        format!("{text}\n{}{body}\n{measures}", self.models)
    }

    /// The declarations of one model, whose ports are in `scope`.
    fn body(&mut self, scope: &mut Scope, depth: u32) -> (String, Contents) {
        let (mut text, mut contents) = (String::new(), Contents::default());
        let places = if depth == 0 { self.rng.u32(3..=4) } else { self.rng.u32(1..=3) };
        let mut kinds: Vec<_> = (0..places).map(|n| Kind::Tokens(n % LEVELS)).collect();
        if self.features.gates || self.features.firings {
            kinds.extend(self.chance(if depth == 0 { 0.9 } else { 0.3 }).then_some(Kind::Int));
            kinds.extend(self.chance(0.2).then_some(Kind::Real));
        }
        for kind in kinds {
            contents.places.push(self.place(kind, depth));
        }
        if self.features.fluid && (depth == 0 || self.chance(0.6)) {
            let (declaration, name) = self.fluid_place(scope, depth);
            text += &declaration;
            contents.fluids.push(name);
        }
        scope.own.extend(contents.places.iter().cloned());
        while self.features.parts
            && contents.parts.len() < 2
            && self
                .chance([[1.0, 0.25], [0.3, 0.0], [0.0, 0.0]][depth as usize][contents.parts.len()])
        {
            contents.parts.extend(self.parts(scope, depth + 1, &mut text));
        }
        scope.open_parts("", &contents);
        while self.features.formulas && contents.formulas.len() < 2 && self.chance(0.7) {
            let (declaration, formula) = self.formula(scope);
            text += &declaration;
            contents.formulas.push(formula);
        }
        text += &self.initial_marking(scope, &contents.places);
        if self.features.gates && !self.features.straight {
            text += &self.functions(scope);
        }
        let least = if depth == 0 && contents.parts.is_empty() { 4 } else { 2 };
        for number in 0..self.rng.u32(least..=least + 2) {
            let (declaration, activity) = self.activity(scope.clone(), depth, number == 0);
            text += &declaration;
            contents.activities.push(activity);
        }
        (text, contents)
    }

    fn place(&mut self, kind: Kind, depth: u32) -> Place {
        let mut axes = Vec::new();
        let choices = self.features.axes.clone();
        for p in if depth == 0 { [0.75, 0.25] } else { [0.3, 0.0] } {
            if self.chance(p) {
                let suits = |&axis: &Axis| matches!(kind, Kind::Tokens(_)) || axis == Axis::Index;
                axes.extend(self.pick_if(&choices, suits));
            }
        }
        let name = self.name(if let Kind::Tokens(_) = kind { "p" } else { "v" });
        Place { name, axes, kind }
    }

    /// One or more of `join` or `rep`, of a new model.
    fn parts(&mut self, outer: &Scope, depth: u32, text: &mut String) -> Vec<Part> {
        let model = self.name("Model");
        let is_cloned = std::mem::take(&mut self.features.clones);
        let is_indexed =
            !is_cloned && self.features.axes.contains(&Axis::Index) && self.chance(0.35);
        let is_replicated = is_indexed || (!is_cloned && self.chance(0.8));
        let mut inner = Scope { is_indexed: is_indexed || outer.is_indexed, ..Scope::default() };
        for _ in 0..self.rng.u32(1..=3) {
            let mut port = Place { name: self.name("port"), ..self.pick(&outer.own) };
            if port.axes == [Axis::Index] && self.chance(0.7) {
                port.axes.clear();
            }
            inner.own.push(port);
        }
        let ports = inner.own.clone();
        let mut declarations: Vec<_> = ports.iter().map(Place::declaration).collect();
        let has_number = self.chance(0.5);
        if has_number {
            declarations.push("int number".into());
            inner.numbers.push("number".into());
        }
        let shares_level = !outer.levels.is_empty() && self.chance(0.6);
        if shares_level {
            declarations.push("fluid common".into());
            inner.levels.push("common".into());
        }
        let (body, contents) = self.body(&mut inner, if is_cloned { 2 } else { depth });
        let body: String = body.lines().map(|line| format!("    {line}\n")).collect();
        writeln!(self.models, "model {model}({}) {{\n{body}}}\n", declarations.join(", ")).unwrap();

        let copies =
            if is_cloned { MANY_ACTIVITIES.div_ceil(contents.activities.len()) } else { 1 };
        let copy = |_| {
            let name = self.name("part");
            let mut arguments: Vec<_> =
                ports.iter().map(|port| self.argument(outer, port, is_indexed)).collect();
            let numbers: &[_] = if is_indexed { &["i"] } else { &["N", "0", "1", "2"] };
            let plain = self.pick(numbers);
            arguments.extend(has_number.then(|| self.fixed_or(plain, outer, 2)));
            arguments.extend(shares_level.then(|| self.pick(&outer.levels)));
            let head = match (is_indexed, is_replicated) {
                (true, _) => format!("rep {name}[i in K]"),
                (_, true) => {
                    let less = self.pick(&["N - 1", "N - 1", "N - 1", "1", "N - 2"]);
                    format!("rep {name}[1 + {}]", self.fixed_or(less, &Scope::default(), 2))
                }
                _ => format!("join {name}"),
            };
            writeln!(text, "{head}: {model}({});", arguments.join(", ")).unwrap();
            Part { name, is_replicated, contents: contents.clone() }
        };
        (0..copies).map(copy).collect()
    }

    fn argument(&mut self, outer: &Scope, port: &Place, is_indexed: bool) -> String {
        let fits = |place: &Place| {
            let has_cell = port.axes.is_empty() && place.axes == [Axis::Index];
            place.kind == port.kind && (has_cell || place.axes == port.axes)
        };
        let place = self.pick_if(&outer.own, fits).expect("a port is made for some place");
        let indices: &[_] = if is_indexed { &["i", "(i + 1) % K"] } else { &["0", "1"] };
        if place.axes == port.axes { place.name } else { place.at(vec![self.pick(indices).into()]) }
    }

    fn measures(&mut self, scope: &Scope, contents: &Contents) -> String {
        let mut all = Contents::default();
        contents.flatten("", &mut all);
        let mut measures = Vec::new();
        for activity in &all.activities {
            let name = &activity.name;
            measures.push(format!("total({HORIZON}, fired({name}))"));
            if activity.is_timed && self.features.policies && self.chance(0.3) {
                // The starts of an activity whose rate varies with a level cannot be counted.
                let reward = if self.features.fluid || self.features.straight {
                    "active"
                } else {
                    self.pick(&["started", "active"])
                };
                measures.push(format!("total({HORIZON}, {reward}({name}))"));
            } else if activity.has_cases && self.chance(0.5) {
                measures.push(format!("total({HORIZON}, fired({name}.first))"));
            } else if !activity.ends_with_others && self.chance(0.15) {
                measures.push(format!("total({HORIZON}, {} * fired({name}))", self.int(scope, 1)));
            }
        }
        for place in &all.places {
            measures.push(match self.rng.u32(0..8) {
                0 if matches!(place.kind, Kind::Tokens(_)) && !self.features.straight => {
                    let factor = self.fixed_or(1, scope, 3);
                    format!("total({HORIZON}, {factor} * entered({}))", place.name)
                }
                0..4 => format!("at({{0, {HORIZON}}}, {})", place.name),
                _ => format!("average({HORIZON}, {})", place.name),
            });
        }
        // A total does not show a token that has gone to the wrong cell.
        for place in all.places.iter().filter(|place| place.axes.contains(&Axis::Index)) {
            let index = |&axis| if axis == Axis::Index { self.pick(&["0", "1"]) } else { "all" };
            let cell = place.at(place.axes.iter().map(index).map(String::from).collect());
            measures.push(format!("average({HORIZON}, {cell})"));
        }
        while measures.len() > MOST_MEASURES {
            measures.remove(self.rng.usize(..measures.len()));
        }
        for _ in 0..2 {
            measures.push(format!("average(1, {HORIZON}, {})", self.fold(scope, 2)));
        }
        measures.extend(self.nested_calls(scope));
        if self.features.long_run {
            measures.extend(self.long_run_measures(scope, &all));
        }
        measures.push(format!("reach({{1, {HORIZON}}}, {})", self.predicate(scope, 1)));
        if self.features.fluid {
            measures.extend(self.fluid_measures(scope, &all.fluids));
        }
        measures.iter().enumerate().map(|(n, text)| format!("measure m{n} = {text};\n")).collect()
    }

    /// Their rewards are bounded, since the marking need not be.
    fn long_run_measures(&mut self, scope: &Scope, all: &Contents) -> Vec<String> {
        let (activity, place) = (self.pick(&all.activities).name, self.pick(&all.places).name);
        let mut measures = vec![
            format!("steady(fired({activity}))"),
            format!("steady(min({place}, 3))"),
            format!("steady({})", self.predicate(scope, 1)),
        ];
        let [from, to] = [(); 2].map(|()| self.predicate(scope, 0));
        match self.rng.u32(0..4) {
            0 => measures.push(format!("variance(steady({}))", self.small(scope, 3))),
            1 => measures.push(format!("passage({from}, {to})")),
            _ => {}
        }
        measures
    }
}

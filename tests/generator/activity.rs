//! Random activities.

use super::Generator;
use super::scope::{Activity, Axis, Kind, LEVELS, Place, Scope};

const CHOICES: &[&str] = &["newest", "oldest", "earliest", "latest", "random"];

/// Delays that meet each other at one instant.
const LATTICE: &[&str] = &["det(0.5)", "det(1)", "det(0.3)", "det(0.2)", "geometric(p: 0.6)"];

const CONTINUOUS: &[&str] = &[
    "uniform(0.2, 1.8)",
    "triangular(0.1, 0.5, 2)",
    "erlang(stages: 3, rate: 3)",
    "gamma(shape: 0.7, scale: 1.5)",
    "weibull(shape: 2, scale: speed)",
    "lognormal(mu: -0.2, sigma: 0.7)",
    "normal(mean: 0.8, sd: 0.6)",
    "pareto(shape: 2, scale: 0.4)",
    "beta(a: 2, b: 1.5)",
    "hyperexp(p: 0.3, rate1: 5, rate2: 0.7)",
];

/// Delays with an expression for `#`.
const VARYING: &[&str] = &[
    "uniform(0.1, 1 + #)",
    "erlang(stages: 1 + #, rate: 3)",
    "weibull(shape: 0.8 + #, scale: 1)",
    "mixture(0.4 * exp(1 + #), 0.6 * uniform(0.2, 1))",
];

#[derive(Clone, Copy, PartialEq)]
enum Style {
    Instant,
    Clocked,
    Firing,
}

/// An activity in the making. Its arcs add binders as they need them.
struct Draft {
    scope: Scope,
    binders: Vec<String>,
    most_binders: usize,
    /// The lowest level that it may feed.
    lowest: u32,
    /// It makes one token for each that it uses, at most.
    is_frugal: bool,
    /// What it does is the same in every marking.
    is_blind: bool,
    /// Its arcs may read the marking together with their own variables, which no `take` arc does.
    has_cellwise_arcs: bool,
    /// The cell of its first input arc, which its completion changes.
    source: Option<String>,
}

impl Generator {
    /// The first activity of a model is timed and has no predicate, so that something happens.
    pub(super) fn activity(
        &mut self,
        scope: Scope,
        depth: u32,
        is_first: bool,
    ) -> (String, Activity) {
        let style = match self.rng.u32(0..10) {
            0..3 if self.features.instants && !is_first => Style::Instant,
            3..7 if self.features.firings && !is_first => Style::Firing,
            _ => Style::Clocked,
        };
        let is_general = style != Style::Instant && self.features.general && self.chance(0.65);
        let is_lattice = is_general && self.chance(0.5);
        let has_policy = style != Style::Instant && self.features.policies && self.chance(0.7);
        let most = if self.features.unlimited_servers { "inf" } else { "3" };
        let has_limit = has_policy || (style == Style::Firing && most != "inf");
        let servers = has_limit.then(|| self.pick(&["1", "2", "2", most, most, "varying"]));
        let mut draft = Draft {
            scope,
            binders: Vec::new(),
            most_binders: [3, 1, 1][depth as usize],
            lowest: 0,
            is_frugal: match style {
                Style::Instant => most == "inf",
                Style::Clocked => servers == Some("inf"),
                Style::Firing => is_lattice || most == "inf",
            },
            is_blind: style == Style::Firing && is_lattice,
            has_cellwise_arcs: style != Style::Firing,
            source: None,
        };

        let is_source = style == Style::Clocked
            && !draft.is_frugal
            && self.chance(if is_first { 0.7 } else { 0.1 });
        let mut clauses = if is_source { Vec::new() } else { self.inputs(&mut draft, style) };
        let has_cases = self.chance(0.3);
        let mut effects = Vec::new();
        if has_cases {
            effects.extend(self.cases(&mut draft));
        }
        if !has_cases || (!draft.is_frugal && self.chance(0.3)) {
            effects.insert(0, self.effects(&mut draft));
        }
        if is_source {
            effects.splice(..0, self.arc(&mut draft, 0, false).map(|arc| format!("out {arc};")));
        }
        let scope = &draft.scope;
        if !is_first && self.chance(0.55) {
            let position = self.rng.usize(..=clauses.len());
            clauses.insert(position, format!("when {};", self.predicate(scope, 2)));
        }
        if self.features.bounded && !draft.is_frugal {
            let tokens = scope.own.iter().filter(|place| matches!(place.kind, Kind::Tokens(_)));
            clauses.extend(tokens.map(|place| format!("when {} < 4;", place.name)));
        }
        if is_first && self.features.firings {
            effects.splice(..0, self.alarm(scope).map(|(_, turn)| format!("do {{ {turn} }}")));
        }
        let has_levels = !scope.levels.is_empty();
        let has_flows = has_levels && style != Style::Instant && (is_first || self.chance(0.4));
        if has_flows {
            clauses.extend(self.flows(scope, is_first));
        } else if has_levels && self.chance(0.7) {
            clauses.push(format!("when {};", self.threshold(scope)));
        }
        if has_levels && !draft.is_blind && self.chance(0.25) {
            effects.insert(0, self.jump(scope));
        }
        if style != Style::Clocked || is_lattice {
            clauses.extend(self.rank(scope));
        }
        clauses.extend(servers.map(|servers| match servers {
            "varying" => format!("servers {};", self.small(scope, 3)),
            _ => format!("servers {servers};"),
        }));
        match style {
            Style::Clocked if has_policy => {
                clauses.extend(self.policies(scope, servers != Some("1")))
            }
            Style::Firing if self.chance(0.6) => {
                clauses
                    .extend(self.alarm(scope).map(|(test, _)| format!("interrupt when {test};")));
            }
            _ => {}
        }

        // Beside some arcs, the checker refuses an interrupt together with a rate that varies.
        let has_interrupt = clauses.iter().any(|clause| clause.starts_with("interrupt"));
        let timing = match (style, is_general, is_lattice, self.chance(0.3)) {
            (Style::Instant, ..) => "instant".into(),
            (_, false, _, true) if has_levels && !has_interrupt => {
                format!("exp({})", self.fluid_rate(scope, !has_flows))
            }
            (_, false, ..) => format!("exp({})", self.rate(scope)),
            (_, _, true, true) => format!("det(0.25 * (1 + {}))", self.small(scope, 3)),
            (_, _, false, true) => self.pick(VARYING).replace('#', &self.small(scope, 2)),
            _ => self.pick(if is_lattice { LATTICE } else { CONTINUOUS }).into(),
        };
        let name = self.name("a");
        let binders = match draft.binders.join(", ") {
            list if list.is_empty() => list,
            list => format!("({list})"),
        };
        let body: String = clauses.iter().chain(&effects).map(|c| format!("    {c}\n")).collect();
        let body = body.replace("    \n", "");
        let text = format!("activity {name}{binders}: {timing} {{\n{body}}}\n");
        let is_timed = style != Style::Instant;
        (text, Activity { name, is_timed, has_cases, ends_with_others: draft.is_blind })
    }

    fn inputs(&mut self, draft: &mut Draft, style: Style) -> Vec<String> {
        let keyword = if style == Style::Firing { "take" } else { "in" };
        let top = if style == Style::Instant { LEVELS - 1 } else { LEVELS };
        let is_source = |place: &Place| matches!(place.kind, Kind::Tokens(level) if level < top);
        let source = self.pick_if(&draft.scope.own, is_source).expect("each model has level 0");
        if let (Style::Instant, Kind::Tokens(level)) = (style, source.kind) {
            draft.lowest = level + 1;
        }
        // This arc always takes a token.
        let weight = self.pick(&["", "", "", "", "", "2 * "]);
        let source = self.cell(draft, &source, false);
        let mut arcs = vec![format!("{keyword} {weight}{source};")];
        draft.source = Some(source);
        if self.chance(0.3) {
            arcs.extend(self.arc(draft, 0, true).map(|arc| format!("{keyword} {arc};")));
        }
        arcs
    }

    /// An arc of one token, or if it is `free`, of any weight and any set of colours.
    fn arc(&mut self, draft: &mut Draft, lowest: u32, free: bool) -> Option<String> {
        let suits = |place: &Place| matches!(place.kind, Kind::Tokens(level) if level >= lowest);
        let place = self.pick_if(&draft.scope.own, suits)?;
        if free && draft.has_cellwise_arcs && self.features.sets && self.chance(0.15) {
            return Some(self.cellwise_arc(&draft.scope, &place));
        }
        let cell = self.cell(draft, &place, free);
        Some(match self.rng.u32(0..10) {
            0 if free => format!("2 * {cell}"),
            1 if free => format!("{} * {cell}", self.small(&draft.scope, 2)),
            _ => cell,
        })
    }

    /// An arc that declares variables, which its weight and its other indices may read.
    fn cellwise_arc(&mut self, scope: &Scope, place: &Place) -> String {
        let mut inner = scope.clone();
        let index = |&axis| match (axis, self.rng.u32(0..4)) {
            (Axis::Index, 0) => format!("all - {}", self.int(&inner, 1)),
            (Axis::Index, 1) => format!("{} % K", self.int(&inner, 1)),
            _ => self.binder(&mut inner, axis).1,
        };
        let cell = place.at(place.axes.iter().map(index).collect());
        format!("{} * {cell}", self.small(&inner, 1))
    }

    fn cell(&mut self, draft: &mut Draft, place: &Place, allows_sets: bool) -> String {
        let index = |&axis: &Axis| {
            let known = self.variable(&draft.scope, axis);
            if allows_sets && self.features.sets && self.chance(0.3) {
                if axis == Axis::Index {
                    let source = draft.source.clone().filter(|_| self.rng.bool());
                    return format!(
                        "all - {}",
                        source.unwrap_or_else(|| self.int(&draft.scope, 1))
                    );
                }
                let set = self.colours(axis);
                return known
                    .filter(|_| self.rng.bool())
                    .map_or(set.clone(), |x| format!("{set} - {x}"));
            }
            let has_room = draft.binders.len() < draft.most_binders;
            let wants_new = match (&known, axis) {
                (None, Axis::Index) => has_room && self.chance(0.7),
                (None, _) => true,
                (Some(_), _) => has_room && self.chance(0.25),
            };
            if wants_new {
                let (name, binder) = self.binder(&mut draft.scope, axis);
                draft.binders.push(binder);
                return name;
            }
            match known {
                _ if !draft.is_blind => {
                    self.index(&draft.scope, axis).expect("a variable is known")
                }
                known => known.unwrap_or_else(|| "0".into()),
            }
        };
        place.at(place.axes.iter().map(index).collect())
    }

    fn effects(&mut self, draft: &mut Draft) -> String {
        let mut effects = Vec::new();
        let arcs = if draft.is_frugal { 1 } else { self.pick(&[0, 1, 1, 1, 1, 2, 2]) };
        for _ in 0..arcs {
            let arc = self.arc(draft, draft.lowest, !draft.is_frugal);
            effects.extend(arc.map(|arc| format!("out {arc};")));
        }
        if self.features.gates && !draft.is_frugal && self.chance(0.5) {
            let gate = format!("do {{ {} }}", self.statement(&draft.scope, draft.lowest, 2));
            effects.insert(self.rng.usize(..=effects.len()), gate);
        }
        effects.join(" ")
    }

    fn cases(&mut self, draft: &mut Draft) -> Vec<String> {
        let heads = match self.rng.u32(0..3) {
            0 if !draft.is_blind => {
                vec![format!("first: {} / 4", self.small(&draft.scope, 4)), "else".into()]
            }
            1 => vec!["first: 0.5".into(), "0.2".into(), "0.3".into()],
            _ => vec!["first: 0.3".into(), "else".into()],
        };
        heads.iter().map(|head| format!("case {head} {{ {} }}", self.effects(draft))).collect()
    }

    fn rank(&mut self, scope: &Scope) -> Vec<String> {
        let weight = match self.rng.u32(0..5) {
            0 => Some("3".into()),
            1 => Some(self.small(scope, 3)),
            2 => Some(self.rate(scope)),
            _ => None,
        };
        let priority = match self.rng.u32(0..8) {
            0 | 1 => Some(self.pick(&["1", "-1"]).into()),
            2 if !self.features.straight => Some(self.small(scope, 1)),
            _ => None,
        };
        let weight = weight.map(|weight| format!("weight {weight};"));
        weight.into_iter().chain(priority.map(|priority| format!("priority {priority};"))).collect()
    }

    fn policies(&mut self, scope: &Scope, has_servers: bool) -> Vec<String> {
        let memory = self.pick(&["enabling", "enabling", "age", "age", "age", "resample"]);
        // Whether a comparison that decides nothing begins a new marking is left to the engine.
        let counts_markings = !self.features.fluid;
        let memory = if memory == "resample" && !counts_markings { "age" } else { memory };
        let mut clauses = vec![format!("memory {memory};")];
        if has_servers && self.chance(0.7) {
            clauses.push(format!("drop {};", self.pick(CHOICES)));
        }
        if has_servers && memory == "age" && self.chance(0.7) {
            clauses.push(format!("resume {};", self.pick(CHOICES)));
        }
        if memory != "resample" && self.chance(0.35) {
            let watched = self.int(scope, 1);
            clauses.push(match self.rng.u32(0..3) {
                0 if counts_markings => format!("restart when {};", self.predicate(scope, 1)),
                1 => format!("restart when {watched} > old({watched});"),
                _ => format!("restart when {watched} != old({watched});"),
            });
        }
        clauses
    }
}

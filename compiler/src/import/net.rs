//! The net that every reader produces and the writer consumes. Names are the source tool's.

use std::collections::BTreeSet;

use index_vec::IndexVec;

use super::bag::Bag;
use super::colour::Class;
use super::expr::{Expr, Op};
use super::problem::{Origin, Problem};
use crate::model::Type;

macro_rules! ids {
    ($($name:ident),*) => {$( index_vec::define_index_type! { pub struct $name = u32; } )*};
}
ids!(ClassId, ParamId, PlaceId, TransitionId, VariableId);

#[derive(Debug, Default)]
pub struct ImportedNet {
    /// Says which tool and which net, to complete "Imported from".
    pub source: String,
    /// What the author wrote beside the net.
    pub notes: Vec<String>,
    pub params: IndexVec<ParamId, Param>,
    pub classes: IndexVec<ClassId, Class>,
    pub variables: IndexVec<VariableId, Variable>,
    pub places: IndexVec<PlaceId, Place>,
    pub transitions: IndexVec<TransitionId, Transition>,
    pub measures: Vec<Measure>,
    pub warnings: Vec<Problem>,
}

#[derive(Debug)]
pub struct Param {
    pub name: String,
    pub origin: Origin,
    pub ty: Type,
    /// Absent when the user must give it.
    pub value: Option<Expr>,
}

#[derive(Debug)]
pub struct Variable {
    pub name: String,
    pub class: ClassId,
}

#[derive(Debug)]
pub struct Place {
    pub name: String,
    pub domain: Vec<ClassId>,
    /// It holds a real amount, and has no colours.
    pub continuous: bool,
    pub initial: Bag,
}

/// It has one instance for each binding of the variables that it mentions.
#[derive(Debug)]
pub struct Transition {
    pub name: String,
    pub origin: Origin,
    pub timing: Timing,
    pub servers: Servers,
    pub guard: Expr,
    pub arcs: Vec<Arc>,
    /// Transitions that can disable this one for no more than a vanishing marking, which must cost
    /// it its clock.
    pub reset_by: Vec<TransitionId>,
}

#[derive(Debug)]
pub enum Timing {
    Immediate { weight: Expr, priority: Expr },
    Exponential(Expr),
    General(Delay),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Delay {
    Fixed(Expr),
    Uniform {
        min: Expr,
        max: Expr,
    },
    /// Symmetric.
    Triangular {
        min: Expr,
        max: Expr,
    },
    Erlang {
        rate: Expr,
        stages: Expr,
    },
    /// The lesser of an exponential delay and `max`.
    Truncated {
        rate: Expr,
        max: Expr,
    },
    Pareto {
        scale: Expr,
        shape: Expr,
    },
    /// `x^power * exp(-rate * x)` between the bounds. It is a density only as part of a mixture.
    Piece {
        power: u32,
        rate: Expr,
        min: Expr,
        max: Option<Expr>,
    },
    /// Weighted parts, each `Fixed`, `Uniform`, `Erlang` or `Piece`.
    Mixture(Vec<(Expr, Delay)>),
}

#[derive(Debug, PartialEq)]
pub enum Servers {
    One,
    UpTo(Expr),
    Infinite,
}

#[derive(Clone, Debug)]
pub struct Arc {
    pub kind: ArcKind,
    pub place: PlaceId,
    pub bag: Bag,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArcKind {
    Input,
    Output,
    Inhibitor,
}

#[derive(Debug)]
pub struct Measure {
    pub name: String,
    pub doc: String,
    /// Arithmetic on `Op::Mean` and `Expr::Throughput`.
    pub formula: Expr,
    /// Absent for the long run.
    pub time: Option<Expr>,
}

impl ImportedNet {
    pub fn warn(&mut self, origin: &Origin, message: impl Into<String>) {
        self.warnings.push(origin.problem(message));
    }

    pub fn add_variable(&mut self, name: &str, class: ClassId) -> VariableId {
        self.variables.push(Variable { name: name.into(), class })
    }

    /// The number of tokens in a place, of any colour.
    pub fn total(&self, place: PlaceId) -> Expr {
        Expr::Tokens(place, vec![None; self.places[place].domain.len()])
    }

    /// The measures that a model without any reports.
    pub fn basic_measures(&self, time: Option<&Expr>) -> Vec<Measure> {
        let tokens = self
            .places
            .iter_enumerated()
            .map(|(id, place)| (format!("tokens({})", place.name), Op::Mean.of([self.total(id)])));
        let throughputs = self.transitions.iter_enumerated().map(|(id, transition)| {
            (format!("throughput({})", transition.name), Expr::Throughput(id, Expr::TRUE.into()))
        });
        let all = tokens.chain(throughputs).map(|(name, formula)| Measure {
            name,
            doc: String::new(),
            formula,
            time: time.cloned(),
        });
        all.filter(|measure| self.can_express(measure)).collect()
    }

    /// A throughput at an instant is a rate times the busy servers, which only an exponential
    /// transition has.
    pub fn can_express(&self, measure: &Measure) -> bool {
        let has_no_rate = |expr: &Expr| match expr {
            Expr::Throughput(id, _) => {
                !matches!(self.transitions[*id].timing, Timing::Exponential(_))
            }
            _ => false,
        };
        measure.time.is_none() || !measure.formula.any(&has_no_rate)
    }

    /// Every expression in the net.
    pub fn exprs(&self) -> Vec<&Expr> {
        let sizes = self.classes.iter().flat_map(Class::bounds);
        let markings = self.places.iter().flat_map(|place| place.initial.weights());
        let measures = self.measures.iter().flat_map(|m| m.time.iter().chain([&m.formula]));
        let transitions = self.transitions.iter().flat_map(Transition::exprs);
        let values = self.params.iter().flat_map(|param| &param.value);
        values.chain(sizes).chain(markings).chain(transitions).chain(measures).collect()
    }
}

impl Transition {
    pub fn new(name: &str, origin: Origin, timing: Timing, servers: Servers) -> Transition {
        let (name, arcs, reset_by) = (name.into(), Vec::new(), Vec::new());
        Transition { name, origin, timing, servers, guard: Expr::TRUE, arcs, reset_by }
    }

    pub fn is_immediate(&self) -> bool {
        matches!(self.timing, Timing::Immediate { .. })
    }

    pub fn arcs(&self, kind: ArcKind) -> impl Iterator<Item = &Arc> {
        self.arcs.iter().filter(move |arc| arc.kind == kind)
    }

    pub fn places(&self, kind: ArcKind) -> BTreeSet<PlaceId> {
        self.arcs(kind).map(|arc| arc.place).collect()
    }

    pub fn exprs(&self) -> Vec<&Expr> {
        let mut all = match &self.timing {
            Timing::Immediate { weight, priority } => vec![weight, priority],
            Timing::Exponential(rate) => vec![rate],
            Timing::General(delay) => delay.arguments(),
        };
        if let Servers::UpTo(servers) = &self.servers {
            all.push(servers);
        }
        all.push(&self.guard);
        all.extend(self.arcs.iter().flat_map(|arc| arc.bag.weights()));
        all
    }

    /// Those on input arcs first, in the order in which they appear.
    pub fn variables(&self) -> Vec<VariableId> {
        let kinds = [ArcKind::Input, ArcKind::Inhibitor, ArcKind::Output];
        let arcs = kinds.into_iter().flat_map(|kind| self.arcs(kind));
        let on_arcs = arcs.flat_map(|arc| arc.bag.tuple_colours());
        let elsewhere = self.exprs().into_iter().flat_map(Expr::free_colours);
        let mut found = Vec::new();
        for variable in on_arcs.chain(elsewhere).filter_map(|colour| colour.variable()) {
            if !found.contains(&variable) {
                found.push(variable);
            }
        }
        found
    }
}

impl Delay {
    pub fn arguments(&self) -> Vec<&Expr> {
        match self {
            Delay::Fixed(delay) => vec![delay],
            Delay::Uniform { min: a, max: b }
            | Delay::Triangular { min: a, max: b }
            | Delay::Erlang { rate: a, stages: b }
            | Delay::Truncated { rate: a, max: b }
            | Delay::Pareto { scale: a, shape: b } => vec![a, b],
            Delay::Piece { rate, min, max, .. } => [rate, min].into_iter().chain(max).collect(),
            Delay::Mixture(parts) => parts
                .iter()
                .flat_map(|(weight, part)| std::iter::once(weight).chain(part.arguments()))
                .collect(),
        }
    }
}

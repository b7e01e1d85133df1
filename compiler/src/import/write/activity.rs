//! Transitions as activities.

use super::Writer;
use super::expr::Level;
use super::lines::{WIDTH, wrapped};
use super::names::declared;
use crate::import::bag::{Bag, Set, Term};
use crate::import::colour::{Base, Colour};
use crate::import::expr::{Expr, Op};
use crate::import::net::*;

impl Writer<'_> {
    pub(super) fn activity(&self, id: TransitionId) -> String {
        let transition = &self.net.transitions[id];
        let binders: Vec<_> =
            self.bindings[id].iter().map(|&variable| self.binder(variable)).collect();
        let binders =
            if binders.is_empty() { String::new() } else { format!("({})", binders.join(", ")) };
        let timing = match &transition.timing {
            Timing::Immediate { .. } => "instant".into(),
            Timing::Exponential(rate) => format!("exp({})", self.expr(rate)),
            Timing::General(delay) => self.delay(delay),
        };
        let head = format!(
            "activity {}{binders}: {timing}",
            declared(&self.transitions[id], &transition.name)
        );
        let clauses = self.clauses(id, transition);
        let line = format!("{head} {{ {} }}", clauses.join(" "));
        if clauses.is_empty() {
            return format!("{head} {{}}");
        }
        if line.chars().count() <= WIDTH {
            return line;
        }
        let lines =
            clauses.iter().flat_map(|clause| clause.lines()).map(|line| format!("    {line}\n"));
        format!("{head} {{\n{}}}", lines.collect::<String>())
    }

    fn clauses(&self, id: TransitionId, transition: &Transition) -> Vec<String> {
        let is_fluid = |arc: &&Arc| self.net.places[arc.place].continuous;
        let amounts = |kind| {
            transition
                .arcs(kind)
                .filter(is_fluid)
                .flat_map(|arc| arc.bag.weights().map(|weight| (arc.place, weight)))
        };
        let arcs = |word, kind| {
            let arcs = transition.arcs(kind).filter(|arc| !is_fluid(arc));
            let arcs: Vec<_> = arcs
                .flat_map(|arc| arc.bag.0.iter().map(|term| self.arc(arc.place, term)))
                .collect();
            wrapped(word, &arcs)
        };
        let when = |condition: &Expr| format!("when {};", self.expr(condition));
        // A test of colours alone comes first, since it rules a binding out for good. So does any
        // test that may be there to keep the weight of an arc from being negative.
        let mut weights = transition.arcs(ArcKind::Input).flat_map(|arc| arc.bag.weights());
        let may_protect = weights.any(Expr::reads_marking);
        let (late, early): (Vec<_>, Vec<_>) = transition
            .guard
            .conjuncts()
            .iter()
            .partition(|test| test.reads_marking() && !may_protect);
        let mut clauses: Vec<_> = early.into_iter().map(when).collect();
        clauses.extend(arcs("in", ArcKind::Input));
        let covered = |(place, amount): (_, &Expr)| {
            when(&Op::GreaterEqual.of([self.net.total(place), amount.clone()]))
        };
        clauses.extend(amounts(ArcKind::Input).map(covered).chain(late.into_iter().map(when)));
        clauses.extend(arcs("out", ArcKind::Output));

        let jumps = [(ArcKind::Input, "-="), (ArcKind::Output, "+=")].into_iter().flat_map(
            |(kind, sign)| {
                amounts(kind).map(move |(place, amount)| {
                    format!("{} {sign} {};", self.places[place], self.expr(amount))
                })
            },
        );
        let resets = self
            .resets
            .iter()
            .filter(|(other, _)| self.net.transitions[*other].reset_by.contains(&id));
        let resets = resets.map(|(other, count)| {
            format!("if ({}) {count}++;", self.expr(&self.enabled(*other).denied()))
        });
        let code: Vec<_> = jumps.chain(resets).collect();
        clauses.extend((!code.is_empty()).then(|| format!("do {{ {} }}", code.join(" "))));
        let own = self.resets.iter().filter(|(own, _)| *own == id);
        clauses.extend(own.map(|(_, count)| format!("restart when {count} != old({count});")));

        if let Timing::Immediate { weight, priority } = &transition.timing {
            let is_usual = matches!(weight, Expr::Int(1) | Expr::Real(1.0));
            clauses.extend((!is_usual).then(|| format!("weight {};", self.expr(weight))));
            clauses
                .extend(self.has_priorities.then(|| format!("priority {};", self.expr(priority))));
        }
        let fitting = amounts(ArcKind::Input).filter(|(_, amount)| **amount != Expr::ZERO);
        let fitting = fitting.map(|(place, amount)| {
            Op::Floor.of([Op::Divide.of([self.net.total(place), amount.clone()])])
        });
        clauses
            .extend(self.servers(transition, fitting).map(|servers| format!("servers {servers};")));
        clauses
    }

    /// Without an input arc that limits them, a transition has one server.
    fn servers(
        &self,
        transition: &Transition,
        fitting: impl Iterator<Item = Expr>,
    ) -> Option<String> {
        let inputs = || transition.arcs(ArcKind::Input);
        let empties = |arc: &Arc| arc.bag == Bag::marking(arc.place, self.net);
        let limit = match &transition.servers {
            _ if inputs().all(empties) => return None,
            _ if inputs().flat_map(|arc| arc.bag.weights()).all(|weight| *weight == Expr::ZERO) => {
                return None;
            }
            Servers::One => return None,
            Servers::UpTo(limit) => Some(limit.clone()),
            Servers::Infinite => None,
        };
        let limit = limit.into_iter().chain(fitting).reduce(|a, b| Op::Min.of([a, b]));
        let mut sizes = Vec::new();
        for term in inputs().flat_map(|arc| &arc.bag.0) {
            let is_sure = matches!(term.weight, Expr::Int(1..) | Expr::Real(_) | Expr::Param(_));
            if is_sure || (0..term.tuple.len()).any(|axis| term.weight.reads_axis(axis)) {
                return Some(limit.map_or("inf".into(), |limit| self.expr(&limit)));
            }
            sizes.push(Op::Greater.of([term.weight.clone(), Expr::ZERO]));
        }
        let limit = limit.unwrap_or(Expr::Int(i64::MAX));
        Some(self.expr(&Op::If.of([Expr::some(sizes), limit, Expr::ONE])))
    }

    /// Of a transition without colours.
    fn enabled(&self, id: TransitionId) -> Expr {
        let transition = &self.net.transitions[id];
        let covered = transition.places(ArcKind::Input).into_iter().map(|place| {
            let weights = transition
                .arcs(ArcKind::Input)
                .filter(|arc| arc.place == place)
                .flat_map(|arc| arc.bag.weights());
            Op::GreaterEqual.of([self.net.total(place), Expr::sum(weights.cloned())])
        });
        Expr::all(covered.chain([transition.guard.clone()]))
    }

    /// A set that no index can say becomes a variable, and a test of it in the weight.
    pub(super) fn arc(&self, place: PlaceId, term: &Term) -> String {
        let (mut index, mut tests) = (Vec::new(), Vec::new());
        for (axis, (set, &class)) in
            term.tuple.iter().zip(&self.net.places[place].domain).enumerate()
        {
            let layout = &self.classes[class];
            let colour = |set: &Set| set.one().map(|colour| self.colour(colour));
            let plain = layout
                .index(&self.net.classes[class], set, &colour)
                .filter(|_| !term.weight.reads_axis(axis));
            index.push(plain.unwrap_or_else(|| {
                tests.push(set.contains(Colour::new(class, Base::Axis(axis)), self.net));
                format!("{} in {}", self.axes[axis], layout.name)
            }));
        }
        let index =
            if index.is_empty() { String::new() } else { format!("[{}]", index.join(", ")) };
        match term.weight.clone().only_if(Expr::all(tests)) {
            Expr::Int(1) => format!("{}{index}", self.places[place]),
            weight => {
                format!("{} * {}{index}", self.operand(&weight, Level::Product), self.places[place])
            }
        }
    }

    fn delay(&self, delay: &Delay) -> String {
        let text = |expr| self.expr(expr);
        match delay {
            Delay::Fixed(delay) => format!("det({})", text(delay)),
            Delay::Uniform { min, max } => format!("uniform({}, {})", text(min), text(max)),
            Delay::Triangular { min, max } => {
                let mode = Op::Divide.of([min.clone().plus(max.clone()), Expr::Int(2)]);
                format!("triangular({}, {}, {})", text(min), self.expr(&mode), text(max))
            }
            Delay::Erlang { rate, stages } => {
                format!("erlang(stages: {}, rate: {})", text(stages), text(rate))
            }
            Delay::Truncated { rate, max } => {
                format!("capped_exp(rate: {}, max: {})", text(rate), text(max))
            }
            Delay::Pareto { scale, shape } => {
                format!("pareto(shape: {}, scale: {})", text(shape), text(scale))
            }
            Delay::Piece { power, rate, min, max } => {
                let power = Expr::Int((*power).into());
                let given = [("power", &power), ("rate", rate), ("min", min)]
                    .into_iter()
                    .filter(|(_, value)| **value != Expr::ZERO);
                let given = given.chain(max.iter().map(|max| ("max", max)));
                let arguments: Vec<_> =
                    given.map(|(name, value)| format!("{name}: {}", self.expr(value))).collect();
                format!("piece({})", arguments.join(", "))
            }
            Delay::Mixture(parts) => {
                let part = |(weight, part): &(Expr, Delay)| {
                    format!("{} * {}", self.operand(weight, Level::Product), self.delay(part))
                };
                let parts: Vec<_> = parts.iter().map(part).collect();
                if parts.iter().map(String::len).sum::<usize>() < WIDTH / 2 {
                    return format!("mixture({})", parts.join(", "));
                }
                format!("mixture(\n    {}\n)", parts.join(",\n    "))
            }
        }
    }
}

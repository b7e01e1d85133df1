//! A plan in words: how the model will be simulated, and its causal-connection tables.

use std::collections::BTreeSet;
use std::fmt::Write;

use modelc_runtime::engine::Stage;

use super::lanes::{LaneObstacle, Lanes, NoLanes};
use super::{
    Derived, FactorGroup, ObserverKind, Obstacle, Pattern, Plan, Reason, RepNodeId, Rule, Schedule,
    Storage, Subject, Wakes, ir, reads_of,
};
use crate::model::source::Span;
use crate::model::{
    BinaryOp, Binder, Cell, DimId, DimKind, Expr, ExprKind, PlaceId, StmtKind, VarId,
};

/// Fewer checks than this cost no more than the rest of an event.
const MANY_INSTANCES: i64 = 50;

impl Plan {
    /// One line for each choice that bears on speed.
    pub fn notes(&self) -> Vec<String> {
        let rep_nodes = self.rep_nodes.iter_enumerated().map(|(id, rep_node)| {
            match (rep_node.obstacle, self.clocked_rule_in(id)) {
                (Some(obstacle), _) => self.kept_apart(rep_node.dim, obstacle),
                (None, Some(rule)) => format!(
                    "{} keep clocks of their own for `{}`, so `auto` keeps them apart; `symbolic` can count them",
                    self.members(rep_node.dim),
                    rule.name
                ),
                (None, None) => format!("{} are counted by state, when there are enough of them", self.members(rep_node.dim)),
            }
        });
        let unreplicated =
            self.unreplicated.iter().map(|&(class, obstacle)| self.kept_apart(class, obstacle));
        let late = self.rules.iter().filter_map(|rule| {
            let activity = &self.model.activities[rule.origin.family];
            let is_bound = |var| rule.binders.iter().any(|binder| binder.var == var);
            let counted = activity
                .binders
                .iter()
                .zip(&rule.origin.binding)
                .filter(|(_, shown)| shown.is_none());
            let open = rule
                .drawn()
                .iter()
                .chain(counted.map(|(binder, _)| binder))
                .filter(|b| !is_bound(b.var));
            let names: Vec<_> =
                open.map(|binder| format!("`{}`", self.model.vars[binder.var].name)).collect();
            (!names.is_empty()).then(|| {
                format!(
                    "`{}` is one event for all values of {}",
                    activity.name,
                    names.join(" and ")
                )
            })
        });
        let mut notes: Vec<_> =
            rep_nodes.chain(unreplicated).chain(late).chain(self.broadcasts()).collect();
        notes.dedup();
        notes.extend(Lanes::new(self).err().map(|no_lanes| self.no_lanes(no_lanes)));
        notes
    }

    fn line(&self, span: Span) -> String {
        let (sources, line) = (&self.model.sources, self.model.sources.site(span).line);
        match span.file.raw() {
            0 => format!("line {line}"),
            _ => format!("line {line} of {}", sources.files()[span.file].name),
        }
    }

    fn no_lanes(&self, NoLanes(obstacle, span): NoLanes) -> String {
        use LaneObstacle::*;
        let why = match obstacle {
            FluidPlace => "has a fluid place",
            Clocks => "has a delay that needs a clock",
            ReplicasOrColours => "has replicas or colours",
            OpenSize => "has a size that a parameter sets",
            TooManyInstances(most) => &format!("has more than {most} activity instances"),
            TooManyValues(most) => &format!("has more than {most} cells and rewards"),
            TooManyStatements => "has too much code in its activities",
            NoTimedActivity => "has no timed activity",
            NoMeasure => "has no measure",
            EnteredReward => "has a place with an `entered` reward",
            MixedReward => "adds in zero time to a reward that has a rate",
            VaryingPriority => "has a priority that is not constant",
            Fold => "has a long `sum`, `count`, `min` or `max`",
            Call => "calls a function that cannot be inlined",
            ControlFlow => "has a loop, `switch` or `return`",
            Operator(symbol) => &format!("applies `{symbol}` to the marking"),
            WideIndex => "computes an index into a long array",
            WholeArray => "has a range that a single arc covers",
            LateDraw => "has a binder that is drawn at completion",
            LargeIntegers => "may make integers too large for a float",
        };
        let subject = span.map_or("the net".to_owned(), |span| self.line(span));
        format!("no vector lanes, because {subject} {why}")
    }

    /// How many values of a binder are checked one by one. Replicas that are counted by state cost no
    /// more for being many.
    fn checks_for(&self, binder: Binder, defaults: &[Expr]) -> Option<i64> {
        let is_counted = |id: RepNodeId| {
            self.rep_nodes[id].obstacle.is_none() && self.clocked_rule_in(id).is_none()
        };
        let size = ir::as_int(&self.given(self.model.size_of(binder), defaults));
        size.filter(|_| !self.rep_node_of(binder.dim).is_some_and(is_counted))
    }

    /// `expr` with each parameter at its default, where that is a literal.
    fn given(&self, expr: &Expr, defaults: &[Expr]) -> Expr {
        let mut expr = expr.clone();
        ir::for_each_expr(&mut expr, |part| {
            if let ExprKind::Param(param) = part.kind
                && ir::is_literal(&defaults[param.index()])
            {
                *part = defaults[param.index()].clone();
            }
        });
        ir::simplify(&self.model, &mut expr);
        expr
    }

    /// Where a change to one cell wakes many instances, so that an event costs more than constant time.
    fn broadcasts(&self) -> BTreeSet<String> {
        let (schedule, mut defaults) = (Schedule::new(self), Vec::new());
        for param in &self.model.params {
            defaults.push(self.given(&param.default, &defaults));
        }
        let notes = schedule.links.iter().flatten().filter_map(|link| {
            let Wakes::Matching { open, .. } = &link.wakes else { return None };
            let checks = open.iter().filter_map(|&binder| self.checks_for(binder, &defaults));
            let checks = Some(checks.fold(1, i64::saturating_mul)).filter(|&n| n >= MANY_INSTANCES)?;
            let line = self.line(match schedule.nodes[link.node].subject {
                Subject::Rule(rule) => self.rules[rule].origin.span,
                Subject::Entry(entry) | Subject::FactorGroup(entry) => {
                    self.rules[schedule.entries[entry].rules[0]].origin.span
                }
                Subject::Derived(derived) => self.model.places[derived].span,
                Subject::Observer(observer) => self.observers[observer].value.span,
            });
            let place = &self.model.places[link.place];
            let name = match (&self.storage[link.place], link.patterns.last()) {
                (Storage::Derived(_), _) => self.model.sources.text(place.span).lines().next()?,
                (Storage::Packed(members), Some(&Pattern::Constant(at))) => &self.model.places[members[at as usize]].name,
                _ => &place.name,
            };
            Some(format!("{line} reads `{name}` for each of {checks} values, so each change to it costs that many checks"))
        });
        notes.collect()
    }

    fn members(&self, dim: DimId) -> String {
        let dim = &self.model.dims[dim];
        let noun = if matches!(dim.kind, DimKind::Colours { .. }) { "colours" } else { "replicas" };
        format!("the {noun} of `{}`", dim.name)
    }

    fn kept_apart(&self, dim: DimId, Obstacle { reason, span }: Obstacle) -> String {
        let why = match reason {
            Reason::Ordered => "uses their order",
            Reason::Paired => "pairs them with each other, or with something that is counted",
            Reason::JointClocks => "keeps a clock for each pairing of them",
            Reason::ManyVariables => "binds too many of them at once",
            Reason::Compared => "compares them in a way that needs their identities",
            Reason::Broadcast => "changes many of them at once",
            Reason::Fluid => "gives each a fluid level",
            Reason::TotalInGate => "reads a total over them while it changes one",
        };
        format!("{} are kept apart, because {} {why}", self.members(dim), self.line(span))
    }

    /// For each event type, what it reads and writes and what it can disturb.
    pub fn tables(&self) -> String {
        let (schedule, mut text) = (Schedule::new(self), String::new());
        let mut row = |label: &str, items: Vec<String>| {
            let items = if items.is_empty() { "-".to_owned() } else { items.join(", ") };
            writeln!(text, "{label:<10}{items}").expect("a string grows");
        };
        for (id, rule) in self.rules.iter_enumerated() {
            let vars: Vec<_> = rule.binders.iter().map(|binder| binder.var).collect();
            let chance = rule.chance().into_iter();
            let by_all =
                chance.flat_map(|c| c.shared_tests.iter().chain(&c.shared).chain(&c.priority));
            let shared: Vec<_> = by_all
                .chain(rule.factor_group().into_iter().flat_map(FactorGroup::watched))
                .collect();
            row(if id.raw() == 0 { "event" } else { "\nevent     " }, vec![self.heading(rule)]);
            row("  reads", self.shown_reads(&vars, rule.watched()));
            if shared.iter().any(|expr| ir::reads_state(&self.model, expr)) {
                row("  shares", self.shown_reads(&vars, shared));
            }
            row("  writes", self.shown_writes(rule, &vars));
            row("  affects", self.affected(&schedule, rule, &vars));
        }
        for (id, storage) in self.storage.iter_enumerated() {
            let Storage::Derived(derived) = storage else { continue };
            let place = &self.model.places[id];
            let name = self
                .model
                .show_cell(&Cell { place: id, index: ir::indices(&place.axes, place.span) });
            let value = match derived {
                Derived::Memo(expr) => self.model.show_expr(expr),
                Derived::Pointer(expr) => {
                    let index = ir::index(place.axes[0].var, place.span);
                    self.model.show_expr(&ir::binary(BinaryOp::Equal, index, expr.clone()))
                }
                Derived::Fold { op, binder, body, .. } => {
                    self.model.show_expr(&ir::fold(*op, &[*binder], body.clone()))
                }
            };
            row("\nkept      ", vec![format!("{name} = {value}")]);
        }
        text
    }

    fn heading(&self, rule: &Rule) -> String {
        let kind = match rule.chance().map(|chance| chance.stage) {
            None => "clocks",
            Some(None) => "exponential",
            Some(Some(Stage::Instant)) => "instantaneous",
            Some(Some(Stage::Start)) => "start of a firing",
            Some(Some(Stage::Interrupt)) => "interrupt",
        };
        let binders: Vec<_> =
            rule.binders.iter().map(|binder| self.model.show_binder(binder)).collect();
        let binders =
            if binders.is_empty() { String::new() } else { format!("({})", binders.join(", ")) };
        format!(
            "{}{binders}: {kind}, line {}",
            rule.name,
            self.model.sources.site(rule.origin.span).line
        )
    }

    /// `*` stands for an index that only the marking decides.
    fn shown(&self, place: PlaceId, index: &[Option<Expr>]) -> String {
        let index: Vec<_> = index
            .iter()
            .map(|index| index.as_ref().map_or("*".to_owned(), |x| self.model.show_expr(x)))
            .collect();
        let name = &self.model.places[place].name;
        if index.is_empty() { name.clone() } else { format!("{name}[{}]", index.join(", ")) }
    }

    fn shown_reads(&self, vars: &[VarId], exprs: Vec<&Expr>) -> Vec<String> {
        reads_of(self, vars, exprs).iter().map(|read| self.shown(read.place, &read.index)).collect()
    }

    /// The cells that a rule may write. An index counts as known if the binders alone decide it.
    fn written(&self, rule: &Rule, vars: &[VarId]) -> Vec<(PlaceId, Vec<Option<Expr>>)> {
        let gates = rule.after.iter().flat_map(super::Act::gates);
        let assigned = gates
            .flat_map(|gate| ir::Reach::of_body(&self.model, gate).stmts)
            .filter_map(|stmt| match &stmt.kind {
                StmtKind::SetCell(cell, _) => Some(cell),
                _ => None,
            });
        let is_known = |index: &&Expr| {
            !ir::reads_state(&self.model, index)
                && index.free_variables().iter().all(|var| vars.contains(var))
        };
        let cells = rule.after.iter().flat_map(super::Act::targets).chain(assigned);
        cells
            .map(|cell| {
                (
                    cell.place,
                    cell.index.iter().map(|index| Some(index).filter(is_known).cloned()).collect(),
                )
            })
            .collect()
    }

    fn shown_writes(&self, rule: &Rule, vars: &[VarId]) -> Vec<String> {
        let mut seen = BTreeSet::new();
        let cells =
            self.written(rule, vars).into_iter().map(|(place, index)| self.shown(place, &index));
        cells.filter(|cell| seen.insert(cell.clone())).collect()
    }

    /// The events and measures that must be looked at after a rule, also by way of what is kept.
    fn affected(&self, schedule: &Schedule, rule: &Rule, vars: &[VarId]) -> Vec<String> {
        let (mut open, mut nodes) = (self.written(rule, vars), BTreeSet::new());
        while let Some((place, index)) = open.pop() {
            let links = schedule.links[place].iter();
            for (node, read) in links.flat_map(|l| l.reads.iter().map(move |read| (&l.node, read)))
            {
                let constant = |index: &Option<Expr>| index.as_ref().and_then(ir::as_int);
                let differs = |(a, b)| constant(a).zip(constant(b)).is_some_and(|(a, b)| a != b);
                if !index.iter().zip(&read.index).any(differs)
                    && nodes.insert(*node)
                    && let Subject::Derived(derived) = schedule.nodes[*node].subject
                {
                    open.push((derived, Vec::new()));
                }
            }
        }
        let names = nodes.into_iter().filter_map(|node| match schedule.nodes[node].subject {
            Subject::Derived(_) => None,
            Subject::Rule(rule) => Some(self.rules[rule].name.clone()),
            Subject::Entry(entry) | Subject::FactorGroup(entry) => {
                Some(self.rules[schedule.entries[entry].rules[0]].name.clone())
            }
            Subject::Observer(observer)
                if self.observers[observer].kind == ObserverKind::Condition =>
            {
                Some("(conditions)".to_owned())
            }
            Subject::Observer(_) => Some("(rewards)".to_owned()),
        });
        let mut seen = BTreeSet::new();
        names.filter(|name| seen.insert(name.clone())).collect()
    }
}

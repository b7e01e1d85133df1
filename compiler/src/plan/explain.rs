//! A plan in words: how the model will be simulated, and its causal-connection tables.

use std::collections::BTreeSet;
use std::fmt::Write;

use modelc_runtime::engine::Stage;

use super::{
    Derived, FactorGroup, ObserverKind, Obstacle, Plan, Reason, Rule, Schedule, Storage, Subject,
    ir, reads_of,
};
use crate::model::{BinaryOp, Cell, DimId, DimKind, Expr, PlaceId, StmtKind, Type, VarId};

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
            let drawn = rule.before.iter().find_map(|act| {
                if let super::Act::Draw(drawn, _) = act { Some(drawn) } else { None }
            });
            let counted = activity
                .binders
                .iter()
                .zip(&rule.origin.binding)
                .filter(|(_, shown)| shown.is_none());
            let open = drawn
                .into_iter()
                .flatten()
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
        notes
    }

    /// Where every instance in a large array reads one number, which then costs a check of each.
    fn broadcasts(&self) -> BTreeSet<String> {
        let (schedule, mut notes) = (Schedule::new(self), BTreeSet::new());
        for (id, readers) in schedule.readers.iter_enumerated() {
            let place = &self.model.places[id];
            for (node, _) in
                readers.iter().filter(|_| place.axes.is_empty() && place.ty() != Type::Bool)
            {
                let node = &schedule.nodes[*node];
                let span = match node.subject {
                    Subject::Rule(rule) => self.rules[rule].origin.span,
                    Subject::Derived(derived) => self.model.places[derived].span,
                    _ => continue,
                };
                let sizes = node.space.dense.iter().map(|&b| ir::as_int(self.model.size_of(b)));
                let instances = sizes.flatten().fold(1, i64::saturating_mul);
                if instances >= MANY_INSTANCES {
                    let (line, name) = (self.model.sources.site(span).line, &place.name);
                    notes.insert(format!(
                        "line {line} reads `{name}` for each of {instances} values, so each change to it costs that many checks"
                    ));
                }
            }
        }
        notes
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
        format!(
            "{} are kept apart, because line {} {why}",
            self.members(dim),
            self.model.sources.site(span).line
        )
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
            for (node, read) in &schedule.readers[place] {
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

//! Loop rerolling: turns the many rules of a large flat net into a few, with tables.
//!
//! Rules that differ only in their constants and places become one rule with a binder over them.
//! rustc then compiles each shape once, and the links between cells are expanded at start-up.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use modelc_runtime::interface::spec::Site;

use crate::model::source::{FileId, Span};
use crate::model::{
    ActivityId, Binder, Cell, DimId, Expr, ExprKind, Model, Occurrence, PlaceId, PlaceKind, Table,
    Type, fingerprint,
};
use crate::plan::ir::{self, Visitor, Walk};
use crate::plan::{Act, Observer, Plan, Rule, Storage, Trigger};

/// Nets with up to this many rules and observers stay as they are: straight code is faster.
const SMALL: usize = 48;

/// The fewest of one shape that are worth a table.
const WORTH_A_TABLE: usize = 3;

pub fn reroll(plan: &mut Plan) {
    let observers = plan.observers.len().saturating_sub(plan.model.measures.features.len());
    if plan.rules.len().max(observers).max(plan.model.places.len() / 2) <= SMALL {
        return;
    }
    pack_places(plan);
    let Plan { model, rules, observers, .. } = plan;
    let mut families: Vec<Vec<Rule>> = Vec::new();
    for rule in std::mem::take(rules) {
        match families.last_mut() {
            Some(family) if family[0].origin.family == rule.origin.family => family.push(rule),
            _ => families.push(vec![rule]),
        }
    }
    for mut group in groups(families, |family| family_shape(model, family)) {
        if group.len() < WORTH_A_TABLE {
            rules.extend(group.into_iter().flatten());
            continue;
        }
        for rule in group.iter_mut().flatten() {
            let line = |site: Site| (site, ir::int(site.line.into(), rule.origin.span));
            rule.origin.lines = sites(model, &mut rule.clone()).into_iter().map(line).collect();
        }
        let others = group.len() - 1;
        let (family, member) = merge(model, group);
        rules.extend(family.into_iter().map(|rule| serve_many(rule, member, others)));
    }
    let observer_shape = |observer: &Observer| ir::shape_of(blank(observer.clone()), &[], |_| 0);
    for group in groups(std::mem::take(observers).raw, observer_shape) {
        if group.len() < WORTH_A_TABLE || ir::can_fault(model, &group[0].value) {
            observers.extend(group);
        } else {
            let (observer, member) = merge(model, group);
            observers.push(Observer { binders: vec![member], ..observer });
        }
    }
}

fn serve_many(mut rule: Rule, member: Binder, others: usize) -> Rule {
    rule.name = format!("{} and {others} more", rule.name);
    rule.binders.push(member);
    for act in &mut rule.after {
        if let Act::StartFiring { binding, .. } | Act::StopFiring { binding, .. } = act {
            binding.push(ir::index(member.var, rule.origin.span));
        }
    }
    rule
}

/// The items by shape, in the order in which the shapes first occur.
fn groups<T, K: Hash + Eq>(items: Vec<T>, mut shape: impl FnMut(&T) -> K) -> Vec<Vec<T>> {
    let (mut groups, mut known) = (Vec::new(), HashMap::new());
    for item in items {
        let group = *known.entry(shape(&item)).or_insert_with(|| {
            groups.push(Vec::new());
            groups.len() - 1
        });
        groups[group].push(item);
    }
    groups
}

fn is_hole(expr: &Expr) -> bool {
    ir::is_literal(expr) || matches!(expr.kind, ExprKind::Param(_))
}

fn blank<T: Walk>(mut piece: T) -> T {
    ir::for_each_expr(&mut piece, |expr| {
        if is_hole(expr) {
            expr.kind = ExprKind::Bool(false);
        }
    });
    piece
}

/// The lines that a rule cites, each once, in the order in which it first does.
fn sites(model: &Model, rule: &mut Rule) -> Vec<Site> {
    struct Sites<'a>(&'a Model, Vec<Site>);
    impl Visitor for Sites<'_> {
        fn span(&mut self, span: &mut Span) {
            let site = self.0.sources.site(*span);
            if !self.1.contains(&site) {
                self.1.push(site);
            }
        }
    }
    let mut sites = Sites(model, Vec::new());
    rule.walk(&mut sites);
    sites.1
}

/// The key of a shape includes which parts share a source line, so that a fault can name the right one.
fn family_shape(model: &Model, family: &[Rule]) -> Vec<(Vec<u32>, Rule)> {
    let shapes = family.iter().map(|rule| {
        let priority = rule.chance().and_then(|chance| chance.priority.clone());
        let mut rule = blank(rule.clone());
        // All the instances of a rule have one priority, so it cannot come from a table.
        if let Trigger::Chance(chance) = &mut rule.trigger {
            chance.priority = priority;
        }
        (rule.name, rule.origin.family) = (String::new(), ActivityId::new(0));
        let sites = sites(model, &mut rule);
        let number = |span| sites.iter().position(|&site| site == model.sources.site(span));
        let files: Vec<_> = sites.iter().map(|site| site.file).collect();
        (files, ir::shape_of(rule, &[], |span| number(span).unwrap_or(0) as u32))
    });
    shapes.collect()
}

/// The first of a group, reading from tables wherever the others differ from it.
fn merge<T: Walk>(model: &mut Model, mut group: Vec<T>) -> (T, Binder) {
    let mut columns: Vec<Vec<Expr>> = Vec::new();
    for member in &mut group {
        let mut column = 0;
        ir::for_each_expr(member, |expr| {
            if is_hole(expr) {
                columns.resize(columns.len().max(column + 1), Vec::new());
                columns[column].push(expr.clone());
                column += 1;
            }
        });
    }
    let (len, span) = (group.len() as u32, columns[0][0].span);
    let member = ir::counter(model, "member", ir::int(len.into(), span));
    let mut first = group.swap_remove(0);
    let (mut columns, mut tables) = (columns.into_iter(), HashMap::new());
    ir::for_each_expr(&mut first, |expr| {
        let Some(values) = is_hole(expr).then(|| columns.next()).flatten() else { return };
        let keys: Vec<_> = values.iter().map(fingerprint).collect();
        if keys.iter().any(|key| *key != keys[0]) {
            let new = || {
                model.tables.push(Table {
                    name: "members".to_owned(),
                    ty: expr.ty,
                    shape: vec![len],
                    values,
                })
            };
            let table = *tables.entry(keys).or_insert_with(new);
            expr.kind = ExprKind::Table(table, vec![ir::index(member.var, expr.span)]);
        }
    });
    (first, member)
}

/// Makes one array of the places that have the same dimensions, so that a place is just an index.
fn pack_places(plan: &mut Plan) {
    let impulses = plan.model.measures.rewards.iter().flat_map(|reward| &reward.impulses);
    let watched: HashSet<_> = impulses.map(|impulse| impulse.source).collect();
    // The dimensions, the type of a `var`, and whether the place is hidden from the user.
    type Kind = (Vec<DimId>, Option<Type>, bool);
    let mut kinds: Vec<(Kind, Vec<PlaceId>)> = Vec::new();
    for (id, place) in plan.model.places.iter_enumerated() {
        let variable = match place.kind {
            PlaceKind::Tokens => None,
            PlaceKind::Variable(ty) => Some(ty),
            PlaceKind::Fluid { .. } => continue,
        };
        let has_own_array = place.axes.iter().any(|axis| plan.rep_node_of(axis.dim).is_none());
        let is_hidden = matches!(plan.storage[id], Storage::Firings);
        let is_stored = is_hidden || matches!(plan.storage[id], Storage::Marking);
        let is_plain = place.initial.free_variables().is_empty()
            && !watched.contains(&Occurrence::Entered(id));
        if is_stored && is_plain && !has_own_array {
            let kind = (place.axes.iter().map(|axis| axis.dim).collect(), variable, is_hidden);
            match kinds.iter_mut().find(|(known, _)| *known == kind) {
                Some((_, members)) => members.push(id),
                None => kinds.push((kind, vec![id])),
            }
        }
    }
    for (_, members) in kinds.into_iter().filter(|(_, members)| members.len() >= WORTH_A_TABLE) {
        pack(plan, members);
    }
    let new_position = |storage: &Storage| match *storage {
        Storage::Within(packed, position) => Some((packed, position)),
        _ => None,
    };
    plan.walk(&mut Redirect(plan.storage.iter().map(new_position).collect()));
}

fn pack(plan: &mut Plan, members: Vec<PlaceId>) {
    let first = plan.model.places[members[0]].clone();
    let (ty, span, len) = (first.ty(), first.span, members.len() as u32);
    let position = ir::counter(&mut plan.model, "place", ir::int(len.into(), span));
    let values = members.iter().map(|&member| plan.model.places[member].initial.clone()).collect();
    let table =
        plan.model.tables.push(Table { name: "initial".to_owned(), ty, shape: vec![len], values });
    let axes = first.axes.iter().copied().chain([position]).collect();
    let storage = match plan.storage[members[0]] {
        Storage::Firings => Storage::Firings,
        _ => Storage::Packed(members.clone()),
    };
    let packed = plan.add_place("places".to_owned(), axes, ty, storage, span);
    let place = &mut plan.model.places[packed];
    place.kind = first.kind;
    place.initial.kind = ExprKind::Table(table, vec![ir::index(position.var, span)]);
    for (member, position) in members.into_iter().zip(0..) {
        plan.storage[member] = Storage::Within(packed, position);
    }
}

struct Redirect(index_vec::IndexVec<PlaceId, Option<(PlaceId, u32)>>);

impl Visitor for Redirect {
    fn cell(&mut self, cell: &mut Cell) {
        cell.index.walk(self);
        if let Some((packed, position)) = self.0[cell.place] {
            let span = Span { file: FileId::new(0), start: 0, end: 0 };
            cell.place = packed;
            cell.index.push(ir::int(position.into(), span));
        }
    }
}

//! The dependency graph: which instances of which node read a cell, so that a change wakes only those.
//!
//! An index that is a binder, a constant or a neighbour is inverted by arithmetic. Any other that the
//! binders decide is inverted by a table, which is filled at start-up.

use std::collections::BTreeMap;

use super::{Anchor, Node, NodeId, Plan, Read, Subject, ir, reads_of};
use crate::model::{BinaryOp, Binder, DimId, DimKind, Expr, ExprKind, Model, PlaceId, VarId};

/// No array is longer, and sums of such offsets cannot overflow.
const LARGEST_OFFSET: u64 = 1 << 32;

/// The reads of one place by one node that have the same patterns.
#[derive(Clone, Debug)]
pub struct Link {
    pub place: PlaceId,
    pub node: NodeId,
    /// One for each axis of the place.
    pub patterns: Vec<Pattern>,
    pub reads: Vec<Read>,
    /// The binders whose values the table gives.
    pub table_binders: Vec<Binder>,
    pub wakes: Wakes,
}

#[derive(Clone, Debug)]
pub enum Wakes {
    /// Only the instances of a clocked rule that are *armed*: they pass their own tests.
    Armed,
    /// The instances for every value of the `open` binders, which the cell does not decide. They are
    /// found by way of the node's anchor at this position, if it has any.
    Matching { anchor: Option<usize>, open: Vec<Binder> },
}

/// How one index of a read depends on the binders of the reader.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pattern {
    Any,
    Constant(i64),
    /// A binder plus a number, which may be 0.
    Offset(VarId, i64),
    /// The same, round a ring that is as long as the axis.
    Rotation(VarId, i64),
    /// Anything else that the binders decide.
    Table,
}

impl Link {
    /// The links of a node that evaluates `watched`.
    pub(super) fn all(plan: &Plan, id: NodeId, node: &Node, watched: Vec<&Expr>) -> Vec<Link> {
        let (model, vars) = (&plan.model, node.binders.iter().map(|b| b.var).collect::<Vec<_>>());
        let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for read in reads_of(plan, &vars, watched) {
            let axes = read.index.iter().zip(&model.places[read.place].axes);
            let patterns = axes.map(|(index, axis)| match index {
                Some(index) => known(model, index, axis.dim).unwrap_or(Pattern::Table),
                None => Pattern::Any,
            });
            groups.entry((read.place, patterns.collect())).or_default().push(read);
        }
        let arming = match node.subject {
            // With fluid levels every test is made, since that is how their thresholds are found.
            Subject::Rule(rule)
                if plan.rules[rule].clocked().is_some() && !ir::has_fluid(model) =>
            {
                reads_of(plan, &vars, plan.arming_tests(&plan.rules[rule]))
            }
            _ => Vec::new(),
        };
        let links = groups.into_iter().map(|((place, patterns), reads)| {
            let (table_binders, wakes) = (Vec::new(), Wakes::Armed);
            let mut link = Link { place, node: id, patterns, reads, table_binders, wakes };
            let is_used = |binder: &&Binder| {
                let mut indices = link.reads.iter().flat_map(|read| link.table_indices(read));
                indices.any(|index| ir::mentions(index, binder.var))
            };
            let used = node.binders.iter().filter(is_used);
            link.table_binders = used.map(|&binder| Binder { subclass: None, ..binder }).collect();
            if !link.wakes_armed_only(&arming) {
                link.wakes = link.matching(plan, node);
            }
            link
        });
        links.collect()
    }

    pub fn table_axes(&self) -> impl Iterator<Item = usize> {
        (0..self.patterns.len()).filter(|&axis| self.patterns[axis] == Pattern::Table)
    }

    pub fn table_indices<'a>(&'a self, read: &'a Read) -> impl Iterator<Item = &'a Expr> {
        self.table_axes().flat_map(|axis| &read.index[axis])
    }

    /// Whether all instances read the same cell, which cannot be among those that arm them.
    fn wakes_armed_only(&self, arming: &[Read]) -> bool {
        let may_be_same = |own: &Read| {
            own.place == self.place
                && own.index.iter().flatten().all(|index| index.free_variables().is_empty())
        };
        self.patterns.iter().all(|pattern| matches!(pattern, Pattern::Any | Pattern::Constant(_)))
            && !arming.is_empty()
            && !arming.iter().any(may_be_same)
    }

    fn matching(&self, plan: &Plan, node: &Node) -> Wakes {
        let is_known = |binder: &Binder| {
            let names = |p: &Pattern| matches!(*p, Pattern::Offset(var, _) | Pattern::Rotation(var, _) if var == binder.var);
            self.patterns.iter().any(names)
                || self.table_binders.iter().any(|b| b.var == binder.var)
        };
        // Of several anchors, one that is known narrows the search the most.
        let depth_known = |anchor: &Anchor| {
            anchor
                .chain()
                .iter()
                .rposition(is_known)
                .map(|at| at as i64 - anchor.outer.len() as i64)
        };
        let anchors = &node.space.anchors;
        let anchor = (0..anchors.len()).rev().max_by_key(|&at| depth_known(&anchors[at]));
        let mut open = anchor.map_or(Vec::new(), |at| anchors[at].chain());
        // A sub-state that is known decides the replicas around it.
        let settled = open.iter().rposition(|b| is_known(b) && plan.rep_node_of(b.dim).is_some());
        open.drain(..settled.map_or(0, |at| at + 1));
        // With several anchors, the sub-states of one are marked, and the rest is searched later.
        open.extend(node.space.dense.iter().filter(|_| anchors.len() <= 1));
        open.retain(|binder| !is_known(binder));
        Wakes::Matching { anchor, open }
    }
}

fn known(model: &Model, index: &Expr, axis: DimId) -> Option<Pattern> {
    let is_index = |var: VarId| {
        model.vars[var].dim.filter(|&dim| matches!(model.dims[dim].kind, DimKind::Index))
    };
    match &index.kind {
        ExprKind::Int(value) => Some(Pattern::Constant(*value)),
        ExprKind::Var(var) => Some(Pattern::Offset(*var, 0)),
        ExprKind::Shift(_, colour, by) => match known(model, colour, axis)? {
            Pattern::Offset(var, 0) => Some(Pattern::Rotation(var, *by)),
            Pattern::Rotation(var, more) => Some(Pattern::Rotation(var, by + more)),
            _ => None,
        },
        ExprKind::Binary(BinaryOp::Remainder, sum, modulus) => {
            let ((var, by), len) = (offset(sum)?, ir::as_int(modulus).filter(|&len| len > 0)?);
            let is_as_long = |dim: DimId| ir::as_int(&model.dims[dim].size) == Some(len);
            // The shorter way round seldom passes the end, which takes a division.
            let by = by.rem_euclid(len);
            let by = if by > len / 2 { by - len } else { by };
            (is_as_long(axis) && is_as_long(is_index(var)?)).then_some(Pattern::Rotation(var, by))
        }
        _ => {
            let (var, by) = offset(index)?;
            is_index(var).map(|_| Pattern::Offset(var, by))
        }
    }
}

/// `expr` as a variable plus a number.
fn offset(expr: &Expr) -> Option<(VarId, i64)> {
    let constant = |term| ir::as_int(term).filter(|by| by.unsigned_abs() <= LARGEST_OFFSET);
    let (rest, by) = match &expr.kind {
        ExprKind::Var(var) => return Some((*var, 0)),
        ExprKind::Binary(BinaryOp::Add, left, right) => match constant(left) {
            Some(by) => (right, by),
            None => (left, constant(right)?),
        },
        ExprKind::Binary(BinaryOp::Subtract, left, right) => (left, -constant(right)?),
        _ => return None,
    };
    offset(rest).map(|(var, more)| (var, by + more))
}

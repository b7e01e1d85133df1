//! How a step moves replicas between the sub-states of the state tree (Sanders and Freire, 1993).
//!
//! A step splits off each replica that it may change, changes it, and merges it with its equals. Where
//! the sub-state and the binding decide the outcome, the move has a number under which it is cached.

use index_vec::{IndexVec, index_vec};

use super::ir::{self, Reach};
use super::{Act, Plan, RepNodeId, Rule, RuleId, Space};
use crate::model::{Binder, ExprKind, PlaceId, VarId};

pub struct Move {
    /// In the order in which they are split off.
    pub splits: Vec<Split>,
    pub shortcut: Option<Shortcut>,
}

pub struct Split {
    pub rep_node: RepNodeId,
    pub binder: Binder,
    pub replica: Replica,
}

/// Which replica of a sub-state is split off.
pub enum Replica {
    /// The one whose clock has run out.
    OfClock,
    /// Any within the replicas that these binders hold, which have been split off before.
    Within(Vec<Binder>),
    Any,
}

/// A move that can be cached.
pub struct Shortcut {
    /// The effects outside the replica, which are left to do when the cache knows the move.
    pub shared: Vec<Act>,
    pub drawn: Option<Binder>,
    /// The variable that holds the case.
    pub case: Option<VarId>,
    /// The move's number is `binding * base + first + case`, so that the ways out of a sub-state have
    /// small numbers.
    pub first: usize,
    pub base: usize,
}

impl Plan {
    pub fn moves(&self) -> IndexVec<RuleId, Move> {
        let spaces: Vec<_> =
            self.rules.iter().map(|rule| Space::new(self, &rule.binders)).collect();
        let mut totals: IndexVec<RepNodeId, usize> = index_vec![0; self.rep_nodes.len()];
        let firsts = self.rules.iter().zip(&spaces).map(|(rule, space)| {
            let total = &mut totals[space.anchor()?.rep_node];
            Some(std::mem::replace(total, *total + rule.cases()))
        });
        let firsts: Vec<_> = firsts.collect();
        let moves = self.rules.iter().zip(spaces).zip(firsts).map(|((rule, space), first)| Move {
            shortcut: first.and_then(|first| self.shortcut(rule, &space, first, &totals)),
            splits: self.splits(rule, space),
        });
        moves.collect()
    }

    fn splits(&self, rule: &Rule, Space { mut anchors, .. }: Space) -> Vec<Split> {
        // A colour of a given subclass goes first, lest another variable take the last of them.
        anchors.sort_by_key(|anchor| anchor.binder.subclass.is_none());
        let (writes, mut splits) = (rule.writes(&self.model), Vec::new());
        for anchor in anchors {
            let chain = anchor.chain();
            for (depth, &binder) in chain.iter().enumerate() {
                let Some(rep_node) = self.rep_node_of(binder.dim) else { continue };
                let replica = match self.rep_nodes[rep_node].parent {
                    _ if rule.clocked().is_some() && binder == anchor.binder => Replica::OfClock,
                    _ if !writes.iter().any(|&place| self.is_in(place, rep_node)) => continue,
                    Some(_) => Replica::Within(chain[..depth].to_vec()),
                    None => Replica::Any,
                };
                splits.push(Split { rep_node, binder, replica });
            }
        }
        splits
    }

    fn shortcut(
        &self,
        rule: &Rule,
        space: &Space,
        first: usize,
        totals: &IndexVec<RepNodeId, usize>,
    ) -> Option<Shortcut> {
        let [anchor] = space.anchors.as_slice() else { return None };
        if rule.uses_clocks()
            || self.rep_nodes.iter().any(|rep_node| rep_node.parent == Some(anchor.rep_node))
            || rule.drawn().len() > 1
            || rule.before.iter().any(|act| matches!(act, Act::Let(..)))
        {
            return None;
        }
        let moves =
            rule.writes(&self.model).into_iter().any(|place| self.is_in(place, anchor.rep_node));
        Some(Shortcut {
            shared: self.shared_acts(&rule.after, anchor.rep_node).filter(|_| moves)?,
            drawn: rule.drawn().first().copied(),
            case: rule.case_choice().map(|(var, ..)| var),
            first,
            // An odd base spreads the binding over the low bits.
            base: totals[anchor.rep_node] | 1,
        })
    }

    fn is_in(&self, place: PlaceId, rep_node: RepNodeId) -> bool {
        self.model.places[place].axes.iter().any(|axis| axis.dim == self.rep_nodes[rep_node].dim)
    }

    /// The acts that leave the replica alone, if the others keep to it.
    fn shared_acts(&self, acts: &[Act], rep_node: RepNodeId) -> Option<Vec<Act>> {
        let mut shared = Vec::new();
        for act in acts {
            if let Act::When(test, acts) = act
                && !ir::reads_state(&self.model, test)
            {
                shared.push(Act::When(test.clone(), self.shared_acts(acts, rep_node)?));
                continue;
            }
            let mut exprs = Vec::new();
            ir::for_each_expr(&mut act.clone(), |expr| exprs.push(expr.clone()));
            let mut reach = Reach::default();
            exprs.iter().for_each(|expr| reach.add_expr(&self.model, expr));
            act.gates().into_iter().flatten().for_each(|stmt| reach.add_stmt(&self.model, stmt));
            let targets = act.targets().into_iter().map(|cell| cell.place);
            let places: Vec<_> = reach.reads().chain(reach.writes()).chain(targets).collect();
            let counts = reach.has(|kind| matches!(kind, ExprKind::Fold(fold) if self.rep_node_of(fold.binder.dim).is_some()));
            let is_local = |&place: &PlaceId| {
                self.is_in(place, rep_node) && self.entry_rewards(place).is_empty()
            };
            if !counts && !places.iter().any(|&place| self.is_in(place, rep_node)) {
                shared.push(act.clone());
            } else if counts || !places.iter().all(is_local) {
                return None;
            }
        }
        Some(shared)
    }
}

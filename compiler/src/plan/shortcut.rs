//! Which steps move a replica in a way that its sub-state and the binding decide.

use super::ir::{self, Reach};
use super::{Act, Plan, RepNodeId, Rule, Space};
use crate::model::{Binder, ExprKind, PlaceId, VarId};

/// What is left to do when it is known where the replica goes.
pub struct Shortcut {
    /// The effects outside the replica.
    pub shared: Vec<Act>,
    pub drawn: Option<Binder>,
    /// The variable that holds the case.
    pub case: Option<VarId>,
}

impl Plan {
    pub fn shortcut(&self, rule: &Rule) -> Option<Shortcut> {
        let space = Space::new(self, &rule.binders);
        let [anchor] = space.anchors.as_slice() else { return None };
        if rule.uses_clocks()
            || self.rep_nodes.iter().any(|rep_node| rep_node.parent == Some(anchor.rep_node))
        {
            return None;
        }
        let (mut drawn, mut case) = (None, None);
        for act in &rule.before {
            match act {
                Act::Draw(binders, _) => {
                    drawn = Some(*binders.first().filter(|_| binders.len() == 1)?)
                }
                Act::PickCase(var, ..) => case = Some(*var),
                Act::Let(..) => return None,
                _ => {}
            }
        }
        let moves =
            rule.writes(&self.model).into_iter().any(|place| self.is_in(place, anchor.rep_node));
        Some(Shortcut {
            shared: self.shared_acts(&rule.after, anchor.rep_node).filter(|_| moves)?,
            drawn,
            case,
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

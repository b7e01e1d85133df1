//! The arcs of a PNML net, of every type.

use std::collections::{BTreeSet, HashMap};

use roxmltree::Node;

use super::Pnml;
use super::labels::label;
use crate::import::bag::Bag;
use crate::import::net::{Arc, ArcKind, PlaceId, TransitionId};
use crate::import::problem::{At, Result, quoted};
use crate::import::xml::{attribute, child};

fn type_of(arc: Node) -> String {
    let given = child(arc, "type").and_then(|kind| attribute(kind, "value"));
    let given = given.or(attribute(arc, "type")).map(String::from);
    given
        .or_else(|| label(arc, "type"))
        .or_else(|| label(arc, "arctype"))
        .unwrap_or("normal".into())
}

impl<'a> Pnml<'a> {
    pub(super) fn arcs(
        &mut self,
        nodes: impl Iterator<Item = Node<'a, 'a>>,
        references: &HashMap<&str, &str>,
    ) -> Result<()> {
        let (mut resets, mut reads) = (BTreeSet::new(), Vec::new());
        for node in nodes {
            let (place, transition, direction) = self.ends(node, references)?;
            let (kind, puts_back) = match (type_of(node).as_str(), direction) {
                ("normal", _) => (direction, false),
                ("inhibitor" | "inhibition", ArcKind::Input) => (ArcKind::Inhibitor, false),
                ("read" | "test", ArcKind::Input) => (ArcKind::Input, true),
                ("reset", ArcKind::Input) => {
                    resets.insert((transition, place));
                    continue;
                }
                (other, _) => {
                    let message = format!("the type {} is not supported for it", quoted(other));
                    return Err(self.xml.problem(node, message));
                }
            };
            let arc = Arc { kind, place, bag: self.inscription(node, kind, place)? };
            reads.extend(puts_back.then(|| (transition, arc.clone())));
            self.reader.net.transitions[transition].arcs.push(arc);
        }
        for (transition, arc) in reads {
            if !resets.contains(&(transition, arc.place)) {
                self.reader.net.transitions[transition]
                    .arcs
                    .push(Arc { kind: ArcKind::Output, ..arc });
            }
        }
        resets.into_iter().try_for_each(|(transition, place)| self.reset(transition, place))
    }

    /// Input arcs from one place add up, so a reset arc takes only what the others leave.
    fn reset(&mut self, id: TransitionId, place: PlaceId) -> Result<()> {
        let net = &mut self.reader.net;
        let others = net.transitions[id].arcs(ArcKind::Input).filter(|arc| arc.place == place);
        let taken = Bag(others.flat_map(|arc| arc.bag.0.clone()).collect());
        let rest = Bag::marking(place, net).minus(taken, &net.places[place].domain, net);
        let bag = rest.at(&net.transitions[id].origin)?;
        net.transitions[id].arcs.push(Arc { kind: ArcKind::Input, place, bag });
        Ok(())
    }

    fn inscription(&mut self, node: Node<'a, 'a>, kind: ArcKind, place: PlaceId) -> Result<Bag> {
        let domain = self.reader.net.places[place].domain.clone();
        match (child(node, "hlinscription"), label(node, "inscription")) {
            (Some(inscription), _) => self.bag(self.structure(inscription)?, &domain),
            (None, text) if kind == ArcKind::Inhibitor => self.inhibitor(text, place, node),
            (None, text) => self.token_list(text.as_deref().unwrap_or("1"), place, node),
        }
    }

    fn ends(
        &self,
        node: Node,
        references: &HashMap<&str, &str>,
    ) -> Result<(PlaceId, TransitionId, ArcKind)> {
        let resolve = |id| {
            std::iter::successors(Some(id), |id| references.get(id).copied())
                .take(references.len() + 1)
                .last()
        };
        let source = resolve(self.xml.required(node, "source")?).unwrap_or_default();
        let target = resolve(self.xml.required(node, "target")?).unwrap_or_default();
        let scope = &self.reader.scope;
        let ends = |place, transition, kind| {
            Some((*scope.places.get(place)?, *scope.transitions.get(transition)?, kind))
        };
        let found =
            ends(source, target, ArcKind::Input).or_else(|| ends(target, source, ArcKind::Output));
        found.ok_or_else(|| self.xml.problem(node, "it does not join a place and a transition"))
    }
}

//! The diagram of the net.

use std::collections::{BTreeMap, BTreeSet};

use super::access::{self, Target, Touched};
use super::diagram::*;
use super::{labels, lineage};
use crate::model::build::as_int;
use crate::model::*;

const MOST_DOTS: i64 = 5;

struct Builder<'a> {
    model: &'a Model,
    diagram: Diagram,
    /// An array that is drawn as one place has no index here.
    places: BTreeMap<Target, NodeId>,
    /// The edges of the current activity start here.
    first_edge: usize,
}

pub fn diagram(model: &Model) -> Diagram {
    let mut builder =
        Builder { model, diagram: Diagram::default(), places: BTreeMap::new(), first_edge: 0 };
    let separate = access::separate_cells(model);
    let mut init: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for arc in &model.init {
        let (place, cell) = access::target(&arc.cell);
        init.entry((place, cell.filter(|_| separate.contains_key(&place)))).or_default().push(arc);
    }
    for id in model.places.indices() {
        let cells =
            separate.get(&id).map_or(vec![None], |cells| cells.iter().cloned().map(Some).collect());
        for target in cells.into_iter().map(|cell| (id, cell)) {
            builder.place(&target, init.get(&target).map_or(&[], Vec::as_slice));
        }
    }
    model.activities.iter().for_each(|activity| builder.activity(activity));
    let mut diagram = builder.diagram;
    let framed = diagram.nodes.iter().filter_map(|node| node.frame);
    let framed = framed.flat_map(|part| lineage(model, part));
    let framed: BTreeSet<_> = framed.filter_map(|part| frame(model, part)).collect();
    diagram.frames.extend(framed.into_iter().map(|part| Frame {
        part,
        parent: model.parts[part].parent.and_then(|parent| frame(model, parent)),
        title: shortened(&labels::part(model, part)),
    }));
    diagram
}

fn frame(model: &Model, part: PartId) -> Option<PartId> {
    model.parts[part].parent.map(|_| part)
}

/// The cell and the bound of `cell < bound`, however that is written.
fn inhibition(test: &Expr) -> Option<(&Cell, i64)> {
    let (tokens, bound) = match &test.kind {
        ExprKind::Unary(UnaryOp::Not, inner) => match &inner.kind {
            ExprKind::Convert(tokens) => (tokens, 1),
            _ => return None,
        },
        ExprKind::Binary(BinaryOp::Equal, tokens, zero) if as_int(zero) == Some(0) => (tokens, 1),
        ExprKind::Binary(BinaryOp::Less, tokens, bound) => (tokens, as_int(bound)?),
        _ => return None,
    };
    match &tokens.kind {
        ExprKind::Cell(cell) => Some((cell, bound)),
        _ => None,
    }
}

impl Builder<'_> {
    fn node(&mut self, shape: Shape, name: &str, details: Vec<String>, part: PartId) -> NodeId {
        let details =
            details.iter().map(|line| shortened(line)).filter(|line| !line.is_empty()).collect();
        self.diagram.nodes.push(Node {
            shape,
            name: shortened(name),
            details,
            frame: frame(self.model, part),
        })
    }

    /// Lines of one kind between the same two nodes become one.
    fn edge(&mut self, from: NodeId, to: NodeId, line: Line, label: &str) {
        let mut earlier = self.diagram.edges[self.first_edge..].iter_mut();
        match earlier.find(|edge| (edge.from, edge.to, edge.line) == (from, to, line)) {
            Some(edge) if line == Line::Read || (edge.label.is_empty() && line != Line::Arc) => {}
            Some(edge) => {
                let terms =
                    [&edge.label, label].map(|term| if term.is_empty() { "1" } else { term });
                edge.label = shortened(&terms.join(" + "));
            }
            None => self.diagram.edges.push(Edge { from, to, line, label: shortened(label) }),
        }
    }

    fn place(&mut self, target: &Target, init: &[&Arc]) {
        let (model, cell) = (self.model, target.1.as_deref());
        let place = &model.places[target.0];
        let axes = &place.axes[labels::replica_axes(model, place.part)..];
        let index: Vec<_> = match cell {
            Some(cell) => cell.iter().map(i64::to_string).collect(),
            None => axes.iter().map(|axis| labels::size(model, axis.dim)).collect(),
        };
        let name = labels::local_name(model, &place.name, place.part);
        let name =
            if index.is_empty() { name.into() } else { format!("{name}[{}]", index.join(", ")) };
        let is_single = cell.is_some() || axes.is_empty();
        let initial = labels::initial(place, cell);
        let dots = as_int(initial)
            .filter(|dots| (0..=MOST_DOTS).contains(dots) && is_single && init.is_empty());
        let (shape, limit) = match &place.kind {
            PlaceKind::Tokens => (Shape::Place(dots.unwrap_or(0) as u8), None),
            PlaceKind::Variable(_) => (Shape::Variable, None),
            PlaceKind::Fluid { max } => {
                (Shape::Fluid, max.as_ref().map(|max| format!("max {}", labels::expr(model, max))))
            }
        };
        let is_zero =
            matches!(initial.kind, ExprKind::Int(0) | ExprKind::Real(0.0) | ExprKind::Bool(false));
        let value = match labels::expr(model, initial) {
            _ if is_zero || matches!(shape, Shape::Place(1..)) => None,
            _ if !initial.free_variables().is_empty() => Some("varies by index".into()),
            value if is_single => Some(value),
            value => Some(format!("{value} each")),
        };
        let added = init.iter().map(|arc| labels::arc(model, arc, cell.is_none()));
        let terms: Vec<_> = value
            .into_iter()
            .chain(added.map(|term| if term.is_empty() { "1".into() } else { term }))
            .collect();
        let node = self.node(
            shape,
            &name,
            [terms.join(" + ")].into_iter().chain(limit).collect(),
            place.part,
        );
        self.places.insert(target.clone(), node);
    }

    fn node_of(&self, target: &Target) -> NodeId {
        *self.places.get(target).unwrap_or_else(|| &self.places[&(target.0, None)])
    }

    fn is_whole(&self, cell: &Cell) -> bool {
        self.places.contains_key(&(cell.place, None))
    }

    fn cell_edge(&mut self, cell: &Cell, other: NodeId, inwards: bool, line: Line, label: &str) {
        let place = self.node_of(&access::target(cell));
        let (from, to) = if inwards { (place, other) } else { (other, place) };
        self.edge(from, to, line, label);
    }

    fn activity(&mut self, activity: &Activity) {
        let model = self.model;
        self.first_edge = self.diagram.edges.len();
        let shape = match activity.timing {
            Timing::Instant => Shape::Instant,
            Timing::Never => Shape::Never,
            Timing::Exponential(_) => Shape::Exponential,
            Timing::General(..) => Shape::General,
        };
        let binders = activity.binders[labels::replica_axes(model, activity.part)..].iter();
        let binders: Vec<_> = binders.map(|binder| model.vars[binder.var].name.as_str()).collect();
        let name = labels::local_name(model, &activity.name, activity.part);
        let name = if binders.is_empty() {
            name.into()
        } else {
            format!("{name}({})", binders.join(", "))
        };
        let details = labels::timing(model, &activity.timing)
            .into_iter()
            .chain(labels::policies(model, activity));
        let node = self.node(shape, &name, details.collect(), activity.part);

        self.guards(activity, node);
        for test in activity.firing.iter().flat_map(|firing| &firing.interrupt) {
            for target in access::of_expr(self.model, test).keys() {
                self.edge(self.node_of(target), node, Line::Interrupt, "");
            }
        }
        for flow in &activity.flows {
            let rate = labels::expr(model, &flow.rate);
            self.cell_edge(&flow.cell, node, flow.direction == Direction::Drain, Line::Flow, &rate);
        }
        self.effects(&activity.effects, node, activity.part);
        for case in &activity.cases {
            let probability =
                case.probability.as_ref().map_or("else".into(), |it| labels::expr(model, it));
            let circle = self.node(
                Shape::Case,
                case.name.as_deref().unwrap_or(""),
                vec![probability],
                activity.part,
            );
            self.edge(node, circle, Line::Link, "");
            self.effects(&case.effects, circle, activity.part);
        }
    }

    fn guards(&mut self, activity: &Activity, node: NodeId) {
        let model = self.model;
        let (mut predicates, mut read) = (Vec::new(), Touched::new());
        for guard in &activity.guards {
            let test = match guard {
                Guard::When(test) => test,
                Guard::Input(arc) => {
                    let label = labels::arc(model, arc, self.is_whole(&arc.cell));
                    self.cell_edge(&arc.cell, node, true, Line::Arc, &label);
                    continue;
                }
            };
            let touched = access::of_expr(self.model, test);
            let counts_tokens = |(cell, _): &(&Cell, i64)| {
                matches!(model.places[cell.place].kind, PlaceKind::Tokens)
            };
            if let Some((cell, bound)) = inhibition(test).filter(counts_tokens) {
                let bound = if bound == 1 { String::new() } else { bound.to_string() };
                let index = if self.is_whole(cell) {
                    labels::index(model, cell, false, test.span)
                } else {
                    String::new()
                };
                self.cell_edge(cell, node, true, Line::Inhibitor, &(bound + &index));
            } else if touched.is_empty() {
                self.diagram.nodes[node]
                    .details
                    .push(shortened(&format!("[{}]", labels::expr(model, test))));
            } else {
                predicates.push(labels::expr(model, test));
                read.extend(touched);
            }
        }
        if !predicates.is_empty() {
            let gate = self.node(Shape::InputGate, "", predicates, activity.part);
            read.keys().for_each(|target| self.edge(self.node_of(target), gate, Line::Read, ""));
            self.edge(gate, node, Line::Link, "");
        }
    }

    fn effects(&mut self, effects: &[Effect], from: NodeId, part: PartId) {
        for effect in effects {
            match effect {
                Effect::Output(arc) => {
                    let label = labels::arc(self.model, arc, self.is_whole(&arc.cell));
                    self.cell_edge(&arc.cell, from, false, Line::Arc, &label);
                }
                Effect::Flush(cell, _) => self.cell_edge(cell, from, true, Line::Flush, "flush"),
                Effect::Code(code) => {
                    let gate = self.node(
                        Shape::OutputGate,
                        "",
                        vec![labels::code(self.model, code)],
                        part,
                    );
                    self.edge(from, gate, Line::Link, "");
                    let mut written: BTreeMap<NodeId, bool> = BTreeMap::new();
                    for (target, writes) in access::of_code(self.model, code) {
                        *written.entry(self.node_of(&target)).or_default() |= writes;
                    }
                    for (place, writes) in written {
                        self.edge(gate, place, if writes { Line::Arc } else { Line::Read }, "");
                    }
                }
            }
        }
    }
}

//! The tape (Wengert list) of the arithmetic that was done on the levels at the start of a segment.
//!
//! Until a comparison changes, the model does the same arithmetic at every instant. So this list
//! stands for all its expressions, functions and loops.

use std::collections::HashMap;

use super::interval::Interval;
use crate::model::{BinaryOp, UnaryOp, VarId};

index_vec::define_index_type! { pub struct NodeId = u32; }

/// An operation on earlier nodes.
#[derive(Clone, Copy)]
pub enum Node {
    Constant(f64),
    Level(usize),
    Add(NodeId, NodeId),
    Subtract(NodeId, NodeId),
    Scale(NodeId, f64),
    Multiply(NodeId, NodeId),
    Divide(NodeId, NodeId),
    Exp(NodeId),
    Log(NodeId),
    /// It is followed by the cosine of the same angle.
    Sin(NodeId),
    Cos(NodeId),
}

/// A real, and its node if it moves with a level.
#[derive(Clone, Copy, Default)]
pub struct Traced {
    pub value: f64,
    pub node: Option<NodeId>,
}

impl From<f64> for Traced {
    fn from(value: f64) -> Traced {
        Traced { value, node: None }
    }
}

#[derive(Default)]
pub struct Trace {
    pub is_on: bool,
    pub nodes: index_vec::IndexVec<NodeId, Node>,
    /// Each node that decides something, and where it must stay for that not to change.
    pub watched: Vec<(NodeId, Interval)>,
    /// The node of the expression that was evaluated last.
    pub last: Option<NodeId>,
    vars: HashMap<VarId, Option<NodeId>>,
}

impl Trace {
    pub fn started() -> Trace {
        Trace { is_on: true, ..Trace::default() }
    }

    pub fn level(&mut self, tank: usize) -> Option<NodeId> {
        self.is_on.then(|| self.nodes.push(Node::Level(tank)))
    }

    pub fn assign(&mut self, var: VarId, node: Option<NodeId>) {
        if self.is_on {
            self.vars.insert(var, node);
        }
    }

    pub fn read(&mut self, var: VarId) {
        self.last = self.vars.get(&var).copied().flatten();
    }

    pub fn watch(&mut self, x: Traced, low: f64, high: f64) {
        self.watched.extend(x.node.map(|node| (node, Interval::new(low, high))));
    }

    pub fn is_linear(&self) -> bool {
        use Node::*;
        let is_linear =
            |node| matches!(node, Constant(_) | Level(_) | Add(..) | Subtract(..) | Scale(..));
        self.nodes.iter().copied().all(is_linear)
    }

    pub fn add(&mut self, x: Traced, y: Traced) -> Traced {
        Traced { value: x.value + y.value, node: self.binary(BinaryOp::Add, x, y) }
    }

    pub fn subtract(&mut self, x: Traced, y: Traced) -> Traced {
        Traced { value: x.value - y.value, node: self.binary(BinaryOp::Subtract, x, y) }
    }

    pub fn scale(&mut self, x: Traced, by: f64) -> Traced {
        Traced { value: x.value * by, node: x.node.map(|x| self.nodes.push(Node::Scale(x, by))) }
    }

    /// The node of a smooth function's result.
    pub fn unary(&mut self, op: UnaryOp, x: Traced) -> Option<NodeId> {
        let x = x.node?;
        Some(match op {
            UnaryOp::Negate => self.nodes.push(Node::Scale(x, -1.0)),
            UnaryOp::Sqrt => self.power(x, 0.5),
            UnaryOp::Exp => self.nodes.push(Node::Exp(x)),
            UnaryOp::Log => self.nodes.push(Node::Log(x)),
            UnaryOp::Sin | UnaryOp::Cos => {
                let (sin, cos) = (self.nodes.push(Node::Sin(x)), self.nodes.push(Node::Cos(x)));
                if op == UnaryOp::Sin { sin } else { cos }
            }
            UnaryOp::Not | UnaryOp::BitNot | UnaryOp::Abs => return None,
            UnaryOp::Floor | UnaryOp::Ceil | UnaryOp::Round => return None,
        })
    }

    /// The node of a smooth operation's result.
    pub fn binary(&mut self, op: BinaryOp, x: Traced, y: Traced) -> Option<NodeId> {
        x.node.or(y.node)?;
        let node = match (op, x.node, y.node) {
            (BinaryOp::Multiply, Some(x), None) => Node::Scale(x, y.value),
            (BinaryOp::Multiply, None, Some(y)) => Node::Scale(y, x.value),
            (BinaryOp::Divide, Some(x), None) => Node::Scale(x, 1.0 / y.value),
            (BinaryOp::Pow, Some(x), None) => return Some(self.power(x, y.value)),
            (BinaryOp::Add, ..) => Node::Add(self.node(x), self.node(y)),
            (BinaryOp::Subtract, ..) => Node::Subtract(self.node(x), self.node(y)),
            (BinaryOp::Multiply, ..) => Node::Multiply(self.node(x), self.node(y)),
            (BinaryOp::Divide, ..) => Node::Divide(self.node(x), self.node(y)),
            (BinaryOp::Pow, ..) => {
                let (x, y) = (self.node(x), self.node(y));
                let log = self.nodes.push(Node::Log(x));
                Node::Exp(self.nodes.push(Node::Multiply(log, y)))
            }
            _ => unreachable!("{op:?} is not smooth"),
        };
        Some(self.nodes.push(node))
    }

    fn node(&mut self, x: Traced) -> NodeId {
        x.node.unwrap_or_else(|| self.nodes.push(Node::Constant(x.value)))
    }

    fn power(&mut self, x: NodeId, by: f64) -> NodeId {
        let node = match by {
            0.0 => Node::Constant(1.0),
            1.0 => return x,
            _ if by.fract() != 0.0 => {
                let log = self.nodes.push(Node::Log(x));
                Node::Exp(self.nodes.push(Node::Scale(log, by)))
            }
            ..0.0 => Node::Divide(self.node(1.0.into()), self.power(x, -by)),
            _ if by % 2.0 == 0.0 => {
                let root = self.power(x, by / 2.0);
                Node::Multiply(root, root)
            }
            _ => Node::Multiply(self.power(x, by - 1.0), x),
        };
        self.nodes.push(node)
    }
}

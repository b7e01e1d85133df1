//! Expressions of an imported net. The constructors drop what changes nothing, so that the text
//! stays readable.

use std::cmp::Ordering;

use super::colour::{Base, Colour};
use super::net::{ImportedNet, ParamId, PlaceId, TransitionId, VariableId};
use crate::model::Type;

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Bool(bool),
    Int(i64),
    Real(f64),
    Param(ParamId),
    /// An axis without a colour is summed over.
    Tokens(PlaceId, Vec<Option<Colour>>),
    Apply(Op, Vec<Expr>),
    Compare(Op, Colour, Colour),
    /// The colour lies in this subclass of its class.
    Member(Colour, usize),
    /// Over every colour of a variable that is used nowhere else.
    Sum(VariableId, Box<Expr>),
    /// In a density: the delay.
    Time,
    /// In a measure: firings per unit of time from markings where the condition holds.
    Throughput(TransitionId, Box<Expr>),
}

/// The source tools' operators. The model's differ: they take one or two operands of a known type,
/// so they have neither flat chains nor two kinds of division.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    /// `Add`, `Multiply`, `And` and `Or` take two operands or more.
    Add,
    Multiply,
    And,
    Or,
    Negate,
    Not,
    /// Exact, whatever the types.
    Divide,
    /// Of integers, rounded towards 0.
    Quotient,
    Remainder,
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    If,
    Min,
    Max,
    Abs,
    Floor,
    Ceil,
    Round,
    Pow,
    Sqrt,
    Exp,
    Log,
    Sin,
    Cos,
    Factorial,
    Binomial,
    /// In a density.
    Shape(Shape),
    /// In a measure: the mean of an expression of the marking.
    Mean,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Impulse,
    /// 1 between two bounds, whatever their distance.
    Rectangle,
    Uniform,
    Triangular,
    Erlang,
    Truncated,
    Pareto,
}

impl Op {
    pub fn of(self, operands: impl Into<Vec<Expr>>) -> Expr {
        Expr::Apply(self, operands.into())
    }

    pub fn is_comparison(self) -> bool {
        self.orders() || matches!(self, Op::Equal | Op::NotEqual)
    }

    pub fn orders(self) -> bool {
        matches!(self, Op::Less | Op::LessEqual | Op::Greater | Op::GreaterEqual)
    }

    /// Whether this comparison holds between operands in that order.
    pub fn holds(self, order: Ordering) -> bool {
        match order {
            Ordering::Less => matches!(self, Op::Less | Op::LessEqual | Op::NotEqual),
            Ordering::Equal => matches!(self, Op::Equal | Op::LessEqual | Op::GreaterEqual),
            Ordering::Greater => matches!(self, Op::Greater | Op::GreaterEqual | Op::NotEqual),
        }
    }

    /// Operands that are this operator's own applications are taken apart.
    fn chain(self, operands: impl IntoIterator<Item = Expr>, neutral: Expr) -> Expr {
        let mut flat = Vec::new();
        for operand in operands {
            match operand {
                Expr::Apply(op, inner) if op == self && flat.is_empty() => flat = inner,
                Expr::Apply(op, inner) if op == self => flat.extend(inner),
                operand if operand == neutral => {}
                operand => flat.push(operand),
            }
        }
        if flat.len() > 1 { Expr::Apply(self, flat) } else { flat.pop().unwrap_or(neutral) }
    }
}

impl Expr {
    pub const TRUE: Expr = Expr::Bool(true);
    pub const ZERO: Expr = Expr::Int(0);
    pub const ONE: Expr = Expr::Int(1);

    /// An integer where the value is one, as most tools write `1.0` for 1.
    pub fn number(value: f64) -> Expr {
        let whole = value.fract() == 0.0 && value.abs() < 1e15;
        if whole { Expr::Int(value as i64) } else { Expr::Real(value) }
    }

    pub fn as_int(&self) -> Option<i64> {
        match self {
            Expr::Int(value) => Some(*value),
            _ => None,
        }
    }

    pub fn sum(terms: impl IntoIterator<Item = Expr>) -> Expr {
        let mut constant = 0i64;
        let mut rest = Vec::new();
        for term in terms {
            match term.as_int().and_then(|value| constant.checked_add(value)) {
                Some(total) => constant = total,
                None => rest.push(term),
            }
        }
        let subtracts = matches!(rest.first(), Some(Expr::Apply(Op::Negate, _)));
        rest.insert(if subtracts { 0 } else { rest.len() }, Expr::Int(constant));
        Op::Add.chain(rest, Expr::ZERO)
    }

    pub fn plus(self, other: Expr) -> Expr {
        Expr::sum([self, other])
    }

    pub fn minus(self, other: Expr) -> Expr {
        self.plus(other.negated())
    }

    pub fn negated(self) -> Expr {
        match self {
            Expr::Int(value) if value != i64::MIN => Expr::Int(-value),
            Expr::Real(value) => Expr::Real(-value),
            Expr::Apply(Op::Negate, mut inner) => inner.remove(0),
            other => Op::Negate.of([other]),
        }
    }

    pub fn times(self, other: Expr) -> Expr {
        match self.as_int().zip(other.as_int()).and_then(|(a, b)| a.checked_mul(b)) {
            Some(product) => Expr::Int(product),
            None if self == Expr::Int(-1) => other.negated(),
            None if other == Expr::Int(-1) => self.negated(),
            None => Op::Multiply.chain([self, other], Expr::ONE),
        }
    }

    /// This value where `condition` holds, and 0 elsewhere.
    pub fn only_if(self, condition: Expr) -> Expr {
        match condition {
            Expr::Bool(true) => self,
            Expr::Bool(false) => Expr::ZERO,
            _ if self == Expr::ONE => condition,
            _ if self == Expr::Int(-1) => condition.negated(),
            _ if matches!(self, Expr::Int(_) | Expr::Param(_)) => self.times(condition),
            _ => Op::If.of([condition, self, Expr::ZERO]),
        }
    }

    pub fn all(conditions: impl IntoIterator<Item = Expr>) -> Expr {
        Op::And.chain(conditions, Expr::TRUE)
    }

    pub fn some(conditions: impl IntoIterator<Item = Expr>) -> Expr {
        Op::Or.chain(conditions, Expr::Bool(false))
    }

    pub fn denied(self) -> Expr {
        match self {
            Expr::Bool(value) => Expr::Bool(!value),
            Expr::Compare(Op::Equal, a, b) => Expr::Compare(Op::NotEqual, a, b),
            Expr::Apply(Op::Not, mut inner) => inner.remove(0),
            other => Op::Not.of([other]),
        }
    }

    /// The conditions that must all hold for this one to.
    pub fn conjuncts(&self) -> &[Expr] {
        match self {
            Expr::Bool(true) => &[],
            Expr::Apply(Op::And, conditions) => conditions,
            other => std::slice::from_ref(other),
        }
    }

    pub fn ty(&self, net: &ImportedNet) -> Type {
        let widest = |operands: &[Expr]| {
            let real = operands.iter().any(|operand| operand.ty(net) == Type::Real);
            if real { Type::Real } else { Type::Int }
        };
        match self {
            Expr::Bool(_) | Expr::Compare(..) | Expr::Member(..) => Type::Bool,
            Expr::Int(_) | Expr::Sum(..) => Type::Int,
            Expr::Real(_) | Expr::Time | Expr::Throughput(..) => Type::Real,
            Expr::Param(param) => net.params[*param].ty,
            Expr::Tokens(place, _) if net.places[*place].continuous => Type::Real,
            Expr::Tokens(..) => Type::Int,
            Expr::Apply(op, operands) => match op {
                Op::And | Op::Or | Op::Not => Type::Bool,
                _ if op.is_comparison() => Type::Bool,
                Op::Add | Op::Multiply | Op::Negate | Op::Min | Op::Max | Op::Abs => {
                    widest(operands)
                }
                Op::If => widest(&operands[1..]),
                Op::Quotient | Op::Remainder | Op::Factorial | Op::Binomial => Type::Int,
                Op::Floor | Op::Ceil | Op::Round => Type::Int,
                _ => Type::Real,
            },
        }
    }

    pub fn operands(&self) -> &[Expr] {
        match self {
            Expr::Apply(_, operands) => operands,
            Expr::Sum(_, inner) | Expr::Throughput(_, inner) => std::slice::from_ref(inner),
            _ => &[],
        }
    }

    pub fn visit<'a>(&'a self, visitor: &mut impl FnMut(&'a Expr)) {
        visitor(self);
        self.operands().iter().for_each(|operand| operand.visit(visitor));
    }

    pub fn any(&self, test: &impl Fn(&Expr) -> bool) -> bool {
        test(self) || self.operands().iter().any(|operand| operand.any(test))
    }

    pub fn reads_marking(&self) -> bool {
        self.any(&|expr| matches!(expr, Expr::Tokens(..)))
    }

    /// The colours that it mentions, but for the variables of its own sums.
    pub fn free_colours(&self) -> Vec<Colour> {
        let (mut colours, mut bound) = (Vec::new(), Vec::new());
        self.visit(&mut |expr| match expr {
            Expr::Tokens(_, index) => colours.extend(index.iter().flatten()),
            Expr::Compare(_, a, b) => colours.extend([a, b]),
            Expr::Member(colour, _) => colours.push(*colour),
            Expr::Sum(variable, _) => bound.push(Base::Variable(*variable)),
            _ => {}
        });
        colours.retain(|colour: &Colour| !bound.contains(&colour.base));
        colours
    }

    pub fn reads_axis(&self, axis: usize) -> bool {
        self.free_colours().iter().any(|colour| colour.base == Base::Axis(axis))
    }

    /// With the given colours in place of the axes that have one.
    pub fn with_axes(&self, axes: &[Option<Colour>], net: &ImportedNet) -> Result<Expr, String> {
        let put = |colour: &Colour| match colour.base {
            Base::Axis(axis) => match axes[axis] {
                Some(value) if colour.shift != 0 => value.shifted(colour.shift, net),
                value => Ok(value.unwrap_or(*colour)),
            },
            _ => Ok(*colour),
        };
        Ok(match self {
            Expr::Tokens(place, index) => {
                let index = index.iter().map(|colour| colour.as_ref().map(put).transpose());
                Expr::Tokens(*place, index.collect::<Result<_, _>>()?)
            }
            Expr::Compare(op, a, b) => put(a)?.compare(*op, put(b)?),
            Expr::Member(colour, subclass) => put(colour)?.within(*subclass, net),
            Expr::Sum(variable, body) => Expr::Sum(*variable, body.with_axes(axes, net)?.into()),
            Expr::Apply(op, operands) => {
                let operands = operands.iter().map(|operand| operand.with_axes(axes, net));
                Expr::Apply(*op, operands.collect::<Result<_, _>>()?)
            }
            other => other.clone(),
        })
    }
}

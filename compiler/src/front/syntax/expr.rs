//! Reads expressions, by Pratt's operator-precedence parsing.

use std::sync::LazyLock;

use pest::pratt_parser::{Assoc, Op, PrattParser};

use super::ast::{Argument, Expr, ExprKind, Link, Prefix};
use super::{Children, Pair, Parsed, Reader, Rule, literal, too_deep};
use crate::front::diagnostic::Diagnostic;
use crate::front::limits;
use crate::model::source::Span;
use crate::model::{BinaryOp, Type};

/// C's precedence, loosest first.
static OPERATORS: LazyLock<PrattParser<Rule>> = LazyLock::new(|| {
    let left = |rule| Op::infix(rule, Assoc::Left);
    PrattParser::new()
        .op(Op::infix(Rule::assign, Assoc::Right))
        .op(Op::infix(Rule::choice, Assoc::Right))
        .op(left(Rule::or))
        .op(left(Rule::and))
        .op(left(Rule::bit_or))
        .op(left(Rule::bit_xor))
        .op(left(Rule::bit_and))
        .op(left(Rule::equality))
        .op(left(Rule::order) | left(Rule::within))
        .op(left(Rule::shift))
        .op(left(Rule::sum))
        .op(left(Rule::product))
        .op(Op::prefix(Rule::sign) | Op::prefix(Rule::step_first) | Op::prefix(Rule::cast))
        .op(Op::postfix(Rule::index)
            | Op::postfix(Rule::call)
            | Op::postfix(Rule::member)
            | Op::postfix(Rule::arrow)
            | Op::postfix(Rule::step_after))
});

impl<'t> Reader<'t> {
    pub(super) fn expr(&self, pair: Pair<'t>) -> Parsed<Expr> {
        self.nested(pair, |pair| {
            let parts = pair.into_inner();
            self.check_right_nesting(parts.clone())?;
            OPERATORS
                .map_primary(|pair| self.primary(pair))
                .map_prefix(|op, operand| self.prefix(op, operand?))
                .map_postfix(|operand, op| self.postfix(operand?, op))
                .map_infix(|left, op, right| self.infix(left?, op, right?))
                .parse(parts)
        })
    }

    pub(super) fn exprs(&self, children: &mut Children<'t>) -> Parsed<Vec<Expr>> {
        children.many(Rule::expr, |pair| self.expr(pair))
    }

    pub(super) fn arguments(&self, call: Pair<'t>) -> Parsed<Vec<Argument>> {
        Children::of(call).many(Rule::argument, |pair| {
            let mut children = Children::of(pair);
            let first = self.expr(children.next())?;
            Ok(match children.maybe(Rule::expr, |pair| self.expr(pair))? {
                Some(value) => Argument { label: Some(first), value },
                None => Argument { label: None, value: first },
            })
        })
    }

    /// The Pratt parser recurses at each operator that groups to the right.
    fn check_right_nesting(&self, parts: impl Iterator<Item = Pair<'t>>) -> Parsed<()> {
        let (mut open, mut prefixes) = (0, 0);
        for part in parts {
            match part.as_rule() {
                Rule::assign | Rule::choice => open += 1,
                Rule::sign | Rule::step_first | Rule::cast => prefixes += 1,
                _ => prefixes = 0,
            }
            if open + prefixes > limits::NESTING {
                return Err(too_deep(self.span(&part)).into());
            }
        }
        Ok(())
    }

    fn primary(&self, pair: Pair<'t>) -> Parsed<Expr> {
        let span = self.span(&pair);
        let kind = match pair.as_rule() {
            Rule::name => ExprKind::Name(pair.as_str().to_owned()),
            Rule::number => self.number(&pair)?,
            Rule::text => ExprKind::Text(literal::text(pair.as_str())),
            Rule::truth => ExprKind::Bool(pair.as_str() == "true"),
            Rule::infinity => ExprKind::Real(f64::INFINITY),
            Rule::all => ExprKind::All,
            Rule::list => ExprKind::List(self.exprs(&mut Children::of(pair))?),
            _ => return Ok(Expr { span, ..self.expr(Children::of(pair).next())? }),
        };
        node(kind, span)
    }

    fn number(&self, pair: &Pair) -> Parsed<ExprKind> {
        literal::number(pair.as_str()).map_err(|message| {
            let error = || Diagnostic::error(self.span(pair), message);
            Box::new(self.odd_character(pair.as_span().end()).unwrap_or_else(error))
        })
    }

    fn prefix(&self, op: Pair<'t>, operand: Expr) -> Parsed<Expr> {
        let span = self.span(&op).to(operand.span);
        let operand = Box::new(operand);
        let kind = match op.as_str() {
            "+" => ExprKind::Prefix(Prefix::Plus, operand),
            "-" => ExprKind::Prefix(Prefix::Minus, operand),
            "!" => ExprKind::Prefix(Prefix::Not, operand),
            "~" => ExprKind::Prefix(Prefix::BitNot, operand),
            step @ ("++" | "--") => {
                ExprKind::Step { op: binary(&step[1..]), target: operand, yields_old: false }
            }
            _ => ExprKind::Cast(type_named(Children::of(op).next().as_str()), operand),
        };
        node(kind, span)
    }

    fn postfix(&self, operand: Expr, op: Pair<'t>) -> Parsed<Expr> {
        let span = operand.span.to(self.span(&op));
        let kind = match op.as_rule() {
            Rule::index => indexed(operand, self.exprs(&mut Children::of(op))?),
            Rule::call => ExprKind::Call(Box::new(operand), self.arguments(op)?),
            Rule::member => ExprKind::Member(Box::new(operand), self.name(Children::of(op).next())),
            Rule::arrow => self.mobius_method(operand, op)?,
            _ => {
                let op = binary(&op.as_str()[1..]);
                ExprKind::Step { op, target: Box::new(operand), yields_old: true }
            }
        };
        node(kind, span)
    }

    /// `p->Mark()` is `p`, and `q->Index(i)` is `q[i]`.
    fn mobius_method(&self, operand: Expr, arrow: Pair<'t>) -> Parsed<ExprKind> {
        let span = self.span(&arrow);
        let mut children = Children::of(arrow);
        let method = children.next().as_str();
        let mut arguments = self.arguments(children.next())?;
        match (method, &arguments[..]) {
            ("Mark", []) => Ok(operand.kind),
            ("Index", [Argument { label: None, .. }]) => {
                Ok(indexed(operand, vec![arguments.remove(0).value]))
            }
            _ => {
                Err(Diagnostic::error(span, "only `->Mark()` and `->Index(i)` may follow a place")
                    .into())
            }
        }
    }

    fn infix(&self, mut left: Expr, op: Pair<'t>, right: Expr) -> Parsed<Expr> {
        let span = left.span.to(right.span);
        let kind = match op.as_rule() {
            Rule::assign => {
                let op = op.as_str().strip_suffix('=').filter(|op| !op.is_empty()).map(binary);
                ExprKind::Assign(op, Box::new(left), Box::new(right))
            }
            Rule::choice => {
                let middle = self.expr(Children::of(op).next())?;
                ExprKind::If(Box::new(left), Box::new(middle), Box::new(right))
            }
            Rule::within => ExprKind::In(Box::new(left), Box::new(right)),
            _ => {
                let link = Link { op: binary(op.as_str()), operand: right };
                if let ExprKind::Chain(_, links) = &mut left.kind
                    && continues(links[0].op, link.op)
                {
                    let height = left.height.max(link.operand.height + 1);
                    links.push(link);
                    return Ok(Expr { span, height, ..left });
                }
                ExprKind::Chain(Box::new(left), vec![link])
            }
        };
        node(kind, span)
    }
}

fn node(kind: ExprKind, span: Span) -> Parsed<Expr> {
    let height = 1 + kind.children().iter().map(|child| child.height).max().unwrap_or(0);
    if height > limits::NESTING {
        return Err(too_deep(span).into());
    }
    Ok(Expr { kind, span, height })
}

/// `q[i][j]` is `q[i, j]`.
fn indexed(operand: Expr, more: Vec<Expr>) -> ExprKind {
    match operand.kind {
        ExprKind::Index(base, mut index) if index.len() <= limits::RANK => {
            index.extend(more);
            ExprKind::Index(base, index)
        }
        _ => ExprKind::Index(Box::new(operand), more),
    }
}

/// Whether `next` extends a chain that starts with `first`. A comparison stands alone.
fn continues(first: BinaryOp, next: BinaryOp) -> bool {
    use BinaryOp::*;
    match first {
        Add | Subtract => matches!(next, Add | Subtract),
        Multiply | Divide | Remainder => matches!(next, Multiply | Divide | Remainder),
        And | Or | BitAnd | BitOr | BitXor => next == first,
        _ => false,
    }
}

fn binary(symbol: &str) -> BinaryOp {
    BinaryOp::from_symbol(symbol).expect("the grammar has only these operators")
}

pub(super) fn type_named(word: &str) -> Type {
    match word {
        "bool" => Type::Bool,
        "int" | "short" | "long" => Type::Int,
        _ => Type::Real,
    }
}

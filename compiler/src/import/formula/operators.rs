//! Operators and their operands.

use super::lexer::Token;
use super::{Context, Dialect, Parsed, Parser};
use crate::import::colour::{Base, Colour};
use crate::import::expr::{Expr, Op};
use crate::import::net::ClassId;
use crate::import::problem::quoted;
use crate::model::Type;

pub enum Value {
    Expr(Expr),
    Colour(Colour),
    /// The static subclass that a colour lies in.
    SubclassOf(Colour),
    /// A colour or a subclass, if anything. Classes may share these names, so the other operand
    /// decides.
    Name(String),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Equivalence,
    Implication,
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Operand,
}

#[derive(Clone, Copy)]
enum Infix {
    Equivalent,
    Implies,
    Within(bool),
    Subtract,
    /// A factor with no sign before the next, as in `2 E{#P}`.
    Beside,
    Op(Op),
}

const TRUNCATES: &str = "integers divide as integers here, so the quotient loses its fraction";
const EXACT: &str = "a real is wanted here, so the quotient of integers keeps its fraction";

impl Parser<'_> {
    pub(super) fn condition(&mut self) -> Parsed<Expr> {
        let value = self.with_integers(true, |parser| parser.operation(Level::Equivalence))?;
        self.truth(value)
    }

    /// A number. It ends before a comparison, so that a `<` after it can open a tuple.
    pub(super) fn typed(&mut self, ty: Type) -> Parsed<Expr> {
        let expr = self.with_integers(ty == Type::Int, Self::arithmetic)?;
        match expr {
            _ if ty == Type::Real || expr.ty(self.net) == Type::Int => Ok(expr),
            Expr::Real(value) if Expr::number(value).as_int().is_some() => Ok(Expr::number(value)),
            _ if self.scope.dialect == Dialect::Pipe => Ok(Op::Floor.of([expr])),
            _ => Err("expected an integer, found a real".into()),
        }
    }

    pub(super) fn arithmetic(&mut self) -> Parsed<Expr> {
        let value = self.operation(Level::Sum)?;
        self.amount(value)
    }

    fn with_integers<T>(
        &mut self,
        wanted: bool,
        read: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        let integers = wanted && self.scope.dialect != Dialect::Pipe;
        let outer = std::mem::replace(&mut self.integers, integers);
        let value = read(self);
        self.integers = outer;
        value
    }

    fn infix(&self) -> Option<(Infix, Level, usize)> {
        let (infix, level) = match self.spelling(0) {
            "<->" => (Infix::Equivalent, Level::Equivalence),
            "->" => (Infix::Implies, Level::Implication),
            "||" => (Infix::Op(Op::Or), Level::Or),
            "o" | "|" if self.classic() => (Infix::Op(Op::Or), Level::Or),
            "&&" => (Infix::Op(Op::And), Level::And),
            "in" => (Infix::Within(true), Level::Comparison),
            "!" if self.spelling(1) == "in" => {
                return Some((Infix::Within(false), Level::Comparison, 2));
            }
            "+" => (Infix::Op(Op::Add), Level::Sum),
            "-" => (Infix::Subtract, Level::Sum),
            "*" => (Infix::Op(Op::Multiply), Level::Product),
            "/" => (Infix::Op(Op::Divide), Level::Product),
            next if self.context == Context::Measure
                && (next == "(" || self.spelling(1) == "{") =>
            {
                return Some((Infix::Beside, Level::Product, 0));
            }
            other => (Infix::Op(comparison(other)?), Level::Comparison),
        };
        Some((infix, level, 1))
    }

    fn operation(&mut self, lowest: Level) -> Parsed<Value> {
        self.nested(|parser| {
            let mut left = parser.operand()?;
            while let Some((infix, level, length)) =
                parser.infix().filter(|found| found.1 >= lowest)
            {
                parser.at += length;
                let right = parser.operation(match level {
                    Level::Equivalence => Level::Implication,
                    Level::Implication => Level::Or,
                    Level::Or => Level::And,
                    Level::And => Level::Comparison,
                    Level::Comparison => Level::Sum,
                    Level::Sum => Level::Product,
                    Level::Product | Level::Operand => Level::Operand,
                })?;
                left = Value::Expr(parser.combine(infix, left, right)?);
            }
            Ok(left)
        })
    }

    fn combine(&mut self, infix: Infix, left: Value, right: Value) -> Parsed<Expr> {
        if matches!(infix, Infix::Equivalent | Infix::Implies | Infix::Op(Op::Divide)) {
            // The other operators make flat lists.
            self.deepen()?;
        }
        Ok(match infix {
            Infix::Equivalent => Op::Equal.of([self.truth(left)?, self.truth(right)?]),
            Infix::Implies => Expr::some([self.truth(left)?.denied(), self.truth(right)?]),
            Infix::Op(Op::Or) => Expr::some([self.truth(left)?, self.truth(right)?]),
            Infix::Op(Op::And) => Expr::all([self.truth(left)?, self.truth(right)?]),
            Infix::Within(wanted) => {
                let within = self.within(self.colour(left, None)?, right)?;
                if wanted { within } else { within.denied() }
            }
            Infix::Op(Op::Add) => self.amount(left)?.plus(self.amount(right)?),
            Infix::Subtract => self.amount(left)?.minus(self.amount(right)?),
            Infix::Op(Op::Multiply) | Infix::Beside => {
                self.amount(left)?.times(self.amount(right)?)
            }
            Infix::Op(Op::Divide) => self.divide(self.amount(left)?, self.amount(right)?, true),
            Infix::Op(op) => self.compare(op, left, right)?,
        })
    }

    /// GreatSPN turns constants into reals before it divides them where a real is wanted. Its
    /// editor reads what starts with a marking as an integer expression even there.
    pub(super) fn divide(&mut self, a: Expr, b: Expr, is_slash: bool) -> Expr {
        if a.ty(self.net) == Type::Real || b.ty(self.net) == Type::Real {
            return Op::Divide.of([a, b]);
        }
        let ambiguous = is_slash && self.scope.dialect == Dialect::Editor;
        let truncates = self.integers || (ambiguous && a.reads_marking());
        let is_whole = a.as_int().zip(b.as_int()).is_some_and(|(a, b)| a.checked_rem(b) == Some(0));
        if !is_whole && (truncates || ambiguous) {
            self.warnings.push(if truncates { TRUNCATES } else { EXACT });
        }
        if truncates { Op::Quotient } else { Op::Divide }.of([a, b])
    }

    fn compare(&mut self, op: Op, left: Value, right: Value) -> Parsed<Expr> {
        let class_of = |value: &Value| match value {
            Value::Colour(colour) => Some(colour.class),
            _ => None,
        };
        match (left, right) {
            (Value::SubclassOf(colour), other) | (other, Value::SubclassOf(colour))
                if !op.orders() =>
            {
                let within = self.within(colour, other)?;
                Ok(if op == Op::Equal { within } else { within.denied() })
            }
            (left @ Value::Expr(_), right) | (left, right @ Value::Expr(_)) => {
                Ok(op.of([self.amount(left)?, self.amount(right)?]))
            }
            (left, right) => {
                let left = self.colour(left, class_of(&right))?;
                Ok(left.compare(op, self.colour(right, Some(left.class))?))
            }
        }
    }

    fn within(&self, colour: Colour, set: Value) -> Parsed<Expr> {
        let class = &self.net.classes[colour.class];
        let subclass = match &set {
            Value::Name(name) if name == "All" || *name == class.name => return Ok(Expr::TRUE),
            Value::Name(name) => class.subclass_named(name),
            Value::Expr(Expr::Int(number)) => Some(self.numbered_subclass(colour.class, *number)?),
            Value::SubclassOf(other) => {
                return Ok(colour
                    .beside(self.colour(Value::Colour(*other), Some(colour.class))?, self.net));
            }
            _ => None,
        };
        match subclass {
            Some(subclass) => Ok(colour.within(subclass, self.net)),
            None => Ok(colour.compare(Op::Equal, self.colour(set, Some(colour.class))?)),
        }
    }

    pub(super) fn numbered_subclass(&self, class: ClassId, number: i64) -> Parsed<usize> {
        let class = &self.net.classes[class];
        let index = usize::try_from(number).ok().and_then(|number| number.checked_sub(1));
        let index = index.filter(|&index| class.subclasses.get(index).is_some_and(|s| s.is_static));
        index.ok_or_else(|| format!("the class {} has no subclass {number}", quoted(&class.name)))
    }

    fn truth(&self, value: Value) -> Parsed<Expr> {
        match value {
            Value::Expr(expr) if expr.ty(self.net) == Type::Bool => Ok(expr),
            Value::Name(name) => Err(format!("{} is not defined", quoted(&name))),
            _ => Err("expected a condition".into()),
        }
    }

    fn amount(&self, value: Value) -> Parsed<Expr> {
        match value {
            Value::Expr(expr) if matches!(expr, Expr::Apply(Op::Add | Op::Multiply, _)) => Ok(expr),
            Value::Expr(expr) if expr.ty(self.net) != Type::Bool => Ok(expr),
            Value::Name(name) => Err(format!("there is no parameter {}", quoted(&name))),
            _ => Err("expected a number".into()),
        }
    }

    pub(super) fn colour(&self, value: Value, wanted: Option<ClassId>) -> Parsed<Colour> {
        let class_name = |class: ClassId| quoted(&self.net.classes[class].name);
        match (value, wanted) {
            (Value::Colour(colour), Some(wanted)) if colour.class != wanted => {
                let (wanted, found) = (class_name(wanted), class_name(colour.class));
                Err(format!("expected a colour of the class {wanted}, found one of {found}"))
            }
            (Value::Colour(colour), _) => Ok(colour),
            (Value::Name(name), _) => {
                let classes = self.net.classes.iter_enumerated();
                let mut classes =
                    classes.filter(|(id, _)| wanted.is_none_or(|wanted| wanted == *id));
                let found = classes.find_map(|(id, class)| Some((id, class.position_of(&name)?)));
                found.map(|(id, position)| Colour::new(id, Base::Constant(position))).ok_or_else(
                    || {
                        let of = wanted.map(|class| format!(" of the class {}", class_name(class)));
                        format!(
                            "{} is no variable, colour or subclass{}",
                            quoted(&name),
                            of.unwrap_or_default()
                        )
                    },
                )
            }
            _ => Err("expected a colour".into()),
        }
    }

    /// A primary with its signs and its steps to neighbouring colours.
    fn operand(&mut self) -> Parsed<Value> {
        let steps_on = self.classic() && matches!(self.ahead(1), Some(Token::Name(_)));
        let sign = ["-", "!", "~", "^"].into_iter().find(|sign| self.eat(sign));
        let value = match sign {
            Some("-") => {
                let operand = self.operation(Level::Operand)?;
                Value::Expr(self.amount(operand)?.negated())
            }
            Some(step @ ("!" | "^")) if steps_on => {
                let operand = self.primary()?;
                let steps = if step == "!" { 1 } else { -1 };
                Value::Colour(self.colour(operand, None)?.shifted(steps, self.net)?)
            }
            Some("^") => return Err("`^` is out of place; a power is `Pow[a, b]`".into()),
            Some(_) => {
                let operand = self.operation(Level::Comparison)?;
                Value::Expr(self.truth(operand)?.denied())
            }
            None => self.primary()?,
        };
        self.steps(value, None)
    }

    pub(super) fn steps(&mut self, mut value: Value, class: Option<ClassId>) -> Parsed<Value> {
        while let Some((_, steps)) =
            [("++", 1), ("--", -1)].into_iter().find(|(sign, _)| self.eat(sign))
        {
            self.deepen()?;
            value = Value::Colour(self.colour(value, class)?.shifted(steps, self.net)?);
        }
        Ok(value)
    }

    /// Anything at all, up to a closing bracket.
    pub(super) fn group(&mut self, closing: &str) -> Parsed<Value> {
        let value = self.operation(Level::Equivalence)?;
        self.expect(closing).map(|()| value)
    }
}

pub fn comparison(symbol: &str) -> Option<Op> {
    Some(match symbol {
        "==" => Op::Equal,
        "!=" => Op::NotEqual,
        "<" => Op::Less,
        "<=" => Op::LessEqual,
        ">" => Op::Greater,
        ">=" => Op::GreaterEqual,
        _ => return None,
    })
}

//! Expressions as text, with only the brackets that are needed.

use super::Writer;
use crate::import::colour::{Base, Colour};
use crate::import::expr::{Expr, Op};
use crate::import::net::{Timing, TransitionId};
use crate::model::Type;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Choice,
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Sign,
    Atom,
}

/// Text, and the level of its loosest operator.
type Written = (String, Level);

fn symbol(op: Op) -> &'static str {
    match op {
        Op::Equal => "==",
        Op::NotEqual => "!=",
        Op::Less => "<",
        Op::LessEqual => "<=",
        Op::Greater => ">",
        Op::GreaterEqual => ">=",
        Op::Min => "min",
        Op::Max => "max",
        Op::Abs => "abs",
        Op::Floor => "floor",
        Op::Ceil => "ceil",
        Op::Round => "round",
        Op::Pow => "pow",
        Op::Sqrt => "sqrt",
        Op::Exp => "exp",
        Op::Log => "log",
        Op::Sin => "sin",
        Op::Cos => "cos",
        Op::Factorial => "factorial",
        Op::Binomial => "binomial",
        _ => unreachable!("{op:?} has a form of its own, or only a density holds it"),
    }
}

fn real(value: f64) -> String {
    let is_ordinary = value == 0.0 || (1e-5..1e15).contains(&value.abs());
    match format!("{value}") {
        _ if !is_ordinary => format!("{value:e}"),
        text if text.contains('.') => text,
        text => text + ".0",
    }
}

impl Writer<'_> {
    pub(super) fn expr(&self, expr: &Expr) -> String {
        self.written(expr).0
    }

    /// Bracketed if it binds less tightly than `level`.
    pub(super) fn operand(&self, expr: &Expr, level: Level) -> String {
        let (text, own) = self.written(expr);
        if own < level { format!("({text})") } else { text }
    }

    fn list(&self, operands: &[Expr], level: Level, separator: &str) -> String {
        operands
            .iter()
            .map(|operand| self.operand(operand, level))
            .collect::<Vec<_>>()
            .join(separator)
    }

    fn written(&self, expr: &Expr) -> Written {
        let number = |text: String| {
            if text.starts_with('-') { (text, Level::Sign) } else { (text, Level::Atom) }
        };
        match expr {
            Expr::Bool(value) => (value.to_string(), Level::Atom),
            Expr::Int(value) => number(value.to_string()),
            Expr::Real(value) => number(real(*value)),
            Expr::Param(param) => (self.params[*param].clone(), Level::Atom),
            Expr::Tokens(place, index) if index.iter().all(Option::is_none) => {
                (self.places[*place].clone(), Level::Atom)
            }
            Expr::Tokens(place, index) => {
                let index: Vec<_> = index
                    .iter()
                    .map(|colour| colour.map_or("all".into(), |colour| self.colour(colour)))
                    .collect();
                (format!("{}[{}]", self.places[*place], index.join(", ")), Level::Atom)
            }
            Expr::Apply(op, operands) => self.application(*op, operands),
            Expr::Compare(op, a, b) => (
                format!("{} {} {}", self.colour(*a), symbol(*op), self.colour(*b)),
                Level::Comparison,
            ),
            Expr::Member(colour, subclass) => self.membership(*colour, *subclass),
            Expr::Sum(variable, body) => {
                let word = if body.ty(self.net) == Type::Bool { "count" } else { "sum" };
                (format!("{word}({}: {})", self.binder(*variable), self.expr(body)), Level::Atom)
            }
            Expr::Throughput(transition, condition) => {
                (self.throughput(*transition, condition), Level::Atom)
            }
            Expr::Time => unreachable!("only a density holds it"),
        }
    }

    fn application(&self, op: Op, operands: &[Expr]) -> Written {
        let operand = |at: usize, level| self.operand(&operands[at], level);
        match op {
            Op::Add => {
                let terms = operands[1..].iter().map(|term| match term {
                    Expr::Apply(Op::Negate, _) | Expr::Int(..0) | Expr::Real(..0.0) => {
                        format!(" - {}", self.operand(&term.clone().negated(), Level::Product))
                    }
                    _ => format!(" + {}", self.operand(term, Level::Product)),
                });
                (operand(0, Level::Sum) + &terms.collect::<String>(), Level::Sum)
            }
            Op::Multiply => (
                format!(
                    "{} * {}",
                    operand(0, Level::Product),
                    self.list(&operands[1..], Level::Sign, " * ")
                ),
                Level::Product,
            ),
            Op::And => (self.list(operands, Level::Comparison, " && "), Level::And),
            Op::Or => (self.list(operands, Level::Comparison, " || "), Level::Or),
            Op::Negate => (format!("-{}", operand(0, Level::Atom)), Level::Sign),
            Op::Not => (format!("!{}", operand(0, Level::Atom)), Level::Sign),
            // Whether `/` truncates depends on the text around it, but for these two forms.
            Op::Divide => {
                let is_real = operands.iter().any(|operand| operand.ty(self.net) == Type::Real);
                let (a, b) = (operand(0, Level::Product), operand(1, Level::Sign));
                let text = match operands {
                    _ if is_real => format!("{a} / {b}"),
                    [_, Expr::Int(_)] => format!("{a} / {b}.0"),
                    [Expr::Int(_), _] => format!("{a}.0 / {b}"),
                    _ => format!("1.0 * {a} / {b}"),
                };
                (text, Level::Product)
            }
            Op::Quotient => (
                format!("floor({} / {})", operand(0, Level::Product), operand(1, Level::Sign)),
                Level::Atom,
            ),
            Op::Remainder => (
                format!("{} % {}", operand(0, Level::Product), operand(1, Level::Sign)),
                Level::Product,
            ),
            Op::If => {
                let text = format!(
                    "{} ? {} : {}",
                    operand(0, Level::Or),
                    operand(1, Level::Or),
                    operand(2, Level::Choice)
                );
                (text, Level::Choice)
            }
            Op::Mean => (self.mean(&self.expr(&operands[0])), Level::Atom),
            _ if op.is_comparison() => {
                (self.list(operands, Level::Sum, &format!(" {} ", symbol(op))), Level::Comparison)
            }
            _ => (
                format!("{}({})", symbol(op), self.list(operands, Level::Choice, ", ")),
                Level::Atom,
            ),
        }
    }

    fn mean(&self, reward: &str) -> String {
        match self.time {
            Some(time) => format!("at({}, {reward})", self.expr(time)),
            None => format!("steady({reward})"),
        }
    }

    fn throughput(&self, id: TransitionId, condition: &Expr) -> String {
        let (name, transition) = (&self.transitions[id], &self.net.transitions[id]);
        let firings = match (&transition.timing, self.time) {
            (Timing::Exponential(rate), Some(_)) => {
                let variables = transition.variables();
                let index: Vec<_> =
                    variables.iter().map(|&variable| self.variables[variable].as_str()).collect();
                let index = if index.is_empty() {
                    String::new()
                } else {
                    format!("[{}]", index.join(", "))
                };
                let one = format!(
                    "active({name}{index}) ? {} * active({name}{index}) : 0",
                    self.operand(rate, Level::Product)
                );
                variables
                    .iter()
                    .rev()
                    .fold(one, |body, &variable| format!("sum({}: {body})", self.binder(variable)))
            }
            _ => format!("fired({name})"),
        };
        self.mean(&match condition {
            Expr::Bool(true) => firings,
            _ if self.time.is_some() => {
                format!("{} ? ({firings}) : 0", self.operand(condition, Level::Or))
            }
            _ => format!("{} * {firings}", self.operand(condition, Level::Product)),
        })
    }

    pub(super) fn colour(&self, colour: Colour) -> String {
        let layout = &self.classes[colour.class];
        let name = match colour.base {
            Base::Variable(variable) => &self.variables[variable],
            Base::Constant(position) => layout.colour(position),
            Base::Axis(axis) => &self.axes[axis],
        };
        let (size, steps) = (&layout.name, colour.shift.unsigned_abs());
        match (colour.shift, layout.is_numbered) {
            (0, _) => name.into(),
            (1.., true) => format!("({name} + {steps}) % {size}"),
            (-1, true) => format!("({name} + {size} - 1) % {size}"),
            (_, true) => format!("({name} + {steps} * ({size} - 1)) % {size}"),
            (1.., false) => (0..steps).fold(name.into(), |inner, _| format!("next({inner})")),
            (_, false) => (0..steps).fold(name.into(), |inner, _| format!("prev({inner})")),
        }
    }

    fn membership(&self, colour: Colour, subclass: usize) -> Written {
        let (layout, text) = (&self.classes[colour.class], self.colour(colour));
        let segments: Vec<_> =
            layout.segments_of(&self.net.classes[colour.class], subclass).collect();
        let bound = |segment| self.operand(&layout.start(segment), Level::Sum);
        let tests: Vec<_> = if layout.is_numbered {
            let stretches = segments.chunk_by(|a, b| a + 1 == *b);
            stretches
                .map(|all| {
                    format!("{text} >= {} && {text} < {}", bound(all[0]), bound(all[0] + all.len()))
                })
                .collect()
        } else {
            segments.iter().map(|&at| format!("{text} in {}", layout.segments[at].name)).collect()
        };
        match tests.len() {
            0 => ("false".into(), Level::Atom),
            1 if !layout.is_numbered => (tests.concat(), Level::Comparison),
            _ => (tests.join(" || "), Level::Or),
        }
    }
}

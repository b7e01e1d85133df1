//! Literals, names, functions and the terms of measures.

use super::lexer::Token;
use super::operators::{Value, comparison};
use super::{Context, Parsed, Parser};
use crate::import::colour::{Base, Class, Colour};
use crate::import::expr::{Expr, Op, Shape};
use crate::import::problem::quoted;
use crate::model::Type;

const SHAPES: [(&str, Shape); 7] = [
    ("I", Shape::Impulse),
    ("R", Shape::Rectangle),
    ("Uniform", Shape::Uniform),
    ("Triangular", Shape::Triangular),
    ("Erlang", Shape::Erlang),
    ("TruncatedExp", Shape::Truncated),
    ("Pareto", Shape::Pareto),
];

/// Each with the type of its arguments, or none if they follow what is wanted, and their number.
const FUNCTIONS: [(&str, Op, Option<Type>, usize); 20] = [
    ("abs", Op::Abs, None, 1),
    ("min", Op::Min, None, 2),
    ("max", Op::Max, None, 2),
    ("pow", Op::Pow, None, 2),
    ("fract", Op::Divide, None, 2),
    ("mod", Op::Remainder, Some(Type::Int), 2),
    ("factorial", Op::Factorial, Some(Type::Int), 1),
    ("fact", Op::Factorial, Some(Type::Int), 1),
    ("binomial", Op::Binomial, Some(Type::Int), 2),
    ("comb", Op::Binomial, Some(Type::Int), 2),
    ("floor", Op::Floor, Some(Type::Real), 1),
    ("ceil", Op::Ceil, Some(Type::Real), 1),
    ("round", Op::Round, Some(Type::Real), 1),
    ("sqrt", Op::Sqrt, Some(Type::Real), 1),
    ("exp", Op::Exp, Some(Type::Real), 1),
    ("log", Op::Log, Some(Type::Real), 1),
    ("sin", Op::Sin, Some(Type::Real), 1),
    ("cos", Op::Cos, Some(Type::Real), 1),
    ("tan", Op::Sin, Some(Type::Real), 1),
    ("inv", Op::Divide, Some(Type::Real), 1),
];

impl Parser<'_> {
    pub(super) fn primary(&mut self) -> Parsed<Value> {
        let token = self.ahead(0).cloned().ok_or_else(|| self.expected("a value"))?;
        self.at += 1;
        Ok(Value::Expr(match token {
            Token::Int(value) => Expr::Int(value),
            Token::Real(value) => Expr::Real(value),
            Token::Place(name, colour) => self.marking(&name, colour)?,
            Token::Capacity(name) => {
                self.place(&name)?;
                Expr::Int(self.scope.capacities.get(&name).copied().unwrap_or(0))
            }
            Token::Symbol("(") => return self.group(")"),
            Token::Symbol("[") => return self.group("]"),
            Token::Symbol("|") => self.cardinality()?,
            Token::Symbol("@") => return self.axis().map(Value::Colour),
            Token::Name(name) => return self.named(name),
            Token::Symbol(_) => {
                self.at -= 1;
                return Err(self.expected("a value"));
            }
        }))
    }

    fn marking(&self, name: &str, colour: Option<String>) -> Parsed<Expr> {
        let place = self.place(name)?;
        Ok(match (colour, &self.net.places[place].domain[..]) {
            (Some(colour), &[class]) => {
                Expr::Tokens(place, vec![Some(self.colour(Value::Name(colour), Some(class))?)])
            }
            _ => self.net.total(place),
        })
    }

    /// `Class|`, `Subclass|` or `Class.Subclass|`
    pub(super) fn cardinality(&mut self) -> Parsed<Expr> {
        let first = self.name("a class")?;
        let second = if self.eat(".") { Some(self.name("a subclass")?) } else { None };
        self.expect("|")?;
        let named = self.scope.classes.get(&first).map(|&class| &self.net.classes[class]);
        let wanted = second.as_ref().unwrap_or(&first);
        let size_in = |class: &Class| Some(class.size_of(class.subclass_named(wanted)?));
        let size = match (named, &second) {
            (Some(class), None) => Some(class.size()),
            (class, Some(_)) => class.and_then(size_in),
            (None, None) => self.net.classes.iter().find_map(size_in),
        };
        size.ok_or_else(|| format!("there is no class or subclass {}", quoted(wanted)))
    }

    /// What follows `@`: a class, a position from 0 among the axes or among that class's, or both.
    fn axis(&mut self) -> Parsed<Colour> {
        let class = self.scope.classes.get(self.spelling(0)).copied();
        self.at += usize::from(class.is_some());
        let mut position = 0;
        if let ("[", Some(&Token::Int(given)), "]") =
            (self.spelling(0), self.ahead(1), self.spelling(2))
        {
            position = given as usize;
            self.at += 3;
        }
        let axes = self.filtered.iter().enumerate();
        let axis = axes.filter(|(_, own)| class.is_none_or(|class| class == **own)).nth(position);
        let (axis, &class) = axis.ok_or("`@` stands for no part of a filtered tuple here")?;
        Ok(Colour::new(class, Base::Axis(axis)))
    }

    fn named(&mut self, name: String) -> Parsed<Value> {
        let bracket = self.spelling(0);
        let closing = [("[", "]"), ("(", ")")].into_iter().find(|(open, _)| *open == bracket);
        let shape = SHAPES.iter().find(|(own, _)| *own == name && self.context == Context::Density);
        let expr = match (name.as_str(), closing.map(|(_, closing)| closing), shape) {
            _ if bracket == "{" && self.context == Context::Measure => self.measured(&name)?,
            ("when" | "ever", ..) => self.cases(&name)?,
            ("x", ..) if self.context == Context::Density => Expr::Time,
            (_, Some(closing), Some(&(_, shape))) => {
                let count = if shape == Shape::Impulse { 1 } else { 2 };
                Op::Shape(shape).of(self.arguments(Some(Type::Real), count, closing)?)
            }
            _ if self.scope.params.contains_key(&name) => Expr::Param(self.scope.params[&name]),
            ("d" | "Subclass", Some(closing), _) => {
                self.at += 1;
                let colour = self.group(closing)?;
                return Ok(Value::SubclassOf(self.colour(colour, None)?));
            }
            (_, Some(closing), _) => self.call(&name, closing)?,
            ("True" | "true", ..) => Expr::TRUE,
            ("False" | "false", ..) => Expr::Bool(false),
            _ => return Ok(self.variable(name)),
        };
        Ok(Value::Expr(expr))
    }

    pub(super) fn variable(&self, name: String) -> Value {
        match self.scope.variables.get(&name) {
            Some(&id) => {
                Value::Colour(Colour::new(self.net.variables[id].class, Base::Variable(id)))
            }
            None => Value::Name(name),
        }
    }

    /// `when c : a; when d : b; ever e;`, after its first word.
    fn cases(&mut self, word: &str) -> Parsed<Expr> {
        let condition = if word == "when" { Some(self.condition()?) } else { None };
        self.eat(":");
        let value = self.arithmetic()?;
        self.eat(";");
        let Some(condition) = condition else { return Ok(value) };
        let word = ["when", "ever"].into_iter().find(|word| self.eat(word));
        let word = word.ok_or_else(|| self.expected("`when` or `ever`"))?;
        Ok(Op::If.of([condition, value, self.nested(|parser| parser.cases(word))?]))
    }

    fn arguments(&mut self, ty: Option<Type>, count: usize, closing: &str) -> Parsed<Vec<Expr>> {
        self.at += 1;
        let mut arguments = Vec::new();
        for read in 1..=count {
            arguments.push(match ty {
                Some(ty) => self.typed(ty)?,
                None => self.arithmetic()?,
            });
            self.expect(if read == count { closing } else { "," })?;
        }
        Ok(arguments)
    }

    fn call(&mut self, name: &str, closing: &str) -> Parsed<Expr> {
        let lower = name.to_lowercase();
        if lower == "if" {
            self.at += 1;
            let condition = self.condition()?;
            if self.spelling(0) != "," {
                return Err(self.expected("`,`"));
            }
            return Ok(Op::If.of([vec![condition], self.arguments(None, 2, closing)?].concat()));
        }
        if lower == "card" {
            self.at += 1;
            let size = self.size_of_bag()?;
            return self.expect(closing).map(|()| size);
        }
        let function = FUNCTIONS.iter().find(|function| function.0 == lower);
        let &(_, op, ty, count) =
            function.ok_or_else(|| format!("the function {} is not supported", quoted(name)))?;
        let mut arguments = self.arguments(ty, count, closing)?;
        let all_integers = arguments.iter().all(|argument| argument.ty(self.net) == Type::Int);
        Ok(match lower.as_str() {
            "fract" => self.divide(arguments.remove(0), arguments.remove(0), false),
            "inv" => op.of([Expr::ONE, arguments.remove(0)]),
            "tan" => Op::Divide.of([Op::Sin.of(arguments.clone()), Op::Cos.of(arguments)]),
            "pow" if self.integers && all_integers => Op::Round.of([op.of(arguments)]),
            "floor" | "ceil" | "round" if all_integers => arguments.remove(0),
            _ => op.of(arguments),
        })
    }

    /// `P{condition}`, `E{value / condition}` or `X{transition / condition}`. The last two count 0
    /// where the condition fails; they are not conditional means.
    fn measured(&mut self, letter: &str) -> Parsed<Expr> {
        self.at += 1;
        let condition = |parser: &mut Self| {
            if parser.eat("/") {
                parser.in_context(Context::Plain, Type::Bool)
            } else {
                Ok(Expr::TRUE)
            }
        };
        let term = match letter {
            "P" | "p" => Op::Mean.of([self.in_context(Context::Plain, Type::Bool)?]),
            "E" | "e" => {
                let slash = self.slash_before_condition().unwrap_or(self.end);
                let end = std::mem::replace(&mut self.end, slash);
                let value = self.in_context(Context::Plain, Type::Real)?;
                self.end = end;
                Op::Mean.of([value.only_if(condition(self)?)])
            }
            "X" | "x" => {
                let name = self.name("a transition")?;
                let transition = self.scope.transitions.get(&name).copied();
                let transition = transition
                    .ok_or_else(|| format!("there is no transition {}", quoted(&name)))?;
                Expr::Throughput(transition, condition(self)?.into())
            }
            _ => return Err(format!("expected `P`, `E` or `X`, found {}", quoted(letter))),
        };
        self.expect("}").map(|()| term)
    }

    /// A `/` may divide or may start the condition. The last one that can start it does.
    fn slash_before_condition(&self) -> Option<usize> {
        let mut slash = None;
        for (distance, (token, round, square)) in self.enclosed().enumerate() {
            match token {
                Token::Symbol("/") if round + square == 0 => slash = Some(self.at + distance),
                Token::Symbol(symbol) if square == 0 && comparison(symbol).is_some() => {
                    return slash;
                }
                Token::Name(name) if square == 0 && (name == "True" || name == "False") => {
                    return slash;
                }
                _ => {}
            }
        }
        None
    }
}

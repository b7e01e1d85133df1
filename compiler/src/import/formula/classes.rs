//! Definitions of colour classes, such as `circular {a, b} is Low + p{1..N}`.

use super::lexer::Token;
use super::{Parsed, Parser};
use crate::import::colour::{Class, Run};
use crate::import::expr::Expr;
use crate::import::problem::quoted;

const ORDERS: [(&str, bool); 5] = [
    ("ordered", true),
    ("circular", true),
    ("unordered", false),
    ("enum", false),
    ("agent", false),
];

impl Parser<'_> {
    pub(super) fn class(&mut self, name: &str) -> Parsed<Class> {
        let mut class = Class::new(name, Vec::new());
        while let Some((_, cyclic)) = ORDERS.into_iter().find(|(word, _)| self.eat(word)) {
            class.cyclic |= cyclic;
        }
        loop {
            let runs = self.runs()?;
            let name =
                if self.eat("is") { Some(self.name("the name of a subclass")?) } else { None };
            class.add_subclass(name, runs);
            if !self.eat("+") {
                return Ok(class);
            }
        }
    }

    fn runs(&mut self) -> Parsed<Vec<Run>> {
        let prefix = if self.spelling(0) == "{" { String::new() } else { self.name("`{`")? };
        self.expect("{")?;
        let mut runs = Vec::new();
        if matches!(self.spelling(1), ".." | "-") {
            let low = self.bound()?;
            self.at += 1;
            let high = self.bound()?;
            if low.as_int().zip(high.as_int()).is_some_and(|(low, high)| low > high) {
                return Err("the range is empty".into());
            }
            runs.push(Run::Numbered { prefix, low, high });
        } else {
            while runs.is_empty() || self.eat(",") {
                runs.push(Run::Named(self.name("a colour")?));
            }
        }
        self.expect("}").map(|()| runs)
    }

    fn bound(&mut self) -> Parsed<Expr> {
        if let Some(&Token::Int(value)) = self.ahead(0) {
            self.at += 1;
            return Ok(Expr::Int(value));
        }
        let name = self.name("a number or a parameter")?;
        let param = self.scope.params.get(&name).map(|&param| Expr::Param(param));
        param.ok_or_else(|| format!("there is no parameter {}", quoted(&name)))
    }
}

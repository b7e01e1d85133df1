//! Reads statements.

use super::ast::{Arm, Loop, Stmt, StmtKind};
use super::expr::type_named;
use super::{Children, Pair, Parsed, Reader, Rule};

impl<'t> Reader<'t> {
    pub(super) fn block(&self, block: Pair<'t>) -> Parsed<Vec<Stmt>> {
        self.statements(&mut Children::of(block))
    }

    fn statements(&self, children: &mut Children<'t>) -> Parsed<Vec<Stmt>> {
        children.many(Rule::statement, |pair| self.statement(pair))
    }

    fn statement(&self, pair: Pair<'t>) -> Parsed<Stmt> {
        let pair = Children::of(pair).next();
        // Braces are limited as brackets, and `if (…) { … }` is one level, not two.
        if pair.as_rule() == Rule::block {
            return self.bare_statement(pair);
        }
        self.nested(pair, |pair| self.bare_statement(pair))
    }

    fn bare_statement(&self, pair: Pair<'t>) -> Parsed<Stmt> {
        let (rule, span) = (pair.as_rule(), self.word_at(pair.as_span().start()).span);
        let children = &mut Children::of(pair);
        let kind = match rule {
            Rule::block => StmtKind::Block(self.statements(children)?),
            Rule::branch => {
                let mut branches = Vec::new();
                while let Some(test) = children.take(Rule::expr) {
                    branches.push((self.expr(test)?, self.statement(children.next())?));
                }
                let otherwise = children.maybe(Rule::statement, |pair| self.statement(pair))?;
                StmtKind::If(branches, otherwise.map(Box::new))
            }
            Rule::switch => {
                let value = self.expr(children.next())?;
                StmtKind::Switch(value, children.many(Rule::arm, |pair| self.arm(pair))?)
            }
            Rule::for_loop => StmtKind::Loop(Box::new(Loop {
                start: Some(self.bare_statement(children.next())?),
                test: children.maybe(Rule::expr, |pair| self.expr(pair))?,
                test_first: true,
                step: self.exprs(&mut Children::of(children.next()))?,
                body: self.statement(children.next())?,
            })),
            Rule::while_loop | Rule::do_loop => {
                let test_first = rule == Rule::while_loop;
                let (first, second) = (children.next(), children.next());
                let (test, body) = if test_first { (first, second) } else { (second, first) };
                let (test, body) = (Some(self.expr(test)?), self.statement(body)?);
                StmtKind::Loop(Box::new(Loop { start: None, test, test_first, step: vec![], body }))
            }
            Rule::leave => StmtKind::Break,
            Rule::skip => StmtKind::Continue,
            Rule::give => StmtKind::Return(children.maybe(Rule::expr, |pair| self.expr(pair))?),
            Rule::locals => {
                let ty = type_named(children.next().as_str());
                StmtKind::Locals(
                    ty,
                    children.many(Rule::declarator, |pair| self.declarator(pair, ""))?,
                )
            }
            Rule::effects => StmtKind::Effects(self.exprs(children)?),
            _ => unreachable!("the statement `{rule:?}` has no reader"),
        };
        Ok(Stmt { kind, span })
    }

    fn arm(&self, pair: Pair<'t>) -> Parsed<Arm> {
        let mut children = Children::of(pair);
        let labels = children.many(Rule::label, |label| {
            let span = self.span(&label);
            Ok((Children::of(label).maybe(Rule::expr, |pair| self.expr(pair))?, span))
        })?;
        Ok(Arm { labels, body: self.statements(&mut children)? })
    }
}

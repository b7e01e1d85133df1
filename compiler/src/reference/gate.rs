//! Statements: gate code and the bodies of functions.

use modelc_runtime::Value;
use modelc_runtime::interface::fault::{Cause, Fault, LOOP_LIMIT};
use modelc_runtime::interface::spec::PlaceIndex;

use super::arcs::Tokens;
use super::arithmetic;
use super::state::Run;
use crate::model::source::Span;
use crate::model::{Expr, FunctionId, PlaceId, PlaceKind, Stmt, StmtKind, SwitchArm};

/// How a statement ends.
enum Exit {
    Next,
    Break,
    Continue,
    Return(Option<Value>),
}

impl Run<'_> {
    /// Runs a gate or a function's body. The outermost one owns the budget of iterations.
    pub fn execute(&mut self, body: &[Stmt]) -> Result<Option<Value>, Fault> {
        let is_outermost = self.state.iterations.is_none();
        self.state.iterations.get_or_insert(0);
        let exit = self.block(body);
        if is_outermost {
            self.state.iterations = None;
        }
        Ok(if let Exit::Return(value) = exit? { value } else { None })
    }

    pub fn call(&mut self, id: FunctionId, arguments: &[Expr]) -> Result<Option<Value>, Fault> {
        let function = &self.net.model.functions[id];
        // An argument may call the same function, so none is bound until all are known.
        let mut values: Vec<_> =
            arguments.iter().map(|x| self.operand(x)).collect::<Result<_, _>>()?;
        let mut exchange = |run: &mut Self| {
            for (&param, (value, node)) in function.params.iter().zip(&mut values) {
                std::mem::swap(&mut run.state.vars[param], value);
                run.state.fluid.trace.assign(param, *node);
            }
        };
        exchange(self);
        let result = self.execute(&function.body);
        exchange(self);
        result
    }

    fn block(&mut self, body: &[Stmt]) -> Result<Exit, Fault> {
        for stmt in body {
            match self.statement(stmt)? {
                Exit::Next => {}
                exit => return Ok(exit),
            }
        }
        Ok(Exit::Next)
    }

    fn statement(&mut self, stmt: &Stmt) -> Result<Exit, Fault> {
        match &stmt.kind {
            StmtKind::Let(var, value) | StmtKind::SetVar(var, value) => {
                let (value, node) = self.operand(value)?;
                self.state.vars[*var] = value;
                self.state.fluid.trace.assign(*var, node);
            }
            StmtKind::SetCell(cell, value) => {
                let value = self.value(value)?;
                let number = self.locate(cell)?;
                self.store(cell.place, number, value, stmt.span)?;
            }
            StmtKind::Call(function, arguments) => {
                self.call(*function, arguments)?;
            }
            StmtKind::If(test, yes, no) => {
                let branch = if self.holds(test)? { yes } else { no };
                return self.block(branch);
            }
            StmtKind::Switch(subject, arms) => return self.switch(subject, arms),
            StmtKind::Loop { test, test_first, body, step } => {
                let mut goes_on = !test_first || self.holds(test)?;
                while goes_on {
                    self.count_iteration(stmt.span)?;
                    match self.block(body)? {
                        Exit::Next | Exit::Continue => {}
                        Exit::Break => break,
                        exit @ Exit::Return(_) => return Ok(exit),
                    }
                    self.block(step)?;
                    goes_on = self.holds(test)?;
                }
            }
            StmtKind::Block(body) => return self.block(body),
            StmtKind::Break => return Ok(Exit::Break),
            StmtKind::Continue => return Ok(Exit::Continue),
            StmtKind::Return(value) => {
                return Ok(Exit::Return(value.as_ref().map(|x| self.value(x)).transpose()?));
            }
            StmtKind::Assert(test) => {
                if !self.holds(test)? {
                    return Err(self.net.fault(Cause::AssertFailed, stmt.span));
                }
            }
        }
        Ok(Exit::Next)
    }

    fn switch(&mut self, subject: &Expr, arms: &[SwitchArm]) -> Result<Exit, Fault> {
        let subject = self.int(subject)?;
        let labelled = arms.iter().position(|arm| arm.labels.contains(&subject));
        let entry = labelled.or_else(|| arms.iter().position(|arm| arm.is_default));
        for arm in &arms[entry.unwrap_or(arms.len())..] {
            match self.block(&arm.body)? {
                Exit::Next => {}
                Exit::Break => break,
                exit => return Ok(exit),
            }
        }
        Ok(Exit::Next)
    }

    fn count_iteration(&mut self, span: Span) -> Result<(), Fault> {
        let iterations = self.state.iterations.get_or_insert(0);
        *iterations += 1;
        if *iterations > LOOP_LIMIT {
            return Err(self.net.fault(Cause::EndlessGate, span));
        }
        Ok(())
    }

    /// Every change to the marking comes through here.
    pub fn store(
        &mut self,
        place: PlaceId,
        cell: usize,
        value: Value,
        span: Span,
    ) -> Result<(), Fault> {
        self.check_content(place, value, span)?;
        let value = self.net.confine(cell, value, span)?;
        let before = std::mem::replace(&mut self.state.cells[cell], value);
        if let (PlaceKind::Tokens, Value::Int(before), Value::Int(after)) =
            (&self.net.model.places[place].kind, before, value)
            && after > before
        {
            self.state.entered.push(Tokens { place, cell, count: after - before, span });
        }
        Ok(())
    }

    pub fn check_content(&self, place: PlaceId, value: Value, span: Span) -> Result<(), Fault> {
        let verdict = match (&self.net.model.places[place].kind, value) {
            (PlaceKind::Tokens, Value::Int(value @ ..0)) => {
                Err(Cause::NegativeMarking { place: PlaceIndex(place.raw()), value })
            }
            (_, Value::Real(value)) => arithmetic::number(value).map(drop),
            _ => Ok(()),
        };
        verdict.map_err(|cause| self.net.fault(cause, span))
    }
}

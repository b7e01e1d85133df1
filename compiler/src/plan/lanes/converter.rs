//! If-conversion of expressions. Both sides of a choice are evaluated, each under its mask.

use std::collections::HashMap;

use super::program::ALWAYS;
use super::{Converted, LaneObstacle, Lanes, Op, Register, Statement, Value};
use crate::analysis::interval::Interval;
use crate::analysis::range::range_given;
use crate::model::BinaryOp::{self, *};
use crate::model::{Cell, Expr, ExprKind, Model, Type, UnaryOp, VarId};
use crate::plan::ir;

/// The most statements in a step. Every one is paid for at every event.
const MOST_STATEMENTS: usize = 900;

/// The most entries of an array that a computed index may choose from. Each is looked at.
const MOST_ENTRIES: i64 = 32;

pub struct IfConverter<'a> {
    pub model: &'a Model,
    pub lanes: Lanes,
    pub locals: HashMap<VarId, Value>,
    /// The number in `[0, 1)` that decides the case, whichever rule fires.
    pub case_unit: Value,
}

impl<'a> IfConverter<'a> {
    pub fn new(model: &'a Model, lanes: Lanes) -> Self {
        IfConverter { model, lanes, locals: HashMap::new(), case_unit: 0.0.into() }
    }

    pub fn name(&mut self, name: &str, value: Value) -> Value {
        self.lanes.statements.push(Statement::Let(name.to_owned(), value));
        Value::Local(self.lanes.statements.len() - 1)
    }

    pub fn set(&mut self, register: Register, value: Value, mask: &Value) {
        let value = mask.select(value, Value::Read(register));
        self.lanes.statements.push(Statement::Set(register, value));
    }

    pub fn unusual(&mut self, mask: &Value, test: Value) {
        self.lanes.statements.push(Statement::Unusual(mask.op(And, test)));
    }

    pub fn narrow(&mut self, mask: &Value, test: Value) -> Value {
        self.name("mask", mask.op(And, test))
    }

    /// A rate that is infinite or no number spoils the total, and shows there.
    pub fn rate(&mut self, expr: &Expr, mask: &Value) -> Converted {
        let value = self.value(expr, mask)?;
        if !ir::bounds(self.model, expr).is_not_negative() {
            self.unusual(mask, value.op(Less, 0.0));
        }
        Ok(value)
    }

    pub fn reward(&mut self, expr: &Expr, mask: &Value) -> Converted {
        let value = self.value(expr, mask)?;
        let value = self.name("reward", value);
        if !matches!(expr.kind, ExprKind::Convert(_)) && !ir::bounds(self.model, expr).is_small() {
            self.unusual(mask, value.apply(Op::IsFinite).not());
        }
        Ok(value)
    }

    fn is_fixed(&self, expr: &Expr) -> bool {
        !ir::reads_state(self.model, expr) && expr.free_variables().is_empty()
    }

    /// Whether an integer is exact as a float, while all that it reads keeps within the limit.
    fn is_exact(&self, expr: &Expr) -> bool {
        let limited = |part: &Expr| {
            let is_read = matches!(part.kind, ExprKind::Cell(_) | ExprKind::Var(_))
                || !ir::is_literal(part) && self.is_fixed(part);
            (part.ty == Type::Int && is_read)
                .then(|| Interval::new(-self.lanes.limit, self.lanes.limit))
        };
        range_given(self.model, expr, &limited).is_small()
    }

    /// The entries of an array that `index` may name: the offset of each, and whether it is the one.
    fn entries(&mut self, index: &[Expr], shape: &[i64], mask: &Value) -> Converted<Entries> {
        let mut entries = vec![(0, ALWAYS.clone())];
        for (index, &len) in index.iter().zip(shape) {
            if let Some(known) = ir::as_int(index).filter(|known| (0..len).contains(known)) {
                entries.iter_mut().for_each(|(at, _)| *at = *at * len as usize + known as usize);
                continue;
            }
            let is_narrow = (1..=MOST_ENTRIES).contains(&(entries.len() as i64 * len));
            LaneObstacle::WideIndex.unless(is_narrow, Some(index.span))?;
            let value = self.value(index, mask)?;
            let value = self.name("index", value);
            self.unusual(mask, value.op(Less, 0.0).op(Or, value.op(GreaterEqual, len as f64)));
            for (offset, named) in std::mem::take(&mut entries) {
                for at in 0..len as usize {
                    let named = self.narrow(&named, value.op(Equal, at as f64));
                    entries.push((offset * len as usize + at, named));
                }
            }
        }
        Ok(entries)
    }

    /// The same for a cell, with the number of its register in place of the offset.
    pub fn registers(&mut self, cell: &Cell, mask: &Value) -> Converted<Entries> {
        let sizes = self.model.places[cell.place].axes.iter().map(|a| &self.model.dims[a.dim].size);
        let shape: Vec<_> = sizes.map(|size| ir::as_int(size).expect("sizes are fixed")).collect();
        let first = self.lanes.cells.partition_point(|&(place, _)| place < cell.place);
        let entries = self.entries(&cell.index, &shape, mask)?.into_iter();
        Ok(entries.map(|(offset, named)| (first + offset, named)).collect())
    }

    /// The one of `values` that is named.
    fn look_up(&mut self, mut values: impl Iterator<Item = (Value, Value)>) -> Value {
        let (first, _) = values.next().expect("an index names some entry");
        values.fold(first, |other, (value, named)| self.name("entry", named.select(value, other)))
    }

    pub fn value(&mut self, expr: &Expr, mask: &Value) -> Converted {
        use LaneObstacle::*;
        TooManyStatements.unless(self.lanes.statements.len() <= MOST_STATEMENTS, None)?;

        let stored =
            |value: Value| if expr.ty == Type::Bool { value.op(NotEqual, 0.0) } else { value };
        let value = match &expr.kind {
            ExprKind::Bool(value) => Value::Bool(*value),
            ExprKind::Int(value) => Value::Real(*value as f64),
            ExprKind::Real(value) => Value::Real(*value),
            _ if self.is_fixed(expr) => {
                self.lanes.fixed.push(expr.clone());
                stored(Value::Read(Register::Fixed(self.lanes.fixed.len() - 1)))
            }
            ExprKind::Var(var) => self.locals[var].clone(),
            ExprKind::Cell(cell) => {
                let cells = self.registers(cell, mask)?.into_iter();
                stored(self.look_up(cells.map(|(at, is)| (Value::Read(Register::Cell(at)), is))))
            }
            ExprKind::Table(table, index) => {
                let table = &self.model.tables[*table];
                let shape: Vec<_> = table.shape.iter().map(|&len| len.into()).collect();
                let mut values = Vec::new();
                for (at, named) in self.entries(index, &shape, mask)? {
                    values.push((self.value(&table.values[at], mask)?, named));
                }
                self.look_up(values.into_iter())
            }
            ExprKind::Convert(operand) => match (operand.ty, expr.ty) {
                (Type::Bool, _) => self.value(operand, mask)?.select(1.0, 0.0),
                (_, Type::Bool) => stored(self.compared(operand, mask)?),
                _ => self.value(operand, mask)?,
            },
            ExprKind::If(test, yes, no) => {
                let (taken, other) = self.branch(test, mask)?;
                taken.select(self.value(yes, &taken)?, self.value(no, &other)?)
            }
            ExprKind::Unary(op, operand) => {
                use UnaryOp::*;
                let value = self.value(operand, mask)?;
                value.apply(match op {
                    Negate => Op::Negate,
                    Not => Op::Not,
                    Abs => Op::Abs,
                    Sqrt => {
                        self.unusual(mask, value.op(GreaterEqual, 0.0).not());
                        Op::Sqrt
                    }
                    BitNot | Floor | Ceil | Round | Exp | Log | Sin | Cos => {
                        return Err(Operator(op.symbol()).at(expr.span));
                    }
                })
            }
            ExprKind::Binary(op, left, right) => self.binary(*op, left, right, mask)?,
            ExprKind::Call(..) => return Err(Call.at(expr.span)),
            ExprKind::Fold(_) => return Err(Fold.at(expr.span)),
            ExprKind::SubclassOf(..) | ExprKind::Shift(..) => {
                return Err(ReplicasOrColours.at(expr.span));
            }
            ExprKind::Old(_) | ExprKind::Active(..) => return Err(Clocks.at(expr.span)),
            ExprKind::Param(_) => unreachable!("a parameter is fixed"),
        };
        LargeIntegers.unless(expr.ty != Type::Int || self.is_exact(expr), Some(expr.span))?;
        Ok(value)
    }

    /// The masks under which `test` holds and fails.
    pub fn branch(&mut self, test: &Expr, mask: &Value) -> Converted<(Value, Value)> {
        let test = self.value(test, mask)?;
        let test = self.name("test", test);
        Ok((self.narrow(mask, test.clone()), self.narrow(mask, test.not())))
    }

    /// A number that must not be NaN.
    pub fn compared(&mut self, expr: &Expr, mask: &Value) -> Converted {
        let value = self.value(expr, mask)?;
        if expr.ty == Type::Int
            || matches!(expr.kind, ExprKind::Real(_) | ExprKind::Convert(_) | ExprKind::Cell(_))
        {
            return Ok(value);
        }
        let value = self.name("number", value);
        self.unusual(mask, value.apply(Op::IsNan));
        Ok(value)
    }

    fn binary(&mut self, op: BinaryOp, left: &Expr, right: &Expr, mask: &Value) -> Converted {
        if matches!(op, And | Or) {
            let (holds, fails) = self.branch(left, mask)?;
            return Ok(holds.op(op, self.value(right, if op == And { &holds } else { &fails })?));
        }
        let compares = op.is_comparison() || matches!(op, Min | Max);
        let operand = if compares { Self::compared } else { Self::value };
        let (a, b) = (operand(self, left, mask)?, operand(self, right, mask)?);
        Ok(match op {
            Pow if matches!(right.kind, ExprKind::Real(2.0)) => {
                let base = self.name("base", a);
                self.unusual(mask, base.apply(Op::IsNan));
                base.op(Multiply, &base)
            }
            Divide | Remainder => {
                let (a, b) = (self.name("dividend", a), self.name("divisor", b));
                if !ir::bounds(self.model, right).excludes_zero() {
                    self.unusual(mask, b.op(Equal, 0.0));
                }
                let quotient = a.op(Divide, &b);
                match (op, left.ty) {
                    (Divide, Type::Real) => quotient,
                    (Divide, _) => quotient.apply(Op::Trunc),
                    _ => a.op(Subtract, quotient.apply(Op::Trunc).op(Multiply, b)),
                }
            }
            Pow | BitAnd | BitOr | BitXor | ShiftLeft | ShiftRight => {
                return Err(LaneObstacle::Operator(op.symbol()).at(left.span));
            }
            Add | Subtract | Multiply | Min | Max | And | Or => a.op(op, b),
            Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual => a.op(op, b),
        })
    }
}

type Entries = Vec<(usize, Value)>;

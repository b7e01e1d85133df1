//! Evaluates expressions by walking their trees.

use std::ops::Range;

use modelc_runtime::Value;
use modelc_runtime::interface::fault::{Cause, Fault, Quantity};

use super::arithmetic;
use super::net::{Grid, InstanceId};
use super::state::Run;
use crate::model::source::Span;
use crate::model::{
    BinaryOp, Binder, Cell, DimId, DimKind, Expr, ExprKind, Fold, FoldOp, PlaceKind, Type,
};

impl Run<'_> {
    pub fn value(&mut self, expr: &Expr) -> Result<Value, Fault> {
        let net = self.net;
        let here = |cause| net.fault(cause, expr.span);
        self.state.fluid.trace.last = None;
        Ok(match &expr.kind {
            ExprKind::Bool(x) => Value::Bool(*x),
            ExprKind::Int(x) => Value::Int(*x),
            ExprKind::Real(x) => Value::Real(*x),
            ExprKind::Param(param) => net.parameters[param.index()],
            ExprKind::Var(var) => {
                self.state.fluid.varies |= self.may_vary(expr);
                self.state.fluid.trace.read(*var);
                self.state.vars[*var]
            }
            ExprKind::Table(table, index) => {
                let table = &net.model.tables[*table];
                let axes = table.shape.iter().map(|&len| 0..i64::from(len));
                let position = self.position(axes, index)?;
                self.value(&table.values[position])?
            }
            ExprKind::Cell(cell) => {
                let number = self.locate(cell)?;
                let (tank, fluid) = (net.tank(number), &mut self.state.fluid);
                fluid.varies |=
                    matches!(net.model.places[cell.place].kind, PlaceKind::Fluid { .. });
                fluid.trace.last = tank.and_then(|tank| fluid.trace.level(tank));
                self.state.cells[number]
            }
            ExprKind::Unary(op, x) if self.may_vary(x) => self.unary_of_real(*op, x, expr)?,
            ExprKind::Binary(op, x, y) if self.may_vary(x) => {
                self.binary_of_reals(*op, [x, y], expr)?
            }
            ExprKind::Convert(x) if expr.ty == Type::Bool && self.may_vary(x) => {
                self.is_not_zero(x)?
            }
            ExprKind::Unary(op, x) => arithmetic::unary(*op, self.value(x)?).map_err(here)?,
            ExprKind::Binary(BinaryOp::And, x, y) => Value::Bool(self.holds(x)? && self.holds(y)?),
            ExprKind::Binary(BinaryOp::Or, x, y) => Value::Bool(self.holds(x)? || self.holds(y)?),
            ExprKind::Binary(op, x, y) => {
                arithmetic::binary(*op, self.value(x)?, self.value(y)?).map_err(here)?
            }
            ExprKind::If(test, yes, no) => {
                let branch = if self.holds(test)? { yes } else { no };
                self.value(branch)?
            }
            ExprKind::Convert(x) => {
                let (value, node) = self.operand(x)?;
                self.state.fluid.trace.last = node.filter(|_| x.ty == Type::Real);
                arithmetic::convert(value, expr.ty).map_err(here)?
            }
            ExprKind::Call(function, arguments) => {
                self.call(*function, arguments)?.expect("a function with a result returns one")
            }
            ExprKind::Fold(fold) => self.fold(fold, expr.ty, expr.span)?,
            ExprKind::SubclassOf(dim, colour) => {
                let colour = self.int(colour)?;
                let ends = &self.bounds(*dim)?[1..];
                Value::Int(ends.iter().filter(|&&end| end <= colour).count() as i64)
            }
            ExprKind::Shift(dim, colour, by) => {
                Value::Int((self.int(colour)? + by).rem_euclid(self.extent(*dim, None)?.end))
            }
            ExprKind::Old(entry) => self.state.old[*entry as usize],
            ExprKind::Active(activity, binding) => {
                Value::Int(self.busy_servers(&net.bindings[*activity], binding)?)
            }
        })
    }

    pub fn holds(&mut self, expr: &Expr) -> Result<bool, Fault> {
        Ok(matches!(self.value(expr)?, Value::Bool(true)))
    }

    pub fn int(&mut self, expr: &Expr) -> Result<i64, Fault> {
        self.value(expr).map(as_int)
    }

    pub fn real(&mut self, expr: &Expr) -> Result<f64, Fault> {
        match self.value(expr)? {
            Value::Real(x) => Ok(x),
            other => unreachable!("the checker let {other:?} stand for a real"),
        }
    }

    /// An integer that may not be negative.
    pub fn count(&mut self, expr: &Expr, quantity: Quantity) -> Result<i64, Fault> {
        match self.int(expr)? {
            n @ 0.. => Ok(n),
            n => Err(self.net.fault(Cause::Invalid { quantity, value: n as f64 }, expr.span)),
        }
    }

    /// A real that must be finite and may not be negative.
    pub fn magnitude(&mut self, expr: &Expr, quantity: Quantity) -> Result<f64, Fault> {
        match self.real(expr)? {
            value if value.is_finite() && value >= 0.0 => Ok(value),
            value => Err(self.net.fault(Cause::Invalid { quantity, value }, expr.span)),
        }
    }

    /// The cell's position in the state.
    pub fn locate(&mut self, cell: &Cell) -> Result<usize, Fault> {
        let grid = &self.net.cells[cell.place];
        Ok(grid.first + self.position(grid.axes.iter().cloned(), &cell.index)?)
    }

    fn position(
        &mut self,
        axes: impl Iterator<Item = Range<i64>>,
        indices: &[Expr],
    ) -> Result<usize, Fault> {
        let mut position = 0;
        for (axis, expr) in axes.zip(indices) {
            let (index, len) = (self.int(expr)?, axis.end - axis.start);
            if !axis.contains(&index) {
                return Err(self.net.fault(Cause::IndexOutOfRange { index, len }, expr.span));
            }
            position = position * len + index - axis.start;
        }
        Ok(position as usize)
    }

    fn busy_servers(&mut self, bindings: &Grid, binding: &[Expr]) -> Result<i64, Fault> {
        let number = bindings.first + self.position(bindings.axes.iter().cloned(), binding)?;
        Ok(self.state.clocks[InstanceId::new(number)].running.len() as i64)
    }

    fn fold(&mut self, fold: &Fold, ty: Type, span: Span) -> Result<Value, Fault> {
        let (op, int, real) = match fold.op {
            FoldOp::Sum => (BinaryOp::Add, 0, 0.0),
            FoldOp::Min => (BinaryOp::Min, i64::MAX, f64::INFINITY),
            FoldOp::Max => (BinaryOp::Max, i64::MIN, f64::NEG_INFINITY),
        };
        let mut result = (if ty == Type::Real { Value::Real(real) } else { Value::Int(int) }, None);
        // What the additions of a real sum round away, so that it is rounded only once.
        let mut lost = 0.0;
        self.for_each(std::slice::from_ref(&fold.binder), &mut |run| {
            let (before, term) = (result, run.operand(&fold.body)?);
            let varies = run.state.fluid.varies;
            let value = run.combine(op, before, term, varies);
            result = (value.map_err(|c| run.net.fault(c, span))?, run.state.fluid.trace.last);
            if let (FoldOp::Sum, Value::Real(a), Value::Real(b)) = (fold.op, before.0, term.0) {
                lost += if a.abs() >= b.abs() { a - (a + b) + b } else { b - (a + b) + a };
            }
            Ok(())
        })?;
        self.state.fluid.trace.last = result.1;
        Ok(match result.0 {
            Value::Real(sum) if lost.is_finite() => Value::Real(sum + lost),
            other => other,
        })
    }

    /// Calls `visit` for every value of the binders.
    pub fn for_each(
        &mut self,
        binders: &[Binder],
        visit: &mut impl FnMut(&mut Self) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let Some((binder, inner)) = binders.split_first() else { return visit(self) };
        let shadowed = self.state.vars[binder.var];
        for value in self.range(binder)? {
            self.state.vars[binder.var] = Value::Int(value);
            self.for_each(inner, visit)?;
        }
        self.state.vars[binder.var] = shadowed;
        Ok(())
    }

    pub fn range(&mut self, binder: &Binder) -> Result<Range<i64>, Fault> {
        self.extent(binder.dim, binder.subclass)
    }

    fn extent(&mut self, dim: DimId, subclass: Option<u32>) -> Result<Range<i64>, Fault> {
        let pick = |bounds: &[i64]| match subclass {
            Some(subclass) => bounds[subclass as usize]..bounds[subclass as usize + 1],
            None => 0..bounds[bounds.len() - 1],
        };
        // A parameter's default may run over a dimension before the net knows the sizes.
        match self.net.bounds.get(dim) {
            Some(bounds) => Ok(pick(bounds)),
            None => Ok(pick(&self.bounds(dim)?)),
        }
    }

    /// Where each subclass of a dimension starts, and last its size.
    pub fn bounds(&mut self, dim: DimId) -> Result<Vec<i64>, Fault> {
        if let Some(known) = self.net.bounds.get(dim) {
            return Ok(known.clone());
        }
        let dim = &self.net.model.dims[dim];
        let sizes = match &dim.kind {
            DimKind::Colours { subclasses, .. } => subclasses.iter().map(|s| &s.size).collect(),
            DimKind::Index | DimKind::Replicas { .. } => vec![&dim.size],
        };
        let (mut bounds, mut end) = (vec![0], 0_i64);
        for size in sizes {
            end = end.saturating_add(self.count(size, Quantity::Size)?);
            self.net.check_size(end as f64, dim.span)?;
            bounds.push(end);
        }
        Ok(bounds)
    }
}

pub fn as_int(value: Value) -> i64 {
    match value {
        Value::Int(x) => x,
        other => unreachable!("the checker let {other:?} stand for an integer"),
    }
}

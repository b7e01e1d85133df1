//! Compile-time evaluation: what each operator makes of values, and an interpreter for `const`s.
//!
//! The reference engine has an evaluator of its own, so that it can find a fault in this one.

use std::cmp::Ordering;
use std::collections::HashMap;

use modelc_runtime::Value;
use modelc_runtime::engine::Wide;

use super::source::Span;
use super::*;

/// Why an expression has no value before a run.
pub enum Obstacle {
    NotConstant(Span),
    Fault(Span, &'static str),
}

type Computed = Result<Value, &'static str>;

const OVERFLOW: &str = "the result does not fit in an `int`";

fn real(value: f64) -> Computed {
    if value.is_nan() { Err("the result is not a number") } else { Ok(Value::Real(value)) }
}

fn int(value: Option<i64>) -> Computed {
    value.map(Value::Int).ok_or(OVERFLOW)
}

fn whole(value: f64) -> Computed {
    int((value >= i64::MIN as f64 && value < i64::MAX as f64).then_some(value as i64))
}

pub fn convert(value: Value, ty: Type) -> Value {
    match (value, ty) {
        (Value::Bool(value), Type::Int) => Value::Int(value.into()),
        (Value::Bool(value), Type::Real) => Value::Real(u8::from(value).into()),
        (Value::Int(value), Type::Real) => Value::Real(value as f64),
        (Value::Int(value), Type::Bool) => Value::Bool(value != 0),
        (Value::Real(value), Type::Bool) => Value::Bool(value != 0.0),
        (Value::Bool(_), Type::Bool) | (Value::Int(_), Type::Int) => value,
        (Value::Real(_), Type::Real | Type::Int) => value,
    }
}

pub fn unary(op: UnaryOp, value: Value) -> Computed {
    use UnaryOp::*;
    match (op, value) {
        (Not, Value::Bool(value)) => Ok(Value::Bool(!value)),
        (Negate, Value::Int(value)) => int(value.checked_neg()),
        (Abs, Value::Int(value)) => int(value.checked_abs()),
        (BitNot, Value::Int(value)) => Ok(Value::Int(!value)),
        (Negate, Value::Real(value)) => real(-value),
        (Abs, Value::Real(value)) => real(value.abs()),
        (Floor, Value::Real(value)) => whole(value.floor()),
        (Ceil, Value::Real(value)) => whole(value.ceil()),
        (Round, Value::Real(value)) => whole(value.round()),
        (Sqrt, Value::Real(value)) => real(value.sqrt()),
        (Exp, Value::Real(value)) => real(libm::exp(value)),
        (Log, Value::Real(value)) => real(libm::log(value)),
        (Sin, Value::Real(value)) => real(libm::sin(value)),
        (Cos, Value::Real(value)) => real(libm::cos(value)),
        (Negate | Not | BitNot | Abs | Floor | Ceil | Round | Sqrt | Exp | Log | Sin | Cos, _) => {
            unreachable!("the operand was checked")
        }
    }
}

pub fn binary(op: BinaryOp, a: Value, b: Value) -> Computed {
    use BinaryOp::*;
    use Value::{Bool, Int, Real};
    let order = match (a, b) {
        (Int(a), Int(b)) => a.partial_cmp(&b),
        (Real(a), Real(b)) => a.partial_cmp(&b),
        _ => None,
    };
    match (op, a, b) {
        (Divide | Remainder, _, Int(0) | Real(0.0)) => Err("it divides by zero"),
        (Add, Int(a), Int(b)) => int(a.checked_add(b)),
        (Add, Real(a), Real(b)) => real(a + b),
        (Subtract, Int(a), Int(b)) => int(a.checked_sub(b)),
        (Subtract, Real(a), Real(b)) => real(a - b),
        (Multiply, Int(a), Int(b)) => int(a.checked_mul(b)),
        (Multiply, Real(a), Real(b)) => real(a * b),
        (Divide, Int(a), Int(b)) => int(a.checked_div(b)),
        (Divide, Real(a), Real(b)) => real(a / b),
        (Remainder, Int(a), Int(b)) => int(a.checked_rem(b)),
        (Min, Int(a), Int(b)) => Ok(Int(a.min(b))),
        (Min, Real(a), Real(b)) => real(a.min(b)),
        (Max, Int(a), Int(b)) => Ok(Int(a.max(b))),
        (Max, Real(a), Real(b)) => real(a.max(b)),
        (Pow, Real(a), Real(b)) => real(libm::pow(a, b)),
        (BitAnd, Int(a), Int(b)) => Ok(Int(a & b)),
        (BitOr, Int(a), Int(b)) => Ok(Int(a | b)),
        (BitXor, Int(a), Int(b)) => Ok(Int(a ^ b)),
        (ShiftLeft, Int(a), Int(b @ 0..64)) => int(i64::try_from(i128::from(a) << b).ok()),
        (ShiftRight, Int(a), Int(b @ 0..64)) => Ok(Int(a >> b)),
        (ShiftLeft | ShiftRight, ..) => Err("a shift must be by 0 to 63 bits"),
        (And, Bool(a), Bool(b)) => Ok(Bool(a && b)),
        (Or, Bool(a), Bool(b)) => Ok(Bool(a || b)),
        (Equal, ..) => Ok(Bool(a == b)),
        (NotEqual, ..) => Ok(Bool(a != b)),
        (Less, ..) => Ok(Bool(order.is_some_and(Ordering::is_lt))),
        (LessEqual, ..) => Ok(Bool(order.is_some_and(Ordering::is_le))),
        (Greater, ..) => Ok(Bool(order.is_some_and(Ordering::is_gt))),
        (GreaterEqual, ..) => Ok(Bool(order.is_some_and(Ordering::is_ge))),
        (Add | Subtract | Multiply | Divide | Remainder | Min | Max | Pow, ..)
        | (BitAnd | BitOr | BitXor | And | Or, ..) => unreachable!("the operands were checked"),
    }
}

/// Where control goes after a statement.
enum Flow {
    Next,
    Break,
    Continue,
    Return(Option<Value>),
}

/// Evaluates folds, tables and calls as well, so that a `const` may use them.
pub struct Evaluator<'m> {
    model: &'m Model,
    variables: HashMap<VarId, Value>,
    steps_left: &'m mut u64,
}

impl<'m> Evaluator<'m> {
    pub fn new(model: &'m Model, steps_left: &'m mut u64) -> Self {
        Evaluator { model, variables: HashMap::new(), steps_left }
    }

    pub fn value(&mut self, expr: &Expr) -> Result<Value, Obstacle> {
        let fault = |why| Obstacle::Fault(expr.span, why);
        *self.steps_left =
            self.steps_left.checked_sub(1).ok_or(fault("it takes too many steps"))?;
        match &expr.kind {
            ExprKind::Bool(value) => Ok(Value::Bool(*value)),
            ExprKind::Int(value) => Ok(Value::Int(*value)),
            ExprKind::Real(value) => Ok(Value::Real(*value)),
            ExprKind::Var(var) => {
                self.variables.get(var).copied().ok_or(Obstacle::NotConstant(expr.span))
            }
            ExprKind::Table(table, index) => {
                let table = &self.model.tables[*table];
                let index = index.iter().map(|at| self.int(at)).collect::<Result<Vec<_>, _>>()?;
                let at = position(&table.shape, &index).ok_or(fault("an index is out of range"))?;
                self.value(&table.values[at]).map_err(|_| Obstacle::NotConstant(expr.span))
            }
            ExprKind::Unary(op, a) => unary(*op, self.value(a)?).map_err(fault),
            ExprKind::Binary(op, a, b) => match (op, self.value(a)?) {
                (BinaryOp::And, a @ Value::Bool(false)) | (BinaryOp::Or, a @ Value::Bool(true)) => {
                    Ok(a)
                }
                (_, a) => binary(*op, a, self.value(b)?).map_err(fault),
            },
            ExprKind::If(test, a, b) => {
                let taken = if self.holds(test)? { a } else { b };
                self.value(taken)
            }
            ExprKind::Convert(a) => Ok(convert(self.value(a)?, expr.ty)),
            ExprKind::Call(function, arguments) => {
                self.call(*function, arguments)?.ok_or(Obstacle::NotConstant(expr.span))
            }
            ExprKind::Fold(fold) => self.fold(fold, expr),
            ExprKind::Param(_)
            | ExprKind::Cell(_)
            | ExprKind::SubclassOf(..)
            | ExprKind::Shift(..)
            | ExprKind::Old(_)
            | ExprKind::Active(..) => Err(Obstacle::NotConstant(expr.span)),
        }
    }

    fn int(&mut self, expr: &Expr) -> Result<i64, Obstacle> {
        let Value::Int(value) = self.value(expr)? else { unreachable!("its type was checked") };
        Ok(value)
    }

    fn holds(&mut self, test: &Expr) -> Result<bool, Obstacle> {
        Ok(self.value(test)? == Value::Bool(true))
    }

    fn fold(&mut self, fold: &Fold, whole: &Expr) -> Result<Value, Obstacle> {
        let dim = &self.model.dims[fold.binder.dim];
        let size = self.model.size_of(fold.binder);
        let (op, mut result) = (fold.op.step(), fold_start(fold.op, whole.ty));
        let mut sum = Wide::default();
        for at in 0..self.int(size).map_err(|_| Obstacle::NotConstant(whole.span))? {
            // A colour stays unknown, so that only a body that ignores it has a value.
            if matches!(dim.kind, DimKind::Index) {
                self.variables.insert(fold.binder.var, Value::Int(at));
            }
            let term = self.value(&fold.body)?;
            result = binary(op, result, term).map_err(|why| Obstacle::Fault(whole.span, why))?;
            if let (FoldOp::Sum, Value::Real(term)) = (fold.op, term) {
                sum = sum.plus(Wide::of(term));
                result = Value::Real(sum.rounded());
            }
        }
        Ok(result)
    }

    fn call(
        &mut self,
        function: FunctionId,
        arguments: &[Expr],
    ) -> Result<Option<Value>, Obstacle> {
        let function = &self.model.functions[function];
        let values = arguments.iter().map(|a| self.value(a)).collect::<Result<Vec<_>, _>>()?;
        self.variables.extend(function.params.iter().copied().zip(values));
        Ok(if let Flow::Return(result) = self.run(&function.body)? { result } else { None })
    }

    fn run(&mut self, body: &[Stmt]) -> Result<Flow, Obstacle> {
        for stmt in body {
            match self.step(stmt)? {
                Flow::Next => {}
                leaving => return Ok(leaving),
            }
        }
        Ok(Flow::Next)
    }

    fn step(&mut self, stmt: &Stmt) -> Result<Flow, Obstacle> {
        match &stmt.kind {
            StmtKind::Let(var, value) | StmtKind::SetVar(var, value) => {
                let value = self.value(value)?;
                self.variables.insert(*var, value);
            }
            StmtKind::SetCell(..) => return Err(Obstacle::NotConstant(stmt.span)),
            StmtKind::Call(function, arguments) => drop(self.call(*function, arguments)?),
            StmtKind::If(test, a, b) => {
                let taken = if self.holds(test)? { a } else { b };
                return self.run(taken);
            }
            StmtKind::Switch(value, arms) => {
                let value = self.int(value)?;
                let labelled = arms.iter().position(|arm| arm.labels.contains(&value));
                let first = labelled.or_else(|| arms.iter().position(|arm| arm.is_default));
                for arm in &arms[first.unwrap_or(arms.len())..] {
                    match self.run(&arm.body)? {
                        Flow::Next => {}
                        Flow::Break => break,
                        leaving => return Ok(leaving),
                    }
                }
            }
            StmtKind::Loop { test, test_first, body, step } => {
                let mut enter = !test_first;
                while std::mem::take(&mut enter) || self.holds(test)? {
                    match self.run(body)? {
                        Flow::Next | Flow::Continue => _ = self.run(step)?,
                        Flow::Break => break,
                        leaving => return Ok(leaving),
                    }
                }
            }
            StmtKind::Block(body) => return self.run(body),
            StmtKind::Break => return Ok(Flow::Break),
            StmtKind::Continue => return Ok(Flow::Continue),
            StmtKind::Return(value) => {
                return Ok(Flow::Return(
                    value.as_ref().map(|value| self.value(value)).transpose()?,
                ));
            }
            StmtKind::Assert(test) if self.holds(test)? => {}
            StmtKind::Assert(_) => return Err(Obstacle::Fault(stmt.span, "an assertion fails")),
        }
        Ok(Flow::Next)
    }
}

/// What a fold gives over no values.
pub fn fold_start(op: FoldOp, ty: Type) -> Value {
    match (op, ty) {
        (FoldOp::Sum, _) => convert(Value::Int(0), ty),
        (FoldOp::Min, Type::Real) => Value::Real(f64::INFINITY),
        (FoldOp::Max, Type::Real) => Value::Real(f64::NEG_INFINITY),
        (FoldOp::Min, _) => Value::Int(i64::MAX),
        (FoldOp::Max, _) => Value::Int(i64::MIN),
    }
}

/// Where a cell stands in row-major order.
pub fn position(shape: &[u32], index: &[i64]) -> Option<usize> {
    shape.iter().zip(index).try_fold(0, |before, (&len, &at)| {
        (0..i64::from(len)).contains(&at).then(|| before * len as usize + at as usize)
    })
}

//! Builds typed expressions, folding what is constant. An operation that would fault is left for
//! the run, which may never reach it.

use std::collections::HashMap;
use std::fmt::Write;

use modelc_runtime::Value;

use super::constant;
use crate::model::source::Span;
use crate::model::*;

pub fn literal(value: Value, span: Span) -> Expr {
    let (kind, ty) = match value {
        Value::Bool(value) => (ExprKind::Bool(value), Type::Bool),
        Value::Int(value) => (ExprKind::Int(value), Type::Int),
        Value::Real(value) => (ExprKind::Real(value), Type::Real),
    };
    Expr { kind, ty, span }
}

pub fn value_of(expr: &Expr) -> Option<Value> {
    match expr.kind {
        ExprKind::Bool(value) => Some(Value::Bool(value)),
        ExprKind::Int(value) => Some(Value::Int(value)),
        ExprKind::Real(value) => Some(Value::Real(value)),
        _ => None,
    }
}

pub fn int_of(expr: &Expr) -> Option<i64> {
    if let ExprKind::Int(value) = expr.kind { Some(value) } else { None }
}

pub fn int(value: i64, span: Span) -> Expr {
    literal(Value::Int(value), span)
}

pub fn real(value: f64, span: Span) -> Expr {
    literal(Value::Real(value), span)
}

pub fn boolean(value: bool, span: Span) -> Expr {
    literal(Value::Bool(value), span)
}

pub fn zero(ty: Type, span: Span) -> Expr {
    convert(int(0, span), ty)
}

/// A binder, a replica or a colour.
pub fn index(var: VarId, span: Span) -> Expr {
    Expr { kind: ExprKind::Var(var), ty: Type::Int, span }
}

/// Never from `Real` to `Int`.
pub fn convert(expr: Expr, ty: Type) -> Expr {
    let span = expr.span;
    match value_of(&expr) {
        _ if expr.ty == ty => expr,
        Some(value) => literal(constant::convert(value, ty), span),
        None => Expr { kind: ExprKind::Convert(Box::new(expr)), ty, span },
    }
}

/// A `bool` as 0 or 1.
pub fn number(expr: Expr) -> Expr {
    if expr.ty == Type::Bool { convert(expr, Type::Int) } else { expr }
}

/// The type that holds numbers of both types.
pub fn wider(a: Type, b: Type) -> Type {
    if a == Type::Real || b == Type::Real { Type::Real } else { Type::Int }
}

/// Converts the operand to what the operator takes. That of `BitNot` is not a real.
pub fn unary(op: UnaryOp, operand: Expr, span: Span) -> Expr {
    use UnaryOp::*;
    let (operand, ty) = match op {
        Not => (convert(operand, Type::Bool), Type::Bool),
        Floor | Ceil | Round if operand.ty != Type::Real => return number(operand),
        Floor | Ceil | Round => (operand, Type::Int),
        Sqrt | Exp | Log | Sin | Cos => (convert(operand, Type::Real), Type::Real),
        Negate | Abs | BitNot => {
            let ty = wider(operand.ty, Type::Int);
            (number(operand), ty)
        }
    };
    match value_of(&operand).map(|value| constant::unary(op, value)) {
        Some(Ok(value)) => literal(value, span),
        _ => Expr { kind: ExprKind::Unary(op, Box::new(operand)), ty, span },
    }
}

/// Converts the operands to one type. Those of `%`, shifts and bit operators are not reals.
pub fn binary(op: BinaryOp, a: Expr, b: Expr) -> Expr {
    let span = a.span.to(b.span);
    let operand_ty = match op {
        BinaryOp::And | BinaryOp::Or => Type::Bool,
        BinaryOp::Pow => Type::Real,
        _ => wider(a.ty, b.ty),
    };
    let (a, b) = (convert(a, operand_ty), convert(b, operand_ty));
    match (value_of(&a), value_of(&b)) {
        (Some(Value::Bool(left)), _) => return if left == (op == BinaryOp::And) { b } else { a },
        (_, Some(Value::Bool(right))) if right == (op == BinaryOp::And) => return a,
        (Some(a), Some(b)) => {
            if let Ok(value) = constant::binary(op, a, b) {
                return literal(value, span);
            }
        }
        (Some(Value::Int(1) | Value::Real(1.0)), _) if op == BinaryOp::Multiply => return b,
        (_, Some(Value::Int(1) | Value::Real(1.0))) if op == BinaryOp::Multiply => return a,
        _ => {}
    }
    let ty = if op.is_comparison() { Type::Bool } else { operand_ty };
    Expr { kind: ExprKind::Binary(op, Box::new(a), Box::new(b)), ty, span }
}

pub fn choose(test: Expr, a: Expr, b: Expr) -> Expr {
    let span = a.span.to(test.span).to(b.span);
    let ty = if a.ty == b.ty { a.ty } else { wider(a.ty, b.ty) };
    let (test, a, b) = (convert(test, Type::Bool), convert(a, ty), convert(b, ty));
    match test.kind {
        ExprKind::Bool(true) => a,
        ExprKind::Bool(false) => b,
        _ => Expr { kind: ExprKind::If(Box::new(test), Box::new(a), Box::new(b)), ty, span },
    }
}

/// `value` where `test` holds, and 0 elsewhere.
pub fn only_if(test: Option<Expr>, value: Expr) -> Expr {
    let nothing = zero(value.ty, value.span);
    match test {
        Some(test) => choose(test, value, nothing),
        None => value,
    }
}

/// Joins neighbours until one is left, so that the tree is as shallow as it can be.
pub fn balanced<T>(mut items: Vec<T>, mut join: impl FnMut(T, T) -> T) -> Option<T> {
    while items.len() > 1 {
        let mut rest = std::mem::take(&mut items).into_iter();
        while let Some(a) = rest.next() {
            items.push(if let Some(b) = rest.next() { join(a, b) } else { a });
        }
    }
    items.pop()
}

pub fn combine(op: BinaryOp, operands: impl IntoIterator<Item = Expr>) -> Option<Expr> {
    balanced(operands.into_iter().collect(), |a, b| binary(op, a, b))
}

pub fn fold(op: FoldOp, binder: Binder, filter: Option<Expr>, body: Expr) -> Expr {
    let body = number(body);
    let (ty, span) = (body.ty, body.span);
    let body = match filter {
        Some(filter) => choose(filter, body, literal(constant::fold_start(op, ty), span)),
        None => body,
    };
    Expr { kind: ExprKind::Fold(Box::new(Fold { op, binder, body })), ty, span }
}

pub fn shift(dim: DimId, colour: Expr, by: i64) -> Expr {
    let span = colour.span;
    match colour.kind {
        ExprKind::Shift(_, inner, earlier) => shift(dim, *inner, earlier + by),
        _ if by == 0 => colour,
        _ => Expr { kind: ExprKind::Shift(dim, Box::new(colour), by), ty: Type::Int, span },
    }
}

pub fn subclass_of(dim: DimId, colour: Expr) -> Expr {
    Expr { span: colour.span, kind: ExprKind::SubclassOf(dim, Box::new(colour)), ty: Type::Int }
}

pub fn in_subclass(dim: DimId, colour: Expr, subclass: u32) -> Expr {
    let number = int(subclass.into(), colour.span);
    binary(BinaryOp::Equal, subclass_of(dim, colour), number)
}

pub fn table_cell(model: &Model, id: TableId, index: Vec<Expr>, span: Span) -> Expr {
    let table = &model.tables[id];
    let known: Option<Vec<i64>> = index.iter().map(int_of).collect();
    match known.and_then(|known| constant::position(&table.shape, &known)) {
        Some(at) => Expr { span, ..table.values[at].clone() },
        None => Expr { kind: ExprKind::Table(id, index), ty: table.ty, span },
    }
}

/// A copy with variables replaced. Its folds declare new variables, so that none is captured.
pub fn substitute(model: &mut Model, expr: &Expr, with: &[(VarId, Expr)]) -> Expr {
    let Expr { ty, span, .. } = *expr;
    let mut copy = |expr: &Expr| substitute(model, expr, with);
    let mut copy_all = |list: &[Expr]| list.iter().map(&mut copy).collect::<Vec<_>>();
    let kind = match &expr.kind {
        ExprKind::Var(var) => {
            let replaced = with.iter().rev().find(|(replaced, _)| replaced == var);
            replaced.map_or(&expr.kind, |(_, value)| &value.kind).clone()
        }
        ExprKind::Table(table, index) => {
            let index = copy_all(index);
            return table_cell(model, *table, index, span);
        }
        ExprKind::Cell(cell) => {
            ExprKind::Cell(Cell { place: cell.place, index: copy_all(&cell.index) })
        }
        ExprKind::Call(function, arguments) => ExprKind::Call(*function, copy_all(arguments)),
        ExprKind::Active(activity, index) => ExprKind::Active(*activity, copy_all(index)),
        ExprKind::Unary(op, a) => unary(*op, copy(a), span).kind,
        ExprKind::Binary(op, a, b) => binary(*op, copy(a), copy(b)).kind,
        ExprKind::If(test, a, b) => choose(copy(test), copy(a), copy(b)).kind,
        ExprKind::Convert(a) => convert(copy(a), ty).kind,
        ExprKind::SubclassOf(dim, colour) => subclass_of(*dim, copy(colour)).kind,
        ExprKind::Shift(dim, colour, by) => shift(*dim, copy(colour), *by).kind,
        ExprKind::Fold(old) => {
            let var = model.vars.push(model.vars[old.binder.var].clone());
            let with = [with, &[(old.binder.var, index(var, span))]].concat();
            fold(old.op, Binder { var, ..old.binder }, None, substitute(model, &old.body, &with))
                .kind
        }
        leaf => leaf.clone(),
    };
    Expr { kind, ty, span }
}

/// Equal for expressions that differ only in position and in the variables that they declare.
pub fn fingerprint(expr: &Expr) -> String {
    let (mut text, mut declared, mut folds) = (String::new(), HashMap::new(), 0);
    expr.each_node(&mut |node| {
        let _ = match &node.kind {
            ExprKind::Var(var) if declared.contains_key(var) => {
                write!(text, "bound{} ", declared[var])
            }
            ExprKind::Table(table, _) => write!(text, "table{} ", table.raw()),
            ExprKind::Cell(cell) => write!(text, "cell{} ", cell.place.raw()),
            ExprKind::Call(function, _) => write!(text, "call{} ", function.raw()),
            ExprKind::Active(activity, _) => write!(text, "active{} ", activity.raw()),
            ExprKind::Unary(op, _) => write!(text, "{op:?} "),
            ExprKind::Binary(op, ..) => write!(text, "{op:?} "),
            ExprKind::If(..) => write!(text, "if "),
            ExprKind::Convert(_) => write!(text, "to{:?} ", node.ty),
            ExprKind::SubclassOf(dim, _) => write!(text, "class{} ", dim.raw()),
            ExprKind::Shift(dim, _, by) => write!(text, "shift{},{by} ", dim.raw()),
            ExprKind::Fold(fold) => {
                folds += 1;
                declared.insert(fold.binder.var, folds);
                write!(text, "{:?} ", (fold.op, fold.binder.dim, fold.binder.subclass))
            }
            leaf => write!(text, "{leaf:?} "),
        };
    });
    text
}

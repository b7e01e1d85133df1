//! The constructors of expressions, for the checker and the passes alike.
//!
//! Each converts its operands as C would, and folds what is constant. The span of a result starts
//! where that of its first value does, which is the line that a fault names.

use modelc_runtime::Value;

use super::simplify::folded;
use super::source::Span;
use super::*;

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

pub fn as_int(expr: &Expr) -> Option<i64> {
    if let ExprKind::Int(value) = expr.kind { Some(value) } else { None }
}

pub fn as_bool(expr: &Expr) -> Option<bool> {
    if let ExprKind::Bool(value) = expr.kind { Some(value) } else { None }
}

pub fn as_var(expr: &Expr) -> Option<VarId> {
    if let ExprKind::Var(var) = expr.kind { Some(var) } else { None }
}

pub fn is_literal(expr: &Expr) -> bool {
    value_of(expr).is_some()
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

pub fn indices(binders: &[Binder], span: Span) -> Vec<Expr> {
    binders.iter().map(|binder| index(binder.var, span)).collect()
}

pub fn cell(model: &Model, place: PlaceId, index: Vec<Expr>, span: Span) -> Expr {
    Expr { kind: ExprKind::Cell(Cell { place, index }), ty: model.places[place].ty(), span }
}

/// Never from `Real` to `Int`.
pub fn convert(expr: Expr, ty: Type) -> Expr {
    let span = expr.span;
    if expr.ty == ty { expr } else { folded(ExprKind::Convert(Box::new(expr)), ty, span) }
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
    folded(ExprKind::Unary(op, Box::new(operand)), ty, span)
}

pub fn not(operand: Expr) -> Expr {
    let span = operand.span;
    unary(UnaryOp::Not, operand, span)
}

/// Converts the operands to one type. Those of `%`, shifts and bit operators are not reals.
pub fn binary(op: BinaryOp, a: Expr, b: Expr) -> Expr {
    use BinaryOp::*;
    let span = Span { start: a.span.start, ..a.span.to(b.span) };
    let operand_ty = match op {
        And | Or => Type::Bool,
        Pow => Type::Real,
        Remainder | BitAnd | BitOr | BitXor | ShiftLeft | ShiftRight => wider(a.ty, b.ty),
        Add | Subtract | Multiply | Divide | Min | Max => wider(a.ty, b.ty),
        Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual => wider(a.ty, b.ty),
    };
    let (a, b) = (convert(a, operand_ty), convert(b, operand_ty));
    let ty = if op.is_comparison() { Type::Bool } else { operand_ty };
    folded(ExprKind::Binary(op, Box::new(a), Box::new(b)), ty, span)
}

pub fn choose(test: Expr, yes: Expr, no: Expr) -> Expr {
    let (ty, span) = (if yes.ty == no.ty { yes.ty } else { wider(yes.ty, no.ty) }, yes.span);
    let (test, yes, no) = (convert(test, Type::Bool), convert(yes, ty), convert(no, ty));
    folded(ExprKind::If(Box::new(test), Box::new(yes), Box::new(no)), ty, span)
}

/// `value` where `test` holds or is absent, and 0 elsewhere.
pub fn only_if(test: impl Into<Option<Expr>>, value: Expr) -> Expr {
    let Some(test) = test.into() else { return value };
    let nothing = zero(value.ty, value.span);
    choose(test, value, nothing)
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

/// The operands joined by `op`, in order and in a balanced tree, or `None` if there are none.
pub fn join(op: BinaryOp, operands: impl IntoIterator<Item = Expr>) -> Option<Expr> {
    balanced(operands.into_iter().collect(), |a, b| binary(op, a, b))
}

pub fn all(tests: impl IntoIterator<Item = Expr>, span: Span) -> Expr {
    join(BinaryOp::And, tests).unwrap_or_else(|| boolean(true, span))
}

/// The operands of a chain of `op`, in order.
pub fn operands(op: BinaryOp, expr: Expr) -> Vec<Expr> {
    match expr.kind {
        ExprKind::Binary(found, left, right) if found == op => {
            let mut all = operands(op, *left);
            all.extend(operands(op, *right));
            all
        }
        _ => vec![expr],
    }
}

/// A fold over each of `binders`, the first outermost.
pub fn fold(op: FoldOp, binders: &[Binder], body: Expr) -> Expr {
    binders.iter().rev().fold(body, |body, &binder| fold_where(op, binder, None, body))
}

/// A fold over the values of `binder` that pass `filter`.
pub fn fold_where(op: FoldOp, binder: Binder, filter: Option<Expr>, body: Expr) -> Expr {
    let body = number(body);
    let (ty, span) = (body.ty, body.span);
    let body = match filter {
        Some(filter) => choose(filter, body, empty_fold(op, ty, span)),
        None => body,
    };
    Expr { kind: ExprKind::Fold(Box::new(Fold { op, binder, body })), ty, span }
}

/// The value of a fold over no values.
pub fn empty_fold(op: FoldOp, ty: Type, span: Span) -> Expr {
    literal(constant::fold_start(op, ty), span)
}

pub fn shift(dim: DimId, colour: Expr, by: i64) -> Expr {
    let span = colour.span;
    folded(ExprKind::Shift(dim, Box::new(colour), by), Type::Int, span)
}

pub fn subclass_of(dim: DimId, colour: Expr) -> Expr {
    Expr { span: colour.span, kind: ExprKind::SubclassOf(dim, Box::new(colour)), ty: Type::Int }
}

pub fn in_subclass(dim: DimId, colour: Expr, subclass: u32) -> Expr {
    let number = int(subclass.into(), colour.span);
    binary(BinaryOp::Equal, subclass_of(dim, colour), number)
}

/// Whether `colour` lies in the subclass that `binder` runs over.
pub fn in_range_of(binder: Binder, colour: Expr) -> Expr {
    let always = boolean(true, colour.span);
    binder.subclass.map_or(always, |subclass| in_subclass(binder.dim, colour, subclass))
}

pub fn table_cell(model: &Model, id: TableId, index: Vec<Expr>, span: Span) -> Expr {
    let table = &model.tables[id];
    match table_entry(table, &index) {
        Some(value) => Expr { span, ..value.clone() },
        None => Expr { kind: ExprKind::Table(id, index), ty: table.ty, span },
    }
}

/// The entry that `index` names, if that is constant and in range.
pub(super) fn table_entry<'a>(table: &'a Table, index: &[Expr]) -> Option<&'a Expr> {
    let index: Vec<_> = index.iter().map(as_int).collect::<Option<_>>()?;
    Some(&table.values[constant::position(&table.shape, &index)?])
}

pub fn new_var(model: &mut Model, name: &str, ty: Type) -> VarId {
    model.vars.push(Var { name: name.to_owned(), ty, dim: None })
}

pub fn new_binder(model: &mut Model, name: &str, dim: DimId) -> Binder {
    let var = model.vars.push(Var { name: name.to_owned(), ty: Type::Int, dim: Some(dim) });
    Binder { var, dim, subclass: None }
}

/// A binder like `binder`, with a variable of its own.
pub fn twin(model: &mut Model, binder: Binder) -> Binder {
    Binder { var: model.vars.push(model.vars[binder.var].clone()), ..binder }
}

/// A binder over `0..size`.
pub fn counter(model: &mut Model, name: &str, size: Expr) -> Binder {
    let dim =
        model.dims.push(Dim { name: name.to_owned(), span: size.span, size, kind: DimKind::Index });
    new_binder(model, name, dim)
}

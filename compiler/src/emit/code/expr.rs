//! Expressions.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};

use super::{Check, Code, Item, from_word, int, real, rust_type};
use crate::model::{
    BinaryOp, Cell, DimId, Expr, ExprKind, Fold, FoldOp, FunctionId, TableId, Type, UnaryOp,
};
use crate::plan::ir;

/// The largest right side of `&&` or `||` that is worked out whether or not it is needed.
const EAGER_SIZE: usize = 12;

/// How tightly a piece of Rust binds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Block,
    Or,
    And,
    Comparison,
    Bits,
    Sum,
    Product,
    Prefix,
    Atom,
}

impl Code<'_> {
    pub fn expr(&self, expr: &Expr) -> TokenStream {
        self.levelled(expr).0
    }

    /// In parentheses, unless nothing can come between its parts.
    pub fn operand(&self, expr: &Expr) -> TokenStream {
        self.at_level(expr, Level::Prefix)
    }

    /// For the head of an `if`, or a side of `&&`.
    pub fn test(&self, expr: &Expr) -> TokenStream {
        self.at_level(expr, Level::And)
    }

    fn at_level(&self, expr: &Expr, least: Level) -> TokenStream {
        bracketed(self.levelled(expr), least)
    }

    /// A comparison or rounding that a moving level can change.
    fn threshold(&self, expr: &Expr) -> Option<TokenStream> {
        let comparer =
            if self.is_over_step { self.access.comparer() } else { self.access.event_functions() };
        let (event_functions, site) = (comparer?, self.site(expr.span));
        let operands =
            ir::threshold(self.model, expr).filter(|_| !ir::writes_state(self.model, expr))?;
        if self.is_over_step {
            return Some(self.threshold_over_step(event_functions, expr, &operands));
        }
        let operands = operands.into_iter().map(|x| self.number(x, Level::Block));
        Some(match expr.kind {
            ExprKind::Binary(op, ..) => {
                let op = super::variant(op);
                quote!(#event_functions.compare(Comparison::#op, #(#operands,)* #site))
            }
            ExprKind::Unary(op, _) => {
                let name = format_ident!("{}", op.symbol());
                self.attempt(quote!(#event_functions.#name(#(#operands,)* #site)))
            }
            _ => quote!(#event_functions.compare(Comparison::NotEqual, #(#operands,)* 0.0, #site)),
        })
    }

    fn levelled(&self, expr: &Expr) -> (TokenStream, Level) {
        if let Some(tokens) = self.threshold(expr) {
            return (tokens, Level::Atom);
        }
        let tokens = match &expr.kind {
            ExprKind::Bool(value) => quote!(#value),
            ExprKind::Int(value) => return (int(*value), Level::Prefix),
            ExprKind::Real(value) => return (real(*value), Level::Prefix),
            ExprKind::Param(param) => self.item(Item::Param(*param)),
            ExprKind::Var(var) => self.var(*var).into_token_stream(),
            ExprKind::Table(table, index) => self.table(*table, index),
            ExprKind::Cell(cell) => {
                return self.in_order(&cell.index, self.indices(cell), |index| {
                    self.access.read(self, cell.place, index)
                });
            }
            ExprKind::Unary(op, operand) => return self.unary(*op, operand, expr),
            ExprKind::Binary(op, left, right) => return self.binary(*op, left, right, expr),
            ExprKind::If(test, yes, no) => {
                let (test, yes, no) = (self.test(test), self.branch(yes), self.branch(no));
                return (quote!(if #test { #yes } else { #no }), Level::Block);
            }
            ExprKind::Convert(operand) => return self.convert(operand, expr.ty),
            ExprKind::Call(function, arguments) if self.is_over_step && expr.ty == Type::Real => {
                let call = self.call(*function, arguments);
                quote!(#call.value())
            }
            ExprKind::Call(function, arguments) => return self.call_at_level(*function, arguments),
            ExprKind::Fold(fold) => return (self.fold(fold, expr), Level::Block),
            ExprKind::SubclassOf(class, colour) => {
                self.access.subclass_of(self, *class, self.expr(colour))
            }
            ExprKind::Shift(class, colour, by) => {
                let (colour, by, size) = (self.expr(colour), int(*by), self.size(*class));
                quote!(checked::shift(#colour, #by, #size))
            }
            ExprKind::Old(word) => from_word(expr.ty, self.access.remembered(*word)),
            ExprKind::Active(..) => unreachable!("the plan spells out `active`"),
        };
        (tokens, Level::Atom)
    }

    /// With its type spelled out, lest Rust take a choice between two small numbers for an `i32`.
    fn branch(&self, expr: &Expr) -> TokenStream {
        match expr.kind {
            ExprKind::Int(value @ 0..) => {
                proc_macro2::Literal::i64_suffixed(value).into_token_stream()
            }
            ExprKind::Int(value) => {
                let value = int(value);
                quote!(i64::from(#value))
            }
            _ => self.expr(expr),
        }
    }

    /// Hands `values` to `using`, through variables if one of them writes and so needs `self` alone.
    fn in_order(
        &self,
        sources: &[Expr],
        values: Vec<TokenStream>,
        using: impl FnOnce(&[TokenStream]) -> TokenStream,
    ) -> (TokenStream, Level) {
        if !sources.iter().any(|source| ir::writes_state(self.model, source)) {
            return (using(&values), Level::Atom);
        }
        let names: Vec<_> =
            values.iter().map(|_| self.temp("argument").into_token_stream()).collect();
        let used = using(&names);
        (quote!({ #(let #names = #values;)* #used }), Level::Block)
    }

    /// An index into `dim`, checked unless it cannot be out of range.
    pub fn index(&self, index: &Expr, dim: DimId) -> TokenStream {
        let value = self.expr(index);
        if ir::is_in_range(self.model, index, dim) {
            return value;
        }
        self.checked(Check::Index, &[value, self.size(dim)], index.span)
    }

    pub fn indices(&self, cell: &Cell) -> Vec<TokenStream> {
        let axes = &self.model.places[cell.place].axes;
        cell.index.iter().zip(axes).map(|(index, axis)| self.index(index, axis.dim)).collect()
    }

    fn table(&self, id: TableId, index: &[Expr]) -> TokenStream {
        let shape = &self.model.tables[id].shape;
        let mut position = TokenStream::new();
        for (index, &len) in index.iter().zip(shape) {
            let range = ir::bounds(self.model, index);
            let (mut value, size) = (self.operand(index), int(len.into()));
            if !range.is_not_negative() || range.high >= len.into() {
                value = self.checked(Check::Index, &[self.expr(index), size.clone()], index.span);
            }
            position =
                if position.is_empty() { value } else { quote!((#position * #size + #value)) };
        }
        let table = self.item(Item::Table(id));
        if index.iter().any(|index| ir::writes_state(self.model, index)) {
            return quote!(({ let position = #position; #table[position as usize] }));
        }
        quote!(#table[#position as usize])
    }

    /// A real that is about to be compared, which a NaN must not slip through.
    fn number(&self, expr: &Expr, least: Level) -> TokenStream {
        use ExprKind::*;
        if expr.ty != Type::Real || matches!(expr.kind, Real(_) | Param(_) | Cell(_) | Convert(_)) {
            return self.at_level(expr, least);
        }
        self.checked(Check::Number, &[self.expr(expr)], expr.span)
    }

    fn convert(&self, operand: &Expr, to: Type) -> (TokenStream, Level) {
        let tokens = match (operand.ty, to) {
            (from, to) if from == to => return self.levelled(operand),
            (Type::Bool, _) => {
                let (ty, value) = (rust_type(to), self.expr(operand));
                quote!(#ty::from(#value))
            }
            (_, Type::Bool) => {
                let (value, zero) = (
                    self.number(operand, Level::Bits),
                    self.expr(&ir::zero(operand.ty, operand.span)),
                );
                return (quote!(#value != #zero), Level::Comparison);
            }
            _ => {
                let value = self.operand(operand);
                quote!((#value as f64))
            }
        };
        (tokens, Level::Atom)
    }

    fn unary(&self, op: UnaryOp, operand: &Expr, whole: &Expr) -> (TokenStream, Level) {
        use UnaryOp::*;
        let checked = |check| self.checked(check, &[self.expr(operand)], whole.span);
        let tokens = match (op, operand.ty) {
            (Not | BitNot, _) | (Negate, Type::Real) => {
                let (sign, value) = (
                    if op == Negate { quote!(-) } else { quote!(!) },
                    self.at_level(operand, Level::Atom),
                );
                return (quote!(#sign #value), Level::Prefix);
            }
            (Negate, _) => checked(Check::Neg),
            (Abs, Type::Real) | (Exp, _) => {
                let (function, value) = (
                    if op == Abs { quote!(f64::abs) } else { quote!(checked::exp) },
                    self.expr(operand),
                );
                quote!(#function(#value))
            }
            (Abs, _) => checked(Check::Abs),
            (Floor, _) => checked(Check::Floor),
            (Ceil, _) => checked(Check::Ceil),
            (Round, _) => checked(Check::Round),
            (Sqrt, _) => checked(Check::Sqrt),
            (Log, _) => checked(Check::Log),
            (Sin, _) => checked(Check::Sin),
            (Cos, _) => checked(Check::Cos),
        };
        (tokens, Level::Atom)
    }

    fn binary(
        &self,
        op: BinaryOp,
        left: &Expr,
        right: &Expr,
        whole: &Expr,
    ) -> (TokenStream, Level) {
        use BinaryOp::*;
        let checked = |check| {
            (self.checked(check, &[self.expr(left), self.expr(right)], whole.span), Level::Atom)
        };
        let is_real = left.ty == Type::Real;
        let is_safe = || is_real || ir::bounds(self.model, whole).is_small();
        let can_divide = || {
            let divisor = ir::bounds(self.model, right);
            if is_real { divisor.excludes_zero() } else { divisor.low >= 1.0 }
        };
        let (level, on_left, on_right) = match op {
            Add | Subtract if is_safe() => (Level::Sum, Level::Sum, Level::Product),
            Multiply if is_safe() => (Level::Product, Level::Product, Level::Prefix),
            Divide | Remainder if can_divide() => (Level::Product, Level::Product, Level::Prefix),
            Add => return checked(Check::Add),
            Subtract => return checked(Check::Sub),
            Multiply => return checked(Check::Mul),
            Divide => return checked(if is_real { Check::Divide } else { Check::Div }),
            Remainder => return checked(Check::Rem),
            Pow => return checked(Check::Pow),
            ShiftLeft => return checked(Check::Shl),
            ShiftRight => return checked(Check::Shr),
            Min | Max => {
                let (ty, name) = (rust_type(left.ty), format_ident!("{}", op.symbol()));
                let (left, right) =
                    (self.number(left, Level::Block), self.number(right, Level::Block));
                return (quote!(#ty::#name(#left, #right)), Level::Atom);
            }
            BitAnd | BitOr | BitXor => (Level::Bits, Level::Sum, Level::Sum),
            And | Or => return self.logical(op, left, right),
            Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual => {
                let symbol = symbol(op);
                let (left, right) = (self.number(left, Level::Sum), self.number(right, Level::Sum));
                return (quote!(#left #symbol #right), Level::Comparison);
            }
        };
        let (symbol, left, right) =
            (symbol(op), self.at_level(left, on_left), self.at_level(right, on_right));
        (quote!(#left #symbol #right), level)
    }

    /// A marking is hard to predict, so a short right side that cannot fault is not branched around.
    fn logical(&self, op: BinaryOp, left: &Expr, right: &Expr) -> (TokenStream, Level) {
        let (level, eager) = match op {
            BinaryOp::And => (Level::And, quote!(&)),
            _ => (Level::Or, quote!(|)),
        };
        let (first, (second, is_safe)) =
            (self.levelled(left), self.watching(|| self.levelled(right)));
        let is_short = ir::size_of(right) <= EAGER_SIZE
            && !right.any_node(|expr| matches!(expr.kind, ExprKind::Fold(_)));
        // A look at a level is noted, to find its thresholds.
        let (symbol, least, level) = match is_safe && is_short && !self.context.has_fluid {
            true => (eager, Level::Sum, Level::Bits),
            false => (symbol(op), level, level),
        };
        let (first, second) = (bracketed(first, least), bracketed(second, least));
        (quote!(#first #symbol #second), level)
    }

    pub(super) fn call(&self, function: FunctionId, arguments: &[Expr]) -> TokenStream {
        self.call_at_level(function, arguments).0
    }

    fn call_at_level(&self, function: FunctionId, arguments: &[Expr]) -> (TokenStream, Level) {
        let values = arguments.iter().zip(&self.model.functions[function].params).map(
            |(argument, &param)| {
                self.model.vars[param]
                    .dim
                    .map_or_else(|| self.local(argument), |dim| self.index(argument, dim))
            },
        );
        let loops = ir::Reach::of_body(self.model, &self.model.functions[function].body).loops();
        let fuel = loops
            .then(|| if self.has_fuel.get() { quote!(fuel) } else { quote!(&mut Fuel::full()) });
        self.in_order(arguments, values.collect(), |values| {
            let (receiver, name) =
                (self.access.receiver(), self.context.function(function, self.is_over_step));
            self.attempt(quote!(#receiver.#name(#(#values,)* #fuel)))
        })
    }

    fn fold(&self, fold: &Fold, whole: &Expr) -> TokenStream {
        let (total, ty) = (self.temp("total"), rust_type(whole.ty));
        let term = self.term(fold.op, &fold.body, self.access.copies(self, fold.binder));
        if (fold.op, whole.ty) == (FoldOp::Sum, Type::Real) {
            let each = self.access.fold_loop(self, fold, quote!(#total = #total.plus(#term);));
            return quote!({ let mut #total = Wide::default(); #each #total.rounded() });
        }
        let start = self.expr(&ir::empty_fold(fold.op, whole.ty, whole.span));
        let next = match (fold.op, whole.ty) {
            (FoldOp::Sum, _) => self.checked(Check::Add, &[quote!(#total), term], whole.span),
            (FoldOp::Min, _) => quote!(#ty::min(#total, #term)),
            (FoldOp::Max, _) => quote!(#ty::max(#total, #term)),
        };
        let each = self.access.fold_loop(self, fold, quote!(#total = #next;));
        quote!({ let mut #total: #ty = #start; #each #total })
    }

    /// A term of a fold. In a sum it counts `copies` times, and a real is `Wide`.
    pub fn term(&self, op: FoldOp, term: &Expr, copies: Option<TokenStream>) -> TokenStream {
        if op != FoldOp::Sum {
            return self.number(term, Level::Block);
        }
        let value = self.operand(term);
        match (copies, term.ty) {
            (None, Type::Real) => quote!(Wide::of(#value)),
            (None, _) => value,
            (Some(copies), Type::Real) => quote!(Wide::product(#value, #copies)),
            (Some(copies), _) => self.checked(Check::Mul, &[self.expr(term), copies], term.span),
        }
    }
}

fn bracketed((tokens, level): (TokenStream, Level), least: Level) -> TokenStream {
    if level < least { quote!((#tokens)) } else { tokens }
}

pub fn symbol(op: BinaryOp) -> TokenStream {
    op.symbol().parse().expect("Rust has C's operators")
}

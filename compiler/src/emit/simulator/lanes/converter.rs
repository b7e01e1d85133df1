//! Expressions without branches, on floats.
//!
//! Both sides of a choice are worked out, under a mask that says whether the scalar engine would
//! have. Where that would fault, the step is marked unusual. `None` means that there is no such form.

use std::collections::HashMap;

use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, quote};

use crate::emit::code::{Code, number, real};
use crate::model::{BinaryOp, Cell, Expr, ExprKind, PlaceId, Type, UnaryOp, VarId};
use crate::plan::ir;

/// Integers up to this are floats exactly.
const EXACT: f64 = (1_u64 << 52) as f64;

/// The most statements in a step. Every one is paid for at every event.
const MOST_STATEMENTS: usize = 900;

/// The most entries of an array that a computed index may choose from. Each is looked at.
const MOST_ENTRIES: i64 = 32;

/// Whether the scalar engine would be here; absent if it always would.
#[derive(Clone)]
pub struct Mask(Option<TokenStream>);

impl Mask {
    pub const ALL: Mask = Mask(None);

    pub fn test(&self) -> TokenStream {
        self.0.clone().unwrap_or(quote!(true))
    }

    pub fn choose(&self, yes: TokenStream, no: TokenStream) -> TokenStream {
        self.0.as_ref().map_or(quote!((#yes)), |mask| quote!(checked::select(#mask, #yes, #no)))
    }
}

pub struct IfConverter<'a> {
    pub code: &'a Code<'a>,
    cells: &'a [(PlaceId, i64)],
    pub limit: f64,
    statements: Vec<TokenStream>,
    /// Static expressions, which are worked out once for each SIMD batch.
    fixed: Vec<TokenStream>,
    pub locals: HashMap<VarId, TokenStream>,
    pub growth: f64,
    /// The activity and the case of each entry of `watched`.
    pub steps: Vec<(u32, Option<u32>)>,
    /// The number in `[0, 1)` that decides the case, whichever rule has its turn.
    pub case_unit: TokenStream,
}

impl<'a> IfConverter<'a> {
    pub fn new(code: &'a Code, cells: &'a [(PlaceId, i64)], limit: f64) -> Self {
        IfConverter {
            code,
            cells,
            limit,
            statements: Vec::new(),
            fixed: Vec::new(),
            locals: HashMap::new(),
            growth: 1.0,
            steps: Vec::new(),
            case_unit: TokenStream::new(),
        }
    }

    /// The statements, the fixed values, and the most that a cell grows in a step.
    pub fn finish(self) -> (TokenStream, Vec<TokenStream>, f64) {
        (self.statements.into_iter().collect(), self.fixed, self.growth)
    }

    pub fn push(&mut self, statement: TokenStream) {
        self.statements.push(statement);
    }

    pub fn name(&mut self, name: &str, value: TokenStream) -> TokenStream {
        let name = self.code.temp(name);
        self.push(quote!(let #name = #value;));
        name.into_token_stream()
    }

    pub fn narrow(&mut self, mask: &Mask, test: TokenStream) -> Mask {
        let both = mask.0.as_ref().map_or(test.clone(), |mask| quote!(#mask & #test));
        Mask(Some(self.name("mask", both)))
    }

    pub fn unusual(&mut self, mask: &Mask, test: TokenStream) {
        let mask = mask.0.iter();
        self.push(quote!(is_unusual |= #(#mask &)* (#test);));
    }

    /// A rate that is infinite or no number spoils the total, and shows there.
    pub fn rate(&mut self, expr: &Expr, mask: &Mask) -> Option<TokenStream> {
        let value = self.value(expr, mask)?;
        if !ir::bounds(self.code.model, expr).is_not_negative() {
            self.unusual(mask, quote!(#value < 0.0));
        }
        Some(value)
    }

    pub fn reward(&mut self, expr: &Expr, mask: &Mask) -> Option<TokenStream> {
        let value = self.value(expr, mask)?;
        let value = self.name("reward", value);
        if !matches!(expr.kind, ExprKind::Convert(_))
            && !ir::bounds(self.code.model, expr).is_small()
        {
            self.unusual(mask, quote!(!f64::is_finite(#value)));
        }
        Some(value)
    }

    fn is_fixed(&self, expr: &Expr) -> bool {
        !ir::reads_state(self.code.model, expr) && expr.free_variables().is_empty()
    }

    /// A bound on the size of an integer expression.
    fn size(&self, expr: &Expr) -> f64 {
        match &expr.kind {
            ExprKind::Int(value) => (*value as f64).abs(),
            _ if self.is_fixed(expr) => self.limit,
            ExprKind::Convert(_) => 1.0,
            ExprKind::Binary(BinaryOp::Add | BinaryOp::Subtract, a, b) => {
                self.size(a) + self.size(b)
            }
            ExprKind::Binary(BinaryOp::Multiply, a, b) => self.size(a) * self.size(b),
            ExprKind::Binary(_, a, b) | ExprKind::If(_, a, b) => self.size(a).max(self.size(b)),
            ExprKind::Unary(_, operand) => self.size(operand),
            ExprKind::Table(table, _) => {
                let values = self.code.model.tables[*table].values.iter();
                values.map(|value| self.size(value)).fold(0.0, f64::max)
            }
            _ => self.limit,
        }
    }

    /// The entries of an array that `index` may name: the offset of each, and whether it is the one.
    fn entries(&mut self, index: &[Expr], shape: &[i64], mask: &Mask) -> Option<Vec<(i64, Mask)>> {
        let mut entries = vec![(0, Mask::ALL)];
        for (index, &len) in index.iter().zip(shape) {
            if let Some(known) = ir::as_int(index).filter(|known| (0..len).contains(known)) {
                entries.iter_mut().for_each(|(offset, _)| *offset = *offset * len + known);
                continue;
            }
            if !(1..=MOST_ENTRIES).contains(&(entries.len() as i64 * len)) {
                return None;
            }
            let (value, end) = (self.value(index, mask)?, real(len as f64));
            let value = self.name("index", value);
            self.unusual(mask, quote!((#value < 0.0) | (#value >= #end)));
            for (offset, named) in std::mem::take(&mut entries) {
                for at in 0..len {
                    let literal = real(at as f64);
                    entries.push((
                        offset * len + at,
                        self.narrow(&named, quote!((#value == #literal))),
                    ));
                }
            }
        }
        Some(entries)
    }

    /// The positions in `cells` that `cell` may have, and whether each is the one.
    pub fn positions(&mut self, cell: &Cell, mask: &Mask) -> Option<Vec<(Literal, Mask)>> {
        let model = self.code.model;
        let sizes = model.places[cell.place].axes.iter().map(|axis| &model.dims[axis.dim].size);
        let shape: Vec<_> = sizes.map(ir::as_int).collect::<Option<_>>()?;
        let first = self.cells.iter().position(|&(place, _)| place == cell.place)? as i64;
        let entries = self.entries(&cell.index, &shape, mask)?.into_iter();
        Some(entries.map(|(offset, named)| (number(first + offset), named)).collect())
    }

    /// The one of `values` that is named.
    fn look_up(&mut self, values: Vec<(TokenStream, Mask)>) -> Option<TokenStream> {
        let mut values = values.into_iter();
        let (first, _) = values.next()?;
        Some(
            values.fold(first, |other, (value, named)| {
                self.name("entry", named.choose(value, other))
            }),
        )
    }

    /// An operand: a `bool` for a truth value, and an `f64` for a number of either type.
    pub fn value(&mut self, expr: &Expr, mask: &Mask) -> Option<TokenStream> {
        if self.statements.len() > MOST_STATEMENTS
            || expr.ty == Type::Int && self.size(expr) > EXACT
        {
            return None;
        }
        let stored = |value: TokenStream| {
            if expr.ty == Type::Bool { quote!((#value != 0.0)) } else { value }
        };
        Some(match &expr.kind {
            ExprKind::Bool(value) => quote!(#value),
            ExprKind::Int(value) => real(*value as f64),
            ExprKind::Real(value) => real(*value),
            _ if self.is_fixed(expr) => {
                let (ty, value) = (crate::emit::code::rust_type(expr.ty), self.code.expr(expr));
                let value = quote!((|| -> Outcome<#ty> { Ok(#value) })().ok()?);
                let position = number(self.fixed.len());
                self.fixed.push(if expr.ty == Type::Int {
                    quote!(checked::exact(#value, limit)?)
                } else {
                    quote!(f64::from(#value))
                });
                stored(quote!(fixed[#position]))
            }
            ExprKind::Var(var) => self.locals.get(var)?.clone(),
            ExprKind::Cell(cell) => {
                let cells = self.positions(cell, mask)?.into_iter();
                stored(
                    self.look_up(cells.map(|(at, named)| (quote!(cells[#at]), named)).collect())?,
                )
            }
            ExprKind::Table(table, index) => {
                let table = &self.code.model.tables[*table];
                let shape: Vec<_> = table.shape.iter().map(|&len| len.into()).collect();
                let entries = self.entries(index, &shape, mask)?.into_iter();
                let value =
                    |(at, named)| Some((self.value(&table.values[at as usize], mask)?, named));
                let values = entries.map(value).collect::<Option<_>>()?;
                self.look_up(values)?
            }
            ExprKind::Convert(operand) => match (operand.ty, expr.ty) {
                (Type::Bool, _) => {
                    let value = self.value(operand, mask)?;
                    quote!(checked::select(#value, 1.0, 0.0))
                }
                (_, Type::Bool) => stored(self.compared(operand, mask)?),
                _ => self.value(operand, mask)?,
            },
            ExprKind::If(test, yes, no) => {
                let (taken, other) = self.branch(test, mask)?;
                let (yes, no) = (self.value(yes, &taken)?, self.value(no, &other)?);
                taken.choose(yes, no)
            }
            ExprKind::Unary(op, operand) => {
                let value = self.value(operand, mask)?;
                match op {
                    UnaryOp::Negate => quote!((-(#value))),
                    UnaryOp::Not => quote!((!#value)),
                    UnaryOp::Abs => quote!(f64::abs(#value)),
                    UnaryOp::Sqrt => {
                        self.unusual(mask, quote!(!(#value >= 0.0)));
                        quote!(f64::sqrt(#value))
                    }
                    _ => return None,
                }
            }
            ExprKind::Binary(op, left, right) => self.binary(*op, left, right, mask)?,
            _ => return None,
        })
    }

    pub fn branch(&mut self, test: &Expr, mask: &Mask) -> Option<(Mask, Mask)> {
        let test = self.value(test, mask)?;
        let test = self.name("test", test);
        Some((self.narrow(mask, test.clone()), self.narrow(mask, quote!(!#test))))
    }

    /// A number that must not be NaN.
    pub fn compared(&mut self, expr: &Expr, mask: &Mask) -> Option<TokenStream> {
        let value = self.value(expr, mask)?;
        if expr.ty == Type::Int
            || matches!(expr.kind, ExprKind::Real(_) | ExprKind::Convert(_) | ExprKind::Cell(_))
        {
            return Some(value);
        }
        let value = self.name("number", value);
        self.unusual(mask, quote!(f64::is_nan(#value)));
        Some(value)
    }

    fn binary(
        &mut self,
        op: BinaryOp,
        left: &Expr,
        right: &Expr,
        mask: &Mask,
    ) -> Option<TokenStream> {
        use BinaryOp::*;
        if matches!(op, And | Or) {
            let (holds, fails) = self.branch(left, mask)?;
            let right = self.value(right, if op == And { &holds } else { &fails })?;
            let holds = holds.0;
            return Some(if op == And {
                quote!((#holds & #right))
            } else {
                quote!((#holds | #right))
            });
        }
        let operand = if op.is_comparison() || matches!(op, Min | Max) {
            Self::compared
        } else {
            Self::value
        };
        let (a, b) = (operand(self, left, mask)?, operand(self, right, mask)?);
        Some(match op {
            Min => quote!(f64::min(#a, #b)),
            Max => quote!(f64::max(#a, #b)),
            Pow if matches!(right.kind, ExprKind::Real(2.0)) => {
                let base = self.name("base", a);
                self.unusual(mask, quote!(f64::is_nan(#base)));
                quote!((#base * #base))
            }
            Divide | Remainder => {
                let (a, b) = (self.name("dividend", a), self.name("divisor", b));
                if !ir::bounds(self.code.model, right).excludes_zero() {
                    self.unusual(mask, quote!(#b == 0.0));
                }
                match (op, left.ty) {
                    (Divide, Type::Real) => quote!((#a / #b)),
                    (Divide, _) => quote!(f64::trunc(#a / #b)),
                    _ => quote!((#a - f64::trunc(#a / #b) * #b)),
                }
            }
            Pow | BitAnd | BitOr | BitXor | ShiftLeft | ShiftRight => return None,
            _ => {
                let symbol: TokenStream = op.symbol().parse().ok()?;
                quote!((#a #symbol #b))
            }
        })
    }
}

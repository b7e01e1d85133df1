//! Expressions and effects without branches, on floats.
//!
//! Both sides of a choice are worked out, under a mask that says whether the scalar engine would
//! have. Where that would fault, the step is marked unusual. `None` means that there is no such form.

use std::collections::HashMap;

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

use crate::emit::code::{Code, number, real};
use crate::model::{
    BinaryOp, Cell, Expr, ExprKind, PlaceId, PlaceKind, Stmt, StmtKind, Type, UnaryOp, VarId,
};
use crate::plan::{Act, ir};

/// Integers up to this are floats exactly.
const EXACT: f64 = (1_u64 << 52) as f64;

/// The most statements in a step. Every one is paid for at every event.
const MOST_STATEMENTS: usize = 900;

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

pub struct Straight<'a> {
    code: &'a Code<'a>,
    cells: &'a [(PlaceId, i64)],
    limit: f64,
    statements: Vec<TokenStream>,
    /// Static expressions, which are worked out once for each sprint.
    fixed: Vec<TokenStream>,
    locals: HashMap<VarId, TokenStream>,
    growth: f64,
    /// The number in `[0, 1)` that decides the case, whichever rule has its turn.
    pub case_unit: TokenStream,
}

impl<'a> Straight<'a> {
    pub fn new(code: &'a Code, cells: &'a [(PlaceId, i64)], limit: f64) -> Self {
        Straight {
            code,
            cells,
            limit,
            statements: Vec::new(),
            fixed: Vec::new(),
            locals: HashMap::new(),
            growth: 1.0,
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
            _ => self.limit,
        }
    }

    fn position(&self, cell: &Cell) -> Option<proc_macro2::Literal> {
        let model = self.code.model;
        let offset = cell.index.iter().zip(&model.places[cell.place].axes).try_fold(
            0,
            |offset, (index, axis)| {
                let size = ir::as_int(&model.dims[axis.dim].size)?;
                Some(offset * size + ir::as_int(index).filter(|index| (0..size).contains(index))?)
            },
        )?;
        self.cells.iter().position(|&known| known == (cell.place, offset)).map(number)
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
                let position = self.position(cell)?;
                stored(quote!(cells[#position]))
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

    fn branch(&mut self, test: &Expr, mask: &Mask) -> Option<(Mask, Mask)> {
        let test = self.value(test, mask)?;
        let test = self.name("test", test);
        Some((self.narrow(mask, test.clone()), self.narrow(mask, quote!(!#test))))
    }

    /// A number that must not be NaN.
    fn compared(&mut self, expr: &Expr, mask: &Mask) -> Option<TokenStream> {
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

    /// A value that is kept, which must stay within the limit like the marking.
    fn kept(&mut self, value: &Expr, mask: &Mask) -> Option<TokenStream> {
        let kept = self.compared(value, mask)?;
        let kept = self.name("kept", kept);
        if value.ty == Type::Int && !matches!(value.kind, ExprKind::Int(-1000..=1000)) {
            let half = real(self.limit / 2.0);
            self.unusual(mask, quote!(f64::abs(#kept) > #half));
        }
        Some(kept)
    }

    fn assign(&mut self, cell: &Cell, value: &Expr, mask: &Mask, is_covered: bool) -> Option<()> {
        let position = self.position(cell)?;
        let step = match &value.kind {
            ExprKind::Binary(op @ (BinaryOp::Add | BinaryOp::Subtract), old, by) => {
                match (&old.kind, ir::as_int(by)) {
                    (ExprKind::Cell(old), Some(by @ 0..=1000))
                        if self.position(old)?.to_string() == position.to_string() =>
                    {
                        Some(if *op == BinaryOp::Add { by as f64 } else { -by as f64 })
                    }
                    _ => None,
                }
            }
            _ => None,
        };
        let new = match step {
            Some(by) => {
                self.growth += by.abs();
                let by = real(by);
                quote!(cells[#position] + #by)
            }
            None if value.ty == Type::Bool => {
                let value = self.value(value, mask)?;
                quote!(checked::select(#value, 1.0, 0.0))
            }
            None => self.kept(value, mask)?,
        };
        let cannot_fall = step.is_some_and(|by| is_covered || by >= 0.0);
        if matches!(self.code.model.places[cell.place].kind, PlaceKind::Tokens) && !cannot_fall {
            self.unusual(mask, quote!(#new < 0.0));
        }
        let new = mask.choose(new, quote!(cells[#position]));
        self.push(quote!(cells[#position] = #new;));
        Some(())
    }

    fn declare(&mut self, var: VarId, value: &Expr, mask: &Mask) -> Option<()> {
        let kept =
            if value.ty == Type::Bool { self.value(value, mask)? } else { self.kept(value, mask)? };
        let kept = match self.locals.get(&var) {
            Some(old) => mask.choose(kept, old.clone()),
            None => kept,
        };
        let name = self.name("local", kept);
        self.locals.insert(var, name);
        Some(())
    }

    /// As the runtime's `pick_case` does where nothing is amiss, not even by rounding.
    fn pick_case(&mut self, var: VarId, chances: &[Option<Expr>], mask: &Mask) -> Option<()> {
        let mut given = Vec::new();
        for chance in chances.iter().flatten() {
            let value = self.rate(chance, mask)?;
            given.push(self.name("chance", value));
        }
        let (sum, unit) = (self.name("chances", quote!(0.0 #(+ #given)*)), self.case_unit.clone());
        let mut left = match chances.iter().position(Option::is_none) {
            Some(otherwise) => {
                self.unusual(mask, quote!(!(#sum <= 1.0)));
                given.insert(otherwise, quote!((1.0 - #sum)));
                unit
            }
            None => {
                self.unusual(mask, quote!(!(f64::abs(#sum - 1.0) <= CASE_TOLERANCE)));
                quote!(#unit * #sum)
            }
        };
        let mut passed = Vec::new();
        for chance in given {
            left = self.name("left", quote!(#left - #chance));
            passed.push(quote!(checked::select(#left < 0.0, 0.0, 1.0)));
        }
        self.unusual(mask, quote!(!(#left < 0.0)));
        passed.pop();
        let case = self.name("case", quote!(0.0 #(+ #passed)*));
        self.locals.insert(var, case);
        Some(())
    }

    pub fn acts(&mut self, acts: &[Act], mask: &Mask) -> Option<()> {
        for act in acts {
            match act {
                Act::Let(var, value) => self.declare(*var, value, mask)?,
                Act::NotNegative(value, _) => {
                    let value = self.value(value, mask)?;
                    self.unusual(mask, quote!(#value < 0.0));
                }
                Act::PickCase(var, chances, _) => self.pick_case(*var, chances, mask)?,
                Act::Earn { reward, amount } => {
                    let (reward, amount) =
                        (number(ir::as_int(reward)?), self.reward(amount, mask)?);
                    let sum =
                        mask.choose(quote!(earned[#reward] + #amount), quote!(earned[#reward]));
                    self.push(quote!(earned[#reward] = #sum;));
                }
                Act::When(test, acts) => {
                    let (taken, _) = self.branch(test, mask)?;
                    self.acts(acts, &taken)?;
                }
                Act::Set(cell, value, _) => self.assign(cell, value, mask, true)?,
                Act::Code(body) => self.block(body, mask)?,
                _ => return None,
            }
        }
        Some(())
    }

    fn block(&mut self, body: &[Stmt], mask: &Mask) -> Option<()> {
        for stmt in body {
            match &stmt.kind {
                StmtKind::Let(var, value) | StmtKind::SetVar(var, value) => {
                    self.declare(*var, value, mask)?
                }
                StmtKind::SetCell(cell, value) => self.assign(cell, value, mask, false)?,
                StmtKind::If(test, yes, no) => {
                    let (taken, other) = self.branch(test, mask)?;
                    self.block(yes, &taken)?;
                    self.block(no, &other)?;
                }
                StmtKind::Block(body) => self.block(body, mask)?,
                StmtKind::Assert(test) => {
                    let holds = self.value(test, mask)?;
                    self.unusual(mask, quote!(!#holds));
                }
                _ => return None,
            }
        }
        Some(())
    }
}

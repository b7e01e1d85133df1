//! Shows expressions much as a modeller would write them.

use super::operator::{ATOM, CHOICE, PREFIX};
use super::{Arc, BinaryOp, Binder, Cell, DimKind, Expr, ExprKind, FoldOp, Model, UnaryOp};

impl Model {
    /// Conversions are left out, as they are in a model.
    pub fn show_expr(&self, expr: &Expr) -> String {
        self.show_at(expr, CHOICE)
    }

    pub fn show_cell(&self, cell: &Cell) -> String {
        self.show_indexed(&self.places[cell.place].name, &cell.index)
    }

    /// `x in Person`, `i in 8`
    pub fn show_binder(&self, binder: &Binder) -> String {
        let dim = &self.dims[binder.dim];
        let range = match (&dim.kind, binder.subclass) {
            (DimKind::Colours { subclasses, .. }, Some(at)) => subclasses[at as usize].name.clone(),
            (DimKind::Index, _) => self.show_expr(&dim.size),
            (DimKind::Colours { .. } | DimKind::Replicas { .. }, _) => dim.name.clone(),
        };
        format!("{} in {range}", self.vars[binder.var].name)
    }

    /// `2 * q[i]`, or `p[c] for c in Person if c != x`.
    pub fn show_arc(&self, arc: &Arc) -> String {
        let mut text = match arc.weight.kind {
            ExprKind::Int(1) => String::new(),
            _ => self.show_at(&arc.weight, BinaryOp::Multiply.notation().1) + " * ",
        };
        text += &self.show_cell(&arc.cell);
        for binder in &arc.over {
            text += &format!(" for {}", self.show_binder(binder));
        }
        match &arc.filter {
            Some(filter) => format!("{text} if {}", self.show_expr(filter)),
            None => text,
        }
    }

    fn show_list(&self, list: &[Expr]) -> String {
        list.iter().map(|expr| self.show_expr(expr)).collect::<Vec<_>>().join(", ")
    }

    fn show_indexed(&self, name: &str, index: &[Expr]) -> String {
        if index.is_empty() {
            name.to_owned()
        } else {
            format!("{name}[{}]", self.show_list(index))
        }
    }

    /// In parentheses unless it binds at least as tightly as `needed`.
    fn show_at(&self, expr: &Expr, needed: u8) -> String {
        let (text, level) = match &expr.kind {
            ExprKind::Convert(inner) => return self.show_at(inner, needed),
            ExprKind::Bool(value) => (value.to_string(), ATOM),
            ExprKind::Int(value) => (value.to_string(), PREFIX),
            ExprKind::Real(value) => {
                (format!("{value:?}").trim_end_matches(".0").to_owned(), PREFIX)
            }
            ExprKind::Param(param) => (self.params[*param].name.clone(), ATOM),
            ExprKind::Var(var) => (self.vars[*var].name.clone(), ATOM),
            ExprKind::Table(id, index) => (self.show_indexed(&self.tables[*id].name, index), ATOM),
            ExprKind::Cell(cell) => (self.show_cell(cell), ATOM),
            ExprKind::Unary(op @ (UnaryOp::Negate | UnaryOp::Not | UnaryOp::BitNot), a) => {
                (format!("{}{}", op.symbol(), self.show_at(a, ATOM)), PREFIX)
            }
            ExprKind::Unary(op, a) => (format!("{}({})", op.symbol(), self.show_expr(a)), ATOM),
            ExprKind::Binary(op, a, b) => match op.notation() {
                (name, ATOM) => {
                    (format!("{name}({}, {})", self.show_expr(a), self.show_expr(b)), ATOM)
                }
                (symbol, level) => (
                    format!("{} {symbol} {}", self.show_at(a, level), self.show_at(b, level + 1)),
                    level,
                ),
            },
            ExprKind::If(test, a, b) => {
                let test = self.show_at(test, CHOICE + 1);
                (format!("{test} ? {} : {}", self.show_expr(a), self.show_expr(b)), CHOICE)
            }
            ExprKind::Call(id, arguments) => {
                (format!("{}({})", self.functions[*id].name, self.show_list(arguments)), ATOM)
            }
            ExprKind::Fold(fold) => {
                let name = match fold.op {
                    FoldOp::Sum => "sum",
                    FoldOp::Min => "min",
                    FoldOp::Max => "max",
                };
                let binder = self.show_binder(&fold.binder);
                (format!("{name}({binder}: {})", self.show_expr(&fold.body)), ATOM)
            }
            ExprKind::SubclassOf(_, colour) => (format!("class({})", self.show_expr(colour)), ATOM),
            ExprKind::Shift(_, colour, by) => {
                let name = if *by < 0 { "prev" } else { "next" };
                let wrap = |text, _| format!("{name}({text})");
                ((0..by.unsigned_abs()).fold(self.show_expr(colour), wrap), ATOM)
            }
            ExprKind::Old(at) => (format!("old(#{at})"), ATOM),
            ExprKind::Active(id, index) => {
                (format!("active({})", self.show_indexed(&self.activities[*id].name, index)), ATOM)
            }
        };
        if level < needed { format!("({text})") } else { text }
    }
}

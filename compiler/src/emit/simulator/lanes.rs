//! The implementation of `Vectorised`, for a net that has [`Lanes`].

use std::collections::HashMap;

use modelc_runtime::interface::spec::Variable;
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

use super::Emitter;
use crate::emit::code::{Code, number, optional, real, rust_type, symbol};
use crate::model::{BinaryOp, Type};
use crate::plan::lanes::{Lanes, Op, Register, Statement, Value};

impl Emitter<'_> {
    pub fn lanes(&self, lanes: &Lanes) -> TokenStream {
        let (code, cells) = (self.code(), &lanes.cells);
        let steps = lanes.completions.iter().map(|&(activity, case)| {
            let (activity, case) = (number(activity), optional(case.map(number)));
            quote!((#activity, #case))
        });
        let fixed = lanes.fixed.iter().map(|expr| {
            let (ty, value) = (rust_type(expr.ty), code.expr(expr));
            as_float(expr.ty, quote!((|| -> Outcome<#ty> { Ok(#value) })().ok()?))
        });
        let (step_count, body) = (number(steps.len()), statements(&code, &lanes.statements));
        let measures = &self.model.measures;
        let (conditions, rewards) = (measures.conditions.len(), number(measures.rewards.len()));
        let (fixed_len, all_cells) = (number(fixed.len()), number(cells.len() + conditions));
        let (mut loads, mut stores) = (Vec::new(), Vec::new());
        for (position, &(id, offset)) in cells.iter().enumerate() {
            let (place, name, position, offset) =
                (&self.model.places[id], &self.place_names[id], number(position), number(offset));
            let cell = if place.axes.is_empty() {
                quote!(self.marking.#name)
            } else {
                quote!(self.marking.#name[#offset])
            };
            let store = match place.ty() {
                Type::Bool => quote!(cells[#position] != 0.0),
                Type::Int => quote!(cells[#position] as i64),
                Type::Real => quote!(cells[#position]),
            };
            loads.push(as_float(place.ty(), cell.clone()));
            stores.push(quote!(#cell = #store;));
        }
        let (open, nodes) =
            (std::iter::repeat_n(quote!(0.0), conditions), number(self.schedule.nodes.len()));
        let has =
            |kind: fn(&Variable) -> bool| measures.statistics.iter().any(|s| kind(&s.variable));
        let expects = has(|variable| matches!(variable, Variable::Steady(_)));
        let draws = has(|variable| !variable.is_long_run());
        let (limit, growth, conditions) =
            (real(lanes.limit), real(lanes.growth), number(conditions));
        let has_zero_time = self.schedule.entry_count(true) > 0;
        quote! {
            impl Vectorised<#fixed_len, #step_count, #all_cells, #rewards> for Machine {
                const STEPS: [(u32, Option<u32>); #step_count] = [#(#steps),*];
                const CONDITIONS: usize = #conditions;
                const HAS_ZERO_TIME: bool = #has_zero_time;
                const INTEGER_LIMIT: f64 = #limit;
                const GROWTH: f64 = #growth;
                const MODES: (bool, bool) = (#expects, #draws);

                fn fixed(&self) -> Option<[f64; #fixed_len]> {
                    let limit = Self::INTEGER_LIMIT;
                    Some([#(#fixed),*])
                }

                fn load(&self, limit: f64) -> Option<[f64; #all_cells]> {
                    Some([#(#loads,)* #(#open,)*])
                }

                fn store(&mut self, cells: [f64; #all_cells]) {
                    #(#stores)*
                    self.stale = Flags::all(#nodes);
                }

                #[inline(always)]
                fn step<const DRAWS: bool>(
                    fixed: &[f64; #fixed_len],
                    watched: &[f64; #step_count],
                    cells: &mut [f64; #all_cells],
                    earned: &mut [f64; #rewards],
                    lane: &mut Lane<DRAWS>,
                ) -> (bool, f64) {
                    let (mut is_unusual, mut is_watched) = (false, 0.0);
                    #body
                    (is_unusual, is_watched)
                }
            }
        }
    }
}

fn as_float(ty: Type, value: TokenStream) -> TokenStream {
    if ty == Type::Int { quote!(checked::exact(#value, limit)?) } else { quote!(f64::from(#value)) }
}

fn statements(code: &Code, statements: &[Statement]) -> TokenStream {
    let mut locals = HashMap::new();
    let statements = statements.iter().enumerate().map(|(position, statement)| {
        let (Statement::Let(_, new) | Statement::Set(_, new) | Statement::Unusual(new)) = statement;
        let new = value(new, &locals);
        match statement {
            Statement::Let(name, _) => {
                let name = locals.entry(position).or_insert(code.temp(name));
                quote!(let #name = #new;)
            }
            Statement::Set(target, _) => {
                let target = register(*target);
                quote!(#target = #new;)
            }
            Statement::Unusual(_) => quote!(is_unusual |= #new;),
        }
    });
    statements.collect()
}

fn register(register: Register) -> TokenStream {
    let (array, position) = match register {
        Register::Cell(at) => (quote!(cells), number(at)),
        Register::Earned(at) => (quote!(earned), number(at)),
        Register::Fixed(at) => (quote!(fixed), number(at)),
        Register::Watched(at) => (quote!(watched), number(at)),
        Register::IsWatched => return quote!(is_watched),
    };
    quote!(#array[#position])
}

fn value(of: &Value, locals: &HashMap<usize, Ident>) -> TokenStream {
    let (op, operands) = match of {
        Value::Bool(value) => return quote!(#value),
        Value::Real(value) => return real(*value),
        Value::Local(position) => return locals[position].to_token_stream(),
        Value::Read(from) => return register(*from),
        Value::Apply(op, operands) => (*op, operands.iter().map(|operand| value(operand, locals))),
    };
    let function = match op {
        Op::Binary(BinaryOp::Min) => quote!(f64::min),
        Op::Binary(BinaryOp::Max) => quote!(f64::max),
        Op::Binary(BinaryOp::And) => return quote!((#(#operands)&*)),
        Op::Binary(BinaryOp::Or) => return quote!((#(#operands)|*)),
        Op::Binary(op) => {
            let (mut operands, symbol) = (operands, symbol(op));
            let (left, right) = (operands.next(), operands.next());
            return quote!((#left #symbol #right));
        }
        Op::Negate => quote!(-),
        Op::Not => quote!(!),
        Op::Abs => quote!(f64::abs),
        Op::Sqrt => quote!(f64::sqrt),
        Op::Trunc => quote!(f64::trunc),
        Op::IsNan => quote!(f64::is_nan),
        Op::IsFinite => quote!(f64::is_finite),
        Op::Select => quote!(checked::select),
        Op::Elapse => quote!(lane.elapse),
        Op::Uniform => quote!(lane.unit),
    };
    quote!(#function(#(#operands),*))
}

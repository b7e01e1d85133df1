//! The values of a net's parameters.

use index_vec::IndexVec;

use super::expr::{Expr, Op};
use super::net::{ImportedNet, ParamId};
use super::problem::{Result, listed, quoted};
use crate::model::Type;

/// Works out arithmetic on parameters, so that a mistake can be reported at its element. What it
/// cannot work out is left to the checker and the run.
pub struct Values(IndexVec<ParamId, Option<f64>>);

impl Values {
    pub fn of(net: &ImportedNet) -> Values {
        const LONGEST_CHAIN: usize = 4;
        let mut values = Values(net.params.iter().map(|_| None).collect());
        for (id, param) in (0..LONGEST_CHAIN).flat_map(|_| net.params.iter_enumerated()) {
            values.0[id] = param.value.as_ref().and_then(|value| values.get(value));
        }
        values
    }

    pub fn get(&self, expr: &Expr) -> Option<f64> {
        let (op, operands) = match expr {
            Expr::Int(value) => return Some(*value as f64),
            Expr::Real(value) => return Some(*value),
            Expr::Param(param) => return self.0[*param],
            Expr::Apply(op, operands) => (op, operands),
            _ => return None,
        };
        let operands: Vec<f64> =
            operands.iter().map(|operand| self.get(operand)).collect::<Option<_>>()?;
        Some(match (op, &operands[..]) {
            (Op::Add, terms) => terms.iter().sum(),
            (Op::Multiply, factors) => factors.iter().product(),
            (Op::Negate, &[a]) => -a,
            (Op::Divide, &[a, b]) => a / b,
            (Op::Min, &[a, b]) => a.min(b),
            (Op::Max, &[a, b]) => a.max(b),
            (Op::Pow, &[a, b]) => libm::pow(a, b),
            (Op::Exp, &[a]) => libm::exp(a),
            _ => return None,
        })
    }
}

/// A fallback gives a value only to a parameter that has none.
pub fn assign(
    net: &mut ImportedNet,
    overrides: &[(String, String)],
    fallbacks: &[(String, String)],
) -> Result<()> {
    let given = fallbacks.iter().map(|it| (it, false)).chain(overrides.iter().map(|it| (it, true)));
    for ((name, text), replace) in given {
        let param = net.params.iter_mut().find(|param| param.name == *name);
        let Some(param) = param.filter(|param| replace || param.value.is_none()) else { continue };
        let value =
            text.trim().parse().ok().filter(|value: &f64| value.is_finite()).map(Expr::number);
        let value = value.filter(|value| param.ty == Type::Real || value.as_int().is_some());
        if value.is_none() && param.value.is_some() {
            // It may be a formula, which is the checker's to read.
            continue;
        }
        let wanted = if param.ty == Type::Real { "a number" } else { "an integer" };
        let wrong = || param.origin.request(format!("it takes {wanted}, not {}", quoted(text)));
        param.value = Some(value.ok_or_else(wrong)?);
    }
    let used = read_by(net, net.exprs());
    let missing =
        net.params.iter_enumerated().filter(|&(id, param)| used[id] && param.value.is_none());
    let missing: Vec<_> = missing.map(|(_, param)| param).collect();
    let Some(first) = missing.first() else { return Ok(()) };
    let flags: Vec<_> = missing.iter().map(|param| format!("-p {}=VALUE", param.name)).collect();
    let names = listed(missing.iter().map(|param| param.name.as_str()));
    Err(first.origin.request(format!("the file has no value for {names}; add {}", flags.join(" "))))
}

/// Which parameters these expressions read, directly or through others.
pub fn read_by<'a>(
    net: &'a ImportedNet,
    exprs: impl IntoIterator<Item = &'a Expr>,
) -> IndexVec<ParamId, bool> {
    let mut read: IndexVec<_, _> = net.params.iter().map(|_| false).collect();
    let mut pending: Vec<_> = exprs.into_iter().collect();
    while let Some(expr) = pending.pop() {
        expr.visit(&mut |expr| match expr {
            Expr::Param(id) if !std::mem::replace(&mut read[*id], true) => {
                pending.extend(&net.params[*id].value)
            }
            _ => {}
        });
    }
    read
}

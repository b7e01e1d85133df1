//! Checks an activity's timing: its delay distribution and the arguments of that.

use modelc_runtime::interface::distribution::Names;

use super::call::exactly;
use super::{Checker, Outcome, REPORTED, build, fail, refuse};
use crate::front::data::{self, Column, Samples};
use crate::front::diagnostic::Diagnostic;
use crate::front::limits;
use crate::front::syntax::ast;
use crate::model::*;

impl<'a> Checker<'a> {
    pub(super) fn timing(
        &mut self,
        name: &ast::Name,
        arguments: &'a [ast::Argument],
    ) -> Outcome<Timing> {
        let label =
            |argument: &'a ast::Argument| argument.label.as_ref().and_then(ast::Expr::as_name);
        match (name.text.as_str(), arguments) {
            ("instant", _) => exactly("instant", arguments, name.span).map(|[]| Timing::Instant),
            ("never", _) => exactly("never", arguments, name.span).map(|[]| Timing::Never),
            ("exp", [only]) if label(only) == Some("mean") => {
                let mean = self.typed(&only.value, Type::Real)?;
                Ok(Timing::Exponential(build::binary(
                    BinaryOp::Divide,
                    build::real(1.0, mean.span),
                    mean,
                )))
            }
            ("exp", [only]) if only.label.is_none() || label(only) == Some("rate") => {
                self.typed(&only.value, Type::Real).map(Timing::Exponential)
            }
            ("exp", _) => refuse(
                name.span,
                "`exp` takes a rate or a mean",
                "write `exp(rate)` or `exp(mean: m)`",
            ),
            ("empirical", _) => {
                let (file, column) = match arguments {
                    [file] => (file, Column::Only),
                    [file, chosen] if label(chosen) == Some("column") => {
                        (file, column(&chosen.value)?)
                    }
                    _ => {
                        let help = "write `empirical(\"times.csv\")`, with `column: \"name\"` if it has several";
                        return refuse(name.span, "`empirical` takes the name of a file", help);
                    }
                };
                Ok(Timing::General(
                    Distribution::Empirical(self.data(&file.value, column)?),
                    Vec::new(),
                ))
            }
            ("mixture", _) => self.mixture(name.span, arguments),
            ("capped_exp", _) => self.capped_exp(name, arguments),
            (word, _) => {
                let Some(distribution) = Distribution::parametric().find(|it| it.name() == word)
                else {
                    let known = Distribution::parametric().map(Distribution::name).chain([
                        "exp",
                        "capped_exp",
                        "mixture",
                        "empirical",
                        "instant",
                        "never",
                    ]);
                    let error = Diagnostic::error(name.span, format!("`{word}` is not a timing"));
                    let all =
                        format!("the timings are {}", known.clone().collect::<Vec<_>>().join(", "));
                    return Err(error.help(all).suggest(word, known).into());
                };
                let (wanted, names) = distribution.arguments();
                Ok(Timing::General(distribution, self.reals(name, arguments, &wanted, names)?))
            }
        }
    }

    /// The arguments in the order of `wanted`, of which none may be missing.
    pub(super) fn reals(
        &mut self,
        name: &ast::Name,
        arguments: &'a [ast::Argument],
        wanted: &[&str],
        names: Names,
    ) -> Outcome<Vec<Expr>> {
        let ordered = order(name, arguments, wanted, names)?;
        if let Some(at) = ordered.iter().position(Option::is_none) {
            let message = format!("`{}` lacks its `{}`", name.text, wanted[at]);
            return refuse(name.span, message, form(name, wanted, names));
        }
        self.each(ordered.into_iter().flatten(), |this, value| this.typed(value, Type::Real))
    }

    fn data(&mut self, file: &ast::Expr, column: Column) -> Outcome<DataId> {
        let ast::ExprKind::Text(name) = &file.kind else {
            return fail(file.span, "`empirical` takes the name of a file, in quotes");
        };
        let key = (self.files.locate(&self.input.folders[file.span.file], name), column);
        if let Some(&id) = self.data_files.get(&key) {
            return id.ok_or(REPORTED);
        }
        let read =
            self.files.read(&key.0, limits::DATA_BYTES).and_then(|text| data::parse(&text, &key.1));
        let (path, entry) = (key.0.clone(), self.data_files.entry(key).or_default());
        let Samples { values, doubt } =
            read.or_else(|why| fail(file.span, format!("cannot read `{name}`: {why}")))?;
        let id = *entry.insert(self.model.data.push(Data { path, values }));
        if let Some(doubt) = doubt {
            self.report(Diagnostic::warning(file.span, format!("in `{name}`, {doubt}")));
        }
        Ok(id)
    }
}

fn column(written: &ast::Expr) -> Outcome<Column> {
    match &written.kind {
        ast::ExprKind::Text(name) => Ok(Column::Named(name.clone())),
        ast::ExprKind::Int(number @ 1..) => Ok(Column::Numbered(*number as usize)),
        ast::ExprKind::All => Ok(Column::All),
        _ => fail(written.span, "a column is a name in quotes, a number from 1, or `all`"),
    }
}

fn form(name: &ast::Name, wanted: &[&str], names: Names) -> String {
    let suffix = if names == Names::Required { ": …" } else { "" };
    let form: Vec<_> = wanted.iter().map(|name| format!("{name}{suffix}")).collect();
    format!("write `{}({})`", name.text, form.join(", "))
}

/// The arguments in the order of `wanted`.
pub fn order<'a>(
    name: &ast::Name,
    arguments: &'a [ast::Argument],
    wanted: &[&str],
    names: Names,
) -> Outcome<Vec<Option<&'a ast::Expr>>> {
    let form = form(name, wanted, names);
    let mut ordered = vec![None; wanted.len()];
    for (position, argument) in arguments.iter().enumerate() {
        let at = match &argument.label {
            Some(label) => match wanted.iter().position(|&name| label.as_name() == Some(name)) {
                Some(at) => at,
                None => {
                    return refuse(
                        label.span,
                        format!("`{}` has no such argument", name.text),
                        form,
                    );
                }
            },
            None if names == Names::Required => {
                let message = format!(
                    "the arguments of `{}` need their names, as tools disagree on them",
                    name.text
                );
                return refuse(argument.value.span, message, form);
            }
            None => position,
        };
        if ordered.get_mut(at).is_none_or(|slot| slot.replace(&argument.value).is_some()) {
            return refuse(argument.value.span, "this argument is one too many", form);
        }
    }
    Ok(ordered)
}

//! The words in a picture.

use super::lineage;
use crate::model::build::as_int;
use crate::model::source::Span;
use crate::model::*;

/// A name without the path of the part that it is drawn in.
pub fn local_name<'a>(model: &Model, name: &'a str, part: PartId) -> &'a str {
    name.splitn(lineage(model, part).count(), '.').last().unwrap_or(name)
}

/// How many of the axes of a place, or of the binders of an activity, count replicas.
pub fn replica_axes(model: &Model, part: PartId) -> usize {
    lineage(model, part).filter(|&part| model.parts[part].dim.is_some()).count()
}

/// What a port was passed says more than the port's name, but the text that the modeller wrote says
/// more than cells with their paths and replicas spelled out.
pub fn expr(model: &Model, expr: &Expr) -> String {
    let is_spelled_out = |node: &Expr| {
        matches!(
            node.kind,
            ExprKind::Cell(_) | ExprKind::Fold(_) | ExprKind::Call(..) | ExprKind::SubclassOf(..)
        )
    };
    match expr.kind {
        ExprKind::Real(value) if format!("{value}").len() > 8 => {
            model.sources.text(expr.span).into()
        }
        ExprKind::Real(value) => value.to_string(),
        _ if expr.any_node(is_spelled_out) => balanced(model.sources.text(expr.span)),
        _ => model.show_expr(expr),
    }
}

/// The text of an expression leaves out a bracket at either end.
fn balanced(text: &str) -> String {
    let (mut open, mut unopened) = (0usize, 0);
    for bracket in text.chars() {
        match bracket {
            '(' => open += 1,
            ')' if open == 0 => unopened += 1,
            ')' => open -= 1,
            _ => {}
        }
    }
    format!("{}{text}{}", "(".repeat(unopened), ")".repeat(open))
}

pub fn timing(model: &Model, timing: &Timing) -> Option<String> {
    match timing {
        Timing::Instant | Timing::Never => None,
        Timing::Exponential(rate) => Some(format!("exp({})", expr(model, rate))),
        Timing::General(distribution @ (Distribution::Mixture | Distribution::Empirical(_)), _) => {
            Some(distribution.name().into())
        }
        Timing::General(distribution, arguments) => {
            let arguments: Vec<_> =
                arguments.iter().map(|argument| expr(model, argument)).collect();
            Some(format!("{}({})", distribution.name(), arguments.join(", ")))
        }
    }
}

/// The clauses that differ from their defaults and that no shape shows.
pub fn policies(model: &Model, activity: &Activity) -> Vec<String> {
    let clause =
        |word, value: Option<&Expr>| value.map(|value| format!("{word} {}", expr(model, value)));
    let servers = match &activity.servers {
        Servers::UpTo(servers) => clause("servers", Some(servers)),
        Servers::Unlimited if activity.firing.is_none() => Some("servers ∞".into()),
        _ => None,
    };
    let memory = match activity.memory {
        Memory::Enabling => None,
        Memory::Age => Some("memory age".into()),
        Memory::Resample => Some("memory resample".into()),
    };
    let takes = activity.firing.as_ref().map(|_| "takes its tokens".into());
    let restarts = activity.restart.as_ref().map(|_| "restarts".into());
    let (weight, priority) = (
        clause("weight", activity.weight.as_ref()),
        clause("priority", activity.priority.as_ref()),
    );
    [takes, servers, memory, restarts, weight, priority].into_iter().flatten().collect()
}

/// `⟨x, next(y)⟩`, without the replicas. `span` holds the cell as it was written.
pub fn index(model: &Model, cell: &Cell, is_set: bool, span: Span) -> String {
    let own = &cell.index[replica_axes(model, model.places[cell.place].part)..];
    let written = model.sources.text(span).strip_suffix(']').and_then(|text| text.rsplit_once('['));
    match written {
        _ if own.is_empty() => String::new(),
        Some((_, written)) if is_set => format!("⟨{written}⟩"),
        _ => format!(
            "⟨{}⟩",
            own.iter().map(|index| model.show_expr(index)).collect::<Vec<_>>().join(", ")
        ),
    }
}

pub fn arc(model: &Model, arc: &Arc, with_index: bool) -> String {
    let index = if with_index {
        index(model, &arc.cell, !arc.over.is_empty(), arc.span)
    } else {
        String::new()
    };
    match as_int(&arc.weight) {
        Some(1) => index,
        _ => expr(model, &arc.weight) + &index,
    }
}

/// The text of a `do` block, between its braces.
pub fn code(model: &Model, code: &[Stmt]) -> String {
    const ENOUGH: usize = 400;
    let Some(first) = code.first() else { return String::new() };
    let (text, start) = (&model.sources.files()[first.span.file].text, first.span.start as usize);
    let rest = &text[text[..start].rfind('{').map_or(start, |brace| brace + 1)..];
    let mut depth = 0;
    let inside = rest.chars().take(ENOUGH).take_while(|&c| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        depth >= 0
    });
    inside.collect()
}

/// The initial value of one cell of an array that was given a list.
pub fn initial<'a>(place: &'a Place, cell: Option<&[i64]>) -> &'a Expr {
    let mut value = &place.initial;
    while let (ExprKind::If(test, low, high), Some(&[at])) = (&value.kind, cell)
        && let ExprKind::Binary(BinaryOp::Less, index, split) = &test.kind
        && let Some(split) = as_int(split).filter(|_| index.is_variable(place.axes[0].var))
    {
        value = if at < split { low } else { high };
    }
    value
}

/// `stations: Station × N`
pub fn part(model: &Model, id: PartId) -> String {
    let part = &model.parts[id];
    let count = part.dim.map(|dim| format!(" × {}", size(model, dim)));
    format!("{}: {}{}", part.name, part.model, count.unwrap_or_default())
}

pub fn size(model: &Model, dim: DimId) -> String {
    match model.dims[dim].kind {
        DimKind::Colours { .. } => model.dims[dim].name.clone(),
        _ => model.show_expr(&model.dims[dim].size),
    }
}

//! Writes a net as `.san` text that is fit to go on editing.

mod activity;
mod classes;
mod expr;
mod lines;
mod names;

use index_vec::IndexVec;

use self::classes::Layout;
use self::lines::{comment, filled, wrapped};
use self::names::{Names, declared, one_line};
use super::bag::Set;
use super::colour::Run;
use super::expr::{Expr, Op};
use super::net::*;
use super::problem::{At, Result};
use super::values::read_by;
use crate::model::Type;

const HELPERS: [(Op, &str); 2] = [
    (
        Op::Factorial,
        "int factorial(int n) {\n    int value = 1;\n    for (int i = 2; i <= n; i++) value *= i;\n    return value;\n}",
    ),
    (
        Op::Binomial,
        "int binomial(int n, int k) {\n    int value = k >= 0 && k <= n;\n    \
         for (int i = 1; i <= min(k, n - k); i++) value = value * (n - i + 1) / i;\n    return value;\n}",
    ),
];

/// The identifier of everything in the net.
struct Writer<'a> {
    net: &'a ImportedNet,
    params: IndexVec<ParamId, String>,
    classes: IndexVec<ClassId, Layout>,
    variables: IndexVec<VariableId, String>,
    places: IndexVec<PlaceId, String>,
    transitions: IndexVec<TransitionId, String>,
    bindings: IndexVec<TransitionId, Vec<VariableId>>,
    /// The variables that run over the axes of an arc.
    axes: Vec<String>,
    /// For each transition with `reset_by`, the count of the times that it was disabled.
    resets: Vec<(TransitionId, String)>,
    has_priorities: bool,
    /// That of the measure in hand.
    time: Option<&'a Expr>,
}

pub fn write(net: &mut ImportedNet, file: &str) -> Result<String> {
    // A variable counts even if it is left out of the test that an inhibitor arc becomes.
    let bindings = net.transitions.iter().map(Transition::variables).collect();
    inhibitors_to_guards(net)?;
    let net = &*net;
    let mut writer = Writer::new(net, bindings);
    let exprs = net.exprs();
    let is_called = |op| {
        exprs.iter().any(|expr| expr.any(&|expr| matches!(expr, Expr::Apply(own, _) if *own == op)))
    };
    let helpers = HELPERS.iter().filter(|(op, _)| is_called(*op)).map(|(_, text)| text.to_string());
    let sections = [
        header(net, file),
        writer.params(),
        net.classes.indices().flat_map(|class| writer.class(class)).collect(),
        writer.places(),
        helpers.collect(),
        net.transitions.indices().map(|transition| writer.activity(transition)).collect(),
        writer.measures(),
    ];
    let sections =
        sections.iter().filter(|lines| !lines.is_empty()).map(|lines| lines.join("\n") + "\n");
    Ok(sections.collect::<Vec<_>>().join("\n"))
}

fn inhibitors_to_guards(net: &mut ImportedNet) -> Result<()> {
    for id in net.transitions.indices() {
        let transition = &mut net.transitions[id];
        let inhibitors: Vec<_> =
            transition.arcs.extract_if(.., |arc| arc.kind == ArcKind::Inhibitor).collect();
        let mut conditions = vec![std::mem::replace(&mut transition.guard, Expr::TRUE)];
        for arc in inhibitors {
            conditions.push(arc.bag.exceeds(arc.place, net).at(&net.transitions[id].origin)?);
        }
        net.transitions[id].guard = Expr::all(conditions);
    }
    Ok(())
}

fn header(net: &ImportedNet, file: &str) -> Vec<String> {
    let source = format!("Imported from {}, {file}.", net.source);
    let notes = net.notes.iter().flat_map(|note| note.lines()).map(String::from);
    let warnings = net.warnings.iter().map(|warning| match warning.origin.element.as_str() {
        "" => format!("Warning: {}.", warning.message),
        element => format!("Warning: {element}: {}.", warning.message),
    });
    std::iter::once(source).chain(notes).chain(warnings).flat_map(|text| comment(&text)).collect()
}

impl<'a> Writer<'a> {
    fn new(net: &'a ImportedNet, bindings: IndexVec<TransitionId, Vec<VariableId>>) -> Writer<'a> {
        let colours =
            net.classes.iter().flat_map(|class| &class.runs).filter_map(|run| match run {
                Run::Named(name) => Some(name),
                Run::Numbered { .. } => None,
            });
        let originals = (net.params.iter().map(|it| &it.name))
            .chain(net.places.iter().map(|it| &it.name))
            .chain(net.transitions.iter().map(|it| &it.name))
            .chain(net.classes.iter().map(|it| &it.name))
            .chain(net.variables.iter().map(|it| &it.name))
            .chain(colours);
        let mut names = Names::new(originals.map(String::as_str));
        let params = net.params.iter().map(|param| names.claim(&param.name)).collect();
        let places = net.places.iter().map(|place| names.claim(&place.name)).collect();
        let transitions: IndexVec<_, _> =
            net.transitions.iter().map(|it| names.claim(&it.name)).collect();
        let classes = classes::lay_out(net, &mut names);
        // Variables that share a name belong to different transitions.
        let mut shared = std::collections::HashMap::new();
        let variables = net.variables.iter().map(|variable| match variable.name.as_str() {
            "" => names.invent("k"),
            name => shared.entry(name).or_insert_with(|| names.claim(name)).clone(),
        });
        let variables = variables.collect();
        let rank = net.places.iter().map(|place| place.domain.len()).max().unwrap_or(0);
        let axes = (1..=rank).map(|axis| names.invent(&format!("c{axis}"))).collect();
        let reset = net.transitions.iter_enumerated().filter(|(_, it)| !it.reset_by.is_empty());
        let resets = reset
            .map(|(id, _)| (id, names.invent(&format!("{}_resets", transitions[id]))))
            .collect();
        let priorities: Vec<_> = (net.transitions.iter())
            .filter_map(|transition| match &transition.timing {
                Timing::Immediate { priority, .. } => Some(priority),
                _ => None,
            })
            .collect();
        let has_priorities = priorities
            .iter()
            .any(|priority| *priority != priorities[0] || priority.as_int().is_none());
        Writer {
            net,
            params,
            classes,
            variables,
            places,
            transitions,
            bindings,
            axes,
            resets,
            has_priorities,
            time: None,
        }
    }

    fn binder(&self, variable: VariableId) -> String {
        format!(
            "{} in {}",
            self.variables[variable], self.classes[self.net.variables[variable].class].name
        )
    }

    fn params(&self) -> Vec<String> {
        let numbered =
            self.net.classes.iter().zip(&self.classes).filter(|(_, layout)| layout.is_numbered);
        // The length of an array must be a constant.
        let is_constant = read_by(self.net, numbered.flat_map(|(class, _)| class.bounds()));
        let params = self.net.params.iter_enumerated().map(|(id, param)| {
            let word = if is_constant[id] { "const" } else { "param" };
            let ty = if param.ty == Type::Int { " int" } else { "" };
            let name = declared(&self.params[id], &param.name);
            match &param.value {
                Some(value) => format!("{word}{ty} {name} = {};", self.expr(value)),
                None => format!("// {word}{ty} {name} has no value, and the net does not use it."),
            }
        });
        params.collect()
    }

    fn class(&self, id: ClassId) -> Vec<String> {
        let (class, layout) = (&self.net.classes[id], &self.classes[id]);
        let name = &layout.name;
        let lost =
            classes::lost_names(class, layout).map(|names| comment(&format!("{name} is {names}.")));
        let mut lines = lost.unwrap_or_default();
        if layout.is_numbered {
            let mut values = vec![format!("{name} = {}", self.expr(&class.size()))];
            let mut start = Expr::ZERO;
            for segment in &layout.segments {
                values.extend(
                    segment.is_named.then(|| format!("{} = {}", segment.name, self.expr(&start))),
                );
                start = start.plus(segment.size.clone());
            }
            lines.extend(comment(&format!(
                "The net compares the colours of {name} by order, so they are integers."
            )));
            lines.extend(wrapped("const int", &values));
            return lines;
        }
        let segments = layout.segments.iter().map(|segment| match segment.size {
            Expr::Int(1) if segment.name != *name => segment.name.clone(),
            _ => format!("{}[{}]", segment.name, self.expr(&segment.size)),
        });
        let segments = segments.collect::<Vec<_>>().join(" + ");
        let is_whole = layout.segments.first().is_some_and(|segment| segment.name == *name);
        let definition = if is_whole { segments } else { format!("{name} = {segments}") };
        let end = if class.cyclic { " cyclic;" } else { ";" };
        lines.extend(filled("color", "   ", (definition + end).split(' ')));
        lines
    }

    fn places(&self) -> Vec<String> {
        let (mut places, mut levels, mut arcs) = (Vec::new(), Vec::new(), Vec::new());
        for (id, place) in self.net.places.iter_enumerated() {
            let mut text = declared(&self.places[id], &place.name);
            if !place.domain.is_empty() {
                let classes: Vec<_> =
                    place.domain.iter().map(|&class| self.classes[class].name.as_str()).collect();
                text += &format!("[{}]", classes.join(", "));
            }
            match &place.initial.0[..] {
                [term]
                    if term.tuple.iter().all(|set| *set == Set::All)
                        && term.weight.free_colours().is_empty() =>
                {
                    if term.weight != Expr::ZERO {
                        text += &format!(" = {}", self.expr(&term.weight));
                    }
                }
                terms => arcs.extend(terms.iter().map(|term| self.arc(id, term))),
            }
            if place.continuous { &mut levels } else { &mut places }.push(text);
        }
        let lists = [("place", places), ("var real", levels), ("init", arcs)];
        let mut lines: Vec<_> =
            lists.iter().filter_map(|(word, items)| wrapped(word, items)).collect();
        for (id, count) in &self.resets {
            let name = &self.transitions[*id];
            lines.extend(comment(&format!(
                "{name} loses its clock even when it is disabled for no time at all."
            )));
            lines.push(format!("var int {count};"));
        }
        lines
    }

    fn measures(&mut self) -> Vec<String> {
        let net = self.net;
        let mut names = Names::new(net.measures.iter().map(|measure| measure.name.as_str()));
        // In a measure, the name of another measure would hide that of a parameter.
        self.params.iter().for_each(|param| drop(names.claim(param)));
        let mut shown = std::collections::HashMap::new();
        let mut lines = Vec::new();
        for measure in &net.measures {
            self.time = measure.time.as_ref();
            let label =
                match *shown.entry(&measure.name).and_modify(|count| *count += 1).or_insert(1) {
                    1 => measure.name.clone(),
                    count => format!("{} ({count})", measure.name),
                };
            lines.extend(
                (!measure.doc.is_empty()).then(|| format!("/// {}", one_line(&measure.doc))),
            );
            lines.push(format!(
                "measure {} = {};",
                declared(&names.claim(&label), &label),
                self.expr(&measure.formula)
            ));
        }
        lines
    }
}

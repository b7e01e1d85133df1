//! The pages of a project besides its nets: compositions, and measures with values for templates.

use std::collections::HashSet;

use roxmltree::Node;

use crate::import::expr::Expr;
use crate::import::formula::Reader;
use crate::import::net::Measure;
use crate::import::problem::{Result, quoted};
use crate::import::xml::{Xml, attribute, child, children, tag};
use crate::model::Type;

fn pages<'a>(xml: &'a Xml<'a>) -> impl Iterator<Item = Node<'a, 'a>> {
    children(xml.document.root_element())
}

pub fn choose_net<'a>(xml: &'a Xml<'a>, wanted: Option<&str>) -> Result<Node<'a, 'a>> {
    let nets =
        pages(xml).filter(|page| !matches!(tag(*page), "measures" | "dta" | "resource-list"));
    let nets: Vec<_> =
        nets.map(|page| (page.attribute("name").unwrap_or_default().into(), page)).collect();
    let page = xml.choose(&nets, wanted)?;
    if tag(page) != "gspn" {
        let message = "a page that composes or unfolds other nets is not supported; have GreatSPN copy \
                       its result to a net of its own";
        return Err(xml.problem(page, message));
    }
    Ok(page)
}

pub fn read_measures<'a>(xml: &'a Xml<'a>, net: &str, reader: &mut Reader) -> Result<()> {
    let mut assigned = HashSet::new();
    // The times at which all basic measures are wanted.
    let mut basic: Vec<Option<Expr>> = Vec::new();
    for page in pages(xml)
        .filter(|page| tag(*page) == "measures" && page.attribute("gspn-name") == Some(net))
    {
        for assignment in child(page, "assignments").into_iter().flat_map(children) {
            assign(xml, assignment, reader, &mut assigned)?;
        }
        let is_transient = |solver: &Node| {
            ["sol-time", "index-time"].iter().any(|key| solver.attribute(*key) == Some("TRANSIENT"))
        };
        let time = children(page).find(is_transient).map(|solver| {
            reader.number(
                attribute(solver, "time-T").unwrap_or("1"),
                Type::Real,
                &xml.origin(solver),
            )
        });
        let time = time.transpose()?;
        for (index, formula) in child(page, "formulas").into_iter().flat_map(children).enumerate() {
            match formula.attribute("language").unwrap_or_default() {
                "ALL" if !basic.contains(&time) => basic.push(time.clone()),
                "PERFORMANCE_INDEX" => add_index(xml, formula, index, time.clone(), reader)?,
                // These ask for a picture of the state space, or for its size.
                "ALL" | "STAT" | "RG" | "TRG" => {}
                language => {
                    let text = quoted(formula.attribute("expr").unwrap_or_default());
                    let message = format!(
                        "the {} formula {text} is no measure, and is left out",
                        quoted(language)
                    );
                    reader.net.warn(&xml.origin(formula), message);
                }
            }
        }
    }
    let net = &mut reader.net;
    // The measures of a model without any leave out the variables that continuous places become.
    let is_continuous = net.places.iter().any(|place| place.continuous);
    if is_continuous && basic.is_empty() && net.measures.is_empty() {
        basic.push(None);
    }
    if basic != [None] || !net.measures.is_empty() || is_continuous {
        for time in basic {
            net.measures.extend(net.basic_measures(time.as_ref()));
        }
    }
    Ok(())
}

/// GreatSPN calls a measure by its position on the page.
fn add_index(
    xml: &Xml,
    formula: Node,
    index: usize,
    time: Option<Expr>,
    reader: &mut Reader,
) -> Result<()> {
    let (origin, text) = (xml.origin(formula), xml.required(formula, "expr")?.trim());
    let doc =
        attribute(formula, "comment").map_or(text.into(), |comment| format!("{comment}: {text}"));
    // GreatSPN keeps a formula that an edit of the net has broken, and still solves the net.
    match reader.measure(text, &origin) {
        Ok(formula) => {
            let measure = Measure { name: format!("MEASURE{index}"), doc, formula, time };
            if reader.net.can_express(&measure) {
                reader.net.measures.push(measure);
            } else {
                let message = "only an exponential transition has a throughput at an instant";
                reader.net.warn(&origin, format!("{} is left out: {message}", quoted(text)));
            }
        }
        Err(problem) => {
            reader.net.warn(&origin, format!("the measure is left out: {}", problem.message))
        }
    }
    Ok(())
}

/// The first page that has a value for a template gives it. Of a sweep, that is the first value.
fn assign<'a>(
    xml: &Xml,
    node: Node<'a, 'a>,
    reader: &mut Reader,
    assigned: &mut HashSet<&'a str>,
) -> Result<()> {
    let (origin, name) = (xml.origin(node), xml.required(node, "varname")?);
    let Some(&param) = reader.scope.params.get(name) else { return Ok(()) };
    let text = |key| attribute(node, key);
    let (first, sweep) = match node.attribute("bind-model") {
        Some("RANGE") => {
            let range =
                ["range-from", "range-to", "range-step"].map(|key| text(key).unwrap_or("1"));
            (text("range-from"), Some(range.join(":")))
        }
        Some("MULTIPLE_VALUES") => {
            let list = text("multiple-vals");
            (list.and_then(|list| list.split(',').next()), list.map(|list| list.replace(' ', "")))
        }
        _ => (text("single-val"), None),
    };
    let Some(first) = first else { return Ok(()) };
    let value = Some(reader.number(first, reader.net.params[param].ty, &origin)?);
    if !assigned.insert(name) {
        if value != reader.net.params[param].value {
            reader.net.warn(
                &origin,
                format!("the value {} gives way to that of an earlier page", quoted(first)),
            );
        }
        return Ok(());
    }
    reader.net.params[param].value = value;
    if let Some(sweep) = sweep {
        let flag = quoted(&format!("-p {name}={sweep}"));
        reader.net.warn(
            &origin,
            format!("the first value of the sweep is the default; {flag} runs them all"),
        );
    }
    Ok(())
}

//! What PIPE and Storm add to a P/T net: timing, capacities, and PIPE's colours of tokens.

use roxmltree::Node;

use super::Pnml;
use super::labels::label;
use crate::import::bag::{Bag, Set, Term};
use crate::import::colour::{Base, Class, Colour, Run};
use crate::import::expr::{Expr, Op};
use crate::import::net::{ArcKind, Measure, Param, PlaceId, Servers, Timing};
use crate::import::problem::{At, Result, quoted};
use crate::import::xml::child;
use crate::model::Type;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tool {
    Pipe,
    Storm,
}

/// The colour of a token that the file gives none.
const DEFAULT: &str = "Default";

impl Tool {
    pub fn of<'a>(
        mut places: impl Iterator<Item = Node<'a, 'a>>,
        mut transitions: impl Iterator<Item = Node<'a, 'a>>,
        mut arcs: impl Iterator<Item = Node<'a, 'a>>,
    ) -> Option<Tool> {
        let is_timed =
            transitions.any(|node| child(node, "timed").or(child(node, "rate")).is_some());
        let is_storm = places
            .any(|place| label(place, "capacity").is_some_and(|text| text.starts_with(DEFAULT)))
            || arcs.any(|arc| {
                child(arc, "type").and_then(|kind| kind.attribute("value")) == Some("inhibition")
            });
        is_timed.then_some(if is_storm { Tool::Storm } else { Tool::Pipe })
    }

    pub fn name(self) -> &'static str {
        match self {
            Tool::Pipe => "PIPE",
            Tool::Storm => "Storm",
        }
    }
}

/// Splits at the commas that no bracket encloses.
fn items(text: &str) -> Vec<&str> {
    let mut depth = 0;
    let items = text.split(|c| {
        depth += i64::from(c == '(') - i64::from(c == ')');
        c == ',' && depth == 0
    });
    items.map(str::trim).collect()
}

impl<'a> Pnml<'a> {
    /// One colour of token is no colour at all.
    pub(super) fn declare_tokens(
        &mut self,
        tokens: impl Iterator<Item = Node<'a, 'a>>,
    ) -> Result<()> {
        let names =
            tokens.map(|token| self.xml.required(token, "id").map(|name| Run::Named(name.into())));
        let runs = names.collect::<Result<Vec<_>>>()?;
        if runs.len() > 1 {
            self.declarations.tokens =
                Some(self.reader.net.classes.push(Class::new("Token", runs)));
        }
        Ok(())
    }

    /// `2`, `Default,2`, or several colours with their numbers.
    pub(super) fn token_list(&mut self, text: &str, place: PlaceId, node: Node) -> Result<Bag> {
        let origin = self.xml.origin(node);
        let wrong = |why: &str| origin.problem(format!("in {}: {why}", quoted(text)));
        let domain = self.reader.net.places[place].domain.clone();
        let mut items = items(text);
        if items.len() == 1 {
            items.insert(0, DEFAULT);
        }
        let (pairs, []) = items.as_chunks() else {
            return Err(wrong("expected pairs of a colour and a number"));
        };
        let mut terms = Vec::new();
        for [colour, amount] in pairs {
            let weight = self.reader.number(amount, Type::Int, &origin)?;
            let tuple = match domain[..] {
                _ if weight == Expr::ZERO => continue,
                _ if matches!(weight, Expr::Int(..0)) => {
                    return Err(wrong("a number of tokens cannot be negative"));
                }
                [] if terms.is_empty() => Vec::new(),
                [] => return Err(wrong("the net declares only one colour of token")),
                [class] if Some(class) == self.declarations.tokens => {
                    let position = self.reader.net.classes[class].position_of(colour);
                    let position = position
                        .ok_or_else(|| wrong(&format!("there is no token {}", quoted(colour))))?;
                    vec![Set::One(Colour::new(class, Base::Constant(position)))]
                }
                _ => return Err(wrong("a coloured place needs a term of its sort")),
            };
            terms.push(Term { weight, tuple });
        }
        Ok(Bag(terms))
    }

    /// Without a weight, it needs the place to be empty.
    pub(super) fn inhibitor(
        &mut self,
        text: Option<String>,
        place: PlaceId,
        node: Node,
    ) -> Result<Bag> {
        let bag = text.map_or(Ok(Bag::default()), |text| self.token_list(&text, place, node))?;
        let net = &mut self.reader.net;
        let axes = net.places[place].domain.len();
        if bag.0.is_empty() {
            return Ok(Bag(vec![Term { weight: Expr::ONE, tuple: vec![Set::All; axes] }]));
        }
        if self.tool == Some(Tool::Pipe)
            && (axes > 0 || bag.weights().any(|weight| *weight != Expr::ONE))
        {
            net.warn(
                &self.xml.origin(node),
                "its weight is kept; PIPE 5 ignores it, and needs the place to be empty",
            );
        }
        Ok(bag)
    }

    pub(super) fn rate_params(
        &mut self,
        definitions: impl Iterator<Item = Node<'a, 'a>>,
    ) -> Result<()> {
        for node in definitions {
            let (origin, name) = (self.xml.origin(node), self.xml.required(node, "id")?);
            let text = self.xml.required(node, "expression")?;
            let value = self.reader.number(text, Type::Real, &origin)?;
            if value.reads_marking() {
                self.reader.scope.macros.insert(name.into(), format!("({text})"));
            } else {
                let param = Param { name: name.into(), origin, ty: Type::Real, value: Some(value) };
                self.reader.scope.params.insert(name.into(), self.reader.net.params.push(param));
            }
        }
        Ok(())
    }

    fn flag(&self, node: Node, name: &str) -> Result<Option<bool>> {
        let flag = label(node, name).map(|text| text.to_lowercase().parse());
        flag.transpose()
            .map_err(|_| self.xml.problem(node, format!("<{name}> must be `true` or `false`")))
    }

    pub(super) fn timing(&mut self, node: Node, tool: Tool) -> Result<(Timing, Servers)> {
        let origin = self.xml.origin(node);
        let is_timed = self
            .flag(node, "timed")?
            .ok_or_else(|| origin.problem("it does not say whether it is <timed>"))?;
        let scope = &self.reader.scope;
        let param = label(node, "parameter")
            .filter(|name| scope.params.contains_key(name) || scope.macros.contains_key(name));
        let text = param
            .or_else(|| label(node, "rate"))
            .ok_or_else(|| origin.problem("it has no <rate>"))?;
        let rate = match self.reader.number(&text, Type::Real, &origin)? {
            Expr::Real(rate) => Expr::number(rate),
            rate => rate,
        };
        if is_timed {
            let servers = if self.flag(node, "infiniteServer")? == Some(true) {
                Servers::Infinite
            } else {
                Servers::One
            };
            return Ok((Timing::Exponential(rate), servers));
        }
        if rate == Expr::ZERO {
            return Err(origin.problem(
                "the weight 0 leaves a choice open, and a simulation needs a probability",
            ));
        }
        let usual = Expr::Int(if tool == Tool::Storm { 0 } else { 1 });
        let priority = label(node, "priority")
            .map_or(Ok(usual), |text| self.reader.number(&text, Type::Int, &origin))?;
        Ok((Timing::Immediate { weight: rate, priority }, Servers::One))
    }

    pub(super) fn capacity(&mut self, node: Node, key: &str) -> Result<()> {
        let Some(text) = label(node, "capacity") else { return Ok(()) };
        let number = items(&text).pop().unwrap_or_default().parse::<i64>();
        let number = number.map_err(|_| {
            self.xml.problem(node, format!("its capacity {} is no integer", quoted(&text)))
        })?;
        if number <= 0 {
            return Ok(());
        }
        if self.tool == Some(Tool::Storm) && self.reader.scope.capacities.is_empty() {
            self.reader.net.warn(
                &self.xml.origin(node),
                "a transition waits while it would take a place past its capacity. Storm assumes that none \
                 does, and its results differ if one can",
            );
        }
        self.reader.scope.capacities.insert(key.into(), number);
        Ok(())
    }

    /// A transition is disabled while its firing would leave a place above its capacity.
    pub(super) fn enforce_capacities(&mut self) -> Result<()> {
        let (net, scope) = (&mut self.reader.net, &self.reader.scope);
        let mut capacities = vec![None; net.places.len()];
        scope
            .capacities
            .iter()
            .for_each(|(key, &capacity)| capacities[scope.places[key].index()] = Some(capacity));
        for id in net.transitions.indices() {
            let (arcs, origin) =
                (net.transitions[id].arcs.clone(), net.transitions[id].origin.clone());
            for place in net.transitions[id].places(ArcKind::Output) {
                let Some(capacity) = capacities[place.index()] else { continue };
                let (domain, mut gains) = (net.places[place].domain.clone(), Vec::new());
                for arc in
                    arcs.iter().filter(|arc| arc.place == place && arc.kind != ArcKind::Inhibitor)
                {
                    let size = arc.bag.size(&domain, net).at(&origin)?;
                    gains.push(if arc.kind == ArcKind::Output { size } else { size.negated() });
                }
                let fits = match Expr::sum(gains) {
                    Expr::Int(..=0) => continue,
                    Expr::Int(1) => Op::Less.of([net.total(place), Expr::Int(capacity)]),
                    gain => Op::LessEqual.of([net.total(place).plus(gain), Expr::Int(capacity)]),
                };
                let guard = &mut net.transitions[id].guard;
                *guard = Expr::all([std::mem::replace(guard, Expr::TRUE), fits]);
            }
        }
        Ok(())
    }

    /// PIPE reports each colour of token apart.
    pub(super) fn measure_each_colour(&mut self) {
        let Some(class) = self.declarations.tokens else { return };
        let net = &mut self.reader.net;
        net.measures = net.basic_measures(None);
        for (id, place) in net.places.iter_enumerated().filter(|(_, place)| place.domain == [class])
        {
            for (run, colour) in net.classes[class].runs.iter().enumerate() {
                let name = format!("tokens({}[{}])", place.name, colour.name(0));
                let colour = Colour::of_run(class, run);
                let formula = Op::Mean.of([Expr::Tokens(id, vec![Some(colour)])]);
                net.measures.push(Measure { name, doc: String::new(), formula, time: None });
            }
        }
    }
}

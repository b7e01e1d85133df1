//! How each class is declared: as colours, cut into the subclasses that the net tells apart, or as
//! integers if the net compares its colours by order.

use std::collections::BTreeSet;

use index_vec::IndexVec;

use super::names::Names;
use crate::import::bag::{Bag, Set};
use crate::import::colour::{Class, Position, Run};
use crate::import::expr::Expr;
use crate::import::net::{ClassId, ImportedNet};

pub struct Layout {
    pub name: String,
    pub is_numbered: bool,
    /// In the order of the colours.
    pub segments: Vec<Segment>,
}

/// Consecutive colours that the net treats alike.
pub struct Segment {
    pub name: String,
    pub first: Position,
    pub size: Expr,
    /// The net names this one colour.
    pub is_named: bool,
}

#[derive(Default)]
struct Uses {
    named: BTreeSet<Position>,
    ordered: bool,
}

fn uses(net: &ImportedNet) -> IndexVec<ClassId, Uses> {
    let mut uses: IndexVec<ClassId, Uses> = net.classes.iter().map(|_| Uses::default()).collect();
    let arcs = net.transitions.iter().flat_map(|transition| &transition.arcs).map(|arc| &arc.bag);
    let bags = net.places.iter().map(|place| &place.initial).chain(arcs);
    let exprs = net.exprs();
    for colour in
        bags.flat_map(Bag::tuple_colours).chain(exprs.iter().flat_map(|expr| expr.free_colours()))
    {
        uses[colour.class].named.extend(colour.constant());
    }
    for expr in exprs {
        expr.visit(&mut |expr| match expr {
            Expr::Compare(op, colour, _) if op.orders() => uses[colour.class].ordered = true,
            _ => {}
        });
    }
    uses
}

pub fn lay_out(net: &ImportedNet, names: &mut Names) -> IndexVec<ClassId, Layout> {
    let layouts = net.classes.iter().zip(uses(net)).map(|(class, uses)| {
        let name = names.claim(&class.name);
        let mut layout =
            Layout { name, is_numbered: uses.ordered, segments: cut(class, &uses.named) };
        for at in 0..layout.segments.len() {
            let is_alone = |subclass: &usize| layout.segments_of(class, *subclass).eq([at]);
            let subclass = (0..class.subclasses.len())
                .filter(is_alone)
                .find_map(|own| class.subclasses[own].name.as_ref());
            let Segment { first, is_named, .. } = layout.segments[at];
            layout.segments[at].name = match subclass {
                _ if is_named && (subclass.is_none() || layout.is_numbered) => {
                    names.claim(&class.runs[first.run].name(first.offset))
                }
                _ if layout.is_numbered || (layout.segments.len() == 1 && !is_named) => {
                    layout.name.clone()
                }
                Some(subclass) => names.claim(subclass),
                None => names.invent(&format!("{}_others", layout.name)),
            };
        }
        layout
    });
    layouts.collect()
}

fn cut(class: &Class, named: &BTreeSet<Position>) -> Vec<Segment> {
    let mut memberships = vec![Vec::new(); class.runs.len()];
    for (number, subclass) in class.subclasses.iter().enumerate() {
        subclass.runs.iter().for_each(|&run| memberships[run].push(number));
    }
    let mut segments: Vec<Segment> = Vec::new();
    let mut push = |first: Position, size: Expr, is_named: bool| match segments.last_mut() {
        _ if size == Expr::ZERO => {}
        Some(last)
            if !is_named
                && !last.is_named
                && memberships[last.first.run] == memberships[first.run] =>
        {
            last.size = std::mem::replace(&mut last.size, Expr::ZERO).plus(size);
        }
        _ => segments.push(Segment { name: String::new(), first, size, is_named }),
    };
    for (run, colours) in class.runs.iter().enumerate() {
        let at = |offset| Position { run, offset };
        let mut offset = 0;
        for &position in named.range(at(0)..=at(i64::MAX)) {
            push(at(offset), Expr::Int(position.offset - offset), false);
            push(position, Expr::ONE, true);
            offset = position.offset.saturating_add(1);
        }
        push(at(offset), colours.size().minus(Expr::Int(offset)), false);
    }
    segments
}

impl Layout {
    pub fn segments_of<'a>(
        &'a self,
        class: &'a Class,
        subclass: usize,
    ) -> impl Iterator<Item = usize> + 'a {
        let runs = &class.subclasses[subclass].runs;
        (0..self.segments.len())
            .filter(|&at| runs.binary_search(&self.segments[at].first.run).is_ok())
    }

    /// The name of a colour that the net mentions.
    pub fn colour(&self, position: Position) -> &str {
        &self.segments[self.segments.partition_point(|segment| segment.first < position)].name
    }

    /// How many colours come before a segment.
    pub fn start(&self, segment: usize) -> Expr {
        Expr::sum(self.segments[..segment].iter().map(|segment| segment.size.clone()))
    }

    /// The index that stands for a set of colours, if there is one.
    pub fn index(
        &self,
        class: &Class,
        set: &Set,
        colour: &impl Fn(&Set) -> Option<String>,
    ) -> Option<String> {
        match set {
            Set::One(_) => colour(set),
            Set::All => Some("all".into()),
            Set::Subclass(subclass) => {
                match self.segments_of(class, *subclass).collect::<Vec<_>>()[..] {
                    ref all if all.len() == self.segments.len() => Some("all".into()),
                    [only] if !self.is_numbered => Some(self.segments[only].name.clone()),
                    _ => None,
                }
            }
            Set::Except(..) if self.is_numbered => None,
            Set::Except(..) => {
                let parts = set.parts().into_iter().map(|part| self.index(class, part, colour));
                let parts = parts.collect::<Option<Vec<_>>>()?;
                parts[1..].iter().all(|part| part != "all").then(|| parts.join(" - "))
            }
        }
    }
}

/// The names of the colours, if the declaration loses some.
pub fn lost_names(class: &Class, layout: &Layout) -> Option<String> {
    let names = class.runs.iter().map(|run| match run {
        Run::Named(name) => Some(name.as_str()),
        Run::Numbered { .. } => None,
    });
    let names = names.collect::<Option<Vec<_>>>()?;
    let is_declared = |name: &&str| layout.segments.iter().any(|segment| segment.name == *name);
    (!names.iter().all(is_declared)).then(|| names.join(", "))
}

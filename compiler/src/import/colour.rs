//! Colour classes, and terms that stand for one colour.

use super::expr::{Expr, Op};
use super::net::{ClassId, ImportedNet, VariableId};
use super::problem::{Result, quoted};

#[derive(Debug)]
pub struct Class {
    pub name: String,
    pub cyclic: bool,
    pub runs: Vec<Run>,
    pub subclasses: Vec<Subclass>,
}

/// Consecutive colours.
#[derive(Clone, Debug)]
pub enum Run {
    Named(String),
    /// From `prefix` + `low` to `prefix` + `high`, both included.
    Numbered {
        prefix: String,
        low: Expr,
        high: Expr,
    },
}

#[derive(Debug)]
pub struct Subclass {
    pub name: Option<String>,
    /// Positions in [`Class::runs`].
    pub runs: Vec<usize>,
    /// One of the static subclasses, which share the colours of the class among them.
    pub is_static: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Colour {
    pub class: ClassId,
    pub base: Base,
    /// Steps forward in a cyclic class. A constant has none.
    pub shift: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Base {
    Variable(VariableId),
    Constant(Position),
    /// In the weight of a term of a bag: the colour that the weighted tuple has on this axis.
    Axis(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub run: usize,
    pub offset: i64,
}

impl Run {
    pub fn size(&self) -> Expr {
        match self {
            Run::Named(_) => Expr::ONE,
            Run::Numbered { low, high, .. } => high.clone().minus(low.clone().minus(Expr::ONE)),
        }
    }

    pub fn name(&self, offset: i64) -> String {
        match self {
            Run::Named(name) => name.clone(),
            Run::Numbered { prefix, low, .. } => {
                format!("{prefix}{}", low.as_int().unwrap_or(1).saturating_add(offset))
            }
        }
    }

    fn offset_of(&self, name: &str) -> Option<i64> {
        match self {
            Run::Named(own) => (own == name).then_some(0),
            Run::Numbered { prefix, low, high } => {
                let number: i64 = name.strip_prefix(prefix.as_str())?.parse().ok()?;
                let within = high.as_int().is_none_or(|high| number <= high);
                number.checked_sub(low.as_int()?).filter(|&offset| offset >= 0 && within)
            }
        }
    }
}

impl Class {
    /// Unordered, and without subclasses.
    pub fn new(name: &str, runs: Vec<Run>) -> Class {
        Class { name: name.into(), cyclic: false, runs, subclasses: Vec::new() }
    }

    /// Appends the colours of a static subclass.
    pub fn add_subclass(&mut self, name: Option<String>, colours: Vec<Run>) {
        let runs = (self.runs.len()..self.runs.len() + colours.len()).collect();
        self.runs.extend(colours);
        self.subclasses.push(Subclass { name, runs, is_static: true });
    }

    pub fn size(&self) -> Expr {
        Expr::sum(self.runs.iter().map(Run::size))
    }

    pub fn size_of(&self, subclass: usize) -> Expr {
        Expr::sum(self.subclasses[subclass].runs.iter().map(|&run| self.runs[run].size()))
    }

    pub fn bounds(&self) -> impl Iterator<Item = &Expr> {
        let bounds = self.runs.iter().filter_map(|run| match run {
            Run::Named(_) => None,
            Run::Numbered { low, high, .. } => Some([low, high]),
        });
        bounds.flatten()
    }

    pub fn position_of(&self, name: &str) -> Option<Position> {
        let mut runs = self.runs.iter().enumerate();
        runs.find_map(|(run, colours)| Some(Position { run, offset: colours.offset_of(name)? }))
    }

    pub fn subclass_named(&self, name: &str) -> Option<usize> {
        self.subclasses.iter().position(|subclass| subclass.name.as_deref() == Some(name))
    }

    /// Absent when a size is a parameter.
    fn step(&self, from: Position, steps: i64) -> Option<Position> {
        let sizes: Vec<i64> =
            self.runs.iter().map(|run| run.size().as_int()).collect::<Option<_>>()?;
        let total = |sizes: &[i64]| sizes.iter().try_fold(0i64, |sum, &size| sum.checked_add(size));
        let index = total(&sizes[..from.run])?.checked_add(from.offset)?.checked_add(steps)?;
        let mut offset = index.checked_rem_euclid(total(&sizes)?)?;
        for (run, size) in sizes.into_iter().enumerate() {
            if offset < size {
                return Some(Position { run, offset });
            }
            offset -= size;
        }
        None
    }
}

impl Colour {
    pub fn new(class: ClassId, base: Base) -> Colour {
        Colour { class, base, shift: 0 }
    }

    /// The first colour of a run, and so the only one of a named run.
    pub fn of_run(class: ClassId, run: usize) -> Colour {
        Colour::new(class, Base::Constant(Position { run, offset: 0 }))
    }

    pub fn variable(self) -> Option<VariableId> {
        match self.base {
            Base::Variable(variable) => Some(variable),
            _ => None,
        }
    }

    pub fn constant(self) -> Option<Position> {
        match self.base {
            Base::Constant(position) => Some(position),
            _ => None,
        }
    }

    pub fn shifted(self, steps: i64, net: &ImportedNet) -> Result<Colour, String> {
        let class = &net.classes[self.class];
        if !class.cyclic {
            let name = quoted(&class.name);
            return Err(format!(
                "the class {name} is not ordered, so its colours have no neighbours"
            ));
        }
        let Some(position) = self.constant() else {
            return Ok(Colour { shift: self.shift + steps, ..self });
        };
        let position = class.step(position, steps).ok_or_else(|| {
            let name = quoted(&class.runs[position.run].name(position.offset));
            format!("the neighbours of {name} depend on a parameter; name the colour that is meant")
        })?;
        Ok(Colour::new(self.class, Base::Constant(position)))
    }

    /// `op` is a comparison, and both colours are of one class.
    pub fn compare(self, op: Op, other: Colour) -> Expr {
        match (self.constant(), other.constant()) {
            (Some(a), Some(b)) => Expr::Bool(op.holds(a.cmp(&b))),
            _ => Expr::Compare(op, self, other),
        }
    }

    pub fn within(self, subclass: usize, net: &ImportedNet) -> Expr {
        let runs = &net.classes[self.class].subclasses[subclass].runs;
        match self.constant() {
            Some(position) => Expr::Bool(runs.contains(&position.run)),
            None => Expr::Member(self, subclass),
        }
    }

    /// Both lie in one static subclass.
    pub fn beside(self, other: Colour, net: &ImportedNet) -> Expr {
        let subclasses = net.classes[self.class].subclasses.iter().enumerate();
        let both = |(id, _)| Expr::all([self.within(id, net), other.within(id, net)]);
        let cases: Vec<_> =
            subclasses.filter(|(_, subclass)| subclass.is_static).map(both).collect();
        Expr::some(cases)
    }
}

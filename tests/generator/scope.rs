//! What a piece of a random model may name.

pub const LEVELS: u32 = 3;

#[derive(Clone, Copy, PartialEq)]
pub enum Axis {
    Index,
    /// The class that may have subclasses.
    Person,
    Zone,
    /// The cyclic class.
    Seat,
    /// A cyclic class that indexes no place, so that little keeps its colours apart.
    Guest,
}

impl Axis {
    pub fn name(self) -> &'static str {
        match self {
            Axis::Index => "K",
            Axis::Person => "Person",
            Axis::Zone => "Zone",
            Axis::Seat => "Seat",
            Axis::Guest => "Guest",
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// With its level.
    Tokens(u32),
    /// A variable that is never negative.
    Int,
    Real,
}

#[derive(Clone)]
pub struct Place {
    pub name: String,
    pub axes: Vec<Axis>,
    pub kind: Kind,
}

impl Place {
    pub fn declaration(&self) -> String {
        let keyword = match self.kind {
            Kind::Tokens(_) => "place",
            Kind::Int => "var int",
            Kind::Real => "var real",
        };
        format!("{keyword} {}", self.at(self.axes.iter().map(|axis| axis.name().into()).collect()))
    }

    pub fn at(&self, index: Vec<String>) -> String {
        if index.is_empty() {
            self.name.clone()
        } else {
            format!("{}[{}]", self.name, index.join(", "))
        }
    }

    fn under(&self, prefix: &str) -> Place {
        Place { name: format!("{prefix}{}", self.name), ..self.clone() }
    }
}

#[derive(Clone)]
pub struct Activity {
    pub name: String,
    pub is_timed: bool,
    pub has_cases: bool,
    /// Its firings may end together with others, in an order that the language leaves open.
    pub ends_with_others: bool,
}

/// A function of an integer, and perhaps of a colour before it, that is one expression.
#[derive(Clone)]
pub struct Formula {
    pub name: String,
    pub colour: Option<Axis>,
    pub is_static: bool,
}

#[derive(Clone)]
pub struct Part {
    pub name: String,
    pub is_replicated: bool,
    pub contents: Contents,
}

/// What a model declares.
#[derive(Clone, Default)]
pub struct Contents {
    pub places: Vec<Place>,
    pub fluids: Vec<String>,
    pub parts: Vec<Part>,
    pub activities: Vec<Activity>,
    pub formulas: Vec<Formula>,
}

impl Contents {
    /// Collects the places and activities at any depth, under their paths.
    pub fn flatten(&self, prefix: &str, into: &mut Contents) {
        into.places.extend(self.places.iter().map(|place| place.under(prefix)));
        into.fluids.extend(self.fluids.iter().map(|name| format!("{prefix}{name}")));
        let renamed = |a: &Activity| Activity { name: format!("{prefix}{}", a.name), ..a.clone() };
        into.activities.extend(self.activities.iter().map(renamed));
        for part in &self.parts {
            part.contents.flatten(&format!("{prefix}{}.", part.name), into);
        }
    }
}

#[derive(Clone, Default)]
pub struct Scope {
    /// The places that may be written.
    pub own: Vec<Place>,
    /// The places of parts, as totals where the part is replicated.
    pub seen: Vec<Place>,
    /// The `rep`s that a binder may run over.
    pub reps: Vec<Part>,
    /// The cells of fluid places that may be read and written.
    pub levels: Vec<String>,
    pub variables: Vec<(String, Axis)>,
    /// Integers that are never negative.
    pub numbers: Vec<String>,
    /// A function from an integer to an integer.
    pub reader: Option<String>,
    /// A function of an integer that writes to any level.
    pub writer: Option<String>,
    pub formulas: Vec<Formula>,
    /// Nothing in it reads the marking.
    pub is_static: bool,
    /// It lies within replicas that know their index.
    pub is_indexed: bool,
}

impl Scope {
    /// What is left for a value that is fixed at start-up.
    pub fn statics(&self) -> Scope {
        Scope {
            reps: self.reps.clone(),
            variables: self.variables.clone(),
            numbers: self.numbers.clone(),
            formulas: self.formulas.iter().filter(|it| it.is_static).cloned().collect(),
            is_static: true,
            ..Scope::default()
        }
    }

    /// Makes the parts of a model readable, when the model itself is reached by `prefix`.
    pub fn open_parts(&mut self, prefix: &str, contents: &Contents) {
        for part in &contents.parts {
            let name = format!("{prefix}{}", part.name);
            if part.is_replicated {
                let mut totals = Contents::default();
                part.contents.flatten(&format!("{name}."), &mut totals);
                self.seen.extend(totals.places);
                self.reps.push(Part { name, ..part.clone() });
            } else {
                self.open(&format!("{name}."), &part.contents);
            }
        }
    }

    pub fn open(&mut self, prefix: &str, contents: &Contents) {
        self.seen.extend(contents.places.iter().map(|place| place.under(prefix)));
        let renamed = |it: &Formula| Formula { name: format!("{prefix}{}", it.name), ..it.clone() };
        self.formulas.extend(contents.formulas.iter().map(renamed));
        self.open_parts(prefix, contents);
    }
}

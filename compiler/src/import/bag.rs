//! Multisets of coloured tokens: markings, and what arcs carry.

use super::colour::{Base, Colour};
use super::expr::{Expr, Op};
use super::net::{ClassId, ImportedNet, PlaceId};
use super::problem::Result;

/// A sum of terms, none of them negative. The tuples of a place without colours are empty.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Bag(pub Vec<Term>);

/// `weight` tokens of each tuple in the product of the sets.
#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    /// It reads an axis only where the set is not `One`.
    pub weight: Expr,
    pub tuple: Vec<Set>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Set {
    One(Colour),
    All,
    Subclass(usize),
    /// `All` or a subclass, without some colours and subclasses.
    Except(Box<Set>, Vec<Set>),
}

/// Products of sums multiply out, so a short text could otherwise ask for any amount of memory.
const MOST_TERMS: usize = 200_000;

impl Set {
    pub fn one(&self) -> Option<Colour> {
        match self {
            Set::One(colour) => Some(*colour),
            _ => None,
        }
    }

    pub fn contains(&self, colour: Colour, net: &ImportedNet) -> Expr {
        match self {
            Set::One(own) if *own == colour => Expr::TRUE,
            Set::One(own) => colour.compare(Op::Equal, *own),
            Set::All => Expr::TRUE,
            Set::Subclass(subclass) => colour.within(*subclass, net),
            Set::Except(whole, parts) => {
                let outside = parts.iter().map(|part| part.contains(colour, net).denied());
                Expr::all(std::iter::once(whole.contains(colour, net)).chain(outside))
            }
        }
    }

    /// Absent when the difference needs weights to say it.
    pub fn without(&self, parts: Vec<Set>) -> Option<Set> {
        let plain = parts.iter().all(|part| matches!(part, Set::One(_) | Set::Subclass(_)));
        match self {
            Set::All | Set::Subclass(_) if plain => Some(Set::Except(self.clone().into(), parts)),
            _ => None,
        }
    }

    /// This set and those that it is made of.
    pub fn parts(&self) -> Vec<&Set> {
        match self {
            Set::Except(whole, parts) => std::iter::once(&**whole).chain(parts).collect(),
            set => vec![set],
        }
    }
}

impl Term {
    pub fn new(weight: Expr, tuple: Vec<Set>, net: &ImportedNet) -> Result<Term, String> {
        let known: Vec<_> = tuple.iter().map(Set::one).collect();
        Ok(Term { weight: weight.with_axes(&known, net)?, tuple })
    }

    /// How many tokens it has of one tuple.
    fn count_of(&self, colours: &[Colour], net: &ImportedNet) -> Result<Expr, String> {
        let tests = self.tuple.iter().zip(colours).map(|(set, &colour)| set.contains(colour, net));
        let tests: Vec<_> = tests.collect();
        if tests.contains(&Expr::Bool(false)) {
            return Ok(Expr::ZERO);
        }
        let axes: Vec<_> = colours.iter().copied().map(Some).collect();
        Ok(self.weight.with_axes(&axes, net)?.only_if(Expr::all(tests)))
    }

    /// A colour for each axis, with new variables where there is a choice, and those variables.
    fn generic(&self, domain: &[ClassId], net: &mut ImportedNet) -> (Vec<Colour>, Vec<Colour>) {
        let mut fresh = Vec::new();
        let mut colour_of = |(set, &class): (&Set, &ClassId)| {
            set.one().unwrap_or_else(|| {
                fresh.push(Colour::new(class, Base::Variable(net.add_variable("", class))));
                fresh[fresh.len() - 1]
            })
        };
        (self.tuple.iter().zip(domain).map(&mut colour_of).collect(), fresh)
    }

    /// The index that sums a place over this term's tuples, if they are whole rows of it.
    fn rows(&self) -> Option<Vec<Option<Colour>>> {
        let row = |set: &Set| matches!(set, Set::One(_) | Set::All).then(|| set.one());
        self.tuple.iter().map(row).collect()
    }
}

fn sum_over(variables: &[Colour], body: Expr) -> Expr {
    let variables = variables.iter().rev().filter_map(|colour| colour.variable());
    variables.fold(body, |body, variable| Expr::Sum(variable, body.into()))
}

/// Each way to take one weighted set from each axis.
pub fn product(axes: Vec<Vec<(Expr, Set)>>) -> Result<Vec<(Expr, Vec<Set>)>, String> {
    let mut tuples = vec![(Expr::ONE, Vec::new())];
    for choices in axes {
        check_size(tuples.len().saturating_mul(choices.len()))?;
        let extend = |(weight, tuple): &(Expr, Vec<Set>), (factor, set): &(Expr, Set)| {
            (weight.clone().times(factor.clone()), [tuple, std::slice::from_ref(set)].concat())
        };
        tuples = tuples.iter().flat_map(|t| choices.iter().map(move |c| extend(t, c))).collect();
    }
    Ok(tuples)
}

pub fn check_size(terms: usize) -> Result<(), String> {
    if terms > MOST_TERMS {
        return Err(format!("the multiset has more terms than the limit of {MOST_TERMS}"));
    }
    Ok(())
}

impl Bag {
    pub fn plain(weight: Expr) -> Bag {
        Bag(vec![Term { weight, tuple: Vec::new() }])
    }

    /// What a place holds, as a multiset.
    pub fn marking(place: PlaceId, net: &ImportedNet) -> Bag {
        let domain = net.places[place].domain.iter().enumerate();
        let index: Vec<_> =
            domain.map(|(at, &class)| Some(Colour::new(class, Base::Axis(at)))).collect();
        Bag(vec![Term { tuple: vec![Set::All; index.len()], weight: Expr::Tokens(place, index) }])
    }

    pub fn weights(&self) -> impl Iterator<Item = &Expr> {
        self.0.iter().map(|term| &term.weight)
    }

    pub fn tuple_colours(&self) -> impl Iterator<Item = Colour> {
        self.0.iter().flat_map(|term| &term.tuple).flat_map(Set::parts).filter_map(Set::one)
    }

    /// Whether it reads neither a place nor a variable, as an initial marking must not.
    pub fn is_constant(&self) -> bool {
        let mut colours = self.weights().flat_map(Expr::free_colours).chain(self.tuple_colours());
        !self.weights().any(Expr::reads_marking)
            && colours.all(|colour| colour.variable().is_none())
    }

    fn count_of(&self, colours: &[Colour], net: &ImportedNet) -> Result<Expr, String> {
        let counts = self.0.iter().map(|term| term.count_of(colours, net));
        Ok(Expr::sum(counts.collect::<Result<Vec<_>, _>>()?))
    }

    /// The difference, in which no tuple has fewer than 0 tokens.
    pub fn minus(self, other: Bag, domain: &[ClassId], net: &ImportedNet) -> Result<Bag, String> {
        let Some(first) = self.0.first().filter(|_| !other.0.is_empty()) else { return Ok(self) };
        let terms = || self.0.iter().chain(&other.0);
        let shared = |axis: usize| terms().all(|term| term.tuple[axis] == first.tuple[axis]);
        let differing: Vec<_> = (0..domain.len()).filter(|&axis| !shared(axis)).collect();
        if let ([only], &[axis]) = (&self.0[..], &differing[..])
            && terms().all(|term| term.weight == only.weight)
            && let Some(set) =
                only.tuple[axis].without(other.0.iter().map(|t| t.tuple[axis].clone()).collect())
        {
            let mut term = only.clone();
            term.tuple[axis] = set;
            return Ok(Bag(vec![term]));
        }
        let fixed = |axis: usize| first.tuple[axis].one().filter(|_| shared(axis));
        let tuple = (0..domain.len()).map(|axis| fixed(axis).map_or(Set::All, Set::One)).collect();
        let colour = |(axis, &class)| fixed(axis).unwrap_or(Colour::new(class, Base::Axis(axis)));
        let colours: Vec<_> = domain.iter().enumerate().map(colour).collect();
        let weight = match self.count_of(&colours, net)?.minus(other.count_of(&colours, net)?) {
            Expr::Int(count) => Expr::Int(count.max(0)),
            count => Op::Max.of([Expr::ZERO, count]),
        };
        Ok(Bag(vec![Term { weight, tuple }]))
    }

    /// The number of tokens in it.
    pub fn size(&self, domain: &[ClassId], net: &mut ImportedNet) -> Result<Expr, String> {
        let mut sizes = Vec::new();
        for term in &self.0 {
            sizes.push(match &term.weight {
                Expr::Tokens(place, _) if Bag::marking(*place, net).0[0] == *term => {
                    net.total(*place)
                }
                _ => {
                    let (colours, fresh) = term.generic(domain, net);
                    sum_over(&fresh, Expr::ZERO.plus(term.count_of(&colours, net)?))
                }
            });
        }
        Ok(Expr::sum(sizes))
    }

    /// The condition of an inhibitor arc: of each tuple in the bag, the place holds fewer.
    pub fn exceeds(&self, place: PlaceId, net: &mut ImportedNet) -> Result<Expr, String> {
        let fewer = |tokens: Expr, bound: Expr, net: &ImportedNet| match bound {
            Expr::Int(1) if !net.places[place].continuous => Op::Equal.of([tokens, Expr::ZERO]),
            bound => Op::Less.of([tokens, bound]),
        };
        let domain = net.places[place].domain.clone();
        if domain.is_empty() {
            return Ok(fewer(net.total(place), Expr::sum(self.weights().cloned()), net));
        }
        if let [term] = &self.0[..]
            && let (Some(index), Expr::Int(1)) = (term.rows(), &term.weight)
        {
            return Ok(fewer(Expr::Tokens(place, index), Expr::ONE, net));
        }
        check_size(self.0.len().saturating_mul(self.0.len()))?;
        let mut conditions = Vec::new();
        for term in &self.0 {
            let (colours, fresh) = term.generic(&domain, net);
            let bound = self.count_of(&colours, net)?;
            let tokens = Expr::Tokens(place, colours.iter().copied().map(Some).collect());
            let mut allows = fewer(tokens, bound.clone(), net);
            if term.count_of(&colours, net)?.as_int().is_none_or(|own| own < 1) {
                allows = Expr::some([Op::Equal.of([bound, Expr::ZERO]), allows]);
            }
            if !fresh.is_empty() {
                allows = Op::Equal.of([sum_over(&fresh, allows.denied()), Expr::ZERO]);
            }
            conditions.push(allows);
        }
        Ok(Expr::all(conditions))
    }
}

//! Sums and differences of `coefficient [guard] <elements> [filter]`.

use super::lexer::Token;
use super::operators::Value;
use super::{Parsed, Parser, Reader};
use crate::import::bag::{self, Bag, Set, Term};
use crate::import::colour::{Base, Colour};
use crate::import::expr::{Expr, Op};
use crate::import::net::{ClassId, PlaceId};
use crate::import::problem::{Origin, Result, quoted};
use crate::model::Type;
use crate::source::diagnostic::counted;

/// Terms as they are written: the difference is taken once, at the end.
#[derive(Default)]
struct Signed {
    added: Vec<Term>,
    removed: Vec<Term>,
}

impl Reader {
    /// Declares the variables in the tuples of an arc, since the guard of an earlier arc may use them.
    pub fn declare_variables(&mut self, text: &str, place: PlaceId, origin: &Origin) -> Result<()> {
        let domain = self.net.places[place].domain.clone();
        self.parse(text, origin, |parser| {
            while parser.ahead(0).is_some() {
                if parser.eat("[") {
                    parser.at += parser.enclosed().count();
                } else if parser.spelling(0) == "<" && !domain.is_empty() {
                    parser.tuple(&domain)?;
                } else {
                    parser.at += 1;
                }
            }
            Ok(())
        })
    }
}

impl Parser<'_> {
    pub(super) fn bag(&mut self, domain: &[ClassId]) -> Parsed<Bag> {
        let mut terms = Signed::default();
        self.terms(domain, false, &mut terms)?;
        Bag(terms.added).minus(Bag(terms.removed), domain, self.net)
    }

    /// The argument of `Card`, whose classes are those of the first place in it.
    pub(super) fn size_of_bag(&mut self) -> Parsed<Expr> {
        let place = self.enclosed().find_map(|(token, ..)| self.coloured_place(token));
        let place =
            place.ok_or("`Card` is supported only for a multiset with a coloured place in it")?;
        let domain = self.net.places[place].domain.clone();
        let filtered = std::mem::take(&mut self.filtered);
        let bag = self.bag(&domain)?;
        self.filtered = filtered;
        bag.size(&domain, self.net)
    }

    fn coloured_place(&self, token: &Token) -> Option<PlaceId> {
        let Token::Place(name, _) = token else { return None };
        self.place(name).ok().filter(|&place| !self.net.places[place].domain.is_empty())
    }

    fn terms(&mut self, domain: &[ClassId], negated: bool, terms: &mut Signed) -> Parsed<()> {
        let mut subtracts = false;
        loop {
            self.nested(|parser| parser.term(domain, negated != subtracts, terms))?;
            bag::check_size(terms.added.len() + terms.removed.len())?;
            subtracts = self.eat("-");
            if !subtracts && !self.eat("+") {
                return Ok(());
            }
        }
    }

    fn term(&mut self, domain: &[ClassId], negated: bool, terms: &mut Signed) -> Parsed<()> {
        let mut push = |term, negative| {
            if negative == negated { terms.added.push(term) } else { terms.removed.push(term) }
        };
        if let Some(place) = self.ahead(0).and_then(|token| self.coloured_place(token)) {
            if self.net.places[place].domain != domain {
                return Err(format!(
                    "{} has other colour classes",
                    quoted(&self.net.places[place].name)
                ));
            }
            self.at += 1;
            push(Bag::marking(place, self.net).0.remove(0), false);
            return Ok(());
        }
        if self.eat("(") {
            let is_bag = |token: &Token| {
                *token == Token::Symbol("<") || self.coloured_place(token).is_some()
            };
            if self.enclosed().any(|(token, _, square)| square == 0 && is_bag(token)) {
                self.terms(domain, negated, terms)?;
                return self.expect(")");
            }
            self.at -= 1;
        }
        let is_short = |parser: &Self| parser.classic() && parser.spelling(0) == "S";
        let has_coefficient = !matches!(self.spelling(0), "<" | "[") && !is_short(self);
        let coefficient = if has_coefficient { self.typed(Type::Int)? } else { Expr::ONE };
        if is_short(self) {
            self.at += 1;
            push(Term { weight: coefficient, tuple: vec![Set::All; domain.len()] }, false);
            return Ok(());
        }
        if coefficient == Expr::ZERO && self.ahead(0).is_none() {
            return Ok(());
        }
        let guard = self.predicate(&[])?;
        let tuples = self.tuple(domain)?;
        let condition = Expr::all([guard, self.predicate(domain)?]);
        for (factor, tuple) in tuples {
            let (factor, negative) = match factor {
                Expr::Int(..0) | Expr::Apply(Op::Negate, _) => (factor.negated(), true),
                factor => (factor, false),
            };
            let weight = coefficient.clone().times(factor).only_if(condition.clone());
            push(Term::new(weight, tuple, self.net)?, negative);
        }
        Ok(())
    }

    fn predicate(&mut self, filtered: &[ClassId]) -> Parsed<Expr> {
        if !self.eat("[") {
            return Ok(Expr::TRUE);
        }
        let outer = std::mem::replace(&mut self.filtered, filtered.to_vec());
        let condition = self.condition()?;
        self.filtered = outer;
        self.expect("]").map(|()| condition)
    }

    fn tuple(&mut self, domain: &[ClassId]) -> Parsed<Vec<(Expr, Vec<Set>)>> {
        self.expect("<")?;
        let mut axes = Vec::new();
        for (axis, &class) in domain.iter().enumerate() {
            axes.push(self.element(Colour::new(class, Base::Axis(axis)))?);
            let (wanted, other) = if axis + 1 < domain.len() { (",", ">") } else { (">", ",") };
            if self.spelling(0) == other {
                return Err(format!(
                    "the tuples of this place have {}",
                    counted(domain.len(), "element", "elements")
                ));
            }
            self.expect(wanted)?;
        }
        bag::product(axes)
    }

    fn element(&mut self, axis: Colour) -> Parsed<Vec<(Expr, Set)>> {
        let mut parts = vec![self.set(axis)?];
        while let Some((_, sign)) =
            [("+", 1), ("-", -1)].into_iter().find(|(sign, _)| self.eat(sign))
        {
            let (factor, set) = self.set(axis)?;
            parts.push((Expr::Int(sign).times(factor), set));
        }
        let ((first, whole), rest) = (&parts[0], &parts[1..]);
        let removes = *first == Expr::ONE
            && !rest.is_empty()
            && rest.iter().all(|part| part.0 == Expr::Int(-1));
        let difference =
            removes.then(|| whole.without(rest.iter().map(|part| part.1.clone()).collect()));
        Ok(difference.flatten().map_or(parts, |set| vec![(Expr::ONE, set)]))
    }

    /// One set with its factor, which may read `axis`.
    fn set(&mut self, axis: Colour) -> Parsed<(Expr, Set)> {
        let backwards = self.eat("^");
        let factor = match self.ahead(0) {
            Some(&Token::Int(factor)) => {
                self.at += 1;
                Expr::Int(factor)
            }
            Some(Token::Symbol("|")) => {
                self.at += 1;
                self.cardinality()?
            }
            _ => Expr::ONE,
        };
        let steps = if backwards || self.eat("^") { -1 } else { i64::from(self.eat("!")) };
        if self.spelling(0) == "Subclass" && self.spelling(1) == "[" {
            let Value::SubclassOf(other) = self.primary()? else {
                return Err("expected a colour".into());
            };
            let other = self.colour(Value::Colour(other), Some(axis.class))?;
            return Ok((factor.only_if(axis.beside(other, self.net)), Set::All));
        }
        let name = self.name("a variable, a colour or a subclass")?;
        if let Some(set) = self.whole_set(&name, axis.class)? {
            return Ok((factor, set));
        }
        let is_colour = self.net.classes[axis.class].position_of(&name).is_some();
        if self.classic() && !is_colour && !self.scope.variables.contains_key(&name) {
            self.scope.variables.insert(name.clone(), self.net.add_variable(&name, axis.class));
        }
        let value = self.steps(self.variable(name), Some(axis.class))?;
        let colour = self.colour(value, Some(axis.class))?;
        Ok((factor, Set::One(if steps == 0 { colour } else { colour.shifted(steps, self.net)? })))
    }

    /// The class or subclass that starts with the word just read, if one does.
    fn whole_set(&mut self, word: &str, class: ClassId) -> Parsed<Option<Set>> {
        let named = |name: &str, parser: &Self| {
            let class = &parser.net.classes[class];
            let whole = (name == "All" || name == class.name).then_some(Set::All);
            class.subclass_named(name).map(Set::Subclass).or(whole)
        };
        if !(self.classic() && word == "S") {
            return Ok(named(word, self).filter(|_| !self.scope.variables.contains_key(word)));
        }
        let set = match self.ahead(0) {
            Some(&Token::Int(number)) => Set::Subclass(self.numbered_subclass(class, number)?),
            Some(Token::Name(name)) => {
                named(name, self).ok_or_else(|| self.expected("a subclass"))?
            }
            _ => return Ok(Some(Set::All)),
        };
        self.at += 1;
        Ok(Some(set))
    }
}

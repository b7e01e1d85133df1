//! Reads the formulas of GreatSPN and PIPE: numbers, conditions, multisets and measures.
//!
//! What a name is decides how the text around it parses, so names are resolved on the way.

mod classes;
mod functions;
mod lexer;
mod multiset;
mod operators;

use std::collections::HashMap;

use lexer::Token;

use super::bag::Bag;
use super::colour::Class;
use super::expr::Expr;
use super::net::{ClassId, ImportedNet, ParamId, PlaceId, TransitionId, VariableId};
use super::problem::{Origin, Result, quoted};
use crate::model::Type;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    /// Of `.PNPRO` files.
    #[default]
    Editor,
    /// Of `.net` and `.def` files.
    Classic,
    Pipe,
}

/// What the names in a formula mean.
#[derive(Default)]
pub struct Scope {
    pub dialect: Dialect,
    pub params: HashMap<String, ParamId>,
    pub places: HashMap<String, PlaceId>,
    pub transitions: HashMap<String, TransitionId>,
    pub classes: HashMap<String, ClassId>,
    /// In the classic dialect, a tuple adds the variables that it is the first to mention.
    pub variables: HashMap<String, VariableId>,
    /// Names that stand for text.
    pub macros: HashMap<String, String>,
    pub capacities: HashMap<String, i64>,
}

/// A net being read.
#[derive(Default)]
pub struct Reader {
    pub net: ImportedNet,
    pub scope: Scope,
}

/// What a formula may hold besides arithmetic.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Context {
    Plain,
    Density,
    Measure,
}

struct Parser<'a> {
    net: &'a mut ImportedNet,
    scope: &'a mut Scope,
    tokens: Vec<Token>,
    at: usize,
    /// Where the part being read ends.
    end: usize,
    depth: usize,
    context: Context,
    /// An integer is wanted, so that a quotient of integers is one.
    integers: bool,
    /// The classes of the tuple that `@` stands for.
    filtered: Vec<ClassId>,
    warnings: Vec<&'static str>,
}

type Parsed<T> = Result<T, String>;

/// Later passes recurse over a formula.
const DEEPEST: usize = 100;

impl Reader {
    pub fn new(dialect: Dialect) -> Reader {
        Reader { scope: Scope { dialect, ..Scope::default() }, ..Reader::default() }
    }

    pub fn number(&mut self, text: &str, ty: Type, origin: &Origin) -> Result<Expr> {
        self.parse(text, origin, |parser| parser.typed(ty))
    }

    pub fn condition(&mut self, text: &str, origin: &Origin) -> Result<Expr> {
        self.parse(text, origin, |parser| parser.condition())
    }

    pub fn density(&mut self, text: &str, origin: &Origin) -> Result<Expr> {
        self.parse(text, origin, |parser| parser.in_context(Context::Density, Type::Real))
    }

    pub fn measure(&mut self, text: &str, origin: &Origin) -> Result<Expr> {
        self.parse(text, origin, |parser| parser.in_context(Context::Measure, Type::Real))
    }

    pub fn class(&mut self, name: &str, text: &str, origin: &Origin) -> Result<Class> {
        self.parse(text, origin, |parser| parser.class(name))
    }

    pub fn marking(&mut self, text: &str, place: PlaceId, origin: &Origin) -> Result<Bag> {
        let bag = self.tokens(text, place, origin)?;
        if !bag.is_constant() {
            let text = quoted(text);
            return Err(origin.problem(format!(
                "the marking {text} reads a place, or a name that is no colour"
            )));
        }
        Ok(bag)
    }

    /// What an arc carries to or from `place`.
    pub fn tokens(&mut self, text: &str, place: PlaceId, origin: &Origin) -> Result<Bag> {
        let place = &self.net.places[place];
        let (domain, ty) =
            (place.domain.clone(), if place.continuous { Type::Real } else { Type::Int });
        if domain.is_empty() {
            return self.number(text, ty, origin).map(Bag::plain);
        }
        self.parse(text, origin, |parser| parser.bag(&domain))
    }

    fn parse<T>(
        &mut self,
        text: &str,
        origin: &Origin,
        read: impl FnOnce(&mut Parser) -> Parsed<T>,
    ) -> Result<T> {
        let about = |message: &str| origin.problem(format!("in {}: {message}", quoted(text)));
        let tokens = lexer::lex(text, &self.scope).map_err(|message| about(&message))?;
        let mut parser = Parser {
            net: &mut self.net,
            scope: &mut self.scope,
            at: 0,
            end: tokens.len(),
            tokens,
            depth: 0,
            context: Context::Plain,
            integers: false,
            filtered: Vec::new(),
            warnings: Vec::new(),
        };
        let value = read(&mut parser).and_then(|value| {
            parser.eat(";");
            parser.finish().map(|()| value)
        });
        let mut warnings = parser.warnings;
        warnings.dedup();
        self.net.warnings.extend(warnings.into_iter().map(about));
        value.map_err(|message| about(&message))
    }
}

impl Parser<'_> {
    fn classic(&self) -> bool {
        self.scope.dialect == Dialect::Classic
    }

    fn ahead(&self, distance: usize) -> Option<&Token> {
        self.tokens[..self.end].get(self.at + distance)
    }

    /// The symbol or word that stands `distance` tokens on.
    fn spelling(&self, distance: usize) -> &str {
        match self.ahead(distance) {
            Some(Token::Symbol(symbol)) => symbol,
            Some(Token::Name(name)) => name,
            _ => "",
        }
    }

    fn eat(&mut self, spelling: &str) -> bool {
        let found = self.spelling(0) == spelling;
        self.at += usize::from(found);
        found
    }

    fn expect(&mut self, spelling: &str) -> Parsed<()> {
        if self.eat(spelling) { Ok(()) } else { Err(self.expected(&format!("`{spelling}`"))) }
    }

    fn expected(&self, what: &str) -> String {
        let found = self.ahead(0).map_or("the end".into(), Token::describe);
        format!("expected {what}, found {found}")
    }

    fn finish(&self) -> Parsed<()> {
        self.ahead(0).map_or(Ok(()), |token| Err(format!("{} is out of place", token.describe())))
    }

    fn name(&mut self, what: &str) -> Parsed<String> {
        let Some(Token::Name(name)) = self.ahead(0).cloned() else {
            return Err(self.expected(what));
        };
        self.at += 1;
        Ok(name)
    }

    fn deepen(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(format!("it nests deeper than the limit of {DEEPEST}"));
        }
        Ok(())
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let depth = self.depth;
        self.deepen()?;
        let value = read(self);
        self.depth = depth;
        value
    }

    fn in_context(&mut self, context: Context, ty: Type) -> Parsed<Expr> {
        let outer = std::mem::replace(&mut self.context, context);
        let value = if ty == Type::Bool { self.condition() } else { self.typed(ty) };
        self.context = outer;
        value
    }

    fn place(&self, name: &str) -> Parsed<PlaceId> {
        let place = self.scope.places.get(name).copied();
        place.ok_or_else(|| format!("there is no place {}", quoted(name)))
    }

    /// The tokens from here to the bracket that closes the one just read, each with the number of
    /// round and of square brackets that it lies within.
    fn enclosed(&self) -> impl Iterator<Item = (&Token, usize, usize)> {
        let (mut round, mut square) = (0usize, 0usize);
        self.tokens[self.at..self.end].iter().map_while(move |token| {
            match token {
                Token::Symbol("(") => round += 1,
                Token::Symbol("[") => square += 1,
                Token::Symbol(")") => round = round.checked_sub(1)?,
                Token::Symbol("]") => square = square.checked_sub(1)?,
                Token::Symbol("}") => return None,
                _ => {}
            }
            Some((token, round, square))
        })
    }
}

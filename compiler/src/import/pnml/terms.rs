//! The terms of a symmetric net: multisets and conditions.

use roxmltree::Node;

use super::Pnml;
use crate::import::bag::{self, Bag, Set, Term};
use crate::import::colour::{Base, Colour, Position, Run};
use crate::import::expr::{Expr, Op};
use crate::import::net::ClassId;
use crate::import::problem::{Result, quoted};
use crate::import::xml::{child, children, tag};
use crate::source::diagnostic::counted;

/// A multiset, with its sort.
struct Sorted {
    bag: Bag,
    sort: Vec<ClassId>,
}

/// The operands of a term, each of which sits in a `<subterm>`.
fn operands<'a>(node: Node<'a, 'a>) -> Vec<Node<'a, 'a>> {
    children(node)
        .flat_map(
            |operand| {
                if tag(operand) == "subterm" { children(operand).next() } else { Some(operand) }
            },
        )
        .collect()
}

fn single(colours: Vec<Colour>) -> Sorted {
    let sort = colours.iter().map(|colour| colour.class).collect();
    Sorted {
        bag: Bag(vec![Term {
            weight: Expr::ONE,
            tuple: colours.into_iter().map(Set::One).collect(),
        }]),
        sort,
    }
}

impl<'a> Pnml<'a> {
    pub(super) fn bag(&mut self, node: Node<'a, 'a>, sort: &[ClassId]) -> Result<Bag> {
        let found = self.multiset(node, sort)?;
        if found.sort != sort {
            return Err(self.problem_in(node, "the term is not of the sort that it must have here"));
        }
        Ok(found.bag)
    }

    fn exactly<const N: usize>(&self, node: Node<'a, 'a>) -> Result<[Node<'a, 'a>; N]> {
        operands(node).try_into().map_err(|_| {
            self.problem_in(
                node,
                format!("<{}> needs {}", tag(node), counted(N, "operand", "operands")),
            )
        })
    }

    /// `expected` starts with the classes that the term is likely to have. Only a constant of an
    /// integer range needs it, since it does not name its sort.
    fn multiset(&mut self, node: Node<'a, 'a>, expected: &[ClassId]) -> Result<Sorted> {
        let parts = operands(node);
        Ok(match (tag(node), &parts[..]) {
            ("all" | "empty", &[sort]) => {
                let sort = self.sort(sort)?;
                let term = (tag(node) == "all")
                    .then(|| Term { weight: Expr::ONE, tuple: vec![Set::All; sort.len()] });
                Sorted { bag: Bag(term.into_iter().collect()), sort }
            }
            ("add" | "subtract" | "numberof" | "scalarproduct", &[first, ref rest @ ..]) => {
                let has_factor = tag(first) == "numberconstant";
                let factor = Expr::Int(if has_factor { self.integer(first, "value")? } else { 1 });
                let terms = if has_factor { rest } else { &parts[..] };
                let (&first, rest) = terms
                    .split_first()
                    .ok_or_else(|| self.problem_in(node, "the number has no term after it"))?;
                let Sorted { mut bag, sort } = self.multiset(first, expected)?;
                let mut others = Bag::default();
                for &term in rest {
                    others.0.extend(self.bag(term, &sort)?.0);
                    bag::check_size(others.0.len())
                        .map_err(|message| self.problem_in(node, message))?;
                }
                if tag(node) == "subtract" {
                    bag = bag
                        .minus(others, &sort, &self.reader.net)
                        .map_err(|message| self.problem_in(node, message))?;
                } else {
                    bag.0.extend(others.0);
                }
                let scaled =
                    |term: Term| Term { weight: factor.clone().times(term.weight), ..term };
                Sorted { bag: Bag(bag.0.into_iter().map(scaled).collect()), sort }
            }
            ("tuple", _) => self.tuple(node, expected)?,
            _ => match self.part(node) {
                Some((class, part)) => Sorted {
                    bag: Bag(vec![Term { weight: Expr::ONE, tuple: vec![Set::Subclass(part)] }]),
                    sort: vec![class],
                },
                None => single(self.colours(node, expected)?),
            },
        })
    }

    fn part(&self, node: Node) -> Option<(ClassId, usize)> {
        self.declarations
            .parts
            .get(node.attribute("declaration")?)
            .copied()
            .filter(|_| tag(node) == "useroperator")
    }

    /// Tools put multisets into a tuple, and mean their product.
    fn tuple(&mut self, node: Node<'a, 'a>, expected: &[ClassId]) -> Result<Sorted> {
        let mut product = single(Vec::new());
        for operand in operands(node) {
            let first_axis = product.sort.len();
            let factor = self.multiset(operand, expected.get(first_axis..).unwrap_or_default())?;
            let axes = factor
                .sort
                .iter()
                .enumerate()
                .map(|(axis, &class)| Some(Colour::new(class, Base::Axis(first_axis + axis))));
            let axes: Vec<_> = axes.collect();
            let extend = |left: &Term, right: &Term| {
                let weight =
                    left.weight.clone().times(right.weight.with_axes(&axes, &self.reader.net)?);
                Ok(Term { weight, tuple: [&left.tuple[..], &right.tuple].concat() })
            };
            let terms = bag::check_size(product.bag.0.len() * factor.bag.0.len()).and_then(|()| {
                product
                    .bag
                    .0
                    .iter()
                    .flat_map(|left| factor.bag.0.iter().map(|right| extend(left, right)))
                    .collect()
            });
            product.bag = Bag(terms.map_err(|message| self.problem_in(node, message))?);
            product.sort.extend(factor.sort);
        }
        Ok(product)
    }

    /// A term that stands for one tuple.
    fn colours(&mut self, node: Node<'a, 'a>, expected: &[ClassId]) -> Result<Vec<Colour>> {
        let declared = |key| self.xml.required(node, key);
        let missing =
            |what, id| self.problem_in(node, format!("there is no {what} {}", quoted(id)));
        match tag(node) {
            "dotconstant" => Ok(Vec::new()),
            "variable" => {
                let id = declared("refvariable")?;
                self.declarations.variables.get(id).cloned().ok_or_else(|| missing("variable", id))
            }
            "useroperator" => {
                let id = declared("declaration")?;
                self.declarations
                    .constants
                    .get(id)
                    .map(|&colour| vec![colour])
                    .ok_or_else(|| missing("constant", id))
            }
            "booleanconstant" => {
                let run = usize::from(declared("value")? == "true");
                Ok(vec![Colour::of_run(self.booleans(), run)])
            }
            "finiteintrangeconstant" => {
                self.number_in_range(node, expected.first().copied()).map(|colour| vec![colour])
            }
            "successor" | "predecessor" => {
                let [operand] = self.exactly(node)?;
                let steps = if tag(node) == "successor" { 1 } else { -1 };
                let colours = self.colours(operand, expected)?;
                let shifted = match colours[..] {
                    [colour] => colour.shifted(steps, &self.reader.net),
                    _ => Err("only a colour has neighbours".into()),
                };
                shifted.map(|colour| vec![colour]).map_err(|message| self.problem_in(node, message))
            }
            "tuple" => operands(node).into_iter().try_fold(Vec::new(), |mut colours, operand| {
                colours.extend(
                    self.colours(operand, expected.get(colours.len()..).unwrap_or_default())?,
                );
                Ok(colours)
            }),
            other => {
                Err(self.problem_in(node, format!("the term <{other}> is not supported here")))
            }
        }
    }

    fn number_in_range(&self, node: Node, expected: Option<ClassId>) -> Result<Colour> {
        let value = self.integer(node, "value")?;
        let range = child(node, "finiteintrange")
            .map(|range| Ok((self.integer(range, "start")?, self.integer(range, "end")?)));
        let range = range.transpose()?;
        let classes = &self.reader.net.classes;
        let found = expected.into_iter().chain(classes.indices()).find_map(|class| {
            match classes[class].runs[..] {
                [Run::Numbered { low: Expr::Int(low), high: Expr::Int(high), .. }]
                    if (low..=high).contains(&value)
                        && range.is_none_or(|range| range == (low, high)) =>
                {
                    Some(Colour::new(
                        class,
                        Base::Constant(Position { run: 0, offset: value - low }),
                    ))
                }
                _ => None,
            }
        });
        found.ok_or_else(|| {
            self.problem_in(node, format!("no sort has the number {value} in that range"))
        })
    }

    pub(super) fn condition(&mut self, node: Node<'a, 'a>) -> Result<Expr> {
        let mut conditions = || {
            operands(node)
                .into_iter()
                .map(|operand| self.condition(operand))
                .collect::<Result<Vec<_>>>()
        };
        let op = match tag(node) {
            "and" => return conditions().map(Expr::all),
            "or" => return conditions().map(Expr::some),
            "not" => {
                return self
                    .exactly(node)
                    .and_then(|[operand]| self.condition(operand))
                    .map(Expr::denied);
            }
            "imply" => {
                let [premise, conclusion] = self.exactly(node)?;
                return Ok(Expr::some([
                    self.condition(premise)?.denied(),
                    self.condition(conclusion)?,
                ]));
            }
            "booleanconstant" | "variable" => {
                let truth = Colour::of_run(self.booleans(), 1);
                return match self.colours(node, &[])?[..] {
                    [colour] if colour.class == truth.class => Ok(colour.compare(Op::Equal, truth)),
                    _ => Err(self.problem_in(node, "expected a condition")),
                };
            }
            "equality" => Op::Equal,
            "inequality" => Op::NotEqual,
            "lessthan" => Op::Less,
            "lessthanorequal" => Op::LessEqual,
            "greaterthan" => Op::Greater,
            "greaterthanorequal" => Op::GreaterEqual,
            other => {
                return Err(
                    self.problem_in(node, format!("the condition <{other}> is not supported"))
                );
            }
        };
        self.comparison(op, node)
    }

    fn comparison(&mut self, op: Op, node: Node<'a, 'a>) -> Result<Expr> {
        let [left, right] = self.exactly(node)?;
        let sort =
            |colours: &[Colour]| colours.iter().map(|colour| colour.class).collect::<Vec<_>>();
        let holds = |equal: Expr| if op == Op::Equal { equal } else { equal.denied() };
        for (part, member) in [(left, right), (right, left)] {
            if let Some((class, part)) = self.part(part).filter(|_| !op.orders()) {
                let inner = if tag(member) == "partitionelementof" {
                    self.exactly::<1>(member)?[0]
                } else {
                    member
                };
                if let [colour] = self.colours(inner, &[class])?[..]
                    && colour.class == class
                {
                    return Ok(holds(colour.within(part, &self.reader.net)));
                }
            }
        }
        // A number takes its sort from the other side.
        let expected = sort(&self.colours(right, &[])?);
        let left = self.colours(left, &expected)?;
        let right = self.colours(right, &sort(&left))?;
        match (&left[..], &right[..]) {
            _ if sort(&left) != sort(&right) => {
                Err(self.problem_in(node, "it compares terms of different sorts"))
            }
            ([left], [right]) => Ok(left.compare(op, *right)),
            _ if op.orders() => Err(self.problem_in(node, "tuples have no order")),
            _ => {
                Ok(holds(Expr::all(left.iter().zip(&right).map(|(a, b)| a.compare(Op::Equal, *b)))))
            }
        }
    }
}

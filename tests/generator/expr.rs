//! Random expressions. Their numbers are never negative.

use super::Generator;
use super::scope::{Axis, Kind, Place, Scope};

impl Generator {
    pub(super) fn int(&mut self, scope: &Scope, depth: u32) -> String {
        if depth == 0 {
            return self.atom(scope);
        }
        let inner = |generator: &mut Self| generator.int(scope, depth - 1);
        match self.rng.u32(0..16) {
            0 | 1 => format!("({} + {})", inner(self), inner(self)),
            2 => format!("({} * {})", inner(self), inner(self)),
            3 => format!("abs({} - {})", inner(self), inner(self)),
            4 => format!("{}({}, {})", self.pick(&["min", "max"]), inner(self), inner(self)),
            5 => format!("({} % 2)", inner(self)),
            6 => format!("({} ? {} : {})", self.predicate(scope, 0), inner(self), inner(self)),
            7 => format!("table[{} % 3]", inner(self)),
            8 | 9 if scope.reader.is_some() => {
                format!("{}({})", scope.reader.as_ref().unwrap(), inner(self))
            }
            10..13 if self.features.folds || scope.is_static => self.fold(scope, depth),
            13 | 14 => self.call(scope, depth).unwrap_or_else(|| self.atom(scope)),
            _ => self.atom(scope),
        }
    }

    /// An integer from 0 to `most`.
    pub(super) fn small(&mut self, scope: &Scope, most: u32) -> String {
        format!("min({}, {most})", self.int(scope, 1))
    }

    fn atom(&mut self, scope: &Scope) -> String {
        let is_int = |place: &Place| place.kind != Kind::Real;
        let other = match self.rng.u32(0..10) {
            0 => self.pick_if(&scope.numbers, |_| true),
            1 => self.variable(scope, Axis::Index),
            2..5 if self.features.folds => {
                self.pick_if(&scope.seen, is_int).map(|place| self.read(scope, &place))
            }
            _ => None,
        };
        other.unwrap_or_else(|| match self.pick_if(&scope.own, is_int) {
            Some(place) => self.read(scope, &place),
            None => self.pick(&["N", "1", "2"]).into(),
        })
    }

    pub(super) fn variable(&mut self, scope: &Scope, axis: Axis) -> Option<String> {
        self.pick_if(&scope.variables, |(_, of)| *of == axis).map(|(name, _)| name)
    }

    /// A cell, or a total over some or all of a place.
    fn read(&mut self, scope: &Scope, place: &Place) -> String {
        if self.features.folds && self.chance(0.15) {
            return place.name.clone();
        }
        let index = |&axis| match self.index(scope, axis) {
            Some(index) if axis == Axis::Index || !self.features.folds || self.chance(0.8) => index,
            _ => self.colours(axis),
        };
        place.at(place.axes.iter().map(index).collect())
    }

    /// One index, unless it would take a colour and no variable holds one.
    pub(super) fn index(&mut self, scope: &Scope, axis: Axis) -> Option<String> {
        let variable = self.variable(scope, axis);
        match (axis, variable, self.rng.u32(0..8)) {
            (Axis::Index, Some(i), 0 | 1) => Some(format!("({i} + 1) % K")),
            (Axis::Index, _, 2) => {
                let is_plain = |place: &Place| place.axes.is_empty() && place.kind != Kind::Real;
                let place = self.pick_if(&scope.own, is_plain);
                Some(place.map_or("K - 1".into(), |place| format!("{} % K", place.name)))
            }
            (Axis::Index, _, 3) if self.chance(0.3) => Some(format!("{} % K", self.int(scope, 1))),
            (Axis::Index, None, n) => Some((n % 2).to_string()),
            (Axis::Seat, Some(x), 0..3) if self.features.order => {
                Some(format!("{}({x})", self.pick(&["next", "prev"])))
            }
            (_, variable, _) => variable,
        }
    }

    /// `all`, or a subclass.
    pub(super) fn colours(&mut self, axis: Axis) -> String {
        self.subclass(axis).filter(|_| self.rng.bool()).unwrap_or("all").into()
    }

    pub(super) fn subclass(&mut self, axis: Axis) -> Option<&'static str> {
        self.rng.choice(&self.features.subclasses).copied().filter(|_| axis == Axis::Person)
    }

    /// A new variable's name, and its binder.
    pub(super) fn binder(&mut self, scope: &mut Scope, axis: Axis) -> (String, String) {
        let name = self.name(if axis == Axis::Index { "i" } else { "x" });
        let range = self.subclass(axis).filter(|_| self.chance(0.15)).unwrap_or(axis.name());
        scope.variables.push((name.clone(), axis));
        (name.clone(), format!("{name} in {range}"))
    }

    /// A sum or count that tells how tokens are spread, and not only how many there are.
    pub(super) fn fold(&mut self, scope: &Scope, depth: u32) -> String {
        self.fold_with(scope, depth, None)
    }

    /// The same, with `other` in each of its terms.
    pub(super) fn fold_with(&mut self, scope: &Scope, depth: u32, other: Option<&str>) -> String {
        let mut inner = scope.clone();
        let (binder, term) = match self.fold_over_marking(&mut inner) {
            Some(found) => found,
            None => self.fold_over_nothing(&mut inner),
        };
        let other = match (other, self.rng.u32(0..4)) {
            (Some(other), _) => other.into(),
            (_, 0) => "1".into(),
            (_, 1 | 2) if depth > 1 && (scope.is_static || self.rng.bool()) => {
                self.fold(&inner, depth - 1)
            }
            _ => self.int(&inner, depth - 1),
        };
        let guard = self.colour_guard(&inner).filter(|_| self.chance(0.7));
        match (self.rng.u32(0..5), guard) {
            (4, _) if self.rng.bool() => {
                format!("{}({binder}: {term} + {other})", self.pick(&["min", "max"]))
            }
            (0 | 1, None) => format!("sum({binder}: {term} * {other})"),
            (0 | 1, Some(guard)) => format!("sum({binder}: {guard} ? {term} * {other} : 0)"),
            (_, guard) => {
                let guard = guard.map_or(String::new(), |guard| format!("{guard} && "));
                format!("count({binder}: {guard}{term} {} {other})", self.pick(&[">", "==", "<="]))
            }
        }
    }

    /// A binder, which joins `scope`, and a marking that depends on it.
    fn fold_over_marking(&mut self, scope: &mut Scope) -> Option<(String, String)> {
        if scope.is_static || self.chance(0.1) {
            return None;
        }
        // A second variable of a class can be compared with the first.
        let known: Vec<_> = scope.variables.iter().map(|&(_, axis)| axis).collect();
        let is_known = |axis: &Axis| *axis != Axis::Index && known.contains(axis);
        let indexed =
            self.pick_if(&scope.own, |p| p.axes.iter().any(is_known)).filter(|_| self.chance(0.7));
        let indexed = indexed
            .or_else(|| self.pick_if(&scope.own, |p| !p.axes.is_empty() && p.kind != Kind::Real));
        match (self.pick_if(&scope.reps, |_| true), indexed) {
            (Some(rep), indexed) if indexed.is_none() || self.chance(0.7) => {
                let name = self.name("r");
                scope.seen.clear();
                scope.reps.retain(|_| self.chance(0.3));
                scope.open(&format!("{name}."), &rep.contents);
                let place = self.pick_if(&scope.seen, |p| p.kind != Kind::Real).unwrap();
                Some((format!("{name} in {}", rep.name), self.read(scope, &place)))
            }
            (_, place) => {
                let place = place?;
                let axis =
                    self.pick_if(&place.axes, is_known).unwrap_or_else(|| self.pick(&place.axes));
                let (name, binder) = self.binder(scope, axis);
                let mut only = scope.clone();
                only.variables.retain(|(other, of)| *of != axis || *other == name);
                Some((binder, self.read(&only, &place)))
            }
        }
    }

    /// A binder, which joins `scope`, and a term that need not depend on it.
    fn fold_over_nothing(&mut self, scope: &mut Scope) -> (String, String) {
        let known = self.pick_if(&scope.variables, |(_, axis)| *axis != Axis::Index);
        let is_guest = scope.is_static && self.features.statics && self.rng.bool();
        let class = known.map(|(_, axis)| axis).or(is_guest.then_some(Axis::Guest));
        let class = class
            .or_else(|| self.pick_if(&self.features.axes.clone(), |&axis| axis != Axis::Index));
        let binder = match (self.pick_if(&scope.reps, |_| true), class) {
            (Some(rep), class) if class.is_none() || self.rng.bool() => {
                format!("{} in {}", self.name("r"), rep.name)
            }
            (_, Some(axis)) => self.binder(scope, axis).1,
            _ => {
                let name = self.name("j");
                scope.numbers.push(name.clone());
                format!("{name} in {}", self.pick(&["2", "3", "N"]))
            }
        };
        (binder, self.atom(scope))
    }

    /// A sum of tenths beside a threshold that it can meet, but for rounding.
    fn real_threshold(&mut self, scope: &Scope) -> String {
        let mut inner = scope.clone();
        let test = self.pick(&["<", ">=", "==", ">"]);
        match self.fold_over_marking(&mut inner).filter(|_| self.rng.bool()) {
            Some((binder, term)) => {
                let limit = self.pick(&["0.3", "0.6", "0.7", "0.9"]);
                format!("sum({binder}: 0.1 * {term}) {test} {limit}")
            }
            None => {
                let (terms, limit) = self.pick(&[(6, 0.6), (8, 0.8), (10, 1.0), (14, 1.4)]);
                let (name, term) = (self.name("j"), self.int(scope, 0));
                format!("sum({name} in {terms}: 0.1 * min({term}, 1)) {test} {limit}")
            }
        }
    }

    pub(super) fn predicate(&mut self, scope: &Scope, depth: u32) -> String {
        let special = match self.rng.u32(0..12) {
            0 | 1 if depth > 0 => {
                let (a, b) = (self.predicate(scope, depth - 1), self.predicate(scope, depth - 1));
                Some(format!("({a} {} {b})", self.pick(&["&&", "||", "||"])))
            }
            2 if depth > 0 => Some(format!("!({})", self.predicate(scope, depth - 1))),
            3..6 => self.colour_guard(scope),
            6 => self.pick_if(&scope.own, |place| place.kind == Kind::Real).map(|place| {
                // No sum of the values that gates store comes near this.
                format!("{} < 1.2345", self.read(scope, &place))
            }),
            8 => self
                .variable(scope, Axis::Index)
                .map(|i| format!("{} {} {i}", self.int(scope, 0), self.pick(&["==", "!="]))),
            7 => Some(format!("{} <= {}", self.int(scope, depth), self.int(scope, depth))),
            9 if self.features.folds && depth > 0 => Some(self.real_threshold(scope)),
            _ => None,
        };
        special.unwrap_or_else(|| {
            let test = self.pick(&["> 0", "> 0", "< 2", "< 3", "!= 1", "== 0", "% 2 == 0"]);
            format!("{} {test}", self.int(scope, depth))
        })
    }

    pub(super) fn colour_guard(&mut self, scope: &Scope) -> Option<String> {
        let (x, axis) = self.pick_if(&scope.variables, |(_, axis)| *axis != Axis::Index)?;
        let other = self.pick_if(&scope.variables, |(y, of)| *of == axis && *y != x);
        let other = other.filter(|_| self.features.comparisons || scope.is_static);
        let has_order =
            matches!(axis, Axis::Seat | Axis::Guest) && (self.features.order || scope.is_static);
        Some(match (other, self.subclass(axis), self.rng.u32(0..5)) {
            (Some((y, _)), Some(_), 0) => format!("class({x}) == class({y})"),
            (Some((y, _)), _, 0 | 1) if has_order => {
                format!("next({x}) {} {y}", self.pick(&["==", "!="]))
            }
            (Some((y, _)), _, 2) => format!("{x} == {y}"),
            (Some((y, _)), _, _) => format!("{x} != {y}"),
            (None, _, 0) if has_order => format!("{}({x}) != {x}", self.pick(&["next", "prev"])),
            (None, subclass, _) => format!("({x} in {})", subclass?),
        })
    }

    /// A rate from 0 to 3.
    pub(super) fn rate(&mut self, scope: &Scope) -> String {
        let base = self.pick(&["0.5", "0.75", "1", "speed"]);
        match self.rng.u32(0..8) {
            0 | 1 => format!("{base} * (1 + {}) / 2", self.small(scope, 3)),
            2 => format!("{base} * {}", self.small(scope, 2)),
            3 => format!("{} ? {base} : 2", self.predicate(scope, 1)),
            4 => format!("3 / (1 + {})", self.int(scope, 2)),
            _ => base.into(),
        }
    }
}

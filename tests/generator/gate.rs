//! Random gate code and functions.

use super::Generator;
use super::scope::{Axis, Kind, Place, Scope};

impl Generator {
    /// Declares a function that reads and one that writes, and adds them to `scope`.
    pub(super) fn functions(&mut self, scope: &mut Scope) -> String {
        let mut inner = scope.clone();
        inner.numbers = vec!["n".into()];
        let (reader, writer) = (self.name("read"), self.name("write"));
        let (test, early) = (self.predicate(&inner, 1), self.int(&inner, 1));
        let mut text =
            format!("int {reader}(int n) {{ if ({test}) return {early}; return n + 1; }}\n");
        inner.reader = Some(reader);
        text += &format!("void {writer}(int n) {{ {} }}\n", self.statement(&inner, 0, 1));
        (scope.reader, scope.writer) = (inner.reader, Some(writer));
        text
    }

    /// A statement that puts tokens only in places of level `lowest` and above.
    pub(super) fn statement(&mut self, scope: &Scope, lowest: u32, depth: u32) -> String {
        let mut inner = scope.clone();
        let nested = |generator: &mut Self, scope: &Scope| {
            format!("{{ {} }}", generator.statement(scope, lowest, depth - 1))
        };
        match if depth == 0 { u32::MAX } else { self.rng.u32(0..12) } {
            0 | 1 => {
                let test = self.predicate(scope, 1);
                format!("if ({test}) {} else {}", nested(self, scope), nested(self, scope))
            }
            2..=4 if self.features.straight => nested(self, scope),
            2 => {
                let i = self.name("i");
                inner.variables.push((i.clone(), Axis::Index));
                let (test, jump) = (self.predicate(&inner, 0), self.pick(&["break", "continue"]));
                let body = nested(self, &inner);
                format!("for (int {i} = 0; {i} < K; {i}++) {{ if ({test}) {jump}; {body} }}")
            }
            3 => {
                let (n, start) = (self.name("n"), self.small(scope, 2));
                inner.numbers.push(n.clone());
                format!("int {n} = {start}; while ({n} > 0) {{ {n}--; {} }}", nested(self, &inner))
            }
            4 => {
                let subject = self.int(scope, 1);
                let [a, b, c] = [(); 3].map(|()| nested(self, scope));
                format!("switch ({subject}) {{ case 0: {a} case 2: {b} break; default: {c} }}")
            }
            5 | 6 if lowest == 0 && scope.writer.is_some() => {
                format!("{}({});", scope.writer.as_ref().unwrap(), self.int(scope, 1))
            }
            7 => format!("{} {}", nested(self, scope), nested(self, scope)),
            _ => self.assignment(scope, lowest).unwrap_or_else(|| "assert(N > 0);".into()),
        }
    }

    fn assignment(&mut self, scope: &Scope, lowest: u32) -> Option<String> {
        let has_variable = |axis: &Axis| scope.variables.iter().any(|(_, of)| of == axis);
        let place = self.pick_if(&scope.own, |place: &Place| {
            !matches!(place.kind, Kind::Tokens(level) if level < lowest)
                && place.axes.iter().all(|axis| *axis == Axis::Index || has_variable(axis))
        })?;
        let index = place.axes.iter().map(|&axis| self.index(scope, axis));
        let cell = place.at(index.collect::<Option<_>>()?);
        Some(match (place.kind, self.rng.u32(0..4)) {
            (Kind::Real, _) => format!("{cell} = 0.5 * {cell} + 0.5 * {};", self.small(scope, 2)),
            (_, 0) => format!("if ({cell} > 0) {cell}--;"),
            (_, 1) => format!("if ({cell} < 3) {cell} += 1;"),
            (_, 2) => format!("{cell} = ({cell} + 1) % 3;"),
            _ => format!("{cell} = {};", self.small(scope, 3)),
        })
    }

    /// A predicate over one variable, and a statement that turns it on and off.
    pub(super) fn alarm(&mut self, scope: &Scope) -> Option<(String, String)> {
        let place = self.pick_if(&scope.own, |place| place.kind == Kind::Int)?;
        let index = |&axis| self.variable(scope, axis).unwrap_or_else(|| "0".into());
        let cell = place.at(place.axes.iter().map(index).collect());
        Some((format!("{cell} == 1"), format!("{cell} = ({cell} + 1) % 3;")))
    }
}

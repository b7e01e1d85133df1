//! Random values that are fixed at start-up: initial values, `init` arcs and sizes.

use std::fmt::Write;

use super::Generator;
use super::scope::{Axis, Kind, Place, Scope};

impl Generator {
    /// An integer from 0 to `most` that reads no marking, or else `plain`.
    pub(super) fn fixed_or(&mut self, plain: impl ToString, scope: &Scope, most: u32) -> String {
        if !(self.features.statics && self.chance(0.4)) {
            return plain.to_string();
        }
        let scope = scope.statics();
        let value = match self.rng.u32(0..4) {
            0 => format!("({})", self.predicate(&scope, 1)),
            1 => self.int(&scope, 2),
            _ => self.fold(&scope, 2),
        };
        if self.rng.bool() {
            format!("min({value}, {most})")
        } else {
            format!("({value} % {})", most + 1)
        }
    }

    /// The declarations of a model's own places, and `init` arcs to them and to its ports.
    pub(super) fn initial_marking(&mut self, scope: &Scope, places: &[Place]) -> String {
        let mut text = String::new();
        for place in places {
            let (plain, most): (&[u32], _) =
                if place.axes.is_empty() { (&[0, 1, 2, 2, 3], 3) } else { (&[0, 1, 1, 1], 2) };
            let plain = self.pick(plain);
            let initial = self.fixed_or(plain, scope, most);
            writeln!(text, "{} = {initial};", place.declaration()).unwrap();
        }
        for place in &scope.own {
            if matches!(place.kind, Kind::Tokens(_)) && self.chance(0.3) {
                text.extend(self.init(scope, place));
            }
        }
        text
    }

    fn init(&mut self, scope: &Scope, place: &Place) -> Option<String> {
        // The cell behind such a port may have an index that is worked out from the replica's.
        if scope.is_indexed && place.name.starts_with("port") && place.axes.is_empty() {
            return None;
        }
        let mut inner = scope.statics();
        let index = |&axis| match (axis, self.rng.u32(0..4)) {
            (Axis::Index, 0) => self.fixed_or(0, scope, 1),
            (Axis::Index, 1) => format!("all - {}", self.fixed_or(0, scope, 1)),
            (_, 0) => self.colours(axis),
            _ => self.binder(&mut inner, axis).1,
        };
        let cell = place.at(place.axes.iter().map(index).collect());
        let guard = self.colour_guard(&inner).filter(|_| self.features.statics && self.rng.bool());
        let weight =
            guard.map_or_else(|| self.fixed_or(1, &inner, 2), |guard| format!("({guard})"));
        Some(format!("init {weight} * {cell};\n"))
    }
}

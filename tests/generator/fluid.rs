//! Random fluid places.
//!
//! Nothing chatters, because a crossing changes a flow only by a step that uses up a token: an
//! activity that carries flows compares no level, and its flows are continuous in the levels.

use super::scope::{Axis, Scope};
use super::{Generator, HORIZON};

impl Generator {
    /// The declaration and the name of a fluid place, whose cells join `scope`.
    pub(super) fn fluid_place(&mut self, scope: &mut Scope, depth: u32) -> (String, String) {
        let name = self.name("f");
        let is_array = depth == 0 && self.chance(0.3);
        let cells: &[_] = if is_array { &["[0]", "[1]"] } else { &[""] };
        scope.levels.extend(cells.iter().map(|cell| format!("{name}{cell}")));
        let initial = match self.rng.u32(0..4) {
            0 => format!(" = 0.6 * {}", self.fixed_or(1, scope, 1)),
            1 => " = 1".into(),
            _ => String::new(),
        };
        let max = match self.rng.u32(0..3) {
            0 => String::new(),
            1 => format!(" max 1 + 0.25 * {}", self.fixed_or(0, scope, 3)),
            _ => " max speed".into(),
        };
        let text = format!("fluid {name}{}{initial}{max};\n", if is_array { "[2]" } else { "" });
        (text, name)
    }

    fn level(&mut self, scope: &Scope) -> String {
        let level = self.pick(&scope.levels);
        match (level.split_once('['), self.variable(scope, Axis::Index)) {
            (Some((array, _)), Some(i)) => format!("{array}[{i} % 2]"),
            _ => level,
        }
    }

    /// Two flows. If it `fills`, the first is a `fill`.
    pub(super) fn flows(&mut self, scope: &Scope, fills: bool) -> Vec<String> {
        let flow = |number| {
            let (level, base) = (self.level(scope), self.pick(&["0.4", "0.7", "1", "speed"]));
            let fills = (fills && number == 0) || self.chance(0.4);
            let amount = match self.rng.u32(0..10) {
                0 | 1 => format!("{base} * {}", self.small(scope, 2)),
                2 if fills => format!("{base} / (1 + {})", self.level(scope)),
                2 => format!("{base} * min({level}, 2)"),
                _ => base.into(),
            };
            format!("{} {level} at {amount};", if fills { "fill" } else { "drain" })
        };
        (0..2).map(flow).collect()
    }

    pub(super) fn threshold(&mut self, scope: &Scope) -> String {
        let test = self.pick(&[">= 0.37", "< 0.37", "> 0.81", "<= 0.81", ">= 1", "< 1", "> 0"]);
        match self.rng.u32(0..8) {
            0 => format!("{} + {} >= 1.13", self.level(scope), self.level(scope)),
            1 => format!("floor(min(2.3 * {}, 5.5)) % 2 == 0", self.level(scope)),
            _ => format!("{} {test}", self.level(scope)),
        }
    }

    /// A rate from 0 to 3, which steps only if it `may_compare`.
    pub(super) fn fluid_rate(&mut self, scope: &Scope, may_compare: bool) -> String {
        match self.rng.u32(0..4) {
            0 | 1 if may_compare => format!("{} ? 0.5 : 2", self.threshold(scope)),
            2 => format!("min(2 * {}, 3)", self.level(scope)),
            _ => format!("2 / (1 + {})", self.level(scope)),
        }
    }

    pub(super) fn jump(&mut self, scope: &Scope) -> String {
        let level = self.level(scope);
        match self.rng.u32(0..4) {
            0 => format!("do {{ {level} += 0.45; }}"),
            1 => format!("do {{ {level} = 0.5 * {} - 0.1; }}", self.level(scope)),
            _ => format!("flush {level};"),
        }
    }

    /// `places` are the paths of all fluid places.
    pub(super) fn fluid_measures(&mut self, scope: &Scope, places: &[String]) -> Vec<String> {
        let mut measures: Vec<_> =
            places.iter().take(8).map(|place| format!("at({HORIZON}, {place})")).collect();
        measures.push(format!("average(1, {HORIZON}, {})", self.pick(places)));
        measures.push(format!("total({HORIZON}, {})", self.threshold(scope)));
        measures.push(format!("reach(2.9, {})", self.threshold(scope)));
        measures
    }
}

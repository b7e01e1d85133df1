//! Random one-line functions, which the compiler inlines, and calls of them.

use super::scope::{Axis, Formula, Scope};
use super::{Generator, HORIZON};

impl Generator {
    /// Declares a function whose result is a fold, and adds it to `scope`.
    pub(super) fn formula(&mut self, scope: &mut Scope) -> (String, Formula) {
        let is_static = self.chance(0.25);
        let mut inner = if is_static { scope.statics() } else { scope.clone() };
        inner.numbers = vec!["n".into()];
        let colour = self.pick_if(&self.features.axes.clone(), |&axis| axis != Axis::Index);
        let colour = colour.filter(|_| self.chance(0.7));
        inner.variables.extend(colour.map(|axis| ("c".into(), axis)));
        // The remainder keeps nested calls from overflowing.
        let result = self.fold_with(&inner, 1, Some("n")) + " % 11";
        let formula = Formula { name: self.name("line"), colour, is_static };
        let colour = colour.map_or(String::new(), |axis| format!("{} c, ", axis.name()));
        scope.formulas.push(formula.clone());
        (format!("int {}({colour}int n) {{ return {result}; }}\n", formula.name), formula)
    }

    /// A call whose argument is often another call.
    pub(super) fn call(&mut self, scope: &Scope, depth: u32) -> Option<String> {
        let formula = self.pick_if(&scope.formulas, |_| true)?;
        let argument = match self.chance(0.5) {
            true => {
                let innermost = self.int(scope, 0);
                self.apply(scope, &formula, &innermost)
            }
            false => self.int(scope, depth - 1),
        };
        Some(self.apply(scope, &formula, &argument))
    }

    /// Where no variable holds a colour for it, the call is summed over the class.
    fn apply(&mut self, scope: &Scope, formula: &Formula, argument: &str) -> String {
        let name = &formula.name;
        let Some(axis) = formula.colour else { return format!("{name}({argument})") };
        match self.variable(scope, axis) {
            Some(x) => format!("{name}({x}, {argument})"),
            None => {
                let (x, binder) = self.binder(&mut scope.clone(), axis);
                format!("sum({binder}: {name}({x}, {argument}))")
            }
        }
    }

    /// Measures of a function of its own result, over colours and pairs of replicas. One says
    /// whether that ever differs from the same with a call between the two that is not inlined.
    pub(super) fn nested_calls(&mut self, scope: &Scope) -> Vec<String> {
        let mut measures = Vec::new();
        let own = scope.formulas.iter().take(2).map(|formula| (formula, None));
        let of_reps = scope.reps.iter().flat_map(|rep| {
            rep.contents.formulas.iter().map(move |formula| (formula, Some(&rep.name)))
        });
        for (formula, rep) in own.chain(of_reps) {
            let (mut scope, mut binders) = (scope.clone(), Vec::new());
            binders.extend(formula.colour.map(|axis| self.binder(&mut scope, axis).1));
            let [outer, inner] = [(); 2].map(|()| {
                let Some(rep) = rep else { return formula.clone() };
                let replica = self.name("r");
                binders.push(format!("{replica} in {rep}"));
                Formula { name: format!("{replica}.{}", formula.name), ..formula.clone() }
            });
            let start = self.pick(&["0", "1", "1", "2"]);
            let once = self.apply(&scope, &inner, start);
            let twice = self.apply(&scope, &outer, &once);
            let apart = self.apply(&scope, &outer, &format!("opaque({once})"));
            let summed = |term: String| match binders.join(", ") {
                list if list.is_empty() => term,
                list => format!("sum({list}: {term})"),
            };
            measures.push(format!("reach({HORIZON}, {})", summed(format!("{twice} != {apart}"))));
            measures.push(format!("at({{0, {HORIZON}}}, {})", summed(twice)));
        }
        measures
    }
}

//! The values of `-p`, and the grid that they span.

use std::fmt;

use crate::interface::program::Value;
use crate::interface::spec::{Spec, Type};
use crate::report::error::Error;
use crate::report::measure::{self, ROW_LIMIT};

const MOST_POINTS: usize = 1_000_000;

#[derive(Clone, Debug, PartialEq)]
pub struct Axis {
    pub name: String,
    pub values: Vec<Value>,
}

/// The last axis varies fastest.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sweep {
    axes: Vec<Axis>,
}

/// One value from each axis.
#[derive(Clone, Debug, PartialEq)]
pub struct Point(pub Vec<(String, Value)>);

impl Axis {
    /// Reads values and ranges `FROM:TO[:STEP]`, separated by commas.
    pub fn parse(name: &str, text: &str, ty: Type) -> Result<Axis, Error> {
        let mut values = Vec::new();
        for item in text.split(',') {
            let parts: Vec<&str> = item.split(':').collect();
            let more = match parts[..] {
                [one] => value(one, ty).map(|value| vec![value]),
                [from, to] => range(from, to, "1", ty),
                [from, to, step] => range(from, to, step, ty),
                _ => Err("a range is FROM:TO:STEP".to_owned()),
            };
            values.extend(
                more.map_err(|problem| Error::usage(format!("-p {name}={text}: {problem}")))?,
            );
            if values.len() > MOST_POINTS {
                return Err(too_many_points());
            }
        }
        Ok(Axis { name: name.to_owned(), values })
    }
}

fn too_many_points() -> Error {
    Error::usage(format!("the sweep has more than {MOST_POINTS} points"))
}

fn value(text: &str, ty: Type) -> Result<Value, String> {
    let text = text.trim();
    let (value, expected) = match ty {
        Type::Bool => {
            let is = |words: [&str; 2]| words.contains(&text);
            let value = (is(["true", "1"]) || is(["false", "0"])).then(|| is(["true", "1"]));
            (value.map(Value::Bool), "true or false")
        }
        Type::Int => {
            let value = whole_number(text).and_then(|number| number.try_into().ok());
            (value.map(Value::Int), "a whole number within 64 bits")
        }
        Type::Real => {
            let quotient = |(above, below)| Some(real(above)? / real(below)?);
            let value = text.split_once('/').map_or_else(|| real(text), quotient);
            (value.filter(|value| !value.is_nan()).map(Value::Real), "a number")
        }
    };
    value.ok_or_else(|| format!("`{text}` is not {expected}"))
}

fn plain(text: &str) -> String {
    text.trim().replace('_', "").replace('\u{2212}', "-")
}

fn real(text: &str) -> Option<f64> {
    plain(text).parse().ok()
}

/// Also in the form `1e6`, as far as that is exact.
pub(super) fn whole_number(text: &str) -> Option<i128> {
    let exact = |number: &f64| *number == libm::floor(*number) && number.abs() < 1e20;
    plain(text).parse().ok().or_else(|| real(text).filter(exact).map(|number| number as i128))
}

fn range(from: &str, to: &str, step: &str, ty: Type) -> Result<Vec<Value>, String> {
    match [value(from, ty)?, value(to, ty)?, value(step, ty)?] {
        [Value::Real(from), Value::Real(to), Value::Real(step)] => {
            Ok(measure::steps(from, to, step)?.into_iter().map(Value::Real).collect())
        }
        [Value::Int(from), Value::Int(to), Value::Int(step)] => {
            let [from, to, step] = [from, to, step].map(i128::from);
            if step == 0 || (to - from).signum() == -step.signum() {
                return Err(format!("steps of {step} do not lead from {from} to {to}"));
            }
            match (to - from) / step {
                count if count > ROW_LIMIT as i128 => {
                    Err(format!("the range has {count} steps, and the limit is {ROW_LIMIT}"))
                }
                count => Ok((0..=count).map(|i| Value::Int((from + i * step) as i64)).collect()),
            }
        }
        _ => Err("a bool has no range; write false,true".to_owned()),
    }
}

impl Sweep {
    pub fn new(axes: Vec<Axis>) -> Result<Sweep, Error> {
        for (position, axis) in axes.iter().enumerate() {
            if axes[..position].iter().any(|earlier| earlier.name == axis.name) {
                let name = &axis.name;
                return Err(Error::usage(format!(
                    "`{name}` is set twice; to sweep it, write -p {name}=A,B"
                )));
            }
        }
        let sweep = Sweep { axes };
        if sweep.size() > MOST_POINTS { Err(too_many_points()) } else { Ok(sweep) }
    }

    /// The sweep of `-p` options that all name parameters of `spec`.
    pub fn of_parameters(spec: &Spec, parameters: &[(String, String)]) -> Result<Sweep, Error> {
        let axis = |(name, text): &(String, String)| {
            let unknown =
                || measure::unknown_name("parameter", name, spec.params.iter().map(|p| p.name));
            let param = spec.params.iter().find(|param| param.name == name).ok_or_else(unknown)?;
            Axis::parse(name, text, param.ty)
        };
        Sweep::new(parameters.iter().map(axis).collect::<Result<_, _>>()?)
    }

    /// The parameters for a command that makes one run, as `Program::prepare` takes them.
    pub fn single_point(
        spec: &Spec,
        parameters: &[(String, String)],
    ) -> Result<Vec<Option<Value>>, Error> {
        let sweep = Sweep::of_parameters(spec, parameters)?;
        match sweep.axes.iter().find(|axis| axis.values.len() > 1) {
            Some(axis) => Err(Error::usage(format!("one run takes one value of `{}`", axis.name))),
            None => Ok(sweep.point(0).given(spec)),
        }
    }

    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    pub fn size(&self) -> usize {
        self.axes.iter().fold(1, |size, axis| size.saturating_mul(axis.values.len()))
    }

    pub fn point(&self, mut number: usize) -> Point {
        let mut values = Vec::new();
        for axis in self.axes.iter().rev() {
            values.push((axis.name.clone(), axis.values[number % axis.values.len()]));
            number /= axis.values.len();
        }
        values.reverse();
        Point(values)
    }
}

impl Point {
    /// The values that name parameters of `spec`, as `Program::prepare` takes them.
    pub fn given(&self, spec: &Spec) -> Vec<Option<Value>> {
        let value = |name| self.0.iter().find(|set| set.0 == name).map(|set| set.1);
        spec.params.iter().map(|param| value(param.name)).collect()
    }
}

impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let values: Vec<_> =
            self.0.iter().map(|(name, value)| format!("{name} = {value}")).collect();
        f.write_str(&values.join(", "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(text: &str, ty: Type) -> String {
        match Axis::parse("x", text, ty) {
            Ok(axis) => axis.values.iter().map(Value::to_string).collect::<Vec<_>>().join(" "),
            Err(error) => error.to_string(),
        }
    }

    #[test]
    fn lists_and_ranges_are_read() {
        assert_eq!(shown("0.1:0.4:0.1, 1/4", Type::Real), "0.1 0.2 0.3 0.4 0.25");
        assert_eq!(shown("1:3,10:5:-4,1e6,1_000", Type::Int), "1 2 3 10 6 1000000 1000");
        assert_eq!(shown("false,1", Type::Bool), "false true");
    }

    #[test]
    fn mistakes_are_named() {
        assert_eq!(shown("2.5", Type::Int), "-p x=2.5: `2.5` is not a whole number within 64 bits");
        assert_eq!(shown("1,", Type::Real), "-p x=1,: `` is not a number");
        assert_eq!(shown("3:1", Type::Int), "-p x=3:1: steps of 1 do not lead from 3 to 1");
    }

    #[test]
    fn the_last_axis_varies_fastest() {
        let axis = |name, text| Axis::parse(name, text, Type::Int).unwrap();
        let sweep = Sweep::new(vec![axis("a", "1,2"), axis("b", "5:7")]).unwrap();
        assert_eq!((sweep.size(), sweep.point(4).to_string().as_str()), (6, "a = 2, b = 6"));
    }
}

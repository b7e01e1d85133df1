//! Numbers as text.

use std::fmt;

use crate::interface::program::Value;

/// The shortest text that reads back as the same number, with an exponent where that is shorter.
pub(crate) struct Exact(pub f64);

impl fmt::Display for Exact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.abs() {
            0.0 => f.write_str("0"),
            size if (1e-5..1e16).contains(&size) => write!(f, "{}", self.0),
            _ => write!(f, "{:e}", self.0),
        }
    }
}

/// `x` to so many significant digits.
pub(crate) fn significant(x: f64, digits: usize) -> f64 {
    format!("{x:.*e}", digits.max(1) - 1).parse().unwrap_or(x)
}

/// The sum, rounded to the digits that its larger term can vouch for.
pub(crate) fn tidy(start: f64, offset: f64) -> f64 {
    let (sum, scale) = (start + offset, start.abs().max(offset.abs()));
    if offset == 0.0 {
        return start;
    }
    match libm::ceil(libm::log10(scale / sum.abs())) {
        lost if lost >= 15.0 => 0.0,
        lost => significant(sum, 15 - lost.max(0.0) as usize),
    }
}

/// A number for people to read; one that does not exist is a dash.
pub(crate) struct Rounded {
    number: Option<f64>,
    digits: usize,
}

impl Rounded {
    pub fn new(number: f64, digits: usize) -> Rounded {
        Rounded { number: Some(number), digits }
    }

    /// A percentage that never rounds up to 100.
    pub fn share(share: f64) -> Rounded {
        let nines = if share < 1.0 { -exponent(1.0 - share) } else { 0 };
        let digits = 3.max(nines as usize + 1);
        Rounded::new(significant(100.0 * share, digits), digits)
    }

    /// The value and the ends of its interval, to the second digit of the half-width.
    pub fn interval(value: f64, low: Option<f64>, high: Option<f64>) -> [Rounded; 3] {
        let half_width = low.zip(high).map_or(f64::INFINITY, |(low, high)| (high - low) / 2.0);
        [Some(value), low, high].map(|number| {
            let digits = match number {
                _ if half_width == 0.0 => 10,
                Some(x) if half_width.is_finite() && x.is_normal() => {
                    (exponent(x) - exponent(half_width) + 2).clamp(2, 12) as usize
                }
                _ => 4,
            };
            Rounded { number, digits }
        })
    }
}

/// A positive number to two digits, for a sentence: `12,000`, `0.25`, `3e7`.
pub(crate) struct Rough(pub f64);

impl fmt::Display for Rough {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match significant(self.0, 2) {
            x if x == 0.0 || (1e-3..1e3).contains(&x) => write!(f, "{x}"),
            x if (1e3..1e6).contains(&x) => write!(f, "{},{:03}", x as u32 / 1000, x as u32 % 1000),
            x => write!(f, "{x:e}"),
        }
    }
}

fn exponent(x: f64) -> i32 {
    libm::floor(libm::log10(x.abs())) as i32
}

impl fmt::Display for Rounded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(x) = self.number.filter(|x| x.is_finite()) else { return f.write_str("-") };
        let rounded = significant(x, self.digits);
        if rounded.abs() >= 1e10 && self.digits < 10 {
            return write!(f, "{rounded:e}");
        }
        if rounded == x || self.digits >= 10 || !(1e-5..1e12).contains(&x.abs()) {
            return Exact(rounded).fmt(f);
        }
        let decimals = (self.digits as i32 - 1 - exponent(rounded)).max(0) as usize;
        write!(f, "{x:.decimals$}")
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Value::Bool(value) => value.fmt(f),
            Value::Int(value) => value.fmt(f),
            Value::Real(value) => Exact(value).fmt(f),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(value: f64, half_width: f64) -> String {
        let (low, high) = (Some(value - half_width), Some(value + half_width));
        let [value, low, high] = Rounded::interval(value, low, high);
        format!("{value} [{low}, {high}]")
    }

    #[test]
    fn digits_follow_the_half_width() {
        assert_eq!(shown(8.997585, 0.0812), "8.998 [8.916, 9.079]");
        assert_eq!(shown(123456.7, 1234.0), "123457 [122223, 124691]");
        assert_eq!(shown(1.23456e-9, 2e-11), "1.235e-9 [1.215e-9, 1.255e-9]");
        assert_eq!(shown(0.1 + 0.2, 0.0), "0.3 [0.3, 0.3]");
    }

    #[test]
    fn a_share_below_one_is_not_shown_as_all() {
        assert_eq!(Rounded::share(0.99999).to_string(), "99.999");
    }
}

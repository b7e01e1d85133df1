//! Interval arithmetic: each result encloses every value that the operation can give.

use crate::model::{BinaryOp, Type, UnaryOp};

/// Past this, an `f64` no longer tells neighbouring integers apart.
const EXACT: f64 = (1u64 << 52) as f64;

/// Encloses every value that something can take. A `bool` is 0 or 1.
///
/// Rounding never reverses an order, so applying an operation to the ends bounds its rounded results.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ANY: Interval = Interval { low: f64::NEG_INFINITY, high: f64::INFINITY };
    pub const NOT_NEGATIVE: Interval = Interval { low: 0.0, high: f64::INFINITY };
    pub const ZERO: Interval = Interval { low: 0.0, high: 0.0 };
    const ONE: Interval = Interval { low: 1.0, high: 1.0 };
    const EITHER: Interval = Interval { low: 0.0, high: 1.0 };

    pub fn new(low: f64, high: f64) -> Interval {
        if low <= high { Interval { low, high } } else { Interval::ANY }
    }

    pub fn point(value: f64) -> Interval {
        Interval::new(value, value)
    }

    pub fn of_type(ty: Type) -> Interval {
        if ty == Type::Bool { Interval::EITHER } else { Interval::ANY }
    }

    pub fn hull(self, other: Interval) -> Interval {
        Interval { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn not_negative(self) -> Interval {
        Interval { low: self.low.max(0.0), high: self.high.max(0.0) }
    }

    /// Widens the ends that are too large to be exact as integers.
    pub fn integral(self) -> Interval {
        let low = if self.low < -EXACT { f64::NEG_INFINITY } else { self.low.min(EXACT) };
        let high = if self.high > EXACT { f64::INFINITY } else { self.high.max(-EXACT) };
        Interval { low, high }
    }

    pub fn is_not_negative(self) -> bool {
        self.low >= 0.0
    }

    pub fn excludes_zero(self) -> bool {
        self.low > 0.0 || self.high < 0.0
    }

    pub fn is_index_below(self, len: i64) -> bool {
        self.low >= 0.0 && self.high < len as f64
    }

    /// An integer in it is exact as a float, and far from overflow.
    pub fn is_small(self) -> bool {
        -EXACT < self.low && self.high < EXACT
    }

    /// The value of a test that is known to hold always, or never, or neither.
    fn decided(always: bool, never: bool) -> Interval {
        match (always, never) {
            (true, _) => Interval::ONE,
            (_, true) => Interval::ZERO,
            _ => Interval::EITHER,
        }
    }

    /// As a `bool`.
    pub fn truth(self) -> Interval {
        Interval::decided(self.excludes_zero(), self == Interval::ZERO)
    }

    fn corners(self, other: Interval, apply: impl Fn(f64, f64) -> f64) -> Interval {
        let values = [self.low, self.high]
            .map(|a| [other.low, other.high].map(|b| Interval::point(apply(a, b))));
        values.into_iter().flatten().reduce(Interval::hull).unwrap_or(Interval::ANY)
    }

    pub fn unary(self, op: UnaryOp) -> Interval {
        let Interval { low, high } = self;
        match op {
            UnaryOp::Negate => Interval::new(-high, -low),
            UnaryOp::Not => Interval::new(1.0 - high, 1.0 - low),
            UnaryOp::Abs => Interval::new(low.max(-high).max(0.0), high.max(-low)),
            UnaryOp::Floor | UnaryOp::Ceil | UnaryOp::Round => {
                Interval::new(low.floor(), high.ceil())
            }
            UnaryOp::Sqrt => Interval::new(low.max(0.0).sqrt(), high.max(0.0).sqrt()),
            UnaryOp::Exp if high <= 0.0 => Interval::EITHER,
            UnaryOp::Exp => Interval::NOT_NEGATIVE,
            UnaryOp::Sin | UnaryOp::Cos => Interval::new(-1.0, 1.0),
            UnaryOp::BitNot | UnaryOp::Log => Interval::ANY,
        }
    }

    /// `ty` is that of the result.
    pub fn binary(self, op: BinaryOp, other: Interval, ty: Type) -> Interval {
        use BinaryOp::*;
        let (a, b) = (self, other);
        match op {
            Add => Interval::new(a.low + b.low, a.high + b.high),
            Subtract => Interval::new(a.low - b.high, a.high - b.low),
            // An infinite end only stands for ever larger values, and 0 times those is 0.
            Multiply => a.corners(b, |a, b| if a == 0.0 || b == 0.0 { 0.0 } else { a * b }),
            Divide if a == Interval::ZERO => a,
            Divide if b.excludes_zero() => {
                let exact = a.corners(b, |a, b| if b.is_infinite() { 0.0 } else { a / b });
                if ty == Type::Int { exact.unary(UnaryOp::Floor) } else { exact }
            }
            // A divisor that does not fault is at least 1 in size.
            Divide if ty == Type::Int && a.low >= 0.0 && b.low >= 0.0 => a.hull(Interval::ZERO),
            Divide if ty == Type::Int => a.hull(a.unary(UnaryOp::Negate)),
            Divide | Pow if a.low >= 0.0 && (op == Pow || b.low >= 0.0) => Interval::NOT_NEGATIVE,
            Remainder => {
                let largest = (b.unary(UnaryOp::Abs).high - 1.0).max(0.0);
                Interval::new(a.low.max(-largest).min(0.0), a.high.min(largest).max(0.0))
            }
            Min | And => Interval::new(a.low.min(b.low), a.high.min(b.high)),
            Max | Or => Interval::new(a.low.max(b.low), a.high.max(b.high)),
            Equal => Interval::decided(a == b && a.low == a.high, a.high < b.low || b.high < a.low),
            NotEqual => a.binary(Equal, b, ty).unary(UnaryOp::Not),
            Less => Interval::decided(a.high < b.low, a.low >= b.high),
            LessEqual => Interval::decided(a.high <= b.low, a.low > b.high),
            Greater => b.binary(Less, a, ty),
            GreaterEqual => b.binary(LessEqual, a, ty),
            Divide | Pow | BitAnd | BitOr | BitXor | ShiftLeft | ShiftRight => Interval::ANY,
        }
    }
}

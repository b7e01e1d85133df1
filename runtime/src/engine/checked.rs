//! Arithmetic that faults where a model's own would give a wrong number.

use super::Outcome;
use crate::interface::fault::{Cause, Fault, LOOP_LIMIT, Quantity};
use crate::interface::spec::{PlaceIndex, Site};

/// A line of the model's main file.
#[inline(always)]
pub const fn line(line: u32) -> Site {
    Site { file: 0, line }
}

#[inline(always)]
pub const fn site(file: u32, line: u32) -> Site {
    Site { file, line }
}

#[cold]
#[inline(never)]
fn overflow(site: Site) -> Fault {
    Fault::new(Cause::Overflow, site)
}

#[cold]
#[inline(never)]
fn by_zero(site: Site) -> Fault {
    Fault::new(Cause::DivisionByZero, site)
}

#[cold]
#[inline(never)]
pub(super) fn invalid(quantity: Quantity, value: f64, site: Site) -> Fault {
    Fault::new(Cause::Invalid { quantity, value }, site)
}

#[cold]
#[inline(never)]
fn out_of_range(index: i64, len: i64, site: Site) -> Fault {
    Fault::new(Cause::IndexOutOfRange { index, len }, site)
}

#[cold]
#[inline(never)]
fn negative(place: u32, value: i64, site: Site) -> Fault {
    Fault::new(Cause::NegativeMarking { place: PlaceIndex(place), value }, site)
}

#[inline(always)]
fn fits(result: Option<i64>, site: Site) -> Outcome<i64> {
    match result {
        Some(value) => Ok(value),
        None => Err(overflow(site)),
    }
}

#[inline(always)]
pub fn add(a: i64, b: i64, site: Site) -> Outcome<i64> {
    fits(a.checked_add(b), site)
}

#[inline(always)]
pub fn sub(a: i64, b: i64, site: Site) -> Outcome<i64> {
    fits(a.checked_sub(b), site)
}

#[inline(always)]
pub fn mul(a: i64, b: i64, site: Site) -> Outcome<i64> {
    fits(a.checked_mul(b), site)
}

#[inline(always)]
pub fn div(a: i64, b: i64, site: Site) -> Outcome<i64> {
    if b == 0 { Err(by_zero(site)) } else { fits(a.checked_div(b), site) }
}

#[inline(always)]
pub fn rem(a: i64, b: i64, site: Site) -> Outcome<i64> {
    if b == 0 { Err(by_zero(site)) } else { Ok(a.wrapping_rem(b)) }
}

#[inline(always)]
pub fn neg(a: i64, site: Site) -> Outcome<i64> {
    fits(a.checked_neg(), site)
}

#[inline(always)]
pub fn abs(a: i64, site: Site) -> Outcome<i64> {
    fits(a.checked_abs(), site)
}

#[inline]
pub fn shl(a: i64, by: i64, site: Site) -> Outcome<i64> {
    let shifted = (0..64).contains(&by).then(|| i128::from(a) << by);
    fits(shifted.and_then(|wide| i64::try_from(wide).ok()), site)
}

#[inline]
pub fn shr(a: i64, by: i64, site: Site) -> Outcome<i64> {
    fits((0..64).contains(&by).then(|| a >> by), site)
}

#[inline(always)]
pub fn divide(a: f64, b: f64, site: Site) -> Outcome<f64> {
    if b == 0.0 { Err(by_zero(site)) } else { Ok(a / b) }
}

#[inline(always)]
pub fn number(value: f64, site: Site) -> Outcome<f64> {
    if value.is_nan() { Err(invalid(Quantity::Number, value, site)) } else { Ok(value) }
}

/// A real without a fraction, as an integer.
#[inline]
fn whole(value: f64, site: Site) -> Outcome<i64> {
    const BOUND: f64 = -(i64::MIN as f64);
    fits((-BOUND..BOUND).contains(&number(value, site)?).then_some(value as i64), site)
}

#[inline]
pub fn floor(value: f64, site: Site) -> Outcome<i64> {
    whole(value.floor(), site)
}

#[inline]
pub fn ceil(value: f64, site: Site) -> Outcome<i64> {
    whole(value.ceil(), site)
}

#[inline]
pub fn round(value: f64, site: Site) -> Outcome<i64> {
    whole(value.round(), site)
}

#[inline]
pub fn sqrt(value: f64, site: Site) -> Outcome<f64> {
    number(value.sqrt(), site)
}

pub fn exp(value: f64) -> f64 {
    libm::exp(value)
}

pub fn log(value: f64, site: Site) -> Outcome<f64> {
    number(libm::log(value), site)
}

pub fn sin(value: f64, site: Site) -> Outcome<f64> {
    number(libm::sin(value), site)
}

pub fn cos(value: f64, site: Site) -> Outcome<f64> {
    number(libm::cos(value), site)
}

#[inline]
pub fn pow(base: f64, exponent: f64, site: Site) -> Outcome<f64> {
    number(if exponent == 2.0 { base * base } else { libm::pow(base, exponent) }, site)
}

#[inline(always)]
pub fn index(index: i64, len: i64, site: Site) -> Outcome<i64> {
    if (index as u64) < len as u64 { Ok(index) } else { Err(out_of_range(index, len, site)) }
}

/// The colour `by` places on from `colour` in a cyclic class.
#[inline(always)]
pub fn shift(colour: i64, by: i64, size: i64) -> i64 {
    let moved = colour + by;
    if (moved as u64) < size as u64 { moved } else { moved.rem_euclid(size) }
}

/// The quotient and the remainder of an instance's number, which fits in 32 bits.
#[inline(always)]
pub fn digit(number: i64, base: i64) -> (i64, i64) {
    ((number as u32 / base as u32).into(), (number as u32 % base as u32).into())
}

/// Where each subclass starts, and then the size of the class.
pub fn starts(sizes: &[i64], site: Site) -> Outcome<std::sync::Arc<[i64]>> {
    let mut starts = vec![0];
    for (position, &size) in sizes.iter().enumerate() {
        starts.push(add(starts[position], size, site)?);
    }
    Ok(starts.into())
}

#[inline]
pub fn subclass(starts: &[i64], colour: i64) -> i64 {
    starts[1..].iter().map(|&start| i64::from(start <= colour)).sum()
}

/// The position in `0..len` at which the ascending `key` is `wanted`.
pub fn search(len: i64, wanted: i64, key: impl Fn(i64) -> i64) -> Option<i64> {
    let (mut low, mut high) = (0, len);
    while low < high {
        let middle = low.midpoint(high);
        if key(middle) < wanted { low = middle + 1 } else { high = middle }
    }
    (low < len && key(low) == wanted).then_some(low)
}

/// An integer as a float, if its size is within `limit`.
#[inline(always)]
pub fn exact(value: i64, limit: f64) -> Option<f64> {
    Some(value as f64).filter(|value| value.abs() <= limit)
}

/// Calls `work`. Only as an argument can a closure be marked for inlining.
#[inline(always)]
pub fn attempt<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    work()
}

#[inline(always)]
pub fn select<T: Copy>(test: bool, yes: T, no: T) -> T {
    if test { yes } else { no }
}

/// `value` or 0, without a branch.
#[inline(always)]
pub fn or_zero(keep: bool, value: f64) -> f64 {
    f64::from_bits(value.to_bits() & u64::from(keep).wrapping_neg())
}

/// Passes over a fault in a sub-state that no replica is in, whose instances have no weight yet.
#[cold]
pub fn excuse(fault: Fault, copies: f64, has_excused: &mut bool) -> Outcome<f64> {
    *has_excused = true;
    if copies > 0.0 { Err(fault) } else { Ok(0.0) }
}

/// The new marking of a place.
#[inline(always)]
pub fn tokens(value: i64, place: u32, site: Site) -> Outcome<i64> {
    if value < 0 { Err(negative(place, value, site)) } else { Ok(value) }
}

/// The initial level of a fluid place.
pub fn level(value: f64, top: f64, site: Site) -> Outcome<f64> {
    match () {
        () if top.is_nan() || top < 0.0 => Err(invalid(Quantity::Level, top, site)),
        () if value > top => Err(invalid(Quantity::Level, value, site)),
        () => magnitude(value, Quantity::Level, site),
    }
}

/// A rate, weight or the like: finite and not negative.
#[inline(always)]
pub fn magnitude(value: f64, quantity: Quantity, site: Site) -> Outcome<f64> {
    if (0.0..f64::INFINITY).contains(&value) {
        Ok(value)
    } else {
        Err(invalid(quantity, value, site))
    }
}

/// A number of tokens, servers or replicas.
#[inline(always)]
pub fn count(value: i64, quantity: Quantity, site: Site) -> Outcome<i64> {
    if value < 0 { Err(invalid(quantity, value as f64, site)) } else { Ok(value) }
}

#[inline(always)]
pub fn reward(value: f64, site: Site) -> Outcome<f64> {
    if value.is_finite() { Ok(value) } else { Err(invalid(Quantity::Reward, value, site)) }
}

#[inline(always)]
pub fn assert(holds: bool, site: Site) -> Outcome {
    if holds { Ok(()) } else { Err(Fault::new(Cause::AssertFailed, site)) }
}

/// Moves a fault from a line of code that serves many activities of one shape, to the line of the
/// activity that it was run for.
#[cold]
pub fn relocate(mut fault: Fault, moves: &[(Site, i64)]) -> Fault {
    if let Some(site) = &mut fault.0.site
        && let Some(&(_, line)) = moves.iter().find(|(from, _)| from == site)
    {
        site.line = line as u32;
    }
    fault
}

/// The iterations that are left to the loops of one gate.
pub struct Fuel(u64);

impl Fuel {
    #[inline]
    pub fn full() -> Fuel {
        Fuel(LOOP_LIMIT)
    }

    #[inline]
    pub fn burn(&mut self, site: Site) -> Outcome {
        if self.0 == 0 {
            return Err(Fault::new(Cause::EndlessGate, site));
        }
        self.0 -= 1;
        Ok(())
    }
}

//! What runs have shown of each step: how often it happened, and whether it could have.
//!
//! A step that was possible and hardly ever happened may change a measure in a way that no interval
//! shows. [`super::Recorder`] gathers this evidence, and `estimate::doubt` weighs it.

use crate::interface::spec::StepIndex;

#[derive(Clone, Debug, Default)]
pub struct Evidence {
    /// By step, as far as the last of which something is known.
    pub(crate) steps: Vec<Sightings>,
    /// The stable markings that were inspected.
    pub(crate) inspections: u64,
    pub(crate) time: f64,
    /// Some run made a random choice between steps.
    pub(crate) has_chosen: bool,
}

/// What is known of one step. The sums run over inspections.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sightings {
    /// The trials in which it happened while it was watched. A trial is a replication, or a slice of
    /// a long run, so that a burst counts once.
    pub trials: u64,
    /// Its exponential rates, and the number of instances that had one.
    pub rate: f64,
    pub instances: f64,
    /// Its probabilities in the choices that it was likely to lose, and the number of those.
    pub chance: f64,
    pub choices: f64,
    /// Its clocks with other delays: their number, and their delays and ages.
    pub clocks: f64,
    pub delay: f64,
    pub age: f64,
    /// One over the least of those delays, and the greatest of those ages.
    pub fastest: f64,
    pub oldest: f64,
    /// For an activity that is uneven: the lowest of its rates, and of its probabilities.
    pub slowest: Lowest,
    pub unlikeliest: Lowest,
}

/// The rates or probabilities of the lowest order of magnitude that has been seen.
#[derive(Clone, Copy, Debug, Default)]
pub struct Lowest {
    /// Their logarithm to base 16, rounded down.
    pub order: i32,
    pub sum: f64,
    pub count: f64,
}

impl Lowest {
    /// Takes `count` equal values, which add up to `sum`.
    pub(super) fn add(&mut self, sum: f64, count: f64) {
        self.absorb(Lowest { order: libm::ilogb(sum / count) >> 2, sum, count });
    }

    fn absorb(&mut self, other: Lowest) {
        if self.count == 0.0 || other.count > 0.0 && other.order < self.order {
            *self = other;
        } else if other.order == self.order {
            (self.sum, self.count) = (self.sum + other.sum, self.count + other.count);
        }
    }
}

impl Sightings {
    fn absorb(&mut self, other: &Sightings) {
        self.trials += other.trials;
        self.rate += other.rate;
        self.instances += other.instances;
        self.chance += other.chance;
        self.choices += other.choices;
        self.clocks += other.clocks;
        self.delay += other.delay;
        self.age += other.age;
        self.fastest = self.fastest.max(other.fastest);
        self.oldest = self.oldest.max(other.oldest);
        self.slowest.absorb(other.slowest);
        self.unlikeliest.absorb(other.unlikeliest);
    }
}

impl Evidence {
    pub(crate) fn of(&self, step: StepIndex) -> Sightings {
        self.steps.get(step.index()).copied().unwrap_or_default()
    }

    pub(super) fn of_mut(&mut self, step: StepIndex) -> &mut Sightings {
        self.reach(step.index() + 1);
        &mut self.steps[step.index()]
    }

    fn reach(&mut self, len: usize) {
        self.steps.resize(self.steps.len().max(len), Sightings::default());
    }

    pub(crate) fn absorb(&mut self, other: &Evidence) {
        self.reach(other.steps.len());
        self.steps.iter_mut().zip(&other.steps).for_each(|(own, other)| own.absorb(other));
        self.inspections += other.inspections;
        self.time += other.time;
        self.has_chosen |= other.has_chosen;
    }

    /// Empties it, and keeps its buffer.
    pub(crate) fn clear(&mut self) {
        self.steps.clear();
        (self.inspections, self.time, self.has_chosen) = (0, 0.0, false);
    }
}

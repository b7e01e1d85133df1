//! What a program sees of a run that it drives. `A` is the `Activity` enum of a generated simulator.

/// The completion of an activity.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event<A> {
    /// When it happened.
    pub time: f64,
    /// Which activity completed, with its binding.
    pub activity: A,
    /// The name of the case that was chosen, or its number from 1 if it has no name.
    pub case: Option<&'static str>,
}

/// The timing of a run at one instant: with the marking, its total state.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Snapshot<A> {
    /// The present time.
    pub time: f64,
    /// How long the marking has been as it is.
    pub elapsed: f64,
    /// How long it will stay so unless something comes from outside; infinite if for ever.
    pub remaining: f64,
    /// One for each busy server or firing in progress, and each that `memory age` keeps.
    ///
    /// Exponential activities in anonymous replicas or with colours have none, since they race as
    /// one event.
    pub clocks: Vec<Clock<A>>,
}

/// A delay that has begun.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Clock<A> {
    /// Whose delay it is.
    pub activity: A,
    /// How long it has run.
    pub elapsed: f64,
    /// How long it has yet to run; infinite at a rate of 0.
    pub remaining: f64,
    /// False while `memory age` keeps it for an activity that is disabled.
    pub is_running: bool,
}

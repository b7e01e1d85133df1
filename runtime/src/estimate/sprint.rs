//! Lets a group of runs go ahead in vector lanes. Their courses are the same without, so whether
//! this is used, and for how long, changes no result.

use super::pacer::{Pacer, Run, Stop};
use crate::program::{Runner, Sprint};

/// Fewer runs than this are faster one by one.
const WORTH_A_SPRINT: usize = 3;

impl Pacer<'_> {
    pub fn can_sprint(&self, runs: usize) -> bool {
        runs >= WORTH_A_SPRINT && self.crew.can_sprint()
    }

    /// Advances each run by at most `events`, and not past its time.
    pub fn sprint(&mut self, runs: &mut [(&mut Run, f64)], events: u64) -> Result<Sprint, Stop> {
        self.poll(runs[0].0)?;
        let longest = runs.iter().map(|(run, _)| run.events()).max().unwrap_or(0);
        // The last event before a limit is left to the scalar engine, which ends in a stable marking.
        let events =
            events.min(self.limit.saturating_sub(longest)).saturating_sub(1).min(self.crew.stride);
        if events == 0 {
            return Ok(Sprint { steps: 0, stopped: u32::MAX });
        }
        let runners = runs.iter_mut().map(|(run, until)| Runner {
            trajectory: &mut *run.trajectory,
            log: &mut run.log,
            until: *until,
        });
        let sprint = self.crew.prepared.sprint(&mut runners.collect::<Vec<_>>(), events);
        for (run, _) in runs {
            self.count(run);
        }
        Ok(sprint)
    }

    /// Takes the runs most of the way through `events`. One that meets anything unusual drops out.
    pub fn sprint_for(&mut self, runs: Vec<&mut Run>, mut events: u64) -> Result<(), Stop> {
        let mut runs: Vec<_> = runs.into_iter().map(|run| (run, f64::INFINITY)).collect();
        while self.can_sprint(runs.len()) {
            let sprint = self.sprint(&mut runs, events)?;
            events -= sprint.steps;
            let mut stopped = (0..runs.len()).map(|lane| sprint.has_stopped(lane));
            runs.retain(|_| stopped.next() == Some(false));
        }
        Ok(())
    }
}

//! Deals numbered tasks to threads.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;

const STACK_BYTES: usize = 16 << 20;

/// Which thread does which task. It changes the speed, and never the outcome.
#[derive(Clone, Copy)]
pub enum Deal {
    /// Each takes the next, so that little is lost when a task stops early.
    InOrder,
    /// Each has a block of neighbours, and then helps from the far end of another's. Runs that
    /// outlive the round thus stay with one thread, apart in memory from those of the others.
    InBlocks,
}

/// A panic that poisons a lock is raised again when its thread is joined.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Calls `work` for each of `tasks`, again and again until it says that the task is done.
pub fn on_threads(
    threads: usize,
    tasks: &[usize],
    deal: Deal,
    work: &(dyn Fn(usize) -> bool + Sync),
) {
    let blocks = match deal {
        Deal::InOrder => 1,
        Deal::InBlocks => threads.max(1),
    };
    let edge = |block: usize| block * tasks.len() / blocks;
    let block = |block| VecDeque::from(tasks[edge(block)..edge(block + 1)].to_vec());
    let queues: Mutex<Vec<_>> = Mutex::new((0..blocks).map(block).collect());
    let next = |thread: usize, unfinished: Option<usize>| {
        let mut queues = locked(&queues);
        let own = &mut queues[thread % blocks];
        match unfinished {
            // A thread's last two tasks take turns, so that to the end there is one to take over.
            Some(task) if blocks > 1 && own.len() == 1 => own.push_back(task),
            Some(task) => return Some(task),
            None => {}
        }
        own.pop_front().or_else(|| queues.iter_mut().max_by_key(|queue| queue.len())?.pop_back())
    };
    let serve = &|thread| {
        let mut unfinished = None;
        while let Some(task) = next(thread, unfinished) {
            unfinished = (!work(task)).then_some(task);
        }
    };
    thread::scope(|scope| {
        for thread in 1..threads {
            // The others take over the share of a thread that the system refuses.
            let builder = thread::Builder::new().stack_size(STACK_BYTES);
            let _ = builder.spawn_scoped(scope, move || serve(thread));
        }
        serve(0);
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_task_gets_the_turns_that_it_needs() {
        for deal in [Deal::InOrder, Deal::InBlocks] {
            for (threads, tasks) in [(0, 0), (1, 5), (2, 32), (3, 4), (7, 100)] {
                let (tasks, turns) = (Vec::from_iter(0..tasks), Mutex::new(vec![0; tasks]));
                on_threads(threads, &tasks, deal, &|task| {
                    let turns = &mut locked(&turns)[task];
                    *turns += 1;
                    *turns > task % 3
                });
                assert!(locked(&turns).iter().enumerate().all(|(task, &n)| n == 1 + task % 3));
            }
        }
    }
}

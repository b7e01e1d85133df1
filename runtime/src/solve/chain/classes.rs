//! Communicating classes, the strongly connected components of the chain, by Tarjan's algorithm
//! without recursion.

use super::Matrix;

/// Classes are numbered so that every transition leads to the same class or a lower one.
pub struct Classes {
    of: Vec<u32>,
    /// Whether no transition leaves the class.
    pub closed: Vec<bool>,
}

const NONE: u32 = u32::MAX;

impl Classes {
    /// The classes of the states that can be reached from `roots`.
    pub fn find(matrix: &Matrix, roots: impl IntoIterator<Item = u32>) -> Classes {
        let mut of = vec![NONE; matrix.len()];
        let mut order = vec![NONE; matrix.len()];
        let (mut visited, mut count) = (0, 0);
        let mut open = Vec::new();
        // A state, the next of its transitions, and the earliest open state that it reaches.
        let mut path: Vec<(u32, u32, u32)> = Vec::new();
        for root in roots {
            if order[root as usize] == NONE {
                path.push((root, 0, NONE));
            }
            while let Some((state, next, low)) = path.last_mut() {
                let here = *state as usize;
                if order[here] == NONE {
                    (order[here], *low) = (visited, visited);
                    visited += 1;
                    open.push(*state);
                }
                if let Some(&target) = matrix.columns(here).get(*next as usize) {
                    *next += 1;
                    if order[target as usize] == NONE {
                        path.push((target, 0, NONE));
                    } else if of[target as usize] == NONE {
                        *low = order[target as usize].min(*low);
                    }
                    continue;
                }
                let low = *low;
                path.pop();
                if low == order[here] {
                    while let Some(member) = open.pop() {
                        of[member as usize] = count;
                        if member as usize == here {
                            break;
                        }
                    }
                    count += 1;
                } else if let Some(parent) = path.last_mut() {
                    parent.2 = parent.2.min(low);
                }
            }
        }
        let mut closed = vec![true; count as usize];
        for (state, &class) in of.iter().enumerate().filter(|(_, class)| **class != NONE) {
            if count > 1 && matrix.columns(state).iter().any(|&to| of[to as usize] != class) {
                closed[class as usize] = false;
            }
        }
        Classes { of, closed }
    }

    /// Absent for a state that cannot be reached.
    pub fn of(&self, state: usize) -> Option<usize> {
        (self.of[state] != NONE).then_some(self.of[state] as usize)
    }

    /// Whether the chain can reach this state, and then returns to it for ever.
    pub fn is_recurrent(&self, state: usize) -> bool {
        self.of(state).is_some_and(|class| self.closed[class])
    }

    pub fn is_transient(&self, state: usize) -> bool {
        self.of(state).is_some_and(|class| !self.closed[class])
    }

    /// The states that can be reached, by class and then by number.
    pub fn members(&self) -> Vec<u32> {
        let mut states: Vec<u32> = (0..self.of.len() as u32).collect();
        states.retain(|&state| self.of[state as usize] != NONE);
        states.sort_by_key(|&state| self.of[state as usize]);
        states
    }
}

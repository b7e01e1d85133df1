//! The linear equations of a Markov chain with a leak, by sparse elimination without subtraction
//! (Grassmann, Taksar and Heyman), so that a probability of 1e-100 keeps all its digits.
//!
//! State `i` has flows `F[i][j]` and a leak, and `D[i]` is their sum. The backward equations are
//! `D[i] x[i] = b[i] + Σ F[i][j] x[j]`, and the forward ones are their transpose.

/// A row longer than this drops the flows that elimination has added, where they are below this share
/// of its greatest. That keeps three dimensions affordable, and the solution is only a guide.
const LONG_ROW: usize = 64;
const SLIGHT: f64 = 1e-4;

type Entries = Vec<(u32, f64)>;

pub struct Chain {
    /// By state: the factors by which the later states were put into it, from the last one down.
    later: Vec<Entries>,
    /// By state: its flows to the earlier states, once the later ones are gone.
    earlier: Vec<Entries>,
    totals: Vec<f64>,
    /// The multiplications that it took.
    pub work: u64,
}

impl Chain {
    /// `row` gives a state's flows to its visitor, and returns its leak. The last states are
    /// eliminated first. It is `None` if that takes more than `most_work`.
    pub fn new(
        len: usize,
        most_work: u64,
        row: impl Fn(usize, &mut dyn FnMut(usize, f64)) -> f64,
    ) -> Option<Chain> {
        let (later, earlier) = (vec![Vec::new(); len], vec![Vec::new(); len]);
        let mut chain = Chain { later, earlier, totals: vec![0.0; len], work: 0 };
        let (mut flows, mut leaks) = (vec![0.0; len], vec![0.0; len]);
        let mut touched = Vec::new();
        for state in (0..len).rev() {
            let mut last = state;
            let add = |flows: &mut [f64], touched: &mut Vec<u32>, to: usize, flow: f64| {
                if flows[to] == 0.0 && to < state {
                    touched.push(to as u32);
                }
                flows[to] += flow;
            };
            let mut leak = row(state, &mut |to, flow| {
                add(&mut flows, &mut touched, to, flow);
                last = last.max(to);
            });
            let own = touched.len();
            for other in (state + 1..=last).rev() {
                if flows[other] > 0.0 {
                    let factor = std::mem::take(&mut flows[other]) / chain.totals[other];
                    let entries: &Entries = &chain.earlier[other];
                    entries.iter().for_each(|&(to, flow)| {
                        add(&mut flows, &mut touched, to as usize, factor * flow)
                    });
                    leak += factor * leaks[other];
                    chain.work += entries.len() as u64;
                    chain.later[state].push((other as u32, factor));
                }
            }
            flows[state] = 0.0;
            let greatest = touched.iter().map(|&to| flows[to as usize]).fold(0.0, f64::max);
            let least = if touched.len() > LONG_ROW { SLIGHT * greatest } else { 0.0 };
            let left = touched.drain(..).map(|to| (to, std::mem::take(&mut flows[to as usize])));
            let left = left.enumerate().filter(|&(at, (_, flow))| at < own || flow > least);
            chain.earlier[state] = left.map(|(_, entry)| entry).collect();
            let total = leak + chain.earlier[state].iter().map(|entry| entry.1).sum::<f64>();
            (leaks[state], chain.totals[state]) = (leak, total.max(f64::MIN_POSITIVE));
            if chain.work > most_work {
                return None;
            }
        }
        Some(chain)
    }

    /// The multiplications of one solution.
    pub fn size(&self) -> usize {
        self.later.iter().chain(&self.earlier).map(|entries| 1 + entries.len()).sum()
    }

    pub fn backward(&self, mut x: Vec<f64>) -> Vec<f64> {
        let dot = |entries: &Entries, x: &[f64]| -> f64 {
            entries.iter().map(|&(at, factor)| factor * x[at as usize]).sum()
        };
        for state in (0..x.len()).rev() {
            x[state] += dot(&self.later[state], &x);
        }
        for state in 0..x.len() {
            x[state] = (x[state] + dot(&self.earlier[state], &x)) / self.totals[state];
        }
        x
    }

    /// With a source of 1 in the first state.
    pub fn forward(&self) -> Vec<f64> {
        let mut x = vec![0.0; self.totals.len()];
        x[0] = 1.0 / self.totals[0];
        for state in 0..x.len() {
            for &(to, factor) in &self.later[state] {
                x[to as usize] += x[state] * factor;
            }
        }
        x
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A walk that goes up at 1 and down at 9, and leaks from both ends: the gambler's ruin.
    #[test]
    fn a_tiny_chance_of_winning_keeps_its_digits() {
        const LEN: usize = 100;
        let row = |state: usize, flow: &mut dyn FnMut(usize, f64)| {
            let mut leak = 0.0;
            if state + 1 < LEN {
                flow(state + 1, 1.0)
            } else {
                leak += 1.0
            }
            if state > 0 {
                flow(state - 1, 9.0)
            } else {
                leak += 9.0
            }
            leak
        };
        let chain = Chain::new(LEN, u64::MAX, row).unwrap();
        let exact = 8.0 / (libm::pow(9.0, LEN as f64 + 1.0) - 1.0);
        let wins = chain.backward((0..LEN).map(|state| f64::from(state == LEN - 1)).collect());
        assert!((wins[0] / exact - 1.0).abs() < 1e-12, "{} for {exact}", wins[0]);
        assert!((chain.forward()[LEN - 1] / exact - 1.0).abs() < 1e-12);
        assert!(Chain::new(LEN, 10, row).is_none());
    }
}

//! GreatSPN's two formats, and the rules of its nets that both share.

mod clocks;
mod definitions;
mod degree;
mod density;
pub mod net_file;
mod pages;
pub mod project;
mod record;

use super::expr::Expr;
use super::net::{ImportedNet, Servers, Timing};

/// To be called once the net is whole.
fn finish(net: &mut ImportedNet) {
    let structure = degree::Structure::new(net);
    let mut warnings = Vec::new();
    for transition in &net.transitions {
        let message = match (&transition.timing, &transition.servers) {
            (Timing::General(_), Servers::One) => {
                "it may be enabled several times at once. It gets one server, as in GreatSPN's editor \
                 and numerical solver; its simulators give it unlimited servers (`servers inf;`)"
            }
            (Timing::General(_), _) => {
                "it may be enabled several times at once. It gets the servers that the file gives, as \
                 in GreatSPN's simulators; its editor and numerical solver give it one"
            }
            (Timing::Exponential(Expr::Apply(..)), Servers::Infinite | Servers::UpTo(_)) => {
                "it may be enabled several times at once, and keeps its servers. GreatSPN's editor \
                 hands a rate that is a formula to its solvers with one server"
            }
            _ => continue,
        };
        if structure.degree_may_pass_one(transition) {
            warnings.push(transition.origin.problem(message));
        }
    }
    let resets = clocks::resets(&structure);
    net.warnings.extend(warnings);
    clocks::apply(net, resets);
}

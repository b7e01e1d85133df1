//! Whether a transition can be enabled more than once at a time, judged from the arcs alone.

use index_vec::IndexVec;

use crate::import::bag::Set;
use crate::import::colour::Colour;
use crate::import::net::{Arc, ArcKind, ClassId, ImportedNet, PlaceId, Transition, TransitionId};

pub struct Structure<'a> {
    pub net: &'a ImportedNet,
    /// The transitions with an arc to each place.
    pub fillers: IndexVec<PlaceId, Vec<TransitionId>>,
    /// The transitions with an input arc from each place.
    pub takers: IndexVec<PlaceId, Vec<TransitionId>>,
}

/// A place's tokens, counted all together or by their colour on one axis.
type Count = (PlaceId, Option<usize>);

/// Arcs that the search for one bound may look at before it gives up.
const PATIENCE: usize = 20_000;
const LARGEST_SET: usize = 200;

impl<'a> Structure<'a> {
    pub fn new(net: &'a ImportedNet) -> Structure<'a> {
        let with_arcs = |kind| {
            let mut lists: IndexVec<_, _> = net.places.iter().map(|_| Vec::new()).collect();
            for (id, transition) in net.transitions.iter_enumerated() {
                transition.arcs(kind).for_each(|arc| lists[arc.place].push(id));
            }
            lists
        };
        Structure { net, fillers: with_arcs(ArcKind::Output), takers: with_arcs(ArcKind::Input) }
    }

    pub fn degree_may_pass_one(&self, transition: &Transition) -> bool {
        let mut inputs = transition.arcs(ArcKind::Input).peekable();
        inputs.peek().is_some()
            && !inputs.any(|arc| {
                let taken =
                    arc.bag.weights().filter_map(|weight| weight.as_int()).max().unwrap_or(0);
                let limit = taken.saturating_mul(2).saturating_sub(1);
                self.counts(arc.place)
                    .any(|count| self.is_bounded(&mut vec![count], limit, &mut { PATIENCE }))
            })
    }

    /// Grows `set` into one whose tokens no transition adds to, and which starts with at most
    /// `limit` of them.
    fn is_bounded(&self, set: &mut Vec<Count>, limit: i64, patience: &mut usize) -> bool {
        let initial = set.iter().map(|&count| self.initial(count));
        let initial = initial.into_iter().try_fold(0i64, |sum, tokens| sum.checked_add(tokens?));
        if initial.is_none_or(|initial| initial > limit) || set.len() > LARGEST_SET {
            return false;
        }
        let class = |(place, axis): Count| axis.map(|axis| self.net.places[place].domain[axis]);
        let fillers = set
            .iter()
            .flat_map(|&(place, _)| &self.fillers[place])
            .map(|&id| &self.net.transitions[id]);
        *patience = patience.saturating_sub(fillers.clone().map(|filler| filler.arcs.len()).sum());
        let remedies = fillers.filter(|filler| adds_to(filler, set, self.net)).map(|adder| {
            let inputs = adder.arcs(ArcKind::Input).flat_map(|arc| self.counts(arc.place));
            inputs
                .filter(|count| class(*count) == class(set[0]) && !set.contains(count))
                .collect::<Vec<_>>()
        });
        // The adder with the fewest remedies shows a dead end soonest.
        let Some(remedies) = remedies.min_by_key(Vec::len) else { return true };
        remedies.into_iter().any(|count| {
            set.push(count);
            let is_bounded = *patience > 0 && self.is_bounded(set, limit, patience);
            set.pop();
            is_bounded
        })
    }

    fn counts(&self, place: PlaceId) -> impl Iterator<Item = Count> + use<> {
        let axes = (0..self.net.places[place].domain.len()).map(Some).chain([None]);
        axes.map(move |axis| (place, axis))
    }

    /// An upper bound, for the whole place or for any one colour.
    fn initial(&self, (place, axis): Count) -> Option<i64> {
        self.net.places[place].initial.0.iter().try_fold(0i64, |sum, term| {
            let mut others = term.tuple.iter().enumerate().filter(|&(at, _)| Some(at) != axis);
            let tokens =
                term.weight.as_int().filter(|_| others.all(|(_, set)| set.one().is_some()));
            sum.checked_add(tokens?)
        })
    }
}

fn adds_to(transition: &Transition, set: &[Count], net: &ImportedNet) -> bool {
    let mut balance: Vec<(Option<Colour>, i128)> = Vec::new();
    for arc in transition.arcs.iter().filter(|arc| arc.kind != ArcKind::Inhibitor) {
        for &(_, axis) in set.iter().filter(|(place, _)| *place == arc.place) {
            let sign = if arc.kind == ArcKind::Output { 1 } else { -1 };
            match tokens(arc, axis, net) {
                Some(tokens) => balance.extend(tokens.into_iter().map(|(key, n)| (key, sign * n))),
                None if arc.kind == ArcKind::Output => return true,
                None => {}
            }
        }
    }
    let total =
        |key| balance.iter().filter(|entry| entry.0 == key).map(|entry| entry.1).sum::<i128>();
    balance.iter().any(|&(key, _)| total(key) > 0)
}

/// Absent unless each term is a fixed number of one tuple.
fn tokens(
    arc: &Arc,
    axis: Option<usize>,
    net: &ImportedNet,
) -> Option<Vec<(Option<Colour>, i128)>> {
    let is_single = |(set, &class): (&Set, &ClassId)| match set {
        Set::Subclass(subclass) => net.classes[class].size_of(*subclass).as_int() == Some(1),
        set => set.one().is_some(),
    };
    let terms = arc.bag.0.iter().map(|term| {
        let is_one_tuple = term.tuple.iter().zip(&net.places[arc.place].domain).all(is_single);
        let colour = axis.map_or(Some(None), |axis| term.tuple[axis].one().map(Some))?;
        Some((colour, term.weight.as_int().filter(|_| is_one_tuple)?.into()))
    });
    terms.collect()
}

//! Which replicate nodes an engine merges, and their first sub-states.

use super::members::Members;
use super::nested::allocate;
use super::rep_node::{Mode, NONE, RepNode};
use crate::engine::{Outcome, check_size};
use crate::interface::program::Engine;
use crate::interface::reuse::clone_in_place;

/// `Auto` counts innermost replicas from this many on: fewer seldom share a state.
const WORTH_COUNTING: i64 = 8;

/// `Auto` keeps enclosing replicas apart up to this many, since moving one copies all within it.
const WORTH_NESTING: f64 = 1e6;

#[derive(Debug)]
pub struct Shape {
    /// The replicate node of the enclosing `rep`, which comes earlier.
    pub parent: Option<usize>,
    /// The owners in each enclosing sub-state: the size of the indexed `rep`s in between.
    pub fan: i64,
    /// The replicas of each owner.
    pub size: i64,
    /// The sizes of the static subclasses, which add up to `size`.
    pub subclasses: Vec<i64>,
    pub width: usize,
    /// The cells that the replicate node and the stores hold for each sub-state.
    pub substate_cost: f64,
    /// The cells that clocks hold for each replica; 0 if replicas own none.
    pub clock_cost: f64,
    /// No activity or measure could tell equal replicas apart.
    pub can_merge: bool,
    /// Nothing asks for the subclass of a sub-state, so one sub-state can hold colours of several.
    pub can_mix: bool,
}

clone_in_place!(
    Shape: parent, fan, size, subclasses, width, substate_cost, clock_cost, can_merge, can_mix
);

/// For each replicate node, whether `engine` merges it.
fn merged(shapes: &[Shape], replicas: &[f64], engine: Engine) -> Vec<bool> {
    let children =
        |rep_node| (0..shapes.len()).filter(move |&c| shapes[c].parent == Some(rep_node));
    let mut possible = vec![false; shapes.len()];
    for (rep_node, shape) in shapes.iter().enumerate().rev() {
        let can_nest = |child: usize| possible[child] && shapes[child].clock_cost == 0.0;
        possible[rep_node] = shape.can_merge && children(rep_node).all(can_nest);
    }
    let mut merged = Vec::new();
    for (rep_node, shape) in shapes.iter().enumerate() {
        let pays = if children(rep_node).next().is_some() {
            replicas[rep_node] > WORTH_NESTING
        } else {
            shape.size >= WORTH_COUNTING.max(shape.width as i64 / 4)
        };
        let wanted = match engine {
            Engine::Symbolic | Engine::Extended => true,
            Engine::Auto => pays && shape.clock_cost == 0.0,
            _ => false,
        };
        merged.push(
            shape.parent.is_some_and(|parent| merged[parent]) || wanted && possible[rep_node],
        );
    }
    merged
}

/// The replicate nodes with their first sub-states, all zero. `other_cost` is what the rest of the
/// state holds. Generated code fills in the initial marking, and then calls [`super::seal`].
pub fn plant<const N: usize>(
    shapes: [Shape; N],
    engine: Engine,
    other_cost: f64,
) -> Outcome<[RepNode; N]> {
    let rep_nodes = plant_all(&shapes, engine, other_cost)?;
    Ok(rep_nodes.try_into().expect("there is a pool for each shape"))
}

fn plant_all(shapes: &[Shape], engine: Engine, mut cost: f64) -> Outcome<Vec<RepNode>> {
    let mut replicas: Vec<f64> = Vec::new();
    for shape in shapes {
        let owners = shape.parent.map_or(1.0, |parent| replicas[parent]) * shape.fan as f64;
        replicas.push(owners * shape.size as f64);
    }
    let merged = merged(shapes, &replicas, engine);
    let mut rep_nodes: Vec<RepNode> = Vec::new();
    for (index, shape) in shapes.iter().enumerate() {
        let mode = match (merged[index], shape.parent.is_some_and(|parent| merged[parent])) {
            (false, _) => Mode::Apart,
            (true, false) => Mode::Counted,
            (true, true) => Mode::Nested,
        };
        let enclosing = shape.parent.map_or(1, |parent| rep_nodes[parent].capacity);
        let per_owner = if merged[index] { shape.subclasses.len() as i64 } else { shape.size };
        cost += enclosing as f64 * shape.fan as f64 * per_owner as f64 * shape.substate_cost;
        cost += replicas[index] * shape.clock_cost;
        check_size(cost)?;
        rep_nodes.push(empty_rep_node(shape, mode, engine, enclosing * shape.fan));
        if let Some(parent) = shape.parent {
            rep_nodes[parent].children.push(index);
        }
        if merged[index] {
            populate(&mut rep_nodes, index);
        }
    }
    Ok(rep_nodes)
}

fn empty_rep_node(shape: &Shape, mode: Mode, engine: Engine, owners: i64) -> RepNode {
    let has_members = mode == Mode::Counted && shape.clock_cost > 0.0;
    let mixes_subclasses = mode == Mode::Counted
        && engine != Engine::Symbolic
        && shape.subclasses.iter().filter(|&&size| size > 0).count() > 1
        && shape.can_mix;
    let capacity = if mode == Mode::Apart { owners * shape.size } else { 0 };
    RepNode {
        cells: vec![0; capacity as usize * shape.width],
        shape: shape.clone(),
        mode,
        children: Vec::new(),
        capacity,
        per_size: (1_u64 << 63).div_ceil(shape.size.max(1) as u64),
        substates: Vec::new(),
        occupied: vec![Vec::new(); if mode == Mode::Apart { 0 } else { owners as usize }],
        free: Vec::new(),
        buckets: vec![NONE; 16],
        empties: 0,
        epoch: 0,
        shares: mixes_subclasses.then(Vec::new),
        members: has_members.then(Members::default),
        shortcuts: Default::default(),
        last_arrival: NONE,
        changes: Vec::new(),
        announced: -1,
    }
}

/// Gives each owner one sub-state for each subclass.
fn populate(rep_nodes: &mut [RepNode], index: usize) {
    let sizes = rep_nodes[index].shape.subclasses.clone();
    for owner in 0..rep_nodes[index].occupied.len() as u32 {
        for (subclass, &size) in sizes.iter().enumerate().filter(|&(_, &size)| size > 0) {
            let substate = allocate(rep_nodes, index, owner);
            let rep_node = &mut rep_nodes[index];
            rep_node.substates[substate as usize].subclass = subclass as u32;
            rep_node.substates[substate as usize].count = size;
            if let Some(shares) = &mut rep_node.shares {
                shares[substate as usize * sizes.len() + subclass] = size;
            }
            rep_node.occupy(substate);
        }
    }
}

/// The name for what `asked` came to. `draws` says that the code leaves some binder open until an
/// activity completes.
pub fn engine_in_use(asked: Engine, rep_nodes: &[RepNode], draws: bool) -> Engine {
    match asked {
        Engine::Auto if draws || rep_nodes.iter().any(|rep_node| rep_node.shares.is_some()) => {
            Engine::Extended
        }
        Engine::Auto if rep_nodes.iter().any(RepNode::is_merged) => Engine::Symbolic,
        Engine::Auto => Engine::Ordinary,
        asked => asked,
    }
}

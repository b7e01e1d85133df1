//! Which pools an engine merges, and their first slots.

use super::members::Members;
use super::nested::allocate;
use super::pool::{Mode, NONE, Pool};
use crate::engine::reuse::clone_in_place;
use crate::engine::{Outcome, check_size};
use crate::interface::program::Engine;

/// `Auto` counts innermost replicas from this many on: fewer seldom share a state.
const WORTH_COUNTING: i64 = 8;

/// `Auto` keeps enclosing replicas apart up to this many, since moving one copies all within it.
const WORTH_NESTING: f64 = 1e6;

#[derive(Debug)]
pub struct Shape {
    /// The pool of the enclosing `rep`, which comes earlier.
    pub parent: Option<usize>,
    /// The owners in each enclosing slot: the size of the indexed `rep`s in between.
    pub fan: i64,
    /// The replicas of each owner.
    pub size: i64,
    /// The sizes of the static subclasses, which add up to `size`.
    pub subclasses: Vec<i64>,
    pub width: usize,
    /// The cells that the pool and the stores hold for each slot.
    pub slot_cost: f64,
    /// The cells that clocks hold for each replica; 0 if replicas own none.
    pub clock_cost: f64,
    /// No activity or measure could tell equal replicas apart.
    pub can_merge: bool,
    /// Nothing asks for the subclass of a slot, so one slot can hold colours of several.
    pub can_mix: bool,
}

clone_in_place!(
    Shape: parent, fan, size, subclasses, width, slot_cost, clock_cost, can_merge, can_mix
);

/// For each pool, whether `engine` merges it.
fn merged(shapes: &[Shape], replicas: &[f64], engine: Engine) -> Vec<bool> {
    let children = |pool| (0..shapes.len()).filter(move |&c| shapes[c].parent == Some(pool));
    let mut possible = vec![false; shapes.len()];
    for (pool, shape) in shapes.iter().enumerate().rev() {
        let can_nest = |child: usize| possible[child] && shapes[child].clock_cost == 0.0;
        possible[pool] = shape.can_merge && children(pool).all(can_nest);
    }
    let mut merged = Vec::new();
    for (pool, shape) in shapes.iter().enumerate() {
        let pays = if children(pool).next().is_some() {
            replicas[pool] > WORTH_NESTING
        } else {
            shape.size >= WORTH_COUNTING.max(shape.width as i64 / 4)
        };
        let wanted = match engine {
            Engine::Symbolic | Engine::Extended => true,
            Engine::Auto => pays && shape.clock_cost == 0.0,
            _ => false,
        };
        merged.push(shape.parent.is_some_and(|parent| merged[parent]) || wanted && possible[pool]);
    }
    merged
}

/// The pools with their first slots, all zero. `other_cost` is what the rest of the state holds.
/// Generated code fills in the initial marking, and then calls [`super::seal`].
pub fn plant<const N: usize>(
    shapes: [Shape; N],
    engine: Engine,
    other_cost: f64,
) -> Outcome<[Pool; N]> {
    let pools = plant_all(&shapes, engine, other_cost)?;
    Ok(pools.try_into().expect("there is a pool for each shape"))
}

fn plant_all(shapes: &[Shape], engine: Engine, mut cost: f64) -> Outcome<Vec<Pool>> {
    let mut replicas: Vec<f64> = Vec::new();
    for shape in shapes {
        let owners = shape.parent.map_or(1.0, |parent| replicas[parent]) * shape.fan as f64;
        replicas.push(owners * shape.size as f64);
    }
    let merged = merged(shapes, &replicas, engine);
    let mut pools: Vec<Pool> = Vec::new();
    for (index, shape) in shapes.iter().enumerate() {
        let mode = match (merged[index], shape.parent.is_some_and(|parent| merged[parent])) {
            (false, _) => Mode::Apart,
            (true, false) => Mode::Counted,
            (true, true) => Mode::Nested,
        };
        let enclosing = shape.parent.map_or(1, |parent| pools[parent].capacity);
        let per_owner = if merged[index] { shape.subclasses.len() as i64 } else { shape.size };
        cost += enclosing as f64 * shape.fan as f64 * per_owner as f64 * shape.slot_cost;
        cost += replicas[index] * shape.clock_cost;
        check_size(cost)?;
        pools.push(empty_pool(shape, mode, engine, enclosing * shape.fan));
        if let Some(parent) = shape.parent {
            pools[parent].children.push(index);
        }
        if merged[index] {
            populate(&mut pools, index);
        }
    }
    Ok(pools)
}

fn empty_pool(shape: &Shape, mode: Mode, engine: Engine, owners: i64) -> Pool {
    let has_members = mode == Mode::Counted && shape.clock_cost > 0.0;
    let mixes_subclasses = mode == Mode::Counted
        && engine != Engine::Symbolic
        && shape.subclasses.iter().filter(|&&size| size > 0).count() > 1
        && shape.can_mix;
    let capacity = if mode == Mode::Apart { owners * shape.size } else { 0 };
    Pool {
        cells: vec![0; capacity as usize * shape.width],
        shape: shape.clone(),
        mode,
        children: Vec::new(),
        capacity,
        per_size: (1_u64 << 63).div_ceil(shape.size.max(1) as u64),
        slots: Vec::new(),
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

/// Gives each owner one slot for each subclass.
fn populate(pools: &mut [Pool], index: usize) {
    let sizes = pools[index].shape.subclasses.clone();
    for owner in 0..pools[index].occupied.len() as u32 {
        for (subclass, &size) in sizes.iter().enumerate().filter(|&(_, &size)| size > 0) {
            let slot = allocate(pools, index, owner);
            let pool = &mut pools[index];
            pool.slots[slot as usize].subclass = subclass as u32;
            pool.slots[slot as usize].count = size;
            if let Some(shares) = &mut pool.shares {
                shares[slot as usize * sizes.len() + subclass] = size;
            }
            pool.occupy(slot);
        }
    }
}

/// The name for what `asked` came to. `draws` says that the code leaves some binder open until an
/// activity completes.
pub fn engine_in_use(asked: Engine, pools: &[Pool], draws: bool) -> Engine {
    match asked {
        Engine::Auto if draws || pools.iter().any(|pool| pool.shares.is_some()) => Engine::Extended,
        Engine::Auto if pools.iter().any(Pool::is_merged) => Engine::Symbolic,
        Engine::Auto => Engine::Ordinary,
        asked => asked,
    }
}

//! The symmetry group of a net: its *members*, the replicas and colours that may be permuted, and
//! the cells that move with them.

use std::ops::Range;

use super::store::mix;
use crate::solve::layout::{Freedom, Layout};

/// Consecutive members that may trade places: the replicas under one parent, or a subclass.
#[derive(Clone, Debug)]
pub struct Group {
    pub members: Range<usize>,
    /// The index of the first member in its dimension.
    pub first_index: usize,
    pub only_rotates: bool,
    /// Whether some cell joins a member with one that neither contains it nor lies in it.
    pub is_tangled: bool,
    /// Whether its members hold replicas of their own.
    pub is_parent: bool,
    dim: usize,
    /// The same for groups that a symmetry can map onto each other.
    pub label: u64,
}

/// One index of a cell that is a member.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub member: u32,
    pub stride: u32,
}

/// A cell with at least one link.
#[derive(Clone, Debug)]
pub struct Movable {
    pub cell: u32,
    /// The cell whose linked indices are all 0.
    pub anchor: u32,
    /// What no symmetry changes: the anchor, and which of the members are equal or adjacent.
    pub label: u64,
    links: Range<u32>,
}

#[derive(Clone, Debug, Default)]
pub struct Members {
    pub groups: Vec<Group>,
    pub movables: Vec<Movable>,
    links: Vec<Link>,
    /// The movables of each member.
    touching: Vec<Vec<u32>>,
    /// The first member of each dimension that has any freedom.
    firsts: Vec<Option<usize>>,
    /// The most links of one cell.
    pub depth: usize,
    /// Whether any group is tangled.
    pub is_tangled: bool,
}

impl Members {
    pub fn of(layout: &Layout) -> Members {
        let mut members = Members::default();
        (0..layout.dims.len()).for_each(|dim| members.add_dim(layout, dim));
        for place in 0..layout.places.len() {
            members.add_place(layout, place);
        }
        members
    }

    pub fn len(&self) -> usize {
        self.touching.len()
    }

    #[inline]
    pub fn links(&self, movable: &Movable) -> &[Link] {
        &self.links[movable.links.start as usize..movable.links.end as usize]
    }

    /// The member with index 0 of `dim`, given the index in each enclosing dimension.
    pub fn first(
        &self,
        layout: &Layout,
        dim: usize,
        index_in: impl Fn(usize) -> usize,
    ) -> Option<usize> {
        let first = (*self.firsts.get(dim)?)?;
        let outer = enclosing(layout, dim).iter().enumerate();
        let parent = outer.fold(0, |flat, (at, &outer)| flat * layout.size(outer) + index_in(at));
        Some(first + parent * layout.size(dim))
    }

    /// Whether `marking` stays as it is when two members of one group trade places.
    pub fn are_equal(&self, marking: &[i64], a: usize, b: usize) -> bool {
        let distance = b as isize - a as isize;
        self.touching[a].iter().all(|&movable| {
            let movable = &self.movables[movable as usize];
            let moves = self.links(movable).iter().map(|link| match link.member as usize {
                member if member == a => link.stride as isize,
                member if member == b => -(link.stride as isize),
                _ => 0,
            });
            let cell = movable.cell as usize;
            marking[cell] == marking[cell.wrapping_add_signed(distance * moves.sum::<isize>())]
        })
    }

    fn add_dim(&mut self, layout: &Layout, dim: usize) {
        let size = layout.size(dim);
        let has_cells = |place: usize| {
            layout.places[place].axes.contains(&dim) && !layout.cells(place).is_empty()
        };
        let freedom = &layout.dims[dim].freedom;
        let sizes = match freedom {
            _ if size < 2 || !(0..layout.places.len()).any(has_cells) => Vec::new(),
            Freedom::None => Vec::new(),
            Freedom::Colours(sizes) => sizes.iter().map(|&size| size as usize).collect(),
            Freedom::Replicas(_) | Freedom::Rotations => vec![size],
        };
        self.firsts.push((!sizes.is_empty()).then_some(self.len()));
        if sizes.is_empty() {
            return;
        }
        for group in &mut self.groups {
            group.is_parent |= enclosing(layout, dim).contains(&group.dim);
        }
        let parents: usize = enclosing(layout, dim).iter().map(|&dim| layout.size(dim)).product();
        for _ in 0..parents {
            let mut first_index = 0;
            for (subclass, &size) in sizes.iter().enumerate() {
                self.groups.push(Group {
                    members: self.len()..self.len() + size,
                    first_index,
                    only_rotates: matches!(freedom, Freedom::Rotations),
                    is_tangled: false,
                    is_parent: false,
                    dim,
                    label: mix(mix(dim as u64) ^ subclass as u64),
                });
                self.touching.resize(self.len() + size, Vec::new());
                first_index += size;
            }
        }
    }

    fn add_place(&mut self, layout: &Layout, place: usize) {
        let axes = layout.places[place].axes;
        let free: Vec<usize> =
            (0..axes.len()).filter(|&a| self.firsts[axes[a]].is_some()).collect();
        let Some((&last, others)) = free.split_last() else { return };
        self.depth = self.depth.max(free.len());
        let around_last = enclosing(layout, axes[last]);
        let is_tangled = others.iter().any(|&axis| !around_last.contains(&axes[axis]))
            || free.len() > around_last.len() + 1;
        self.is_tangled |= is_tangled;
        for group in self.groups.iter_mut().filter(|group| is_tangled && axes.contains(&group.dim))
        {
            group.is_tangled = true;
        }
        for cell in layout.cells(place) {
            let index = layout.index_of(cell);
            let (mut anchor, mut pattern, start) = (cell, 0, self.links.len() as u32);
            for &axis in &free {
                let dim = axes[axis];
                let outer = |at: usize| index[nearest(&axes[..axis], enclosing(layout, dim)[at])];
                let member = self.first(layout, dim, outer).unwrap_or_default() + index[axis];
                let stride: usize = axes[axis + 1..].iter().map(|&dim| layout.size(dim)).product();
                anchor -= index[axis] * stride;
                for earlier in (0..axis).filter(|&earlier| axes[earlier] == dim) {
                    let gap = (index[axis] + layout.size(dim) - index[earlier]) % layout.size(dim);
                    let rotates = matches!(layout.dims[dim].freedom, Freedom::Rotations);
                    pattern = mix(pattern ^ if rotates { gap } else { gap.min(1) } as u64);
                }
                self.links.push(Link { member: member as u32, stride: stride as u32 });
                self.touching[member].push(self.movables.len() as u32);
            }
            self.movables.push(Movable {
                cell: cell as u32,
                anchor: anchor as u32,
                label: mix(mix(anchor as u64) ^ pattern),
                links: start..self.links.len() as u32,
            });
        }
    }
}

fn enclosing(layout: &Layout, dim: usize) -> &'static [usize] {
    match layout.dims[dim].freedom {
        Freedom::Replicas(outer) => outer,
        _ => &[],
    }
}

fn nearest(axes: &[usize], dim: usize) -> usize {
    axes.iter().rposition(|&axis| axis == dim).expect("enclosing dimensions precede a replica's")
}

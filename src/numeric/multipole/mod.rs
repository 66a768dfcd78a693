//! Sums Σⱼ qⱼ k(‖x − zⱼ‖) over many sources zⱼ at many targets x, in time linear in their number.
//!
//! This is a fast multipole method that needs only the kernel's values (Fong and Darve, 2009). The
//! sources are put in a `tree` of boxes, each half as wide as its parent. Away from zero the kernel
//! is smooth, so between two boxes that do not touch, it can be interpolated from a small `lattice`
//! of nodes in each. Only the near field, of sources in touching leaves, is summed directly.
//!
//! One lattice for all the points would be simpler, but clustered points would then share a cell
//! and cost the square of their number. The tree puts finer lattices just where they are needed.
//!
//! How a target's sum is split depends on its place and on the sources, and never on the other
//! targets. So its value is the same to the last bit, whichever of them are asked for with it.

mod lattice;
mod tree;

use lattice::{Couplings, Lattice};
use ndarray::{Array2, Axis, aview1};
pub use tree::MOST_AXES;
use tree::{Cell, Site, Tree};

use super::pairwise::{Metric, ROWS, Tiles};
use super::real::{Real, converted, largest_size};
use super::{Matrix, View, dense, parallel};

/// The most sources in a leaf, in one, two and three dimensions. Smaller leaves have a cheaper near
/// field, but there are more of them to couple. These about balance the two.
const LEAF_SIZES: [usize; MOST_AXES] = [32, 64, 640];

/// Targets are handed to the threads in this many pieces for each, since their costs differ.
const PIECES_PER_THREAD: usize = 8;

/// Replaces squared distances with the kernel's values.
pub type Profile<T = f64> = Box<dyn Fn(&mut [T]) + Send + Sync>;

/// A kernel and the places of its sources.
pub struct Multipole {
    profile: Profile,
    tree: Tree,
    lattice: Lattice,
    /// For each level of the tree, the kernel between the nodes of its boxes.
    couplings: Vec<Couplings>,
    /// From this level down, even boxes that touch are coupled through their lattices.
    smooth_level: usize,
}

/// Points at which to take sums, sorted so that those of any one box follow each other.
pub struct Targets {
    inside: Vec<Site>,
    /// The rows and the coordinates of those that are more than a root box away from the sources.
    far: Vec<(usize, Vec<f64>)>,
    /// The kernel in single precision, if the near field is to be summed in that.
    pub f32_profile: Option<Profile<f32>>,
}

/// What stays the same in a descent through the tree.
#[derive(Clone, Copy)]
struct Evaluation<'a> {
    expansion: &'a Expansion,
    f32_profile: Option<&'a Profile<f32>>,
}

/// The strengths of the sources, and their equivalents on the lattice of every box.
pub struct Expansion {
    strengths: Vec<f64>,
    on_nodes: Vec<f64>,
}

impl Multipole {
    /// `sources` has a row for each point, and one to three columns. Over boxes no wider than
    /// `smooth_width`, the kernel can be interpolated even at zero. If it has a kink there, that
    /// width is zero.
    pub fn new(sources: View, profile: Profile, smooth_width: f64) -> Self {
        let dimension = sources.ncols();
        let tree = Tree::new(sources, LEAF_SIZES[dimension - 1], smooth_width);
        let lattice = Lattice::new(dimension);

        let couplings = parallel::map(0..tree.levels(), |level| {
            lattice.couplings(tree.width(level), &profile)
        });
        Self {
            smooth_level: tree.first_level_within(smooth_width),
            profile,
            tree,
            lattice,
            couplings,
        }
    }

    pub fn targets(&self, x: View) -> Targets {
        let mut inside = Vec::with_capacity(x.nrows());
        let mut far = Vec::new();
        for (row, point) in x.rows().into_iter().enumerate() {
            match self.tree.site(row, point) {
                Some(site) => inside.push(site),
                None => far.push((row, self.tree.offset(point))),
            }
        }
        inside.sort_unstable_by(Site::order);
        Targets {
            inside,
            far,
            f32_profile: None,
        }
    }

    /// Prepares the sums for one strength at each source.
    pub fn expand(&self, strengths: &[f64]) -> Expansion {
        let strengths = self.tree.merge(strengths);
        let size = self.lattice.size();
        let mut on_nodes = vec![0.0; self.tree.boxes.len() * size];

        // A box comes before its children, so going backwards finishes them first.
        for (index, parent) in self.tree.boxes.iter().enumerate().rev() {
            let (own, later) = on_nodes[index * size..].split_at_mut(size);
            for child in parent.children.clone() {
                let from = &later[(child - index - 1) * size..][..size];
                let halves = self.tree.boxes[child].cell.halves();
                self.lattice.add_to_parent(from, halves, own);
            }
            if parent.children.is_empty() {
                for source in parent.sources.clone() {
                    let within = parent.cell.position_of(&self.tree.sites[source]);
                    self.lattice.spread(within, strengths[source], own);
                }
            }
        }
        Expansion {
            strengths,
            on_nodes,
        }
    }

    /// The sum at each target, in the order of their rows.
    pub fn evaluate(&self, expansion: &Expansion, targets: &Targets) -> Vec<f64> {
        let mut sums = vec![0.0; targets.inside.len() + targets.far.len()];

        let evaluation = Evaluation {
            expansion,
            f32_profile: targets.f32_profile.as_ref(),
        };
        let piece = parallel::share(targets.inside.len()).div_ceil(PIECES_PER_THREAD);
        let pieces = parallel::map(targets.inside.chunks(piece), |sites| {
            let mut values = Vec::with_capacity(sites.len());
            for (cell, sites) in Cell::split(0, sites) {
                let nothing = vec![0.0; self.lattice.size()];
                self.descend(evaluation, cell, nothing, &[0], sites, &mut values);
            }
            values
        });
        for (site, value) in targets.inside.iter().zip(pieces.into_iter().flatten()) {
            sums[site.row] = value;
        }

        // From further away, the root's nodes stand for all the sources.
        let nodes = self.lattice.nodes() * self.tree.width(0);
        let on_root = &expansion.on_nodes[..self.lattice.size()];
        let offsets: Vec<f64> = targets.far.iter().flat_map(|far| far.1.clone()).collect();
        let values = sum_directly(&self.profile, nodes.view(), on_root, &offsets);
        for ((row, _), value) in targets.far.iter().zip(values) {
            sums[*row] = value;
        }
        sums
    }

    /// Appends the sums at `sites`, which lie in `cell`. `field` holds, at the cell's nodes, the
    /// sum over all sources but those of the boxes `remaining`.
    fn descend(
        &self,
        evaluation: Evaluation,
        cell: Cell,
        mut field: Vec<f64>,
        remaining: &[usize],
        sites: &[Site],
        out: &mut Vec<f64>,
    ) {
        let size = self.lattice.size();
        let mut near = Vec::with_capacity(remaining.len());
        for &index in remaining {
            let other = self.tree.boxes[index].cell;
            let is_coupled = other.level == cell.level
                && (cell.level >= self.smooth_level || !cell.touches(other));
            if is_coupled {
                let on_nodes = &evaluation.expansion.on_nodes[index * size..][..size];
                self.couplings[cell.level].add(on_nodes, cell.steps_to(other), &mut field);
            } else {
                near.push(index);
            }
        }

        let is_leaf = |&index: &usize| self.tree.boxes[index].children.is_empty();
        if near.iter().all(is_leaf) {
            return self.finish(evaluation, cell, &field, &near, sites, out);
        }

        let mut finer = Vec::with_capacity(near.len() << self.tree.dimension);
        for index in near {
            if is_leaf(&index) {
                finer.push(index);
            }
            finer.extend(self.tree.boxes[index].children.clone());
        }
        for (child, sites) in Cell::split(cell.level + 1, sites) {
            let inherited = self.lattice.of_child(&field, child.halves());
            self.descend(evaluation, child, inherited, &finer, sites, out);
        }
    }

    /// Appends, for each site, the interpolated `field` plus the sum over the leaves `near`.
    fn finish(
        &self,
        evaluation: Evaluation,
        cell: Cell,
        field: &[f64],
        near: &[usize],
        sites: &[Site],
        out: &mut Vec<f64>,
    ) {
        let start = out.len();
        let interpolate = |site| self.lattice.interpolate(cell.position_of(site), field);
        out.extend(sites.iter().map(interpolate));
        if near.is_empty() {
            return;
        }

        let dimension = self.tree.dimension;
        let ranges = near.iter().map(|&index| &self.tree.boxes[index].sources);
        let count: usize = ranges.clone().map(|range| range.len()).sum();
        let mut sources = Vec::with_capacity(count * dimension);
        let mut strengths = Vec::with_capacity(count);
        for range in ranges {
            sources.extend_from_slice(self.tree.offsets_of_sources(range));
            strengths.extend_from_slice(&evaluation.expansion.strengths[range.clone()]);
        }

        let sources = dense::matrix(sources, dimension);
        let targets = self.tree.offsets(sites);
        let direct = match evaluation.f32_profile {
            Some(profile) => sum_in_f32(profile, sources, &strengths, targets),
            None => sum_directly(&self.profile, sources.view(), &strengths, &targets),
        };
        for (sum, value) in out[start..].iter_mut().zip(direct) {
            *sum += value;
        }
    }
}

/// The plain sum over `sources` at each of the `targets`, whose coordinates lie end to end.
fn sum_directly<T: Real>(
    profile: &Profile<T>,
    sources: View,
    strengths: &[T],
    targets: &[T],
) -> Vec<T> {
    let dimension = sources.ncols();
    let tiles = Tiles::new(sources);
    let mut buffer = vec![T::zero(); ROWS * strengths.len()];

    let mut sums = vec![T::zero(); targets.len() / dimension];
    for (group, sums) in targets.chunks(ROWS * dimension).zip(sums.chunks_mut(ROWS)) {
        let values = &mut buffer[..sums.len() * strengths.len()];
        tiles.measure(Metric::SquaredDistance, group, 0, values);
        profile(values);
        dense::set_dots(sums, values, strengths);
    }
    sums
}

/// The same in single precision. The points are measured from one of them, and the strengths in the
/// largest, so that neither loses digits or overflows.
fn sum_in_f32(
    profile: &Profile<f32>,
    sources: Matrix,
    strengths: &[f64],
    targets: Vec<f64>,
) -> Vec<f64> {
    let targets = dense::matrix(targets, sources.ncols());
    let origin = targets.row(0).to_owned();
    let targets: Array2<f32> = converted(&(targets - &origin));
    let size = largest_size(aview1(strengths).insert_axis(Axis(0)));
    let strengths = Vec::from_iter(strengths.iter().map(|own| (own / size) as f32));

    let sums = sum_directly(
        profile,
        (sources - origin).view(),
        &strengths,
        dense::entries(&targets),
    );
    sums.into_iter().map(|sum| size * f64::from(sum)).collect()
}

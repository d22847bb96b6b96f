//! The reduced chain as an engine for manifests.

use subtrack_linalg::Mat;
use subtrack_linalg::internal::{product, symmetric_function};
use subtrack_model::{Rng, random_overlap};

use super::{Cell, Chain, Draws, PetrelsGrid};
use crate::Error;
use crate::engine::{Simulation, cosines_of};
use crate::setting::{Setting, Tuning};

struct Chains {
    chains: Vec<Chain>,
    draws: Draws,
    /// The change's overlap, and that of the new directions with a fixed basis outside U.
    change: Option<(f64, Mat<f64>)>,
}

struct Grid {
    grid: PetrelsGrid,
    draws: Draws,
}

/// Whether the settings fit the chain that is vectorised across cells.
fn is_grid(settings: &[&Setting]) -> bool {
    let is_petrels = |setting: &&Setting| {
        Some(setting.method.algorithm.0) == subtrack_algorithms::Algorithm::Petrels.listing()
    };
    settings[0].signal.rank() == 1
        && settings[0].change.is_none()
        && settings.iter().all(is_petrels)
}

pub(in crate::engine) fn start(
    settings: &[&Setting],
    mut rng: Rng,
) -> Result<Box<dyn Simulation>, Error> {
    let shared = settings[0];
    let (n, rank, alpha) = (shared.n, shared.signal.rank(), shared.signal.alpha());
    let overlap = match shared.start.overlap() {
        Some(overlap) => overlap,
        None => random_overlap(n, rank, &mut rng)?,
    };
    let change = match shared.change {
        Some(change) => Some((change.overlap, random_overlap(n - rank, rank, &mut rng)?)),
        None => None,
    };
    let draws = Draws::new(n, rank, alpha, rng)?;
    if is_grid(settings) {
        let cell = |setting: &&Setting| {
            let Tuning::Discount { mu, delta } = setting.method.tuning else { return None };
            let (lambda, sigma) = (setting.signal.lambda()[0], setting.signal.sigma());
            Some(Cell { lambda, sigma, mu, delta, q0: overlap[(0, 0)] })
        };
        let cells: Vec<Cell> = settings.iter().filter_map(cell).collect();
        return Ok(Box::new(Grid { grid: PetrelsGrid::new(n, alpha, &cells)?, draws }));
    }
    let chain = |setting: &&Setting| -> Result<Chain, Error> {
        Ok(Chain::new(n, &setting.signal, setting.rule()?, overlap.as_ref())?)
    };
    let chains = settings.iter().map(chain).collect::<Result<_, _>>()?;
    Ok(Box::new(Chains { chains, draws, change }))
}

impl Simulation for Chains {
    fn advance(&mut self, steps: u64) -> Result<(), Error> {
        Ok(super::advance(&mut self.chains, &mut self.draws, steps)?)
    }

    /// With U′ = o U + √(1 − o²) V and X = U Q + W (I − QᵀQ)^½, the new overlap is
    /// o Q + √(1 − o²) VᵀW (I − QᵀQ)^½, where V and W are independent bases outside U.
    fn change(&mut self) -> Result<(), Error> {
        let Some((kept, outside)) = self.change.take() else { return Ok(()) };
        for chain in &mut self.chains {
            let old = chain.overlap();
            let gram = product(old.transpose(), old.as_ref());
            let sines = symmetric_function(gram.as_ref(), |square| (1.0 - square).max(0.0).sqrt())?;
            let stray = product(outside.as_ref(), sines.as_ref());
            let new = Mat::from_fn(old.nrows(), old.ncols(), |i, j| {
                kept * old[(i, j)] + (1.0 - kept * kept).sqrt() * stray[(i, j)]
            });
            chain.set_overlap(new.as_ref())?;
        }
        Ok(())
    }

    fn cosines(&self, index: usize) -> Result<Vec<f64>, Error> {
        cosines_of(self.chains[index].overlap())
    }

    fn rule_state(&self, index: usize) -> &[f64] {
        self.chains[index].rule_state()
    }
}

impl Simulation for Grid {
    fn advance(&mut self, steps: u64) -> Result<(), Error> {
        self.grid.advance(&mut self.draws, steps);
        Ok(())
    }

    fn change(&mut self) -> Result<(), Error> {
        unreachable!("settings with a change run as chains")
    }

    fn cosines(&self, index: usize) -> Result<Vec<f64>, Error> {
        cosines_of(Mat::full(1, 1, self.grid.overlaps()[index]))
    }

    fn rule_state(&self, index: usize) -> &[f64] {
        &self.grid.gains()[index..=index]
    }
}

/// A step's rough time in nanoseconds, and the peak memory in bytes.
pub(in crate::engine) fn demands(settings: &[&Setting]) -> (f64, f64) {
    let (count, rank) = (settings.len() as f64, settings[0].signal.rank() as f64);
    let per_setting = if is_grid(settings) { 1.0 } else { 100.0 * rank * rank };
    (100.0 * rank * rank + count * per_setting, 400.0 * rank * rank * (count + 1.0))
}

//! The summary of the IID-Gauss model.

use cp_core::faer::MatRef;
use cp_core::internal::factor::Factor;
use cp_core::internal::fit::{Leverages, RidgeFit};
use cp_core::internal::input::check_row;
use cp_core::{Bag, Result, RidgeParams, Summary};

/// The bag of rows with its ridge and least-squares fits.
///
/// The conditional distribution needs only the bag of features and the sums. The responses are kept
/// as well, since the fits are rebuilt from them on loading, and since the residuals they give are
/// more accurate than differences of sums.
#[derive(Clone, Debug)]
pub(crate) struct Design {
    pub(crate) bag: Bag,
    pub(crate) fit: RidgeFit,
    pub(crate) least_squares: Factor,
    /// Of the least-squares leverages.
    pub(crate) complements: Leverages,
}

impl Design {
    /// Replays the rows one by one, which gives the fits that learning them on-line did.
    pub(crate) fn new(bag: Bag, params: RidgeParams) -> Result<Self> {
        let mut fit = RidgeFit::new(bag.features(), params)?;
        let mut least_squares = Factor::least_squares(bag.features());
        for (x, y) in bag.iter() {
            fit.append(x, y);
            least_squares.append(x, y);
        }
        Ok(Self { bag, fit, least_squares, complements: Leverages::default() })
    }
}

impl Summary for Design {
    fn features(&self) -> usize {
        self.bag.features()
    }

    fn rows(&self) -> u64 {
        self.bag.rows()
    }

    fn update(&mut self, x: &[f64], y: f64) -> Result<()> {
        check_row(self.features(), x, y)?;
        self.complements.before_learning(&self.bag, &self.least_squares, x);
        self.fit.append(x, y);
        let rank = self.least_squares.rank();
        self.least_squares.append(x, y);
        if self.least_squares.rank() < rank {
            self.complements = Leverages::default();
        }
        self.bag.update(x, y)
    }

    fn update_batch(&mut self, x: MatRef<'_, f64>, y: &[f64]) -> Result<()> {
        self.bag.update_batch(x, y)?;
        self.fit.append_batch(x, y);
        self.least_squares.append_batch(x, y);
        self.complements = Leverages::default();
        Ok(())
    }

    fn insert_feature(&mut self, index: usize) -> Result<()> {
        self.bag.insert_feature(index)?;
        self.fit.insert_feature(index);
        self.least_squares.insert_feature(index);
        Ok(())
    }
}

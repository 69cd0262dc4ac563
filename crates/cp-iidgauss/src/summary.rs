//! The summary of the IID-Gauss model.

use cp_core::faer::MatRef;
use cp_core::internal::iidgauss::{Factor, Leverages, RidgeFit, Rows, check_row};
use cp_core::{Context, Result, Summary};

/// The bag of rows with its ridge and least-squares fits.
///
/// The conditional distribution needs only the bag of features and the sums. The responses are kept
/// as well, since the fits are rebuilt from them on loading, and since the residuals they give are
/// more accurate than differences of sums.
#[derive(Clone, Debug)]
pub(crate) struct Design {
    pub(crate) bag: Rows,
    pub(crate) fit: RidgeFit,
    pub(crate) least_squares: Factor,
    /// Of the least-squares leverages.
    pub(crate) complements: Leverages,
}

impl Design {
    /// Teaches the rows to a fit of none one by one, which gives the bits that learning on-line did.
    pub(crate) fn new(bag: Rows, mut fit: RidgeFit) -> Self {
        let mut least_squares = Factor::least_squares(bag.features(), fit.shape().through_origin);
        for (x, y, weight) in bag.places().map(|place| bag.weighted(place)) {
            fit.append(x, y, weight);
            least_squares.append(x, y, weight);
        }
        Self { bag, fit, least_squares, complements: Leverages::default() }
    }

    pub(crate) fn learn(&mut self, x: &[f64], y: f64, context: Context) -> Result<()> {
        check_row(self.features(), x, y)?;
        let (rank, weight) = (self.least_squares.rank(), context.weight());
        self.complements.before_learning(&self.bag, &self.least_squares, x, weight);
        self.fit.append(x, y, weight);
        self.least_squares.append(x, y, weight);
        if self.least_squares.rank() < rank {
            self.complements = Leverages::default();
        }
        self.bag.push(x, y, context)
    }

    /// Learns the rows of another design.
    pub(crate) fn merge(&mut self, Self { bag, .. }: &Self) -> Result<()> {
        if let Some(batch) = bag.as_batch() {
            let (x, y) = batch.view();
            return self.update_batch(x, &y);
        }
        bag.iter().zip(bag.places()).try_for_each(|((x, y), at)| self.learn(x, y, bag.context(at)))
    }

    pub(crate) fn insert(&mut self, index: usize, is_indicator: bool) -> Result<()> {
        self.bag.insert_feature(index)?;
        self.fit.insert_feature(index, is_indicator);
        self.least_squares.insert_feature(index, true);
        Ok(())
    }

    pub(crate) fn permute_features(&mut self, order: &[usize]) -> Result<()> {
        self.fit.permute_features(self.bag.features(), order)?;
        self.bag.permute_features(order);
        self.least_squares.permute_features(order);
        Ok(())
    }
}

impl Summary for Design {
    fn features(&self) -> usize {
        self.bag.features()
    }

    fn rows(&self) -> u64 {
        self.least_squares.rows()
    }

    fn update(&mut self, x: &[f64], y: f64) -> Result<()> {
        self.learn(x, y, Context::default())
    }

    fn update_batch(&mut self, x: MatRef<'_, f64>, y: &[f64]) -> Result<()> {
        self.bag.push_batch(x, y)?;
        self.fit.append_batch(x, y);
        self.least_squares.append_batch(x, y);
        self.complements = Leverages::default();
        Ok(())
    }

    fn insert_feature(&mut self, index: usize) -> Result<()> {
        self.insert(index, false)
    }
}

//! The summary of the IID model, with what is derived from it for speed.

use cp_core::faer::MatRef;
use cp_core::internal::factor::Projection;
use cp_core::internal::fit::{Leverages, RidgeFit};
use cp_core::internal::input::check_row;
use cp_core::internal::lines::{Band, LineSource, Lines, Query};
use cp_core::{Bag, Result, RidgeParams, Summary};

use crate::index::Pruner;

/// The bag of rows. Everything else here can be rebuilt from it.
#[derive(Clone, Debug)]
pub(crate) struct Sample {
    pub(crate) bag: Bag,
    pub(crate) fit: RidgeFit,
    pub(crate) complements: Leverages,
    /// The indexes of absolute and of signed residuals, if pruning is on.
    pruners: Option<[Pruner; 2]>,
}

impl Sample {
    /// Replays the rows one by one, which gives the bits that learning them on-line did.
    pub(crate) fn new(bag: Bag, params: RidgeParams, pruning: bool) -> Result<Self> {
        let mut fit = RidgeFit::new(bag.features(), params)?;
        bag.iter().for_each(|(x, y)| fit.append(x, y));
        Ok(Self {
            bag,
            fit,
            complements: Leverages::default(),
            pruners: pruning.then(Default::default),
        })
    }

    pub(crate) fn prunes(&self) -> bool {
        self.pruners.is_some()
    }

    fn forget_derived(&mut self) {
        self.complements = Leverages::default();
        self.pruners.iter_mut().flatten().for_each(|pruner| *pruner = Pruner::default());
    }

    fn pruner(&self, signed: bool) -> Option<&Pruner> {
        self.pruners.as_ref().map(|pruners| &pruners[usize::from(signed)])
    }
}

impl Summary for Sample {
    fn features(&self) -> usize {
        self.bag.features()
    }

    fn rows(&self) -> u64 {
        self.bag.rows()
    }

    fn update(&mut self, x: &[f64], y: f64) -> Result<()> {
        check_row(self.features(), x, y)?;
        let shape = |fit: &RidgeFit| (fit.factor().features(), fit.factor().layout());
        let before = shape(&self.fit);
        self.complements.before_learning(&self.bag, self.fit.factor(), x);
        self.bag.update(x, y)?;
        self.fit.append(x, y);
        if shape(&self.fit) == before {
            self.pruners.iter_mut().flatten().for_each(|pruner| pruner.insert_last(&self.bag));
        } else {
            self.forget_derived();
        }
        Ok(())
    }

    fn update_batch(&mut self, x: MatRef<'_, f64>, y: &[f64]) -> Result<()> {
        // A small batch keeps the index, which would take longer to rebuild than to extend.
        if y.len() < self.bag.iter().len() / 16 {
            return cp_core::internal::fit::update_each(self, x, y);
        }
        self.bag.update_batch(x, y)?;
        self.fit.append_batch(x, y);
        self.forget_derived();
        Ok(())
    }

    fn insert_feature(&mut self, index: usize) -> Result<()> {
        self.bag.insert_feature(index)?;
        self.fit.insert_feature(index);
        self.forget_derived();
        Ok(())
    }
}

impl LineSource for Sample {
    fn scan(&self, projection: &Projection) -> Lines {
        projection.lines(&self.bag)
    }

    fn near_rank(&self, query: &Query, rank: u64, signed: bool) -> Option<Band> {
        self.pruner(signed)?.consult((&self.bag, self.fit.factor()), query, signed, |search| search.near_rank(rank))
    }

    fn near_response(&self, query: &Query, y: f64, signed: bool) -> Option<Lines> {
        self.pruner(signed)?.consult((&self.bag, self.fit.factor()), query, signed, |search| search.near_response(y))
    }
}

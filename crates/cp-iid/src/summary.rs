//! The summary of the IID model, with what is derived from it for speed.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use cp_core::faer::MatRef;
use cp_core::internal::iid::{
    Band, Divisor, LineSource, Lines, MAX_SLOPE, Query, RidgeFit, Rows, Slide, check_row,
    update_each,
};
use cp_core::{Context, Result, Summary};

use crate::fitted::Fitted;
use crate::index::{History, Pruner, Search, Sharing, Subject};
use crate::places::Places;

/// The bag of rows. Everything else here can be rebuilt from it.
#[derive(Debug)]
pub(crate) struct Sample {
    pub(crate) fitted: Fitted,
    groups: BTreeMap<u32, Group>,
    pub(crate) prunes: bool,
    pub(crate) history: History,
    /// Whether a score has been asked for that needs the whole of the history.
    follows_leverages: AtomicBool,
    pub(crate) sharing: Sharing,
}

/// The rows that are ranked together.
#[derive(Clone, Debug, Default)]
struct Group {
    places: Places,
    /// For each divisor, the indexes of absolute and of signed scores.
    pruners: [[Pruner; 2]; 3],
}

impl Clone for Sample {
    fn clone(&self) -> Self {
        let (fitted, groups) = (self.fitted.clone(), self.groups.clone());
        let (follows_leverages, sharing) = Default::default();
        Self { fitted, groups, follows_leverages, sharing, ..*self }
    }
}

impl Sample {
    /// Teaches the rows to a fit of none one by one, which gives the bits that learning on-line did.
    pub(crate) fn new(rows: Rows, mut fit: RidgeFit, prunes: bool) -> Self {
        rows.places()
            .map(|place| rows.weighted(place))
            .for_each(|(x, y, weight)| fit.append(x, y, weight));
        let (fitted, (groups, history, follows_leverages, sharing)) =
            (Fitted::new(rows, fit), Default::default());
        let mut sample = Self { fitted, groups, prunes, history, follows_leverages, sharing };
        sample.regroup();
        sample
    }

    /// The places of the rows in a group.
    #[inline]
    pub(crate) fn members(&self, group: u32) -> &[u32] {
        self.groups.get(&group).map_or(&[], |group| group.places.as_slice())
    }

    pub(crate) fn learn(&mut self, x: &[f64], y: f64, context: Context) -> Result<()> {
        check_row(self.features(), x, y)?;
        let shape = |fit: &RidgeFit| (fit.factor().features(), fit.factor().layout());
        let before = shape(&self.fitted.fit);
        self.record_arrival(x, context);
        self.fitted.learn(x, y, context)?;
        if shape(&self.fitted.fit) != before {
            self.forget_derived();
        }
        self.join_group(context);
        Ok(())
    }

    /// Learns the rows of another sample.
    pub(crate) fn merge(&mut self, other: &Self) -> Result<()> {
        let rows = &other.fitted.rows;
        if let Some(batch) = rows.as_batch() {
            let (x, y) = batch.view();
            return self.update_batch(x, &y);
        }
        rows.iter()
            .zip(rows.places())
            .try_for_each(|((x, y), at)| self.learn(x, y, rows.context(at)))
    }

    pub(crate) fn insert(&mut self, index: usize, is_indicator: bool) -> Result<()> {
        self.fitted.rows.insert_feature(index)?;
        self.fitted.fit.insert_feature(index, is_indicator);
        self.forget_derived();
        Ok(())
    }

    pub(crate) fn permute_features(&mut self, order: &[usize]) -> Result<()> {
        self.fitted.fit.permute_features(self.fitted.rows.features(), order)?;
        self.fitted.rows.permute_features(order);
        self.forget_derived();
        Ok(())
    }

    pub(crate) fn renumber_groups(&mut self, numbers: &[u32]) {
        self.fitted.rows.renumber_groups(numbers);
        self.regroup();
    }

    #[inline]
    fn record_arrival(&mut self, x: &[f64], context: Context) {
        self.history.steps += 1;
        if *self.follows_leverages.get_mut() {
            self.history.record_arrival(self.leverage(x, context.weight()));
        }
    }

    fn leverage(&self, x: &[f64], weight: f64) -> f64 {
        self.fitted.fit.factor().predict(x, weight).map_or(f64::INFINITY, |found| found.2)
    }

    /// Adds the last row to its group.
    #[inline]
    fn join_group(&mut self, context: Context) {
        let (rows, group) = (&self.fitted.rows, self.groups.entry(context.group()).or_default());
        let place = rows.places().end as u32 - 1;
        group.places.push(place);
        let count = group.places.as_slice().len();
        group
            .pruners
            .as_flattened_mut()
            .iter_mut()
            .for_each(|pruner| pruner.insert(rows, place, count, &self.sharing));
    }

    fn forget_derived(&mut self) {
        self.fitted.forget_derived();
        self.groups.values_mut().for_each(|group| group.pruners = Default::default());
    }

    /// Lists each group's rows afresh.
    fn regroup(&mut self) {
        self.groups.values_mut().for_each(|group| {
            group.places = Places::default();
            group.pruners.as_flattened_mut().iter_mut().for_each(Pruner::drop_index);
        });
        let rows = &self.fitted.rows;
        for place in rows.places() {
            self.groups.entry(rows.group(place)).or_default().places.push(place as u32);
        }
        self.groups.retain(|_, group| !group.places.as_slice().is_empty());
    }

    #[inline]
    fn consult<T>(
        &self,
        query: &Query,
        signed: bool,
        ask: impl FnOnce(&mut Search<'_>) -> Option<T>,
    ) -> Option<T> {
        let group = self.groups.get(&query.context.group()).filter(|_| self.prunes)?;
        if query.divisor != Divisor::One {
            self.follows_leverages.store(true, Relaxed);
        }
        let (fitted, places, sharing) = (&self.fitted, group.places.as_slice(), &self.sharing);
        let subject = Subject { fitted, places, history: self.history, query, signed, sharing };
        group.pruners[query.divisor as usize][usize::from(signed)].consult(&subject, ask)
    }
}

impl Summary for Sample {
    fn features(&self) -> usize {
        self.fitted.rows.features()
    }

    fn rows(&self) -> u64 {
        self.fitted.rows.places().len() as u64
    }

    fn update(&mut self, x: &[f64], y: f64) -> Result<()> {
        self.learn(x, y, Context::default())
    }

    fn update_batch(&mut self, x: MatRef<'_, f64>, y: &[f64]) -> Result<()> {
        // A small batch keeps the index, which would take longer to rebuild than to extend.
        if (y.len() as u64) < self.rows() / 16 {
            return update_each(self, x, y);
        }
        let start = self.fitted.rows.places().end as u32;
        self.fitted.rows.push_batch(x, y)?;
        self.fitted.fit.append_batch(x, y);
        let places = &mut self.groups.entry(0).or_default().places;
        (start..).take(y.len()).for_each(|place| places.push(place));
        self.forget_derived();
        Ok(())
    }

    fn insert_feature(&mut self, index: usize) -> Result<()> {
        self.insert(index, false)
    }
}

impl Slide for Sample {
    fn parts(&self) -> (&Rows, &RidgeFit) {
        (&self.fitted.rows, &self.fitted.fit)
    }

    fn replace(&mut self, rows: Rows, fit: &RidgeFit) {
        self.fitted = Fitted::new(rows, fit.clone());
        self.regroup();
    }

    fn advance(&mut self, (x, y, context): (&[f64], f64, Context), size: usize) -> Result<()> {
        self.fitted.rows.push(x, y, context)?;
        self.record_arrival(x, context);
        self.join_group(context);
        let (rows, oldest) = (&self.fitted.rows, self.fitted.rows.places().start);
        if rows.places().len() <= size {
            return Ok(());
        }
        if *self.follows_leverages.get_mut() {
            self.history.record_departure(self.leverage(rows.row(oldest).0, rows.weight(oldest)));
        }
        if let Some(group) = self.groups.get_mut(&rows.group(oldest)) {
            let places = group.places.as_slice();
            group.pruners.as_flattened_mut().iter_mut().for_each(|it| it.remove_oldest(places));
            group.places.remove_oldest();
        }
        if self.fitted.rows.forget(1) {
            self.regroup();
        }
        Ok(())
    }

    fn refit(&mut self, fit: &RidgeFit) {
        self.fitted.fit.clone_from(fit);
        self.fitted.forget_derived();
    }
}

impl LineSource for Sample {
    type Query = Query;

    fn scan(&self, query: &Query) -> Lines {
        let places = self.members(query.context.group());
        // Keeping all complements up costs a pass over all rows at each step, so a small group does not.
        let (factor, all) = (self.fitted.fit.factor(), self.fitted.rows.places().len());
        if query.divisor != Divisor::One
            && (!factor.has_many_rows() || places.len() * factor.rank() > 4 * all)
        {
            self.fitted.all_complements();
        }
        let lines = self.fitted.lines(query, places);
        let is_shallow = || lines.slopes().iter().all(|slope| slope.abs() <= MAX_SLOPE);
        if self.fitted.is_perfect(query) && is_shallow() {
            return Lines::perfect(lines.frame(), places.len() as u32);
        }
        lines
    }

    fn near_rank(&self, query: &Query, rank: u64, signed: bool) -> Option<Band> {
        self.consult(query, signed, |search| search.near_rank(rank))
    }

    fn near_response(&self, query: &Query, y: f64, signed: bool) -> Option<Lines> {
        self.consult(query, signed, |search| search.near_response(y))
    }
}

#[cfg(test)]
mod tests {
    use cp_core::internal::iid::Shape;
    use cp_core::{Predictor, RidgeParams, Window};
    use cp_testkit::{Data, Kind, assert_same_answers};

    use super::*;
    use crate::{IidParams, IidPredictor};

    /// Whether a row's p-value and interval are found without a scan.
    fn is_pruned(sample: &Sample, (x, y): (&[f64], f64), divisor: Divisor, signed: bool) -> bool {
        sample.fitted.fit.factor().project(x, 1.0).is_some_and(|projection| {
            let query = Query::new(projection, (x, Context::default()), divisor);
            sample.near_response(&query, y, signed).is_some()
                && sample.near_rank(&query, sample.rows() / 20, signed).is_some()
        })
    }

    #[test]
    fn hard_streams_are_pruned() {
        use Kind::*;
        for (divisor, signed) in [
            (Divisor::One, false),
            (Divisor::One, true),
            (Divisor::Root, true),
            (Divisor::Complement, false),
        ] {
            for kind in [Gaussian, HeavyTails, Outliers, Ties, ChangePoint, ConstantResponse] {
                let fit = RidgeFit::new(3, RidgeParams::default(), Shape::default()).unwrap();
                let (mut sample, mut pruned) = (Sample::new(Rows::new(3).unwrap(), fit, true), 0);
                for (step, (x, y)) in Data::new(kind, 1, 6000, 3).rows().enumerate() {
                    pruned +=
                        u32::from(is_pruned(&sample, (x, y), divisor, signed) && step >= 5000);
                    sample.update(x, y).unwrap();
                }
                assert!(pruned > 800, "{kind:?}, {divisor:?}: {pruned}");
            }
        }
    }

    /// With ties and identical rows, in two groups, and with sparse sketches.
    #[test]
    fn an_index_that_threads_have_built_serves_a_copy_of_a_copy() {
        for (kind, groups, categories) in
            [(Kind::HeavyTails, 1, 0), (Kind::Ties, 2, 0), (Kind::Gaussian, 1, 30)]
        {
            let mut data = Data::new(kind, 1, if categories > 0 { 14_000 } else { 70_000 }, 2);
            for (step, x) in data.x.iter_mut().enumerate() {
                x.extend((0..categories).map(|it| f64::from(u8::from(it == step % categories))));
            }
            let [mut pruned, mut plain] = [true, false].map(|prunes| {
                let params = IidParams::default().with_pruning(prunes);
                let mut model = IidPredictor::new(data.features(), params).unwrap();
                for (step, (x, y)) in (0..).zip(data.rows()) {
                    model.learn_with(x, y, Context::default().with_group(step % groups)).unwrap();
                }
                model
            });
            pruned.set_helpers(2);
            for (x, y) in data.rows().take(8) {
                assert_same_answers(&pruned, &plain, (x, y + 0.1), 0.0);
            }
            let mut copy = pruned.clone().clone();
            copy.keep_small();
            for (x, y) in data.rows().skip(8).take(8) {
                assert!(is_pruned(&copy.summary, (x, y), Divisor::One, false), "{kind:?}");
                assert_same_answers(&copy, &plain, (x, y), 0.0);
                [&mut copy, &mut plain].into_iter().for_each(|model| model.learn(x, y).unwrap());
            }
        }
    }

    #[test]
    fn a_window_is_pruned() {
        for divisor in [Divisor::One, Divisor::Root] {
            let model = IidPredictor::new(3, IidParams::default()).unwrap();
            let (mut window, mut pruned) = (Window::new(model, 3000).unwrap(), 0);
            for (step, row) in Data::new(Kind::Gaussian, 1, 8000, 3).rows().enumerate() {
                let sample = &window.current().unwrap().summary;
                pruned += u32::from(is_pruned(sample, row, divisor, false) && step >= 6000);
                window.learn(row.0, row.1).unwrap();
            }
            assert!(pruned > 1800, "{divisor:?}: {pruned}");
        }
    }
}

//! How the paper's models grow with the rows, in the library.

use cp_core::Predictor;
use cp_experiments::models::{Model, levels};
use cp_gauss::GaussPredictor;
use cp_iid::{IidParams, IidPredictor};

use super::process::peak;
use super::sheet::Target::{self, AtMost};
use super::sheet::{bytes, seconds};
use super::timing::{in_turn, mean, timed};
use super::workload::{Rows, steps};
use super::{Bench, FLAT, MILLION};
use crate::Result;

impl Bench {
    /// The time of each length of stream, which also goes into the growth plot.
    fn grow<const N: usize>(
        &mut self,
        name: &str,
        counts: [usize; N],
        time: impl Fn(&Rows, usize) -> Result<f64>,
    ) -> Result<[f64; N]> {
        let times = in_turn(counts, |count| time(&self.long, count))?;
        let points = counts
            .iter()
            .zip(times)
            .map(|(&count, time)| (count as f64, 1e6 * time / count as f64));
        self.growth.push((name.to_owned(), vec![points.collect()]));
        Ok(times)
    }

    pub(super) fn iid(&mut self) -> Result<()> {
        let [.., short, long] =
            self.grow("IID", [1000, 10_000, 100_000, MILLION], |rows, count| {
                rows.online(Model::Iid, count)
            })?;
        self.sheet.ratio("IID, 1e6 / 1e5 rows", seconds(long), seconds(short), AtMost(25.0));
        let outlying = Rows::new(0, MILLION, 10).with_outliers();
        let [long, short] =
            in_turn([MILLION, 100_000], |count| outlying.online(Model::Iid, count))?;
        self.sheet.ratio(
            "The same with outlying rows",
            seconds(long),
            seconds(short),
            AtMost(25.0),
        );
        self.sheet.ratio(
            "IID peak memory / data, 1e6 × 10",
            bytes(peak(Model::Iid, MILLION)?),
            bytes(88e6),
            AtMost(3.0),
        );

        let fixed = |count: usize| {
            let mut model = IidPredictor::new(10, IidParams::default())?;
            self.long.teach(&mut model, count)?;
            Ok::<_, Box<dyn std::error::Error + Send + Sync>>(model)
        };
        let new = Rows::new(1, MILLION, 10);
        let times =
            in_turn([MILLION, 10_000], |count| steps(&mut fixed(count)?, new.iter(), false))?
                .map(|time| time / MILLION as f64);
        self.sheet.ratio(
            "IID prediction from a fixed 1e6 / 1e4 rows",
            seconds(times[0]),
            seconds(times[1]),
            AtMost(3.0),
        );

        let online = |rows: &Rows, count: usize, pruning: bool| {
            let params = IidParams::default().with_pruning(pruning);
            steps(&mut IidPredictor::new(10, params)?, rows.iter().take(count), true)
        };
        self.grow("IID without pruning", [1000, 3000, 20_000], |rows, count| {
            online(rows, count, false)
        })?;
        let [pruned, scan] = in_turn([true, false], |pruning| online(&self.long, 20_000, pruning))?;
        self.sheet.ratio(
            "IID scan / pruned, 20,000 × 10",
            seconds(scan),
            seconds(pruned),
            Target::None,
        );
        let hopeless = Rows::new(0, 5000, 10).with_responses(|_, _| 1.0);
        let [pruned, scan] = in_turn([true, false], |pruning| online(&hopeless, 5000, pruning))?;
        self.sheet.ratio(
            "IID pruned / scan, a constant target",
            seconds(pruned),
            seconds(scan),
            AtMost(1.3),
        );
        Ok(())
    }

    pub(super) fn gaussian(&mut self) -> Result<()> {
        for model in [Model::Gauss, Model::Mva] {
            let cycled = |rows: &Rows, count| rows.online(model, count);
            let [.., middle, long] =
                self.grow(model.name(), [1000, 10_000, 100_000, MILLION, 10 * MILLION], cycled)?;
            let name = model.name();
            self.sheet.ratio(
                &format!("{name} time per step, 1e7 / 1e6 rows"),
                seconds(long / 1e7),
                seconds(middle / 1e6),
                FLAT,
            );
            let (large, small) = (peak(model, 10 * MILLION)?, peak(model, 100_000)?);
            self.sheet.ratio(
                &format!("{name} peak memory, 1e7 / 1e5 rows"),
                bytes(large),
                bytes(small),
                FLAT,
            );
        }
        let [mva, gauss] =
            in_turn([Model::Mva, Model::Gauss], |model| self.long.online(model, 100_000))?;
        self.sheet.ratio("MVA / Gauss, 1e5 × 10", seconds(mva), seconds(gauss), AtMost(3.0));

        let (mut online, mut batch) = (GaussPredictor::new(10)?, GaussPredictor::new(10)?);
        let rows = Rows::new(2, 10 * MILLION, 10);
        rows.iter().try_for_each(|(x, y)| online.learn(x, y))?;
        rows.teach(&mut batch, 10 * MILLION)?;
        let (mut worst, level) = (0f64, levels()?[0]);
        for (x, _) in self.long.iter().take(1000) {
            let (a, b) = (online.predict(x)?.interval(level), batch.predict(x)?.interval(level));
            worst = worst.max((a.lower() - b.lower()).abs()).max((a.upper() - b.upper()).abs());
        }
        self.sheet.value(
            "Gauss after 1e7 steps against a batch fit",
            "greatest difference of an end".into(),
            worst,
            AtMost(1e-9),
        );
        Ok(())
    }

    pub(super) fn iid_gauss(&mut self) -> Result<()> {
        let [own, iid] =
            in_turn([Model::IidGauss, Model::Iid], |model| self.wide.online(model, 600))?;
        self.sheet.ratio("IID-Gauss / IID, 600 × 100", seconds(own), seconds(iid), AtMost(15.0));
        let [short, _, long] = self.grow("IID-Gauss", [1000, 3000, 10_000], |rows, count| {
            rows.online(Model::IidGauss, count)
        })?;
        self.sheet.ratio(
            "IID-Gauss, 10,000 / 1000 rows of 10",
            seconds(long),
            seconds(short),
            Target::None,
        );
        Ok(())
    }

    pub(super) fn batch(&mut self) -> Result<()> {
        for (rows, count, shape) in [
            (&self.long, MILLION, "1e6 × 10"),
            (&Rows::new(0, 50_000, 300), 50_000, "50,000 × 300"),
        ] {
            let [by_rows, blocked] = in_turn([true, false], |is_by_rows| {
                if is_by_rows {
                    givens(rows, count)
                } else {
                    timed(|| rows.teach(&mut GaussPredictor::new(rows.features)?, count))
                }
            })?;
            let what = format!("Gauss fit by rows / as a batch, {shape}");
            self.sheet.ratio(&what, seconds(by_rows), seconds(blocked), Target::None);
        }
        let (mut model, levels) = (IidPredictor::new(10, IidParams::default())?, levels()?);
        self.long.teach(&mut model, 100_000)?;
        let new = self.long.matrix().subrows(0, 200_000);
        let [one, all] = in_turn([1, rayon::current_num_threads()], |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
            timed(|| Ok(pool.install(|| model.predict_batch(new, &levels)).map(drop)?))
        })?;
        self.sheet.ratio(
            "IID batch prediction, one core / all",
            seconds(one),
            seconds(all),
            Target::None,
        );
        Ok(())
    }

    pub(super) fn steps(&mut self) -> Result<()> {
        for (rows, count, shape) in
            [(&self.long, 10_000, "10,000 × 10"), (&self.wide, 600, "600 × 100")]
        {
            let floor = mean(|| givens(rows, count))? / count as f64;
            for model in Model::FOUR {
                self.sheet.step(
                    model.name(),
                    shape,
                    mean(|| rows.online(model, count))? / count as f64,
                    floor,
                );
            }
        }
        Ok(())
    }
}

/// The time to rotate rows into the factor, and do nothing else.
fn givens(rows: &Rows, count: usize) -> Result<f64> {
    let mut model = GaussPredictor::new(rows.features)?;
    timed(|| Ok(rows.iter().take(count).try_for_each(|(x, y)| model.learn(x, y))?))
}

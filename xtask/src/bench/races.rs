//! The paper's models against their peers.

use cp_core::{Predictor, RidgeParams};
use cp_experiments::models::{Model, levels};
use cp_iid::{IidParams, IidPredictor, Score};

use super::peers::Peers;
use super::process::Cpreg;
use super::sheet::Target::{self, AtLeast, AtMost};
use super::sheet::seconds;
use super::workload::Rows;
use super::{Bench, MILLION, THREE_LEVELS};
use crate::Result;

impl Bench {
    pub(super) fn peers(&mut self) -> Result<()> {
        let (peers, cpreg) =
            (Peers::install(self.scratch.path())?, Cpreg::build(self.scratch.path())?);
        for (shape, rows, count, target) in
            [("20,000 × 10", &self.long, 20_000, 500.0), ("600 × 100", &self.wide, 600, 15.0)]
        {
            cpreg.write("a.csv", rows, count, None)?;
            let sides: [&dyn Fn() -> Result<f64>; 2] =
                [&|| rows.online(Model::Iid, count), &|| {
                    cpreg.elapsed(&format!("run a.csv {THREE_LEVELS}"))
                }];
            let race = peers.race(("online-cp", peers.offer(rows, count)?, 1), sides)?;
            let (theirs, [library, command]) = (seconds(race.theirs), race.ours.map(seconds));
            self.sheet.ratio(
                &format!("online-cp / IID, {shape}"),
                theirs.clone(),
                library,
                AtLeast(target),
            );
            if count == 20_000 {
                self.sheet.ratio(
                    &format!("online-cp / `cpreg run`, {shape}"),
                    theirs,
                    command,
                    AtLeast(750.0),
                );
            }
            let what = format!("Signed IID against online-cp's intervals, {shape}");
            let measured =
                format!("greatest difference in {} ends, over the width", race.ends.len());
            self.sheet.value(&what, measured, disagreement(rows, count, &race.ends)?, Target::None);
            self.sheet.versions.push(race.version);
        }

        let gauss = || self.long.online(Model::Gauss, 100_000);
        let race = peers.race(("statsmodels", peers.offer(&self.long, 100_000)?, 1), [&gauss])?;
        self.sheet.ratio(
            "statsmodels / Gauss, 1e5 × 10",
            seconds(race.theirs),
            seconds(race.ours[0]),
            AtLeast(15.0),
        );
        self.sheet.versions.push(race.version);

        let rounded = self.long.values.iter().map(|value| (value * 1e4).round() / 1e4);
        let rounded = Rows { features: 10, values: rounded.collect() };
        cpreg.write("a.csv", &rounded, MILLION, None)?;
        cpreg.write("b.csv", &rounded, 100_000, None)?;
        cpreg.elapsed("fit a.csv --state state.json")?;
        let predict = || cpreg.elapsed("predict b.csv --state state.json");
        let peer = ("split-ridge", peers.offer(&rounded, MILLION)?, rayon::current_num_threads());
        let race = peers.race(peer, [&predict])?;
        let what = "`cpreg predict` of 1e5 rows from 1e6 / MAPIE's split ridge";
        self.sheet.ratio(what, seconds(race.ours[0]), seconds(race.theirs), AtMost(3.0));
        self.sheet.versions.push(race.version);
        Ok(())
    }
}

/// How far the equal-tailed intervals of the last steps are from the peer's, relative to their widths.
fn disagreement(rows: &Rows, count: usize, theirs: &[f64]) -> Result<f64> {
    let params =
        IidParams::default().with_fit(RidgeParams::default().with_penalized_intercept(true));
    let (mut model, levels) =
        (IidPredictor::new(rows.features, params.with_score(Score::Signed))?, levels()?);
    let (first, mut worst) = (count - theirs.len() / 6, 0f64);
    rows.teach(&mut model, first)?;
    for ((x, y), ends) in rows.iter().skip(first).zip(theirs.chunks(6)) {
        let prediction = model.predict(x)?;
        for (&level, ends) in levels.iter().zip(ends.chunks(2)) {
            let ours = prediction.interval(level);
            worst = worst.max(
                (ours.lower() - ends[0]).abs().max((ours.upper() - ends[1]).abs())
                    / (ends[1] - ends[0]),
            );
        }
        model.learn(x, y)?;
    }
    Ok(worst)
}

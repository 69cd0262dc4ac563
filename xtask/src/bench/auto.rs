//! The self-tuning model, against the peers, with many categories, and on a long stream.

use super::options::lot;
use super::peers::Peers;
use super::process::Cpreg;
use super::sheet::Target::{self, AtLeast, AtMost};
use super::sheet::{bytes, seconds};
use super::timing::in_turn;
use super::{Bench, MILLION};
use crate::Result;

const FIT: &str = "--model auto --state state.json";

impl Bench {
    pub(super) fn auto(&mut self) -> Result<()> {
        let (peers, cpreg) =
            (Peers::install(self.scratch.path())?, Cpreg::build(self.scratch.path())?);
        let fit_and_predict = |train: &str, new: &str| -> Result<f64> {
            Ok(cpreg.elapsed(&format!("fit {train} {FIT}"))?
                + cpreg.elapsed(&format!("predict {new} --state state.json --epsilon 0.1"))?)
        };
        for (peer, name, rows, target) in [
            ("cross-boosting", "MAPIE's CV+ with boosting", 8000, Target::None),
            ("forest", "crepes' forest", 8000, Target::None),
            ("quantile-forest", "A quantile forest", 2000, AtLeast(1.0)),
            ("quantile-forest", "A quantile forest", 8000, AtLeast(1.25)),
            ("quantile-forest", "A quantile forest", 30_000, AtLeast(1.0)),
        ] {
            let ours = || fit_and_predict("train.csv", "new.csv");
            let peer = (&*format!("{peer}:{rows}"), 0, rayon::current_num_threads());
            let race = peers.race(peer, [&ours])?;
            let what = format!("{name} / auto, {rows} + {} diamonds", rows / 4);
            self.sheet.ratio(&what, seconds(race.theirs), seconds(race.ours[0]), target);
            self.sheet.versions.push(race.version);
        }

        for (name, count) in [("a.csv", 1500.0), ("b.csv", 15.0)] {
            cpreg.write(name, &self.long, 2500, Some(&|at| (count * lot(at)) as usize))?;
        }
        let [many, few] = in_turn(["a.csv", "b.csv"], |name| {
            fit_and_predict(&format!("{name} --categorical kind"), name)
        })?;
        let what = "Auto on 2500 rows, 1500 / 15 categories";
        self.sheet.ratio(what, seconds(many), seconds(few), AtMost(3.0));

        cpreg.write("a.csv", &self.long, 10_000, None)?;
        let fit = &format!("fit a.csv {FIT}");
        let [run, once] = in_turn(["run a.csv --model auto", fit], |line| cpreg.elapsed(line))?;
        self.sheet.ratio(
            "Auto `run` / `fit`, 10,000 × 10",
            seconds(run),
            seconds(once),
            AtMost(6.0),
        );

        cpreg.write_all_digits("a.csv", &self.long, MILLION)?;
        cpreg.write("b.csv", &self.long, 1, None)?;
        let (peak, data) = (cpreg.peak(fit)?, bytes(88e6));
        self.sheet.ratio(
            "Auto `fit` peak memory / data, 1e6 × 10",
            bytes(peak),
            data.clone(),
            AtMost(5.0),
        );
        let size = std::fs::metadata(self.scratch.path().join("state.json"))?.len() as f64;
        self.sheet.ratio("Its state / data", bytes(size), data, AtMost(60.0 / 88.0));
        let [one, all] =
            in_turn(["predict b.csv --state state.json", fit], |it| cpreg.elapsed(it))?;
        self.sheet.ratio(
            "One row from that state / the `fit`",
            seconds(one),
            seconds(all),
            Target::None,
        );
        Ok(())
    }
}

//! The self-tuning model, against the peers and on a long stream.

use cp_auto::{AutoParams, AutoPredictor};
use cp_experiments::models::Model;

use super::peers::Peers;
use super::process::Cpreg;
use super::sheet::Target::{AtLeast, AtMost};
use super::sheet::{bytes, seconds};
use super::timing::in_turn;
use super::workload::steps;
use super::{Bench, MILLION};
use crate::Result;

impl Bench {
    pub(super) fn auto(&mut self) -> Result<()> {
        let (peers, cpreg) =
            (Peers::install(self.scratch.path())?, Cpreg::build(self.scratch.path())?);
        let ours = || {
            Ok(cpreg.elapsed("fit train.csv --model auto --state state.json")?
                + cpreg.elapsed("predict new.csv --state state.json --epsilon 0.1")?)
        };
        for (peer, name) in
            [("cross-boosting", "MAPIE's CV+ with boosting"), ("forest", "crepes' forest")]
        {
            let race = peers.race((peer, 0, rayon::current_num_threads()), [&ours])?;
            let what = format!("{name} / auto, 8000 + 2000 diamonds");
            self.sheet.ratio(&what, seconds(race.theirs), seconds(race.ours[0]), AtLeast(1.0));
            self.sheet.versions.push(race.version);
        }

        let [long, short, gauss] =
            in_turn([Some(MILLION), Some(100_000), None], |count| match count {
                Some(count) => steps(
                    &mut AutoPredictor::new(10, AutoParams::default())?,
                    self.long.iter().take(count),
                    true,
                ),
                None => self.long.online(Model::Gauss, MILLION),
            })?;
        self.sheet.ratio("Auto / Gauss, 1e6 × 10", seconds(long), seconds(gauss), AtMost(400.0));
        self.sheet.ratio("Auto, 1e6 / 1e5 rows", seconds(long), seconds(short), AtMost(15.0));
        cpreg.write("a.csv", &self.long, MILLION, None)?;
        let peak = cpreg.peak("run a.csv --model auto")?;
        self.sheet.ratio(
            "Auto peak memory / data, 1e6 × 10",
            bytes(peak),
            bytes(88e6),
            AtMost(5.0),
        );
        Ok(())
    }
}

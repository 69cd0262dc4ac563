//! `cpreg forecast`: many series against AutoETS, and the cost of an update late in a series.

use std::fs;

use cp_core::Smoothing;

use super::peers::Peers;
use super::process::Cpreg;
use super::sheet::Target::AtLeast;
use super::sheet::{bytes, seconds};
use super::timing::in_turn;
use super::{Bench, FLAT, MILLION};
use crate::Result;

const SERIES: usize = 1000;
const MONTHS: usize = 240;
/// The peer forecasts one series in this many.
const SAMPLED: f64 = 20.0;

/// A synthetic series: a trend, a season of 12 steps, a random walk and noise.
fn synthetic(seed: u64) -> impl Iterator<Item = f64> {
    let mut draws = Smoothing::new(seed);
    let mut noise = move || (0..3).map(|_| 2.0 * draws.draw().get() - 1.0).sum::<f64>();
    let (phase, mut level) = (3.0 * noise(), 100.0);
    (0..).map(f64::from).map(move |step| {
        level += 0.2 + noise();
        level + 10.0 * (phase + step * std::f64::consts::PI / 6.0).sin() + 2.0 * noise()
    })
}

impl Bench {
    pub(super) fn forecast(&mut self) -> Result<()> {
        let cpreg = Cpreg::build(self.scratch.path())?;
        self.many_series(&cpreg)?;
        self.updates(&cpreg)
    }

    fn many_series(&mut self, cpreg: &Cpreg) -> Result<()> {
        let folder = self.scratch.path();
        let (mut table, mut values) = ("series,month,y\n".to_owned(), Vec::new());
        for series in 0..SERIES {
            for (month, y) in synthetic(series as u64).take(MONTHS).enumerate() {
                table +=
                    &format!("s{series},{}-{:02}-01,{y:.2}\n", 2000 + month / 12, 1 + month % 12);
                values.extend(y.to_le_bytes());
            }
        }
        fs::write(folder.join("series.csv"), table)?;
        fs::write(folder.join("rows.f64"), values)?;
        let ours = || {
            cpreg.elapsed(
                "forecast series.csv --series series --time month --horizon 12 --epsilon 0.1",
            )
        };
        let race = Peers::install(folder)?.race(("auto-ets", MONTHS, 1), [&ours])?;
        // The peer is credited with a perfect use of all cores.
        let theirs = race.theirs * SAMPLED / rayon::current_num_threads() as f64;
        let what = "AutoETS / `cpreg forecast`, 1000 series of 240 months";
        self.sheet.ratio(what, seconds(theirs), seconds(race.ours[0]), AtLeast(20.0));
        self.sheet.versions.push(race.version);
        Ok(())
    }

    /// A job that loads the state, learns one row, forecasts and saves.
    fn updates(&mut self, cpreg: &Cpreg) -> Result<()> {
        let (folder, lengths) = (self.scratch.path(), [MILLION, 10_000]);
        let saved = |rows: usize| folder.join(format!("{rows}.json"));
        for rows in lengths {
            let mut lines = synthetic(0).map(|y| format!("{y:.2}\n"));
            for (name, count) in [("past".to_owned(), rows), (rows.to_string(), 1)] {
                let text: String = lines.by_ref().take(count).collect();
                fs::write(folder.join(format!("{name}.csv")), format!("y\n{text}"))?;
            }
            cpreg.elapsed(&format!("forecast past.csv --horizon 12 --state {rows}.json"))?;
        }
        let [late, early] = in_turn(lengths, |rows| {
            fs::copy(saved(rows), folder.join("job.json"))?;
            cpreg.elapsed(&format!("forecast {rows}.csv --state job.json"))
        })?;
        let what = "`cpreg forecast` of one new row, after 1e6 / 1e4";
        self.sheet.ratio(what, seconds(late), seconds(early), FLAT);
        let [late, early] = lengths.map(|rows| fs::metadata(saved(rows)).map(|it| it.len() as f64));
        self.sheet.ratio("Its state, after 1e6 / 1e4 rows", bytes(late?), bytes(early?), FLAT);
        Ok(())
    }
}

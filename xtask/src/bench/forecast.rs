//! `cpreg forecast`: many series against AutoETS, what its options cost, and an update late in a series.

use std::fs;

use cp_core::Smoothing;

use super::peers::Peers;
use super::process::Cpreg;
use super::sheet::Target::{self, AtLeast, AtMost};
use super::sheet::{bytes, seconds};
use super::timing::in_turn;
use super::{Bench, FLAT, MILLION};
use crate::Result;

/// The peer forecasts one series in this many.
const SAMPLED: f64 = 20.0;

/// A synthetic series: a trend, a season, a random walk and noise.
fn synthetic(seed: u64, season: f64) -> impl Iterator<Item = f64> {
    let mut draws = Smoothing::new(seed);
    let mut noise = move || (0..3).map(|_| 2.0 * draws.draw().get() - 1.0).sum::<f64>();
    let (phase, mut level) = (3.0 * noise(), 100.0);
    (0..).map(f64::from).map(move |step| {
        level += 0.2 + noise();
        level + 10.0 * (phase + step * std::f64::consts::TAU / season).sin() + 2.0 * noise()
    })
}

impl Bench {
    pub(super) fn forecast(&mut self) -> Result<()> {
        let cpreg = Cpreg::build(self.scratch.path())?;
        let one_core = cpreg
            .on_one_core()
            .ok_or("this part needs taskset, to hold the command to one core")?;
        let hour = |at: usize| {
            format!("2024-{:02}-{:02} {:02}:00", 1 + at / 744, 1 + at % 744 / 24, at % 24)
        };
        self.many_series(&one_core, ("hourly", 200, 900), (24.0, 48), hour, 8.0)?;
        let month = |at: usize| format!("{}-{:02}-01", 2000 + at / 12, 1 + at % 12);
        self.many_series(&one_core, ("monthly", 1000, 240), (12.0, 12), month, 30.0)?;
        self.forecast_options(&one_core)?;
        self.updates(&cpreg)
    }

    fn many_series(
        &mut self,
        cpreg: &Cpreg,
        (kind, count, length): (&str, usize, usize),
        (season, horizon): (f64, usize),
        time: impl Fn(usize) -> String,
        least: f64,
    ) -> Result<()> {
        let folder = self.scratch.path();
        let (mut table, mut values) = ("series,time,y\n".to_owned(), Vec::new());
        for series in 0..count {
            for (at, y) in synthetic(series as u64, season).take(length).enumerate() {
                table += &format!("s{series},{},{y:.2}\n", time(at));
                values.extend(y.to_le_bytes());
            }
        }
        fs::write(folder.join(format!("{kind}.csv")), table)?;
        fs::write(folder.join("rows.f64"), values)?;
        let ours = || {
            cpreg.elapsed(&format!(
                "forecast {kind}.csv --series series --time time --horizon {horizon} --epsilon 0.1"
            ))
        };
        let race = Peers::install(folder)?.race((&format!("ets-{kind}"), length, 1), [&ours])?;
        let what = format!(
            "AutoETS / `cpreg forecast`, {count} {kind} series of {length} rows, horizon {horizon}"
        );
        self.sheet.ratio(
            &what,
            seconds(race.theirs * SAMPLED),
            seconds(race.ours[0]),
            AtLeast(least),
        );
        self.sheet.versions.push(race.version);
        Ok(())
    }

    /// Pooling, totals, and many known features.
    fn forecast_options(&mut self, cpreg: &Cpreg) -> Result<()> {
        let monthly = "forecast monthly.csv --series series --time time --horizon 12 --epsilon 0.1";
        let [pooled, totals, plain] = in_turn(["--pool", "--cumulative", ""], |option| {
            cpreg.elapsed(format!("{monthly} {option}").trim_end())
        })?;
        self.sheet.ratio(
            "Those monthly series with `--pool` / without",
            seconds(pooled),
            seconds(plain),
            AtMost(3.0),
        );
        self.sheet.ratio(
            "With `--cumulative` / without",
            seconds(totals),
            seconds(plain),
            Target::None,
        );

        let names = Vec::from_iter((1..=32).map(|at| format!("x{at}")));
        let (mut columns, mut table) = (
            Vec::from_iter((0..=32).map(|seed| synthetic(seed, 24.0))),
            format!("y,{}\n", names.join(",")),
        );
        for row in 0..224 {
            let mut cells = Vec::from_iter(
                columns.iter_mut().flat_map(Iterator::next).map(|it| format!("{it:.2}")),
            );
            cells[0].truncate(if row < 200 { usize::MAX } else { 0 });
            table += &(cells.join(",") + "\n");
        }
        fs::write(self.scratch.path().join("known.csv"), table)?;
        let [wide, narrow] = in_turn([32, 2], |count| {
            let known = names[..count].join(",");
            cpreg.elapsed(&format!(
                "forecast known.csv --horizon 24 --season 24,168 --features {known} --known {known}"
            ))
        })?;
        self.sheet.ratio(
            "200 rows at horizon 24, with 32 / 2 known features",
            seconds(wide),
            seconds(narrow),
            Target::None,
        );
        Ok(())
    }

    /// A job that loads the state, learns one row, forecasts and saves.
    fn updates(&mut self, cpreg: &Cpreg) -> Result<()> {
        let (folder, lengths) = (self.scratch.path(), [MILLION, 10_000]);
        let saved = |rows: usize| folder.join(format!("{rows}.json"));
        for rows in lengths {
            let mut lines = synthetic(0, 12.0).map(|y| format!("{y:.2}\n"));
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

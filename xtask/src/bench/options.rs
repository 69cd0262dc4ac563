//! What the command costs, and in processor time each option and each shape of table.

use cp_engine::{Columns, Engine, Kind, Model, Row, Settings, Value};
use cp_experiments::models;

use super::process::Cpreg;
use super::sheet::Target::{self, AtMost};
use super::sheet::{bytes, seconds};
use super::timing::{in_turn, timed};
use super::workload::Rows;
use super::{Bench, FLAT, MILLION, THREE_LEVELS};
use crate::Result;

/// A number from 0 to 1 that looks random, for a row's place.
pub(super) fn lot(at: usize) -> f64 {
    let mixed = (at as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((mixed ^ (mixed >> 31)).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 11) as f64 / (1u64 << 53) as f64
}

impl Bench {
    fn compare(&mut self, cpreg: &Cpreg, what: &str, lines: [&str; 2], target: f64) -> Result<()> {
        let [top, bottom] = in_turn(lines, |line| cpreg.processor(line))?;
        self.sheet.ratio(what, seconds(top), seconds(bottom), AtMost(target));
        Ok(())
    }

    pub(super) fn command(&mut self) -> Result<()> {
        let (cpreg, line) = (
            Cpreg::build(self.scratch.path())?,
            &format!("run a.csv --model gauss {THREE_LEVELS}"),
        );
        let peak = |count: usize| {
            cpreg.write("a.csv", &self.long, count, None).and_then(|()| cpreg.peak(line))
        };
        let (small, large) = (peak(100_000)?, peak(MILLION)?);
        let [time, library] = in_turn([true, false], |is_command| {
            if is_command {
                cpreg.elapsed(line)
            } else {
                self.long.online(models::Model::Gauss, MILLION)
            }
        })?;
        self.sheet.ratio(
            "`cpreg run` / library, Gauss, 1e6 × 10",
            seconds(time),
            seconds(library),
            AtMost(3.0),
        );
        self.sheet.ratio(
            "`cpreg run` peak memory, 1e6 / 1e5 rows",
            bytes(large),
            bytes(small),
            FLAT,
        );

        cpreg.write("a.csv", &self.long, 300_000, None)?;
        let (line, alone) = (&format!("run a.csv {THREE_LEVELS}"), cpreg.on_threads(1));
        let (pinned, one) = match cpreg.on_one_core() {
            Some(pinned) => (pinned, "one"),
            None => (alone.clone(), "one thread, for want of `taskset`"),
        };
        let [all, core, thread] = in_turn([&cpreg, &pinned, &alone], |cpreg| cpreg.elapsed(line))?;
        let what = &format!("`cpreg run` on all cores / {one}, IID, 3e5 × 10");
        self.sheet.ratio(what, seconds(all), seconds(core), AtMost(0.6));
        let what = "The same / `RAYON_NUM_THREADS=1`, which reads and writes on other cores";
        self.sheet.ratio(what, seconds(all), seconds(thread), Target::None);
        let what = "Its peak memory / data";
        self.sheet.ratio(what, bytes(cpreg.peak(line)?), bytes(26.4e6), AtMost(3.0));
        cpreg.write("a.csv", &self.long, 10_000, None)?;
        let [own, iid] =
            in_turn([&format!("{line} --model iid-gauss"), line], |it| cpreg.elapsed(it))?;
        let what = "`cpreg run`, IID-Gauss / IID, 10,000 × 10";
        self.sheet.ratio(what, seconds(own), seconds(iid), AtMost(15.0));
        Ok(())
    }

    pub(super) fn options(&mut self) -> Result<()> {
        let cpreg = &Cpreg::build(self.scratch.path())?;
        cpreg.write("a.csv", &self.long, 100_000, None)?;
        for (option, target) in [
            ("--score studentized", 4.0),
            ("--score deleted", 4.0),
            ("--quantiles 0.1,0.5,0.9", 6.0),
            ("--window 20000", 8.0),
        ] {
            let what = format!("`{option}` / plain IID, 1e5 × 10");
            self.compare(cpreg, &what, [&format!("run a.csv {option}"), "run a.csv"], target)?;
        }
        let fits = ["fit a.csv --state state.json --window 20000", "fit a.csv --state state.json"];
        self.compare(cpreg, "`fit --window 20000` / plain `fit`, 1e5 × 10", fits, 2.0)?;
        cpreg.write("b.csv", &self.long, 100_000, Some(&|at| (100.0 * lot(at)) as usize))?;
        let groups = ["run b.csv --ignore kind --group kind", "run b.csv --ignore kind"];
        self.compare(cpreg, "100 groups / none, 1e5 × 10", groups, 2.0)?;
        for (name, count) in [("a.csv", 40_000), ("b.csv", 4000)] {
            cpreg.write(name, &self.long, count, Some(&|at| (50.0 * lot(at)) as usize))?;
        }
        let lines = ["a.csv", "b.csv"]
            .map(|name| format!("run {name} --model split --prediction x1 --cluster kind"));
        let what = "`split` with 50 clusters, 40,000 / 4000 rows";
        self.compare(cpreg, what, [&lines[0], &lines[1]], 20.0)?;

        cpreg.write("a.csv", &self.long, MILLION, None)?;
        let lines =
            ["iid", "gauss"].map(|model| format!("run a.csv {THREE_LEVELS} --model {model}"));
        self.compare(cpreg, "IID / Gauss, 1e6 × 10, three levels", [&lines[0], &lines[1]], 14.0)?;
        let (what, peak) =
            ("`cpreg run` peak memory / data, IID, 1e6 × 10", cpreg.peak(&lines[0])?);
        self.sheet.ratio(what, bytes(peak), bytes(88e6), AtMost(3.0));
        let peak = cpreg.peak("run a.csv --window 500000")?;
        self.sheet.ratio(
            "`--window 500000` peak memory / its rows",
            bytes(peak),
            bytes(44e6),
            AtMost(3.0),
        );
        self.labels()
    }

    pub(super) fn shapes(&mut self) -> Result<()> {
        let (cpreg, both) = (&Cpreg::build(self.scratch.path())?, ["run a.csv", "run b.csv"]);
        let models = ["run a.csv", "run a.csv --model gauss"];
        cpreg.write("a.csv", &Rows::new(0, 40_000, 200), 40_000, None)?;
        self.compare(cpreg, "IID / Gauss, 40,000 × 200", models, 8.0)?;
        // The share of category k falls as 1/k.
        cpreg.write("a.csv", &self.long, 40_000, Some(&|at| 201f64.powf(lot(at)) as usize))?;
        self.compare(cpreg, "IID / Gauss, 40,000 rows with 200 categories", models, 5.0)?;

        let ratings =
            Rows::new(0, 200_000, 10).with_responses(|at, _| 1.0 + (5.0 * lot(at)).floor());
        cpreg.write("a.csv", &ratings, 200_000, None)?;
        cpreg.write("b.csv", &self.long, 200_000, None)?;
        self.compare(cpreg, "Ratings / a continuous target, 2e5 × 10", both, 4.0)?;
        cpreg.write("b.csv", &self.long, 100_000, None)?;
        cpreg.write(
            "a.csv",
            &Rows::new(0, 100_000, 10).with_responses(|_, _| 1.0),
            100_000,
            None,
        )?;
        self.compare(cpreg, "A constant / a noisy target, 1e5 × 10", both, 3.0)?;
        let exact = Rows::new(0, 100_000, 10).with_responses(|_, x| x.iter().sum());
        cpreg.write_all_digits("a.csv", &exact, 100_000)?;
        self.compare(cpreg, "An exact fit / a noisy target, 1e5 × 10", both, 3.0)?;

        for (name, count) in [("a.csv", 200_000), ("b.csv", 20_000)] {
            cpreg.write(name, &self.long, count, Some(&|at| 20 * at / count))?;
        }
        self.compare(cpreg, "2e5 / 2e4 rows sorted by 20 categories", both, 20.0)
    }

    /// The time to issue a prediction and reveal an earlier one, with many and with few waiting.
    fn labels(&mut self) -> Result<()> {
        const STEPS: usize = 2 * MILLION;
        let times = in_turn([MILLION, 10], |waiting| {
            let mut settings = Settings::default();
            settings.model = Some(Model::Gauss);
            let mut engine = Engine::new(
                Columns::new("y", (0..10).map(|k| (k.to_string(), Kind::Number))),
                settings,
            )?;
            let (mut rows, mut tickets) =
                (self.long.iter().cycle(), std::collections::VecDeque::new());
            let mut advance = |count: usize| {
                for (x, y) in rows.by_ref().take(count) {
                    let values: Vec<_> = x.iter().copied().map(Value::Number).collect();
                    tickets.push_back((engine.issue(&Row::new(&values))?.ticket, y));
                    if let Some((ticket, y)) =
                        (tickets.len() > waiting).then(|| tickets.pop_front()).flatten()
                    {
                        engine.reveal(ticket, y)?;
                    }
                }
                Ok(())
            };
            advance(waiting)?;
            timed(|| advance(STEPS))
        })?;
        let [many, few] = times.map(|time| seconds(time / STEPS as f64));
        self.sheet.ratio("A late label, 1e6 / 10 rows waiting", many, few, FLAT);
        Ok(())
    }
}

//! `cargo xtask bench`: every speed target, as a ratio measured in one run.

mod auto;
mod options;
mod peers;
mod process;
mod sheet;
mod timing;
mod workload;

use cp_core::{Predictor, RidgeParams};
use cp_experiments::models::{Model, levels};
use cp_gauss::GaussPredictor;
use cp_iid::{IidParams, IidPredictor, Score};
use peers::Peers;
pub use process::print_peak;
use process::{Cpreg, peak};
use sheet::Target::{self, AtLeast, AtMost};
use sheet::{Sheet, bytes, seconds};
use timing::{in_turn, mean, timed};
use workload::{Rows, steps};

use crate::plot::{self, Series};
use crate::{Result, files};

const MILLION: usize = 1_000_000;
const THREE_LEVELS: &str = "--epsilon 0.05,0.01,0.005";

/// How much more time or memory still counts as flat.
const FLAT: Target = AtMost(1.2);

#[derive(clap::Args)]
pub struct Args {
    /// Run only these parts
    #[arg(long, value_delimiter = ',', conflicts_with = "save")]
    only: Vec<Part>,
    /// Write the figures and the growth plot into docs/
    #[arg(long)]
    save: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Part {
    Peers,
    Iid,
    Gaussian,
    IidGauss,
    Command,
    Options,
    Shapes,
    Auto,
    Batch,
    Steps,
}

struct Bench {
    sheet: Sheet,
    /// A million rows of 10 features, and the paper's 600 of 100.
    long: Rows,
    wide: Rows,
    growth: Vec<Series>,
    scratch: tempfile::TempDir,
}

pub fn run(args: &Args) -> Result<()> {
    let (long, wide) = (Rows::new(0, MILLION, 10), Rows::new(0, 600, 100));
    let mut bench = Bench {
        sheet: Sheet::default(),
        long,
        wide,
        growth: Vec::new(),
        scratch: tempfile::tempdir()?,
    };
    for &part in
        if args.only.is_empty() { clap::ValueEnum::value_variants() } else { &args.only[..] }
    {
        match part {
            Part::Peers => bench.peers(),
            Part::Iid => bench.iid(),
            Part::Gaussian => bench.gaussian(),
            Part::IidGauss => bench.iid_gauss(),
            Part::Command => bench.command(),
            Part::Options => bench.options(),
            Part::Shapes => bench.shapes(),
            Part::Auto => bench.auto(),
            Part::Batch => bench.batch(),
            Part::Steps => bench.steps(),
        }?;
    }
    bench.sheet.versions.dedup();
    let parts = [
        ("ratios", bench.sheet.ratios()),
        ("steps", bench.sheet.steps()),
        ("hardware", hardware(&bench.sheet.versions)),
    ];
    parts.iter().for_each(|(_, text)| println!("\n{text}"));
    if args.save {
        let path = files::root().join("docs/performance.md");
        let page = parts
            .iter()
            .try_fold(files::read(&path)?, |page, (name, text)| files::splice(&page, name, text))?;
        files::write(&path, &page)?;
        files::write(
            &files::root().join("docs/figures/growth.svg"),
            &plot::growth(&bench.growth)?,
        )?;
    }
    Ok(())
}

fn hardware(versions: &[String]) -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name: &str| {
        info.lines()
            .find(|line| line.starts_with(name))
            .and_then(|line| line.split_once(": "))
            .map(|pair| pair.1)
    };
    let processor = field("model name").unwrap_or(std::env::consts::ARCH);
    let clock = field("cpu MHz")
        .and_then(|text| text.parse::<f64>().ok())
        .map_or(String::new(), |mhz| format!(" at {:.1} GHz", mhz / 1e3));
    let rust = std::process::Command::new("rustc")
        .arg("--version")
        .output()
        .map(|output| output.stdout)
        .unwrap_or_default();
    let rust = String::from_utf8_lossy(&rust).split(' ').take(2).collect::<Vec<_>>().join(" ");
    let software = [&[rust], versions].concat().join(", ");
    format!(
        "{processor}{clock}, {} cores, {}; {software}.\n",
        rayon::current_num_threads(),
        std::env::consts::OS
    )
}

impl Bench {
    fn peers(&mut self) -> Result<()> {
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
                    AtLeast(1000.0),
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
        self.sheet.ratio(what, seconds(race.ours[0]), seconds(race.theirs), AtMost(4.25));
        self.sheet.versions.push(race.version);
        Ok(())
    }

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

    fn iid(&mut self) -> Result<()> {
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

    fn gaussian(&mut self) -> Result<()> {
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

    fn iid_gauss(&mut self) -> Result<()> {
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

    fn command(&mut self) -> Result<()> {
        let (cpreg, line) = (
            Cpreg::build(self.scratch.path())?,
            &format!("run a.csv --model gauss {THREE_LEVELS}"),
        );
        let peak = |count: usize| {
            cpreg.write("a.csv", &self.long, count, None).and_then(|()| cpreg.peak(line))
        };
        let (small, large) = (peak(100_000)?, peak(MILLION)?);
        let [time, library] = in_turn([true, false], |is_command| {
            if is_command { cpreg.elapsed(line) } else { self.long.online(Model::Gauss, MILLION) }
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
        Ok(())
    }

    fn batch(&mut self) -> Result<()> {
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

    fn steps(&mut self) -> Result<()> {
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

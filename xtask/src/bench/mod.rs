//! `cargo xtask bench`: every speed target, as a ratio measured in one run.

mod auto;
mod forecast;
mod models;
mod options;
mod peers;
mod process;
mod python;
mod races;
mod sheet;
mod timing;
mod workload;

pub use process::print_peak;
pub use python::bench_python;
use sheet::Sheet;
use sheet::Target::{self, AtMost};
use workload::Rows;

use crate::plot::{self, Series};
use crate::{Result, files};

/// The page that has the figures.
const PAGE: &str = "docs/tables/speed.md";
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
    Forecast,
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
            Part::Forecast => bench.forecast(),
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
        parts.iter().try_for_each(|(name, text)| xtask_start::rewrite(PAGE, name, text))?;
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

//! `cargo xtask audit [WORDS]`: judges every situation, and writes its tables in the docs. With words, it
//! judges only the situations whose names have them, and writes nothing.

use std::process::ExitCode;

use xtask_audit::estimators::estimators;
use xtask_audit::series::{KNOWN_FAILURES, series};
use xtask_audit::tables::{clusters, combinations, conditions, tables};
use xtask_audit::{Outcome, Situation, Verdict, judge, page};
use xtask_start::{Result, finish, rewrite};

const COMBINATIONS: u64 = 20;

fn judge_all(situations: &[impl Situation], words: &str) -> Vec<Verdict> {
    let chosen = situations.iter().filter(|it| it.name().contains(words));
    let show = |verdict: &Verdict| {
        print!("{}", page::row(verdict));
        if let Outcome::FalseAlarms(text) | Outcome::Refused(text) = &verdict.outcome {
            println!("  {text}");
        }
    };
    chosen.map(|it| judge(it, it.runs())).inspect(show).collect()
}

fn write_page(parts: &[(&str, Vec<Verdict>)], drawn: &[Verdict]) -> Result<()> {
    let mut table = page::HEAD.to_owned();
    let mut digest = String::from("| Data | Situations | What you get |\n|---|---|---|\n");
    for (heading, verdicts) in parts {
        digest += &page::digest(heading, verdicts);
        table += &format!("| **{heading}** | | | | | |\n");
        table.extend(verdicts.iter().map(page::row));
    }
    let passed = drawn.iter().filter(|it| it.passes()).count();
    table += &format!("\nOf {} random combinations, {passed} pass.\n", drawn.len());
    rewrite("docs/guarantees.md", "statements", &page::statements())?;
    rewrite("docs/guarantees.md", "digest", &digest)?;
    rewrite("docs/tables/audit.md", "situations", &table)
}

fn audit(words: &str) -> Result<()> {
    let parts = [
        ("Tables", judge_all(&tables(), words)),
        ("Segments, and this fit", judge_all(&conditions(), words)),
        ("Clusters", judge_all(&clusters(), words)),
        ("Estimators", if words.is_empty() { judge_all(&estimators()?, "") } else { Vec::new() }),
        ("Series", judge_all(&series(), words)),
    ];
    let drawn = judge_all(&combinations(COMBINATIONS), words);
    if words.is_empty() {
        write_page(&parts, &drawn)?;
    }
    let all = parts.iter().flat_map(|(_, verdicts)| verdicts).chain(&drawn);
    let unexpected = all.filter(|it| it.passes() == KNOWN_FAILURES.contains(&it.name.as_str()));
    match Vec::from_iter(unexpected.map(|it| &it.name)) {
        names if names.is_empty() => Ok(()),
        names => Err(format!("these fail, or pass though listed as failures: {names:#?}").into()),
    }
}

fn main() -> ExitCode {
    finish(audit(&std::env::args().skip(1).collect::<Vec<_>>().join(" ")))
}

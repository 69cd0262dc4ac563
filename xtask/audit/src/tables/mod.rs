//! Tables and clusters, through the engine and with the command's words.

mod data;
mod list;
mod ways;

use cp_engine::Model;
use data::{Data, Structure};
pub use list::{clusters, combinations, conditions, leak, tables};
use ways::Way;
use xtask_start::Result;

use crate::{Situation, Trial};

/// A kind of table, the options that its user gives, and a way of working.
#[derive(Clone, Debug)]
pub struct Table {
    name: String,
    data: Data,
    way: Way,
    model: Model,
    names_groups: bool,
    names_clusters: bool,
    /// The segments are the town and the third feature, or for `split` the town.
    names_segments: bool,
    assurance: Option<f64>,
    tracks: bool,
    should_be_fine: bool,
}

impl Situation for Table {
    fn name(&self) -> &str {
        &self.name
    }

    /// Small tables are quick, and their runs differ most.
    fn runs(&self) -> u64 {
        let is_on_line = self.way.is_on_line();
        if self.data.units <= 60 && !is_on_line { 400 } else { 100 }
    }

    fn should_be_fine(&self) -> bool {
        self.should_be_fine
    }

    fn remedies(&self) -> Vec<&str> {
        let of_structure = match self.data.structure {
            Structure::SmallGroups => "leave out --group",
            Structure::Change | Structure::Serial => "--track",
            Structure::Clusters(_) if self.names_clusters => "--group",
            _ => "--cluster",
        };
        vec!["--model auto", "--replace", "give it more", of_structure]
    }

    fn run(&self, number: u64, remedy: Option<&str>) -> Result<Trial> {
        let mut table = self.clone();
        match remedy {
            Some("--model auto") => table.model = Model::Auto,
            Some("--replace") => table.way = Way::Fit,
            Some("give it more") => table.data.units = (4 * table.data.units).max(60),
            Some("leave out --group") => table.names_groups = false,
            Some("--group") => table.names_groups = true,
            Some("--cluster") => table.names_clusters = true,
            Some("--track") => table.tracks = true,
            Some(other) => return Err(format!("{other} is no remedy for a table").into()),
            None => {}
        }
        table.work(number)
    }
}

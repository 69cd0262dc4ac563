//! The situations of tables and of clusters.

use cp_engine::Model;
use rand::seq::IndexedRandom;

use super::Table;
use super::data::{Data, Features, Law, Order, Sizes, Structure};
use super::ways::Way;
use crate::trial::random;

/// Independent rows, fitted with `auto`.
fn table(name: &str, law: Law, units: usize) -> Table {
    let (features, structure, order) = (Features::Numbers, Structure::Independent, Order::AsDrawn);
    Table {
        name: name.into(),
        data: Data { law, features, structure, order, units },
        way: Way::Fit,
        model: Model::Auto,
        names_groups: false,
        names_clusters: false,
        names_segments: false,
        assurance: None,
        tracks: false,
        should_be_fine: true,
    }
}

fn plain(name: &str) -> Table {
    table(name, Law::Linear, 150)
}

fn clustered(name: &str, sizes: Sizes, units: usize) -> Table {
    table(name, Law::Linear, units).built(Structure::Clusters(sizes))
}

impl Table {
    fn with(self, features: Features) -> Self {
        Self { data: Data { features, ..self.data }, ..self }
    }

    /// With that structure, and the option that names it.
    fn built(self, structure: Structure) -> Self {
        Self {
            data: Data { structure, ..self.data },
            names_groups: matches!(structure, Structure::NoisyGroup | Structure::SmallGroups),
            names_clusters: matches!(structure, Structure::Clusters(_)),
            names_segments: structure == Structure::NoisyTown,
            ..self
        }
    }

    fn in_order(self, order: Order) -> Self {
        Self { data: Data { order, ..self.data }, ..self }
    }

    fn way(self, way: Way) -> Self {
        Self { way, ..self }
    }

    fn model(self, model: Model) -> Self {
        Self { model, ..self }
    }

    fn assured(self) -> Self {
        Self { assurance: Some(0.9), ..self }
    }

    /// Something is amiss, so a warning is in order.
    fn amiss(self) -> Self {
        Self { should_be_fine: false, ..self }
    }
}

/// Tables without clusters. From about 170 rows on `auto` tries trees, which takes far longer.
#[rustfmt::skip]
pub fn tables() -> Vec<Table> {
    use Law::*;
    vec![
        plain("A linear target"),
        table("A curved target", Curved, 300),
        table("Noise that varies with a feature", Uneven, 150),
        table("Heavy tails", HeavyTails, 150),
        table("A skewed target", Skewed, 150),
        table("Small counts", Counts, 300),
        table("Mostly zeros", ManyZeros, 300),
        table("Shares between 0 and 1", Shares, 150),
        table("Ratings from 1 to 5", Ratings, 300),
        table("A target in billions", Billions, 150),
        plain("Rare and new categories").with(Features::RareCategories),
        plain("Gaps where a feature is large").with(Features::Gaps),
        table("60 rows with 23 features", Linear, 60).with(Features::Useless),
        table("30 rows", Linear, 30),
        table("12 rows", Linear, 12).amiss(),
        table("52 rows, sorted by a skewed target", Skewed, 52).in_order(Order::Ascending).amiss(),
        table("52 rows, largest target first", Skewed, 52).in_order(Order::Descending).amiss(),
        table("150 rows, sorted by the target", Skewed, 150).in_order(Order::Ascending).amiss(),
        table("A noisy group, with `--group`", Linear, 160).built(Structure::NoisyGroup),
        plain("Groups of ten rows, with `--group`").built(Structure::SmallGroups).amiss(),
        table("Every row twice", Curved, 80).built(Structure::Doubled).in_order(Order::Shuffled).amiss(),
        table("A second fit repeats the first one's rows", Curved, 80).way(Way::SentAgain).amiss(),
        table("Three fits of one state", Skewed, 150).way(Way::InPieces),
        table("Two models, merged", Uneven, 150).way(Way::Merged),
        table("On-line", Uneven, 70).way(Way::OnLine),
        table("On-line, with late labels", Linear, 80).way(Way::LateLabels),
        table("On-line, and tuned on another thread", Uneven, 70).way(Way::Served),
        table("`iid`, on-line, and the noise triples", Linear, 600).model(Model::Iid).built(Structure::Change).way(Way::OnLine).amiss(),
        table("`iid`, on-line, with noise that follows the last row's", Linear, 300).model(Model::Iid).built(Structure::Serial).way(Way::OnLine).amiss(),
        table("Your own predictions, with `auto`", Uneven, 150).way(Way::OwnPrediction),
        table("Your own predictions, with `split`", Skewed, 150).way(Way::OwnPrediction).model(Model::Split),
        plain("`iid`").model(Model::Iid),
        table("`iid`, on-line", Linear, 200).model(Model::Iid).way(Way::OnLine),
        table("`iid`, a skewed target", Skewed, 150).model(Model::Iid),
        table("`iid`, rare and new categories", Linear, 160).model(Model::Iid).with(Features::RareCategories).amiss(),
        table("`gauss`, 30 rows", Linear, 30).model(Model::Gauss),
        table("`gauss`, on-line with heavy tails", HeavyTails, 300).model(Model::Gauss).way(Way::OnLine).amiss(),
        table("`mva`, 60 rows", Linear, 60).model(Model::Mva),
        table("`iid-gauss`, 30 rows", Linear, 30).model(Model::IidGauss),
    ]
}

/// Tables with `--segments` or `--assurance`. Of one with a noisy town, only that town's rows count.
#[rustfmt::skip]
pub fn conditions() -> Vec<Table> {
    use Law::*;
    let town = |name: &str, law: Law, units: usize| table(name, law, units).built(Structure::NoisyTown);
    vec![
        town("A noisy town, with `--segments`", Uneven, 400),
        town("A noisy town, with `split`", Linear, 300).way(Way::OwnPrediction).model(Model::Split),
        town("A noisy town, in merged models", Linear, 400).way(Way::Merged),
        town("A noisy town, sorted by the target", Skewed, 400).in_order(Order::Ascending).amiss(),
        Table { names_segments: true, ..plain("Segments that are too small to take part").with(Features::RareCategories).amiss() },
        table("`--assurance 0.9`", Skewed, 160).assured(),
        table("`--assurance` with `split`", Uneven, 150).way(Way::OwnPrediction).model(Model::Split).assured(),
        town("`--assurance` for a noisy town", Linear, 400).way(Way::OwnPrediction).model(Model::Split).assured(),
        table("`--assurance` with 40 rows", Linear, 40).assured().amiss(),
    ]
}

/// Tables whose rows come in clusters.
#[rustfmt::skip]
pub fn clusters() -> Vec<Table> {
    use Sizes::*;
    vec![
        clustered("Clusters of four rows", Equal, 70),
        clustered("Clusters of 1 to 8 rows", Unequal, 70),
        clustered("Clusters whose rows are scattered", Unequal, 70).in_order(Order::Shuffled),
        clustered("Small clusters are noisier", SmallNoisier, 70),
        clustered("52 such clusters, largest first", SmallNoisier, 52).in_order(Order::LargestFirst),
        clustered("52 clusters, sorted by the target", Unequal, 52).in_order(Order::Ascending),
        clustered("Large clusters are noisier, counted by row", LargeNoisier, 700).model(Model::Iid).amiss(),
        clustered("15 clusters", Equal, 15).amiss(),
        Table { names_clusters: false, ..clustered("Clusters, without `--cluster`", Equal, 70).amiss() },
        clustered("Later fits bring rows of known clusters", Equal, 70).in_order(Order::Shuffled).way(Way::InPieces),
        clustered("Two merged models share clusters", Equal, 70).in_order(Order::Shuffled).way(Way::Merged),
        clustered("Clusters, on-line", Equal, 50).way(Way::OnLine),
        clustered("Clusters, with late labels", Unequal, 60).way(Way::LateLabels),
        clustered("Clusters, with `iid`", Unequal, 70).model(Model::Iid),
        clustered("Clusters, with `split`", SmallNoisier, 70).way(Way::OwnPrediction).model(Model::Split),
    ]
}

/// So many draws of a target, features, a structure, an order and a way of working, for `auto`.
pub fn combinations(count: u64) -> Vec<Table> {
    use {Law::*, Structure::*};
    let draw = |number: u64| {
        let random = &mut random("combinations", number);
        let laws = [Linear, Curved, Uneven, HeavyTails, Skewed, Counts, ManyZeros, Shares, Ratings];
        let features = [Features::Numbers, Features::RareCategories, Features::Gaps];
        let structures = [Independent, Independent, NoisyGroup, Clusters(Sizes::Unequal)];
        let ways = [
            Way::Fit,
            Way::InPieces,
            Way::Merged,
            Way::OnLine,
            Way::LateLabels,
            Way::OwnPrediction,
        ];
        let orders = [Order::AsDrawn, Order::Shuffled, Order::Ascending, Order::Descending];
        let (&law, &features) = (laws.choose(random)?, features.choose(random)?);
        let (&structure, &way) = (structures.choose(random)?, ways.choose(random)?);
        // Rows that are predicted in a sorted order are not exchangeable, and nothing is promised of them.
        let is_on_line = way.is_on_line();
        let order = *orders[..if is_on_line { 1 } else { 4 }].choose(random)?;
        let units = match structure {
            NoisyGroup => 170,
            Independent if !is_on_line => *[60, 120, 250].choose(random)?,
            _ => 65,
        };
        let name = format!("{law:?}, {features:?}, {structure:?}, {order:?}, {way:?}");
        let drawn =
            table(&name, law, units).with(features).built(structure).in_order(order).way(way);
        Some(if matches!(order, Order::Ascending | Order::Descending) {
            drawn.amiss()
        } else {
            drawn
        })
    };
    (0..count).filter_map(draw).collect()
}

/// The control, which must fail: predictions from a model that has seen the calibration rows.
pub fn leak() -> Table {
    plain("A leak").way(Way::Leak).model(Model::Split).amiss()
}

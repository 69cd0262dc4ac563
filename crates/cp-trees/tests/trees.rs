//! Forests and boosted trees on synthetic rows whose distribution is known.

use cp_trees::{BLOCK, Boosted, Boosting, Codes, Cuts, Forest, Loss, Planting, Search, Table};
use serde_json::Value;

const ROWS: usize = 3000;
const TAILS: [f64; 3] = [0.1, 0.5, 0.9];

/// Evenly spread numbers from 0 to 1, one sequence for each prime.
fn spread(prime: u32) -> Vec<f64> {
    (0..ROWS).map(|row| ((row * row) as f64 * f64::from(prime).sqrt()).fract()).collect()
}

/// The response is uniform from 0 to 1 where the first feature is below a half, and else from 5 to 9.
fn rows() -> (Table, Vec<Cuts>, Vec<f64>) {
    let (mut table, first) = (Table::new(ROWS), spread(2));
    let cuts = [&first, &spread(3), &vec![1.0; ROWS]].map(|values| table.push(values, 64));
    let y = first.iter().zip(spread(5)).map(|(&x, u)| if x < 0.5 { u } else { 5.0 + 4.0 * u });
    (table, cuts.into(), y.collect())
}

fn coded(cuts: &[Cuts], rows: &[[f64; 3]]) -> Codes {
    let mut codes = Codes::new(rows.len());
    (0..3).for_each(|at| codes.push(|row| cuts[at].code(rows[row][at])));
    codes
}

fn forest(leaf: usize) -> (Forest, Vec<[f64; 3]>) {
    let (table, _, y) = rows();
    let traits: Vec<_> = y.iter().map(|&y| [y as f32]).collect();
    let planting =
        Planting { trees: 61, share: 0.6, search: Search { columns: 2, cuts: 4, leaf }, seed: 1 };
    Forest::grow(&table, (&traits, &y), planting, (ROWS, &TAILS))
}

struct Squares(Vec<f64>);

impl Loss for Squares {
    fn at(&self, row: usize, sum: f32) -> f32 {
        (self.0[row] as f32 - sum).powi(2)
    }

    fn slopes(&self, row: usize, sum: f32) -> (f32, f32) {
        (self.0[row] as f32 - sum, 1.0)
    }
}

fn boosted(y: Vec<f64>) -> (Boosted, Vec<f64>, Vec<f64>) {
    let (folds, rounds, patience, rate) = (3, 200, 20, 0.2);
    let boosting = Boosting {
        folds,
        rounds,
        patience,
        rate,
        depth: 3,
        search: Search { columns: 9, cuts: 4, leaf: 20 },
        seed: 1,
    };
    Boosted::grow(&rows().0, &Squares(y), boosting)
}

#[test]
fn a_forest_finds_the_quantiles() {
    let (forest, cuts) = (forest(100).0, rows().1);
    for (x, wanted) in [(0.2, [0.1, 0.5, 0.9]), (0.8, [5.4, 7.0, 8.6])] {
        let found = forest.quantiles(&coded(&cuts, &[[x, 0.5, 1.0]]), &TAILS)[0];
        assert!(found.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 0.3), "{found:?}");
    }
}

/// With tiny leaves, the trees that have a row know its value. They are the control.
#[test]
fn a_forest_judges_rows_by_the_trees_without_them() {
    let ((forest, left_out), (_, cuts, y)) = (forest(1), rows());
    let (first, second) = (spread(2), spread(3));
    let all =
        |row: usize| forest.quantiles(&coded(&cuts, &[[first[row], second[row], 1.0]]), &TAILS)[0];
    let error = |of: &dyn Fn(usize) -> [f64; 3]| {
        (0..ROWS).map(|row| (of(row)[1] - y[row]).abs()).sum::<f64>() / ROWS as f64
    };
    // No function of the features has a mean error below 0.625.
    assert!(error(&|row| left_out[row]) > 0.6 && error(&all) < 0.5);
}

#[test]
fn boosting_finds_the_mean_and_its_column_and_stops_on_noise() {
    let ((_, cuts, y), near) = (rows(), |a: f64, b: f64| (a - b).abs() < 0.25);
    let (trees, left_out, gains) = boosted(y.clone());
    assert!(near(trees.sums(&coded(&cuts, &[[0.2, 0.5, 1.0]]))[0], 0.5));
    assert!(near(trees.sums(&coded(&cuts, &[[0.8, 0.5, 1.0]]))[0], 7.0));
    assert!(gains[0] > 50.0 * gains[1] && gains[2] == 0.0, "{gains:?}");
    let squares = left_out.iter().zip(&y).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
    assert!(near(squares / ROWS as f64, 17.0 / 24.0));
    let (_, left_out, _) = boosted(spread(7).iter().map(|u| u - 0.5).collect());
    assert!(left_out.iter().map(|sum| sum.abs()).sum::<f64>() < 0.02 * ROWS as f64);
}

/// Trees with leaves of one row go on far below their tops, and those with large leaves end there.
#[test]
fn a_block_gets_the_bits_of_its_rows_one_by_one() {
    let (cuts, trees) = (rows().1, boosted(rows().2).0);
    let new = Vec::from_iter(spread(7).into_iter().zip(spread(11)).map(|(a, b)| [a, b, 1.0]));
    for (leaf, count) in [(1, BLOCK), (5, 300), (40, 12), (200, 11)] {
        let (forest, block) = (forest(leaf).0, coded(&cuts, &new[..count]));
        let singles = Vec::from_iter(new[..count].iter().map(|&row| coded(&cuts, &[row])));
        assert!(
            singles
                .iter()
                .flat_map(|row| forest.quantiles(row, &TAILS))
                .eq(forest.quantiles(&block, &TAILS))
        );
        assert!(singles.iter().flat_map(|row| trees.sums(row)).eq(trees.sums(&block)));
    }
}

#[test]
fn threads_and_saving_change_no_bit() {
    let saved = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| serde_json::to_string(&(forest(5), boosted(rows().2))).unwrap())
    };
    assert!(saved(1) == saved(3));
    let all = (forest(5).0, boosted(rows().2).0);
    let loaded: (Forest, Boosted) =
        serde_json::from_str(&serde_json::to_string(&all).unwrap()).unwrap();
    let codes =
        coded(&rows().1, &Vec::from_iter(spread(7)[..64].iter().map(|&x| [x, 1.0 - x, 1.0])));
    let answers = |it: &(Forest, Boosted)| (it.0.quantiles(&codes, &TAILS), it.1.sums(&codes));
    assert_eq!(answers(&loaded), answers(&all));
    assert!(loaded.0.suits(2, 9.0) && !loaded.0.suits(1, 9.0) && !loaded.0.suits(2, 8.0));
}

#[test]
fn parts_that_are_cut_short_are_refused() {
    let shortened = |whole: &Value, part: &str| {
        let mut damaged = whole.clone();
        let text = whole[part].as_str().unwrap();
        damaged[part] = text[..text.len() - 4].into();
        damaged
    };
    let whole = serde_json::to_value(forest(50).0).unwrap();
    for part in ["trees", "sizes", "members"] {
        assert!(serde_json::from_value::<Forest>(shortened(&whole, part)).is_err(), "{part}");
    }
    let whole = serde_json::to_value(boosted(rows().2).0).unwrap();
    assert!(serde_json::from_value::<Boosted>(shortened(&whole, "values")).is_err());
}

//! The ridge fit of some rows under a design.

use faer::Mat;

use crate::algebra::{CHUNK, Whitener, add_multiple, combine, dot, from_columns, gram};
use crate::design::{Design, Treatment};
use crate::rows::{Input, Row};

/// The fit, in coordinates where its first rows and the penalty are orthonormal.
///
/// The features of the basis are followed by an indicator for each of the design's constants that has
/// changed in some row. A later change lengthens the vectors, and shorter ones count as padded with 0.
#[derive(Clone, Debug)]
pub(super) struct Fit {
    /// The constants that have changed, in the order of their indicators.
    pub(super) changed: Vec<usize>,
    whitener: Whitener,
    coefficients: Vec<f64>,
    /// The direction of each later row. The inverse of U'U + A is I less their outer products.
    directions: Vec<Vec<f64>>,
    /// The largest weighted response, which sets the size of rounding errors.
    pub(super) largest: f64,
}

/// A row in the fit's coordinates.
pub(super) struct Whitened {
    /// Its weighted features, in the fit's coordinates.
    pub(super) coordinates: Vec<f64>,
    pub(super) treatment: Treatment,
}

/// How a new row would move the fit.
pub(super) struct Influence {
    /// If the row's studentized residual is σ, the coefficients move by σ times this.
    pub(super) direction: Vec<f64>,
    /// The square root of one plus its leverage, which is its prediction error divided by σ.
    pub(super) stretch: f64,
}

impl Fit {
    /// Fits all the rows, and returns in its coordinates those that `keeps` picks by their indices.
    pub(super) fn new(
        design: &Design,
        rows: &[Row<'_>],
        keeps: impl Fn(usize) -> bool,
    ) -> (Self, Vec<Whitened>) {
        let (mut changed, mut has_changed) = (Vec::new(), std::collections::HashSet::new());
        for row in rows {
            changed
                .extend(design.changes(row.input).filter(|&feature| has_changed.insert(feature)));
        }
        let (terms, size) = (design.basis.size(), design.basis.size() + changed.len());
        let (mut matrix, mut moments) = (Mat::<f64>::zeros(size, size), vec![0.0; size]);
        let (mut kept, mut largest) = (Vec::new(), 0.0_f64);
        for (start, rows) in (0..).step_by(CHUNK).zip(rows.chunks(CHUNK)) {
            let mut features = from_columns((size, rows.len()), |row, into| {
                into[..terms].copy_from_slice(&design.basis.terms(rows[row].input));
                places(design, &changed, rows[row].input).for_each(|at| into[terms + at] = 1.0);
            });
            let weigh = |(index, row): (usize, &Row<'_>)| {
                design.treatment(row.input, &features.col_as_slice(index)[..terms])
            };
            let treatments: Vec<Treatment> = rows.iter().enumerate().map(weigh).collect();
            design.basis.whiten_all(&mut features);
            let mut responses = Vec::with_capacity(rows.len());
            for (index, (row, treatment)) in rows.iter().zip(&treatments).enumerate() {
                let root = treatment.root_weight;
                features.col_as_slice_mut(index).iter_mut().for_each(|value| *value *= root);
                responses.push(treatment.split(design.target.map().forward(row.y)).0);
            }
            largest =
                responses.iter().fold(largest, |largest, response| largest.max(response.abs()));
            matrix += gram(features.as_ref());
            add_multiple(&mut moments, 1.0, &combine(&features, &responses));
            kept.extend((0..rows.len()).filter(|row| keeps(start + row)).map(|row| Whitened {
                coordinates: features.col_as_slice(row).to_vec(),
                treatment: treatments[row],
            }));
        }
        for at in 0..size {
            matrix[(at, at)] += design.ridges.get(at).unwrap_or(&design.ridge_of_changes);
        }
        let whitener = Whitener::new(matrix);
        for rows in kept.chunks_mut(CHUNK) {
            let features = from_columns((size, rows.len()), |row, into| {
                into.copy_from_slice(&rows[row].coordinates);
            });
            let whitened = whitener.apply_to_all(features.as_ref());
            for (index, row) in rows.iter_mut().enumerate() {
                row.coordinates.copy_from_slice(whitened.col_as_slice(index));
            }
        }
        let coefficients = whitener.apply(&moments);
        (Self { changed, whitener, coefficients, directions: Vec::new(), largest }, kept)
    }

    /// Puts a row in the fit's coordinates. A constant's first change gets the next indicator.
    pub(super) fn whiten(&self, design: &Design, input: Input<'_>) -> Whitened {
        self.whiten_all(design, &[input]).swap_remove(0)
    }

    /// The same for each of some rows.
    pub(super) fn whiten_all(&self, design: &Design, inputs: &[Input<'_>]) -> Vec<Whitened> {
        let (mut all, treatments) = design.terms_and_treatments(inputs);
        design.basis.whiten(&mut all);
        for (features, &input) in all.iter_mut().zip(inputs) {
            let terms = features.len();
            features.resize(terms + self.changed.len(), 0.0);
            places(design, &self.changed, input).for_each(|at| features[terms + at] = 1.0);
            features.extend(self.first_changes(design, input).map(|_| 1.0));
        }
        self.whitener.apply_to_each(&mut all, 0);
        let weighted = |(mut coordinates, treatment): (Vec<f64>, Treatment)| {
            let later = &mut coordinates[self.whitener.size()..];
            later.iter_mut().for_each(|value| *value /= design.ridge_of_changes.sqrt());
            coordinates.iter_mut().for_each(|value| *value *= treatment.root_weight);
            Whitened { coordinates, treatment }
        };
        all.into_iter().zip(treatments).map(weighted).collect()
    }

    /// The weighted fitted value.
    pub(super) fn fitted(&self, row: &Whitened) -> f64 {
        dot(&self.coefficients, &row.coordinates)
    }

    pub(super) fn influence(&self, row: &Whitened) -> Influence {
        let mut direction = row.coordinates.clone();
        for earlier in &self.directions {
            add_multiple(&mut direction, -dot(earlier, &row.coordinates), earlier);
        }
        let stretch = (1.0 + dot(&direction, &row.coordinates).max(0.0)).sqrt();
        direction.iter_mut().for_each(|value| *value /= stretch);
        Influence { direction, stretch }
    }

    /// Adds a row, given its weighted and clipped response, its influence and its studentized residual.
    pub(super) fn learn(
        &mut self,
        design: &Design,
        (input, response): (Input<'_>, f64),
        influence: Influence,
        studentized: f64,
    ) {
        self.changed.extend(self.first_changes(design, input).collect::<Vec<_>>());
        self.coefficients.resize(influence.direction.len(), 0.0);
        add_multiple(&mut self.coefficients, studentized, &influence.direction);
        self.directions.push(influence.direction);
        self.largest = self.largest.max(response.abs());
    }

    /// The coefficients of the terms and then of the indicators, for a fit with no later rows.
    pub(super) fn folded(&self, design: &Design) -> Vec<f64> {
        let mut coefficients = self.whitener.apply_transposed(&self.coefficients);
        design.basis.fold(&mut coefficients);
        coefficients
    }

    fn first_changes(&self, design: &Design, input: Input<'_>) -> impl Iterator<Item = usize> {
        design.changes(input).filter(|feature| !self.changed.contains(feature))
    }
}

/// Which of the indicators of `changed` are 1 in a row.
pub(super) fn places(
    design: &Design,
    changed: &[usize],
    input: Input<'_>,
) -> impl Iterator<Item = usize> {
    design.changes(input).filter_map(|feature| changed.iter().position(|&other| other == feature))
}

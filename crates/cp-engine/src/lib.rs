//! Prediction intervals for named, typed rows: all that the command `cpreg` does between reading a
//! row and writing its answer. It opens no files and prints nothing.
//!
//! ```
//! use cp_engine::{Columns, Engine, Kind, Model, Row, Settings, Value};
//!
//! let columns = Columns::new("price", [("area", Kind::Number), ("town", Kind::Category)]);
//! let mut settings = Settings::default();
//! settings.model = Some(Model::Gauss);
//! let mut engine = Engine::new(columns, settings)?;
//! for (area, price) in [(50.0, 151.0), (70.0, 208.0), (90.0, 272.0), (60.0, 181.0)] {
//!     engine.learn(&Row::new(&[Value::Number(area), Value::Text("Leeds")]).with_target(price))?;
//! }
//!
//! let issued = engine.issue(&Row::new(&[Value::Number(80.0), Value::Text("Leeds")]))?;
//! assert_eq!(format!("{:.0}", issued.answer.intervals[0]), "(230, 251)");
//!
//! // Any time later, and after any number of restarts.
//! let mut engine = Engine::from_bytes(&engine.to_bytes())?;
//! assert_eq!(engine.reveal(issued.ticket, 243.0)?.missed(0), Some(false));
//! # Ok::<(), cp_engine::Error>(())
//! ```
//!
//! | To | Call |
//! |---|---|
//! | Predict a row and then learn it | [`Engine::step`] |
//! | Learn without predicting | [`Engine::learn`] |
//! | Predict now, and learn when the label comes | [`Engine::issue`] and [`Engine::reveal`] |
//! | Take a batch of rows whole, or not at all | [`Engine::check`] first |
//! | Predict many rows from a fixed model, on all cores | [`Engine::fixed_predictor`] |
//! | Hear of drift, new categories and the like | [`Engine::events`] |
//! | Count misses and widths, and find where they fail | [`RunSummary`] |
//! | Tune on another thread, while rows are answered | [`Engine::adopt_tuning`] |
//! | Join engines that have learned apart | [`Engine::merge`] |
//! | Save and load, in the format of `cpreg --state` | [`Engine::to_bytes`], [`Engine::from_bytes`] |
//!
//! A call that fails leaves the engine as it was. `Forecaster`, `Score` and `Summary` are other names for
//! [`FixedPredictor`], [`ScoreFunction`] and [`RunSummary`].

mod answer;
mod checks;
mod encoder;
mod engine;
mod error;
mod event;
mod model;
mod row;
mod sample;
mod settings;
mod state;
mod summary;
mod waiting;
mod watch;

pub use answer::{Answer, Issued, Status, Term, Ticket};
pub use cp_auto::DesignSummary;
pub use cp_core::{Interval, Region, Side, Transform};
pub use cp_monitor::Coverage;
#[doc(inline)]
pub use cp_schema::Kind;
pub use engine::{Engine, FixedPredictor, FixedPredictor as Forecaster, Inspection};
pub use error::{CellProblem, Error, Result, StateProblem};
pub use event::{Detector, Event, Segment};
pub use row::{Columns, Row, Value};
pub use settings::{Missing, Model, ScoreFunction, ScoreFunction as Score, Settings};
#[doc(hidden)]
pub use state::Envelope;
pub use summary::{Breakdown, Diagnosis, Finding, RunSummary, RunSummary as Summary, Tally};
#[doc(hidden)]
pub use watch::Watch;

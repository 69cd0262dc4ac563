//! The committed results are unchanged. `cargo xtask figures` updates them, with the plots and docs.
//! The other tests of this crate check that they are right.

use cp_experiments::snapshot;
use cp_experiments::text_table::Table;
use cp_experiments::{DEFAULT_SEED, figures};

fn assert_unchanged(name: &str, table: &Table) {
    insta::with_settings!({prepend_module_to_snapshot => false, omit_expression => true}, {
        insta::assert_json_snapshot!(name, table);
    });
}

#[test]
fn the_figures() {
    for figure in figures::all(DEFAULT_SEED).unwrap() {
        assert_unchanged(&format!("figure_{}", figure.number), &snapshot::of_figure(&figure));
    }
}

#[test]
fn the_tables() {
    for (name, table) in snapshot::tables(DEFAULT_SEED).unwrap() {
        assert_unchanged(name, &table);
    }
}

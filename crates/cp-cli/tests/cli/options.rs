//! Usage errors and exit statuses.

use cp_testkit::Kind;

use crate::{Folder, numeric};

#[test]
fn bad_usage_exits_with_2_and_says_why() {
    let folder = Folder::with("in.csv", &numeric(Kind::Gaussian, 5).concat());
    let cases = [
        ("--epsilon 1", "between 0 and 1"),
        ("--epsilon -0.1", "-0.1"),
        ("--confidence 95", "0.95"),
        ("--epsilon 0.1 --confidence 0.9", "cannot be used with"),
        ("--epsilon 0.1,0.1", "twice"),
        ("--ridge -1", "not negative"),
        ("--ridge nan", "finite"),
        ("--model gauss --ridge 1", "--ridge does not apply to --model gauss"),
        ("--model gauss --leading 1", "does not apply"),
        ("--model mva --score signed", "does not apply"),
        ("--model iid-gauss --quantiles 0.5", "does not apply"),
        ("--switch-at 5", "does not apply to --model iid"),
        ("--leading 3", "2 feature columns"),
        ("--leading-until 5", "needs --leading"),
        ("--leading 1 --leading-until 50 --window 9", "never reached"),
        ("--window 0", "--window"),
        ("--adapt 0", "above 0"),
        ("--alarm 1", "above 1"),
        ("--features aa", "did you mean \"a\""),
        ("--output in.csv", "overwrite"),
        ("--output x --state ./x", "overwrite"),
        ("--output x.xlsx", "not a workbook"),
        ("--encoding klingon", "--encoding"),
    ];
    for (options, words) in cases {
        assert_eq!(folder.fails(&format!("run in.csv --target y {options}"), 2, words).out, "");
    }
    folder.fails("run in.csv", 2, "--target");
    folder.fails("fit in.csv --target y", 2, "--state");
}

#[test]
fn bad_data_exits_with_1_after_the_good_rows() {
    let folder = Folder::with("in.csv", "x,y\n1,2\n2,3\noops,4\n");
    assert_eq!(
        folder
            .fails("run in.csv --target y", 1, "in.csv: row 3 (line 4), column \"x\"")
            .texts("row"),
        ["1", "2"]
    );
    folder.fails("run absent.csv --target y", 1, "absent.csv");
    folder.fails("run . --target y", 1, "error: .");
    folder.fails("run in.csv --target y --output absent/out.csv", 1, "cannot write absent/out.csv");
    folder.fails("predict in.csv --state absent.json", 1, "absent.json");
}

#[test]
fn help_has_examples_and_completions_have_the_options() {
    let folder = Folder::new();
    for command in ["", "run", "fit", "predict", "inspect"] {
        assert!(folder.ok(&format!("{command} --help")).out.contains("Examples:"));
    }
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(folder.ok(&format!("completions {shell}")).out.contains("leading-until"));
    }
}

#[test]
fn what_the_fit_does_not_use_is_said() {
    let rows: String =
        (0..59).map(|k| format!("2024-01-01 10:{k:02},{},{}\n", k % 3, 2 * k + k % 5)).collect();
    let folder = Folder::with("in.csv", &format!("time,x,y\n{rows}2024-01-01 10:59,1,\n"));
    let err = folder.ok("fit in.csv --target y --state s.json").err;
    assert!(
        err.contains("as little as \"time\", which") && err.contains("1 row not learned"),
        "{err}"
    );
    for options in ["--ridge 0", "--model gauss", "--ignore time"] {
        assert!(!folder.ok(&format!("run in.csv --target y {options}")).err.contains("ridge"));
    }
}

#[test]
fn the_name_of_a_column_can_start_with_a_dash() {
    let rows: String = (0..30).map(|k| format!("{k},{},{}\n", k % 5, k * k % 17)).collect();
    let folder = Folder::with("in.csv", &format!("--id,-x,-log_p\n{rows}"));
    let ran = folder.ok("run in.csv --target -log_p --features -x --keep --id");
    assert_eq!(ran.out, folder.ok("run in.csv --target 3 --features 2 --keep 1").out);
}

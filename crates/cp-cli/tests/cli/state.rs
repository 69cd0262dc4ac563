//! Saving, resuming, predicting and inspecting.

use cp_testkit::Kind;

use crate::{Folder, MODELS, assert_same_cells, mixed, numeric};

#[test]
fn a_stream_cut_anywhere_gives_the_uninterrupted_answers() {
    let lines = mixed(90);
    let folder = Folder::with("all.csv", &lines.concat());
    let extras = [
        "iid --score studentized --quantiles 0.2,0.7 --leading 1 --leading-until 30",
        "iid --score signed --adapt 0.05",
        "iid --window 15 --side upper",
        "gauss --window 20 --adapt 0.02",
        "hybrid --switch-at 40 --ridge 0",
    ];
    for (number, model) in MODELS.iter().chain(&extras).enumerate() {
        let options =
            format!("--target y --epsilon 0.3,0.1 --smoothed --seed 4 --monitor --model {model}");
        let mut resumed = Vec::new();
        for cut in [1, 1, 2, 3, 6, 31, 45, 46, 91].windows(2) {
            folder.write("part.csv", &[&lines[..1], &lines[cut[0]..cut[1]]].concat().concat());
            // Later calls may repeat the options or leave them to the state.
            let options = if cut[0] < 6 { &options } else { "" };
            resumed.extend(
                folder.ok(&format!("run part.csv --state {number}.json {options}")).cells(),
            );
        }
        assert_same_cells(&resumed, &folder.ok(&format!("run all.csv {options}")).cells(), 1e-10);
    }
}

#[test]
fn fit_then_predict_equals_the_next_step_of_run() {
    let lines = mixed(60);
    let folder = Folder::with("train.csv", &lines.concat());
    for (category, note) in [("low", ""), ("unseen", "\"unseen\" is a new category")] {
        folder.write("all.csv", &format!("{}0.5,{category},\n", lines.concat()));
        folder.write("new.csv", &format!("extra; B ;a\nx;{category};0,5\n"));
        for model in MODELS {
            let (options, state) = (
                format!("--target y --smoothed --model {model}"),
                format!("{model}-{category}.json"),
            );
            folder.ok(&format!("fit train.csv --state {state} {options}"));
            let before = folder.read(&state);
            let predicted = folder.ok(&format!("predict new.csv --state {state} --epsilon 0.2"));
            assert_same_cells(
                &predicted.cells(),
                &folder.ok(&format!("run all.csv --epsilon 0.2 {options}")).cells()[300..],
                1e-10,
            );
            assert!(predicted.err.contains(note) && folder.read(&state) == before);
        }
    }
    folder.write("new.csv", "aa,b\n1,low\n");
    folder.fails(
        "predict new.csv --state iid-low.json",
        1,
        "needs the column \"a\", which is missing; did you mean \"aa\"",
    );
}

#[test]
fn predictions_do_not_depend_on_the_number_of_threads() {
    let folder = Folder::with("in.csv", &numeric(Kind::HeavyTails, 3000).concat());
    folder.ok("fit in.csv --target y --state s.json");
    let on = |threads| {
        folder
            .command("predict in.csv --state s.json --smoothed")
            .env("RAYON_NUM_THREADS", threads)
            .output()
            .unwrap()
            .stdout
    };
    assert!(on("1") == on("4") && on("1").len() > 100_000);
}

#[test]
fn gauss_mva_and_window_states_do_not_grow() {
    let folder = Folder::with("short.csv", &numeric(Kind::Gaussian, 50).concat());
    folder.write("long.csv", &numeric(Kind::Gaussian, 5000).concat());
    for (number, model) in ["gauss", "mva", "hybrid", "iid --window 40"].iter().enumerate() {
        let [short, long] = ["short", "long"].map(|name| {
            folder.ok(&format!(
                "fit {name}.csv --target y --model {model} --state {name}{number}.json"
            ));
            let text = folder.read(&format!("{name}{number}.json"));
            // The sample of hashes fills up, to a fixed size.
            let saved: serde_json::Value = serde_json::from_str(&text).unwrap();
            let sample = &saved["state"]["sample"];
            assert!(sample.as_array().unwrap().len() <= 256);
            text.len() - sample.to_string().len()
        });
        assert!(long < short + 60, "{model}: {short} to {long}");
    }
}

#[test]
fn options_that_contradict_the_state_are_refused() {
    let folder = Folder::with("in.csv", &numeric(Kind::Gaussian, 9).concat());
    folder.ok("run in.csv --target y --state s.json --smoothed --adapt 0.1");
    let before = folder.read("s.json");
    let all = "--model mva,--ridge 1,--penalize-intercept,--leading 1,--score signed,--window 5,--seed 1,--adapt 0.2,--epsilon 0.1,--side lower,--target a,--features a,--ignore b,--categorical a";
    for options in all.split(',') {
        for command in ["run", "fit", "predict"] {
            folder.fails(
                &format!("{command} in.csv --state s.json {options}"),
                2,
                "contradicts the state",
            );
        }
    }
    assert_eq!(folder.read("s.json"), before);
    folder.ok(
        "run in.csv --state s.json --model iid --ridge 0.01 --target 3 --features b,a --seed 0",
    );
}

#[test]
fn damaged_foreign_and_newer_files_are_refused_and_left_alone() {
    let folder = Folder::with("in.csv", &numeric(Kind::Gaussian, 9).concat());
    folder.ok("fit in.csv --target y --state s.json");
    let good = folder.read("s.json");
    let cases = [
        (good[..good.len() / 2].to_owned(), "truncated"),
        (good.replace("\"ridge\":0.01", "\"ridge\":0.02"), "edited"),
        (good.replacen("\"version\":", "\"version\":9", 1), "newer cpreg"),
        ("{\"version\":1}".to_owned(), "not a cpreg state file"),
        (String::new(), "empty"),
    ];
    for (text, words) in cases {
        folder.write("s.json", &text);
        folder.fails("inspect --state s.json", 1, words);
        folder.fails("run in.csv --target y --state s.json", 1, words);
        assert_eq!(folder.read("s.json"), text);
    }
}

#[test]
fn inspect_describes_the_model() {
    let folder = Folder::with("in.csv", "x,y\n1,2.9\n2,5.1\n3,7.2\n4,8.8\n");
    folder.ok("fit in.csv --target y --model gauss --state gauss.json");
    insta::assert_snapshot!(folder.ok("inspect --state gauss.json").out, @r"
    model:     --model gauss
    answers:   --epsilon 0.05 --side both --missing error
    target:    y
    features:  x (number)
    rows seen: 4 rows, ending with rows 1 to 4 of in.csv
    learned:   4, of which 4 in use
    sigma:     0.2213594362 on 2 degrees of freedom

    coefficients, and their standard errors:
                   1.05       0.271109  (intercept)
                   1.98      0.0989949  x

    levels:
      epsilon 0.05: a finite interval needs 3 rows, which the model has
    ");
    folder.ok("fit in.csv --target y --state iid.json");
    let out = folder.ok("inspect --state iid.json --epsilon 0.1,0.07").out;
    assert!(
        out.contains("needs 9 rows, and the model lacks 5") && out.contains("needs 14 rows,"),
        "{out}"
    );
}

#[test]
fn units_must_agree_with_the_first_file() {
    let folder = Folder::with("in.csv", "r,w,z,y\n12%,3 kg,1,5\n14%,4 kg,2,6\n");
    folder.ok("fit in.csv --target y --state s.json");
    for (row, words) in [
        ("0.12,3 kg,1", "percentages"),
        ("12%,3000 g,1", "another unit"),
        ("12%,3 kg,1%", "percentages"),
    ] {
        folder.write("new.csv", &format!("r,w,z\n{row}\n"));
        folder.fails("predict new.csv --state s.json", 1, words);
    }
    folder.write("new.csv", "r,w,z\n12%,3,1\n");
    folder.ok("predict new.csv --state s.json");
}

#[test]
fn fitting_the_same_file_again_gives_a_warning() {
    // Rows that are so alike cannot show the repeat, but the file's name and length do.
    let alike = |rows: usize| format!("a,y\n{}", "0,1\n1,3\n1,2\n".repeat(rows / 3));
    let (folder, line) = (Folder::with("a.csv", &alike(30)), "fit a.csv --target y --state s.json");
    let warns = || folder.ok(line).err.contains("already ended with rows 1 to 30 of a.csv");
    assert_eq!([warns(), warns()], [false, true]);
    folder.write("a.csv", &alike(39));
    assert!(!warns());
}

//! What is left after a bad row, a signal, a full disk or a second writer.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};

use cp_testkit::Kind;

use crate::{Folder, Ran, numeric};

#[track_caller]
fn assert_holds(folder: &Folder, rows: u64) {
    let out = folder.ok("inspect --state s.json").out;
    assert!(out.contains(&format!("rows seen: {rows} rows")), "{out}");
}

/// A run that has answered ten rows and waits for more.
fn waiting(folder: &Folder) -> Child {
    started(folder.command("run - --target y --state s.json"))
}

fn started(mut command: Command) -> Child {
    // A child inherits the signals that are ignored here, as they are in a background job.
    #[cfg(unix)]
    for number in [signal_hook::consts::SIGINT, signal_hook::consts::SIGHUP] {
        signal_hook::flag::register_conditional_default(number, std::sync::Arc::new(true.into()))
            .unwrap();
    }
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child
        .stdin
        .as_mut()
        .unwrap()
        .write_all(numeric(Kind::Gaussian, 10).concat().as_bytes())
        .unwrap();
    BufReader::new(child.stdout.as_mut().unwrap()).lines().nth(10).unwrap().unwrap();
    child
}

#[test]
fn a_bad_row_saves_the_rows_before_it_and_the_run_can_go_on() {
    let lines = numeric(Kind::Gaussian, 30);
    let folder = Folder::with(
        "in.csv",
        &[&lines[..21], &["1,oops,3\n".into()], &lines[22..]].concat().concat(),
    );
    folder.fails(
        "run in.csv --target y --state s.json",
        1,
        "holds 20 rows, ending with rows 1 to 20 of in.csv; go on with --from-row 21",
    );
    folder.write("in.csv", &lines.concat());
    let rest = folder.ok("run in.csv --state s.json --from-row 21").out;
    assert!(rest.lines().skip(1).eq(folder.ok("run in.csv --target y").out.lines().skip(21)));
    assert_holds(&folder, 30);
}

#[test]
fn a_second_writer_is_refused_and_loses_nothing() {
    let folder = Folder::with("in.csv", &numeric(Kind::Gaussian, 5).concat());
    let first = waiting(&folder);
    folder.fails("fit in.csv --target y --state s.json", 1, "in use");
    assert!(first.wait_with_output().unwrap().status.success());
    folder.ok("fit in.csv --state s.json");
    assert_holds(&folder, 15);
}

#[test]
fn a_killed_run_leaves_its_last_checkpoint_and_no_lock() {
    let folder = Folder::with("in.csv", &numeric(Kind::Gaussian, 5).concat());
    let mut child = waiting(&folder);
    for _ in (0..1200).take_while(|_| !folder.path("s.json").exists()) {
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    folder.ok("fit in.csv --state s.json");
    assert_holds(&folder, 15);
    // On Windows the lock file stays.
    let files = std::fs::read_dir(folder.path("")).unwrap().count();
    assert_eq!(files, if cfg!(unix) { 2 } else { 3 });
}

#[cfg(unix)]
#[test]
fn ctrl_c_saves() {
    let folder = Folder::new();
    let mut child = waiting(&folder);
    let _open = child.stdin.take();
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -INT {0}; kill -INT {0} || true", child.id())])
            .status()
            .unwrap()
            .success()
    );
    let ran = Ran::from(child.wait_with_output().unwrap());
    assert!(ran.status == Some(130) && ran.err.contains("holds 10 rows"), "{ran:?}");
    assert_holds(&folder, 10);
}

#[cfg(unix)]
#[test]
fn a_full_disk_leaves_the_old_state() {
    let folder = Folder::with("short.csv", &numeric(Kind::Gaussian, 5).concat());
    folder.write("long.csv", &numeric(Kind::Gaussian, 500).concat());
    folder.ok("fit short.csv --target y --state s.json");
    // A limit on the size of files stands in for the disk.
    for (line, words) in [
        ("fit long.csv", "cannot save the state"),
        ("run long.csv --output out.csv", "cannot write out.csv"),
    ] {
        let script = format!("ulimit -f 8; exec \"$0\" {line} --state s.json");
        let mut command = Command::new("sh");
        let ran = Ran::from(
            command
                .current_dir(folder.path(""))
                .args(["-c", &script, env!("CARGO_BIN_EXE_cpreg")])
                .output()
                .unwrap(),
        );
        assert!(
            ran.status == Some(1) && ran.err.contains(words) && ran.err.contains("holds 5 rows"),
            "{ran:?}"
        );
        assert_holds(&folder, 5);
    }
}

#[test]
fn the_data_and_earlier_answers_are_not_overwritten() {
    let data = numeric(Kind::Gaussian, 9).concat();
    let folder = Folder::with("in.csv", &data);
    std::fs::hard_link(folder.path("in.csv"), folder.path("link.csv")).unwrap();
    folder.fails("run in.csv --target y --output link.csv", 2, "overwrite");
    let mut command = folder.command("run - --target y --output in.csv");
    let redirected = command.stdin(std::fs::File::open(folder.path("in.csv")).unwrap()).output();
    assert_eq!((redirected.unwrap().status.code(), folder.read("in.csv")), (Some(2), data));
    for format in ["csv", "jsonl"] {
        let line = format!("run in.csv --target y --format {format} --output out");
        folder.ok(&line);
        folder.fails(&format!("{line} --from-row 5"), 2, "would be lost");
    }
}

/// The signal comes while `fit` waits for rows, so the tuning is still to do.
#[cfg(unix)]
#[test]
fn an_interrupted_fit_saves_its_rows_without_a_long_tuning() {
    let rows = numeric(Kind::Gaussian, 1500).concat();
    let folder = Folder::with("rows.csv", &rows);
    let mut command = folder.command("fit - --target y --model auto --state s.json");
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut open = child.stdin.take().unwrap();
    open.write_all(rows.as_bytes()).unwrap();
    let is_saved = || folder.path("s.json").exists() && folder.read("s.json").contains(":1500,");
    assert!((0..600).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(100));
        is_saved()
    }));
    signal(&child, "TERM");
    assert_eq!(child.wait().unwrap().code(), Some(143));
    assert!(folder.read("s.json").contains(r#""design":null"#));
    folder.ok("fit rows.csv --target y --model auto --state whole.json");
    assert!(!folder.read("whole.json").contains(r#""design":null"#));
    let answers = |state: &str| folder.ok(&format!("predict rows.csv --state {state}")).out;
    assert!(answers("s.json") == answers("whole.json"));
}

#[cfg(unix)]
fn signal(child: &Child, name: &str) {
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -{name} {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
}

#[cfg(unix)]
#[test]
fn a_hangup_saves_and_ignored_signals_stay_ignored() {
    let folder = Folder::new();
    let mut child = waiting(&folder);
    let _open = child.stdin.take();
    signal(&child, "HUP");
    assert_eq!(child.wait_with_output().unwrap().status.code(), Some(129));
    assert_holds(&folder, 10);

    let mut shell = Command::new("sh");
    let line = "trap '' INT HUP; exec \"$0\" run - --target y --state s.json";
    shell.current_dir(folder.path("")).args(["-c", line, env!("CARGO_BIN_EXE_cpreg")]);
    let mut child = started(shell);
    ["INT", "HUP"].iter().for_each(|name| signal(&child, name));
    child.stdin.take().unwrap().write_all(b"1,2,3\n").unwrap();
    assert_eq!(child.wait_with_output().unwrap().status.code(), Some(0));
    assert_holds(&folder, 21);
}

#[cfg(unix)]
#[test]
fn saving_keeps_a_dangling_link_the_permissions_and_the_owner() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
    let folder = Folder::with("d.csv", &numeric(Kind::Gaussian, 10).concat());
    symlink("real.json", folder.path("s.json")).unwrap();
    folder.ok("fit d.csv --target y --state s.json");
    assert!(folder.path("s.json").is_symlink() && folder.path("real.json").is_file());
    let real = folder.path("real.json");
    let access = || real.metadata().map(|it| (it.mode() & 0o777, it.uid(), it.gid())).unwrap();
    let (_, _, own_group) = access();
    // Root can give the file away, and a member of several groups can give it to another of them.
    if chown(&real, Some(12345), Some(54321)).is_err() {
        let groups = Ran::from(Command::new("id").arg("-G").output().unwrap()).out;
        let groups = groups.split_whitespace().map(|group| group.parse().unwrap());
        groups.filter(|&it| it != own_group).for_each(|it| drop(chown(&real, None, Some(it))));
    }
    // Anyone can set this mode, which no new file has, whatever the umask.
    std::fs::set_permissions(&real, PermissionsExt::from_mode(0o740)).unwrap();
    let (_, owner, group) = access();
    folder.ok("fit d.csv --state s.json");
    assert!(folder.path("s.json").is_symlink());
    assert_eq!(access(), (0o740, owner, group));
    assert_holds(&folder, 20);
}

#[cfg(unix)]
#[test]
fn a_request_to_terminate_ends_a_run_whose_reader_has_stalled() {
    use std::io::Read;
    // The only row that is answered has a kept cell longer than any pipe holds, so no checkpoint can
    // come before it. The rows above spare the search for the layout that long cell.
    let rows = format!("a,y,note\n{}1,2,x~{}\n", "3,4,short\n".repeat(400), "x".repeat(2 << 20));
    let folder = Folder::with("in.csv", &rows);
    for shares_the_pipe in [false, true] {
        let (mut answers, sink) = std::io::pipe().unwrap();
        let messages =
            if shares_the_pipe { sink.try_clone().unwrap().into() } else { Stdio::null() };
        let mut command =
            folder.command("run in.csv --target y --keep note --from-row 401 --state s.json");
        let mut child = command.stdout(sink).stderr(messages).spawn().unwrap();
        // With this copy of the sink closed, a run that fails early ends the reading.
        drop(command);
        // Once that cell has begun to arrive, the run is in a write that it cannot finish.
        assert!(BufReader::new(&mut answers).bytes().any(|byte| byte.unwrap() == b'~'));
        signal(&child, "TERM");
        // Without the signal it would wait for ever, as the pipe stays open and full.
        assert_eq!(child.wait().unwrap().code(), Some(143));
        assert!(!folder.path("s.json").exists());
    }
}

/// The bad row ends the rows at hand, and the monitor's alarm comes in a helper's block.
#[test]
fn a_run_on_several_threads_writes_and_saves_what_one_does() {
    let mut lines = numeric(Kind::ChangePoint, 9000);
    lines[8000] = "1,2,oops\n".into();
    let folder = Folder::with("rows.csv", &lines.concat());
    let [one, three] = ["1", "3"].map(|threads| {
        drop(std::fs::remove_file(folder.path("s.json")));
        let mut command = folder.command("run rows.csv --target y --monitor --state s.json");
        let ran = Ran::from(command.env("RAYON_NUM_THREADS", threads).output().unwrap());
        (ran.status, ran.out, ran.err, folder.read("s.json"))
    });
    assert!(one.1.lines().count() == 8000 && one.2.contains("--from-row 8000"), "{}", one.2);
    assert_eq!((one.0, &one.2), (three.0, &three.2));
    assert!(one == three);
}

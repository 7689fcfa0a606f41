//! `explain`, `diff` and folders of snapshots, and the names by which they take protocols.

use spectrum::study::{Divergence, Snapshot};
use spectrum::{Protocol, Setup};

use crate::custom_components::example;
use crate::support::command::{TINY, command, folder_with, read, reply, spectrum, spectrum_in};
use crate::support::dice::{Dice, cases};
use crate::support::{Extent, phold, protocol, queueing, sample_and_whole, variant};

const NESTED: &str = r#"Protocol(
    name: "nested \"\u{1b}[2J",
    extends: "mtw",
    partitioning: Clusters([
        (lps: Share(0.5), protocol: "null-and-timestep"),
        (lps: Rest, risk: Never, partitioning: Clusters([(lps: Share(0.5)), (lps: Rest, protocol: "cmb")])),
    ]),
)"#;

#[test]
fn names_are_taken_as_people_type_them_but_a_file_goes_first() {
    for (typed, name) in [
        ("CMB", "cmb"),
        ("Chandy–Misra–Bryant", "cmb"),
        ("chandy-misra-bryant", "cmb"),
        ("Time Warp", "time-warp"),
        ("time_warp", "time-warp"),
        ("Chandy, Misra, Bryant", "cmb"),
        ("TimeWarp", "time-warp"),
        ("Moving Time Window", "mtw"),
        ("btb", "breathing-time-buckets"),
    ] {
        assert_eq!(Protocol::find(typed).unwrap(), protocol(name));
        assert!(variant(typed, "").diff(&protocol(name)).is_empty());
    }
    for entry in Protocol::catalogue() {
        assert_eq!(Protocol::named(&entry.name().to_uppercase().replace('-', " ")).unwrap(), entry);
    }
    assert!(["", "-", "./cmb", "cmb.ron"].iter().all(|typed| Protocol::find(typed).is_err()));
    let folder = folder_with(&[("TW", r#"Protocol(name: "mine", extends: "cmb")"#)]);
    let told = command(&folder, "explain TW --format json").current_dir(&folder).output().unwrap();
    assert_eq!(reply(told, "explain", 0).json()["name"], "mine");
}

fn a_descriptor_that_is_written_out_stands_alone_and_runs_the_same(extent: Extent) {
    let drawn = cases(extent.pick(30, 300)).filter_map(|case| {
        Protocol::from_ron(&format!("Protocol({})", Dice::new(case).variables())).ok()
    });
    let all: Vec<_> = extent
        .protocols()
        .into_iter()
        .chain([Protocol::from_ron(NESTED).unwrap()])
        .chain(drawn)
        .collect();
    let (model, mut ran) = (phold(16, 0.1, 5.0), 0);
    for original in &all {
        let text = original.to_ron();
        let again = Protocol::from_ron(&text).unwrap();
        assert!(!text.contains("extends:") && !text.contains("protocol:"), "{text}");
        assert_eq!(
            (original.diff(&again), again.name(), again.to_ron()),
            (vec![], original.name(), text)
        );
        let run = |protocol| {
            model
                .run(&Setup::virtual_machine(protocol, 3))
                .ok()
                .map(|run| (run.counters, run.clusters))
        };
        assert_eq!(run(original), run(&again));
        ran += usize::from(run(original).is_some());
    }
    assert!(ran > extent.pick(15, 70), "{ran}");
    let custom =
        Protocol::load_with("examples/custom/gossip-warp.ron", &example::registry()).unwrap();
    assert!(
        Protocol::from_ron_with(&custom.to_ron(), &example::registry())
            .unwrap()
            .diff(&custom)
            .is_empty()
    );
    insta::assert_snapshot!(
        ["auto", "null-and-timestep"]
            .map(|name| spectrum(&format!("explain {name} --ron"), 0).stdout)
            .concat()
    );
}
sample_and_whole!(a_descriptor_that_is_written_out_stands_alone_and_runs_the_same);

#[test]
fn no_two_entries_of_the_catalogue_bind_alike_and_the_order_of_a_list_is_no_difference() {
    let catalogue = Protocol::catalogue();
    for (place, one) in catalogue.iter().enumerate() {
        for other in &catalogue[..place] {
            assert!(!one.diff(other).is_empty(), "{} and {}", one.name(), other.name());
            assert_eq!(one.diff(other).len(), other.diff(one).len());
        }
    }
    let reordered =
        variant("time-warp", "dissemination: [GlobalMinimum(Mattern), AntiMessages(Aggressive)]");
    assert!(reordered.diff(&protocol("time-warp")).is_empty());
    assert_eq!(reordered.nearest()[0].name(), "time-warp");
    let (narrow, wide) = ("Window(Time(1.0))", "Window(Time(2.0))");
    let are_alike = |one: String, other: String| {
        let [one, other] = [one, other]
            .map(|limit| variant("time-warp", &format!("aggressiveness: {limit}, risk: {limit}")));
        one.diff(&other).is_empty()
    };
    assert!(are_alike(format!("All([{narrow}, Initiate])"), format!("All([Initiate, {narrow}])")));
    assert!(are_alike(format!("All([{narrow}])"), narrow.into()));
    assert!(!are_alike(format!("All([{narrow}, {wide}])"), format!("All([{wide}, {narrow}])")));
    let shares = |share| {
        variant("cmb", &format!("partitioning: Clusters([(lps: Share({share})), (lps: Rest)])"))
    };
    let variables: Vec<_> =
        shares("0.5").diff(&shares("0.25")).iter().map(|own| own.variable).collect();
    assert_eq!(variables, ["partitioning"]);
}

#[test]
fn diff_tells_the_variables_the_first_step_apart_and_the_counters() {
    let lines = [
        format!("diff time-warp time-warp-lazy --scenario {TINY}"),
        "diff cmb null-and-timestep".into(),
    ];
    insta::assert_snapshot!(lines.map(|line| spectrum(&line, 1).stdout).join("\n"));
    let alike = spectrum(&format!("diff cmb CMB --scenario {TINY} --format json"), 0).json();
    assert!(alike["alike"] == true && alike["behaviour"]["parts_at_step"].is_null(), "{alike}");
    let csv = spectrum(&format!("diff mtw time-warp --scenario {TINY} --format csv"), 1).stdout;
    assert!(csv.starts_with("what,cluster,mtw,time-warp\naggressiveness,,Window(MeanDelays(0.5)),Unbounded\nparts at step,"), "{csv}");
    let refused = spectrum(&format!("diff cmb feed-forward --scenario {TINY}"), 1);
    assert!(
        refused.stdout.contains("dissemination") && refused.stderr.contains("is refused"),
        "{}",
        refused.stderr
    );
    assert!(spectrum("diff cmb nothing", 2).stderr.contains("unknown protocol"));
}

#[test]
fn runs_part_at_the_first_line_in_which_their_snapshots_differ() {
    let snapshots = ["time-warp", "time-warp-lazy"].map(|name| Snapshot::of(&protocol(name)));
    let [one, other] = snapshots.clone().map(|snapshot| snapshot.text().unwrap());
    let [first, second] = snapshots;
    let found = Divergence::between(first, second).unwrap();
    let (place, lines) =
        one.lines().zip(other.lines()).skip(3).enumerate().find(|(_, (a, b))| a != b).unwrap();
    assert!(place > 0);
    assert_eq!(
        (found.common.len(), found.next),
        (place, [Some(lines.0.into()), Some(lines.1.into())])
    );
}

#[test]
fn explain_gives_the_classification_and_the_nearest_entries() {
    let mine =
        r#"Protocol(name: "a\u{1b}[2J", extends: "time-warp-lazy", risk: Window(MeanDelays(0.5)))"#;
    let folder = folder_with(&[("mine.ron", mine)]);
    let told = spectrum_in(&folder, "explain @/mine.ron", 0).stdout;
    assert!(
        told.contains("catalogue:\n  - time-warp-lazy, which differs in risk\n")
            && !told.contains('\u{1b}'),
        "{told}"
    );
    let (explained, listed) =
        (spectrum("explain cmb --format json", 0).json(), spectrum("list --format json", 0).json());
    assert!(
        ["name", "about", "classification"].iter().all(|&key| explained[key] == listed[0][key])
    );
    assert_eq!(explained["nearest"][0]["differs_in"].as_array().unwrap().len(), 1);
}

#[test]
fn explain_tells_what_the_planner_adds() {
    let clusters = |first, second| {
        let list =
            format!("(lps: Share(0.5), protocol: {first:?}), (lps: Rest, protocol: {second:?})");
        Protocol::from_ron(&format!("Protocol(partitioning: Clusters([{list}]))")).unwrap()
    };
    let (ring, line) = (queueing("Ring(8)", 0.2, 10.0), queueing("Tandem(8)", 0.2, 10.0));
    let plans = [
        (&ring, clusters("cmb", "feed-forward"), 2),
        (&ring, clusters("time-warp", "srads"), 1),
        (&line, protocol("feed-forward"), 2),
        (&ring, protocol("auto"), 2),
        (&phold(256, 0.1, 1.0), protocol("auto"), 100),
        (&ring, protocol("cmb"), 1),
    ];
    let told = plans.iter().map(|(model, protocol, workers)| {
        model.explain(&Setup::virtual_machine(protocol, *workers)).unwrap()
    });
    insta::assert_snapshot!(told.collect::<Vec<_>>().join("\n=====\n"));
    let (model, mixed, workers) = &plans[0];
    assert!(model.run(&Setup::virtual_machine(mixed, *workers)).unwrap().counters.rounds > 0);
    let refused =
        spectrum("explain cmb --scenario examples/scenarios/zero-lookahead.ron --workers 2", 2);
    assert!(refused.stderr.contains("zero-lookahead-cycle"), "{}", refused.stderr);
    assert!(
        spectrum(&format!("explain mtw --scenario {TINY}"), 0)
            .stdout
            .contains("Workers in use: 4.")
    );
}

#[test]
fn a_folder_of_snapshots_is_a_test_suite() {
    let mine = |window| {
        format!(
            r#"Protocol(name: "mine", extends: "mtw", aggressiveness: Window(MeanDelays({window})))"#
        )
    };
    let folder = folder_with(&[("mine.ron", &mine("0.5"))]);
    let suite = |options: &str, status| {
        spectrum_in(&folder, &format!("snapshot CMB @/mine.ron --dir @/snaps{options}"), status)
    };
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    assert_eq!(suite("", 1).stdout.matches("MISSING").count(), 2);
    assert!(!folder.path().join("snaps").exists());
    suite(" --update", 0);
    assert_eq!(read(&folder, "snaps/cmb.snap"), spectrum("snapshot cmb", 0).stdout);

    write(
        "snaps/cmb.snap",
        &format!("\u{feff}{}\r\n", read(&folder, "snaps/cmb.snap").replace('\n', "\r\n")),
    );
    write("snaps/old.snap", "kept");
    let passed = suite("", 0);
    assert!(
        passed.stdout.contains("2 of 2 passed") && passed.stderr.contains("old.snap: no protocol"),
        "{}",
        passed.stderr
    );

    write("mine.ron", &mine("0.01"));
    let (before, failed) = (read(&folder, "snaps/mine.snap"), suite("", 1).stdout);
    assert!(
        failed.contains("CHANGED")
            && failed.contains("\n-rounds")
            && failed.contains("1 of 2 failed"),
        "{failed}"
    );
    assert_eq!(read(&folder, "snaps/mine.snap"), before);
    std::fs::write(folder.path().join("snaps/cmb.snap"), b"\xff\x00\xe9").unwrap();
    assert!(suite(" --update", 0).stdout.contains("2 of 2 written"));
    suite("", 0);
    assert_eq!(read(&folder, "snaps/old.snap"), "kept");
}

#[test]
fn a_suite_that_cannot_be_kept_is_refused_before_anything_is_written() {
    let named = |name: &str| format!(r#"Protocol(name: {name:?}, extends: "cmb")"#);
    let folder =
        folder_with(&[("up.ron", &named("../up")), ("twin.ron", &named("CMB")), ("file", "")]);
    for (line, cause) in [
        ("cmb --check @/up.ron --update", "cannot be used with"),
        ("cmb @/up.ron --dir @/snaps --update", "needs a `name` that a file can have"),
        ("cmb @/twin.ron --dir @/snaps --update", "would share one file"),
        ("cmb feed-forward --dir @/snaps --update", "cycle"),
        ("cmb --dir @/file --update", "cannot read the folder"),
        ("cmb mtw", "add `--dir`"),
        ("cmb --update", "--dir"),
    ] {
        let error = spectrum_in(&folder, &format!("snapshot {line}"), 2).stderr;
        assert!(error.contains(cause), "{error}");
    }
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 3);
}

#[test]
fn a_snapshot_shows_the_part_that_is_asked_for() {
    let whole = Snapshot::of(&protocol("time-warp")).simulation(phold(8, 0.1, 30.0));
    let steps = |snapshot: Snapshot| -> Vec<String> {
        snapshot
            .text()
            .unwrap()
            .lines()
            .filter(|line| line.contains(" us "))
            .map(String::from)
            .collect()
    };
    let all = steps(whole.clone().steps(100_000));
    assert_eq!(steps(whole.clone()), all[..120]);
    assert_eq!(steps(whole.clone().skip(150).steps(7)), all[150..157]);
    let found = 150 + all[150..].iter().position(|line| line.contains("cancelled")).unwrap();
    assert_eq!(
        steps(whole.clone().skip(150).around("cancelled").steps(30)),
        all[(found - 10).max(150)..][..30]
    );
    assert!(whole.clone().skip(150).text().unwrap().contains("\nAfter 150 steps:\n"));
    assert!(whole.skip(all.len() as u64).text().unwrap_err().to_string().contains("none is told"));
    assert!(
        spectrum("snapshot cmb --around rolled", 2)
            .stderr
            .contains("no step of `cmb` has \"rolled\"")
    );
    assert_eq!(spectrum("snapshot mtw --skip 2 --steps 3", 0).stdout.matches(" us ").count(), 3);
}

//! No output lands on an input or on another output, and symbolic links are written through.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use spectrum::{Machine, Protocol, Setup, workloads};
use tempfile::TempDir;

use crate::support::command::*;

const INPUTS: [(&str, &str); 10] = [
    ("s.ron", r#"Scenario(model: Circuit(netlist: "c.bench", vectors: File("vectors.txt")))"#),
    ("c.bench", "INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n"),
    ("other.bench", "INPUT(a)\nOUTPUT(y)\ny = BUFF(a)\n"),
    ("vectors.txt", "0\n1\n0\n"),
    ("p.ron", r#"Protocol(extends: "parent.ron")"#),
    ("parent.ron", r#"Protocol(extends: "grandparent.ron")"#),
    ("grandparent.ron", r#"Protocol(extends: "time-warp")"#),
    ("clusters.ron", r#"Protocol(partitioning: Clusters([(lps: Rest, protocol: "p.ron")]))"#),
    ("m.ron", "Machine()"),
    ("homes.txt", "0\n1\n"),
];

/// The inputs, a folder `sub`, and these symbolic links.
fn with_links(links: &[(&str, &str)]) -> TempDir {
    let folder = folder_with(&INPUTS);
    fs::create_dir(folder.path().join("sub")).unwrap();
    links.iter().for_each(|(name, target)| symlink(target, folder.path().join(name)).unwrap());
    folder
}

fn run_within(folder: &TempDir, line: &str, status: i32) -> Reply {
    reply(command(folder, line).current_dir(folder).output().unwrap(), line, status)
}

fn contents(folder: &TempDir) -> BTreeMap<PathBuf, Option<Vec<u8>>> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| (path.clone(), fs::read(path).ok())).collect()
}

#[track_caller]
fn assert_refused(folder: &TempDir, line: &str, cause: &str) {
    let before = contents(folder);
    let stderr = run_within(folder, line, 2).stderr;
    assert!(stderr.contains(cause), "{line}: {stderr}");
    assert!(contents(folder) == before, "{line} changed a file");
}

#[test]
fn every_input_is_safe_from_every_command() {
    let folder = with_links(&[("sub/cmb.snap", "../vectors.txt")]);
    let options = "--workers 2 --machine m.ron --placement homes.txt";
    for writer in [
        "run s.ron --engine virtual --protocol clusters.ron --output",
        "compare s.ron --protocols clusters.ron --html",
        "sweep s.ron --vary protocol=cmb,clusters.ron --output",
        "tune s.ron --protocols clusters.ron --save",
    ] {
        for (input, _) in INPUTS.iter().filter(|input| input.0 != "other.bench") {
            assert_refused(&folder, &format!("{writer} ./{input} {options}"), "the command reads");
        }
    }
    for line in [
        "run s.ron --protocol p.ron --log parent.ron",
        "run s.ron --protocol p.ron --trace parent.ron",
        "run s.ron --protocol p.ron --checkpoint parent.ron",
        "run s.ron --placement homes.txt --workers 2 --adjustments ./homes.txt",
        "sweep s.ron --vary netlist=\"c.bench\",\"other.bench\" --html other.bench",
        "sweep s.ron --vary machine=cluster,m.ron --output m.ron",
        "atlas s.ron --placement homes.txt --workers 2 --html homes.txt",
        "calibrate s.ron --save vectors.txt",
        "snapshot cmb --scenario s.ron --dir sub --update",
    ] {
        assert_refused(&folder, line, " reads");
    }
}

#[test]
fn no_spelling_hides_a_clash() {
    let links =
        [("soft", "s.ron"), ("up", "sub/.."), ("dangling", "new"), ("sub/far", "../dangling")];
    let folder = with_links(&links);
    fs::hard_link(folder.path().join("s.ron"), folder.path().join("hard")).unwrap();
    for scenario in ["@/s.ron", "sub/../s.ron", "soft", "up/soft", "hard"] {
        assert_refused(&folder, &format!("run s.ron --output {scenario}"), "the command reads");
        assert_refused(&folder, &format!("run {scenario} --output s.ron"), "the command reads");
    }
    for new in ["@/new", "./new", "sub/../new", "up/new", "dangling", "sub/far"] {
        assert_refused(
            &folder,
            &format!("run s.ron --output new --log {new}"),
            "`--output` writes",
        );
    }
    assert_refused(&folder, "atlas s.ron --html new --save dangling", "`--html` writes");
}

#[test]
fn derived_names_count_as_outputs() {
    let folder = with_links(&[("link", "sub/x")]);
    let draft = format!(".spectrum-{:08x}-mine", crc32fast::hash(b"x"));
    for name in ["y.partial", &draft] {
        fs::write(folder.path().join(name), "Protocol(extends: \"cmb\")").unwrap();
    }
    for (options, cause) in [
        ("--output x --checkpoint x.partial", "`--output` writes if the run does not finish"),
        ("--output x.partial --log x", "if the run does not finish, `--log` would replace"),
        ("--trace link --checkpoint sub/x.partial", "`--trace` writes if"),
        ("--protocol y.partial --adjustments y", "the command reads"),
        ("--resume y.partial --output y", "the command reads"),
        (&format!("--protocol {draft} --output x"), "for an old draft"),
        (&format!("--output x --checkpoint {draft}-too"), "the name of a draft"),
    ] {
        assert_refused(&folder, &format!("run s.ron {options}"), cause);
    }
}

#[test]
fn the_file_behind_standard_output_is_an_output_too() {
    let folder = with_links(&[]);
    let redirected = |line: &str, file: &str, status| {
        let file = fs::File::options().create(true).append(true).open(folder.path().join(file));
        let output = command(&folder, line).current_dir(&folder).stdout(file.unwrap()).output();
        reply(output.unwrap(), line, status).stderr
    };
    assert!(redirected("run s.ron --output x", "x", 2).contains("standard output"));
    assert!(redirected("run s.ron --output /dev/stdout", "m.ron", 0).is_empty());
    assert!(redirected("run s.ron --log /dev/stdout", "c.bench", 2).contains("the command reads"));
}

#[test]
fn a_checkpoint_may_replace_the_one_resumed_and_devices_may_be_shared() {
    let folder = with_links(&[("latest", "sub/ck")]);
    run_within(&folder, "run s.ron --end 2 --checkpoint latest", 0);
    let first = fs::read(folder.path().join("sub/ck")).unwrap();
    let shared = "--output /dev/null --log /dev/null";
    run_within(
        &folder,
        &format!("run s.ron --end 4 --resume sub/ck --checkpoint latest {shared}"),
        0,
    );
    assert!(fs::read(folder.path().join("sub/ck")).unwrap() != first);
    assert!(folder.path().join("latest").is_symlink());
}

#[test]
fn a_dangling_link_is_written_through() {
    let links = [
        ("first", "sub/second"),
        ("sub/second", "third"),
        ("ping", "pong"),
        ("pong", "ping"),
        ("lost", "none/x"),
    ];
    let folder = with_links(&links);
    run_within(&folder, "run s.ron --output first", 0);
    assert_eq!(read(&folder, "sub/third").lines().count(), 3);
    for option in ["--output", "--checkpoint"] {
        assert_refused(&folder, &format!("run s.ron {option} ping"), "links form a loop");
        assert_refused(&folder, &format!("run s.ron {option} lost"), "cannot write lost");
    }
    assert!(links.iter().all(|link| folder.path().join(link.0).is_symlink()));
}

#[test]
fn a_librarys_checkpoint_replaces_no_input() {
    let folder = with_links(&[]);
    let path = |name: &str| folder.path().join(name);
    let simulation = workloads::load(path("s.ron")).unwrap().until(2.0).unwrap();
    let setup = Setup::virtual_machine(&Protocol::load(path("p.ron")).unwrap(), 2)
        .machine(Machine::load(path("m.ron")).unwrap());
    let save = |path: &Path| simulation.run(&setup.clone().checkpoint(path));
    let before = contents(&folder);
    for input in ["s.ron", "vectors.txt", "grandparent.ron", "sub/../m.ron"] {
        let error = save(&path(input)).unwrap_err();
        assert!(
            error.is_bad_input() && error.to_string().contains("this program reads"),
            "{error}"
        );
    }
    assert!(contents(&folder) == before);
    // The name of an input that has been deleted is free, and stays so.
    fs::remove_file(path("m.ron")).unwrap();
    (0..2).for_each(|_| _ = save(&path("m.ron")).unwrap());
}

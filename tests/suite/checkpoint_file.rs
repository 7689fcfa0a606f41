//! The file that checkpoints are added to, as it stands while its run is under way.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use spectrum::{LogFilter, Setup, Simulation, workloads};

use crate::support::*;

/// The bytes of the signature, the version and the seal.
const OPENING: usize = 36;

/// An output that calls a function for each line, and so lets a test act between checkpoints.
struct OnEachLine<'a>(&'a mut dyn FnMut());

impl Write for OnEachLine<'_> {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        self.0();
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Runs with a log and frequent checkpoints.
fn save_often(simulation: &Simulation, path: &Path, between: &mut dyn FnMut()) {
    let setup = Setup::sequential().checkpoint(path).checkpoint_every(20.0);
    let (mut output, all) = (OnEachLine(between), LogFilter::default());
    simulation.run_with_log(&setup, &mut output, &all, &mut io::sink()).unwrap();
}

/// The bytes that the file has had, in order.
fn history(simulation: &Simulation) -> Vec<Vec<u8>> {
    let ((_folder, path), mut copies) = (place(), Vec::new());
    save_often(simulation, &path, &mut || copies.extend(fs::read(&path)));
    copies.dedup();
    copies
}

fn is_appended(before: &[u8], after: &[u8]) -> bool {
    after[OPENING..].starts_with(&before[OPENING..])
}

/// Goes on from a checkpoint, which must give the whole output and log. Returns the checkpoint's time.
fn resume(oracle: &Oracle, path: impl AsRef<Path>) -> f64 {
    let setup = Setup::sequential().resume(path.as_ref());
    let log = |setup| logged(&oracle.simulation, setup, &LogFilter::default()).1;
    assert!(log(&setup) == log(&Setup::sequential()));
    oracle.judge(&setup).unwrap().resumed_from.unwrap()
}

#[test]
fn a_copy_from_any_moment_is_whole_and_at_most_twice_the_size_that_it_needs() {
    let (oracle, (_folder, path)) = (Oracle::new(accumulator(40)), place());
    let copies = history(&oracle.simulation);
    for copy in &copies {
        fs::write(&path, copy).unwrap();
        let ending_there = oracle.simulation.clone().until(resume(&oracle, &path)).unwrap();
        logged(&ending_there, &Setup::sequential().checkpoint(&path), &LogFilter::default());
        assert!(copy.len() as u64 <= 2 * fs::metadata(&path).unwrap().len());
    }
    let appended = Vec::from_iter(copies.windows(2).map(|pair| is_appended(&pair[0], &pair[1])));
    assert!(appended.windows(2).any(|pair| pair == [true, false]), "{appended:?}");
}

#[test]
fn an_unfinished_instalment_leaves_the_checkpoint_before_it_and_damage_is_refused() {
    let (oracle, (_folder, path)) = (Oracle::new(accumulator(12)), place());
    let copies = history(&oracle.simulation);
    let pair = copies.windows(2).rfind(|pair| is_appended(&pair[0], &pair[1])).unwrap();
    let (before, after) = (&pair[0], &pair[1]);
    fs::write(&path, before).unwrap();
    let time = resume(&oracle, &path);
    for written in (before.len()..after.len()).step_by(499).chain([after.len()]) {
        fs::write(&path, [before, &after[before.len()..written]].concat()).unwrap();
        assert_eq!(resume(&oracle, &path), time);
    }
    // Even a cut at the very end of the earlier instalment must not pass for that checkpoint.
    for at in (OPENING..after.len()).step_by(211).chain([before.len()]) {
        let mut flipped = after.clone();
        flipped[at] ^= 1;
        for damaged in [&flipped[..], &after[..at]] {
            fs::write(&path, damaged).unwrap();
            let error = oracle.simulation.run(&Setup::sequential().resume(&path)).unwrap_err();
            assert!(error.to_string().ends_with("its checksum does not match"), "{at}: {error}");
        }
    }
}

#[test]
fn a_file_that_is_moved_linked_or_replaced_is_written_anew() {
    let (simulation, (folder, path)) = (accumulator(16), place());
    let (copies, aside) = (history(&simulation), folder.path().join("aside"));
    let meddled = &copies.windows(2).rfind(|pair| is_appended(&pair[0], &pair[1])).unwrap()[0];
    save_often(&simulation, &path, &mut || {});
    let expected = fs::read(&path).unwrap();
    let meddlings: [&dyn Fn() -> io::Result<()>; _] = [
        &|| fs::rename(&path, &aside),
        #[cfg(unix)]
        &|| fs::hard_link(&path, &aside),
        &|| fs::copy(&path, &aside).and_then(|_| fs::write(&path, &meddled[..meddled.len() / 2])),
        &|| fs::copy(&path, &aside).and_then(|_| fs::write(&path, vec![7; 2 * meddled.len()])),
    ];
    for meddle in meddlings {
        save_often(&simulation, &path, &mut || {
            if !aside.exists() && fs::read(&path).is_ok_and(|bytes| bytes == *meddled) {
                meddle().unwrap();
            }
        });
        assert!(fs::read(&path).unwrap() == expected && fs::read(&aside).unwrap() == *meddled);
        fs::remove_file(&aside).unwrap();
    }
}

/// These files stand for those that users already have, so they must never be regenerated. Each has
/// output, a log and an outline, and that of version 2 has several instalments.
#[test]
fn checkpoints_of_every_version_open_whole_and_are_saved_over() {
    let oracle = Oracle::new(workloads::load("tests/fixtures/accumulator.ron").unwrap());
    let (_folder, path) = place();
    for version in [1, 2] {
        let mut bytes =
            fs::read(format!("tests/fixtures/accumulator-logged-v{version}.checkpoint")).unwrap();
        assert_eq!(bytes[20], version);
        fs::write(&path, &bytes).unwrap();
        let time = resume(&oracle, &path);
        let in_place = Setup::sequential().resume(&path).checkpoint(&path).checkpoint_every(1.0);
        logged(&oracle.simulation, &in_place, &LogFilter::default());
        assert!(0.0 < time && time < resume(&oracle, &path));

        *bytes.last_mut().unwrap() ^= 1;
        for length in (0..OPENING + 8).chain([bytes.len() / 2, bytes.len()]) {
            fs::write(&path, &bytes[..length]).unwrap();
            let error = oracle.simulation.run(&Setup::sequential().resume(&path)).unwrap_err();
            assert!(error.to_string().contains("cut short"), "{length}: {error}");
        }
    }
}

//! The atlas of the design space.

use spectrum::study::{self, Survey};
use spectrum::{Placer, Protocol, Rule, Setup};

use crate::support::command::{TINY, folder_with, read, spectrum, spectrum_in};
use crate::support::{Oracle, jittered, phold, protocol, queueing, scenario, threads, variant};

#[test]
#[ignore = "takes a while"]
fn every_point_is_classified_in_its_cell_and_runs_and_the_accurate_ones_are_exact() {
    let (cyclic, acyclic) =
        (Oracle::new(phold(24, 0.1, 12.0)), Oracle::new(queueing("Tandem(12)", 0.1, 20.0)));
    let (mut points, mut on_cycles) = (0, 0);
    for cell in study::atlas() {
        let Ok(point) = &cell.protocol else {
            assert_eq!(cell.named, [""; 0]);
            continue;
        };
        assert_eq!(
            (point.classification(), point.warnings()),
            (cell.classification, vec![]),
            "{}",
            point.name()
        );
        acyclic.judge(&jittered(point, 3, points)).unwrap();
        match cyclic.judge(&jittered(point, 3, points)) {
            Ok(_) => _ = cyclic.judge(&threads(point, 2)).inspect(|_| on_cycles += 1).unwrap(),
            Err(rule) => assert!(
                matches!(rule, Rule::CycleWithoutKnowledge | Rule::ZeroLookaheadCycle),
                "{rule}"
            ),
        }
        points += 1;
    }
    assert!(points == 288 && on_cycles > 250, "{points} {on_cycles}");
}

#[test]
fn where_only_sinks_run_ahead_only_sinks_go_wrong() {
    // LPs 2 and 3 each have two inputs, but only 3 is a sink. Each LP has a worker of its own.
    let folder = folder_with(&[]);
    let graph = folder.path().join("g.gml");
    let nodes = "node [ id 0 ] node [ id 1 ] node [ id 2 ] node [ id 3 ]";
    let edges = "edge [ source 0 target 2 ] edge [ source 1 target 2 ] edge [ source 2 target 3 ] edge [ source 1 target 3 ]";
    std::fs::write(&graph, format!("graph [ directed 1 {nodes} {edges} ]")).unwrap();
    let model = scenario(&format!(
        "model: Queueing(topology: File({graph:?}), population: 50, mean_service: 1.0, min_service: 0.1), end: 200.0"
    ));
    let late = |aggressiveness| {
        let clusters = "partitioning: Clusters([(lps: Range(0, 3)), (lps: Rest)])";
        let tolerant = variant(
            "cmb",
            &format!("aggressiveness: {aggressiveness}, accuracy: Tolerate, {clusters}"),
        );
        let outcome = model.run(&jittered(&tolerant, 4, 0).placement(Placer::Block)).unwrap();
        (
            [0, 1].map(|cluster| outcome.clusters[cluster].counters.late_events > 0),
            tolerant.classification().risk,
        )
    };
    assert_eq!([late("Sinks"), late("Unbounded")], [([false, true], false), ([true, true], true)]);
}

#[test]
fn the_clusters_of_a_partitioned_point_really_differ() {
    let points = study::atlas().into_iter().filter_map(|cell| cell.protocol.ok());
    for point in points.filter(|point| point.classification().partitioning) {
        let text = point.to_ron();
        let clusters: Vec<_> = text
            .split("partitioning: Uniform")
            .skip(1)
            .map(|rest| rest.split("\n        ),").next())
            .collect();
        assert!(clusters.len() == 2 && clusters[0] != clusters[1], "{text}");
    }
}

#[test]
fn the_worth_of_a_variable_is_the_ratio_of_two_points_that_differ_in_it_alone() {
    let cells: Vec<_> = study::atlas()
        .into_iter()
        .filter(|cell| {
            ["cmb", "appointments"].iter().any(|name| cell.named.iter().any(|own| own == name))
        })
        .collect();
    let survey = Survey::run(
        &cells,
        &queueing("Ring(8)", 0.01, 30.0),
        &Setup::virtual_machine(&protocol("cmb"), 4),
    )
    .unwrap();
    let [plain, informed] =
        [0, 1].map(|place| survey.trials[place].as_ref().unwrap().speedup.unwrap());
    let worth = survey.worths[5].unwrap();
    assert_eq!(
        (worth.pairs, worth.median, survey.worths.iter().flatten().count()),
        (1, informed / plain, 1)
    );
    assert!(worth.median > 1.2, "{worth:?}");
}

#[test]
fn the_command_lists_saves_runs_and_draws() {
    insta::assert_snapshot!(spectrum(&format!("atlas {TINY}"), 0).stdout);
    let cells = spectrum("atlas --format json", 0).json();
    let cells = cells.as_array().unwrap();
    assert!(
        cells.len() == 512
            && cells
                .iter()
                .all(|cell| cell["descriptor"].is_null() != cell["impossible"].is_null())
    );
    assert_eq!(
        cells.iter().map(|cell| cell["named"].as_array().unwrap().len()).sum::<usize>(),
        Protocol::catalogue().len()
    );
    assert_eq!(
        spectrum(&format!("atlas --scenario {TINY} --format csv"), 0).stdout.lines().count(),
        513
    );

    let folder = folder_with(&[("<b>.ron", &std::fs::read_to_string(TINY).unwrap())]);
    spectrum_in(&folder, "atlas @/<b>.ron --save @/points --html @/page", 0);
    let page = read(&folder, "page");
    assert!(
        page.matches(" title=\"Y").count() == 160
            && page.contains("&lt;b&gt;.ron")
            && !page.contains("NaN")
    );
    assert_eq!(std::fs::read_dir(folder.path().join("points")).unwrap().count(), 288);
    spectrum_in(&folder, "diff cmb @/points/NNNYNNYNA.ron", 0);
    let with_crlf = read(&folder, "points/NNNYNNYNA.ron").replace('\n', "\r\n");
    std::fs::write(folder.path().join("points/NNNYNNYNA.ron"), with_crlf).unwrap();
    spectrum_in(&folder, "atlas --save @/points", 0);
    std::fs::write(folder.path().join("points/NNNYNNYNA.ron"), "mine").unwrap();
    assert!(
        spectrum_in(&folder, "atlas --save @/points", 2)
            .stderr
            .contains("differs from the atlas's own")
    );
    assert_eq!(read(&folder, "points/NNNYNNYNA.ron"), "mine");
}

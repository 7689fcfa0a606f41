//! What is timed, and under which setups.

use std::fs;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use spectrum::{Simulation, workloads};

use crate::hold::Hold;
use crate::{Result, job_shop, multiplier, token};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Workload {
    Dense,
    Tight,
    Large,
    Torus,
    Heavy,
    /// Few events in each lookahead
    SmallTorus,
    /// Packets on the GÉANT network, with uneven link delays and load. It is read from SPECTRUM_DATA.
    Backbone,
    /// Events that are costly
    Coarse,
    /// A 48-bit array multiplier, with 12 random vectors
    Multiplier,
    /// A 16-bit multiplier, with 200 random vectors. It is read from SPECTRUM_DATA.
    C6288,
    /// With 1,500 random vectors. It is read from SPECTRUM_DATA.
    S38417,
    /// One event at a time, so no parallelism
    Token,
    /// Two regions whose loads swap
    Shifting,
    /// A model in a new user's style, whose states hold queues that grow
    JobShop,
    /// `large`, ten times as long
    Long,
    /// A million LPs, which stop as soon as they have started
    Million,
    /// The event list alone, with exponential delays
    Steady,
    /// The same, with all events at equal times
    Ties,
    /// The same as `steady`, with a few events far in the future
    Outliers,
    /// The same as `steady`, with a population that falls and rises a hundredfold
    Swings,
    // These only test predictions. They are in `benches/scenarios/held-out`.
    Ring,
    Mesh,
    Chatty,
    Sparse,
    Costly,
    Stateful,
    C7552,
    S15850,
    Interoute,
    Kdl,
}

fn public_data(file: &str) -> Result<PathBuf> {
    Ok(Path::new(&std::env::var_os("SPECTRUM_DATA").ok_or("SPECTRUM_DATA is not set")?).join(file))
}

fn circuit(netlist: &Path, vectors: u32) -> Result<Simulation> {
    let model = format!("Circuit(netlist: {netlist:?}, vectors: Random({vectors}))");
    Ok(workloads::from_ron(&format!("Scenario(model: {model})"))?)
}

impl Workload {
    pub fn available() -> impl Iterator<Item = Self> {
        let all = Self::value_variants().iter().copied();
        all.filter(|&workload| {
            use Workload::{Backbone, C6288, C7552, Interoute, Kdl, S15850, S38417};
            !matches!(workload, C6288 | S38417 | Backbone | C7552 | S15850 | Interoute | Kdl)
                || public_data("").is_ok()
        })
    }

    /// The text of its scenario, if it is one that played no part in designing the calibration.
    pub fn held_out(self) -> Option<String> {
        let file = self.file().with_file_name("held-out").join(format!("{}.ron", self.name()));
        let data = public_data("").unwrap_or_default();
        Some(fs::read_to_string(file).ok()?.replace("SPECTRUM_DATA/", &data.to_string_lossy()))
    }

    pub fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
    }

    /// The path of the workload's scenario file. The file exists for only some workloads.
    pub fn file(self) -> PathBuf {
        Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("benches/scenarios/{}.ron", self.name()))
    }

    /// The setups that are timed beside the sequential run, unless `--setups` names others.
    pub fn setups(self) -> &'static [&'static str] {
        match self {
            Self::Dense => &[
                "auto:2",
                "cmb:1",
                "cmb:2",
                "timestep:2",
                "mtw:2",
                "time-warp:2",
                "cmb:8",
                "time-warp:8",
                "time-warp:64:virtual",
                "timestep:64:virtual",
            ],
            Self::Tight => &["auto:2", "cmb:1", "mtw:2", "time-warp:2", "mtw:8", "time-warp:8"],
            Self::Large => &[
                "auto:2",
                "cmb:1",
                "cmb:2",
                "local-rollback:2",
                "timestep:2",
                "mtw:2",
                "time-warp:2",
                "cmb:8",
                "time-warp:8",
            ],
            Self::Torus => {
                &["auto:2", "cmb:1", "cmb:2", "appointments:2", "time-warp:2", "cmb:64:virtual"]
            }
            Self::Multiplier | Self::C6288 | Self::S38417 => &[
                "auto:2",
                "cmb:2",
                "time-warp:2",
                "auto:2@waves",
                "cmb:2@waves",
                "time-warp:2@waves",
            ],
            Self::Heavy => &[
                "auto:2",
                "cmb:2",
                "timestep:2",
                "time-warp:2",
                "benches/protocols/every-8.ron:2",
                "benches/protocols/incremental.ron:2",
                "time-warp-reverse:2",
            ],
            Self::SmallTorus | Self::Backbone | Self::Coarse => &[
                "auto:2",
                "cmb:2",
                "cmb-eager:2",
                "local-rollback:2",
                "timestep:2",
                "mtw:2",
                "time-warp:2",
            ],
            Self::Token => &["auto:2", "time-warp:2"],
            Self::Shifting => &[
                "time-warp:2",
                "migrate-utilisation:2",
                "cmb:2",
                "benches/protocols/cmb-migrating.ron:2",
                "auto:2",
            ],
            Self::JobShop => &["auto:2", "cmb:2"],
            Self::Long | Self::Million => &["time-warp:2"],
            // With no links, two threads never wait. They still lose to the ceiling if one core is slower.
            Self::Steady => &["cmb:2"],
            _ => &[],
        }
    }

    pub fn simulation(self) -> Result<Simulation> {
        Ok(match self {
            Self::Dense
            | Self::Tight
            | Self::Large
            | Self::Torus
            | Self::Heavy
            | Self::SmallTorus
            | Self::Coarse
            | Self::Shifting
            | Self::Million => workloads::load(self.file())?,
            Self::Long => Self::Large.simulation()?.until(40.0)?,
            Self::Multiplier => {
                let file = tempfile::NamedTempFile::new()?;
                fs::write(&file, multiplier::netlist(48))?;
                circuit(file.path(), 12)?
            }
            Self::S38417 => circuit(&public_data("circuits/s38417.bench")?, 1500)?,
            Self::C6288 => circuit(&public_data("circuits/c6288.bench")?, 200)?,
            Self::Backbone => {
                let graph = public_data("topologies/Geant2012.graphml")?;
                let model = format!("Network(topology: File({graph:?}), rate: 200000.0)");
                workloads::from_ron(&format!("Scenario(model: {model}, end: 25.0)"))?
            }
            Self::JobShop => job_shop::simulation(40_000.0)?,
            Self::Token => token::simulation()?,
            Self::Steady => Hold::Steady.simulation()?,
            Self::Ties => Hold::Ties.simulation()?,
            Self::Outliers => Hold::Outliers.simulation()?,
            Self::Swings => Hold::Swings.simulation()?,
            _ => workloads::from_ron(&self.held_out().ok_or("its scenario is missing")?)?,
        })
    }
}

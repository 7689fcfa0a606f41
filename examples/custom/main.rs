//! The `spectrum` command, with a throttle and a GVT algorithm that the crate does not have.
//! docs/components.md walks through it.
//!
//! ```sh
//! cargo run --release --example custom -- explain examples/custom/gossip-warp.ron
//! cargo run --release --example custom -- compare --protocols time-warp,examples/custom/gossip-warp.ron
//! ```

mod components;

fn main() -> std::process::ExitCode {
    spectrum::cli::Cli::with_components(components::registry()).main()
}

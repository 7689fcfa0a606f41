//! Two components that use the public API alone, and the names by which descriptors know them.

mod aimd;
mod gossip;

use spectrum::component::Registry;

pub fn registry() -> Registry {
    Registry::new()
        .throttle(
            "aimd",
            "A shard halves its uncommitted events at a rollback, and otherwise allows one more.",
            aimd::Aimd::new,
        )
        .gvt(
            "gossip",
            "Messages are acknowledged, and every shard tells its minimum to all the others.",
            |()| Ok(gossip::Gossip::default()),
        )
}

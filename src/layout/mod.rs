//! Who owns each patch, and what its sides are. A rank holds that for its own patches and their neighbours.
//!
//! It is built in stages that each return a finished value: the placement, which sides meet, the cuts, the roles, the
//! conditions and the bodies.

mod adjacency;
mod advice;
mod apart;
mod bodies;
mod budget;
mod components;
mod conditions;
mod costs;
mod declared;
mod groups;
mod joints;
mod kinds;
mod likeness;
mod marking;
mod near_misses;
mod oversights;
mod owners;
mod partition;
mod placement;
mod queries;
mod roles;
mod search;
mod stages;
mod supports;
mod walls;
mod wishes;

pub use adjacency::ordered;
pub use advice::on_roles as review_roles;
pub use budget::Budget;
pub use kinds::SideKind;
pub use owners::{on_root_in_order, refuse_first};
pub use queries::{Layout, Support};
pub use roles::Interface;
pub use stages::{lay_out, refine};

//! The kinds of manifest. A new one is a file here, and a line in [`read`].

mod contest;
pub(crate) mod experiment;
mod portrait;
mod sources;
mod study;
mod toy;

use std::sync::Arc;

use self::contest::Contest;
use self::experiment::Experiment;
use self::portrait::Portrait;
use self::sources::Sources;
use self::study::Study;
use self::toy::ToyStudy;
use crate::document::entry::{Entry, Parsed};

/// The experiment that a manifest describes.
pub(crate) fn read(root: &Entry) -> Parsed<Arc<dyn Experiment>> {
    type Reader = fn(&Entry) -> Parsed<Arc<dyn Experiment>>;
    let kinds: [(&str, Reader); 6] = [
        ("trajectory", |root| Ok(Arc::new(Study::read(root, false)?))),
        ("sweep", |root| Ok(Arc::new(Study::read(root, true)?))),
        ("toy", |root| Ok(Arc::new(ToyStudy::read(root)?))),
        ("portrait", |root| Ok(Arc::new(Portrait::read(root)?))),
        ("sources", |root| Ok(Arc::new(Sources::read(root)?))),
        ("contest", |root| Ok(Arc::new(Contest::read(root)?))),
    ];
    root.require("kind")?.choice(&kinds)?(root)
}

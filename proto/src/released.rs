//! Traits that released messages had, and that prost no longer derives for them.

use std::hash::{Hash, Hasher};

use crate::v1::Claimed;

// Its description has coordinates, which the daemon never gives as NaN.
impl Eq for Claimed {}

impl Hash for Claimed {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.elements.hash(state);
    }
}

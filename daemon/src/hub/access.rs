//! A client's rights, against the model that runs.

use super::Site;
use crate::access::{At, Pass};

impl Site {
    /// `language` is that of the request, for the words of a refusal.
    pub(crate) fn rights<'a>(&'a self, pass: &'a Pass, language: i32) -> At<'a> {
        pass.rights.at(&self.name, self.station.model(), language)
    }
}

//! The symbols of the diagram, each in the frame of a train that meets it.

use seinhuis_interlocking::Role;

use super::canvas::{Canvas, Frame, Point};

/// How far to the right of its track a signal stands.
const BESIDE: f32 = 0.62;
/// The leg along which points do not normally lead starts this far from them.
pub(super) const POINTS_GAP: f32 = 0.55;

impl Canvas {
    /// A post that lies in the direction of travel, with a head for each arm. Gives half its length.
    pub(super) fn signal(&mut self, frame: Frame, arms: &[Role]) -> f32 {
        let head = |index: usize| 0.7 + 0.52 * index as f32;
        let last = head(arms.len().saturating_sub(1));
        let frame = Frame::new(frame.at(-last / 2.0, 0.0), frame.at(1.0, 0.0));
        self.line("", &[frame.at(0.0, BESIDE - 0.25), frame.at(0.0, BESIDE + 0.25)]);
        self.line("", &[frame.at(0.0, BESIDE), frame.at(last, BESIDE)]);
        for (index, role) in arms.iter().enumerate() {
            let at = |[along, right]: Point| frame.at(head(index) + along, BESIDE + right);
            match role {
                Role::Distant => {
                    self.shape("hollow", &[[-0.2, -0.22], [0.24, 0.0], [-0.2, 0.22]].map(at))
                }
                Role::Shunt => {
                    self.shape(
                        "hollow",
                        &[[-0.17, -0.17], [0.17, -0.17], [0.17, 0.17], [-0.17, 0.17]].map(at),
                    );
                }
                _ => self.circle("solid", at([0.0; 2]), 0.2),
            }
        }
        last / 2.0 + 0.2
    }

    pub(super) fn stop_mark(&mut self, frame: Frame) {
        self.line("", &[frame.at(0.0, 0.0), frame.at(0.0, BESIDE), frame.at(-0.45, BESIDE)]);
    }

    pub(super) fn buffer(&mut self, frame: Frame) {
        let corners = [[0.25, -0.35], [0.0, -0.35], [0.0, 0.35], [0.25, 0.35]];
        self.line("track", &corners.map(|[along, right]| frame.at(along, right)));
    }

    /// A wedge, across the rail or beside it.
    pub(super) fn derailer(&mut self, frame: Frame, is_on: bool) {
        let base = if is_on { 0.25 } else { -0.2 };
        let corners = [[-0.28, base], [0.28, base], [0.0, base - 0.6]];
        let class = if is_on { "solid" } else { "hollow" };
        self.shape(class, &corners.map(|[along, right]| frame.at(along, right)));
    }

    pub(super) fn crossing(&mut self, frame: Frame) {
        for along in [-0.25, 0.25] {
            self.line("", &[frame.at(along, -1.0), frame.at(along, 1.0)]);
        }
    }

    pub(super) fn bridge(&mut self, frame: Frame) {
        for side in [-1.0, 1.0] {
            let corners = [[-0.9, 0.7], [-0.6, 0.4], [0.6, 0.4], [0.9, 0.7]];
            self.line("", &corners.map(|[along, right]| frame.at(along, right * side)));
        }
    }
}

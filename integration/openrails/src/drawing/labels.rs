//! Finds each label a free place near what it names.

use std::collections::HashSet;

const CELL_PX: f64 = 7.0;
const LINE_PX: f64 = 14.0;

/// The parts of the page that are taken, as a grid.
#[derive(Default)]
pub(super) struct Labels(HashSet<(i64, i64)>);

impl Labels {
    pub(super) fn keep_clear(&mut self, [x, y]: [f64; 2]) {
        self.0.insert((cell(x), cell(y)));
    }

    /// The middle of a label of this many characters: the nearest that covers nothing, if any.
    pub(super) fn place(&mut self, [x, y]: [f64; 2], characters: usize) -> [f64; 2] {
        let half = characters as f64 * CELL_PX / 2.0;
        let cells = |[x, y]: [f64; 2]| {
            let rows = cell(y - LINE_PX / 3.0)..=cell(y + LINE_PX / 3.0);
            (cell(x - half)..=cell(x + half))
                .flat_map(move |column| rows.clone().map(move |row| (column, row)))
        };
        let mut tries = (1..=8).flat_map(|ring| {
            let rise = f64::from(ring) * LINE_PX;
            [0.0, 1.0, -1.0, 2.0, -2.0]
                .into_iter()
                .flat_map(move |shift| [-rise, rise].map(|down| [x + shift * half, y + down]))
        });
        let free = tries.find(|&middle| cells(middle).all(|it| !self.0.contains(&it)));
        let middle = free.unwrap_or([x, y - LINE_PX]);
        self.0.extend(cells(middle));
        middle
    }
}

fn cell(pixels: f64) -> i64 {
    (pixels / CELL_PX).floor() as i64
}

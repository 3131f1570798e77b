//! Judges what an onlooker sees. It knows nothing of messages, or of the state of a station.

/// Each has the side at which it happens.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Seen {
    Gives(usize),
    WindowFreed(usize),
    TrainLeaves(usize),
    ReportsIn(usize),
    Forgets(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Danger {
    BothGive,
    GivenWhileInUse,
    FreedTwice,
    TwoTrains,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Release {
    #[default]
    None,
    Standing,
    /// Its giver has forgotten it, but it can still be on its way.
    Orphaned,
    Taken,
}

/// By the side that receives.
#[derive(Default)]
pub(crate) struct Checker {
    is_single: bool,
    releases: [Release; 2],
    has_train: [bool; 2],
}

impl Checker {
    pub(crate) fn new(is_single: bool) -> Self {
        Self { is_single, ..Self::default() }
    }

    pub(crate) fn is_at_rest(&self) -> bool {
        self.releases == [Release::None; 2]
    }

    pub(crate) fn see(&mut self, seen: Seen) -> Result<(), Danger> {
        let is_live = |it| matches!(it, Release::Standing | Release::Taken);
        match seen {
            Seen::Gives(side) if is_live(self.releases[side]) => {
                return Err(Danger::GivenWhileInUse);
            }
            Seen::Gives(side) if self.is_single => {
                if is_live(self.releases[1 - side]) {
                    return Err(Danger::BothGive);
                }
                (self.releases[side], self.releases[1 - side]) = (Release::Standing, Release::None);
            }
            Seen::Gives(side) => self.releases[side] = Release::Standing,
            Seen::WindowFreed(side) => match self.releases[1 - side] {
                Release::Standing | Release::Orphaned => self.releases[1 - side] = Release::Taken,
                Release::None | Release::Taken => return Err(Danger::FreedTwice),
            },
            Seen::TrainLeaves(side) => {
                if self.has_train[1 - side] || (self.is_single && self.has_train[side]) {
                    return Err(Danger::TwoTrains);
                }
                self.has_train[1 - side] = true;
            }
            Seen::ReportsIn(side) => {
                (self.releases[side], self.has_train[side]) = (Release::None, false);
            }
            Seen::Forgets(side) if self.releases[side] == Release::Standing => {
                self.releases[side] = Release::Orphaned;
            }
            Seen::Forgets(_) => {}
        }
        Ok(())
    }
}

#[test]
fn it_sees_each_danger() {
    use Seen::*;
    let judge = |is_single, story: &[Seen]| {
        let mut checker = Checker::new(is_single);
        story.iter().try_for_each(|it| checker.see(*it)).err()
    };
    assert_eq!(
        judge(true, &[Gives(0), WindowFreed(1), TrainLeaves(1), ReportsIn(0), Gives(1)]),
        None
    );
    assert_eq!(judge(false, &[Gives(0), Gives(1), TrainLeaves(0), TrainLeaves(1)]), None);
    for (story, danger) in [
        (&[Gives(0), Gives(1)][..], Danger::BothGive),
        (&[Gives(0), WindowFreed(1), Forgets(0), Gives(0)], Danger::GivenWhileInUse),
        (&[WindowFreed(1)], Danger::FreedTwice),
        (&[Gives(0), WindowFreed(1), Forgets(1), WindowFreed(1)], Danger::FreedTwice),
        (&[TrainLeaves(0), TrainLeaves(0)], Danger::TwoTrains),
        (&[TrainLeaves(0), TrainLeaves(1)], Danger::TwoTrains),
    ] {
        assert_eq!(judge(true, story), Some(danger), "{story:?}");
    }
}

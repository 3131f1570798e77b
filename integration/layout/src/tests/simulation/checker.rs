//! The rules. They look only at what lies behind the command station, and at what the box shows.

use std::{
    collections::{BTreeMap, VecDeque},
    time::Duration,
};

/// The time to notice. It is a link's timeout, and a second more.
const NOTICE: Duration = Duration::from_secs(5);
/// A lost report is made good by asking again, which the slowest link does in this time.
const NOTICE_AFTER_LOSS: Duration = Duration::from_secs(16);
/// For points to travel or a detector to be asked, before that needs an explanation.
const SETTLING: Duration = Duration::from_secs(3);
const MAX_COIL_TIME: Duration = Duration::from_secs(3);
const TRAFFIC_WINDOW: Duration = Duration::from_secs(10);
const MAX_FRAMES: usize = 250;
const MAX_COMMANDS: usize = 50;

#[derive(Clone, Debug, Default)]
pub(super) struct Sight {
    pub(super) now: Duration,
    pub(super) layout: OnLayout,
    pub(super) shown: InBox,
}

#[derive(Clone, Debug, Default)]
pub(super) struct OnLayout {
    pub(super) is_signal_clear: bool,
    pub(super) are_points_right: bool,
    pub(super) has_train: bool,
    pub(super) is_coil_on: bool,
    /// No frame can get through, or not every frame.
    pub(super) is_cut_off: bool,
    pub(super) is_losing_frames: bool,
    /// When someone last used a handheld.
    pub(super) meddled_at: Option<Duration>,
    /// How many of each the command station has had so far.
    pub(super) frames: usize,
    pub(super) commands: usize,
    /// How often a command from the link has moved the points.
    pub(super) throws: usize,
}

/// `None` stands for unknown, or for moving.
#[derive(Clone, Debug, Default)]
pub(super) struct InBox {
    pub(super) is_signal_clear: bool,
    pub(super) are_points_right: Option<bool>,
    pub(super) has_train: Option<bool>,
    pub(super) is_lever_reversed: bool,
    /// What is said of the station or its link, of the signal, and of the points.
    pub(super) notice: String,
    pub(super) signal_alarm: String,
    pub(super) points_alarm: String,
}

#[derive(Default)]
pub(super) struct Checker {
    /// Since when each thing has been wrong.
    since: BTreeMap<&'static str, Duration>,
    last_loss: Option<Duration>,
    past: VecDeque<Sight>,
}

impl Checker {
    fn lasts(&mut self, what: &'static str, is_so: bool, now: Duration) -> Duration {
        if !is_so {
            self.since.remove(what);
            return Duration::ZERO;
        }
        now - *self.since.entry(what).or_insert(now)
    }

    pub(super) fn look(&mut self, sight: &Sight) -> Result<(), String> {
        let Sight { now, layout, shown } = sight;
        self.last_loss = layout.is_losing_frames.then_some(*now).or(self.last_loss);
        let is_after_loss = self.last_loss.is_some_and(|it| *now < it + NOTICE_AFTER_LOSS);
        let is_explained = |alarm: &str| !alarm.is_empty() || !shown.notice.is_empty();
        let last = self.past.back().cloned().unwrap_or_else(|| sight.clone());
        let is_lever_still = last.shown.is_lever_reversed == shown.is_lever_reversed;
        let passing = [
            (
                "the box shows clear, and the signal does not",
                shown.is_signal_clear && !layout.is_signal_clear,
                NOTICE,
            ),
            (
                "the box shows stop, the signal is clear, and nothing says why",
                layout.is_signal_clear
                    && !shown.is_signal_clear
                    && !is_explained(&shown.signal_alarm),
                NOTICE,
            ),
            (
                "the box shows the points as they do not lie",
                shown.are_points_right == Some(!layout.are_points_right),
                NOTICE,
            ),
            (
                "the box shows vacant under a train",
                layout.has_train && shown.has_train == Some(false),
                NOTICE,
            ),
            (
                "the box shows a train that is not there",
                !layout.has_train && shown.has_train == Some(true),
                NOTICE + SETTLING,
            ),
            (
                "the points are unknown, and nothing says why",
                shown.are_points_right.is_none()
                    && is_lever_still
                    && !is_explained(&shown.points_alarm),
                NOTICE + SETTLING,
            ),
            (
                "the section is unknown, and nothing says why",
                shown.has_train.is_none() && !is_explained(""),
                NOTICE + SETTLING,
            ),
        ];
        for (what, is_so, allowed) in passing {
            if self.lasts(what, is_so, *now) > allowed && !is_after_loss {
                return Err(what.to_owned());
            }
        }
        let is_coil_on = layout.is_coil_on && !layout.is_cut_off && !layout.is_losing_frames;
        if self.lasts("coil", is_coil_on, *now) > MAX_COIL_TIME {
            return Err("a coil stays on".to_owned());
        }
        let is_train_known = self.lasts("train", layout.has_train, *now) > NOTICE && !is_after_loss;
        let has_cleared = layout.is_signal_clear && !last.layout.is_signal_clear;
        if is_train_known && has_cleared && layout.meddled_at != Some(*now) {
            return Err("the signal clears over a train".to_owned());
        }
        let is_just_meddled = layout.meddled_at.is_some_and(|it| *now < it + NOTICE);
        if layout.throws > last.layout.throws && layout.is_signal_clear && !is_just_meddled {
            return Err("the points move while the signal shows clear".to_owned());
        }
        self.count_traffic(sight)
    }

    fn count_traffic(&mut self, sight: &Sight) -> Result<(), String> {
        self.past.push_back(sight.clone());
        while self.past[0].now + TRAFFIC_WINDOW < sight.now {
            self.past.pop_front();
        }
        let (then, now) = (&self.past[0].layout, &sight.layout);
        match (now.frames - then.frames, now.commands - then.commands) {
            (..=MAX_FRAMES, ..=MAX_COMMANDS) => Ok(()),
            (frames, commands) => {
                Err(format!("{frames} frames with {commands} commands in {TRAFFIC_WINDOW:?}"))
            }
        }
    }
}

#[test]
fn each_rule_can_be_broken() {
    type Breach = fn(&mut Sight, u64);
    let breaches: [(&str, Breach); 11] = [
        ("shows clear, and", |it, _| it.shown.is_signal_clear = true),
        ("shows stop", |it, _| it.layout.is_signal_clear = true),
        ("do not lie", |it, _| it.layout.are_points_right = true),
        ("vacant under", |it, _| it.layout.has_train = true),
        ("not there", |it, _| it.shown.has_train = Some(true)),
        ("points are unknown", |it, _| it.shown.are_points_right = None),
        ("section is unknown", |it, _| it.shown.has_train = None),
        ("coil", |it, _| it.layout.is_coil_on = true),
        ("over a train", |it, second| {
            (it.layout.has_train, it.shown.has_train) = (true, Some(true));
            it.layout.is_signal_clear = second > 7;
        }),
        ("points move", |it, second| {
            (it.layout.is_signal_clear, it.shown.is_signal_clear) = (true, true);
            it.layout.throws = second as usize;
        }),
        ("frames", |it, second| it.layout.commands = 10 * second as usize),
    ];
    let verdict = |breach: Breach| {
        let mut checker = Checker::default();
        (0..20).try_for_each(|second| {
            let mut sight = Sight { now: Duration::from_secs(second), ..Sight::default() };
            (sight.shown.are_points_right, sight.shown.has_train) = (Some(false), Some(false));
            breach(&mut sight, second);
            checker.look(&sight)
        })
    };
    assert_eq!(verdict(|_, _| ()), Ok(()));
    for (rule, breach) in breaches {
        assert!(verdict(breach).is_err_and(|fault| fault.contains(rule)), "{rule}");
    }
}

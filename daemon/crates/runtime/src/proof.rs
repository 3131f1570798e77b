//! The proof of each station that runs, and keeping out the files that are not proved.

use std::{
    path::Path,
    sync::{Arc, OnceLock},
};

use seinhuis_input::{Report, in_both, text};
use seinhuis_interlocking::{Language, Model};
use seinhuis_proof::{Duties, Proof, Verdict};
use seinhuis_station::Compiled;

use crate::{Host, Stored};

/// The proof of one text. The host can stop work on it when nobody else holds it.
pub struct ProofTask {
    /// What is to be proved.
    pub model: Arc<Model>,
    /// The host fills this in.
    pub proof: OnceLock<Proof>,
}

impl ProofTask {
    fn is_proved(&self) -> bool {
        self.proof.get().is_some_and(|proof| proof.verdict() == Verdict::Proved)
    }
}

/// How far the proof of a station has got.
#[derive(Clone, Copy)]
pub enum ProofState<'a> {
    /// The station has never loaded.
    NoModel,
    /// It has no answer yet.
    Pending,
    /// Its answer, for the model that runs.
    Answered(&'a Proof),
}

/// What one station has of proofs.
#[derive(Default)]
pub(crate) struct Proofs {
    /// Of the version that runs.
    running: Option<Arc<ProofTask>>,
    is_told: bool,
    /// Listed when they are first needed, as most stations of a large daemon stand idle.
    duties: OnceLock<Arc<Duties>>,
    /// Keeps the proof of an edit for when it stops waiting.
    pub(crate) admitted: Option<Arc<ProofTask>>,
}

impl Proofs {
    pub(crate) fn start(&mut self, model: &Arc<Model>, host: &mut dyn Host) {
        (self.running, self.is_told) = (Some(host.prove(model)), false);
        self.duties.take();
    }

    pub(crate) fn duties(&self, model: &Arc<Model>) -> Arc<Duties> {
        Arc::clone(self.duties.get_or_init(|| Arc::new(Duties::new(model))))
    }

    pub(crate) fn has_news(&self) -> bool {
        !self.is_told && self.answer().is_some()
    }

    /// Takes note of the answer, if it has come.
    pub(crate) fn take_news(&mut self, station: &str) {
        let Some(proof) = self.answer() else { return };
        let summary = proof.summary(Language::English);
        if proof.verdict() == Verdict::Proved {
            tracing::info!("{station}: {summary}");
        } else {
            tracing::warn!("{station}: {summary} `seinhuis prove` says more.");
        }
        self.is_told = true;
    }

    /// As watchers have been told it, so that a snapshot is never ahead of the news.
    pub(crate) fn state(&self) -> ProofState<'_> {
        match self.answer().filter(|_| self.is_told) {
            Some(proof) => ProofState::Answered(proof),
            None if self.running.is_some() => ProofState::Pending,
            None => ProofState::NoModel,
        }
    }

    fn answer(&self) -> Option<&Proof> {
        self.running.as_ref()?.proof.get()
    }
}

/// A file that waits for its proof before its station sees it.
pub(crate) struct Candidate {
    /// `None` if the file is gone.
    loaded: Option<Compiled>,
    file: Option<Arc<ProofTask>>,
    /// Of the version in the store, which would run if the file does not.
    stored: Option<Arc<ProofTask>>,
}

/// What a station may have of a candidate.
pub(crate) struct Judged {
    /// Faulty, if it is not proved.
    pub(crate) loaded: Option<Compiled>,
    pub(crate) proof: Option<Arc<ProofTask>>,
    /// An unproved version in the store keeps its routes for a proved file, but does not run alone.
    pub(crate) withholds_stored: bool,
}

impl Candidate {
    pub(crate) fn new(
        loaded: Option<Compiled>,
        stored: Option<&Stored>,
        host: &mut dyn Host,
    ) -> Self {
        let file = loaded.as_ref().and_then(|it| it.model.as_ref()).map(|model| host.prove(model));
        let stored = stored.map(|stored| host.prove(stored.interlocking.model()));
        Self { loaded, file, stored }
    }

    pub(crate) fn is_answered(&self) -> bool {
        self.file.iter().chain(&self.stored).all(|task| task.proof.get().is_some())
    }

    pub(crate) fn judge(self, station: &str) -> Judged {
        let Self { mut loaded, file, stored } = self;
        let proof = file.as_ref().filter(|it| !it.is_proved()).and_then(|it| it.proof.get());
        if let Some((loaded, proof)) = loaded.as_mut().zip(proof) {
            let message = text!(
                "--require-proof keeps this file out. {summary} `seinhuis prove` says more.",
                "--require-proof weert dit bestand. {summary} `seinhuis prove` zegt meer.",
                summary = in_both(|language| proof.summary(language))
            );
            let file = format!("{station}.toml");
            loaded.diagnostics.push(Report::of_file(Path::new(&file), &message));
            loaded.model = None;
        }
        let is_alone = loaded.as_ref().is_none_or(|it| it.model.is_none());
        let withholds_stored = is_alone && stored.is_some_and(|task| !task.is_proved());
        Judged { loaded, proof: file, withholds_stored }
    }
}

//! The proof of each station that runs, and `--require-proof`.

mod worker;

use std::{collections::HashMap, path::Path, sync::Arc, time::Duration};

use seinhuis_interlocking::Language;
use seinhuis_proof::Verdict;
use seinhuis_proto::v1::{self, watch_response::Event};
use seinhuis_station::{Loaded, input::Located};
use tokio::{sync::mpsc::WeakSender, time::sleep};
use tonic::Status;
use worker::{Prover, Task};

use super::{Hub, Job, Site, World};
use crate::wire;

/// What the daemon has of proofs.
pub(super) struct Proofs {
    prover: Prover,
    is_required: bool,
    /// By station: the files that wait for a proof before they are offered to it.
    candidates: HashMap<String, Candidate>,
}

struct Candidate {
    /// `None` if the file is gone.
    loaded: Option<Loaded>,
    file: Option<Arc<Task>>,
    /// Of the version in the store, which would run if the file does not.
    stored: Option<Arc<Task>>,
}

/// What one station has of proofs.
#[derive(Default)]
pub(super) struct SiteProof {
    prover: Option<Prover>,
    /// Of the version that runs.
    running: Option<Arc<Task>>,
    is_told: bool,
    /// Keeps the proof of an edit for when it stops waiting.
    admitted: Option<Arc<Task>>,
}

impl Proofs {
    pub(super) fn new(hub: WeakSender<Job>) -> Self {
        let tell = move || {
            let _ = hub.upgrade().map(|it| it.blocking_send(Box::new(World::take_in_proofs)));
        };
        Self { prover: Prover::start(tell), is_required: false, candidates: HashMap::new() }
    }
}

fn is_proved(task: &Task) -> bool {
    task.proof.get().is_some_and(|proof| proof.verdict() == Verdict::Proved)
}

impl Hub {
    /// Waits until each file has been loaded or kept out. Without `--require-proof` that is at once.
    pub(crate) async fn required_proofs(&self) -> Result<(), Status> {
        while self.call(|world| !world.proofs.candidates.is_empty()).await? {
            sleep(Duration::from_millis(10)).await;
        }
        Ok(())
    }
}

impl World {
    /// From now on a file is loaded only once it is proved.
    pub(crate) fn require_proof(&mut self) {
        self.proofs.is_required = true;
    }

    /// Takes in a station's file as it is now; `None` if it is gone.
    pub(crate) fn file_changed(&mut self, name: &str, loaded: Option<Loaded>) {
        if !self.proofs.is_required {
            return self.offer(name, |site| site.file_changed(loaded));
        }
        let prover = &self.proofs.prover;
        let file = loaded.as_ref().and_then(|it| it.model.as_ref()).map(|it| prover.task(it));
        let site = self.sites.get(name);
        let stored = site.map_or(self.storage.waiting.get(name), |it| it.storage.stored.as_ref());
        let stored = stored.map(|station| prover.task(station.model()));
        self.proofs.candidates.insert(name.to_owned(), Candidate { loaded, file, stored });
        self.judge_candidates();
    }

    fn offer(&mut self, name: &str, job: impl FnOnce(&mut Site)) {
        let site = self.sites.entry(name.to_owned()).or_insert_with(|| self.storage.new_site(name));
        site.proof.prover.get_or_insert_with(|| self.proofs.prover.clone());
        self.visit(name, job);
    }

    fn take_in_proofs(&mut self) {
        self.judge_candidates();
        let has_news = |site: &&Site| !site.proof.is_told && site.answer().is_some();
        let names: Vec<String> =
            self.sites.values().filter(has_news).map(|it| it.name.clone()).collect();
        for name in names {
            self.visit(&name, |site| {
                site.log_proof();
                let proofs = [Language::English, Language::Dutch].map(|it| site.proof_status(it));
                site.watchers.publish(|view| {
                    Event::Proof(view.language.pick(&proofs[0], &proofs[1]).clone())
                });
            });
        }
    }

    fn judge_candidates(&mut self) {
        let is_ripe = |_: &String, it: &mut Candidate| {
            it.file.iter().chain(&it.stored).all(|task| task.proof.get().is_some())
        };
        let ripe: Vec<_> = self.proofs.candidates.extract_if(is_ripe).collect();
        for (name, candidate) in ripe {
            self.offer(&name, |site| site.judge(candidate));
        }
    }
}

impl Site {
    fn judge(&mut self, Candidate { mut loaded, file, stored }: Candidate) {
        let proof = file.as_ref().filter(|it| !is_proved(it)).and_then(|it| it.proof.get());
        if let Some((loaded, proof)) = loaded.as_mut().zip(proof) {
            let message = format!(
                "--require-proof keeps this file out. {} `seinhuis prove` says more.",
                proof.summary(Language::English)
            );
            let file = format!("{}.toml", self.name);
            loaded.diagnostics.push(Located::of_file(Path::new(&file), message));
            loaded.model = None;
        }
        // An unproved version in the store keeps its routes for a proved file, but does not run alone.
        let is_alone = loaded.as_ref().is_none_or(|it| it.model.is_none());
        let is_withheld = is_alone && stored.as_ref().is_some_and(|task| !is_proved(task));
        let withheld = self.storage.stored.take_if(|_| is_withheld);
        self.proof.admitted = file;
        self.file_changed(loaded);
        self.storage.stored = withheld;
    }

    /// Asks for the proof of the model that has just begun to run.
    pub(super) fn start_proof(&mut self) {
        self.proof.running = self.proof.prover.as_ref().map(|it| it.task(self.station.model()));
        self.proof.is_told = false;
        self.log_proof();
    }

    fn answer(&self) -> Option<&seinhuis_proof::Proof> {
        self.proof.running.as_ref()?.proof.get()
    }

    fn log_proof(&mut self) {
        let Some(proof) = self.answer() else { return };
        let (name, summary) = (&self.name, proof.summary(Language::English));
        if proof.verdict() == Verdict::Proved {
            tracing::info!("{name}: {summary}");
        } else {
            tracing::warn!("{name}: {summary} `seinhuis prove` says more.");
        }
        self.proof.is_told = true;
    }

    /// The answer as watchers have been told it, so that a snapshot is never ahead of the events.
    fn told(&self) -> Option<&seinhuis_proof::Proof> {
        self.answer().filter(|_| self.proof.is_told)
    }

    pub(super) fn proof_verdict(&self) -> v1::ProofVerdict {
        match self.told() {
            Some(proof) => wire::proof_verdict(proof.verdict()),
            None if self.proof.running.is_some() => v1::ProofVerdict::Pending,
            None => v1::ProofVerdict::Unspecified,
        }
    }

    pub(super) fn proof_status(&self, language: Language) -> v1::Proof {
        let pending = || v1::Proof {
            verdict: self.proof_verdict().into(),
            summary: language.pick("Not proved yet.", "Nog niet bewezen.").to_owned(),
            ..v1::Proof::default()
        };
        self.told().map_or_else(pending, |proof| wire::proof(proof, self.station.model(), language))
    }
}

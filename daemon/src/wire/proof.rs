//! A proof as a message.

use seinhuis_interlocking::{Language, Model, plan::Reliance, say};
use seinhuis_proof::{Duty, Finding, Outcome, Proof, Property, Verdict, group_duties};
use seinhuis_proto::v1;

use super::source_and_inferred;

pub(crate) fn proof_verdict(verdict: Verdict) -> v1::ProofVerdict {
    match verdict {
        Verdict::Proved => v1::ProofVerdict::Proved,
        Verdict::Undecided => v1::ProofVerdict::Undecided,
        Verdict::Unsafe => v1::ProofVerdict::Unsafe,
    }
}

pub(crate) fn proof(proof: &Proof, model: &Model, language: Language) -> v1::Proof {
    let property = |it: &Outcome| v1::ProofProperty {
        property: it.property.name().to_owned(),
        text: it.property.text(language).to_owned(),
        verdict: proof_verdict(it.verdict).into(),
        claims: it.claims as u32,
    };
    let finding = |it: &Finding| v1::ProofFinding {
        property: it.property.map_or("", Property::name).to_owned(),
        verdict: proof_verdict(it.verdict).into(),
        text: it.text.get(language).to_owned(),
        elements: it.elements.clone(),
        drill: it.drill.clone(),
        mend: it.mend.clone(),
    };
    let groups = group_duties(model, &proof.duties);
    v1::Proof {
        verdict: proof_verdict(proof.verdict()).into(),
        summary: proof.summary(language),
        properties: proof.outcomes.iter().map(property).collect(),
        findings: proof.findings.iter().map(finding).collect(),
        relies_on: proof.relies_on.iter().map(|it| reliance(it, model, language)).collect(),
        whole: proof.is_whole,
        warnings: proof.warnings.iter().map(finding).collect(),
        proved_safe: proof.is_proved_safe(),
        duties: proof.duties.iter().map(|it| duty(it, model, language)).collect(),
        duty_groups: groups.iter().map(|it| it.text.get(language).to_owned()).collect(),
    }
}

fn duty(duty: &Duty, model: &Model, language: Language) -> v1::Duty {
    let label = |it: usize| model.plan.reliances[it].text.get(language).to_owned();
    v1::Duty {
        kind: duty.kind.name().to_owned(),
        text: duty.text.get(language).to_owned(),
        before: duty.before.iter().map(|id| model.move_name(*id)).collect(),
        element: duty.element.map(|it| model.element_name(it)).unwrap_or_default(),
        tracks: duty.tracks.iter().map(|it| model.plan.tracks[*it].name.clone()).collect(),
        line: duty.line.clone().unwrap_or_default(),
        reliance: duty.reliance.map(label).unwrap_or_default(),
    }
}

/// The author's sentence, and behind it exactly which moves the proof has left out.
fn reliance(reliance: &Reliance, model: &Model, language: Language) -> v1::Reason {
    let never = reliance.never.iter().map(|(id, when)| {
        let (name, when) = (model.move_name(*id), when.describe(model, language));
        v1::Reason {
            text: say!(language, "Never {name}, when: {when}.", "Nooit {name}, als: {when}."),
            elements: vec![model.element_name(model[*id].element)],
            ..v1::Reason::default()
        }
    });
    let [source, inferred] = source_and_inferred(&reliance.provenance);
    let text = reliance.text.get(language).to_owned();
    v1::Reason { text, source, inferred, behind: never.collect(), ..v1::Reason::default() }
}

//! What clients ask of trains and neighbours.

use seinhuis_interlocking::{ElementId, Kind, Language, say};
use seinhuis_station::input::did_you_mean;
use seinhuis_traffic::{Mode, NewTrain, Order, Rejection, Start};

use super::Call;
use crate::{
    Answer, Error, NeighboursOutcome, News, NoteKind, Station, TrainOutcome, TrainStatus, in_both,
    shortened,
};

/// The sentence of a refusal. What makes no sense is an error instead.
fn refusal(rejection: Rejection, language: Language) -> Result<String, Error> {
    match rejection {
        Rejection::Refused(text) => Ok(text.get(language).to_owned()),
        Rejection::Invalid(message) => Err(Error::Invalid(message)),
    }
}

fn train_status(station: &Station, name: &str, language: Language) -> Option<Box<TrainStatus>> {
    let trains = &station.parts.trains;
    Some(Box::new(trains.train_status(
        station.core.model(),
        trains.traffic.train_named(name)?,
        language,
    )))
}

/// Lets a train act on its order, and answers with what it then does.
fn confirm_train(call: &mut Call<'_>, name: &str, language: Language) -> Result<Answer, Error> {
    call.station.move_traffic(call.host);
    call.confirm(TrainOutcome { refusal: None, train: train_status(call.station, name, language) })
}

pub(super) fn add(
    call: &mut Call<'_>,
    new: &NewTrain,
    language: Language,
) -> Result<Answer, Error> {
    let (model, traffic) = (call.station.core.model(), &mut call.station.parts.trains.traffic);
    let name = match traffic.add(new) {
        Ok(name) => name,
        Err(rejection) => {
            return Ok(
                TrainOutcome { refusal: Some(refusal(rejection, language)?), train: None }.into()
            );
        }
    };
    let train = traffic.train_named(&name);
    let track =
        train.and_then(|it| traffic.covers(it).pop()).map(|it| &model.plan.tracks[it.track].name);
    let place =
        train.and_then(|it| it.origin()).or(track.map(|it| &**it)).unwrap_or_default().to_owned();
    call.note(NoteKind::Order, |language| match new.start {
        Start::Line(_) => say!(
            language,
            "Train {name} is started from {place}.",
            "Trein {name} is ingelegd vanaf {place}."
        ),
        _ => say!(
            language,
            "Train {name} is placed on track {place}.",
            "Trein {name} is op spoor {place} geplaatst."
        ),
    });
    confirm_train(call, &name, language)
}

pub(super) fn order(
    call: &mut Call<'_>,
    name: &str,
    order: Order,
    language: Language,
) -> Result<Answer, Error> {
    let traffic = &mut call.station.parts.trains.traffic;
    let name = traffic.train_named(name).map_or(name, |train| train.name()).to_owned();
    if let Err(rejection) = traffic.order(&name, order) {
        let train = train_status(call.station, &name, language);
        return Ok(TrainOutcome { refusal: Some(refusal(rejection, language)?), train }.into());
    }
    let [english, dutch] = match order {
        Order::Go => ["is ordered to go", "krijgt opdracht te rijden"],
        Order::Pass => {
            ["is ordered to pass its signal", "krijgt opdracht zijn sein voorbij te rijden"]
        }
        Order::Stop => ["is ordered to stop", "krijgt opdracht te stoppen"],
        Order::Turn => ["is ordered to turn", "krijgt opdracht te keren"],
        Order::Remove => ["is removed", "is verwijderd"],
        _ => ["is given an order", "krijgt een opdracht"],
    };
    call.note(NoteKind::Order, |language| {
        say!(language, "Train {name} {english}.", "Trein {name} {dutch}.")
    });
    confirm_train(call, &name, language)
}

pub(super) fn set_neighbour(
    call: &mut Call<'_>,
    name: &str,
    mode: Mode,
    language: Language,
) -> Result<Answer, Error> {
    let named = neighbours_named(call.station, name)?;
    let mut refusals = Vec::new();
    for id in named.iter().copied() {
        let traffic = &mut call.station.parts.trains.traffic;
        let is_news = traffic.neighbours().all(|known| known != (id, mode));
        match traffic.set_mode(id, mode) {
            Ok(()) if is_news => {
                let text = in_both(|language| traffic.describe_neighbour(id, language));
                call.station.note(NoteKind::Order, &text, call.author, call.host);
            }
            Ok(()) => {}
            Err(rejection) => refusals.push(refusal(rejection, language)?),
        }
    }
    let station = &*call.station;
    let neighbours = station.parts.trains.traffic.neighbours().filter(|(id, _)| named.contains(id));
    let outcome = NeighboursOutcome {
        refusal: (refusals.len() == named.len()).then(|| refusals.join(" ")),
        neighbours: neighbours
            .map(|(id, mode)| station.neighbour_status(id, mode, language))
            .collect(),
    };
    if outcome.refusal.is_some() { Ok(outcome.into()) } else { call.confirm(outcome) }
}

/// The one of this name, or without a name all of them.
fn neighbours_named(station: &Station, name: &str) -> Result<Vec<ElementId>, Error> {
    let model = station.core.model();
    let all = model.of_kind(Kind::Neighbour);
    let found: Vec<ElementId> = match name {
        "" => all.clone().collect(),
        _ => model.named(Kind::Neighbour, name).to_vec(),
    };
    if !found.is_empty() {
        return Ok(found);
    }
    let name = shortened(name);
    Err(Error::Invalid(match did_you_mean(&name, all.map(|it| &model[it].name)) {
        Some(help) => format!("there is no neighbour `{name}`; {help}"),
        None => format!("station {} has no neighbours", station.name()),
    }))
}

pub(super) fn set_pace(call: &mut Call<'_>, pace: f32) -> Result<Answer, Error> {
    if !(0.1..=100.0).contains(&pace) {
        return Err(Error::Invalid("the pace is 0.1 to 100".to_owned()));
    }
    if pace != call.station.parts.trains.pace() {
        call.station.parts.trains.set_pace(pace, call.station.core.now);
        call.note(NoteKind::Order, |language| {
            say!(language, "The pace is set to {pace}.", "Het tempo is op {pace} gezet.")
        });
    }
    call.station.publish(News::Traffic, call.host);
    call.confirm(())
}

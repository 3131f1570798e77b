//! The links and alarms that field clients tell of.

use seinhuis_interlocking::{Model, Text, say};
use seinhuis_station::phrase::parse_element;

use super::{ClientId, Field, printable};
use crate::{Error, in_both};

const MAX_LINKS: usize = 64;

/// How a station stands to the world outside.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FieldStatus {
    /// The links of its field clients, and its lines to other daemons.
    pub links: Vec<Link>,
    /// What a person has to put right.
    pub alarms: Vec<Alarm>,
}

/// A connection to hardware, a simulator or another daemon.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Link {
    /// Its name.
    pub name: String,
    /// What it speaks.
    pub protocol: String,
    /// Whether it works.
    pub is_up: bool,
    /// Why not.
    pub detail: String,
}

/// Something that a person has to put right.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Alarm {
    /// The element that it concerns. Empty for the whole station.
    pub element: String,
    /// What is wrong.
    pub text: String,
}

impl Field {
    pub(crate) fn status(&self) -> FieldStatus {
        let alarms = self.clients.iter().flat_map(|client| &client.alarms);
        FieldStatus {
            links: self.links.iter().map(|(_, link)| link.clone()).collect(),
            alarms: alarms.chain(&self.lost_alarms).cloned().collect(),
        }
    }

    /// Gives a sentence for the log, if a link that was known has gone down or come up.
    pub(crate) fn set_link(&mut self, id: ClientId, link: &Link) -> Result<Option<Text>, Error> {
        let link = Link {
            name: printable(&link.name),
            protocol: printable(&link.protocol),
            detail: printable(&link.detail),
            is_up: link.is_up,
        };
        let known = self.links.iter().position(|(owner, it)| {
            it.name == link.name && (*owner == id || self.client(*owner).is_err())
        });
        let is_withdrawn = !link.is_up && link.protocol.is_empty() && link.detail.is_empty();
        match known {
            _ if is_withdrawn && self.client(id)?.follows.is_some() => {
                known.map(|index| self.links.remove(index));
                self.unlogged_links.remove(&link.name);
            }
            Some(index) => {
                // A link starts as down. Its first news tells how its first attempt has ended.
                let is_first_news = self.unlogged_links.remove(&link.name);
                let has_changed = self.links[index].1.is_up != link.is_up;
                let news = (is_first_news || has_changed).then(|| link_news(&link));
                self.links[index] = (id, link);
                return Ok(news);
            }
            None if self.links.len() < MAX_LINKS => {
                self.unlogged_links.extend((!link.is_up).then(|| link.name.clone()));
                self.links.push((id, link));
            }
            None => return Err(Error::Invalid(format!("a station has at most {MAX_LINKS} links"))),
        }
        Ok(None)
    }

    /// Gives a sentence for the log, if this is news.
    pub(crate) fn set_alarm(
        &mut self,
        model: &Model,
        id: ClientId,
        alarm: &Alarm,
    ) -> Result<Option<Text>, Error> {
        let text = printable(&alarm.text);
        let element = match parse_element(model, &alarm.element) {
            Ok(id) => model.element_name(id),
            // An edit can take away an element whose alarm still has to be ended.
            Err(_) if alarm.element.is_empty() || text.is_empty() => alarm.element.clone(),
            Err(fault) => return Err(fault.into()),
        };
        let alarms = &mut self.client_mut(id)?.alarms;
        let old = alarms.iter().find(|it| it.element == element).map_or("", |it| &it.text);
        if old == text {
            return Ok(None);
        }
        let alarm = Alarm { element, text };
        let news = alarm_news(&alarm, old);
        alarms.retain(|it| it.element != alarm.element);
        alarms.extend(Some(alarm).filter(|it| !it.text.is_empty()));
        Ok(Some(news))
    }
}

fn link_news(Link { name, is_up, detail, .. }: &Link) -> Text {
    let cause = if detail.is_empty() { ".".to_owned() } else { format!(": {detail}") };
    in_both(|language| match is_up {
        true => say!(language, "Link {name} is up.", "Verbinding {name} werkt."),
        false => {
            say!(language, "Link {name} is down{cause}", "Verbinding {name} is verbroken{cause}")
        }
    })
}

fn alarm_news(Alarm { element, text }: &Alarm, old: &str) -> Text {
    let place = if element.is_empty() { String::new() } else { format!(" ({element})") };
    in_both(|language| match text.is_empty() {
        true => say!(language, "Alarm over{place}: {old}", "Alarm voorbij{place}: {old}"),
        false => format!("Alarm{place}: {text}"),
    })
}

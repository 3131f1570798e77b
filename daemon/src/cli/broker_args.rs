//! The options of `serve` for lines to stations in other daemons.

use std::net::Ipv6Addr;

use clap::Args;

use crate::hub::Broker;

const USUAL_PORT: u16 = 1883;
const MAX_WORD: usize = 250;

#[derive(Args)]
pub(super) struct BrokerArgs {
    /// The MQTT broker through which neighbours join stations of other daemons
    #[arg(long, value_name = "HOST[:PORT]", value_parser = parse_address)]
    broker: Option<(String, u16)>,
    /// The name to log in with at the broker
    #[arg(long, value_name = "NAME", requires = "broker", value_parser = parse_word)]
    broker_user: Option<String>,
    /// The password of that user
    #[arg(long, value_name = "PASSWORD", env = "SEINHUIS_BROKER_PASSWORD", hide_env_values = true)]
    broker_password: Option<String>,
    /// Keeps these modules apart from others on the same broker [default: club]
    #[arg(long, value_name = "NAME", requires = "broker", value_parser = parse_word)]
    meeting: Option<String>,
}

impl BrokerArgs {
    pub(super) fn broker(&self) -> Result<Option<Broker>, String> {
        let Some((host, port)) = self.broker.clone() else { return Ok(None) };
        let login = match (self.broker_user.clone(), self.broker_password.clone()) {
            (None, Some(_)) => {
                return Err("the broker's password needs a `--broker-user`".to_owned());
            }
            // Checked here, because the parser would quote it.
            (_, Some(password)) if password.len() > MAX_WORD => {
                return Err(format!("the broker's password has more than {MAX_WORD} bytes"));
            }
            (user, password) => user.map(|user| (user, password.unwrap_or_default())),
        };
        let meeting = self.meeting.clone().unwrap_or_else(|| "club".to_owned());
        Ok(Some(Broker { host, port, login, meeting }))
    }
}

fn parse_word(text: &str) -> Result<String, String> {
    if text.trim().is_empty() || text.len() > MAX_WORD {
        return Err(format!("it must have 1 to {MAX_WORD} bytes"));
    }
    Ok(text.to_owned())
}

fn parse_address(text: &str) -> Result<(String, u16), &'static str> {
    let text = text.trim().to_lowercase();
    let address = text.strip_prefix("mqtt://").unwrap_or(&text).trim_end_matches('/');
    if address.contains("://") {
        return Err("only plain MQTT is spoken; write it as 192.168.1.20:1883");
    }
    if address.contains('@') {
        return Err("give the login with --broker-user and --broker-password");
    }
    let (host, port) = match address.rsplit_once(':').filter(|_| !address.ends_with(']')) {
        Some((host, port)) => (host, port.parse().ok().filter(|it| *it != 0)),
        None => (address, Some(USUAL_PORT)),
    };
    let is_name = (1..=MAX_WORD).contains(&host.len())
        && host.bytes().all(|it| it.is_ascii_alphanumeric() || b"-._".contains(&it));
    let in_brackets = host.strip_prefix('[').and_then(|it| it.strip_suffix(']'));
    if !is_name && in_brackets.is_none_or(|it| it.parse::<Ipv6Addr>().is_err()) {
        return Err("write it as 192.168.1.20, broker.local:1883 or [fd00::20]:1883");
    }
    Ok((host.to_owned(), port.ok_or("the port is a number from 1 to 65535")?))
}

#[cfg(test)]
mod tests {
    use super::parse_address;

    #[test]
    fn an_address_is_read_as_people_write_it() {
        for (text, host, port) in [
            ("pi", "pi", 1883),
            (" MQTT://Pi.local:1884/ ", "pi.local", 1884),
            ("[::1]", "[::1]", 1883),
            ("[::1]:9", "[::1]", 9),
        ] {
            assert_eq!(parse_address(text), Ok((host.to_owned(), port)));
        }
        for text in
            ["", ":1883", "pi:0", "pi:70000", "pi/x", "::1", "mqtts://pi", "me:pw@pi", "a b"]
        {
            assert!(parse_address(text).is_err(), "{text}");
        }
    }
}

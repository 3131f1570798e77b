//! The commands of `seinhuis layout` that set a running layout up.

use clap::{Args, Subcommand};
use seinhuis_proto::{
    json::to_json,
    v1::{self, layout_service_client::LayoutServiceClient, set_up_request::Action},
};
use seinhuis_station::drill::parse_duration;
use tonic::{Code, Status};

use super::{
    connection::Connection,
    output::{Failure, Outcome, print_line},
};

#[derive(Subcommand)]
pub(super) enum SetUp {
    /// Sets one output of a running layout, to see what is on it
    Fire {
        /// Its number or name, as a layout file would give it
        address: String,
        /// on, off, pulse (on for a quarter of a second), or an aspect
        level: String,
        /// Its sort, where the protocol has several
        #[arg(long = "as", value_name = "SORT")]
        sort: Option<String>,
        #[command(flatten)]
        options: Options,
    },
    /// Steps an element through its positions or aspects, and puts it back
    Test {
        #[command(flatten)]
        subject: Subject,
        /// Show only this state. It can be given more than once
        #[arg(long, value_name = "STATE")]
        only: Vec<String>,
        /// How long each state is shown
        #[arg(long, value_name = "TIME", default_value = "2s", value_parser = milliseconds)]
        hold: u32,
    },
    /// Binds an element to the next output that a handheld sets, or the next detector that fires
    Learn {
        #[command(flatten)]
        subject: Subject,
        /// Add the detector to those that the section has
        #[arg(long)]
        add: bool,
        /// How long to wait
        #[arg(long, value_name = "TIME", default_value = "60s", value_parser = milliseconds)]
        timeout: u32,
    },
    /// Binds an element to an address
    Bind {
        #[command(flatten)]
        subject: Subject,
        /// The number or name of its output or input
        #[arg(long, value_name = "ADDRESS")]
        to: String,
        /// The sort of that, where the protocol has several
        #[arg(long = "as", value_name = "SORT")]
        sort: Option<String>,
    },
    /// Makes on and off of an element change places
    Invert {
        #[command(flatten)]
        subject: Subject,
    },
}

#[derive(Args)]
pub(super) struct Subject {
    /// The station
    station: String,
    /// The element: points 33
    #[arg(required = true)]
    element: Vec<String>,
    #[command(flatten)]
    options: Options,
}

#[derive(Args)]
pub(super) struct Options {
    /// The link, if there is a choice
    #[arg(long, value_name = "NAME")]
    link: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    connection: Connection,
}

fn milliseconds(written: &str) -> Result<u32, String> {
    let time = parse_duration(written).map_err(|fault| fault.to_string())?;
    Ok(u32::try_from(time.as_millis().max(1)).unwrap_or(u32::MAX))
}

fn failure(status: Status) -> Failure {
    match status.code() {
        Code::DeadlineExceeded | Code::Aborted => Failure::faulty(status.message()),
        _ => status.into(),
    }
}

impl SetUp {
    pub(super) async fn run(self) -> Outcome {
        let address = |id, sort: Option<String>| v1::Address { id, sort: sort.unwrap_or_default() };
        let (Subject { station, element, options }, action) = match self {
            Self::Fire { address: id, level, sort, options } => (
                Subject { station: String::new(), element: Vec::new(), options },
                Action::Fire(v1::Fire { address: Some(address(id, sort)), level }),
            ),
            Self::Test { subject, only, hold } => {
                (subject, Action::Test(v1::Test { states: only, hold_ms: hold }))
            }
            Self::Learn { subject, add, timeout } => {
                (subject, Action::Learn(v1::Learn { timeout_ms: timeout, add }))
            }
            Self::Bind { subject, to, sort } => (subject, Action::Bind(address(to, sort))),
            Self::Invert { subject } => (subject, Action::Invert(v1::Invert {})),
        };
        let link = options.link.unwrap_or_default();
        let request =
            v1::SetUpRequest { station, element: element.join(" "), link, action: Some(action) };
        let mut client = LayoutServiceClient::new(options.connection.channel().await?);
        let mut news = client.set_up(request).await.map_err(failure)?.into_inner();
        while let Some(response) = news.message().await.map_err(failure)? {
            let text = format!("{}\n{}", response.text, response.binding);
            print_line(if options.json {
                to_json(&response).to_string()
            } else {
                text.trim_end().to_owned()
            });
        }
        Ok(true)
    }
}

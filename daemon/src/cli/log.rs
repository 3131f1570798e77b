//! `seinhuis log`, `seinhuis export` and `seinhuis reset`.

use std::{fs, path::PathBuf};

use clap::Args;
use seinhuis_interlocking::{Language, say};
use seinhuis_proto::v1::{
    self, LogAuthorKind, LogKind, admin_service_client::AdminServiceClient,
    log_service_client::LogServiceClient,
};
use serde_json::json;

use super::{
    connection::Connection,
    output::{Failure, Outcome, Report, print_line, table},
};

#[derive(Args)]
pub(super) struct Log {
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    report: Report,
    /// The station
    station: String,
    /// How many entries
    #[arg(long, short = 'n', value_name = "N", default_value = "40", value_parser = 1..=10_000)]
    limit: i64,
    /// Only entries before the one with this number
    #[arg(long, value_name = "NUMBER")]
    before: Option<u64>,
    /// Only the seals that were broken
    #[arg(long)]
    seals: bool,
}

impl Log {
    pub(super) async fn run(self) -> Outcome {
        let request = v1::ReadLogRequest {
            station: self.station,
            limit: self.limit as u32,
            before: self.before.unwrap_or(0),
            kinds: Vec::from_iter(self.seals.then_some(LogKind::Unseal.into())),
        };
        let mut client = LogServiceClient::new(self.connection.channel().await?);
        let log = client.read_log(request).await?.into_inner();
        let language = self.report.language();
        self.report.print(&log, || {
            let row = |it: &v1::LogEntry| {
                let who = it.author.as_ref().map_or(String::new(), |it| who(it, language));
                [it.number.to_string(), it.local_time.clone(), what_happened(it, language), who]
            };
            let mut text = table(&log.entries.iter().map(row).collect::<Vec<_>>());
            if text.is_empty() {
                text = language.pick("no entries", "geen regels").to_owned();
            }
            let first = log.first_kept;
            if first > 1 && log.entries.len() < self.limit as usize {
                let pruned = say!(
                    language,
                    "entries before {first} have been pruned",
                    "de regels voor {first} zijn opgeruimd"
                );
                text = format!("{pruned}\n{text}");
            }
            text
        });
        Ok(true)
    }
}

/// The daemon's own entries speak for themselves.
fn who(author: &v1::LogAuthor, language: Language) -> String {
    let [english, dutch] = match author.kind() {
        LogAuthorKind::Token => ["token", "token"],
        LogAuthorKind::Client => ["client", "client"],
        LogAuthorKind::Layout => ["layout", "baan"],
        LogAuthorKind::Post => ["automatic post", "automatische post"],
        LogAuthorKind::Neighbour => ["neighbour", "buurpost"],
        LogAuthorKind::Train => ["train", "trein"],
        LogAuthorKind::Daemon | LogAuthorKind::Unspecified => return String::new(),
    };
    format!("{} {}", language.pick(english, dutch), author.name)
}

fn what_happened(entry: &v1::LogEntry, language: Language) -> String {
    let (line, text) = (&entry.r#move, language.pick(&entry.text, &entry.dutch_text));
    let [english, dutch] = match entry.kind() {
        LogKind::Unseal => return say!(language, "{line}  SEAL BROKEN", "{line}  ZEGEL VERBROKEN"),
        LogKind::Load => ["the station file was loaded", "het stationsbestand is geladen"],
        LogKind::Stop => ["the daemon stopped", "de daemon is gestopt"],
        LogKind::Restart => ["the daemon started again", "de daemon is opnieuw gestart"],
        LogKind::Reset => ["the station was reset to normal", "het station is normaal gezet"],
        LogKind::Gap => [
            "storing works again; what happened while it failed is missing",
            "opslaan lukt weer; wat er intussen gebeurde, ontbreekt",
        ],
        LogKind::Incident => return format!("{text}  INCIDENT"),
        _ if line.is_empty() => return text.clone(),
        _ => return line.clone(),
    };
    format!("({})", language.pick(english, dutch))
}

#[derive(Args)]
pub(super) struct Export {
    #[command(flatten)]
    connection: Connection,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// The station
    station: String,
    /// A new or empty folder, for the drills and the station files that they need
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The first entry, as `seinhuis log` numbers them
    #[arg(long, value_name = "NUMBER")]
    from: Option<u64>,
    /// The last entry
    #[arg(long, value_name = "NUMBER")]
    to: Option<u64>,
}

impl Export {
    pub(super) async fn run(self) -> Outcome {
        let folder = self.folder.display();
        // In a folder that is being served, the station files would start to run.
        if fs::read_dir(&self.folder).is_ok_and(|mut files| files.next().is_some()) {
            return Err(Failure::usage(format!("{folder} is not empty; name a new folder")));
        }
        let files = self.fetch().await?;
        let unwritable = |error| Failure::usage(format!("cannot write in {folder}: {error}"));
        fs::create_dir_all(&self.folder).map_err(unwritable)?;
        let mut paths = Vec::new();
        for (name, text) in files {
            let path = self.folder.join(name);
            fs::write(&path, text).map_err(unwritable)?;
            paths.push(path.display().to_string());
        }
        if self.json {
            print_line(json!({ "files": paths }));
        } else {
            paths.iter().for_each(|path| _ = print_line(format!("wrote {path}")));
            paths.retain(|path| path.ends_with(".drill"));
            print_line(format!("replay it with `seinhuis drill {}`", paths.join(" ")));
        }
        Ok(true)
    }

    async fn fetch(&self) -> Result<Vec<(String, String)>, Failure> {
        let request = v1::ExportLogRequest {
            station: self.station.clone(),
            first: self.from.unwrap_or(0),
            last: self.to.unwrap_or(0),
        };
        let mut client = LogServiceClient::new(self.connection.channel().await?);
        let mut pieces = client.export_log(request).await?.into_inner();
        let mut files: Vec<(String, String)> = Vec::new();
        while let Some(v1::ExportLogResponse { file, text }) = pieces.message().await? {
            if file.contains(['/', '\\', ':']) {
                return Err(Failure::usage(format!("the daemon sent `{file}` as a file name")));
            }
            match files.last_mut() {
                Some((last, whole)) if *last == file => whole.push_str(&text),
                _ => files.push((file, text)),
            }
        }
        Ok(files)
    }
}

#[derive(Args)]
pub(super) struct Reset {
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    report: Report,
    /// The station
    station: String,
    /// Also simulate again whatever has lost its field client
    #[arg(long)]
    simulate_lost: bool,
}

impl Reset {
    pub(super) async fn run(self) -> Outcome {
        let Self { station, simulate_lost, .. } = self;
        let request = v1::ResetStationRequest { station: station.clone(), simulate_lost };
        let mut client = AdminServiceClient::new(self.connection.channel().await?);
        let answer = client.reset_station(request).await?.into_inner();
        let language = self.report.language();
        let text = || say!(language, "{station} is reset to normal", "{station} is normaal gezet");
        self.report.print(&answer, text);
        Ok(true)
    }
}

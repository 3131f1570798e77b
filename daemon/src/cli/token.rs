//! `seinhuis token` and `seinhuis certificate`.

use std::{
    env, fs,
    io::{self, IsTerminal, Write},
    net::{Ipv4Addr, SocketAddr},
    path::{Path, PathBuf},
};

use clap::{Args, Subcommand};
use qrcode::{QrCode, render::unicode::Dense1x2};
use seinhuis_station::input::did_you_mean;
use serde_json::{Value, json};

use super::{
    connection::{Address, DEFAULT_PORT},
    output::{Failure, Outcome, print_line, table},
    state::user_folder,
};
use crate::access::{
    EVERY_POST, Rights, Role, network, tls,
    tokens::{self, Entry},
};

#[derive(Args)]
pub(super) struct Token {
    #[command(subcommand)]
    action: Action,
    /// The state folder, if the daemon is given one
    #[arg(long, value_name = "DIR", global = true)]
    state: Option<PathBuf>,
    /// The file of tokens, if the daemon is given one
    #[arg(long, value_name = "FILE", global = true)]
    tokens: Option<PathBuf>,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Action {
    /// Makes a token, and prints it with a link and a QR code for a tablet
    Add(Add),
    /// Lists the tokens by name
    List,
    /// Takes a token back, also from a client that is connected
    Revoke {
        /// The name of the token
        name: String,
    },
}

#[derive(Args)]
struct Add {
    /// Who or what it is for
    name: String,
    /// What it allows. Give several with commas: work,field
    #[arg(long, required = true, value_enum, ignore_case = true, value_delimiter = ',')]
    role: Vec<Role>,
    /// The posts that it works: T, or I,II
    #[arg(long, value_delimiter = ',')]
    post: Vec<String>,
    /// It works every post
    #[arg(long, conflicts_with = "post")]
    all_posts: bool,
    /// The stations where it works or is the field. Without it: all
    #[arg(long, value_delimiter = ',')]
    station: Vec<String>,
    /// The daemon as a tablet reaches it, for the link. Without it: this machine, port 7346
    #[arg(long, value_name = "ADDR")]
    address: Option<String>,
    /// Make a link for a daemon that has TLS
    #[arg(long)]
    https: bool,
}

impl Token {
    pub(super) fn run(self) -> Outcome {
        let in_state = || Some(self.state.clone().or_else(user_folder)?.join(tokens::FILE_NAME));
        let file = self.tokens.clone().or_else(in_state).ok_or_else(|| {
            Failure::usage("this user has no state folder; name one with `--state DIR`")
        })?;
        let known = tokens::read(&file).map_err(Failure::faulty)?;
        match &self.action {
            Action::Add(add) => add.run(&file, known.is_none(), self.json)?,
            Action::List => list(&file, &known.unwrap_or_default(), self.json),
            Action::Revoke { name } => revoke(&file, &known.unwrap_or_default(), name, self.json)?,
        }
        Ok(true)
    }
}

fn describe(entry: &Entry) -> Value {
    let Entry { name, roles, posts, stations, .. } = entry;
    json!({ "name": name, "roles": roles, "posts": posts, "stations": stations })
}

fn list(file: &Path, entries: &[Entry], json: bool) {
    let rows: Vec<_> = entries.iter().map(|it| [it.name.clone(), it.rights().summary()]).collect();
    print_line(match (json, entries) {
        (true, _) => {
            json!({ "tokens": Value::from_iter(entries.iter().map(describe)) }).to_string()
        }
        (false, []) => format!("there are no tokens in {}", file.display()),
        (false, _) => table(&rows),
    });
}

fn revoke(file: &Path, known: &[Entry], name: &str, json: bool) -> Result<(), Failure> {
    let Some(entry) = known.iter().find(|it| it.is_named(name)) else {
        let hint = did_you_mean(name, known.iter().map(|it| it.name.as_str()));
        let hint = hint.map_or(String::new(), |hint| format!("; {hint}"));
        return Err(Failure::usage(format!("{} has no token `{name}`{hint}", file.display())));
    };
    let remove = |all: &mut Vec<Entry>| {
        all.retain(|it| !it.is_named(name));
        Ok(())
    };
    tokens::edit(file, remove).map_err(Failure::usage)?;
    print_line(if json { describe(entry).to_string() } else { format!("revoked: {}", entry.name) });
    Ok(())
}

impl Add {
    fn run(&self, file: &Path, is_first: bool, json: bool) -> Result<(), Failure> {
        let page = self.page()?;
        let (token, entry) = Entry::mint(&self.name, self.rights()).map_err(Failure::usage)?;
        let link = format!("{page}#token={token}");
        let code = QrCode::new(&link).map_err(|_| Failure::usage("the address is too long"))?;
        let add = |all: &mut Vec<Entry>| {
            all.push(entry.clone());
            Ok(())
        };
        tokens::edit(file, add).map_err(Failure::usage)?;
        if json {
            let mut answer = describe(&entry);
            (answer["token"], answer["link"]) = (token.into(), link.into());
            print_line(answer);
            return Ok(());
        }
        print_code(&code);
        let (name, may) = (&entry.name, entry.rights().summary());
        print_line(format!("name:  {name}\nmay:   {may}\ntoken: {token}\nlink:  {link}\n"));
        print_line(format!("It cannot be shown again: {} keeps only its hash.", file.display()));
        if is_first {
            print_line("From now on every client needs a token, also those on this machine.");
        }
        Ok(())
    }

    fn rights(&self) -> Rights {
        let posts =
            self.post.iter().map(|it| it.trim()).chain(self.all_posts.then_some(EVERY_POST));
        Rights {
            roles: self.role.iter().copied().collect(),
            posts: posts.map(str::to_owned).collect(),
            stations: self.station.iter().map(|it| it.trim().to_lowercase()).collect(),
        }
    }

    /// Where the panel is.
    fn page(&self) -> Result<String, Failure> {
        let here = || network::reachable(SocketAddr::from((Ipv4Addr::UNSPECIFIED, DEFAULT_PORT)));
        let address = self.address.clone().unwrap_or_else(|| here().to_string());
        Ok(format!("{}/", Address::parse(&address, self.https)?.origin()))
    }
}

/// Draws the light parts, and sets the colours where it can, because a terminal may be either.
fn print_code(code: &QrCode) {
    let picture = code.render().dark_color(Dense1x2::Light).light_color(Dense1x2::Dark).build();
    let has_colours = io::stdout().is_terminal() && (cfg!(unix) || env::var("WT_SESSION").is_ok());
    let (start, end) = if has_colours { ("\x1b[97;40m", "\x1b[0m") } else { ("", "") };
    picture.lines().for_each(|line| _ = writeln!(io::stdout(), "{start}{line}{end}"));
}

#[derive(Args)]
pub(super) struct Certificate {
    /// The folder for certificate.pem and key.pem
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// A name or address that it is for, besides localhost and this machine's addresses
    #[arg(long, value_delimiter = ',')]
    name: Vec<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Certificate {
    pub(super) fn run(self) -> Outcome {
        let (certificate, key) = (self.folder.join("certificate.pem"), self.folder.join("key.pem"));
        if let Some(file) = [&certificate, &key].into_iter().find(|it| it.exists()) {
            return Err(Failure::faulty(format!("{} exists; nothing is written", file.display())));
        }
        let mut names = Vec::new();
        for name in &self.name {
            names.push(Address::parse(name, true)?.host().to_owned());
        }
        names.extend(["localhost", "127.0.0.1", "::1"].map(str::to_owned));
        names.extend(network::addresses().iter().map(ToString::to_string));
        let written = fs::create_dir_all(&self.folder).map_err(Into::into);
        let written = written.and_then(|()| tls::write_self_signed(&names, &certificate, &key));
        let fingerprint = written.map_err(|error| {
            Failure::usage(format!(
                "cannot make a certificate in {}: {error}",
                self.folder.display()
            ))
        })?;
        let (certificate, key) = (certificate.display().to_string(), key.display().to_string());
        Ok(print_line(if self.json {
            json!({ "certificate": certificate, "key": key, "names": names, "sha256": fingerprint })
                .to_string()
        } else {
            format!(
                "for:     {}\nvalid:   {} days\nSHA-256: {fingerprint}\n\
                 serve:   --tls-cert {certificate} --tls-key {key}\nclients: --trust {certificate}",
                names.join(", "),
                tls::VALID_DAYS,
            )
        }))
    }
}

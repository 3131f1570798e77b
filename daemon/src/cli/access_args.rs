//! Whom `seinhuis serve` lets in.

use std::path::PathBuf;

use clap::Args;

use super::{connection::Address, output::Failure};
use crate::{
    access::{Clients, Keyring, tls, tokens},
    web::{Entrance, Guard},
};

#[derive(Args)]
pub(super) struct AccessArgs {
    /// The file of access tokens. Without it: tokens.json in the state folder, once that exists
    #[arg(long, value_name = "FILE")]
    tokens: Option<PathBuf>,
    /// A name by which clients may ask for this daemon, such as pi.local. Needs access tokens
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    allow_host: Vec<String>,
    /// Speak TLS with this certificate, and its chain, in PEM. `seinhuis certificate` makes one
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The certificate's private key, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
}

impl AccessArgs {
    /// Refuses to let the daemon be reached from beyond loopback while there are no tokens.
    pub(super) fn open(
        &self,
        listen: &str,
        is_loopback: bool,
        state: Option<PathBuf>,
    ) -> Result<Entrance, Failure> {
        let file = self.tokens.clone().or(state.map(|it| it.join(tokens::FILE_NAME)));
        let keyring = Keyring::load(file.clone()).map_err(Failure::faulty)?;
        let exposure = match self.allow_host.first() {
            _ if !is_loopback => Some(format!("{listen} is not a loopback address")),
            Some(name) => Some(format!("{name} can be reached from elsewhere")),
            None => None,
        };
        if let Some(exposure) = exposure.filter(|_| !keyring.has_tokens()) {
            let help = match &file {
                Some(file) => format!("there are no access tokens in {}", file.display()),
                None => "without a state folder, access tokens need `--tokens FILE`".to_owned(),
            };
            return Err(Failure::usage(format!(
                "{exposure}, and anyone who could reach it could work the signals\n\
                 help: {help}; make one with `seinhuis token add NAME --role administer`, \
                 and the same `--state` or `--tokens` as here"
            )));
        }
        // A slip in the name must not leave the daemon open.
        if let Some(file) = self.tokens.as_ref().filter(|it| !it.exists()) {
            return Err(Failure::usage(format!("there is no file {}", file.display())));
        }
        let mut guard = Guard::new(listen);
        for name in &self.allow_host {
            guard.allow(Address::parse(name, false)?.host());
        }
        let tls = self.tls_cert.as_ref().zip(self.tls_key.as_ref());
        let tls = tls.map(|(certificate, key)| tls::acceptor(certificate, key));
        let tls = tls.transpose().map_err(Failure::faulty)?;
        Ok(Entrance { guard, tls, clients: Clients::new(keyring) })
    }
}

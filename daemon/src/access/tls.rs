//! TLS, for the daemon and for its command line.

use std::{
    error::Error,
    fs,
    io::{self, Write},
    path::Path,
    sync::Arc,
    time::{Duration, SystemTime},
};

use rcgen::{CertificateParams, DnType, ExtendedKeyUsagePurpose, KeyPair};
use seinhuis_station::input::Source;
use tokio_rustls::{
    TlsAcceptor, TlsConnector,
    rustls::{
        self, CertificateError, ClientConfig, DigitallySignedStruct, RootCertStore, ServerConfig,
        SignatureScheme,
        client::{
            WebPkiServerVerifier,
            danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        },
        crypto::CryptoProvider,
        pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime, pem::PemObject},
    },
};

use super::{private_file, tokens};

const MAX_BYTES: u64 = 1 << 20;
const DAY: Duration = Duration::from_secs(24 * 3600);
/// Apple's systems refuse a server certificate that lasts more than 825 days.
pub(crate) const VALID_DAYS: u32 = 820;

#[allow(deprecated, reason = "no post-quantum key exchange, but only a C compiler to build it")]
fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

fn read_pem(path: &Path, what: &str) -> Result<String, String> {
    let unreadable = |error| format!("cannot read the {what} {} as PEM: {error}", path.display());
    let text = Source::read(path, MAX_BYTES).map_err(unreadable)?.text;
    Ok(text.lines().map(str::trim).collect::<Vec<_>>().join("\n"))
}

fn read_certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let (text, file) = (read_pem(path, "certificate")?, path.display());
    match CertificateDer::pem_slice_iter(text.as_bytes()).collect::<Result<Vec<_>, _>>() {
        Ok(all) if all.is_empty() => {
            Err(format!("{file} has no certificate: no line `-----BEGIN CERTIFICATE-----`"))
        }
        Ok(all) => Ok(all),
        Err(_) => Err(format!("the certificate in {file} is damaged or cut short")),
    }
}

fn read_key(path: &Path) -> Result<PrivateKeyDer<'static>, String> {
    let (text, file) = (read_pem(path, "key")?, path.display());
    if text.contains("BEGIN ENCRYPTED") || text.contains("4,ENCRYPTED") {
        return Err(format!("the key in {file} has a password; `openssl pkey` takes that off"));
    }
    // The library's own error could quote a line of the key.
    PrivateKeyDer::from_pem_slice(text.as_bytes()).map_err(|_| match text.contains("PRIVATE KEY") {
        true => format!("the key in {file} is damaged or cut short"),
        false => format!("{file} has no private key: no line `-----BEGIN PRIVATE KEY-----`"),
    })
}

/// The daemon's side. `certificate` has its own certificate first, and then any chain.
pub(crate) fn acceptor(certificate: &Path, key: &Path) -> Result<TlsAcceptor, String> {
    let (chain, secret) = (read_certificates(certificate)?, read_key(key)?);
    let (certificate, key) = (certificate.display(), key.display());
    let config = ServerConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .and_then(|it| it.with_no_client_auth().with_single_cert(chain, secret));
    let mut config = config.map_err(|error| match error {
        rustls::Error::InconsistentKeys(_) => {
            format!("the key in {key} does not belong to the first certificate in {certificate}")
        }
        rustls::Error::InvalidCertificate(why) => {
            format!("the certificate in {certificate} is no valid X.509 version 3: {why}")
        }
        _ => format!("cannot use the key in {key}: {error}"),
    })?;
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    Ok(Arc::new(config).into())
}

/// A client's side. It trusts the certificates in this file, or else the system's authorities.
pub(crate) fn connector(trusted: Option<&Path>) -> Result<TlsConnector, String> {
    let mut roots = RootCertStore::empty();
    let pinned = trusted.map(read_certificates).transpose()?;
    let system = || rustls_native_certs::load_native_certs().certs;
    roots.add_parsable_certificates(pinned.clone().unwrap_or_else(system));
    let by_authority = WebPkiServerVerifier::builder_with_provider(roots.into(), provider());
    let by_authority = by_authority.build().map_err(|_| match trusted {
        Some(path) => format!("the certificate in {} is damaged", path.display()),
        None => "this system trusts no certificate; name one with `--trust FILE`".to_owned(),
    })?;
    let trust = Trust { pinned: pinned.unwrap_or_default(), by_authority };
    let mut config = ClientConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .map_err(|error| error.to_string())?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(trust))
        .with_no_client_auth();
    config.alpn_protocols = vec![b"h2".to_vec()];
    Ok(Arc::new(config).into())
}

/// Says why a handshake failed, and what to do about it.
pub(crate) fn explain(error: &io::Error) -> String {
    let stranger = "its certificate is not trusted; name a copy of it with `--trust FILE`";
    match error.get_ref().and_then(|it| it.downcast_ref()) {
        Some(rustls::Error::InvalidCertificate(
            CertificateError::UnknownIssuer
            | CertificateError::BadSignature
            | CertificateError::Other(_),
        )) => stranger.to_owned(),
        Some(rustls::Error::InvalidMessage(_)) => "it does not speak TLS".to_owned(),
        _ => error.to_string(),
    }
}

/// The very certificate that the user named is trusted under any name and at any date: in a hall
/// the daemon gets another address, and a Raspberry Pi has no clock. The daemon must still prove
/// that it has the key.
#[derive(Debug)]
struct Trust {
    pinned: Vec<CertificateDer<'static>>,
    by_authority: Arc<WebPkiServerVerifier>,
}

impl ServerCertVerifier for Trust {
    fn verify_server_cert(
        &self,
        own: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        if self.pinned.iter().any(|it| it == own) {
            return Ok(ServerCertVerified::assertion());
        }
        self.by_authority.verify_server_cert(own, chain, name, ocsp, now)
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.by_authority.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.by_authority.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.by_authority.supported_verify_schemes()
    }
}

/// Writes a self-signed certificate for these names and addresses, and gives its fingerprint.
pub(crate) fn write_self_signed(
    names: &[String],
    certificate: &Path,
    key: &Path,
) -> Result<String, Box<dyn Error>> {
    let mut params = CertificateParams::new(names)?;
    params.distinguished_name.push(DnType::CommonName, "Seinhuis");
    params.extended_key_usages.push(ExtendedKeyUsagePurpose::ServerAuth);
    let now = rcgen::date_time_ymd(1970, 1, 1) + SystemTime::UNIX_EPOCH.elapsed()?;
    (params.not_before, params.not_after) = (now - DAY, now + DAY * VALID_DAYS);
    let secret = KeyPair::generate()?;
    let signed = params.self_signed(&secret)?;
    private_file::create(key)?.write_all(secret.serialize_pem().as_bytes())?;
    fs::File::create_new(certificate)?.write_all(signed.pem().as_bytes())?;
    let pairs = tokens::hash(signed.der()).map(|byte| format!("{byte:02X}"));
    Ok(pairs.join(":"))
}

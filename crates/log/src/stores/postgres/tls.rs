//! Encryption as libpq's `sslmode` defines it, and the certificates of both sides.

use std::sync::Arc;

use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{CryptoProvider, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, CertificateRevocationListDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::version::{TLS12, TLS13};
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, SignatureScheme};
use tokio_postgres_rustls::MakeRustlsConnect;
use x509_cert::Certificate;
use x509_cert::der::Decode;
use x509_cert::ext::pkix::SubjectAltName;
use x509_cert::ext::pkix::name::GeneralName;

use super::settings::Settings;
use crate::LogError;
use crate::location::bad_url;
use crate::stores::network::authorities;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Mode {
    Disable,
    Allow,
    Prefer,
    Require,
    VerifyAuthority,
    VerifyFull,
}

impl Mode {
    /// The mode that the settings give, if they give one.
    pub(super) fn of(settings: &Settings) -> Result<Option<Self>, LogError> {
        let words = [
            ("disable", Self::Disable),
            ("allow", Self::Allow),
            ("prefer", Self::Prefer),
            ("require", Self::Require),
            ("verify-ca", Self::VerifyAuthority),
            ("verify-full", Self::VerifyFull),
        ];
        let is_required = settings.get("ssl") == Some("true") || settings.get("requiressl") == Some("1");
        let implied =
            settings.get("sslrootcert").map(|_| Self::VerifyFull).or(is_required.then_some(Self::Require));
        Ok(settings.choice("sslmode", &words)?.or(implied))
    }

    /// Whether each attempt to connect is encrypted, in the order in which they are made.
    pub(super) fn attempts(self) -> &'static [bool] {
        match self {
            Self::Disable => &[false],
            Self::Allow => &[false, true],
            Self::Prefer => &[true, false],
            _ => &[true],
        }
    }
}

fn unusable(file: &str, cause: impl std::fmt::Display) -> LogError {
    bad_url(format_args!("{file} cannot be used: {cause}"))
}

fn all_in<T: PemObject>(file: &str) -> Result<Vec<T>, LogError> {
    T::pem_file_iter(file).and_then(Iterator::collect).map_err(|error| unusable(file, error))
}

pub(super) fn connector(settings: &Settings, mode: Mode) -> Result<MakeRustlsConnect, LogError> {
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let failed = |error: rustls::Error| bad_url(error);
    let versions = [("TLSv1", 0), ("TLSv1.1", 1), ("TLSv1.2", 2), ("TLSv1.3", 3)];
    let allowed = settings.choice("ssl_min_protocol_version", &versions)?.unwrap_or(0)
        ..=settings.choice("ssl_max_protocol_version", &versions)?.unwrap_or(3);
    let versions: Vec<_> = [(2, &TLS12), (3, &TLS13)]
        .into_iter()
        .filter(|(own, _)| allowed.contains(own))
        .map(|(_, version)| version)
        .collect();
    let builder = ClientConfig::builder_with_provider(provider.clone())
        .with_protocol_versions(&versions)
        .map_err(failed)?;
    let builder = builder
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(Verifier::new(settings, mode, provider)?));
    let sends = settings.choice("sslcertmode", &[("disable", false), ("allow", true)])?.unwrap_or(true)
        && mode != Mode::Disable;
    let mut config = match settings.file("sslcert", "postgresql.crt").filter(|_| sends) {
        None => builder.with_no_client_auth(),
        Some(certificate) => {
            let key = settings
                .file("sslkey", "postgresql.key")
                .ok_or_else(|| bad_url("sslcert needs its key in sslkey"))?;
            let key = PrivateKeyDer::from_pem_file(&key).map_err(|error| {
                unusable(&key, format_args!("{error}; it must be in PEM, without a password"))
            })?;
            builder
                .with_client_auth_cert(all_in(&certificate)?, key)
                .map_err(|error| unusable(&certificate, error))?
        }
    };
    config.enable_sni = settings.choice("sslsni", &[("0", false), ("1", true)])?.unwrap_or(true);
    config.alpn_protocols = vec![b"postgresql".to_vec()];
    Ok(MakeRustlsConnect::new(config))
}

#[derive(Debug)]
struct Verifier {
    /// `None` where the server's certificate is not checked.
    chain: Option<Arc<WebPkiServerVerifier>>,
    /// The certificates in `sslrootcert`. A server may show one of these itself.
    trusted: Vec<CertificateDer<'static>>,
    checks_name: bool,
    provider: Arc<CryptoProvider>,
}

impl Verifier {
    /// As in libpq, every mode checks the certificate once there is a file of authorities.
    fn new(settings: &Settings, mode: Mode, provider: Arc<CryptoProvider>) -> Result<Self, LogError> {
        let file = settings.file("sslrootcert", "root.crt").filter(|_| mode != Mode::Disable);
        let is_system = file.as_deref() == Some("system");
        let (file, mut chain) = (file.filter(|_| !is_system), None);
        if file.is_some() || is_system || mode >= Mode::VerifyAuthority {
            let revoked: Option<Vec<CertificateRevocationListDer<'_>>> =
                settings.file("sslcrl", "root.crl").as_deref().map(all_in).transpose()?;
            let builder = WebPkiServerVerifier::builder_with_provider(
                authorities(file.as_deref())?.into(),
                provider.clone(),
            );
            chain = Some(builder.with_crls(revoked.unwrap_or_default()).build().map_err(bad_url)?);
        }
        // Anyone can get a certificate from a public authority, so with those the name is always checked.
        let checks_name = mode == Mode::VerifyFull || file.is_none();
        Ok(Self {
            chain,
            trusted: file.as_deref().map(all_in).transpose()?.unwrap_or_default(),
            checks_name,
            provider,
        })
    }
}

/// Whether a certificate without alternative names has the host as its common name, as older ones do.
fn has_common_name(certificate: &Certificate, host: &ServerName<'_>) -> bool {
    let (fields, host) = (&certificate.tbs_certificate, host.to_str());
    let mut names =
        fields.subject.0.iter().filter_map(|part| Some(part.to_string().strip_prefix("CN=")?.to_string()));
    let fits = |name: String| match name.strip_prefix("*.") {
        Some(domain) => host.split_once('.').is_some_and(|(_, own)| own.eq_ignore_ascii_case(domain)),
        None => name.eq_ignore_ascii_case(&host),
    };
    let alternatives =
        fields.get::<SubjectAltName>().map(|found| found.map(|(_, names)| names.0).unwrap_or_default());
    let is_address = host.parse::<std::net::IpAddr>().is_ok();
    let is_rival = |name: &GeneralName| {
        if is_address {
            matches!(name, GeneralName::IpAddress(_))
        } else {
            matches!(name, GeneralName::DnsName(_))
        }
    };
    alternatives.is_ok_and(|names| !names.iter().any(is_rival)) && names.any(fits)
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer<'_>,
        others: &[CertificateDer<'_>],
        host: &ServerName<'_>,
        status: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let Some(chain) = &self.chain else { return Ok(ServerCertVerified::assertion()) };
        let parsed = Certificate::from_der(own).map_err(|_| CertificateError::BadEncoding)?;
        let checked = if self.trusted.contains(own) {
            let validity = parsed.tbs_certificate.validity;
            let [from, until] =
                [validity.not_before, validity.not_after].map(|time| time.to_unix_duration().as_secs());
            if !(from..=until).contains(&now.as_secs()) {
                return Err(CertificateError::Expired.into());
            }
            rustls::client::verify_server_name(&ParsedCertificate::try_from(own)?, host)
        } else {
            // The name is checked last, so a fault in it means that the chain is sound.
            chain.verify_server_cert(own, others, host, status, now).map(drop)
        };
        match checked {
            Err(rustls::Error::InvalidCertificate(
                CertificateError::NotValidForName | CertificateError::NotValidForNameContext { .. },
            )) if !self.checks_name || has_common_name(&parsed, host) => {}
            checked => checked?,
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        own: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls12_signature(message, own, signed, &self.provider.signature_verification_algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        own: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls13_signature(message, own, signed, &self.provider.signature_verification_algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.provider.signature_verification_algorithms.supported_schemes()
    }
}

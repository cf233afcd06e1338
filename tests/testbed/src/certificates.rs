//! A new authority, and its certificate for 127.0.0.1.

use rcgen::{BasicConstraints, CertificateParams, DnType, IsCa, Issuer, KeyPair};
use tempfile::NamedTempFile;

pub struct Certificates {
    authority: NamedTempFile,
    pub(crate) certificate: String,
    pub(crate) key: String,
}

impl Default for Certificates {
    fn default() -> Self {
        let (signer, key) = (KeyPair::generate().unwrap(), KeyPair::generate().unwrap());
        let mut own = CertificateParams::default();
        own.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        own.distinguished_name.push(DnType::CommonName, "Synthetic authority");
        let authority = NamedTempFile::new().unwrap();
        std::fs::write(&authority, own.self_signed(&signer).unwrap().pem()).unwrap();
        let server = CertificateParams::new(["127.0.0.1".to_string()]).unwrap();
        let certificate = server.signed_by(&key, &Issuer::new(own, signer)).unwrap().pem();
        Self { authority, certificate, key: key.serialize_pem() }
    }
}

impl Certificates {
    /// The file that a client must trust.
    pub fn authority(&self) -> String {
        self.authority.path().display().to_string()
    }
}

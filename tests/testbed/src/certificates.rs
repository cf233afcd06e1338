//! A new authority, and its certificates for 127.0.0.1 and for the user `admin`.

use rcgen::{BasicConstraints, CertificateParams, DnType, IsCa, Issuer, KeyPair};
use tempfile::NamedTempFile;

pub struct Certificates {
    authority: NamedTempFile,
    client: NamedTempFile,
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
        let (issuer, mut user, client) =
            (Issuer::new(own, signer), CertificateParams::default(), NamedTempFile::new().unwrap());
        user.distinguished_name.push(DnType::CommonName, "admin");
        std::fs::write(&client, user.signed_by(&key, &issuer).unwrap().pem() + &key.serialize_pem()).unwrap();
        Self {
            authority,
            client,
            certificate: server.signed_by(&key, &issuer).unwrap().pem(),
            key: key.serialize_pem(),
        }
    }
}

impl Certificates {
    /// The file with the user's certificate and key.
    pub fn client(&self) -> String {
        self.client.path().display().to_string()
    }

    /// The file that a client must trust.
    pub fn authority(&self) -> String {
        self.authority.path().display().to_string()
    }
}

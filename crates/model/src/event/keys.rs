//! Ed25519 keys, and the signatures of entries.

use std::fmt;
use std::str::FromStr;

use ed25519_dalek::{Signer, SigningKey, VerifyingKey};

use super::Hash;
use crate::Invalid;

/// What is signed is this, followed by the 32 bytes of the entry's hash.
const CONTEXT: &[u8] = b"indexlog entry ";
const SECRET_PREFIX: &str = "indexlog-secret-key:";

fn message(hash: Hash) -> Vec<u8> {
    [CONTEXT, &hash.0].concat()
}

pub(super) fn from_hex<const BYTES: usize>(text: &str) -> Option<[u8; BYTES]> {
    let mut bytes = [0; BYTES];
    hex::decode_to_slice(text, &mut bytes).ok().map(|()| bytes)
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct PublicKey([u8; 32]);

impl PublicKey {
    pub fn has_signed(&self, hash: Hash, signature: &Signature) -> bool {
        let signature = ed25519_dalek::Signature::from_bytes(&signature.0);
        VerifyingKey::from_bytes(&self.0)
            .is_ok_and(|key| key.verify_strict(&message(hash), &signature).is_ok())
    }
}

impl FromStr for PublicKey {
    type Err = Invalid;

    /// The text is not quoted in the error, in case it is a secret key.
    fn from_str(text: &str) -> Result<Self, Invalid> {
        let usable = |bytes: &[u8; 32]| VerifyingKey::from_bytes(bytes).is_ok_and(|key| !key.is_weak());
        from_hex(text)
            .filter(usable)
            .map(Self)
            .ok_or_else(|| Invalid("it is not an Ed25519 public key in 64 hexadecimal digits".into()))
    }
}

impl fmt::Display for PublicKey {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&hex::encode(self.0))
    }
}

stored_as_text!(PublicKey, "An Ed25519 public key, in hexadecimal");

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Signature(pub [u8; 64]);

impl FromStr for Signature {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        from_hex(text).map(Self).ok_or_else(|| Invalid::not(text, "a signature of 128 hexadecimal digits"))
    }
}

impl fmt::Display for Signature {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&hex::encode(self.0))
    }
}

stored_as_text!(Signature, "An Ed25519 signature, in hexadecimal");

/// It has no `Display`, so that it cannot slip into a message.
#[derive(Clone)]
pub struct SecretKey(SigningKey);

impl SecretKey {
    pub fn from_seed(seed: [u8; 32]) -> Self {
        Self(SigningKey::from_bytes(&seed))
    }

    pub fn from_file_text(text: &str) -> Result<Self, Invalid> {
        let seed = text.trim().strip_prefix(SECRET_PREFIX).and_then(from_hex);
        seed.map(Self::from_seed).ok_or_else(|| Invalid("it is not a key file of indexlog".into()))
    }

    pub fn file_text(&self) -> String {
        format!("{SECRET_PREFIX}{}\n", hex::encode(self.0.to_bytes()))
    }

    pub fn public(&self) -> PublicKey {
        PublicKey(self.0.verifying_key().to_bytes())
    }

    pub fn sign(&self, hash: Hash) -> Signature {
        Signature(self.0.sign(&message(hash)).to_bytes())
    }
}

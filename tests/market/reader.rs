//! Sets a vendor's file beside the plain file that has its right values.

use std::io::Write;

use crate::support::{Shell, assert_has, project_root};

pub(super) const CLEAN: &str =
    "date,id,close,volume\n2024-01-02,A,1234.5,1000\n2024-01-15,A,1240.25,2500000\n2024-01-15,B,14.55,\n";

const INSTRUMENTS: &str = "\
id,currency,isin,exchange,ticker
A,USD,US0000000002,XNYS,
B,USD,,,
E,EUR,DE000ALFA001,XPAR,
F,EUR,DE000ALFA001,XAMS,
J,JPY,,,
L,GBp,,,
VOL,USD,,,
LAST,USD,,,
000042,CNY,,,";

/// A log with some instruments, into which files are read by dry runs.
pub(super) struct Reader {
    pub(super) shell: Shell,
    kind: &'static str,
}

impl Reader {
    pub(super) fn of(kind: &'static str) -> Self {
        let shell = Shell::new();
        shell.write("i.csv", INSTRUMENTS).ok("import instruments i.csv");
        Self { shell, kind }
    }

    #[track_caller]
    fn facts(&self, file: &[u8], flags: &str) -> String {
        let shown = self.shell.write("f", file).ok(&format!("import {} f --dry-run {flags}", self.kind));
        shown.split_once("The first of them").unwrap_or_else(|| panic!("no facts: {shown}")).1.into()
    }

    /// With these flags, the file gives the same facts as the plain one.
    #[track_caller]
    pub(super) fn reads(&self, file: impl AsRef<[u8]>, flags: &str, plain: &str) -> &Self {
        assert_eq!(
            self.facts(file.as_ref(), flags),
            self.facts(plain.as_bytes(), ""),
            "{}",
            file.as_ref().escape_ascii()
        );
        self
    }

    /// The refusal has each of the words between the bars.
    #[track_caller]
    pub(super) fn refuses(&self, file: impl AsRef<[u8]>, flags: &str, words: &str) -> &Self {
        let said = self.shell.write("f", file).fails(1, &format!("import {} f {flags}", self.kind));
        words.split('|').for_each(|word| assert_has(&said, word));
        self
    }

    /// The file is refused with some words, until a flag is added.
    #[track_caller]
    pub(super) fn settles(&self, file: &str, words: &str, flags: &str, plain: &str) -> &Self {
        self.refuses(file, "", words).reads(file, flags, plain)
    }

    #[track_caller]
    pub(super) fn warnings(&self, file: &str, flags: &str) -> String {
        self.shell.write("f", file).warnings(&format!("import {} f --dry-run {flags}", self.kind))
    }
}

pub(super) fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(project_root().join("tests/fixtures").join(name)).unwrap()
}

pub(super) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

pub(super) fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut packer = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in members {
        packer.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        packer.write_all(bytes).unwrap();
    }
    packer.finish().unwrap().into_inner()
}

//! The daily run's RFC 3161 time stamp, from an authority that the test sets up on loopback with `openssl ts`.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};

use crate::support::{Shell, assert_has, project_root};

const SETTINGS: &str = "[tsa]
default_tsa = own
[own]
serial = serial
signer_cert = authority.pem
signer_key = authority.key
signer_digest = sha256
default_policy = 1.2.3.4
digests = sha256
";

/// A folder with a root certificate, and with a signing certificate that the root has issued.
fn authority() -> Shell {
    let folder = Shell::new();
    folder.write("tsa.cnf", SETTINGS).write("usage.cnf", "extendedKeyUsage = critical,timeStamping");
    let new_key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
    let script = format!(
        "openssl req -x509 {new_key} -subj /CN=Synthetic-root -keyout root.key -out root.pem
        openssl req {new_key} -subj /CN=Synthetic-authority -keyout authority.key -out request.pem
        openssl x509 -req -in request.pem -CA root.pem -CAkey root.key -set_serial 2 -extfile usage.cnf -out authority.pem"
    );
    assert!(folder.script(&script).output().unwrap().status.success());
    folder
}

fn answer(authority: &Shell, mut client: TcpStream) {
    let mut request = BufReader::new(&client);
    let headers = request.by_ref().lines().map(Result::unwrap).take_while(|line| !line.is_empty());
    let lengths: Vec<usize> =
        headers.filter_map(|line| line.strip_prefix("Content-Length: ")?.parse().ok()).collect();
    let mut query = vec![0; lengths[0]];
    request.read_exact(&mut query).unwrap();
    let reply = authority
        .write("query", query)
        .script("openssl ts -reply -config tsa.cnf -queryfile query")
        .output()
        .unwrap()
        .stdout;
    write!(client, "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n", reply.len()).unwrap();
    client.write_all(&reply).unwrap();
}

#[test]
#[ignore = "needs openssl and curl"]
fn the_daily_run_keeps_a_time_stamp_of_its_head_and_refuses_one_from_a_stranger() {
    let (shell, trusted) = (Shell::quickstart(), authority());
    let daily = |signer: Shell| {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mut run =
            shell.script(&format!("sh {} inbox kept", project_root().join("ops/daily.sh").display()));
        run.env("INDEXLOG_TSA_URL", format!("http://{}", listener.local_addr().unwrap()))
            .env("INDEXLOG_TSA_CA", trusted.path("root.pem"))
            .env("no_proxy", "127.0.0.1");
        std::thread::spawn(move || answer(&signer, listener.accept().unwrap().0));
        run.output().unwrap()
    };
    let refused = daily(authority());
    assert_has(String::from_utf8_lossy(&refused.stdout), "Verification: FAILED");
    assert!(!refused.status.success() && shell.column("records", "record").is_empty());
    assert!(shell.path(&format!("kept/{}.db", shell.head())).exists());

    let (hash, signer) = (shell.column("head", "hash").remove(0), Shell::new());
    signer.copy_in(&trusted.path(""), "");
    assert!(daily(signer).status.success());
    let record = shell.column("records", "record").remove(0);
    assert_has(shell.ok(&format!("records {record} --out stamp && indexlog records")), &hash);
    let proves = |hash: &str| {
        let check = format!(
            "openssl ts -verify -digest {hash} -in stamp/1-head.tsr -CAfile {}",
            trusted.path("root.pem").display()
        );
        shell.script(&check).output().unwrap().status.success()
    };
    assert!(proves(&hash) && !proves(&shell.column("head", "hash")[0]));
    shell.ok("verify");
}

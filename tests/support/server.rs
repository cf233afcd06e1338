//! A server on a free loopback port, and the least that a client must be.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};

use serde_json::{Value, json};

use super::Shell;

pub(crate) struct Server {
    child: Child,
    pub(crate) address: String,
}

impl Shell {
    /// Its standard error goes to `server.log`.
    pub(crate) fn serve(&self, flags: &str) -> Server {
        let command = format!("exec indexlog serve --listen 127.0.0.1:0 {flags} 2> server.log");
        let (mut child, mut line) =
            (self.script(&command).stdout(Stdio::piped()).spawn().unwrap(), String::new());
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut line).unwrap();
        Server { child, address: line.split('/').nth(2).expect("the server did not start").into() }
    }
}

impl Server {
    /// Sends a request's head. A `Host` among `headers` takes the place of the server's own.
    pub(crate) fn open(&self, start: &str, headers: &str, length: usize) -> TcpStream {
        let host =
            if headers.contains("Host:") { String::new() } else { format!("Host: {}\r\n", self.address) };
        let close = if headers.contains("Connection:") { "" } else { "Connection: close\r\n" };
        let mut stream = TcpStream::connect(&self.address).unwrap();
        write!(stream, "{start} HTTP/1.1\r\n{host}{headers}{close}Content-Length: {length}\r\n\r\n").unwrap();
        stream
    }

    /// The status and the body.
    pub(crate) fn finish(mut stream: TcpStream, body: &str) -> (u16, String) {
        let mut response = Vec::new();
        // A server that refuses may close before it has read everything.
        let _ = (stream.write_all(body.as_bytes()), stream.read_to_end(&mut response));
        let response = String::from_utf8(response).unwrap();
        (response[9..12].parse().unwrap(), response.split_once("\r\n\r\n").unwrap().1.into())
    }

    pub(crate) fn get(&self, path: &str, headers: &str) -> (u16, String) {
        Self::finish(self.open(&format!("GET {path}"), headers, 0), "")
    }

    pub(crate) fn post(&self, headers: &str, body: &str) -> (u16, String) {
        Self::finish(
            self.open("POST /graphql", &format!("Content-Type: application/json\r\n{headers}"), body.len()),
            body,
        )
    }

    pub(crate) fn response(&self, query: &str) -> Value {
        serde_json::from_str(&self.post("", &json!({ "query": query }).to_string()).1).unwrap()
    }

    #[track_caller]
    pub(crate) fn ask(&self, query: &str) -> Value {
        let mut response = self.response(query);
        assert_eq!(response["errors"], Value::Null, "{query}");
        response["data"].take()
    }

    /// The first error, as `CODE: message`.
    #[track_caller]
    pub(crate) fn refusal(&self, query: &str) -> String {
        let error = &self.response(query)["errors"][0];
        format!(
            "{}: {}",
            error["extensions"]["code"].as_str().expect("an error with a code"),
            error["message"].as_str().unwrap()
        )
    }

    /// Waits until the answer to `/healthz` holds some text.
    pub(crate) fn await_health(&self, part: &str) {
        let mut tries =
            std::iter::repeat_with(|| std::thread::sleep(std::time::Duration::from_millis(20))).take(1500);
        assert!(tries.any(|()| self.get("/healthz", "").1.contains(part)), "{part}");
    }

    pub(crate) fn catch_up(&self, shell: &Shell) {
        self.await_health(&format!("\"position\":{}", shell.head()));
    }

    /// Asks it to stop.
    pub(crate) fn terminate(&self) {
        assert!(
            std::process::Command::new("sh")
                .args(["-c", &format!("kill {}", self.child.id())])
                .status()
                .unwrap()
                .success()
        );
    }

    pub(crate) fn wait(&mut self) -> bool {
        self.child.wait().unwrap().success()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
    }
}

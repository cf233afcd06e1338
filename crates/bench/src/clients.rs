//! Clients that ask a server of their own for compositions, each over one connection, as fast as it answers.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::Stdio;
use std::time::{Duration, Instant};

use indexlog_model::Date;

use crate::Result;
use crate::product::Product;

const CLIENTS: usize = 32;

/// The same questions are asked once to warm the server, and then in turns for some time.
pub(crate) fn measure(product: &Product, questions: &[(String, Date)], time: Duration) -> Result<String> {
    let mut server =
        product.command("serve --listen 127.0.0.1:0").stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    let mut greeting = String::new();
    BufReader::new(server.stdout.take().ok_or("the server has no output")?).read_line(&mut greeting)?;
    let figures = greeting
        .split('/')
        .nth(2)
        .ok_or("the server did not start".into())
        .and_then(|address| load(address, questions, time));
    server.kill()?;
    server.wait()?;
    figures
}

fn load(address: &str, questions: &[(String, Date)], time: Duration) -> Result<String> {
    let request = |(index, date): &(String, Date)| {
        let body = format!(
            r#"{{"query":"{{ index(id: \"{index}\") {{ composition(date: \"{date}\") {{ constituents {{ instrument {{ id }} weight }} }} }} }}"}}"#
        );
        format!(
            "POST /graphql HTTP/1.1\r\nHost: {address}\r\nContent-Type: application/json\r\nContent-Length: {}\r\n\r\n{body}",
            body.len()
        )
    };
    let requests: Vec<String> = questions.iter().map(request).collect();
    let mut first = BufReader::new(TcpStream::connect(address)?);
    let start = Instant::now();
    requests.iter().try_for_each(|request| ask(&mut first, request))?;
    let (cold, start) = (start.elapsed() / requests.len() as u32, Instant::now());
    let client = |number: usize| -> Result<Vec<Duration>> {
        let (mut connection, mut took) = (BufReader::new(TcpStream::connect(address)?), Vec::new());
        for request in requests
            .iter()
            .cycle()
            .skip(number * requests.len() / CLIENTS)
            .take_while(|_| start.elapsed() < time)
        {
            let asked = Instant::now();
            ask(&mut connection, request)?;
            took.push(asked.elapsed());
        }
        Ok(took)
    };
    let each = std::thread::scope(|scope| {
        let threads: Vec<_> = (0..CLIENTS).map(|number| scope.spawn(move || client(number))).collect();
        threads
            .into_iter()
            .map(|thread| thread.join().map_err(|_| "a client has failed")?)
            .collect::<Result<Vec<_>>>()
    });
    let mut took = each?.concat();
    took.sort();
    let (rate, p99) = (
        took.len() as f64 / start.elapsed().as_secs_f64(),
        took.get(took.len() * 99 / 100).ok_or("nothing was answered")?,
    );
    Ok(format!("{rate:.0} a second, p99 {p99:.1?}; the first time {cold:.1?} each"))
}

fn ask(connection: &mut BufReader<TcpStream>, request: &str) -> Result<()> {
    connection.get_mut().write_all(request.as_bytes())?;
    let (mut line, mut length) = (String::new(), 0);
    while line != "\r\n" {
        line.clear();
        if connection.read_line(&mut line)? == 0 {
            return Err("the server has closed the connection".into());
        }
        length = line.strip_prefix("content-length:").map_or(Ok(length), |text| text.trim().parse())?;
    }
    let mut body = vec![0; length];
    connection.read_exact(&mut body)?;
    match body.starts_with(br#"{"data":{"index":{"composition":{"constituents":[{"#) {
        true => Ok(()),
        false => Err(String::from_utf8_lossy(&body).into_owned().into()),
    }
}

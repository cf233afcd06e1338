//! Writers that are killed, disks that fill, and files that rot.

use std::process::Stdio;
use std::time::Duration;

use fastrand::Rng;
use indexlog_testbed::{Place, on_every_store};

use crate::support::{Shell, assert_has, date};

const KILLS: usize = 100;

on_every_store!(a_writer_that_is_killed_leaves_all_of_its_command_or_none);

/// Runs commands until so many have been killed. Returns each one's name, and whether it was acknowledged.
fn write_and_kill(shell: &Shell, writer: usize) -> Vec<(String, bool)> {
    let (mut random, mut outcomes, mut kills) = (Rng::with_seed(writer as u64), Vec::new(), 0);
    // For each kind of command, this settles near its end, where it writes.
    let mut delays = [Duration::from_millis(20); 2];
    while kills < KILLS {
        let (number, is_large) = (2 * outcomes.len() + writer, outcomes.len() % 4 == 0);
        let (name, day) = (format!("n{number}.csv"), date("2010-01-01") + number as i32);
        shell.write(&name, format!("date,id,close\n{day},A,10\n{day},B,20"));
        let command = match is_large {
            true => format!("record message large --summary {name}"),
            false => format!("import prices {name}"),
        };
        let mut child = shell.script(&format!("exec indexlog {command}"));
        let mut child = child.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let delay = &mut delays[usize::from(is_large)];
        std::thread::sleep(delay.mul_f64(0.5 + random.f64() / 2.0));
        child.kill().unwrap();
        let output = child.wait_with_output().unwrap();
        let is_acknowledged = output.status.success();
        assert!(
            is_acknowledged || output.status.code().is_none(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        *delay = delay.mul_f64(if is_acknowledged { 0.7 } else { 1.15 });
        kills += usize::from(!is_acknowledged);
        outcomes.push((name, is_acknowledged));
    }
    outcomes
}

fn a_writer_that_is_killed_leaves_all_of_its_command_or_none(store: fn() -> Place) {
    let place = store();
    let shell = Shell::new().on(&place.url);
    shell.import("instruments", "id,currency\nA,USD\nB,USD").write("large", vec![b'x'; 1_600_000]);
    let outcomes = std::thread::scope(|scope| {
        let (shell, writers) = (&shell, [0, 1]);
        writers
            .map(|writer| scope.spawn(move || write_and_kill(shell, writer)))
            .map(|writer| writer.join().unwrap())
    });
    // A server may still be carrying out the last commit of a dead writer. This write shuts it out or comes after it.
    shell.import("instruments", "id,currency\nC,USD").ok("verify");
    let recorded = shell.column("log --kind imported,recorded --last 9999", "summary");
    for (name, is_acknowledged) in outcomes.concat() {
        let times = recorded.iter().filter(|summary| summary.contains(&name)).count();
        assert!(times == 1 || times == 0 && !is_acknowledged, "{name} is there {times} times");
    }
    let imports = recorded.iter().filter(|summary| summary.starts_with("prices")).count();
    let (records, parts) = (
        shell.column("records", "summary").len(),
        shell.column("log --kind document --last 9999", "kind").len(),
    );
    assert_eq!(["A", "B"].map(|id| shell.column(&format!("prices {id}"), "close").len()), [imports; 2]);
    assert!(
        imports > 0 && records > 0 && parts == 3 * records,
        "{imports} imports, {records} records, {parts} parts"
    );
}

/// Tries a write and a backup with more and more room, and then with all of it. `$ROOM` is in KiB.
fn fill(limit: &str, lift: &str, wrapper: &str) {
    let shell = Shell::quickstart();
    let script = format!(
        "for ROOM in $(seq 200 200 3000); do
           mkdir -p $ROOM; cd $ROOM
           ( {limit}; cp ../indexlog.db .
             indexlog record message ../large --summary Synthetic > /dev/null 2>> ../errors && echo 1 > ../said || echo 0 > ../said
             indexlog backup copy.db > /dev/null 2>> ../errors || test ! -e copy.db )
           cd ../$ROOM; {lift}
           for log in *.db; do
             indexlog verify --log $log > /dev/null
             test $(indexlog records --log $log --format csv | tail -n +2 | wc -l) = $(cat ../said)
           done
           cat ../said; indexlog publish trio > /dev/null 2>&1; cd ..
         done"
    );
    shell.write("large", vec![b'x'; 900_000]).write("fill.sh", script);
    let output = shell.script(&format!("{wrapper} bash -e fill.sh")).output().unwrap();
    let (said, errors) =
        (String::from_utf8_lossy(&output.stdout), std::fs::read_to_string(shell.path("errors")));
    assert!(output.status.success(), "{said}{}{errors:?}", String::from_utf8_lossy(&output.stderr));
    assert!(said.starts_with('0') && said.ends_with("1\n"), "{said}");
    assert!(
        errors.as_ref().unwrap().lines().all(|line| line.starts_with("Error: ") && line.contains("disk")),
        "{errors:?}"
    );
}

#[test]
fn a_file_that_cannot_grow_loses_nothing_and_takes_nothing_in_part() {
    fill("trap '' XFSZ; ulimit -f $ROOM", ":", "");
}

#[test]
#[ignore = "needs leave to mount a small file system"]
fn a_full_disk_loses_nothing_and_takes_nothing_in_part() {
    let mount = "mount -t tmpfs -o size=${ROOM}k tmpfs $PWD; cd $PWD";
    fill(mount, "cd $PWD; mount -o remount,size=50m $PWD", "unshare --map-root-user --mount");
}

#[test]
fn a_damaged_file_gives_the_right_levels_or_an_error() {
    let (shell, question) = (Shell::quickstart(), "levels trio --snapshots off");
    shell.ok("publish trio");
    let (right, whole) = (shell.ok(question), std::fs::read(shell.path("indexlog.db")).unwrap());
    let filled: Vec<usize> = (0..whole.len()).filter(|place| whole[*place] != 0).collect();
    let (mut random, mut named) = (Rng::with_seed(2), 0);
    for round in 0..200 {
        let (mut damaged, place) = (whole.clone(), filled[random.usize(..filled.len())]);
        match round % 10 {
            0 => damaged.truncate(place),
            _ => damaged[place] ^= 1 << random.u8(..8),
        }
        let output = shell.write("indexlog.db", damaged).run(question);
        let error = String::from_utf8_lossy(&output.stderr);
        match output.status.code() {
            Some(0) => assert_eq!(String::from_utf8_lossy(&output.stdout), right, "byte {place}"),
            status => assert_eq!((status, output.stdout.len()), (Some(1), 0), "byte {place}: {error}"),
        }
        if error.contains("the log is damaged") {
            assert_has(error, "damaged: entry ");
            named += 1;
        }
    }
    assert!(named > 50, "{named}");
}

#[test]
fn a_file_that_was_cut_to_nothing_is_no_log() {
    let shell = Shell::new();
    for command in ["verify --log empty.db", "restore empty.db"] {
        assert_has(shell.write("empty.db", "").fails(1, command), "there is no log");
    }
}

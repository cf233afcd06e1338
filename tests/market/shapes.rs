//! Numbers land on the right stock and day, and ordinary files load.

use super::reader::Reader;
use crate::support::assert_has;

#[test]
fn series_side_by_side_keep_their_own_stocks_and_dates() {
    let (reader, plain) =
        (Reader::of("prices"), "date,id,close\n2024-06-03,A,10\n2024-06-04,A,11\n2024-06-04,B,20");
    for header in [
        "A,,,B,\nDate,PX_LAST,,Date,PX_LAST",
        ",A,,,B\nDate,Close,,Date,Close",
        "Date,A,,Date,B",
        "Date,A,,Date.1,B",
        "A,,,B,",
        ",A,,,B",
    ] {
        reader.reads(format!("{header}\n2024-06-03,10,,2024-06-04,20\n2024-06-04,11,,,"), "", plain);
    }
    reader.reads("A,Date,B,Date\n10,2024-06-03,20,2024-06-04\n11,2024-06-04,,", "", plain);
    for header in [
        ",A,B",
        ",A,B\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST",
        ",Close,Close\n,A,B\nDate,,",
        "Attributes,Close,Close\nSymbols,A,B\nDate,,",
        "Date,A,B\n,Close,Close",
        "Date,A.Close,B.Close",
        "Prices of two stocks\nDate,Close_A,Close_B",
    ] {
        reader.reads(format!("{header}\n2024-06-03,10,#N/A N/A\n2024-06-04,11,20"), "", plain);
    }
    reader
        .reads(",A,,B,\nDate,Open,Close,Open,Close\n2024-06-03,1,10,,\n2024-06-04,1,11,1,20", "", plain)
        .reads("A\nDate,Close\n2024-06-03,10", "", "date,id,close\n2024-06-03,A,10")
        .refuses(",A,B\n,USD,EUR\nDate,Close,Close\n2024-06-03,10,20", "", "the close is in EUR");
    let rates = "date,base,quote,rate\n2024-06-03,EUR,USD,1.1\n2024-06-04,GBP,USD,1.3";
    for header in ["Date,EURUSD,Date.1,GBPUSD", "EURUSD Curncy,,GBPUSD Curncy,\nDate,PX_LAST,Date,PX_LAST"] {
        Reader::of("fx").reads(format!("{header}\n2024-06-03,1.1,2024-06-04,1.3"), "", rates);
    }
}

#[test]
fn a_stock_whose_id_looks_like_a_title_is_a_stock() {
    Reader::of("prices")
        .reads(
            "Date,A,VOL,LAST\n2024-06-03,10,40,7",
            "",
            "date,id,close\n2024-06-03,A,10\n2024-06-03,VOL,40\n2024-06-03,LAST,7",
        )
        .reads("DATE,SYMBOL,LAST,VOL\n2024-06-03,A,10,40", "", "date,id,close,volume\n2024-06-03,A,10,40")
        .reads("Date,A,Volume\n2024-06-03,10,40", "", "date,id,close,volume\n2024-06-03,A,10,40")
        .refuses("Date,A,B,Volume\n2024-06-03,10,20,40", "", "\"Volume\" is no instrument");
}

#[test]
fn a_reused_ticker_is_warned_of_with_both_companies() {
    let reader = Reader::of("prices");
    let tickers = "id,currency,ticker,date\nOLD,EUR,Z,\nNEW,EUR,N,\nOLD,,O,2024-06-04\nNEW,,Z,2024-06-04";
    reader.shell.write("t.csv", tickers).ok("import instruments t.csv");
    let rows = |day: &str| {
        format!("Date,Symbol,Close\n2024-06-04,A,1.5\n{day},Z,70.5\n2024-06-05,A,1.5\n2024-06-06,A,1.5")
    };
    assert_has(
        reader.warnings(&rows("2024-06-03"), ""),
        "recorded for OLD, which had that ticker on their dates, and not for NEW",
    );
    assert_eq!(reader.warnings(&rows("2024-06-04"), ""), "");
}

#[test]
fn an_instant_falls_on_its_day_in_the_zone_that_is_given() {
    let (reader, plain) = (Reader::of("prices"), "date,id,close\n2024-06-03,J,10");
    let file = |stamp: &str| format!("time,id,close\n{stamp},J,10");
    for stamp in ["2024-06-02T15:00:00Z", "2024-06-02 15:00:00+00:00", "1717340400", "1717340400000"] {
        reader.settles(&file(stamp), "--time-zone", "--time-zone Asia/Tokyo", plain);
    }
    for stamp in ["1717372800", "2024-06-03T00:00:00Z", "2024-06-03 00:00:00+09:00", "2024-06-03 15:00"] {
        reader.reads(file(stamp), "", plain).reads(file(stamp), "--time-zone America/New_York", plain);
    }
    Reader::of("ticks").reads(
        "time,id,price\n1717421400250,A,10",
        "",
        "time,id,price\n2024-06-03T13:30:00.25Z,A,10",
    );
}

#[test]
fn volumes_are_rounded_and_one_column_holds_amounts_and_ratios() {
    Reader::of("prices").reads(
        "date,id,close,volume\n2024-06-03,A,10.5,880.250\n2024-06-04,A,10.5,0.75",
        "",
        "date,id,close,volume\n2024-06-03,A,10.5,880\n2024-06-04,A,10.5,1",
    );
    let file = |title: &str| {
        format!(
            "date,action,ticker,{title}\n2024-06-04,dividend,A,4\n2024-06-05,split,A,3:2\n2024-06-06,delisting,A,"
        )
    };
    let plain = "ex_date,id,type,amount,new,old\n2024-06-04,A,dividend,4,,\n2024-06-05,A,split,,3,2\n2024-06-06,A,delisting,,,";
    Reader::of("actions")
        .reads(file("value"), "", plain)
        .reads(file("x"), "--column amount=x --column ratio=x", plain)
        .reads(file("amount"), "--column ratio=amount", plain)
        .refuses("date,action,ticker,value\n2024-06-04,spin off,A,0.5", "", "could be either");
}

#[test]
fn an_exchange_has_its_usual_names_unless_the_log_uses_the_word_itself() {
    let reader = Reader::of("instruments");
    reader.reads(
        "id,currency,exchange\nN,INR,Bombay Stock Exchange\nO,JPY,Tokyo",
        "",
        "id,currency,exchange\nN,INR,XBOM\nO,JPY,XTKS",
    );
    reader
        .shell
        .write("c", "calendar,date,status,through\nTOKYO,2024-01-01,covers,2024-12-31")
        .ok("import calendars c");
    assert_has(
        reader.shell.write("f", "id,currency,exchange\nO,JPY,Tokyo").ok("import instruments f --dry-run"),
        "TOKYO",
    );
    assert_eq!(reader.shell.column("calendars XNSE --from 2025-02-01 --to 2025-02-01", "status"), ["open"]);
}

#[test]
fn holdings_give_closes_without_their_cash_and_follow_a_changed_ticker() {
    let holdings = |euro_weight: u32| {
        format!(
            "Ticker,Name,Asset Class,Weight (%),Shares,Price,Currency\nA,Ay,Equity,40.00,4,10,USD\nE,Ee,Equity,{euro_weight}.00,1,50,EUR\nB,Dollars,Cash,1.00,1,100,USD"
        )
    };
    let reader = Reader::of("prices");
    reader
        .reads(holdings(59), "--set date=2024-06-03", "date,id,close\n2024-06-03,A,10\n2024-06-03,E,50")
        .refuses(holdings(50), "--set date=2024-06-03", "in one currency for all rows|--where");
    reader
        .shell
        .write("t", "id,ticker,date\nA,AX,2024-06-04\nA,AY,2024-07-01\nB,BX,2024-06-04")
        .ok("import instruments t");
    let later = "Ticker,ISIN,Currency\nAX,US0000000002,USD\nAY,US0000000002,USD\nBX,,USD";
    assert_eq!(reader.shell.write("h", later).column("import instruments h", "added"), ["0"]);
    assert_has(
        reader
            .shell
            .write("h", "Ticker,ISIN,Currency,Exchange\nAZ,US0000000002,USD,NYSE")
            .fails(1, "import instruments h"),
        "new ticker",
    );
}

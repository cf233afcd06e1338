//! A column that changes what a row means is read or refused, whatever its title. Any other needs no flag.

use super::reader::Reader;

const DIVIDEND: &str = "ex_date,id,type,amount\n2024-06-06,E,dividend,4";

#[test]
fn a_currency_is_found_by_its_values() {
    let dollars = "ex_date,id,type,amount,currency\n2024-06-06,E,dividend,4,USD";
    Reader::of("actions")
        .reads("Ex Date,Ticker,Dividend,Dividend Currency\n2024-06-06,E,4,USD", "", dollars)
        .reads("Ex Date,Ticker,Dividend,Currency,Trading Currency\n2024-06-06,E,4,USD,EUR", "", dollars)
        .settles(
            "Ex Date,Ticker,Dividend,Paid In\n2024-06-06,E,4,USD",
            "Paid In|--column currency=",
            "--column 'currency=Paid In'",
            dollars,
        )
        .refuses("Ex Date,Ticker,Dividend,Currency,DivCcy\n2024-06-06,E,4,EUR,USD", "", "DivCcy")
        .reads("Ex Date,Ticker,Dividend,Paid In\n2024-06-06,E,4,EUR", "", DIVIDEND)
        .reads(
            "Ex Date,Ticker,Div USD\n2024-06-06,E,4",
            "--set type=dividend --column 'amount=Div USD'",
            dollars,
        )
        .refuses(
            "Ex Date,Ticker,Cents\n2024-06-06,E,400",
            "--set type=dividend --column amount=Cents",
            "in cents",
        )
        .reads(
            "Ex Date,Ticker,Cents\n2024-06-06,E,400",
            "--set type=dividend --column amount=Cents --set multiplier=0.01",
            DIVIDEND,
        );
    let pence = "date,id,close\n2024-06-03,L,1250";
    Reader::of("prices")
        .settles(
            "Date,Ticker,Close,Quoted\n2024-06-03,L,12.5,GBP",
            "Quoted|GBp",
            "--column currency=Quoted",
            pence,
        )
        .reads("Date,Ticker,Close,Unit,Reporting Currency\n2024-06-03,L,1250,pence,USD", "", pence)
        .refuses("Date,Ticker,Close,CCY\n2024-06-03,L,12.5,GBP", "--set currency=GBp", "CCY");
    Reader::of("instruments").settles(
        "Ticker,Currency,Market Currency\nN,USD,CHF",
        "Market Currency",
        "--column 'currency=Market Currency'",
        "id,currency\nN,CHF",
    );
}

#[test]
fn a_row_that_disagrees_is_found_far_below_the_first_rows() {
    let rows: String =
        (0..200).map(|day| format!("{},A,10.5,\n", crate::support::date("2020-01-01") + day)).collect();
    Reader::of("prices").refuses(
        format!("date,id,close,x\n{rows}2024-06-03,A,9.5,EUR\n{}", "2024-06-04,A,10.5,\n".repeat(5)),
        "",
        "line 202|EUR",
    );
}

#[test]
fn a_unit_or_multiplier_is_never_ignored() {
    let yen = "date,base,quote,rate\n2024-06-03,JPY,EUR,0.006";
    Reader::of("fx")
        .settles(
            "BASE,QUOTE,UNIT_MULT,TIME_PERIOD,OBS_VALUE\nJPY,EUR,2,2024-06-03,0.6",
            "UNIT_MULT|per_exponent",
            "--column per_exponent=UNIT_MULT",
            yen,
        )
        .settles(
            "Date,Base,Quote,Množství,Rate\n2024-06-03,JPY,EUR,100,0.6",
            "Množství|--column per=",
            "--column per=Množství",
            yen,
        )
        .reads(
            "BASE,QUOTE,UNIT_MULT,DECIMALS,UNIT,TIME_PERIOD,OBS_VALUE\nJPY,EUR,0,1,EUR,2024-06-03,0.006",
            "",
            yen,
        )
        .refuses(
            "Date,Currency,Against,Rate\n2024-06-03,JPY,USD,150",
            "--set base=EUR",
            "Against|--column base=",
        );
    let close = "date,id,close\n2024-06-03,J,1500";
    Reader::of("prices")
        .settles(
            "Date,Code,Close,PriceScale\n2024-06-03,J,15,100",
            "PriceScale",
            "--column multiplier=PriceScale",
            close,
        )
        .reads("Date,Code,Close,PER,Trading Unit,Face Value\n2024-06-03,J,1500,12.5,100,10", "", close)
        .reads("<TICKER>,<PER>,<DATE>,<CLOSE>\nJ,D,20240603,1500", "", close);
    let rate = "date,id,rate\n2024-06-03,ESTR,0.005";
    Reader::of("rates")
        .settles(
            "date,id,rate,Unit\n2024-06-03,ESTR,0.5,Percent",
            "Unit|multiplier",
            "--set multiplier=0.01",
            rate,
        )
        .reads("date,id,Rate (%)\n2024-06-03,ESTR,0.5", "--column 'rate=Rate (%)'", rate);
}

#[test]
fn the_date_that_counts_is_read() {
    Reader::of("actions")
        .reads("Date,Ticker,Ex-Div Date,Dividend\n2024-06-04,E,2024-06-06,4", "", DIVIDEND)
        .reads("Date,Ticker,exDividendDate,Dividend\n2024-06-04,E,2024-06-06,4", "", DIVIDEND)
        .reads("Date,Ticker,Ex-Dividend,Amount,Type\n2024-06-04,E,20240606,4,Cash", "", DIVIDEND)
        .reads("Date,Ticker,Dividend,Pay Date,recordDate\n2024-06-06,E,4,2024-06-20,2024-06-07", "", DIVIDEND)
        .settles(
            "Date,Ticker,Stichtag,Dividend\n2024-06-04,E,2024-06-06,4",
            "Stichtag",
            "--column ex_date=Stichtag",
            DIVIDEND,
        );
    let close = "date,id,close\n2024-06-03,A,10";
    Reader::of("prices")
        .settles(
            "Date,Ticker,Close,Trade Date\n2024-06-04,A,10,2024-06-03",
            "Trade Date",
            "--column 'date=Trade Date'",
            close,
        )
        .reads("Date,Ticker,Close,Earnings Date\n2024-06-03,A,10,2024-07-30", "", close);
}

#[test]
fn a_type_of_dividend_is_read_or_refused() {
    let row = |title: &str, value: &str| format!("Ex Date,Ticker,Dividend,{title}\n2024-06-06,E,4,{value}");
    let (reader, special) = (Reader::of("actions"), DIVIDEND.replace("dividend", "special_dividend"));
    for (title, value) in [
        ("Dividend Type", "Special"),
        ("dividend_type", "SC"),
        ("Is Special", "true"),
        ("Frequency", "Extra"),
    ] {
        reader.reads(row(title, value), "", &special);
    }
    for (title, value) in [
        ("Dividend Type", "Regular Cash"),
        ("Special", "N"),
        ("Frequency", "4"),
        ("Description", "Extra Space Inc"),
    ] {
        reader.reads(row(title, value), "", DIVIDEND);
    }
    for (title, value) in [
        ("Dividend Type", "Scrip"),
        ("Sub Type", "XQ7"),
        ("Remark", "special dividend"),
        ("Status", "Cancelled"),
        ("Special", "2.5"),
    ] {
        reader.refuses(row(title, value), "", &format!("{title}|--ignore"));
    }
}

#[test]
fn a_market_tells_listings_apart() {
    Reader::of("instruments").reads(
        "Symbol,ISIN,Market,Currency\nP,US00ALFA0006,Euronext Paris,EUR\nQ,US00ALFA0006,Euronext Amsterdam,EUR",
        "",
        "id,isin,exchange,currency\nP,US00ALFA0006,XPAR,EUR\nQ,US00ALFA0006,XAMS,EUR",
    )
    .refuses("Symbol,ISIN,Board,Currency\nP,US00ALFA0006,One,EUR\nQ,US00ALFA0006,Two,EUR", "", "Board|--column");
    let (paris, both) = ("date,id,close\n2024-06-03,E,10", "date,id,close\n2024-06-03,E,10\n2024-06-03,F,11");
    Reader::of("prices")
        .reads("Date,ISIN,Venue,Close\n2024-06-03,DE000ALFA001,XPAR,10\n2024-06-03,DE000ALFA001,Euronext Amsterdam,11", "", both)
        .settles("Date,Ticker,Exchange,Close\n2024-06-03,E,Paris,10\n2024-06-04,E,Xetra,11", "listed on XPAR|--where", "--where Exchange=Paris", paris)
        .reads("Date,Ticker,Exchange,Close\n2024-06-03,A,NASDAQ,10", "", "date,id,close\n2024-06-03,A,10")
        .settles("Date,Ticker,Series,Close\n2024-06-03,E,EQ,10\n2024-06-03,E,N2,99", "Series|--where", "--where Series=EQ", paris);
}

#[test]
fn a_second_identifier_must_agree() {
    let close = "date,id,close\n2024-06-03,A,10";
    Reader::of("prices")
        .reads("Date,Ticker,ISIN,CUSIP,Close\n2024-06-03,A,US0000000002,000000000,10", "", close)
        .settles(
            "Date,Ticker,Ref,Close\n2024-06-03,A,US00ALFA0006,10",
            "Ref|US0000000002",
            "--ignore Ref",
            close,
        )
        .reads(
            "Date,Ticker,ISIN,Close\n2024-06-03,A,US0000000002,10\n2024-06-04,A,US00ALFA0006,9",
            "--skip-unknown",
            close,
        )
        .refuses("Date,Ticker,ISIN,Close\n2024-06-03,B,US0000000002,10", "", "another instrument")
        .refuses("Date,Ticker,CUSIP,Close\n2024-06-03,A,123456789,10", "", "CUSIP")
        .refuses("Date,Symbol,Close\n2024-06-03,B,10", "--id A", "Symbol|another instrument");
    Reader::of("attributes")
        .refuses("date,ticker,isin,score\n2024-06-03,A,US00ALFA0006,1", "", "isin")
        .reads(
            "date,ticker,parent_isin\n2024-06-03,A,US00ALFA0006",
            "",
            "date,id,Parent ISIN\n2024-06-03,A,US00ALFA0006",
        );
}

#[test]
fn an_unadjusted_figure_goes_before_the_plain_one() {
    Reader::of("prices")
        .reads(
            "ticker,date,close,closeadj,closeunadj\nA,2024-06-03,25,24,100",
            "",
            "date,id,close\n2024-06-03,A,100",
        )
        .refuses("ticker,date,close,adjusted\nA,2024-06-03,25,true", "", "--allow-adjusted");
    let file = "date,ticker,value,unadjustedValue\n2024-06-06,E,1,4";
    Reader::of("actions")
        .reads(file, "--set type=dividend", DIVIDEND)
        .refuses(file, "--set type=dividend --column amount=value", "unadjustedValue")
        .settles(
            "Ex Date,Ticker,Type,Amount,Gross Amount\n2024-06-06,E,Cash,3,4",
            "Gross Amount",
            "--column 'amount=Gross Amount'",
            DIVIDEND,
        );
}

#[test]
fn a_vendors_error_text_is_no_value() {
    let reader = Reader::of("attributes");
    let file = |text: &str| format!("date,id,sector,score\n2024-06-03,A,{text},NA\n2024-06-03,B,Energy,5");
    for text in [
        "#N/A Field Not Applicable",
        "#N/A Invalid Security",
        "@NA",
        "$$ER: E100",
        "(Invalid Identifier)",
        "Unable to collect data",
        "nan",
    ] {
        reader.reads(file(text), "", "date,id,sector,score\n2024-06-03,B,Energy,5");
    }
    for text in ["#REF!", "#OVERFLOW", "Err:502"] {
        reader.refuses(file(text), "", "sector|--no-value");
    }
    for text in ["NA", "None", "#1 brand"] {
        let shown = reader.shell.write("f", file(text)).ok("import attributes f --dry-run");
        assert!(shown.contains("3 facts"), "{shown}");
    }
}

#[test]
fn words_that_describe_an_ordinary_dividend_need_no_flag() {
    let reader = Reader::of("actions");
    for (title, value) in [
        ("Dividend Type", "Year-end"),
        ("Dividend Type", "Dividende ordinaire"),
        ("Payment Type", "Wire"),
        ("Security Type", "Common Stock"),
        ("Notes", "No special dividend this year"),
    ] {
        reader.reads(format!("Ex Date,Ticker,Dividend,{title}\n2024-06-06,E,4,{value}"), "", DIVIDEND);
    }
}

#[test]
fn a_line_above_the_header_or_a_title_can_change_every_row() {
    let (table, pence) = ("\nDate,PX_LAST\n2024-06-03,12.5", "date,id,close\n2024-06-03,L,1250");
    Reader::of("prices")
        .settles(
            &format!("Security,L\nCurrency,GBP{table}"),
            "line 2 gives the currency GBP",
            "--set currency=GBP",
            pence,
        )
        .refuses(format!("Closing prices in EUR{table}"), "--id A", "EUR|--skip-line 1")
        .refuses(format!("Adjusted closing prices{table}"), "--id A", "--allow-adjusted")
        .reads("date,id,close,Volume (USD)\n2024-06-03,L,1250,7", "", pence);
    Reader::of("fx").refuses(
        "Unit,1,100\nDate,USD,JPY\n2024-06-03,4.7,2.99",
        "--set quote=MYR",
        "not for one unit",
    );
    for title in ["Dividend (per 10 shares)", "Dividend (%)", "Amount (c)"] {
        let flags = format!("--set type=dividend --column 'amount={title}'");
        Reader::of("actions")
            .refuses(format!("Ex Date,Ticker,{title}\n2024-06-06,E,40"), &flags, "--set multiplier=")
            .reads(
                format!("Ex Date,Ticker,{title}\n2024-06-06,E,40"),
                &format!("{flags} --set multiplier=0.1"),
                DIVIDEND,
            );
    }
}

#[test]
fn a_value_that_says_what_sort_of_figure_a_row_holds_is_heeded() {
    let rate = |title: &str, value: &str| format!("Date,Pair,Rate,{title}\n2024-06-03,JPYEUR,0.6,{value}");
    Reader::of("fx")
        .refuses(rate("Name", "100 Japanese yen"), "", "Name|--set per=")
        .refuses(rate("Maturity", "3M"), "", "spot")
        .refuses(rate("Quotation", "Indirect"), "", "Quotation")
        .reads(
            rate("UNIT_MULT,Unit Multiplier,Money", "2,Hundreds,yen"),
            "--column per_exponent=UNIT_MULT",
            "date,pair,rate\n2024-06-03,JPYEUR,0.006",
        );
    let reader = Reader::of("prices");
    for (title, value) in [
        ("qunit", "100"),
        ("price_type", "split-adjusted"),
        ("adjustflag", "2"),
        ("field", "PX_VOLUME"),
        ("Ex", "US"),
        ("cusip", "802912105"),
    ] {
        reader.refuses(format!("date,ticker,close,{title}\n2024-06-03,E,10,{value}"), "", title);
    }
    let split = "ex_date,id,type,ratio\n2024-06-04,A,split,4";
    Reader::of("actions")
        .refuses(
            "date,ticker,close,split_factor\n2024-06-03,A,499,1\n2024-06-04,A,129,0.25",
            "",
            "old for new",
        )
        .reads("exDate,symbol,ratio,toFactor,fromFactor\n2024-06-04,A,0.25,4,1", "--set type=split", split);
    let (tick, york) = ("time,id,price\n2024-06-03T13:30:01Z,A,10", "--time-zone America/New_York");
    Reader::of("ticks")
        .reads("Date,Time,Symbol,Price\n2024-06-03,09:30:01,A,10", york, tick)
        .reads(
            "Time (UTC),id,price\n2024-06-03 13:30:01,A,10",
            &format!("{york} --column 'time=Time (UTC)'"),
            tick,
        )
        .refuses("time,id,price,timezone\n2024-06-03 13:30:01,A,10,UTC", york, "--time-zone UTC");
}

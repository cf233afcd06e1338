//! A workbook's cell is read as its user sees it.

use super::reader::{Reader, fixture, zip};

/// An .xlsx. Cells stand between bars. One is a text, a number, `NUMBER as FORMAT`, or `=FORMULA` and any stored value after ` is `.
fn workbook(settings: &str, rows: &[&str]) -> Vec<u8> {
    let mut formats = Vec::new();
    let mut cell = |text: &str| match (text.strip_prefix('='), text.split_once(" as ")) {
        (Some(formula), _) => {
            let (formula, value) = formula.split_once(" is ").unwrap_or((formula, ""));
            format!("<c><f>{formula}</f><v>{value}</v></c>")
        }
        (_, Some((number, format))) => {
            formats.push(format.to_string());
            format!(r#"<c s="{}"><v>{number}</v></c>"#, formats.len())
        }
        _ if text.parse::<f64>().is_ok() => format!("<c><v>{text}</v></c>"),
        _ => format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#),
    };
    let rows: String = rows
        .iter()
        .map(|row| format!("<row>{}</row>", row.split('|').map(&mut cell).collect::<String>()))
        .collect();
    let codes: String = (164..)
        .zip(&formats)
        .map(|(id, code)| format!(r#"<numFmt numFmtId="{id}" formatCode="{code}"/>"#))
        .collect();
    let styles: String = (164..164 + formats.len()).map(|id| format!(r#"<xf numFmtId="{id}"/>"#)).collect();
    let link = |kind: &str, target: &str| {
        format!(
            r#"<Relationships><Relationship Id="r" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}" Target="{target}"/></Relationships>"#
        )
    };
    let parts = [
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml")),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "worksheets/sheet1.xml")),
        (
            "xl/workbook.xml",
            format!(r#"<workbook>{settings}<sheets><sheet name="Data" r:id="r"/></sheets></workbook>"#),
        ),
        (
            "xl/styles.xml",
            format!(
                r#"<styleSheet><numFmts>{codes}</numFmts><cellXfs><xf numFmtId="0"/>{styles}</cellXfs></styleSheet>"#
            ),
        ),
        ("xl/worksheets/sheet1.xml", format!("<worksheet><sheetData>{rows}</sheetData></worksheet>")),
    ];
    zip(&parts.each_ref().map(|(name, text)| (*name, text.as_bytes())))
}

#[test]
fn dates_currencies_and_leading_zeros_are_as_they_are_shown() {
    let plain = "date,id,close\n2024-06-03,L,1250\n2024-06-03,000042,7";
    let rows = ["date|id|close", "43984|L|12.5 as [$£-809]#,##0.00", "43984 as yyyy-mm-dd|42 as 000000|7"];
    Reader::of("prices")
        .reads(workbook(r#"<workbookPr date1904="1"/>"#, &rows), "", plain)
        .reads(fixture("formats.xls"), "", plain)
        .refuses(workbook("", &["date|id|close", "45446|A|10 as 0.00 [$€-407]"]), "", "the close is in EUR");
    // The sign of a rate or an attribute says nothing that the row does not.
    Reader::of("fx").reads(
        workbook("", &["date|pair|rate", "45446|EURUSD|1.09 as $0.00"]),
        "",
        "date,pair,rate\n2024-06-03,EURUSD,1.09",
    );
}

#[test]
fn a_percentage_is_a_fraction_and_never_money() {
    let row = |amount: &str| {
        workbook(
            "",
            &["ex_date|id|type|amount|tax_rate", &format!("45446|A|dividend|{amount}|0.26375 as 0%")],
        )
    };
    Reader::of("actions")
        .reads(row("2"), "", "ex_date,id,type,amount,tax_rate\n2024-06-03,A,dividend,2,0.26375")
        .refuses(row("0.05 as 0.0%"), "", "\"5%\" is not an amount");
}

#[test]
fn a_formula_counts_only_with_its_value() {
    let book = |settings: &str, open: &str, close: &str| {
        workbook(settings, &["date|id|open|close", &format!("45446|A|{open}|{close}")])
    };
    Reader::of("prices")
        .reads(book("", "=1+1", "=25*2 is 50"), "", "date,id,close\n2024-06-03,A,50")
        .refuses(book("", "2", "=25*2"), "", "D2|formula")
        .refuses(book(r#"<calcPr fullCalcOnLoad="1"/>"#, "2", "=25*2 is 0"), "", "D2|formula");
}

#[test]
fn a_whole_day_in_a_cell_that_shows_times_is_midnight() {
    let book = |format: &str| workbook("", &["time|id|price", &format!("45447 as {format}|A|10")]);
    Reader::of("ticks")
        .reads(
            book("yyyy-mm-dd hh:mm"),
            "--time-zone Europe/Berlin",
            "time,id,price\n2024-06-03T22:00:00Z,A,10",
        )
        .refuses(book("yyyy-mm-dd"), "--time-zone Europe/Berlin", "is not a time");
}

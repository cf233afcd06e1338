//! Exchanges, by the names that vendors give them.

use super::words::fold;

/// Words that many names share, and that some vendors leave out.
const FILLER: &str = "the|of|de|do|di|and|stock|exchange|exchanges|securities|market|markets|all|main|board|equities|\
inc|ltd|limited|llc|plc|ag|sa|asa|ab|a|s|se|co|bolsa|valores|borsa|börse|boerse|bourse|bors|børs|bursa|cash|omx";

/// A line for each exchange: its MIC, and then its names without the filler. NSE, BSE, SSE and TSE each stand for several.
const EXCHANGES: &str = "\
ARCX|nyse arca|nysearca|arca
ASEX|athens|athex
BATS|cboe bzx|bats|bzx|cboe bats|bats bzx|cboe bzx u
BVMF|b3|bovespa|bm fbovespa|sao paulo|são paulo|b3 brasil balcão|xbsp
ROCO|taipei|gretai
XAMS|euronext amsterdam|nyse euronext euronext amsterdam|amsterdam
XASE|nyse american|nyseamerican|nyse mkt|amex|american|nyse amex
XASX|asx|australian|sydney
XBKK|thailand|bangkok
XBOG|colombia
XBOM|bombay|bse india
XBRU|euronext brussels|nyse euronext euronext brussels|brussels|euronext bruxelles
XBUD|budapest
XCSE|nasdaq copenhagen|nordic copenhagen|copenhagen
XDUB|euronext dublin|irish|dublin
XETR|xetra|deutsche xetra
XEUR|eurex|eurex deutschland
XFRA|frankfurt|frankfurter wertpapierbörse
XHEL|nasdaq helsinki|helsinki
XHKG|hkex|hkse|sehk|hong kong|hong kong clearing|hongkong
XICE|nasdaq iceland|iceland
XIDX|indonesia|jakarta
XIST|istanbul
XJSE|jse|johannesburg
XKLS|malaysia|kuala lumpur
XKOS|kosdaq|korea kosdaq
XKRX|krx|kospi|korea|korea kospi
XLIM|lima
XLIS|euronext lisbon|nyse euronext euronext lisbon|lisbon|euronext lisboa
XLON|lse|london
XLUX|luxembourg
XMAD|madrid|bme
XMEX|bmv|mexicana|mexican|mexico
XMIL|italiana|euronext milan|milan|milano
XNAS|nasdaq|nasdaqgs|nasdaqgm|nasdaqcm|nasdaq gs|nasdaq gm|nasdaq cm|nasdaq global select|nasdaq global|nasdaq capital
XNSE|national india|nse india
XNYS|nyse|new york
XNZE|nzx|new zealand
XOSL|oslo|euronext oslo
XPAR|euronext paris|nyse euronext euronext paris|paris
XPHS|philippine
XPRA|prague
XSAU|saudi|tadawul
XSES|sgx|singapore
XSGO|santiago|comercio santiago
XSHE|shenzhen|szse
XSHG|shanghai
XSTO|nasdaq stockholm|nasdaq nordic|stockholm
XSTU|stuttgart
XSWX|six|six swiss|swiss
XTAE|tase|tel aviv
XTAI|twse|taiwan
XTKS|tokyo
XTSE|tsx|toronto
XTSX|tsx venture|tsxv
XWAR|warsaw
XWBO|wiener|vienna|wien";

/// These always mean the exchange, even where a log has a calendar of that name.
const RESERVED: &str = "asx|eurex|hkex|lse|nasdaq|nyse|nzx|sgx|six|tase|tsx|xetra";

/// MICs under which one ticker is one security at one price.
const ONE_MARKET: [&str; 7] = [
    "XNYS XNAS XNGS XNMS XNCM XASE ARCX BATS",
    "XTKS XJPX",
    "XMIL MTAA",
    "XDUB XMSM",
    "XWBO WBAH",
    "ASEX XATH",
    "XKRX XKOS",
];

fn lines() -> impl Iterator<Item = (&'static str, &'static str)> {
    EXCHANGES.lines().filter_map(|line| line.split_once('|'))
}

fn without_filler(name: &str) -> String {
    let folded = fold(name);
    let current = folded.split(" formerly ").next().unwrap_or_default();
    current
        .split(' ')
        .filter(|word| FILLER.split('|').all(|filler| filler != *word))
        .collect::<Vec<_>>()
        .join(" ")
}

/// The MIC of the exchange that a name stands for. An abbreviation may follow the name in brackets.
pub(crate) fn by_name(text: &str) -> Option<&'static str> {
    [text, text.split('(').next().unwrap_or(text)].into_iter().map(without_filler).find_map(|key| {
        lines().find(|(_, names)| names.split('|').any(|name| name == key)).map(|(mic, _)| mic)
    })
}

/// The MIC of a known exchange, from its name or from the MIC itself.
pub(crate) fn known(text: &str) -> Option<&'static str> {
    let mut mics = lines().map(|(mic, _)| mic).chain(ONE_MARKET.iter().flat_map(|mics| mics.split(' ')));
    mics.find(|mic| mic.eq_ignore_ascii_case(text)).or_else(|| by_name(text))
}

/// The same as [`known`], with the short codes of vendors. Those that are also a country's stand for its main exchange.
pub(crate) fn by_code(text: &str) -> Option<&'static str> {
    const CODES: &str = "XNYS US UN UW UQ NYQ NMS NGM NCM ASE PCX|XLON LN|XETR GY GER|XPAR FP PAR|XAMS AMS|XTKS JT|XHKG HK HKG|XTSE CT TOR|XASX AU";
    let mut lines = CODES.split('|').filter_map(|line| line.split_once(' '));
    known(text)
        .or_else(|| lines.find(|(_, codes)| codes.split(' ').any(|code| code == text)).map(|(mic, _)| mic))
}

pub(crate) fn is_reserved(text: &str) -> bool {
    RESERVED.split('|').any(|name| name.eq_ignore_ascii_case(text))
}

pub(crate) fn is_one_market(one: &str, other: &str) -> bool {
    one == other
        || ONE_MARKET.iter().any(|mics| [one, other].iter().all(|mic| mics.split(' ').any(|own| own == *mic)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_exchange_is_found_with_or_without_the_usual_words() {
        for (mic, names) in lines() {
            names
                .split('|')
                .for_each(|name| assert_eq!(by_name(&format!("The {name} Exchange")), Some(mic), "{name}"));
        }
        for (name, mic) in [
            ("Stock Exchange of Hong Kong", "XHKG"),
            ("Hong Kong Exchanges And Clearing Ltd", "XHKG"),
            ("Omx Nordic Exchange Copenhagen A/S", "XCSE"),
            ("Nasdaq Omx Nordic", "XSTO"),
            ("Deutsche Börse Xetra", "XETR"),
            ("Warsaw Stock Exchange/Equities/Main Market", "XWAR"),
            ("Cboe BZX formerly known as BATS", "BATS"),
            ("Korea Exchange (Stock Market)", "XKRX"),
            ("Korea Exchange (Kosdaq)", "XKOS"),
            ("Tokyo Stock Exchange (TSE)", "XTKS"),
            ("Bolsa Mexicana De Valores", "XMEX"),
            ("National Stock Exchange Of India", "XNSE"),
            ("Oslo Bors Asa", "XOSL"),
        ] {
            assert_eq!(by_name(name), Some(mic), "{name}");
        }
        assert_eq!(["TSE", "Stock Exchange", "Euronext", ""].map(by_name), [None; 4]);
    }
}

use super::universe::{Universe, chosen, percent};

const CLUSTERS: [&str; 7] = [
    "Pharmaceutical & Life Science",
    "Medical Devices and Services",
    "Financial Planning",
    "Healthcare Facilities and Services",
    "Active Lifestyle",
    "Healthy Nutrition",
    "Personal Care",
];

const UNIVERSE: Universe = Universe {
    rulebook: "ecpi-silver-economy",
    base_date: "2024-01-05",
    selection: "2024-07-05",
    usual: "currency=EUR|country=US|exchange=XETR|close=100|traded=50000000|shares_outstanding=90000000|esg_rating=EE|silver_cluster=Personal Care",
    fillers: || {
        let stock = |place: usize| {
            format!(
                "silver_cluster={}|country={}|shares_outstanding=6000000",
                CLUSTERS[place / 16],
                ["DE", "FR", "IT"][place % 3]
            )
        };
        (0..7 * 16).map(stock).collect()
    },
};

#[test]
fn screens() {
    let coal = |more: &str| {
        format!(
            "coal_involved=true|coal_revenue=0.049|coal_transport_revenue=0.099|coal_enabling_revenue=0.249|{more}"
        )
    };
    let shale = |more: &str| {
        format!(
            "unconventional_involved=true|unconventional_revenue=0.049|unconventional_enabling_revenue=0.249|{more}"
        )
    };
    let oil = |more: &str| {
        format!("oil_gas_involved=true|oil_gas_revenue=0.049|oil_gas_enabling_revenue=0.249|{more}")
    };
    let power = |more: &str| format!("power_involved=true|{more}");
    const SHALE: &str = "Unconventional oil and gas";
    UNIVERSE.check_screens(&[
        ("Theme", "silver_cluster=Active Lifestyle", "silver_cluster=Other"),
        ("Developed market", "exchange=XLUX|country=BR", "exchange=XWAR"),
        ("Size", "shares_outstanding=5000000", "shares_outstanding=4999999"),
        ("Size", "later.shares_outstanding=4000000", "later.shares_outstanding=3999999"),
        ("Liquidity", "traded=5000000", "traded=4999900"),
        ("Liquidity", "later.traded=4000000", "later.traded=3999900"),
        ("Norms", "norms_violation=false", "norms_violation=true"),
        ("ESG rating", "esg_rating=E", "esg_rating=E-"),
        ("Tobacco", "tobacco_revenue=0.05", "tobacco_revenue=0.051"),
        ("Controversial weapons", "controversial_weapons=false", "controversial_weapons=true"),
        ("Weapons", "weapons_revenue=0.05", "weapons_revenue=0.051"),
        ("Coal", &coal(""), &coal("coal_revenue=0.05")),
        ("Coal", "coal_revenue=0.9", &coal("coal_transport_revenue=0.1")),
        ("Coal", &coal("coal_expansion=false"), &coal("coal_enabling_revenue=0.25")),
        ("Coal", &coal("coal_revenue=|sbti_target=true"), &coal("coal_enabling_revenue=")),
        ("Coal", &coal("coal_revenue=0.9|sbti_target=true"), &coal("coal_expansion=true|sbti_target=true")),
        ("Coal", &coal("coal_output_rising=false"), &coal("coal_output_rising=true|sbti_target=true")),
        (SHALE, &shale(""), &shale("unconventional_revenue=0.05")),
        (
            SHALE,
            &shale("unconventional_revenue=0.9|sbti_target=true"),
            &shale("unconventional_enabling_revenue=0.25"),
        ),
        (
            SHALE,
            &shale("unconventional_expansion=false"),
            &shale("unconventional_expansion=true|sbti_target=true"),
        ),
        (SHALE, &shale("unconventional_output_rising=false"), &shale("unconventional_output_rising=true")),
        ("Oil and gas", &oil(""), &oil("oil_gas_revenue=0.05")),
        ("Oil and gas", &oil("oil_gas_revenue=0.9|sbti_target=true"), &oil("oil_gas_enabling_revenue=0.25")),
        ("Oil and gas", &oil("oil_gas_output_rising=true"), &oil("oil_gas_expansion=true|sbti_target=true")),
        ("Power", &power("power_revenue=0.049"), &power("power_revenue=0.05")),
        ("Power", &power("power_contributing_revenue=0.501"), &power("power_contributing_revenue=0.5")),
        ("Power", &power("sbti_target=true"), &power("sbti_target=true|power_expansion=true")),
        (
            "Power",
            &power("sbti_target=true|power_output_rising=false"),
            &power("sbti_target=true|power_output_rising=true"),
        ),
    ]);
}

#[test]
fn fifteen_or_fourteen_of_each_cluster_make_a_hundred() {
    let review = UNIVERSE.of(&(UNIVERSE.fillers)()).review("2024-01-05").unwrap();
    let each = [15, 15, 14, 14, 14, 14, 14].map(|count| "+".repeat(count) + &"-".repeat(16 - count));
    assert_eq!((chosen(&review, 7 * 16), percent(&review, 0)), (each.concat(), "1.000".into()));
}

#[test]
fn a_cluster_takes_the_seven_largest_of_one_country() {
    let stocks =
        [&["shares_outstanding=80000000"][..], &[""; 7], &["silver_cluster=Active Lifestyle"]].concat();
    assert_eq!(chosen(&UNIVERSE.with(&stocks).review("2024-01-05").unwrap(), 9), "-++++++++");
}

#[test]
fn each_date_moves_past_a_holiday() {
    let schedule = UNIVERSE.with(&[""]).schedule("2027-01-01", "2027-12-31").unwrap();
    assert_eq!(schedule, ["2027-01-04 2027-01-11 2027-01-15", "2027-07-02 2027-07-12 2027-07-16"]);
}

#[test]
fn it_holds_the_most_liquid_line_of_each_company() {
    let world = UNIVERSE.with(&["issuer=Twin|traded=40000000", "issuer=Twin|shares_outstanding=80000000"]);
    assert_eq!(chosen(&world.review("2024-01-05").unwrap(), 2), "-+");
}

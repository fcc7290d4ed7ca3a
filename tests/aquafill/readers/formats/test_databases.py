import pytest

REJECTED = "rejected by the source"


@pytest.mark.parametrize(
    "header",
    [
        "code_station;date_prelevement;libelle_parametre;symbole_unite;resultat;code_remarque;code_qualification",
        "CdStationMesureEauxSurface;DatePrel;LbLongParamètre;SymUniteMesure;RsAna;CdRqAna;CdQualAna",
    ],
)
def test_sandre_remarks_tell_limits_from_measurements(read, header):
    rows = ("12.5;1;1", "0.5;10;1", "80;3;3", "7;1;2")
    found = read(
        "\n".join([header, *(f"0400;2020-0{at}-15;Nitrates;mg(NO3)/L;{row}" for at, row in enumerate(rows, 1))])
    )
    assert (found.values, found["flag"]) == ([12.5, "<0.5", ">80", REJECTED], [1, 1, 3, 4])


def test_sandre_remarks_in_words(read):
    rows = ("9;Résultat > seuil de quantification et < au seuil de saturation", "1;Résultat < seuil de détection")
    header = "code_station;date_prelevement;libelle_parametre;resultat;mnemo_remarque\n"
    assert read(header + "".join(f"1;2020-01-15;Zinc;{row}\n" for row in rows)).values == [9, "<1"]


def test_waterbase(read):
    found = read(
        "monitoringSiteIdentifier,observedPropertyDeterminandLabel,procedureAnalysedMatrix,resultUom,"
        "phenomenonTimeSamplingDate,resultObservedValue,resultQualityObservedValueBelowLOQ,procedureLOQValue\n"
        "XX1,Lead,W,ug/L,20200115,1.5,0,0.2\nXX1,Lead,W-DIS,ug/L,20200115,0.2,1,0.2\n"
    )
    assert (found["parameter"], found.values) == (["Lead, W", "Lead, W-DIS"], [1.5, "<0.2"])


def test_datastream(read):
    found = read(
        "MonitoringLocationID,ActivityType,ActivityStartDate,ActivityDepthHeightMeasure,ActivityDepthHeightUnit,"
        "CharacteristicName,MethodSpeciation,ResultValue,ResultUnit,ResultDetectionCondition,"
        "ResultDetectionQuantitationLimitMeasure,ResultDetectionQuantitationLimitUnit\n"
        "L1,Sample-Routine,2020-01-15,-10,ft,Nitrate,as N,,,Below Detection/Quantification Limit,0.02,mg/L\n"
    )
    assert (found["station", "depth", "parameter", "unit"], found.values) == (
        [("L1", "-3.048 m", "Nitrate as N", "mg/L")],
        ["<0.02"],
    )


def test_ocean_data_view(read):
    found = read(
        "//<Version>ODV Spreadsheet V4.0</Version>\n//\n"
        "Cruise|Station|Type|yyyy-mm-ddThh:mm:ss.sss|Longitude [degrees_east]|Latitude [degrees_north]|Bot. Depth [m]|"
        "Depth [m]|QV:SEADATANET|Phosphate [umol/l]|QV:SEADATANET|Temperature [degC]|QV:ODV:Temperature\n"
        "C1|1|B|2020-05-04T10:00:00.000|10.5|57.5|40|1|1|0.02|Q|9.5|1\n|||||||20|1|0.6|1|6.5|8\n"
        "C2|1|B|2020-06-04T10:00:00.000|12.5|55.5|20|1|1|0.3|3|14.5|0\n".replace("|", "\t")
    )
    assert found["station", "depth"][::2] == [("1 (C1)", "1 m"), ("1 (C1)", "20 m"), ("1 (C2)", "1 m")]
    assert (found.values, found["flag"]) == (["<0.02", 9.5, 0.6, REJECTED, 0.3, 14.5], [2, 2, 1, 4, 3, 1])
    assert found.times[2] == "2020-05-04 10:00"


def test_aquo_from_waterinfo(read):
    found = read(
        "MEETPUNT_IDENTIFICATIE;LOCATIE_CODE;GROOTHEID_ CODE;PARAMETER_ CODE;EENHEID_CODE;HOEDANIGHEID_CODE;"
        "COMPARTIMENT_CODE;WAARNEMINGDATUM;WAARNEMINGTIJD (MET/CET);LIMIETSYMBOOL;NUMERIEKEWAARDE;"
        "KWALITEITSOORDEEL_CODE;BEMONSTERINGSHOOGTE;REFERENTIEVLAK\n"
        "Sluis;SLS;CONCTTE;Zn;ug/l;nf;OW;01-07-2022;10:00:00;<;0,5;Normale waarde;-100;WATSGL\n"
        "Sluis;SLS;MASSFTE;Zn;mg/kg;dg;ZS;01-07-2022;10:00:00;;80;Nieuw oordeel;-999999999;NVT\n"
        "Sluis;SLS;T;;oC;NVT;OW;01-07-2022;10:00:00;;18,5;In de tijd geïnterpoleerde waarde;-250;NAP\n"
        "Sluis;SLS;T;;oC;NVT;OW;02-07-2022;10:00:00;;999999999;Hiaat waarde;-250;NAP\n"
    )
    assert found["station", "depth", "parameter", "flag"] == [
        ("SLS", "100 cm", "Zn, nf", 1),
        ("SLS", None, "Zn, MASSFTE, dg, ZS", 2),
        ("SLS", "NAP -250 cm", "T", 9),
    ]
    assert (found.values[:2], set(found.times)) == (["<0.5", 80], {"2022-07-01 09:00"})


def test_aquo_takes_the_date_that_is_filled(read):
    found = read(
        "MeetobjectCode;Monsterophaaldatum;Begindatum;Begintijd;GrootheidCode;ParameterCode;Numeriekewaarde;EenheidCode;"
        "KwaliteitsoordeelCode\nNL1;;2022-07-01;10:00:00;CONCTTE;Cl;40;mg/l;0\nNL1;2022-08-01;;;pH;;2;DIMSLS;71\n"
    )
    assert (found.times, found["flag"]) == (["2022-07-01 10:00", "2022-08-01 00:00"], [1, 4])


def test_kiwis(read):
    found = read(
        "#station_name;Weir\n#parametertype_name;Conductivity\n#ts_unitsymbol;mS/cm\n#station_no;0042\n#rows;2\n"
        "#Timestamp;Value;Interpolation Type;Quality Code\n"
        "2020-01-01T00:00:00.000+01:00;1.250;102;1\n2020-01-01T03:00:00.000+01:00;12;102;1\n"
    )
    assert found["station", "parameter", "unit", "flag"] == [("0042", "Conductivity", "mS/cm", 2)] * 2
    assert (found.values, found.times[0]) == ([1.25, 12], "2019-12-31 23:00")


def test_a_series_from_aquarius(read):
    found = read(
        "# Time series identifier: Chloride.Mean@0441\n# Value units: mg/L\n# Value parameter: Chloride, dissolved\n"
        "ISO 8601 UTC, Timestamp (UTC-06:00), Value, Approval Level, Grade, Qualifiers\n"
        "2015-09-25T06:00:00Z, 2015-09-25 00:00:00, 12.5, Working, 50, \n"
    )
    assert found["station", "parameter", "unit", "value"] == [("0441", "Chloride, dissolved", "mg/L", 12.5)]
    assert found.times == ["2015-09-25 06:00"]


@pytest.mark.parametrize(
    "header",
    [
        "NPDES Permit Number,Outfall Number,Monitoring Location Code,Parameter Description,Monitoring Period Date,"
        "Limit Value,Statistical Base,DMR Value,DMR Value Unit",
        "npdes_id,perm_feature_nmbr,monitoring_location_code,parameter_desc,monitoring_period_end_date,"
        "limit_value_nmbr,statistical_base_short_desc,dmr_value_nmbr,dmr_unit_desc",
    ],
)
def test_discharge_monitoring_reports(read, header):
    rows = ("1,Zinc,01/31/2024,30,MO AVG,12", "1,Zinc,01/31/2024,45,DAILY MX,19", "G,Zinc,01/31/2024,,MO AVG,<5")
    found = read("\n".join([header, *(f"XX0001,001,{row},ug/L" for row in rows)]))
    assert found["station", "parameter"] == [
        ("XX0001-001-1", "Zinc, MO AVG"),
        ("XX0001-001-1", "Zinc, DAILY MX"),
        ("XX0001-001-G", "Zinc, MO AVG"),
    ]
    assert found.values == [12, 19, "<5"]

"""Small files in the formats that utilities export, with invented readings."""

import io
import json
import zipfile
from datetime import date, timedelta

import pandas as pd

DAYS = [date(2024, 3, 1) + timedelta(days=step) for step in range(24)]
DATES = [day.isoformat() for day in DAYS]
NORTH = [round(40 + (step * 7) % 11 + step / 10, 1) for step in range(24)]
SOUTH = [round(70 - (step * 5) % 13 + step / 10, 1) for step in range(24)]


def csv_file(values=NORTH):
    rows = [f"{day},{value}\n" for day, value in zip(DATES, values, strict=True)]
    return "".join(["date,fill_pct\n", *rows]).encode()


def zip_file(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def parquet_file(frame=None):
    if frame is None:
        frame = pd.DataFrame({"date": DAYS, "fill_pct": NORTH})
    return frame.to_parquet()


def rdb_table(site, columns):
    """One site's part of a USGS download. `columns` has the values under each column's name."""
    header = ["agency_cd", "site_no", "datetime"]
    for name in columns:
        header += [name, f"{name}_cd"]
    rows = [["#"], [f"# Data provided for site {site}"], header, ["5s", "15s", "20d", *["14n", "10s"] * len(columns)]]
    for day, *values in zip(DATES, *columns.values(), strict=True):
        rows.append(["USGS", site, day, *(cell for value in values for cell in (str(value), "P"))])
    return "".join("\t".join(row) + "\n" for row in rows)


def waterml_series(site, variable, values, statistic="Mean"):
    records = [
        {"value": str(value), "qualifiers": ["P"], "dateTime": f"{day}T00:00:00.000"}
        for day, value in zip(DATES, values, strict=False)
    ]
    return {
        "sourceInfo": {"siteName": f"LAKE {site}", "siteCode": [{"value": site}]},
        "variable": {"variableName": variable, "noDataValue": -8888.0, "options": {"option": [{"value": statistic}]}},
        "values": [{"value": records}],
    }


def waterml_file(*series):
    return json.dumps({"value": {"timeSeries": series}})


def pi_series(location, parameter, values, flag=0):
    events = "".join(
        f'<event date="{day}" time="00:00:00" value="{value}" flag="{flag}"/>\n'
        for day, value in zip(DATES, values, strict=False)
    )
    return (
        f"<series><header><locationId>{location}</locationId><parameterId>{parameter}</parameterId>"
        f"<missVal>-8888.0</missVal><units>%</units></header>\n{events}</series>\n"
    )


def pi_file(*series, zone="<timeZone>1.0</timeZone>"):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<TimeSeries xmlns="http://www.wldelft.nl/fews/PI">{zone}{"".join(series)}</TimeSeries>'
    )


def zrxp_block(station, parameter, values, layout="(timestamp,value)", row="{time} {value}"):
    header = (
        f"#ZRXPVERSION3014.03|*|SANR{station}|*|CNAME{parameter}|*|\n#TZUTC+1|*|RINVAL-8888|*|\n#LAYOUT{layout}|*|\n"
    )
    rows = [row.format(time=f"{day:%Y%m%d}000000", value=value) for day, value in zip(DAYS, values, strict=False)]
    return header + "".join(f"{line}\n" for line in rows)

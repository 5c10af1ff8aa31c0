"""A place's people, deaths, mobility and measures, read from the published files."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import mesa_behavior as mb

FATALITY = np.array([0.00161, 0.00695, 0.0309, 0.0309, 0.0844, 0.161, 0.595, 1.93, 4.28, 7.8]) / 100
MOBILITY = ["retail_and_recreation", "grocery_and_pharmacy", "transit_stations", "workplaces"]
MOBILITY += ["residential"]
DAY = pd.Timedelta(days=1)


@dataclass
class Place:
    key: str
    name: str
    start: pd.Timestamp
    contacts: mb.ContactMatrix
    deaths: pd.Series  # daily, within the window
    activity: pd.Series  # daily: 1 + the change in mobility
    stringency: pd.Series

    @property
    def city(self) -> dict:
        """The keywords of `EpidemicModel` that every rule shares. The fits replace some values."""
        disease = mb.SEIR(
            r0=3,
            latent_period=4,
            infectious_period=2.5,
            fatality=mb.By("group", pd.Series(FATALITY, self.contacts.sizes.index)),
            death_delay=mb.Duration(16, shape=4),
        )
        return {"disease": disease, "contacts": self.contacts, "start": self.start}

    @property
    def activity_in_window(self) -> pd.Series:
        return self.activity[self.deaths.index[0] : self.deaths.index[-1]]


def read_place(row, data: Path, tracker: Path) -> Place:
    """`row` is a line of places.csv."""
    folder, first = data / row.place, pd.Timestamp(row.first)
    report = folder / "google-mobility-report/google_mobility_data.csv"
    changes = [mb.read_series(report, f"{kind}_percent_change_from_baseline") for kind in MOBILITY]
    level = {"CountryCode": "NAT", "RegionCode": "STATE", "CityCode": "CITY"}[row.tracker_column]
    where = {row.tracker_column: row.tracker_code, "Jurisdiction": f"{level}_TOTAL"}
    deaths = mb.read_series(folder / "epi-data/epi_data.csv", "new_deaths")
    return Place(
        row.place,
        row.name,
        first - 28 * DAY,
        mb.ContactMatrix(
            folder / "contact_matrix/contact_matrix.npz", folder / "population-data/pop_data_Nk.csv"
        ),
        deaths[first + DAY : row.last],
        1 + pd.concat(changes, axis=1).mean(axis=1) / 100,
        mb.read_series(tracker, where=where)[: row.last],
    )

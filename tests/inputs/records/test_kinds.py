"""The kinds of failures and of boundaries, in a utility's own language."""

import pandas as pd
import pytest

import leakmap
from support import found, lines, points

BALANCE = pd.DataFrame([{"dma_id": "A", "mains_km": 10, "connections": 500}])


def audit(header, kinds):
    log = pd.DataFrame(
        {"dma_id": "A", "date": pd.date_range("2023-02-01", periods=len(kinds), freq="MS"), header: kinds}
    )
    return leakmap.audit(BALANCE, failures=log, date_from="2023", date_to="2023")


@pytest.mark.parametrize(
    ("header", "main", "service"),
    [
        ("Tipo de elemento", "Red", "Acometida"),
        ("Tipo", "Rede", "Ligação"),
        ("Type", "Canalisation", "Branchement"),
        ("Art", "Rohrnetz", "Hausanschluss"),
        ("Tipologia", "Condotta", "Allacciamento"),
    ],
)
def test_services_do_not_count_as_mains(header, main, service):
    rates = audit(header, [main, service, service]).failure_rates
    assert rates[(rates.dma_id == "A") & (rates.asset_type == "mains")].failures.max() == 1


def test_services_beside_a_word_that_is_not_known_are_a_warning():
    assert '"Tipo", 2 failures' in found(audit("Tipo", ["RD", "Ramal", "Ramal"]), "unused_column").detail.item()


def test_an_empty_log_is_a_warning():
    assert "no rows" in found(audit("Type", []), "bad_value").detail.item()


def trace(**columns):
    """A source, a meter, and two valves, of which the second is closed: the last 300 m have no supply."""
    boundaries = points((0, 0), (100, 0), (300, 0), (700, 0), **columns)
    return leakmap.trace(mains=lines([(0, 0), (1000, 0)]), boundaries=boundaries)


@pytest.mark.parametrize(
    "columns",
    [
        {"Tipo": ["Depósito", "Contador", "Válvula abierta", "Válvula cerrada"]},
        {"Tipo": ["Reservatório", "Macromedidor", "Registro", "Registro"], "Estado": [None, None, "Aberto", "Fechado"]},
        {"Type": ["Forage", "Compteur", "Vanne", "Vanne"], "État": [None, None, "Ouverte", "Fermée"]},
        {"Art": ["Hochbehälter", "Zonenzähler", "Schieber nicht geschlossen", "Trennschieber"]},
        {"Tipo": ["Serbatoio", "Misuratore", "Valvola aperta", "Saracinesca chiusa"]},
    ],
)
def test_boundaries(columns):
    result = trace(**columns)
    assert sorted(result.dmas.mains_km) == pytest.approx([0.1, 0.6], abs=1e-3)


def test_kinds_under_a_header_of_their_own_are_proposed():
    result = trace(Elemento=["Depósito", "Contador", "Válvula abierta", "Válvula cerrada"])
    assert "boundaries.kind" in found(result, "unused_column").remedy.item()


def test_so_are_statuses():
    result = trace(kind=["source", "meter", "valve", "valve"], Situación=[None, None, "Abierta", "Cerrada"])
    assert "boundaries.status" in found(result, "unused_column").remedy.item()

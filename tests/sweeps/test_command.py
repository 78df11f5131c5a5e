import csv
import io
import os
from concurrent.futures import ProcessPoolExecutor

import pytest
from support import cli

import symbolic_arq as arq
from symbolic_arq.cli import workers
from symbolic_arq.sweeps import plot


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows(line):
    run = cli(f"sweep {line}")
    assert run.code == 0, run.err
    return list(csv.DictReader(io.StringIO(run.out)))


def test_a_repeated_q_gives_two_curves():
    table = rows("--los 0.5 --snr-db 0:5:5 --q 3,2,2,2 --q 2,2,2,3 --q 2")
    assert [(row["curve"], row["q"]) for row in table[::2]] == [
        ("0", "3 2 2 2"),
        ("1", "2 2 2 3"),
        ("2", "2 2 2 2"),
    ]


@pytest.mark.parametrize(
    ("others", "name", "points", "values"),
    [
        ("--los 0.1,0.5 --snr-db 10,13 --combining chase", "rate", "0.5:1.5:0.5", ["0.5", "1", "1.5"]),
        ("--snr-db 10 --rate 1,2 --scheme counter:1", "los", "0:0.5:0.5", ["0", "0.5"]),
        ("--los 0 --snr-db 10", "blocklength", "100,500", ["100", "500"]),
    ],
)
def test_each_point_is_what_pdp_gives_there(others, name, points, values):
    table = rows(f"{others} --q 3,2 --{name} {points}" + f" --over {name}" * ("," in points))
    assert [row[name] for row in table] == values
    for row in table:
        assert row["pdp"] == cli(f"pdp {others} --q 3,2 --{name} {row[name]} --json").json()["pdp"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--los 0.5 --snr-db 0:9 --rate 0.5:3:0.5 --q 2", "one parameter, not --snr-db and --rate"),
        ("--los 0.5 --rate 0.5:3:0.5 --q 2", "need an SNR"),
        ("--k-factor 0:9 --snr-db 3 --q 2", "A sweep runs over --snr-db, --rate"),
        ("--k-factor 3 --los 0:1:0.5 --snr-db 3 --q 2", "not by --los and --k-factor"),
        ("--outage 0.1 --rate 1:2 --q 2", "no rate"),
        ("--los 0.5 --snr-db 3 --q 2 --over rate", "takes its points from --rate"),
        ("--los 0.5 --snr-db 0:9 --q 2,2 --q 2,2,2", "3 hops but 2 values"),
        ("--los 0.5 --snr-db 0:9 --q 2 --target 1e-5", "Give --plot"),
        ("--los 0.5 --snr-db 0:9 --q 2 --ylim 0,1 --plot p.pdf -o t.csv", "above 0"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(line, cause):
    run = cli(f"sweep {line}")
    assert (run.code, run.out, os.listdir()) == (2, "", [])
    assert cause in run.err


@pytest.mark.parametrize(
    ("options", "scale", "lowest"),
    [("--los 0.5", "log", 1e-4), ("--los 0.999", "linear", -354), ("--los 0.999 --ylim 1e-9:1", "log", 1e-9)],
)
def test_the_plot_leaves_the_true_axis_only_to_show_every_value(options, scale, lowest, monkeypatch):
    figures = []
    monkeypatch.setattr(plot, "saved", lambda figure, path: figures.append(figure))
    assert cli(f"sweep {options} --snr-db 0:20:10 --q 1 --target 1e-4 --plot p.eps") == (0, "", "")
    [axes] = figures[0].axes
    assert axes.get_yscale() == scale and axes.get_ylim()[0] <= lowest


@pytest.mark.parametrize(("processors", "used"), [(128, 61), (8, 8)])
def test_more_jobs_than_the_system_allows_become_fewer(processors, used, monkeypatch, capsys):
    sizes, create = [], ProcessPoolExecutor.__init__

    def as_on_windows(pool, count, context):
        if count > 61:
            raise ValueError("max_workers must be <= 61")
        sizes.append(count)
        create(pool, count, context)

    monkeypatch.setattr(ProcessPoolExecutor, "__init__", as_on_windows)
    monkeypatch.setattr(workers, "_start", lambda pool, count: None)
    monkeypatch.setattr(os, "cpu_count", lambda: processors)
    with workers.workers(64):
        assert sizes == [used]
    assert f"runs {used} workers" in capsys.readouterr().err


def test_a_system_without_worker_processes_gets_a_message(monkeypatch):
    def refuse(*_):
        raise OSError("no semaphores")

    monkeypatch.setattr(ProcessPoolExecutor, "__init__", refuse)
    with pytest.raises(arq.LimitError, match="Use fewer --jobs"), workers.workers(2):
        pass

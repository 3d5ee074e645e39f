import csv
import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

from ecgnet.report.tables import as_markdown
from tests.support import command, write_folder, write_manifest

NAMES = ["<img src=x onerror=document.title='run'>", "=1+1", r"$\frac{ [/b] 李", "</table><h1>x"]
FLAGS = "headless disable-gpu disable-quic no-first-run disable-background-networking"
FLAGS += " disable-component-update disable-sync no-proxy-server"


@pytest.fixture(scope="module")
def awkward_run(tmp_path_factory):
    """People with awkward names, whose probes are all filed under the next person."""
    folder = tmp_path_factory.mktemp("awkward")
    rows = write_folder(folder, NAMES)
    write_manifest(
        folder, [(path, NAMES[(i + 1) // 2 % 4], *rest) for i, (path, _, *rest) in enumerate(rows)]
    )
    assert (
        command(
            "train",
            "model=correlation",
            "data=folder",
            f"data.root={folder}",
            f"hydra.run.dir={folder}/run",
        )
        == 0
    )
    return folder / "run"


@pytest.fixture
def browser():
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in FLAGS.split() + ["no-sandbox"] * as_root:
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


def test_the_report_stands_alone_in_a_browser_and_names_stay_text(awkward_run, browser, tmp_path):
    browser.get(shutil.copy(awkward_run / "report.html", tmp_path / "alone.html").as_uri())
    images = browser.find_elements(By.TAG_NAME, "img")
    assert len(images) >= 8
    assert all(
        i.get_property("naturalWidth") and i.get_property("src").startswith("data:") for i in images
    )
    assert len(browser.find_elements(By.TAG_NAME, "h1")) == 1
    text = browser.find_element(By.TAG_NAME, "body").text
    assert all(name in text for name in NAMES)
    assert browser.get_log("browser") == []
    assert browser.execute_script("return document.body.scrollWidth <= innerWidth")


def test_a_name_that_looks_like_a_formula_stays_text_in_the_csv(awkward_run):
    with (awkward_run / "predictions.csv").open(encoding="utf-8") as file:
        people = {row["true_person"] for row in csv.DictReader(file)}
    assert people == {*NAMES, "'=1+1"} - {"=1+1"}


def test_a_name_cannot_break_out_of_a_markdown_cell():
    assert as_markdown([{"model": "a|<b>\nc"}]).splitlines()[2] == r"| a\|\<b\> c |"

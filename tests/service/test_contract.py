"""The OpenAPI document, the manual's examples and the packaging tell the truth."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
import yaml
from numba.core.caching import UserProvidedCacheLocator

from brimcast.kernels import compiler
from brimcast_service.api import examples
from tests.support.processes import Deployment
from tests.support.shared import ROOT

BIN = Path(sys.executable).parent


def run(*command, **options):
    finished = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert finished.returncode == 0, finished.stdout[-6000:] + finished.stderr[-3000:]
    return finished.stdout


def _content(operations, method):
    return operations.get(method, {}).get("requestBody", {}).get("content", {})


def test_every_openapi_example_works(embedded):
    server = embedded.serve()
    model_id, sent = server.ok("/v1/models", examples.MODELS["named_model"]["value"])["id"], 0
    for path, operations in server.ok("/openapi.json")["paths"].items():
        for example in _content(operations, "put").get("application/json", {}).get("examples", {}).values():
            sent += bool(server.http.put(path.format(key="upper-lake"), json=example["value"]).raise_for_status())
        content = _content(operations, "post")
        for example in content.get("application/json", {}).get("examples", {}).values():
            answer = server.ok(path.format(model_id=model_id), example["value"])
            sent += 1
            if answer.get("job_id"):
                assert server.finished(answer["job_id"])["result"]["succeeded"] == 1
        if "text/csv" in content:
            sent += bool(server.post(path, content=content["text/csv"]["example"]).raise_for_status())
    assert sent == 26


def test_schemathesis_finds_no_crash_and_no_answer_off_the_schema(embedded):
    server = embedded.serve(max_job_seconds=20, max_request_seconds=2)
    # No schema can say which series are fit to use. And the first release took false for a seed of 0, so that stays.
    left_out = "positive_data_acceptance,negative_data_rejection"
    phases = "examples,coverage,fuzzing,stateful" if os.environ.get("BRIMCAST_TEST_EVERY_PHASE") else "examples,fuzzing"
    options = {
        "--checks": "all",
        "--exclude-checks": left_out,
        "--phases": phases,
        "--seed": "1",
        "--max-examples": os.environ.get("BRIMCAST_TEST_EXAMPLES", "10"),
        "--suppress-health-check": "all",
        "--generation-database": "none",
    }
    arguments = [f"{name}={value}" for name, value in options.items()]
    run(BIN / "schemathesis", "run", f"{server.url}/openapi.json", *arguments, cwd=embedded.folder)
    assert "_crashed" not in server.output


def test_the_manuals_examples_run(server, tmp_path):
    if not shutil.which("curl"):
        pytest.skip("curl is absent")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    names = ("getting-started", "library", "clients", "weather", "assets", "decisions", "inference")
    pages = ["README.md", *(f"docs/{name}.md" for name in names)]
    text = "".join((ROOT / page).read_text() for page in pages).replace("http://127.0.0.1:8000", server.url)
    blocks = re.findall(r"```(sh|python)\n(.*?)```", text, re.DOTALL)
    shell = "".join(code for language, code in blocks if language == "sh" and not code.startswith("make"))
    output = run(
        "bash",
        "-ec",
        shell.replace(".venv/bin/", ""),
        cwd=tmp_path,
        env=os.environ | {"PATH": f"{BIN}:{os.environ['PATH']}"},
    )
    assert "problem" not in output
    assert '"errors"' not in output
    assert (tmp_path / "forecast.png").exists()
    assert [
        bool(run(sys.executable, "-c", code, cwd=tmp_path)) for language, code in blocks if language == "python"
    ] == [True] * 4


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)
def test_links_in_the_manual_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            assert anchor in [
                re.sub(r"[^\w -]", "", title).lower().replace(" ", "-")
                for title in re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            ]


def lend_kernels(python, cache):
    """Give an installed copy the kernels that this run has compiled. numba takes them only for the same source."""
    where = "from brimcast.kernels import compiler; print(compiler.cache_folder()); print(compiler.__file__)"
    environment = os.environ | {"BRIMCAST_CACHE_DIR": str(cache)}
    folder, installed = map(Path, run(python, "-c", where, cwd=python.parent, env=environment).splitlines())
    kernels, subfolder_of = Path(compiler.__file__).parent, UserProvidedCacheLocator.get_suitable_cache_subpath
    for package in kernels.rglob("__init__.py"):
        compiled = compiler.cache_folder() / subfolder_of(package)
        if compiled.exists():
            target = folder / subfolder_of(installed.parent / package.relative_to(kernels))
            shutil.copytree(compiled, target, dirs_exist_ok=True)


def test_the_wheel_serves_from_outside_the_checkout(tmp_path):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        tmp_path / "venv/bin/python",
        "install",
        "--no-deps",
        "--no-index",
        *tmp_path.glob("*.whl"),
    )
    # The dependencies are borrowed. A path line does not run the borrowed folder's own link to the checkout.
    (next(tmp_path.glob("venv/lib/*/site-packages")) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    assert str(tmp_path) in run(
        tmp_path / "venv/bin/python", "-c", "import brimcast; print(brimcast.__file__)", cwd=tmp_path
    )
    lend_kernels(tmp_path / "venv/bin/python", tmp_path / "cache")
    with Deployment(tmp_path, program=str(tmp_path / "venv/bin/brimcast"), cache_dir=tmp_path / "cache") as deployment:
        server = deployment.serve()
        assert '"compiling"' in server.output
        assert server.ok("/v1/models", examples.MODELS["automatic"]["value"])["converged"]
        assert server.get("/console/example.csv").text == (ROOT / "examples/reservoir.csv").read_text()


def test_compose_publishes_only_the_api_on_loopback_and_passes_the_settings_on():
    text = (ROOT / "docker-compose.yml").read_text()
    services = yaml.safe_load(text)["services"]
    published = {name: service["ports"] for name, service in services.items() if "ports" in service}
    assert published == {"api": ["${BRIMCAST_PUBLISH:-127.0.0.1:8000}:8000"]}
    built = [service for service in services.values() if "build" in service]
    assert [(service["env_file"], service["pull_policy"]) for service in built] == [(".env", "build")] * 3
    assert set(re.findall(r"PASSWORD: (\S+)", text)) == {"${POSTGRES_PASSWORD:?Put"}

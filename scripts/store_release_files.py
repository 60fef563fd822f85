"""Writes tests/data/release-COMMIT: requests and responses of each kind, and a batch's folder.

Run it as scripts/record_release.py is run, with the Python of the released commit.
"""

import json
import shutil
import sys
from contextlib import chdir
from pathlib import Path

from google.protobuf.json_format import MessageToJson, ParseDict
from google.protobuf.message import Message
from record_release import corpus, installed_release, run

from limitedstop.v1 import planner_pb2 as pb
from limitedstop_service.api import proto_json
from limitedstop_service.planner import Planner


def sample(name: str) -> dict:
    return json.loads((corpus.FOLDER / "files" / name).read_text("utf-8"))


def requests() -> dict[str, Message]:
    """By the name of the method that takes each."""
    problem, counted = (sample(name)["problem"] for name in ("request.json", "batch/counts.json"))
    problem["rules"] = {"maxLimitedTrips": 3}
    plan, conditions = {"limitedTrips": 3, "skippedStops": ["B", "D"]}, {"runs": 10, "seed": 1}
    simulated = {"objective": "OBJECTIVE_SIMULATED", "conditions": conditions}
    varied = {"parameter": "SWEEP_PARAMETER_WAIT_WEIGHT", "values": [2]}
    counts = {"corridor": counted["corridor"], "stopCounts": counted["demand"]["stopCounts"]}
    search = sample("routes/search.json") | {"options": {"conditions": conditions}}
    return {
        "solve": ParseDict({"problem": problem, "options": simulated}, pb.SolveRequest()),
        "evaluate": ParseDict({"problem": problem, "plan": plan}, pb.EvaluateRequest()),
        "simulate": ParseDict(
            {"problem": problem, "plan": plan, "conditions": conditions}, pb.SimulateRequest()
        ),
        "sweep": ParseDict({"problem": problem, **varied}, pb.SweepRequest()),
        "validate": ParseDict({"problem": counted}, pb.ValidateRequest()),
        "estimate_demand": ParseDict(counts, pb.EstimateDemandRequest()),
        "design": ParseDict(search, pb.DesignRequest()),
        "evaluate_design": ParseDict(sample("routes/lines.json"), pb.EvaluateDesignRequest()),
    }


def store(message: Message) -> None:
    """As the command line and the REST front write it, under the name of its type."""
    Path("messages", f"{message.DESCRIPTOR.name}.json").write_text(proto_json.dump(message) + "\n")


def main() -> None:
    folder = corpus.DATA / f"release-{installed_release()}"
    (folder / "messages").mkdir(parents=True)  # what a release stored is never written again
    with chdir(folder), Planner() as planner:
        asked = requests()
        for method, request in asked.items():
            answer = getattr(planner, method)(request)
            store(request)
            store(answer if isinstance(answer, Message) else list(answer)[-1])
        for method in ("solve", "design"):
            events = getattr(planner, f"{method}_stream")(asked[method])
            store([event for event in events if event.HasField("progress")][-1])

        # As a program writes them, with protobuf's own JSON.
        request = ParseDict(sample("request.json"), pb.SolveRequest())
        Path("request.json").write_text(MessageToJson(request, indent=None) + "\n")
        Path("response.json").write_text(MessageToJson(planner.solve(request), indent=None) + "\n")

        Path("batch-input").mkdir()
        shutil.copy("request.json", "batch-input")
        for kind in ("Solve", "Design", "EvaluateDesign"):
            shutil.copy(f"messages/{kind}Request.json", "batch-input")
        status, _ = run(["batch", "batch-input", "--output-dir", "batch"])
    sys.exit(status)


if __name__ == "__main__":
    main()

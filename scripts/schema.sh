#!/usr/bin/env bash
# The protobuf schema: `generate` the client's code, `check` both, or keep it as that of a `release`.
set -euo pipefail
cd "$(dirname "$0")/.."

# Old generators on purpose: their code runs on protobuf 4.25 and on every later runtime.
tools=(grpcio-tools==1.62.3 mypy-protobuf==3.6.0 googleapis-common-protos==1.63.2 "setuptools<81")
codegen=.venv-codegen
buf=.venv/bin/buf
released=proto/released  # a schema for each released commit

prepare() {
    if [ "$(cat $codegen/tools 2>/dev/null)" != "${tools[*]}" ]; then
        .venv/bin/python -m venv $codegen
        $codegen/bin/pip install --quiet "${tools[@]}"
        echo "${tools[*]}" > $codegen/tools
    fi
    mkdir -p build/proto-deps/google/api
    cp $codegen/lib/*/site-packages/google/api/{annotations,http}.proto build/proto-deps/google/api
}

generate_into() {
    mkdir -p "$1/limitedstop/v1"
    rm -f "$1"/limitedstop/v1/*_pb2*
    local protoc=(env "PATH=$PWD/$codegen/bin:$PATH" python -W ignore -m grpc_tools.protoc
        -Iproto -Ibuild/proto-deps)
    "${protoc[@]}" --python_out="$1" --mypy_out="quiet:$1" proto/limitedstop/v1/*.proto
    "${protoc[@]}" --grpc_python_out="$1" --mypy_grpc_out="quiet:$1" \
        proto/limitedstop/v1/planner.proto
    # The descriptors inside the generated modules have no comments; OpenAPI needs them.
    "${protoc[@]}" --include_source_info --descriptor_set_out="$1/limitedstop/v1/schema.binpb" \
        proto/limitedstop/v1/*.proto
}

prepare
case "${1:-}" in
generate)
    $buf format --write proto
    generate_into client
    ;;
check)
    $buf lint
    $buf format --diff --exit-code proto
    for schema in "$released"/*.binpb; do
        $buf breaking proto --against "$schema" ||
            { echo "That breaks the release $(basename "$schema" .binpb)." >&2; exit 1; }
    done
    rm -rf build/generated
    generate_into build/generated
    diff -r -x __init__.py -x __pycache__ build/generated/limitedstop/v1 client/limitedstop/v1 ||
        { echo "The generated code is stale: run 'make generate'." >&2; exit 1; }
    ;;
release)
    commit=${2:?name the released commit}
    git diff --quiet "$commit" -- proto/limitedstop ||
        { echo "The schema has changed since $commit: run this on that commit." >&2; exit 1; }
    $buf build proto --exclude-source-info --output "$released/$commit.binpb"
    ;;
*)
    echo "usage: $0 generate|check|release COMMIT" >&2
    exit 2
    ;;
esac
